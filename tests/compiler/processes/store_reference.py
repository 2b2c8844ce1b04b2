"""The manual's rules for stores and containers, as a referee of what a run says that it did.

The rules leave the order of steps within an instant open, so the referee does not predict a run.
It follows one, call by call, fails at the first step that a rule forbids and at the first instant
that ends with a step left undone, and keeps its own statistics.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(eq=False)
class Holder:
    """A store, whose `items` are pairs of an item and its time of entry, or else a container."""

    name: str
    capacity: float
    items: list | None = None
    level: float = 0

    @property
    def amount(self):
        return self.level if self.items is None else len(self.items)


@dataclass(eq=False)
class Call:
    process: int
    holder: Holder
    is_putting: bool
    size: float
    since: float
    deadline: float
    category: str
    where: Callable = lambda item: True
    key: Callable = lambda item: 0


@dataclass
class Referee:
    holders: list[Holder]
    warmup: float
    now: float = 0.0
    waiting: list[Call] = field(default_factory=list)  # Oldest first.
    expired: dict[int, Call] = field(default_factory=dict)  # Until their processes go on.
    watchers: dict[int, Callable] = field(default_factory=dict)
    displaced: set[int] = field(default_factory=set)
    totals: Counter = field(default_factory=Counter)
    seen: defaultdict = field(default_factory=lambda: defaultdict(list))

    # What the rules allow

    def choice(self, call):
        matches = [pair for pair in call.holder.items if call.where(pair[0])]
        return sorted(matches, key=lambda pair: call.key(pair[0]))[: call.size]

    def can_be_met(self, call):
        holder = call.holder
        if call.is_putting:
            return holder.amount + call.size <= holder.capacity
        return call.size <= (holder.level if holder.items is None else len(self.choice(call)))

    def line_of(self, call):
        """Those that wait for the same, and are not displaced."""
        return [
            other
            for other in self.waiting
            if (other.holder, other.is_putting) == (call.holder, call.is_putting)
            and other.process not in self.displaced
        ]

    def is_next(self, call):
        line = self.line_of(call)
        if not call.is_putting and call.holder.items is not None:
            line = [other for other in line if self.can_be_met(other)]
        return line[:1] == [call] and self.can_be_met(call)

    def require_settled(self):
        assert not [call for call in self.waiting if self.is_next(call)], "one is left waiting"

    # The clock

    def time_out(self, call):
        self.require_settled()
        assert call.deadline == self.now
        self.waiting.remove(call)
        self.expired[call.process] = call
        self.totals[f"{call.holder.name}.timed_out"] += 1
        self.totals[f"{call.holder.name}.timed_out[{call.category}]"] += 1

    def due_calls(self):
        return [call for call in self.waiting if call.deadline == self.now]

    def note_timeouts(self, counts):
        """A timeout prints nothing, but it shows in the counts that the next line has."""
        while late := [
            holder
            for holder, count in zip(self.holders, counts, strict=True)
            if count != self.totals[f"{holder.name}.timed_out"]
        ]:
            assert self.due_calls(), f"{late[0].name} counts a timeout that is not due"
            self.time_out(self.due_calls()[0])

    def advance(self, time):
        while self.now < time:
            while self.due_calls():
                self.time_out(self.due_calls()[0])
            self.require_settled()
            assert self.displaced >= self.expired.keys(), "one did not go on after its timeout"
            assert not [p for p, met in self.watchers.items() if p not in self.displaced and met()]
            stops = [time, self.warmup, *(call.deadline for call in self.waiting)]
            following = min(stop for stop in stops if stop > self.now)
            for holder in self.holders:
                self.totals[f"{holder.name}.area"] += holder.amount * (following - self.now)
                self.seen[f"{holder.name}.amount"].append(holder.amount)
            self.now = following
            if self.now == self.warmup:
                self.totals.clear()
                self.seen.clear()

    # The steps of a run

    def withdraw(self, process):
        self.waiting = [call for call in self.waiting if call.process != process]
        self.expired.pop(process, None)
        self.watchers.pop(process, None)

    def end_call(self, process):
        """The call that has returned, and whether it was served."""
        assert process not in self.displaced
        if process in self.expired:
            return self.expired.pop(process), False
        [call] = [call for call in self.waiting if call.process == process]
        assert self.is_next(call), "it is served out of turn"
        self.waiting.remove(call)
        return call, True

    def record_wait(self, call):
        self.seen[f"{call.holder.name}.wait"].append(self.now - call.since)
        self.seen[f"{call.holder.name}.wait[{call.category}]"].append(self.now - call.since)

    def add(self, holder, what, blocked=0.0):
        if holder.items is None:
            holder.level += what
        else:
            holder.items.append((what, self.now))
        assert holder.amount <= holder.capacity
        self.seen[f"{holder.name}.blocked"].append(blocked)

    def put(self, process, what, succeeded):
        call, is_served = self.end_call(process)
        assert succeeded == is_served
        if is_served:
            self.add(call.holder, what, self.now - call.since)

    def draw(self, process, succeeded):
        call, is_served = self.end_call(process)
        assert succeeded == is_served
        if is_served:
            call.holder.level -= call.size
            self.record_wait(call)

    def take(self, process, items):
        call, _ = self.end_call(process)
        chosen = self.choice(call)
        assert items == [item for item, _ in chosen]
        for pair in chosen:
            call.holder.items.remove(pair)
            self.seen[f"{call.holder.name}.stay"].append(self.now - pair[1])
        if chosen:
            self.record_wait(call)

    def metrics(self, categories):
        """Under simlang's names, with None for what is undefined."""
        found = {}
        for holder in self.holders:
            name, is_store = holder.name, holder.items is not None
            for tally in (f"{name}.{x}" for x in ("wait", "blocked", *["stay"] * is_store)):
                xs = self.seen[tally]
                found |= {f"{tally}.count": len(xs), f"{tally}.sum": math.fsum(xs)}
                found |= {f"{tally}.{f.__name__}": f(xs, default=None) for f in (min, max)}
            level, amounts = f"{name}.{'length' if is_store else 'level'}", f"{name}.amount"
            found |= {f"{level}.{f.__name__}": f(self.seen[amounts]) for f in (min, max)}
            found[f"{level}.area"] = self.totals[f"{name}.area"]
            found[f"{name}.timed_out"] = self.totals[f"{name}.timed_out"]
            for category in categories:
                xs = self.seen[wait := f"{name}.wait[{category}]"]
                found[wait] = sum(xs) / len(xs) if xs else None
                found[count] = self.totals[count := f"{name}.timed_out[{category}]"]
        return found
