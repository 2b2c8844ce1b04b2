"""Output files lose nothing, and text stays text in CSV, on a terminal and in generated Python."""

import csv
import io
import os
import subprocess
import sys

import pytest

from simlang.cli.spreadsheet import write_rows

FAILING = "param a = 1\nparam xs = data('xs.csv')\ntally t\nstart: assert a < 0, 'the run began'\n"
STUDIES = {
    "run": [],
    "compare": ["--vary", "a=1,2"],
    "select": ["--vary", "a=1,2", "--delta", 1],
    "sweep": ["--vary", "a=1,2"],
    "warmup": [],
}
QUICK = ["--engine", "interpreter"]  # It has nothing to compile.


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "failing.txt").write_text(FAILING)
    (tmp_path / "coin.sim").write_text("output x = uniform()")
    (tmp_path / "xs.csv").write_text("1\n2\n")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("option", ["--report", "--csv"])
@pytest.mark.parametrize("command", STUDIES)
def test_a_bad_path_is_refused_before_the_run_and_a_failed_run_keeps_the_old_file(
    cli, folder, command, option
):
    (folder / "old").write_text("kept")
    os.link("xs.csv", "linked")
    before = contents(folder)
    for path, cause in {
        "missing/out": "cannot write `missing/out`",
        ".": "cannot write `.`",
        "failing.txt": "would overwrite",
        "linked": "would overwrite",
        "coin.sim": "would overwrite",
        "old": "the run began",
    }.items():
        finished = cli(command, "failing.txt", *STUDIES[command], *QUICK, option, path)
        assert (finished.status > 0, cause in finished.err) == (True, True), finished.err
    assert contents(folder) == before


def test_data_that_only_a_setting_reads_is_an_input_too(cli, folder):
    (folder / "other.csv").write_text("3\n4\n")
    for command in ("run", "sweep"):
        words = [*STUDIES[command], "--set", "xs=data('other.csv')", "--report", "other.csv"]
        assert "would overwrite" in cli(command, "failing.txt", *words).err


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() == 0, reason="root may write it")
def test_a_read_only_file_is_not_replaced(cli, folder):
    (folder / "final.html").touch(0o444)
    assert "Permission denied" in cli("run", "coin.sim", "--report", "final.html").err


@pytest.mark.parametrize(
    "options", ["--csv out --report ./out", "--csv - --report -", "--json --report -"]
)
def test_two_outputs_cannot_share_a_place(cli, options):
    finished = cli("run", "coin.sim", *options.split())
    assert (finished.status, finished.out, "would both" in finished.err) == (2, "", True)


def test_an_interrupted_report_loses_neither_the_numbers_nor_the_old_page(cli, folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("simlang.views.studies.run_page.run_page", interrupt)
    (folder / "page.html").write_text("kept")
    finished = cli("run", "coin.sim", *QUICK, "--csv", "rows.csv", "--report", "page.html")
    assert (finished.status, finished.out) == (130, cli("run", "coin.sim", *QUICK).out)
    assert (folder / "page.html").read_text() == "kept"
    assert len((folder / "rows.csv").read_text().splitlines()) == 11
    assert not list(folder.glob(".*"))


def test_no_cell_starts_a_formula_whichever_separator_a_spreadsheet_expects():
    texts = ["=1+1", "+1", "-a", "@A1", " =1", "\t=1", "\r=1", "＝1", "a;=1", 'a;"=1', "a\n=1"]
    write_rows(file := io.StringIO(), [[text, -1.5, -2] for text in texts])
    for separator in ",;":
        cells = [
            c for row in csv.reader(file.getvalue().splitlines(), delimiter=separator) for c in row
        ]
        formulas = {cell for cell in cells if cell.strip(' "')[:1] in set("=+-@＝")}
        assert formulas == ({"-1.5", "-2"} if separator == "," else set())


@pytest.mark.parametrize("options", [["compare"], ["select", "--delta", "1"]], ids=lambda o: o[0])
def test_a_file_name_is_no_formula_in_a_study(cli, folder, options):
    (folder / "=1+1.sim").write_text("output x = uniform()")
    rows = cli(*options, "=1+1.sim", "coin.sim", *QUICK, "--csv", "-").out.splitlines()
    assert rows[1].startswith("'=1+1,1,0.")


def test_a_varied_expression_is_no_formula_and_a_negative_number_stays_one(cli, folder):
    (folder / "m.sim").write_text("param a = 1\nparam b = 1\noutput x = a")
    rows = cli("sweep", "m.sim", "--vary", "a=-b,-2", "-n", 1, *QUICK, "--csv", "-").out
    assert rows == "a,replication,x\n'-b,1,-1.0\n-2,1,-2.0\n"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such file names")
def test_control_characters_reach_neither_a_terminal_nor_generated_python(cli, folder):
    name = "\x1b[2J[red]'''\"\"\"\nraise SystemExit(9)#.sim"
    (folder / name).write_text(
        "param a = 1  # \x1b[2J '''\"\"\"\\\noutput x = a + uniform()\nevent idle: pass  # \x1b[2J"
    )
    for command, *options in (
        ["run", *QUICK],
        ["run", *QUICK, "--json"],
        ["check"],
        ["graph"],
        ["graph", "--format", "mermaid"],
        ["compare", "coin.sim", *QUICK],
        ["compare", "coin.sim", *QUICK, "--csv", "-"],
        ["sweep", *STUDIES["sweep"], *QUICK],
        ["compile", "-o", "out.py"],
    ):
        finished = cli(command, name, *options)
        assert (finished.status, "\x1b" in finished.out + finished.err) == (0, False), command
    script = subprocess.run([sys.executable, "out.py"], capture_output=True, text=True)
    assert (script.returncode, script.stdout) == (0, cli("run", name, *QUICK).out)
