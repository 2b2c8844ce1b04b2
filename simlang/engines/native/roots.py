"""Keeping one function's lists alive while it may collect garbage."""

from collections.abc import Iterator
from contextlib import contextmanager

from simlang.compiler import core
from simlang.compiler.types import Type
from simlang.engines.native.assembler import Assembler
from simlang.engines.native.collector import ROOT_TAG, Collector
from simlang.engines.native.layout import Layout


class Roots:
    """A caller keeps its arguments alive, so a parameter needs a slot only once it is assigned."""

    def __init__(
        self, collector: Collector, layout: Layout, code: Assembler, function: core.Function
    ) -> None:
        self._collector, self._layout, self._code = collector, layout, code
        self.are_needed = collector.function_collects(function.name)
        self._locals: dict[tuple[str, Type], int] = {}
        self._slots: dict[int, Type] = {}  # All of the function's, by offset.
        self._held: list[int] = []  # The temporaries of the statements that are being written.
        self._idle: list[int] = []
        self._may_collect = False  # Whether the statement that is being written may.

    def home(self, local: core.Local) -> str | None:
        """The address of a record that lives in its slot, as its fields may change in place."""
        if local.type.kind != "record" or local.reference or not self._traces(local.type):
            return None
        return self._code.offset(self._local_slot(local))

    def assigned(self, local: core.Local, value: str) -> None:
        if local.type.item and self.are_needed:
            self._store(self._local_slot(local), value)

    def hold(self, node: core.Expr, value: str, outlasts_locals: bool = False) -> None:
        """Keep a value that has just been computed until its statement ends.

        The list of a loop `outlasts_locals`, because the body may assign the one that it came from.
        """
        is_wanted = self._may_collect and self._traces(node.type)
        if is_wanted and (outlasts_locals or not self._is_held_elsewhere(node)):
            idle = [slot for slot in self._idle if self._slots[slot] == node.type]
            slot = idle[0] if idle else self._new_slot(node.type)
            self._idle = [other for other in self._idle if other != slot]
            self._held.append(slot)
            self._store(slot, value)

    @contextmanager
    def statement(self, node: core.Stmt) -> Iterator[None]:
        outer, count = self._may_collect, len(self._held)
        self._may_collect = self.are_needed and self._collector.may_collect(node)
        yield
        self._may_collect = outer
        while len(self._held) > count:
            self._idle.append(self._held.pop())
            self._store(self._idle[-1], "zeroinitializer")

    def clear(self) -> None:
        """For the function's return. After a fault the slots stay, to show what grew."""
        for slot in self._slots:
            self._store(slot, "zeroinitializer")

    def _traces(self, kind: Type) -> bool:
        return self.are_needed and self._layout.holds_lists(kind)

    def _is_held_elsewhere(self, node: core.Expr) -> bool:
        match node:
            case core.Local() | core.Global():
                return node.type.item is not None
            case core.Item():
                return self._layout.is_inline_row(node.type)
            case core.Op(name="list" | "zero"):
                return not self._layout.is_made(node)
        # Their operands have been held.
        return isinstance(node, core.Op) and node.name in ("copy", "record", "if")

    def _local_slot(self, local: core.Local) -> int:
        key = local.name, self._layout.plain(local.type)
        if key not in self._locals:
            self._locals[key] = self._new_slot(local.type)
        return self._locals[key]

    def _new_slot(self, kind: Type) -> int:
        slot = self._collector.new_slot(kind)
        self._slots[slot] = kind
        return slot

    def _store(self, slot: int, value: str) -> None:
        kind = self._slots[slot]
        tag = ROOT_TAG if kind.item else ""
        address = self._code.offset(slot)
        self._code.emit(f"store {self._layout.value(kind)} {value}, ptr {address}{tag}")
