"""Random scripts of process operations, each as a model and as a run of the reference.

A script is a tree of operations. Their numbers come from a list of dice that is a param, so that
one compiled model gives many different runs. Times are halves, so that many things coincide.
"""

import itertools
import math
import random
from contextlib import suppress
from dataclasses import dataclass
from textwrap import indent

from compiler.processes.reference import Interrupt, Process, Resource, World

JOBS, END = 10, 40
KINDS = ("one", "two")
SIMPLE = ("hold", "wait", "set", "interrupt", "cancel", "capacity", "reset", "return")
COMPOUND = ("with", "acquire", "try", "loop", "call")
NEEDED = ("hold", "with")
OPTIONS = ("units", "priority", "timeout", "limit", "preempt", "ranks", "own level")
RARE = ("time_step", "warmup")
FEATURES = SIMPLE + COMPOUND + OPTIONS + RARE


class Return(Exception):
    pass


@dataclass
class Operation:
    name: str
    label: int
    resource: int
    body: list
    otherwise: list


class Script:
    def __init__(self, seed, features=None):
        """A model links only what it uses, so scripts differ in the features that they have."""
        self.draw = draw = random.Random(seed)
        chosen = [name for name in FEATURES if draw.random() < (0.25 if name in RARE else 0.7)]
        self.features = has = {*(chosen if features is None else features), *NEEDED}
        self.options = [
            {
                "capacity": draw.randint(2, 3),
                "queue_limit": draw.choice([2, math.inf]) if "limit" in has else math.inf,
                "discipline": draw.choice(["fifo", "lifo"]),
                "preempt": mode if "preempt" in has else "no",
            }
            for mode in draw.sample(["no", "resume", "restart"], 2)
        ]
        self.ranks = draw.sample([-1, 0, 1], 2) if "ranks" in has else [0, 0]
        self.warmup = 4.5 if "warmup" in has else 0
        self.labels = itertools.count()
        self.bodies = [self.block(3, draw.randint(2, 4), True) for _ in KINDS]

    def block(self, depth, size, may_return):
        weights = {"hold": 4, "with": 5, "cancel": 0.5, "reset": 0.2, "return": 0.5 * may_return}
        names = [name for name in SIMPLE + COMPOUND * bool(depth) if name in self.features]
        operations = []
        for name in self.draw.choices(names, [weights.get(name, 1.5) for name in names], k=size):
            inner = name == "call" or (may_return and name != "acquire")
            sizes = (self.draw.randint(1, 3), self.draw.randint(0, 1)) * (name in COMPOUND)
            blocks = [self.block(depth - 1, n, inner) for n in sizes] or [[], []]
            operations.append(Operation(name, next(self.labels), self.draw.randrange(2), *blocks))
        return operations

    def dice(self):
        return [self.draw.randrange(840) for _ in range(211)]

    # As a model

    def text(self):
        self.functions = []
        text = "param dice = [0]\nrandom die = trace(dice, repeat=True)\nstate level = 0\n"
        text += f"state jobs[{JOBS}]: ticket\nstate born[{JOBS}] = False\n"
        text += "def roll(sides: int) -> int: return die() % sides\n"
        text += "def note(me: int, label: int): print(me, label, now, a.busy, b.waiting)\n"
        text += self.declarations()
        for kind, rank, body in zip(KINDS, self.ranks, self.bodies, strict=True):
            text += f"process {self.heading(kind)} priority {rank}:\n  born[me] = True\n"
            text += f"  try:\n    hold(0)\n{indent(self.code(body), '  ')}\n"
            text += "  except Interrupt: note(me, -1)\n"
        text += f"start:\n  for i in range(0, {JOBS}, 2):\n"
        text += f"    jobs[i] = schedule one({self.arguments('one', 'i')}) at roll(20) / 2\n"
        text += (
            f"    jobs[i + 1] = schedule two({self.arguments('two', 'i + 1')}) at roll(20) / 2\n"
        )
        text += f"stop at {END}\nwarmup {self.warmup}\n"
        return text + "time_step 1\n" * ("time_step" in self.features) + "".join(self.functions)

    def declarations(self):
        written = (", ".join(f"{k}={v}" for k, v in options.items()) for options in self.options)
        return "".join(f"resource {r}({each})\n" for r, each in zip("ab", written, strict=True))

    def heading(self, kind):
        return f"{kind}(me: int)"

    def arguments(self, kind, me):
        return me

    def code(self, block):
        lines = [f"{self.statement(op)}\nnote(me, {op.label})" for op in block]
        return indent("\n".join(lines) or "pass", "  ")

    def has_else(self, op):
        can_fail = "timeout" in self.features or self.queue_limit(op) < math.inf
        return op.name == "try" or (op.name == "with" and can_fail)

    def queue_limit(self, op):
        return self.options[op.resource]["queue_limit"]

    def statement(self, op):
        has, r = self.features, "ab"[op.resource]
        body, otherwise = self.code(op.body), self.code(op.otherwise if self.has_else(op) else [])
        units = f"units{op.label}"
        request = f"units={units}" + ", priority=roll(3)" * ("priority" in has)
        request += (timeout := ", timeout=roll(8) / 2" * ("timeout" in has))
        counted = f"{units} = 1" + " + roll(3) // 2" * ("units" in has)
        match op.name:
            case "hold":
                return "hold(roll(6) / 2)"
            case "wait":
                condition = "level == me % 3" if "own level" in has else "level > 0"
                return f"if wait_until({condition}{timeout}): note(me, -2)"
            case "set":
                return "level = roll(3)"
            case "interrupt":
                return (
                    f"other = roll({JOBS})\nif other != me and born[other]: interrupt(jobs[other])"
                )
            case "cancel":
                return f"cancel(jobs[roll({JOBS})])"
            case "capacity":
                return f"{r}.capacity = roll(4)"
            case "reset":
                return "if roll(4) == 0: reset_statistics()"
            case "return":
                return "if roll(2): return"
            case "with":
                otherwise = f"\nelse:\n{otherwise}" if self.has_else(op) else ""
                return f"{counted}\nwith {r}({request}):\n{body}{otherwise}"
            case "acquire":
                held = f"try:\n  hold(1)\n{body}\nexcept Interrupt: pass\n{r}.release({units})"
                return f"{counted}\nif {r}.acquire({request}):\n{indent(held, '  ')}"
            case "try":
                return f"try:\n  hold(1)\n{body}\nexcept Interrupt:\n{otherwise}"
            case "loop":
                return f"for _turn{op.label} in range(3):\n{body}\n  if roll(2): break"
            case "call":
                self.functions.append(f"def f{op.label}(me: int):\n  hold(0)\n{body}\n")
                return f"f{op.label}(me)"


