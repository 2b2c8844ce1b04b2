"""The parts of a row as text. `number` says how to write a float."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from simlang.views.trace.rows import Draw, Due, Excerpt, Record, Row, Step, Ticket, Value, Wait

T = TypeVar("T")
Number = Callable[[float], str]


def exact(x: float) -> str:
    return repr(x).removesuffix(".0") if x == x else "undefined"


def rounded(x: float) -> str:
    """Six digits, or for a large number enough to keep three decimals."""
    if 1000 <= abs(x) < 1e12:
        return f"{x:.3f}".rstrip("0").removesuffix(".")
    return f"{x:.6g}" if x == x else "undefined"


def value_text(value: Value, number: Number) -> str:
    match value:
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


def due_text(due: Due, number: Number = rounded) -> str:
    return f"{step_text(due.step, number)} at {number(due.time)}"


def wait_text(wait: Wait, number: Number) -> str:
    until = "" if wait.until is None else number(wait.until)
    timeout = until and f", timeout at {until}"
    return {
        "hold": f"holds until {until}",
        "resource": f"waits for {wait.subject}{timeout}",
        "condition": f"waits until {wait.subject}{timeout}",
        "displaced": f"waits to get {wait.subject} back",
        "ready": "is about to resume",
        "ended": "ends",
        "cancelled": "is cancelled",
    }[wait.state]


def _draw_text(draw: Draw, number: Number) -> str:
    call = f"{draw.source}({_arguments(draw.arguments, number)})"
    return call if draw.value is None else f"{call} = {value_text(draw.value, number)}"


def outcome_lines(row: Row, number: Number) -> list[str]:
    """What a step did to others, and where it left its process."""
    ending = ["fails"] if row.failed else [wait_text(row.wait, number)] if row.wait else []
    return [*_lines(row.notes, str), *ending]


def change_lines(row: Row, number: Number) -> list[str]:
    return [
        *_lines(row.changes, lambda pair: f"{pair[0]} = {value_text(pair[1], number)}"),
        *_lines(row.recorded, lambda pair: f"{pair[0]} records {number(pair[1])}"),
        *(f"{name}: {number(value)}" for name, value in row.metrics.items()),
    ]


def draw_lines(row: Row, number: Number) -> list[str]:
    return _lines(row.draws, lambda draw: _draw_text(draw, number))


def pending_lines(row: Row, number: Number) -> list[str]:
    return _lines(row.pending, lambda due: due_text(due, number))
