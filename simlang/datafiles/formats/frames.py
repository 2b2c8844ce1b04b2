"""Data frames that stand in for files. Their own methods are enough, so pandas is not imported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simlang.common.diagnostics import SimlangError, failure, misuse
from simlang.datafiles.cells.grid import Grid, folded, shown
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.formats.workbook import cell_text
from simlang.datafiles.limits import require_cells
from simlang.datafiles.options import Reading
from simlang.portable.runtime.places import Place, did_you_mean, name_list


@dataclass
class FrameGrid(Grid):
    """A frame's cells. Its `lines` are the positions of its rows, from 0 as pandas has them."""

    is_frame = True
    height: int = 0

    def empty_cell_lines(self) -> list[int]:
        return sorted(set(range(self.height)).difference(self.lines))

    def place(self, row: int, column: int = 0) -> Place:
        return replace(super().place(row, column), line=max(0, self.lines[row]))

    def fault(self, row: int, column: int, cause: str, *remedy: str) -> SimlangError:
        return super().fault(row, column, cause, *remedy, self._position(row, column))

    def warn(self, row: int, column: int, cause: str, *remedy: str) -> None:
        super().warn(row, column, cause, *remedy, self._position(row, column))

    def line_list(self, rows: Sequence[int]) -> str:
        return super().line_list(rows).replace("line", "row")

    def _position(self, row: int, column: int) -> str:
        if row == 0:
            return "these are the names of the data frame's columns"
        name = self.cell(0, column)
        where = f"column {shown(name)}" if name else "the index"
        return f"this is row {self.lines[row]} of the data frame, counted from 0, in {where}"


class FrameFile(DataFile):
    """A frame in place of a file, or a dict of frames in place of a workbook's sheets."""

    is_on_disk = False

    def __init__(self, name: str, content: Any) -> None:
        super().__init__(Path(name))
        self.identity = f'data["{name}"]'
        self._content = content
        self._sheets: dict[str, Grid] = {}

    def grid(self, reading: Reading) -> Grid:
        sheet = folded(reading.sheet or "")
        if sheet not in self._sheets:
            self._sheets[sheet] = self._read(reading.sheet or "")
        return replace(self._sheets[sheet], warnings=[])

    table_grid = grid

    def _read(self, sheet: str) -> Grid:
        if not isinstance(self._content, Mapping):
            if sheet and any(self._sheets):
                cause = f"the model reads several sheets of `{self.path}`, but one frame is given"
                raise misuse(cause, "give a dict from the names of the sheets to data frames")
            return frame_grid(self._content, self.identity)
        names = {str(name): frame for name, frame in self._content.items()}
        for name, frame in names.items():
            if folded(name) == folded(sheet) or (not sheet and len(names) == 1):
                return replace(frame_grid(frame, f'{self.identity}["{name}"]'), sheet=name)
        listed = f"give a data frame, or choose among {name_list(names)} with `--sheet NAME`"
        cause = f"has no sheet `{sheet}`" if sheet else "is a dict, which stands for sheets"
        raise misuse(f"`{self.identity}` {cause}", did_you_mean(sheet, names, listed))


def frame_grid(frame: Any, title: str) -> Grid:
    """The cells of a data frame or a series, with its index first if that holds labels."""
    frame = frame.to_frame() if hasattr(frame, "to_frame") else frame
    if not hasattr(frame, "iloc"):
        cause = f"`{title}` is of type {type(frame).__name__}, not a data frame"
        raise misuse(cause, "give a pandas data frame, as from `pandas.DataFrame(...)`")
    if frame.columns.nlevels > 1:
        raise misuse(f"`{title}` has several levels of column names", "give each column one name")
    require_cells(frame.size, f"`{title}` has {{}} cells")
    names = _texts(frame.columns)
    columns = [_texts(frame.iloc[:, i]) for i in range(len(names))]
    if _has_labels(frame):
        levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
        # `set_index(..., drop=False)` leaves a column of the same name.
        names[:0] = ["" if x.name is None or str(x.name) in names else str(x.name) for x in levels]
        columns[:0] = map(_texts, levels)
    if not any(names):
        raise failure(f"`{title}` has no named columns", "check the code that made it")
    rows = {i: list(row) for i, row in enumerate(zip(*columns, strict=True)) if any(row)}
    return FrameGrid(title, [names, *rows.values()], [-1, *rows], height=len(frame))


def _has_labels(frame: Any) -> bool:
    """Whether the index says more than where each row stood before it was sorted or filtered."""
    index = frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return len(index) > 0 or index.name is not None
    if index.tolist() == list(range(len(index))):
        return False
    return not (frame.shape[1] and any(isinstance(x, str) for x in frame.iloc[:, 0].tolist()))


def _texts(column: Any) -> list[str]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if missing else cell_text(_plain(value)) for value, missing in pairs]


def _plain(value: Any) -> object:
    """A value of pandas or NumPy as one of Python's own."""
    if hasattr(value, "to_pytimedelta"):
        return value.to_pytimedelta()
    return value.item() if getattr(value, "ndim", None) == 0 else value
