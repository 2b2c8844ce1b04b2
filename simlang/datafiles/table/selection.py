"""Which column of a table is meant."""

import re

from simlang.common.diagnostics import UsageError, error, failure, misuse, warning
from simlang.datafiles.cells.grid import folded, matching_key
from simlang.datafiles.cells.numbers import is_number
from simlang.datafiles.cells.times import kind_of
from simlang.datafiles.options import Name, Position, column_readings
from simlang.datafiles.table.layout import Table
from simlang.portable.runtime.places import did_you_mean, name_list

_FREQUENCY = re.compile(r"freq\.?|frequenc(y|ies)|häufigkeit|fréquence|effectifs?|frecuencia")
_PERHAPS_FREQUENCY = re.compile(r"counts?|n|f|observed|occurrences|anzahl")
_NEARLY_NUMBER = re.compile(r"[^\w#]{0,3}\d[\d.,' ]*\D{0,8}")


def _labels(table: Table, columns: list[int]) -> str:
    return name_list(table.names[column] or str(column + 1) for column in columns)


def columns_named(table: Table, name: str) -> list[int]:
    """The columns of this name, whatever its case and spacing."""
    names = list(enumerate(table.names))
    for key in (str, folded, matching_key):
        if found := [i for i, other in names if other and key(other) == key(name)]:
            return found
    return []


def _column_numbered(table: Table, name: str) -> int | None:
    in_range = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(table.names)
    return int(name) - 1 if in_range else None


def has_column(table: Table, name: str) -> bool:
    return bool(columns_named(table, name)) or _column_numbered(table, name) is not None


def _name_or_position(table: Table, name: str, headed: int | None, position: int) -> int:
    """Where the names are numbers too, say which of the two a number was taken for."""
    text_over_values = any(not kind_of(n) and table.kind(i) for i, n in enumerate(table.names) if n)
    counted = f"number {position + 1} from the left"
    other = f"`--column '{table.names[position]}'`" if table.names[position] else ""
    if headed is None or (isinstance(name, Position) and not text_over_values):
        if headed is not None or not isinstance(name, Position):
            cause = f"`{name}` is read as a position, not a name: {table.title(position)}"
            remedy = f"the columns are {_labels(table, list(range(len(table.names))))}"
            remedy = remedy if headed is None else f"for the name, give `--column '{name}'`"
            table.grid.warn(table.header or 0, position, f"{cause} is {counted}", remedy)
        return position
    if headed != position and not isinstance(name, Name):
        cause = f"`{name}` is read as the name of this column, not as the position {name}"
        remedy = f"{counted} is {other}" if other else f"to read {counted}, give it a name"
        table.grid.warn(table.header or 0, headed, cause, remedy)
    return headed


def named_column(table: Table, name: str) -> int:
    """Find a column by its name, whatever the case and spacing, or else by its number from 1."""
    names, grid = table.names, table.grid
    found, position = columns_named(table, name), _column_numbered(table, name)
    if len(found) > 1:
        remedy = f"choose by number: {name_list([f'--column {i + 1}' for i in found], 'or')}"
        raise misuse(f"`{grid.file}` has several columns called `{name}`", remedy)
    if found and position in (None, found[0]):
        return found[0]
    if position is not None:
        if not any(map(is_number, names)):
            return position
        return _name_or_position(table, name, found[0] if found else None, position)
    listed = f"the columns are {_labels(table, list(range(len(names))))}"
    notes = [did_you_mean(name, filter(None, names), listed)]
    if grid.guessed_encoding:
        notes.append(f"the file was read as {grid.guessed_encoding}; `--encoding` changes that")
    raise misuse(f"`{grid.file}` has no column `{name}`", *notes)


