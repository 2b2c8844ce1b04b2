"""Params, settings and sizes: all that is fixed before a run."""

import math
from contextlib import suppress

from simlang.common.limits import limit
from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.library_names import LibraryFunction
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, Unsound, invoke
from simlang.compiler.lower.processes.entities import checked_options
from simlang.compiler.types import BOOL, FLOAT

WARMUP = core.Global(FLOAT, Symbol.run("warmup"))
TIME_STEP = core.Global(FLOAT, Symbol.run("time_step"))
UNTIL = core.Global(FLOAT, Symbol.run("until"))
_SETTINGS: list[tuple[str, float, LibraryFunction]] = [
    ("warmup", 0.0, "checked_warmup"),
    ("replications", 10, "checked_replications"),
    ("seed", 1, "checked_seed"),
]


def define_constants(linker: Linker) -> None:
    model, base = linker.model, linker.constants["base"]
    for param in model.params:  # The sizes come first, so that their limits are met in time.
        with suppress(Unsound):
            _check_sizes(linker, param)
    originals = {param.name: param.value for param in model.params}
    for name, values in [("base", model.params), *((s.name, s.params) for s in model.scenarios)]:
        for param in values:
            with suppress(Unsound):
                if param.name not in linker.faulty:
                    own = {} if name == "base" else {param.name: originals[param.name]}
                    linker.constants[name][Symbol.declared(param.name)] = Frame(
                        linker, substitutes=own, param=param.name
                    ).value(param.value)
                    if param.shape:
                        _check_lengths(linker, param)

    def setting(checker: LibraryFunction, value: ir.Expr) -> core.Expr:
        frame = Frame(linker)
        return frame.library(checker, frame.expr(value), place=value.place)

    for name, default, checker in _SETTINGS:
        value = getattr(model, name)
        with suppress(Unsound):
            base[Symbol.run(name)] = setting(checker, value) if value else build.const(default)
    with suppress(Unsound):
        ends = [setting("checked_end", stop.value) for stop in model.stops if stop.kind == "at"]
        base[UNTIL.name] = build.op("min", *ends) if ends[1:] else [*ends, build.const(math.inf)][0]
    with suppress(Unsound):
        if model.time_step:
            base[TIME_STEP.name] = setting("checked_time_step", model.time_step)
    for i, stop in enumerate(model.stops):
        with suppress(Unsound):
            if stop.kind == "after":
                base[Symbol.part(stop.event, "limit").variant(i)] = setting(
                    "checked_count", stop.value
                )
    for variable in model.variables:
        with suppress(Unsound):
            options = variable.resource or variable.capacity
            if options and not ir.free_locals(options) and variable.name not in linker.faulty:
                for value in checked_options(linker, variable):
                    linker.constant(Symbol.part(variable.name, "option"), value)
    for owner in (*model.variables, *model.routines):
        with suppress(Unsound):
            _check_sizes(linker, owner)


def _check_sizes(linker: Linker, owner: ir.Shaped) -> None:
    sizes = [build.as_float(shapes.size(linker, dimension)) for dimension in owner.shape]
    if len(sizes) > 1:
        total = sizes[0]
        for size in sizes[1:]:
            total = build.op("*", total, size)
        checked = Frame(linker).library(
            "checked_elements", total, limit("elements"), place=owner.place
        )
        linker.constant(Symbol.part(owner.name, "elements"), checked)


def _check_lengths(linker: Linker, param: ir.Param) -> None:
    """A list, a table or a setting may give a shaped param too many values, or too few."""
    frame, kind = Frame(linker), linker.type(param.value.type)

    def checks(items: core.Local, shape: shapes.Shape) -> list[core.Stmt]:
        size = shapes.size(linker, shape[0])
        own = core.Do(frame.library("require_length", build.length(items), size, place=param.place))
        if not shape[1:]:
            return [own]
        row = frame.temporary(items.type.element, "row")
        return [own, core.Each(row, items, tuple(checks(row, shape[1:])))]

    whole = core.Local(kind, "values")
    body = [*checks(whole, param.shape), build.give(True)]
    function = linker.define(Symbol.part(param.name, "check_lengths"), body, [whole], BOOL)
    checked = invoke(function, core.Global(kind, Symbol.declared(param.name)))
    linker.constant(Symbol.part(param.name, "lengths"), checked)
