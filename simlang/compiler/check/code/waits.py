"""Checking the calls of waiting operations, and the request that follows `with`."""

from functools import partial

from simlang.compiler import ir
from simlang.compiler.check.code import arguments
from simlang.compiler.check.code.conversions import condition, convert, refuse_special
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import constant, invalid, op
from simlang.compiler.ir.entities import ENTITIES, RESOURCE
from simlang.compiler.ir.operations import WaitingOperation
from simlang.compiler.syntax import tree
from simlang.compiler.types import a_type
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


def request(body: Body, node: tree.Expr) -> ir.Expr:
    """What follows `with`."""
    subject, given = node, arguments.Given()
    if isinstance(node, tree.Call):
        subject, given = node.callee, arguments.evaluate(body, node.arguments)
    if isinstance(subject, tree.Attribute) and subject.name.id in ("request", RESOURCE.request):
        remedy = (
            f"write `with {ir.source_of(subject.base.place)}:`, with any arguments after the name"
        )
        raise problem(subject.name.place, "`with` takes the resource itself", remedy)
    resource = body.expr(subject)
    require_valid(resource)
    entity = ENTITIES.get(resource.type.kind)
    if not entity or not entity.request:
        remedy = "declare one: `resource NAME(capacity=1)`"
        if resource.type.kind == "shape":
            remedy = f"pick one: `{ir.source_of(subject.place)}[i]`"
        else:
            refuse_special(resource)
        cause = f"`with` needs a resource, but this is {a_type(resource.type)}"
        raise problem(subject.place, cause, remedy)
    return call(body, entity.methods[entity.request], [resource], given, node.place)
