"""Which row of a grid holds the names of the columns."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

from simlang.common.diagnostics import misuse
from simlang.datafiles.cells.grid import Grid, filled, folded
from simlang.datafiles.cells.numbers import is_missing
from simlang.datafiles.cells.times import has_values, kind_of
from simlang.datafiles.options import Reading, column_readings
from simlang.datafiles.table.numeric_header import CERTAIN, LIKELY, POSSIBLE, header_evidence

_HEAD = 60  # The rows among which the header is looked for.
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(m?s|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|d|days|k?[gm]|%|-)"
)
_SPOILT = re.compile(r"^#.|^\W?inf(inity)?$|(?<!\w)\d")


def find_header(grid: Grid, reading: Reading, labels: Sequence[str]) -> tuple[int | None, int]:
    """The row of names, if there is one, and the first row of data.

    `labels` names the columns that are wanted besides `reading.column`.
    """
    rows = grid.rows
    if grid.is_frame:
        return 0, 1
    if reading.header == "none" or not rows:
        return None, 0
    header: int | None
    if reading.header:
        header, start = stated_row(grid, int(reading.header)), 0
    else:
        header, start = _guess(grid, reading, labels)
        _report_rows_above(grid, header, start)
    if header is None:
        return None, start
    below = header + 1
    if below < len(rows) and _is_units(rows[below]) and not all(map(is_missing, rows[below])):
        grid.warn(below, 0, "this row is taken for units, and is left out; nothing is converted")
        below += 1
    return header, below


def stated_row(grid: Grid, line: int) -> int:
    row = bisect_left(grid.lines, line)
    if row == len(grid.rows) or grid.lines[row] != line:
        remedy = f"its cells are on lines {grid.lines[0]} to {grid.lines[-1]}, counted from 1"
        raise misuse(f"`{grid.file}` has no names on line {line}", remedy)
    return row


def _guess(grid: Grid, reading: Reading, labels: Sequence[str]) -> tuple[int | None, int]:
    rows, head = grid.rows, grid.rows[:_HEAD]
    widths = Counter(len(filled(row)) for row in head if has_values(row))
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    start, block = _first_row_of_values(grid, width)
    readings = column_readings(reading.column) if reading.column else []
    for names in readings:
        wanted = set(map(folded, names))
        named = [i for i, row in enumerate(head) if wanted <= set(map(folded, row))]
        if named and not all(map(kind_of, names)):
            return max((i for i in named if i in block), default=named[0]), start

    header = _best_text_row(grid, block, width) if block else None
    # A header of numbers is the first row that is about as wide as the table.
    first = next(
        (
            i
            for i in range(start, len(head))
            if len(filled(head[i])) >= width - 1 and not filled(head[i])[0].endswith(":")
        ),
        None,
    )
    if first is not None:
        clues = [*(name for names in readings for name in names), *labels]
        evidence = header_evidence(grid, first, clues)
        if header is not None and _names_most_columns(rows[header], rows[first]):
            evidence = POSSIBLE if evidence >= CERTAIN else 0
        elif reading.column == "all" and evidence < CERTAIN:
            evidence = min(evidence, POSSIBLE)
        elif header is None and first == start and _has_text_over_values(rows[first : first + 3]):
            evidence = max(evidence, LIKELY)
        _report_doubt(grid, first, evidence, header)
        if evidence >= LIKELY:
            return first, start
    if header is None:
        if _has_text_over_values(rows[start : start + 3]):
            _report_doubt(grid, start, LIKELY, None)
            return start, start
        return None, start
    if all(map(is_missing, rows[header])):
        return None, header
    if len(filled(rows[header])) == 1 and _is_spoilt_value(rows[header]):
        remedy = f"`--header {grid.lines[header]}` says so; if it is a value, correct it"
        grid.warn(header, 0, "this row is read as a name, not as a value", remedy)
    return header, start


def _report_doubt(grid: Grid, row: int, evidence: int, other: int | None) -> None:
    this = f"`--header {grid.lines[row]}`"
    that = f"`--header {'none' if other is None else grid.lines[other]}`"
    if LIKELY <= evidence < CERTAIN:
        cause = "this row is read as the names of the columns, though it has numbers"
        grid.warn(row, 0, cause, f"{this} says so; if it is data and no header, give {that}")
    elif evidence == POSSIBLE:
        cause = "this row is read as data, but it may be a header whose names are numbers"
        grid.warn(row, 0, cause, f"if it is, give {this}; if not, {that} says so")


def _report_rows_above(grid: Grid, header: int | None, start: int) -> None:
    """Warn of rows above the table that may be the header or data. A title needs no warning."""
    above = list(range(start if header is None else header))
    if not above:
        return
    cause = f"what stands above the table is left out, on {grid.line_list(above)}"
    rival = header is not None and (
        grid.lines[header] == grid.lines[header - 1] + 1
        and len(filled(grid.rows[header - 1])) >= len(filled(grid.rows[header]))
    )
    if rival:
        cause += f", and {grid.line_list([header or 0])} is read as the header"
    if rival or any(has_values(grid.rows[row]) for row in above):
        remedy = (
            "`--header LINE` says where the names are, and a line that begins `# ` is a comment"
        )
        grid.warn(above[0], 0, cause, remedy)


def _first_row_of_values(grid: Grid, width: int) -> tuple[int, list[int]]:
    """The first row of data and the text rows above it, past details like `Date: 1 May`."""
    head, block = grid.rows[:_HEAD], list[int]()
    full = [i for i, row in enumerate(head) if not has_values(row) and len(filled(row)) >= width]
    for index, row in enumerate(head):
        if not has_values(row):
            block.append(index)
            continue
        label, *rest = filled(row)
        later = next((i for i in full if i > index), None)
        if kind_of(label) or later is None:
            return index, block
        headed = any(i in full for i in block)
        apart = grid.lines[later] - grid.lines[index] > later - index
        signs_of_details = (not headed) + apart + (len(rest) + 1 < width)
        if signs_of_details < 2 and not label.endswith(":"):
            return index, block
        block = []
    return len(head), block


def _best_text_row(grid: Grid, block: list[int], width: int) -> int:
    """The last of these rows that is wide enough, unless it holds units or a spoilt value."""
    header = block[0]
    for index in block[1:]:
        row, adjacent = grid.rows[index], grid.lines[index] == grid.lines[index - 1] + 1
        wider = len(filled(row)) - len(filled(grid.rows[header]))
        below_header = adjacent and wider <= 0 and (_is_units(row) or _is_spoilt_value(row))
        if (wider >= 0 or len(filled(row)) >= width) and not below_header:
            header = index
    return header


def _names_most_columns(names: list[str], row: list[str]) -> bool:
    named = [i < len(names) and bool(names[i]) for i, cell in enumerate(row) if kind_of(cell)]
    return sum(named) > len(named) / 2


def _has_text_over_values(rows: list[list[str]]) -> bool:
    return len(rows) == 3 and any(
        not kind_of(a) and not is_missing(a) and kind_of(b) and kind_of(c)
        for a, b, c in zip(*rows, strict=False)
    )


def _is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell.lower()) for cell in filled(row))


def _is_spoilt_value(row: list[str]) -> bool:
    """Whether it has a cell such as `NA` or `about 5`, which must not pass for a name."""
    return any(is_missing(cell) or _SPOILT.search(cell.lower()) for cell in filled(row))
