"""Running a model whose routines are Python functions."""

import threading
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from simlang.portable.runtime.calendar import EventCalendar
from simlang.portable.runtime.constants import ConstantRule, bind_constants, require_known
from simlang.portable.runtime.faults import RunFault
from simlang.portable.runtime.limits import current_limit
from simlang.portable.runtime.made_lists import ListCensus, is_record, running_frames
from simlang.portable.runtime.memory import (
    CALENDAR_STORE,
    MADE_LISTS,
    MemoryStore,
    MemoryUse,
    estimate_memory,
    memory_fault,
)
from simlang.portable.runtime.outline import FailedRun, ModelOutline


@dataclass
class PythonMachine:
    """A model's functions, and the namespace that holds its variables.

    `scenarios` holds the rules for the constants: all of them under "base", and under any other
    name those that differ. `renamed` maps a constant's name to its variable, if they differ.
    """

    outline: ModelOutline
    scenarios: Mapping[str, Mapping[str, ConstantRule]]
    namespace: MutableMapping[str, Any]
    renamed: Mapping[str, str]
    calendar: EventCalendar
    events: Mapping[Callable[..., Any], int]
    stores: Sequence[MemoryStore]
    replicate: Callable[[int, int], Sequence[float]]
    clock: Callable[[], float]
    prepare: Callable[[], Any] = lambda: None
    lock: Any = field(default_factory=threading.Lock)
    memory_limit: int | None = None  # By default, the one in force.
    prepared: bool = False
    spare: bytes = b""  # Freed when memory runs out, so that the error can still be reported.

    def __post_init__(self) -> None:
        self.calendar.memory.look = self.check_memory

    def bind(self, scenario: str, given: Mapping[str, Any]) -> dict[str, Any]:
        require_known("scenario", scenario, self.scenarios)
        self.prepared = False

        def store(name: str, value: Any) -> None:
            self.namespace[self.renamed.get(name, name)] = value

        return bind_constants({**self.scenarios["base"], **self.scenarios[scenario]}, given, store)

    def attempt(self, seed: int, replication: int) -> Sequence[float] | FailedRun:
        """The metrics of one replication, or the fault that ended it."""
        try:
            if not self.prepared:
                self.spare = self.spare or bytes(2**22)
                self.calendar.enter(0)
                self.prepare()
                self.prepared = True
            return self.replicate(seed, replication)
        except RunFault as fault:
            text, at = fault.text, fault.at
        except MemoryError:
            self.spare, self.prepared = b"", False
            text, at = memory_fault(self.stores, self.memory_uses()[0], None)
            self.calendar.clear()
        running = self.calendar.running
        routine = running if isinstance(running, int) else self.events[running]
        return FailedRun(text, at, routine, self.clock(), replication)

    def memory_uses(self) -> tuple[dict[str, MemoryUse], int]:
        """The estimated memory of each list variable, and how many lists were visited."""
        names = dict.fromkeys(name for store in self.stores for name in store.variables)
        variables = {name: self.namespace.get(self.renamed.get(name, name), ()) for name in names}
        variables[CALENDAR_STORE] = self.calendar.entries
        if MADE_LISTS in names:  # Only with new lists.
            census, frames = ListCensus(), running_frames(self.attempt.__code__)
            constants = [self.namespace.get(self.renamed.get(x, x)) for x in self.scenarios["base"]]
            own = (x for name, x in self.namespace.items() if name != "__builtins__")
            records = [x for x in own if is_record(x)]
            return census.uses(constants, variables, records, frames), census.visited
        uses, lists = {}, 0
        for name, items in variables.items():
            uses[name], visited = estimate_memory(items)
            lists += visited
        return uses, lists

    def check_memory(self) -> int:
        uses, lists = self.memory_uses()
        limit = self.memory_limit or current_limit("memory")
        size = sum(use.size for use in uses.values())
        if size > limit:
            raise RunFault(*memory_fault(self.stores, uses, limit))
        if MADE_LISTS in uses:  # Only with new lists.
            # Each poll may stand for one list more, so look again before that passes the limit.
            lists = int(lists * min(32, max(limit / size - 1, 0.5)) / 32)
        return lists
