"""Numbers, with a decimal point or a decimal comma, and with their thousands grouped."""

import math
import re
import unicodedata
from collections.abc import Iterable

from simlang.datafiles.cells.grid import Cells, Stored, shown

_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PLAIN_WITH_COMMA = re.compile(r"[-+]?[0-9]+(?:,[0-9]+)?")
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_PATTERNS = {
    name: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[{group} '’])[0-9]{{3}}"
        rf"(?:(?P=group)[0-9]{{3}})*)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for name, (mark, group) in _MARKS.items()
}
_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#nv",
    "nan",
    "null",
    "none",
    "nat",
    "<na>",
    "-",
    "–",
    "—",
    ".",
    "?",
}
# A spreadsheet's error values, in any language, and the ##### of a cell that it could not show.
ERROR_VALUE = r"#[¡¿]?[^\W\d][\w/]*[!?]|#[^\W\d]/[^\W\d]|#NV|#{3,}|Err:\d{3}"
_ERROR_VALUE = re.compile(ERROR_VALUE)


def is_missing(text: str) -> bool:
    if len(text) < 5 and text.lower() in _MISSING:
        return True
    return is_error_value(text)


def is_error_value(text: str) -> bool:
    return text[:1] in "#E" and bool(_ERROR_VALUE.fullmatch(text))


def plain_characters(text: str) -> str:
    """Full-width digits, no-break spaces and the typographic minus, as ASCII."""
    if text.isascii() or any(unicodedata.category(c) == "No" for c in text):
        return text  # Normalising 10² would make it 102.
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def is_number(text: str) -> bool:
    text = plain_characters(text)
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def _value(text: str, convention: str) -> float | None:
    if isinstance(text, Stored):
        return float(text)
    found = _PATTERNS[convention].fullmatch(plain_characters(text))
    if not found:
        return None
    digits = found[0].replace(found["group"], "") if found["group"] else found[0]
    return float(digits.replace(",", "."))


def rough_number(text: str) -> float:
    """The number in whichever convention can read it, or NaN."""
    return next((x for name in _MARKS if (x := _value(text, name)) is not None), math.nan)


def _evidence(texts: Iterable[str]) -> dict[str, int]:
    """For each convention, the first cell that only it can read."""
    first: dict[str, int] = {}
    for index, text in enumerate(texts):
        able = [name for name in _MARKS if _value(text, name) is not None]
        if len(able) == 1:
            first.setdefault(able[0], index)
    return first


def _convention(cells: Cells) -> str:
    """The decimal mark that the column proves, or else the rest of the file."""
    texts, grid = cells.texts, cells.grid
    own = _evidence(texts)
    if len(own) == 2:
        (one, first), (other, second) = own.items()
        cause = (
            f"{shown(texts[second])} has a decimal {other}, but {shown(texts[first])} "
            f"on {grid.line_list([cells.rows[first]])} has a decimal {one}"
        )
        raise cells.fault(second, cause, "write all the numbers in one way")
    if own:
        return next(iter(own))
    doubtful = next(
        (i for i, t in enumerate(texts) if _value(t, "point") != _value(t, "comma")), -1
    )
    if doubtful < 0:
        return "point"
    text = texts[doubtful]
    around = _evidence(cell for row in grid.rows[:1000] for cell in row)
    if len(around) == 1:
        return next(iter(around))
    readings = " or ".join(f"{_value(text, name):.15g}" for name in _MARKS)
    remedy = "say which mark is the decimal one: `--decimal point` or `--decimal comma`"
    if "," in text or grid.separator == ";" or around:
        raise cells.fault(doubtful, f"{shown(text)} is ambiguous: it may be {readings}", remedy)
    if any(other.isdigit() and len(other) == 3 for other in texts):
        cause = f"{shown(text)} is read with a decimal point, but the point may mark thousands"
        cells.warn(doubtful, cause, remedy)
    return "point"


def _have_plain_points(texts: list[str], decimal: str | None) -> bool:
    """Whether Python's `float` is sure to read them all as they are meant."""
    if all(isinstance(text, Stored) for text in texts):
        return True
    if decimal == "comma" or not all_plain(texts):
        return False
    return bool(decimal) or any("." in text and _value(text, "comma") is None for text in texts)


def _have_plain_commas(texts: list[str], decimal: str | None) -> bool:
    if decimal == "point" or not all(map(_PLAIN_WITH_COMMA.fullmatch, texts)):
        return False
    return bool(decimal) or any("," in text and _value(text, "point") is None for text in texts)


def read_numbers(cells: Cells, decimal: str | None) -> list[float]:
    """The numbers in cells that have all passed `is_number`."""
    texts = cells.texts
    if all(map(str.isdecimal, texts)) or _have_plain_points(texts, decimal):
        values = list(map(float, texts))  # Speed: most long files are this plain.
    elif _have_plain_commas(texts, decimal):
        values = [float(text.replace(",", ".")) for text in texts]
    else:
        convention, values = decimal or _convention(cells), []
        for index, text in enumerate(texts):
            if (value := _value(text, convention)) is None:
                cause = f"{shown(text)} is not a number with a decimal {convention}"
                raise cells.fault(index, cause, "correct the cell, or change `--decimal`")
            values.append(value)
    if not all(map(math.isfinite, values)):
        index = list(map(math.isfinite, values)).index(False)
        raise cells.fault(index, f"{shown(texts[index])} is too large", "correct the cell")
    return values


def all_plain(texts: list[str]) -> bool:
    return all(map(_PLAIN.fullmatch, texts))
