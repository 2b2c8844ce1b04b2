"""From cells to values of a declared type. A blank cell gives None."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, Literal

from simlang.common.diagnostics import SimlangError
from simlang.datafiles.cells.difference import read_difference
from simlang.datafiles.cells.grid import Cells, Grid, shown
from simlang.datafiles.cells.numbers import all_plain, is_error_value, is_missing, read_numbers
from simlang.datafiles.cells.times import Kind, Origin, kind_of, read_dates, read_times
from simlang.datafiles.cells.values import common_kind, warn_of_disguised_times
from simlang.datafiles.options import MODEL_UNITS, Reading
from simlang.datafiles.typed.labels import Members
from simlang.datafiles.typed.rows import quoting_advice
from simlang.portable.runtime.places import Place, did_you_mean

# Makes a value of a cell's text or number, or raises `SimlangError`. Finding a place is slow.
Parser = Callable[[str | float, Callable[[], Place]], Any]
CellType = Literal["int", "float", "bool"] | Members | Parser

BOOLS = {
    **dict.fromkeys(("yes", "true", "1", "1.0", "1,0"), True),
    **dict.fromkeys(("no", "false", "0", "0.0", "0,0"), False),
}
CALL = re.compile(r"[^\W\d]\w*\(")  # The start of a distribution.
_INFINITY = re.compile(r"([-+]?)(?:inf(?:inity)?|∞)", re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}")


def is_blank(text: str) -> bool:
    """Whether a cell says that it has no value. A formula that failed says no such thing."""
    return is_missing(text) and not is_error_value(text) and text != "?"


@dataclass
class _Quantities:
    """The cells of a column that hold numbers or times, and their indices in it."""

    cells: Cells
    indices: Sequence[int]
    kind: Kind
    numbers: list[float] = field(default_factory=list)
    origin: Origin | None = None


@dataclass(frozen=True)
class Source:
    """Cells that are to become values of one type, less those of `subtracted` if it is given."""

    cells: Cells
    type: CellType
    subtracted: Cells | None = None


class Converter:
    """Converts the columns of one table. They are taken together, since dates share an origin.

    `settle_origin` is given the table's earliest day and unit, and says what its dates count from.
    """

    def __init__(
        self,
        reading: Reading,
        model_unit: str | None,
        settle_origin: Callable[[Origin, float], Origin],
    ) -> None:
        self._reading, self._settle_origin = reading, settle_origin
        self._unit = reading.unit or model_unit
        self._seconds = MODEL_UNITS[self._unit or "seconds"]

    def convert(self, sources: Sequence[Source]) -> list[list[Any]]:
        found = [self._quantities(source) for source in sources]
        every = [each for each in found if each]
        self._read_dates([each for each in every if each.kind == "date"])
        self._convert_times(every)
        return list(map(_values, sources, found))

    def _quantities(self, source: Source) -> _Quantities | None:
        """Read the numbers, and the times as seconds. Dates wait for the other columns."""
        if source.type == "bool" or isinstance(source.type, Members):
            return None
        indices = _quantity_indices(source.cells, source.type)
        if source.subtracted:
            indices = sorted({*indices} & {*_quantity_indices(source.subtracted, source.type)})
        if not indices:
            return None
        cells, reading = source.cells.only(indices), self._reading
        if source.subtracted:
            lengths = read_difference(cells, source.subtracted.only(indices), reading)
            return _Quantities(cells, indices, lengths.kind, lengths.numbers)
        found = _Quantities(cells, indices, common_kind(cells))
        if found.kind == "number":
            found.numbers = read_numbers(cells, reading.decimal)
            if source.type == "float":
                warn_of_disguised_times(cells, found.numbers, _may_be_stamps(cells))
        elif found.kind != "date":
            found.numbers = read_times(cells, reading.clock, stamps=False)
        return found

    def _read_dates(self, columns: list[_Quantities]) -> None:
        """The dates of one file are read as one, so that any column settles day and month."""
        for grid in {id(each.cells.grid): each.cells.grid for each in columns}.values():
            own = [each for each in columns if each.cells.grid is grid]
            seconds, origin = read_dates(joined(grid, [x.cells for x in own]), self._reading.dates)
            remaining = iter(seconds)
            for each in own:
                each.numbers, each.origin = list(islice(remaining, len(each.indices))), origin
        if origins := [each.origin for each in columns if each.origin]:
            common = self._settle_origin(earliest(origins), self._seconds)
            for each, origin in zip(columns, origins, strict=True):
                later = origin.seconds_after(common)
                each.numbers = [seconds + later for seconds in each.numbers]

    def _convert_times(self, columns: list[_Quantities]) -> None:
        times = [each for each in columns if each.kind != "number"]
        if times and not self._unit:
            cause = f"times are read in seconds: this one is {times[0].numbers[0]:.15g}"
            times[0].cells.warn(0, cause, "state the model's unit, as with `time_unit minutes`")
        if columns and not times and self._reading.unit:
            cause = "plain numbers are not converted: a unit applies only to times such as 0:02:30"
            columns[0].cells.warn(0, cause, "leave out `--unit`, and scale the values in the model")
        for each in times:
            each.numbers = [seconds / self._seconds for seconds in each.numbers]


def _may_be_stamps(cells: Cells) -> bool:
    """Whether numbers have more decimals than a price, as a spreadsheet's dates with times do."""
    return any(re.fullmatch(r"\d{5}[.,]\d{3,}", text) for text in cells.texts[:100])


def earliest(origins: Sequence[Origin]) -> Origin:
    """The earliest of these days, on the clock of the first."""
    return Origin(min(origin.day for origin in origins), origins[0].zone)


