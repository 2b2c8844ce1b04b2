"""Places in a model's source, and messages that point at them."""

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, slots=True)
class Place:
    """A stretch of one source line. Lines and columns count from 1.

    In an imported file it has the place of the import, which tells the file's instances apart.
    """

    file: str
    line: int
    column: int
    width: int
    text: str = ""
    imported_at: Self | None = None


def import_chain(place: Place) -> list[Place]:
    """The imports that lead to a place, from the innermost to that in the main file."""
    return [place.imported_at, *import_chain(place.imported_at)] if place.imported_at else []


def import_route(place: Place) -> str:
    """The lines of those imports, as in "3>12>". It is empty in the main file."""
    return "".join(f"{step.line}>" for step in reversed(import_chain(place)))


def import_notes(place: Place) -> list[str]:
    return [
        f"imported on line {at.line} of {at.file}: {at.text.partition('#')[0].strip()[:80]}"
        for at in import_chain(place)
    ]


def printable_text(text: str) -> str:
    """Replace control characters, which a terminal would obey, one for one."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def display_width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def quote_place(place: Place) -> list[str]:
    """The source line with carets under the place. A long line is cut to the part that matters."""
    text, start = place.text, place.column - 1
    if len(text) > 160:
        skipped = max(0, start - 60)
        tail = " ..." if len(text) > skipped + 120 else ""
        head = "... " if skipped else ""
        text, start = head + text[skipped : skipped + 120] + tail, start - skipped + len(head)
    before = printable_text(text[:start].replace("\t", "    "))
    marked = printable_text(text[start : start + place.width])
    after = printable_text(text[start + place.width :])
    number = f"{place.line:>5}"
    carets = " " * display_width(before) + "^" * max(1, display_width(marked))
    return [f"{number} | {before}{marked}{after}".rstrip(), f"{' ' * len(number)} | {carets}"]


def render_message(severity: str, message: str, place: Place | None, notes: Iterable[str]) -> str:
    lines = [f"{severity}: {printable_text(message)}"]
    if place:
        lines[0] = f"{printable_text(place.file)}:{place.line}:{place.column}: {lines[0]}"
        lines += quote_place(place)
        notes = [*import_notes(place), *notes]  # Only with imports.
    return "\n".join(lines + [f"  {printable_text(note)}" for note in notes if note])


def closest_name(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `name` is most likely a slip for, if any is near enough."""
    folded = {candidate.lower(): candidate for candidate in candidates if candidate != name}
    close = difflib.get_close_matches(name.lower(), folded, n=1, cutoff=0.66)
    return folded[close[0]] if close else None


def did_you_mean(name: str, candidates: Iterable[str], otherwise: str) -> str:
    close = closest_name(name, candidates)
    return f"did you mean `{close}`?" if close else otherwise


def name_list(names: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `b` and `c`; a long list is cut short."""
    quoted = [f"`{name}`" for name in names]
    if len(quoted) > 12:
        quoted[10:] = [f"{len(quoted) - 10} more"]
    if len(quoted) < 2:
        return "".join(quoted) or "none"
    return f"{', '.join(quoted[:-1])} {conjunction} {quoted[-1]}"
