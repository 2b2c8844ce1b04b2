"""Where the table lies in a grid: its titles, its header, its rows and its totals."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

from simlang.datafiles.grid import Grid, folded, shown
from simlang.datafiles.numbers import is_missing
from simlang.datafiles.times import kind_of
from simlang.diagnostics import SimlangError, error

_HEAD = 60
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(m?s|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|d|days|k?[gm]|%|-)"
)
_SPOILT = re.compile(r"^#.|^\W?inf(inity)?$|(?<!\w)\d")
_SUBTOTALS = {"total", "total:", "subtotal", "subtotal:", "zwischensumme"}
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt|somme|suma|mean|average|avg|mittelwert"
    r"|median|min(imum)?|max(imum)?|count|sd|std\.? ?dev\.?|standard deviation|variance) ?:?"
)


@dataclass(frozen=True)
class Table:
    """`header` is a row of the grid, if there is one. A column without a name has "" for it."""

    grid: Grid
    header: int | None
    names: list[str]
    rows: list[int]

    def title(self, column: int) -> str:
        return f"column {shown(self.names[column]) if self.names[column] else column + 1}"

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        samples = defaultdict(list)
        for row in self.rows[:100] + self.rows[100 :: len(self.rows) // 200 + 1]:
            for column, cell in enumerate(self.grid.rows[row]):
                samples[column].append(cell)
        return samples

    def kind(self, column: int) -> str | None:
        """What most of the column's filled cells are, going by a sample of them."""
        kinds = Counter(kind_of(cell) for cell in self._samples[column] if not is_missing(cell))
        text = kinds.pop(None, 0)
        return kinds.most_common(1)[0][0] if kinds and kinds.total() >= text else None


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _has_values(row: list[str]) -> bool:
    return any(map(kind_of, row))


def _first_row_of_values(grid: Grid, width: int) -> tuple[int, list[int]]:
    """That row, and the run of text rows above it. Details such as `Date: 1 May` are passed."""
    head, block = grid.rows[:_HEAD], list[int]()
    full = [i for i, row in enumerate(head) if not _has_values(row) and len(_filled(row)) >= width]
    for index, row in enumerate(head):
        if not _has_values(row):
            block.append(index)
            continue
        label, *rest = _filled(row)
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


def _is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell.lower()) for cell in _filled(row))


def _is_spoilt_value(row: list[str]) -> bool:
    """Whether it has a cell such as `NA` or `about 5`, which must not pass for a name."""
    return any(is_missing(cell) or _SPOILT.search(cell.lower()) for cell in _filled(row))


def _header(grid: Grid, wanted: str | None) -> tuple[int | None, int]:
    """The row of names, if any, and the first row of data."""
    rows = grid.rows
    head = rows[:_HEAD]
    widths = Counter(len(_filled(row)) for row in head if _has_values(row))
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    start, block = _first_row_of_values(grid, width)
    named = [i for i, row in enumerate(head) if wanted and folded(wanted) in map(folded, row)]
    if named and not kind_of(wanted or ""):
        header = max((i for i in named if i in block), default=named[0])
    elif block:
        header = block[0]
        for index in block[1:]:
            row, adjacent = rows[index], grid.lines[index] == grid.lines[index - 1] + 1
            wider = len(_filled(row)) - len(_filled(rows[header]))
            below_header = adjacent and wider <= 0 and (_is_units(row) or _is_spoilt_value(row))
            if (wider >= 0 or len(_filled(row)) >= width) and not below_header:
                header = index
        if all(map(is_missing, rows[header])):
            return None, header
    elif start + 2 < len(rows) and any(
        not kind_of(a) and not is_missing(a) and kind_of(b) and kind_of(c)
        for a, b, c in zip(*rows[start : start + 3], strict=False)
    ):
        header = start
        grid.warn(header, 0, "this row is read as the names of the columns, though it has numbers")
    else:
        return None, start
    below = header + 1
    if below < len(rows) and _is_units(rows[below]) and not all(map(is_missing, rows[below])):
        grid.warn(below, 0, "this row is taken for units, and is left out; nothing is converted")
        below += 1
    if len(_filled(rows[header])) == 1 and _is_spoilt_value(rows[header]):
        grid.warn(header, 0, "this row is read as a name, not as a value")
    return header, below


def _without_totals(grid: Grid, rows: list[int]) -> list[int]:
    """Rows at the foot that are labelled as totals, averages and the like are no observations."""

    def label(row: int) -> str | None:
        first = _filled(grid.rows[row])[0]
        return folded(first) if _TOTAL.fullmatch(folded(first)) else None

    end = len(rows)
    while end > max(1, len(rows) - 10) and (
        label(rows[end - 1]) or _is_footnote(grid, rows[end - 1])
    ):
        end -= 1
    # A label that also stands among the data is a category, and a lone "Max" is a person.
    ordinary = {label(row) for row in rows[: min(end, 1000)]} - {None}
    foot = [row for row in rows[end:] if label(row) and label(row) not in ordinary]
    foot = [] if [label(row) for row in foot] in (["max"], ["min"]) else foot
    totals = {*foot, *(row for row in rows if grid.rows[row][0].lower() in _SUBTOTALS)}
    if not totals:
        return rows
    cause = f"what looks like totals or averages is left out, on {grid.line_list(sorted(totals))}"
    grid.warn(min(totals), 0, cause, "if these are observations, give them another label")
    return [row for row in rows if row not in totals]


def _is_footnote(grid: Grid, row: int) -> bool:
    return not _has_values(grid.rows[row])


def find_table(grid: Grid, wanted: str | None) -> Table:
    """`wanted` is the name of a column, which helps to tell the header from a title."""
    header, start = _header(grid, wanted) if grid.rows else (None, 0)
    rows = _without_totals(grid, list(range(start, len(grid.rows))))
    if not any(_has_values(grid.rows[row]) for row in rows):
        remedy = "check the export; if the file looks right, give `--separator` or `--encoding`"
        cause = f"`{grid.file}` holds no numbers or times"
        if grid.rows and re.search(r"\d", "".join(grid.rows[-1])):
            advice = "a cell must hold just the number, with no sign such as % or $"
            raise grid.fault(len(grid.rows) - 1, 0, cause, advice, remedy)
        raise SimlangError(error(None, cause, remedy))
    if above := list(range(start if header is None else header)):
        cause = f"what stands above the table is left out, on {grid.line_list(above)}"
        # A title is left out in silence, but not a row that may be the header or an observation.
        rival = header is not None and (
            grid.lines[header] == grid.lines[header - 1] + 1
            and len(_filled(grid.rows[header - 1])) >= len(_filled(grid.rows[header]))
        )
        if rival:
            cause += f", and {grid.line_list([header or 0])} is read as the header"
        if rival or any(_has_values(grid.rows[row]) for row in above):
            grid.warn(above[0], 0, cause, "to make a line a comment, begin it with `# `")
    names = [] if header is None else [" ".join(name.split()) for name in grid.rows[header]]
    width = max(len(grid.rows[row]) for row in rows)
    return Table(grid, header, names + [""] * (width - len(names)), rows)
