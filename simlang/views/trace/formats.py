"""A row as lines of a table, as CSV cells and as JSON. None of them needs to see the next row."""

import math
import re
from collections.abc import Mapping
from functools import partial
from itertools import zip_longest
from typing import Any

from simlang.portable.runtime.places import display_width, printable_text
from simlang.views.trace import words
from simlang.views.trace.rows import Distribution, Excerpt, Member, Record, Row, Step, Ticket, Value
from simlang.views.trace.words import Clock, Number

_HEADINGS = ("event", "changes", "draws", "pending")
_CLOCK_WIDTH, _READING_WIDTH = 10, 12
_SHARES = (0.26, 0.27, 0.2, 0.27)
_GAP = "  "
_NARROWEST_TABLE, _NARROWEST_LIST = 100, 40
_WORDS = re.compile(r" *[^ (]*(?:\(\)|\()? *")


def _clock_columns(clock: Clock) -> dict[str, int]:
    """The heading and the width of each column that gives the time."""
    if not clock.unit:
        return {"clock": _CLOCK_WIDTH}
    return {"clock": _READING_WIDTH + 4 * (clock.unit == "seconds"), clock.unit: _CLOCK_WIDTH}


def _clock_cells(clock: Clock, time: float) -> list[list[str]]:
    """The date or the week stands under the reading. The number is what `--from` takes."""
    weekday, time_of_day, period = clock.parts(time)
    reading = [f"{weekday} {time_of_day}", *[period] * bool(period)]
    return [*[reading] * bool(clock.unit), [words.rounded(time)]]


def _detail_lines(row: Row, number: Number, time: Number) -> list[list[str]]:
    """The changes, the draws and the pending events."""
    changes, draws = words.change_lines(row, number), words.draw_lines(row, number)
    return [changes, draws, words.pending_lines(row, number, time)]


def _joined(cells: list[list[str]], widths: list[int]) -> str:
    lines = []
    for texts in zip_longest(*cells, fillvalue=""):
        line, end = "", 0
        for text, width in zip(texts, widths, strict=True):
            line, end = (line + text).rstrip() + _GAP, end + width + len(_GAP)
            line += " " * (end - display_width(line))
        lines.append(line.rstrip())
    return "\n".join(lines)


def _heading(columns: Mapping[str, int]) -> str:
    return _joined([[name, "-" * width] for name, width in columns.items()], [*columns.values()])


class Table:
    """Rows as a table of fixed columns. What does not fit goes on in the next line."""

    def __init__(self, width: int, clock: Clock) -> None:
        self._clock, times = clock, _clock_columns(clock)
        room = width - sum(times.values()) - len(_GAP) * (len(times) + len(_SHARES) - 1)
        self._widths = [int(room * share) for share in _SHARES]
        self._columns = times | dict(zip(_HEADINGS, self._widths, strict=True))

    def heading(self) -> str:
        return _heading(self._columns)

    def lines(self, row: Row) -> str:
        number, time = words.rounded, partial(self._clock.text, now=row.time)
        outcome = [f"  {line}" for line in words.outcome_lines(row, time)]
        cells = [[words.step_text(row.step, number), *outcome], *_detail_lines(row, number, time)]
        wrapped = [
            [part for line in cell for part in _wrap(printable_text(line), width)]
            for cell, width in zip(cells, self._widths, strict=True)
        ]
        return _joined([*_clock_cells(self._clock, row.time), *wrapped], [*self._columns.values()])


