"""Random scripts with joint requests, `.any`, rules, capacities that follow, and classes."""

import math
import random
from dataclasses import dataclass
from functools import partial
from textwrap import indent

from compiler.processes.reference import Item, Pool, Resource
from compiler.processes.scripts import FEATURES, JOBS, Run, Script

EXTRAS = ("joint", "any", "among", "key", "rule", "element", "follow", "rota", "classes")
SIZE = 3
ROTA = {0: 2, 5: 0, 7: 1, 9: 3}
PERIOD = 11
AMONG = [[0], [2, 1], [1, 0, 2], [2, 0], [1, 1]]
CLASSES = {"one": ["red", "blue", None], "two": ["low", "high"]}
# These read the same in simlang and in Python.
KEYS = ["-i", "(i + me + level) % 3", "(i == me % 3, (i + due) % 2)"]
RULES = ["due", "(due + level) % 3", "(level == me % 3, due - now / 8)", "(1, due - 1)"]
ELEMENT_RULES = ["(i + me) % 3", "((i + level) % 2, -due)"]


@dataclass
class Part:
    """An item of a request, as it is written. The subject "m" is an element that the dice pick."""

    subject: str
    has_among: bool
    key: str | None


class FlexibleScript(Script):
    def __init__(self, seed, features=None):
        draw = random.Random(f"extras {seed}")
        if features is None:
            rare = ("time_step", "warmup")
            features = [
                x for x in FEATURES + EXTRAS if draw.random() < (0.25 if x in rare else 0.7)
            ]
        super().__init__(seed, features)
        has = self.features
        self.shape = {
            "queue_limit": draw.choice([2, math.inf]) if "limit" in has else math.inf,
            "discipline": draw.choice(["fifo", "fifo", "lifo"]),
            "preempt": draw.choice(["no", "resume", "restart"]) if "preempt" in has else "no",
        }
        self.follows = not has.isdisjoint(("follow", "rota"))
        self.plans = {}
        for body in self.bodies:
            self.plan(body, draw)

    def plan(self, block, draw):
        """The items of each request, its rule, and which item that is written on."""
        has = self.features
        subjects = ["a", "b"] + ["m"] * ("element" in has) + ["m.any"] * 3 * ("any" in has)
        for op in block:
            if op.name in ("with", "acquire"):
                count = draw.choice([1, 1, 2, 2, 3]) if "joint" in has and op.name == "with" else 1
                named = [x for x in subjects if op.name == "with" or x != "m.any"]
                parts = [
                    Part(
                        subject,
                        subject == "m.any" and "among" in has and draw.random() < 0.5,
                        draw.choice([None, *KEYS]) if subject == "m.any" and "key" in has else None,
                    )
                    for subject in draw.choices(named, k=count)
                ]
                marked = draw.randrange(count)
                rules = RULES + ELEMENT_RULES * 2 * (parts[marked].subject == "m.any")
                rule = draw.choice(rules) if "rule" in has and draw.random() < 0.4 else None
                self.plans[op.label] = parts, rule, marked
            self.plan(op.body + op.otherwise * self.has_else(op), draw)

    def is_flexible(self, label):
        parts, rule, _ = self.plans[label]
        return bool(parts[1:] or rule or parts[0].subject == "m.any")

    def queue_limit(self, op):
        options = {"a": self.options[0], "b": self.options[1], "m": self.shape}
        parts = self.plans[op.label][0] if op.label in self.plans else []
        return min((options[part.subject[0]]["queue_limit"] for part in parts), default=math.inf)

    # As a model

    def declarations(self):
        text = "enum Colour: red, blue\nenum Grade: low, high\nparam colours = [red, blue, None]\n"
        text += f"param among = {AMONG}\nstate extra = 1\n"
        if "rota" in self.features:
            text += f"timetable rota(times={[*ROTA]}, values={[*ROTA.values()]}, period={PERIOD})\n"
        else:
            text += "param rota = 1\n"
        a, b = self.options
        b = b | {"capacity": "rota + extra"} if self.follows else b
        m = self.shape | {"capacity": "(i + rota + extra) % 3" if self.follows else "1 + i % 2"}
        for name, options in (("a", a), ("b", b), (f"m[i in {SIZE}]", m)):
            text += f"resource {name}({', '.join(f'{k}={v}' for k, v in options.items())})\n"
        return text

    def heading(self, kind):
        if "classes" not in self.features:
            return super().heading(kind)
        return f"{kind}(me: int, group: {'Colour' if kind == 'one' else 'Grade'}) by group"

    def arguments(self, kind, me):
        if "classes" not in self.features:
            return me
        return f"{me}, colours[i % 3]" if kind == "one" else f"{me}, low if i % 4 == 0 else high"

    def statement(self, op):
        if op.name == "capacity" and op.resource == 1:
            return "extra = roll(3)" if self.follows else f"m[roll({SIZE})].capacity = 2"
        if op.name not in ("with", "acquire"):
            return super().statement(op)
        has, n, (parts, rule, marked) = self.features, op.label, self.plans[op.label]
        lines, items = [f"due{n} = roll(3)"], []
        for k, part in enumerate(parts):
            lines.append(f"u{n}_{k} = 1" + " + roll(4) // 3" * ("units" in has))
            lines.append(f"_e{n}_{k} = roll({SIZE * len(AMONG)})")
            options = [f"units=u{n}_{k}"]
            options += [f"among=among[_e{n}_{k} % {len(AMONG)}]"] * part.has_among
            options += [f"key=lambda i: {part.key}"] if part.key else []
            if k == marked and rule:
                options.append(f"priority=lambda{' i' * (rule in ELEMENT_RULES)}: {rule}")
            options += ["priority=due"] * (k == marked and not rule and "priority" in has)
            options += ["timeout=roll(8) / 2"] * (k == marked and "timeout" in has)
            subject = f"m[_e{n}_{k} % {SIZE}]" if part.subject == "m" else part.subject
            items.append((subject, ", ".join(options).replace("due", f"due{n}")))
        lines.append(f"_ = due{n}")
        if op.name == "acquire":
            [(r, options)] = items
            held = f"try:\n  hold(1)\n{self.code(op.body)}\nexcept Interrupt: pass\n"
            held += f"{r}.release(u{n}_0)"
            return "\n".join([*lines, f"if {r}.acquire({options}):", indent(held, "  ")])
        named = [f"c{n}_{k}" if r == "m.any" else "" for k, (r, _) in enumerate(items)]
        written = (
            f"{r}({x})" + f" as {c}" * bool(c) for (r, x), c in zip(items, named, strict=True)
        )
        lines.append(f"with {', '.join(written)}:")
        lines += [f"  note(me, 100 + {name})" for name in named if name]
        lines.append(self.code(op.body))
        return "\n".join(lines + (["else:", self.code(op.otherwise)] if self.has_else(op) else []))


