"""Requests for resources: what follows `with`, the pool of `.any`, and dispatch rules."""

import math
from dataclasses import dataclass, replace

from simlang.compiler import ir
from simlang.compiler.check.code import arguments, keys, unpacking, waits
from simlang.compiler.check.code import request_mistakes as mistakes
from simlang.compiler.check.code.conversions import convert, refuse_special
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import constant, invalid, op, owned, range_list
from simlang.compiler.ir.entities import RESOURCE
from simlang.compiler.syntax import tree
from simlang.compiler.types import (
    BOOL,
    FLOAT,
    INT,
    NOTHING,
    RANGE,
    Type,
    a_type,
    list_of,
    member_of,
    unshaped,
)
from simlang.portable.runtime.places import Place

_PLAIN = ("units", "priority", "timeout")
_OF_ANY = ("among", "key", *_PLAIN)
_FORMS = {
    _PLAIN: "with RESOURCE(units=1, priority=0, timeout=inf)",
    _OF_ANY: "with SHAPE.any(among=LIST, key=lambda i: ..., units=1, priority=0, timeout=inf) as i",
}
Bindings = list[tuple[tree.Name, ir.Expr]]


@dataclass
class _Item:
    """A resource or a pool, with the options as they are written."""

    subject: ir.Expr
    options: dict[str, tree.Expr]

    @property
    def element(self) -> Type | None:
        """The type of a pool's indices."""
        return member_of(self.subject.type.enum) if self.subject.type.kind == "pool" else None

    @property
    def shape_text(self) -> str:
        return ir.source_of(self.subject.place).removesuffix(".any")


def pool(shape: ir.Expr, place: Place) -> ir.Expr:
    """`SHAPE.any`."""
    text = ir.source_of(shape.place)
    if shape.type.element.kind != "resource":
        remedy = f"pick a row first: `{text}[i].any`"
        raise problem(place, "`.any` chooses within one dimension", remedy)
    if not ir.root_global(shape):
        remedy = "loop over the indices, and write `NAME[i].any`"
        raise problem(place, "`.any` needs the resource's own name", remedy)
    return op(
        place, "pool_of", replace(shape.type.element, kind="pool", enum=shape.type.enum), shape
    )


def is_shape_of_resources(kind: Type) -> bool:
    return kind.kind == "shape" and unshaped(kind).kind == "resource"


def with_request(body: Body, node: tree.With) -> tuple[ir.Expr, Bindings]:
    """The request, and the value of each name that follows `as`."""
    mistakes.refuse_early_uses(node)
    items = [_item(body, each.request) for each in node.items]
    bindings: Bindings = []
    for position, (item, written) in enumerate(zip(items, node.items, strict=True)):
        if written.target and not item.element:
            remedy = "remove it; only `SHAPE.any()` has an element to name"
            raise problem(written.target.place, "this request gives nothing to `as`", remedy)
        if written.target and item.element:
            number = constant(written.target.place, position)
            chosen = op(written.target.place, "chosen_element", item.element, number)
            bindings.append((written.target, chosen))
    first, place = node.items[0].request, node.items[0].request.place
    if items[1:] or items[0].element or _is_rule(body, items[0].options.get("priority")):
        return _flexible(body, "joint_request", items, place), bindings
    given = arguments.evaluate(body, first.arguments if isinstance(first, tree.Call) else ())
    acquire = replace(RESOURCE.methods["acquire"], written_as="with")
    return waits.call(body, acquire, [items[0].subject], given, place), []


def ruled_acquire(body: Body, resource: ir.Expr, node: tree.Call) -> ir.Expr | None:
    """`R.acquire(priority=lambda: ...)`. Any other call of `acquire` is a plain one."""
    if not any(isinstance(each.value, tree.Lambda | tree.Tuple) for each in node.arguments):
        return None
    item = _Item(resource, _options(node, _PLAIN, "acquire"))
    return _flexible(body, "ruled_acquire", [item], node.place)


def _is_rule(body: Body, priority: tree.Expr | None) -> bool:
    if isinstance(priority, tree.Tuple):
        remedy = f"write `priority=lambda: {ir.source_of(priority.place)}`"
        raise problem(priority.place, "only a dispatch rule may be a tuple", remedy)
    return isinstance(priority, tree.Lambda)


def _item(body: Body, node: tree.Expr) -> _Item:
    mistakes.refuse_other_forms(body, node)
    written = node.callee if isinstance(node, tree.Call) else node
    if isinstance(written, tree.Attribute) and written.name.id in ("request", "acquire"):
        text = ir.source_of(written.base.place)
        remedy = f"write `with {text}:`, with any arguments after the name"
        raise problem(written.name.place, "`with` takes the resource itself", remedy)
    subject = body.expr(written)
    require_valid(subject)
    if subject.type.kind not in ("resource", "pool"):
        text, remedy = ir.source_of(written.place), "declare one: `resource NAME(capacity=1)`"
        kind = subject.args[0].type if ir.is_op(subject, "store_items") else subject.type
        if kind.kind == "shape":
            remedy = f"pick one, `{text}[i]`, or take whichever is free: `{text}.any() as i`"
        elif kind.kind in ("store", "container"):
            remedy = f"use `{text}.get(...)` and `{text}.put(...)`"
        else:
            refuse_special(subject)
        raise problem(written.place, f"`with` needs a resource, but this is {a_type(kind)}", remedy)
    is_pool = subject.type.kind == "pool"
    if not isinstance(node, tree.Call):
        return _Item(subject, {})
    return _Item(subject, _options(node, *((_OF_ANY, "any") if is_pool else (_PLAIN, "with"))))


