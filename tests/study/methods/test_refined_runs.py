"""`run` to a precision, in antithetic pairs and with controls."""

import json
import math
import shlex

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import ENGINES, bits

import simlang
from simlang import analysis

TEXT = """
state u = uniform()
output draw = u
output grown = exp(u)
output bowl = (u - 0.5) ** 2
output centred = u - 0.5
output skewed = -log(u)
output small = u < 0.2
output rare = 1 if u < 0.004 else 0
output fixed = 3
output partly = u / (u > 0.3)
output never = u / (u > 2)
"""


@pytest.fixture(scope="module")
def model():
    return simlang.parse(TEXT)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "m.sim").write_text(TEXT)
    return tmp_path / "m.sim"


@pytest.mark.parametrize(("precision", "first"), [(0.05, None), ("2%", None), (0.3, 4), ("9%", 10)])
def test_precision_stops_at_the_first_count_that_is_enough(model, precision, first):
    values = model.run(2000)["grown"].values

    def is_enough(n):
        share = isinstance(precision, str) and float(precision[:-1]) / 100
        target = share / (1 + share) * values[:n].mean() if share else precision
        return stats.t.ppf(0.975, n - 1) * values[:n].std(ddof=1) / n**0.5 <= target

    found = model.run(first, metric="grown", precision=precision)
    assert found.replications == next(filter(is_enough, range(first or 30, 2000)))
    assert list(found["grown"].values) == list(values[: found.replications])
    assert f"that took {found.replications} replications" in found.conclusion


def test_precision_is_the_same_for_any_workers_and_engine(model):
    ways = [{"jobs": 1}, {"jobs": 3}, *({"engine": engine} for engine in ENGINES[1:])]
    first, *others = (model.run(metric="grown", precision="3%", **way) for way in ways)
    assert all(bits(other) == bits(first) and str(other) == str(first) for other in others)


def test_every_named_metric_gets_precise_and_a_bool_by_its_exact_interval(model):
    found = model.run(metric=["draw", "small"], precision=0.04)
    hits, n = int(found["small"].values.sum()), found.replications
    low, high = stats.binomtest(hits, n).proportion_ci()
    assert (found["small"].low, found["small"].high) == approx((low, high))
    assert 0.039 < (high - low) / 2 <= 0.04
    assert found["draw"].high - found["draw"].mean < 0.04


def test_agreement_is_not_taken_for_precision_too_soon(model):
    assert model.run(metric="rare", precision=0.01)["rare"].sd > 0
    fixed = model.run(metric="fixed", precision="1%")
    assert fixed.replications == 1000
    assert "never varied" in fixed.conclusion


def test_the_cap_says_how_many_would_do(model):
    with pytest.warns(simlang.SimlangWarning, match="not known to within 0.001 after 500"):
        found = model.run(metric="draw", precision=0.001, max_replications=500)
    document = found.to_dict()["precision"]
    assert (found.replications, document["reached"]) == (500, False)
    assert document["needed"] == approx(1.96**2 / 12 / 0.001**2, rel=0.15)


@pytest.mark.parametrize(("metric", "words"), [("centred", "is near 0"), ("never", "hardly ever")])
def test_a_hopeless_precision_is_given_up_early(model, metric, words):
    found = model.run(metric=metric, precision="5%")
    assert words in found.conclusion
    assert found.replications < 100_000


@pytest.mark.parametrize("engine", ENGINES)
def test_antithetic_replications_mirror_their_partners(model, engine):
    found = model.run(19, antithetic=True, engine=engine)
    draws = found["draw"].values
    assert list(draws[::2]) == list(model.run(20)["draw"].values[::2]) == list(1 - draws[1::2])
    means = np.exp(draws).reshape(10, 2).mean(axis=1)
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (found["grown"].low, found["grown"].high, found["grown"].n) == approx((*expected, 10))
    assert model.run(replication=4, antithetic=True, engine=engine)["draw"].mean == draws[3]


