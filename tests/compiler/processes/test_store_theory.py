"""Stores and containers against SimPy, item by item, and against Markov chains."""

import numpy as np
import pytest
import simpy
from choices import compiled

import simlang

TRACED = """
param gaps = [0.0]
param pauses = [0.0]
param sizes = [0]
store S(capacity=3): int
container C(capacity=12, initial=2)
process producer(i: int):
    if case == 3: C.put(sizes[i])
    else: S.put(1000 * sizes[i] + i)
    print("put", i, now)
process consumer(i: int):
    if case == 0: x = S.get()
    elif case == 1: x = S.get(where=lambda x: x // 1000 % 2 == i % 2)
    elif case == 2: x = S.get(key=lambda x: x)
    else: x = sizes[len(sizes) - 1 - i]; C.get(x)
    print("get", i, now, x)
start:
    for i in range(len(sizes)):
        schedule producer(i) at gaps[i]
        schedule consumer(i) at pauses[i]
stop at 1e6
"""
TWINS = ("Store", "FilterStore", "PriorityStore", "Container")


def by_simpy(kind, gaps, pauses, sizes):
    env, lines = simpy.Environment(), []
    holder = getattr(simpy, kind)(env, *((12, 2) if kind == "Container" else (3,)))

    def producer(i):
        yield env.timeout(gaps[i])
        yield holder.put(sizes[i] if kind == "Container" else 1000 * sizes[i] + i)
        lines.append(f"put {i} {env.now}")

    def consumer(i):
        yield env.timeout(pauses[i])
        if kind == "Container":
            yield holder.get(x := sizes[-1 - i])
        elif kind == "FilterStore":
            x = yield holder.get(lambda x: x // 1000 % 2 == i % 2)
        else:
            x = yield holder.get()
        lines.append(f"get {i} {env.now} {x}")

    for i in range(len(sizes)):
        env.process(producer(i))
        env.process(consumer(i))
    env.run()
    return lines


@pytest.mark.parametrize("kind", TWINS)
def test_every_item_moves_when_simpy_moves_it(kind, capsys):
    draw = np.random.default_rng(1)
    gaps, pauses = (np.sort(draw.uniform(0, 100, 400)).tolist() for _ in range(2))
    params = {"gaps": gaps, "pauses": pauses, "sizes": draw.integers(1, 7, 400).tolist()}
    compiled(TRACED).run(1, params={"case": TWINS.index(kind), **params}, engine="python")
    expected = by_simpy(kind, **params)
    assert sorted(capsys.readouterr().err.splitlines()) == sorted(expected)
    assert len(expected) > 600


def stationary(rates, size):
    """`rates` maps pairs of states to the rate of going from the one to the other."""
    generator = np.zeros((size, size))
    for (source, target), rate in rates.items():
        generator[source, target] += rate
        generator[source, source] -= rate
    equations = np.vstack([generator.T, np.ones(size)])
    return np.linalg.lstsq(equations, np.eye(size + 1)[-1], rcond=None)[0]


def birth_and_death(up, down, size):
    rates = {(n, n + 1): up for n in range(size - 1)} | {(n + 1, n): down for n in range(size - 1)}
    return stationary(rates, size)


@pytest.fixture(scope="module")
def results():
    return simlang.parse("""
store buffer(capacity=3): int
store lobby(capacity=3): int
store platform: int
counter arrived
process first:
    while True: hold(exponential(rate=1)); buffer.put(0)
process second:
    while True: buffer.get(); hold(exponential(rate=1.25))
process door:
    while True:
        hold(exponential(rate=1))
        if lobby.put(0, timeout=0): arrived += 1
process clerk:
    while True: lobby.get(); hold(exponential(rate=0.8))
event passenger:
    platform.put(0)
    schedule passenger after exponential(rate=1)
process shuttle:
    while True: platform.take(3); hold(exponential(rate=0.5))
start:
    schedule first; schedule second; schedule door; schedule clerk
    schedule passenger; schedule shuttle
warmup 1000
stop at 51000
output throughput = buffer.stay.count / elapsed
output blocked = buffer.blocked.sum / elapsed
output starved = buffer.wait.sum / elapsed
output lost = lobby.timed_out / (lobby.timed_out + arrived)
""").run(20, engine="native", jobs=1)


def assert_near(metric, value):
    assert metric.mean == pytest.approx(value, abs=4 * np.std(metric.values, ddof=1) / 20**0.5)
    assert metric.mean == pytest.approx(value, rel=0.03)


def test_a_line_with_blocking(results):
    """The state counts the parts past the first machine, and one that it cannot get rid of."""
    p = birth_and_death(1, 1.25, 6)
    length = p @ [0, 0, 1, 2, 3, 3]
    assert_near(results["throughput"], 1 - p[5])
    assert_near(results["blocked"], p[5])
    assert_near(results["starved"], p[0])
    assert_near(results["buffer.length"], length)
    assert_near(results["buffer.stay"], length / (1 - p[5]))  # Little's law.


def test_a_queue_with_room_for_four(results):
    p = birth_and_death(1, 0.8, 5)
    assert_near(results["lost"], p[4])
    assert_near(results["lobby.length"], p @ [0, 0, 1, 2, 3])


def test_service_in_batches_of_three(results):
    """The states 0 to 2 are those of an idle shuttle, and 3 + n is a busy one with n waiting."""
    rates = {(n, n + 1): 1 for n in range(299)} | {(n, n - 3): 0.5 for n in range(3, 300)}
    length = stationary(rates, 300) @ [0, 1, 2, *range(297)]
    assert_near(results["platform.length"], length)
    assert_near(results["platform.stay"], length)
