"""Telling a column of names, bools or distributions, which `data` cannot read and `table` can."""

import re
from contextlib import suppress
from typing import Literal

from simlang.common.diagnostics import SimlangError
from simlang.datafiles.cells.times import kind_of
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.options import Reading
from simlang.datafiles.table.selection import is_nearly_numbers
from simlang.datafiles.typed.rows import cells_of, read_rows, require_column, used_columns
from simlang.datafiles.typed.values import BOOLS, CALL, is_blank

TextKind = Literal["names", "bool", "distribution"]


def text_column(file: DataFile, reading: Reading) -> tuple[TextKind, str, bool] | None:
    """If the column holds such text: its kind, its name, and whether it has blanks."""
    with suppress(SimlangError, MemoryError):
        [table] = read_rows([file], reading, [reading.column or ""])
        column = require_column(table, reading.column) if reading.column else used_columns(table)[0]
        every = cells_of(table, [column]).texts
        texts = [text for text in every if not is_blank(text)]
        words = [text for text in texts if not kind_of(text)]
        if not words or (not reading.column and any(map(table.kind, used_columns(table)))):
            return None
        found = table.names[column], len(texts) < len(every)
        if all(map(CALL.match, words)) and re.search(r"\d", words[0]):
            return "distribution", *found
        if all(text.lower() in BOOLS for text in texts):
            return "bool", *found
        if len(words) > len(texts) / 2 and not is_nearly_numbers(table, column):
            return "names", *found
    return None