def test_the_saving_is_measured_and_a_loss_admitted(model):
    found = model.run(4000, antithetic=True, metric="bowl")
    assert found["grown"].variance_saved == approx(0.9677, abs=0.003)
    assert found["small"].variance_saved == approx(0.25, abs=0.03)
    assert found["bowl"].variance_saved == approx(-1, abs=0.01)
    assert "Nothing was saved on `bowl`" in found.conclusion
    assert found["partly"].mean == approx(np.nanmean(found["partly"].values))


def test_a_control_adjusts_the_other_metrics(model):
    found, plain = model.run(200, control={"draw": 0.5}), model.run(200)
    line = stats.linregress(plain["draw"].values - 0.5, plain["grown"].values)
    expected = stats.t.interval(0.95, 198, line.intercept, line.intercept_stderr)
    assert (found["grown"].low, found["grown"].high) == approx(expected)
    assert found["grown"].variance_saved == approx(0.9837, abs=0.005)
    for name in ("draw", "partly"):
        assert (found[name].low, found[name].high) == approx((plain[name].low, plain[name].high))
    assert any("not controlled" in warning.message for warning in found.warnings)


def test_the_refinements_combine(model):
    options = {"metric": "grown", "precision": 1e-5, "antithetic": True}
    found = model.run(control={"bowl": 1 / 12}, **options)
    assert found["grown"].high - found["grown"].mean <= 1e-5
    assert found["grown"].mean == approx(math.e - 1, abs=3e-5)
    assert found.replications < 10_000


def test_a_plain_run_warns_of_skew_as_arrays_do(model):
    for count in (10, 40, 6000):
        found = model.run(count)
        warned = " ".join(w.message for w in found.warnings if "look skewed" in w.message)
        for name in ("skewed", "centred", "rare", "grown"):
            assert (f"`{name}`" in warned) == bool(
                analysis.mean_interval(found[name].values).warnings
            )
    assert "look skewed" in model.run(12).warnings[0].message
    assert "near normal" in model.run(12).conclusion


def test_the_command_prints_what_python_returns(cli, model, path):
    words = ["--metric", "grown", "--precision", "0.2%", "--antithetic", "--control", "bowl=1/12"]
    done = cli("run", path, *words, "--values")
    found = model.run(metric="grown", precision="0.2%", antithetic=True, control={"bowl": 1 / 12})
    assert json.loads(done.out) == found.to_dict(values=True) | {"model": "m"}
    assert "variance saved" in cli("run", path, *words).out


def test_a_fault_in_a_mirrored_replication_can_be_replayed(cli, tmp_path):
    path = tmp_path / "m.sim"
    path.write_text('state u = uniform()\noutput x = u\nstart:\n    assert u < 0.7, "too high"')
    runs = (
        cli("run", path, "--antithetic", "-n", 2, "--seed", s, "--engine", "interpreter")
        for s in range(9)
    )
    [failed, *_] = [done for done in runs if "replication 2" in done.err]
    assert cli(*shlex.split(failed.err.split("replay: simlang")[1])).err == failed.err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--precision five", 2, "such as 5%"),
        ("--precision -1", 2, "above 0"),
        ("--precision 100%", 2, "below 100%"),
        ("--precision 1 --metric grwn", 2, "did you mean `grown`"),
        ("--precision 1 -n 50 --max-replications 20", 2, "above its limit"),
        ("--max-replications 20", 2, "only limits"),
        ("--precision 1 --replication 3", 2, "single run"),
        ("--batches 5 --antithetic", 2, "single run"),
        ("--batches 5 -n 5", 2, "single run"),
        ("--batches 1", 2, "at least 2"),
        ("--batches 5", 1, "no stretch of time"),
        ("--series 0", 2, "at least 1"),
        ("--control draw", 2, "NAME=VALUE"),
        ("--control draw=half", 2, "true mean"),
        ("--control draw=nan", 2, "finite"),
        ("--control draw=0.5 -n 2", 2, "too few"),
        ("--control never=1", 1, "undefined in replication 1"),
    ],
)
def test_misuse_is_explained(cli, path, words, status, message):
    done = cli("run", path, *words.split(), "--engine", "interpreter")
    assert (done.status, done.out) == (status, "")
    assert message in done.err
