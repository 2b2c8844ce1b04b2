"""`data(...)` in a model."""

import json
import subprocess
import sys

import pytest
from support import environment, errors, run_everywhere

import simlang

MODEL = """\
param gaps = data("input/gaps.csv", column="Gap", unit="minutes")
random gap = trace(gaps)
output total = sum(gaps)
output first = gap()
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "input").mkdir()
    (tmp_path / "input" / "gaps.csv").write_text("desk;gap\n1;0:01:30\n2;0:02:00\n1;1:00:00\n")
    (tmp_path / "m.sim").write_text(MODEL)
    return tmp_path / "m.sim"


def test_the_path_is_relative_to_the_model(model):
    results = run_everywhere(simlang.load(model))
    assert (results["total"].mean, results["first"].mean) == (63.5, 1.5)


def test_a_setting_may_read_a_file(model):
    settings = {"gaps": 'data("input/gaps.csv", column=1)'}
    assert simlang.load(model).run(1, params=settings, engine="python")["total"].mean == 4


def test_a_compiled_module_embeds_its_data(model, cli):
    module = model.with_name("out.py")
    assert cli("compile", model, "-o", module).status == 0
    (model.parent / "input" / "gaps.csv").unlink()
    printed = subprocess.check_output([sys.executable, "-I", module, "--json"])
    assert json.loads(printed)["metrics"]["total"]["mean"] == 63.5


@pytest.mark.parametrize("command", [("compile", "-o"), ("run", "--csv")])
def test_no_output_replaces_the_data(model, cli, command):
    data = model.parent / "input" / "gaps.csv"
    before = data.read_text()
    assert cli(command[0], model, command[1], data).status == 2
    assert data.read_text() == before


def test_a_fault_points_at_the_cell_and_advises_in_the_models_words(model, cli):
    (model.parent / "input" / "gaps.csv").write_text("gap\n2:30\n")
    finished = cli("check", model)
    assert finished.status == 1
    assert "gaps.csv:2:1: error" in finished.err
    assert '`clock="m:ss"`' in finished.err
    assert "read by `data` on line 1" in finished.err
    assert "1 error" in finished.err


def test_a_blank_is_reported_once(model, cli):
    (model.parent / "input" / "gaps.csv").write_text("desk,gap\n1,0:01:00\n2,\n")
    assert cli("check", model).err.count("left out as blank") == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("data()", "needs the name of a file"),
        ("data(3)", "must be text in quotes"),
        ('data("a.csv", "b")', "needs its name"),
        ('data("a.csv", colum="b")', "did you mean `column`"),
        ('data("a.csv", unit="weeks")', "`unit` cannot be `weeks`"),
        ('data("absent.csv")', "there is no file `absent.csv`"),
        ('data(".")', "it is a folder"),
        ('data("//server/share/a.csv")', "cannot read from the network"),
    ],
)
def test_a_wrong_call(call, message):
    assert message in errors(f"param xs = {call}\noutput n = len(xs)")


def test_checking_a_model_with_data_imports_no_scientific_library(model):
    code = "import simlang, sys; simlang.load(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", code, model], env=environment(), text=True
    )
    assert "simlang.datafiles" in loaded.split()
    assert not {"scipy", "numpy", "matplotlib"} & set(loaded.split())


def test_a_path_as_another_system_spells_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "caf\u00e9.csv").write_text("t\n1\n2\n", encoding="utf-8")
    for path in ("in/cafe\u0301.csv", "in\\caf\u00e9.csv"):
        model = simlang.parse(f'output total = sum(data("{path}"))')
        assert model.run(1, engine="interpreter")["total"].mean == 3
    with pytest.raises(simlang.SimlangError, match="a backslash in this path"):
        simlang.parse(r'param xs = data("in\times.csv")')


def test_columns_that_lose_different_rows_draw_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("a,b,c\n1,2,3\n,5,\n7,,9\n", encoding="utf-8")
    with pytest.warns(simlang.SimlangWarning) as caught:
        simlang.parse("".join(f'output {c} = sum(data("a.csv", column="{c}"))\n' for c in "abc"))
    [found] = [str(each.message) for each in caught if "out of step" in str(each.message)]
    assert found.startswith("model.sim:2:") and "`a` are out of step from line 3" in found
