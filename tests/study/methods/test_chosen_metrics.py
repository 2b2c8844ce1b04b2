"""`report` and `--metric`. The model is deterministic, so its values are worked by hand."""

import csv
import json
import re
import subprocess
import sys

import pytest

import simlang

# In ward i, two patients each stay i + 1 hours in the one bed, so the mean wait is (i + 1) / 2.
CLINIC = """
param wards = 3
enum Shift: early, late
resource ward[wards]
tally delay[Shift](bins=[0, 2])
output trips[i in 2, j in 2] = 10 * i + j
counter seen
start:
    for i in range(wards):
        schedule patient(i) at 0
        schedule patient(i) at 0
    delay[early].record(1)
    delay[late].record(3)
process patient(i: int):
    with ward[i]:
        hold(i + 1)
    seen += 1
"""
LABELS = [
    *("St George's", "Leeds, North", "a.b", "x]", "x].wait", "*", "$a$", "<b>", "[red]", "=1+1"),
    *("病棟 3", "A 1", "A1", 'the "old" wing', "a`b", "x.mean"),
]
QUICK = {"engine": "interpreter", "jobs": 1}


@pytest.fixture
def saved(tmp_path):
    def save(text, **tables):
        for name, column in tables.items():
            with open(tmp_path / f"{name}.csv", "w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([["name", "n"], *([label, 1] for label in column)])
        (tmp_path / "model.sim").write_text(text, encoding="utf-8")
        return tmp_path / "model.sim"

    return save


def table(text):
    """The cells of each row under the header of the first table."""
    return [re.split(r" {3,}", line) for line in str(text).split("\n\n")[1].splitlines()[1:]]


def names(text):
    return [row[0] for row in table(text)]


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        ("seen, ward[2].wait, delay[late].mean", "seen ward[2].wait delay[late]"),
        ("ward[*].wait", "ward[0].wait ward[1].wait ward[2].wait"),
        ("ward[1].wait, ward.wait", "ward[1].wait ward[0].wait ward[2].wait"),
        ("ward[1]", "ward[1].utilization ward[1].queue_length ward[1].wait"),
        ("patient", "patient.finished patient.unfinished patient.time"),
        ("delay", "delay[early] delay[late]"),
        ("delay[*]", "delay[early] delay[late]"),
        (
            "delay.max, delay[Shift.late].count",
            "delay[early].max delay[late].max delay[late].count",
        ),
        ("delay[late].bin", "delay[late].bin[0] delay[late].bin[1]"),
        ("trips[1], trips[*, 0]", "trips[1,0] trips[1,1] trips[0,0]"),
        ("*.time.m*", "patient.time.min patient.time.max"),
        ("p*.mean", "patient.active patient.time"),
        (
            "patient.active.*",
            "patient.active patient.active.min patient.active.max patient.active.area",
        ),
    ],
)
def test_report_picks_the_rows_of_the_table_in_its_order(patterns, expected):
    results = simlang.parse(f"{CLINIC}report {patterns}\n").run(1, **QUICK)
    assert names(results) == expected.split()


def test_json_and_csv_keep_what_report_leaves_out(cli, saved):
    def outputs(text):
        path, quick = saved(text), ["-n", 2, "--engine", "interpreter"]
        sweep = ["sweep", path, "--vary", "wards=2,3", *quick]
        points = json.loads(cli(*sweep, "--json").out)["points"]
        return [
            set(json.loads(cli("run", path, *quick, "--json").out)["metrics"]),
            set(next(csv.reader([cli("run", path, *quick, "--csv", "-").out.split("\n")[0]]))),
            set(points[1]["metrics"]),
        ], table(cli(*sweep).out)

    (before, _), (after, rows) = outputs(CLINIC), outputs(f"{CLINIC}report seen, ward[1].wait\n")
    assert after == before
    assert [row[:3] for row in rows] == [
        *(["2", "seen", "4"], ["2", "ward[1].wait", "1"]),
        *(["3", "seen", "6"], ["3", "ward[1].wait", "1"]),
    ]


def test_a_lone_reported_metric_is_the_one_that_studies_judge_by():
    found = simlang.compare(
        simlang.parse(f"{CLINIC}report seen\n"), vary={"wards": [2, 3]}, **QUICK
    )
    assert (found.metric, found.differences[0].mean) == ("seen", 2)


def test_a_pattern_for_several_is_refused_where_one_is_needed(cli, saved):
    path = saved(CLINIC)
    for command, *options in (
        ["compare", "--vary", "wards=3,4", "--metric", "ward.wait"],
        ["warmup", "--metric", "ward.wait"],
        ["run", "--control", "ward.wait=1"],
    ):
        finished = cli(command, path, *options)
        assert finished.status == 2 and "`ward.wait` stands for 3 metrics" in finished.err
        assert "`ward[0].wait`, `ward[1].wait` or `ward[2].wait`" in finished.err
    with pytest.raises(KeyError, match="stands for 3 metrics"):
        simlang.load(path).run(1, **QUICK)["ward.wait"]


