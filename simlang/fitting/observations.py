"""The values to fit, from a file or from an array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simlang.datafiles.columns import read_column
from simlang.datafiles.options import SECONDS
from simlang.diagnostics import Diagnostic, misuse, warning
from simlang.fitting.expressions import quoted
from simlang.fitting.family import Floats
from simlang.fitting.options import Options


@dataclass(frozen=True)
class Observations:
    """`source` is the `data(...)` call that gives the same values, if there is one."""

    values: Floats
    title: str
    label: str = ""
    source: str | None = None
    lines: Sequence[int] | None = None
    groups: Sequence[str] | None = None
    ordered: bool = True
    day: float | None = None  # The length of a day, for values that were written as times.
    dated: bool = False
    warnings: list[Diagnostic] = field(default_factory=list)


def from_file(path: Path, options: Options) -> Observations:
    reading = options.reading
    group = None if options.group is None else str(options.group)
    column = read_column(path, reading, group, options.arrivals)
    if column.kind in ("clock", "date") and not options.arrivals:
        cause = f"`{column.name or path}` holds points in time, not lengths of time"
        raise misuse(cause, "add `--arrivals`, or choose another column with `--column NAME`")
    given = [f"{name}={quoted(value)}" for name, value in reading.given().items()]
    if column.name and reading.column is None:
        given.insert(0, f"column={quoted(column.name)}")
    return Observations(
        np.array(column.values),
        title=f"{path.name}, column {column.name}" if column.name else path.name,
        label=column.name or path.stem,
        source=f"data({', '.join([quoted(path.as_posix()), *given])})" if path.is_file() else None,
        lines=column.lines,
        groups=column.groups,
        ordered=not column.tabulated,
        day=None
        if column.kind == "number"
        else SECONDS["days"] / SECONDS[reading.unit or "seconds"],
        dated=column.kind == "date",
        warnings=column.warnings,
    )


def from_array(data: Any, options: Options) -> Observations:
    given = options.reading.given()
    unit = SECONDS[given.pop("unit", "seconds")]
    if given:
        raise misuse(f"`{next(iter(given))}` is for a file", "leave it out, or give a path")
    day, dated = None, False
    try:
        array = np.asarray(list(data) if not hasattr(data, "__array__") else data)
        if array.dtype.kind in "mM":
            day, dated = SECONDS["days"] / unit, array.dtype.kind == "M"
            if dated:
                array = array - np.nanmin(array).astype("datetime64[D]")
            array = array / np.timedelta64(1, "s") / unit
        values = array.astype(float) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        values = None
    if values is None or values.ndim != 1 or np.isinf(values).any():
        remedy = "give a path, or one list, array or series of finite numbers"
        raise misuse("the data are not a sequence of numbers", remedy)
    if dated and not options.arrivals:
        raise misuse("the data are points in time, not lengths of time", "add `--arrivals`")
    kept = ~np.isnan(values) & ~np.ma.getmaskarray(data if np.ma.isMaskedArray(data) else values)
    if not kept.any():
        raise misuse("there are no values to fit", "check the data")
    missing = f"missing values are left out: {(~kept).sum():,} of {len(kept):,}"
    found = [] if kept.all() else [warning(None, missing)]
    groups = options.group
    if groups is not None:
        labels = [] if isinstance(groups, str) or not isinstance(groups, Iterable) else list(groups)
        if len(labels) != len(values):
            raise misuse("`group` does not match the data", "give one label for each value")
        groups = [str(label) for label, keep in zip(labels, kept, strict=True) if keep]
    label = name if isinstance(name := getattr(data, "name", ""), str) else ""
    return Observations(
        values[kept],
        label or "the data",
        label,
        groups=groups,
        day=day,
        dated=dated,
        warnings=found,
    )
