"""Writing one LLVM function, instruction by instruction.

A function that can fail returns a flag, or the pair of a flag and its result. The details of the
fault are in the context.
"""

import struct
from collections.abc import Iterable, Sequence

from simlang.compiler.types import FLOAT, Type
from simlang.engines.native.layout import WORD, Header
from simlang.portable.runtime.outline import EnumOutline


class Texts:
    """Numbers the texts of faults and of `print`, with the types of the values that go in them."""

    def __init__(self) -> None:
        self._table: list[tuple[str, tuple[Type, ...]]] = [("", ())]
        self._numbers: dict[object, int] = {("", ()): 0}

    def number(self, text: str, kinds: Sequence[Type] = ()) -> int:
        return self._first((text, tuple(kinds)), [(text, tuple(kinds))])

    def first_member(self, enum: EnumOutline) -> int:
        """The members' texts are numbered in a row, so that code need not hold each number."""
        return self._first(enum.name, ((member, ()) for member in enum.members))

    def _first(self, key: object, entries: Iterable[tuple[str, tuple[Type, ...]]]) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self._table)
            self._table += entries
        return self._numbers[key]

    def table(self) -> list[tuple[str, tuple[Type, ...]]]:
        return self._table


def float_literal(value: float) -> str:
    return f"0x{struct.pack('>d', value).hex().upper()}"


class Assembler:
    def __init__(self, texts: Texts) -> None:
        self.texts = texts
        self.allocas: list[str] = []
        self.lines: list[str] = []
        self.block = "body"
        self.handlers = ["failed"]  # Where a fault goes.
        self._count = 0

    def label(self, stem: str) -> str:
        self._count += 1
        return f"{stem}.{self._count}"

    def emit(self, instruction: str) -> None:
        self.lines.append(f"  {instruction}")

    def compute(self, instruction: str) -> str:
        name = f"%{self.label('v')}"
        self.emit(f"{name} = {instruction}")
        return name

    def alloca(self, kind: str) -> str:
        name = f"%{self.label('slot')}"
        self.allocas.append(f"  {name} = alloca {kind}")
        return name

    def start(self, label: str) -> None:
        self.block = label
        self.lines.append(f"{label}:")

    def jump(self, target: str, then: str | None = None) -> None:
        """End the block, and start `then`, or else one that nothing reaches."""
        self.emit(f"br label %{target}")
        self.start(then or self.label("dead"))

    def branch(self, test: str, yes: str, no: str, then: str, unlikely: bool = False) -> None:
        self.emit(f"br i1 {test}, label %{yes}, label %{no}{', !prof !0' if unlikely else ''}")
        self.start(then)

    def offset(self, position: int) -> str:
        return self.compute(f"getelementptr inbounds i8, ptr %context, i64 {position}")

    def header(self, word: int) -> str:
        return self.offset(word * WORD)

    def as_word(self, kind: Type, value: str) -> str:
        return self.compute(f"bitcast double {value} to i64") if kind == FLOAT else value

    def fail(self, text: str, at: str = "-1", values: Sequence[tuple[Type, str]] = ()) -> None:
        for i, (kind, value) in enumerate(values):
            word = self.as_word(kind, value)
            self.emit(f"store i64 {word}, ptr {self.header(Header.VALUES + i)}")
        number = self.texts.number(text, [kind for kind, _ in values])
        self.emit(f"call void @fail(ptr %context, i64 {number}, i64 {at})")
        self.jump(self.handlers[-1])

    def fail_if(
        self, test: str, text: str, at: str = "-1", values: Sequence[tuple[Type, str]] = ()
    ) -> None:
        fault, fine = self.label("fault"), self.label("fine")
        self.branch(test, fault, fine, fault, unlikely=True)
        self.fail(text, at, values)
        self.jump(fine, fine)

    def pass_on_fault(self, failed: str) -> None:
        fine = self.label("fine")
        self.branch(failed, self.handlers[-1], fine, fine, unlikely=True)
