"""Replications that go on until they are precise, in antithetic pairs, or with controls."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simlang.analysis.arrays import Floats, as_floats
from simlang.analysis.estimates import Estimate, estimate, listed, needed_for_skew
from simlang.analysis.precision import Precision, checked_limit, replicate_until
from simlang.analysis.variance import Controls, pair_means, with_saving
from simlang.common.diagnostics import Diagnostic, failure, misuse, warning
from simlang.portable.runtime.places import name_list
from simlang.portable.statistics.patterns import metric_index
from simlang.portable.statistics.report import percent_text, rough_count
from simlang.portable.statistics.summary import FEW_VALUES
from simlang.study.execution.sampler import Sampler
from simlang.study.methods.runs.result import Run, as_arrays, report_of
from simlang.study.request import Request
from simlang.study.systems.metric_names import one_metric
from simlang.study.systems.system import System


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
                raise failure(cause, "choose one that always has a value")
        self.controls = None
        if controls:
            known = np.array([self._units(name) for name in controls]).T
            self.controls = Controls(known, np.array(list(controls.values())))

    def values(self, name: str) -> Floats:
        return self._rows[:, self._system.position(name)]

    def _units(self, name: str) -> Floats:
        """A metric's independent values: those of the replications, or the means of their pairs."""
        return pair_means(self.values(name)) if self._antithetic else self.values(name)

    def _controls_for(self, name: str) -> Controls | None:
        """None if the metric is ever undefined: leaving rows out shifts a control's mean."""
        usable = name not in self._names and np.isfinite(self.values(name)).all()
        return self.controls if usable else None

    def _is_binomial(self, name: str) -> bool:
        """Whether to use the exact interval. For a bool that never varied, no other has a width."""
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
        """The replications that a metric needs if it looks too skewed for these, and else 0."""
        if self._is_binomial(name):
            return 0
        controls = self._controls_for(name)
        count = (controls.wanted if controls else needed_for_skew)(self._units(name))
        return count * (1 + self._antithetic)


def run_refined(
    sampler: Sampler,
    system: System,
    precision: float | str | None,
    max_replications: int | None,
    antithetic: bool,
    control: Mapping[str, float],
) -> Run:
    request, targets = sampler.request, system.metrics(sampler.request.metrics)
    means = as_floats(list(control.values()), "the means of the controls")
    index = metric_index(system.model.setup.outline, system.columns)
    controlled = [one_metric(name, index) for name in control]
    controls = dict(zip(controlled, means.tolist(), strict=True))
    if not np.isfinite(means).all():
        raise misuse("the mean of a control must be a finite number", "write METRIC=MEAN")
    paired = antithetic and request.replication is None
    size = 2 if paired else 1  # The replications in one independent value.
    least = most = -(-request.extent.count // size)
    goal = None if precision is None else Precision.read(precision)
    if goal:
        least, most = _limits(request, max_replications, least, size)

    # The row of a program that is built for analysis begins with the time at which it ended.
    analysis, first = ({"run.antithetic": True}, 1) if antithetic else (None, 0)
    extent = replace(request.extent, count=most * size)
    sample = sampler.sample(system, extent, range(first, first + len(system.columns)), analysis)

    def estimator(count: int) -> _Estimator:
        return _Estimator(system, sample.first(count), paired, controls, request.confidence)

    def estimates(values: int) -> list[Estimate]:
        so_far = estimator(values * size)
        found = {name: so_far.estimate(name) for name in targets}
        return [found[name] for name in _attainable(request, system, found)]

    def enough() -> int:
        return size * (replicate_until(estimates, goal, least, most) if goal else most)

    count = sampler.fill_until(sample, enough, paired)
    final, names = estimator(count), [column.name for column in system.columns]
    intervals = {name: final.estimate(name) for name in names}
    skewed = {name: needed for name in names if (needed := final.wanted(name))}
    missing = {name: int(np.isnan(final.values(name)).sum()) for name in names}
    report = report_of(
        request, system, count, intervals, sample.notices(count), skewed, missing=missing
    )
    reductions = ["antithetic pairs"] * paired + [f"control `{name}`" for name in controls]
    if reductions:  # Then not even a bool's interval is exact.
        report = replace(report, columns=[replace(c, binary=False) for c in system.columns])
    found = Run(
        conclusion=report.inference(),
        warnings=_advice(report.shown(False), final, list(controls), missing),
        _report=report,
        _values=as_arrays(system, sample.rows[:count]),
        _method=", ".join(reductions),
        _figure="variance_saved" if reductions else "",
        _keys={"antithetic": antithetic, "controls": controls},
    )
    if goal:
        targets = _attainable(request, system, {name: intervals[name] for name in targets})
        found = _with_precision(found, goal, targets, capped=count == most * size)
    saving = _saving(intervals, [name for name in targets if name not in controls])
    return replace(found, conclusion=found.conclusion + saving)


def _attainable(request: Request, system: System, found: Mapping[str, Estimate]) -> list[str]:
    """Unless it was asked for, the wait of a class or a store that never has one is no target."""
    if request.metrics or system.model.ir.report:
        return list(found)
    columns = map(system.column, found)
    return [c.name for c in columns if found[c.name].n or not c.optional or c.field.name == "time"]


def _limits(request: Request, limit: int | None, given: int, size: int) -> tuple[int, int]:
    """The least and the most independent values of the sequential procedure."""
    most = checked_limit(limit, 2 * size) // size
    if request.replications is None:
        return min(FEW_VALUES, most), most
    if given > most and limit is not None:
        raise misuse(
            f"the run would start with {given * size:,} replications, which is above its limit",
            "lower `-n`, or raise `--max-replications`",
        )
    return max(2, given), max(given, most)


def _advice(
    headlines: list[str], final: _Estimator, controls: list[str], missing: Mapping[str, int]
) -> tuple[Diagnostic, ...]:
    if not final.controls:
        return ()
    found = final.controls.warnings([f"`{name}`" for name in controls])
    if plain := [name for name in headlines if missing[name]]:
        cause = f"{listed(plain, 'is', 'are')} sometimes undefined, and so not controlled"
        found += (warning(None, cause, "a control's mean is known only over all the replications"),)
    return found


def _saving(intervals: Mapping[str, Estimate], targets: list[str]) -> str:
    for name in targets:
        saved = intervals[name].variance_saved
        if saved > 0:
            return f" The variance of `{name}` is {saved:.1%} below that of plain replications."
        if saved <= 0:
            return f" Nothing was saved on `{name}`: its variance is {-saved:z.1%} higher."
    return ""


def _with_precision(run: Run, precision: Precision, targets: list[str], capped: bool) -> Run:
    """The run with a conclusion that says whether the precision was reached, and if not why."""
    report = run._report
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
        remedy += ": raise `--max-replications`" if capped else ""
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
    warnings = (*run.warnings, warning(None, unreached, remedy)) if short else run.warnings
    return replace(
        run, conclusion=sentence, warnings=warnings, _keys={**run._keys, "precision": keys}
    )
