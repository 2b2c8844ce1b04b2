"""The base classes of views: a result as text, in a notebook, as a figure and as a page.

A view is a subclass of a result, so what users hold has both the numbers and the ways to show
them, while the method that found the numbers knows nothing of tables or plots. Printing a table
must stay quick, so the libraries for pages are imported only where they are used.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self

from simlang.common.diagnostics import misuse
from simlang.common.result import Result
from simlang.portable.runtime.outline import MetricColumn, MetricField
from simlang.portable.runtime.places import printable_text
from simlang.portable.statistics.patterns import MetricIndex
from simlang.portable.statistics.report import align_rows, page_text
from simlang.study.systems.metric_names import matching_metrics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simlang.study.request import Request
    from simlang.views.report.figures import Chart
    from simlang.views.report.page import Block, Page, Section
    from simlang.views.report.provenance import Provenance

Cells = list[list[str]]  # A table, whose first row is the header.


def as_names(names: str | Iterable[str] | None) -> list[str]:
    """An argument that takes one name or several."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [] if names is None else [str(names)]
    return list(map(str, names))


def with_unit(text: str, unit: str) -> str:
    """A heading, or the label of an axis."""
    return f"{text} ({unit})" if unit else text


def unit_of(metric: str, index: MetricIndex) -> str:
    return index.columns[metric].time_unit if metric in index.columns else ""


def labelled(metric: str, index: MetricIndex) -> str:
    """A metric's name, with its unit if simlang knows that."""
    return with_unit(metric, unit_of(metric, index))


class View(ABC):
    """What a notebook can show, and what can be plotted."""

    _index = MetricIndex()  # It stays empty for numbers that no model made.

    @classmethod
    def _of(cls, result: Any) -> Self:
        """The same result, as an instance of its view."""
        return cls(**vars(result))

    @abstractmethod
    def _repr_html_(self) -> str: ...

    @abstractmethod
    def _metrics(self) -> Iterable[str]:
        """The names among which `plot` can choose."""

    @abstractmethod
    def _charts(self, metrics: Sequence[str]) -> "list[Chart]":
        """The main charts of these metrics, or of the main metrics if none is named."""

    def plot(self, metric: str | Sequence[str] = ()) -> "Figure":
        """The plots of its report, as one Matplotlib figure. `metric` chooses among several."""
        from simlang.views.report.figures import as_one_figure

        patterns = as_names(metric)
        columns = (
            self._index.columns.get(name)
            or MetricColumn(name, name, name, MetricField(""), binary=False, headline=True)
            for name in (self._metrics() if patterns else ())
        )
        chosen = matching_metrics(patterns, MetricIndex(columns, self._index.enums))
        if not (charts := self._charts(chosen)):
            remedy = "a plot needs a metric that has a value, or a fit that succeeded"
            raise misuse("there is nothing to plot", remedy)
        return as_one_figure(charts)


class StudyView(View, Result):
    """The view of a study. A subclass gives the heading, the tables and the charts."""

    _section = "The results"  # The heading over the charts and the tables on its page.

    def _heading(self) -> str:
        """The middle of the title, between the model and the seed."""
        return ""

    @abstractmethod
    def _tables(self) -> list[Cells]: ...

    def _note(self) -> str:
        """What the tables leave out."""
        return ""

    def _title(self) -> str:
        heading = self._heading() + " (partial)" * self.partial
        return heading if self.model is None else f"{self.model}: {heading}, seed {self.seed}"

    def _body(self) -> str:
        """What a terminal shows between the title and the conclusion."""
        return "\n\n".join(map(align_rows, self._tables()))

    def __repr__(self) -> str:
        return page_text(printable_text(self._title()), self._body(), self._note(), self.conclusion)

    def _repr_html_(self) -> str:
        from simlang.views.report.page import fragment, short_table

        blocks: list[Block] = [*map(short_table, self._tables())]
        blocks += filter(None, [self._note(), self.conclusion])
        return fragment(self._title(), blocks, self.warnings)

    def _sections(self) -> "list[Section]":
        from simlang.views.report.figures import drawn
        from simlang.views.report.page import Section, folded_if_long

        blocks = [drawn(self._charts(())), *map(folded_if_long, self._tables())]
        return [Section(self._section, blocks)]

    def _page(self, request: "Request", provenance: "Provenance") -> "Page":
        """What `--report` writes."""
        sections = self._sections()
        return provenance.page(self._title(), [self.conclusion], self.warnings, sections, self.seed)
