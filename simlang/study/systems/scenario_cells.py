"""The cells of a table of scenarios, as the values that `--set` or `params` would be given."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

from simlang.common.diagnostics import Diagnostic, SimlangError, UsageError
from simlang.datafiles.cells.grid import Cells, folded, shown
from simlang.datafiles.cells.numbers import is_error_value, read_numbers
from simlang.datafiles.cells.times import Kind, Origin, kind_of, read_dates, read_times
from simlang.datafiles.options import MODEL_UNITS
from simlang.datafiles.typed.labels import name_in
from simlang.datafiles.typed.values import BOOLS, is_blank
from simlang.portable.runtime.outline import ModelOutline, ValueType
from simlang.portable.script.members import enum_of, find_member

# Advice that names an option of `simlang fit`, and what to do here instead.
_WITHOUT_OPTION = {
    "--decimal": "write the number with no mark for thousands, or with two or four decimals",
    "--clock": "write hours, minutes and seconds, as in `1:30:00`, or units, as in `90 min`",
    "--dates": "write the dates with the year first, as in `2026-03-02`",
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
    quantities: dict[Kind, list[int]] = {}
    for index, (text, row) in enumerate(zip(cells.texts, cells.rows, strict=True)):
        if enum and find_member(enum, name_in(text)) is not None:
            values[row] = name_in(text)
        elif folded(text) == "none":
            values[row] = "None"
        elif is_blank(text):
            continue
        elif is_error_value(text):
            remedy = "correct the cell, or empty it to keep the model's value"
            raise cells.fault(index, f"{shown(text)} is a spreadsheet's error", remedy)
        elif kind.kind == "bool":
            values[row] = _truth(cells, index)
        elif not enum and (form := _form(cells, index, outline)):
            quantities.setdefault(form, []).append(index)
        else:
            values[row] = text
    for form, indices in quantities.items():
        alike = cells.only(indices)
        with reading_scenarios():
            values.update(zip(alike.rows, _numbers(alike, form, outline), strict=True))
    return values


def _truth(cells: Cells, index: int) -> bool | str:
    text = cells.texts[index]
    if text.lower() in BOOLS:
        return BOOLS[text.lower()]
    if re.search(r"[<>=\[]|\b(not|and|or) ", text):
        return text
    raise cells.fault(index, f"{shown(text)} is not a bool", "write yes/no, true/false or 1/0")


def _form(cells: Cells, index: int, outline: ModelOutline) -> Kind | None:
    """Whether a cell is a number or a time. Text that only looks like code is refused."""
    text = cells.texts[index]
    form = kind_of(text)
    if form == "date" and not outline.start_date:
        cause = f"{shown(text)} is a date, but the model has no first day"
        remedy = 'write a plain number, or declare that day: `time_unit days from "2026-03-02"`'
        raise cells.fault(index, cause, remedy)
    if form and form != "number" and not outline.time_unit:
        cause = f"{shown(text)} is a time, but the model has no time unit"
        remedy = "write a plain number, or declare what 1 on the clock means: `time_unit minutes`"
        raise cells.fault(index, cause, remedy)
    if not form and re.fullmatch(r"[\d.,]+ ?[-–] ?[\d.,]+|\([\d.,]+\)|.*\d ?%", text):
        remedy = "write one plain number in each cell, such as -5, or 0.05 for 5%"
        raise cells.fault(index, f"{shown(text)} is not a number", remedy)
    return form


def _numbers(cells: Cells, form: Kind, outline: ModelOutline) -> list[float]:
    if form == "number":
        # A float could not hold every digit of a seed.
        pairs = zip(cells.texts, read_numbers(cells, None), strict=True)
        return [int(text) if text.isdecimal() and len(text) < 20 else x for text, x in pairs]
    if form == "date":
        seconds, origin = read_dates(cells, None)
        first = Origin(date.fromisoformat(outline.start_date).toordinal(), None)
        seconds = [each + origin.seconds_after(first) for each in seconds]
    else:
        seconds = read_times(cells, None, stamps=False)
    return [each / MODEL_UNITS[outline.time_unit] for each in seconds]
