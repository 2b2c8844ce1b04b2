"""Checking the declarations of timetables, stores and containers."""

import math
from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert, is_storable, refuse_special, typed
from simlang.compiler.check.declarations.options import given_options, is_unlimited
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, op, range_list
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, RANGE, Type, a_type, list_of

_FORMS = {
    "timetable": "timetable NAME(times=[0, 8], values=[3, 6], period=24)",
    "store": "store NAME(capacity=inf, initial=[]): TYPE",
    "container": "container NAME(capacity=inf, initial=0)",
}


def _options(node: tree.Variable, *names: str) -> dict[str, tree.Expr]:
    if node.value:
        cause = f"a {node.kind} takes no value"
        raise problem(node.value.place, cause, f"the form is `{_FORMS[node.kind]}`")
    return given_options(node, names, len(names), _FORMS[node.kind])


def timetable(body: Body, node: tree.Variable) -> dict[str, Any]:
    """The fields of its variable, which is state that only the run changes."""
    options, place = _options(node, "times", "values", "period"), node.name.place
    if "times" not in options or "values" not in options:
        cause = "a timetable needs its `times` and its `values`"
        raise problem(place, cause, f"the form is `{_FORMS['timetable']}`")
    times = convert(body.expr(options["times"]), list_of(FLOAT), "`times`")
    values = body.expr(options["values"])
    values = range_list(values) if values.type == RANGE else values
    refuse_special(values)
    if not (values.type.is_sequence and values.type.element.is_number):
        cause = f"`values` must be a list of numbers or bools, but this is {a_type(values.type)}"
        raise problem(values.place, cause, "give one for each time, in square brackets")
    period = typed(body, options.get("period", tree.Literal(place, math.inf)), FLOAT, "the period")
    table = ir.Timetable(times=times, values=values, period=period)
    return {"kind": "state", "type": values.type.element, "timetable": table}


def holder_type(scope: Namespace, node: tree.Variable) -> Type:
    """That of a store or a container."""
    is_bounded = not is_unlimited(_options(node, "capacity", "initial").get("capacity"))
    if node.kind == "container":
        return Type("container", is_bounded=is_bounded)
    if node.type is None:
        remedy = f"the form is `{_FORMS['store']}`; a `container` holds an amount"
        raise problem(node.name.place, "a store needs the type of its items", remedy)
    item = scope.named_type(node.type)
    if not is_storable(item):
        remedy = "store numbers, members, tickets, records or lists"
        raise problem(node.type.place, f"an item cannot be {a_type(item)}", remedy)
    return Type("store", item, node.name.id, is_bounded=is_bounded)


def holder(body: Body, node: tree.Variable, kind: Type) -> dict[str, Any]:
    """The fields of a store's or a container's variable. Its `value` is what it starts with."""
    options, place = _options(node, "capacity", "initial"), node.name.place
    capacity = constant(place, math.inf)
    limit = typed(body, options["capacity"], FLOAT, "a capacity") if kind.is_bounded else capacity
    value = None
    if "initial" in options:
        wanted = list_of(kind.element) if kind.item else FLOAT
        value = convert(body.expr(options["initial"]), wanted, "`initial`")
        value = op(value.place, "copy_list", wanted, value) if wanted.depth > 1 else value
    return {"kind": node.kind, "type": kind, "capacity": limit, "value": value}
