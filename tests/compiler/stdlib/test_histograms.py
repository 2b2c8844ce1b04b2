"""Quantiles and bins, against NumPy on every engine."""

import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from support import errors, metrics, run_everywhere

import simlang

LEVELS = {"p0_1": "0.001", "p7": "0.07", "p50": "0.5", "p95": "0.95", "p99_9": "0.999", "p100": "1"}
EDGES = [-1, 0, 1, 5]
OPTIONS = f"(quantiles=[{', '.join(LEVELS.values())}], bins={EDGES})"
RNG = np.random.default_rng(1)
SAMPLES = {
    "one": np.array([3.5]),
    "counting": np.arange(1.0, 101),
    "mixed signs": RNG.normal(0, 3, 500),
    "negative": -RNG.exponential(size=300),
    "many zeros": np.maximum(RNG.normal(size=400), 0),
    "on the edges": RNG.integers(-2, 7, 300).astype(float),
    "wide": RNG.choice([-1, 1], 300) * 10 ** RNG.uniform(-300, 300, 300),
    "crowded": RNG.uniform(100, 103, 500),
}


@pytest.fixture(scope="module")
def player():
    """Value i is recorded at the start of span i, and held through it."""
    return simlang.parse(f"""
param values = [0.0]
param spans = [1.0]
state held = 0.0
tally x{OPTIONS}
timeavg level{OPTIONS} = held
start:
    schedule step(0)
event step(i: int):
    if i < len(values):
        held = values[i]
        x.record(held)
        schedule step(i + 1) after spans[i]
""")


def shares(values, weights):
    return np.histogram(values, [*EDGES, math.inf], weights=weights)[0] / weights.sum()


@pytest.mark.parametrize("name", SAMPLES)
def test_quantiles_are_within_one_percent_and_bins_are_exact(player, name):
    values = SAMPLES[name]
    spans = np.random.default_rng(2).integers(0, 4, len(values)) + (np.arange(len(values)) == 0)
    found = run_everywhere(player, params={"values": values, "spans": spans})
    for stem, pool in (("x", values), ("level", np.repeat(values, spans))):
        for field, level in LEVELS.items():
            exact = np.sort(pool)[math.ceil(Fraction(level) * len(pool)) - 1]
            assert found[f"{stem}.{field}"].mean == approx(exact, rel=0.01, abs=0)
        bins = [found[f"{stem}.bin[{i}]"].mean for i in range(4)]
        assert bins == approx(shares(pool, np.ones(len(pool))))


def test_the_warm_up_is_forgotten(player):
    params = {"values": [900, 900, 0.5, 2, 2], "spans": [1, 2, 1, 1, 1]}
    found = run_everywhere(player, params=params, warmup=2)
    assert (found["x.p100"].mean, found["x.bin[3]"].mean) == (2, 0)
    assert [found[f"level.bin[{i}]"].mean for i in range(4)] == [0, 0.25, 0.5, 0.25]


def test_replications_do_not_share_observations():
    text = "tally x(quantiles=[0.5])\nstart:\n    x.record(uniform())"
    found = run_everywhere(text, 5)
    assert list(found["x.p50"].values) == list(found["x"].values)


def test_each_element_of_a_shape_has_its_own():
    found = metrics("""
        enum side: left, right
        tally wait[side](quantiles=[0.5], bins=[0, 10])
        tally unused(quantiles=[0.5], bins=[0])
        output read = wait[right].p50 + wait[left].bin[0]
        start:
            for i in range(1, 4):
                wait[left].record(i)
                wait[right].record(10 * i)
    """)
    assert (found["wait[left].p50"], found["wait[right].p50"], found["read"]) == (2, 20, 21)
    assert (found["wait[left].bin[1]"], found["wait[right].bin[1]"]) == (0, 1)
    assert found["unused.p50"] is found["unused.bin[0]"] is None


def test_memory_does_not_grow_with_the_observations(monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=1M")
    text = "tally x(quantiles=[0.9])\nstart:\n    for _ in range(2000000):\n"
    text += "        x.record(exponential(mean=1))"
    assert simlang.parse(text).run(1)["x.p90"].mean == approx(math.log(10), rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("quantiles=[95]", "the 95th percentile is 0.95"),
        ("quantiles=0.5", "must be a list"),
        ("bins=[2, 1]", "increasing order"),
    ],
)
def test_faulty_options(options, words):
    assert words in errors(f"tally x({options})\nstart:\n    x.record(1)")
