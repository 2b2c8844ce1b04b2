"""`simlang examples` and `simlang new`."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
from support import ROOT, SPECS

from simlang.cli import gallery


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_spec_is_listed_with_its_question(cli):
    lines = [line.split(maxsplit=1) for line in cli("examples").out.splitlines()]
    for path in SPECS.rglob("*.sim"):
        assert [path.stem, path.read_text(encoding="utf-8").splitlines()[0][2:]] in lines


def test_the_listing_is_in_teaching_order(cli):
    rows = json.loads(cli("examples", "--json").out)["examples"]
    names = [row["name"] for row in rows]
    assert names[:2] == ["bank", "mm1"] and names.index("by_hand") < names.index("atms")
    assert rows[names.index("atms")]["topic"] == "queues"


def test_a_terminal_gets_lines_that_fit(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert 60 < max(map(len, cli("examples").out.splitlines())) <= 70


@pytest.mark.parametrize("name", ["bank", "bank.sim", "my 2nd bank", "-bank", "while"])
def test_the_suggested_command_runs_the_new_model_under_its_own_name(cli, name):
    command = shlex.split(cli("new", "--", name).out.partition("with: simlang")[2])
    result = json.loads(cli(*command, "--json", "-n", 2, "--engine", "python").out)
    assert result["model"] == name.removesuffix(".sim")
    assert result["metrics"]["delay.count"]["mean"] == 1000


@pytest.mark.parametrize("example", ["atms", "atms.sim", "queues/atms", "specs/queues/atms.sim"])
def test_an_example_is_named_as_listed_or_by_its_path(cli, tmp_path, example):
    assert cli("new", "mine", "--from", example).status == 0
    assert "scenario klunky" in (tmp_path / "mine.sim").read_text()


def test_data_goes_beside_the_model_and_may_be_shared(cli, tmp_path):
    (tmp_path / "models").mkdir()
    assert "morning.csv" in cli("new", "models/a", "--from", "trace_driven").out
    assert "morning.csv" not in cli("new", "models/b", "--from", "trace_driven").out
    assert cli("test", "models", "--engine", "python").out.endswith("12 passed, 0 failed\n")


@pytest.mark.parametrize("taken", ["mine.sim", "morning.csv"])
def test_nothing_is_overwritten_or_left_behind(cli, tmp_path, taken):
    (tmp_path / taken).write_text("my work")
    done = cli("new", "mine", "--from", "trace_driven")
    assert done.status == 1 and taken in done.err and "already exists" in done.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {taken: "my work"}


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["x", "--from", "call_center"], 2, "did you mean `call_centre`?"),
        (["x", "--from", "zzz"], 2, "`simlang examples` lists them"),
        (["x", "--from", ""], 2, "no example"),
        (["x", "--from", "my/own/atms.sim"], 2, "no example"),
        ([""], 2, "not a name"),
        ([".."], 2, "not a name"),
        (["models/"], 2, "not a name"),
        (["absent/x"], 1, "there is no folder `absent`"),
        (["x" * 300], 1, "cannot write"),
    ],
)
def test_a_mistake_is_explained(cli, tmp_path, words, status, message):
    done = cli("new", *words)
    assert (done.status, done.out, list(tmp_path.iterdir())) == (status, "", [])
    assert message in done.err


def test_a_damaged_installation_is_reported(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(gallery, "bundled", lambda folder: tmp_path / folder)
    done = cli("examples")
    assert done.status == 1 and "install simlang again" in done.err


def test_it_works_from_the_layout_of_a_wheel(tmp_path):
    site = tmp_path / "site"
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    for source, target in ({"simlang": "simlang"} | folders).items():
        shutil.copytree(ROOT / source, site / target)

    def installed(*words):
        command = [sys.executable, "-m", "simlang", *words]
        return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(site)})

    assert json.loads(installed("examples", "--json"))["examples"][0]["path"].startswith(str(site))
    installed("new", "mine", "--from", "trace_driven")
    assert (tmp_path / "morning.csv").read_bytes() == (SPECS / "queues/morning.csv").read_bytes()