def _options(node: tree.Call, names: tuple[str, ...], word: str) -> dict[str, tree.Expr]:
    parameters = [Parameter(name, None, invalid(node.place)) for name in names]
    given: arguments.Given = [(each.name, invalid(each.value.place)) for each in node.arguments]
    positions = arguments.match(node.place, word, parameters, given, _FORMS[names])
    return {names[i]: each.value for i, each in zip(positions, node.arguments, strict=True)}


def _flexible(body: Body, operation: str, items: list[_Item], place: Place) -> ir.Expr:
    parts = [_part(body, item) for item in items]
    can_be_refused = any(item.subject.type.has_queue_limit for item in items)
    request = op(place, "items", Type("request", has_queue_limit=can_be_refused), *parts)
    (position, priority), (_, timeout) = (_whole_option(items, x) for x in ("priority", "timeout"))
    fixed: ir.Expr = constant(place, 0.0)
    rule: ir.Expr = constant(place, False)
    if isinstance(priority, tree.Lambda):
        rule = _rule(body, priority, items[position])
    elif priority and not _is_rule(body, priority):
        fixed = convert(body.expr(priority), FLOAT, "the priority")
    limit = convert(body.expr(timeout), FLOAT, "the timeout") if timeout else None
    takes_element = isinstance(rule, ir.Lambda) and bool(rule.parameters)
    ruled_item = constant(place, position if takes_element else -1)
    args = (request, fixed, rule, ruled_item, limit or constant(place, math.inf))
    return op(place, operation, BOOL, *args)


def _whole_option(items: list[_Item], name: str) -> tuple[int, tree.Expr | None]:
    """An option of the whole request, and the position of the item that it is written on."""
    found = [(i, item.options[name]) for i, item in enumerate(items) if name in item.options]
    if found[1:]:
        remedy = "give it on one item, and it holds for them all"
        raise problem(found[1][1].place, f"a joint request has only one `{name}`", remedy)
    return found[0] if found else (-1, None)


def _part(body: Body, item: _Item) -> ir.Expr:
    """An item. What a pool lacks of `among` and `key` is False."""
    place, options, element = item.subject.place, item.options, item.element
    among: ir.Expr = constant(place, False)
    key: ir.Expr = constant(place, False)
    if element and "among" in options:
        among = _choices(body, options["among"], element)
    if element and "key" in options:
        mistakes.refuse_element_as_resource(body, options["key"], item.shape_text)
        variable, parts = keys.key(body, options["key"], element, place)
        key = _closure(options["key"].place, (variable,), parts)
    units = body.expr(options["units"]) if "units" in options else constant(place, 1)
    return op(place, "item", NOTHING, item.subject, convert(units, INT, "`units`"), among, key)


def _choices(body: Body, node: tree.Expr, element: Type) -> ir.Expr:
    mistakes.refuse_other_choices(body, node)
    choices = unpacking.iterable(body, node)
    if choices.type.is_sequence and choices.type.element == BOOL:
        flags = ir.source_of(node.place)
        remedy = f"write `among=[i for i in range(len({flags})) if {flags}[i]]`"
        raise problem(node.place, "`among` lists indices, not a bool for each element", remedy)
    choices = range_list(choices) if choices.type == RANGE else choices
    return owned(convert(choices, list_of(element), "`among`"))


def _rule(body: Body, node: tree.Lambda, item: _Item) -> ir.Lambda:
    if not node.parameters:
        _, parts = keys.key(
            body, replace(node, parameters=[tree.Name(node.place, "_'")]), INT, node.place
        )
        return _closure(node.place, (), parts)
    if not (element := item.element):
        remedy = "write `lambda: ...`; it may read the process's locals"
        raise problem(node.place, "only a rule on `.any` is given an element", remedy)
    mistakes.refuse_element_as_resource(body, node, item.shape_text)
    variable, parts = keys.key(body, node, element, node.place)
    return _closure(node.place, (variable,), parts)


def _closure(
    place: Place, parameters: tuple[ir.Local, ...], parts: tuple[ir.Expr, ...]
) -> ir.Lambda:
    function = ir.Lambda(place=place, type=NOTHING, parameters=parameters, parts=parts)
    for local in ir.free_locals(function):
        if local.type.kind in ("tally", "timeavg"):
            remedy = "loop over the indices, and read the statistic by its own name"
            raise problem(local.place, "this cannot be kept while the request waits", remedy)
    return function
