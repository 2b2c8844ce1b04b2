"""Rules for watched expressions, which the run evaluates whenever it sees fit.

They are time averages, `stop when`, `when`, derivatives, the conditions that processes wait for,
and the rate of `poisson_gap`.
"""

from collections.abc import Iterator

from simlang.common.diagnostics import Diagnostic, error, warning
from simlang.compiler import ir
from simlang.compiler.check.rules.findings import (
    ACTIONS,
    Findings,
    changing_globals,
    code_owners,
    operation_at,
    refusal,
)
from simlang.compiler.ir.effects import OWN, EffectAnalysis
from simlang.compiler.ir.entities import ENTITIES
from simlang.compiler.ir.operations import conditions_of

_ALLOWED = {("average", "`stop when`"), ("clock", "a derivative")}


def watched_expression(analysis: EffectAnalysis, name: str, what: str, value: ir.Expr) -> Findings:
    """Refuse what a watched expression may not do. `what` says which kind it is."""
    effects = analysis.of(value)
    sampled = "it is looked at only when an event happens, so the result would be wrong; "
    for action, place in effects.actions.items():
        remedy = "do that in an event, and keep the result in a state variable"
        if action == "clock" and what == "`stop when`":
            remedy = sampled + "write `stop at TIME`"
        elif action == "clock" and what == "`where`":
            remedy = "it is not tested again as time passes; for the time of the call, "
            remedy += "write `asked = now` on a line before, and use `asked` here"
        elif action == "draw" and what == "`where`":
            remedy = "it may be tested many times: draw on a line before, and use that here"
        elif action == "clock":
            remedy = sampled + "`hold`, or `schedule` an event that changes a state variable then"
        operation = operation_at(value, place) if action == "wait" else None
        if operation and operation.name == "current" and what in ("`where`", "`wait_until`"):
            remedy = "write `me = current()` on a line before, and use `me` here"
            yield name, error(place, f"{what} cannot call `current`", remedy)
        elif action != "pending" and (action, what) not in _ALLOWED:
            yield name, refusal(value, place, f"{what} cannot {ACTIONS[action]}", remedy)
    for changed, place in effects.writes.items():
        remedy = "it may only look at the state; make the change in an event"
        yield name, refusal(value, place, f"{what} cannot change `{changed}`", remedy)
    if OWN in effects.changed:
        remedy = "it may only look at the list; make the change on a line of its own"
        yield name, refusal(value, effects.changed[OWN], f"{what} cannot change a list", remedy)


def _watched(model: ir.Model) -> Iterator[tuple[str, str, ir.Expr]]:
    """Those that are declared, each with the name of its declaration and what it is."""
    averages = (variable for variable in model.variables if variable.kind == "timeavg")
    yield from ((each.name, "a timeavg", each.value) for each in averages if each.value)
    yield from (("", "`stop when`", stop.value) for stop in model.stops if stop.kind == "when")
    yield from ((each.name, "`when`", each.condition) for each in model.routines if each.condition)
    yield from ((each.name, "a derivative", each.value) for each in model.derivatives)


def watched_expressions(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    for name, what, value in _watched(model):
        yield from watched_expression(analysis, name, what, value)


def continuous_reads(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """Refuse what cannot follow a continuous variable between events."""
    continuous = {variable.name for variable in model.variables if variable.bounds}
    if not continuous:
        return

    def flows(value: ir.Expr) -> bool:
        return not continuous.isdisjoint(analysis.of(value).reads)

    for variable in model.variables:
        if variable.type.quantiles and variable.value and flows(variable.value):
            cause = "a timeavg of a continuous value cannot have quantiles"
            remedy = "use `bins`, or record it in a tally from an event that repeats"
            yield variable.name, error(variable.place, cause, remedy)
    conditions = [each for node in ir.walk(*model.routines) for each in conditions_of(node)]
    for condition in filter(flows, conditions) if model.time_step else ():
        cause = "with `time_step`, a process would see this only at the multiples of the step"
        remedy = "set a state variable in a `when` block, and wait for that"
        yield "", error(condition.place, cause, remedy)
    routines = {routine.name: routine for routine in model.routines}
    watched = [(name, value) for name, _, value in _watched(model)]
    for name, value in (*watched, *(("", condition) for condition in conditions)):
        called = [routines[each] for each in analysis.of(value).calls if each in routines]
        for node in ir.walk(value, *called):
            # The run can locate the jumps of every other operation in time.
            if ir.is_op(node, "contains", "round_float_to") and flows(node):
                cause = "the moment at which this changes cannot be located"
                remedy = "use comparisons, `floor` or `round(x)` instead"
                yield name, refusal(value, node.place, cause, remedy)


def rate_functions(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """`poisson_gap` calls its function for times to come, as often as it needs."""
    remedy = "compute the rate from the function's argument, which is the time, and from params"
    for owner in code_owners(model):
        for rate in (node for node in ir.find(ir.Const, owner) if node.type.kind == "function"):
            effects = analysis.of(rate)
            deeds = {ACTIONS[action]: place for action, place in effects.actions.items()}
            deeds |= {f"change `{name}`": place for name, place in effects.writes.items()}
            for deed, place in deeds.items():
                cause = f"the rate of `poisson_gap` cannot {deed}"
                yield owner.name, refusal(rate, place, cause, remedy)
            yield from ((owner.name, found) for found in _missed_changes(model, analysis, rate))


def _missed_changes(
    model: ir.Model, analysis: EffectAnalysis, rate: ir.Const
) -> Iterator[Diagnostic]:
    """A gap is drawn whole, so its rate never sees what changes before the gap ends."""
    remedy = (
        "draw the gaps with `exponential(rate=MAX_RATE)`, and let the event go on "
        "only `if bernoulli(RATE / MAX_RATE)`"
    )
    continuous = {variable.name for variable in model.variables if variable.bounds}
    running = (routine for routine in model.routines if routine.kind in (*ir.SCHEDULED, "when"))
    timetables = {variable.name for variable in model.variables if variable.timetable}
    changed = {*analysis.of(*running).writes, *timetables}
    kinds = changing_globals(model)
    for name, place in analysis.of(rate).reads.items():
        if name in continuous:
            cause = f"the rate of `poisson_gap` cannot follow the continuous variable `{name}`"
            yield refusal(rate, place, cause, remedy)
        elif name in changed or kinds.get(name) in ENTITIES:
            cause = f"`poisson_gap` reads `{name}` as a gap begins, and misses changes during it"
            steps = "give the timetable's lists to `poisson_gap(times=, rates=, period=)`, or "
            yield warning(place, cause, steps * (name in timetables) + remedy)
