"""Estimating the memory of a model whose code makes lists, which may have any number of names."""

import gc
import sys
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from types import FrameType, GeneratorType
from typing import Any

from simlang.portable.runtime.memory import MADE_LISTS, MemoryUse, size_of_value

NUMBER_TYPES = frozenset((bool, int, float))
LIST_TYPES = frozenset((list, deque))


class ListCensus:
    """Counts each list once, however many variables, fields and rows refer to it."""

    def __init__(self) -> None:
        self.seen: set[int] = set()
        self.visited = 0
        self.made = [0, 0, 0]  # The fields of a MemoryUse, as is each `total` below.

    def uses(
        self,
        constants: Iterable[Any],
        variables: Mapping[str, Any],
        records: Iterable[Any],
        frames: Iterable[FrameType],
    ) -> dict[str, MemoryUse]:
        """A variable counts with its rows, and any other list that is no constant as made."""
        self.visit(constants, self.made)
        self.made, totals = [0, 0, 0], {name: [0, 0, 0] for name in variables}
        self.seen.update(map(id, variables.values()))
        for name, items in variables.items():
            self.count(items, totals[name])
        self.visit(records, self.made)
        for frame in frames:
            self.visit(list(frame.f_locals.values()), self.made)
        totals[MADE_LISTS] = self.made
        return {name: MemoryUse(*total) for name, total in totals.items()}

    def visit(self, values: Iterable[Any], total: list[int]) -> None:
        for value in values:
            if type(value) in NUMBER_TYPES:
                continue
            self.visited += 1
            if type(value) not in LIST_TYPES:
                self.visit(inner_values(value), self.made)
            elif id(value) not in self.seen:
                # To save memory, a list is not noted if it has one holder besides this loop.
                if sys.getrefcount(value) > 3:
                    self.seen.add(id(value))
                self.count(value, total)

    def count(self, items: Sequence[Any], total: list[int]) -> None:
        last = items[-1] if items else False
        is_plain, has_rows = type(last) in (int, float), type(last) in LIST_TYPES
        each = sys.getsizeof(last) if is_plain else size_of_value(last)  # The first is quicker.
        total[0] += sys.getsizeof(items) + len(items) * each
        total[1] += 0 if has_rows and total is not self.made else len(items)
        total[2] += bool(items)
        if not is_plain and may_hold_lists(last):
            self.visit(items, total)


def is_record(value: Any) -> bool:
    """The interpreter's records are dicts, as are a few of a module's own tables."""
    return isinstance(value, dict) or hasattr(type(value), "__dataclass_fields__")


def inner_values(value: Any) -> Iterable[Any]:
    """The fields of a record, the parts of a calendar's entry, or the locals of a process."""
    if isinstance(value, GeneratorType):
        return gc.get_referents(value)
    if isinstance(value, (dict, tuple)):
        return value.values() if isinstance(value, dict) else value
    return (getattr(value, name, None) for name in getattr(type(value), "__slots__", ()))


def may_hold_lists(element: Any) -> bool:
    """Whether it, or another element of the same list, may. None stands for an ended process."""
    if element is None or isinstance(element, list | deque | tuple | GeneratorType):
        return True
    return any(map(may_hold_lists, inner_values(element)))


def running_frames(outermost: Any) -> list[FrameType]:
    """The frames that the code `outermost` has led to, or had when memory ran out."""
    problem = sys.exc_info()[1]
    trace = problem.__traceback__ if isinstance(problem, MemoryError) else None
    frames: list[FrameType] = []
    while trace and (trace := trace.tb_next):
        frames.append(trace.tb_frame)
    frame: FrameType | None = sys._getframe(2)  # Which leaves out the census itself.
    while frame and frame.f_code is not outermost:
        frames.append(frame)
        frame = frame.f_back
    return frames if frame else []
