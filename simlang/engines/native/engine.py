"""Running compiled code: its context, its constants and its faults."""

import ctypes
import struct
from array import array
from collections.abc import Mapping
from ctypes import c_bool, c_int64, c_void_p
from typing import Any

from simlang.compiler import core
from simlang.compiler.types import BOOL, FLOAT, Type
from simlang.engines.base import Batch
from simlang.engines.native import memory
from simlang.engines.native.codegen import WRITTEN_KINDS, ModuleWriter
from simlang.engines.native.jit import MachineCode
from simlang.engines.native.layout import WORD, Header
from simlang.engines.native.operations import OUT_OF_MEMORY
from simlang.portable.runtime.memory import CALENDAR_STORE, MemoryUse, memory_fault
from simlang.portable.runtime.outline import FailedRun
from simlang.portable.runtime.primitives import write_text


def _from_word(kind: Type, word: int) -> bool | int | float:
    if kind == FLOAT:
        return float(struct.unpack("d", struct.pack("q", word))[0])
    return bool(word) if kind == BOOL else word


class NativeEngine:
    """A compiled program. It holds no state, so any number of workers may share it."""

    def __init__(self, program: core.Program) -> None:
        writer = ModuleWriter(program)
        self.program, self.layout = program, writer.layout
        self._code = code = MachineCode(writer.text())
        self.texts = writer.texts.table()
        self.prepare = code.function("prepare", c_bool, c_void_p)
        self.release = code.function("release", None, c_void_p)
        self.run = code.function("run", c_int64, c_void_p, *[c_int64] * 3, c_void_p, c_void_p)


class NativeWorker:
    """One copy of a compiled model's state, which runs replications.

    `constants` are as the interpreter holds them, and a replication yields `width` numbers.
    """

    def __init__(
        self, engine: NativeEngine, constants: Mapping[str, Any], width: int, limit: int
    ) -> None:
        self._engine, self._width, self._limit = engine, width, limit
        # What a replication has printed cannot be taken back, so it is never begun again.
        self._share = limit if engine.program.prints else memory.share_of(limit)
        self._needs_turns = self._interrupted = False
        self._buffers: list[Any] = []
        self._line: list[object] = []
        self._writer = ctypes.CFUNCTYPE(None, c_int64, c_int64)(self._write)
        # The spare words keep two workers' busiest variables off one cache line.
        self._context = context = (c_int64 * (engine.layout.size // WORD + 16))()
        context[Header.WRITE] = ctypes.cast(self._writer, c_void_p).value or 0
        for name, constant in engine.program.scenarios["base"].items():
            packed = self._pack(constant.value.type, constants[name])
            ctypes.memmove(self._address(name), packed, len(packed))
        self._fresh = bytes(context)
        self._reset(self._share)

    def _reset(self, budget: int) -> None:
        """Free the lists, and let them start anew."""
        self._engine.release(self._context)
        ctypes.memmove(self._context, self._fresh, len(self._fresh))
        self._context[Header.BUDGET], self._prepared = budget, False
        if self._interrupted:
            self.interrupt()

    def _address(self, name: str) -> int:
        return ctypes.addressof(self._context) + self._engine.layout.offsets[name]

    def _pack(self, kind: Type, value: Any) -> bytes:
        if kind.kind == "record":
            fields = self._engine.layout.records[kind.name]
            return b"".join(self._pack(field, value[name]) for name, field in fields.items())
        if kind.item is None:
            return struct.pack("d" if kind == FLOAT else "q", value)
        if kind.item.is_number:
            content = array({FLOAT: "d", BOOL: "b"}.get(kind.item, "q"), value)
        else:
            content = array("q", b"".join(self._pack(kind.item, item) for item in value))
        self._buffers.append(content)
        return struct.pack("4Q", content.buffer_info()[0], len(value), 0, 0)

    def _write(self, kind: int, word: int) -> None:
        written = WRITTEN_KINDS[kind]
        part = _from_word(written, word) if written else self._engine.texts[word][0]
        self._line.append(part)
        if part == "\n":
            line, self._line = self._line, []
            try:
                write_text(*line)
            except OSError:  # An exception cannot cross the machine code.
                return

    def run(self, seed: int, first: int, count: int) -> Batch:
        values, done = array("d", [0.0]) * (self._width * count), 0
        if not self._needs_turns:
            done = self._fill(values, seed, first, 0, count)
            outgrown = done < count and self._fault()[0] == OUT_OF_MEMORY
            self._needs_turns = outgrown and self._share < self._limit
        if not self._needs_turns:
            return self._batch(values, first, done, count)
        self._reset(self._limit)
        with memory.TURN:
            try:
                done = self._fill(values, seed, first, done, count)
                return self._batch(values, first, done, count)
            finally:
                self._reset(self._limit)

    def _fill(self, values: "array[float]", seed: int, first: int, done: int, count: int) -> int:
        """Go on from `done` replications, and give how many are done then."""
        engine, context = self._engine, self._context
        self._prepared = self._prepared or not engine.prepare(context)
        if not self._prepared:
            return done
        results = self._address(core.RESULTS)
        out = values.buffer_info()[0] + WORD * self._width * done
        return done + int(engine.run(context, seed, first + done, count - done, results, out))

    def _fault(self) -> tuple[str, tuple[Type, ...]]:
        return self._engine.texts[self._context[Header.FAULT]]

    def _batch(self, values: "array[float]", first: int, done: int, count: int) -> Batch:
        if done == count:
            return Batch(count, values)
        context, (text, kinds) = self._context, self._fault()
        shown = (_from_word(kind, context[Header.VALUES + i]) for i, kind in enumerate(kinds))
        text, at = text.format(*shown), context[Header.AT]
        if text == OUT_OF_MEMORY:
            text, at = self._what_grew()
        clock = ctypes.c_double.from_address(self._address(core.CLOCK)).value
        failure = FailedRun(text, at, context[Header.ROUTINE], clock, first + done)
        return Batch(done, values[: done * self._width], failure)

    def _what_grew(self) -> tuple[str, int]:
        program = self._engine.program
        uses = {CALENDAR_STORE: MemoryUse(0, 0)}
        for name, kind in program.variables.items():
            if kind.item:
                uses[name] = memory.measure(kind, self._address(name))
        refused = self._context[Header.BUDGET] < 0
        return memory_fault(program.stores, uses, None if refused else self._limit)

    def interrupt(self) -> None:
        self._interrupted = True
        self._context[Header.INTERRUPTED] = 1

    def close(self) -> None:
        self._engine.release(self._context)
