"""`warmup`: how much of the start of a run to delete."""

from dataclasses import replace

from simlang.analysis.arrays import checked_count
from simlang.analysis.transient import Warmup, find_warmup
from simlang.common.diagnostics import SimlangError, failure, warning
from simlang.study.execution.sampler import Sampler, study
from simlang.study.execution.timeline import NO_VALUE, Timeline
from simlang.study.methods.described import sole_metric
from simlang.study.request import Request

_WINDOWS = 1000
_MOST_REPLICATIONS = 10_000  # Of the model's own number; `-n` may ask for more.


@study
def warmup(request: Request, sampler: Sampler, *, window: int | None) -> Warmup:
    """The request must set a warm-up of 0. The curve ends with the shortest replication."""
    system, (metric, about) = request.system, sole_metric(request)
    window = None if window is None else checked_count("the window", window, 0)
    count = request.replications or min(request.extent.count, _MOST_REPLICATIONS)
    timeline = Timeline(sampler, system, count)
    if timeline.disturbance and timeline.is_cumulative(metric):
        remedy = f"`{metric}` needs that: choose the mean of a tally or a timeavg, or a counter"
        raise SimlangError(replace(timeline.disturbance, severity="error", notes=(remedy,)))
    cut = timeline.windows([metric], _WINDOWS, may_fall_short=True)[metric]
    if not cut.weights.any():
        raise failure(f"`{metric}` has no value during the run", NO_VALUE)
    spacing, longer = timeline.span / _WINDOWS, timeline.how_to_lengthen
    found = find_warmup(cut.totals, cut.weights, spacing, metric, window, longer)
    warnings = timeline.warnings + timeline.remarks + found.warnings
    if timeline.reads.uses_state(system.column(metric).declaration):
        cause = f"`{metric}` uses state or the clock, which a warm-up does not reset"
        remedy = "keep totals in tallies or counters; divide by `elapsed`"
        warnings += (warning(None, cause, remedy),)
    return replace(found, warnings=warnings, **about)
