"""Warnings about code that is wrong if statistics start after time 0, or the end is moved."""

from collections.abc import Iterator

from simlang.common.diagnostics import Diagnostic, warning
from simlang.compiler import ir
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.entities import reading_of


def has_resets(model: ir.Model, analysis: EffectAnalysis) -> bool:
    has_warmup = model.warmup is not None and getattr(model.warmup, "value", None) != 0
    return has_warmup or "reset" in analysis.of(*model.routines).actions


def reset_hazards(model: ir.Model, analysis: EffectAnalysis) -> Iterator[Diagnostic]:
    yield from _rates(model, analysis)
    yield from _remembered_totals(model)


def _unwidened(value: ir.Expr) -> ir.Expr:
    return value.args[0] if ir.is_op(value, "widen") else value


def _factors(divisor: ir.Expr) -> list[ir.Expr]:
    """The parts that a divisor is proportional to: `now` and `2` in `2 * now / 60`."""
    divisor = _unwidened(divisor)
    if not ir.is_op(divisor, "*", "/"):
        return [divisor]
    operands = divisor.args if divisor.name == "*" else divisor.args[:1]
    return [factor for operand in operands for factor in _factors(operand)]


def _ends(model: ir.Model) -> list[str]:
    times = (_unwidened(stop.value) for stop in model.stops if stop.kind == "at")
    return [time.name for time in times if isinstance(time, ir.Global)]


def stale_ends(model: ir.Model) -> Iterator[Diagnostic]:
    """Uses of the param in `stop at`, which no longer holds the end once `--until` replaces it."""
    ends = _ends(model)
    for node in ir.find(ir.Global, *_outputs(model), *ir.all_routines(model)):
        if node.name in ends:
            cause = f"`--until` changes when the run ends, but `{node.name}` keeps its value"
            remedy = f"to change both, use `--set {node.name}=TIME` instead"
            yield warning(node.place, cause, remedy)


def _rates(model: ir.Model, analysis: EffectAnalysis) -> Iterator[Diagnostic]:
    """Outputs that divide a total by a span of time other than the one that it covers."""
    outputs, states = _outputs(model), _states(model)
    called, totals = analysis.of(*outputs).calls, _running_totals(model)
    statistics = {v.name for v in model.variables if v.kind not in ("state", "output")}
    statistics |= {routine.name for routine in model.routines if routine.kind == "process"}
    ends = _ends(model)
    for node in ir.walk(*outputs, *(r for r in ir.all_routines(model) if r.name in called)):
        if not ir.is_op(node, "/", "//"):
            continue
        reads = analysis.of(node.args[0]).reads
        unreset = reads.keys() & totals if reads.keys() & states <= totals else set()
        factors = _factors(node.args[1])
        clocks = ["now" for factor in factors if ir.is_op(factor, "now")]
        if reads.keys() & statistics and not unreset:  # Anything else may be divided by the end.
            clocks += [f.name for f in factors if isinstance(f, ir.Global) and f.name in ends]
        if clocks:
            cause = f"this divides by `{clocks[0]}`, but statistics start at the warm-up"
            remedy = "divide a statistic, such as a `counter`," if unreset else "divide"
            yield warning(node.args[1].place, cause, f"{remedy} by `elapsed`")
        elif any(ir.is_op(factor, "elapsed") for factor in factors):
            for name in unreset:
                cause = f"`{name}` is state, so it also holds what was added during the warm-up"
                remedy = "use a `counter`, a `tally`'s `.sum`, or a `timeavg` of a flow's rate"
                yield warning(reads[name], cause, remedy)


def _outputs(model: ir.Model) -> list[ir.Expr]:
    return [v.value for v in model.variables if v.kind == "output" and v.value]


def _states(model: ir.Model) -> set[str]:
    return {variable.name for variable in model.variables if variable.kind == "state"}


def _assignments(model: ir.Model) -> Iterator[tuple[str, ir.Assign]]:
    """The assignments to state during the run, each with the name of its variable."""
    states = _states(model)
    for node in ir.find(ir.Assign, *(r for r in ir.all_routines(model) if r.kind != "finish")):
        if (name := ir.root_global(node.target)) in states:
            yield name, node


def _running_totals(model: ir.Model) -> set[str]:
    """State that is only ever added to, by assignments or by its derivative."""
    added, other = set[str](), set[str]()
    for name, node in _assignments(model):
        adds = ir.is_op(node.value, "+") and ir.root_global(node.value.args[0]) == name
        (added if adds else other).add(name)
    return (added | {variable.name for variable in model.variables if variable.bounds}) - other


def _remembered_totals(model: ir.Model) -> Iterator[Diagnostic]:
    counters = {variable.name for variable in model.variables if variable.kind == "counter"}
    for name, node in _assignments(model):
        value = _unwidened(node.value)
        reading = reading_of(value)
        is_total = ir.is_op(value, "process_started", "process_finished")
        is_total |= reading is not None and reading.kind == "running total"
        if is_total or ir.root_global(value) in counters:
            cause = (
                f"the warm-up resets `{ir.source_of(value.place)}`, but not its copy in `{name}`"
            )
            yield warning(value.place, cause, "count in a `state` variable, which is never reset")
