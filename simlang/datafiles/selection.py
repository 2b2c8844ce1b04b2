"""Which column of a table is meant."""

import re

from simlang.datafiles.grid import folded
from simlang.datafiles.layout import Table
from simlang.diagnostics import SimlangError, UsageError, error, misuse, warning
from simlang.portable.places import did_you_mean, name_list

_FREQUENCY = re.compile(r"freq\.?|frequenc(y|ies)|häufigkeit|fréquence|effectifs?|frecuencia")
_PERHAPS_FREQUENCY = re.compile(r"counts?|n|f|observed|occurrences|anzahl")


def _labels(table: Table, columns: list[int]) -> str:
    return name_list(table.names[column] or str(column + 1) for column in columns)


def named_column(table: Table, name: str) -> int:
    """By name, whatever its case and spacing, or else by number from 1."""
    names, grid = table.names, table.grid
    found = [i for i, other in enumerate(names) if other and other == name]
    found = found or [i for i, other in enumerate(names) if other and folded(other) == folded(name)]
    if len(found) > 1:
        remedy = f"choose by number: {name_list([f'--column {i + 1}' for i in found], 'or')}"
        raise misuse(f"`{grid.file}` has several columns called `{name}`", remedy)
    if found:
        return found[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names):
        return int(name) - 1
    listed = f"the columns are {_labels(table, list(range(len(names))))}"
    notes = [did_you_mean(name, filter(None, names), listed)]
    if grid.guessed_encoding:
        notes.append(f"the file was read as {grid.guessed_encoding}; `--encoding` changes that")
    raise misuse(f"`{grid.file}` has no column `{name}`", *notes)


def _counts_rows(table: Table, column: int) -> bool:
    cells = [table.grid.cell(row, column).removesuffix(".0") for row in table.rows[:1000]]
    return len(cells) > 2 and any(
        cells == [str(first + i) for i in range(len(cells))] for first in (0, 1)
    )


def _has_times(table: Table, column: int) -> bool:
    cells = (table.grid.cell(row, column) for row in table.rows[:100])
    return any(re.search(r"[1-9]0?:|:0?[1-9]", cell) for cell in cells)


def frequency_column(table: Table, chosen: int | None, taken: set[int]) -> int | None:
    """The column that is headed as frequencies, if one other column holds what they count."""
    names = {i: folded(name) for i, name in enumerate(table.names) if i != chosen}
    sure = [i for i, name in names.items() if _FREQUENCY.fullmatch(name)]
    perhaps = [i for i, name in names.items() if _PERHAPS_FREQUENCY.fullmatch(name)]
    if not sure and not perhaps:
        return None
    column, grid, header = [*sure, *perhaps][0], table.grid, table.header or 0
    others = [i for i in range(len(table.names)) if i not in (column, *taken) and table.kind(i)]
    if sure and len(others) == 1:
        cause = f"this is read as a frequency table: {table.title(column)} counts each value"
        grid.warn(header, column, cause, "`--frequency none` reads each row once")
        return column
    if others and (sure or len(others) == 1):
        cause = f"{table.title(column)} may hold frequencies"
        remedy = f"if it says how often each value occurred, give `--frequency {column + 1}`"
        if chosen is None:
            other = "name the column of observations with `--column NAME`"
            raise UsageError(error(grid.place(header, column), cause, remedy, other))
        other = "if not, give `--frequency none`"
        grid.warn(header, column, f"{cause}, but each row is read once", remedy, other)
    return None


def only_column(table: Table, taken: set[int], stamps: bool) -> int:
    """The one column that can be meant. A column that numbers the rows is passed over."""
    grid = table.grid
    kinds = {i: kind for i in range(len(table.names)) if i not in taken and (kind := table.kind(i))}
    columns = list(kinds)
    if not columns:
        filled = [i for i in range(len(table.names)) if i not in taken]
        if len(filled) == 1:
            return filled[0]
        remedy = "name one with `--column NAME`, to see which of its cells are at fault"
        raise SimlangError(error(None, f"no column of `{grid.file}` holds numbers", remedy))
    likely = [i for i in columns if (kinds[i] != "number" if stamps else kinds[i] != "date")]
    if stamps:
        likely = [i for i in likely if kinds[i] == "date" and _has_times(table, i)] or likely
    likely = likely or columns
    if len(likely) > 1 and table.header is not None and _counts_rows(table, likely[0]):
        likely = likely[1:]
    if len(likely) > 1:
        notes = [f"choose among {_labels(table, likely)} with `--column NAME`"]
        if table.header is None:
            notes.append("`--column all` reads every number, row by row")
        if len(likely) == 2 and not stamps:
            notes.append(f"for a frequency table, give `--frequency {likely[1] + 1}`")
        if stamps and "date" in kinds.values():
            notes.append("where the dates have a column of their own, name it with `--group`")
        raise misuse(f"`{grid.file}` has several columns of data", *notes)
    if len(columns) > 1:
        cause = f"of {_labels(table, columns)} in `{grid.file}`, {table.title(likely[0])} is read"
        remedy = "choose one with `--column NAME`"
        if set(kinds.values()) == {"number"}:
            remedy += "; `--frequency NAME` reads a frequency table"
        grid.warnings.append(warning(None, cause, remedy))
    return likely[0]
