"""Rules for capacities that follow, for what a getter waits for, and for classes."""

from simlang.common.diagnostics import error
from simlang.compiler import ir
from simlang.compiler.check.rules.findings import ACTIONS, Findings, changing_globals, refusal
from simlang.compiler.check.scopes.problems import a_kind
from simlang.compiler.ir import capacities
from simlang.compiler.ir.classes import Classes, owners
from simlang.compiler.ir.effects import EffectAnalysis


def capacity_expressions(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    kinds = changing_globals(model)
    kinds |= {variable.name: "continuous" for variable in model.variables if variable.bounds}
    for variable in model.variables:
        if not variable.resource:
            continue
        effects = analysis.of(capacity := variable.resource.capacity)
        deeds = [(ACTIONS[action], place) for action, place in effects.actions.items()]
        deeds += [(f"change `{name}`", place) for name, place in effects.writes.items()]
        deeds += [
            (f"use `{name}`, which is {a_kind(kinds[name])}", place)
            for name, place in effects.reads.items()
            if kinds.get(name, "state") != "state"
        ]
        for deed, place in deeds[:1]:
            remedy = "it may follow timetables and state variables; set one of those in an event"
            yield variable.name, refusal(capacity, place, f"a capacity cannot {deed}", remedy)


def followed_capacities(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    following = capacities.following(model, analysis)
    if not following:
        return
    for name, change in capacities.assigned(model, analysis).items():
        if name in following:
            cause = (
                f"the capacity of `{name}` follows `{min(following[name])}`, so it cannot be set"
            )
            yield "", error(change.place, cause, "assign the state that it follows instead")
    for variable in model.variables:
        is_initial = variable.kind in ("state", "store", "container") and variable.value
        reads = analysis.of(variable.value).reads if variable.value and is_initial else {}
        for name in reads.keys() & following.keys():
            cause = f"`{name}` has no capacity yet when `{variable.name}` gets its value"
            yield variable.name, error(reads[name], cause, "set the value in `start:`")


def continuous_matches(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    continuous = {variable.name for variable in model.variables if variable.bounds}
    for node in ir.find(ir.Op, *model.routines) if continuous else ():
        reads = analysis.of(where := node.args[-1]).reads if node.name == "store_take" else {}
        for name in reads.keys() & continuous:
            remedy = "`wait_until` the value is reached, and then get the item"
            cause = f"`where` cannot follow the continuous variable `{name}`"
            yield "", refusal(where, reads[name], cause, remedy)


def known_classes(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    reads = [node for node in ir.find(ir.Op, model) if node.name == "class_of"]
    classes = Classes(model, analysis) if reads else None
    for read in reads:
        entity, member = read.args
        assert classes is not None and member.type.enum is not None
        for name in sorted(owners(entity, analysis)):
            if (enum := member.type.enum.name) not in classes.enums_of(entity.type.kind, name):
                how = (
                    "is not split"
                    if entity.type.kind == "process"
                    else "is asked by no process that is split"
                )
                remedy = f"declare the process as `process NAME(kind: {enum}) by kind:`"
                yield "", error(read.place, f"`{name}` {how} by `{enum}`", remedy)
