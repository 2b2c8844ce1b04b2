"""Checking the declarations of params, state and statistics."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert, number, refuse_special, typed, whole
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.code.routines import dimensions
from simlang.compiler.check.declarations import options
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import invalid
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT, NOTHING, RANGE, Type, a_type, list_of, shaped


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
        return check_param(scope, name).value.type
    kind = _declared_type(scope, node) or check_variable(scope, name).type
    return shaped(Type("output", kind) if node.kind == "output" else kind, len(node.shape))


def _declared_type(scope: Namespace, node: tree.Variable) -> Type | None:
    """The type of an element, if it does not depend on the declaration's value."""
    if node.kind in ("tally", "timeavg"):
        return scope.once("fields", node.name, lambda: options.statistic_type(node))
    if node.kind == "resource":
        return scope.once("fields", node.name, lambda: options.resource_type(node))
    return {"counter": INT, "continuous": FLOAT}.get(node.kind)


def example_indices(shape: list[tree.Dimension]) -> str:
    """Such as `[i, j]`, for advice."""
    return f"[{', '.join('ijklmn'[: len(shape)])}]" if shape else ""


def check_params_in_order(scope: Namespace) -> None:
    """Check each param after those it uses, so that a long chain takes no deep recursion."""
    params = {name: scope.declared[name] for name in scope.names_of("param")}
    uses = {
        name: [word for word in tree.words(vars(node)["value"]) if word in params]
        for name, node in params.items()
    }
    with suppress(CycleError):  # It is reported where the first of them is declared.
        for name in TopologicalSorter(uses).static_order():
            with suppress(Problem):
                check_param(scope, params[name].name)


def check_param(scope: Namespace, name: tree.Name) -> ir.Param:
    node = scope.declaration(name, tree.Variable)

    def compute() -> ir.Param:
        kind = scope.named_type(node.type) if node.type else None
        return ir.Param(place=node.name.place, name=name.id, value=param_value(scope, node, kind))

    return scope.once("type", name, compute)


def param_value(scope: Namespace, node: tree.Variable, kind: Type | None) -> ir.Expr:
    assert node.value is not None
    # A scenario's value may have the declared one written out inside it.
    body = Checker(scope, "param", stem="value" if scope.declared[node.name.id] is node else "new")
    value = body.expr(node.value)
    scope.note(node.name.id, body.problems)
    refuse_special(value)
    what = f"param `{node.name.id}`"
    if kind == INT:
        value = whole(value, what, "to allow fractions, declare it with a decimal point: `1.0`")
    elif kind:
        value = convert(value, kind, what)
    inner = value.type
    while inner.kind == "list":
        inner = inner.element
    if inner == NOTHING:
        remedy = f"declare it: `param {node.name.id}: list[float] = []`"
        raise problem(value.place, "an empty list does not show its type", remedy)
    if not inner.is_value or inner.kind == "ticket":
        remedy = "a param is a number, a bool, a record or a list of them; use `state` for this"
        raise problem(node.name.place, f"a param cannot be {a_type(value.type)}", remedy)
    return value


def check_variable(scope: Namespace, name: tree.Name) -> ir.Variable:
    node = scope.declaration(name, tree.Variable)

    def compute() -> ir.Variable:
        with checking(scope, name.id, node.kind) as body:
            shape = dimensions(body, node.shape)
            variable = partial(ir.Variable, place=node.name.place, name=name.id, shape=shape)
            if node.kind == "resource":
                kind = _declared_type(scope, node) or INT
                resource = options.resource_options(body, node)
                return variable(kind="resource", type=kind, resource=resource)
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
    if value and not node.type:
        refuse_special(value)
    kind = scope.named_type(node.type) if node.type else value.type if value else INT
    if kind.kind == "shape" or (value and value.type.kind == "heap"):
        remedy = f"copy it element by element: `state {name.id}[i in n] = other[i]`"
        raise problem(name.place, f"state cannot start as a copy of {a_type(kind)}", remedy)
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
    return number(value, "an output").type, value
