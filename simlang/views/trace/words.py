"""The parts of a row as text. `number` says how to write a float, and `time` a time."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from simlang.portable.runtime.clock_text import clock_parts, clock_reading
from simlang.views.trace.rows import (
    Distribution,
    Draw,
    Due,
    Excerpt,
    Member,
    Record,
    Row,
    Step,
    Ticket,
    Value,
    Wait,
)

T = TypeVar("T")
Number = Callable[[float], str]


def exact(x: float) -> str:
    return repr(x).removesuffix(".0") if x == x else "undefined"


def rounded(x: float) -> str:
    """Six digits, or for a large number enough to keep three decimals."""
    if 1000 <= abs(x) < 1e12:
        return f"{x:.3f}".rstrip("0").removesuffix(".")
    return f"{x:.6g}" if x == x else "undefined"


class Clock(NamedTuple):
    """How a table writes times. Without a `unit` they are numbers."""

    unit: str = ""
    start_date: str = ""

    def parts(self, time: float) -> tuple[str, str, str]:
        return clock_parts(time, self.unit, self.start_date) if self.unit else ("", "", "")

    def text(self, time: float, now: float) -> str:
        """A time as it is seen from `now`. One on the same day is only a time of day."""
        weekday, time_of_day, period = self.parts(time)
        if not weekday:
            return rounded(time)
        today, _, this_period = self.parts(now)
        if (weekday, period) == (today, this_period):
            return time_of_day
        return clock_reading(time, self.unit, self.start_date)


def value_text(value: Value, number: Number) -> str:
    match value:
        case Member():
            return str(value.name)
        case Distribution():
            return value.call.format(*(value_text(x, number) for x in value.parameters))
        case Record():
            return f"{value.name}({_arguments(value.fields, number)})"
        case Ticket():
            return f"<{value.holds or 'nothing pending'}>"
        case Excerpt():
            return f"[{', '.join(_lines(value, lambda item: value_text(item, number)))}]"
        case float():
            return number(value)
    return str(value)


def _arguments(arguments: Mapping[str, Value], number: Number) -> str:
    return ", ".join(f"{name}={value_text(value, number)}" for name, value in arguments.items())


def _lines(excerpt: Excerpt[T], text: Callable[[T], str]) -> list[str]:
    more = [f"... {excerpt.omitted} more"] if excerpt.omitted else []
    return [*map(text, excerpt.items), *more]


def step_text(step: Step, number: Number) -> str:
    arguments = f"({_arguments(step.arguments, number)})" if step.arguments else ""
    return f"{step.subject}{arguments} {step.action}".rstrip()


def due_text(due: Due, number: Number, time: Number) -> str:
    return f"{step_text(due.step, number)} at {time(due.time)}"


def wait_text(wait: Wait, time: Number) -> str:
    until = "" if wait.until is None else time(wait.until)
    timeout = until and f", timeout at {until}"
    amount = "" if wait.amount is None else f"{rounded(wait.amount)} "
    return {
        "hold": f"holds until {until}",
        "resource": f"waits for {wait.subject}{timeout}",
        "put": f"waits to put {amount}in {wait.subject}{timeout}",
        "get": f"waits to get {amount}from {wait.subject}{timeout}",
        "passive": f"is passive{timeout}",
        "condition": f"waits until {wait.subject}{timeout}",
        "displaced": f"waits to get {wait.subject} back",
        "ready": "is about to resume",
        "ended": "ends",
        "cancelled": "is cancelled",
    }[wait.state]


def _draw_text(draw: Draw, number: Number) -> str:
    call = f"{draw.source}({_arguments(draw.arguments, number)})"
    return call if draw.value is None else f"{call} = {value_text(draw.value, number)}"


def outcome_lines(row: Row, time: Number) -> list[str]:
    """What a step did to others, and where it left its process."""
    ending = ["fails"] if row.failed else [wait_text(row.wait, time)] if row.wait else []
    return [*_lines(row.notes, str), *ending]


def change_lines(row: Row, number: Number) -> list[str]:
    return [
        *_lines(row.changes, lambda pair: f"{pair[0]} = {value_text(pair[1], number)}"),
        *_lines(row.recorded, lambda pair: f"{pair[0]} records {number(pair[1])}"),
        *(f"{name}: {number(value)}" for name, value in row.metrics.items()),
    ]


def draw_lines(row: Row, number: Number) -> list[str]:
    return _lines(row.draws, lambda draw: _draw_text(draw, number))


def pending_lines(row: Row, number: Number, time: Number) -> list[str]:
    return _lines(row.pending, lambda due: due_text(due, number, time))
