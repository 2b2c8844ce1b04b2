"""Which element of a shape each row of a table, or each cell of a matrix, belongs to."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

from simlang.common.diagnostics import SimlangError
from simlang.datafiles.cells.grid import Cells, shown
from simlang.datafiles.limits import require_cells
from simlang.datafiles.table.layout import Table
from simlang.datafiles.typed.form import NO_ENTRY, Form
from simlang.datafiles.typed.labels import read_labels
from simlang.datafiles.typed.rows import cells_of, header_fault, require_column, used_columns
from simlang.portable.runtime.places import name_list

_MOST_NAMES = 6  # Of the missing rows, in a message.


@dataclass(frozen=True)
class Keys:
    """The keys of one file: their columns, and for each column the position that each row names.

    A matrix also has the columns that hold its cells, and the position that each one names.
    """

    table: Table
    columns: list[int]
    down: list[list[int]]
    cell_columns: list[int]
    across: list[int]


def read_keys(table: Table, form: Form, selector: int | None) -> Keys:
    """`selector` is the column that `where` looks at, which is no part of a matrix."""
    columns = [require_column(table, name) for name in form.keys]
    if len(set(columns)) < len(columns):
        remedy = "name another column for each index"
        raise header_fault(table, columns[-1], "`key=` names one column twice", remedy)
    if form.axes and not columns:
        columns = used_columns(table)[:1]
    keys = Keys(table, columns, [], [], [])
    if form.is_matrix:
        others = [i for i in used_columns(table) if i not in columns and i != selector]
        keys = replace(keys, cell_columns=others, across=_header_labels(keys, others, form))
    advice = [] if form.keys else ["the first column is read as the names; `key=` chooses another"]
    for column, axis in zip(columns, form.axes, strict=False):
        cells = cells_of(table, [column])
        is_key = any(axis.find(text) is not None for text in cells.texts if text)
        keys.down.append(read_labels(cells, axis, *([] if is_key else advice)))
    return keys


def _header_labels(keys: Keys, columns: list[int], form: Form) -> list[int]:
    table, axis = keys.table, form.axes[-1]
    if table.header is None:
        remedy = "give it a header and a first column of labels, or name the keys with `key=`"
        raise header_fault(table, 0, "a matrix needs a header", remedy)
    if not columns:
        remedy = "add a column for each label; if the file has them, give its `--separator`"
        raise header_fault(table, 0, "the matrix has no column besides its labels", remedy)
    names = [table.names[column] for column in columns]
    if "" in names:
        cause = "this column of the matrix has no label"
        raise header_fault(table, columns[names.index("")], cause, "name it, or empty it")
    advice = ["each column of a matrix is a label, but for that of the rows' labels, in `key=`"]
    if all(form.axes[0].find(name) is not None for name in names):
        advice = ["the rows are the first index, so swap the two in the param's shape"]
    elif all(axis.find(name) is None for name in names):
        listed = ", ".join(f'"{table.names[i]}"' for i in (*keys.columns, columns[0]))
        advice = [f"the file is read as a matrix; if it has a row for each, give `key=[{listed}]`"]
    cells = Cells(table.grid, names, [table.header] * len(names), columns)
    positions, first = read_labels(cells, axis, *advice), dict[int, int]()
    for index, position in enumerate(positions):
        if first.setdefault(position, index) != index:
            cause = f"{shown(names[index])} is the label of two columns"
            raise cells.fault(index, cause, "correct one of the two, or delete it")
    return positions


class Arrangement:
    """Puts the entries of all the files into the slots of a shape."""

    def __init__(self, form: Form, files: Sequence[Keys]) -> None:
        self._form, self._files = form, files
        self.sizes = [
            self._extent(index) if axis.size is None else axis.size
            for index, axis in enumerate(form.axes)
        ]
        what = f"the shape that `{files[0].table.grid.file}` fills has {{}} elements"
        remedy = "check its labels, or read the rows as a list of records"
        require_cells(math.prod(max(1, size) for size in self.sizes), what, remedy)

    def _extent(self, axis: int) -> int:
        positions = ([*keys.down, keys.across][axis] for keys in self._files)
        return 1 + max(max(each, default=-1) for each in positions)

    def _rows(self) -> Iterator[tuple[Keys, int, int]]:
        """Each row, with the slot of its first entry."""
        for keys in self._files:
            starts = [0] * len(keys.table.rows)
            for positions, size in zip(keys.down, self.sizes, strict=False):
                starts = [a * size + b for a, b in zip(starts, positions, strict=True)]
            step = self.sizes[-1] if self._form.is_matrix else 1
            for row, start in zip(keys.table.rows, starts, strict=True):
                yield keys, row, start * step

    def slots(self) -> list[Any]:
        count = math.prod(self.sizes)
        if not self.sizes:
            return [range(sum(len(keys.table.rows) for keys in self._files))]
        if self._form.is_list:
            groups: list[list[int]] = [[] for _ in range(count)]
            for entry, (_, _, slot) in enumerate(self._rows()):
                groups[slot].append(entry)
            return groups
        slots, entry = [NO_ENTRY] * count, 0
        for keys, row, start in self._rows():
            for offset in keys.across or (0,):
                if slots[start + offset] != NO_ENTRY:
                    raise self._repeated(keys, row, start, offset)
                slots[start + offset] = entry
                entry += 1
        has_default = not self._form.has_records and self._form.fields[0].has_default
        if entry < count and not has_default:
            raise self._missing(slots)
        return slots

    def _repeated(self, keys: Keys, row: int, start: int, offset: int) -> SimlangError:
        other, first = next(
            (each, at) for each, at, slot in self._rows()
            if slot == start and offset in (each.across or (0,))
        )  # fmt: skip
        grid, where = keys.table.grid, other.table.grid.line_list([first])
        where += "" if other is keys else f" of `{other.table.grid.file}`"
        name = ", ".join(grid.label(row, column) for column in keys.columns)
        remedy = "correct or delete one of the two"
        if not self._form.is_matrix:
            remedy += "; to keep all the rows of each name, declare the type as `list[...]`"
        cause = f"{shown(name)} has a row already, on {where}"
        return grid.fault(row, keys.columns[0], cause, remedy)

    def _missing(self, slots: list[int]) -> SimlangError:
        form, keys = self._form, self._files[-1]
        axes, sizes, noun, column = form.axes, self.sizes, "row", keys.columns[0]
        if form.is_matrix:
            present = {position for each in self._files for position in each.across}
            if len(present) < sizes[-1]:
                slots = [0 if i in present else NO_ENTRY for i in range(sizes[-1])]
                axes, sizes, noun, column = axes[-1:], sizes[-1:], "column", keys.cell_columns[-1]
            elif len(self._files) == 1:
                slots, axes, sizes = slots[:: sizes[-1]], axes[:-1], sizes[:-1]
        indices = zip(product(*map(range, sizes)), slots, strict=True)
        absent = islice((at for at, slot in indices if slot == NO_ENTRY), _MOST_NAMES)
        names = [", ".join(a.label(i) for a, i in zip(axes, at, strict=True)) for at in absent]
        count = slots.count(NO_ENTRY)
        cause = f"the table has no {noun} for {name_list(names, 'or')}"
        cause += f", nor for {count - len(names):,} more" if count > len(names) else ""
        remedy = f"add a {noun} for {'it' if count == 1 else 'each'}"
        remedy += "" if form.has_records else ", or give the value with `default=`"
        return header_fault(keys.table, column, cause, remedy)
