"""How much memory each worker may take, and how much its lists hold.

One replication may use the whole limit, but all the workers at once must not: a model that runs
away does so on every core. So each starts with a share, and one that needs more takes a turn alone.
"""

import ctypes
import os
import threading
from dataclasses import dataclass, field
from typing import Any

from simlang.compiler.types import Type
from simlang.engines.native.layout import WORD, Heap, Layout
from simlang.portable.runtime.memory import MemoryUse

TURN = threading.Lock()
_MOST_ROWS = 100_000  # Of more shared rows than this, only a sample is measured.
_BOX_WORDS, _CHUNK_WORDS = 5, 3  # As `%box` and `%chunk` in `collector.ll`.


def share_of(limit: int) -> int:
    """Together the shares are half of the machine's memory, or else one limit."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        installed = 0
    return min(limit, max(limit, installed // 2) // (os.cpu_count() or 1))


@dataclass
class SharedRows:
    """The rows that globals hold by pointer, which count as theirs and not as made lists."""

    seen: set[int] = field(default_factory=set)
    size: int = 0
    elements: int = 0


def _words(address: int, count: int) -> memoryview:
    return memoryview((ctypes.c_char * (WORD * count)).from_address(address)).cast("B").cast("Q")


def measure(
    layout: Layout, kind: Type, address: int, rows: SharedRows, count: int = 1
) -> MemoryUse:
    """Of `count` lists that lie side by side, as `%list` in `runtime.ll`."""
    if not count:
        return MemoryUse(0, 0)
    firsts, lengths, bases, ends = (_words(address, 4 * count)[i::4] for i in range(4))
    size, elements, item = sum(ends) - sum(bases), 0, kind.element
    for first, length in zip(firsts, lengths, strict=True) if item.item else ():
        if layout.is_inline_row(item):
            inner = measure(layout, item, first, rows, length)
        else:
            inner = _measure_shared(layout, item, first, rows, length)
        size, elements = size + inner.size, elements + inner.elements
    return MemoryUse(size, elements or sum(lengths))


def _measure_shared(
    layout: Layout, kind: Type, address: int, rows: SharedRows, count: int
) -> MemoryUse:
    size, elements, stride = 0, 0, 1 + count // _MOST_ROWS
    before = rows.size, rows.elements
    for row in _words(address, count)[::stride] if count else ():
        if row not in rows.seen:
            rows.seen.add(row)
            use = measure(layout, kind, row, rows)
            size += stride * (use.size + _BOX_WORDS * WORD)
            elements += stride * use.elements
    rows.size, rows.elements = before[0] + size, before[1] + elements
    return MemoryUse(size, elements)


def measure_boxes(context: Any, rows: SharedRows) -> MemoryUse:
    """Of the made lists, just after a thorough collection, which leaves the free boxes empty."""
    lists, chunk = context[Heap.MARKED], context[Heap.CHUNKS]
    size, elements = _BOX_WORDS * WORD * lists, 0
    while chunk:
        following, end, _ = _words(chunk, _CHUNK_WORDS)
        boxes = _words(chunk, (end - chunk) // WORD)[_CHUNK_WORDS:]
        lengths, bases, ends = (sum(boxes[i::_BOX_WORDS]) for i in (1, 2, 3))
        size, elements, chunk = size + ends - bases, elements + lengths, following
    return MemoryUse(max(size - rows.size, 0), max(elements - rows.elements, 0), lists)
