"""Constants as machine code reads them. They never change, so workers share them."""

import struct
from array import array
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from simlang.compiler.types import BOOL, FLOAT, Type
from simlang.engines.native.layout import Layout

_HEADER = struct.Struct("4Q")  # A `%list` that owns no memory.
_POINTER = struct.Struct("Q")


class PackedConstant:
    """`content` goes into a context, and points into buffers that live as long as this object."""

    def __init__(self, layout: Layout, kind: Type, value: Any) -> None:
        self.value = value
        self._buffers: list[array[Any]] = []
        packing = _Packing(layout, self._buffers)
        self.content = packing.header(kind, value) if kind.item else packing.packer(kind)(value)


class _Packing:
    def __init__(self, layout: Layout, buffers: "list[array[Any]]") -> None:
        self._layout, self._buffers = layout, buffers
        self.packer = cache(self._packer)

    def _packer(self, kind: Type) -> Callable[[Any], bytes]:
        """What packs a value, which for a list is a pointer."""
        if kind.item:
            return lambda items: _POINTER.pack(self._keep(array("Q", self.header(kind, items))))
        if kind.kind != "record":
            return struct.Struct("d" if kind == FLOAT else "q").pack
        kinds = self._layout.records[kind.name]
        fields = [(name, self.packer(field)) for name, field in kinds.items()]
        return lambda record: b"".join([pack(record[name]) for name, pack in fields])

    def header(self, kind: Type, items: Sequence[Any]) -> bytes:
        item = kind.element
        if item.is_number:
            content = array("d" if item == FLOAT else "b" if item == BOOL else "q", items)
        else:
            content, is_row, pack = array("q"), self._layout.is_inline_row(item), self.packer(item)
            for each in items:
                content.frombytes(self.header(item, each) if is_row else pack(each))
        return _HEADER.pack(self._keep(content), len(items), 0, 0)

    def _keep(self, buffer: "array[Any]") -> int:
        self._buffers.append(buffer)
        return buffer.buffer_info()[0]
