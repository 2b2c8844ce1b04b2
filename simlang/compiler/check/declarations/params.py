"""Checking params, and the values that scenarios give to them or to their parts."""

from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert, is_storable, refuse_special, whole
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.code.routines import dimensions
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, let, op, range_list
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, INT, NONE, NOTHING, RANGE, Type, a_type, list_of, shaped_by

_Shape = tuple[ir.Dimension, ...]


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
        assert node.value is not None
        kind = scope.named_type(node.type) if node.type else None
        if node.override and not kind:
            kind = _element_type(_param(scope, node, node.value, None, "value"))
        return _param(scope, node, node.override or node.value, kind, "value")

    return scope.once("type", name, compute)


def _element_type(param: ir.Param) -> Type:
    kind = param.value.type
    for _ in param.shape:
        kind = kind.element
    return kind


def _param(
    scope: Namespace, node: tree.Variable, written: tree.Expr, kind: Type | None, stem: str
) -> ir.Param:
    """The param with this value. `kind` is the type of one element of its shape, if it is known."""
    body = Checker(scope, "param", stem=stem)
    try:
        shape = dimensions(body, node.shape)
        require_valid(*(dimension.size for dimension in shape))
        if _is_table(scope, written):
            value = _table(scope, body, node, written, kind, shape)
        else:
            value = _with_shape(node, body.expr(written), kind, shape)
    finally:
        scope.note(node.name.id, body.problems)
    return ir.Param(place=node.name.place, name=node.name.id, shape=shape, value=value)


def _is_table(scope: Namespace, node: tree.Expr) -> bool:
    callee = node.callee if isinstance(node, tree.Call) else None
    return isinstance(callee, tree.Name) and callee.id == "table" and not scope.kind_of(callee.id)


def _table(
    scope: Namespace,
    body: Body,
    node: tree.Variable,
    call: tree.Expr,
    kind: Type | None,
    shape: _Shape,
) -> ir.Expr:
    assert isinstance(call, tree.Call)
    if kind is None:
        typed = "`: float` or `: RECORD`" if shape else "`: list[RECORD]`"
        cause = f"the type of `{node.name.id}` says how to read the table, and it has none"
        raise problem(node.name.place, cause, f"write {typed} before the `=`")
    return _typed(scope.read_table(body, call, kind, shape), _whole_type(kind, shape))


def _whole_type(element: Type, shape: _Shape) -> Type:
    return shaped_by(element, [dimension.index.type.enum for dimension in shape])


def _typed(value: ir.Expr, kind: Type) -> ir.Expr:
    """The same value, with the enums and the shape that the declaration gives it."""
    if isinstance(value, ir.Let):
        return value.model_copy(update={"type": kind, "body": _typed(value.body, kind)})
    if ir.is_op(value, "other_enum"):
        return value.model_copy(update={"args": (_typed(value.args[0], value.args[0].type),)})
    return value.model_copy(update={"type": kind})


def _with_shape(node: tree.Variable, value: ir.Expr, kind: Type | None, shape: _Shape) -> ir.Expr:
    """A value is that of each element, unless it is a list with an entry for each."""
    value = range_list(value) if value.type == RANGE else value
    refuse_special(value)
    if kind is None:
        is_whole = value.type.depth >= len(shape) and not any(d.index for d in node.shape)
    else:
        is_whole = value.type.depth == kind.depth + len(shape) and not ir.free_locals(value)
    if is_whole and shape:
        lists = kind
        for _ in shape:
            lists = lists and list_of(lists)
        value = _converted(node.name, value, lists)
        element = value.type
        for _ in shape:
            element = element.element
        return _typed(value, _whole_type(kind or element, shape))
    value = _converted(node.name, value, kind)
    for dimension in reversed(shape):
        indices = _counting(dimension.index, dimension.size)
        outer = _whole_type(value.type, (dimension,))
        value = ir.Reduce(
            place=value.place, type=outer, reducer="list", clauses=(indices,), element=value
        )
    return value


def _counting(variable: ir.Local, size: ir.Expr) -> ir.Clause:
    place = size.place
    numbers = op(place, "range", RANGE, constant(place, 0), size, constant(place, 1))
    return ir.Clause(variable=variable, iterable=numbers)


