"""Which resources' capacities change during a run, and what they follow."""

from simlang.compiler import ir
from simlang.compiler.ir.classes import owners
from simlang.compiler.ir.effects import EffectAnalysis


def following(model: ir.Model, analysis: EffectAnalysis) -> dict[str, set[str]]:
    """The resources whose `capacity=` reads state or timetables, each with the names of those."""
    state = {variable.name for variable in model.variables if variable.kind == "state"}
    capacities = ((v.name, v.resource.capacity) for v in model.variables if v.resource)
    read = ((name, analysis.of(capacity).reads.keys() & state) for name, capacity in capacities)
    return {name: variables for name, variables in read if variables}


def assigned(model: ir.Model, analysis: EffectAnalysis) -> dict[str, ir.Op]:
    """The resources whose capacity the model assigns, each with one such assignment."""
    changes = (node for node in ir.find(ir.Op, model) if node.name == "resource_set_capacity")
    return {name: change for change in changes for name in owners(change.args[0], analysis)}
