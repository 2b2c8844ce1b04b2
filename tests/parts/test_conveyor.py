"""The bundled conveyor, against traces worked by hand, closed forms and a belt of cells."""

import functools
import random
from dataclasses import dataclass, field

import pytest
from support import ENGINES, fault, metrics, run_everywhere

import simlang

NEVER = -1

# A job rides one leg or two. After each it stays for a time, or gets off at once if that is -1.
JOBS = """
import conveyor as belt
param tick = 1.0
param origin = 0.0
param asks: list[int] = []
param lengths: list[int] = []
param points: list[list[int]] = []
param stays: list[list[int]] = []
param ends: list[int] = []
param horizon = 0
state tickets[len(asks)]: ticket
state reached[len(asks), 2] = -1.0
output arrived[j in len(asks), leg in 2] = reached[j, leg]

start:
    for j in range(len(asks)):
        if ends[j] >= 0:
            schedule end(j) at origin + ends[j] * tick
    for j in range(len(asks)):
        tickets[j] = schedule job(j) at origin + asks[j] * tick

event end(j: int):
    if j % 2:
        interrupt(tickets[j])
    else:
        cancel(tickets[j])

process job(j: int):
    is_staying = False
    try:
        for leg in range(len(stays[j])):
            is_staying = False
            belt.ride(points[j][leg], points[j][leg + 1], lengths[j], stay=stays[j][leg] >= 0)
            reached[j, leg] = (now - origin) / tick
            is_staying = stays[j][leg] >= 0
            if is_staying:
                hold(stays[j][leg] * tick)
    except Interrupt:
        pass
    if j % 4 == 2:
        return    # Its item goes with it.
    if is_staying:
        belt.leave()
    try:
        hold(inf)
    except Interrupt:
        pass

stop at origin + horizon * tick
"""


@dataclass(eq=False)
class Job:
    asks: int
    length: int
    points: list[int]
    stays: list[int]
    ends: int
    front: int = 0
    steps: int = 0  # To its exit.
    goes_on_at: int = NEVER
    arrived: list[int] = field(default_factory=list)


class BeltOfCells:
    """A belt on which, at each tick, every item that can do so moves on by one cell."""

    def __init__(self, cells, accumulating, loop):
        self.cells, self.accumulating, self.loop = cells, accumulating, loop
        self.riding, self.queue, self.waits = [], [], []
        self.areas = dict.fromkeys(("occupied", "standing", "blocked", "queue_length"), 0)

    def cell(self, number):
        return number % self.cells if self.loop else number

    def under(self, job):
        return {self.cell(job.front - k) for k in range(1, job.length + 1)}

    def under_all(self, jobs):
        return {cell for job in jobs for cell in self.under(job)}

    def standing(self):
        jobs = [job for job in self.riding if job.steps == 0]
        if jobs and not self.accumulating:
            return list(self.riding)
        for job in jobs:
            tail = self.under(job)
            jobs += [b for b in self.riding if self.cell(b.front) in tail and b not in jobs]
        return jobs

    def begin_leg(self, job):
        job.front, goal = job.points[len(job.arrived) :][:2]
        job.steps = (goal - job.front - 1) % self.cells + 1

    def arrive_and_leave(self, job, now):
        if job.steps == 0 and job.goes_on_at < now:
            job.goes_on_at = now + max(job.stays[len(job.arrived)], 0)
            job.arrived.append(now)
        if job.goes_on_at == now:
            if len(job.arrived) < len(job.stays):
                self.begin_leg(job)
            else:
                self.riding.remove(job)

    def let_on(self, now):
        closed = set()
        for job in list(self.queue):
            entry = self.cell(job.front)
            is_taken = self.under(job) & self.under_all(self.riding)
            if not (entry in closed or is_taken or entry in self.under_all(self.standing())):
                self.queue.remove(job)
                self.riding.append(job)
                self.waits.append(now - job.asks)
            closed.add(entry)

    def tick(self, now, jobs):
        self.queue = [job for job in self.queue if job.ends != now]
        self.riding = [job for job in self.riding if job.ends != now]
        for job in list(self.riding):
            self.arrive_and_leave(job, now)
        for job in jobs:
            if job.asks == now:
                self.begin_leg(job)
                self.queue.append(job)
        self.let_on(now)
        standing = self.standing()
        self.areas["occupied"] += len(self.under_all(self.riding))
        self.areas["standing"] += len(self.under_all(standing))
        self.areas["blocked"] += any(job.steps == 0 for job in self.riding)
        self.areas["queue_length"] += len(self.queue)
        for job in self.riding:
            if job not in standing:
                job.front += 1
                job.steps -= 1


