"""The view of `warmup`."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simlang.analysis import transient
from simlang.analysis.transient import short_number
from simlang.portable.statistics.report import align_rows, count_text
from simlang.views.report.charts import is_dense
from simlang.views.report.figures import COLOURS, GREY, Axes, Chart
from simlang.views.result import Cells, StudyView, labelled, unit_of, with_unit

_PLOT_ROWS, _PLOT_WIDTH = 20, 50  # Of the plot in a terminal.


class Warmup(StudyView, transient.Warmup):
    """A suggested warm-up, and the curve that it was read from."""

    _section = "The way to the steady state"

    def _heading(self) -> str:
        count = count_text(self.replications, "replication")
        return f"warm-up of `{self.metric}`, {count}"

    def _tables(self) -> list[Cells]:
        rows, time = [["status", self.status]], partial(with_unit, unit=self._time_unit)
        unit = unit_of(self.metric, self._index)
        if self.warmup is not None:
            rows += [
                [time("warm-up"), f"{self.warmup:.10g}"],
                [time("MSER-5 cuts at"), short_number(self.mser)],
                [time("the curve reaches its level at"), short_number(self.welch)],
                [with_unit("that level", unit), short_number(self.level)],
            ]
        rows.append([time("length of the run"), short_number(self.times[-1])])
        return [[["", self.metric], *rows]]

    def _body(self) -> str:
        """Welch's plot on its side, with the rows closest together at the start."""
        known = np.flatnonzero(np.isfinite(self.smoothed))
        if len(known) == 0:
            return "There is nothing to plot."
        spots = np.unique((np.linspace(0, 1, _PLOT_ROWS) ** 2 * (len(known) - 1)).astype(int))
        times, heights = self.times[known[spots]], self.smoothed[known[spots]]
        rows = [[short_number(t), short_number(y)] for t, y in zip(times, heights, strict=True)]
        average = with_unit("moving average", unit_of(self.metric, self._index))
        lines = align_rows([[with_unit("time", self._time_unit), average], *rows]).split("\n")
        floor = min(0.0, heights.min())
        bars = (heights - floor) / (heights.max() - floor or 1.0) * _PLOT_WIDTH
        for row, bar in enumerate(bars, 1):
            lines[row] += f"   |{'#' * round(bar)}"
        if self.warmup is not None:
            mser, welch = short_number(self.mser), short_number(self.welch)
            lines += ["", f"MSER-5 cuts at {mser}, and the curve reaches its level at {welch}."]
        return "\n".join(lines)

    def _metrics(self) -> list[str]:
        return [self.metric]

    def _charts(self, metrics: Sequence[str]) -> list[Chart]:
        caption = (
            f"Welch's plot: `{self.metric}` averaged across the replications (grey), and then over "
            f"{self.window:,} points on each side."
        )
        charts = [_welch(self, len(self.times), caption)]
        end = max(20, int(self.times.searchsorted(3 * (self.warmup or 0))))
        if self.warmup and end < len(self.times) / 2:
            charts.append(_welch(self, end, "The start of the same curve."))
        return charts


def _welch(found: Warmup, end: int, caption: str) -> Chart:
    def plot(axes: Axes) -> None:
        x = found.times[:end]
        axes.plot(x, found.means[:end], color=GREY, lw=0.7, rasterized=is_dense(x))
        axes.plot(x, found.smoothed[:end], label="moving average", rasterized=is_dense(x))
        if found.status == "settled":
            axes.axhline(found.level, color="#4d5866", lw=1, ls=":", label="final level")
        if found.warmup:
            axes.axvline(found.warmup, color=COLOURS[1], label=f"warm-up, {found.warmup:.10g}")

    x_label = with_unit("time", found._time_unit) if found.model else "observation"
    return Chart(caption, x_label, labelled(found.metric, found._index), plot)
