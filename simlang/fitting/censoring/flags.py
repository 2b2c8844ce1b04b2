"""The flags that say which values are censored, from a column of a file or from a sequence."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from simlang.common.diagnostics import Diagnostic, misuse, warning
from simlang.datafiles.cells.grid import folded, shown
from simlang.datafiles.cells.numbers import is_missing
from simlang.datafiles.columns import Column
from simlang.datafiles.table.selection import named_column
from simlang.fitting.families.family import Bools
from simlang.portable.runtime.places import name_list

_YES = ("1", "yes", "y", "true", "t", "ja", "wahr", "oui", "vrai")
_NO = ("0", "no", "n", "false", "f", "nein", "falsch", "non", "faux")
_MEANINGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_UNFINISHED = re.compile(
    r"\b(right ?)?cens|suspen|running|ongoing|alive|surviv|\bstill|unfinished|incomplete"
    r"|in (service|progress)|working|withdr[ae]w"
)
_FINISHED = re.compile(
    r"event|observed|uncensored|status|fail|\b(died|dead|death|delta|broken?|ended|done)\b"
    r"|complete|finished|churn|relapse|abandon|discharg|resolved|closed|recover|replaced"
)


def _label(cell: object) -> str:
    """Without regard to case, and with 1.0 the same as 1."""
    return re.sub(r"(?<=\d)[.,]0+$", "", folded(str(cell)))


@dataclass(frozen=True)
class Flags:
    """Which values are censored, as the user gave it. `option` is "censored" or "observed"."""

    option: str
    given: Any

    @property
    def column_name(self) -> str:
        if not isinstance(self.given, str | int) or isinstance(self.given, bool):
            remedy = f"give the name of the column, as in `--{self.option} status`"
            raise misuse(f"with a file, `{self.option}` names a column", remedy)
        return str(self.given).partition("=")[0].strip()

    def _observed(self, raised: list[bool]) -> Bools:
        return np.array(raised) if self.option == "observed" else ~np.array(raised)

    def read(self, column: Column) -> Bools:
        """For each value of the column, whether it was observed to its end."""
        table, grid, name = column.table, column.table.grid, self.column_name
        index = named_column(table, name)
        if index in column.positions:
            remedy = "name the column of values with `--column NAME`"
            raise misuse(f"{table.title(index)} cannot hold both the values and the flags", remedy)
        cells = [grid.label(row, index) for row in column.rows]
        labels = {cell: _label(cell) for cell in dict.fromkeys(cells)}
        if "=" not in str(self.given):
            for cell in (cell for cell, label in labels.items() if label not in _MEANINGS):
                cause = f"{shown(cell) if cell else 'a blank'} does not say yes or no"
                remedy = (
                    "write 1 or 0, yes or no, or true or false; "
                    f"or name the label that means {self.option}: `--{self.option} {name}=VALUE`"
                )
                raise grid.fault(column.rows[cells.index(cell)], index, cause, remedy)
            return self._observed([_MEANINGS[labels[cell]] for cell in cells])
        value = self.given.partition("=")[2].strip()
        wanted = _label(value)
        others = {label: cell for cell, label in labels.items() if label != wanted}
        listed = name_list(cell or "(blank)" for cell in others.values())
        if wanted not in map(_label, {grid.label(row, index) for row in table.rows}):
            raise misuse(f"{table.title(index)} never holds `{value}`", f"it holds {listed}")
        if len(others) > 1 or any(map(is_missing, others.values())):
            opposite = "censored" if self.option == "observed" else "observed"
            cause = f"in {table.title(index)}, all but `{value}` is taken as {opposite}: {listed}"
            grid.warnings.append(warning(None, cause))
        return self._observed([labels[cell] == wanted for cell in cells])

    def listed(self, kept: Bools) -> Bools:
        """The same from a sequence, for the values that `kept` marks as present."""
        is_sequence = isinstance(self.given, Iterable) and not isinstance(self.given, str)
        flags = list(self.given) if is_sequence else []
        if len(flags) != len(kept):
            raise misuse(f"`{self.option}` does not match the data", "give one flag for each value")
        raised = []
        for i in np.flatnonzero(kept):
            if (label := _label(flags[i])) not in _MEANINGS:
                cause = f"{shown(str(flags[i]))}, flag {i + 1} of `{self.option}`, is not yes or no"
                raise misuse(cause, "give True or False, or 1 or 0")
            raised.append(_MEANINGS[label])
        return self._observed(raised)


def unused_flags(column: Column) -> Iterator[Diagnostic]:
    """A warning for each other column that seems to say which of the values are censored."""
    table = column.table
    for index, name in enumerate(table.names if column.positions else []):
        cells = {table.grid.label(row, index) for row in column.rows[:10_000]}
        labels = {_label(cell): cell for cell in sorted(cells)}
        if index in column.positions or not 1 < len(labels) <= 5:
            continue
        heading, reference = folded(name), name or index + 1
        yes_or_no = all(label in _MEANINGS or is_missing(label) for label in labels)
        unfinished = [cell for label, cell in labels.items() if _UNFINISHED.search(label)]
        if unfinished:
            option = f"`--censored {reference}={unfinished[0]}`"
        elif yes_or_no and _UNFINISHED.search(heading):
            option = f"`--censored {reference}`"
        elif yes_or_no and _FINISHED.search(heading):
            option = f"`--observed {reference}`, or `--censored {reference}` if 1 marks those"
        elif _UNFINISHED.search(heading) or (len(labels) == 2 and _FINISHED.search(heading)):
            option = f"`--censored {reference}=VALUE`, with the label that marks those"
        else:
            continue
        cause = f"{table.title(index)} may mark censored values, but all are fitted as complete"
        yield warning(None, cause, f"if some were cut short, the fit is too low: give {option}")
