"""Checking `=`, `+=` and its kin, and swaps."""

from collections.abc import Iterator

from simlang.compiler import ir
from simlang.compiler.check.code import expressions
from simlang.compiler.check.code.conversions import capacity, convert, is_storable, storable
from simlang.compiler.check.scopes import names
from simlang.compiler.check.scopes.problems import Problem, describe, problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Slot
from simlang.compiler.ir.builders import as_row, op, owned, range_list, snapshot
from simlang.compiler.ir.effects import has_effects
from simlang.compiler.ir.entities import reading_of
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.decimal_commas import comma_notes
from simlang.compiler.types import (
    DISTRIBUTION,
    FLOAT,
    INVALID,
    NONE,
    NOTHING,
    RANGE,
    a_type,
    innermost,
    is_identical,
    widest,
)

_READ_ONLY = {
    "resource": "only its `capacity` can be assigned",
    "timetable": "it takes its values by itself; keep what changes in `state`",
    "store": "use `{0}.put(x)` and `{0}.get()`",
    "container": "use `{0}.put(x)` and `{0}.get(x)`",
    "param": "a param is constant during a run; declare it as `state` if it changes",
    "tally": "add an observation with `{}.record(x)`",
    "timeavg": "it follows its expression by itself; assign the state that it reads",
    "output": "it is computed from its expression when the run ends",
}


def assign(body: Body, node: tree.Assign) -> list[ir.Stmt]:
    values = [body.expr(value) for value in node.values]
    if len(values) != len(node.targets):
        for target in node.targets:
            _give_up_on(body, target)
        notes = [note for value in node.values[1:] for note in comma_notes(value.place)]
        remedy = notes[0] if notes else "give one value for each target; simlang has no tuples"
        if len(values) == 1 and values[0].type.is_sequence:
            remedy = "take the elements one by one, as in `a, b = xs[0], xs[1]`"
        cause = f"the left side has {len(node.targets)} and the right side {len(values)} parts"
        raise problem(node.place, cause, remedy)
    statements: list[ir.Stmt] = []
    if len(values) > 1:
        for i, target in enumerate(node.targets):
            values[i] = value = _before_holding(body, target, values[i])
            is_empty = value.type.item == NOTHING
            if is_storable(value.type) and not isinstance(value, ir.Const) and not is_empty:
                values[i] = body.temporary(value)
                statements.append(ir.Assign(place=node.place, target=values[i], value=owned(value)))
    for target, value in zip(node.targets, values, strict=True):
        with body.recovering():
            statements.append(store(body, target, value))
    return statements


def _before_holding(body: Body, target: tree.Expr, value: ir.Expr) -> ir.Expr:
    """A list is made with its target's elements, and a distribution is not drawn from."""
    slot = body.slots.get(target.id) if isinstance(target, tree.Name) else None
    known = len(body.problems)
    kind = slot.type if slot else body.expr(target).type
    del body.problems[known:]  # They are reported when the target is assigned.
    is_made_wider = kind and kind.kind == value.type.kind == "list" and kind != value.type
    is_made_wider = kind and is_made_wider and widest(kind, value.type) == kind
    if kind and (innermost(kind) == DISTRIBUTION or is_made_wider):
        return convert(value, kind, f"a value for `{ir.source_of(target.place)}`")
    return value


def store(body: Body, node: tree.Expr, value: ir.Expr) -> ir.Stmt:
    try:
        if isinstance(node, tree.Name) and (slot := body.slots.get(node.id)):
            if value.type == RANGE and slot.role != "local":
                value = range_list(value)
            if slot.type == DISTRIBUTION:
                value = convert(value, DISTRIBUTION, f"a value for `{node.id}`")
            _widen_local(body, node, slot, storable(value, "assigned"))
            if slot.type == NONE:  # A later assignment may yet show its enum.
                unknown = ir.Local(place=node.place, type=NONE, name=slot.name, written=node.id)
                return ir.Assign(place=node.place, target=unknown, value=value)
        target = _target(body, node)
        storable(value, "assigned")
    except Problem:
        _give_up_on(body, node)
        raise
    return _assignment(body, target, value)


