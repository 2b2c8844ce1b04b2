"""Code that passes lists from name to name with no care for which of them are read-only.

The checker may refuse it. If it does not, the code must print what it prints in CPython, where a
change to a param or a snapshot raises `ReadOnlyChanged`.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from fuzz.allocator import watched_memory
from fuzz.cpython import LostElement, Python, frozen
from fuzz.driver import fuzz, outcome, written_by
from fuzz.expressions import Variable, list_of
from fuzz.statements import suite

import simlang

_DECLARATIONS = """
record Box:
    items: list[int]
param plan = [1, 2]
param plans = [[3], [4, 5]]
state line: list[int]
state lines[2]: list[int]
state box: Box
state steps = 0
state armed = False
state worker: ticket
event poke:
    if armed: armed = False; interrupt(worker)
process once: main(); stop()
start: worker = schedule once; schedule poke at 0.5 every 1
output spent = steps
"""
_FLIP = "def flip() -> bool:\n    steps += 1\n    return steps * steps % 11 > 3"
_RISK = "def risk():\n    armed = flip()\n    hold(1)"
_STATE = (
    Variable("line", list_of("int", "state")),
    Variable("lines", list_of("int", "state"), ("2",)),
    Variable("box", "Box"),
    Variable("armed", "bool"),
)
_REFUSALS = re.compile("read-only|size of a shape|cannot be put in a list|a temporary list")

# L is a list of ints, and R a list of those. Each of l and r is a name for one.
_LEAVES = {
    "L": ("l",) * 12 + ("[1]", "[6, 7]", "plan", "plans[1]", "box.items", "line", "lines[1]"),
    "R": ("r",) * 8 + ("[[8]]", "plans", "lines"),
}
_FORMS = {
    "L": (
        *("(L if flip() else L)", "list(L)", "sorted(L)", "R[0]", "Box(L).items"),
        *("max(R, key=len)", "min(L, L, key=len)", "[x + 1 for x in L]", "[L, L][steps % 2]"),
    ),
    "R": (
        "[L]",
        "[L, L]",
        "(R if flip() else R)",
        "list(R)",
        "sorted(R, key=len)",
        "[y for y in R]",
    ),
}
_MOVES = ("l = L",) * 4 + ("r = R", "l, l = L, L", "box.items = L", "print(L)", "print(R)")
_CHANGES = (
    *("l.append(steps)", "l.append(steps)", "L.insert(0, 9)", "if l: l[0] += 1", "l.clear()"),
    *("if l: l.pop()", "l.sort(key=lambda x: -x)", "r.append(L)", "r[0] = L", "r[0].append(5)"),
    *("r.sort(key=len, reverse=True)", "line.append(steps)", "lines[1].insert(0, steps)"),
)


class Program(NamedTuple):
    text: str
    engine: str
    functions: list


@dataclass
class SharingWriter:
    """`calls` has the templates that call each def, by the kind of its result."""

    choose: object
    calls: dict = field(default_factory=lambda: {"L": [], "R": []})
    names: dict = field(default_factory=dict)

    def pick(self, options):
        return options[self.choose(len(options))]

    def fill(self, template, depth=2):
        """A name that occurs twice in a statement is the same, unless the two are assigned."""
        same = {kind: self.pick(names) for kind, names in self.names.items()}

        def part(match):
            if (kind := match[0]) in same:
                return self.pick(self.names[kind]) if template.startswith("l,") else same[kind]
            forms = [*_FORMS[kind], *self.calls[kind] * 4]
            is_leaf = depth <= 0 or self.choose(2)
            return self.fill(self.pick(_LEAVES[kind] if is_leaf else forms), depth - 1)

        return re.sub(r"\b[LRlr]\b", part, template)

    def block(self, depth, jumps):
        return [self.statement(depth, jumps) for _ in range(1 + self.choose(3))]

    def statement(self, depth, jumps):
        if depth <= 0 or self.choose(3):
            return self.fill(self.pick(self.pick((_MOVES, _MOVES, _CHANGES))))
        head = self.pick(("if flip()", "for _ in range(2)", "for l in R", "for _ in L", "try"))
        jumps = (*jumps, "break", "continue") if head.startswith("for") else jumps
        body = self.block(depth - 1, jumps)
        if head == "try":
            handler = suite("except Interrupt", *self.block(0, jumps))
            return suite(head, *body, "risk()", *self.block(0, jumps)) + f"\n{handler}"
        if head == "if flip()":
            body += [self.fill(self.pick(jumps), 1)] * self.choose(2)
            return suite(head, *body) + f"\n{suite('else', *self.block(0, jumps))}" * self.choose(2)
        return suite(self.fill(head, 1), "steps += 1", "if steps > 90: break", *body)

    def function(self, name):
        self.names = {"l": ["a", "b"], "r": ["rows"]}
        result = self.pick("LLR")
        kind = {"L": "list[int]", "R": "list[list[int]]"}[result]
        head = f"def {name}(a: list[int], b: list[int], rows: list[list[int]]) -> {kind}"
        body = [self.statement(1, (f"return {result}",)) for _ in range(self.choose(3))]
        text = suite(head, *body, self.fill(f"return {result}", 1))
        self.calls[result].append(f"{name}(L, L, R)")
        return text

    def main(self):
        self.names = {"l": ["xs", "ys", "zs"], "r": ["grid"]}
        opening = "xs = [1]; ys = [2, 3]; zs = [4]; grid = [[5], [6]]"
        body = [self.statement(2, ("return",)) for _ in range(2 + self.choose(4))]
        shown = "print(xs, ys, zs, grid, plan, plans, line, lines, box)"
        return suite("def main()", opening, *body, shown)


def program(choose):
    writer = SharingWriter(choose)
    functions = [_FLIP, _RISK, *(writer.function(f"f{i}") for i in range(choose(3))), writer.main()]
    engine = writer.pick(("interpreter", "python", "native"))
    return Program("\n".join([_DECLARATIONS, *functions]), engine, functions)


class Interrupt(Exception):
    pass


def in_python(functions):
    """The lines that it prints, and whether it then fails."""
    python = Python({"Box": {"items": list_of("int", "fixed")}})

    def hold(_):
        if python.names["armed"]:
            python.names["armed"] = False
            raise Interrupt

    params = {"plan": frozen([1, 2]), "plans": frozen([[3], [4, 5]])}
    python.names |= {"hold": hold, "Interrupt": Interrupt, **params}
    python.define(_STATE, functions)
    try:
        python.run("main()")
    except LostElement:
        return python.lines, True
    return python.lines, False


def is_refused_or_right(example):
    try:
        model = simlang.parse(example.text)
    except simlang.SimlangError as problem:
        causes = re.findall("error: .*", str(problem))
        assert all(map(_REFUSALS.search, causes)), problem
        return "is refused"
    with watched_memory() as memory:
        result, printed = outcome(lambda: model.run(1, engine=example.engine, jobs=1))
    assert memory.verdict() == []
    expected, fails = in_python(example.functions)
    assert (printed.splitlines(), isinstance(result, str)) == (expected, fails), result
    return "fails in both" if fails else "prints the same"


def test_code_that_is_accepted_changes_no_param_and_no_snapshot():
    answers = fuzz(is_refused_or_right, written_by(program), examples=12)
    assert answers["is refused"] > 0
    assert answers["prints the same"] > 0
