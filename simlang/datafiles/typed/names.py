"""The distinct names in some columns, which become the members of an enum."""

import unicodedata
from collections.abc import Sequence

from simlang.common.diagnostics import Diagnostic
from simlang.datafiles.cells.grid import Cells, filled, shown
from simlang.datafiles.cells.numbers import is_error_value, is_missing
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.options import Reading
from simlang.datafiles.table.layout import Table
from simlang.datafiles.table.selection import counts_rows
from simlang.datafiles.typed.labels import name_in, name_key
from simlang.datafiles.typed.rows import (
    cells_of,
    header_fault,
    read_rows,
    require_column,
    used_columns,
)

_PLAIN_SIGNS = str.maketrans("‘’´`“”‐‑–—", "''''\"\"----")
_MOST_DOUBTS = 3


def read_names(
    files: Sequence[DataFile], reading: Reading, columns: Sequence[str]
) -> tuple[tuple[str, ...], list[Diagnostic]]:
    """The names in order of first appearance, row by row, and the warnings about them."""
    names: dict[str, str] = {}
    looks: dict[str, str] = {}
    tables = read_rows(files, reading, columns)
    for table in tables:
        chosen = [require_column(table, name) for name in columns] or [_first_column(table)]
        cells = cells_of(table, chosen)
        distinct = filled(list(dict.fromkeys(cells.texts)))
        _report_odd_names(cells, distinct)
        for text in distinct:
            if (key := name_key(text)) not in names:
                names[key] = name = name_in(text)
                other = looks.setdefault(_look(key), name)
                if other != name and len(table.grid.warnings) < _MOST_DOUBTS:
                    cause = f"{shown(name)} and {shown(other)} are read as two names"
                    cells.warn(cells.texts.index(text), cause, "if they are one, spell them alike")
    if not names:
        cause = f"{tables[-1].title(chosen[0])} holds no names, and an enum needs one at least"
        raise header_fault(tables[-1], chosen[0], cause, "fill it, or give another `--column NAME`")
    return tuple(names.values()), [found for table in tables for found in table.grid.warnings]


def _look(key: str) -> str:
    """A name without the differences that a reader would overlook."""
    plain = unicodedata.normalize("NFKC", key).translate(_PLAIN_SIGNS)
    return " ".join(plain.split()).rstrip(".,;")


def _first_column(table: Table) -> int:
    grid, (first, *others) = table.grid, used_columns(table)
    if others and table.rows and not table.names[first]:
        labels = [grid.cell(row, first) for row in table.rows]
        numbered = counts_rows(table, first) or labels in (["0"], ["0", "1"])
        numbered |= grid.is_frame and all(map(str.isdecimal, labels))
        if numbered and not all(table.names[i].isdecimal() for i in others):
            cause = "the names are taken from the first column, which seems to number the rows"
            remedy = f"`--column {first + 1}` says so; for another, give `--column NAME`"
            grid.warn(table.rows[0], first, cause, remedy)
    return first


def _report_odd_names(cells: Cells, distinct: list[str]) -> None:
    for text in filter(is_missing, distinct):
        index = cells.texts.index(text)
        if is_error_value(text):
            cause = f"{shown(text)} is a spreadsheet's error, not a name"
            raise cells.fault(index, cause, "correct the cell, or empty it")
        if text.lower() != "none":
            remedy = "if it means no name, empty the cell; if not, write the enum's members out"
            cells.warn(index, f"{shown(text)} is read as a name, not as a blank", remedy)
    encoding = cells.grid.guessed_encoding
    if encoding and (text := next((name for name in distinct if not name.isascii()), "")):
        cause = f"the file is not in UTF-8, and is read as {encoding}, which gives {shown(text)}"
        remedy = f"`--encoding {encoding}` says so; if the name looks wrong, give another"
        cells.warn(cells.texts.index(text), cause, remedy)
