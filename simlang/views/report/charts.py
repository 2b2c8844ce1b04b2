"""The kinds of chart. However many numbers one is given, its SVG stays small."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simlang.analysis.arrays import Floats
from simlang.portable.statistics.large_shapes import split_class
from simlang.portable.statistics.patterns import MetricIndex
from simlang.portable.statistics.summary import MeanInterval
from simlang.views.report.figures import COLOURS, GREY, Axes, Chart, short
from simlang.views.report.page import MOST_ROWS

MOST_CHARTS = 12  # Of one kind.
_MOST_VERTICES = 1000  # A longer line is drawn as pixels.
_MARKERS = "osD^vP"


@dataclass(frozen=True)
class Row:
    """An interval in a forest plot. One that is `marked` is solid, and the others are hollow."""

    name: str
    mean: float
    low: float
    high: float
    marked: bool = True


def row_of(name: str, found: MeanInterval) -> Row:
    return Row(name, found.mean, found.low, found.high)


@dataclass(frozen=True)
class Line:
    """A curve, with an interval at each of its points."""

    name: str
    x: Sequence[float] | Floats
    points: Sequence[MeanInterval]


def _family(name: str, index: MetricIndex) -> str:
    """What the elements of a shape, or the classes, have in common: `wait[*].max`."""
    if not (column := index.columns.get(name)):
        return name
    field = split_class(column)[0]
    return column.declaration + "[*]" * bool(column.labels) + f".{field}" * bool(field)


def families(names: Sequence[str], index: MetricIndex) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(_family(name, index), []).append(name)
    return found


def representatives(names: Sequence[str], index: MetricIndex) -> list[str]:
    """The metrics that get a chart, such that one large shape does not crowd out the others."""
    if len(names) <= MOST_CHARTS:
        return list(names)
    firsts = (family[:4] for family in families(names, index).values())
    turns = itertools.chain(*itertools.zip_longest(*firsts))
    kept = set(itertools.islice(filter(None, turns), MOST_CHARTS))
    return [name for name in names if name in kept]


def is_dense(points: Sequence[float] | Floats) -> bool:
    return len(points) > _MOST_VERTICES


def whole_ticks(axes: Axes, x: Sequence[float] | Floats) -> None:
    from matplotlib.ticker import MaxNLocator

    if (np.asarray(x) % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5), integer=True, min_n_ticks=1))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows of a horizontal chart, from the top down."""
    labels = [short(name, 30) for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=9, parse_math=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=4)


def rows_height(count: int) -> float:
    return max(1.7, 0.9 + 0.24 * count)


def _bin_edges(values: Floats) -> Floats:
    """The edges of a histogram. For whole numbers, every bin spans equally many of them."""
    low, high = float(values.min()), float(values.max())
    count = int(np.clip(2 * len(values) ** (1 / 3), 5, 40))
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        half = 0.05 * (abs(low) or 1.0)
        return np.array([low - half, high + half])
    if (values % 1 == 0).all() and high - low < 1e9:
        width = 1 if high - low < 25 else np.ceil((high - low + 1) / count)
        edges: Floats = low - 0.5 + width * np.arange((high - low) // width + 2)
        return edges
    return np.linspace(low, high, count + 1)


def histogram(caption: str, label: str, unit: str, values: Floats, mark: Row) -> Chart:
    """A histogram of finite values, with the interval `mark` drawn over it."""

    def plot(axes: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        edges = _bin_edges(values)
        counts = np.histogram(values, edges)[0]
        axes.bar(edges[:-1], counts, np.diff(edges), align="edge", color=GREY, edgecolor="white")
        if mark.low < mark.high:
            axes.axvspan(mark.low, mark.high, color=COLOURS[0], alpha=0.25, lw=0)
        axes.axvline(mark.mean, color=COLOURS[0])
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        whole_ticks(axes, values)

    return Chart(caption, label, unit, plot, 2.7)


def forest(caption: str, label: str, rows: Sequence[Row], zero: bool = False) -> Chart:
    shown = rows[:MOST_ROWS]
    caption += f" These are the first {MOST_ROWS} of {len(rows):,}." * (len(shown) < len(rows))

    def plot(axes: Axes) -> None:
        if zero:
            axes.axvline(0, color="#4d5866", lw=1, ls="--")
        for y, row in enumerate(shown):
            colour = COLOURS[0] if row.marked else "#7d8793"
            axes.plot([row.low, row.high], [y, y], color=colour, solid_capstyle="butt", lw=2)
            axes.plot(row.mean, y, "o", ms=5, color=colour, mfc=colour if row.marked else "white")
        name_rows(axes, [row.name for row in shown])

    return Chart(caption, label, "", plot, rows_height(len(shown)))


def curves(caption: str, x_label: str, y_label: str, lines: Sequence[Line]) -> Chart:
    """Curves with their intervals. There must be no more of them than there are colours."""

    def plot(axes: Axes) -> None:
        for line, colour, marker in zip(lines, COLOURS, _MARKERS, strict=False):
            mean, low, high = np.array([(p.mean, p.low, p.high) for p in line.points]).T
            dense, few = is_dense(mean), len(mean) <= 40
            if few:
                axes.vlines(line.x, low, high, color=colour, lw=1)
            axes.fill_between(line.x, low, high, color=colour, alpha=0.16, lw=0, rasterized=dense)
            # Matplotlib leaves a label that begins with an underscore out of the legend.
            name = line.name and f" {short(line.name, 20)}"
            style = f"{marker}-" if few else "-"
            axes.plot(line.x, mean, style, ms=4, color=colour, label=name, rasterized=dense)
        whole_ticks(axes, np.concatenate([line.x for line in lines]))
        if lines[0].name:
            columns = 3 if max(len(line.name) for line in lines) < 10 else 2
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=columns)

    return Chart(caption, x_label, y_label, plot, 3.3 + 0.2 * (len(lines) // 2))
