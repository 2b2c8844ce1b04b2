"""Rules about what code may do where it stands. They see through calls."""

from simlang.common.diagnostics import error
from simlang.compiler import ir
from simlang.compiler.check.rules.findings import ACTIONS, Findings, code_owners, refusal
from simlang.compiler.ir.effects import EffectAnalysis

_CHANGES = ("schedule", "cancel", "stop", "reset", "capacity", "interrupt")
_DEEPEST_CALLS = 200  # Python allows 1,000, with those of the program that runs the model.


def recursion(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    routines = ir.all_routines(model)
    depths = [analysis.of_routine(routine).depth for routine in routines]
    if max(depths, default=0) > _DEEPEST_CALLS:
        routine = routines[depths.index(max(depths))]
        cause = f"`{routine.name}` begins a chain of more than {_DEEPEST_CALLS} calls"
        remedy = "call the functions one after another, or write a loop"
        yield routine.name, error(routine.place, cause, remedy)
    reported: set[str] = set()
    for routine in routines if analysis.met_recursion else ():
        calls = analysis.of_routine(routine).calls
        if routine.kind in ("def", "random") and routine.name in calls.keys() - reported:
            reported |= calls.keys()
            cause = f"`{routine.name}` calls itself, and recursion is not allowed"
            remedy = "write it as a loop, or schedule an event for the next step"
            yield routine.name, error(calls[routine.name], cause, remedy)


def initial_values(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    unset = {variable.name for variable in model.variables if variable.kind == "state"}
    for variable in model.variables:
        if variable.kind == "state" and variable.value:
            value, effects = variable.value, analysis.of(variable.value)
            for name, place in effects.reads.items():
                if name in unset:
                    cause = f"`{name}` has no value yet when `{variable.name}` gets its own"
                    remedy = f"declare `{name}` above `{variable.name}`"
                    yield variable.name, refusal(value, place, cause, remedy)
            for action in effects.actions.keys() & _CHANGES:
                cause = f"an initial value cannot {ACTIONS[action]}"
                place = effects.actions[action]
                yield variable.name, refusal(value, place, cause, "do that in `start:`")
        unset.discard(variable.name)


def early_outputs(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """Outputs are computed in order when the run is over, so only a later output may read one."""
    outputs = [variable for variable in model.variables if variable.kind == "output"]
    names = {output.name for output in outputs}
    unset = set(names)
    for output in outputs:
        for name, place in analysis.of(output.value).reads.items() if output.value else ():
            if name in unset:
                remedy = f"declare `{name}` above `{output.name}`"
                yield output.name, error(place, f"the output `{name}` has no value yet", remedy)
        unset.remove(output.name)
    during_run: list[ir.Frozen] = [*model.stops, *model.derivatives]
    during_run += [v.value for v in model.variables if v.kind != "output" and v.value]
    during_run += [r for r in model.routines if r.kind not in ("def", "random")]
    for node in during_run if analysis.of(*during_run).reads.keys() & names else ():
        for name, place in analysis.of(node).reads.items():
            if name in names:
                remedy = "outputs are computed after `finish:`; use `state` or a `def` here"
                yield "", error(place, f"the output `{name}` has no value yet", remedy)


def read_only(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    params = {param.name for param in model.params}
    for owner in (*model.params, *code_owners(model)):
        for target, resized in analysis.of(owner).mutations:
            if resized and target.type.kind == "shape":
                remedy = "a shape has a fixed size: declare a `list` for this"
                cause = "this would change the size of a shape"
            elif resized:
                continue
            elif isinstance(target, ir.Global) and target.name in params:
                remedy = f"work on a copy: `state my_{target.name} = {target.name}`"
                cause = f"this would change the param `{target.name}`, which is read-only"
            elif not isinstance(target, ir.Global | ir.Local):
                remedy = "declare the list as `state`, with the right type, and use its name"
                cause = "this would change a temporary list, so the change would be lost"
            else:
                continue
            yield owner.name, error(target.place, cause, remedy)


def widened_lists(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """Only a param's list can be converted, since a converted list is a copy."""
    params = {param.name for param in model.params}
    for owner in (*model.params, *code_owners(model)):
        for node in ir.find(ir.Op, owner):
            widens_list = node.name == "widen" and node.type.kind == "list"
            if widens_list and ir.root_global(node.args[0]) not in params:
                cause = f"a {node.type} is needed here, but this is a {node.args[0].type}"
                yield owner.name, error(node.place, cause, "declare the two alike")
