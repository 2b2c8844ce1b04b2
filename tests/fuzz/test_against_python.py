"""Code means what it means in Python, also when it is cut into the steps of a process.

The engines share one compiler, so comparing them cannot find its faults. The oracle is CPython.
"""

import re
from functools import partial
from typing import NamedTuple

from fuzz.allocator import watched_memory
from fuzz.cpython import LostElement, Python
from fuzz.declarations import PRELUDE, DeclarationWriter
from fuzz.driver import fuzz, outcome, written_by
from fuzz.statements import suite

import simlang

# Where the language refuses on purpose what Python would go on with.
_STRICTER = re.compile("too large for an int|heap .* inside the loop over it")
_READ_ONLY = re.compile("is read-only|assign to the param|the size of a shape|a temporary list")


class Program(NamedTuple):
    """A model's `text`, and the parts of it that Python needs."""

    text: str
    options: dict
    may_change_read_only: bool
    records: dict
    params: list
    state: list
    functions: list


def program(choose, slips=0):
    writer = DeclarationWriter(choose, slips=slips)
    waits = {"waits"} if choose(2) else set()
    lines = [*PRELUDE, *(writer.record() for _ in range(choose(3)))]
    params = [writer.param() for _ in range(choose(3) + 2 * slips)]
    lines += [param.text for param in params]
    lines += [writer.time_unit("hours", "state")] if waits and writer.chance(3) else []
    state, declared = zip(*(writer.plain_state() for _ in range(2 + choose(5))), strict=True)
    rights = {"state", "effects"}
    functions = [writer.function({"state"}) for _ in range(choose(3))]
    functions += [writer.function(rights) for _ in range(choose(3))]
    functions += [writer.function(rights | waits, ["hold(7)"]) for _ in range(3 * len(waits))]
    functions.append(suite("def work()", *writer.body(rights | waits, most=8)))
    shown = ", ".join(variable.name for variable in (*state, *params))
    functions.append(suite("def main()", "work()", "work()", "work()", f"print({shown})"))
    lines += [*declared, *functions, "process once: main()", "start: schedule once"]
    lines += ["output spent = steps", suite("scenario other", *writer.changes or ["pass"])]
    options = {
        "engine": writer.pick(("python", "python", "interpreter", "native")),
        "scenario": writer.pick(("base", "other")),
    }
    has_slipped = writer.slips < slips
    return Program("\n".join(lines), options, has_slipped, writer.records, params, state, functions)


def in_python(example):
    """The lines that it prints, and whether it then fails."""
    python = Python(example.records)
    try:
        for param in example.params:
            python.set_param(param, is_changed=example.options["scenario"] == "other")
        python.define(example.state, example.functions)
        python.run("main()")
    except (IndexError, ZeroDivisionError, LostElement):
        return python.lines, True
    return python.lines, False


def numbers_by_value(lines):
    """Python's sum of no floats is the int 0, which prints differently."""
    return [re.sub(r"-?\b0\.0\b|(?<=\d)\.0\b", lambda m: "0" * (m[0] != ".0"), x) for x in lines]


def means_the_same(example):
    try:
        model = simlang.parse(example.text)
    except simlang.SimlangError as problem:
        if example.may_change_read_only and _READ_ONLY.search(str(problem)):
            return "may not change that"
        raise
    with watched_memory() as memory:
        result, printed = outcome(lambda: model.run(1, jobs=1, **example.options))
    assert memory.verdict() == []
    if isinstance(result, str) and _STRICTER.search(result):
        return "is refused"
    expected, fails = in_python(example)
    assert isinstance(result, str) == fails, result
    assert numbers_by_value(printed.splitlines()) == numbers_by_value(expected)
    return "fails in both" if fails else "prints the same"


def test_random_code_prints_what_it_would_in_python():
    assert fuzz(means_the_same, written_by(program), examples=12)["prints the same"] > 0


def test_code_that_is_accepted_changes_no_param_and_no_snapshot():
    """In Python such a change raises `ReadOnlyChanged`."""
    answers = fuzz(means_the_same, written_by(partial(program, slips=1)), examples=6)
    assert answers["may not change that"] > 0
