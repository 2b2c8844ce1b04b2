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
    source_of,
)
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, TICKET, Type, a_type
from simlang.portable.runtime.places import Place, name_list

FUNCTIONS = ("hold", "wait_until", "interrupt")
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
    """One whose queue can be full has the name "limited"."""
    limit = _options(node).get("queue_limit")
    unlimited = limit is None or (isinstance(limit, tree.Name) and limit.id == "inf")
    return Type("resource", name="" if unlimited else "limited")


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


def is_infinite(value: ir.Expr) -> bool:
    return isinstance(value, ir.Const) and value.value == math.inf


def call(body: Body, name: str, node: tree.Call) -> ir.Expr:
    given = arguments.evaluate(body, node.arguments)
    if name == "hold":
        parameters, result = [Parameter("delay", FLOAT)], NOTHING
    elif name == "interrupt":
        parameters, result = [Parameter("ticket", TICKET)], NOTHING
    else:
        # The condition is evaluated again and again, so it must stay an expression.
        parameters = [Parameter("condition", None), _timeout(node.place)]
        positions = arguments.match(node.place, name, parameters, given)
        values = {position: value for position, (_, value) in zip(positions, given, strict=True)}
        timeout = convert(values.get(1, constant(node.place, math.inf)), FLOAT, "the timeout")
        return op(node.place, name, BOOL, condition(values[0]), timeout)
    return arguments.bind(
        body, node.place, name, parameters, given, lambda args: op(node.place, name, result, *args)
    )


def _timeout(place: Place) -> Parameter:
    return Parameter("timeout", FLOAT, constant(place, math.inf))


def method(
    body: Body, resource: ir.Expr, name: str, given: arguments.Given, place: Place
) -> ir.Expr:
    """`acquire` or `release`."""
    parameters, result = [Parameter("units", INT, constant(place, 1))], NOTHING
    if name == "acquire":
        parameters += [Parameter("priority", FLOAT, constant(place, 0.0)), _timeout(place)]
        result = BOOL

    def build(args: tuple[ir.Expr, ...]) -> ir.Expr:
        return op(place, name, result, resource, *args)

    form = "units=1, priority=0, timeout=inf" if name == "acquire" else "units=1"
    arguments.match(place, name, parameters, given, f"{name}({form})")
    return arguments.bind(body, place, name, parameters, given, build)


def request(body: Body, node: tree.Expr) -> ir.Expr:
    """What follows `with`."""
    subject, given = node, arguments.Given()
    if isinstance(node, tree.Call):
        subject, given = node.callee, arguments.evaluate(body, node.arguments)
    if isinstance(subject, tree.Attribute) and subject.name.id in ("request", "acquire"):
        remedy = f"write `with {source_of(subject.base.place)}:`, with any arguments after the name"
        raise problem(subject.name.place, "`with` takes the resource itself", remedy)
    resource = expressions.expr(body, subject)
    require_valid(resource)
    if resource.type.kind != "resource":
        remedy = "declare one: `resource NAME(capacity=1)`"
        if resource.type.kind == "shape":
            remedy = f"pick one: `{source_of(subject.place)}[i]`"
        else:
            refuse_special(resource)
        cause = f"`with` needs a resource, but this is {a_type(resource.type)}"
        raise problem(subject.place, cause, remedy)
    return method(body, resource, "acquire", given, node.place)


def why_it_can_fail(acquire: ir.Expr) -> str | None:
    acquire = ir.result_of(acquire)
    if not isinstance(acquire, ir.Op) or acquire.name != "acquire":
        return None
    if not is_infinite(acquire.args[3]):
        return "it has a timeout"
    return "the resource has a queue limit" if acquire.args[0].type.name else None
