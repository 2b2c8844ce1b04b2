"""A row as lines of a table, as CSV cells and as JSON. None of them needs to see the next row."""

import math
import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from simlang.portable.runtime.places import display_width, printable_text
from simlang.views.trace import words
from simlang.views.trace.rows import Excerpt, Record, Row, Step, Ticket, Value

_HEADINGS = ("clock", "event", "changes", "draws", "pending")
_CLOCK_WIDTH = 10
_SHARES = (0.26, 0.27, 0.2, 0.27)
_GAP = "  "
_NARROWEST_TABLE, _NARROWEST_LIST = 100, 40
_WORDS = re.compile(r" *[^ (]*(?:\(\)|\()? *")


class Table:
    """Rows as a table of fixed columns. What does not fit goes on in the next line."""

    def __init__(self, width: int) -> None:
        room = width - _CLOCK_WIDTH - len(_GAP) * len(_SHARES)
        self._widths = [_CLOCK_WIDTH, *(int(room * share) for share in _SHARES)]

    def heading(self) -> str:
        return self._join([[h, "-" * w] for h, w in zip(_HEADINGS, self._widths, strict=True)])

    def lines(self, row: Row) -> str:
        number = words.rounded
        outcome = [f"  {line}" for line in words.outcome_lines(row, number)]
        cells = [
            [words.step_text(row.step, number), *outcome],
            words.change_lines(row, number),
            words.draw_lines(row, number),
            words.pending_lines(row, number),
        ]
        wrapped = [
            [part for line in cell for part in _wrap(printable_text(line), width)]
            for cell, width in zip(cells, self._widths[1:], strict=True)
        ]
        return self._join([[number(row.time)], *wrapped])

    def _join(self, cells: list[list[str]]) -> str:
        lines = []
        for texts in zip_longest(*cells, fillvalue=""):
            line, end = "", 0
            for text, width in zip(texts, self._widths, strict=True):
                line, end = (line + text).rstrip() + _GAP, end + width + len(_GAP)
                line += " " * (end - display_width(line))
            lines.append(line.rstrip())
        return "\n".join(lines)


class Listing:
    """For a terminal too narrow for the table: each part of a row is under the last."""

    def __init__(self, width: int) -> None:
        self._width = max(width, _NARROWEST_LIST)

    def heading(self) -> str:
        rules = "-" * _CLOCK_WIDTH + _GAP + "-" * (self._width - _CLOCK_WIDTH - len(_GAP))
        return f"{'clock':{_CLOCK_WIDTH}}{_GAP}event\n{rules}"

    def lines(self, row: Row) -> str:
        number, margin = words.rounded, " " * (_CLOCK_WIDTH + len(_GAP))
        step = [words.step_text(row.step, number), *words.outcome_lines(row, number)]
        lines = self._flow(f"{number(row.time):{_CLOCK_WIDTH}}{_GAP}", step)
        parts = (words.change_lines, words.draw_lines, words.pending_lines)
        for heading, part in zip(_HEADINGS[2:], parts, strict=True):
            lines += self._flow(f"{margin}  {heading:9}", part(row, number))
        return "\n".join(lines)

    def _flow(self, lead: str, items: list[str]) -> list[str]:
        """As many items to a line as fit whole."""
        room, lines = self._width - len(lead), list[str]()
        for item in map(printable_text, items):
            if lines and display_width(f"{lines[-1]}; {item}") <= room:
                lines[-1] += f"; {item}"
            else:
                lines += _wrap(item, room)
        return [(" " * len(lead) if i else lead) + line.rstrip() for i, line in enumerate(lines)]


def layout_for(width: int) -> Table | Listing:
    return Table(width) if width >= _NARROWEST_TABLE else Listing(width)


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
    parts = (words.outcome_lines, words.change_lines, words.draw_lines, words.pending_lines)
    texts = [words.step_text(step, number), *("; ".join(part(row, number)) for part in parts)]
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
        case Record():
            return _named(value.fields)
        case Ticket():
            return {"ticket": value.holds}
        case Excerpt():
            return {"length": value.length, "items": [_plain(item) for item in value.items]}
        case float() if not math.isfinite(value):
            return str(value) if math.isinf(value) else None
    return value
