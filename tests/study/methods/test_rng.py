"""`simlang rng`."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import stats

from simlang.study.methods.generators.battery import run_battery, runs_up_test, serial_test
from simlang.study.methods.generators.period import Lcg, analyse_period, prime_factors


def examined(cli, *arguments):
    finished = cli("rng", *arguments, "--json")
    assert (finished.status, finished.err) == (0, "")
    return json.loads(finished.out)


@pytest.mark.parametrize("generator", ["sfc64", "mrg32k3a", "MRG32k3a"])
def test_sound_generators_pass(cli, generator):
    found = examined(cli, generator)
    assert found["passed"] and len(found["tests"]) == 10


def test_randu_fails_in_three_dimensions_only(cli):
    found = examined(cli, "randu")
    assert [t["name"] for t in found["tests"] if not t["passed"]] == ["serial, 3 dimensions"]
    assert found["period"] == 2**29
    assert "It fails 1 of 10 tests (serial, 3 dimensions)" in cli("rng", "randu").out


def test_the_statistic_is_that_of_the_generators_own_numbers(cli):
    z = 1973272912
    u = [(((z := z * 630360016 % (2**31 - 1)) >> 7) | 1) / 2**24 for _ in range(2**15)]
    expected = stats.chisquare(np.histogram(u, 4096, (0, 1))[0])
    found = examined(cli, "lcgrand(1)")["tests"][0]
    assert (found["statistic"], found["p"]) == pytest.approx(tuple(expected))


def test_a_whole_period_is_too_even(cli):
    out = cli("rng", "lcg(a=4093, c=7, m=2**15, seed=1)").out
    assert "FAIL, too even" in out and "Period: 32,768, a full period" in out


def test_a_broken_condition_is_shown(cli):
    out = cli("rng", "lcg(a=7, c=3, m=2**63, seed=1)").out
    assert "NO   if 4 divides m, it divides a - 1" in out and "yes  c and m have no" in out


def test_the_p_values_are_uniform_for_a_sound_generator():
    generator = np.random.default_rng(1)
    found = np.array([[t.p for t in run_battery(generator.random(30_000))] for _ in range(400)])
    for column in found.T:
        assert stats.kstest(column, "uniform").pvalue > 1e-5


def test_each_test_notices_its_own_fault():
    u = np.random.default_rng(1).random(30_000)
    assert serial_test(u**1.2, 1).p < 1e-9
    assert runs_up_test(np.sort(u.reshape(-1, 2)).ravel()).p < 1e-9
    echoed = np.where(np.arange(len(u)) % 6 < 3, u, np.roll(u, 3))
    lags = {t.name: t.p for t in run_battery(echoed)}
    assert lags["correlation, lag 3"] < 1e-9 < lags["correlation, lag 1"]


def brute_period(a, c, m, z):
    seen = {}
    while z not in seen:
        seen[z], z = len(seen), (a * z + c) % m
    return len(seen) - seen[z]


@pytest.mark.parametrize("m", [2, 4, 8, 12, 16, 17, 27, 30, 32])
def test_the_conditions_hold_just_when_the_period_is_longest(m):
    cases = list(itertools.product(range(1, m), range(m), (1, m // 2)))
    for a, c, seed in cases:
        found = analyse_period(Lcg(a, c, m, seed))
        assert found.length == brute_period(a, c, m, seed)
        if c or math.gcd(a * seed, m) == 1:
            assert all(found.conditions.values()) == (found.length == found.longest)
    longest = max(brute_period(a, 0, m, seed) for a, _, seed in cases)
    assert analyse_period(Lcg(1, 0, m, 1)).longest == longest


def test_large_moduli_are_factored():
    assert prime_factors((2**31 - 1) * 4294967291) == {2**31 - 1: 1, 4294967291: 1}
    assert prime_factors(1000003**2 * 8) == {2: 3, 1000003: 2}
    assert analyse_period(Lcg(16807, 0, 2**31 - 1, 1)).length == 2**31 - 2
    assert analyse_period(Lcg(2, 0, 2**61 - 1, 1)).length == 61


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rando"], "did you mean `randu`?"),
        ([""], "the generator is blank"),
        (["lcg"], "`lcg` needs its arguments"),
        (["lcg(a=5"], "error"),
        (["lcg(a=5, c=3, m=4, seed=1)"], "the multiplier of `lcg` cannot be 5"),
        (["sfc64", "-n", 10], "at least 4000"),
        (["sfc64", "-n", 10**12], "too many"),
        (["randu", "--seed", 3], "put the seed in the call"),
    ],
)
def test_wrong_usage(cli, arguments, message):
    finished = cli("rng", *arguments)
    assert (finished.status, finished.out) == (2, "") and message in finished.err
