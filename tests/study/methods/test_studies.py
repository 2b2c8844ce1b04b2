"""`compare`, `select` and `sweep` on models."""

import csv
import io
import json
import shlex

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import ENGINES, SPECS

import simlang
from simlang.engines.native.engine import NativeEngine

TEXT = """
param shift = 0.0
param weights = [1.0, 2.0]
random noise = normal(mean=0, sd=1)
output cost = shift + sum(weights) - 3 + noise()
output other = 1
scenario high:
    shift = 2.0
"""
QUICK = ("--engine", "interpreter", "--metric", "cost")


@pytest.fixture(scope="module")
def atms():
    return simlang.load(SPECS / "queues/atms.sim")


@pytest.fixture(scope="module")
def inventory():
    return simlang.load(SPECS / "production/inventory.sim")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "m.sim").write_text(TEXT)
    return tmp_path / "m.sim"


def document(done):
    assert done.status == 0, done.err
    return json.loads(done.out, parse_constant=pytest.fail)


def test_the_two_atms_on_common_random_numbers(atms):
    found = simlang.compare(atms, metric="delay", replications=500, confidence=0.999)
    zippy, klunky = (atms.run(500, scenario=s)["delay"].values for s in ("zippy", "klunky"))
    [gap] = found.differences
    assert (gap.system, gap.against) == ("klunky", "zippy")
    assert (gap.low, gap.high) == approx(stats.ttest_rel(klunky, zippy).confidence_interval(0.999))
    assert gap.low < 3.700020 - 4.134185 < gap.high < 0
    assert np.corrcoef(zippy, klunky)[0, 1] > 0.9


def test_methods_that_need_independence_get_it(atms):
    studies = [simlang.compare(atms, replications=500, independent=True)]
    studies += [simlang.select(atms, delta=0.2, method=m) for m in ("rinott", "dudewicz-dalal")]
    for found in studies:
        assert abs(np.corrcoef([x[:300] for x in found.values.values()])[0, 1]) < 0.2
    assert len(set(studies[0].values["zippy"]) & set(atms.run(500)["delay"].values)) == 0


def test_the_best_inventory_policy(inventory):
    found = simlang.compare(inventory, "total", method="best", replications=40, confidence=0.999)
    assert "`s20_S60` has the lowest" in found.conclusion
    assert found.differences[1].low < 118.9430 - 121.3456
    sure = {"metric": "total", "delta": 2, "probability": 0.999}
    assert simlang.select(inventory, **sure).selected == ["s20_S60"]
    assert simlang.select(inventory, top=2, **sure).selected == ["s20_S60", "s20_S80"]
    assert "s20_S60" in simlang.select(inventory, subset=3, **sure).selected
    assert simlang.select(inventory, maximize=True, **sure).selected[0].startswith("s60")


def test_a_steady_state_comparison_uses_the_warm_up():
    model, shared = simlang.load(SPECS / "mm1.sim"), {"params": {"customers": 50}}
    options = {"vary": {"mean_service": [0.5, 0.8]}, "replications": 2000, "confidence": 0.999}
    [cold] = simlang.compare(model, "delay", **options, **shared).differences
    [warm] = simlang.compare(model, "delay", warmup=400, **options, **shared).differences
    assert cold.high < warm.low < 3.2 - 0.5 < warm.high


def test_engines_and_workers_change_nothing():
    model = simlang.parse(TEXT)
    ways = [{"engine": engine, "jobs": 1} for engine in ENGINES] + [{"jobs": 3}]
    for study, options in (
        (simlang.compare, {"independent": True}),
        (simlang.select, {"delta": 0.5, "method": "rinott"}),
        (simlang.sweep, {"vary": {"shift": [1, 2]}}),
    ):
        first, *others = (
            study(model, metric="cost", **options, **way).to_dict(True) for way in ways
        )
        assert others == [first] * 3


def test_a_sweep_equals_separate_runs_and_compiles_once(monkeypatch):
    made, original = [], NativeEngine.__init__
    monkeypatch.setattr(NativeEngine, "__init__", lambda *a, **k: made.append(original(*a, **k)))
    model = simlang.load(SPECS / "production/inventory.sim")
    found = simlang.sweep(model, {"s": np.array([20, 40]), "S": "60:100:20"}, replications=5)
    assert len(made) == 1
    table = found.to_pandas()
    assert list(table.columns) == ["s", "S", "metric", "mean", "sd", "low", "high", "n"]
    assert len(table) == 2 * 3 * 5
    for row in table.itertuples():
        expected = model.run(5, params={"s": row.s, "S": row.S})[row.metric]
        assert (row.mean, row.low, row.high) == approx((expected.mean, expected.low, expected.high))
    assert "changes over the grid" in found.conclusion


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("shift=0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("shift=3:1:-1,10", [3, 2, 1, 10]),
        ("shift=1:3", [1, 2, 3]),
        ("shift=0:25:10", [0, 10, 20]),
        ("weights=[1, 2],[3]", [[1, 2], [3]]),
        ("noise=uniform(0, 1),normal(mean=1, sd=2)", ["uniform(0, 1)", "normal(mean=1, sd=2)"]),
    ],
)
def test_the_values_of_vary(cli, path, text, values):
    points = document(cli("sweep", path, "--vary", text, "--json", *QUICK))["points"]
    assert [point["params"][text.split("=")[0]] for point in points] == values
    assert len({point["metrics"]["cost"]["mean"] for point in points[1:]}) == len(values) - 1


