"""Estimates, statistics and advice, against values worked by hand and against SciPy."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

import simlang
from simlang.common.diagnostics import UsageError
from simlang.fitting.ranking import FitRequest, rank

AWKWARD = ROOT / "tests" / "datafiles" / "awkward"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def only(values, family, **options):
    [fit] = simlang.fit(values, family=family, bootstrap=99, **options).fits
    return fit


def cautions(values, **options):
    return " | ".join(simlang.fit(values, family="empirical", **options).warnings)


def test_an_exponential_by_hand():
    fit = only([1, 2, 3, 4, 5], "exponential")
    assert [fit.aic, fit.bic, fit.ks.statistic] == approx([22.986, 22.596, 0.2866], abs=5e-4)


def test_a_lognormal_has_no_shift():
    fit = only([1, math.e, math.e**2], "lognormal")
    assert fit.parameters == approx({"mu": 1, "sigma": 0.8165}, abs=5e-5)


@pytest.mark.parametrize(
    ("counts", "statistic"), [([6, 4, 5, 5], 0.4), ([8, 0, 11, 1], (9 + 25 + 36 + 16) / 5)]
)
def test_chi_square_by_hand(counts, statistic):
    values = np.concatenate([(i + (np.arange(n) + 0.5) / 11) / 4 for i, n in enumerate(counts)])
    found = only(values, "uniform", low=0, high=1).chi_square
    assert (found.statistic, found.cells, found.df) == (approx(statistic), 4, 3)
    assert found.p == approx(stats.chi2.sf(statistic, 3), abs=0.1)


def test_chi_square_cells_of_counts_expect_five_each():
    values = np.repeat([0, 1, 2, 3, 4], [35, 40, 17, 6, 2])
    found = only(values, "poisson").chi_square
    expected = 100 * np.diff([0, *stats.poisson.cdf([0, 1, 2], 1), 1])
    assert (found.cells, found.df) == (4, 2)
    assert found.statistic == approx(stats.chisquare([35, 40, 17, 8], expected).statistic)


def test_the_statistics_and_p_values_agree_with_scipys_bootstrap(rng):
    x = rng.gamma(20, 1, 150)
    [fit] = simlang.fit(x, family="normal", bootstrap=999).fits
    known = {"loc": x.mean(), "scale": x.std()}
    for name, test in (("ks", fit.ks), ("ad", fit.ad)):
        exact = stats.goodness_of_fit(
            stats.norm, x, known_params=known, statistic=name, n_mc_samples=9
        )
        assert test.statistic == approx(exact.statistic)
    theirs = stats.goodness_of_fit(stats.norm, x, statistic="ad", random_state=1)
    assert fit.ad.p == approx(theirs.pvalue, abs=0.05)
    assert fit.chi_square.df == fit.chi_square.cells - 3
    assert fit.chi_square.p == approx(stats.chi2.sf(fit.chi_square.statistic, fit.chi_square.df))


@pytest.mark.parametrize(
    ("family", "law", "fixed"),
    [
        ("gamma", stats.gamma(0.4, scale=3), {"floc": 0}),
        ("weibull", stats.weibull_min(7, scale=1e4), {"floc": 0}),
        ("loglogistic", stats.fisk(2, scale=0.01), {"floc": 0}),
        ("pearson5", stats.invgamma(3, scale=5), {"floc": 0}),
        ("pearson6", stats.betaprime(3, 4, scale=5), {"floc": 0}),
        ("chi_square", stats.chi2(0.7), {"floc": 0, "fscale": 1}),
        ("johnson_su", stats.johnsonsu(-1, 1.5, 3, 2), {}),
        ("johnson_sb", stats.johnsonsb(0.5, 1, 3, 2), {}),
        ("beta", stats.beta(0.5, 2), {"floc": 0, "fscale": 1}),
        ("beta", stats.beta(3, 4, 10, 5), {}),
        ("triangular", stats.triang(0.3, 10, 5), {}),
        ("lognormal", stats.lognorm(0.5, 10, 2), {}),
        ("weibull", stats.weibull_min(2.5, -10, 2), {}),
    ],
)
def test_the_likelihood_reaches_scipys_maximum(family, law, fixed, rng):
    x = law.rvs(200, random_state=rng)
    theirs = law.dist.logpdf(x, *law.dist.fit(x, *law.args[: law.dist.numargs], **fixed)).sum()
    assert theirs - 1e-3 < only(x, family, shift=not fixed).loglik < theirs + 0.5


def test_whole_parameters_are_the_best_of_all(rng):
    x = rng.binomial(20, 0.6, 300)
    best = max(range(x.max(), 200), key=lambda n: stats.binom.logpmf(x, n, x.mean() / n).sum())
    assert only(x, "binomial").parameters["n"] == best
    x = 6 + rng.negative_binomial(6, 0.5, 300)
    logliks = [stats.nbinom.logpmf(x - k, k, k / x.mean()).sum() for k in range(1, x.min() + 1)]
    assert only(x, "negative_binomial_trials").parameters["k"] == 1 + np.argmax(logliks)
    x = rng.gamma(2.5, 1, 300)
    best = max(range(1, 9), key=lambda k: stats.gamma.logpdf(x, k, scale=x.mean() / k).sum())
    assert only(x, "erlang").parameters["k"] == best


def test_phase_types_have_the_samples_moments(rng):
    def moments(x):
        return approx([x.mean(), x.var(ddof=1) + x.mean() ** 2])

    x = rng.gamma(2.6, 1, 50)
    k, p, rate = only(x, "mixed_erlang").parameters.values()
    assert [(k - p) / rate, k * (k + 1 - 2 * p) / rate**2] == moments(x)
    x = rng.gamma(0.3, 1, 50)
    probs, means = map(np.array, only(x, "hyperexponential").parameters.values())
    assert [probs @ means, 2 * probs @ means**2] == moments(x)
    (a, b), [q] = only(x, "coxian").parameters.values()
    assert [1 / a + q / b, 2 / a**2 + 2 * q / (a * b) + 2 * q / b**2] == moments(x)


@pytest.mark.parametrize(
    "law", [stats.binom(9, 0.5), stats.nbinom(3.5, 0.4), stats.nbinom(0.4, 0.2)]
)
def test_the_count_fit_has_the_samples_moments(law, rng):
    x, support = law.rvs(200, random_state=rng), np.arange(2000)
    mass = np.diff(only(x, "two_moment_count")._law.cdf(support), prepend=0)
    assert [mass @ support, mass @ (support - x.mean()) ** 2] == approx([x.mean(), x.var(ddof=1)])


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("gamma", lambda rng: rng.gamma(2, 3, 60)),
        ("weibull", lambda rng: np.round(6 * rng.weibull(2, 150))),
        ("poisson", lambda rng: rng.poisson(3, 80)),
    ],
)
def test_a_true_family_is_rejected_about_once_in_twenty(family, draw, rng):
    """Tables for known parameters would give a mean p-value near 0.8, and next to no rejections."""
    request = FitRequest([family], bootstrap=99)
    fits = [rank(draw(rng) * 1.0, family == "poisson", request).fits[0] for _ in range(200)]
    p = np.array([[fit.ks.p, fit.ad.p, fit.chi_square.p] for fit in fits])
    assert p.mean(axis=0) == approx(0.5, abs=0.08)
    assert all(2 <= count <= 22 for count in (p <= 0.05).sum(axis=0))  # Binomial: 99.9%.


def test_the_ranking_is_by_aic_and_a_wrong_family_is_rejected(rng):
    result = simlang.fit(rng.lognormal(1, 0.8, 3000), bootstrap=99)
    assert [fit.aic for fit in result.fits] == sorted(fit.aic for fit in result.fits)
    assert result.fits[0].family == "lognormal"
    assert all(fit.rejected for fit in result.fits[1:])


def test_when_nothing_fits(rng):
    result = simlang.fit(rng.gamma(rng.choice([4, 60], 200)), bootstrap=99)
    assert "No family fits" in result.conclusion
    assert result.expression.startswith("empirical([")
    assert {"johnson_sb", "pearson6"} < {fit.family for fit in result.fits}


def test_a_p_value_depends_on_the_seed_and_not_on_other_families(rng):
    x = rng.gamma(2, 1, 50)
    both = simlang.fit(x, family=["weibull", "gamma"], bootstrap=99).fits
    assert only(x, "gamma") in both
    assert only(x, "gamma", seed=2) not in both


def test_an_expression_keeps_the_digits_that_matter(rng):
    fit = only(rng.normal(123456.789, 0.01, 100), "normal")
    written = eval(fit.expression, {"normal": dict})
    assert written["mean"] == approx(fit.parameters["mean"], abs=1e-4)


def test_a_zero_rules_out_no_family():
    result = simlang.fit(AWKWARD / "calls.csv", column="Talk time")
    fits = {fit.family: fit for fit in result.fits}
    assert (result.n, result.summary.mean) == (6, 120)
    assert fits["lognormal"].parameters["mu"] == approx(np.log([120, 90, 270, 60, 180]).mean())
    assert fits["gamma"].expression.startswith("0.0 if bernoulli(0.1667) else gamma(")
    assert any("1 of the 6 values is zero" in text for text in result.warnings)


def test_zeros_from_rounding_stay_in_the_sample(rng):
    x = np.round(rng.exponential(2, 1000), 1)
    result = simlang.fit(x, family=["exponential", "gamma"], bootstrap=99)
    assert all("bernoulli" not in fit.expression for fit in result.fits)
    assert any("rounded down" in text for text in result.warnings)


def test_a_family_that_cannot_be_fitted_is_named_with_its_reason(rng):
    assert "0 or less" in simlang.fit(rng.normal(size=20), bootstrap=99).skipped["gamma"]
    with pytest.raises(simlang.SimlangError, match="gamma: values of 0 or less"):
        simlang.fit([-1, 2, 3.5], family="gamma")


def test_a_fit_with_the_wrong_mean_gives_way_to_a_close_one():
    result = simlang.fit([120.0, 90.5, 270, 60, 179.5], family=["uniform", "gamma"])
    assert result.fits[0].family == "uniform"
    assert result.expression.startswith("gamma(")
    assert "uniform has a mean of 165, not 144" in result.conclusion


def test_a_fit_with_an_infinite_mean_says_so():
    x = stats.invgamma.ppf((np.arange(50) + 0.5) / 50, 0.6)
    assert any("infinite mean" in text for text in simlang.fit(x, family="pearson5").warnings)


def test_a_fit_that_can_go_negative_says_so(rng):
    found = simlang.fit(np.abs(rng.normal(3, 1, 40)), family="normal").warnings
    assert any("truncated" in text for text in found)


def test_whole_numbers_are_counts_or_measurements_and_never_both(rng):
    small, large = rng.poisson(3, 50), np.round(rng.gamma(4, 15, 50))
    assert [simlang.fit(x, bootstrap=99).kind for x in (small, large)] == ["counts", "continuous"]
    assert simlang.fit(large, kind="counts").fits[0].family.startswith("negative_binomial")
    with pytest.raises(UsageError, match="cannot be ranked"):
        simlang.fit(small, family=["poisson", "gamma"])
    with pytest.raises(simlang.SimlangError, match=r"1\.5 is not a count"):
        simlang.fit([1, 1.5], family="poisson")


def test_the_summary():
    x = [2, 4, 4, 5, 7, 9, 10, 15, 25]
    found = simlang.fit(x, family="empirical").summary
    assert (found.n, found.min, found.max, found.mean, found.median) == (9, 2, 25, 9, 7)
    assert [found.variance, found.cv, found.lexis] == approx([51.5, 51.5**0.5 / 9, 51.5 / 9])
    assert found.skewness == approx(stats.skew(x, bias=False))
    rows = [(row.low, row.high, row.midpoint) for row in found.quantiles]
    assert rows == [(7, 7, 7), (4, 10, 7), (4, 15, 9.5), (2, 25, 13.5)]


def test_each_caution_is_given_where_it_applies(rng):
    noise = rng.exponential(1, 400)
    assert "not independent" in cautions(np.convolve(noise, [1, 1, 1], "valid"))
    assert "trend is upward" in cautions(noise * np.linspace(1, 4, 400))
    assert "level drifts" in cautions(noise + np.sin(np.linspace(0, np.pi, 400)))
    assert "sorted" in cautions(np.sort(noise))
    assert "heavy ties" in cautions(np.where(noise < 0.3, 0.25, noise))
    assert "outlier, where the median is" in cautions([*noise, 150])
    assert "2 of 402" in cautions([None, *noise, math.nan])


def test_sound_data_seldom_draw_a_caution(rng):
    assert sum(bool(cautions(rng.exponential(1, 100))) for _ in range(100)) <= 10


def test_pooling_by_hand():
    found = simlang.fit([1.5, 2, 3, 4, 5, 6], group=list("aaabbb"), family="normal")
    assert found.pooling.statistic == approx(12 / 42 * (36 / 3 + 225 / 3) - 21)
    assert not found.pooling.may_pool
    assert any("should not be pooled" in text for text in found.warnings)
    assert simlang.fit([1.5, 2, 3, 4], group=[1, 2, 2, 1], family="normal").pooling.may_pool


def test_with_no_data():
    assert (
        simlang.fit(low=1, mode=2, high=6).expression == "triangular(low=1.0, mode=2.0, high=6.0)"
    )
    a, b, low, high = simlang.fit(low=1, mode=2, high=6, mean=2.5).fits[0].parameters.values()
    assert low + (high - low) * np.array([a / (a + b), (a - 1) / (a + b - 2)]) == approx([2.5, 2])
    for mean in (2, 1.5, 3.5, 4):
        with pytest.raises(UsageError, match="pert"):
            simlang.fit(low=1, mode=2, high=6, mean=mean)


def test_a_series_of_durations_gives_its_name_and_unit():
    series = pd.Series(pd.to_timedelta([30, 90, None, 150], unit="s"), name="Talk time")
    result = simlang.fit(series, family="exponential", unit="minutes")
    assert result.line == "random talk_time = exponential(mean=1.5)"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "no values"),
        ([3, 3, 3], {}, "all 3 values are equal"),
        (["1", "2"], {}, "not a sequence of numbers"),
        ([[1, 2], [3, 4]], {}, "not a sequence of numbers"),
        ([1, math.inf], {}, "finite"),
        ([1e200, 1], {}, "too extreme"),
        (7, {}, "not a sequence of numbers"),
        ([1, 2], {"column": "a"}, "is for a file"),
        ([1, 2], {"familly": "gamma"}, "did you mean `family`"),
        ([1, 2], {"family": "gama"}, "did you mean `gamma`"),
        ([1, 2], {"group": "a"}, "one label for each value"),
        ([1, 2], {"period": 5}, "`arrivals=True`"),
        ([1, 2], {"low": 0}, "both"),
        ([1, 2], {"low": 0, "high": 1.5}, "beyond the given ends"),
        ([1, 2], {"seed": -1}, "whole number"),
        (None, {"low": 3, "mode": 2, "high": 4}, "do not make a distribution"),
    ],
)
def test_wrong_arguments(data, options, message):
    with pytest.raises(simlang.SimlangError, match=message):
        simlang.fit(data, **options)