class Listing:
    """For a terminal too narrow for the table: each part of a row is under the last."""

    def __init__(self, width: int, clock: Clock) -> None:
        self._clock, margin = clock, _clock_columns(clock)["clock"]
        self._room = max(width, _NARROWEST_LIST) - margin - len(_GAP)
        self._columns = {"clock": margin, "event": self._room}

    def heading(self) -> str:
        return _heading(self._columns)

    def lines(self, row: Row) -> str:
        number, time = words.rounded, partial(self._clock.text, now=row.time)
        lines = self._flow("", [words.step_text(row.step, number), *words.outcome_lines(row, time)])
        for heading, part in zip(_HEADINGS[1:], _detail_lines(row, number, time), strict=True):
            lines += self._flow(f"  {heading:9}", part)
        times = [line for cell in _clock_cells(self._clock, row.time) for line in cell]
        return _joined([times, lines], [*self._columns.values()])

    def _flow(self, lead: str, items: list[str]) -> list[str]:
        """As many items to a line as fit whole."""
        room, lines = self._room - len(lead), list[str]()
        for item in map(printable_text, items):
            if lines and display_width(f"{lines[-1]}; {item}") <= room:
                lines[-1] += f"; {item}"
            else:
                lines += _wrap(item, room)
        return [(" " * len(lead) if i else lead) + line.rstrip() for i, line in enumerate(lines)]


def layout_for(width: int, clock: Clock) -> Table | Listing:
    narrowest = _NARROWEST_TABLE + _READING_WIDTH * bool(clock.unit)
    return Table(width, clock) if width >= narrowest else Listing(width, clock)


def _wrap(text: str, width: int) -> list[str]:
    """A word that is too long sticks out, since half a number would read as another number."""
    lines = [""]
    for word in _WORDS.findall(text):
        if lines[-1].strip() and display_width(lines[-1] + word.rstrip()) > width:
            lines.append("    ")
        lines[-1] += word
    return lines


CSV_HEADINGS = (
    *("row", "time", "kind", "name", "instance", "event"),
    *("outcome", "changes", "draws", "pending"),
)


def csv_cells(row: Row) -> list[Any]:
    step, number = row.step, words.exact
    parts = [words.outcome_lines(row, number), *_detail_lines(row, number, number)]
    texts = [words.step_text(step, number), *map("; ".join, parts)]
    name = printable_text(step.name)
    return [row.number, row.time, step.kind, name, step.instance, *map(printable_text, texts)]


def document(row: Row) -> dict[str, Any]:
    lists = ("changes", "recorded", "draws", "notes", "pending")
    wait = row.wait and {
        "state": row.wait.state,
        "for": row.wait.subject or None,
        "until": _plain(row.wait.until),
    }
    found = {
        "row": row.number,
        "time": row.time,
        **_step(row.step),
        "then": wait,
        "changes": _named(dict(row.changes.items)),
        "recorded": [{"tally": name, "value": _plain(x)} for name, x in row.recorded.items],
        "draws": [
            {"source": source, "arguments": _named(arguments), "value": _plain(value)}
            for source, arguments, value in row.draws.items
        ],
        "notes": row.notes.items,
        "pending": [{"time": time, **_step(step)} for time, step in row.pending.items],
        "omitted": {name: n for name in lists if (n := getattr(row, name).omitted)},
        "failed": row.failed,
    }
    return found | ({"metrics": _named(row.metrics)} if row.step.kind == "end" else {})


def _step(step: Step) -> dict[str, Any]:
    return {
        "kind": step.kind,
        "name": step.name,
        "instance": step.instance,
        "action": step.action or None,
        "arguments": _named(step.arguments),
    }


def _named(values: Mapping[str, Value]) -> dict[str, Any]:
    return {name: _plain(value) for name, value in values.items()}


def _plain(value: Value) -> Any:
    """Strict JSON has no infinity, and null already stands for what is undefined."""
    match value:
        case Member():
            return value.name
        case Distribution():
            return words.value_text(value, words.exact)
        case Record():
            return _named(value.fields)
        case Ticket():
            return {"ticket": value.holds}
        case Excerpt():
            return {"length": value.length, "items": [_plain(item) for item in value.items]}
        case float() if not math.isfinite(value):
            return str(value) if math.isinf(value) else None
    return value
