"""Checking a model's records and routines: their fields, parameters and results."""

from collections.abc import Iterable
from contextlib import suppress

from simlang.compiler import ir
from simlang.compiler.check.code import routines
from simlang.compiler.check.code.conversions import is_storable, typed
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.scopes import names
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import RENAME, Problem, a_kind, problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import invalid
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.nesting import most_levels, too_deep
from simlang.compiler.types import INVALID, NONE, NOTHING, Type, a_type, widest

_LARGEST_RECORD = 1000  # Counting the fields of the records in it, which are copied with it.


def check_record(scope: Namespace, name: tree.Name) -> ir.Record:
    node = scope.declaration(name, tree.Record)

    def compute() -> ir.Record:
        fields = tuple(
            ir.RecordField(
                place=f.name.place,
                name=p.name,
                type=p.type,
                default=p.default,
                header=str(f.header.value) if f.header else "",
            )
            for f, p in zip(node.fields, _parameters(scope, node, node.fields), strict=True)
            if p.type
        )
        _measure(scope, node.name, fields)
        scope.records[name.id] = ir.Record(place=node.name.place, name=name.id, fields=fields)
        return scope.records[name.id]

    return scope.once("type", name, compute)


def _measure(scope: Namespace, name: tree.Name, fields: Iterable[ir.RecordField]) -> None:
    """Refuse a record that is nested too deeply, or is too large to copy."""
    kinds = [field.type for field in fields]
    if INVALID in kinds or any(k.name and k.name not in scope.extents for k in kinds):
        return  # A part of it is faulty, and has been reported.
    parts = [scope.extents.get(kind.name, (0, 1)) for kind in kinds]
    depth, size = 1 + max(depth for depth, _ in parts), sum(size for _, size in parts)
    scope.extents[name.id] = depth, size
    remedy = "keep the parts in a list or a shape, and store their indices"
    if depth > most_levels():
        raise Problem(too_deep(name.place, "records", depth, remedy))
    if size > _LARGEST_RECORD:
        cause = f"`{name.id}` has {size:,} fields in all, and a record may have {_LARGEST_RECORD:,}"
        raise problem(name.place, cause, remedy)


def _parameters(scope: Namespace, owner: tree.Named, fields: list[tree.Field]) -> list[Parameter]:
    """A record's fields or a routine's parameters. A faulty one has the invalid type."""
    # A default is written out in each call, among the caller's own temporaries.
    body = Checker(scope, "param", stem=f"default'{owner.name.id}")
    found, taken = list[Parameter](), set[str]()
    for field in fields:
        default = invalid(field.name.place) if field.default else None
        parameter = Parameter(field.name.id, INVALID, default)
        with body.recovering():
            parameter = _field(scope, body, owner, field, taken)
        found.append(parameter)
        taken.add(parameter.name)
    scope.note(owner.name.id, body.problems)
    return found


def _field(
    scope: Namespace, body: Body, owner: tree.Named, field: tree.Field, taken: set[str]
) -> Parameter:
    name = field.name
    if name.id in taken:
        raise problem(name.place, f"`{name.id}` is declared twice here", RENAME)
    if field.type is None:
        raise problem(name.place, f"`{name.id}` needs a type", f"write `{name.id}: float`, say")
    kind = scope.named_type(field.type)
    if field.header and owner.kind != "record":
        remedy = "remove it; only a record's field is read from a column"
        raise problem(field.header.place, "an argument has no `from`", remedy)
    if not is_storable(kind) and owner.kind in ("record", *ir.SCHEDULED):
        remedy = "keep the heap in `state`, with a shape if there are several, and use an index"
        what = "a field" if owner.kind == "record" else f"{a_kind(owner.kind)}'s argument"
        raise problem(field.type.place, f"{what} cannot be {a_type(kind)}", remedy)
    default = typed(body, field.default, kind, "the default") if field.default else None
    if default:
        require_valid(default)
        _require_constant(scope, default)
    return Parameter(name.id, kind, default, field.keyword_only)


def _require_constant(scope: Namespace, default: ir.Expr) -> None:
    """Refuse all but params, literals and arithmetic on them."""
    for node in ir.walk(default):
        varies = isinstance(node, ir.Global) and scope.kind_of(node.name) != "param"
        calls = isinstance(node, ir.Call | ir.Draw | ir.Schedule)
        if varies or calls or ir.is_op(node, *names.CLOCKS):
            remedy = "use numbers and params here, and give other values where they are needed"
            raise problem(default.place, "a default must be constant", remedy)


def parameters_of(scope: Namespace, name: tree.Name) -> list[Parameter]:
    node = scope.declaration(name, tree.Routine)
    return scope.once("parameters", name, lambda: _parameters(scope, node, node.parameters))


def result_of(scope: Namespace, name: tree.Name) -> Type:
    """A `random` has the widest type that it or any scenario's replacement for it returns."""
    node = scope.declaration(name, tree.Routine)

    def compute() -> Type:
        if node.result:
            kind = scope.named_type(node.result)
            if not is_storable(kind):
                remedy = "take the heap as an argument, and fill it in"
                raise problem(node.result.place, f"{a_type(kind)} cannot be returned", remedy)
            return kind
        if node.kind != "random":
            return NOTHING
        body, _ = _check(scope, node, None)
        kind = body.result or INVALID
        if kind == NONE or kind.item == NOTHING:
            remedy = f"declare it: `random {name.id} -> TYPE = ...`"
            raise problem(node.name.place, f"`{name.id}` does not show its type", remedy)
        if kind in (INVALID, NOTHING):
            scope.note(name.id, body.problems)
            if kind == NOTHING and not body.problems:
                remedy = "end its block with `return VALUE`"
                raise problem(node.name.place, f"`{name.id}` returns no value", remedy)
            raise Problem
        for other in scope.replacements.get(name.id, []):
            kind = widest(kind, _check(scope, other, None)[0].result or kind) or kind
        return kind

    return scope.once("type", name, compute)


def _check(scope: Namespace, node: tree.Routine, result: Type | None) -> tuple[Body, ir.Routine]:
    kinds = [each.type or INVALID for each in _parameters(scope, node, node.parameters)]
    return routines.check_routine(scope, node, kinds, result)


def check_routine(scope: Namespace, node: tree.Routine) -> ir.Routine:
    result = NOTHING if node.kind in ("start", "finish") else INVALID
    with suppress(Problem):
        result = result_of(scope, node.name) if result == INVALID else result
    body, routine = _check(scope, node, result)
    scope.note(node.name.id, body.problems)
    if node.using:
        return routine.model_copy(update={"using": _stream_name(scope, node.using)})
    return routine


def _stream_name(scope: Namespace, name: tree.Name) -> str:
    if (kind := scope.known_kind(name)) == "stream":
        return name.id
    general = "declare one, such as `stream book = lcgrand(1)`"
    remedy = scope.suggest(name.id, scope.names_of("stream"), general)
    if kind:
        raise problem(name.place, f"`{name.id}` is {a_kind(kind)}, not a stream", remedy)
    raise problem(name.place, f"unknown stream `{name.id}`", remedy)
