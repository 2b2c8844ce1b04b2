"""Setting up resources. A resource's variable holds its number in the library's table."""

from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker
from simlang.compiler.types import INT

_DIRECTIONS = {"fifo": 1, "lifo": -1}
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
    direction = core.Const(INT, _DIRECTIONS[options.discipline], Symbol.run(options.discipline))
    preempt = core.Const(INT, _PREEMPT[options.preempt], Symbol.run(f"preempt {options.preempt}"))
    settings = [*checked_options(linker, options), direction, preempt]
    return [build.assign(element, frame.library("add_resource", *heaps, *settings))]
