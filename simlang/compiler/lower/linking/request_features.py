"""Whether a model's requests could be too large or could deadlock, so that a run must look."""

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from simlang.compiler import ir
from simlang.compiler.ir.classes import owners
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.operations import asked_of, requested_units


def may_ask_too_much(model: ir.Model, analysis: EffectAnalysis) -> bool:
    """It cannot if each request is for a number that is written out, and so is the capacity."""
    capacities = {v.name: v.resource.capacity for v in model.variables if v.resource}
    for node in ir.find(ir.Op, *model.routines):
        for subject, units in requested_units(node):
            for capacity in (capacities[name] for name in owners(subject, analysis)):
                if not (isinstance(units, ir.Const) and isinstance(capacity, ir.Const)):
                    return True
                if int(units.value) > int(capacity.value):
                    return True
    return False


def may_deadlock(model: ir.Model, analysis: EffectAnalysis) -> bool:
    """Whether asking for one resource while holding another can lead round in a circle."""
    functions = {routine.name: routine for routine in model.routines}

    def asked(*code: ir.Frozen) -> Iterator[tuple[ir.Op, str]]:
        called = (functions[name] for name in analysis.of(*code).calls if name in functions)
        for node in ir.find(ir.Op, *code, *called):
            subjects = (each for each in asked_of(node) if each.type.kind in ("resource", "pool"))
            yield from ((node, name) for each in subjects for name in owners(each, analysis))

    follows: defaultdict[str, set[str]] = defaultdict(set)
    blocks = list(ir.find(ir.With, *model.routines))
    for block in blocks:
        inner = {name for _, name in asked(*block.body)}
        for _, held in asked(block.value) if inner else ():
            follows[held] |= inner
    in_blocks = {id(ir.result_of(block.value)) for block in blocks}
    for process in (routine for routine in model.routines if routine.kind == "process"):
        requests = list(asked(process))
        for held in {name for node, name in requests if id(node) not in in_blocks}:
            follows[held] |= {name for _, name in requests}  # `acquire` may be held anywhere.
    try:
        TopologicalSorter(follows).prepare()
    except CycleError:
        return True
    # A displaced process waits for what it had, while it holds what it took since.
    preempting = {v.name for v in model.variables if v.resource and v.resource.preempt != "no"}
    return not preempting.isdisjoint(follows)
