"""What `fit` returns."""

from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any

from simlang.analysis.findings import pandas
from simlang.common.display import Displayed
from simlang.fitting.outcome import Outcome
from simlang.fitting.tables import as_text
from simlang.portable.statistics.report import json_number

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class FitResult(Outcome, Displayed):
    """`fits` has the best first. `expression` is the recommended one, and `conclusion` says why.

    With `arrivals`, `n`, `summary` and `fits` describe the gaps between the arrivals.
    """

    @property
    def warnings(self) -> list[str]:
        return [
            f"{f'line {found.place.line}: ' if found.place else ''}"
            + "; ".join([found.message, *found.notes])
            for found in self._evidence.diagnostics
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `simlang fit --json` prints."""
        document = {"n": self.n, **_plain(self), "line": self.line, "warnings": self.warnings}
        for fit, entry in zip(self.fits, document["fits"], strict=True):
            entry["rejected"] = fit.rejected
        return document

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each fit, the best first. With `arrivals`, a row for each interval of time."""
        if process := self.arrivals:
            ends = {"from": process.edges[:-1], "to": process.edges[1:]}
            return pandas().DataFrame(ends | {"arrivals": process.counts, "rate": process.rates})
        tests = ("ks", "ad", "chi_square")
        columns = ["family", "expression", "loglik", "aic", "bic", "rejected"]
        rows = [
            [*(getattr(fit, key) for key in columns), *(getattr(fit, test).p for test in tests)]
            for fit in self.fits
        ]
        return pandas().DataFrame(rows, columns=[*columns, *(f"{test}_p" for test in tests)])

    def __repr__(self) -> str:
        return as_text(self)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        public = (one.name for one in fields(value) if not one.name.startswith("_"))
        return {name: _plain(getattr(value, name)) for name in public}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return json_number(value) if isinstance(value, float) else value
