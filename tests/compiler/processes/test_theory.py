"""Queueing theory and other simulators as oracles."""

import math
import random

import ciw
import numpy as np
import pytest
import simpy
from choices import compiled
from support import metrics

STATION = """
param rate = 1.0
param servers = 1
param limit = inf
param patience = inf
resource server(capacity=servers, queue_limit=limit)
random gap = exponential(rate=rate)
random service = exponential(mean=1)
random gives_up = exponential(mean=patience) if patience < inf else inf
start: schedule door
process door:
    while True:
        hold(gap())
        schedule customer
process customer:
    with server(timeout=gives_up()): hold(service())
    else: pass
output lost = (server.refused + server.timed_out) / customer.started
warmup 500
stop at 20500
"""


def covers(results, **exact):
    for name, value in exact.items():
        metric = results[name.replace("__", ".")]
        assert metric.low <= value <= metric.high, name
        assert metric.high - metric.low < 0.2 * value, name


def replicate(text, **params):
    return compiled(text).run(30, params=params, confidence=0.9999, jobs=1)


def birth_and_death(rate, servers, patience=math.inf, most=600):
    """The stationary distribution of the number present."""
    deaths = [min(n, servers) + max(n - servers, 0) / patience for n in range(1, most + 1)]
    weights = np.cumprod([1, *(rate / death for death in deaths)])
    return weights / weights.sum()


def test_erlang_b():
    assert birth_and_death(5, 7, most=7)[-1] == pytest.approx(0.120519, abs=1e-6)
    covers(replicate(STATION, rate=5, servers=7, limit=0), lost=0.120519)


def test_erlang_c():
    found = replicate(STATION, rate=9, servers=10)
    covers(found, server__wait=0.668732, server__queue_length=9 * 0.668732, server__utilization=0.9)


@pytest.mark.parametrize(("rate", "servers", "patience"), [(1, 1, 1), (6, 5, 2)])
def test_erlang_a(rate, servers, patience):
    chances = birth_and_death(rate, servers, patience)
    queue = chances @ np.maximum(np.arange(len(chances)) - servers, 0)
    assert servers > 1 or queue == pytest.approx(0.367879, abs=1e-6)
    found = replicate(STATION, rate=rate, servers=servers, patience=patience)
    covers(found, server__queue_length=queue, lost=queue / patience / rate)


@pytest.mark.parametrize(
    ("preempt", "urgent", "routine"),
    [("no", 1 + 0.7 / 0.7, 1 + 0.7 / (0.7 * 0.3)), ("resume", 1 / 0.7, 1 / (0.7 * 0.3))],
)
def test_two_priority_classes(preempt, urgent, routine):
    """Cobham's formulas, at loads of 0.3 and 0.4."""
    found = replicate(f"""
resource server(preempt={preempt})
tally stay[2]
start: schedule door
process door:
    while True:
        hold(exponential(rate=0.7))
        schedule customer(choice([3, 4]))
process customer(rank: int):
    came = now
    with server(priority=rank): hold(exponential(mean=1))
    stay[rank].record(now - came)
warmup 500
stop at 50500
""")
    covers(found, **{"stay[0]": urgent, "stay[1]": routine})


def test_a_jackson_network():
    routes = np.array([[0, 0.5, 0.3], [0.2, 0, 0.4], [0.1, 0, 0]])
    means = np.array([0.5, 1.0, 0.9])
    loads = np.linalg.solve(np.eye(3) - routes.T, [1, 0, 0]) * means
    found = replicate(f"""
param routes = {np.c_[routes, 1 - routes.sum(axis=1)].tolist()}
param means = {means.tolist()}
resource station[3]
start: schedule door
process door:
    while True:
        hold(exponential(rate=1))
        schedule job
process job:
    at = 0
    while at < 3:
        with station[at]: hold(exponential(mean=means[at]))
        at = choice(routes[at])
warmup 500
stop at 30500
""")
    covers(found, job__time=sum(loads / (1 - loads)))
    covers(found, **{f"station[{i}].queue_length": p * p / (1 - p) for i, p in enumerate(loads)})


def customers(seed, count=150):
    """Arrival, service, priority and patience of each."""
    draw = random.Random(seed)
    arrivals = np.cumsum([draw.expovariate(1) for _ in range(count)]).tolist()
    return [(t, draw.expovariate(0.45), draw.randrange(3), draw.uniform(0, 9)) for t in arrivals]


def departures(rows, options, request):
    """When each customer leaves, negated for those who are not served."""
    model = compiled(f"""
param arrivals = [0.0]
param services = [0.0]
param ranks = [0]
param patiences = [0.0]
resource r(capacity=2, {options})
state left[len(arrivals)] = 0.0
output leaves[i in len(arrivals)] = left[i]
start:
    for i in range(len(arrivals)): schedule customer(i) at arrivals[i]
process customer(i: int):
    with r({request}):
        hold(services[i])
        left[i] = now
    else: left[i] = -now
""")
    names, columns = ("arrivals", "services", "ranks", "patiences"), zip(*rows, strict=True)
    found = metrics(model, params=dict(zip(names, columns, strict=True)))
    return [found[f"leaves[{i}]"] for i in range(len(rows))]


@pytest.mark.parametrize("seed", range(2))
def test_priorities_and_reneging_customer_by_customer_against_simpy(seed):
    rows, env = customers(seed), simpy.Environment()
    server = simpy.PriorityResource(env, 2)

    def customer(arrival, service, rank, patience):
        yield env.timeout(arrival)
        with server.request(rank) as request:
            if request not in (yield request | env.timeout(patience)):
                return -env.now
            yield env.timeout(service)
            return env.now

    processes = [env.process(customer(*row)) for row in rows]
    env.run()
    found = departures(rows, "", "priority=ranks[i], timeout=patiences[i]")
    assert found == pytest.approx([process.value for process in processes])
    assert min(found) < 0


@pytest.mark.parametrize("mode", ["resume", "restart"])
def test_preemption_customer_by_customer_against_simpy(mode):
    rows, env = customers(7), simpy.Environment()
    server = simpy.PreemptiveResource(env, 2)

    def customer(arrival, service, rank, _):
        yield env.timeout(arrival)
        left = service
        while True:
            # Ranking equals by arrival, and letting only a lower number preempt, is our rule.
            outranks = any(user.priority[0] > rank for user in server.users)
            with server.request((rank, arrival), preempt=outranks) as request:
                yield request
                began = env.now
                try:
                    yield env.timeout(left)
                    return env.now
                except simpy.Interrupt:
                    left -= (env.now - began) * (mode == "resume")

    processes = [env.process(customer(*row)) for row in rows]
    env.run()
    found = departures(rows, f"preempt={mode}", "priority=ranks[i]")
    assert found == pytest.approx([process.value for process in processes])


def test_lifo_with_a_queue_limit_customer_by_customer_against_ciw():
    rows = customers(3)

    class OwnService(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return rows[ind.id_number - 1][1]

    network = ciw.create_network(
        arrival_distributions=[
            ciw.dists.Sequential([*np.diff([0, *(r[0] for r in rows)]).tolist(), 1e9])
        ],
        service_distributions=[OwnService()],
        number_of_servers=[2],
        queue_capacities=[3],
        service_disciplines=[ciw.disciplines.LIFO],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(1e6)
    records = sorted(simulation.get_all_records(), key=lambda record: record.id_number)
    expected = [r.exit_date * (1 if r.record_type == "service" else -1) for r in records]
    assert departures(rows, "discipline=lifo, queue_limit=3", "") == pytest.approx(expected)
