"""Checking the declarations of params, state and statistics."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert, number, refuse_special, typed
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.code.routines import dimensions
from simlang.compiler.check.declarations import entities, options, params
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import invalid, range_list
from simlang.compiler.syntax import tree
from simlang.compiler.types import (
    FLOAT,
    INT,
    NONE,
    NOTHING,
    RANGE,
    EnumTag,
    Type,
    a_type,
    list_of,
    shaped_by,
)


@contextmanager
def checking(scope: Namespace, name: str, kind: str) -> Iterator[Body]:
    """A body for the expressions in a declaration, whose problems count against that name."""
    body = Checker(scope, kind)
    try:
        yield body
    finally:
        scope.note(name, body.problems)


def type_of(scope: Namespace, name: tree.Name) -> Type:
    """The type of the whole variable, shape included."""
    node = scope.declaration(name, tree.Variable)
    if node.kind == "param":
        return params.check_param(scope, name).value.type
    kind = _declared_type(scope, node) or check_variable(scope, name).type
    return shaped_by(Type("output", kind) if node.kind == "output" else kind, enums_of(scope, node))


def enums_of(scope: Namespace, node: tree.Variable | tree.Routine) -> list[EnumTag | None]:
    """For each dimension of a shape, the enum whose members index it, if there is one."""
    enums = (scope.enum_of(dimension.size) for dimension in node.shape)
    return [scope.member_type(enum).enum if enum else None for enum in enums]


def _declared_type(scope: Namespace, node: tree.Variable) -> Type | None:
    """The type of an element, if it does not depend on the declaration's value."""
    if node.kind in ("tally", "timeavg"):
        return scope.once("fields", node.name, lambda: options.statistic_type(node))
    if node.kind == "resource":
        return scope.once("fields", node.name, lambda: options.resource_type(node))
    if node.kind in ("store", "container"):
        return scope.once("fields", node.name, lambda: entities.holder_type(scope, node))
    return {"counter": INT, "continuous": FLOAT}.get(node.kind)


def example_indices(shape: list[tree.Dimension]) -> str:
    """Such as `[i, j]`, for advice."""
    return f"[{', '.join('ijklmn'[: len(shape)])}]" if shape else ""


def check_variable(scope: Namespace, name: tree.Name) -> ir.Variable:
    node = scope.declaration(name, tree.Variable)

    def compute() -> ir.Variable:
        with checking(scope, name.id, node.kind) as body:
            shape = dimensions(body, node.shape)
            variable = partial(ir.Variable, place=node.name.place, name=name.id, shape=shape)
            if node.kind == "resource":
                kind = _declared_type(scope, node) or INT
                resource = options.resource_options(body, node)
                bins = options.bin_edges(Checker(scope, "param", problems=body.problems), node)
                return variable(kind="resource", type=kind, resource=resource, bins=bins)
            if node.kind in ("store", "container"):
                return variable(**entities.holder(body, node, _declared_type(scope, node) or INT))
            if node.kind == "timetable":
                return variable(**entities.timetable(body, node))
            if node.kind == "continuous":
                value = typed(body, node.value, FLOAT, "its value") if node.value else None
                bounds = options.bounds(body, node)
                return variable(kind="state", type=FLOAT, value=value, bounds=bounds)
            value = body.expr(node.value) if node.value else None
            kind, value = (_state if node.kind == "state" else _statistic)(scope, node, value)
            bins = options.bin_edges(Checker(scope, "param", problems=body.problems), node)
            keyword: Any = node.kind
            return variable(kind=keyword, type=kind, value=value, bins=bins)

    return scope.once("type", name, compute)


def _state(
    scope: Namespace, node: tree.Variable, value: ir.Expr | None
) -> tuple[Type, ir.Expr | None]:
    name = node.name
    if value and value.type == RANGE:
        kind = scope.named_type(node.type) if node.type else list_of(INT)
        if kind == list_of(INT):
            return kind, value
        value = range_list(value)
    if value and not node.type:
        refuse_special(value)
    kind = scope.named_type(node.type) if node.type else value.type if value else INT
    if kind.kind == "shape" or (value and value.type.kind == "heap"):
        remedy = f"copy it element by element: `state {name.id}[i in n] = other[i]`"
        raise problem(name.place, f"state cannot start as a copy of {a_type(kind)}", remedy)
    if NONE in (kind, kind.item):
        example = "list[ENUM] = [None]" if kind.item else "ENUM = None"
        remedy = f"declare it: `state {name.id}: {example}`"
        raise problem(name.place, "`None` does not show which enum is meant", remedy)
    if kind == list_of(NOTHING):
        remedy = f"declare it: `state {name.id}: list[float]`"
        raise problem(name.place, "an empty list does not show its type", remedy)
    if kind.item and not kind.item.is_value:
        remedy = f"give it a shape: `state {name.id}[n]: list[float]`"
        raise problem(name.place, f"state cannot be {a_type(kind)}", remedy)
    if value is None or (kind.is_container and value.type == list_of(NOTHING)):
        return kind, None
    if node.shape and not node.type and kind.is_container and not any(d.index for d in node.shape):
        raise problem(
            value.place,
            f"this would give each element of `{name.id}` a copy of the whole list",
            f"for one value each, write `state {name.id}[i in n] = xs[i]`; "
            f"for a list each, declare the type: `: {kind}`",
        )
    if kind.kind == "heap":
        raise problem(value.place, "a heap starts empty", "fill it in `start:` with `push`")
    try:
        return kind, convert(value, kind, f"the value of `{name.id}`")
    except Problem as found:
        # The declared type stands, so that the variable's uses are still checked.
        scope.note(name.id, [found.diagnostic] if found.diagnostic else [])
        return kind, invalid(value.place)


def _statistic(
    scope: Namespace, node: tree.Variable, value: ir.Expr | None
) -> tuple[Type, ir.Expr | None]:
    name, kind = node.name, node.kind
    if node.options and kind not in ("tally", "timeavg"):
        remedy = "remove them; quantiles and bins belong to a `tally` or a `timeavg`"
        raise problem(node.options[0].value.place, f"`{kind}` takes no options", remedy)
    if kind in ("tally", "counter"):
        if value:
            use = f"{name.id}.record(x)" if kind == "tally" else f"{name.id} += 1"
            remedy = f"write `{kind} {name.id}` alone, and `{use}` in an event"
            raise problem(value.place, f"a {kind} takes no value", remedy)
        return _declared_type(scope, node) or INT, None
    if value is None:
        remedy = f"write `{kind} {name.id} = EXPRESSION`"
        raise problem(name.place, f"the {kind} `{name.id}` needs an expression", remedy)
    require_valid(value)
    if kind == "timeavg":
        return _declared_type(scope, node) or FLOAT, convert(value, FLOAT, "a timeavg")
    value = number(value, "an output")
    return value.type, value
