"""The values of `--vary`."""

import itertools
import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any

from simlang.common.diagnostics import UsageError, misuse
from simlang.portable.script.literals import QUOTED_NAME

MOST_SYSTEMS = 10_000


def too_many_systems() -> UsageError:
    return misuse(f"a study cannot have more than {MOST_SYSTEMS:,} systems", "use a coarser grid")


def varied_values(name: str, given: Iterable[Any] | str) -> list[Any]:
    if not isinstance(given, Iterable):
        raise misuse(f"`{name}` cannot vary over {given!r}", "give a list of values")
    if isinstance(given, str):
        given = [value for piece in _pieces(given) for value in _expand(name, piece)]
    values = list(itertools.islice(given, MOST_SYSTEMS + 1))
    if not values:
        raise misuse(f"`{name}` has no values to vary over", "give at least one")
    return values


def _pieces(text: str) -> list[str]:
    """Split at the commas that are outside all brackets and quotes. An apostrophe is no quote."""
    pieces, depth = [""], 0
    for word in re.findall(rf"(?<!\w){QUOTED_NAME}(?!\w)|.", text, re.DOTALL):
        depth += (word in ("(", "[")) - (word in (")", "]"))
        if word == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += word
    return [piece.strip() for piece in pieces]


def _expand(name: str, piece: str) -> list[str]:
    """FIRST:LAST:STEP includes LAST. Decimal arithmetic keeps 0.1:0.3:0.1 from missing it."""
    if piece and (":" not in piece or re.search(r"""[(\["']""", piece)):
        return [piece]
    remedy = "write a list such as 20,40,60, or a range FIRST:LAST:STEP such as 60:100:20"
    if re.search(r"[^\W\d]{2}", piece):
        remedy += "; put a name that has a colon in quotes"
    try:
        first, last, step = map(Decimal, piece.split(":") + ["1"] * (piece.count(":") == 1))
        steps = (last - first) / step
        if not (steps.is_finite() and step.is_finite()):
            raise InvalidOperation
    except (ValueError, ArithmeticError):
        raise misuse(f"cannot read `{piece}` in the values of `{name}`", remedy) from None
    if steps < 0:
        raise misuse(
            f"the range `{piece}` of `{name}` is empty", "its step leads away from its end"
        )
    if steps >= MOST_SYSTEMS:
        raise too_many_systems()
    return [f"{(first + i * step).normalize():f}" for i in range(int(steps) + 1)]