def test_which_systems_a_command_takes(cli, path):
    def names(*words):
        return list(document(cli("compare", *words, "--json", *QUICK))["systems"])

    (path.parent / "n.sim").write_text(TEXT + "scenario low:\n    shift = -1.0")
    other = path.parent / "n.sim"
    assert names(path) == ["base", "high"]
    assert names(other) == ["high", "low"]
    assert names(other, "--scenario", "low", "--scenario", "base") == ["low", "base"]
    assert names(path, other) == ["m", "n"]
    assert names(path, "--vary", "shift=1,2") == ["shift=1", "shift=2"]
    assert names(path, other, "--vary", "shift=1,2")[1:3] == ["m shift=2", "n shift=1"]


def test_the_promised_json_and_csv(cli, path):
    rows = path.with_suffix(".csv")
    found = document(cli("compare", path, "-n", 4, "--json", "--csv", rows, *QUICK))
    assert (found["metric"], found["method"], found["confidence"]) == ("cost", "baseline", 0.95)
    assert found["systems"]["high"].keys() >= {"mean", "low", "high", "n"}
    two = approx(2)
    expected = {"system": "high", "against": "base", "mean": two, "low": two, "high": two}
    assert found["differences"] == [expected | {"significant": True}]
    costs = [float(r["cost"]) for r in csv.DictReader(rows.open()) if r["system"] == "high"]
    assert (len(costs), np.mean(costs)) == (4, approx(found["systems"]["high"]["mean"]))

    found = document(cli("select", path, "--delta", 1, "--maximize", "--json", *QUICK))
    assert (found["metric"], found["method"], found["selected"]) == ("cost", "kn", ["high"])
    assert found["replications"] == {"base": 20, "high": 20}

    done = cli("sweep", path, "--vary", "shift=-1,-pi*2", "-n", 2, "--csv", "-", *QUICK)
    table = [row[:2] for row in csv.reader(io.StringIO(done.out))]
    assert table == [
        ["shift", "replication"],
        ["-1", "1"],
        ["-1", "2"],
        ["'-pi*2", "1"],
        ["'-pi*2", "2"],
    ]


def test_bools_that_never_varied_are_not_taken_for_certain():
    model = simlang.parse("param p = 0.0\noutput hit = uniform() < p")
    options = {"vary": {"p": [0, 1e-9, 1]}, "engine": "interpreter"}
    few = simlang.compare(model, replications=3, **options)
    assert few.differences[0].high == approx(stats.binomtest(0, 3).proportion_ci(0.975).high)
    assert not few.differences[1].significant
    assert simlang.compare(model, replications=few.needed, **options).differences[1].significant


def test_selection_stops_at_its_limit(cli, path):
    words = ["--delta", 0.001, "--method", "rinott", "--max-replications", 100]
    done = cli("select", path, *words, *QUICK)
    assert done.status == 0
    assert "Nothing may be selected yet" in done.out


def test_a_fault_in_an_independent_system_can_be_replayed(cli, path):
    path.write_text(TEXT + 'start:\n    assert shift == 0 or uniform() < 0.9, "unlucky"')
    failed = cli("compare", path, "--independent", "-n", 200, *QUICK)
    assert failed.status == 1
    assert cli(*shlex.split(failed.err.split("replay: simlang")[1])).err == failed.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compare", "choose `cost` or `other` with `--metric`"),
        ("compare --metric cots", "did you mean `cost`"),
        ("compare --metric cost -n 1", "at least 2 replications"),
        ("compare --metric cost --confidence 2", "confidence level"),
        ("compare --scenario high", "two systems or more"),
        ("compare --scenario high --scenario high", "given twice"),
        ("compare --scenario hihg --scenario base", "did you mean `high`"),
        ("select --metric cost", "--delta"),
        ("select --metric cost --delta 1 --max-replications 5", "first stage"),
        ("sweep", "something to vary"),
        ("sweep --vary shfit=1,2", "did you mean `shift`"),
        ("sweep --vary weights=[1],2", "in the system `weights=2`"),
        ("sweep --vary shift", "NAME=VALUE"),
        ("sweep --vary shift=", "cannot read"),
        ("sweep --vary shift=1:5:0", "cannot read"),
        ("sweep --vary shift=1:inf", "cannot read"),
        ("sweep --vary shift=5:1", "is empty"),
        ("sweep --vary shift=1:1e99", "coarser grid"),
        ("sweep --vary shift=1 --vary shift=2", "given twice"),
        ("sweep --vary shift=1,2 --set shift=3", "both set and varied"),
        ("warmup --metric cost --window -1", "at least 0"),
    ],
)
def test_misuse_is_explained(cli, path, words, message):
    command, *options = words.split()
    done = cli(command, path, *options, "--engine", "interpreter")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
