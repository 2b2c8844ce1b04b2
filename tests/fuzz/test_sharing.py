"""Code that passes lists from name to name with no care for which of them are read-only.

The checker may refuse it. If it does not, the code must print what it prints in CPython, where a
change to a param or a snapshot raises `ReadOnlyChanged`.
"""

import re
from typing import NamedTuple

from fuzz.allocator import watched_memory
from fuzz.cpython import LostElement, Python, frozen
from fuzz.driver import fuzz, outcome, written_by
from fuzz.expressions import Variable, list_of
from fuzz.sharing import FLIP, SharingWriter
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
_RISK = "def risk():\n    armed = flip()\n    hold(1)"
_STATE = (
    Variable("line", list_of("int", "state")),
    Variable("lines", list_of("int", "state"), ("2",)),
    Variable("box", "Box"),
    Variable("armed", "bool"),
)
_REFUSALS = re.compile("read-only|size of a shape|cannot be put in a list|a temporary list")


class Program(NamedTuple):
    text: str
    engine: str
    functions: list


def program(choose):
    writer = SharingWriter(choose)
    defs = [writer.function(f"f{i}") for i in range(choose(3))]
    opening = "xs = [1]; ys = [2, 3]; zs = [4]; grid = [[5], [6]]"
    shown = "print(xs, ys, zs, grid, plan, plans, line, lines, box)"
    functions = [FLIP, _RISK, *defs, suite("def main()", opening, *writer.main(5), shown)]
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
