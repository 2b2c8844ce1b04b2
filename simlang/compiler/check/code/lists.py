"""Making lists: literals, comprehensions, `list` and `sorted`, and sorting one in place."""

from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code import keys, loops
from simlang.compiler.check.code.conversions import storable, unify
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import comprehension, let, numbers, op, owned
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT, NONE, NOTHING, list_of
from simlang.portable.runtime.places import Place

_LONG_LIST = 8  # A list with more numbers than this is kept without a node for each.


def literal(body: Body, node: tree.ListDisplay) -> ir.Expr:
    """It is a read-only temporary, until something that keeps it makes it `owned`."""
    if not node.items:
        return op(node.place, "list", list_of(NOTHING))
    values: list[Any] = [getattr(item, "value", None) for item in node.items]
    kinds = set(map(type, values))
    if len(values) > _LONG_LIST and kinds <= {int, float} and 2**63 not in values:
        return numbers(node.place, values, FLOAT if float in kinds else INT)
    kind, items = unify([body.expr(item) for item in node.items], node.place, "a list's elements")
    made = op(node.place, "list", list_of(kind), *items)
    rows = [storable(item, "put in a list") for item in items if item.type != NONE]
    return made if all(_is_fixed(body, row) for row in rows) else owned(made)


def _is_fixed(body: Body, item: ir.Expr) -> bool:
    """Whether it is no list, or one that nothing can change."""
    if ir.is_op(item, "widen"):
        return _is_fixed(body, item.args[0])
    is_param = body.scope.kind_of(ir.root_global(item)) == "param"
    return item.type.is_value or is_param or ir.is_literal(ir.root(item))


def collected(body: Body, source: tree.Expr, place: Place) -> ir.Expr:
    """A new list of what a generator expression gives, or of what a loop could run over."""
    clauses, element = loops.elements(body, source)
    element = element if element.type == NONE else storable(element, "put in a list")
    return loops.after_waits(body, comprehension(place, clauses, element))


def call(body: Body, name: str, node: tree.Call) -> ir.Expr:
    """`list(xs)` or `sorted(xs, key=..., reverse=...)`."""
    options = ("key", "reverse") if name == "sorted" else ()
    sources, named = keys.split_arguments(node, name, options)
    if not sources and name == "list":
        return op(node.place, "list", list_of(NOTHING))
    if len(sources) != 1:
        remedy = f"write `{name}(xs)`, and name any other argument"
        raise problem(node.place, f"`{name}` takes one list", remedy)
    items = collected(body, sources[0], node.place)
    return items if name == "list" else _ordered(body, "sorted_list", items, named, node.place)


def sort(body: Body, subject: ir.Expr, node: tree.Call) -> ir.Expr:
    unnamed, named = keys.split_arguments(node, "sort", ("key", "reverse"))
    if unnamed:
        remedy = "write `sort(key=lambda x: ..., reverse=True)`"
        raise problem(unnamed[0].place, "this argument of `sort` needs its name", remedy)
    if not named and _sorts_plainly(body, subject):
        return op(node.place, "list_sort", NOTHING, subject)
    return _ordered(body, "list_rearrange", subject, named, node.place)


def _sorts_plainly(body: Body, items: ir.Expr) -> bool:
    """Whether it needs no key, which would refuse `None`, or an undefined value in a local list."""
    element, slot = items.type.element, body.slots.get(getattr(ir.root(items), "written", ""))
    if element == FLOAT and slot and slot.role in ("local", "annotated"):
        return False
    return element.is_number and not (element.enum and element.enum.may_be_none)


def _ordered(
    body: Body, operation: str, items: ir.Expr, named: dict[str, tree.Expr], place: Place
) -> ir.Expr:
    """Sorts the positions by each part of the key in turn, the last first, and then the list."""
    held, reverse = body.temporary(items), keys.reverse(body, named.get("reverse"), place)
    variable, parts = keys.key(body, named.get("key"), held.type.element, place)
    direction = body.temporary(reverse)
    order = op(place, "positions", list_of(INT), op(place, "len", INT, held))
    for part in reversed(parts):
        values = comprehension(place, (ir.Clause(variable=variable, iterable=held),), part)
        order = op(place, "ordered_by", order.type, order, values, direction)
    result = held.type if operation == "sorted_list" else NOTHING
    return let([(held, items), (direction, reverse)], op(place, operation, result, held, order))
