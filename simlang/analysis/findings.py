"""What the results of `compare`, `select`, `sweep` and `warmup` have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

from simlang.common.diagnostics import Diagnostic, misuse
from simlang.common.display import Displayed
from simlang.portable.runtime.places import printable_text
from simlang.portable.statistics.report import align_rows, json_number, page_text, partial_notice

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Finding(Displayed, ABC):
    """`model` and `seed` are None for numbers that came from elsewhere.

    It is `partial` if Ctrl-C cut its study short.
    """

    conclusion: str
    warnings: tuple[Diagnostic, ...] = ()
    model: str | None = None
    seed: int | None = None
    partial: bool = False

    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def _cells(self) -> list[list[list[str]]]:
        """Its tables. The first row of each is the header."""

    @abstractmethod
    def _document(self, values: bool) -> dict[str, Any]: ...

    @abstractmethod
    def _rows(self) -> Iterator[Sequence[Any]]:
        """What `--csv` writes: the names of the columns, and then each row."""

    def _title(self) -> str:
        heading = self._heading() + " (partial)" * self.partial
        return heading if self.model is None else f"{self.model}: {heading}, seed {self.seed}"

    def _table(self) -> str:
        return "\n\n".join(map(align_rows, self._cells()))

    def __repr__(self) -> str:
        return page_text(
            printable_text(self._title()), self._table(), printable_text(self.conclusion)
        )

    def to_dict(self, values: bool = False) -> dict[str, Any]:
        """What `--json` prints, or with `values` what `--values` prints."""
        opening = {"model": self.model, "seed": self.seed, "partial": self.partial}
        closing = {"conclusion": self.conclusion, "warnings": [w.message for w in self.warnings]}
        document = opening | self._document(values) | closing
        return {key: strict(value) for key, value in document.items()}

    def to_pandas(self) -> "pd.DataFrame":
        """The rows that `--csv` writes."""
        header, *rows = self._rows()
        return pandas().DataFrame(rows, columns=list(header))


F = TypeVar("F", bound=Finding)


def as_partial(finding: F, count: int, of: str = "") -> F:
    """Marked as coming from only the first `count` replications."""
    return replace(finding, partial=True, conclusion=partial_notice(count, of) + finding.conclusion)


def strict(value: Any) -> Any:
    """As strict JSON can hold it: plain lists, and None for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [strict(item) for item in value]
    return json_number(value) if isinstance(value, float) else value


def system_rows(metric: str, values: Mapping[str, Iterable[float]]) -> Iterator[Sequence[Any]]:
    yield "system", "replication", metric
    for name, sample in values.items():
        yield from ((name, number, float(value)) for number, value in enumerate(sample, 1))


def pandas() -> ModuleType:
    try:
        import pandas
    except ImportError:
        remedy = "install it with `pip install pandas`"
        raise misuse("`to_pandas` needs pandas", remedy) from None
    module: ModuleType = pandas
    return module
