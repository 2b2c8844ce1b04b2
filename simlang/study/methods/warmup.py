"""The warm-up that a model needs."""

from dataclasses import replace

from simlang.analysis.arrays import checked_count
from simlang.analysis.findings import as_partial
from simlang.analysis.transient import Warmup, find_warmup
from simlang.common.diagnostics import SimlangError, error, warning
from simlang.study.execution.plan import Plan, Progress
from simlang.study.methods.windows import NO_VALUE, Timeline
from simlang.study.systems.system import System

_WARMUP_WINDOWS = 1000
_MOST_WARMUP_REPLICATIONS = 10_000  # Of a model's own; `-n` may ask for more.


def suggest_warmup(
    system: System, plan: Plan, metric: str | None, window: int | None, progress: Progress
) -> Warmup:
    """The system has no warm-up of its own. The curve ends with the shortest replication."""
    metric, extent = system.metric(metric), plan.extent(system)
    window = None if window is None else checked_count("the window", window, 0)
    if plan.replications is None:
        extent = replace(extent, count=min(extent.count, _MOST_WARMUP_REPLICATIONS))
    timeline = Timeline(system, plan, extent, progress)
    if timeline.disturbance and timeline.is_cumulative(metric):
        remedy = f"`{metric}` needs that: choose the mean of a tally or a timeavg, or a counter"
        raise SimlangError(replace(timeline.disturbance, severity="error", notes=(remedy,)))
    timeline.may_be_partial = True  # One metric takes only one more pass.
    cut = timeline.windows([metric], _WARMUP_WINDOWS)[metric]
    if not cut.weights.any():
        if timeline.partial:
            raise KeyboardInterrupt(f"`{metric}` had no value yet, so there is nothing to report")
        raise SimlangError(error(None, f"`{metric}` has no value during the run", NO_VALUE))
    spacing, longer = timeline.span / _WARMUP_WINDOWS, timeline.how_to_lengthen
    found = find_warmup(cut.totals, cut.weights, spacing, metric, window, longer)
    warnings = timeline.warnings + timeline.remarks + found.warnings
    if timeline.reading.uses_state(system.column(metric).declaration):
        cause = f"`{metric}` uses state or the clock, which a warm-up does not reset"
        warnings += (
            warning(None, cause, "keep totals in tallies or counters; divide by `elapsed`"),
        )
    found = as_partial(found, found.replications) if timeline.partial else found
    return replace(found, model=system.model.ir.name, seed=extent.seed, warnings=warnings)