def _assignment(body: Body, target: ir.Expr, value: ir.Expr) -> ir.Stmt:
    if isinstance(target, ir.Op) and (reading := reading_of(target)):
        changed = op(target.place, reading.writer, NOTHING, *target.args, capacity(value))
        return ir.Do(place=target.place, value=changed)
    owner = ir.root(target)
    remedy = ""
    if isinstance(owner, ir.Global) and body.scope.kind_of(owner.name) == "counter":
        remedy = "a counter counts in whole numbers: sum amounts in `state total = 0.0`"
    elif isinstance(target, ir.Item) and isinstance(owner, ir.Local):
        remedy = f"declare it as `{owner.written}: list[{value.type}]`"
    elif isinstance(target, ir.Field) or isinstance(owner, ir.Local):
        remedy = f"declare it as {a_type(value.type)}"
    elif isinstance(owner, ir.Global):
        remedy = f"declare `{owner.name}` with `{'0.0' if value.type == FLOAT else '0'}`"
    value = convert(value, target.type, f"a value for `{ir.source_of(target.place)}`", remedy)
    value = {ir.Field: snapshot, ir.Item: as_row}.get(type(target), owned)(value)
    return ir.Assign(place=target.place, target=target, value=value)


def _give_up_on(body: Body, target: tree.Expr) -> None:
    """Keep a local whose assignment is faulty from causing more messages."""
    if isinstance(target, tree.Name) and (slot := body.slots.get(target.id)):
        slot.type = slot.type or INVALID
        body.mark_assigned(target.id)


def _widen_local(body: Body, name: tree.Name, slot: Slot, value: ir.Expr) -> None:
    body.mark_assigned(name.id)
    for source in _widening_locals(value) if slot.role == "local" else ():
        if source in body.slots:
            body.slots[source].followers.append(slot)
    if slot.type is None and innermost(value.type) in (NOTHING, NONE) and value.type.item:
        example = "list[ENUM] = [None]" if innermost(value.type) == NONE else "list[int] = []"
        remedy = f"give its type, as in `{name.id}: {example}`"
        raise problem(value.place, "this list does not show the type of its elements", remedy)
    if slot.type is None:
        slot.type = value.type
    elif slot.role == "local" and slot.type != INVALID:
        wider = widest(slot.type, value.type)
        if wider is None and slot.type == NONE:  # The next pass finds fault with the `None`.
            wider, slot.type, body.widened = value.type, value.type, True
        if wider is None and value.type == NONE:
            cause = (
                f"only an enum's member can be `None`, and `{name.id}` holds {a_type(slot.type)}"
            )
            remedy = "start with a value such as -1 or `inf`, or choose with `min(xs, key=...)`"
            raise problem(value.place, cause, remedy)
        if wider is None:
            cause = f"`{name.id}` holds {a_type(slot.type)}, so it cannot take {a_type(value.type)}"
            raise problem(value.place, cause, "use another name for this value")
        # Without the followers, each link of a chain would take another pass over the routine.
        waiting = [slot]
        for each in waiting:
            both = each.type and widest(each.type, wider)
            if each.type and both and both == wider and not is_identical(both, each.type):
                each.type, body.widened = both, True
                waiting += each.followers


def _widening_locals(value: ir.Expr) -> Iterator[str]:
    """The locals that a value is always at least as wide as."""
    if isinstance(value, ir.Local):
        yield value.name
    elif ir.is_op(value, "+", "-", "*", "negate", "widen", "min", "max"):
        for operand in value.args:
            yield from _widening_locals(operand)


