"""The cells of a file, and the way back from a cell to its place."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from simlang.common.diagnostics import Diagnostic, SimlangError, error, warning
from simlang.portable.runtime.places import Place


class Stored(str):
    """A number that a workbook stores as a number, so that no decimal convention applies."""

    __slots__ = ()


@dataclass
class Grid:
    """The cells of a text file or a sheet, trimmed, and without the blank rows.

    `lines` holds each row's number in the file. A workbook has neither `text` nor a `separator`.
    Of merged cells only the first is filled, and `merged` maps each one below it to that row.
    `merged_across` maps those in further columns to its row and column.
    """

    file: str
    rows: list[list[str]]
    lines: Sequence[int]
    text: str = ""
    separator: str = ""
    guessed_encoding: str = ""
    sheet: str = ""
    merged: dict[tuple[int, int], int] = field(default_factory=dict)
    merged_across: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)
    comments: dict[int, str] = field(default_factory=dict)  # By the numbers of their lines.
    is_frame: ClassVar[bool] = False  # The first row of a data frame is sure to be its header.

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def label(self, row: int, column: int) -> str:
        """The cell as a reader sees it, so a merged cell belongs to each of its rows."""
        return self.cell(self.merged.get((row, column), row), column)

    def shown(self, row: int, column: int) -> str:
        """As `label`, but a merged cell belongs to each of its columns too."""
        return self.label(*self.merged_across.get((row, column), (row, column)))

    def empty_cell_lines(self) -> list[int]:
        """In a table of one column, the lines that are written as a row whose cell is empty."""
        lines = self.text.split("\n") if '""' in self.text else []
        return [number for number, line in enumerate(lines, 1) if line == '""']

    def source(self, row: int) -> str:
        if not self.text:
            return " | ".join(self.rows[row])
        return self.text.split("\n", self.lines[row])[self.lines[row] - 1]

    def place(self, row: int, column: int = 0) -> Place:
        text, start = self.source(row), 0
        for cell in self.rows[row][:column]:
            start = max(text.find(cell, start), start) + len(cell) + 1
        cell = self.cell(row, column)
        start = min(max(text.find(cell, start), start), len(text))
        return Place(self.file, self.lines[row], start + 1, max(1, len(cell)), text)

    def fault(self, row: int, column: int, cause: str, *remedy: str) -> SimlangError:
        return SimlangError(error(self.place(row, column), cause, *remedy))

    def warn(self, row: int, column: int, cause: str, *remedy: str) -> None:
        self.warnings.append(warning(self.place(row, column), cause, *remedy))

    def line_list(self, rows: Sequence[int]) -> str:
        """The rows' line numbers, as in "lines 3, 8 and 12". A long list is cut short."""
        numbers = [str(self.lines[row]) for row in rows[:6]]
        if len(rows) > 6:
            numbers[5] = f"{len(rows) - 5:,} more"
        if len(numbers) == 1:
            return f"line {numbers[0]}"
        return f"lines {', '.join(numbers[:-1])} and {numbers[-1]}"


@dataclass
class Cells:
    """The filled cells that are to become values, and where each one stands in the grid."""

    grid: Grid
    texts: list[str]
    rows: list[int]
    columns: list[int]

    def fault(self, index: int, cause: str, *remedy: str) -> SimlangError:
        return self.grid.fault(self.rows[index], self.columns[index], cause, *remedy)

    def warn(self, index: int, cause: str, *remedy: str) -> None:
        self.grid.warn(self.rows[index], self.columns[index], cause, *remedy)

    def only(self, indices: Sequence[int]) -> "Cells":
        """The cells at these indices, which are in order."""
        if len(indices) == len(self.texts):
            return self
        texts, rows, columns = self.texts, self.rows, self.columns
        return Cells(
            self.grid,
            [texts[i] for i in indices],
            [rows[i] for i in indices],
            [columns[i] for i in indices],
        )


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def folded(name: str) -> str:
    """A name without regard to letter case, spacing or the way its accents are stored."""
    name = name.encode(errors="surrogateescape").decode(errors="replace")  # From an ASCII locale.
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def matching_key(text: str) -> str:
    """A looser `folded`, which also ignores a final `.0`, full stop or `00:00:00`."""
    return re.sub(r"^(\d+)[.,]0{1,2}$|[ t]00:00:00$|\b\.$", lambda m: m[1] or "", folded(text))


def shown(text: str) -> str:
    return f"`{text if len(text) <= 40 else text[:37] + '...'}`"
