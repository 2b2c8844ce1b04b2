"""Cells that name a member of an enum, or a position in a shape."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from simlang.common.diagnostics import SimlangError
from simlang.datafiles.cells.grid import Cells, shown
from simlang.datafiles.typed.rows import encoding_notes
from simlang.portable.runtime.places import closest_name, name_list

# What pandas and spreadsheets add to a whole number and to a date.
_PADDED = re.compile(r"(-?\d+)\.0|(\d{4}-\d\d-\d\d) 00:00:00")


def name_in(cell: str) -> str:
    """The name that a cell spells, on one line and with plain spaces."""
    if padded := _PADDED.fullmatch(cell):
        return padded[1] or padded[2]
    return unicodedata.normalize("NFC", re.sub(r"[^\S ]+", " ", cell))


def name_key(cell: str) -> str:
    return name_in(cell).casefold()


@dataclass(frozen=True)
class Members:
    """An enum. The members of one that is `written_out` have `_` where a cell may have a space."""

    enum: str
    names: tuple[str, ...]
    written_out: bool

    @property
    def size(self) -> int:
        return len(self.names)

    def _key(self, text: str) -> str:
        return re.sub(r"[- _]+", "_", name_key(text)) if self.written_out else name_key(text)

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def _loose(self) -> dict[str, int]:
        keys = list(map(self._key, self.names))
        counts = Counter(keys)
        return {key: index for index, key in enumerate(keys) if counts[key] == 1}

    def find(self, text: str) -> int | None:
        return self._exact[text] if text in self._exact else self._loose.get(self._key(text))

    def label(self, index: int) -> str:
        return self.names[index]

    def unknown(self, cells: Cells, index: int, *advice: str) -> SimlangError:
        text = cells.texts[index]
        close = closest_name(text, self.names) if len(text) < 200 else None
        notes = [*advice, f"its members are {name_list(self.names)}"]
        if close:
            notes = [f"did you mean `{close}`?"]
        elif not advice:
            notes.append("correct the cell, or add the name to the enum")
        notes += encoding_notes(cells.grid, text)
        return cells.fault(index, f"{shown(text)} is not a member of `{self.enum}`", *notes)


@dataclass(frozen=True)
class Positions:
    """The labels 0, 1, 2 and so on. `size` is None if it depends on a param."""

    size: int | None

    def find(self, text: str) -> int | None:
        if not (digits := re.fullmatch(r"([0-9]{1,15})([.,]0{1,2})?", text)):
            return None
        return int(digits[1]) if self.size is None or int(digits[1]) < self.size else None

    def label(self, index: int) -> str:
        return str(index)

    def unknown(self, cells: Cells, index: int, *advice: str) -> SimlangError:
        text = cells.texts[index]
        labels = "0, 1, 2 and so on" if self.size is None else f"0 to {self.size - 1}"
        remedy = "for names as labels, give the shape an enum: `enum Name = names(FILE)`"
        if text.isdecimal():
            remedy = "number them from 0, or make the size larger"
        cause = f"{shown(text)} is not a label of this shape, whose labels are {labels}"
        return cells.fault(index, cause, *advice, remedy)


Axis = Members | Positions


def read_labels(cells: Cells, axis: Axis, *advice: str) -> list[int]:
    """The position on the axis that each cell names. `advice` is for a cell that names none."""
    found = {}
    for text in dict.fromkeys(cells.texts):
        if not text:
            remedy = "write the name in each row, also where it is the same as in the row above"
            notes = advice or [remedy, "a row of units or of totals must be deleted"]
            raise cells.fault(cells.texts.index(text), "this row has no name in its key", *notes)
        if (position := axis.find(text)) is None:
            raise axis.unknown(cells, cells.texts.index(text), *advice)
        found[text] = position
    return [found[text] for text in cells.texts]
