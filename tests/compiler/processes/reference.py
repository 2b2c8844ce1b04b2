"""The manual's rules for processes and resources, written the slow and obvious way.

A process is a generator that yields when it waits. Queues are sorted whenever they are looked at,
and every time average is added to whenever the clock moves.
"""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

LAST = math.inf  # The priority of a timeout.


class Interrupt(Exception):
    pass


@dataclass(eq=False)
class Resource:
    name: str
    capacity: int
    queue_limit: float
    discipline: str
    preempt: str
    queue: list = field(default_factory=list)
    holders: list = field(default_factory=list)  # In the order in which they were served.

    @property
    def busy(self):
        return sum(claim.units for claim in self.holders)


@dataclass(eq=False)
class Process:
    kind: str
    priority: int
    steps: object = None
    born: float | None = None
    ended: bool = False
    claims: list = field(default_factory=list)
    handlers: list = field(default_factory=list)  # The claims that it had on entering each `try`.
    interrupts: int = 0
    interrupted: bool = False
    waits_for: object = None  # "hold", a claim or a condition; None once the wait is over.
    answer: bool = True
    event: list | None = None
    timer: list | None = None
    length: float = 0
    left: float = 0

    @property
    def displaced(self):
        return any(claim.displaced for claim in self.claims)


@dataclass(eq=False)
class Claim:
    process: Process
    resource: Resource
    units: int
    priority: int
    since: float
    place: tuple
    displaced: bool = False


