"""Whether a model's requests could be too large or could deadlock, so that a run must look."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from simlang.compiler import ir
from simlang.compiler.ir.classes import owners
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.operations import requested_units

_Holding = tuple[ir.Frozen, Sequence[ir.Stmt]]  # A request, and what runs while it is held.


def possibly_too_small(model: ir.Model, analysis: EffectAnalysis) -> set[str]:
    """All the resources but those whose capacity is written out, as are the units that fit it."""
    capacities = {v.name: v.resource.capacity for v in model.variables if v.resource}
    found = set()
    for node in ir.find(ir.Op, *model.routines):
        asked: dict[str, float] = defaultdict(float)
        for item in node.args if node.name == "items" else [node]:
            for subject, units in requested_units(item):
                for name in owners(subject, analysis):
                    asked[name] += int(units.value) if isinstance(units, ir.Const) else math.inf
        for name, total in asked.items():
            if not isinstance(most := capacities[name], ir.Const) or total > int(most.value):
                found.add(name)
    return found


def may_deadlock(model: ir.Model, analysis: EffectAnalysis) -> bool:
    """Whether asking for one resource while holding another can lead round in a circle."""
    functions = {routine.name: routine for routine in model.routines}

    def asked(*code: ir.Frozen) -> list[tuple[ir.Op, str]]:
        called = (functions[name] for name in analysis.of(*code).calls if name in functions)
        return _requests(analysis, *code, *called)

    follows: defaultdict[str, set[str]] = defaultdict(set)
    bounded: set[int] = set()
    for request, body in _holdings(model):
        inner, items = {name for _, name in asked(*body)}, _requests(analysis, request)
        bounded.update(id(node) for node, _ in items)
        for _, held in items if inner or items[1:] else ():
            follows[held] |= inner
    for process in (routine for routine in model.routines if routine.kind == "process"):
        requests = asked(process)
        for held in {name for node, name in requests if id(node) not in bounded}:
            follows[held] |= {name for _, name in requests}  # It may be held anywhere.
    try:
        TopologicalSorter(follows).prepare()
    except CycleError:
        return True
    # A displaced process waits for what it had, while it holds the rest.
    preempting = {v.name for v in model.variables if v.resource and v.resource.preempt != "no"}
    return not preempting.isdisjoint(follows)


def _requests(analysis: EffectAnalysis, *code: ir.Frozen) -> list[tuple[ir.Op, str]]:
    """Each request in the code, with each resource that it may be for."""
    subjects = ((node, x) for node in ir.find(ir.Op, *code) for x, _ in requested_units(node))
    return [(node, name) for node, subject in subjects for name in owners(subject, analysis)]


def _holdings(model: ir.Model) -> Iterator[_Holding]:
    """Each `with`, and each `acquire` that is sure to be released later in its own block."""
    for block in ir.find(ir.With, *model.routines):
        yield ir.result_of(block.value), block.body
    releases = (node for node in ir.find(ir.Op, *model.routines) if node.name == "release")
    # An interrupt may skip a release.
    if not any(releases) or any(ir.find(ir.Try, *model.routines)):
        return
    for node in ir.walk(*model.routines):
        body: Sequence[ir.Stmt] = getattr(node, "body", ())
        if isinstance(node, ir.Branch):
            yield from _until_released(node.condition, body)
        for position, statement in enumerate(body):
            if isinstance(statement, ir.Do):
                yield from _until_released(statement.value, body[position + 1 :])


def _until_released(request: ir.Expr, following: Sequence[ir.Stmt]) -> Iterator[_Holding]:
    if not (taken := _units_of(request, "acquire")):
        return
    for position, statement in enumerate(following):
        if isinstance(statement, ir.Do) and _units_of(statement.value, "release") == taken:
            yield ir.result_of(request), following[:position]
            return
        if ir.jumps_out(statement):
            return


def _units_of(call: ir.Expr, operation: str) -> tuple[str, int] | None:
    """The resource as it is written, and the number of units if that is written out."""
    call = ir.result_of(call)
    if ir.is_op(call, operation) and isinstance(units := call.args[1], ir.Const):
        return ir.source_of(call.args[0].place), int(units.value)
    return None
