"""Rules about what code may do where it stands. They see through calls."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from simlang.common.diagnostics import Diagnostic, error, warning
from simlang.compiler import ir
from simlang.compiler.check.scope import a_kind
from simlang.compiler.ir.code import source_of
from simlang.compiler.ir.effects import EffectAnalysis, Effects
from simlang.compiler.ir.model import SCHEDULED, all_routines
from simlang.portable.runtime.places import Place, name_list

Findings = Iterator[tuple[str, Diagnostic]]  # Each with the declaration that it spoils.

_ACTIONS = {
    "draw": "draw random numbers",
    "clock": "read the clock",
    "schedule": "schedule events",
    "cancel": "cancel events",
    "pending": "ask about pending events",
    "print": "print",
    "stop": "stop the run",
    "reset": "reset the statistics",
    "average": "read a time average",
    "wait": "wait",
    "capacity": "change a capacity",
    "interrupt": "interrupt a process",
}
_ALLOWED = {("average", "`stop when`"), ("clock", "a derivative")}
_CHANGES = ("schedule", "cancel", "stop", "reset", "capacity", "interrupt")
_DEEPEST_CALLS = 200  # Python allows 1,000, with those of the program that runs the model.


def rules(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    context = _Context(model, analysis)
    yield from context.recursion()
    yield from context.constants()
    yield from context.circular_params()
    yield from context.initial_values()
    yield from context.watched()
    yield from context.rate_functions()
    yield from context.outputs()
    yield from context.read_only()
    yield from context.widened_lists()


def refusal(value: ir.Node, culprit: Place, cause: str, remedy: str) -> Diagnostic:
    """Point at the culprit, or at the expression if the culprit is in a routine that it calls."""
    if any(getattr(node, "place", None) == culprit for node in ir.walk(value)):
        return error(culprit, cause, remedy)
    through = f"it does so through `{source_of(culprit)}`, on line {culprit.line}"
    return error(value.place, cause, through, remedy)


def watched_expression(analysis: EffectAnalysis, name: str, what: str, value: ir.Expr) -> Findings:
    effects = analysis.of(value)
    sampled = "it is looked at only when an event happens, so the result would be wrong; "
    for action, place in effects.actions.items():
        remedy = "do that in an event, and keep the result in a state variable"
        if action == "clock" and what == "`stop when`":
            remedy = sampled + "write `stop at TIME`"
        elif action == "clock":
            remedy = sampled + "`hold`, or `schedule` an event that changes a state variable then"
        if action != "pending" and (action, what) not in _ALLOWED:
            yield name, refusal(value, place, f"{what} cannot {_ACTIONS[action]}", remedy)
    for changed, place in effects.writes.items():
        remedy = "it may only look at the state; make the change in an event"
        yield name, refusal(value, place, f"{what} cannot change `{changed}`", remedy)


class _Context:
    def __init__(self, model: ir.Model, analysis: EffectAnalysis) -> None:
        self.model, self.analysis = model, analysis
        self.kinds: dict[str, str] = {r.name: r.kind for r in model.routines if r.kind == "process"}
        self.kinds |= {variable.name: variable.kind for variable in model.variables}
        self.params = {param.name for param in model.params}

    def recursion(self) -> Findings:
        routines = all_routines(self.model)
        depths = [self.analysis.of_routine(routine).depth for routine in routines]
        if max(depths, default=0) > _DEEPEST_CALLS:
            routine = routines[depths.index(max(depths))]
            cause = f"`{routine.name}` begins a chain of more than {_DEEPEST_CALLS} calls"
            remedy = "call the functions one after another, or write a loop"
            yield routine.name, error(routine.place, cause, remedy)
        reported: set[str] = set()
        for routine in routines if self.analysis.met_recursion else ():
            calls = self.analysis.of_routine(routine).calls
            if routine.kind in ("def", "random") and routine.name in calls.keys() - reported:
                reported |= calls.keys()
                cause = f"`{routine.name}` calls itself, and recursion is not allowed"
                remedy = "write it as a loop, or schedule an event for the next step"
                yield routine.name, error(calls[routine.name], cause, remedy)

    def constants(self) -> Findings:
        model = self.model
        found: list[tuple[str, str, ir.Expr | None]] = [
            ("", "`warmup`", model.warmup),
            ("", "`replications`", model.replications),
            ("", "`seed`", model.seed),
            ("", "`time_step`", model.time_step),
            *(("", f"`stop {s.kind}`", s.value) for s in model.stops if s.kind != "when"),
            *((p.name, "a param", p.value) for p in model.params),
        ]
        for owner in (*model.variables, *all_routines(model)):
            found += [(owner.name, "a shape's size", d.size) for d in owner.shape]
        for variable in model.variables:
            if bounds := variable.bounds:
                found += [
                    (variable.name, "a bound", bounds.low),
                    (variable.name, "a bound", bounds.high),
                ]
                found += [
                    (variable.name, "a tolerance", bounds.tolerance),
                    (variable.name, "`max_step`", bounds.max_step),
                ]
            if options := variable.resource:
                found += [(variable.name, "a resource's option", options.capacity)]
                found += [(variable.name, "a resource's option", options.queue_limit)]
        found += [(v.name, "`bins`", v.bins) for v in model.variables]
        found += [(s.name, "a generator", arg) for s in model.streams for arg in s.args]
        for scenario in model.scenarios:
            found += [(p.name, "a param", p.value) for p in scenario.params]
            for expect in scenario.expects:
                found += [
                    ("", "`expect`", v) for v in (expect.value, expect.within, *expect.indices)
                ]
        for name, what, value in found:
            if value and (refusal := self._constant(what, value)):
                yield name, refusal

    def _constant(self, what: str, value: ir.Expr) -> Diagnostic | None:
        effects = self.analysis.of(value)
        remedy = "use only numbers and params here"
        if what == "a param":
            remedy = "a param is the same in every replication: use `state` or `random` for this"
        elif what == "`stop at`":
            remedy += "; a rule that depends on the run is written `stop when CONDITION`"
        for action, place in effects.actions.items():
            return refusal(value, place, f"{what} cannot {_ACTIONS[action]}", remedy)
        for name, place in effects.reads.items():
            if name in self.kinds:
                cause = f"{what} cannot use `{name}`, which is {a_kind(self.kinds[name])}"
                return refusal(value, place, cause, remedy)
        return None

    def circular_params(self) -> Findings:
        """Circles through functions or scenarios; the others are found while typing."""

        def needs(param: ir.Param) -> set[str]:
            return self.analysis.of(param.value).reads.keys() & self.params

        base = {param.name: needs(param) for param in self.model.params}
        for scenario in self.model.scenarios:
            if scenario.name != "base" and not any(map(needs, scenario.params)):
                continue
            graph = dict(base)
            for param in scenario.params:
                # In a scenario, a param's own name stands for its value in the model as written.
                direct = {n.name for n in ir.walk(param.value) if isinstance(n, ir.Global)}
                called = (n for n in ir.walk(param.value) if isinstance(n, ir.Call))
                inner = self.analysis.of(*(n.model_copy(update={"args": ()}) for n in called))
                graph[param.name] = (direct - {param.name} | inner.reads.keys()) & self.params
                if param.name in direct:
                    graph[param.name] |= base.get(param.name, set())
            if circle := _find_circle(graph):
                param = next(p for p in (*scenario.params, *self.model.params) if p.name in circle)
                cause = f"the value of {name_list(circle)} goes round in a circle"
                for name in circle:
                    yield name, error(param.place, cause, "give one of them a value of its own")
                return

    def initial_values(self) -> Findings:
        earlier: set[str] = set()
        for variable in self.model.variables:
            if variable.kind == "state" and variable.value:
                value, effects = variable.value, self.analysis.of(variable.value)
                for name, place in effects.reads.items():
                    if self.kinds.get(name) == "state" and name not in earlier:
                        cause = f"`{name}` has no value yet when `{variable.name}` gets its own"
                        remedy = f"declare `{name}` above `{variable.name}`"
                        yield variable.name, refusal(value, place, cause, remedy)
                for action in effects.actions.keys() & _CHANGES:
                    cause = f"an initial value cannot {_ACTIONS[action]}"
                    place = effects.actions[action]
                    yield variable.name, refusal(value, place, cause, "do that in `start:`")
            earlier.add(variable.name)

    def watched(self) -> Findings:
        """Expressions that the run evaluates whenever it sees fit."""
        for variable in self.model.variables:
            if variable.kind == "timeavg" and variable.value:
                yield from watched_expression(
                    self.analysis, variable.name, "a timeavg", variable.value
                )
        for stop in self.model.stops:
            if stop.kind == "when":
                yield from watched_expression(self.analysis, "", "`stop when`", stop.value)

    def rate_functions(self) -> Findings:
        """`poisson_gap` calls its function for times to come, as often as it needs."""
        remedy = "compute the rate from the function's argument, which is the time, and from params"
        for owner in (*self.model.variables, *all_routines(self.model)):
            for node in ir.walk(owner):
                if isinstance(node, ir.Const) and node.type.kind == "function":
                    effects = self.analysis.of(node)
                    done = {_ACTIONS.get(name, name): at for name, at in effects.actions.items()}
                    done |= {f"change `{name}`": at for name, at in effects.writes.items()}
                    for deed, place in done.items():
                        cause = f"the rate of `poisson_gap` cannot {deed}"
                        yield owner.name, refusal(node, place, cause, remedy)
                    yield from ((owner.name, found) for found in self._frozen(node, effects))

    def _frozen(self, rate: ir.Const, effects: Effects) -> Iterator[Diagnostic]:
        """A gap is drawn whole, so its rate never sees what changes before the gap ends."""
        remedy = (
            "draw the gaps with `exponential(rate=MAX_RATE)`, and let the event go on "
            "only `if bernoulli(RATE / MAX_RATE)`"
        )
        flowing = {variable.name for variable in self.model.variables if variable.bounds}
        running = (r for r in self.model.routines if r.kind in (*SCHEDULED, "when"))
        changed = self.analysis.of(*running).writes
        for name, place in effects.reads.items():
            if name in flowing:
                cause = f"the rate of `poisson_gap` cannot follow the continuous variable `{name}`"
                yield refusal(rate, place, cause, remedy)
            elif name in changed or self.kinds.get(name) in ("resource", "process"):
                cause = (
                    f"`poisson_gap` reads `{name}` as a gap begins, and misses changes during it"
                )
                yield warning(place, cause, remedy)

    def outputs(self) -> Findings:
        available: set[str] = set()
        outputs = [v for v in self.model.variables if v.kind == "output"]
        for output in outputs:
            if output.value:
                yield from self._early(output.name, self.analysis.of(output.value), available)
            available.add(output.name)
        during_run: list[ir.Frozen] = [*self.model.stops, *self.model.derivatives]
        during_run += [v.value for v in self.model.variables if v.kind != "output" and v.value]
        during_run += [r for r in self.model.routines if r.kind not in ("def", "random")]
        for node in during_run if self.analysis.of(*during_run).reads.keys() & available else ():
            yield from self._early("", self.analysis.of(node), None)

    def _early(self, owner: str, effects: Effects, available: set[str] | None) -> Findings:
        for name, place in effects.reads.items():
            if self.kinds.get(name) == "output" and name not in (available or ()):
                remedy = f"declare `{name}` above `{owner}`"
                if available is None:
                    remedy = "outputs are computed after `finish:`; use `state` or a `def` here"
                yield owner, error(place, f"the output `{name}` has no value yet", remedy)

    def read_only(self) -> Findings:
        model = self.model
        owners: list[ir.Declaration] = [*model.params, *model.variables, *all_routines(model)]
        for owner in owners:
            for target, resized in self.analysis.of(owner).mutations:
                if resized and target.type.kind == "shape":
                    remedy = "a shape has a fixed size: declare a `list` for this"
                    cause = "this would change the size of a shape"
                elif resized:
                    continue
                elif isinstance(target, ir.Global) and target.name in self.params:
                    remedy = f"work on a copy: `state my_{target.name} = {target.name}`"
                    cause = f"this would change the param `{target.name}`, which is read-only"
                elif not isinstance(target, ir.Global | ir.Local):
                    remedy = "declare the list as `state`, with the right type, and use its name"
                    cause = "this would change a temporary list, so the change would be lost"
                else:
                    continue
                yield owner.name, error(target.place, cause, remedy)

    def widened_lists(self) -> Findings:
        """Only a param's list can be converted, since a converted list is a copy."""
        model = self.model
        for owner in (*model.params, *model.variables, *all_routines(model)):
            for node in ir.walk(owner):
                if isinstance(node, ir.Op) and node.name == "widen" and node.type.kind == "list":
                    source = ir.root(node.args[0])
                    if not isinstance(source, ir.Global) or source.name not in self.params:
                        cause = f"a {node.type} is needed here, but this is a {node.args[0].type}"
                        yield owner.name, error(node.place, cause, "declare the two alike")


def _find_circle(graph: dict[str, set[str]]) -> list[str]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as found:
        return sorted(set(found.args[1]))
    return []