@pytest.mark.parametrize(
    ("pattern", "meant"),
    [("sen", "seen"), ("ward.wiat", "ward.wait"), ("ward[*].utilisation", "ward[*].utilization")],
)
def test_check_refuses_a_pattern_that_matches_nothing(cli, saved, pattern, meant):
    finished = cli("check", saved(f"report delay, {pattern}\n{CLINIC}"))
    assert finished.status == 1 and "model.sim:1:15: error: there is no metric" in finished.err
    assert f"did you mean `{meant}`?" in finished.err
    assert cli("check", saved(f"report delay, {meant}\n{CLINIC}")).status == 0


def test_a_pattern_may_name_an_element_that_only_a_scenario_has(cli, saved):
    path = saved(f"{CLINIC}report seen, ward[4].wait\nscenario large:\n    wards = 5\n")
    base, large = (cli("run", path, "-n", 1, "--scenario", name) for name in ("base", "large"))
    assert names(base.out) == ["seen"] and "no metric `ward[4].wait`" in base.err
    assert table(large.out) == [["seen", "10"], ["ward[4].wait", "2.5"]]


def test_a_large_shape_is_summed_up_by_its_extremes(cli, saved):
    run = ["run", saved(CLINIC), "-n", 1, "--set", "wards=50", "--engine", "interpreter"]
    out = cli(*run).out
    waits = [row for row in table(out) if row[0].endswith(".wait")]
    assert waits == [["ward[0].wait", "0.5"], ["ward[49].wait", "25"]]
    assert "more extreme" in " ".join(out.split()) and "other 144 rows" in " ".join(out.split())
    assert "ward[7].wait" in names(cli(*run, "--metric", "ward[7].wait").out)
    assert "ward[7].wait" in names(cli(*run, "--all").out)
    assert "left out" not in cli(*run, "--metric", "ward").out + cli(*run[:4]).out


@pytest.mark.parametrize("extra", ["report ward[1].wait, seen\ntime_unit hours\n", ""])
def test_a_standalone_module_prints_the_same_table(cli, saved, tmp_path, extra):
    path, options = saved(CLINIC + extra), ["-n", "2", "--set", "wards=20"]
    (tmp_path / "alone.py").write_text(simlang.load(path).to_python(), encoding="utf-8")
    command = [sys.executable, tmp_path / "alone.py", *options]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == cli("run", path, *options, "--engine", "interpreter").out
    first = ["ward[1].wait", "1", "1", "1", "hours"] if extra else ["ward[0].utilization"]
    assert table(printed)[0][: len(first)] == first


def test_a_label_may_be_any_text(saved):
    text = 'enum Unit = names("units.csv", column="name")\noutput x[u in Unit] = u + 0\n'
    text += 'resource bed[Unit]\nreport bed["St George\'s"].wait, x["*"], x[Unit.A1]\n'
    results = simlang.load(saved(text, units=LABELS)).run(1, **QUICK)
    assert names(results) == ["bed[St George's].wait", "x[*]", "x[A1]"]
    for number, label in enumerate(LABELS):
        assert results[f"x[{label}]"].mean == results[f"x[{label}].mean"].mean == number
        assert results[f'X["{label.upper()}"]'].mean == number
        assert results[f"bed[{label}].wait.count"].mean == 0
    assert results['x[Unit["Leeds, North"]]'].name == results["x[leeds,north]"].name


def test_two_elements_never_share_a_name(saved):
    text = 'enum A = names("a.csv", column="name")\nenum B = names("b.csv", column="name")\n'
    text += "output x[a in A, b in B] = 10 * a + b\n"
    results = simlang.load(saved(text, a=["p", "p,q"], b=["r", "q,r"])).run(1, **QUICK)
    found = {name: metric.mean for name, metric in results.items()}
    assert found == {"x[p,r]": 0, "x[p,q,r]": 1, 'x["p,q",r]': 10, 'x["p,q",q,r]': 11}


def test_expect_lines_name_labels_and_imported_metrics(cli, saved, tmp_path):
    (tmp_path / "part.sim").write_text(CLINIC)
    text = """
import part as east(wards=2)
enum Unit = names("units.csv", column="name")
output x[u in Unit] = u + 0
report east.ward.wait, east.seen
expect x[Unit["Leeds, North"]] == 1
expect east.ward[1].wait == 1
expect east.seen == 4
"""
    path = saved(text, units=LABELS)
    finished = cli("test", path)
    assert finished.status == 0, finished.out + finished.err
    assert "x[Leeds, North] == 1" in finished.out and "east.ward[1].wait == 1" in finished.out
    rows = table(cli("run", path, "-n", 1).out)
    assert rows == [["east.ward[0].wait", "0.5"], ["east.ward[1].wait", "1"], ["east.seen", "4"]]


def test_only_times_that_simlang_measures_get_the_unit():
    text = f"time_unit hours\n{CLINIC}output worst = max([w.wait.mean for w in ward])\n"
    text += "output in_minutes = 60 * ward[0].wait.mean\n"
    text += "report ward[0], ward[0].wait.count, patient.time, delay, worst, in_minutes\n"
    rows = table(simlang.parse(text).run(1, **QUICK))
    assert [row[0] for row in rows if row[-1] == "hours"] == [
        "ward[0].wait",
        "patient.time",
        "worst",
    ]


def test_times_in_different_units_are_not_compared():
    models = {unit: simlang.parse(f"time_unit {unit}\n{CLINIC}") for unit in ("hours", "days")}
    with pytest.raises(simlang.SimlangError, match="in hours in `hours`, but in days in `days`"):
        simlang.compare(models, metric="patient.time", **QUICK)
