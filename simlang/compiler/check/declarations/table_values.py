"""The content of a table as the value of a param.

That is one `Data`, unless a default or a size depends on other params. Then it is a comprehension
over the table's columns, so that it follows `--set`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simlang.compiler import ir
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, let, op
from simlang.compiler.types import BOOL, INT, RANGE, Type, list_of, shaped
from simlang.portable.runtime.places import Place

if TYPE_CHECKING:
    from simlang.datafiles.typed.form import Content


@dataclass(frozen=True)
class TableColumn:
    """A record's field, or the one value of a table without records, whose `name` is ""."""

    name: str
    type: Type
    default: ir.Expr | None


@dataclass(frozen=True)
class TableValue:
    """Builds the value of a shape whose elements are of type `kind`."""

    body: Body
    place: Place
    kind: Type
    shape: tuple[ir.Dimension, ...]
    columns: Sequence[TableColumn]
    content: Content

    def expression(self) -> ir.Expr:
        pairs = zip(self.columns, self._values(), strict=True)
        follows_params = any(
            column.default and not isinstance(column.default, ir.Const) and None in values
            for column, values in pairs
        )
        return self._comprehension() if follows_params or self._padded() else self._data()

    @property
    def _is_list(self) -> bool:
        return self.kind.kind == "list"

    @property
    def _has_blank_entry(self) -> bool:
        """Whether `default=` serves for a missing row. The last entry then stands for those."""
        return not (self._is_list or self.columns[0].name) and self.columns[0].default is not None

    def _values(self) -> list[list[Any]]:
        columns = self.content.columns
        return [[*columns[0], None]] if self._has_blank_entry else columns

    def _padded(self) -> list[int]:
        """The dimensions that a param may make longer than the table."""
        if not (self._is_list or self._has_blank_entry):
            return []
        return [i for i, each in enumerate(self.shape) if not isinstance(each.size, ir.Const)]

    def _data(self) -> ir.Expr:
        columns = list(map(_filled, self.columns, self._values()))
        entries = columns[0]
        if self.columns[0].name:
            names = [column.name for column in self.columns]
            entries = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
        if self._is_list:
            elements = [[entries[entry] for entry in slot] for slot in self.content.slots]
        else:
            elements = [entries[slot] for slot in self.content.slots]  # `NO_ENTRY` is the last.
        kind, values = shaped(self.kind, len(self.shape)), _nested(elements, self.content.sizes)
        return ir.Data(place=self.place, type=kind, values=values)

    def _comprehension(self) -> ir.Expr:
        held: list[tuple[ir.Local, ir.Expr]] = []

        def hold(item: Type, values: list[Any]) -> ir.Local:
            data = ir.Data(place=self.place, type=list_of(item), values=values)
            held.append((self.body.temporary(data), data))
            return held[-1][0]

        sizes, values = self.content.sizes, self._values()
        indices = [dimension.index for dimension in self.shape]  # A default may use them.
        # One more slot stands for every element that lies outside the table.
        if self._is_list:
            slots = hold(list_of(INT), [*map(list, self.content.slots), []])
        else:
            last = len(values[0]) - 1
            slots = hold(INT, [*(last if slot < 0 else slot for slot in self.content.slots), last])
        slot, entry, parts = self._item(slots, self._slot(indices)), self._index(), []
        for column, own in zip(self.columns, values, strict=True):
            known = [value for value in own if value is not None]
            if column.default is None or len(known) == len(own):
                parts.append(self._item(hold(column.type, known), entry))
            elif not known:
                parts.append(column.default)
            else:
                position = self._item(hold(INT, _positions(own)), entry)
                is_blank = op(self.place, "<", BOOL, position, self._int(0))
                cell = self._item(hold(column.type, known), position)
                parts.append(op(self.place, "if", column.type, is_blank, column.default, cell))
        item = self.kind.element if self._is_list else self.kind
        value = op(self.place, "record", item, *parts) if self.columns[0].name else parts[0]
        if self._is_list:
            value = self._each(entry, slot, value, self.kind)
        else:
            value = let([(entry, slot)], value)
        for axis in reversed(range(len(sizes))):
            # A size that is too small is refused when the params are bound, and cuts off no row.
            count: ir.Expr = self._int(sizes[axis])
            if axis in self._padded():
                count = op(self.place, "max", INT, self.shape[axis].size, count)
            span = op(self.place, "range", RANGE, self._int(0), count, self._int(1))
            value = self._each(indices[axis], span, value, shaped(value.type, 1))
        return let(held, value)

    def _slot(self, indices: list[ir.Local]) -> ir.Expr:
        sizes, place = self.content.sizes, self.place
        slot: ir.Expr = indices[0] if indices else self._int(0)
        for index, size in zip(indices[1:], sizes[1:], strict=True):
            slot = op(place, "+", INT, op(place, "*", INT, slot, self._int(size)), index)
        for axis in self._padded():
            is_inside = op(place, "<", BOOL, indices[axis], self._int(sizes[axis]))
            slot = op(place, "if", INT, is_inside, slot, self._int(math.prod(sizes)))
        return slot

    def _int(self, value: int) -> ir.Const:
        return constant(self.place, value)

    def _index(self) -> ir.Local:
        return self.body.temporary(self._int(0))

    def _item(self, base: ir.Expr, index: ir.Expr) -> ir.Expr:
        return ir.Item(place=self.place, type=base.type.element, base=base, index=index)

    def _each(self, variable: ir.Local, source: ir.Expr, element: ir.Expr, kind: Type) -> ir.Expr:
        clauses = (ir.Clause(variable=variable, iterable=source),)
        return ir.Reduce(
            place=self.place, type=kind, reducer="list", clauses=clauses, element=element
        )


def _filled(column: TableColumn, values: list[Any]) -> list[Any]:
    if not isinstance(column.default, ir.Const):
        return values
    return [column.default.value if value is None else value for value in values]


def _positions(values: list[Any]) -> list[int]:
    """For each value its position among those that are not blank, or else -1."""
    positions = iter(range(len(values)))
    return [-1 if value is None else next(positions) for value in values]


def _nested(elements: list[Any], sizes: Sequence[int]) -> Any:
    """The elements as rows inside one another. Without sizes there is just one element."""
    for axis in reversed(range(len(sizes))):
        size, rows = sizes[axis], math.prod(sizes[:axis])
        elements = [elements[row * size : (row + 1) * size] for row in range(rows)]
    return elements[0]
