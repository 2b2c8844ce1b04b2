"""Checking the declarations of params, state and statistics."""

from __future__ import annotations

from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any

from simlang.compiler import ir
from simlang.compiler.check import builtins, continuous, expressions, processes, statistics
from simlang.compiler.check.conversions import convert, number, refuse_special, whole
from simlang.compiler.check.scope import Body, Problem, constant, invalid, problem, require_valid
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT, NOTHING, RANGE, Type, a_type, list_of, shaped

if TYPE_CHECKING:
    from simlang.compiler.check.declarations import ModelScope

_MAX_DIMENSIONS = 6


def type_of(scope: ModelScope, name: tree.Name) -> Type:
    """The type of the whole variable, shape included."""
    node = scope.declared[name.id]
    assert isinstance(node, tree.Variable)
    if node.kind == "param":
        return check_param(scope, name).value.type
    kind = _declared_type(scope, node) or check_variable(scope, name).type
    return shaped(Type("output", kind) if node.kind == "output" else kind, len(node.shape))


def _declared_type(scope: ModelScope, node: tree.Variable) -> Type | None:
    """The type of an element, if it does not depend on the declaration's value."""
    if node.kind in ("tally", "timeavg"):
        return scope.once("fields", node.name, lambda: statistics.statistic_type(node))
    if node.kind == "resource":
        return scope.once("fields", node.name, lambda: processes.resource_type(node))
    return {"counter": INT, "continuous": FLOAT}.get(node.kind)


def dimensions(body: Body, nodes: list[tree.Dimension]) -> tuple[ir.Dimension, ...]:
    """Check a shape, and bring its indices into scope."""
    sizes: list[tuple[ir.Expr, tuple[str, ...]]] = []
    for node in nodes:
        labels = builtins.enum_members(body, node.size)
        size: ir.Expr = (
            constant(node.size.place, len(labels)) if labels else invalid(node.size.place)
        )
        with body.recovering():
            if len(sizes) == _MAX_DIMENSIONS:
                cause = f"a shape has at most {_MAX_DIMENSIONS} dimensions"
                raise problem(node.size.place, cause, "combine some of them into one index")
            if not labels:
                found = expressions.expr(body, node.size)
                if found.type.is_sequence:
                    raise problem(found.place, "a shape's size is a number", "write `len(xs)`")
                size = whole(found, "a shape's size")
        sizes.append((size, labels))
    return tuple(
        ir.Dimension(
            index=body.declare(node.index or tree.Name(size.place, f"i'{i}"), INT, "index"),
            size=size,
            labels=labels,
        )
        for i, (node, (size, labels)) in enumerate(zip(nodes, sizes, strict=True))
    )


def require_plain_constant(value: ir.Expr, what: str, scope: ModelScope) -> None:
    """Refuse all but params, literals and arithmetic on them."""
    for node in ir.walk(value):
        varies = isinstance(node, ir.Global) and scope.kind_of(node.name) != "param"
        clock = isinstance(node, ir.Op) and node.name in ("now", "elapsed")
        if varies or clock or isinstance(node, ir.Call | ir.Draw | ir.Schedule):
            remedy = "use numbers and params here, and give other values where they are needed"
            raise problem(value.place, f"{what} must be constant", remedy)


def check_params_in_order(scope: ModelScope) -> None:
    """Each after those it uses, so that a long chain of them takes no deep recursion."""
    params = {name: scope.declared[name] for name in scope.names_of("param")}
    uses = {
        name: [word for word in tree.words(vars(node)["value"]) if word in params]
        for name, node in params.items()
    }
    with suppress(CycleError):  # It is reported where the first of them is declared.
        for name in TopologicalSorter(uses).static_order():
            with suppress(Problem):
                check_param(scope, params[name].name)


def check_param(scope: ModelScope, name: tree.Name) -> ir.Param:
    node = scope.declared[name.id]
    assert isinstance(node, tree.Variable)

    def compute() -> ir.Param:
        assert node.value is not None
        kind = scope.named_type(node.type) if node.type else None
        return ir.Param(place=node.name.place, name=name.id, value=param_value(scope, node, kind))

    return scope.once("type", name, compute)


def param_value(scope: ModelScope, node: tree.Variable, kind: Type | None) -> ir.Expr:
    assert node.value is not None
    # A scenario's value may have the declared one written out inside it.
    body = Body(scope, "param", stem="value" if scope.declared[node.name.id] is node else "new")
    value = expressions.expr(body, node.value)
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


def check_variable(scope: ModelScope, name: tree.Name) -> ir.Variable:
    node = scope.declared[name.id]
    assert isinstance(node, tree.Variable)

    def compute() -> ir.Variable:
        body = Body(scope, node.kind)
        try:
            shape = dimensions(body, node.shape)
            if node.kind == "resource":
                return _resource(scope, body, node, shape)
            if node.kind == "continuous":
                return _continuous(body, node, shape)
            value = expressions.expr(body, node.value) if node.value else None
            kind, value = (_state if node.kind == "state" else _statistic)(scope, node, value)
            bins = statistics.bin_edges(Body(scope, "param", problems=body.problems), node)
        finally:
            scope.note(name.id, body.problems)
        keyword: Any = node.kind
        return ir.Variable(
            place=node.name.place,
            name=name.id,
            kind=keyword,
            type=kind,
            shape=shape,
            value=value,
            bins=bins,
        )

    return scope.once("type", name, compute)


def _resource(
    scope: ModelScope, body: Body, node: tree.Variable, shape: tuple[ir.Dimension, ...]
) -> ir.Variable:
    return ir.Variable(
        place=node.name.place,
        name=node.name.id,
        kind="resource",
        type=_declared_type(scope, node) or INT,
        shape=shape,
        resource=processes.resource_options(body, node),
    )


def _continuous(body: Body, node: tree.Variable, shape: tuple[ir.Dimension, ...]) -> ir.Variable:
    value = expressions.typed(body, node.value, FLOAT, "its value") if node.value else None
    return ir.Variable(
        place=node.name.place,
        name=node.name.id,
        kind="state",
        type=FLOAT,
        shape=shape,
        value=value,
        bounds=continuous.bounds(body, node),
    )


def _state(
    scope: ModelScope, node: tree.Variable, value: ir.Expr | None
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
    scope: ModelScope, node: tree.Variable, value: ir.Expr | None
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
