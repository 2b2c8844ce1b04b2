"""The methods of stores and containers. `where` and `key` become code that finds positions."""

import math
from collections.abc import Sequence

from simlang.compiler import ir
from simlang.compiler.check.code import arguments, keys, waits
from simlang.compiler.check.code.conversions import convert, test
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import comprehension, constant, invalid, let, op, range_list
from simlang.compiler.ir.effects import may_act
from simlang.compiler.ir.operations import WAITING_OPERATIONS, operation_of
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, RANGE, list_of
from simlang.portable.runtime.places import Place


def method(body: Body, subject: ir.Expr, name: str, node: tree.Call) -> ir.Expr:
    if subject.type.kind == "store" and name != "put":
        return _getting(body, subject, name, node)
    operation = WAITING_OPERATIONS[f"{subject.type.kind}_{name}"]
    given = arguments.evaluate(body, node.arguments)
    if subject.type.kind == "container" and (name == "get" or subject.type.is_bounded):
        return waits.call(body, operation, [subject], given, node.place)
    item = subject.type.item or FLOAT
    parameters = [Parameter("x", item), Parameter("timeout", FLOAT, constant(node.place, math.inf))]
    arguments.match(node.place, name, parameters, given, operation.form)

    def build(value: ir.Expr, timeout: ir.Expr) -> ir.Expr:
        value = own_item(value)
        if subject.type.is_bounded:
            return op(node.place, operation.name, BOOL, subject, value, timeout)
        return op(node.place, f"{subject.type.kind}_add", BOOL, subject, value)

    return arguments.bind(body, node.place, name, parameters, given, build)


def own_item(value: ir.Expr) -> ir.Expr:
    """A list that goes into a store is copied, so that whoever gets it may change it."""
    return op(value.place, "copy_list", value.type, value) if value.type.is_sequence else value


def looped_over(iterable: ir.Expr, turn: Sequence[ir.Stmt]) -> ir.Expr:
    """A loop during which a store may change goes over the items that it had at the start."""
    if ir.is_op(iterable, "store_items") and any(
        isinstance(node, ir.Call) or operation_of(node) or ir.is_op(node, "store_add")
        for node in ir.walk(*turn)
    ):
        copied = constant(iterable.place, True)
        return op(iterable.place, "store_items", iterable.type, iterable.args[0], copied)
    return iterable


def _getting(body: Body, store: ir.Expr, name: str, node: tree.Call) -> ir.Expr:
    place, item, options = node.place, store.type.element, _options(name, node)
    if name == "get" and not options:
        return op(place, "store_get", item, store)
    count = convert(body.expr(options["n"]), INT, "`n`") if "n" in options else constant(place, 1)
    timeout = body.expr(options.get("timeout", tree.Literal(place, math.inf)))
    wanted = body.temporary(count)
    held = store if isinstance(store, ir.Global) else body.temporary(store)
    items = op(place, "store_items", list_of(item), held)
    where = _where(body, options["where"], items) if "where" in options else None
    positions = _positions(body, items, where, None if "key" in options else wanted)
    if "key" in options:
        positions = _by_key(body, items, positions, options["key"], name == "get")
    watched = where if where and _may_change(body, where) else constant(place, False)
    args = (held, wanted, convert(timeout, FLOAT, "the timeout"), positions, watched)
    kept = [(held, store)] if held is not store and isinstance(held, ir.Local) else []
    taken = let([*kept, (wanted, count)], op(place, "store_take", items.type, *args))
    if name == "take":
        return taken
    return ir.Item(place=place, type=item, base=taken, index=constant(place, 0))


