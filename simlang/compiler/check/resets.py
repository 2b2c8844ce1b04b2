"""Warnings about code that is wrong if statistics start after time 0, or the end is moved."""

from collections.abc import Iterator

from simlang.common.diagnostics import Diagnostic, warning
from simlang.compiler import ir
from simlang.compiler.ir.code import source_of
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.model import all_routines


def has_resets(model: ir.Model, analysis: EffectAnalysis) -> bool:
    has_warmup = model.warmup is not None and getattr(model.warmup, "value", None) != 0
    return has_warmup or "reset" in analysis.of(*model.routines).actions


def reset_hazards(model: ir.Model, analysis: EffectAnalysis) -> Iterator[Diagnostic]:
    yield from _rates(model, analysis)
    yield from _remembered_totals(model)


def _unwidened(value: ir.Expr) -> ir.Expr:
    return value.args[0] if isinstance(value, ir.Op) and value.name == "widen" else value


def _is_clock(divisor: ir.Expr, clock: str) -> bool:
    divisor = _unwidened(divisor)
    if not isinstance(divisor, ir.Op):
        return isinstance(divisor, ir.Global) and divisor.name == clock
    factors = {"/": divisor.args[:1], "*": divisor.args}.get(divisor.name, ())
    return divisor.name == clock or any(_is_clock(factor, clock) for factor in factors)


def _ends(model: ir.Model) -> list[str]:
    times = (_unwidened(stop.value) for stop in model.stops if stop.kind == "at")
    return [time.name for time in times if isinstance(time, ir.Global)]


def stale_ends(model: ir.Model) -> Iterator[Diagnostic]:
    """Uses of the param in `stop at`, which no longer holds the end once `--until` replaces it."""
    ends = _ends(model)
    for node in ir.walk(*_outputs(model), *all_routines(model)):
        if isinstance(node, ir.Global) and node.name in ends:
            cause = f"`--until` changes when the run ends, but `{node.name}` keeps its value"
            yield warning(
                node.place, cause, f"to change both, use `--set {node.name}=TIME` instead"
            )


def _rates(model: ir.Model, analysis: EffectAnalysis) -> Iterator[Diagnostic]:
    outputs, states = _outputs(model), _states(model)
    called, totals = analysis.of(*outputs).calls, _running_totals(model)
    statistics = {v.name for v in model.variables if v.kind not in ("state", "output")}
    statistics |= {routine.name for routine in model.routines if routine.kind == "process"}
    ends = _ends(model)
    for node in ir.walk(*outputs, *(r for r in all_routines(model) if r.name in called)):
        if not isinstance(node, ir.Op) or node.name not in ("/", "//"):
            continue
        reads = analysis.of(node.args[0]).reads
        unreset = reads.keys() & totals if reads.keys() & states <= totals else set()
        # Only a statistic is wrongly divided by the length of the whole run.
        clocks = ["now", *(ends if reads.keys() & statistics and not unreset else [])]
        if clock := next((name for name in clocks if _is_clock(node.args[1], name)), None):
            cause = f"this divides by `{clock}`, but statistics start at the warm-up"
            remedy = "divide a statistic, such as a `counter`," if unreset else "divide"
            yield warning(node.args[1].place, cause, f"{remedy} by `elapsed`")
        elif _is_clock(node.args[1], "elapsed"):
            for name in unreset:
                cause = f"`{name}` is state, so it also holds what was added during the warm-up"
                remedy = "use a `counter`, a `tally`'s `.sum`, or a `timeavg` of a flow's rate"
                yield warning(reads[name], cause, remedy)


def _outputs(model: ir.Model) -> list[ir.Expr]:
    return [v.value for v in model.variables if v.kind == "output" and v.value]


def _states(model: ir.Model) -> set[str]:
    return {variable.name for variable in model.variables if variable.kind == "state"}


def _assignments(model: ir.Model) -> Iterator[tuple[str, ir.Assign]]:
    """Those to state during the run."""
    states = _states(model)
    for node in ir.walk(*(r for r in all_routines(model) if r.kind != "finish")):
        if isinstance(node, ir.Assign):
            owner = ir.root(node.target)
            if isinstance(owner, ir.Global) and owner.name in states:
                yield owner.name, node


def _running_totals(model: ir.Model) -> set[str]:
    """State that is only ever added to, by assignments or by its derivative."""
    added, other = set[str](), set[str]()
    for name, node in _assignments(model):
        value = node.value
        first = ir.root(value.args[0]) if isinstance(value, ir.Op) and value.name == "+" else None
        (added if isinstance(first, ir.Global) and first.name == name else other).add(name)
    return (added | {variable.name for variable in model.variables if variable.bounds}) - other


def _remembered_totals(model: ir.Model) -> Iterator[Diagnostic]:
    counters = {variable.name for variable in model.variables if variable.kind == "counter"}
    for name, node in _assignments(model):
        value = _unwidened(node.value)
        is_total = isinstance(value, ir.Op) and (
            value.name in ("process_started", "process_finished")
            or (value.name == "statistic" and ir.text_of(value.args[1]) in ("count", "sum", "area"))
        )
        if is_total or getattr(ir.root(value), "name", None) in counters:
            cause = f"the warm-up resets `{source_of(value.place)}`, but not its copy in `{name}`"
            yield warning(value.place, cause, "count in a `state` variable, which is never reset")
