"""The cells of a table of scenarios, as the values that `--set` or `params` would be given."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from simlang.common.diagnostics import Diagnostic, SimlangError, UsageError
from simlang.datafiles.cells.grid import Cells, folded, shown
from simlang.datafiles.cells.numbers import ERROR_VALUE, read_numbers
from simlang.datafiles.cells.times import kind_of, read_times
from simlang.portable.runtime.outline import ModelOutline, ValueType
from simlang.portable.script.literals import unit_lengths
from simlang.portable.script.members import enum_of, find_member

_BLANKS = {"", "na", "n/a", "nan", "<na>", "null", "-", "–", "—"}
_TRUTHS = dict.fromkeys(("yes", "y", "true", "1", "1.0"), True)
_TRUTHS |= dict.fromkeys(("no", "n", "false", "0", "0.0"), False)
# Advice that names an option of `simlang fit`, and what to do here instead.
_WITHOUT_OPTION = {
    "--decimal": "write the number with no mark for thousands, or with two or four decimals",
    "--clock": "write hours, minutes and seconds, as in `1:30:00`, or units, as in `90 min`",
    "--sheet": "keep the scenarios in a workbook of their own, or save their sheet as CSV",
    "--": "correct the file, or save it as CSV in UTF-8",
}


def without_options(found: Diagnostic) -> Diagnostic:
    def advice(note: str) -> str:
        return next((text for word, text in _WITHOUT_OPTION.items() if f"`{word}" in note), note)

    return replace(found, notes=tuple(map(advice, found.notes)))


@contextmanager
def reading_scenarios() -> Iterator[None]:
    """Respell the data reader's advice, since `--scenarios` has no options for reading."""
    try:
        yield
    except UsageError as problem:
        raise SimlangError(*map(without_options, problem.diagnostics)) from None
    except SimlangError as problem:
        raise type(problem)(*map(without_options, problem.diagnostics)) from None


def cell_values(cells: Cells, kind: ValueType, outline: ModelOutline) -> dict[int, Any]:
    """The values of one column by their rows in the grid, without the blanks."""
    while kind.kind == "shape":
        kind = kind.item
    enum = enum_of(outline, kind) if kind.kind == "int" else None
    values: dict[int, Any] = {}
    numbers, times = Cells(cells.grid, [], [], []), Cells(cells.grid, [], [], [])
    for index, (text, row) in enumerate(zip(cells.texts, cells.rows, strict=True)):
        if enum and find_member(enum, text) is not None:
            values[row] = text
        elif text.lower() in _BLANKS:
            continue
        elif re.fullmatch(ERROR_VALUE, text):
            cause = f"{shown(text)} is a spreadsheet's error, not a value"
            raise cells.fault(
                index, cause, "correct the cell, or empty it to keep the model's value"
            )
        elif enum:
            values[row] = "None" if folded(text) == "none" else re.sub(r"^(\d+)\.0$", r"\1", text)
        elif kind.kind == "bool":
            values[row] = _truth(cells, index)
        elif form := _form(cells, index, outline):
            group = numbers if form == "number" else times
            group.texts.append(text)
            group.rows.append(row)
            group.columns.append(cells.columns[index])
        else:
            values[row] = text
    with reading_scenarios():
        found = read_numbers(numbers, None) if numbers.texts else []
        for row, text, number in zip(numbers.rows, numbers.texts, found, strict=True):
            # A float could not hold every digit of a seed.
            values[row] = int(text) if text.isdecimal() and len(text) < 20 else number
        for row, seconds in zip(times.rows, read_times(times, None, stamps=False), strict=True):
            values[row] = seconds / unit_lengths("seconds")[outline.time_unit]
    return values


def _truth(cells: Cells, index: int) -> bool | str:
    text = cells.texts[index]
    if folded(text) in _TRUTHS:
        return _TRUTHS[folded(text)]
    if re.search(r"[<>=\[]|\b(not|and|or) ", text):
        return text
    raise cells.fault(index, f"{shown(text)} is not yes or no", "write yes/no, true/false or 1/0")


def _form(cells: Cells, index: int, outline: ModelOutline) -> str | None:
    """Whether a cell is a number or a time. Text that only looks like code is refused."""
    text = cells.texts[index]
    form = kind_of(text)
    if form == "date":
        remedy = "write the time on the model's clock, as a number or a duration"
        raise cells.fault(index, f"{shown(text)} is a date", remedy)
    if form and form != "number" and not outline.time_unit:
        cause = f"{shown(text)} is a time, but the model has no time unit"
        remedy = "write a plain number, or declare what 1 on the clock means: `time_unit minutes`"
        raise cells.fault(index, cause, remedy)
    if not form and re.fullmatch(r"[\d.,]+ ?[-–] ?[\d.,]+|\([\d.,]+\)|.*\d ?%", text):
        remedy = "write one plain number in each cell, such as -5, or 0.05 for 5%"
        raise cells.fault(index, f"{shown(text)} is not a number", remedy)
    return form
