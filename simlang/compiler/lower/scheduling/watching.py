"""Telling waiters on conditions what they read, and when that changes. See `conditions.sim`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from simlang.compiler import core, ir
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.linker import Linker

if TYPE_CHECKING:
    from simlang.compiler.lower.linking.frame import Frame

_LIBRARY_KEYS = {"event": 1, "resource": 2, "process": 3}
_FLOW_KEY = 4
_FIRST_MODEL_KEY = 5
_EVERYTHING = 2**62


class Watching:
    def __init__(self, linker: Linker) -> None:
        self.linker = linker
        model = linker.model
        conditions = [
            node.args[0]
            for node in ir.walk(*model.routines)
            if isinstance(node, ir.Op) and node.name == "wait_until"
        ]
        effects = linker.effects.of(*conditions)
        self.functions = effects.calls.keys()  # Those that a condition may call.
        # A local that stands for a list or a tally may stand for any of them.
        by_alias = any(not n.type.is_value for c in conditions for n in ir.free_locals(c))
        watched = [
            variable.name
            for variable in model.variables
            if not variable.resource
            and (
                variable.name in effects.reads
                or (by_alias and (variable.shape or variable.type.is_container))
            )
        ]
        self.keys = {name: key for key, name in enumerate(watched, _FIRST_MODEL_KEY)}
        self.count = _FIRST_MODEL_KEY + len(watched)

    # Reading

    def whole_reads(self, frame: Frame, condition: ir.Expr) -> list[core.Stmt]:
        """Subscribe to all that a condition may read, other than one element at a time."""
        called = self.linker.effects.of(condition).calls
        names: dict[str, None] = {}
        by_element: set[int] = set()
        for node in ir.walk(condition, *map(self.linker.source_of, called)):
            if isinstance(node, ir.Item) and node.base.type.kind == "shape":
                by_element.add(id(node.base))
            elif isinstance(node, ir.Global) and id(node) not in by_element:
                names[node.name] = None
        keys = [self.keys[name] for name in names if name in self.keys]
        keys += [_FLOW_KEY] if frame.located else []
        reads = [frame.library("watch_variable", key) for key in keys]
        return [core.Do(read) for read in (*reads, *self._alias_reads(frame, condition))]

    def _alias_reads(self, frame: Frame, condition: ir.Expr) -> list[core.Expr]:
        """A list that a waiting def was given, or that a loop variable stands for."""
        reads = []
        for node in ir.walk(condition):
            alias = frame.aliases.get(node.name) if isinstance(node, ir.Local) else None
            variable, first = _split(alias) if alias else (None, None)
            if variable and variable.name in self.keys:
                key = self.keys[variable.name]
                if first and variable.type.kind == "shape":
                    reads.append(frame.library("watch_element", key, first.index, _EVERYTHING))
                else:
                    reads.append(frame.library("watch_variable", key))
        return reads

    def read_element(self, frame: Frame, item: core.Item) -> core.Item:
        shape = item.base
        if not frame.watching or not isinstance(shape, core.Global) or shape.type.kind != "shape":
            return item
        if shape.name not in self.keys:
            return item
        key, size = self.keys[shape.name], build.length(shape)
        return replace(item, index=frame.library("watch_element", key, item.index, size))

    def read_entity(self, frame: Frame, kind: str, number: core.Expr) -> core.Expr:
        """A ticket, or the number of an event, a resource or a process."""
        if not frame.watching:
            return number
        if kind == "ticket":
            return frame.library("watch_ticket", number)
        return frame.library("watch_element", _LIBRARY_KEYS[kind], number, _EVERYTHING)

    # Writing. No test runs until the step or event is over, so it does not matter when in it
    # the waiters are told.

    def changing(self, frame: Frame, place: core.Expr) -> core.Expr:
        """`place`, for code that is about to change it."""
        variable, first = _split(place)
        if variable is None or variable.name not in self.keys:
            return place
        key = self.keys[variable.name]
        if first is None or variable.type.kind != "shape":
            size = build.length(variable) if variable.type.kind == "shape" else 0
            frame.touches.append(core.Do(frame.library("touch_variable", key, size)))
            return place
        touched = replace(first, index=frame.library("touch_element", key, first.index))
        return core.rewrite(place, lambda node: touched if node is first else None)


def _split(place: core.Expr) -> tuple[core.Global | None, core.Item | None]:
    """The global that a place is part of, and the first step into it if that is an index."""
    first = None
    while isinstance(place, core.Item | core.Field):
        first = place if isinstance(place, core.Item) else None
        place = place.base
    return (place if isinstance(place, core.Global) else None), first
