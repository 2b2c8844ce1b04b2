"""What follows a dot: fields of records and statistics, and methods of lists, heaps and tallies."""

import re

from simlang.compiler import ir
from simlang.compiler.check.code import (
    arguments,
    distribution_uses,
    enums,
    lists,
    requests,
    stores,
    waits,
)
from simlang.compiler.check.code.conversions import convert, is_storable, refuse_special
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import as_row, constant, op
from simlang.compiler.ir.entities import ENTITIES, metrics_of, readable_fields
from simlang.compiler.ir.methods import METHODS
from simlang.compiler.ir.operations import waiting_methods
from simlang.compiler.syntax import tree
from simlang.compiler.types import (
    DISTRIBUTION,
    FLOAT,
    INT,
    INVALID,
    NONE,
    NOTHING,
    TICKET,
    Type,
    a_type,
    clashing_enums,
    member_of,
    unshaped,
    widest,
)
from simlang.portable.runtime.places import name_list

# Advice for the names that Python and SimPy use.
_INSTEAD = {
    ("resource", "request"): "write `with RESOURCE:`, or `acquire()` and later `release()`",
    ("resource", "count"): "write `busy`",
    ("resource", "queue"): "write `waiting` for its length",
    **dict.fromkeys(
        (("pool", "acquire"), ("pool", "request"), ("pool", "release")),
        "write `with SHAPE.any() as i:`, which releases the element at its end",
    ),
    ("ticket", "interrupt"): "write `interrupt(ticket)`",
    ("ticket", "is_alive"): "write `pending(ticket)`",
    ("store", "append"): "write `put(x)`",
    ("store", "pop"): "write `get()`",
    ("store", "items"): "a store stands for its items: `len(S)`, `for x in S`",
    **dict.fromkeys(
        (("store", "capacity"), ("container", "capacity")),
        "the capacity is fixed where it is declared; make it a `param`, and read that",
    ),
    ("store", "remove"): "write `get(where=lambda x: x == item)`",
    ("store", "clear"): "a process empties the store `S` with `S.take(len(S), timeout=0)`",
    ("ticket", "activate"): "write `activate(ticket)`",
    ("list", "popleft"): "write `pop(0)`",
    ("list", "appendleft"): "write `insert(0, x)`",
    ("list", "push"): "write `append(x)`",
    ("list", "add"): "write `append(x)`",
    ("list", "extend"): "append the elements in a loop",
    ("list", "copy"): "write `list(xs)`",
    ("list", "reverse"): "write `[xs[len(xs) - 1 - i] for i in range(len(xs))]`",
    **dict.fromkeys(
        (("ticket", "time"), ("ticket", "due")),
        "write `due(ticket)`",
    ),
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
    if enum := body.scope.enum_of(node.base):
        return enums.qualified(body, enum, node.name.id, node.place)
    base = _subject(body, node.base)
    require_valid(base)
    if node.name.id == "any" and requests.is_shape_of_resources(base.type):
        return requests.pool(base, node.place)
    if base.type == DISTRIBUTION:
        return distribution_uses.field(body, base, node)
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


def _subject(body: Body, node: tree.Expr) -> ir.Expr:
    """Before a dot, a store is itself and not its items."""
    value = body.expr(node)
    return value.args[0] if ir.is_op(value, "store_items") else value


def _fields(body: Body, kind: Type) -> dict[str, Type]:
    if kind.kind == "record":
        return {field.name: field.type for field in body.scope.record(kind).fields}
    return {name: reading.type for name, reading in readable_fields(kind).items()}


def _missing(body: Body, base: ir.Expr, name: tree.Name) -> Exception:
    known = [*_fields(body, base.type), *method_names(base.type.kind)]
    text = ir.source_of(base.place)
    remedy = body.scope.suggest(name.id, known, f"it has {name_list(known)}")
    if base.type.kind == "shape":
        indices = ", ".join("ijklmn"[: base.type.depth - unshaped(base.type).depth])
        remedy = f"pick an element first: `{text}[{indices}].{name.id}`"
        if unshaped(base.type).is_number:
            remedy = "a shape has a fixed size; a list is declared `state NAME: list[float]`"
    elif base.type == TICKET:
        remedy = f"a ticket has no fields: write `pending({text})` or `cancel({text})`"
    elif (
        isinstance(base, ir.Local)
        and base.type == INT
        and name.id in _fields(body, Type("resource"))
    ):
        remedy = f"`.any` gives an index: write `SHAPE[{text}].{name.id}`"
    elif base.type.enum:
        remedy = f"a member has no fields: look it up in a param, as in `wards[{text}].{name.id}`"
    elif not known:
        remedy = f"write `{text}` alone; to collect observations, declare a `tally`"
    elif metrics_of(base.type) and re.fullmatch(r"p[\d_]+|median|bin", name.id):
        remedy = "ask for it where it is declared: `(quantiles=[0.5, 0.95], bins=[0, 1, 5])`"
    remedy = _INSTEAD.get((base.type.kind, name.id), remedy)
    return problem(name.place, f"{a_type(base.type)} has no `{name.id}`", remedy)


def method(body: Body, callee: tree.Attribute, node: tree.Call) -> ir.Expr:
    # `index` only reads a store's items, as `in` does.
    subject = body.expr(callee.base) if callee.name.id == "index" else _subject(body, callee.base)
    kind, name = subject.type.kind, callee.name.id
    if kind in ("store", "container") and name in method_names(kind):
        return stores.method(body, subject, name, node)
    if name == "any" and requests.is_shape_of_resources(subject.type):
        remedy = f"write `with {ir.source_of(callee.place)}() as i:`, which releases it too"
        raise problem(callee.name.place, "`.any(...)` stands only after `with`", remedy)
    is_acquire = (kind, name) == ("resource", "acquire")
    if is_acquire and (ruled := requests.ruled_acquire(body, subject, node)):
        return ruled
    if subject.type == DISTRIBUTION:
        return distribution_uses.method(body, subject, callee, node)
    if _fields(body, subject.type).get(name) == DISTRIBUTION:
        value = ir.Field(place=callee.place, type=DISTRIBUTION, base=subject, name=name)
        return distribution_uses.draw(body, value, node)
    if name == "sort" and (kind == "list" or subject.type == INVALID):
        require_valid(subject)
        return lists.sort(body, subject, node)
    given = arguments.evaluate(body, node.arguments)
    require_valid(subject)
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
    if item == NOTHING:
        raise problem(subject.place, "this list is always empty", "give it some elements")
    operation, names, _, gives_element = METHODS[kind][name]
    types: dict[str, Type | None] = {"x": item, "i": INT, "rank": FLOAT}
    result = item if gives_element else NOTHING
    if name in ("remove", "index"):
        types["x"], given = None, [(key, comparable(value, item)) for key, value in given]
        result = member_of(subject.type.enum) if name == "index" else NOTHING
    elif operation == "list_pop" and not given:
        operation, names = "list_pop_last", ()
    elif operation == "list_pop" and _is_first(given[0][1]) and len(given) == 1:
        operation, names, given = "list_pop_first", (), []
    elif name in ("append", "insert") and given and isinstance(subject, ir.Local):
        _require_wide_enough(body, subject, given[-1][1])
    parameters = [Parameter(each, types[each]) for each in names]

    def build(*args: ir.Expr) -> ir.Expr:
        stored = map(as_row, args) if name in ("append", "insert") else args
        return op(node.place, operation, result, subject, *stored)

    return arguments.bind(body, node.place, name, parameters, given, build)


def _require_wide_enough(body: Body, items: ir.Local, value: ir.Expr) -> None:
    """`xs = [0]` and then `xs.append(0.5)` more likely lacks a type than a rounding."""
    slot, item = body.slots.get(items.written), items.type.element
    if slot and slot.role == "local" and item.is_whole and value.type == FLOAT:
        remedy = f"give its type where it is first set: `{items.written}: list[float] = ...`"
        cause = f"`{items.written}` is {a_type(items.type)}, so it cannot take a float"
        raise problem(value.place, cause, remedy)


def comparable(value: ir.Expr, other: Type) -> ir.Expr:
    """A value that is to be tested for equality with one of another type. Any two numbers do."""
    refuse_special(value)
    kind = value.type
    if other == NOTHING or (kind.is_number and other.is_number and not (kind.enum and other.enum)):
        return value
    both = widest(kind, other)
    if both is None or not is_storable(both):
        cause = f"{a_type(kind)} cannot be compared with {a_type(other)}"
        raise problem(value.place, cause, "compare values of one type")
    if kind.item == NOTHING or kind == NONE:
        return convert(value, other, "the value")
    return op(value.place, "other_enum", other, value) if clashing_enums(kind, other) else value


def _is_first(index: ir.Expr) -> bool:
    if not isinstance(index, ir.Const) or index.type != INT:
        return False
    if int(index.value) < 0:
        raise problem(index.place, "an index cannot be negative", "`pop()` takes the last element")
    return index.value == 0
