"""The charts of a sweep: curves along one param, and heat maps across two."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simlang.portable.statistics.report import percent_text, round_interval
from simlang.portable.statistics.summary import MeanInterval
from simlang.study.methods.sweep import Point, Sweep
from simlang.views.report.charts import MOST_CHARTS, Line, Row, curves, forest, representatives
from simlang.views.report.figures import COLOURS, Chart, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Levels = Mapping[str, Sequence[str]]  # The values of each param that has several, as text.
_MISSING = MeanInterval(math.nan, math.nan, math.nan, math.nan, 0)
_MOST_LABELLED = 7  # Columns or rows of a heat map whose cells can hold their numbers.


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _levels(points: Sequence[Point]) -> tuple[Levels, list[str]]:
    """With the names of the params that are numbers. Those come first, the finest at the head."""
    values = {
        name: {str(p.params[name]): p.params[name] for p in points} for name in points[0].params
    }
    values = {name: own for name, own in values.items() if len(own) > 1}
    numeric = [name for name, own in values.items() if all(map(_is_number, own.values()))]
    order = sorted(values, key=lambda name: (name not in numeric, -len(values[name])))
    return {
        n: sorted(values[n], key=float) if n in numeric else [*values[n]] for n in order
    }, numeric


def _heat_map(caption: str, metric: str, levels: Levels, cells: list[list[MeanInterval]]) -> Chart:
    (x_name, xs), (y_name, ys) = levels.items()
    means = np.array([[cell.mean for cell in row] for row in cells])

    def plot(axes: "Axes") -> None:
        image = axes.imshow(
            means, "cividis", aspect="auto", origin="lower", interpolation="nearest"
        )
        axes.figure.colorbar(image, ax=axes, label=short(metric, 36))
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
    metric: str, points: Sequence[Point], levels: Levels, numeric: bool, where: str, level: str
) -> Iterator[Chart]:
    """Over the one or two params of `levels`, of which the first may be `numeric`."""
    found = {tuple(str(p.params[n]) for n in levels): p.metrics.get(metric) for p in points}
    (x_name, xs), *others = levels.items()
    ys = [(y,) for y in others[0][1]] if others else [()]
    cells = [[found.get((x, *y)) or _MISSING for x in xs] for y in ys]
    subject = f"`{metric}`{where}"
    if numeric and len(ys) <= len(COLOURS):
        names = [f"{others[0][0]}={y[0]}".removeprefix("scenario=") if y else "" for y in ys]
        lines = [Line(n, list(map(float, xs)), row) for n, row in zip(names, cells, strict=True)]
        caption = f"{subject} against `{x_name}`, with a {level} interval at each point."
        yield curves(caption, x_name, metric, lines)
    if others:
        yield _heat_map(f"The mean of {subject}.", metric, levels, cells)


def _charts_of(sweep: Sweep, metric: str) -> Iterator[Chart]:
    (levels, numeric), level = _levels(sweep.points), percent_text(sweep.confidence)
    if not numeric:
        found = [(point.name, point.metrics.get(metric, _MISSING)) for point in sweep.points]
        rows = [Row(name, one.mean, one.low, one.high) for name, one in found]
        yield forest(f"`{metric}` at each point, with its {level} interval.", metric, rows)
        if len(levels) < 2:
            return
    plotted, fixed = dict(list(levels.items())[:2]), list(levels)[2:]
    slices: dict[str, list[Point]] = {}
    for point in sweep.points:
        where = ", ".join(f"`{name}={point.params[name]}`" for name in fixed)
        slices.setdefault(where and f" at {where}", []).append(point)
    for where, points in slices.items():
        yield from _slice_charts(metric, points, plotted, bool(numeric), where, level)


def sweep_charts(sweep: Sweep, metrics: Sequence[str]) -> tuple[list[Chart], list[str]]:
    """With a note on what is left out, if anything is."""
    defined = {name for point in sweep.points for name, one in point.metrics.items() if one.n}
    metrics = [name for name in metrics if name in defined]
    chosen = representatives(metrics)
    each = max(2, MOST_CHARTS // max(1, len(chosen)) // 2 * 2)
    found = [list(itertools.islice(_charts_of(sweep, name), each + 1)) for name in chosen]
    partial = len(chosen) < len(metrics) or any(len(own) > each for own in found)
    note = "These plots show only a part of the sweep. Choose fewer metrics with `--metric`, or "
    note += "vary fewer params, to see the rest."
    return [chart for own in found for chart in own[:each]], [note] * partial
