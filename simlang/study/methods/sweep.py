"""A sweep: the same replications at every point of a grid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simlang.analysis.arrays import Floats
from simlang.analysis.comparison import contrast, settlement
from simlang.analysis.estimates import Estimate, estimate, listed, skew_warnings, wanted_for_skew
from simlang.analysis.findings import Finding, pandas
from simlang.common.diagnostics import Diagnostic, misuse, warning
from simlang.portable.runtime.places import name_list, printable_text
from simlang.portable.statistics.report import count_text, percent_text, round_interval
from simlang.study.execution.multi_system import attributed, replicate_each, shared_extent
from simlang.study.execution.plan import Plan, Progress
from simlang.study.systems.alternatives import Alternative

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = ("mean", "sd", "low", "high", "n")


@dataclass(frozen=True, eq=False)
class Point:
    """`params` holds the varied params, and the "scenario" if there are several."""

    name: str
    params: Mapping[str, Any]
    metrics: Mapping[str, Estimate]
    values: Mapping[str, Floats]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Sweep(Finding):
    """The last param varies fastest. Each interval holds alone at the confidence level."""

    confidence: float
    replications: int
    points: Sequence[Point]

    def _heading(self) -> str:
        points = count_text(len(self.points), "point")
        return f"{points}, {count_text(self.replications, 'replication')} each"

    def _tidy(self) -> Iterator[tuple[list[Any], str, Estimate]]:
        for point in self.points:
            for name, one in point.metrics.items():
                yield list(point.params.values()), name, one

    def _cells(self) -> list[list[list[str]]]:
        bounds = [f"{percent_text(self.confidence)} {end}" for end in ("low", "high")]
        rows = [[*self.points[0].params, "metric", "mean", *bounds, "n"]]
        for params, name, one in self._tidy():
            cells = round_interval(one.mean, one.low, one.high)
            rows.append([*(printable_text(str(x)) for x in params), name, *cells, f"{one.n:,}"])
        return [rows]

    def _document(self, values: bool) -> dict[str, Any]:
        points = [
            {
                "params": point.params,
                "metrics": {
                    name: {key: getattr(one, key) for key in _NUMBERS}
                    | ({"values": point.values[name]} if values else {})
                    for name, one in point.metrics.items()
                },
            }
            for point in self.points
        ]
        return {"replications": self.replications, "confidence": self.confidence, "points": points}

    def _param_columns(self, taken: Sequence[str]) -> list[str]:
        return [f"param {name}" if name in taken else name for name in self.points[0].params]

    def _rows(self) -> Iterator[Sequence[Any]]:
        names = list(dict.fromkeys(name for point in self.points for name in point.values))
        yield *self._param_columns(["replication"]), "replication", *names
        for point in self.points:
            columns = [point.values[n].tolist() if n in point.values else None for n in names]
            for i in range(self.replications):
                yield *point.params.values(), i + 1, *(c[i] if c else math.nan for c in columns)

    def to_pandas(self) -> "pd.DataFrame":
        """The tidy table: a row for each point and metric."""
        rows = [[*x, name, *(getattr(one, k) for k in _NUMBERS)] for x, name, one in self._tidy()]
        columns = ["metric", *_NUMBERS]
        return pandas().DataFrame(rows, columns=[*self._param_columns(columns), *columns])


def sweep_systems(
    systems: Sequence[Alternative], plan: Plan, metrics: Sequence[str], progress: Progress
) -> Sweep:
    if not systems[0].factors:
        raise misuse(
            "a sweep needs something to vary", "add `--vary NAME=VALUES`, as in s=20,40,60"
        )
    extent, confidence = shared_extent(systems, plan), plan.confidence
    names = [one.system.metrics(metrics) for one in systems]
    made = replicate_each(systems, plan, [extent] * len(systems), names, progress)
    points, skewed = [], dict[str, int]()
    for one, own, table in zip(systems, names, made.tables, strict=True):
        values, estimates = dict(zip(own, table.T, strict=True)), {}
        for name, sample in values.items():
            binary = one.system.is_binary(name)
            estimates[name] = estimate(sample, confidence, binary)
            if not binary and (wanted := wanted_for_skew(sample, among=len(systems))):
                skewed[name] = max(wanted, skewed.get(name, 0))
        points.append(Point(one.name, one.factors, estimates, values))
    found = Sweep(
        confidence=confidence,
        replications=made.count,
        points=points,
        conclusion=_conclusion(
            points, names[0][0], confidence, systems[0].system.is_binary(names[0][0])
        ),
        warnings=skew_warnings(
            f"the values of {name_list(skewed)}", max(skewed.values(), default=0)
        )
        + _undefined(points, made.count),
    )
    return attributed(made.marked(found), systems, extent.seed, made.warnings)


def _undefined(points: Sequence[Point], count: int) -> tuple[Diagnostic, ...]:
    names = {name: None for point in points for name, one in point.metrics.items() if one.n < count}
    cause = f"{listed(list(names), 'is', 'are')} undefined in some replications"
    return (warning(None, cause, "those are left out, as the column `n` shows"),) if names else ()


def _conclusion(points: Sequence[Point], metric: str, confidence: float, binary: bool) -> str:
    """The extremes were picked from all the pairs, so Bonferroni's bound must cover them all."""
    usable = [point for point in points if metric in point.metrics and point.metrics[metric].n > 1]
    if len(usable) < 2:
        return f"Nothing may be concluded: fewer than two points have an interval for `{metric}`."
    low, *_, high = sorted(usable, key=lambda point: point.metrics[metric].mean)
    spread = contrast(high.values[metric], low.values[metric], independent=False, binary=binary)
    tail = (1 - confidence) / (len(usable) * (len(usable) - 1))
    if spread.identical:
        return f"`{metric}` had the same mean at every point."
    level = f"{percent_text(confidence)} confidence"
    if spread.mean > spread.margin(tail):
        return (
            f"With {level}, `{metric}` changes over the grid. It looks lowest at `{low.name}` and "
            f"highest at `{high.name}`; `select` can confirm which is best."
        )
    return (
        f"No change in `{metric}` may be concluded yet with {level}.{settlement([spread], tail)[1]}"
    )
