"""Setting a param or a part of one, from the command line, from Python and in a module."""

import json
import runpy
import shlex

import numpy as np
import pandas as pd
import pytest
from study.systems.clinic import changed, write_clinic
from support import metrics

import simlang
from simlang.study.systems import compiled

MORE = """
scenario large:
    wards[Unit.North].beds = 50
    crew[prep1].size = 7
"""
ODD = "A, [east]=1.5"
PLAIN = [
    ("crew[prep1].size", "3", {"staff": 32.5}),
    ("crew[Kind.prep2].copy", "1/4", {"staff": 22.25}),
    ("wards[St George's].beds", "11", {"beds": 61, "costs": 6100}),
    ("wards[ st george's ].beds", "11.0", {"beds": 61, "costs": 6100}),
    ('wards["St George\'s"].beds', "11", {"beds": 61, "costs": 6100}),
    ('wards[Unit["north"]].beds', "0", {"beds": 40, "costs": 4000}),
    (f"wards[{ODD}].beds", "31", {"beds": 61, "costs": 6100}),
    ("wards[North].overflow", "st george's", {"spills": 3}),
    (f'wards["{ODD}"].overflow', "None", {"spills": 1}),
    ("travel[North, St George's]", "10", {"miles": 15}),
    ("travel[Unit.North][North]", "1", {"miles": 10}),
    (f"travel[North,{ODD}]", "0", {"miles": 4}),
    ("travel[North]", "[1, 2, 4]", {"miles": 7}),
    ("travel[North]", "2", {"miles": 6}),
    ("travel", "1", {"miles": 3}),
    ("travel", "[[0, 0, 0], [1, 2, 3], [0, 0, 0]]", {"miles": 6}),
    ("spares[1].size", "9", {"spare": 10}),
    ("rates[1]", "2", {"rate": 3.5}),
    ("home", ODD, {"miles": 13}),
    ("home", 'Unit["St George\'s"]', {"miles": 5}),
    ("kind", "prep2", {"length": 61}),
    ("shift", "2 * hours", {"length": 120}),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_clinic(tmp_path_factory.mktemp("clinic"), MORE)


@pytest.fixture(scope="module")
def clinic(path):
    return simlang.load(path)


@pytest.fixture(scope="module")
def module(clinic, path):
    path.with_suffix(".py").write_text(clinic.to_python(), encoding="utf-8")
    return runpy.run_path(path.with_suffix(".py"))


@pytest.fixture
def checks(monkeypatch):
    """A list that grows each time a model is checked."""
    calls, check = [], compiled.check
    monkeypatch.setattr(compiled, "check", lambda *given: calls.append(1) or check(*given))
    return calls


def once(model, **options):
    found = model.run(1, engine="interpreter", **options)
    return changed({name: metric.mean for name, metric in found.items()})


@pytest.mark.parametrize(("name", "text", "expected"), PLAIN)
def test_a_plain_value_needs_no_compiling(clinic, module, checks, capsys, name, text, expected):
    assert changed(metrics(clinic, params={name: text})) == expected
    assert not checks
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.argv", ["clinic.py", "-n", "1", "--json", "--set", f"{name}={text}"])
        module["print_study"](module["MACHINE"])
    printed = json.loads(capsys.readouterr().out)["metrics"]
    assert changed({name: one["mean"] for name, one in printed.items()}) == expected
    assert changed(module["simulate"]()) == once(clinic) == {}


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"cost": {"north": 1, ODD: 2, "St George's": 4}}, {"costs": 7}),
        ({"travel[North]": pd.Series({ODD: 8, "North": 1, "St George's": 2})}, {"miles": 11}),
        ({"travel": np.arange(9).reshape(3, 3)}, {"miles": 12}),
        ({"crew": pd.Series([{"size": 1, "copy": 0}] * 2)}, {"staff": 11}),
        ({"crew": pd.DataFrame({"size": [4, 1], "copy": 0}, ["prep2", "prep1"])}, {"staff": 14}),
        ({"crew[prep2]": {"copy": 0.25, "size": 3}}, {"staff": 23.25}),
        ({"spares": [{"size": 4, "copy": 0}] * 3, "spares[2].size": 1}, {"spare": 9}),
        ({"rates[0]": 10, "rates": [1, 2, 3], "n": 3}, {"rate": 15}),
        ({"rates": 2, "n": 4}, {"rate": 8}),
        ({"wards[St George's].overflow": None}, {"spills": 1}),
    ],
)
def test_pythons_own_values(clinic, module, checks, params, expected):
    assert changed(metrics(clinic, params=params)) == expected
    assert changed(module["simulate"](**params)) == expected
    assert not checks


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"wards[North].stay": "lognormal(mean=7, sd=8)"}, {"stay": pytest.approx(7)}),
        ({"wards[North].stay": "TRIA(2,3,7)"}, {"stay": pytest.approx(4)}),
        ({"wards[North].stay": 6}, {"stay": 6}),
        (
            {"wards[North]": {"beds": 20, "stay": "EXPO(5)", "overflow": ODD}},
            {"stay": 5, "spills": 3},
        ),
        ({"travel[North,North]": "n + 1", "n": 5}, {"miles": 15, "rate": 7.5}),
        ({"rates[1]": "shift / 6", "rates": [1, 2, 3], "n": 3}, {"rate": 14}),
        ({"rates[1]": 0, "rates": "[shift, 1]"}, {"rate": 60}),
        ({"crew[prep2]": "Crew(n, copy=0)"}, {"staff": 22}),
    ],
)
def test_code(clinic, params, expected):
    assert once(clinic, params=params) == expected


