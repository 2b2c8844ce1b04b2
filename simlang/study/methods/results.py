"""What a run returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from simlang.common.display import Displayed
from simlang.portable.statistics.summary import MeanInterval
from simlang.study.methods.experiment import Outcome
from simlang.study.systems.system import metric_name

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray


@dataclass(frozen=True)
class Metric(Displayed, MeanInterval):
    """One metric across the `n` replications, pairs or batches in which it is defined.

    What is undefined is NaN, as are `variance_saved` without a variance reduction and `lag1`
    without batches.
    """

    name: str = field(repr=False)
    _outcome: Outcome = field(repr=False, compare=False)
    variance_saved: float = field(default=math.nan, repr=False)
    lag1: float = field(default=math.nan, repr=False)

    @property
    def values(self) -> "NDArray[np.float64]":
        """One value for each replication or batch, in order."""
        import numpy as np

        return np.array(self._outcome.values[self.name])

    def to_pandas(self) -> "pd.Series":
        """The `values`, by the number of their replication or batch."""
        from simlang.analysis.findings import pandas

        index = pandas().Index(self._outcome.numbers(), name=self._outcome.unit)
        return pandas().Series(self.values, index=index, name=self.name)


class Results(Displayed, Mapping[str, Metric]):
    """The metrics of a run, by name. `series` is None unless it was asked for."""

    def __init__(self, outcome: Outcome, /) -> None:
        self._outcome, report = outcome, outcome.report
        self.model, self.seed = report.model, report.seed
        self.replications, self.confidence = report.replications, report.confidence
        self.conclusion, self.series = report.conclusion(), outcome.series
        self.partial = report.partial
        self.warnings = tuple(outcome.warnings(everything=True))

    def __getitem__(self, name: str) -> Metric:
        intervals = self._outcome.report.intervals
        name = metric_name(name, intervals)
        numbers = {key: x for key, x in vars(intervals[name]).items() if key != "warnings"}
        return Metric(**numbers, name=name, _outcome=self._outcome)

    def __iter__(self) -> Iterator[str]:
        return iter(self._outcome.report.intervals)

    def __len__(self) -> int:
        return len(self._outcome.report.intervals)

    def __repr__(self) -> str:
        return self._outcome.table()

    def to_dict(self, values: bool = False) -> dict[str, Any]:
        """What `--json` prints, or with `values` what `--values` prints."""
        return self._outcome.document(values)

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each replication or batch, and a column for each metric."""
        from simlang.analysis.findings import pandas

        return pandas().DataFrame({name: one.to_pandas() for name, one in self.items()})
