"""Ranking and selection, on plain arrays."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import simlang
from simlang.analysis.selection_constants import rinott_constant, subset_constant, top_constant


def normals(seed, means, spreads=1.0, count=3000):
    return np.random.default_rng(seed).normal(means, spreads, (count, len(means))).T


def test_the_worked_constants():
    best = [top_constant(k, 1, 20, 0.9) for k in (2, 4, 5)]
    assert best == approx([1.8957, 2.5834, 2.7471], abs=1e-4)
    assert subset_constant(5, 3, 20, 0.9) == approx(1.2434, abs=1e-4)
    assert top_constant(5, 3, 20, 0.9) == approx(3.0162, abs=1e-4)
    rinott = [rinott_constant(k, 20, 0.9) for k in (3, 5, 10)]
    assert rinott == approx([2.4312, 2.9164, 3.4374], abs=1e-4)


@pytest.mark.parametrize("probability", [0.6, 0.99, 0.9999])
def test_the_constants_of_two_systems_have_closed_forms(probability):
    """One degree of freedom gives a difference of Cauchy variables, and very many of normals."""
    for first, expected in (
        (2, 2 * stats.cauchy.ppf(probability)),
        (10**6, 2**0.5 * stats.norm.ppf(probability)),
    ):
        assert top_constant(2, 1, first, probability) == approx(expected, rel=1e-4)
        assert subset_constant(2, 1, first, probability) == approx(expected, rel=1e-4)
        assert rinott_constant(2, first, probability) == approx(expected, rel=1e-4)


def test_constants_far_from_the_tables_agree_with_sampling():
    t = np.random.default_rng(1).standard_t(3, (40_000, 60))
    top = t[:, :7].max(axis=1) - top_constant(60, 7, 4, 0.8) < t[:, 7:].min(axis=1)
    subset = t[:, 0] - subset_constant(60, 7, 4, 0.8) < np.sort(t[:, 1:])[:, 6]
    assert (top.mean(), subset.mean()) == approx((0.8, 0.8), abs=0.007)


def test_dudewicz_dalal_follows_the_formulas():
    data = normals(2, [0, 1, 2, 1, 3], [1, 2, 0.1, 3, 1])
    found = simlang.select(data, delta=1, probability=0.9, method="dudewicz-dalal")
    for name, values in zip(found.means, data, strict=True):
        exact = found.constant**2 * values[:20].var(ddof=1)
        n = max(21, math.ceil(exact))
        weight = 20 / n * (1 + math.sqrt(1 - n / 20 * (1 - (n - 20) / exact)))
        assert found.replications[name] == n
        assert found.means[name] == approx(
            weight * values[:20].mean() + (1 - weight) * values[20:n].mean()
        )
    assert found.constant == approx(2.7471, abs=1e-4)
    assert found.selected == [min(found.means, key=found.means.get)]


def test_rinott_follows_the_formulas():
    data = normals(3, [0, 1, 2], [1, 4, 0.1])
    found = simlang.select(data, delta=1, probability=0.9, method="rinott", maximize=True)
    counts = [max(20, math.ceil(2.4312**2 * values[:20].var(ddof=1))) for values in data]
    assert list(found.replications.values()) == counts
    assert list(found.means.values()) == approx(
        [x[:n].mean() for x, n in zip(data, counts, strict=True)]
    )
    assert found.selected == ["3"]


def kim_nelson_step_by_step(data, delta, alpha, n0):
    k = len(data)
    h2 = (n0 - 1) * ((2 * alpha / (k - 1)) ** (-2 / (n0 - 1)) - 1)
    s2 = [[np.var(a[:n0] - b[:n0], ddof=1) for b in data] for a in data]
    alive, counts, r = list(range(k)), [0] * k, n0
    while len(alive) > 1:
        means = data[:, :r].mean(axis=1)
        counts = [r if i in alive else counts[i] for i in range(k)]
        w = np.maximum(0, delta / (2 * r) * (h2 * np.array(s2) / delta**2 - r))
        alive = [i for i in alive if all(means[i] >= means[j] - w[i, j] for j in alive)]
        r += 1
    return [str(alive[0] + 1)], counts


@pytest.mark.parametrize("seed", range(8))
def test_kim_nelson_matches_one_replication_at_a_time(seed):
    data = normals(seed, [0, 0.3, 0.5, -1, 0.4], [1, 2, 1, 3, 0.5]) + normals(99, [0])
    found = simlang.select(data, delta=0.6, maximize=True, replications=10)
    expected = kim_nelson_step_by_step(data, 0.6, 0.05, 10)
    assert (found.selected, list(found.replications.values())) == expected


@pytest.mark.parametrize(
    ("options", "leaders", "exact"),
    [
        ({"method": "kn"}, 1, False),
        ({"method": "rinott"}, 1, False),
        ({"method": "dudewicz-dalal"}, 1, True),
        ({"subset": 2}, 1, True),
        ({"top": 2}, 2, True),
    ],
)
def test_the_least_favourable_configuration(options, leaders, exact):
    means, right = [0] * leaders + [1] * (4 - leaders), 0
    for seed in range(400):
        data = normals(seed, means, [3, 1, 2, 4], 1000)
        found = simlang.select(data, delta=1, probability=0.75, replications=10, **options)
        right += set("12"[:leaders]) <= set(found.selected)
    slack = 3 * math.sqrt(0.75 * 0.25 / 400)
    assert 0.75 - slack < right / 400 < (0.75 + slack if exact else 0.95)


@pytest.mark.parametrize("method", ["kn", "rinott", "dudewicz-dalal"])
def test_constant_systems_and_ties(method):
    found = simlang.select({"a": [5] * 30, "b": [2] * 30, "c": [2] * 30}, delta=1, method=method)
    assert found.selected == ["b"]
    assert "`c` ties with `b`" in found.conclusion
    assert "same throughout the first stage" in found.warnings[0].message


@pytest.mark.parametrize("method", ["kn", "rinott", "dudewicz-dalal"])
def test_too_few_values_select_nothing_and_say_how_many_would(method):
    data = normals(4, [0, 0.05])
    short = simlang.select(data[:, :25], delta=0.2, method=method)
    assert (short.selected, sorted(short.contenders)) == ([], ["1", "2"])
    assert "Nothing may be selected yet" in short.conclusion
    assert simlang.select(data[:, : short.needed], delta=0.2, method=method).selected


@pytest.mark.parametrize("method", ["kn", "rinott", "dudewicz-dalal"])
def test_a_tiny_delta_does_not_overflow(method):
    found = simlang.select(normals(4, [0, 0], count=50), delta=1e-300, method=method)
    assert found.selected == []


def test_skewed_values_are_warned_of():
    data = np.random.default_rng(5).lognormal(0, 1.2, (3, 5000))
    with pytest.warns(simlang.SimlangWarning, match="look skewed"):
        simlang.select(data, delta=0.5, method="rinott")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"delta": 0}, "above 0"),
        ({"delta": math.nan}, "above 0"),
        ({"probability": 0.3}, "blind choice"),
        ({"probability": 0.6, "subset": 2}, "above 0.6667"),
        ({"probability": 1}, "probability cannot be 1"),
        ({"top": 3}, "no choice in 3 of 3"),
        ({"top": 2, "subset": 2}, "cannot be combined"),
        ({"top": 2, "method": "kn"}, "only one system"),
        ({"method": "rinot"}, "did you mean `rinott`"),
        ({"replications": 1}, "first stage cannot be 1"),
        ({"replications": 99}, "only 40"),
    ],
)
def test_misuse_is_explained(options, words):
    with pytest.raises(simlang.SimlangError, match=words):
        simlang.select(normals(1, [0, 0, 0], count=40), **{"delta": 1} | options)


def test_an_undefined_value_is_refused():
    with pytest.raises(simlang.SimlangError, match="undefined in replication 2 of `1`"):
        simlang.select([[1, None, 3], [1, 2, 3]], delta=1, replications=3)