def named_columns(table: Table, text: str) -> list[int]:
    """One column, or the two of a difference such as `end - start`."""
    readings = column_readings(text)
    sound = [names for names in readings if all(has_column(table, name) for name in names)]
    if len(sound) > 1 and len(sound[0]) > 1:
        remedy = "choose the two by number, as in `--column '3 - 2'`"
        raise misuse(f"`{text}` can be read as more than one difference of columns", remedy)
    if not sound:  # The message is about the name that is missing.
        spaced = re.split(r" +[-−–] +", text.strip())
        if len(spaced) > 2 or re.search(r" [+*/] ", text):
            remedy = "give one name, or one difference such as `--column 'end - start'`"
            raise misuse(f"`{table.grid.file}` has no column `{text}`", remedy)
        sound = [tuple(spaced) if any(has_column(table, name) for name in spaced) else (text,)]
    return [named_column(table, name) for name in sound[0]]


def counts_rows(table: Table, column: int) -> bool:
    cells = [table.grid.cell(row, column).removesuffix(".0") for row in table.rows[:1000]]
    return len(cells) > 2 and any(
        cells == [str(first + i) for i in range(len(cells))] for first in (0, 1)
    )


def _has_times(table: Table, column: int) -> bool:
    cells = (table.grid.cell(row, column) for row in table.rows[:100])
    return any(re.search(r"[1-9]0?:|:0?[1-9]", cell) for cell in cells)


def _is_key(table: Table, column: int) -> bool:
    """Whether each row has a label of its own, as in a table of tasks."""
    return len({table.grid.label(row, column) for row in table.rows}) == len(table.rows)


def frequency_column(
    table: Table, chosen: list[int], labels: set[int], read: set[int]
) -> int | None:
    """The column that is headed as frequencies, if the table holds only what they count.

    `labels` are the columns that select or group the rows, and `read` those read as values too.
    """
    names = {i: folded(name) for i, name in enumerate(table.names) if i not in {*chosen, *labels}}
    sure = [i for i, name in names.items() if _FREQUENCY.fullmatch(name)]
    perhaps = [i for i, name in names.items() if _PERHAPS_FREQUENCY.fullmatch(name)]
    column = next((i for i in (*sure, *perhaps) if table.kind(i) == "number"), None)
    if column is None or column in read:
        return None
    grid, header = table.grid, table.header or 0
    others = [i for i in range(len(table.names)) if i not in (column, *labels) and table.samples[i]]
    values = [i for i in others if table.kind(i)]
    keyed = any(_is_key(table, label) for label in labels)
    if column in sure and len(values) == len(others) == 1 and not keyed:
        cause = f"this is read as a frequency table: {table.title(column)} counts each value"
        grid.warn(header, column, cause, "`--frequency none` reads each row once")
        return column
    if values and (column in sure or len(values) == 1):
        cause = f"{table.title(column)} may hold frequencies"
        remedy = f"if it says how often each value occurred, give `--frequency {column + 1}`"
        if not chosen:
            other = "name the column of observations with `--column NAME`"
            raise UsageError(error(grid.place(header, column), cause, remedy, other))
        other = "if not, give `--frequency none`"
        grid.warn(header, column, f"{cause}, but each row is read once", remedy, other)
    return None


def is_nearly_numbers(table: Table, column: int) -> bool:
    """Whether most cells are numbers with a sign such as % or $, or with a unit."""
    cells = table.samples[column]
    return sum(bool(_NEARLY_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2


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
        raise failure(f"no column of `{grid.file}` holds numbers", remedy)
    likely = [i for i in columns if (kinds[i] != "number" if stamps else kinds[i] != "date")]
    if stamps:
        likely = [i for i in likely if kinds[i] == "date" and _has_times(table, i)] or likely
    likely = likely or columns
    if len(likely) > 1 and table.header is not None and counts_rows(table, likely[0]):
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
    unread = [
        i for i in range(len(table.names)) if i not in {*taken, *columns} and table.samples[i]
    ]
    # The column that was meant may have been taken for text.
    counter = counts_rows(table, likely[0])
    columns = sorted(columns + [i for i in unread if counter or is_nearly_numbers(table, i)])
    if len(columns) > 1:
        cause = f"of {_labels(table, columns)} in `{grid.file}`, {table.title(likely[0])} is read"
        remedy = "choose one with `--column NAME`"
        if len(kinds) > 1 and set(kinds.values()) == {"number"}:
            remedy += "; `--frequency NAME` reads a frequency table"
        grid.warnings.append(warning(None, cause, remedy))
    return likely[0]
