"""The statistics of one system, on plain arrays."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

import simlang
from simlang import analysis
from simlang.common.diagnostics import UsageError


def messages(result):
    return " ".join(warning.message for warning in result.warnings)


def with_moments(n, mean, variance):
    return mean + math.sqrt(variance) * stats.zscore(np.arange(n), ddof=1)


def autoregression(rng, phi, shape):
    return signal.lfilter([1], [1, -phi], rng.normal(size=shape))


def test_the_worked_t_interval():
    found = analysis.mean_interval([1, 2, 3, 4, 5])
    assert (found.mean, found.high - 3, 3 - found.low) == approx((3, 1.9632, 1.9632), abs=5e-5)


def test_bools_get_the_exact_interval():
    found = analysis.mean_interval([True] * 3 + [False] * 17, 0.9)
    assert (found.low, found.high) == approx(stats.binomtest(3, 20).proportion_ci(0.9))


def test_undefined_values_are_left_out_with_a_warning():
    masked = np.ma.array([1, 99, 3], mask=[0, 1, 0])
    for values in ([1, None, 3], [1, math.nan, 3], [1, math.inf, 3], masked):
        found = analysis.mean_interval(values)
        assert (found.mean, found.n) == (2, 2)
        assert "undefined in 1 of 3" in messages(found)


def test_too_few_or_equal_values():
    assert math.isnan(analysis.mean_interval([]).mean)
    assert math.isnan(analysis.mean_interval([4]).low)
    equal = analysis.mean_interval([0.1] * 7)
    assert equal.low == equal.mean == equal.high == 0.1


@pytest.mark.parametrize(("scale", "shift"), [(1e200, 0), (1e-200, 0), (1, 1e12)])
def test_extreme_magnitudes_lose_nothing(scale, shift):
    found = analysis.mean_interval(np.arange(1, 6) * scale + shift)
    assert found.sd / scale == approx(math.sqrt(2.5))


def test_skew_is_warned_of_where_it_costs_coverage_and_seldom_elsewhere():
    rng = np.random.default_rng(1)

    def warned(samples):
        return np.mean([bool(analysis.mean_interval(x).warnings) for x in samples])

    assert warned(rng.exponential(size=(300, 15))) > 0.8
    assert warned(-rng.exponential(size=(300, 15))) > 0.8
    assert warned(rng.lognormal(size=(300, 60))) > 0.8
    assert warned(rng.exponential(size=(100, 1000))) == 0
    assert warned(rng.normal(size=(300, 15))) < 0.05
    assert warned(rng.normal(100, 5, size=(300, 15))) < 0.05


def test_the_worked_numbers_of_replications():
    pilot = with_moments(10, 2.03, 0.31)
    assert analysis.replications_needed(pilot, 0.25, confidence=0.9) == 16
    target = 0.1 / 1.1 * 2.03
    least = next(n for n in range(10, 99) if stats.t.ppf(0.95, n - 1) * (0.31 / n) ** 0.5 <= target)
    assert analysis.replications_needed(pilot, "10%", confidence=0.9) == least == 27


def test_antithetic_pairs():
    u = np.random.default_rng(2).random(2000)
    pairs = np.exp([u, 1 - u]).T
    found = analysis.antithetic_interval(pairs.ravel())
    expected = stats.ttest_1samp(pairs.mean(axis=1), 0).confidence_interval()
    assert (found.low, found.high, found.n) == approx((*expected, 2000))
    e = math.e
    correlation = (e - (e - 1) ** 2) / ((e * e - 1) / 2 - (e - 1) ** 2)
    assert found.variance_saved == approx(-correlation, abs=0.003)


def test_a_value_counts_even_if_its_partner_is_undefined():
    found = analysis.antithetic_interval([1, 3, 8, None, None, None, 2, 6])
    assert (found.mean, found.n) == (approx(4), 3)


@pytest.mark.parametrize("count", [1, 3])
def test_controls_give_the_intercept_of_a_regression(count):
    rng = np.random.default_rng(3)
    controls = rng.normal(5, 2, size=(count, 12))
    values = controls.sum(axis=0) + rng.normal(size=12)
    design = np.column_stack([np.ones(12), controls.T - 5])
    coefficients, [squares], *_ = np.linalg.lstsq(design, values, rcond=None)
    variance = squares / (11 - count) * np.linalg.inv(design.T @ design)[0, 0]
    expected = stats.t.interval(0.95, 11 - count, coefficients[0], math.sqrt(variance))
    found = analysis.control_interval(values, controls, [5] * count)
    assert (found.low, found.high) == approx(expected)
    assert found.variance_saved == approx(1 - variance / stats.sem(values) ** 2)


def test_useless_controls_change_nothing_and_a_wrong_mean_is_noticed():
    control, noise = np.random.default_rng(4).normal(size=(2, 50))
    values = control + noise
    alone = analysis.control_interval(values, control, 0)
    padded = analysis.control_interval(values, [control, 2 * control, [7] * 50], [0, 0, 7])
    assert (padded.low, padded.high) == approx((alone.low, alone.high))
    assert "number 3 never varies" in messages(padded)
    assert not alone.warnings
    assert "far from its stated 2" in messages(analysis.control_interval(values, control, 2))


def test_batch_means_drop_the_earliest_remainder():
    series = np.random.default_rng(5).normal(size=1007)
    means = series[7:].reshape(10, 100).mean(axis=1)
    found = analysis.batch_means(series, 10)
    assert (found.low, found.high) == approx(stats.ttest_1samp(means, 0).confidence_interval())
    gaps = means - means.mean()
    assert found.lag1 == approx(np.correlate(gaps, gaps, "full")[10] / np.sum(gaps**2))


def test_correlated_batches_are_warned_of():
    rng = np.random.default_rng(6)

    def warned(phi):
        runs = autoregression(rng, phi, (100, 2000))
        return sum("correlated at lag 1" in messages(analysis.batch_means(x)) for x in runs)

    assert warned(0.98) == 100
    assert warned(0.3) < 10


def test_welch_and_mser_follow_their_definitions():
    rng = np.random.default_rng(7)
    rows = 5 - 5 * np.exp(-np.arange(500) / 15) + rng.normal(size=(10, 500))
    found, means = simlang.warmup(rows, window=7), rows.mean(axis=0)
    reach = [min(i, 7) for i in range(493)]
    assert found.smoothed[:493] == approx(
        [means[i - w : i + w + 1].mean() for i, w in enumerate(reach)]
    )
    assert np.isnan(found.smoothed[493:]).all()
    batches = means.reshape(100, 5).mean(axis=1)
    assert found.mser == 5 * np.argmin([batches[d:].var() / (100 - d) for d in range(50)])
    assert found.status == "settled"
    assert 30 <= found.mser <= found.warmup <= 170


@pytest.mark.parametrize(
    ("curve", "noise", "status", "warmup"),
    [
        (np.full(400, 0.1), 0, "settled", 0),
        (np.arange(400) < 40, 0, "settled", 48),
        (np.arange(400) / 50, 1, "drifting", None),
        (-np.arange(400.0), 0, "drifting", None),
        (5 * np.exp(-np.arange(400) / 150), 0.1, "too short", None),
        (np.zeros(30), 1, "too short", None),
        (np.full(400, np.nan), 1, "too short", None),
        (np.zeros(1), 1, "too short", None),
    ],
)
def test_warmup_verdicts(curve, noise, status, warmup):
    found = simlang.warmup(curve + noise * np.random.default_rng(8).normal(size=(10, len(curve))))
    assert (found.status, found.to_dict()["warmup"]) == (status, warmup)
    assert str(found).split()[-3:] == found.conclusion.split()[-3:]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: analysis.mean_interval(["a", "b"]), "cannot read the values as numbers"),
        (lambda: analysis.mean_interval([[1, 2], [3, 4]]), "shape"),
        (lambda: analysis.mean_interval([1, 2], 95), "confidence level cannot be 95"),
        (lambda: analysis.replications_needed([1], 0.1), "at least 2"),
        (lambda: analysis.replications_needed([-1, 1], "5%"), "absolute precision"),
        (lambda: analysis.replications_needed([1, 2], 0), "above 0"),
        (lambda: analysis.antithetic_interval([1, 2, 3]), "even number"),
        (lambda: analysis.control_interval([1, 2], [1, 2], 0), "too few"),
        (lambda: analysis.control_interval([1, 2, 3], [1, 2], 0), "shape"),
        (lambda: analysis.control_interval([1, 2, None], [1, 2, 3], 0), "defined"),
        (lambda: analysis.batch_means([1, 2, 3], 5), "do not fill"),
        (lambda: simlang.warmup([[1, 2], [3]]), "all of one length"),
        (lambda: simlang.warmup("mm1.sim"), "simlang.load"),
        (lambda: simlang.warmup([1, 2], until=5), "applies to a model"),
    ],
)
def test_misuse_is_explained(call, words):
    with pytest.raises(UsageError, match=words):
        call()
