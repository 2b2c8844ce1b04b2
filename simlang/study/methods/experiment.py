"""A fixed number of independent replications of one system."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any

from simlang.common.diagnostics import Diagnostic, warning
from simlang.engines.base import Batch
from simlang.portable.statistics.report import RunReport, summarise_sums
from simlang.portable.statistics.summary import RunningSums
from simlang.study.execution.accumulate import accumulate
from simlang.study.execution.interruption import Interruption
from simlang.study.execution.plan import Plan, Progress, no_progress
from simlang.study.execution.workload import Order, Workload
from simlang.study.systems.compiled import deep_nesting
from simlang.study.systems.system import System

if TYPE_CHECKING:
    from simlang.study.methods.series import Series

EVERY_VALUE = 2**63  # To keep.


@dataclass(frozen=True)
class Outcome:
    """`values` holds each metric's value in each replication or batch, as far as they were kept."""

    report: RunReport
    values: dict[str, "array[float]"]
    series: "Series | None" = None
    unit: str = "replication"

    def numbers(self) -> range:
        """Those of the replications or batches."""
        if self.unit == "batch":
            return range(1, 1 + max(map(len, self.values.values()), default=0))
        return range(self.report.first, self.report.first + self.report.replications)

    def table(self, everything: bool = False) -> str:
        before = f"{self.series!r}\n\n" if self.series else ""
        return before + self.report.table(everything)

    def document(self, values: bool) -> dict[str, Any]:
        document = self.report.document(self.values if values else None)
        return document | ({"series": self.series.to_dict()} if self.series else {})

    def rows(self) -> Iterator[Sequence[Any]]:
        """What `--csv` writes: the names of the columns, and then each row."""
        yield self.unit, *self.values
        yield from zip(self.numbers(), *self.values.values(), strict=True)

    def warnings(self, everything: bool) -> list[Diagnostic]:
        found = [warning(None, *texts) for texts in self.report.warnings(everything)]
        return found + list(self.series.warnings if self.series else ())


def run_experiment(
    system: System, plan: Plan, keep: int, progress: Progress = no_progress
) -> Outcome:
    """It keeps the values of the first `keep` replications."""
    columns, (seed, first, count) = system.columns, astuple(plan.extent(system))
    plan.require_room(min(keep, count), len(columns))
    values = {column.name: array("d") for column in columns if keep}
    done = 0

    def take(batch: Batch) -> None:
        nonlocal done
        accumulate(sums, batch)
        if (room := min(keep - done, batch.count)) > 0:
            for position, kept in enumerate(values.values()):
                kept.extend(batch.values[position : room * work.width : work.width])
        done += batch.count
        progress(done, count)

    with deep_nesting(), plan.replicator() as replicator, Interruption() as stop:
        progress(done, count)
        work = Workload(system, plan.engine)
        sums = [RunningSums() for _ in range(work.width)]
        replicator.run(Order(work, seed, first, count, take))
    with stop.salvaging(done):
        summary = summarise_sums(work.outline, columns, sums, plan.confidence)
    heading = system.model.ir.name, system.variation.scenario, seed, first, done, plan.confidence
    return Outcome(RunReport(*heading, columns, *summary, partial=stop.happened), values)