class Run:
    """What a script prints and measures by the reference."""

    def __init__(self, script, dice):
        self.script, self.dice, self.level, self.lines = script, itertools.cycle(dice), 0, []
        resources = [
            Resource(n, **options) for n, options in zip("ab", script.options, strict=True)
        ]
        self.world = world = World(resources, 1.0 if "time_step" in script.features else None)
        self.jobs = [Process(KINDS[i % 2], script.ranks[i % 2]) for i in range(JOBS)]
        self.categories = []
        self.prepare()
        for me, job in enumerate(self.jobs):
            job.steps = self.life(me)
            world.start(job, self.roll(20) / 2)
        world.run(float(script.warmup))
        world.reset_statistics()
        world.run(float(END))
        self.metrics = world.metrics(KINDS, self.categories)

    def prepare(self):
        """Add what a script has beyond two resources."""

    def roll(self, sides):
        return next(self.dice) % sides

    def note(self, me, label):
        a, b, *_ = self.world.resources
        self.lines.append(f"{me} {label} {self.world.now} {a.busy} {self.world.waiting(b)}")

    def life(self, me):
        with suppress(Return):
            if not (yield from self.attempt(me, 0, self.script.bodies[me % 2])):
                self.note(me, -1)

    def attempt(self, me, pause, block):
        """Whether a `try` block ends without an interrupt."""
        job = self.jobs[me]
        job.handlers.append(list(job.claims))
        try:
            yield from self.world.hold(job, pause)
            yield from self.block(me, block)
        except Interrupt:
            return False
        finally:
            job.handlers.pop()
        return True

    def block(self, me, block):
        job = self.jobs[me]
        for op in block:
            yield from self.operate(me, op)
            if job.displaced or job.ended:
                yield
            self.note(me, op.label)

    def timeout(self):
        return self.roll(8) / 2 if "timeout" in self.script.features else math.inf

    def claims(self, me, op):
        has, job, resource = self.script.features, self.jobs[me], self.world.resources[op.resource]
        units = 1 + self.roll(3) // 2 if "units" in has else 1
        priority = self.roll(3) if "priority" in has else 0
        claim = yield from self.world.request(job, resource, units, priority, self.timeout())
        return [claim] if claim else []

    def operate(self, me, op):
        world, job = self.world, self.jobs[me]
        resource = world.resources[op.resource]
        match op.name:
            case "hold":
                yield from world.hold(job, self.roll(6) / 2)
            case "wait":
                levels = [me % 3] if "own level" in self.script.features else [1, 2]
                if (yield from world.wait_until(job, lambda: self.level in levels, self.timeout())):
                    self.note(me, -2)
            case "set":
                self.level = self.roll(3)
                world.test_again(world.watchers)
            case "interrupt":
                if (other := self.jobs[self.roll(JOBS)]) is not job and other.born is not None:
                    world.interrupt(other)
            case "cancel":
                world.cancel(self.jobs[self.roll(JOBS)])
            case "capacity":
                world.set_capacity(resource, self.roll(4))
            case "reset" if self.roll(4) == 0:
                world.reset_statistics()
            case "return" if self.roll(2):
                raise Return
            case "with" if claims := (yield from self.claims(me, op)):
                try:
                    yield from self.block(me, op.body)
                except Return:
                    world.release(*claims)
                    if job.displaced:
                        yield
                    raise
                world.release(*claims)
            case "with":
                yield from self.block(me, op.otherwise)
            case "acquire" if claims := (yield from self.claims(me, op)):
                yield from self.attempt(me, 1, op.body)
                world.release(*claims)
            case "try" if not (yield from self.attempt(me, 1, op.body)):
                yield from self.block(me, op.otherwise)
            case "loop":
                for _ in range(3):
                    yield from self.block(me, op.body)
                    if self.roll(2):
                        break
            case "call":
                yield from world.hold(job, 0)
                with suppress(Return):
                    yield from self.block(me, op.body)
