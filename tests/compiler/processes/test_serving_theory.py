"""Queueing theory and salabim as oracles for flexible requests and classes."""

import math
import random

import numpy as np
import pytest
import salabim
from choices import compiled
from compiler.processes.test_theory import covers, replicate
from scipy import integrate
from support import metrics

LINES = """
param rate = 1.0
param servers = 1
param limit = inf
resource line[servers](queue_limit=limit, quantiles=[0.9], bins=[0, 1])
start: schedule call
process call:
    schedule call after exponential(rate=rate)
    with line.any(): hold(exponential(mean=1))
    else: pass
output lost = line.any.refused / call.started
warmup 200
stop at 8200
"""


def erlang_b(load, servers):
    terms = [load**k / math.factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


def test_erlang_b_and_the_load_that_each_line_carries_in_ordered_hunting():
    found = replicate(LINES, rate=5, servers=7, limit=0)
    covers(found, lost=erlang_b(5, 7), line__any__utilization=5 * (1 - erlang_b(5, 7)) / 7)
    carried = (5 * (erlang_b(5, k) - erlang_b(5, k + 1)) for k in range(7))
    covers(found, **{f"line[{k}].utilization": load for k, load in enumerate(carried)})


def test_erlang_c_with_the_quantile_and_the_bins_of_the_wait():
    """The chance of waiting longer than t is C exp(-(servers - load) t)."""
    blocked = erlang_b(3, 4)
    delayed = blocked / (1 - 3 / 4 * (1 - blocked))
    found = replicate(LINES, rate=3, servers=4)
    covers(found, line__any__wait=delayed, line__any__queue_length=3 * delayed)
    covers(found, line__any__wait__p90=math.log(delayed / 0.1), line__any__utilization=0.75)
    covers(found, **{"line.any.wait.bin[1]": delayed * math.exp(-1)})


def test_cobhams_waits_by_class():
    found = replicate("""
        enum Level: high, middle, low
        param rate[Level] = [0.2, 0.3, 0.2]
        resource desk[2]
        resource clerk
        start:
            for level in Level: schedule job(level)
        process job(level: Level) by level:
            schedule job(level) after exponential(rate=rate[level])
            with desk.any(), clerk(priority=level): hold(uniform(0, 2))
        warmup 200
        stop at 20200
    """)
    residual, loads = 0.7 * (4 / 3) / 2, [0, 0.2, 0.5, 0.7]
    for k, level in enumerate(["high", "middle", "low"]):
        wait = residual / (1 - loads[k]) / (1 - loads[k + 1])
        waits = {f"{name}.wait[{level}]": wait for name in ("clerk", "desk.any")}
        covers(found, **waits, **{f"job.time[{level}]": wait + 1})


def test_shortest_job_first_as_a_dispatch_rule():
    """Phipps's formula: a job of size x waits W0 / (1 - the load of the smaller ones) ** 2."""
    found = replicate("""
        resource machine
        start: schedule job
        process job:
            schedule job after exponential(rate=0.8)
            size = uniform(0, 2)
            with machine(priority=lambda: size): hold(size)
        warmup 200
        stop at 20200
    """)
    wait, _ = integrate.quad(lambda x: 0.8 * (2 / 3) / (1 - 0.8 * x**2 / 4) ** 2 / 2, 0, 2)
    covers(found, machine__wait=wait)


# Job by job against salabim

JOBS, CAPACITIES = 200, [2, 3, 1, 2]
TRACE = """
param arrival = [0.0]
param length = [0.0]
param rank = [0]
param patience = [0.0]
param named = [[0, 1]]
param units = [[1, 1]]
param capacities = [1, 1, 1, 1]
resource r[i in 4](capacity=capacities[i])
state served[{jobs}] = -1.0
state server[{jobs}] = -1
start:
    for k in range(len(arrival)): schedule job(k) at arrival[k]
process job(k: int):
    with {request}:
        served[k], server[k] = now, {server}
        hold(length[k])
    else: pass
output began[k in {jobs}] = served[k]
output took[k in {jobs}] = server[k]
"""


def trace(seed):
    draw = random.Random(seed)
    named = [draw.sample(range(4), 2) for _ in range(JOBS)]
    return {
        "arrival": np.cumsum([draw.expovariate(1) for _ in named]).tolist(),
        "length": [draw.uniform(0, 5) for _ in named],
        "rank": [draw.randrange(3) for _ in named],
        "patience": [draw.uniform(0, 20) for _ in named],
        "named": named,
        "units": [[draw.randint(1, CAPACITIES[i]) for i in pair] for pair in named],
    }


def by_salabim(jobs, capacities, oneof):
    """When each job was served and by what, or -1.

    salabim hands on one resource's units before it releases the next. So that a joint release is
    one act, as it is here, every joint request also names a gate that is shut meanwhile.
    """
    salabim.yieldless(False)
    world, began, took = salabim.Environment(), [-1] * JOBS, [-1] * JOBS
    resources = [salabim.Resource(capacity=capacity) for capacity in capacities]
    gate = salabim.Resource(capacity=JOBS)

    class Job(salabim.Component):
        def process(self, k):
            units = [1, 1] if oneof else jobs["units"][k]
            wanted = [*zip((resources[i] for i in jobs["named"][k]), units, strict=True)]
            items = [(*item, jobs["rank"][k]) for item in wanted + [(gate, 1)] * (not oneof)]
            yield self.request(*items, oneof=oneof, fail_delay=jobs["patience"][k])
            if not self.failed():
                began[k] = world.now()
                took[k] = resources.index(self.claimed_resources()[0]) if oneof else 0
                yield self.hold(jobs["length"][k])
                gate.set_capacity(0)
                self.release()
                gate.set_capacity(JOBS)

    for k, time in enumerate(jobs["arrival"]):
        Job(k=k, at=time)
    world.run()
    return began, took


OPTIONS = "priority=rank[k], timeout=patience[k]"
JOINT = f"r[named[k][0]](units=units[k][0]), r[named[k][1]](units=units[k][1], {OPTIONS})"


@pytest.mark.parametrize("oneof", [False, True], ids=["joint", "oneof"])
def test_job_by_job_against_salabim(oneof):
    """With `oneof` each job takes one unit, so that a release frees only one resource."""
    request = f"r.any(among=named[k], {OPTIONS}) as i" if oneof else JOINT
    model = compiled(TRACE.format(jobs=JOBS, request=request, server="i" if oneof else 0))
    capacities = [1, 1, 1, 1] if oneof else CAPACITIES
    for seed in range(5):
        began, took = by_salabim(jobs := trace(seed), capacities, oneof)
        found = metrics(model, params=jobs | {"capacities": capacities}, engines=["python"])
        assert [found[f"began[{k}]"] for k in range(JOBS)] == pytest.approx(began)
        assert [found[f"took[{k}]"] for k in range(JOBS)] == took
        assert sum(time > due for time, due in zip(began, jobs["arrival"], strict=True)) > 20