def _options(name: str, node: tree.Call) -> dict[str, tree.Expr]:
    for argument in node.arguments:
        if name == "get" and argument.name and argument.name.id == "timeout":
            remedy = (
                "write `found = S.take(1, timeout=...)`, which gives an empty list if none came"
            )
            raise problem(argument.name.place, "`get` waits until it has an item", remedy)
    names = ("where", "key") if name == "get" else ("n", "where", "key", "timeout")
    parameters = [Parameter(x, None, None if x == "n" else invalid(node.place)) for x in names]
    given: arguments.Given = [(each.name, invalid(each.value.place)) for each in node.arguments]
    form = WAITING_OPERATIONS[f"store_{name}"].form
    positions = arguments.match(node.place, name, parameters, given, form)
    return {names[i]: each.value for i, each in zip(positions, node.arguments, strict=True)}


def _where(body: Body, node: tree.Expr, items: ir.Expr) -> ir.Lambda:
    remedy = "write `where=lambda x: ...`, with a condition on the item `x`"
    is_function = isinstance(node, tree.Lambda | tree.Name | tree.Attribute)
    if not is_function or getattr(node, "id", "") in body.slots:
        remedy += "; `take(n)` gives several items" * isinstance(node, tree.Literal)
        raise problem(node.place, "`where` is a `lambda` or the name of a `def`", remedy)
    if isinstance(node, tree.Lambda) and len(node.parameters) != 1:
        raise problem(node.place, "`where` takes one item", remedy)
    function = keys.as_lambda(body, node, node.place)
    with body.inner_scope():
        variable = body.declare(function.parameters[0], items.type.element, "loop")
        condition = test(body, function.value)
    require_valid(condition)
    return ir.Lambda(place=node.place, type=NOTHING, parameters=(variable,), parts=(condition,))


def _may_change(body: Body, where: ir.Lambda) -> bool:
    """Whether an item that does not match may come to match while it lies in the store."""
    return any(
        may_act(node)
        or (isinstance(node, ir.Global) and body.scope.kind_of(node.name) != "param")
        or ir.is_op(
            node, "now", "elapsed", "process", "ticket_pending", "event_pending", "ticket_due"
        )
        for node in ir.walk(where)
    ) or any(not local.type.is_value for local in ir.free_locals(where))


def _positions(
    body: Body, items: ir.Expr, where: ir.Lambda | None, most: ir.Expr | None
) -> ir.Expr:
    """Those of the items that match, oldest first."""
    place = items.place
    if where is None:
        count = op(place, "len", INT, items)
        count = op(place, "min", INT, count, most) if most else count
        return range_list(op(place, "range", RANGE, constant(place, 0), count, constant(place, 1)))
    position = body.temporary(constant(place, 0))
    following = op(place, "+", INT, position, constant(place, 1))
    clause = ir.Clause(
        before=(ir.Assign(place=place, target=position, value=constant(place, -1)),),
        variable=where.parameters[0],
        iterable=items,
        first=(ir.Assign(place=place, target=position, value=following),),
        conditions=where.parts,
    )
    return comprehension(place, (clause,), position).model_copy(update={"most": most})


def _by_key(
    body: Body, items: ir.Expr, positions: ir.Expr, node: tree.Expr, only_best: bool
) -> ir.Expr:
    place: Place = node.place
    variable, parts = keys.key(body, node, items.type.element, place)
    held, position = body.temporary(positions), body.temporary(constant(place, 0))
    item = ir.Item(place=place, type=variable.type, base=items, index=position)
    first = (ir.Assign(place=place, target=variable, value=item),)
    clauses = (ir.Clause(variable=position, iterable=held, first=first),)
    if only_best:
        best = ir.Reduce(
            place=place, type=INT, reducer="min", clauses=clauses, element=position, keys=parts
        )
        is_empty = op(place, "==", BOOL, op(place, "len", INT, held), constant(place, 0))
        chosen = op(place, "if", held.type, is_empty, held, op(place, "new_list", held.type, best))
        return let([(held, positions)], chosen)
    order = op(place, "positions", held.type, op(place, "len", INT, held))
    for part in reversed(parts):
        values = comprehension(place, clauses, part)
        order = op(place, "ordered_by", held.type, order, values, constant(place, False))
    return let([(held, positions)], op(place, "sorted_list", held.type, held, order))
