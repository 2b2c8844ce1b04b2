"""A sample from a model, fitted and pasted back, gives the same distribution."""

import numpy as np
import pytest
from scipy import stats

import simlang
from simlang.fitting.families.catalogue import NAMES

SIZE = 4000
SHIFTED = ["weibull(shape=2.5, scale=5, location=10)", "20 + gamma(shape=3, rate=2)"]
SOURCES = [
    "exponential(rate=0.5)",
    "gamma(shape=0.7, scale=3)",
    "erlang(k=3, mean=6)",
    "weibull(shape=1.7, scale=5)",
    *SHIFTED,
    "lognormal(mean=10, sd=5)",
    "loglogistic(shape=4, scale=3)",
    "pearson5(shape=4, scale=8)",
    "pearson6(a=3, b=5, scale=2)",
    "chi_square(5)",
    "normal(mean=-10, sd=2)",
    "johnson_su(gamma=-0.8, delta=1.4, location=3, scale=2)",
    "johnson_sb(gamma=0.6, delta=0.9, low=2, high=7)",
    "uniform(2, 5)",
    "triangular(low=1, mode=2, high=6)",
    "pert(low=1, mode=2, high=6)",
    "beta(a=0.6, b=2)",
    "beta(a=2, b=4, low=10, high=30)",
    "two_moment(mean=3, cv=0.6)",
    "mixed_erlang(k=4, p=0.4, rate=2)",
    "hyperexponential(probs=[0.8, 0.2], means=[1, 4])",
    "coxian(rates=[3, 1], continue_probs=[0.6667])",
    "empirical([1, 2, 2.5, 9, 10])",
    "bernoulli(0.3)",
    "poisson(4)",
    "binomial(12, 0.7)",
    "geometric_failures(0.3)",
    "geometric_trials(0.3)",
    "negative_binomial_failures(2.5, 0.3)",
    "negative_binomial_trials(3, 0.4)",
    "discrete_uniform(-2, 7)",
    "two_moment_count(mean=5, cv=0.7)",
    "discrete([1, 2, 10], [3, 1, 2])",
]


def family_of(source):
    return source.partition("(")[0].split()[-1]


def samples(sources, size, seed):
    lines = [f"random s{i} = {code}\noutput x{i} = s{i}()" for i, code in enumerate(sources)]
    results = simlang.parse("\n".join(lines)).run(size, seed, engine="python", jobs=1)
    return [results[f"x{i}"].values for i in range(len(sources))]


@pytest.fixture(scope="module")
def trips():
    first = samples(SOURCES, SIZE, seed=1)
    fits = [
        simlang.fit(x, family=family_of(code), shift=code in SHIFTED, bootstrap=99)
        for code, x in zip(SOURCES, first, strict=True)
    ]
    pasted = samples([result.fits[0].expression for result in fits], SIZE, seed=2)
    return dict(zip(SOURCES, zip(first, pasted, strict=True), strict=True))


def test_every_family_makes_the_trip():
    assert set(map(family_of, SOURCES)) == set(NAMES)


@pytest.mark.parametrize("source", SOURCES)
def test_round_trip(trips, source):
    first, pasted = trips[source]
    # Two independent samples of one distribution pass each bound 9,999 times in 10,000.
    assert stats.ks_2samp(first, pasted, method="asymp").statistic < 2.23 * (2 / SIZE) ** 0.5
    assert abs(pasted.mean() - first.mean()) < 3.9 * first.std() * (2 / SIZE) ** 0.5


def test_zeros_and_a_data_file_make_the_trip(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "waits.csv"
    x = np.where(rng.random(1000) < 0.2, 0, rng.gamma(3, 2, 1000))
    path.write_text("\n".join(['"data ""raw"""', *map(str, x)]))
    result = simlang.fit(path, family="gamma", bootstrap=99)
    for pasted in samples([result.fits[0].expression, result.alternatives["empirical"]], SIZE, 1):
        assert stats.ks_2samp(x, pasted, method="asymp").pvalue > 1e-4
