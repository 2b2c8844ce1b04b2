"""From a path to the grid of its cells."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from simlang.common.diagnostics import failure, misuse
from simlang.common.input_files import file_chunks, stated_size
from simlang.datafiles.cells.grid import Grid
from simlang.datafiles.formats.table_separator import separator_of_table
from simlang.datafiles.formats.text import read_text
from simlang.datafiles.formats.workbook import Workbook, is_workbook
from simlang.datafiles.limits import require_bytes
from simlang.datafiles.options import Reading

_REMEDY = "name a data file that you may read"


class DataFile:
    """A file that is read once, however many of its columns are asked for."""

    is_on_disk = True

    def __init__(self, path: Path, pipes: bool = True) -> None:
        self.path, self._pipes = path, pipes
        self._texts: dict[Reading, Grid] = {}
        self._tables: dict[Reading, Grid] = {}

    @cached_property
    def identity(self) -> str:
        """The file's real path, which is the same however a model spells it."""
        return os.path.realpath(self.path) if os.path.exists(self.path) else str(self.path)

    @cached_property
    def _bytes(self) -> bytes:
        return _content(self.path, self._pipes)

    @cached_property
    def _workbook(self) -> Workbook:
        return Workbook(self._bytes, str(self.path))

    def grid(self, reading: Reading) -> Grid:
        """The file's cells. They are shared between readings, but each gets its own warnings."""
        if is_workbook(self._bytes):
            return self._workbook.sheet(reading)
        self._require_no_sheet(reading)
        key = replace(reading, column=None, where=None, frequency=None, unit=None)
        # The name of the column is a clue to an encoding that must be guessed.
        if key not in self._texts or self._texts[key].guessed_encoding:
            self._texts[key] = read_text(self._bytes, str(self.path), reading)
        return replace(self._texts[key], warnings=[])

    def table_grid(self, reading: Reading) -> Grid:
        """As `grid`, for a table that has a header and may hold nothing but names."""
        if is_workbook(self._bytes):
            return self._workbook.sheet(reading)
        self._require_no_sheet(reading)
        key = Reading(
            column=None if (reading.column or "").isascii() else reading.column,
            separator=reading.separator,
            encoding=reading.encoding,
            header=reading.header,
        )
        if key not in self._tables:
            self._tables[key] = read_text(self._bytes, str(self.path), key, separator_of_table)
        return replace(self._tables[key], warnings=[])

    def forget_tables(self) -> None:
        """Free the cells of `table_grid`. They can be made again without reading the file."""
        self._tables.clear()

    def _require_no_sheet(self, reading: Reading) -> None:
        if reading.sheet is not None:
            raise misuse(f"`{self.path}` is text, and has no sheets", "leave out `--sheet`")


def _content(path: Path, pipes: bool) -> bytes:
    with suppress(OSError):
        if path.is_char_device() or (path.is_fifo() and not pipes):
            cause = f"cannot read `{path}`: it is a device or a pipe"
            raise failure(cause, _REMEDY)
    require_bytes(stated_size(path), f"`{path}`")
    chunks, size = [], 0
    for chunk in file_chunks(path, "*.*", _REMEDY):
        chunks.append(chunk)
        size += len(chunk)
        require_bytes(size, f"`{path}`")
    return b"".join(chunks)
