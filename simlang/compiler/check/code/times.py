"""The names that `time_unit` defines: the units, `weekday` and `time_of_day`."""

from datetime import date

from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.ir.time_units import UNIT_WORDS, length_of
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT
from simlang.portable.runtime.clock_text import SECONDS_IN_UNIT
from simlang.portable.runtime.places import Place


def _time_unit(body: Body, word: str, place: Place) -> ir.TimeUnit:
    if body.scope.time_unit is None:
        cause = f"`{word}` has no meaning until the model says what 1 on its clock is"
        raise problem(place, cause, "add a line such as `time_unit minutes` at the top")
    return body.scope.time_unit


def unit(body: Body, name: tree.Name) -> ir.Expr:
    length = length_of(name.id, _time_unit(body, name.id, name.place).name)
    return ir.Const(place=name.place, type=FLOAT, value=length, name=name.id)


def calendar_function(body: Body, name: str, place: Place) -> ir.Expr:
    clock = _time_unit(body, f"{name}()", place)
    arguments: list[ir.Expr] = [
        op(place, "now", FLOAT),
        constant(place, float(SECONDS_IN_UNIT[clock.name])),
    ]
    if name == "time_of_day":
        return op(place, name, FLOAT, *arguments)
    first_day = date.fromisoformat(clock.start).weekday() if clock.start else 0
    return op(place, name, INT, *arguments, constant(place, first_day))


def scaled(place: Place, operator: str, left: ir.Expr, right: ir.Expr) -> ir.Expr | None:
    """A product with a unit, or a quotient by one, with a single rounding.

    On a clock in days `hours` is not exactly 1/24, so `7 * hours` is worked out as `7 / 24`. It
    then equals what `time_of_day()` gives at 7:00.
    """
    if operator == "*" and _length(left) and not _length(right):
        left, right = right, left
    if operator not in ("*", "/") or not (length := _length(right)):
        return None
    if length < 1:
        operator, length = "/" if operator == "*" else "*", float(round(1 / length))
    if isinstance(left, ir.Const):
        amount = float(left.value)
        return constant(place, amount * length if operator == "*" else amount / length)
    return op(place, operator, FLOAT, left, constant(right.place, length))


def _length(value: ir.Expr) -> float:
    is_unit = isinstance(value, ir.Const) and value.type == FLOAT and value.name in UNIT_WORDS
    return float(value.value) if is_unit and isinstance(value, ir.Const) else 0.0