def random_jobs(rng, cells, loop, with_ends):
    jobs, spread = [], rng.choice([20, 80, 200])
    doors = sorted(rng.sample(range(cells + 1), 4))
    for _ in range(24):
        legs = rng.choice([1, 1, 2])
        points = rng.choices(doors, k=legs + 1) if loop else sorted(rng.sample(doors, legs + 1))
        stays = [*[rng.choice([0, 2, 7])] * (legs - 1), rng.choice([NEVER, NEVER, 0, 3, 11])]
        asks = rng.randrange(spread)
        ends = asks + rng.randint(1, 40) if with_ends and rng.random() < 0.4 else NEVER
        jobs.append(Job(asks, rng.choice([1, 1, 2, 3]), points, stays, ends))
    return jobs


@functools.cache
def jobs_model():
    return simlang.parse(JOBS)


def compare_with_cells(case, accumulating, loop, tick=1.0, origin=0.0, engines=ENGINES):
    rng, horizon = random.Random(case), 400
    cells = rng.choice([4, 9, 20])
    # With a tick that rounds, an end that ties with an arrival could fall on either side of it.
    jobs = random_jobs(rng, cells, loop, with_ends=tick == 1)
    belt = BeltOfCells(cells, accumulating, loop)
    for now in range(horizon):
        belt.tick(now, jobs)

    params = {
        "belt.cells": cells,
        "belt.speed": 1 / tick,
        "belt.accumulating": accumulating,
        "belt.loop": loop,
        "tick": tick,
        "origin": origin,
        "horizon": horizon,
        "lengths": [job.length for job in jobs],
    } | {name: [getattr(j, name) for j in jobs] for name in ("asks", "points", "stays", "ends")}
    got = run_everywhere(jobs_model(), params=params, engines=engines)

    arrived = [got[f"arrived[{j},{leg}]"].mean for j in range(len(jobs)) for leg in range(2)]
    expected = [time for job in jobs for time in [*job.arrived, NEVER, NEVER][:2]]
    assert arrived == pytest.approx(expected, abs=1e-4)
    assert got["belt.wait.count"].mean == len(belt.waits)
    assert got["belt.wait.sum"].mean / tick == pytest.approx(sum(belt.waits), abs=1e-3)
    for name, area in belt.areas.items():
        assert got[f"belt.{name}.area"].mean / tick == pytest.approx(area, abs=1e-3), name


every_kind = pytest.mark.parametrize(
    ("accumulating", "loop"), [(True, False), (True, True), (False, False), (False, True)]
)


@every_kind
def test_it_moves_like_a_belt_of_cells(accumulating, loop):
    for case in range(12):
        compare_with_cells(case, accumulating, loop, engines=ENGINES if case < 2 else ["native"])


@every_kind
@pytest.mark.parametrize(("tick", "origin"), [(0.1, 0.0), (1 / 3, 1e7)])
def test_a_tick_that_rounds_gives_the_same_motion(accumulating, loop, tick, origin):
    # The belt must absorb its own rounding. It cannot mend that of the riders' own events, which in
    # about 1 case in 200 puts two of one tick in an order that gives the room to another item.
    for case in range(4):
        compare_with_cells(case, accumulating, loop, tick, origin, engines=["native"])


SATURATED = """
import conveyor as belt(cells=12, speed=2)
param length = 1.5
param work = 0.0
process box:
    belt.ride(0, 12, length, stay=True)
    hold(work)
    belt.leave()
start: schedule box at 0 every 0.5
warmup 100.1
stop at 100.1 + 330
"""


def test_the_throughput_and_the_load_of_a_saturated_belt():
    model = simlang.parse(SATURATED)

    def run(**params):
        return run_everywhere(model, params=params, engines=["native"])

    # An item follows every length / speed, and the belt is full.
    free = run()
    assert free["box.finished"].mean == 330 / 0.75
    assert free["belt.occupied"].mean == pytest.approx(12)
    assert free["belt.standing"].mean == 0
    # Work at the exit adds to that time, whether or not the belt accumulates.
    for accumulating in (True, False):
        slow = run(work=2.0, **{"belt.accumulating": accumulating})
        assert slow["box.finished"].mean == 330 / 2.75
        assert slow["belt.blocked"].mean == pytest.approx(2 / 2.75)
        assert slow["belt.occupied.max"].mean == 12


