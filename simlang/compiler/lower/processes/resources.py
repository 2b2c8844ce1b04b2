"""Setting up resources. A resource's variable holds its number in the library's table."""

from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker

_PREEMPT = {"no": 0, "resume": 1, "restart": 2}


def set_up_resources(linker: Linker) -> list[core.Stmt]:
    return [
        statement
        for variable in linker.model.variables
        if variable.resource
        for statement in shapes.for_each(linker, variable, partial(_add, linker, variable))
    ]


def checked_options(linker: Linker, options: ir.ResourceOptions) -> list[core.Expr]:
    frame, capacity, limit = Frame(linker), options.capacity, options.queue_limit
    return [
        frame.library("checked_capacity", frame.expr(capacity), place=capacity.place),
        frame.library("checked_queue_limit", frame.expr(limit), place=limit.place),
    ]


def _add(linker: Linker, variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
    assert variable.resource is not None
    options, frame = variable.resource, Frame(linker)
    heap = linker.records[frame.state("resources").type.element.name]["holders"]
    heaps = [
        shapes.declare(linker, Symbol.part(variable.name, name), heap, variable.shape)
        for name in ("queue", "holders")
    ]
    direction = 1 if options.discipline == "fifo" else -1
    settings = [*checked_options(linker, options), direction, _PREEMPT[options.preempt]]
    return [build.assign(element, frame.library("add_resource", *settings, *heaps))]
