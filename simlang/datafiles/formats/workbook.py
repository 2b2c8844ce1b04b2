"""Excel and ODS workbooks."""

import io
import os
import pickle
import subprocess
import sys
import zipfile
from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from simlang.common.diagnostics import failure, misuse, warning
from simlang.common.limits import limit
from simlang.datafiles.cells.grid import Grid, Stored, folded
from simlang.datafiles.limits import require_bytes, require_cells
from simlang.datafiles.options import Reading, column_readings
from simlang.portable.runtime.limits import limit_advice
from simlang.portable.runtime.places import did_you_mean, name_list

if TYPE_CHECKING:
    from simlang.datafiles.formats.workbook_process import Sheet

_TRIM = "copy the table into a new workbook, or save it as CSV"


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def cell_text(value: object) -> str:
    """A cell as text, in a spelling that can be read in only one way."""
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time())
    match value:
        case bool():
            return str(value).upper()
        case int() | float():
            return Stored(repr(value).removesuffix(".0"))
        case timedelta():
            hours, rest = divmod(abs(value), timedelta(hours=1))
            return f"{'-' * (value < timedelta())}{hours:02}{str(rest)[1:]}"
        case _:
            return str(value).strip()


def _unpacked_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return len(content)  # It is of the older kind, or reading it will tell what is wrong.


def _unpack(content: bytes, file: str) -> list["Sheet"]:
    require_bytes(_unpacked_size(content), f"`{file}`, unpacked,")
    # -P keeps the program's neighbours, such as numbers.py, from hiding Python's own modules.
    program = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(program), str(limit("data"))]
    found_here = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(command, input=content, capture_output=True, env=os.environ | found_here)
    if done.returncode == 0:
        answer: list[Sheet] | str = pickle.loads(done.stdout)
        if isinstance(answer, list):
            return answer
        if answer.startswith(
            "Cell limit exceeded"
        ):  # Calamine's own limit, which no option raises.
            cause = f"a sheet of `{file}` spans too many cells, perhaps for one far from the others"
            raise failure(cause, _TRIM)
    elif b"memory" in done.stderr.lower():
        cause = f"`{file}` takes too much memory: it is damaged, or has a cell far from the others"
        raise failure(cause, _TRIM, limit_advice("data"))
    else:
        answer = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    remedy = "open it, remove any password, and save it again as .xlsx, .ods or CSV"
    raise failure(f"cannot read `{file}` as a workbook: {answer}", remedy)


def _sheets(content: bytes, file: str) -> tuple[dict[str, Grid], list[str]]:
    """The sheets that hold anything, and the names of the visible ones among them."""
    grids, shown, cells = {}, [], 0
    for name, visible, height, width, values, merges in _unpack(content, file):
        cells += height * width
        extent = f"sheet `{name}` reaches row {height:,} and column {width:,}"
        require_cells(cells, f"{extent}, so `{file}` has {{}} cells", _TRIM)
        texts = ((line, list(map(cell_text, row))) for line, row in values.items())
        if rows := {line: row for line, row in texts if any(row)}:
            grid = grids[name] = Grid(
                f"{file}[{name}]", list(rows.values()), list(rows), sheet=name
            )
            for column, span, first, last in merges:
                top, end = bisect_left(grid.lines, first), bisect_right(grid.lines, last)
                if first in rows:
                    grid.merged.update({(row, column): top for row in range(top + 1, end)})
                    right = min(column + span, width)
                    covered = product(range(top, end), range(column + 1, right))
                    grid.merged_across.update(dict.fromkeys(covered, (top, column)))
            shown += [name] if visible else []
    return grids, shown


def _has_column(grid: Grid, column: str) -> bool:
    cells = {folded(cell) for row in grid.rows[:50] for cell in row}
    return any(cells.issuperset(map(folded, names)) for names in column_readings(column))


class Workbook:
    """The sheets of a workbook, and the choice among them."""

    def __init__(self, content: bytes, file: str) -> None:
        self._file = file
        self._grids, self._visible = _sheets(content, file)
        if not self._grids:
            remedy = (
                "if it holds only formulas, open it and save it, so that their results are stored"
            )
            raise failure(f"`{file}` is empty", remedy)

    def sheet(self, reading: Reading) -> Grid:
        grids, file = self._grids, self._file
        listed = f"the sheets with data are {name_list(grids)}"
        if reading.sheet is not None:
            for name, grid in grids.items():
                if folded(name) == folded(reading.sheet):
                    return replace(grid, warnings=[])
            cause = f"`{file}` has no sheet `{reading.sheet}` with data"
            raise misuse(cause, did_you_mean(reading.sheet, grids, listed))
        names = self._visible or list(grids)
        if len(names) > 1 and reading.column:
            names = [name for name in names if _has_column(grids[name], reading.column)] or names
        if len(names) > 1:
            raise misuse(f"`{file}` has several sheets", listed, "choose one with `--sheet NAME`")
        cause = f"of the sheets in `{file}`, `{names[0]}` is read"
        chosen = warning(None, cause, f"{listed}; choose one with `--sheet NAME`")
        return replace(grids[names[0]], warnings=[chosen] if len(grids) > 1 else [])
