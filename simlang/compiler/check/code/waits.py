"""Checking the calls of waiting operations."""

from functools import partial

from simlang.compiler import ir
from simlang.compiler.check.code import arguments
from simlang.compiler.check.code.conversions import condition, convert
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import constant, invalid, op
from simlang.compiler.ir.operations import WaitingOperation
from simlang.portable.runtime.places import Place


def call(
    body: Body,
    operation: WaitingOperation,
    subject: list[ir.Expr],
    given: arguments.Given,
    place: Place,
) -> ir.Expr:
    """A call of a waiting operation. `subject` holds the entity, if it is a method."""
    parameters = [
        Parameter(p.name, p.type, None if p.default is None else constant(place, p.default))
        for p in operation.parameters
    ]
    positions = arguments.match(place, operation.word, parameters, given, operation.form)
    build = partial(op, place, operation.name, operation.result, *subject)
    if not any(parameter.is_condition for parameter in operation.parameters):
        return arguments.bind(body, place, operation.word, parameters, given, build)
    # A condition is evaluated again and again, so no argument may move into a temporary.
    values = [parameter.default or invalid(place) for parameter in parameters]
    for position, (_, value) in zip(positions, given, strict=True):
        values[position], parameter = value, operation.parameters[position]
        if not parameter.is_condition:
            values[position] = convert(value, parameter.type, f"the {parameter.name}")
    pairs = zip(operation.parameters, values, strict=True)
    return build(*(condition(value) if p.is_condition else value for p, value in pairs))
