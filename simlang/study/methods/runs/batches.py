"""One long run, cut into batches of equal time."""

import math
from dataclasses import replace

import numpy as np

from simlang.analysis.arrays import Floats, checked_count
from simlang.analysis.batches import LONGER_BATCHES, PARTS, batch_estimate, batch_warning
from simlang.analysis.estimates import Estimate, listed
from simlang.analysis.transient import ratios
from simlang.common.diagnostics import misuse, warning
from simlang.portable.runtime.places import name_list
from simlang.portable.statistics.report import percent_text
from simlang.study.execution.sampler import Sampler
from simlang.study.execution.timeline import Timeline
from simlang.study.methods.runs.result import Run, as_arrays, headlines_of, report_of
from simlang.study.systems.system import System

_MOST_BATCHES = 10_000


def run_in_batches(sampler: Sampler, system: System, batches: int, headlines_only: bool) -> Run:
    """Each estimate is the whole run's value, and the batches give its interval."""
    batches = checked_count("the number of batches", batches, 2)
    if batches > _MOST_BATCHES:
        raise misuse(f"there cannot be {batches:,} batches", "10 to 30 long ones work best")
    confidence = sampler.request.confidence
    names = [column.name for column in system.columns]
    headlines = dict.fromkeys(headlines_of(sampler.request, system) or system.metrics([]))
    timeline = Timeline(sampler, system, 1)
    running = timeline.snapshots(names, batches * PARTS, to_finish=True)
    whole = {name: float(running[name][0, -1]) for name in names}

    # A total keeps its meaning, which is the amount in the whole run.
    kinds = {column.name: column.field.kind for column in system.columns}
    cut: dict[str, tuple[Floats, Floats]] = {}
    for name in filter(timeline.parts, names):
        found = timeline.differenced(name, running)
        scale = batches * PARTS if kinds[name] == "running total" else 1
        cut[name] = found.totals.reshape(batches, -1) * scale, found.weights.reshape(batches, -1)
    others = [
        name
        for name in (headlines if headlines_only else names)
        if kinds[name] in ("total", "average", "bin")
    ]
    if others and not timeline.disturbance:
        for name, taken in timeline.snapshots(others, batches, reset=True, to_finish=True).items():
            known, scale = np.isfinite(taken.T), batches if kinds[name] == "total" else 1
            cut[name] = np.where(known, taken.T * scale, 0.0), known.astype(float)

    intervals = {name: Estimate(whole[name], math.nan, math.nan, math.nan, 1) for name in names}
    values = np.full((batches, len(names)), np.nan)
    doubts: dict[bool, list[str]] = {True: [], False: []}
    unlike_the_run = []
    for name, (totals, weights) in cut.items():
        one, correlated, skewed = batch_estimate(totals, weights, confidence)
        values[:, system.position(name)] = ratios(totals.sum(axis=1), weights.sum(axis=1))
        if np.isfinite(values[:, system.position(name)]).sum() < 2 or math.isnan(whole[name]):
            continue
        half_width = (one.high - one.low) / 2
        half_width *= half_width > 1e-10 * abs(whole[name])  # Differencing leaves some rounding.
        low, high = whole[name] - half_width, whole[name] + half_width
        intervals[name] = replace(one, mean=whole[name], low=low, high=high)
        if (correlated or skewed) and name in headlines:
            doubts[correlated].append(name)
        if name in others and name in headlines:
            strays = abs(one.mean - whole[name]) > half_width + 1e-9 * abs(whole[name])
            unlike_the_run += [name] * bool(strays or not weights.all())

    warnings = [batch_warning(name_list(ns), why) for why, ns in doubts.items() if ns]
    advice = [*timeline.remarks, *warnings]
    if unlike_the_run:
        cause = (
            f"the batches of {name_list(unlike_the_run)} have no value at times, or do not agree "
            "with the whole run, so the stated confidence is probably too high"
        )
        advice.append(warning(None, cause, LONGER_BATCHES))
    bare = [name for name in headlines if intervals[name].n == 1 and math.isfinite(whole[name])]
    if bare:
        reason = "only means, totals, quantiles and ratios with a value in two batches have one"
        if timeline.disturbance and timeline.disturbance.place and set(bare) & set(others):
            reason = f"the model uses its own statistics in line {timeline.disturbance.place.line}"
        cause = f"{listed(bare, 'has', 'have')} no interval from batches: {reason}"
        advice.append(warning(None, cause, "use independent replications for that"))
    judged = [name for name in headlines if intervals[name].n > 1]
    estimates = {n: x if math.isfinite(x.mean) else replace(x, n=0) for n, x in intervals.items()}
    missing = {name: int(math.isnan(whole[name])) for name in names}
    report = report_of(
        sampler.request,
        system,
        1,
        estimates,
        timeline.notices,
        {},
        batches=batches,
        missing=missing,
    )
    unit = system.model.setup.outline.time_unit
    return Run(
        conclusion=_conclusion(judged, doubts[True], confidence, timeline),
        warnings=tuple(advice),
        _report=report,
        _values=as_arrays(system, values),
        _method=f"{batches:,} batches of {timeline.span / batches:.6g} {unit}".rstrip(),
        _figure="lag1",
        _keys={"batches": batches, "batch_length": timeline.span / batches},
    )


def _conclusion(
    judged: list[str], correlated: list[str], confidence: float, timeline: Timeline
) -> str:
    if not judged:
        return "Nothing may be concluded from these batches: no metric has an interval."
    if correlated:
        return (
            f"Nothing may be concluded yet about {name_list(correlated)}: the batches are too "
            f"short to be independent. Try a run about 10 times as long: "
            f"{timeline.how_to_lengthen}."
        )
    proviso = "the warm-up was long enough" if timeline.start else "the run needs no warm-up"
    return (
        f"Each steady-state mean is in its interval with {percent_text(confidence)} confidence, "
        f"if {proviso}; a run 4 times as long would halve the widths."
    )