def test_a_part_goes_on_top_of_the_scenario(clinic):
    large = {"beds": 90, "costs": 9000}
    for size in (3, "n + 1"):
        found = once(clinic, scenario="large", params={"crew[prep2].size": size})
        assert found == large | {"staff": 73.5}
        found = once(clinic, scenario="large", params={"crew[prep1].size": size})
        assert found == large | {"staff": 32.5}
    assert once(clinic, scenario="large", params={"crew": "Crew(1)"}) == large | {"staff": 11.5}


def test_the_last_spelling_counts(cli, path):
    words = ["--set", "cost[north]=1", "--set", "cost[North]=2", "--set", "cost[north]=3"]
    done = cli("run", path, "-n", 1, "--engine", "interpreter", "--json", *words)
    assert json.loads(done.out)["metrics"]["costs"]["mean"] == 4003


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("crw[prep1].size=1", "no param or source `crw`\n  did you mean `crew`?"),
        ("crew[prep1].sise=1", "^^^^\n  did you mean `size`?"),
        ("wards[Nort].beds=1", "`Unit` has no member `Nort`"),
        ("wards[0].beds=1", "`Unit` has no member `0`"),
        ("wards[prep1].beds=1", "`prep1` is a member of `Kind`, not `Unit`"),
        ("travel[North, Nort]=1", "did you mean `North`?"),
        ("crew.size=1", "write a part such as `crew[prep1].size`"),
        ("crew[prep1, prep2]=1", "`crew[prep1]` takes no further index"),
        ("crew[prep1=1", "never closed"),
        ("n[0]=1", "`n` takes no index"),
        ("rates[-1]=1", "counting from 0"),
        ("spares[2].size=1", "the indices there run from 0 to 1"),
        ("crew[prep1].size=1.5", "is an int, so it cannot be 1.5"),
        ("home=Nort", "did you mean `North`?"),
        ("home=1", "`Unit` has no member `1`"),
        ("kind=Unit.North", "is a member of `Unit`, not `Kind`"),
        ("cost=[1, 2]", "needs 3 values, but has 2"),
        ("shift=None", "cannot take None"),
        ("shift=8 hours", "`8 * hours`"),
    ],
)
def test_a_faulty_setting(cli, path, setting, expected):
    done = cli("run", path, "--set", setting)
    assert done.status == 2 and expected in done.err


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"cost": {"North": 1}}, "no value for `St George's`"),
        ({"crew[prep1]": {"sise": 1}}, "did you mean `size`"),
        ({"crew[prep1]": {"size": 1}}, "no value for `copy`"),
        ({"rates": [1, 2, 3]}, "3 values where its shape has 2"),
        ({"rates": {0: 1, 2: 1}}, "no value for `1`"),
        ({"home": float("nan")}, "no member"),
    ],
)
def test_a_faulty_python_value(clinic, module, params, expected):
    with pytest.raises(simlang.SimlangError, match=expected):
        clinic.run(params=params)
    with pytest.raises((ValueError, module["ModelError"]), match=expected):
        module["simulate"](**params)


def test_none_is_no_index_however_it_is_set(clinic):
    for engine in ("native", "python", "interpreter"):
        with pytest.raises(simlang.SimlangError, match="None"):
            clinic.run(1, params={"home": None}, engine=engine)


