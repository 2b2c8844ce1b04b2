"""Replications that go on until they are precise, in antithetic pairs, or with controls."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simlang.analysis.arrays import Floats, as_floats
from simlang.analysis.estimates import Estimate, estimate, listed, wanted_for_skew
from simlang.analysis.precision import Precision, checked_limit, replicate_until
from simlang.analysis.variance import Controls, pair_means, with_saving
from simlang.common.diagnostics import SimlangError, error, misuse
from simlang.portable.runtime.places import name_list
from simlang.portable.script.interrupts import NONE_FINISHED
from simlang.portable.statistics.report import percent_text, rough_count
from simlang.portable.statistics.summary import FEW_VALUES
from simlang.study.execution.interruption import Interruption
from simlang.study.execution.plan import Plan, Progress, Refinements
from simlang.study.execution.sampling import Sampler
from simlang.study.methods.experiment import Outcome
from simlang.study.methods.refined_report import RefinedReport, as_arrays
from simlang.study.systems.system import System

_NO_PAIR = "no pair of replications had finished, so there is nothing to report"


class _Estimator:
    """The estimates that some rows of replications give."""

    def __init__(
        self,
        system: System,
        rows: Floats,
        antithetic: bool,
        controls: Mapping[str, float],
        confidence: float,
    ) -> None:
        self._system, self._rows, self._confidence = system, rows, confidence
        self._antithetic, self._names = antithetic, list(controls)
        for name in controls:
            if len(missing := np.flatnonzero(np.isnan(self.values(name)))):
                cause = f"the control `{name}` is undefined in replication {missing[0] + 1}"
                raise SimlangError(error(None, cause, "choose one that always has a value"))
        self.controls = None
        if controls:
            known = np.array([self._units(name) for name in controls]).T
            self.controls = Controls(known, np.array(list(controls.values())))

    def values(self, name: str) -> Floats:
        return self._rows[:, self._system.position(name)]

    def _units(self, name: str) -> Floats:
        """Independent values."""
        return pair_means(self.values(name)) if self._antithetic else self.values(name)

    def _controls_for(self, name: str) -> Controls | None:
        """Among just the replications that define a metric, a control has another mean."""
        usable = name not in self._names and np.isfinite(self.values(name)).all()
        return self.controls if usable else None

    def _is_binomial(self, name: str) -> bool:
        """A bool that never varied keeps the exact interval, which alone has any width."""
        reduced = self._antithetic or self._controls_for(name)
        binary = self._system.is_binary(name)
        return binary and not (reduced and estimate(self.values(name), 0.5).sd > 0)

    def estimate(self, name: str) -> Estimate:
        controls, binomial = self._controls_for(name), self._is_binomial(name)
        if controls and not binomial:
            found = controls.estimate(self._units(name), self._confidence)
        else:
            found = estimate(self._units(name), self._confidence, binomial)
        return with_saving(found, self.values(name)) if controls or self._antithetic else found

    def wanted(self, name: str) -> int:
        if self._is_binomial(name):
            return 0
        controls = self._controls_for(name)
        count = (controls.wanted if controls else wanted_for_skew)(self._units(name))
        return count * (1 + self._antithetic)


def run_refined(system: System, plan: Plan, wanted: Refinements, progress: Progress) -> Outcome:
    extent, confidence = plan.extent(system), plan.confidence
    targets = system.metrics(wanted.metrics)
    means = as_floats(list(wanted.controls.values()), "the means of the controls")
    controls = dict(zip(map(system.metric, wanted.controls), means.tolist(), strict=True))
    if not np.isfinite(means).all():
        raise misuse("the mean of a control must be a finite number", "write METRIC=MEAN")
    paired = wanted.antithetic and plan.replication is None
    size = 2 if paired else 1
    count = most = -(-extent.count // size)
    precision = None if wanted.precision is None else Precision.read(wanted.precision)
    if precision:
        count, most = _limits(plan, wanted, count, size)

    analysis = {"run.antithetic": True} if wanted.antithetic else None
    positions = range(bool(analysis), bool(analysis) + len(system.columns))
    extent = replace(extent, count=most * size)
    with plan.replicator() as replicator:
        sampler = Sampler(system, plan, replicator, extent, positions, analysis)

        def estimator(units: int) -> _Estimator:
            rows = sampler.first(units * size, progress)
            return _Estimator(system, rows, paired, controls, confidence)

        with Interruption() as stop:
            if precision:
                count = replicate_until(
                    lambda n: list(map(estimator(n).estimate, targets)), precision, count, most
                )
            sampler.extend(count * size, progress)
    count = sampler.made // size if stop.happened else count
    with stop.salvaging(count, _NO_PAIR if paired else NONE_FINISHED):
        final, rows = estimator(count), sampler.rows[: count * size]

    names = [column.name for column in system.columns]
    intervals = {name: final.estimate(name) for name in names}
    missing = {name: int(np.isnan(final.values(name)).sum()) for name in names}
    reductions = ["antithetic pairs"] * paired + [f"control `{name}`" for name in controls]
    report = RefinedReport(
        system.model.ir.name,
        system.variation.scenario,
        extent.seed,
        extent.first,
        len(rows),
        confidence,
        system.columns,
        intervals,
        sampler.notices(len(rows)),
        {name: needed for name in names if (needed := final.wanted(name))},
        method=", ".join(reductions),
        figure="variance_saved" if reductions else "",
        keys={"antithetic": wanted.antithetic, "controls": controls},
        sentence="",
        advice=_advice(system, final, list(controls), missing),
        missing=missing,
        partial=stop.happened,
    )
    if precision:
        report = _with_precision(report, precision, targets, count == most)
    sentence = report.inference() + _saving(intervals, [n for n in targets if n not in controls])
    return Outcome(replace(report, sentence=sentence), as_arrays(system, rows))


def _limits(plan: Plan, wanted: Refinements, given: int, size: int) -> tuple[int, int]:
    """The least and the most independent values of the sequential procedure."""
    most = checked_limit(wanted.most, 2 * size) // size
    if plan.replications is None:
        return min(FEW_VALUES, most), most
    if given > most and wanted.most is not None:
        raise misuse(
            f"the run would start with {given * size:,} replications, which is above its limit",
            "lower `-n`, or raise `--max-replications`",
        )
    return max(2, given), max(given, most)


def _advice(
    system: System, final: _Estimator, controls: list[str], missing: Mapping[str, int]
) -> list[tuple[str, str]]:
    if not final.controls:
        return []
    doubts = final.controls.warnings([f"`{name}`" for name in controls])
    found = [(doubt.message, doubt.notes[0]) for doubt in doubts]
    if plain := [c.name for c in system.columns if c.headline and missing[c.name]]:
        cause = f"{listed(plain, 'is', 'are')} sometimes undefined, and so not controlled"
        found.append((cause, "a control's mean is known only over all the replications"))
    return found


def _saving(intervals: Mapping[str, Estimate], targets: list[str]) -> str:
    for name in targets:
        saved = intervals[name].variance_saved
        if saved > 0:
            return f" The variance of `{name}` is {saved:.1%} below that of plain replications."
        if saved <= 0:
            return f" Nothing was saved on `{name}`: its variance is {-saved:z.1%} higher."
    return ""


def _with_precision(
    report: RefinedReport, precision: Precision, targets: list[str], capped: bool
) -> RefinedReport:
    found, count = report.intervals, report.replications
    short = [name for name in targets if not precision.is_met(found[name])]
    needed = count * max(
        precision.forecast(found[name]) / max(1, found[name].n) for name in short or targets
    )
    unreached = f"{listed(short, 'is', 'are')} not known to within {precision}"
    unreached += f" after {count:,} replications" + ", the limit" * capped
    if not short:
        sentence = (
            f"With {percent_text(report.confidence)} confidence, {listed(targets, 'is', 'are')}"
            f" known to within {precision}; that took {count:,} replications."
        )
    elif undefined := [name for name in short if found[name].n < 2]:
        needed, remedy = math.inf, f"{listed(undefined, 'is', 'are')} hardly ever defined"
    elif zero := [name for name in short if precision.is_near_zero(found[name])]:
        needed = math.inf
        remedy = (
            f"the mean of {name_list(zero)} is near 0, and a share of it is out of reach: "
            "give an absolute precision, such as `--precision 0.1`"
        )
    else:
        remedy = f"about {rough_count(needed)} would settle it"
        remedy += "" if report.partial else ": raise `--max-replications`"
    if not short and any(found[n].n < FEW_VALUES and not report.is_exact(n) for n in targets):
        sentence += " With so few, this assumes that the values are near normal."
    if short:
        sentence = f"{unreached}; {remedy}."
    elif fixed := [name for name in targets if found[name].low == found[name].high]:
        sentence += f" {name_list(fixed)} never varied, which does not rule out rare events."
    keys = {
        **vars(precision),
        "metrics": targets,
        "reached": not short,
        "needed": math.ceil(needed) if short and needed < math.inf else None,
    }
    advice = [*report.advice, (unreached, remedy)] if short else report.advice
    return replace(
        report, sentence=sentence, advice=advice, keys={**report.keys, "precision": keys}
    )
