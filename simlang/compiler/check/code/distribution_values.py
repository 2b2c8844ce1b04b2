"""Taking a call of a family, or a number, as a distribution and not as a draw."""

from simlang.common.diagnostics import Diagnostic, error
from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.ir.distribution_values import ANY_FAMILY, CHOSEN, MAKE
from simlang.compiler.types import DISTRIBUTION, FLOAT, a_type
from simlang.portable.runtime.distribution_forms import (
    DERIVED_FORMS,
    DERIVED_STEP,
    DISTRIBUTION_FORMS,
)
from simlang.portable.runtime.places import Place

_NUMBERS = {(form.family, form.names): number for number, form in enumerate(DISTRIBUTION_FORMS)}
_ADDED = {form.family: (i + 1) * DERIVED_STEP for i, form in enumerate(DERIVED_FORMS)}
_OWN_SOURCE = "declare it as a `random`, and call that where a value is needed"


def as_distribution(value: ir.Expr, what: str) -> ir.Expr:
    """`what` names the thing that wants a distribution, for the message."""
    require_valid(value)
    converted = _converted(value, what)
    for draw in ir.find(ir.Draw, converted):
        raise Problem(frozen_draw(draw.place))
    if ir.is_op(converted, MAKE):
        return converted
    return op(value.place, CHOSEN, DISTRIBUTION, converted)


def frozen_draw(place: Place) -> Diagnostic:
    """The error for a draw in the middle of a distribution."""
    return error(
        place,
        "this would be drawn only once, when the distribution is made",
        "a `distribution` is one call of a built-in family, or a number; "
        f"for a sum, a mixture or the like, {_OWN_SOURCE}",
        "if one draw is what you mean, store it in a variable first",
    )


def _converted(value: ir.Expr, what: str) -> ir.Expr:
    match value:
        case _ if value.type == DISTRIBUTION:
            return value
        case ir.Draw():
            number, parameters = _form_of(value)
            return _made(value.place, number, parameters)
        case ir.Let():
            body = _converted(value.body, what)
            return value.model_copy(update={"type": DISTRIBUTION, "body": body})
        case ir.Op(name="widen") if value.type.is_number:
            return _converted(value.args[0], what)
        case ir.Op(name="if"):
            arms = (_converted(arm, what) for arm in value.args[1:])
            return op(value.place, "if", DISTRIBUTION, value.args[0], *arms)
        case ir.Const(value=int(number)) if value.type.is_number:
            return _made(value.place, 0, [constant(value.place, float(number))])
        case _ if value.type.is_number:
            widened = value if value.type == FLOAT else op(value.place, "widen", FLOAT, value)
            return _made(value.place, 0, [widened])
    cause = f"{what} must be a distribution, but this is {a_type(value.type)}"
    remedy = "write a call of a family, such as `exponential(mean=5)`, or a number for a constant"
    raise problem(value.place, cause, remedy)


def _made(place: Place, number: int, parameters: list[ir.Expr]) -> ir.Op:
    return op(place, MAKE, DISTRIBUTION, constant(place, number), *parameters)


def _form_of(draw: ir.Draw) -> tuple[int, list[ir.Expr]]:
    """The number of a call's form, and its parameters."""
    name = draw.distribution
    if name == ANY_FAMILY:
        cause = "this draws a number, where the distribution itself is wanted"
        raise problem(draw.place, cause, "remove the parentheses")
    if name in _ADDED:
        inner = draw.args[0]
        assert isinstance(inner, ir.Draw)
        if inner.distribution in _ADDED:
            cause = f"a `distribution` cannot hold `{inner.distribution}` inside `{name}`"
            raise problem(inner.place, cause, _OWN_SOURCE)
        number, parameters = _form_of(inner)
        return number + _ADDED[name], [*parameters, *draw.args[1:]]
    if (name, draw.names) not in _NUMBERS:
        cause = f"`{name}` cannot be a `distribution`, because its parameters are not all numbers"
        raise problem(draw.place, cause, _OWN_SOURCE)
    return _NUMBERS[name, draw.names], list(draw.args)
