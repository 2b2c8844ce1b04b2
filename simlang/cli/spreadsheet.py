"""Rows as CSV."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

from simlang.portable.runtime.places import printable_text

# Where the comma is the decimal mark, a spreadsheet starts a new cell at each semicolon.
_FORMULA = re.compile(r'(^|;)(?=[ "]*[-=+@＝＋－＠])')


def write_rows(file: TextIO, rows: Iterable[Sequence[Any]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    """Leave undefined numbers blank, and quote what a spreadsheet would take for a formula."""
    if isinstance(value, float):
        return value if math.isfinite(value) else ""
    if isinstance(value, int) or value is None:
        return value
    return _FORMULA.sub(r"\1'", printable_text(str(value)))


def marked_partial(rows: Iterator[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    """The rows with a column that says they are partial. A comment would upset other programs."""
    header = next(rows)
    yield *header, "partial run" if "partial" in header else "partial"
    yield from ((*row, True) for row in rows)