class World:
    def __init__(self, resources, time_step=None):
        self.resources, self.time_step = resources, time_step
        self.now, self.calendar, self.numbers = 0.0, [], itertools.count()
        self.processes, self.watchers, self.stale, self.polls = [], [], set(), {}
        self.reset_statistics()

    def reset_statistics(self):
        self.totals, self.seen = Counter(), defaultdict(list)

    # The calendar

    def schedule(self, time, priority, action):
        self.calendar.append(event := [time, priority, next(self.numbers), action])
        return event

    def unschedule(self, *events):
        self.calendar = [event for event in self.calendar if event not in events]

    def on_grid(self, time):
        return math.ceil(time / self.time_step) * self.time_step if self.time_step else time

    def run(self, until):
        while self.calendar and self.on_grid((event := min(self.calendar))[0]) < until:
            self.calendar.remove(event)
            self.advance(self.on_grid(event[0]))
            event[-1]()
        self.advance(until)

    def advance(self, time):
        span, self.now = time - self.now, time
        levels = Counter(f"{p.kind}.active" for p in self.alive())
        for r in self.resources:
            levels[f"{r.name}.in_use"] = r.busy
            levels[f"{r.name}.queue_length"] = len(r.queue)
            levels[f"{r.name}.working"] = min(r.busy, r.capacity)
            levels[f"{r.name}.capacity"] = r.capacity
            levels[f"{r.name}.overtime"] = max(r.busy - r.capacity, 0)
        for name, level in levels.items() if span else ():
            self.totals[name] += level * span
            self.seen[name].append(level)

    # Processes

    def alive(self):
        return [p for p in self.processes if p.born is not None and not p.ended]

    def start(self, process, time):
        self.processes.append(process)
        process.event = self.schedule(time, process.priority, lambda: self.step(process))

    def step(self, process):
        if process.born is None:
            process.born = self.now
            self.totals[f"{process.kind}.started"] += 1
        interrupted, process.interrupted, process.waits_for = process.interrupted, False, None
        process.event = None
        try:
            process.steps.throw(Interrupt) if interrupted else next(process.steps)
        except StopIteration:
            process.ended = True
            self.totals[f"{process.kind}.finished"] += 1
            self.seen[f"{process.kind}.time"].append(self.now - process.born)
        if process.interrupts and not process.ended:
            process.interrupts -= 1
            self.interrupt(process)

    def resume(self, process, delay=0):
        if not process.displaced:
            time = self.now + delay
            process.event = self.schedule(time, process.priority, lambda: self.step(process))

    def end_wait(self, process, answer):
        self.unschedule(process.event, process.timer)
        self.watchers = [other for other in self.watchers if other is not process]
        process.answer, process.waits_for = answer, None

    def wait(self, process, what, timeout):
        process.waits_for = what
        if timeout < math.inf:
            time = self.on_grid(self.now + timeout)
            process.timer = self.schedule(time, LAST, lambda: self.time_out(process))
        yield
        return process.answer

    def time_out(self, process):
        requests = [claim for claim in process.claims if claim is process.waits_for]
        self.totals.update(f"{claim.resource.name}.timed_out" for claim in requests)
        self.abandon(process, requests)

    def abandon(self, process, claims):
        self.end_wait(process, False)
        for claim in claims:
            self.drop(claim)
        if not process.ended:
            self.resume(process)
        for claim in reversed(claims):
            self.serve(claim.resource)

    def hold(self, process, length):
        process.waits_for, process.length, process.left = "hold", length, length
        self.resume(process, length)
        yield

    def cancel(self, process):
        if not process.ended:
            self.totals[f"{process.kind}.cancelled"] += process.born is not None
            process.ended = True
            self.abandon(process, list(process.claims))

    def interrupt(self, process):
        if process.interrupted:
            process.interrupts += 1
        elif not process.ended:
            process.interrupted = True
            self.abandon(process, [c for c in process.claims if c not in process.handlers[-1]])

    # Conditions

    def wait_until(self, process, condition, timeout):
        if condition():
            return True
        self.watchers.append(process)
        self.stale.discard(process)
        return (yield from self.wait(process, condition, timeout))

    def test_again(self, watchers):
        self.stale.update(watchers)
        for priority in {process.priority for process in watchers} - self.polls.keys():
            self.polls[priority] = self.schedule(self.now, priority, partial(self.poll, priority))

    def poll(self, priority):
        """Resume one waiter. The rest keep this event's place in the calendar."""
        while due := [p for p in self.watchers if p in self.stale and p.priority <= priority]:
            process = min(due, key=lambda p: p.priority)
            self.stale.remove(process)
            if not process.displaced and process.waits_for():
                self.end_wait(process, True)
                self.calendar.append(self.polls[priority])
                self.step(process)
                return
        del self.polls[priority]

    # Resources

    def request(self, process, resource, units, priority, timeout):
        """The claim, or None if it is refused or times out."""
        number = next(self.numbers) * (1 if resource.discipline == "fifo" else -1)
        claim = Claim(process, resource, units, priority, self.now, (priority, 1, number))
        if all(claim.place < other.place for other in resource.queue) and self.make_room(claim):
            process.claims.append(claim)
            resource.holders.append(claim)
            self.seen[f"{resource.name}.wait"].append(0)
            self.serve(resource)
            if process.displaced:
                yield
            return claim
        if len(resource.queue) >= resource.queue_limit:
            self.totals[f"{resource.name}.refused"] += 1
            return None
        process.claims.append(claim)
        resource.queue.append(claim)
        return claim if (yield from self.wait(process, claim, timeout)) else None

    def drop(self, claim):
        claim.process.claims.remove(claim)
        resource = claim.resource
        (resource.queue if claim in resource.queue else resource.holders).remove(claim)

    def release(self, claim):
        self.drop(claim)
        self.serve(claim.resource)

    def serve(self, resource):
        while resource.queue and self.make_room(head := min(resource.queue, key=lambda c: c.place)):
            resource.queue.remove(head)
            resource.holders.append(head)
            if head.displaced:
                head.displaced = False
                self.carry_on(head.process)
            else:
                self.seen[f"{resource.name}.wait"].append(self.now - head.since)
                self.end_wait(head.process, True)
                self.resume(head.process)

    def carry_on(self, process):
        if process.waits_for in ("hold", None):
            self.resume(process, process.left if process.waits_for else 0)
        elif process in self.watchers and not process.displaced:
            self.test_again([process])

    def weakest_first(self, resource):
        holders = resource.holders[::-1] if resource.preempt != "no" else []
        return sorted(holders, key=lambda claim: -claim.priority)

    def make_room(self, claim):
        resource, victims = claim.resource, []
        lacking = claim.units - (resource.capacity - resource.busy)
        for holder in self.weakest_first(resource):
            rival = holder.priority > claim.priority and holder.process is not claim.process
            if lacking > 0 and rival:
                victims.append(holder)
                lacking -= holder.units
        for victim in victims if lacking <= 0 else ():
            self.displace(victim)
        return lacking <= 0

    def displace(self, claim):
        process, resource = claim.process, claim.resource
        if process.waits_for == "hold":
            if not process.displaced:
                process.left = max(process.event[0] - self.now, 0)
            if resource.preempt == "restart" and process.left:
                process.left = process.length
        self.unschedule(process.event)
        claim.displaced, claim.place = True, (claim.priority, 0, -next(self.numbers))
        resource.holders.remove(claim)
        resource.queue.append(claim)
        self.totals[f"{resource.name}.preempted"] += 1

    def set_capacity(self, resource, capacity):
        resource.capacity = capacity
        for claim in self.weakest_first(resource):
            if resource.busy > capacity:
                self.displace(claim)
        self.serve(resource)

    def metrics(self, kinds):
        """Under simlang's names, with None for what is undefined."""
        totals, found = self.totals, {}
        tallies = [f"{r.name}.wait" for r in self.resources] + [f"{k}.time" for k in kinds]
        for name in tallies:
            xs = self.seen[name]
            found |= {f"{name}.count": len(xs), f"{name}.sum": sum(xs)}
            found |= {f"{name}.min": min(xs, default=None), f"{name}.max": max(xs, default=None)}
        for name in (resource.name for resource in self.resources):
            for total in ("overtime", "timed_out", "refused", "preempted"):
                found[f"{name}.{total}"] = totals[f"{name}.{total}"]
            for level in (f"{name}.in_use", f"{name}.queue_length"):
                found[f"{level}.area"] = totals[level]
                found[f"{level}.max"] = max(self.seen[level], default=None)
                found[f"{level}.min"] = min(self.seen[level], default=None)
            offered = totals[f"{name}.capacity"]
            found[f"{name}.utilization"] = totals[f"{name}.working"] / offered if offered else None
        for kind in kinds:
            for total in ("started", "finished", "cancelled"):
                found[f"{kind}.{total}"] = totals[f"{kind}.{total}"]
            found[f"{kind}.active.area"] = totals[f"{kind}.active"]
            found[f"{kind}.unfinished"] = sum(process.kind == kind for process in self.alive())
        return found