class FlexibleRun(Run):
    def prepare(self):
        script, world, self.extra, self.rota = self.script, self.world, 1, 1
        elements = [Resource(f"m[{i}]", 1 + i % 2, **script.shape) for i in range(SIZE)]
        self.pool = Pool("m.any", elements, script.shape["queue_limit"], script.shape["discipline"])
        world.resources += elements
        subjects = {part.subject for parts, _, _ in script.plans.values() for part in parts}
        world.pools = [self.pool] * ("m.any" in subjects)
        world.is_flexible = any(map(script.is_flexible, script.plans))
        if "rota" in script.features:
            self.rota = ROTA[0]
            for time in (time for time in range(1, 10 * PERIOD) if time % PERIOD in ROTA):
                change = partial(setattr, self, "rota", ROTA[time % PERIOD])
                # It also comes before the events that a time step moves up to its instant.
                world.schedule(time - 0.75 * bool(world.time_step), -math.inf, change)
        if script.follows:
            world.resources[1].follows = lambda: self.rota + self.extra
            for i, element in enumerate(elements):
                element.follows = lambda i=i: (i + self.rota + self.extra) % 3
            world.serve()
        if "classes" in script.features:
            self.categories = [x for names in CLASSES.values() for x in names if x]
            for i in range(0, JOBS, 2):
                self.jobs[i].category = CLASSES["one"][i % 3]
                self.jobs[i + 1].category = CLASSES["two"][i % 4 != 0]

    def value(self, text, me, due, i=None):
        return eval(
            text, {"i": i, "me": me, "due": due, "level": self.level, "now": self.world.now}
        )

    def item(self, part, me, due):
        units = 1 + self.roll(4) // 3 if "units" in self.script.features else 1
        die, (a, b, *elements) = self.roll(SIZE * len(AMONG)), self.world.resources
        subject = {"a": a, "b": b, "m": elements[die % SIZE], "m.any": self.pool}[part.subject]
        among = AMONG[die % len(AMONG)] if part.has_among else None
        return Item(
            subject, units, among, part.key and (lambda i: self.value(part.key, me, due, i))
        )

    def claims(self, me, op):
        (parts, rule, marked), job = self.script.plans[op.label], self.jobs[me]
        due = self.roll(3)
        items = [self.item(part, me, due) for part in parts]
        priority = due if "priority" in self.script.features else 0
        if not self.script.is_flexible(op.label):
            request = job, items[0].subject, items[0].units, priority, self.timeout()
            return [claim] if (claim := (yield from self.world.request(*request))) else []

        def ruled(chosen):
            i = self.pool.elements.index(chosen[marked]) if rule in ELEMENT_RULES else None
            return self.value(rule, me, due, i)

        request = job, items, ruled if rule else priority, self.timeout()
        claims = yield from self.world.flexible_request(*request)
        for claim, part in zip(claims, parts, strict=False):
            if part.subject == "m.any":
                self.note(me, 100 + self.pool.elements.index(claim.resource))
        return claims

    def operate(self, me, op):
        if op.name != "capacity" or op.resource == 0:
            yield from super().operate(me, op)
        elif self.script.follows:
            self.extra = self.roll(3)
        else:
            self.world.set_capacity(self.pool.elements[self.roll(SIZE)], 2)
