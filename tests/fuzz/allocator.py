"""A suspicious `realloc` and `free` for machine code, which would otherwise hide its memory faults.

Every block moves when it grows, lies between two guards, and is full of rubbish both before its
first use and after its last. So a stale or stray read changes a result, and such a write is seen.
"""

import ctypes
from contextlib import contextmanager

import llvmlite.binding as llvm

from simlang.engines.native import collector, jit

_GUARD = b"\xa5" * 512
_RUBBISH = b"\xcd"
_PADDING = slice(16, 32)  # The words of `%block` that nothing uses.


class Allocator:
    def __init__(self):
        self.live, self.freed, self.faults, self.blocks = {}, [], [], 0

    def realloc(self, old, size):
        block = ctypes.create_string_buffer(
            _GUARD + _RUBBISH * size + _GUARD, size + 2 * len(_GUARD)
        )
        address = ctypes.addressof(block) + len(_GUARD)
        if old in self.live:
            ctypes.memmove(address, old, min(size, len(self.live[old]) - 2 * len(_GUARD)))
        if old:
            self.free(old)
        self.live[address] = block
        self.blocks += 1
        return address

    def free(self, address):
        if (block := self.live.pop(address, None)) is None:
            self.faults.append("a block was freed that is not in use")
            return
        if not (block.raw.startswith(_GUARD) and block.raw.endswith(_GUARD)):
            self.faults.append("something was written outside a block")
        if block.raw[len(_GUARD) :][_PADDING].strip(_RUBBISH):
            self.faults.append("something was written in front of a list's first element")
        block.raw = _RUBBISH * len(block)
        self.freed.append(block)

    def verdict(self):
        stale = any(block.raw.strip(_RUBBISH) for block in self.freed)
        leaks = ["a block was never freed"] * bool(self.live)
        return [*self.faults, *["a freed block was written to"] * stale, *leaks]


@contextmanager
def watched_memory(collect_always=True):
    """Models that are compiled inside this block use the allocator, and must not outlive it.

    If they `collect_always`, a list that has lost its root is rubbish after the next allocation.
    """
    jit._initialise()
    allocator, pointer = Allocator(), ctypes.c_void_p
    hooks = {
        "simlang_realloc": ctypes.CFUNCTYPE(pointer, pointer, ctypes.c_int64)(allocator.realloc),
        "simlang_free": ctypes.CFUNCTYPE(None, pointer)(allocator.free),
    }
    usual = {name: llvm.address_of_symbol(name) for name in hooks}
    for name, hook in hooks.items():
        llvm.add_symbol(name, ctypes.cast(hook, pointer).value)
    collector.COLLECTS_AT_EVERY_ALLOCATION = collect_always
    try:
        yield allocator
    finally:
        collector.COLLECTS_AT_EVERY_ALLOCATION = False
        for name, address in usual.items():
            llvm.add_symbol(name, address)