def test_the_entry_is_an_md1_queue():
    results = simlang.parse("""
import conveyor as belt(cells=50, speed=4)
process box:
    schedule box after exponential(rate=1.2)
    belt.ride(5, 45, length=2)
start: schedule box
warmup 100
stop at 3100
""").run(20, jobs=1, confidence=0.999)
    load, service = 1.2 * 0.5, 0.5
    wait = load * service / (2 * (1 - load))
    for name, value in {
        "belt.wait": wait,
        "belt.queue_length": 1.2 * wait,
        "belt.trip.time": wait + 10,
        "belt.occupied": 1.2 * 10 * 2,
    }.items():
        assert results[name].low < value < results[name].high, name


def interpreted(text):
    return metrics(text, engines=["interpreter"])


def test_the_number_of_events_does_not_depend_on_the_cells():
    got = interpreted("""
        import conveyor as belt(cells=1_000_000_000, speed=1000)
        process box: belt.ride(0, belt.cells, length=1000)
        start: schedule box; schedule box
    """)
    assert got["box.time.max"] == pytest.approx(1_000_001, abs=1e-6)


def test_interrupts_reach_the_rider_one_at_each_wait():
    got = interpreted("""
        import conveyor as belt(cells=10)
        state rider: ticket
        tally caught
        process box:
            while True:
                try:
                    belt.ride(0, 10)
                    return
                except Interrupt:
                    caught.record(now)
        event jolt: interrupt(rider); interrupt(rider)
        start: rider = schedule box; schedule jolt at 4
    """)
    assert (got["caught"], got["caught.count"], got["box.time"]) == (4, 2, 14)
    assert (got["belt.trip.finished"], got["belt.occupied.area"]) == (1, 14)


def test_the_item_of_a_displaced_rider_rides_on():
    got = interpreted("""
        import conveyor as belt(cells=10)
        resource minder(preempt=resume)
        process box:
            with minder: belt.ride(0, 10)
        process call:
            with minder(priority=-1): hold(20)
        start: schedule box; schedule call at 3
    """)
    assert (got["belt.trip.time"], got["belt.occupied.area"], got["box.time"]) == (10, 10, 23)


def test_an_item_passes_from_one_belt_to_another_across_the_warm_up():
    # The second box is on `a` from 1 to 5, and on `b` from 5 to 11. The first leaves `b` at 10.
    got = interpreted("""
        import conveyor as a(cells=4)
        import conveyor as b(cells=6)
        process box:
            a.ride(0, 4)
            b.ride(0, 6)
        start: schedule box; schedule box
        warmup 4.5
        stop at 14.5
    """)
    assert (got["a.occupied.area"], got["b.occupied.area"]) == (0.5, 5.5 + 6)
    assert (got["a.wait.count"], got["b.wait.count"], got["a.trip.time"]) == (0, 1, 5)


def test_with_fixed_steps_an_arrival_waits_for_the_next_step():
    got = interpreted("""
        import conveyor as belt(cells=10, speed=4)
        time_step 1
        process box: belt.ride(0, 10)
        start: schedule box
    """)
    assert got["box.time"] == 3


@pytest.mark.parametrize(
    ("options", "code", "advice"),
    [
        ("cells=10", "belt.ride(0, 11)", "between 0 and the conveyor's `cells`"),
        ("cells=10", "belt.ride(5, 2)", "`loop=True`"),
        ("cells=10", "belt.ride(0, 5, length=0)", "must be above 0"),
        ("cells=10", "belt.ride(0, 5); belt.leave()", "`stay=True`"),
        ("cells=10", "belt.ride(0, 5, stay=True); belt.ride(6, 9)", "call `leave` first"),
        ("cells=10", "belt.ride(0, 5, 2, stay=True); belt.ride(5, 9)", "the same `length`"),
        ("cells=0", "belt.ride(0, 0)", "`cells` must be 1 or more"),
        ("speed=0", "belt.ride(0, 5)", "`speed` must be above 0"),
    ],
)
def test_a_mistake_is_named(options, code, advice):
    text = f"import conveyor as belt({options})\nprocess box: {code}\nstart: schedule box"
    assert advice in fault(text, engines=["interpreter"])
