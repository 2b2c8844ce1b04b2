"""Public data sets against their published fits.

They are not part of the project. Put them in the folder that SIMLANG_PUBLIC_DATA names:
groundbeef and toxocara from R's fitdistrplus, horsekicks from vcd, and tylers_grill from simEd.
"""

from pytest import approx
from support import public_data

import simlang


def public(name, **options):
    result = simlang.fit(public_data(name), **options)
    return result, {fit.family: fit for fit in result.fits}


def test_ground_beef():
    result, fits = public("groundbeef.csv")
    published = {
        "gamma": [4.009559, 1 / 0.054439, -1253.625, 0.12815, 3.5673],
        "weibull": [2.185885, 83.347679, -1255.225, 0.13966, 3.5736],
        "lognormal": [4.169370, 0.536610, -1261.319, 0.14931, 4.5437],
    }
    for name, figures in published.items():
        fit = fits[name]
        found = [*fit.parameters.values(), fit.loglik, fit.ks.statistic, fit.ad.statistic]
        assert found == approx(figures, rel=1e-3)
    assert result.expression.startswith("empirical(data(")
    assert any("heavy ties" in text for text in result.warnings)


def test_toxocara():
    result, fits = public("toxocara.csv")
    best = result.fits[0]
    k, p = best.parameters.values()
    assert best.family == "negative_binomial_failures"
    assert [k, k * (1 - p) / p] == approx([0.3971, 8.680], rel=1e-3)
    assert [best.loglik, fits["poisson"].loglik] == approx([-159.3441, -507.5334], abs=1e-4)


def test_horse_kicks():
    result, _ = public("horsekicks.csv")
    assert (result.n, result.expression) == (200, "poisson(mean=0.61)")


def test_service_at_the_grill():
    _, fits = public("tylers_grill_service.csv")
    assert fits["gamma"].parameters == approx({"shape": 3.981964, "scale": 14.994884}, rel=1e-6)
    assert fits["gamma"].expression == "gamma(shape=3.98, scale=15.0)"


def test_arrivals_at_the_grill():
    result, _ = public("tylers_grill_arrivals.csv", arrivals=True)
    found = result.arrivals
    assert found.counts == [50, 143, 129, 134, 249, 228, 116, 95, 72, 35, 64, 63, 34, 22]
    assert found.ties == 93
    assert found.batches
    assert found.constant_rate.p < 0.001
    assert result.expression.startswith("poisson_gap(")
