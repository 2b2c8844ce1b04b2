"""From a path to the grid of its cells."""

from contextlib import suppress
from pathlib import Path

from simlang.datafiles.grid import Grid
from simlang.datafiles.options import Reading
from simlang.datafiles.size import require_bytes
from simlang.datafiles.text import read_text
from simlang.datafiles.workbook import is_workbook, read_workbook
from simlang.diagnostics import SimlangError, error, misuse
from simlang.inputs import file_chunks, stated_size

_REMEDY = "name a data file that you may read"


def read_grid(path: Path, reading: Reading, pipes: bool) -> Grid:
    content = _content(path, pipes)
    if is_workbook(content):
        return read_workbook(content, str(path), reading)
    if reading.sheet is not None:
        raise misuse(f"`{path}` is text, and has no sheets", "leave out `--sheet`")
    return read_text(content, str(path), reading)


def _content(path: Path, pipes: bool) -> bytes:
    with suppress(OSError):
        if path.is_char_device() or (path.is_fifo() and not pipes):
            cause = f"cannot read `{path}`: it is a device or a pipe"
            raise SimlangError(error(None, cause, _REMEDY))
    require_bytes(stated_size(path), f"`{path}`")
    chunks, size = [], 0
    for chunk in file_chunks(path, "*.*", _REMEDY):
        chunks.append(chunk)
        size += len(chunk)
        require_bytes(size, f"`{path}`")
    return b"".join(chunks)
