"""The warning for a model that can never stop."""

import math
from collections.abc import Iterator, Mapping, Sequence

from simlang.common.diagnostics import Diagnostic, warning
from simlang.compiler import ir
from simlang.compiler.ir.effects import EffectAnalysis, Effects
from simlang.compiler.ir.entities import ENTITIES
from simlang.compiler.ir.operations import operation_of


def never_stops(
    model: ir.Model, analysis: EffectAnalysis, running: Effects
) -> Iterator[Diagnostic]:
    changing = {v.name for v in model.variables if v.kind in ENTITIES or v.bounds or v.timetable}
    changing |= running.schedules.keys() | running.writes.keys()

    def can_fire(stop: ir.Stop) -> bool:
        if stop.kind != "when":
            return stop.kind == "at" or stop.event in running.schedules
        effects = analysis.of(stop.value)
        return bool(effects.actions or effects.reads.keys() & changing)

    if any(map(can_fire, model.stops)) or running.actions.keys() & {"stop", "cancel", "interrupt"}:
        return
    events = {r.name: r for r in model.routines if r.name in running.schedules}
    certain = _CertainSchedules(model)
    following = certain.endless(events)
    repeating = [
        node.event
        for routine in model.routines
        if routine.kind in ("start", "when")
        or routine.name in events
        or routine.name in running.calls
        for node in ir.find(ir.Schedule, routine)
        if node.every
    ]
    repeating += [name for name, process in events.items() if certain.holds_for_ever(process)]
    endless: list[ir.Declaration] = [events[name] for name in (*following, *repeating)]
    endless += [
        v for v in model.variables if v.timetable and not ir.is_infinite(v.timetable.period)
    ]
    for declaration in endless[:1]:
        remedy = "add `stop at TIME`, `stop when CONDITION` or `stop after N EVENT`"
        if model.stops:
            remedy = f"nothing that runs can meet the rule on line {model.stops[0].place.line}"
        if any(stop.kind == "when" for stop in model.stops):
            remedy += ", unless it holds from the start"
        cause = f"this model can never stop: `{declaration.name}` always has a next event"
        yield warning(declaration.place, cause, remedy)


class _CertainSchedules:
    """Finds the events that a block schedules on every path, at a time that must come."""

    def __init__(self, model: ir.Model) -> None:
        self.functions = {r.name: r for r in model.routines if r.kind in ("def", "random")}
        self.params = {param.name: param for param in model.params}
        self._by_function: dict[str, set[str]] = {}
        declared: dict[str, ir.Frozen] = {**self.params, **self.functions}
        users: dict[str, list[str]] = {}
        for name, declaration in declared.items():
            for used in filter(None, map(_used_name, ir.walk(declaration))):
                users.setdefault(used, []).append(name)
        # The params and functions whose value may be `inf`.
        self._infinite: set[str] = set()
        waiting = [name for name, code in declared.items() if self._may_be_inf(code)]
        while waiting:
            self._infinite.add(name := waiting.pop())
            waiting += users.pop(name, [])

    def endless(self, events: Mapping[str, ir.Routine]) -> list[str]:
        """The events that always lead to another, found by removing those that may not."""
        following = {name: self.of(event.body) for name, event in events.items()}
        leading: dict[str, list[str]] = {name: [] for name in events}
        for name, others in following.items():
            for other in others:
                leading[other].append(name)
        ending = [name for name, others in following.items() if not others]
        for name in ending:
            for earlier in leading[name]:
                following[earlier].remove(name)
                ending += [] if following[earlier] else [earlier]
        return [name for name, others in following.items() if others]

    def of(self, body: Sequence[ir.Stmt]) -> set[str]:
        events: set[str] = set()
        for statement in body:
            if isinstance(statement, ir.If):
                blocks = [*(branch.body for branch in statement.branches), statement.otherwise]
                events |= set.intersection(*(self.of(block) for block in blocks))
            elif isinstance(statement, ir.Do | ir.Assign):
                events |= self._by(statement.value)
            if _may_not_go_on(statement):
                break
        return events

    def holds_for_ever(self, process: ir.Routine) -> bool:
        loop = ir.endless_loop(process)
        if loop is None or self._may_be_inf(loop) or _may_not_go_on(process):
            return False
        called = (self.functions[call.function] for call in ir.find(ir.Call, process))
        return not _may_not_go_on(*(function for function in called if function.kind == "def"))

    def _by(self, value: ir.Expr) -> set[str]:
        if isinstance(value, ir.Call):
            if value.function not in self._by_function:
                self._by_function[value.function] = self.of(self.functions[value.function].body)
            return self._by_function[value.function]
        if isinstance(value, ir.Schedule) and not self._may_be_inf(value):
            return {value.event}
        return set()

    def _may_be_inf(self, code: ir.Frozen) -> bool:
        """Whether a time may be `inf`, which drops the event."""
        return any(
            (isinstance(node, ir.Const) and node.value == math.inf)
            or (isinstance(node, ir.Draw) and node.distribution == "poisson_gap")
            or _used_name(node) in self._infinite
            for node in ir.walk(code)
        )


def _used_name(node: ir.Frozen) -> str:
    if isinstance(node, ir.Call):
        return node.function
    return node.name if isinstance(node, ir.Global) else ""


def _may_not_go_on(*code: ir.Frozen) -> bool:
    """Whether it may return, or may wait for ever."""
    operations = filter(None, map(operation_of, ir.walk(*code)))
    returns = any(jump.kind == "return" for jump in ir.find(ir.Jump, *code))
    return returns or any(operation.waits_for == "others" for operation in operations)
