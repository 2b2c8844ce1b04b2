"""From a file to the values of one column."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from simlang.common.diagnostics import Diagnostic, SimlangError, failure, misuse, warning
from simlang.datafiles.cells.difference import read_difference
from simlang.datafiles.cells.grid import Cells, folded, shown
from simlang.datafiles.cells.numbers import is_missing, read_numbers
from simlang.datafiles.cells.times import Kind, Origin, kind_of, over_days
from simlang.datafiles.cells.values import in_unit, read_values
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.limits import EXPORT_LESS, require_cells
from simlang.datafiles.options import MODEL_UNITS, SEPARATORS, Reading
from simlang.datafiles.table.labels import group_labels, matching_rows
from simlang.datafiles.table.layout import Table, find_table
from simlang.datafiles.table.selection import (
    frequency_column,
    named_column,
    named_columns,
    only_column,
)


@dataclass(frozen=True)
class Column:
    """The values that were read from a column, in the order of the file, and where they stand.

    Times are in the unit that was asked for. Clock times count from midnight, and dates from the
    midnight that begins the earliest day.
    """

    name: str
    kind: Kind
    values: list[float]
    unit: float  # In seconds.
    origin: Origin | None  # The midnight that dates count from.
    table: Table
    positions: list[int]  # One column of the table, two for a difference, or none for all cells.
    rows: list[int]  # For each value, its row in the table's grid.
    groups: list[str] | None
    tabulated: bool  # From a frequency table, so that the order means nothing.

    @property
    def lines(self) -> list[int]:
        return [self.table.grid.lines[row] for row in self.rows]

    @property
    def warnings(self) -> list[Diagnostic]:
        return list(dict.fromkeys(self.table.grid.warnings))


@dataclass(frozen=True)
class _Choice:
    """The columns and rows to read, and the columns of frequencies and of group labels."""

    positions: list[int]
    rows: list[int]
    counts: int | None = None
    groups: int | None = None


def read_column(
    file: Path | DataFile,
    reading: Reading,
    group: str | None = None,
    stamps: bool = False,
    beside: Sequence[str] = (),
    also_read: Sequence[str] = (),
    model_unit: str | None = None,
) -> Column:
    """Read one column of a file, or the difference of two, or all of its numbers.

    `group` names a column of labels, and `stamps` says that points in time are expected. The
    columns named in `beside` are never taken for the observations, and those in `also_read` never
    for frequencies. Times are converted to `model_unit` if the reading names no unit.
    """
    file = file if isinstance(file, DataFile) else DataFile(file)
    with suppress(MemoryError):
        selector = [reading.where.partition("=")[0].strip()] if reading.where else []
        labels = [*selector, *([] if group is None else [group]), *beside]
        table = find_table(file.grid(reading), reading, labels)
        if group is None and not beside and _is_free_form(table, reading):
            return _column(table, _choose_all(table, reading), reading, stamps, model_unit)
        choice = _choose(table, reading, group, stamps, beside, also_read)
        return _column(table, choice, reading, stamps, model_unit)
    raise failure(f"there is not enough memory to read `{file.path}`", EXPORT_LESS)


def _choose_all(table: Table, reading: Reading) -> _Choice:
    grid = table.grid
    if reading.where or reading.frequency:
        remedy = "name one column, or leave out `--where` and `--frequency`"
        raise misuse("all the columns are read as one", remedy)
    if not (reading.column or len(table.rows) == 1 or grid.file.lower().endswith(".dst")):
        cause = f"every number in `{grid.file}` is read, row by row"
        remedy = "`--column all` says so, and `--column 2` would read one column"
        grid.warnings.append(warning(None, cause, remedy))
    return _Choice([], table.rows)


def _choose(
    table: Table,
    reading: Reading,
    group: str | None,
    stamps: bool,
    beside: Sequence[str],
    also_read: Sequence[str],
) -> _Choice:
    _require_aligned(table)
    _report_blank_lines(table)
    rows, labels = table.rows, {named_column(table, name) for name in beside}
    if reading.where:
        name, _, value = reading.where.partition("=")
        labels.add(selector := named_column(table, name.strip()))
        rows = matching_rows(table, selector, value)
    groups = None if group is None else named_column(table, group)
    labels |= set() if groups is None else {groups}
    chosen = [] if reading.column is None else named_columns(table, reading.column)
    if reading.frequency is None:
        counts = frequency_column(table, chosen, labels, _found_among(table, also_read))
    else:
        counts = None if reading.frequency == "none" else named_column(table, reading.frequency)
    chosen = chosen or [only_column(table, labels if counts is None else {*labels, counts}, stamps)]
    return _Choice(chosen, rows, counts, groups)


def _found_among(table: Table, names: Sequence[str]) -> set[int]:
    """The columns that other calls name. Those calls report their own faults and doubts."""
    quiet, found = replace(table, grid=replace(table.grid, warnings=[])), set[int]()
    for name in names:
        with suppress(SimlangError):
            found.update(named_columns(quiet, name))
    return found


def _column(
    table: Table, choice: _Choice, reading: Reading, stamps: bool, model_unit: str | None
) -> Column:
    unit = reading.unit or model_unit
    cells, *subtracted = _filled_cells(table, choice)
    if subtracted:
        read = read_difference(cells, subtracted[0], reading)
    else:
        read = read_values(cells, reading, stamps)
    # An analysis of arrivals tells the days apart itself, since it may be given their labels.
    if read.kind == "clock" and not stamps:
        read = replace(read, numbers=over_days(cells, read.numbers))
    if read.kind == "number" and reading.unit and not stamps:
        cause = "plain numbers are not converted: a unit applies only to times such as 0:02:30"
        cells.warn(0, cause, "leave out `--unit`, and scale the values in the model")
    values, rows = in_unit(cells, read, unit), cells.rows
    if choice.counts is not None:
        counts = _frequencies(table, rows, choice.counts, reading.decimal)
        values = [value for value, count in zip(values, counts, strict=True) for _ in range(count)]
        rows = [row for row, count in zip(rows, counts, strict=True) for _ in range(count)]
    names = [table.names[i] for i in choice.positions]
    return Column(
        name=" - ".join(names) if all(names) else "",
        kind=read.kind,
        values=values,
        unit=MODEL_UNITS[unit or "seconds"],
        origin=read.origin,
        table=table,
        positions=choice.positions,
        rows=rows,
        groups=None if choice.groups is None else group_labels(table, rows, choice.groups),
        tabulated=choice.counts is not None,
    )


def _filled_cells(table: Table, choice: _Choice) -> list[Cells]:
    """The cells of each chosen column, without the rows in which one of them is missing."""
    grid, rows = table.grid, choice.rows
    if choice.positions:
        columns = [[position] * len(rows) for position in choice.positions]
    else:
        spots = [(row, i) for row in rows for i, text in enumerate(grid.rows[row]) if text]
        rows, columns = [row for row, _ in spots], [[i for _, i in spots]]
    # A merged value is one observation, but a merged start is the start of each of its rows.
    read = grid.label if len(columns) > 1 else grid.cell
    every = [Cells(grid, list(map(read, rows, each)), rows, each) for each in columns]
    titles = list(map(table.title, choice.positions)) or ["the data"]
    gaps = {i for cells, title in zip(every, titles, strict=True) for i in _gaps(cells, title)}
    if len(gaps) == len(rows):
        cause = f"no row of `{grid.file}` has both {' and '.join(titles)}"
        raise failure(cause, "a difference needs its two values in one row")
    if not gaps:
        return every
    kept = [i for i in range(len(rows)) if i not in gaps]
    return [cells.only(kept) for cells in every]


def _gaps(cells: Cells, title: str) -> list[int]:
    """The indices of the missing cells, which are reported."""
    grid = cells.grid
    gaps = [i for i, text in enumerate(cells.texts) if is_missing(text)]
    if len(gaps) == len(cells.texts):
        remedy = "choose another with `--column NAME`"
        raise failure(f"{title} of `{grid.file}` is empty", remedy)
    if gaps:
        count = "1 cell" if len(gaps) == 1 else f"{len(gaps):,} cells"
        lines = grid.line_list([cells.rows[i] for i in gaps])
        merged = any((cells.rows[i], cells.columns[i]) in grid.merged for i in gaps)
        advice = "a merged value is read once; to read it for each row, unmerge and copy it"
        cause = f"{count} of {title} left out as blank or missing, on {lines}"
        cells.warn(gaps[0], cause, *([advice] if merged else []))
    return gaps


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
    """Refuse a row whose values would land in the wrong columns: it is too long or too short."""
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


def _frequencies(table: Table, rows: list[int], column: int, decimal: str | None) -> list[int]:
    texts = [table.grid.cell(row, column) for row in rows]
    cells = Cells(table.grid, texts, rows, [column] * len(rows))
    wrong = [i for i, text in enumerate(cells.texts) if kind_of(text) != "number"]
    counts = [] if wrong else read_numbers(cells, decimal)
    wrong = wrong or [i for i, count in enumerate(counts) if count < 0 or count % 1]
    if wrong:
        cause = f"{shown(cells.texts[wrong[0]])} is not a frequency"
        remedy = "give how often the value occurred, or `--frequency none` to read each row once"
        raise cells.fault(wrong[0], cause, remedy)
    if not any(counts):
        raise cells.fault(0, "the frequencies add up to 0", "give how often each value occurred")
    remedy = "if that column holds no frequencies, give `--frequency none`"
    require_cells(sum(counts), f"the frequencies in `{table.grid.file}` add up to {{}}", remedy)
    return list(map(int, counts))


def _report_blank_lines(table: Table) -> None:
    """In a table of one column, a blank line may be a missing observation."""
    grid, rows = table.grid, table.rows
    if len(table.names) > 1 or table.header is None:
        return
    if blank := grid.lines[rows[-1]] - grid.lines[rows[0]] - (rows[-1] - rows[0]):
        cause = f"`{grid.file}` has lines with no value among its values: {blank:,} left out"
        grid.warnings.append(warning(None, cause))
