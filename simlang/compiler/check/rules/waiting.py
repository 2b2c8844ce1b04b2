"""Rules about where code may wait."""

from collections.abc import Iterator

from simlang.common.diagnostics import Diagnostic, error, warning
from simlang.compiler import ir
from simlang.compiler.check.rules.findings import Findings, code_owners, operation_at, refusal
from simlang.compiler.check.rules.watched import watched_expression
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.operations import conditions_of, operation_of, why_it_can_fail
from simlang.compiler.types import BOOL
from simlang.portable.runtime.places import Place

_MOST_WAITS = 5000  # In one process, counting a def's once for each call.


def misplaced_waits(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    for owner in code_owners(model):
        if owner.kind in ("process", "def"):
            yield from ((owner.name, found) for found in _within(owner, analysis))
            for node in ir.walk(owner):
                for value in conditions_of(node):
                    word = "where" if isinstance(value, ir.Lambda) else _word(node)
                    yield from watched_expression(analysis, owner.name, f"`{word}`", value)
        elif owner.kind != "timeavg" and (place := analysis.of(owner).actions.get("wait")):
            yield owner.name, _outside_a_process(model, owner, place)


def _outside_a_process(
    model: ir.Model, owner: ir.Variable | ir.Routine, place: Place
) -> Diagnostic:
    cause = "only a process can wait or use a resource"
    remedy = "move this into a `process`, and `schedule` that"
    if owner.kind == "event":
        remedy = f"declare it as `process {owner.name}`, which is an event that can wait"
    operation = operation_at(model, place)
    if operation and operation.name == "current":
        cause = "only a process has a ticket of its own"
        remedy += ", or keep the ticket that `schedule` gives"
    elif operation and operation.word == "put":
        cause = f"only a process can put into a {operation.entity} with a capacity, as it may wait"
        remedy += ", or leave out the capacity"
        remedy += "; `initial=` gives what it starts with" * (owner.kind == "start")
    elif operation and operation.entity in ("store", "container"):
        cause = f"only a process can {operation.word} from a {operation.entity}, as it may wait"
    return refusal(owner, place, cause, remedy)


def _word(call: ir.Frozen) -> str:
    operation = operation_of(call)
    assert operation is not None
    return operation.word


def _call_form(call: ir.Expr) -> str:
    assert isinstance(call, ir.Op)
    is_holder = call.args[0].type.kind in ("store", "container")
    return f"{ir.source_of(call.args[0].place) if is_holder else 'R'}.{_word(call)}(...)"


def _gives_success(call: ir.Op) -> bool:
    operation = operation_of(call)
    return operation is not None and operation.result == BOOL


def _may_wait(analysis: EffectAnalysis, *nodes: ir.Frozen) -> bool:
    return "wait" in analysis.of(*nodes).actions


def _within(routine: ir.Declaration, analysis: EffectAnalysis) -> Iterator[Diagnostic]:
    if not _may_wait(analysis, routine):
        return
    well_placed: set[int] = set()
    for node in ir.walk(routine):
        match node:
            case ir.Do() | ir.Assign() | ir.Branch() | ir.With() | ir.Jump():
                well_placed.add(id(_whole_value(node)))
            case ir.Op() if _gives_success(node) and id(node) not in well_placed:
                remedy = "assign its result to a variable first, and use that here"
                cause = f"`{_word(node)}` cannot be part of a larger expression"
                yield error(node.place, cause, remedy)
            case ir.Op(name="store_take"):  # Its `where` and `key` have rules of their own.
                well_placed.update(map(id, ir.find(ir.Reduce, node.args[3])))
            case ir.Reduce() if _may_wait(analysis, node) and id(node) not in well_placed:
                what = "a comprehension" if node.reducer == "list" else f"`{node.reducer}`"
                cause = f"the elements of {what} cannot wait"
                yield error(node.place, cause, "write it as a `for` loop")
            case ir.Try() if not _may_wait(analysis, *node.body):
                remedy = "an interrupt ends a wait, so put the wait inside the `try`"
                yield warning(node.place, "nothing in this `try` waits", remedy)
        if isinstance(node, ir.Do) and (reason := why_it_can_fail(node.value)):
            remedy = f"test whether it succeeded: `if {_call_form(ir.result_of(node.value))}:`"
            yield error(node.value.place, f"this request can fail, since {reason}", remedy)
        if isinstance(node, ir.Assign) and _is_stale_update(node, analysis):
            name = ir.source_of(ir.root(node.target).place)
            cause = f"`{name}` is read before a wait and assigned after it"
            remedy = "other processes' changes would be lost: assign the call to a local first"
            yield error(node.value.place, cause, remedy)


def _whole_value(node: ir.Do | ir.Assign | ir.Branch | ir.With | ir.Jump) -> ir.Expr | None:
    """The one place in a statement where an operation that gives a result may stand."""
    value = node.condition if isinstance(node, ir.Branch) else node.value
    while value and isinstance(value := ir.result_of(value), ir.Op):
        if value.name != "widen" and (value.name != "not" or not isinstance(node, ir.Branch)):
            break
        value = value.args[0]
    return value


def _is_stale_update(node: ir.Assign, analysis: EffectAnalysis) -> bool:
    """Whether it is like `total = total + serve()`, where `serve` waits."""
    if not isinstance(value := node.value, ir.Op) or len(value.args) != 2:
        return False
    before, after = value.args
    mentioned = ir.root_global(node.target) in (each.name for each in ir.find(ir.Global, before))
    return not conditions_of(value) and mentioned and _may_wait(analysis, after)


def too_many_waits(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """A def that waits is written out at each call, so a deep tree of them multiplies."""
    functions = {routine.name: routine for routine in model.routines if routine.kind == "def"}
    counts: dict[str, int] = {}

    def count(routine: ir.Routine) -> int:
        if routine.name not in counts:
            counts[routine.name] = 0
            called = (functions.get(call.function) for call in ir.find(ir.Call, routine))
            waiting = [f for f in called if f and "wait" in analysis.of_routine(f).actions]
            counts[routine.name] = 1 + sum(map(count, waiting))
        return counts[routine.name]

    for routine in model.routines:
        if routine.kind == "process" and count(routine) > _MOST_WAITS:
            name = routine.name
            cause = f"`{name}` leads to more than {_MOST_WAITS} calls of functions that wait"
            yield name, error(routine.place, cause, "use loops in place of repeated calls")
