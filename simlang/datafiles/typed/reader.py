"""From files to the content of a table, in the form that a param declares."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from simlang.common.diagnostics import SimlangError, failure
from simlang.datafiles.cells.grid import shown
from simlang.datafiles.cells.times import Origin, kind_of, read_dates
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.limits import EXPORT_LESS
from simlang.datafiles.options import Reading, column_readings
from simlang.datafiles.table.layout import Table
from simlang.datafiles.typed.fields import field_columns
from simlang.datafiles.typed.form import Content, Field, Form
from simlang.datafiles.typed.keys import Arrangement, Keys, read_keys
from simlang.datafiles.typed.labels import Members
from simlang.datafiles.typed.rows import (
    cells_of,
    find_column,
    read_rows,
    report_empty_lines,
    used_columns,
)
from simlang.datafiles.typed.values import Converter, Source, earliest, is_blank, joined


def read_table(
    files: Sequence[DataFile], reading: Reading, form: Form, converter: Converter
) -> Content:
    with suppress(MemoryError):
        clues = [*form.keys, *_clues([field.header or field.name for field in form.fields])]
        tables = read_rows(files, reading, clues, form.is_matrix)
        for table in () if form.axes else tables:
            report_empty_lines(table)
        keys = [read_keys(table, form, _selector(table, reading)) for table in tables]
        columns = _columns(keys, reading, form, converter)
        arrangement = Arrangement(form, keys)
        warnings = [found for table in tables for found in table.grid.warnings]
        return Content(columns, arrangement.sizes, arrangement.slots(), warnings)
    raise failure(f"there is not enough memory to read `{files[0].path}`", EXPORT_LESS)


def _clues(headers: Sequence[str]) -> list[str]:
    """The names that the header may have: these, or the two sides of a difference."""
    return [name for header in headers for names in column_readings(header) for name in names]


def _selector(table: Table, reading: Reading) -> int | None:
    return find_column(table, reading.where.partition("=")[0].strip()) if reading.where else None


def _sources(keys: Keys, reading: Reading, form: Form) -> list[Source | None]:
    """The cells of each field in one file, or None if it has no column there."""
    table, selector = keys.table, _selector(keys.table, reading)
    taken = keys.columns + ([] if selector is None else [selector])
    if form.is_matrix:
        chosen = [[keys.cell_columns]]
    else:
        chosen = [[[i] for i in own] for own in field_columns(table, form.fields, taken)]
    sources: list[Source | None] = []
    for field, operands in zip(form.fields, chosen, strict=True):
        cells = [cells_of(table, columns) for columns in operands]
        sources.append(Source(cells[0], field.type, *cells[1:]) if cells and field.type else None)
    return sources


def _columns(
    files: Sequence[Keys], reading: Reading, form: Form, converter: Converter
) -> list[list[Any]]:
    sources = [_sources(keys, reading, form) for keys in files]
    converted = iter(converter.convert([each for own in sources for each in own if each]))
    columns: list[list[Any]] = [[] for _ in form.fields]
    for keys, own in zip(files, sources, strict=True):
        for field, source, column in zip(form.fields, own, columns, strict=True):
            values = next(converted) if source else [None] * len(keys.table.rows)
            if source and not field.has_default and None in values:
                raise _blank(keys.table, field, source, values.index(None))
            column += values
    return columns


def _blank(table: Table, field: Field, source: Source, index: int) -> SimlangError:
    cells = source.cells
    if source.subtracted and not is_blank(cells.texts[index]):
        cells = source.subtracted
    text, title = cells.texts[index], table.title(cells.columns[index])
    cause = f"{shown(text)} in {title} is no value" if text else f"this row is blank in {title}"
    value = "None" if isinstance(field.type, Members) else "False" if field.type == "bool" else "0"
    if field.name:
        cause += f", and the field `{field.name}` has no default"
        remedy = f"fill the cell, or end the field's line with a default such as `= {value}`"
    else:
        remedy = f"fill the cell, or say what a blank stands for, as with `default={value}`"
    return cells.fault(index, cause, remedy)


def earliest_day(
    files: Sequence[DataFile], reading: Reading, headers: Sequence[str]
) -> Origin | None:
    """The first day in the columns of these names, or in all but the first if none is named.

    It serves before a table's types are known.
    """
    origins = []
    for table in read_rows(files, reading, headers):
        columns = [find_column(table, name) for name in headers] or [*used_columns(table)]
        columns = columns if headers or len(columns) == 1 else columns[1:]
        dated = [i for i in columns if i is not None and _holds_dates(table, i)]
        cells = joined(table.grid, [cells_of(table, [column]) for column in dated])
        dates = [i for i, text in enumerate(cells.texts) if kind_of(text) == "date"]
        origins += [read_dates(cells.only(dates), reading.dates)[1]] if dates else []
    return earliest(origins) if origins else None


def _holds_dates(table: Table, column: int) -> bool:
    texts = (table.grid.cell(row, column) for row in table.rows)
    return kind_of(next((text for text in texts if not is_blank(text)), "")) == "date"
