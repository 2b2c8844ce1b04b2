"""The separator of a table that has a header. It may hold no numbers, so its shape must tell."""

import re
from itertools import groupby

from simlang.datafiles.cells.times import has_values, kind_of
from simlang.datafiles.formats.text import is_regular, split_line, stray_digits
from simlang.datafiles.options import SEPARATORS, Reading

_MARKS = "\t;|,"  # Those that are least likely to stand inside a cell come first.
_ARGUMENTS = re.compile(r"\([^()]*\)")  # As in TRIA(2,3,5).


def separator_of_table(text: str, file: str, reading: Reading) -> str:
    """The mark that splits the longest run of lines, or in a close case leaves most values."""
    head = (line[:2000] for line in text[:2_000_000].split("\n", 100)[:100])
    lines = [_ARGUMENTS.sub("", line) for line in head if line.strip(' \t,;|"')]
    runs = {mark: run for mark in _MARKS if (run := _longest_run(lines, mark))}
    if not runs:
        return " " if _is_spaced(lines, file.lower().endswith(".csv")) else SEPARATORS["none"]
    close = [mark for mark, run in runs.items() if run >= 0.8 * max(runs.values()) - 2]
    if len(close) == 1:
        return close[0]
    return min(close, key=lambda mark: (stray_digits(lines, mark, False), -runs[mark]))


def _longest_run(lines: list[str], mark: str) -> int:
    """How many lines in a row the mark splits, or 0 if it only stands in some cells."""
    split = [mark in line and len(split_line(line, mark)) > 1 for line in lines]
    if not any(split):
        return 0
    first = split.index(True)
    if first and (sum(split) < max(2, (len(lines) - first) / 2) or kind_of(lines[first].strip())):
        return 0  # One column, with a comma in some names or with decimal commas.
    return max(len(list(run)) for is_split, run in groupby(split) if is_split)


def _is_spaced(lines: list[str], is_csv: bool) -> bool:
    """Whether spaces separate columns. They do not in one column of `Ward 1`, `Ward 2`, ..."""
    body = [line for line in lines if has_values(split_line(line, " "))]
    if not body or not is_regular(body, " ") or all(kind_of(line.strip()) for line in body):
        return False
    rows, above = [split_line(line, " ") for line in body], lines.index(body[0]) - 1
    if above >= 0 and len(split_line(lines[above], " ")) != len(rows[0]):
        return False
    if len(body) < 0.8 * (len(lines) - above - 1):
        return False
    if sum(bool(kind_of(word)) for word in rows[0]) > 1 or any("  " in x.strip() for x in body):
        return True
    return not is_csv and len({row[0] for row in rows}) > 1
