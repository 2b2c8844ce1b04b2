"""The view of `sweep`: a tidy table, curves along one param, and heat maps across two."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simlang.portable.runtime.places import printable_text
from simlang.portable.statistics.large_shapes import extremes_note, with_extremes_only
from simlang.portable.statistics.report import (
    bound_headings,
    count_text,
    percent_text,
    round_interval,
    with_units,
)
from simlang.portable.statistics.summary import MeanInterval
from simlang.study.methods import sweep
from simlang.study.methods.sweep import Point
from simlang.views.report.charts import MOST_CHARTS, Line, curves, forest, representatives, row_of
from simlang.views.report.figures import COLOURS, Axes, Chart, drawn, short
from simlang.views.report.page import Section, folded_if_long
from simlang.views.result import Cells, StudyView, labelled, unit_of

Levels = Mapping[str, Sequence[str]]  # The values of each param that has several, as text.
_MISSING = MeanInterval(math.nan, math.nan, math.nan, math.nan, 0)
_MOST_LABELLED = 7  # Columns or rows of a heat map whose cells can hold their numbers.


class Sweep(StudyView, sweep.Sweep):
    """The metrics at every point of a grid."""

    def _heading(self) -> str:
        points = count_text(len(self.points), "point")
        return f"{points}, {count_text(self.replications, 'replication')} each"

    def _shown(self) -> list[str]:
        """The metrics of the table. A large shape keeps its extremes over the whole grid."""

        def mean(name: str) -> float:
            means = [p.metrics[name].mean for p in self.points if p.metrics.get(name, _MISSING).n]
            return sum(means) / len(means) if means else math.nan

        columns = list(self._index.columns.values())
        return [*self._chosen] or [c.name for c in with_extremes_only(columns, mean, ())]

    def _tables(self) -> list[Cells]:
        bounds, shown, units = bound_headings(self.confidence), self._shown(), []
        rows = [[*map(printable_text, self.points[0].params), "metric", "mean", *bounds, "n"]]
        for point in self.points:
            for name in filter(point.metrics.__contains__, shown):
                one, labels = point.metrics[name], map(str, [*point.params.values(), name])
                cells = round_interval(one.mean, one.low, one.high)
                rows.append([*map(printable_text, labels), *cells, f"{one.n:,}"])
                units.append(unit_of(name, self._index))
        return [with_units(rows, units)]

    def _note(self) -> str:
        columns = [] if self._chosen else list(self._index.columns.values())
        remedy = "the JSON and the CSV have them"
        return extremes_note(columns, set(self._shown()), remedy)

    def _metrics(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.metrics))

    def _charts(self, metrics: Sequence[str]) -> list[Chart]:
        return _chosen_charts(self, metrics or self._shown())[0]

    def _sections(self) -> list[Section]:
        charts, notes = _chosen_charts(self, self._shown())
        tables = [*map(folded_if_long, self._tables()), *filter(None, [self._note()])]
        return [Section("Over the grid", [drawn(charts), *notes, *tables])]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _levels(points: Sequence[Point]) -> tuple[Levels, list[str]]:
    """The values of each varied param, numbers and finer grids first; and which are numbers.

    There are none unless the points make a full grid, as the rows of a table may not.
    """
    values = {
        name: {str(p.params[name]): p.params[name] for p in points} for name in points[0].params
    }
    values = {name: own for name, own in values.items() if len(own) > 1}
    if len(values) > 1 and math.prod(map(len, values.values())) != len(points):
        values.pop("(name)" if "(name)" in values else "name", None)  # It only labels the rows.
    cells = {tuple(str(point.params[name]) for name in values) for point in points}
    if not math.prod(map(len, values.values())) == len(cells) == len(points):
        return {}, []
    numeric = [name for name, own in values.items() if all(map(_is_number, own.values()))]
    order = sorted(values, key=lambda name: (name not in numeric, -len(values[name])))
    return {
        n: sorted(values[n], key=float) if n in numeric else [*values[n]] for n in order
    }, numeric


def _heat_map(caption: str, label: str, levels: Levels, cells: list[list[MeanInterval]]) -> Chart:
    (x_name, xs), (y_name, ys) = levels.items()
    means = np.array([[cell.mean for cell in row] for row in cells])

    def plot(axes: Axes) -> None:
        image = axes.imshow(
            means, "cividis", aspect="auto", origin="lower", interpolation="nearest"
        )
        axes.figure.colorbar(image, ax=axes, label=short(label, 36))
        for axis, texts, room in ((axes.xaxis, xs, 44), (axes.yaxis, ys, 200)):
            labels = [short(text, 14) for text in texts]
            step = math.ceil(len(texts) / min(12, room // (max(map(len, labels)) + 3)))
            axis.set_ticks(range(0, len(texts), step), labels[::step], parse_math=False)
        if max(len(xs), len(ys) - 5) > _MOST_LABELLED:
            return
        low, high = image.get_clim()
        for (y, x), mean in np.ndenumerate(means):
            cell = cells[y][x]
            text = round_interval(mean, cell.low, cell.high)[0] if cell.n else "-"
            text = text if len(text) <= min(8, 42 // len(xs)) else f"{mean:.3g}"
            ink = "white" if cell.n and mean < (low + high) / 2 else "black"
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=ink)

    return Chart(caption, x_name, y_name, plot)


def _slice_charts(
    study: Sweep, metric: str, points: Sequence[Point], levels: Levels, numeric: bool, where: str
) -> Iterator[Chart]:
    """Charts over the one or two params of `levels`, of which the first may be `numeric`."""
    label, level = labelled(metric, study._index), percent_text(study.confidence)
    found = {tuple(str(p.params[n]) for n in levels): p.metrics.get(metric) for p in points}
    (x_name, xs), *others = levels.items()
    ys = [(y,) for y in others[0][1]] if others else [()]
    cells = [[found.get((x, *y)) or _MISSING for x in xs] for y in ys]
    subject = f"`{metric}`{where}"
    if numeric and len(ys) <= len(COLOURS):
        names = [f"{others[0][0]}={y[0]}".removeprefix("scenario=") if y else "" for y in ys]
        lines = [Line(n, list(map(float, xs)), row) for n, row in zip(names, cells, strict=True)]
        caption = f"{subject} against `{x_name}`, with a {level} interval at each point."
        yield curves(caption, x_name, label, lines)
    if others:
        yield _heat_map(f"The mean of {subject}.", label, levels, cells)


def _charts_of(found: Sweep, metric: str) -> Iterator[Chart]:
    (levels, numeric), level = _levels(found.points), percent_text(found.confidence)
    if not numeric:
        rows = [row_of(point.name, point.metrics.get(metric, _MISSING)) for point in found.points]
        caption = f"`{metric}` at each point, with its {level} interval."
        yield forest(caption, labelled(metric, found._index), rows)
        if len(levels) < 2:
            return
    plotted, fixed = dict(list(levels.items())[:2]), list(levels)[2:]
    slices: dict[str, list[Point]] = {}
    for point in found.points:
        where = ", ".join(f"`{name}={point.params[name]}`" for name in fixed)
        slices.setdefault(where and f" at {where}", []).append(point)
    for where, points in slices.items():
        yield from _slice_charts(found, metric, points, plotted, bool(numeric), where)


def _chosen_charts(found: Sweep, metrics: Sequence[str]) -> tuple[list[Chart], list[str]]:
    """As many charts as fit, and a note if any is left out."""
    defined = {name for point in found.points for name, one in point.metrics.items() if one.n}
    metrics = [name for name in metrics if name in defined]
    chosen = representatives(metrics, found._index)
    each = max(2, MOST_CHARTS // max(1, len(chosen)) // 2 * 2)
    charts = [list(itertools.islice(_charts_of(found, name), each + 1)) for name in chosen]
    partial = len(chosen) < len(metrics) or any(len(own) > each for own in charts)
    note = "These plots show only a part of the sweep. Choose fewer metrics with `--metric`, or "
    note += "vary fewer params, to see the rest."
    return [chart for own in charts for chart in own[:each]], [note] * partial
