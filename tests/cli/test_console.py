"""Standard streams that are closed or full, disks that are full, and consoles without UTF-8."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import command_line, environment

from simlang.portable.runtime.outline import windows_word

QUICK = ("--engine", "interpreter")
MODEL = 'param λ = 1.0\noutput größe = λ * uniform()\nstart: print("é")\nreplications 200\n'
needs_dev_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "模型.sim").write_text(MODEL, encoding="utf-8")
    return tmp_path


@pytest.fixture
def alone(cli):
    cli("compile", "模型.sim", "-o", "alone.py")
    return [sys.executable, "alone.py"]


def shell(command, before="", after="", **settings):
    words = ["sh", "-c", f'{before} exec "$@" {after}', "sh", *command]
    variables = environment() | {"PYTHONUNBUFFERED": ""} | settings
    return subprocess.run(words, capture_output=True, env=variables, check=False)


def complaints(finished):
    return finished.stderr.decode().replace("é\n", "").splitlines()


@needs_dev_full
@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
def test_output_that_cannot_be_written_is_one_error(alone, redirection):
    for command in (alone, [*alone, "--help"], command_line("examples"), command_line("--version")):
        finished = shell(command, after=redirection)
        assert (finished.returncode, len(complaints(finished))) == (1, 2)
        assert complaints(finished)[0].startswith("error: cannot write the output")


@needs_dev_full
def test_messages_that_cannot_be_written_cost_no_result(alone, cli):
    expected = cli("run", "模型.sim", *QUICK).out.encode()
    for command, redirection in (
        (alone, "2>/dev/full"),
        (alone, "2>&- <&-"),
        (command_line("run", "模型.sim", *QUICK), "2>/dev/full"),
    ):
        finished = shell(command, after=redirection)
        assert (finished.returncode, finished.stdout) == (0, expected)
    assert shell([*alone, "-n", "0"], after="2>/dev/full").returncode == 2


def test_a_reader_that_has_left_gets_no_complaint(alone):
    for command in (alone, command_line("run", "模型.sim", *QUICK, "--csv", "-")):
        reader, writer = os.pipe()
        os.close(reader)
        finished = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment())
        os.close(writer)
        assert (finished.returncode, complaints(finished)) == (1, [])


@pytest.mark.skipif(os.name != "posix", reason="uses ulimit")
def test_a_full_disk_keeps_the_old_file_and_the_table_and_leaves_no_litter(cli, folder):
    (folder / "rows.csv").write_text("kept")
    command = command_line("run", "模型.sim", *QUICK, "--csv", "rows.csv")
    finished = shell(command, "ulimit -f 1;", SIMLANG_CACHE="cache", PYTHONDONTWRITEBYTECODE="1")
    assert (finished.returncode, finished.stdout.decode()) == (
        1,
        cli("run", "模型.sim", *QUICK).out,
    )
    assert complaints(finished)[0] == "error: cannot write `rows.csv`: File too large"
    assert (folder / "rows.csv").read_text() == "kept"
    assert {path.name for path in folder.rglob("*")} == {"模型.sim", "rows.csv", "cache"}


@needs_dev_full
def test_the_file_that_is_full_is_the_one_that_is_named(cli):
    finished = cli("run", "模型.sim", *QUICK, "--csv", "/dev/full", "--report", "page.html")
    assert (finished.status, "cannot write `/dev/full`" in finished.err) == (1, True)


def test_a_file_that_another_program_holds_open_costs_no_result(cli, folder, monkeypatch):
    def replace(path, target):
        if target.exists():
            raise PermissionError(errno.EACCES, "in use")
        return path.rename(target)

    monkeypatch.setattr(Path, "replace", replace)
    (folder / "rows.csv").write_text("open in a spreadsheet")
    finished = cli("run", "模型.sim", *QUICK, "--csv", "rows.csv")
    assert (finished.status, "the results are in `rows.new.csv`" in finished.err) == (1, True)
    assert (folder / "rows.new.csv").read_bytes().count(b"\n") == 201


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="there is no /dev/stdout")
def test_standard_output_by_another_name_is_not_replaced(cli, folder):
    (folder / "log").write_text("before\n")
    shell(command_line("run", "模型.sim", *QUICK, "--csv", "/dev/stdout"), after=">>log")
    rows = cli("run", "模型.sim", *QUICK, "--csv", "-").out
    assert (folder / "log").read_text(encoding="utf-8") == "before\n" + rows


@pytest.mark.parametrize("encoding", ["ascii", "cp437"])
def test_a_table_suits_the_console_and_a_piped_file_is_utf8(encoding):
    """In one process, whose streams also turn each line break into two bytes, as on Windows."""
    code = r"""
import sys
from simlang.cli.app import run_command
from simlang.portable.script.console import guard_streams
sys.stdout.reconfigure(newline="\r\n")
guard_streams()
run = "run -n 3 --engine interpreter"
for words in (run, "check --ir", run + " --csv -", "compile"):
    assert run_command([*words.split(), "\u6a21\u578b.sim"]) == 0
    print(end="\0")
"""
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning"]
    variables = environment() | {"PYTHONIOENCODING": encoding}
    output = subprocess.check_output([sys.executable, *strict, "-c", code], env=variables)
    table, checked, rows, module, _ = output.split(b"\0")
    assert table.startswith(rb"\u6a21\u578b: 3 replications")
    assert "größe".encode(encoding, "backslashreplace") in table
    assert json.loads(checked)["params"][0]["name"] == "λ"
    assert rows.startswith("replication,größe\n1,".encode())
    assert module.startswith('"""The model 模型'.encode())


def test_wildcards_that_the_shell_has_left_are_expanded(cli, folder):
    for name in ("a[1].sim", "a[1]b.sim"):
        (folder / name).write_text("output x = uniform()")
    assert cli("check", "a[1]*.sim").out == "a[1].sim: ok\na[1]b.sim: ok\n"
    compared = json.loads(cli("compare", "a*.sim", *QUICK, "--json").out)
    assert list(compared["systems"]) == ["a[1]", "a[1]b"]
    assert "`b*.sim`" in cli("check", "b*.sim").err


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\models\bank.sim", r"C:\models\bank.sim"),
        ("mean=-0.5", "mean=-0.5"),
        ("my model.sim", '"my model.sim"'),
        ("o'clock;1.sim", '"o\'clock;1.sim"'),
        ("xs=[1,2]", '"xs=[1,2]"'),
        ('xs=data("a.csv")', '"xs=data(""a.csv"")"'),
        ("my folder\\", '"my folder\\\\"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_the_shells_of_windows(word, quoted):
    assert windows_word(word) == quoted
