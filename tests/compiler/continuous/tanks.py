"""Random systems of tanks, each as a model and as its solution in exact fractions.

The numbers are params, drawn from small pools so that thresholds, bounds and rates often coincide.
A tank's rate may depend on the level of an earlier tank, which rules out sliding along a threshold.
"""

import operator
import random
from fractions import Fraction

TANKS, END = 3, 12
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Tanks:
    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.gates = [self.comparison(i) if i else None for i in range(TANKS)]
        self.whens = [(self.condition(), self.action()) for _ in range(3)]
        self.shares = [self.condition() for _ in range(3)]
        self.wait, self.reaction, self.period_action = (
            self.condition(),
            self.action(),
            self.action(),
        )
        self.warmup = draw.choice([0, 2.7])

    def comparison(self, tanks=TANKS):
        """A tank, a test, and either another tank or one of the marks."""
        left, right = self.draw.randrange(tanks), self.draw.randrange(tanks)
        other = ("x", right) if left != right and self.draw.random() < 0.4 else self.mark()
        return left, self.draw.choice(list(TESTS)), other

    def mark(self):
        return "marks", self.draw.randrange(4)

    def condition(self):
        parts = [self.comparison() for _ in range(self.draw.choice([1, 1, 2]))]
        return self.draw.choice(["and", "or"]), parts

    def action(self):
        """A turn also changes the speed, or a tank would come back to where it was by rounding."""
        turn, mark = ("turn", -self.draw.uniform(0.9, 1.1)), self.mark()
        return self.draw.randrange(TANKS), *self.draw.choice([turn, turn, mark])

    def numbers(self):
        """The first and last marks are the bounds."""
        draw = self.draw
        marks = [0.0, *sorted(draw.uniform(0.5, 3) for _ in range(3))]
        speeds = [draw.uniform(0.3, 2) for _ in range(2)]
        return {
            "marks": marks,
            "firsts": [draw.choice([*marks, draw.uniform(0, marks[3])]) for _ in range(TANKS)],
            "speeds": [draw.choice(speeds) * draw.choice([-1, 1]) for _ in range(TANKS)],
            "extra": draw.choice([*speeds, draw.uniform(0.3, 2)]) * draw.choice([-1, 1]),
            "period": draw.uniform(1, 3),
            "pause": draw.uniform(0.5, 1),
        }

    def text(self, curved):
        """With `curved`, a term that is always 0 calls for the Runge-Kutta method."""

        def comparison(left, test, right):
            return f"x[{left}] {test} {right[0]}[{right[1]}]"

        def condition(word, parts):
            return f" {word} ".join(comparison(*part) for part in parts)

        def action(tank, kind, by):
            return f"rate[{tank}] *= {by}" if kind == "turn" else f"x[{tank}] = marks[{by}]"

        gates = [f"i == {i} and {comparison(*gate)}" for i, gate in enumerate(self.gates) if gate]
        lines = [
            *(f"param {name} = [1.0, 1.0, 1.0, 1.0]" for name in ("marks", "firsts", "speeds")),
            *(f"param {name} = 1.0" for name in ("extra", "period", "pause")),
            f"continuous x[i in {TANKS}](low=marks[0], high=marks[3]) = firsts[i]",
            f"state rate[i in {TANKS}] = speeds[i]",
            f"derivative x[i] = rate[i] + extra * ({' or '.join(gates)})" + " + 0 * x[i]" * curved,
            f"timeavg level[i in {TANKS}] = x[i]",
            f"output final[i in {TANKS}] = x[i]",
            *(f"timeavg share{k} = {condition(*c)}" for k, c in enumerate(self.shares)),
            "tally fired[4]",
            *(
                f"when {condition(*c)}: fired[{k}].record(now); {action(*a)}"
                for k, (c, a) in enumerate(self.whens)
            ),
            f"process p:\n  while True:\n    hold(pause)\n    wait_until({condition(*self.wait)})",
            f"    fired[3].record(now); {action(*self.reaction)}",
            f"event e: {action(*self.period_action)}",
            f"start: schedule p; schedule e every period\nwarmup {self.warmup}\nstop at {END}",
        ]
        return "\n".join(lines)


class Ambiguous(Exception):
    """The outcome hangs on the order of things at one instant, or they never come to an end."""


