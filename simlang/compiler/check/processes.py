"""Checking resources, and the calls and statements with which a process waits."""

from __future__ import annotations

import math

from simlang.compiler import ir
from simlang.compiler.check import arguments, expressions
from simlang.compiler.check.conversions import condition, convert, refuse_special, whole
from simlang.compiler.check.scope import (
    Body,
    Parameter,
    constant,
    invalid,
    op,
    problem,
    require_valid,
)
from simlang.compiler.ir.code import is_infinite, source_of
from simlang.compiler.ir.entities import ENTITIES, RESOURCE
from simlang.compiler.ir.operations import WaitingOperation
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, Type, a_type
from simlang.portable.runtime.places import Place, name_list

_WORDS = {"discipline": ("fifo", "lifo"), "preempt": ("no", "resume", "restart")}
_UNLIMITED = 10**18


def _options(node: tree.Variable) -> dict[str, tree.Expr]:
    nothing = invalid(node.name.place)
    names = ("capacity", "queue_limit", "discipline", "preempt")
    parameters = [Parameter(name, None, nothing, name != "capacity") for name in names]
    given: arguments.Given = [(option.name, invalid(option.value.place)) for option in node.options]
    positions = arguments.match(node.name.place, "resource", parameters, given, _FORM)
    return {names[i]: option.value for i, option in zip(positions, node.options, strict=True)}


_FORM = "resource NAME(capacity=1, queue_limit=inf, discipline=fifo, preempt=no)"


def resource_type(node: tree.Variable) -> Type:
    limit = _options(node).get("queue_limit")
    unlimited = limit is None or (isinstance(limit, tree.Name) and limit.id == "inf")
    return Type("resource", has_queue_limit=not unlimited)


def resource_options(body: Body, node: tree.Variable) -> ir.ResourceOptions:
    options, place = _options(node), node.name.place
    if node.value:
        remedy = f"write `resource {node.name.id}(capacity={source_of(node.value.place)})`"
        raise problem(node.value.place, "a resource takes no value", remedy)
    words = {}
    for option, choices in _WORDS.items():
        word = options.get(option, tree.Name(place, choices[0]))
        if not isinstance(word, tree.Name) or word.id not in choices:
            cause = f"`{option}` cannot be `{source_of(word.place)}`"
            raise problem(word.place, cause, f"write {name_list(choices, 'or')}, without quotes")
        words[option] = word.id
    capacity = expressions.expr(body, options.get("capacity", tree.Literal(place, 1)))
    limit = expressions.expr(body, options.get("queue_limit", tree.Literal(place, math.inf)))
    return ir.ResourceOptions.model_validate(
        {
            "capacity": as_capacity(capacity),
            "queue_limit": convert(limit, FLOAT, "the limit"),
            **words,
        }
    )


def as_capacity(value: ir.Expr) -> ir.Expr:
    if is_infinite(value):
        return constant(value.place, _UNLIMITED)
    return whole(value, "a capacity")


def wait(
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

    def build(args: tuple[ir.Expr, ...]) -> ir.Expr:
        return op(place, operation.name, operation.result, *subject, *args)

    if not any(parameter.is_condition for parameter in operation.parameters):
        return arguments.bind(body, place, operation.word, parameters, given, build)
    # A condition is evaluated again and again, so no argument may move into a temporary.
    values = [parameter.default or invalid(place) for parameter in parameters]
    for position, (_, value) in zip(positions, given, strict=True):
        values[position], parameter = value, operation.parameters[position]
        if not parameter.is_condition:
            values[position] = convert(value, parameter.type, f"the {parameter.name}")
    pairs = zip(operation.parameters, values, strict=True)
    return build(tuple(condition(value) if p.is_condition else value for p, value in pairs))


def request(body: Body, node: tree.Expr) -> ir.Expr:
    """What follows `with`."""
    subject, given = node, arguments.Given()
    if isinstance(node, tree.Call):
        subject, given = node.callee, arguments.evaluate(body, node.arguments)
    if isinstance(subject, tree.Attribute) and subject.name.id in ("request", RESOURCE.request):
        remedy = f"write `with {source_of(subject.base.place)}:`, with any arguments after the name"
        raise problem(subject.name.place, "`with` takes the resource itself", remedy)
    resource = expressions.expr(body, subject)
    require_valid(resource)
    entity = ENTITIES.get(resource.type.kind)
    if not entity or not entity.request:
        remedy = "declare one: `resource NAME(capacity=1)`"
        if resource.type.kind == "shape":
            remedy = f"pick one: `{source_of(subject.place)}[i]`"
        else:
            refuse_special(resource)
        cause = f"`with` needs a resource, but this is {a_type(resource.type)}"
        raise problem(subject.place, cause, remedy)
    return wait(body, entity.methods[entity.request], [resource], given, node.place)