def _target(body: Body, node: tree.Expr) -> ir.Expr:
    owner = node
    while isinstance(owner, tree.Subscript | tree.Attribute):
        owner = owner.base
    if not isinstance(owner, tree.Name):
        remedy = "assign to a variable, an element or a field"
        if isinstance(node, tree.Attribute) and node.base is owner:
            remedy = "a record that a call gives is a copy: find its index, and write `xs[i].FIELD`"
        elif owner is not node:
            remedy = (
                f"give `{ir.source_of(owner.place)}` a name first, and assign to a part of that"
            )
        raise problem(node.place, "this cannot be assigned", remedy)
    slot, kind = body.slots.get(owner.id), body.scope.kind_of(owner.id)
    if isinstance(node, tree.Attribute) and node.name.id == "capacity":
        target = body.expr(node)
        require_valid(target)
        if isinstance(target, ir.Op):
            return target
    if slot and slot.role == "index":
        raise problem(owner.place, "a shape's index cannot be assigned", "copy it to a local")
    if not slot and kind not in (None, "state", "continuous", "counter", "unreadable"):
        remedy = _READ_ONLY.get(str(kind), "give this variable another name").format(owner.id)
        cause = f"cannot assign to the {describe(str(kind))} `{owner.id}`"
        raise problem(node.place, cause, remedy)
    if not slot and not kind and owner.id in names.VALUES:
        remedy = "the clock moves from event to event: `schedule EVENT after DELAY`"
        raise problem(node.place, f"cannot assign to `{owner.id}`", remedy)
    target = body.expr(node)
    require_valid(target)
    if not isinstance(ir.root(target), ir.Local | ir.Global):
        raise problem(node.place, "this cannot be assigned", "assign to a variable")
    if slot and slot.role == "loop" and slot.type and slot.type.kind == "record" and node != owner:
        remedy = "loop over `range(len(xs))`, and assign to `xs[i].FIELD`"
        cause = f"this change is lost: `{owner.id}` is a copy of the element"
        raise problem(node.place, cause, remedy)
    is_stored_list = target.type.item and not isinstance(target, ir.Field | ir.Local)
    if is_stored_list and isinstance(ir.root(target), ir.Global):
        text = ir.source_of(target.place)
        remedy = (
            f"change it in place: `{text}.clear()`, `{text}.append(x)` or `{text}.sort(key=...)`"
        )
        if target.type.kind != "list":
            remedy = "assign its elements one by one" if target.type.is_sequence else "`clear` it"
        raise problem(node.place, f"`{text}` is state, so it cannot become another list", remedy)
    return storable(target, "assigned")


def update(body: Body, node: tree.Update) -> list[ir.Stmt]:
    value = body.expr(node.value)
    target = _target(body, node.target)
    statements: list[ir.Stmt] = []
    if has_effects(value) or has_effects(target):
        target = _fix_indices(body, target, statements)
    result = expressions.binary(node.place, node.operator, target, value)
    if isinstance(node.target, tree.Name):
        return [store(body, node.target, result)]
    return [*statements, _assignment(body, target, result)]


def _fix_indices(body: Body, target: ir.Expr, statements: list[ir.Stmt]) -> ir.Expr:
    """Evaluate a target's indices once, ahead of the calls that could change them."""
    if isinstance(target, ir.Op):
        return target.model_copy(update={"args": (_fix_indices(body, target.args[0], statements),)})
    if not isinstance(target, ir.Item | ir.Field):
        return target
    changes: dict[str, ir.Expr] = {"base": _fix_indices(body, target.base, statements)}
    base = changes["base"]
    if base.type.kind == "list" and isinstance(base, ir.Item) and not ir.root_global(base):
        changes["base"] = row = body.temporary(base)  # The calls could also move the rows.
        statements.append(ir.Assign(place=target.place, target=row, value=base))
    if isinstance(target, ir.Item) and not isinstance(target.index, ir.Const | ir.Local):
        changes["index"] = index = body.temporary(target.index)
        statements.append(ir.Assign(place=target.place, target=index, value=target.index))
    return target.model_copy(update=changes)