class Solution:
    def __init__(self, tanks, numbers):
        self.tanks, self.now = tanks, Fraction(0)
        self.marks, self.x, self.rate = (
            list(map(Fraction, numbers[name])) for name in ("marks", "firsts", "speeds")
        )
        self.extra, period, self.pause = (
            Fraction(numbers[n]) for n in ("extra", "period", "pause")
        )
        self.held = [self.holds(condition) for condition, _ in tanks.whens]
        self.wakes, event, self.turns = self.pause, period, 0
        self.reset()
        while self.now < END:
            if self.now == Fraction(tanks.warmup):
                self.reset()
            if self.now == event:
                self.act(*tanks.period_action)
                event += period
            self.settle()
            ahead = [event, self.wakes, Fraction(tanks.warmup), END, *self.meetings()]
            self.flow(min(time for time in ahead if time > self.now) - self.now)

    def reset(self):
        self.fired = [[] for _ in range(4)]
        self.areas, self.shares = [0] * TANKS, [0] * len(self.tanks.shares)
        self.levels = [[] for _ in range(TANKS)]

    def act(self, tank, kind, by):
        self.turns += 1
        if self.turns > 150:
            raise Ambiguous
        if kind == "turn":
            self.rate[tank] = Fraction(float(self.rate[tank]) * by)
        else:
            self.x[tank] = self.marks[by]

    def compare(self, left, test, right, slopes):
        """With slopes, the answer a moment from now."""
        kind, i = right
        other = (self.x[i], slopes[i]) if kind == "x" else (self.marks[i], 0)
        return TESTS[test]((self.x[left], slopes[left]), other)

    def holds(self, condition, slopes=(0,) * TANKS):
        word, parts = condition
        return (all if word == "and" else any)(self.compare(*part, slopes) for part in parts)

    def slopes(self):
        slopes = []
        for x, rate, gate in zip(self.x, self.rate, self.tanks.gates, strict=True):
            slope = rate + self.extra * bool(gate and self.compare(*gate, slopes))
            slopes.append(0 if x == (self.marks[3] if slope > 0 else self.marks[0]) else slope)
        return slopes

    def settle(self):
        """Run what is set off at this instant, and then by the first movement away from it."""
        while self.react((0,) * TANKS):
            pass
        if self.react(self.slopes()):
            raise Ambiguous

    def react(self, slopes):
        turned = []
        for k, (condition, _) in enumerate(self.tanks.whens):
            holds = self.holds(condition, slopes)
            turned += [k] * (holds and not self.held[k])
            self.held[k] = holds
        if len(turned) > 1:
            raise Ambiguous
        for k in turned:
            self.fired[k].append(self.now)
            self.act(*self.tanks.whens[k][1])
        if not turned and self.wakes <= self.now and self.holds(self.tanks.wait, slopes):
            self.fired[3].append(self.now)
            self.act(*self.tanks.reaction)
            self.wakes = self.now + self.pause
            return True
        return bool(turned)

    def meetings(self):
        """The times at which a tank's line meets a mark or another tank's."""
        lines = [*zip(self.x, self.slopes(), strict=True), *((mark, 0) for mark in self.marks)]
        for x, slope in lines[:TANKS]:
            yield from (self.now + (y - x) / (slope - s) for y, s in lines if s != slope)

    def flow(self, span):
        slopes = self.slopes()
        for k, condition in enumerate(self.tanks.shares):
            self.shares[k] += span * self.holds(condition, slopes)
        for i, slope in enumerate(slopes):
            self.areas[i] += span * (self.x[i] + slope * span / 2)
            self.levels[i] += [self.x[i], self.x[i] + slope * span]
        self.x = [x + slope * span for x, slope in zip(self.x, slopes, strict=True)]
        self.now += span

    def metrics(self):
        found = {f"share{k}.area": share for k, share in enumerate(self.shares)}
        for k, times in enumerate(self.fired):
            found |= {f"fired[{k}].count": len(times), f"fired[{k}].sum": sum(times)}
        for i, levels in enumerate(self.levels):
            found |= {f"level[{i}].min": min(levels), f"level[{i}].max": max(levels)}
            found |= {f"level[{i}].area": self.areas[i], f"final[{i}]": self.x[i]}
        return {name: float(value) for name, value in found.items()}
