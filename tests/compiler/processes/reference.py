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
    follows: object = None  # What gives its capacity, if that follows something.

    @property
    def busy(self):
        return sum(claim.units for claim in self.holders)


@dataclass(eq=False)
class Pool:
    """What `.any` asks, under the name that its statistics have."""

    name: str
    elements: list
    queue_limit: float
    discipline: str


@dataclass(eq=False)
class Process:
    kind: str
    priority: int
    category: str | None = None
    steps: object = None
    born: float | None = None
    ended: bool = False
    claims: list = field(default_factory=list)
    handlers: list = field(default_factory=list)  # The claims that it had on entering each `try`.
    interrupts: int = 0
    interrupted: bool = False
    waits_for: object = None  # "hold", a request or a condition; None once the wait is over.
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


@dataclass
class Item:
    subject: Resource | Pool
    units: int = 1
    among: list | None = None
    key: object = None

    def choices(self):
        """The resources that it would accept, the best first."""
        if isinstance(self.subject, Resource):
            return [self.subject]
        elements = self.subject.elements
        indices = range(len(elements)) if self.among is None else self.among
        return [elements[i] for i in sorted(indices, key=self.key or (lambda i: 0))]


@dataclass(eq=False)
class Flexible:
    """A joint request, one with `.any`, or one with a rule, which is given the chosen resources."""

    process: Process
    items: list
    priority: object
    since: float
    number: int
    claims: list = field(default_factory=list)

    @property
    def subjects(self):
        return list(dict.fromkeys(item.subject for item in self.items))

    def offer(self):
        """Its place in the order of serving and the resources that it would get, or None."""
        for chosen in itertools.product(*(item.choices() for item in self.items)):
            needs = Counter()
            for item, resource in zip(self.items, chosen, strict=True):
                needs[resource] += item.units
            priority = self.priority(chosen) if callable(self.priority) else self.priority
            place = (padded(priority), 1, self.number)
            fits = all(units <= r.capacity - r.busy for r, units in needs.items())
            if fits and all(place < plain.place for r in needs for plain in r.queue):
                return place, chosen
        return None


def padded(priority):
    """A number counts as a tuple whose other parts are 0."""
    return (*priority, 0, 0)[:3] if isinstance(priority, tuple) else (priority, 0, 0)


