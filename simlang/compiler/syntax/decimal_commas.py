"""Commas that may be meant as decimal marks, as in `0,5`."""

import re
from collections.abc import Sequence
from itertools import pairwise

from simlang.common.diagnostics import Diagnostic, warning
from simlang.portable.runtime.places import Place

_PAIR = re.compile(r"(?<![\w.])(?<!\d,)\d+,\d+(?![\d.]|,\d)")
_REACH = 40  # How many characters on each side of a place are searched.


def comma_notes(place: Place) -> list[str]:
    """Advice to add to an error, if there is such a comma at its place."""
    start = place.column - 1
    end = start + place.width
    for pair in _PAIR.finditer(place.text, max(0, start - _REACH), end + _REACH):
        if pair.start() <= end and pair.end() >= start:
            return [_advice(pair[0])]
    return []


def _advice(pair: str) -> str:
    return f"if `{pair}` is one number, write it with a point: `{pair.replace(',', '.')}`"


def doubtful_commas(items: Sequence[Place]) -> list[Diagnostic]:
    """Warn where some commas are followed by a space and others not, as in `[1,5, 2,5]`."""
    neighbours = list(pairwise(items))
    tight = [b for a, b in neighbours if (a.line, a.column + a.width + 1) == (b.line, b.column)]
    for after in tight if len(tight) < len(neighbours) else ():
        comma = after.column - 2
        for pair in _PAIR.finditer(after.text, max(0, comma - _REACH), comma + _REACH):
            if pair.start() < comma < pair.end():
                place = Place(after.file, after.line, pair.start() + 1, len(pair[0]), after.text)
                cause = f"`{pair[0]}` is read as two numbers"
                return [
                    warning(place, cause, _advice(pair[0]), "if not, put a space after the comma")
                ]
    return []
