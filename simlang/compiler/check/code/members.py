"""What follows a dot: fields of records and statistics, and methods of lists, heaps and tallies."""

import re
from functools import partial

from simlang.compiler import ir
from simlang.compiler.check.code import arguments, waits
from simlang.compiler.check.code.conversions import convert
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.ir.entities import ENTITIES, metrics_of, readable_fields
from simlang.compiler.ir.methods import METHODS
from simlang.compiler.ir.operations import waiting_methods
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT, NOTHING, Type, a_type, unshaped
from simlang.portable.runtime.places import name_list

# Advice for the names that Python and SimPy use.
_INSTEAD = {
    ("resource", "request"): "write `with RESOURCE:`, or `acquire()` and later `release()`",
    ("resource", "count"): "write `busy`",
    ("resource", "queue"): "write `waiting` for its length",
    ("ticket", "interrupt"): "write `interrupt(ticket)`",
    ("ticket", "is_alive"): "write `pending(ticket)`",
    ("list", "popleft"): "write `pop(0)`",
    ("list", "appendleft"): "write `insert(0, x)`",
    ("list", "push"): "write `append(x)`",
    ("list", "add"): "write `append(x)`",
    ("list", "extend"): "append the elements in a loop",
    ("list", "index"): "find it with a loop over `range(len(xs))`",
    ("list", "count"): "write `len(xs)`, or `sum(x == value for x in xs)`",
    ("list", "length"): "write `len(xs)`",
    ("list", "size"): "write `len(xs)`",
    ("heap", "append"): "write `push(x, rank)`",
    ("tally", "append"): "write `record(x)`",
    ("tally", "add"): "write `record(x)`",
    ("tally", "std"): "write `sd`",
    ("tally", "n"): "write `count`",
    ("timeavg", "record"): "a timeavg follows its expression by itself, so remove this line",
}


def method_names(kind: str) -> list[str]:
    return [*METHODS.get(kind, ()), *waiting_methods(kind)]


def field(body: Body, node: tree.Attribute) -> ir.Expr:
    if node.name.id in body.scope.enum_members(node.base):
        remedy = f"write `{node.name.id}`"
        raise problem(node.place, "an enum's members are written bare", remedy)
    base = body.expr(node.base)
    require_valid(base)
    name = node.name.id
    fields = _fields(body, base.type)
    if name not in fields:
        if name in method_names(base.type.kind):
            raise problem(node.name.place, f"`{name}` is a method", f"call it: `{name}(...)`")
        raise _missing(body, base, node.name)
    if base.type.kind == "record":
        return ir.Field(place=node.place, type=fields[name], base=base, name=name)
    if base.type.kind in ENTITIES:
        return op(node.place, readable_fields(base.type)[name].reader, fields[name], base)
    return op(node.place, "statistic", fields[name], base, constant(node.name.place, name))


def _fields(body: Body, kind: Type) -> dict[str, Type]:
    if kind.kind == "record":
        return {field.name: field.type for field in body.scope.record(kind).fields}
    return {name: reading.type for name, reading in readable_fields(kind).items()}


def _missing(body: Body, base: ir.Expr, name: tree.Name) -> Exception:
    known = [*_fields(body, base.type), *method_names(base.type.kind)]
    text = ir.source_of(base.place)
    remedy = body.scope.suggest(name.id, known, f"it has {name_list(known)}")
    if base.type.kind == "shape":
        remedy = f"pick an element first: `{text}[i].{name.id}`"
        if unshaped(base.type).is_number:
            remedy = "a shape has a fixed size; a list is declared `state NAME: list[float]`"
    elif not known:
        remedy = f"write `{text}` alone; to collect observations, declare a `tally`"
    elif metrics_of(base.type) and re.fullmatch(r"p[\d_]+|median|bin", name.id):
        remedy = "ask for it where it is declared: `(quantiles=[0.5, 0.95], bins=[0, 1, 5])`"
    remedy = _INSTEAD.get((base.type.kind, name.id), remedy)
    return problem(name.place, f"{a_type(base.type)} has no `{name.id}`", remedy)


def method(body: Body, callee: tree.Attribute, node: tree.Call) -> ir.Expr:
    subject = body.expr(callee.base)
    given = arguments.evaluate(body, node.arguments)
    require_valid(subject)
    kind, name = subject.type.kind, callee.name.id
    if name not in method_names(kind):
        if name in _fields(body, subject.type):
            raise problem(callee.name.place, f"`{name}` is a field", "remove the parentheses")
        raise _missing(body, subject, callee.name)

    if waiting := waiting_methods(kind).get(name):
        return waits.call(body, waiting, [subject], given, node.place)
    if kind == "tally" and isinstance(subject, ir.Op):
        remedy = "declare a `tally` of your own"
        raise problem(callee.place, "this tally is kept automatically", remedy)
    item = subject.type.item or FLOAT
    operation, names, _, gives_element = METHODS[kind][name]
    types: dict[str, Type | None] = {"x": item, "i": INT, "rank": FLOAT}
    if name == "remove":  # Any number may be looked for among numbers.
        types["x"], given = None, [(key, _removable(value, item)) for key, value in given]
    elif name == "sort" and not item.is_number:
        remedy = "keep them in a `heap`, which orders by the rank given to `push`"
        raise problem(callee.name.place, f"a list of {item} cannot be sorted", remedy)
    elif operation == "list_pop" and not given:
        operation, names = "list_pop_last", ()
    elif operation == "list_pop" and _is_first(given[0][1]) and len(given) == 1:
        operation, names, given = "list_pop_first", (), []
    parameters = [Parameter(each, types[each]) for each in names]
    build = partial(op, node.place, operation, item if gives_element else NOTHING, subject)
    return arguments.bind(body, node.place, name, parameters, given, build)


def _removable(value: ir.Expr, item: Type) -> ir.Expr:
    return value if value.type.is_number and item.is_number else convert(value, item, "the value")


def _is_first(index: ir.Expr) -> bool:
    if not isinstance(index, ir.Const) or index.type != INT:
        return False
    if int(index.value) < 0:
        raise problem(index.place, "an index cannot be negative", "`pop()` takes the last element")
    return index.value == 0
