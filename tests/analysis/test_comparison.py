"""Differences between systems, on plain arrays."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import simlang
from simlang.analysis.comparison import contrast

X1 = [126.97, 124.31, 126.68, 122.66, 127.23]
X2 = [118.21, 120.22, 122.45, 122.68, 119.40]


def bounds(found):
    return {(gap.system, gap.against): (gap.low, gap.high) for gap in found.differences}


def four_systems(seed=1):
    rng = np.random.default_rng(seed)
    values = rng.normal([0, 0.2, 3, -0.1], [1, 2, 1, 0.5], (12, 4)) + rng.normal(size=(12, 1))
    return dict(zip("abcd", values.T, strict=True))


def test_the_worked_intervals():
    paired = simlang.compare({"x2": X2, "x1": X1}, confidence=0.9)
    assert bounds(paired)["x1", "x2"] == approx((1.65, 8.31), abs=0.005)
    assert "is higher in `x1` than in `x2`, by 1.6 to 8.3" in paired.conclusion
    welch = simlang.compare({"x2": X2, "x1": X1}, confidence=0.9, independent=True)
    assert bounds(welch)["x1", "x2"] == approx((2.66, 7.30), abs=0.005)
    assert contrast(np.array(X1), np.array(X2), independent=True).df == approx(7.99, abs=0.005)


@pytest.mark.parametrize(("method", "count"), [("baseline", 3), ("pairs", 6)])
@pytest.mark.parametrize("independent", [False, True])
def test_bonferroni_shares_out_the_risk(method, count, independent):
    data = four_systems()
    found = simlang.compare(pd.DataFrame(data), method=method, independent=independent)
    assert len(bounds(found)) == count
    for gap in found.differences:
        a, b = data[gap.system], data[gap.against]
        test = stats.ttest_ind(a, b, equal_var=False) if independent else stats.ttest_rel(a, b)
        assert (gap.low, gap.high) == approx(test.confidence_interval(1 - 0.05 / count))
        assert gap.significant == (test.pvalue < 0.05 / count)
        assert method == "pairs" or gap.against == "a"


def test_unequal_counts_need_independence():
    with pytest.raises(simlang.SimlangError, match="3 values cannot be paired with 5"):
        simlang.compare([X1, X2[:3]])
    expected = stats.ttest_ind(X2[:3], X1, equal_var=False).confidence_interval()
    assert bounds(simlang.compare([X1, X2[:3]], independent=True))["2", "1"] == approx(expected)


def test_the_best_of_two_has_a_one_sided_bound():
    limit = stats.ttest_rel(X1, X2, alternative="less").confidence_interval().high
    found = simlang.compare({"x1": X1, "x2": X2}, method="best")
    assert bounds(found) == {("x1", "x2"): approx((0, limit)), ("x2", "x1"): approx((-limit, 0))}
    assert "`x2` has the lowest" in found.conclusion
    highest = simlang.compare({"x1": X1, "x2": X2}, method="best", maximize=True)
    assert "`x1` has the highest" in highest.conclusion


def test_only_the_clearly_worse_is_ruled_out():
    found = simlang.compare(four_systems(), method="best")
    assert [gap.system for gap in found.differences if gap.significant] == ["c"]
    assert "is that of `a`, `b` or `d`" in found.conclusion
    assert found.needed > 12


@pytest.mark.parametrize("independent", [False, True])
def test_comparisons_with_the_best_cover_with_unequal_variances(independent):
    rng, means, covered = np.random.default_rng(2), np.array([0, 0.01, 0.01, 0.5]), 0
    truths = [-0.01, 0.01, 0.01, 0.5]
    for _ in range(400):
        shared = 0 if independent else rng.normal(size=(8, 1)) * [3, -1, 0, 2]
        values = (rng.normal(means, [0.2, 1, 4, 2], (8, 4)) + shared).T
        found = simlang.compare(values, method="best", independent=independent, confidence=0.8)
        covered += all(d.low <= t <= d.high for d, t in zip(found.differences, truths, strict=True))
    assert 0.8 - 3 * 0.02 < covered / 400 < 0.93


def test_the_forecast_gives_four_chances_in_five():
    gaps = 0.2 + stats.zscore(np.arange(10), ddof=1)
    found = simlang.compare([np.zeros(10), gaps])
    n = found.needed
    assert stats.nct.sf(stats.t.ppf(0.975, n - 1), n - 1, 0.2 * n**0.5) == approx(0.8, abs=0.01)
    assert "No difference" in found.conclusion
    assert "About 200 replications" in found.conclusion


@pytest.mark.parametrize("method", ["baseline", "pairs", "best"])
def test_identical_systems_do_not_differ_even_by_rounding(method):
    found = simlang.compare({"a": X1, "b": np.nextafter(X1, 999)}, method=method)
    assert all(gap.low == gap.high == 0 and not gap.significant for gap in found.differences)
    assert "`a` and `b` gave the same value in every replication" in found.conclusion
    assert found.needed is None


@pytest.mark.parametrize("independent", [False, True])
def test_a_constant_difference_comes_with_a_warning(independent):
    with pytest.warns(simlang.SimlangWarning, match="same in every replication"):
        [gap] = simlang.compare([[1, 1, 1], [3, 3, 3]], independent=independent).differences
    assert (gap.low, gap.high, gap.significant) == (2, 2, True)


def test_with_undefined_values_the_difference_is_still_that_of_the_means():
    rng, covered = np.random.default_rng(3), 0
    for _ in range(300):
        z = rng.normal(size=100)
        found = simlang.compare({"all": z, "positive": np.where(z > 0, z, np.nan)})
        [gap] = found.differences
        assert gap.mean == approx(z[z > 0].mean() - z.mean())
        covered += gap.low <= math.sqrt(2 / math.pi) <= gap.high
    assert 0.91 < covered / 300 < 0.99
    assert "`positive` is undefined in" in found.warnings[0].message


def test_the_result_is_strict_json_and_a_table():
    found = simlang.compare({"a": [1, None, 2, 4], "b": [2, 3, 5, 5]}, "cost")
    document = json.loads(json.dumps(found.to_dict(values=True), allow_nan=False))
    assert document["systems"]["a"]["values"] == [1, None, 2, 4]
    assert found.to_pandas().groupby("system")["cost"].sum().to_dict() == {"a": 7, "b": 15}


@pytest.mark.parametrize(
    ("systems", "options", "words"),
    [
        ([X1], {}, "two systems or more"),
        ({}, {}, "two systems or more"),
        ("atms.sim", {}, "simlang.load"),
        (X1, {}, "flat sequence"),
        ([[1], [2]], {}, "at least 2 replications"),
        ([[1, None, None], [1, 2, 3]], {}, "defined in 1 of the 3"),
        ([X1, X2], {"method": "pair"}, "did you mean `pairs`"),
        ([X1, X2], {"warmup": 5}, "applies to a model"),
    ],
)
def test_misuse_is_explained(systems, options, words):
    with pytest.raises(simlang.SimlangError, match=words):
        simlang.compare(systems, **options)


def test_an_interval_that_is_stretched_to_0_keeps_the_digits_of_its_estimate():
    table = repr(simlang.compare({"a": [87.1, 87.5, 87.9], "b": [45.0, 45.0, 45.0]}, method="best"))
    assert "42.50 0.00 43.17 yes" in " ".join(table.split())  # The margin is 2.92 * 0.4 / sqrt(3).
