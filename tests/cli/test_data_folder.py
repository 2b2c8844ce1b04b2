"""`--data FOLDER`, and `data=` in Python."""

import json
import runpy
import shlex
from pathlib import Path

import pandas as pd
import pytest

import simlang

MODEL = """\
from rates import rate
param xs: list[int] = table("xs.csv", column="x")
param k = 1
tally seen
output total = k * sum(xs) * rate
start: schedule tick every 1
event tick:
    seen.record(sum(xs))
    assert k * sum(xs) != 900
stop at 5
expect total == 30
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """The model's own table is faulty, so a command that works has read the other."""
    monkeypatch.chdir(tmp_path)
    Path("new data").mkdir()
    Path("m.sim").write_text(MODEL)
    Path("rates.sim").write_text("param rate = 1")
    Path("xs.csv").write_text("x\n1.5\n")
    Path("new data/xs.csv").write_text("x\n10\n20\n")


@pytest.mark.parametrize(
    "command",
    [
        *("check", "graph", "compile", "test --engine interpreter", "trace"),
        "warmup --metric seen --engine interpreter",
        "compare --metric total --vary k=1,len(xs) --engine interpreter",
        "select --metric total --vary k=1,2 --delta 1 --engine interpreter",
        "run --set k=len(xs) --report page.html --engine interpreter",
    ],
)
def test_every_command_takes_it(cli, command):
    name, *options = command.split()
    assert cli(name, "m.sim", *options).status == 1
    assert cli(name, "m.sim", *options, "--data", "new data").status == 0


def test_it_lasts_through_compiling_again_and_replaying(cli):
    words = ["run", "m.sim", "--data", "new data", "--engine", "interpreter", "--set"]
    assert json.loads(cli(*words, "k=len(xs)", "--json").out)["metrics"]["total"]["mean"] == 60
    replay = cli(*words, "k=sum(xs)").err.partition("replay: simlang ")[2]
    assert "assertion failed" in cli(*shlex.split(replay)).err
    cli("compile", "m.sim", "--data", "new data", "-o", "m.py")
    assert runpy.run_path("m.py")["simulate"]()["total"] == 30


def test_its_files_are_not_overwritten(cli):
    done = cli("run", "m.sim", "--data", "new data", "--csv", "new data/xs.csv")
    assert done.status == 2 and "would overwrite" in done.err


def test_a_wrong_folder_is_refused(cli):
    for name in ("run", "check", "test"):
        done = cli(name, "m.sim", "--data", "new date")
        assert done.status == 2 and "did you mean `new data`?" in done.err
    with pytest.raises(simlang.SimlangError, match="is a file, not a folder"):
        simlang.load("m.sim", data="xs.csv")
    with pytest.raises(simlang.SimlangError, match="cannot be a DataFrame"):
        simlang.load("m.sim", data=pd.DataFrame())


def test_a_model_keeps_its_frames_as_they_were():
    frame = pd.DataFrame({"x": [3, 4]})
    for model in (
        simlang.load("m.sim", data={"xs.csv": frame}),
        simlang.parse(MODEL, data={"xs.csv": frame}),
    ):
        frame.loc[0, "x"] = 100
        assert model.run(1, params={"k": "len(xs)"}, engine="interpreter")["total"].mean == 14
    assert simlang.load("m.sim", data=Path("new data")).run(1)["total"].mean == 30
