"""The view of a run's metrics over time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from simlang.portable.runtime.places import printable_text
from simlang.portable.statistics.report import align_rows, percent_text, round_interval
from simlang.study.methods.runs import series
from simlang.views.report.charts import is_dense, representatives
from simlang.views.report.figures import COLOURS, Axes, Chart
from simlang.views.report.page import fragment, short_table
from simlang.views.result import Cells, View, labelled, unit_of, with_unit

_FEW_PATHS = 10  # Fewer replications are drawn one by one, since they make no band.


class Series(View, series.Series):
    """Metrics in equal windows of time."""

    def _cells(self, among: Iterable[str] | None = None) -> Cells:
        """The table of all its metrics, or of those `among` the rows of a run's table."""
        wanted = set(self.metrics if among is None else among)
        curves = {name: curve for name, curve in self.metrics.items() if name in wanted}
        headings = (printable_text(labelled(name, self._index)) for name in curves)
        rows = [[with_unit("time", self._time_unit), *headings]]
        for i, time in enumerate(self.times):
            cells = (round_interval(c.mean[i], c.low[i], c.high[i]) for c in curves.values())
            rows.append([f"{time:.6g}", *(cell[0] for cell in cells)])
        return rows

    def __repr__(self) -> str:
        return align_rows(self._cells())

    def _repr_html_(self) -> str:
        return fragment("", [short_table(self._cells())], self.warnings)

    def _metrics(self) -> Iterable[str]:
        return self.metrics

    def _charts(self, metrics: Sequence[str], labels: Mapping[str, str] = {}) -> list[Chart]:
        return [
            _time_chart(self, name, labels.get(name, name))
            for name in metrics or representatives(list(self.metrics), self._index)
            if name in self.metrics and any(self.metrics[name].n)
        ]


def _time_chart(found: Series, name: str, label: str) -> Chart:
    curve, unit = found.metrics[name], found._time_unit
    count, width = len(curve.values), found.times[0] - found.start
    x = found.times if curve.cumulative else found.times - width / 2
    dense, known = is_dense(x), np.array(curve.n) > 0
    alone = known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]  # No line shows these.

    def plot(axes: Axes) -> None:
        if count >= _FEW_PATHS:
            spread = np.full((2, len(x)), np.nan)
            spread[:, known] = np.nanquantile(curve.values[:, known], [0.1, 0.9], axis=0)
            for (low, high), alpha in ((spread, 0.13), ((curve.low, curve.high), 0.3)):
                look: dict[str, Any] = {"color": COLOURS[0], "alpha": alpha, "rasterized": dense}
                axes.fill_between(x, low, high, lw=0, **look)
                axes.vlines(x[alone], low[alone], high[alone], lw=4, **look)
        elif count > 1:
            axes.plot(x, curve.values.T, color=COLOURS[0], alpha=0.25, lw=0.8, rasterized=dense)
        axes.plot(x, curve.mean, ".-", markevery=alone, color=COLOURS[0], rasterized=dense)
        axes.set_xlim(found.start, found.times[-1])

    span = "over the run so far" if curve.cumulative else f"in windows of {width:.4g} {unit}"
    caption = f"`{label}` {span.rstrip()}: " + (
        f"the mean of {count:,} replications" if count > 1 else "one replication"
    )
    if count >= _FEW_PATHS:
        level = percent_text(found.confidence)
        caption += f", its {level} interval (dark) and the middle 80% of them (pale)"
    caption += ", and each of them (pale)" * (1 < count < _FEW_PATHS)
    if (least := min(filter(None, curve.n))) < count:
        caption += f". Some windows have a value in only {least:,} of them"
    y_label = with_unit(label, unit_of(name, found._index))
    return Chart(f"{caption}.", with_unit("time", unit), y_label, plot, 2.7)