class World:
    def __init__(self, resources, time_step=None, pools=(), is_flexible=False):
        """Without flexible requests, resources that come free together are served one by one."""
        self.resources, self.time_step = resources, time_step
        self.pools, self.is_flexible, self.flexible = pools, is_flexible, []
        self.now, self.calendar, self.numbers = 0.0, [], itertools.count()
        self.processes, self.watchers, self.stale, self.polls = [], [], set(), {}
        self.reset_statistics()

    def reset_statistics(self):
        self.totals, self.seen = Counter(), defaultdict(list)
        self.test_again(self.watchers)

    def names(self, process, name):
        """A statistic in all, and for the class of the process."""
        return [name, f"{name}[{process.category}]"] if process.category else [name]

    def count(self, process, name):
        self.totals.update(self.names(process, name))

    def record(self, process, name, value):
        for each in self.names(process, name):
            self.seen[each].append(value)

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
            self.serve()
        self.advance(until)

    def advance(self, time):
        span, self.now = time - self.now, time
        levels = Counter(name for p in self.alive() for name in self.names(p, f"{p.kind}.active"))
        for subject in (*self.resources, *self.pools):
            levels[f"{subject.name}.queue_length"] = self.waiting(subject)
        for r in self.resources:
            levels[f"{r.name}.in_use"] = r.busy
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
            self.count(process, f"{process.kind}.started")
        interrupted, process.interrupted, process.waits_for = process.interrupted, False, None
        process.event = None
        try:
            process.steps.throw(Interrupt) if interrupted else next(process.steps)
        except StopIteration:
            process.ended = True
            self.count(process, f"{process.kind}.finished")
            self.record(process, f"{process.kind}.time", self.now - process.born)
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
        self.flexible = [other for other in self.flexible if other.process is not process]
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
        subjects = process.waits_for.subjects if process.waits_for in self.flexible else []
        for subject in subjects + [claim.resource for claim in requests]:
            self.count(process, f"{subject.name}.timed_out")
        self.abandon(process, requests)

    def abandon(self, process, claims):
        self.end_wait(process, False)
        for claim in claims:
            self.drop(claim)
        if not process.ended:
            self.resume(process)
        if process.born is not None:
            self.serve(*(claim.resource for claim in reversed(claims)))

    def hold(self, process, length):
        process.waits_for, process.length, process.left = "hold", length, length
        self.resume(process, length)
        yield

    def cancel(self, process):
        if not process.ended:
            if process.born is not None:
                self.count(process, f"{process.kind}.cancelled")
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
        number = yield from self.turn(process, resource)
        claim = Claim(process, resource, units, priority, self.now, (padded(priority), 1, number))
        if all(claim.place < other.place for other in resource.queue) and self.make_room(claim):
            process.claims.append(claim)
            resource.holders.append(claim)
            self.record(process, f"{resource.name}.wait", 0)
            self.serve(resource)
            if process.displaced:
                yield
            return claim
        if self.is_refused(process, [resource]):
            return None
        process.claims.append(claim)
        resource.queue.append(claim)
        return claim if (yield from self.wait(process, claim, timeout)) else None

    def turn(self, process, subject):
        """A request's place among its equals, once the capacities are up to date."""
        self.serve()
        if process.displaced:
            yield
        return next(self.numbers) * (1 if subject.discipline == "fifo" else -1)

    def waiting(self, subject):
        plain = subject.queue if isinstance(subject, Resource) else []
        return len(plain) + sum(subject in request.subjects for request in self.flexible)

    def is_refused(self, process, subjects):
        full = [subject for subject in subjects if self.waiting(subject) >= subject.queue_limit]
        for subject in full:
            self.count(process, f"{subject.name}.refused")
        return bool(full)

    def flexible_request(self, process, items, priority, timeout):
        """A claim for each item, or none if it is refused or times out."""
        number = yield from self.turn(process, items[0].subject)
        request = Flexible(process, items, priority, self.now, number)
        if offer := request.offer():
            self.grant(request, *offer)
        elif not self.is_refused(process, request.subjects):
            self.flexible.append(request)
            yield from self.wait(process, request, timeout)
        return request.claims

    def grant(self, request, place, chosen):
        for item, resource in zip(request.items, chosen, strict=True):
            claim = Claim(request.process, resource, item.units, place[0][0], self.now, place)
            for claims in (request.claims, request.process.claims, resource.holders):
                claims.append(claim)
        for subject in request.subjects:
            self.record(request.process, f"{subject.name}.wait", self.now - request.since)

    def drop(self, claim):
        claim.process.claims.remove(claim)
        resource = claim.resource
        (resource.queue if claim in resource.queue else resource.holders).remove(claim)

    def release(self, *claims):
        for claim in claims:
            self.drop(claim)
        self.serve(*(claim.resource for claim in claims))

    def serve(self, *freed):
        changed = [r for r in self.resources if r.follows and r.follows() != r.capacity]
        for resource in changed:
            self.change_capacity(resource, resource.follows())
        if self.is_flexible:
            while offers := list(self.offers([*freed, *changed])):
                min(offers, key=lambda offer: offer[0])[1]()
        for resource in () if self.is_flexible else (*freed, *changed):
            while head := self.servable_head(resource):
                self.serve_plain(head)

    def offers(self, freed):
        """Every waiting request that can be met. A rule is asked only when its units come free."""
        for head in filter(None, map(self.servable_head, self.resources)):
            yield head.place, partial(self.serve_plain, head)
        for request in self.flexible:
            named = (r for item in request.items for r in item.choices())
            is_asked = any(r in freed and r.busy < r.capacity for r in named)
            if (is_asked or not callable(request.priority)) and (offer := request.offer()):
                yield offer[0], partial(self.serve_flexible, request, *offer)

    def servable_head(self, resource):
        head = min(resource.queue, key=lambda claim: claim.place, default=None)
        return head if head and self.victims(head) is not None else None

    def serve_plain(self, head):
        self.make_room(head)
        head.resource.queue.remove(head)
        head.resource.holders.append(head)
        if head.displaced:
            head.displaced = False
            self.carry_on(head.process)
        else:
            self.record(head.process, f"{head.resource.name}.wait", self.now - head.since)
            self.end_wait(head.process, True)
            self.resume(head.process)

    def serve_flexible(self, request, place, chosen):
        self.grant(request, place, chosen)
        self.end_wait(request.process, True)
        self.resume(request.process)

    def carry_on(self, process):
        if process.waits_for in ("hold", None):
            self.resume(process, process.left if process.waits_for else 0)
        elif process in self.watchers and not process.displaced:
            self.test_again([process])

    def weakest_first(self, resource):
        holders = resource.holders[::-1] if resource.preempt != "no" else []
        return sorted(holders, key=lambda claim: -claim.priority)

    def victims(self, claim):
        """Those that it would displace, or None if that would not be enough."""
        resource, victims = claim.resource, []
        lacking = claim.units - (resource.capacity - resource.busy)
        for holder in self.weakest_first(resource):
            rival = holder.priority > claim.priority and holder.process is not claim.process
            if lacking > 0 and rival:
                victims.append(holder)
                lacking -= holder.units
        return victims if lacking <= 0 else None

    def make_room(self, claim):
        for victim in (victims := self.victims(claim)) or ():
            self.displace(victim)
        return victims is not None

    def displace(self, claim):
        process, resource = claim.process, claim.resource
        if process.waits_for == "hold":
            if not process.displaced:
                process.left = max(process.event[0] - self.now, 0)
            if resource.preempt == "restart" and process.left:
                process.left = process.length
        self.unschedule(process.event)
        claim.displaced, claim.place = True, (padded(claim.priority), 0, -next(self.numbers))
        resource.holders.remove(claim)
        resource.queue.append(claim)
        self.totals[f"{resource.name}.preempted"] += 1

    def set_capacity(self, resource, capacity):
        self.change_capacity(resource, capacity)
        self.serve(resource)

    def change_capacity(self, resource, capacity):
        resource.capacity = capacity
        for claim in self.weakest_first(resource):
            if resource.busy > capacity:
                self.displace(claim)

    def metrics(self, kinds, categories=()):
        """Under simlang's names, with None for what is undefined."""
        totals, found = self.totals, {}
        subjects = [each.name for each in (*self.resources, *self.pools)]
        for label in ("", *(f"[{category}]" for category in categories)):
            for name in [f"{s}.wait{label}" for s in subjects] + [
                f"{k}.time{label}" for k in kinds
            ]:
                xs = self.seen[name]
                found |= {f"{name}.count": len(xs), f"{name}.sum": sum(xs)}
                found |= {
                    f"{name}.min": min(xs, default=None),
                    f"{name}.max": max(xs, default=None),
                }
            counts = [f"{s}.{total}" for s in subjects for total in ("timed_out", "refused")]
            counts += [f"{k}.{x}" for k in kinds for x in ("started", "finished", "cancelled")]
            found |= {name + label: totals[name + label] for name in counts}
            alive = [name for p in self.alive() for name in self.names(p, p.kind)]
            for kind in kinds:
                found[f"{kind}.active{label}.area"] = totals[f"{kind}.active{label}"]
                found[f"{kind}.unfinished{label}"] = alive.count(kind + label)
        levels = [f"{r.name}.in_use" for r in self.resources]
        for level in levels + [f"{name}.queue_length" for name in subjects]:
            found[f"{level}.area"] = totals[level]
            found[f"{level}.max"] = max(self.seen[level], default=None)
            found[f"{level}.min"] = min(self.seen[level], default=None)
        for name in (f"{r.name}.{x}" for r in self.resources for x in ("overtime", "preempted")):
            found[name] = totals[name]
        groups = {r.name: [r] for r in self.resources} | {p.name: p.elements for p in self.pools}
        for name, group in groups.items():
            offered = sum(totals[f"{r.name}.capacity"] for r in group)
            working = sum(totals[f"{r.name}.working"] for r in group)
            found[f"{name}.utilization"] = working / offered if offered else None
        return found
