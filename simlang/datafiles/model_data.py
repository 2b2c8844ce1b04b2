"""The columns that one model reads: their dates share an origin, and their rows must pair up."""

from __future__ import annotations

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from simlang.common.diagnostics import Diagnostic, SimlangError, warning
from simlang.datafiles.cells.times import DAY, Origin
from simlang.datafiles.columns import Column, read_column
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.midnight import midnight_warnings
from simlang.datafiles.options import Reading, option_text


@dataclass(frozen=True)
class Request:
    """A file, and the options that read it."""

    path: Path
    options: tuple[tuple[str, str | int], ...]

    @classmethod
    def of(cls, folder: Path, name: str, options: Mapping[str, str | int]) -> Request:
        """Find the file, whether or not its accents are composed, and with `\\` read as `/`."""
        forms = [name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))]
        paths = [folder / form for form in (*forms, name.replace("\\", "/"))]
        return cls(next(filter(os.path.exists, paths), paths[0]), tuple(sorted(options.items())))

    @cached_property
    def file(self) -> str:
        """The file's real path, which is the same however the model spells it."""
        return os.path.realpath(self.path) if os.path.exists(self.path) else str(self.path)

    def given(self, *names: str) -> tuple[str, ...]:
        return tuple(option_text(value) for name, value in self.options if name in names)


class ModelData:
    """The columns that a model or a scenario asks for, read together.

    For a scenario, `base` is the model's data, and `kept` the requests that it does not replace.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        base: ModelData | None = None,
        kept: Sequence[Request] = (),
    ) -> None:
        self._base, self._kept = base, kept
        self._files: dict[Path, DataFile] = base._files if base else {}
        self._results: dict[Request, Column | SimlangError] = {}
        for request in dict.fromkeys(requests):
            others = [other for other in (*kept, *requests) if other.file == request.file]
            also_read = [name for other in others for name in other.given("column")]
            try:
                reading = Reading(**{name: option_text(value) for name, value in request.options})
                file = self._files.setdefault(request.path, DataFile(request.path, pipes=False))
                self._results[request] = read_column(file, reading, also_read=also_read)
            except SimlangError as fault:
                self._results[request] = fault
        inherited = {r: base._results[r] for r in kept} if base else {}
        every = (inherited | self._results).items()
        self._columns = {request: column for request, column in every if isinstance(column, Column)}

    def read(self, request: Request) -> tuple[list[float], list[Diagnostic]]:
        column = self._results[request]
        if isinstance(column, SimlangError):
            raise column
        values = column.values
        if column.origin and (later := column.origin.seconds_after(self._origins[request.file])):
            values = [(round(value * column.unit, 6) + later) / column.unit for value in values]
        return values, [*column.warnings, *self._warnings[request]]

    @cached_property
    def _origins(self) -> dict[str, Origin]:
        """For each file, the earliest day that is read. A scenario keeps the model's origin for a
        file as long as it keeps any of the model's dates from it."""
        origins: dict[str, Origin] = {}
        for request, column in self._columns.items():
            if column.origin:
                first = origins.get(request.file, column.origin)
                origins[request.file] = Origin(min(first.day, column.origin.day), first.zone)
        if self._base:
            dated = (r for r in self._kept if r in self._columns and self._columns[r].origin)
            origins |= {request.file: self._base._origins[request.file] for request in dated}
        return origins

    @cached_property
    def _warnings(self) -> dict[Request, list[Diagnostic]]:
        found: dict[Request, list[Diagnostic]] = defaultdict(list)
        tables: dict[object, list[Request]] = defaultdict(list)
        for request, column in self._columns.items():
            tables[request.file, column.table.grid.sheet, request.given("where")].append(request)
            found[request] += self._date_warnings(request, column)
        for requests in tables.values():
            columns = [self._columns[request] for request in requests]
            for index, diagnostic in midnight_warnings(columns):
                # A scenario shows only the warnings of its own requests.
                about = requests[index] if requests[index] in self._results else requests[-1]
                found[about].append(diagnostic)
            for request, column in zip(requests, columns, strict=True):
                alike = (other for other in columns if other.tabulated == column.tabulated)
                found[request] += _unmatched_rows(column, next(alike))
        return found

    def _date_warnings(self, request: Request, column: Column) -> Iterator[Diagnostic]:
        if not column.origin:
            return
        origin = self._origins[request.file]
        first_file, first = next(iter(self._origins.items()))
        if later := origin.seconds_after(first):
            cause = (
                f"these dates count from {origin}, "
                f"but those of `{Path(first_file).name}` from {first}"
            )
            if origin.day == first.day:
                cause += ", in another time zone"
            remedy = f"to put both on one clock, add {later / column.unit:.15g} to these values"
            yield warning(None, cause, f"{remedy}, or keep the dates in one file")
        if (origin.zone is None) != (column.origin.zone is None):
            cause = "some of this file's dates have a time zone and some have none"
            remedy = "they are read as on one clock; write all of them in one way"
            yield warning(None, cause, remedy)
        span = (max(column.values) - min(column.values)) * column.unit
        if column.origin.seconds_after(origin) > max(span, 366 * DAY):
            cause = f"these dates begin on {column.origin}, but count from {origin}"
            yield warning(None, cause, "the dates of one file count from the earliest that is read")


def _unmatched_rows(column: Column, first: Column) -> Iterator[Diagnostic]:
    """Each column loses its own blank cells, so two columns of one table may fall out of step."""
    if unmatched := set(column.lines) ^ set(first.lines):
        line = min(unmatched)
        cause = f"this column and `{first.name}` are out of step from line {line} of the file"
        remedy = "each leaves out its own blanks; to pair them by index, fill or delete those rows"
        yield warning(None, cause, remedy)