def _converted(name: tree.Name, value: ir.Expr, kind: Type | None) -> ir.Expr:
    what = f"param `{name.id}`"
    if kind is not None and kind == INT and not kind.enum:
        value = whole(value, what, "give a whole number, or declare it with a decimal point: `1.0`")
    elif kind:
        value = convert(value, kind, what)
    inner = value.type
    while inner.is_sequence:
        inner = inner.element
    if inner == NOTHING:
        remedy = f"declare it: `param {name.id}: list[float] = []`"
        raise problem(value.place, "an empty list does not show its type", remedy)
    if inner == NONE:
        remedy = f"declare it: `param {name.id}: ENUM = None`"
        raise problem(value.place, "`None` does not show which enum is meant", remedy)
    if not is_storable(inner) or inner.kind == "ticket":
        remedy = "a param is a number, a bool, a record or a list of them; use `state` for this"
        raise problem(name.place, f"a param cannot be {a_type(value.type)}", remedy)
    return _typed(value, kind) if kind else value


# Scenarios. There a param's own name stands for its value as declared.


def new_value(scope: Namespace, name: tree.Name, written: tree.Expr) -> ir.Expr:
    node, declared = scope.declaration(name, tree.Variable), check_param(scope, name)
    value = _param(scope, node, written, _element_type(declared), "new").value
    return _reading_once(name, declared.value.type, value)


def new_part(
    scope: Namespace, target: tree.Expr, written: tree.Expr, before: ir.Expr | None, number: int
) -> ir.Expr:
    """The whole param with one part changed. `before` is what earlier lines have made of it."""
    name = tree.root(target)
    assert isinstance(name, tree.Name)
    body = Checker(scope, "param", stem=f"part{number}")
    try:
        part, value = body.expr(target), body.expr(written)
        require_valid(part, value)
        param = ir.root(part)
        if not isinstance(param, ir.Global):
            remedy = "set the whole distribution, as in `exponential(mean=5)`"
            raise problem(target.place, "this is worked out, so it cannot be set", remedy)
        what = f"`{ir.source_of(target.place)}`"
        is_count = part.type == INT and not part.type.enum
        value = whole(value, what) if is_count else convert(value, part.type, what)
    finally:
        scope.note(name.id, body.problems)
    steps = []
    while isinstance(part, ir.Item | ir.Field):
        steps.append(part)
        part = part.base
    return _replaced(body, before or param, steps[::-1], value)


def _replaced(
    body: Body, original: ir.Expr, steps: list[ir.Item | ir.Field], value: ir.Expr
) -> ir.Expr:
    """A copy of a record or a list, with the value at the end of a path into it."""
    if not steps:
        return value
    step, held, place = steps[0], body.temporary(original), steps[0].place
    if isinstance(step, ir.Field):
        new = _replaced(body, step.model_copy(update={"base": held}), steps[1:], value)
        fields = (
            new
            if f.name == step.name
            else ir.Field(place=place, type=f.type, base=held, name=f.name)
            for f in body.scope.record(held.type).fields
        )
        return let([(held, original)], op(place, "record", held.type, *fields))
    index, each = body.temporary(step.index), body.temporary(step.index)
    old, new = body.temporary(step), body.temporary(step)
    kept = ir.Item(place=place, type=step.type, base=held, index=each)
    element = op(place, "if", step.type, op(place, "==", BOOL, each, index), new, kept)
    clauses = (_counting(each, op(place, "len", INT, held)),)
    copy = ir.Reduce(place=place, type=held.type, reducer="list", clauses=clauses, element=element)
    found = step.model_copy(update={"base": held, "index": index})  # This checks the index.
    changed = _replaced(body, old, steps[1:], value)
    return let([(held, original), (index, step.index), (old, found), (new, changed)], copy)


def _reading_once(name: tree.Name, kind: Type, value: ir.Expr) -> ir.Expr:
    """So that the declared value is not worked out again for each element of the new one."""
    declared = ir.Local(place=name.place, type=kind, name="declared'")

    def replaced(node: Any) -> Any:
        if isinstance(node, ir.Global) and node.name == name.id:
            return declared.model_copy(update={"place": node.place})
        return ir.with_children(node, replaced)

    if not kind.item or all(each.name != name.id for each in ir.find(ir.Global, value)):
        return value
    return let([(declared, ir.Global(place=name.place, type=kind, name=name.id))], replaced(value))
