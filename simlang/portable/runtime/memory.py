"""The limit on a run's memory: what it counts, and the fault that names what grew."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from simlang.portable.runtime.limits import limit_advice, short_size

CALENDAR_STORE = "std.calendar"
MADE_LISTS = "std.made_lists"  # Stands for all the lists that code has made and still holds.
POLL_INTERVAL = 4096  # Events, or turns of a loop, between two looks at the memory of Python code.


@dataclass(frozen=True)
class MemoryStore:
    """Lists that grow together, and what to say if they outgrow the limit.

    The `{}` in `cause` stands for the number of elements in the first of the `variables`.
    """

    cause: str
    remedy: str
    at: Any  # A place, by its number or its label.
    variables: tuple[str, ...]


@dataclass(frozen=True)
class MemoryUse:
    size: int
    elements: int
    lists: int = 0


def memory_fault(
    stores: Iterable[MemoryStore], uses: Mapping[str, MemoryUse], limit: int | None
) -> tuple[str, Any]:
    """The text and the place of the fault. No `limit` means that the system ran out."""
    ranked = sorted(stores, key=lambda store: -sum(uses[name].size for name in store.variables))
    store = ranked[0]
    if store.variables == (MADE_LISTS,):  # Only with new lists.
        # Many lists are blamed on what holds them: a store that has an element for every few.
        least, most = max(100, uses[MADE_LISTS].lists / 16), 2 * uses[MADE_LISTS].lists
        holders = (x for x in ranked[1:] if least <= uses[x.variables[0]].elements <= most)
        store = next(holders, store)
    grown = store.cause.format(f"{uses[store.variables[0]].elements:,}")
    if MADE_LISTS in uses:  # Only with new lists.
        # With no memory for a traceback, Python frees a function's lists before they are counted.
        largest = max(use.size for use in uses.values())
        if limit is None and largest < 2**20:
            store = next(each for each in ranked if each.variables == (MADE_LISTS,))
            grown = store.cause.format("too many")
    if limit is None:
        lines = [f"out of memory: {grown}", store.remedy, "the system has no more to give"]
    else:
        cause = f"the run is past its memory limit of {short_size(limit)}B: {grown}"
        lines = [cause, store.remedy, limit_advice("memory", 2 * limit)]
    return "\n".join(lines), store.at


class MemoryWatch:
    """Checks the memory limit now and then. Code that may fill lists calls `poll`.

    `look` raises a fault if the lists are too large, and otherwise gives how many it visited. The
    next look is put off in proportion, so that looking costs a fixed share of the time.
    """

    def __init__(self) -> None:
        self.look: Callable[[], int] = lambda: 0
        self.countdown = POLL_INTERVAL

    def poll(self, steps: int = 1) -> None:
        self.countdown -= steps
        if self.countdown <= 0:
            self.countdown = POLL_INTERVAL
            self.countdown += 32 * self.look()


def estimate_memory(items: Sequence[Any]) -> tuple[MemoryUse, int]:
    """Estimate a list's memory from its last element. Also gives the number of lists visited."""
    if items and isinstance(items[0], list | deque):  # Only with nested lists.
        size, elements, lists = sys.getsizeof(items), 0, 1
        for row in items:
            use, visited = estimate_memory(row)
            size, elements, lists = size + use.size, elements + use.elements, lists + visited
        return MemoryUse(size, elements or len(items)), lists
    each = size_of_value(items[-1]) if items else 0
    return MemoryUse(sys.getsizeof(items) + each * len(items), len(items)), 1


def size_of_value(value: Any) -> int:
    """Its bytes, without shared objects or its lists, which are counted as variables."""
    if value is None or callable(value) or isinstance(value, bool | list | deque):
        return 0
    parts: Iterable[Any] = value if isinstance(value, tuple) else ()
    if isinstance(value, dict):
        parts = value.values()
    elif is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value)]
    return sys.getsizeof(value) + sum(map(size_of_value, parts))
