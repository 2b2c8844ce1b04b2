"""The recommended line can be pasted into a `hold`, if the data could."""

import keyword

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

import simlang
from simlang.fitting.expressions import source_name
from simlang.views.fit.tables import other_lines

AWKWARD = ROOT / "tests" / "datafiles" / "awkward"


def mean_delay(line, cli, folder):
    """Of 2,000 holds in a model, which must also pass `check` in silence."""
    path = folder / "pasted.sim"
    path.write_text(f"""{line}
tally delays
start:
    schedule waiter
process waiter:
    for _ in range(2000):
        drawn = {line.split()[1]}()
        delays.record(drawn)
        hold(drawn)
""")
    checked = cli("check", path)
    assert (checked.status, checked.err) == (0, "")
    return simlang.load(path).run(1, engine="python", jobs=1)["delays"].mean


def test_a_johnson_fit_of_positive_data(cli, tmp_path):
    result = simlang.fit(AWKWARD / "negative_line.csv")
    assert result.expression.startswith("truncated(johnson_su(")
    assert mean_delay(result.line, cli, tmp_path) == approx(73.93, rel=0.05)


@pytest.mark.parametrize("zeros", [0, 20])
@pytest.mark.parametrize(
    "family",
    [
        *("normal", "johnson_su", "johnson_sb", "triangular", "pert", "beta", "uniform"),
        *("gamma", "weibull", "lognormal", "loglogistic", "pearson5"),
    ],
)
def test_fits_that_reach_below_zero(family, zeros, cli, tmp_path):
    x = stats.truncnorm(-2.4, np.inf, 2.4).ppf((np.arange(60) + 0.5) / 60)
    x = np.random.default_rng(0).permutation([*x, *[0] * zeros])
    shift = family in ("gamma", "weibull", "lognormal", "loglogistic", "pearson5") and not zeros
    result = simlang.fit(x, family=[family, "chi_square"], shift=shift, bootstrap=99)
    assert mean_delay(result.line, cli, tmp_path) == approx(x.mean(), rel=0.12)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: np.abs(rng.normal(3, 1.5, 25)),
        lambda rng: rng.normal(500, 1, 25),
        lambda rng: np.round(rng.triangular(0, 1, 9, 80), 1),
        lambda rng: rng.uniform(0, 5, 80) * (rng.random(80) < 0.7),
        lambda rng: rng.poisson(2, 50),
    ],
)
def test_the_line_and_its_alternatives(draw, cli, tmp_path):
    x = draw(np.random.default_rng(0))
    result = simlang.fit(x, bootstrap=99)
    for code in (result.expression, *result.alternatives.values()):
        assert mean_delay(f"random x = {code}", cli, tmp_path) == approx(x.mean(), rel=0.15)


def test_a_truncated_fit_tells_its_mean():
    result = simlang.fit([0.5, 1, 2.5, 0.25, 4, 1.5], family="normal")
    mean, sd = result.fits[0].parameters.values()
    expected = stats.truncnorm(-mean / sd, np.inf, mean, sd).mean()
    assert any(f"to {expected:.4g}" in text for text in result.warnings)


def test_data_that_are_negative_get_no_truncation():
    assert simlang.fit([-0.5, 1, 2.5, 0.25, 4], family="normal").expression.startswith("normal(")


def test_gaps_batches_and_guesses(cli, tmp_path):
    rng = np.random.default_rng(0)
    gaps = np.abs(rng.normal(3, 1, 200))
    regular = simlang.fit(np.cumsum(gaps), arrivals=True, family="normal")
    assert mean_delay(regular.line, cli, tmp_path) == approx(gaps.mean(), rel=0.05)
    stamps = np.repeat(np.sort(rng.uniform(0, 300, 100)), 2)
    batched = simlang.fit(stamps, arrivals=True, period=100, family="empirical")
    batch_gap, _ = dict(other_lines(batched))["As batches"]
    assert mean_delay(batch_gap, cli, tmp_path) == approx(3, rel=0.1)
    guess = simlang.fit(low=0, mode=0, high=6)
    assert mean_delay(guess.line, cli, tmp_path) == approx(2, rel=0.1)


def test_any_header_gives_a_name_that_a_model_accepts():
    words = "event process state param start stop output tally counter level resource enum record"
    words += " scenario replications warmup def random schedule after at every with request"
    words += " exponential truncated bernoulli uniform hold now time float len data trace None"
    odd = ["ended - began", "9", "2nd try", "größe", "時間", "a²", "½", "(s)", "_", "x\ny"]
    headers = {*words.split(), *keyword.kwlist, *odd}
    names = {source_name(header, "truncated(normal(mean=1, sd=1), low=0)") for header in headers}
    lines = [f"random {name} = truncated(normal(mean=1, sd=1), low=0)" for name in sorted(names)]
    holds = [f"    hold({name}())" for name in sorted(names)]
    model = "\n".join([*lines, "start:", "    schedule waiter", "process waiter:", *holds])
    assert simlang.parse(model)
    series = pd.Series([1.5, 4, 2], name="ended - began")
    assert simlang.fit(series, family="gamma").line.startswith("random ended_began = gamma(")
