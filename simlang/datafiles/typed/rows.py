"""The rows of a table, in one file or several, and the columns that a model names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from simlang.common.diagnostics import SimlangError, UsageError, failure, warning
from simlang.datafiles.cells.grid import Cells, Grid, filled, folded, shown
from simlang.datafiles.cells.times import kind_of
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.formats.text import split_line
from simlang.datafiles.options import Position, Reading, column_readings
from simlang.datafiles.table.header import stated_row
from simlang.datafiles.table.labels import matching_rows
from simlang.datafiles.table.layout import Table
from simlang.datafiles.table.selection import columns_named
from simlang.datafiles.typed.header import guess_header, header_key
from simlang.portable.runtime.places import Place, did_you_mean, name_list

_OPEN_CALL = re.compile(r"\w+ ?\([^)]*")
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt|somme|suma|average) ?:?")


def read_rows(
    files: Sequence[DataFile], reading: Reading, clues: Sequence[str], is_matrix: bool = False
) -> list[Table]:
    """A table for each file, with the rows that `where` picks. `clues` are names of columns."""
    selector, _, value = (reading.where or "").partition("=")
    clues = [clue for clue in (*clues, selector.strip()) if clue and type(clue) is not Position]
    # One name helps to choose a sheet, or an encoding.
    clue = min(clues, key=str.isascii, default=None)
    grids = [file.table_grid(replace(reading, column=clue)) for file in files]
    tables = [_table(grid, reading, clues, is_matrix) for grid in grids]
    if reading.where:
        tables = _selected(tables, selector.strip(), value)
    for table in tables:
        _report_totals(table)
    return tables


def _table(grid: Grid, reading: Reading, clues: Sequence[str], is_matrix: bool) -> Table:
    if not grid.rows:
        raise failure(f"`{grid.file}` is empty", "check the export that made it")
    header: int | None
    if grid.is_frame:
        header = 0
    elif reading.header:
        header = None if reading.header == "none" else stated_row(grid, int(reading.header))
    else:
        header = guess_header(grid, clues, is_matrix)
    width = max(map(len, grid.rows[header:]))
    if width == 1:
        grid = _with_empty_cells(grid, 0 if header is None else grid.lines[header])
    rows = list(range(0 if header is None else header + 1, len(grid.rows)))
    if header is None or reading.header == "none":
        return Table(grid, None, [str(i + 1) for i in range(width)], rows)
    table = Table(
        grid, header, [" ".join(grid.label(header, i).split()) for i in range(width)], rows
    )
    if is_matrix and not reading.header:
        _require_labels(table, header)
    _require_aligned(table, header)
    _require_one_header(table, header)
    _report_comments(table, header)
    return table


def _with_empty_cells(grid: Grid, header_line: int) -> Grid:
    """A grid of one column, with the rows put back whose one cell is blank."""
    blank = {line: [""] for line in grid.empty_cell_lines() if line > header_line}
    if not blank:
        return grid
    rows = dict(zip(grid.lines, grid.rows, strict=True)) | blank
    return replace(grid, rows=[rows[line] for line in sorted(rows)], lines=sorted(rows))


def report_empty_lines(table: Table) -> None:
    """In a table of one column, an empty line may be a blank that would move the later rows up."""
    grid, first = table.grid, table.header or 0
    if len(used_columns(table)) == 1:
        for row in range(first + 1, len(grid.rows)):
            if (line := grid.lines[row] - 1) > grid.lines[row - 1] and line not in grid.comments:
                remedy = "if it stands for a blank, write `NA` in it; if not, delete it"
                grid.warn(row, 0, "the empty line above this one is not read as a row", remedy)
                return
    if table.rows and set(filled(grid.rows[table.rows[0]])) == {"-"}:
        cause = "this row is read like any other, as blanks"
        grid.warn(table.rows[0], 0, cause, "if it stands for units, delete it; if not, write `NA`")


def _require_labels(table: Table, header: int) -> None:
    """Refuse a matrix of bare numbers, whose first row and column would be taken for labels."""
    grid, corner = table.grid, used_columns(table)[0]
    if kind_of(table.names[corner]) and all(map(kind_of, filled(table.names))):
        cause = "a matrix needs labels in its header and first column, but its corner is a value"
        remedy = "add a header and a first column; for a size that is a number, they are 0, 1, 2"
        other = f"if these are the labels, empty this cell or give `--header {grid.lines[header]}`"
        if grid.is_frame:
            remedy, other = 'to use the index as labels, name it: `frame.rename_axis("row")`', ""
        raise grid.fault(header, corner, cause, remedy, other)


def _require_aligned(table: Table, header: int) -> None:
    """Refuse a row of text whose cells would land in the wrong columns."""
    grid = table.grid
    width, spaced = len(grid.rows[header]), grid.separator == " "
    for row in table.rows if grid.separator else ():
        cells = grid.rows[row]
        if len(cells) != width and (spaced or any(cells[width:])):
            cause = f"this row has {len(cells)} cells, but the header has {width}"
            for column, cell in enumerate(cells):
                if _OPEN_CALL.fullmatch(cell):
                    raise grid.fault(row, column, cause, quoting_advice(grid, row, column))
            remedy = "put quotes round a cell that holds the separator, or give `--separator`"
            if width == 1:
                remedy = "if the file has one column, give `--separator none`"
            other = f"{grid.line_list([header])} is read as the header; `--header` changes that"
            raise grid.fault(row, min(width, len(cells) - 1), cause, remedy, other)


def quoting_advice(grid: Grid, row: int, column: int) -> str:
    """Advice for a call, such as TRIA(2,3,5), that the separator has cut up. Otherwise ""."""
    if grid.separator not in (",", " ") or not _OPEN_CALL.fullmatch(grid.cell(row, column)):
        return ""
    place = grid.place(row, column)
    call, closed, _ = place.text[place.column - 1 :].partition(")")
    return f'put quotes round a cell that holds the separator: `"{call})"`' if closed else ""


def _require_one_header(table: Table, header: int) -> None:
    grid, names = table.grid, table.grid.rows[header]
    if any(re.search(r"[^\W\d]", name) for name in names):
        for row in table.rows:
            if grid.rows[row] == names:
                remedy = "delete this line; to read several files as one, give a list of them"
                raise grid.fault(row, 0, "the header is repeated here", remedy)


def _report_comments(table: Table, header: int) -> None:
    """Warn of a comment that has the cells of a row, as its first may just begin with `# `."""
    grid, width = table.grid, len(table.grid.rows[header])
    for line, text in grid.comments.items():
        if line > grid.lines[header] and len(split_line(text, grid.separator)) == width > 1:
            place = Place(grid.file, line, 1, len(text), text)
            remedy = "if it is a row, put quotes round its first cell; if not, delete it"
            grid.warnings.append(warning(place, "this line is left out as a comment", remedy))
            return


def _report_totals(table: Table) -> None:
    grid = table.grid
    for row in table.rows[-3:]:
        label = next(filter(None, grid.rows[row]), "")
        column = grid.rows[row].index(label)
        if _TOTAL.fullmatch(folded(label)) and cells_of(table, [column]).texts.count(label) == 1:
            cause = f"the row {shown(label)} is read like any other"
            grid.warn(row, column, cause, "if it sums up the others, delete it")


def _selected(tables: list[Table], name: str, value: str) -> list[Table]:
    """Only the rows that hold the value, which need not occur in every file."""
    columns = [require_column(table, name) for table in tables]
    rows: list[list[int]] = [[] for _ in tables]
    for index, (table, column) in enumerate(zip(tables, columns, strict=True)):
        with suppress(UsageError):
            rows[index] = matching_rows(table, column, value)
    if not any(rows):
        matching_rows(tables[0], columns[0], value)  # It says what the column holds.
    return [replace(table, rows=own) for table, own in zip(tables, rows, strict=True)]


def header_fault(table: Table, column: int, cause: str, *remedy: str) -> SimlangError:
    return table.grid.fault(table.header or 0, column, cause, *remedy)


def used_columns(table: Table) -> list[int]:
    """The columns that have a name or hold anything."""
    cell, named = table.grid.cell, table.header is not None
    return [
        column
        for column, name in enumerate(table.names)
        if (named and name) or any(cell(row, column) for row in table.rows)
    ] or [0]


def find_column(table: Table, name: str) -> int | None:
    """The column of this name, whatever the case, spaces and punctuation, or at this position."""
    if isinstance(name, Position):
        return int(name) - 1 if 1 <= int(name) <= len(table.names) else None
    key = header_key(name)
    found = columns_named(table, name) or [
        column for column, other in enumerate(table.names) if other and header_key(other) == key
    ]
    if len(found) > 1:
        cause = f"columns {found[0] + 1} and {found[1] + 1} both have the name `{name}`"
        raise header_fault(table, found[1], cause, "give one of the two another name")
    return found[0] if found else None


def find_operands(table: Table, name: str) -> list[int]:
    """The column of this name, or the two of a difference such as `end - start`, or none."""
    for names in column_readings(name):
        found = [column for each in names if (column := find_column(table, each)) is not None]
        if len(found) == len(names):
            return found
    return []


def require_column(table: Table, name: str) -> int:
    column = find_column(table, name)
    if column is None:
        raise no_column(table, name)
    return column


def no_column(table: Table, name: str, *remedy: str) -> SimlangError:
    names = filled(table.names)
    notes = [did_you_mean(name, names, f"the columns are {name_list(names)}"), *remedy]
    if table.header is None:
        notes[0] = f"without a header, the columns are called `1` to `{len(names)}`"
    elif len(names) == 1 and table.grid.separator and " " in names[0]:
        notes.append("if spaces separate its columns, give `--separator space`")
    cause = f"`{table.grid.file}` has no column `{name}`"
    return header_fault(table, 0, cause, *notes, *encoding_notes(table.grid, name, *names))


def encoding_notes(grid: Grid, *texts: str) -> list[str]:
    if not grid.guessed_encoding or all(map(str.isascii, texts)):
        return []
    return [f"the file was read as {grid.guessed_encoding}; `--encoding` changes that"]


def cells_of(table: Table, columns: Sequence[int]) -> Cells:
    """All the cells of these columns, row by row. A merged cell is in each that it covers."""
    grid = table.grid
    rows = [row for row in table.rows for _ in columns]
    positions = list(columns) * len(table.rows)
    read = grid.shown if grid.merged or grid.merged_across else grid.cell
    return Cells(grid, list(map(read, rows, positions)), rows, positions)
