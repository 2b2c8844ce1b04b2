"""Which row of a table is its header. Only titles and details above it are passed over."""

import re
import unicodedata
from collections.abc import Sequence
from statistics import median_high

from simlang.datafiles.cells.grid import Grid, filled, folded
from simlang.datafiles.cells.numbers import is_number
from simlang.datafiles.cells.times import has_values, kind_of
from simlang.datafiles.table.numeric_header import CERTAIN, LIKELY, header_evidence

_HEAD = 60  # The rows among which the header is looked for.
_DETAILS = 12  # The most rows of details, such as `Date: 1 May`, above it.


def header_key(name: str) -> str:
    """A column's name without regard to case, spaces and punctuation."""
    text = folded(name)
    if is_number(text):
        return text
    return "".join(c for c in text if unicodedata.category(c)[0] not in "PSZ") or text


def guess_header(grid: Grid, clues: Sequence[str], is_matrix: bool) -> int:
    """The header's row. `clues` are names that it should have; a matrix's are checked later."""
    head, wanted = grid.rows[:_HEAD], set(map(header_key, clues))
    row = _first_row_of_table(grid)
    matches = [len(wanted.intersection(map(header_key, cells))) if wanted else 0 for cells in head]
    best = matches.index(max(matches))
    if matches[best] > matches[row] and (best < row or not has_values(head[best])):
        row = best
    _report_rows_above(grid, row, matches[row] > 0, is_matrix)
    if not matches[row] and not is_matrix:
        _report_likeness_to_data(grid, row)
    return row


def _follows_blank_line(grid: Grid, row: int) -> bool:
    return row > 0 and grid.lines[row] > grid.lines[row - 1] + 1


def _has_text_over_values(grid: Grid, row: int) -> bool:
    cells = grid.rows[row]
    return not has_values(cells) and any(map(has_values, grid.rows[row + 1 : row + 4]))


def _first_row_of_table(grid: Grid) -> int:
    head = grid.rows[:_HEAD]
    margin = min(cells.index(filled(cells)[0]) for cells in head)
    counts = [len(filled(cells)) for cells in head]
    # The corner above a column of labels may be empty.
    widths = [count + (not cells[margin]) for count, cells in zip(counts, head, strict=True)]
    if max(counts) == 1:
        titled = len(head) > 2 and _follows_blank_line(grid, 1) and not _follows_blank_line(grid, 2)
        return int(titled and not has_values(head[1]))
    row = next(i for i, count in enumerate(counts) if count > 1)
    apart = _follows_blank_line(grid, row)
    if row and widths[row - 1] == counts[row] and not (apart or _has_text_over_values(grid, row)):
        row -= 1
    elif row > 1 and median_high(counts[row:]) == 1 and not apart:
        return 0  # One column, with a note beside it.
    for later in range(row + 1, min(row + _DETAILS, len(head) - 1)):
        stands_out = _follows_blank_line(grid, later) or _has_text_over_values(grid, later)
        *above, own = (filled(cells)[0].endswith(":") for cells in head[row : later + 1])
        labelled = all(above) and not own
        if stands_out and (counts[later] > max(widths[:later]) or labelled):
            return later
    return row


def _report_rows_above(grid: Grid, row: int, is_named: bool, is_matrix: bool) -> None:
    """Warn of rows above the header that may belong to the table. A title needs no warning."""
    if not row:
        return
    widest, width = (
        max(len(filled(cells)) for cells in grid.rows[:row]),
        len(filled(grid.rows[row])),
    )
    is_over_values = _has_text_over_values(grid, row)
    if is_named:
        is_sure = widest < max(width, 2) or (row == 1 and is_over_values)
    else:
        evident = is_matrix or _follows_blank_line(grid, row) or is_over_values
        is_sure = widest == 1 and width > 1 and evident
    if not is_sure:
        cause = "this row is read as the header, and what stands above it is left out"
        remedy = f"`--header {grid.lines[row]}` says so; if the header is another line, give that"
        grid.warn(row, 0, cause, remedy)


def _report_likeness_to_data(grid: Grid, row: int) -> None:
    """A file that has no header would lose its first row, so speak up if that looks like data."""
    cells, below = grid.rows[row], grid.rows[row + 1 : row + _HEAD]
    remedy = f"if it is the header, give `--header {grid.lines[row]}`; if not, `--header none`"
    cause = "this row is read as the header, but it looks like the rows below it"
    if not has_values(cells):
        shapes = {re.sub(r"\d+", "0", other[0]) for other in [cells, *below]}
        if below and len(shapes) == 1 and "0" in shapes.pop():
            grid.warn(row, 0, cause, remedy)
        return
    labels = {other[0] for other in below}
    if not cells[0] or (len(cells) > 2 and labels.issuperset(filled(cells[1:_HEAD]))):
        return
    evidence = header_evidence(grid, row, ())
    if all(map(kind_of, filled(cells))) and evidence < CERTAIN:
        raise grid.fault(row, 0, "the table needs a header, but this row has only values", remedy)
    over_values = any(
        name and not kind_of(name) and all(kind_of(other[i]) for other in below if other[i:])
        for i, name in enumerate(cells)
    )
    if evidence < LIKELY and not (below and over_values):
        grid.warn(row, 0, cause, remedy)
