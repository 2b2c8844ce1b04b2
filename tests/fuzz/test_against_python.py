"""Code means what it means in Python, also when it is cut into the steps of a process.

The engines share one compiler, so comparing them cannot find its faults. The oracle is CPython.
"""

import re
from typing import NamedTuple

from fuzz.allocator import watched_memory
from fuzz.cpython import LostElement, Python
from fuzz.declarations import PRELUDE, DeclarationWriter
from fuzz.driver import fuzz, outcome, written_by
from fuzz.statements import suite

import simlang

# Where the language refuses on purpose what Python would go on with.
_STRICTER = re.compile("too large for an int|heap .* inside the loop over it")


class Program(NamedTuple):
    """A model's `text`, and the parts of it that Python needs."""

    text: str
    options: dict
    records: dict
    params: list
    state: list
    functions: list


def program(choose):
    writer = DeclarationWriter(choose)
    waits = {"waits"} if choose(2) else set()
    lines = [*PRELUDE, *(writer.record() for _ in range(choose(3)))]
    params = [writer.param() for _ in range(choose(3))]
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
    return Program("\n".join(lines), options, writer.records, params, state, functions)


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
    model = simlang.parse(example.text)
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
