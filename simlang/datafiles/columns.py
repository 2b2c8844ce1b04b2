"""From a file to the values of one column."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from simlang.datafiles.files import read_grid
from simlang.datafiles.grid import Cells, Grid, folded, shown
from simlang.datafiles.layout import Table, find_table
from simlang.datafiles.numbers import all_plain, is_missing, read_numbers
from simlang.datafiles.options import SECONDS, SEPARATORS, Reading
from simlang.datafiles.selection import frequency_column, named_column, only_column
from simlang.datafiles.size import require_cells
from simlang.datafiles.times import Kind, kind_of, over_days, read_dates, read_times
from simlang.diagnostics import Diagnostic, SimlangError, error, misuse, warning
from simlang.portable.places import name_list

_NOUNS = {"number": "number", "duration": "time", "clock": "time", "date": "date"}


@dataclass(frozen=True)
class Column:
    """Values in the order of the file. Times are in the unit that was asked for.

    Clock times count from midnight, and dates from the midnight that begins the earliest day.
    """

    name: str
    kind: Kind
    values: list[float]
    lines: list[int]
    groups: list[str] | None
    tabulated: bool  # From a frequency table, so that the order means nothing.
    warnings: list[Diagnostic]
    table: Table
    rows: list[int]  # For each value, its row in the table's grid.


def _is_free_form(table: Table, reading: Reading) -> bool:
    """Whether the file is a run of values that is broken into lines anywhere."""
    grid = table.grid
    if reading.column is not None:
        return reading.column == "all" and "all" not in map(folded, table.names)
    if reading.frequency or reading.where or len(table.names) == 1:
        return False
    widths = Counter(len(grid.rows[row]) for row in table.rows)
    named = sum(map(bool, table.names))
    if named > 1 and (grid.separator != " " or widths.most_common(1)[0][0] == named):
        return False
    ragged = grid.separator == " " and (len(widths) > 1 or named == 1)
    return ragged or len(table.rows) == 1 or grid.file.lower().endswith(".dst")


def _require_aligned(table: Table) -> None:
    """A row with a cell too many, or too few between spaces, has its values in wrong columns."""
    grid = table.grid
    if grid.separator in ("", SEPARATORS["none"]):
        return
    if table.header is None or not all(table.names[: len(grid.rows[table.header])]):
        usual = Counter(len(grid.rows[row]) for row in table.rows).most_common(1)[0][0]
        width = max(usual, 0 if table.header is None else len(grid.rows[table.header]))
    else:
        width = len(grid.rows[table.header])
    for row in table.rows:
        cells = grid.rows[row]
        if any(cells[width:]) or (grid.separator == " " and len(cells) < width):
            cause = f"this row has {len(cells)} cells, but the table has {width} columns"
            remedy = "put quotes round a cell that holds the separator, or give `--separator`"
            if grid.separator == " ":
                remedy = "fill the row, or give `--column all` to read every number, row by row"
            raise grid.fault(row, min(width, len(cells) - 1), cause, remedy)


def _matching_rows(table: Table, where: str) -> tuple[int, list[int]]:
    name, _, value = where.partition("=")
    column = named_column(table, name.strip())
    labels = {row: table.grid.cell(row, column) for row in table.rows}
    rows = [row for row, label in labels.items() if folded(label) == folded(value)]
    if not rows:
        remedy = f"it holds {name_list(dict.fromkeys(labels.values()))}"
        raise misuse(f"{table.title(column)} never holds `{value}`", remedy)
    return column, rows


def _filled_cells(grid: Grid, rows: list[int], columns: list[int], title: str) -> Cells:
    texts = list(map(grid.cell, rows, columns))
    if gaps := [i for i, text in enumerate(texts) if is_missing(text)]:
        if len(gaps) == len(texts):
            remedy = "choose another with `--column NAME`"
            raise SimlangError(error(None, f"{title} of `{grid.file}` is empty", remedy))
        count = "1 cell" if len(gaps) == 1 else f"{len(gaps):,} cells"
        cause = (
            f"{count} of {title} left out as blank or missing, "
            f"on {grid.line_list([rows[i] for i in gaps])}"
        )
        grid.warn(rows[gaps[0]], columns[gaps[0]], cause)
        kept = [i for i, text in enumerate(texts) if not is_missing(text)]
        texts = [texts[i] for i in kept]
        rows, columns = [rows[i] for i in kept], [columns[i] for i in kept]
    return Cells(grid, texts, rows, columns)


def _kind(cells: Cells) -> Kind:
    """The one kind of value that all the cells hold."""
    if all_plain(cells.texts):
        return "number"
    kinds = list(map(kind_of, cells.texts))
    if None in kinds:
        index, count = kinds.index(None), kinds.count(None)
        others = f" (nor are {count - 1:,} more cells)" if count > 1 else ""
        cause = f"{shown(cells.texts[index])} is not a number, a time or a date{others}"
        raise cells.fault(index, cause, "correct the cell, or empty it to leave it out")
    telling = [(i, kind) for i, kind in enumerate(kinds) if kind and cells.texts[i] != "0"]
    usual = Counter(kind for _, kind in telling).most_common(1)[0][0]
    for index, kind in enumerate(kinds):
        if _NOUNS[kind or ""] != _NOUNS[usual] and (cells.texts[index], usual) != ("0", "duration"):
            cause = f"{shown(cells.texts[index])} is a {_NOUNS[kind or '']} among {_NOUNS[usual]}s"
            raise cells.fault(index, cause, "write all the cells in one way")
    if "clock" in kinds and "duration" in kinds:
        cause = "some of the times have AM or PM, and this one has neither"
        raise cells.fault(kinds.index("duration"), cause, "write all the cells in one way")
    return usual


def _question_numbers(cells: Cells, values: list[float], reading: Reading, stamps: bool) -> None:
    """Warn of readings that are likely but not certain."""
    plain = cells.grid.separator == SEPARATORS["none"] and not reading.decimal
    if plain and (commas := [i for i, text in enumerate(cells.texts) if "," in text]):
        cause = f"{shown(cells.texts[commas[0]])} is read as {values[commas[0]]:.15g}"
        remedy = "`--decimal` names the decimal mark, and `--separator comma` makes two columns"
        cells.warn(commas[0], cause, remedy)
    if reading.unit and not stamps:
        cause = "plain numbers are not converted: a unit applies only to times such as 0:02:30"
        cells.warn(0, cause, "leave out `--unit`, and scale the values in the model")
    *others, last = values
    if len(others) > 3 and last > max(others) and math.isclose(sum(others), last):
        cause = "the last value is the sum of the others, and is read as an observation"
        cells.warn(len(others), cause, "if it is a total, delete it")
    recent = min(values) > 36526 and max(values) < 55000  # As days, the years 2000 to 2050.
    if recent and any(x % 1 for x in values) and (stamps or values == sorted(values)):
        cause = "these may be a spreadsheet's dates, which count in days; they are read as numbers"
        daily = ", or give `--period 1` for a daily cycle" if stamps else " if they are"
        cells.warn(0, cause, f"format the column as dates{daily}")


def _values(cells: Cells, kind: Kind, reading: Reading, stamps: bool) -> list[float]:
    if kind == "number":
        values = read_numbers(cells, reading.decimal)
        _question_numbers(cells, values, reading, stamps)
        return values
    if kind == "date":
        seconds = read_dates(cells, reading.dates)
    else:
        seconds = read_times(cells, reading.clock, stamps)
        # An analysis of arrivals tells the days apart itself, since it may be given their labels.
        seconds = over_days(cells, seconds) if kind == "clock" and not stamps else seconds
    if reading.unit is None:
        cause = f"times are read in seconds: {shown(cells.texts[0])} is {seconds[0]:.15g}"
        cells.warn(0, cause, "choose the model's unit, as with `--unit minutes`")
    return [value / SECONDS[reading.unit or "seconds"] for value in seconds]


def _frequencies(table: Table, rows: list[int], column: int, decimal: str | None) -> list[int]:
    cells = Cells(
        table.grid, [table.grid.cell(row, column) for row in rows], rows, [column] * len(rows)
    )
    wrong = [i for i, text in enumerate(cells.texts) if kind_of(text) != "number"]
    counts = [] if wrong else read_numbers(cells, decimal)
    wrong = wrong or [i for i, count in enumerate(counts) if count < 0 or count % 1]
    if wrong:
        cause = f"{shown(cells.texts[wrong[0]])} is not a frequency"
        raise cells.fault(wrong[0], cause, "give the number of times that the value occurred")
    if not any(counts):
        raise cells.fault(0, "the frequencies add up to 0", "give how often each value occurred")
    remedy = "if that column holds no frequencies, give `--frequency none`"
    require_cells(sum(counts), f"the frequencies in `{table.grid.file}` add up to {{}}", remedy)
    return list(map(int, counts))


def _group_labels(table: Table, rows: list[int], column: int) -> list[str]:
    """Labels that differ only in case or spacing are one group, under its first spelling."""
    texts = [table.grid.cell(row, column) for row in rows]
    first: dict[str, str] = {}
    labels = {text: first.setdefault(folded(text), text) for text in dict.fromkeys(texts)}
    return [labels[text] or "(blank)" for text in texts]


def _report_blank_lines(table: Table) -> None:
    """In a table of one column, a blank line may be a missing observation."""
    grid, rows = table.grid, table.rows
    if len(table.names) > 1 or table.header is None:
        return
    if blank := grid.lines[rows[-1]] - grid.lines[rows[0]] - (rows[-1] - rows[0]):
        cause = f"`{grid.file}` has lines with no value among its values: {blank:,} left out"
        grid.warnings.append(warning(None, cause))


def read_column(
    path: Path,
    reading: Reading,
    group: str | None = None,
    stamps: bool = False,
    pipes: bool = True,
    beside: Sequence[str] = (),
) -> Column:
    """`group` names a column of labels. `stamps` says that points in time are expected.

    `beside` names the columns that the caller reads for itself, which hold no observations.
    """
    with suppress(MemoryError):
        return _column(read_grid(path, reading, pipes), reading, group, stamps, beside)
    remedy = "export only the columns and rows that are needed"
    raise SimlangError(error(None, f"there is not enough memory to read `{path}`", remedy))


def _column(
    grid: Grid, reading: Reading, group: str | None, stamps: bool, beside: Sequence[str]
) -> Column:
    table = find_table(grid, reading.column)
    rows, grouped, counted = table.rows, None, None
    if group is None and not beside and _is_free_form(table, reading):
        if reading.where or reading.frequency:
            remedy = "name one column, or leave out `--where` and `--frequency`"
            raise misuse("all the columns are read as one", remedy)
        spots = [(row, i) for row in rows for i, text in enumerate(grid.rows[row]) if text]
        name, title = "", "the data"
        rows, columns = [row for row, _ in spots], [i for _, i in spots]
        if not (reading.column or len(table.rows) == 1 or grid.file.lower().endswith(".dst")):
            cause = f"every number in `{grid.file}` is read, row by row"
            remedy = "`--column all` says so, and `--column 2` would read one column"
            grid.warnings.append(warning(None, cause, remedy))
    else:
        _require_aligned(table)
        _report_blank_lines(table)
        selector, rows = _matching_rows(table, reading.where) if reading.where else (None, rows)
        grouped = None if group is None else named_column(table, group)
        chosen = None if reading.column is None else named_column(table, reading.column)
        taken = {i for i in (selector, grouped) if i is not None}
        taken |= {named_column(table, name) for name in beside}
        if reading.frequency is None:
            counted = frequency_column(table, chosen, taken)
        elif reading.frequency != "none":
            counted = named_column(table, reading.frequency)
        if chosen is None:
            chosen = only_column(table, taken if counted is None else {*taken, counted}, stamps)
        name, title, columns = table.names[chosen], table.title(chosen), [chosen] * len(rows)
    cells = _filled_cells(grid, rows, columns, title)
    kind = _kind(cells)
    values, rows = _values(cells, kind, reading, stamps), cells.rows
    if counted is not None:
        counts = _frequencies(table, rows, counted, reading.decimal)
        values = [value for value, count in zip(values, counts, strict=True) for _ in range(count)]
        rows = [row for row, count in zip(rows, counts, strict=True) for _ in range(count)]
    groups = None if grouped is None else _group_labels(table, rows, grouped)
    lines = [grid.lines[row] for row in rows]
    tabulated = counted is not None
    return Column(name, kind, values, lines, groups, tabulated, grid.warnings, table, rows)
