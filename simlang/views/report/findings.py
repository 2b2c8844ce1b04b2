"""The charts and the pages of `compare`, `select`, `sweep` and `warmup`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from simlang.analysis.comparison import Comparison
from simlang.analysis.estimates import defined
from simlang.analysis.findings import Finding
from simlang.analysis.selection import Selection
from simlang.analysis.transient import Warmup
from simlang.portable.statistics.report import percent_text
from simlang.study.methods.sweep import Sweep
from simlang.views.report.charts import (
    MOST_ROWS,
    Row,
    forest,
    histogram,
    is_dense,
    name_rows,
    rows_height,
)
from simlang.views.report.figures import COLOURS, GREY, Chart, drawn
from simlang.views.report.origin import Origin
from simlang.views.report.page import Block, Folded, Page, Section, Table
from simlang.views.report.sweeps import sweep_charts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_HISTOGRAMS = 4


def _differences(found: Comparison) -> list[Chart]:
    best, level = found.method == "best", percent_text(found.confidence)
    against = {gap.against for gap in found.differences}
    other = "the best other" if best else f"`{min(against)}`" if len(against) == 1 else ""
    rows = [
        Row(
            g.system if other else f"{g.system} - {g.against}", g.mean, g.low, g.high, g.significant
        )
        for g in found.differences
    ]
    if best:
        rows.sort(key=lambda row: row.mean, reverse=found.maximize)
    caption = f"`{found.metric}`: each system less {other}" if other else "The differences"
    caption += f", with {level} intervals that hold together. " if rows[1:] else f", at {level}. "
    caption += (
        "A solid dot is known to be the best, or known not to be."
        if best
        else "A solid dot marks an interval that is clear of 0."
    )
    return [forest(caption, f"difference in {found.metric}", rows, zero=True)]


def _systems(found: Comparison) -> list[Chart]:
    rows = [Row(name, one.mean, one.low, one.high) for name, one in found.systems.items()]
    caption = (
        f"The mean of each system, with its own {percent_text(found.confidence)} interval. "
        "These may overlap even where the difference is clear."
    )
    return [forest(caption, found.metric, rows)]


def _spreads(found: Comparison) -> list[Chart]:
    """Of the paired differences, or else of each system's values."""
    if found.independent or found.method == "best":
        rows = [Row(name, one.mean, one.low, one.high) for name, one in found.systems.items()]
        samples = [found.values[row.name] for row in rows[:_MOST_HISTOGRAMS]]
        label = found.metric
    else:
        gaps = found.differences
        rows = [Row(f"{g.system} - {g.against}", g.mean, g.low, g.high) for g in gaps]
        samples = [
            found.values[g.system] - found.values[g.against] for g in gaps[:_MOST_HISTOGRAMS]
        ]
        label = f"difference in {found.metric}"
    caption = "`{}` in each replication. The line is the mean, and the band its interval."
    return [
        histogram(caption.format(row.name), label, "replications", defined(sample), row)
        for row, sample in zip(rows, samples, strict=False)
        if np.isfinite(sample).any()
    ]


def _selection(found: Selection) -> list[Chart]:
    """It shows no intervals: the number of replications depended on their values."""
    sign = -1 if found.maximize else 1
    ranked = sorted(found.means, key=lambda n: (n not in found.contenders, sign * found.means[n]))
    names = ranked[:MOST_ROWS]
    rows = [Row(n, found.means[n], math.nan, math.nan, n in found.contenders) for n in ranked]
    dots = forest(
        f"The means. A solid dot is {'selected' if found.selected else 'still in the running'}. "
        f"The band reaches {found.delta:.6g}, the least difference that matters, from the first.",
        found.metric,
        rows,
    )

    def means(axes: "Axes") -> None:
        axes.axvspan(rows[0].mean, rows[0].mean + sign * found.delta, color=GREY, alpha=0.5, lw=0)
        axes.use_sticky_edges = False
        dots.plot(axes)

    def effort(axes: "Axes") -> None:
        colours = [COLOURS[0] if name in found.contenders else GREY for name in names]
        axes.barh(range(len(names)), [found.replications[n] for n in names], 0.6, color=colours)
        axes.axvline(found.first_stage, color="#4d5866", lw=1, ls="--")
        name_rows(axes, names)

    spent = f"The replications of each system. The line is the first stage, {found.first_stage:,}."
    return [
        Chart(dots.caption, found.metric, "", means, dots.height),
        Chart(spent, "replications", "", effort, rows_height(len(names))),
    ]


def _welch(found: Warmup, end: int, caption: str) -> Chart:
    def plot(axes: "Axes") -> None:
        x = found.times[:end]
        axes.plot(x, found.means[:end], color=GREY, lw=0.7, rasterized=is_dense(x))
        axes.plot(x, found.smoothed[:end], label="moving average", rasterized=is_dense(x))
        if found.status == "settled":
            axes.axhline(found.level, color="#4d5866", lw=1, ls=":", label="final level")
        if found.warmup:
            axes.axvline(found.warmup, color=COLOURS[1], label=f"warm-up, {found.warmup:.10g}")

    return Chart(caption, "time" if found.model else "observation", found.metric, plot)


def _warmup(found: Warmup) -> list[Chart]:
    caption = (
        f"Welch's plot: `{found.metric}` averaged across the replications (grey), and then over "
        f"{found.window:,} points on each side."
    )
    charts = [_welch(found, len(found.times), caption)]
    end = max(20, int(found.times.searchsorted(3 * (found.warmup or 0))))
    if found.warmup and end < len(found.times) / 2:
        charts.append(_welch(found, end, "The start of the same curve."))
    return charts


def metrics_of(finding: Finding) -> list[str]:
    if isinstance(finding, Sweep):
        return list(dict.fromkeys(name for point in finding.points for name in point.metrics))
    assert isinstance(finding, Comparison | Selection | Warmup)
    return [finding.metric]


def finding_charts(finding: Finding, metrics: Sequence[str]) -> list[Chart]:
    match finding:
        case Comparison():
            return _differences(finding) + _systems(finding)
        case Selection():
            return _selection(finding)
        case Warmup():
            return _warmup(finding)
    assert isinstance(finding, Sweep)
    return sweep_charts(finding, metrics or metrics_of(finding))[0]


def _table(rows: Sequence[Sequence[str]]) -> Block:
    long = len(rows) > MOST_ROWS + 1
    return Folded(f"The table of {len(rows) - 1:,} rows", [Table(rows)]) if long else Table(rows)


def _sections(finding: Finding) -> list[Section]:
    tables = list(map(_table, finding._cells()))
    if isinstance(finding, Comparison):
        spreads = _spreads(finding)
        return [
            Section("The differences", [drawn(finding_charts(finding, ())), *reversed(tables)]),
            *([Section("Histograms", [drawn(spreads)])] if spreads else []),
        ]
    if isinstance(finding, Sweep):
        charts, notes = sweep_charts(finding, metrics_of(finding))
        return [Section("Over the grid", [drawn(charts), *notes, *tables])]
    heading = "The systems" if isinstance(finding, Selection) else "The way to the steady state"
    return [Section(heading, [drawn(finding_charts(finding, ())), *tables])]


def finding_page(finding: Finding, origin: Origin) -> Page:
    return origin.page(
        finding._title(), [finding.conclusion], finding.warnings, _sections(finding), finding.seed
    )
