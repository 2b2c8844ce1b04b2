"""What a fit has found, apart from the ways to show it."""

from dataclasses import dataclass, field

from simlang.common.diagnostics import Diagnostic
from simlang.fitting.arrivals.process import Arrivals
from simlang.fitting.expressions import source_name
from simlang.fitting.families.family import Floats
from simlang.fitting.ranking import Fit, Ranking
from simlang.fitting.sample.screening import Pooling, Summary


@dataclass(frozen=True)
class Evidence:
    """What the table and the page need beyond the results themselves."""

    title: str
    label: str
    diagnostics: list[Diagnostic]
    values: Floats | None = None
    ordered: bool = True
    ranking: Ranking | None = None
    hour: float | None = None  # The length of an hour, where the stamps are clock times.


@dataclass(frozen=True, repr=False)
class Outcome:
    _evidence: Evidence
    kind: str
    conclusion: str
    expression: str
    seed: int
    summary: Summary | None = None
    fits: list[Fit] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    alternatives: dict[str, str] = field(default_factory=dict)
    pooling: Pooling | None = None
    arrivals: Arrivals | None = None
    censored: int = 0

    @property
    def n(self) -> int:
        return self.summary.n if self.summary else 0

    @property
    def line(self) -> str:
        """The declaration to paste into a model."""
        return f"random {source_name(self._evidence.label, self.expression)} = {self.expression}"
