"""A program that reads a workbook from standard input, and writes its cells as a pickle.

It is a process of its own because the library makes room for a sheet's whole rectangle at once,
and aborts if it cannot. One stray cell in a far corner is enough for that, or one damaged byte.
Its argument is the most cells to read. It imports nothing of simlang, so that it starts quickly.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _cap_memory(cells: int) -> None:
    with suppress(ImportError, ValueError, OSError, OverflowError):  # Not every system has a cap.
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, 10**9 + 120 * cells)):
            now, hard = resource.getrlimit(kind)
            if now == resource.RLIM_INFINITY or now > most:
                resource.setrlimit(kind, (most, hard))


def _sheets(content: bytes, cells_left: int) -> list[tuple[str, bool, int, int, dict[int, Any]]]:
    """For each: its name, whether it is visible, its height, its width, and its rows by number."""
    book, found = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and cells_left >= 0:
            sheet = book.get_sheet_by_name(about.name)
            height, width = (last + 1 for last in sheet.end or (-1, -1))
            cells_left -= height * width
            values = sheet.to_python(skip_empty_area=False) if cells_left >= 0 else []
            rows = {line: row for line, row in enumerate(values, 1) if row.count("") < len(row)}
            visible = about.visible == SheetVisibleEnum.Visible
            found.append((about.name, visible, height, width, rows))
    return found


def _main() -> None:
    most_cells, answer = int(sys.argv[1]), object()
    _cap_memory(most_cells)
    try:
        answer = _sheets(sys.stdin.buffer.read(), most_cells)
    except MemoryError:
        raise
    except BaseException as problem:  # A panic in the library's Rust is not an Exception.
        answer = str(problem)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
