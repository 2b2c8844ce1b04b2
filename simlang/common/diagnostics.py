"""Errors and warnings, as data."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from simlang.portable.runtime.constants import SettingError
from simlang.portable.runtime.places import Place, import_chain, render_message


@dataclass(frozen=True)
class Diagnostic:
    """A cause, the place it points to, and the lines of advice that follow it."""

    severity: Literal["error", "warning"]
    message: str
    place: Place | None = None
    notes: tuple[str, ...] = ()
    _origin: Place | None = None  # For a place in another file, where the model reads that file.

    def __str__(self) -> str:
        return render_message(self.severity, self.message, self.place, self.notes)


def error(place: Place | None, message: str, *notes: str) -> Diagnostic:
    return Diagnostic("error", message, place, notes)


def warning(place: Place | None, message: str, *notes: str) -> Diagnostic:
    return Diagnostic("warning", message, place, notes)


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def in_source_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Sorted by place, each one once, even if several instances of a file have it."""
    distinct: dict[Diagnostic, Diagnostic] = {}
    for found in sorted(diagnostics, key=_position):
        key = found
        if found.place and found.place.imported_at:
            key = replace(key, place=replace(found.place, imported_at=None))
        if found._origin and found._origin.imported_at:
            key = replace(key, _origin=None)
        distinct.setdefault(key, found)
    return list(distinct.values())


def _position(found: Diagnostic) -> list[tuple[str, int, int]]:
    """A place in an imported file comes where the file is imported."""
    places = [*reversed(import_chain(found.place)), found.place] if found.place else []
    return [(place.file, place.line, place.column) for place in places]


class SimlangError(Exception):
    """A faulty model, setting or run. `diagnostics` holds everything that was found."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class UsageError(SimlangError):
    """The model is sound, but it was asked for something that makes no sense."""


def failure(cause: str, *remedies: str) -> SimlangError:
    """An error that has no place in a file."""
    return SimlangError(error(None, cause, *remedies))


def misuse(cause: str, *remedies: str) -> UsageError:
    return UsageError(error(None, cause, *remedies))


@contextmanager
def as_usage_error() -> Iterator[None]:
    """Turn the complaint of portable code about a setting into a diagnostic."""
    try:
        yield
    except SettingError as problem:
        raise misuse(*problem.args) from None


class SimlangWarning(UserWarning):
    """Something in a model or its results that is probably not what was meant."""
