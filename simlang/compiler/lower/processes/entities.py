"""Setting up resources, stores and containers. A variable holds its entity's number in a table."""

from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.code.entities import item_lists, items_of, pool_element
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker
from simlang.compiler.lower.scheduling import watching
from simlang.compiler.lower.statistics import updates
from simlang.compiler.types import FLOAT, INT, list_of

_DIRECTIONS = {"fifo": 1, "lifo": -1}
_PREEMPT = {"no": 0, "resume": 1, "restart": 2}


def set_up_entities(linker: Linker) -> list[core.Stmt]:
    body: list[core.Stmt] = []
    for variable in linker.model.variables:
        if variable.resource:
            body += _resources(linker, variable)
        elif variable.capacity:
            body += shapes.for_each(linker, variable, partial(_add_store, linker, variable))
    return body


def checked_options(linker: Linker, variable: ir.Variable) -> list[core.Expr]:
    """A capacity that follows an expression is 0 until the state has its values."""
    frame = Frame(linker)
    if capacity := variable.capacity:
        is_store = variable.kind == "store"
        check = "checked_store_capacity" if is_store else "checked_container_capacity"
        return [frame.described(check, frame.expr(capacity), place=capacity.place)]
    assert variable.resource is not None
    capacity, limit = variable.resource.capacity, variable.resource.queue_limit
    units = build.const(0) if variable.name in linker.following else frame.expr(capacity)
    return [
        frame.library("checked_capacity", units, place=capacity.place),
        frame.library("checked_queue_limit", frame.expr(limit), place=limit.place),
    ]


def _resources(linker: Linker, variable: ir.Variable) -> list[core.Stmt]:
    """A pool comes straight after its elements, and further statistics come after both."""
    element = shapes.declare(linker, Symbol.declared(variable.name), INT, variable.shape)
    rows, last = variable.shape[:-1], variable.shape[-1:]
    body = shapes.over(linker, last, _add_resource(linker, variable, element))
    if variable.name in linker.pools:
        pool, size = pool_element(linker, variable), shapes.size(linker, last[0])
        body.append(build.assign(pool, Frame(linker).library("add_pool", size)))
        body += _further_statistics(linker, variable, "pool", pool)
    if further := _further_statistics(linker, variable, "resource", element):
        body += shapes.over(linker, last, further)
    return shapes.over(linker, rows, body)


def _add_resource(linker: Linker, variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
    assert variable.resource is not None
    options, frame = variable.resource, Frame(linker)
    heap = linker.records[frame.state("resources").type.element.name]["holders"]
    heaps = [
        shapes.declare(linker, Symbol.part(variable.name, name), heap, variable.shape)
        for name in ("queue", "holders")
    ]
    direction = core.Const(INT, _DIRECTIONS[options.discipline], Symbol.run(options.discipline))
    preempt = core.Const(INT, _PREEMPT[options.preempt], Symbol.run(f"preempt {options.preempt}"))
    settings = [*checked_options(linker, variable), direction, preempt]
    return [build.assign(element, frame.library("add_resource", *heaps, *settings))]


def _further_statistics(
    linker: Linker, variable: ir.Variable, kind: str, number: core.Expr
) -> list[core.Stmt]:
    frame, calls = Frame(linker), []
    if variable.type.is_detailed:
        edges, quantiles = updates.edges(linker, variable), bool(variable.type.quantiles)
        calls.append(frame.library("add_wait_histogram", number, quantiles, edges))
    if linker.classes.enums_of(kind, variable.name):
        calls.append(frame.library("add_resource_classes", number, linker.classes.count))
    return [core.Do(call) for call in calls]


def _add_store(linker: Linker, variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
    frame, body, row = Frame(linker), list[core.Stmt](), build.const(0)
    if variable.kind == "store":
        items, is_shaped = item_lists(linker, variable.type)
        if is_shaped:
            body.append(build.do("append", items, core.Op(items.type.element, "new_list")))
            row = build.op("-", build.length(items), 1)
    key = watching.key_of(linker, variable.name) or build.const(-1)
    index = shapes.indices(variable.shape)[0] if variable.shape else build.const(-1)
    settings = row, *checked_options(linker, variable), key, index, variable.kind == "store"
    times = Symbol.part(variable.name, "items").variant("entered")
    entered = shapes.declare(linker, times, list_of(FLOAT), variable.shape)
    body.append(build.assign(element, frame.library("add_store", entered, *settings)))
    if linker.classes.enums_of(variable.kind, variable.name):
        body.append(core.Do(frame.library("add_store_classes", element, linker.classes.count)))
    return body


def fill(frame: Frame, variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
    """Give a store or a container what it starts with."""
    assert variable.value is not None
    value, place = frame.expr(variable.value), variable.value.place
    if variable.kind == "container":
        return [core.Do(frame.library("container_fill", element, value, place=place))]
    items = items_of(frame, variable.type, element)
    return [core.Do(frame.library("store_fill", element, items, value, place=place))]


def define_following(linker: Linker) -> None:
    """The function by which the library brings the capacities that follow up to date."""

    def change(variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
        assert variable.resource is not None
        frame = Frame(linker, variable.name, shapes.indices(variable.shape))
        capacity = variable.resource.capacity
        changed = frame.library(
            "change_capacity", element, frame.expr(capacity), place=capacity.place
        )
        return [core.Do(changed)]

    resources = (each for each in linker.model.variables if each.name in linker.following)
    body = [s for each in resources for s in shapes.for_each(linker, each, partial(change, each))]
    if body:
        linker.define(Symbol.run("follow_capacities"), body)


def follow_capacities(linker: Linker) -> list[core.Stmt]:
    """For after each routine that may have assigned what a capacity follows."""
    return [core.Do(Frame(linker).library("follow_capacities"))] if linker.following else []
