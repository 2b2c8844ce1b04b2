"""The view of a fit. Matplotlib is imported only for a plot or a page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from simlang.common.diagnostics import misuse
from simlang.fitting import result
from simlang.views.fit import tables
from simlang.views.result import View

if TYPE_CHECKING:
    from simlang.views.report.figures import Chart
    from simlang.views.report.page import Page


class FitResult(View, result.FitResult):
    """The distributions that were fitted to some data, and the one to use."""

    def __repr__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        from simlang.views.fit.page import fit_fragment

        return fit_fragment(self)

    def _metrics(self) -> NoReturn:
        raise misuse("a fit has no metrics to choose from", "call `plot()`")

    def _charts(self, metrics: Sequence[str]) -> "list[Chart]":
        from simlang.views.fit.page import fit_charts

        return fit_charts(self)

    def _page(self, command: str) -> "Page":
        from simlang.views.fit.page import fit_page

        return fit_page(self, command)
