"""What a param's declaration says about its table, and what reading the table gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from simlang.common.diagnostics import Diagnostic
from simlang.datafiles.typed.labels import Axis
from simlang.datafiles.typed.values import CellType

NO_ENTRY = -1  # In the slot of an element that the table does not have.


@dataclass(frozen=True)
class Field:
    """A record's field, or the one value of a table that has no records, whose `name` is "".

    `header` is the one that the model states, if any. No cell can hold a `type` of None.
    """

    name: str
    header: str
    type: CellType | None
    has_default: bool


@dataclass(frozen=True)
class Form:
    """The declared shape and type. With `is_list`, each element is a list of rows."""

    fields: tuple[Field, ...]
    axes: tuple[Axis, ...]
    keys: tuple[str, ...]  # The columns that `key=` names.
    is_list: bool

    @property
    def has_records(self) -> bool:
        return bool(self.fields[0].name)

    @property
    def is_matrix(self) -> bool:
        """Whether the labels of the last axis stand in the header."""
        plain = not (self.has_records or self.is_list or self.fields[0].header)
        return plain and len(self.axes) == max(1, len(self.keys)) + 1


@dataclass(frozen=True)
class Content:
    """A table's entries, which are its rows or a matrix's cells, and where each one belongs.

    `columns` has the entries' values for each field, with None for a blank. `slots` has one item
    for each element of a shape of these `sizes`, with the last index changing fastest. That is
    the number of an entry, or `NO_ENTRY`, or in a table of lists a list of such numbers.
    """

    columns: list[list[Any]]
    sizes: list[int]
    slots: Sequence[Any]
    warnings: list[Diagnostic]
