"""What flexible requests and stores cost as a model grows, as ratios within one run.

    python benchmarks/serving.py

Each cost is the difference between a long run and a short one, which leaves out the cost of
building the crowd.
"""

import warnings
from functools import partial

from speed import best_times, table

import simlang

TURNS = 500_000
# So many jobs ask again and again. The run stops when they have been served `turns` times.
LOOP = """param size = 10
param turns = 1000
state served = 0
{declarations}
process job(me: int):
    while True:
        with {request}: hold(1)
        served += 1
        if served == turns: stop()
start:
    for me in range({jobs}): schedule job(me)
    {also}
stop at 1e12
"""
ELSEWHERE = """resource a
resource b
resource closed[2](capacity=0)
process idle:
    with closed.any(priority=lambda: now): hold(1)"""
# Most elements are taken for good, so a search from the first would be long.
NEARLY_FULL = """resource r[size]
process lodger:
    with r.any(): hold(inf)"""
STORE = """param size = 10
param turns = 1000
store shelf(initial=[k for k in range(size)]): int
process clerk:
    for _ in range(turns):
        shelf.put(shelf.get())
        hold(1)
start: schedule clerk
"""
# Each holds a bed and waits for a doctor, and the two doctors' holders wait for each other.
DEADLOCK = """param size = 10
resource bed(capacity=size + 2)
resource doctor[2]
process patient(me: int):
    with bed:
        with doctor[me % 2]:
            hold(1)
            with doctor[1 - me % 2]: hold(1)
start:
    for me in range(size): schedule patient(me) at me / size
stop at 10
"""


def loop(declarations, request, jobs="size", also="pass"):
    return LOOP.format(declarations=declarations, request=request, jobs=jobs, also=also)


def others(process, count):
    return f"for _ in range({count}): schedule {process}"


# The title, the model, the two sizes, and the number of turns in the short run.
CASES = [
    (
        "`.any`: elements, nearly all taken",
        loop(NEARLY_FULL, "r.any()", 4, others("lodger", "size - 2")),
        (10, 1000),
        TURNS,
    ),
    ("`.any`: elements, all free", loop("resource r[size]", "r.any()", 4), (10, 1000), TURNS),
    ("`get`: items in the store", STORE, (10, 10**5), TURNS),
    (
        "Joint request: waiters elsewhere",
        loop(ELSEWHERE, "a, b", 4, others("idle", "size")),
        (10, 10**5),
        TURNS,
    ),
    (
        "`.any` with priorities: waiters",
        loop("resource r[3]", "r.any(priority=now + me % 7)"),
        (100, 10**5),
        TURNS,
    ),
    (
        "Joint request, one item with units to spare: waiters",
        loop("resource a(capacity=5)\nresource b", "a, b(priority=now + me % 7)"),
        (100, 10**5),
        TURNS,
    ),
    (
        "`among`, with an element that none accepts: waiters",
        loop("resource r[4]", "r.any(among=[me % 3, (me + 1) % 3])"),
        (100, 10**5),
        TURNS,
    ),
    (
        "Dispatch rule: waiters",
        loop("resource r", "r(priority=lambda: (me + served) % 97)"),
        (100, 10**4),
        3000,
    ),
]


def costs(title, text, sizes, turns):
    model, found = simlang.parse(text), []
    model.run(1, jobs=1)
    for size in sizes:
        lengths = ({"size": size, "turns": n * turns} for n in (1, 2))
        (short, _), (long, _) = best_times(
            *(partial(model.run, 1, params=x, jobs=1) for x in lengths)
        )
        found.append((long - short) / turns * 1e9)
    cells = (f"{cost:,.0f} at {size:,}" for cost, size in zip(found, sizes, strict=True))
    return [title, *cells, f"{found[1] / found[0]:.1f}"]


def deadlocks():
    model, sizes = simlang.parse(DEADLOCK), (10**4, 10**5)
    model.run(1, jobs=1)
    timed = best_times(*(partial(model.run, 1, params={"size": n}, jobs=1) for n in sizes))
    found = [seconds / size * 1e9 for (seconds, _), size in zip(timed, sizes, strict=True)]
    cells = (f"{cost:,.0f} at {size:,}" for cost, size in zip(found, sizes, strict=True))
    return ["A whole run that ends in deadlock: waiters", *cells, f"{found[1] / found[0]:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", simlang.SimlangWarning)
    rows = [*(costs(*case) for case in CASES), deadlocks()]
    table("Cost of a request as the model grows", ["What grows", "ns", "ns", "Ratio"], rows)
