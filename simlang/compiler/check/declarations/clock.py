"""Checking `time_unit`."""

from datetime import date

from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.ir.time_units import UNIT_WORDS
from simlang.compiler.syntax import tree
from simlang.portable.runtime.clock_text import SECONDS_IN_UNIT
from simlang.portable.runtime.places import did_you_mean, name_list


def time_unit(node: tree.TimeUnit) -> ir.TimeUnit:
    word = node.unit.id
    if word not in UNIT_WORDS:
        remedy = did_you_mean(word, SECONDS_IN_UNIT, f"write {name_list(SECONDS_IN_UNIT, 'or')}")
        raise problem(node.unit.place, f"`{word}` is not a unit of the clock", remedy)
    start = ""
    if node.start:
        try:
            start = date.fromisoformat(str(node.start.value).strip()).isoformat()
        except ValueError:
            remedy = 'write the year, the month and the day, with no time: `from "2026-03-02"`'
            raise problem(node.start.place, "this is not a date", remedy) from None
    return ir.TimeUnit(place=node.place, name=UNIT_WORDS[word], start=start)
