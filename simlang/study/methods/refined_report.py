"""The report of a run with a precision, a variance reduction or batches."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simlang.analysis.arrays import Floats
from simlang.analysis.estimates import Estimate
from simlang.portable.statistics.report import RunReport, json_number
from simlang.study.systems.system import System

_FIGURES = {"variance_saved": ("variance saved", "z.1%"), "lag1": ("lag-1 correlation", "z.2f")}


@dataclass(frozen=True)
class RefinedReport(RunReport):
    """`figure` names a field of the estimates that joins the table, and `keys` join the JSON."""

    intervals: Mapping[str, Estimate]
    method: str
    figure: str
    keys: Mapping[str, Any]
    sentence: str
    advice: Sequence[tuple[str, str]]
    missing: Mapping[str, int]

    def undefined(self, name: str) -> int:
        return self.missing[name]

    def is_single(self) -> bool:
        return self.replications == 1 and self.figure != "lag1"

    def is_exact(self, name: str) -> bool:
        return not self.method and super().is_exact(name)

    def title(self) -> str:
        return f"{super().title()}, {self.method}" if self.method else super().title()

    def cells(self, names: Sequence[str]) -> list[list[str]]:
        rows = super().cells(names)
        if self.figure and not self.is_single():
            heading, form = _FIGURES[self.figure]
            figures = [getattr(self.intervals[name], self.figure) for name in names]
            shown = [heading, *(format(x, form) if math.isfinite(x) else "" for x in figures)]
            return [[*row, cell] for row, cell in zip(rows, shown, strict=True)]
        return rows

    def inference(self) -> str:
        return self.sentence or super().inference()

    def warnings(self, everything: bool = False) -> list[tuple[str, str]]:
        return [*super().warnings(everything), *self.advice]

    def document(self, values: Mapping[str, Sequence[float]] | None = None) -> dict[str, Any]:
        document = super().document(values)
        for name, metric in document["metrics"].items() if self.figure else ():
            metric[self.figure] = json_number(getattr(self.intervals[name], self.figure))
        return document | dict(self.keys)


def as_arrays(system: System, rows: Floats) -> dict[str, "array[float]"]:
    return {c.name: array("d", x.tobytes()) for c, x in zip(system.columns, rows.T, strict=True)}
