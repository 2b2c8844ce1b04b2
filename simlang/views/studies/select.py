"""The view of `select`."""

import math
from collections.abc import Sequence

from simlang.analysis import selection
from simlang.portable.runtime.places import printable_text
from simlang.portable.statistics.report import round_interval, with_units
from simlang.views.report.charts import Row, forest, name_rows, rows_height
from simlang.views.report.figures import COLOURS, GREY, Axes, Chart
from simlang.views.report.page import MOST_ROWS
from simlang.views.result import Cells, StudyView, labelled, unit_of


class Selection(StudyView, selection.Selection):
    """The systems that were selected, and the replications that it took."""

    _section = "The systems"

    def _heading(self) -> str:
        return f"`{self.metric}` in {len(self.means)} systems, by {selection.METHODS[self.method]}"

    def _tables(self) -> list[Cells]:
        weighted = self.method == "dudewicz-dalal" and self.selected
        rows = [["system", "weighted mean" if weighted else "mean", "replications", "selected"]]
        for name, mean in self.means.items():
            shown = round_interval(mean, mean - self.delta / 2, mean + self.delta / 2)[0]
            undecided = not self.selected and name in self.contenders
            mark = "yes" if name in self.selected else "open" if undecided else "no"
            rows.append([printable_text(name), shown, f"{self.replications[name]:,}", mark])
        return [with_units(rows, [unit_of(self.metric, self._index)] * len(self.means))]

    def _metrics(self) -> list[str]:
        return [self.metric]

    def _charts(self, metrics: Sequence[str]) -> list[Chart]:
        """They show no intervals, which would be wrong: the values decided how many were made."""
        sign = -1 if self.maximize else 1
        ranked = sorted(self.means, key=lambda n: (n not in self.contenders, sign * self.means[n]))
        names = ranked[:MOST_ROWS]
        rows = [Row(n, self.means[n], math.nan, math.nan, n in self.contenders) for n in ranked]
        caption = (
            f"The means. A solid dot is {'selected' if self.selected else 'still in the running'}."
            f" The band reaches {self.delta:.6g}, the least difference that matters,"
            " from the first."
        )
        dots = forest(caption, self.metric, rows)

        def means(axes: Axes) -> None:
            axes.axvspan(
                rows[0].mean, rows[0].mean + sign * self.delta, color=GREY, alpha=0.5, lw=0
            )
            axes.use_sticky_edges = False
            dots.plot(axes)

        def effort(axes: Axes) -> None:
            colours = [COLOURS[0] if name in self.contenders else GREY for name in names]
            axes.barh(range(len(names)), [self.replications[n] for n in names], 0.6, color=colours)
            axes.axvline(self.first_stage, color="#4d5866", lw=1, ls="--")
            name_rows(axes, names)

        spent = (
            f"The replications of each system. The line is the first stage, {self.first_stage:,}."
        )
        return [
            Chart(dots.caption, labelled(self.metric, self._index), "", means, dots.height),
            Chart(spent, "replications", "", effort, rows_height(len(names))),
        ]
