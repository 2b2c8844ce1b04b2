"""How much memory each worker may take, and how much its lists hold.

One replication may use the whole limit, but all the workers at once must not: a model that runs
away does so on every core. So each starts with a share, and one that needs more takes a turn alone.
"""

import ctypes
import os
import threading

from simlang.compiler.types import Type
from simlang.engines.native.layout import WORD
from simlang.portable.runtime.memory import MemoryUse

TURN = threading.Lock()


def share_of(limit: int) -> int:
    """Together the shares are half of the machine's memory, or else one limit."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        installed = 0
    return min(limit, max(limit, installed // 2) // (os.cpu_count() or 1))


def measure(kind: Type, address: int, count: int = 1) -> MemoryUse:
    """Of `count` lists that lie side by side, as `%list` in `runtime.ll`."""
    if not count:
        return MemoryUse(0, 0)
    words = memoryview((ctypes.c_char * (4 * WORD * count)).from_address(address))
    firsts, lengths, bases, ends = (words.cast("B").cast("Q")[i::4] for i in range(4))
    size, elements = sum(ends) - sum(bases), 0
    for first, length in zip(firsts, lengths, strict=True) if kind.element.item else ():
        inner = measure(kind.element, first, length)
        size, elements = size + inner.size, elements + inner.elements
    return MemoryUse(size, elements or sum(lengths))
