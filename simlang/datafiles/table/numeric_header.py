"""How sure it is that a row of numbers holds names, such as hours, years or pandas' 0, 1, 2."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from simlang.datafiles.cells.grid import Grid, matching_key
from simlang.datafiles.cells.times import has_values, kind_of, rough_value
from simlang.datafiles.options import Position

# Points of evidence. A likely header is taken and announced; a possible one is only announced.
POSSIBLE, LIKELY, CERTAIN = 2, 3, 5
_SAMPLE = 200  # The rows below that it is compared with.


def header_evidence(grid: Grid, row: int, wanted: Sequence[str]) -> int:
    """Points for each way in which the row is like a header. `wanted` are the names asked for."""
    cells = grid.rows[row]
    below = [other for other in grid.rows[row + 1 : row + _SAMPLE] if has_values(other)]
    columns = [i for i, cell in enumerate(cells) if kind_of(cell)]
    # A lone 0.0 is how pandas writes a value, but a row of 0.0, 1.0, 2.0 may still be names.
    names = [re.sub(r"[.,]0$", "", cells[i]) if len(cells) > 1 else cells[i] for i in columns]
    ragged = grid.separator == " " and any(len(other) != len(cells) for other in below)
    if not below or not names or ragged or grid.file.lower().endswith(".dst"):
        return 0
    if len(set(names)) < len(names):
        return 0
    under = [[other[i] for other in below if i < len(other) and other[i]] for i in columns]
    values = list(map(rough_value, names))
    from_zero = names == [str(i) for i in range(len(names))]
    years = all(name.isdecimal() and 1900 <= float(name) <= 2100 for name in names)
    other_kind = _mostly(list(map(_is_other_kind, names, under)))
    apart = _mostly(list(map(_stands_apart, names, under, columns)))

    points = int(from_zero or years)
    if len(names) > 2 and _steps_evenly(values):
        points += 3 if len(names) > 4 else 2
        spaced = ([rough_value(other[i]) for i in columns if i < len(other)] for other in below)
        if not (apart or other_kind) and _mostly(list(map(_steps_evenly, spaced))):
            points -= 2
    elif len(names) > 1 and (from_zero or years):
        points += min(len(names) - 1, 2)
    if other_kind:
        points += CERTAIN if len(names) > 2 else LIKELY
    elif apart:
        points += 3 if len(names) > 4 else 2 if len(names) > 1 or years else 1
    if not cells[0] and len(below) > 1 and all(other[0] for other in below):
        points += 2  # The empty corner above a column of row labels.
    return points + max((_asked_for(name, cells) for name in wanted), default=0)


def _asked_for(name: str, cells: list[str]) -> int:
    if matching_key(name) not in map(matching_key, cells):
        return 0
    if not (name.isdecimal() and 1 <= float(name) <= len(cells)):
        return LIKELY
    return int(not isinstance(name, Position))


def _mostly(flags: list[bool]) -> bool:
    return sum(flags) >= 2 / 3 * len(flags)


def _steps_evenly(values: list[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(values)]
    return bool(steps) and all(step > 0 and math.isclose(step, steps[0]) for step in steps)


def _is_other_kind(name: str, under: list[str]) -> bool:
    """Whether it is a time or a date above numbers, or the reverse. A duration may be a bare 0."""
    kinds = Counter(filter(None, map(kind_of, under))).most_common(1)
    if not kinds or (name, kinds[0][0]) == ("0", "duration"):
        return False
    return (kind_of(name) == "number") != (kinds[0][0] == "number")


def _stands_apart(name: str, under: list[str], column: int) -> bool:
    """Whether it is a whole number above fractions or text, or is far from the values below it."""
    value, others = rough_value(name), [x for x in map(rough_value, under) if math.isfinite(x)]
    if not others or _is_other_kind(name, under):
        return bool(under)
    if len(others) < 2:
        return False
    low, high = min(others), max(others)
    if len(others) > 2 and not low - 2 * (high - low) <= value <= high + 2 * (high - low):
        return low < high
    if column == 0 and sorted(others) == others and value <= low:
        return False  # A column of times may well begin at 0.
    fractions = sum(x % 1 != 0 for x in others)
    lone_zero = value == 0 < low and len(others) >= 10
    return name.isdecimal() and (lone_zero or fractions >= 0.85 * len(others))
