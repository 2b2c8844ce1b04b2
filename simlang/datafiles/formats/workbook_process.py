"""A program that reads a workbook from standard input, and writes its cells as a pickle.

It is a process of its own because calamine makes room for a sheet's whole rectangle at once,
and aborts if it cannot. One stray cell in a far corner is enough for that, or one damaged byte.
Its argument is the most cells to read. It imports nothing of simlang, so that it starts quickly.
"""

import io
import pickle
import re
import sys
import zipfile
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

Rows = dict[int, list[Any]]  # By their numbers, from 1.
# A first column from 0, a number of columns, and the numbers of the first and last rows.
Merge = tuple[int, int, int, int]
Sheet = tuple[str, bool, int, int, Rows, list[Merge]]  # Name, whether visible, height and width.

_LONGEST_DURATION = 3653  # In days. A greater number in a cell of time is a date.
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# An .xls file lists its cell formats as a run of XF records, each with a number format.
_XLS_FORMATS = re.compile(rb"(?s)(?:\xe0\0\x14\0.{20}){4,}|(?:\xe0\0\x10\0.{16}){4,}")


def _cap_memory(cells: int) -> None:
    with suppress(ImportError, ValueError, OSError, OverflowError):  # Not every system has a cap.
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, 10**9 + 120 * cells)):
            now, hard = resource.getrlimit(kind)
            if now == resource.RLIM_INFINITY or now > most:
                resource.setrlimit(kind, (most, hard))


def _with_general_format(records: re.Match[bytes]) -> bytes:
    run, size = records[0], records[0][2] + 4
    return b"".join(
        run[i : i + 6] + b"\0\0" + run[i + 8 : i + size] for i in range(0, len(run), size)
    )


def _may_be_duration(value: object) -> bool:
    return isinstance(value, time) or (isinstance(value, date) and value.year < 1915)


class _Workbook:
    """A workbook as calamine reads it, with the durations and merges that calamine loses."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.archive = zipfile.ZipFile(io.BytesIO(content)) if content[:2] == b"PK" else None
        self.ods = b""
        if self.archive and "content.xml" in self.archive.namelist():
            self.ods = self.archive.read("content.xml")

    @cached_property
    def unformatted(self) -> CalamineWorkbook:
        """An Excel workbook without its number formats, so that times are the numbers stored."""
        if not self.archive:
            plain = _XLS_FORMATS.sub(_with_general_format, self.content)
            return CalamineWorkbook.from_filelike(io.BytesIO(plain))
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for name in self.archive.namelist():
                if not name.lower().endswith(("styles.xml", "styles.bin")):
                    target.writestr(name, self.archive.read(name))
        return CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))

    @cached_property
    def day_zero(self) -> datetime:
        stated = re.search(rb'null-date [^>]*date-value="([\d-]{10})', self.ods)
        usual = "1899-12-30" if self.ods else "1899-12-31"
        return datetime.fromisoformat(stated[1].decode() if stated else usual)

    def restore_durations(self, sheet: str, rows: Rows) -> None:
        """Put back the durations that calamine has turned into dates or clock times.

        A duration is stored as a number of days. As a time it loses its sign, and may lose a day.
        """
        if not any(_may_be_duration(value) for row in rows.values() for value in row):
            return
        numbers = [] if self.ods else self.unformatted.get_sheet_by_name(sheet).to_python(False)
        columns: dict[int, dict[int, float]] = defaultdict(dict)
        for line, row in rows.items():
            for column, value in enumerate(row):
                if not isinstance(value, date | time):
                    continue
                if numbers and isinstance(stored := numbers[line - 1][column], int | float):
                    columns[column][line] = stored
                elif isinstance(value, date):
                    midnight = datetime.combine(value, time())
                    moment = value if isinstance(value, datetime) else midnight
                    columns[column][line] = (moment - self.day_zero) / timedelta(days=1)
        for column, days in columns.items():
            # Early dates are whole days, stand among later ones, or lie close together.
            short = [x for x in days.values() if abs(x) < _LONGEST_DURATION]
            all_durations = len(short) > len(days) / 2 and (
                min(short) < 61 or (any(x % 1 for x in short) and min(short) < 0.9 * max(short))
            )
            for line, x in days.items():
                if abs(x) < _LONGEST_DURATION if all_durations else 0 <= x < 61:
                    rows[line][column] = timedelta(milliseconds=round(x * 86_400_000))

    @cached_property
    def ods_merges(self) -> dict[str, list[Merge]]:
        merges = defaultdict(list)
        if b"-spanned" in self.ods:
            for table in ElementTree.fromstring(self.ods).iter(f"{_ODS_TABLE}table"):
                line = 1
                for row in table.iter(f"{_ODS_TABLE}table-row"):
                    column = 0
                    for cell in row:
                        span = int(cell.get(f"{_ODS_TABLE}number-rows-spanned", 1))
                        width = int(cell.get(f"{_ODS_TABLE}number-columns-spanned", 1))
                        if max(span, width) > 1:
                            name = table.get(f"{_ODS_TABLE}name", "")
                            merges[name].append((column, width, line, line + span - 1))
                        column += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                    line += int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1))
        return merges

    def sheets(self, cells_left: int) -> list[Sheet]:
        found = []
        for about in self.book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet or cells_left < 0:
                continue
            sheet = self.book.get_sheet_by_name(about.name)
            height, width = (last + 1 for last in sheet.end or (-1, -1))
            cells_left -= height * width
            values = sheet.to_python(skip_empty_area=False) if cells_left >= 0 else []
            rows = {line: row for line, row in enumerate(values, 1) if row.count("") < len(row)}
            self.restore_durations(about.name, rows)
            merges = self.ods_merges.get(about.name) or [
                (column, right - column + 1, top + 1, bottom + 1)
                for (top, column), (bottom, right) in sheet.merged_cell_ranges or []
            ]
            visible = about.visible == SheetVisibleEnum.Visible
            found.append((about.name, visible, height, width, rows, merges))
        return found


def _main() -> None:
    most_cells, answer = int(sys.argv[1]), object()
    _cap_memory(most_cells)
    try:
        answer = _Workbook(sys.stdin.buffer.read()).sheets(most_cells)
    except MemoryError:
        raise
    except BaseException as problem:  # A panic in calamine's Rust is not an Exception.
        answer = str(problem)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
