"""Where the table lies in a grid: its header, its rows and its totals."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from simlang.common.diagnostics import failure
from simlang.datafiles.cells.grid import Grid, filled, folded, shown
from simlang.datafiles.cells.numbers import is_missing
from simlang.datafiles.cells.times import has_values, kind_of
from simlang.datafiles.options import Reading
from simlang.datafiles.table.header import find_header

_SUBTOTALS = {"total", "total:", "subtotal", "subtotal:", "zwischensumme"}
_GROUP_TOTAL = re.compile(r"(?:sub)?total (?:for |of )?(.+?):?|(.+) (?:(?:sub)?total|ergebnis):?")
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt|somme|suma|mean|average|avg|mittelwert"
    r"|median|min(imum)?|max(imum)?|count|sd|std\.? ?dev\.?|standard deviation|variance) ?:?"
)


@dataclass(frozen=True)
class Table:
    """The rows of a grid that hold data, and the names of its columns.

    `header` is a row of the grid, if there is one. A column without a name has "" for it.
    """

    grid: Grid
    header: int | None
    names: list[str]
    rows: list[int]

    def title(self, column: int) -> str:
        return f"column {shown(self.names[column]) if self.names[column] else column + 1}"

    @cached_property
    def samples(self) -> dict[int, list[str]]:
        """For each column, some hundreds of its cells that are not missing."""
        samples = defaultdict(list)
        for row in self.rows[:100] + self.rows[100 :: len(self.rows) // 200 + 1]:
            for column, cell in enumerate(self.grid.rows[row]):
                if not is_missing(cell):
                    samples[column].append(cell)
        return samples

    def kind(self, column: int) -> str | None:
        """What most of the column's filled cells are, going by a sample of them."""
        kinds = Counter(map(kind_of, self.samples[column]))
        text = kinds.pop(None, 0)
        return kinds.most_common(1)[0][0] if kinds and kinds.total() >= text else None


def _without_totals(grid: Grid, rows: list[int]) -> list[int]:
    """Leave out the rows labelled as totals, and those at the foot labelled as averages."""

    def label(row: int) -> str | None:
        first = filled(grid.rows[row])[0]
        return folded(first) if _TOTAL.fullmatch(folded(first)) else None

    end = len(rows)
    while end > max(1, len(rows) - 10) and (
        label(rows[end - 1]) or not has_values(grid.rows[rows[end - 1]])
    ):
        end -= 1
    # A label that also stands among the data is a category, and a lone "Max" is a person.
    ordinary = {label(row) for row in rows[: min(end, 1000)]} - {None}
    foot = [row for row in rows[end:] if label(row) and label(row) not in ordinary]
    foot = [] if [label(row) for row in foot] in (["max"], ["min"]) else foot
    totals = {*foot, *_subtotals(grid, rows)}
    if not totals:
        return rows
    cause = f"what looks like totals or averages is left out, on {grid.line_list(sorted(totals))}"
    grid.warn(min(totals), 0, cause, "if these are observations, give them another label")
    return [row for row in rows if row not in totals]


def _subtotals(grid: Grid, rows: list[int]) -> Iterator[int]:
    """Rows labelled `Subtotal`, or `Monday Total` below rows that are labelled `Monday`."""
    group = ""
    for row in rows:
        cells = grid.rows[row]
        first = (cells[0] or filled(cells)[0]).lower()
        of_group = _GROUP_TOTAL.fullmatch(first) if "total" in first or " erg" in first else None
        if first in _SUBTOTALS or (of_group and group in of_group.groups()):
            yield row
        elif cells[0]:
            group = first


def _without_repeated_header(grid: Grid, header: int, rows: list[int]) -> list[int]:
    """Leave out repeats of the header, which files that were joined end to end have."""
    names = grid.rows[header]
    repeats = [row for row in rows if grid.rows[row] == names]
    if not repeats or (len(filled(names)) < 3 and all(map(kind_of, filled(names)))):
        return rows  # One or two numbers may well recur as data.
    grid.warn(repeats[0], 0, f"the header is repeated and left out, on {grid.line_list(repeats)}")
    return [row for row in rows if grid.rows[row] != names]


def find_table(grid: Grid, reading: Reading, labels: Sequence[str] = ()) -> Table:
    """Find the header and the data. `labels` names columns wanted besides `reading.column`."""
    header, start = find_header(grid, reading, labels)
    rows = _without_totals(grid, list(range(start, len(grid.rows))))
    rows = rows if header is None else _without_repeated_header(grid, header, rows)
    if not any(has_values(grid.rows[row]) for row in rows):
        remedy = "check the export; if the file looks right, give `--separator` or `--encoding`"
        cause = f"`{grid.file}` holds no numbers or times"
        if reading.header and header is not None:
            cause, remedy = f"{cause} below line {grid.lines[header]}", "correct `--header`"
        elif grid.rows and re.search(r"\d", "".join(grid.rows[-1])):
            advice = "a cell must hold just the number, with no sign such as % or $"
            raise grid.fault(len(grid.rows) - 1, 0, cause, advice, remedy)
        raise failure(cause, remedy)
    width = max(len(grid.rows[row]) for row in rows)
    if header is None:
        return Table(grid, None, [""] * width, rows)
    columns = range(max(width, len(grid.rows[header])))
    return Table(grid, header, [" ".join(grid.label(header, i).split()) for i in columns], rows)
