"""Rules about where code may wait."""

from collections.abc import Iterator

from simlang.common.diagnostics import Diagnostic, error, warning
from simlang.compiler import ir
from simlang.compiler.check.processes import why_it_can_fail
from simlang.compiler.check.rules import Findings, all_routines, refusal, watched_expression
from simlang.compiler.check.scope import source_of
from simlang.compiler.ir.effects import EffectAnalysis

_MOST_WAITS = 5000  # In one process, counting a def's once for each call.


def waiting_rules(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    owners: list[ir.Declaration] = [*model.variables, *all_routines(model)]
    for owner in owners:
        kind = getattr(owner, "kind", "")
        if kind in ("process", "def"):
            assert isinstance(owner, ir.Routine)
            yield from ((owner.name, found) for found in _within(owner, analysis))
            for node in ir.walk(owner):
                if isinstance(node, ir.Op) and node.name == "wait_until":
                    yield from watched_expression(
                        analysis, owner.name, "`wait_until`", node.args[0]
                    )
        elif kind != "timeavg" and (place := analysis.of(owner).actions.get("wait")):
            remedy = "move this into a `process`, and `schedule` that"
            if kind == "event":
                remedy = f"declare it as `process {owner.name}`, which is an event that can wait"
            cause = "only a process can wait or use a resource"
            yield owner.name, refusal(owner, place, cause, remedy)
    yield from _too_many_waits(model, analysis)


def _waits(analysis: EffectAnalysis, *nodes: ir.Frozen) -> bool:
    return "wait" in analysis.of(*nodes).actions


def _within(routine: ir.Routine, analysis: EffectAnalysis) -> Iterator[Diagnostic]:
    if not _waits(analysis, routine):
        return
    well_placed: set[int] = set()
    for node in ir.walk(routine):
        match node:
            case ir.Do() | ir.Assign() | ir.Branch() | ir.With() | ir.Jump():
                well_placed.add(id(_whole_value(node)))
            case ir.Op(name="acquire" | "wait_until") if id(node) not in well_placed:
                remedy = "assign its result to a variable first, and use that here"
                yield error(
                    node.place, f"`{node.name}` cannot be part of a larger expression", remedy
                )
            case ir.Reduce() if _waits(analysis, node):
                cause = f"the elements of `{node.reducer}` cannot wait"
                yield error(node.place, cause, "write it as a `for` loop")
            case ir.Try() if not _waits(analysis, *node.body):
                remedy = "an interrupt ends a wait, so put the wait inside the `try`"
                yield warning(node.place, "nothing in this `try` waits", remedy)
        if isinstance(node, ir.Do) and (reason := why_it_can_fail(node.value)):
            remedy = "test whether it succeeded: `if R.acquire(...):`"
            yield error(node.value.place, f"this request can fail, since {reason}", remedy)
        if isinstance(node, ir.Assign) and _is_stale_update(node, analysis):
            name = source_of(ir.root(node.target).place)
            cause = f"`{name}` is read before a wait and assigned after it"
            remedy = "other processes' changes would be lost: assign the call to a local first"
            yield error(node.value.place, cause, remedy)


def _whole_value(node: ir.Do | ir.Assign | ir.Branch | ir.With | ir.Jump) -> ir.Expr | None:
    value = node.condition if isinstance(node, ir.Branch) else node.value
    while value and isinstance(value := ir.result_of(value), ir.Op):
        if value.name != "widen" and (value.name != "not" or not isinstance(node, ir.Branch)):
            break
        value = value.args[0]
    return value


def _is_stale_update(node: ir.Assign, analysis: EffectAnalysis) -> bool:
    owner, value = ir.root(node.target), node.value
    if not isinstance(owner, ir.Global) or not isinstance(value, ir.Op) or len(value.args) != 2:
        return False
    before, after = value.args
    mentioned = any(isinstance(n, ir.Global) and n.name == owner.name for n in ir.walk(before))
    return value.name != "wait_until" and mentioned and _waits(analysis, after)


def _too_many_waits(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """A def that waits is written out at each call, so a deep tree of them multiplies."""
    functions = {routine.name: routine for routine in model.routines if routine.kind == "def"}
    counts: dict[str, int] = {}

    def count(routine: ir.Routine) -> int:
        if routine.name not in counts:
            counts[routine.name] = 0
            called = (functions.get(n.function) for n in ir.walk(routine) if isinstance(n, ir.Call))
            waiting = [f for f in called if f and "wait" in analysis.of_routine(f).actions]
            counts[routine.name] = 1 + sum(map(count, waiting))
        return counts[routine.name]

    for routine in model.routines:
        if routine.kind == "process" and count(routine) > _MOST_WAITS:
            cause = (
                f"`{routine.name}` leads to more than {_MOST_WAITS} calls of functions that wait"
            )
            yield routine.name, error(routine.place, cause, "use loops in place of repeated calls")


def endless_loop(process: ir.Routine) -> ir.While | None:
    """The `while True` that keeps a process from ever reaching its end."""
    if any(isinstance(node, ir.Jump) and node.kind == "return" for node in ir.walk(process)):
        return None
    for loop in process.body:
        endless = isinstance(loop, ir.While) and getattr(loop.condition, "value", None) is True
        if endless and isinstance(loop, ir.While) and not any(ir.jumps_out(s) for s in loop.body):
            return loop
    return None
