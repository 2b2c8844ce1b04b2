"""The values to fit, from a file or from an array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from simlang.common.diagnostics import Diagnostic, misuse, warning
from simlang.datafiles.columns import read_column
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.options import SECONDS, Position
from simlang.fitting.censoring.flags import unused_flags
from simlang.fitting.expressions import quoted
from simlang.fitting.families.family import Bools, Floats
from simlang.fitting.options import Options
from simlang.fitting.sample import stamp_detection as rising


@dataclass(frozen=True)
class Observations:
    """The values to fit. `source` is the `data(...)` call that gives them, if there is one."""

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
    observed: Bools | None = None  # False for each value that is censored.
    rises: bool = False  # Whether the values rise from row to row, as points in time do.

    def only(self, kept: Bools) -> "Observations":
        return replace(
            self,
            values=self.values[kept],
            lines=self.lines and list(compress(self.lines, kept)),
            groups=self.groups and list(compress(self.groups, kept)),
            observed=None if self.observed is None else self.observed[kept],
        )


_RISING = "the values run in order from row to row, so they look like points in time"
_SORTED = "if they are a sorted sample of durations, "


def from_file(path: Path, options: Options) -> Observations:
    reading = options.reading
    group = None if options.group is None else str(options.group)
    flags = options.flags
    beside = [flags.column_name] if flags else []
    file = DataFile(path)
    column = read_column(file, reading, group, options.arrivals, beside=beside)
    values, found = np.array(column.values), []
    day = None if column.kind == "number" else SECONDS["days"] / SECONDS[reading.unit or "seconds"]
    durations = not options.arrivals
    may_rise = durations and not flags and not column.tabulated and len(column.positions) < 2
    rises = may_rise and rising.rises_like_stamps(values, day)
    if durations and column.kind in ("clock", "date"):
        cause = f"`{column.name or path}` holds points in time, not lengths of time"
        remedies = rising.remedies(file, reading, column, day)
        raise misuse(cause, *remedies, "or choose another column with `--column NAME`")
    if rises:
        remedies = rising.remedies(file, reading, column, day)
        if not options.kind and rising.are_clock_times(values, day):
            raise misuse(_RISING, *remedies, _SORTED + "give `--kind continuous`")
        found.append(warning(None, _RISING, *remedies, _SORTED + "the fit holds"))
    if durations and not flags:
        found += unused_flags(column)
    observed = flags.read(column) if flags else None
    if column.name and (reading.column is None or column.table.names.count(column.name) == 1):
        reading = replace(reading, column=column.name)  # A model reads "2" as a name first.
    given = [
        f"{name}={value if isinstance(value, Position) else quoted(value)}"
        for name, value in reading.given().items()
    ]
    return Observations(
        values,
        title=f"{path.name}, column {column.name}" if column.name else path.name,
        label=column.name or path.stem,
        source=f"data({', '.join([quoted(path.as_posix()), *given])})" if path.is_file() else None,
        lines=column.lines,
        groups=column.groups,
        ordered=not column.tabulated,
        day=day,
        dated=column.kind == "date",
        warnings=column.warnings + found,
        observed=observed,
        rises=rises,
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
    may_rise = not options.arrivals and not options.flags
    if rises := may_rise and rising.rises_like_stamps(values[kept], day):
        remedy = "add `--arrivals`, or subtract the times at which they began"
        found.append(warning(None, _RISING, remedy, _SORTED + "the fit holds"))
    label = name if isinstance(name := getattr(data, "name", ""), str) else ""
    return Observations(
        values[kept],
        label or "the data",
        label,
        groups=groups,
        day=day,
        dated=dated,
        warnings=found,
        observed=options.flags.listed(kept) if options.flags else None,
        rises=rises,
    )
