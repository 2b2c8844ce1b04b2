"""Results as HTML and as figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simlang.analysis.findings import Finding
from simlang.api.calls import as_names
from simlang.common.diagnostics import misuse
from simlang.common.display import Displayed
from simlang.study.methods.results import Metric, Results
from simlang.study.methods.series import Series
from simlang.study.systems.system import metric_name
from simlang.views.report import findings, runs
from simlang.views.report.figures import Chart, as_one_figure
from simlang.views.report.page import Block, Code, Table, fragment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 250


def as_html(result: Displayed) -> str:
    blocks: list[Block]
    match result:
        case Results():
            report = result._outcome.report
            title, names = report.title(), report.shown(False)
            blocks = [Table(report.cells(names), most=_MOST_ROWS)] if names else []
            blocks += [Table(result.series._cells(), most=_MOST_ROWS)] if result.series else []
            return fragment(title, [*blocks, result.conclusion], result._outcome.warnings(False))
        case Metric():
            return fragment("", [Table(result._outcome.report.cells([result.name]))], ())
        case Series():
            return fragment("", [Table(result._cells(), most=_MOST_ROWS)], result.warnings)
        case Finding():
            blocks = [Table(rows, most=_MOST_ROWS) for rows in result._cells()]
            return fragment(result._title(), [*blocks, result.conclusion], result.warnings)
    from simlang.fitting import tables
    from simlang.fitting.results import FitResult
    from simlang.views.fit import page

    assert isinstance(result, FitResult)
    blocks = [*page.main_tables(result), result.conclusion, Code(result.line)]
    return fragment(tables.title(result), blocks, result._evidence.diagnostics)


def _charts(result: Displayed, wanted: Sequence[str]) -> list[Chart]:
    def chosen(known: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(metric_name(name, dict.fromkeys(known)) for name in wanted))

    match result:
        case Results():
            return runs.run_charts(result._outcome, chosen(list(result)))
        case Metric():
            return runs.run_charts(result._outcome, chosen([result.name]) or [result.name])
        case Series():
            return runs.time_charts(result, chosen(list(result.metrics)))
        case Finding():
            return findings.finding_charts(result, chosen(findings.metrics_of(result)))
    from simlang.fitting.results import FitResult
    from simlang.views.fit.page import fit_charts

    assert isinstance(result, FitResult)
    if wanted:
        raise misuse("a fit has no metrics to choose from", "call `plot()`")
    return fit_charts(result)


def as_figure(result: Displayed, metric: str | Sequence[str]) -> "Figure":
    if not (charts := _charts(result, as_names(metric))):
        remedy = "a plot needs a metric that has a value, or a fit that succeeded"
        raise misuse("there is nothing to plot", remedy)
    return as_one_figure(charts)