def test_what_the_model_was_not_compiled_for():
    model = simlang.parse(
        "enum Side: left, right\nparam side = left\nparam n = 2\nparam xs[n] = [1, 2]\n"
        "output total = sum(xs[i] for i in range(n)) + side"
    )
    assert metrics(model, params={"n": 5, "xs": 3}) == {"total": 15}
    with pytest.raises(simlang.SimlangError, match="None"):
        model.run(1, params={"side": None})


def test_a_grid_of_parts_and_members(cli, path):
    words = ["--vary", "travel[North, North]=1:2", "--vary", f'home=north,"{ODD}",St George\'s']
    done = cli("sweep", path, *words, "--metric", "miles", "-n", 1, "--json")
    found = [
        (*p["params"].values(), p["metrics"]["miles"]["mean"])
        for p in json.loads(done.out)["points"]
    ]
    assert found == [
        *((1, "North", 10), (1, ODD, 13), (1, "St George's", 5)),
        *((2, "North", 11), (2, ODD, 13), (2, "St George's", 5)),
    ]
    done = cli("sweep", path, "--vary", "cost[north]=1,2", "--set", "cost[North]=3")
    assert "both set and varied" in done.err


def test_systems_share_one_compilation_and_the_tables_that_they_leave_alone(clinic, checks):
    grid = {"wards[North].stay": ["EXPO(1)", "uniform(0, 4)", 3], "extra": ["0", "n"], "n": [1, 2]}
    points = simlang.sweep(clinic, grid, ["stay", "length"], replications=1).points
    found = [(p.metrics["stay"].mean, p.metrics["length"].mean) for p in points]
    assert found == [(stay, x) for stay in (1, 2, 3) for x in (60, 60, 61, 62)]
    assert len(checks) == 1

    one, two, three = (
        clinic._compiled.bind("base", given).constants
        for given in ({"shift": 1.0}, {"shift": 2.0}, {"n": 3})
    )
    assert one["cost"] is two["cost"] is three["cost"]
    assert (two["rates"], three["rates"]) == ([1.5] * 2, [1.5] * 3)


def test_a_replay_command_works_when_pasted(cli, tmp_path):
    claim = "wards[home].beds + cost[home] + spares[0].size + wards[home].stay.mean != 4321"
    model = simlang.load(write_clinic(tmp_path, f"start: assert {claim}"))
    params = {"home": ODD, f"wards[{ODD}].beds": 4000, f"wards[{ODD}].stay": "EXPO(300)"}
    params |= {"cost": pd.Series({ODD: 20, "North": 0, "St George's": 0})}
    params |= {"spares": [{"size": 1, "copy": 0.1}]}
    with pytest.raises(simlang.SimlangError, match="assertion failed") as caught:
        model.run(params=params, engine="interpreter")
    command = str(caught.value).partition("replay: simlang ")[2]
    assert "assertion failed" in cli(*shlex.split(command), "--engine", "interpreter").err


def test_names_that_have_moved_in_their_file_are_noticed(tmp_path):
    model, wards = simlang.load(write_clinic(tmp_path)), tmp_path / "wards.csv"
    header, *rows = wards.read_text().splitlines()
    wards.write_text("\n".join([header, *reversed(rows)]))
    with pytest.raises(simlang.SimlangError, match="load it again"):
        model.run(params={"wards[St George's].beds": "n"})


def test_the_params_and_sources_of_an_instance(tmp_path):
    part = "enum Side: left, right\nparam cells[Side] = 2\nparam side = left\nrandom slip = 0\n"
    (tmp_path / "belt.sim").write_text(part + "output x = cells[side] + slip()")
    (tmp_path / "m.sim").write_text("import belt as a\nimport belt as b\nparam k = 3\noutput y = k")
    model = simlang.load(tmp_path / "m.sim")
    (tmp_path / "belt.sim").unlink()
    params = {"a.cells[right]": 5, "a.side": "right", "b.cells[left]": "k * 10", "b.slip": "k"}
    assert metrics(model, params=params) == {"a.x": 5, "b.x": 33, "y": 3}
    with pytest.raises(simlang.SimlangError, match=r"did you mean `a\.cells`"):
        model.run(params={"a.cels[left]": 1})


def test_a_large_shape_is_not_held_to_the_limit_on_steps(monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "steps=1000")
    text = "param n = 50\ndef f(k: int) -> int: return 2 * k\nparam a[i in n, j in n] = f(i) + j\n"
    model = simlang.parse(text + "param total = sum(a[i, i] for i in range(n))\noutput x = total")
    assert model.run(1, params={"n": 100}, engine="interpreter")["x"].mean == 3 * 4950