def joined(grid: Grid, parts: Sequence[Cells]) -> Cells:
    return Cells(
        grid,
        [text for part in parts for text in part.texts],
        [row for part in parts for row in part.rows],
        [column for part in parts for column in part.columns],
    )


def _quantity_indices(cells: Cells, wanted: CellType) -> Sequence[int]:
    """The cells that hold a number or a time. Where one is wanted, other text is an error."""
    texts = cells.texts
    if all_plain(texts):
        return range(len(texts))
    others = {text for text in set(texts) if not kind_of(text)}
    if isinstance(wanted, str):
        wrong = {text for text in others if not is_blank(text)}
        wrong -= {text for text in wrong if wanted == "float" and _INFINITY.fullmatch(text)}
        if wrong:
            raise _no_number(
                cells, next(i for i, text in enumerate(texts) if text in wrong), wanted
            )
    return [i for i, text in enumerate(texts) if text not in others]


def _no_number(cells: Cells, index: int, wanted: str) -> SimlangError:
    text, remedy = cells.texts[index], "correct the cell; for names, declare an enum as the type"
    if is_error_value(text):
        remedy = "correct the formula that gave this error, or empty the cell"
    elif _INFINITY.fullmatch(text):
        remedy = "declare the type as `float`, which can be infinite"
    elif text.lower() in BOOLS:
        remedy = "declare the type as `bool`"
    elif CALL.match(text):
        remedy = "for a cell that holds a distribution, declare the type as `distribution`"
    elif re.search(r"\d", text):
        remedy = "a cell must hold just the number or the time, with no sign such as % or $"
    elif re.search(r"[^\W\d]", text) and index == 0 and any(map(kind_of, cells.texts[1:3])):
        remedy = "correct the cell; a table has one row of names, so delete a row of units"
    noun = "a whole number" if wanted == "int" else "a number, a time or a date"
    return cells.fault(index, f"{shown(text)} is not {noun}", remedy)


def _values(source: Source, found: _Quantities | None) -> list[Any]:
    cells, wanted = source.cells, source.type
    if isinstance(wanted, Members):
        return _by_text(cells, partial(_member, cells, wanted))
    if wanted == "bool":
        return _by_text(cells, partial(_bool, cells))
    numbers: list[Any] = found.numbers if found else []
    if found and wanted == "int":
        numbers = _whole_numbers(found, exact=not source.subtracted)
    if len(numbers) < len(cells.texts):
        known = dict(zip(found.indices if found else (), numbers, strict=True))
        numbers = list(map(known.get, range(len(cells.texts))))
        for index, text in enumerate(cells.texts if wanted == "float" else ()):
            if numbers[index] is None and (infinite := _INFINITY.fullmatch(text)):
                numbers[index] = -math.inf if infinite[1] == "-" else math.inf
    return numbers if isinstance(wanted, str) else _parsed(cells, numbers, wanted)


def _by_text(cells: Cells, convert: Callable[[str], Any]) -> list[Any]:
    values = {text: convert(text) for text in dict.fromkeys(cells.texts)}
    return [values[text] for text in cells.texts]


def _member(cells: Cells, members: Members, text: str) -> int | None:
    index = members.find(text) if text else None
    if index is None and not is_blank(text):
        raise members.unknown(cells, cells.texts.index(text))
    return index


def _bool(cells: Cells, text: str) -> bool | None:
    if text.lower() not in BOOLS and not is_blank(text):
        ways = "write `yes` or `no`, `true` or `false`, or `1` or `0`"
        remedy = did_you_mean(text[:20], ("yes", "no", "true", "false"), ways)
        raise cells.fault(cells.texts.index(text), f"{shown(text)} is not a bool", remedy)
    return BOOLS.get(text.lower())


def _whole_numbers(found: _Quantities, exact: bool) -> list[int]:
    """With `exact`, each number is that of its cell, whose digits a float may not hold."""
    cells, whole = found.cells, list(map(int, found.numbers))
    if whole == found.numbers and max(map(abs, whole)) < 2**53:
        return whole
    for index, (text, number) in enumerate(zip(cells.texts, found.numbers, strict=True)):
        if number % 1:
            value = "" if found.kind == "number" and exact else f": it gives {number:.15g}"
            remedy = "correct the cell, or declare the type as `float`"
            raise cells.fault(index, f"{shown(text)} is not a whole number{value}", remedy)
        if exact and _WHOLE.fullmatch(text):
            whole[index] = int(text)
        if abs(whole[index]) >= 2**63:
            remedy = "declare the type as `float`, or as an enum if the numbers are names"
            raise cells.fault(index, f"{shown(text)} is too large for an int", remedy)
    return whole


def _parsed(cells: Cells, numbers: list[float | None], parse: Parser) -> list[Any]:
    """Each distinct number or text is parsed once."""
    known: dict[str | float, Any] = {}
    contents = [t if x is None else x for t, x in zip(cells.texts, numbers, strict=True)]
    for content, row, column in zip(contents, cells.rows, cells.columns, strict=True):
        if content in known or (isinstance(content, str) and is_blank(content)):
            continue
        try:
            known[content] = parse(content, partial(cells.grid.place, row, column))
        except SimlangError as fault:
            [found, *_], advice = fault.diagnostics, quoting_advice(cells.grid, row, column)
            if advice or cells.grid.is_frame:
                notes = [advice] if advice else found.notes
                raise cells.grid.fault(row, column, found.message, *notes) from None
            raise
    return list(map(known.get, contents))
