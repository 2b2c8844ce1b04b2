"""Right-censored values, against SciPy and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

import simlang

AWKWARD = ROOT / "tests" / "datafiles" / "awkward"
HOURS, ENDED = [3.5, 9, 1, 7.5, 4, 12.5], [1, 0, 1, 1, 0, 1]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def cut(lives, limits):
    return np.minimum(lives, limits), lives > limits


def fitted(values, family, **options):
    return simlang.fit(values, family=family, bootstrap=99, **options)


def kaplan_meier(values, censored):
    return stats.ecdf(stats.CensoredData.right_censored(values, censored))


def with_flags(folder, name, flags):
    path = folder / "lives.csv"
    rows = (f"{hours},{flag}" for hours, flag in zip(HOURS, flags, strict=True))
    path.write_text("\n".join([f"hours,{name}", *rows]))
    return path


def test_a_weibull_with_its_page(cli, tmp_path):
    arguments = ["fit", AWKWARD / "censored.csv", "--column", "hours", "--family", "weibull"]
    assert "--censored censored" in cli(*arguments).err
    finished = cli(*arguments, "--censored", "censored", "--report", tmp_path / "a.html")
    assert finished.out.endswith("random hours = weibull(shape=1.72, scale=956.0)\n")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Kaplan-Meier curve of the data" in page
    assert "Histogram" not in page
    [fit] = fitted(AWKWARD / "censored.csv", "weibull", censored="censored").fits
    assert fit.parameters == approx({"shape": 1.7199, "scale": 956.42}, rel=5e-5)


@pytest.mark.parametrize(
    ("family", "law", "fixed"),
    [
        ("gamma", stats.gamma(0.4, scale=3), {"floc": 0}),
        ("gamma", stats.gamma(900, scale=1e-3), {"floc": 0}),
        ("weibull", stats.weibull_min(7, scale=1e4), {"floc": 0}),
        ("lognormal", stats.lognorm(2, scale=5), {"floc": 0}),
        ("loglogistic", stats.fisk(2, scale=0.01), {"floc": 0}),
        ("pearson5", stats.invgamma(3, scale=5), {"floc": 0}),
        ("pearson6", stats.betaprime(3, 2, scale=5), {"floc": 0}),
        ("chi_square", stats.chi2(3), {"floc": 0, "fscale": 1}),
        ("normal", stats.norm(-50, 4), {}),
        ("johnson_su", stats.johnsonsu(-1, 1, 3, 2), {}),
        ("beta", stats.beta(3, 4, 10, 5), {"floc": 10, "fscale": 5}),
        ("johnson_sb", stats.johnsonsb(0.5, 1, 10, 5), {"floc": 10, "fscale": 5}),
        ("triangular", stats.triang(0.3, 10, 5), {"floc": 10, "fscale": 5}),
    ],
)
def test_the_likelihood_reaches_scipys_maximum(family, law, fixed, rng):
    x, censored = cut(law.rvs(100, random_state=rng), law.ppf(rng.random(100) ** 0.5))
    data = stats.CensoredData.right_censored(x, censored)
    start = {} if "fscale" in fixed else {"scale": law.kwds.get("scale", law.std())}
    best = law.dist(*law.dist.fit(data, *law.args[: law.dist.numargs], **start, **fixed))
    theirs = best.logpdf(x[~censored]).sum() + best.logsf(x[censored]).sum()
    ends = {"low": 10, "high": 15} if fixed.get("floc") else {}
    assert (
        theirs - 2e-3 < fitted(x, family, censored=censored, **ends).fits[0].loglik < theirs + 0.5
    )


def test_an_erlang_has_the_best_whole_k(rng):
    x, censored = cut(rng.gamma(2.5, 1, 100), 3)
    data, logliks = stats.CensoredData.right_censored(x, censored), []
    for k in range(1, 6):
        law = stats.gamma(*stats.gamma.fit(data, fa=k, floc=0))
        logliks.append(law.logpdf(x[~censored]).sum() + law.logsf(x[censored]).sum())
    [fit] = fitted(x, "erlang", censored=censored).fits
    assert (fit.parameters["k"], fit.loglik) == (1 + np.argmax(logliks), approx(max(logliks)))


@pytest.mark.parametrize(
    ("option", "given", "no", "yes"),
    [
        ("observed", "flag", "0", "1.0"),
        ("observed", "flag", "No", "YES"),
        ("censored", "flag", "TRUE", "false"),
        ("censored", "flag=Running", "running", "failed"),
        ("censored", "flag=x", "x", ""),
        ("observed", "flag=2", "1", "2"),
    ],
)
def test_an_exponential_mean_is_total_time_over_failures(option, given, no, yes, tmp_path):
    path = with_flags(tmp_path, "flag", [yes if ended else no for ended in ENDED])
    result = fitted(path, "exponential", **{option: given})
    assert (result.censored, result.fits[0].parameters["mean"]) == (2, approx(37.5 / 4))


def test_rows_that_are_selected_counted_or_blank(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("k,t,many,cut\na,2,3,0\nb,50,1,?\na,,1,\na,5,2,1\na,4,1,0\n")
    result = fitted(path, "exponential", where="k=a", frequency="many", censored="cut")
    assert (result.n, result.fits[0].parameters["mean"]) == (6, approx(20 / 4))


def test_zeros():
    result = fitted([0, 0, 0, 20.5, 30, 41, 55], "gamma", censored=[1, 0, 0, 0, 0, 1, 0])
    assert result.expression.startswith("0.0 if bernoulli(0.3333) else gamma(")
    rest = fitted([20.5, 30, 41, 55], "gamma", censored=[0, 0, 1, 0])
    assert result.fits[0].parameters == rest.fits[0].parameters


def test_with_none_censored_the_fit_is_the_usual_one():
    result = fitted(HOURS, "gamma", censored=[False] * 6)
    assert result.fits == fitted(HOURS, "gamma").fits
    assert any("no value is censored" in text for text in result.warnings)


def test_the_summary_and_the_test_of_pooling_allow_for_censoring(rng):
    x, censored = cut(np.ceil(rng.exponential([9] * 50 + [15] * 50)), rng.integers(1, 25, 100))
    result = fitted(x, "empirical", censored=censored, group=["a"] * 50 + ["b"] * 50)
    curve = kaplan_meier(x, censored).cdf
    assert result.summary.median == curve.quantiles[curve.probabilities >= 0.5][0]
    assert np.isnan([result.summary.mean, result.summary.sd]).all()
    halves = (stats.CensoredData.right_censored(x[s], censored[s]) for s in np.s_[:50, 50:])
    # SciPy's variance is the same hypergeometric one.
    assert result.pooling.p == approx(stats.logrank(*halves).pvalue)
    assert "log-rank" in str(result)


def test_when_nothing_fits_the_line_follows_the_kaplan_meier_curve(rng):
    x, censored = cut(rng.gamma(rng.choice([4, 60], 200)), rng.uniform(30, 65, 200))
    result = fitted(x, "weibull", censored=censored)
    assert result.fits[0].rejected
    assert any("exponential tail" in text for text in result.warnings)
    model = simlang.parse(f"{result.line}\noutput y = x()")
    drawn, points = model.run(3000, engine="python", jobs=1)["y"].values, [3, 30, 55, x.max()]
    expected = kaplan_meier(x, censored).sf.evaluate(points)
    assert [(drawn > point).mean() for point in points] == approx(expected, abs=0.03)


def test_a_test_that_stops_early_is_extrapolated(rng):
    x, censored = cut(100 * rng.weibull(2, 200), 60)
    result = fitted(x, "weibull", censored=censored)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(x, censored), floc=0)
    assert result.fits[0].parameters == approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert any("extrapolated beyond the largest value, 60" in text for text in result.warnings)


def test_the_tests_keep_their_size_and_have_power(rng):
    def p_values(shape, samples):
        cuts = (cut(rng.weibull(shape, 60), rng.uniform(0, 3, 60)) for _ in range(samples))
        fits = [fitted(x, "exponential", censored=flags).fits[0] for x, flags in cuts]
        return np.array([[fit.ks.p, fit.ad.p] for fit in fits])

    true = p_values(1, 60)
    assert true.mean(axis=0) == approx(0.5, abs=0.125)
    assert ((true <= 0.05).sum(axis=0) <= 9).all()  # Binomial: 99.9%.
    assert ((p_values(2, 10) <= 0.05).sum(axis=0) >= 9).all()


def test_rounded_values_that_are_cut_at_one_time_are_not_rejected_for_it(rng):
    cuts = (cut(rng.exponential(10, 1000), 8) for _ in range(8))
    fits = [fitted(np.round(x), "exponential", censored=flags).fits[0] for x, flags in cuts]
    assert sum(fit.rejected for fit in fits) <= 2


@pytest.mark.parametrize(
    ("name", "flags", "advice"),
    [
        ("Event", ENDED, 'observed="Event"'),
        ("is_censored", ["no", "yes"] * 3, 'censored="is_censored"'),
        ("state", ["failed", "Running"] * 3, 'censored="state=Running"'),
        ("weekend", ENDED, None),
    ],
)
def test_flags_that_are_not_named_draw_a_warning(name, flags, advice, tmp_path):
    result = fitted(with_flags(tmp_path, name, flags), "gamma", column="hours")
    found = [text for text in result.warnings if "may mark censored" in text]
    assert [advice in text for text in found] == [True] * bool(advice)


@pytest.mark.parametrize(
    ("flags", "options", "message"),
    [
        ([1, 0, 2, 0, 0, 1], {"censored": "flag"}, "`2` does not say yes or no"),
        ([1, 0, "", 0, 0, 1], {"censored": "flag"}, "a blank does not say"),
        (ENDED, {"censored": "flag=open"}, "never holds `open`"),
        (ENDED, {"censored": "flag", "column": "flag"}, "both the values and the flags"),
        (ENDED, {"censored": ENDED}, "names a column"),
        ([1] * 6, {"censored": "flag"}, "all 6 values are censored"),
        (ENDED, {"censored": "flag", "observed": "flag"}, "opposite ways"),
        (ENDED, {"censored": "flag", "shift": True}, "cannot be combined"),
        (ENDED, {"censored": "flag", "arrivals": True}, "cannot be combined"),
        (ENDED, {"censored": "flag", "family": "poisson"}, "as counts"),
        (ENDED, {"censored": "flag", "family": "two_moment"}, "no mean and variance"),
        (ENDED, {"censored": "flag", "family": "triangular"}, "ends must be given"),
    ],
)
def test_wrong_flags_in_a_file(flags, options, message, tmp_path):
    with pytest.raises(simlang.SimlangError, match=message):
        simlang.fit(with_flags(tmp_path, "flag", flags), **options)


@pytest.mark.parametrize(
    ("flags", "message"), [([1, 0], "one flag for each"), ([1, None, 0, 0, 0, 0], "flag 2 of")]
)
def test_wrong_flags_in_a_sequence(flags, message):
    with pytest.raises(simlang.SimlangError, match=message):
        simlang.fit(HOURS, observed=flags)
