"""The limit on a data file, whatever makes it large."""

import subprocess
import sys
import zipfile

import openpyxl
import pytest
from support import command_line, environment

from simlang import SimlangError
from simlang.datafiles.columns import read_column
from simlang.datafiles.options import Reading


def workbook(path, **cells):
    book = openpyxl.Workbook()
    for name, value in {"A1": "t", "A2": 1, "A3": 2, **cells}.items():
        book.active[name] = value
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "k,t\n" + "a,1\n" * 149, "about 300 cells"),
        ("a.dst", "1   2\n" * 150, "about 300 cells"),
        ("a.csv", "t,freq\n1,100\n2,200\n", "add up to 300"),
        ("a.xlsx", None, "reaches row 100 and column 3"),
    ],
)
def test_the_advised_limit_is_enough(name, content, cause, cli, tmp_path):
    if content:
        (tmp_path / name).write_text(content, encoding="utf-8")
    else:
        workbook(tmp_path / name, C100="note")
    model = tmp_path / "m.sim"
    model.write_text(f'output n = len(data("{name}"))', encoding="utf-8")
    finished = cli("check", model, "--limit", "data=100")
    assert finished.status == 1
    assert cause in finished.err and "`--limit data=300`" in finished.err
    assert cli("check", model, "--limit", "data=300").status == 0


def test_a_huge_file_is_not_read(cli, tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(10**9)
    finished = cli("fit", tmp_path / "a.csv")
    assert finished.status == 1 and "`--limit data=40M`" in finished.err


def test_a_workbook_that_unpacks_to_something_huge(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 3 * 10**6)
    monkeypatch.setenv("SIMLANG_LIMITS", "data=1000")
    with pytest.raises(SimlangError, match=r"(?s)unpacked, is larger.*--limit data="):
        read_column(path, Reading())


def test_a_stray_cell_in_the_far_corner(tmp_path):
    """The sheet's rectangle would take 550 GB."""
    with pytest.raises(SimlangError, match="far from the others"):
        read_column(workbook(tmp_path / "a.xlsx", XFD1048576=1), Reading())


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_too_little_memory_for_a_file_below_the_limit(tmp_path):
    (tmp_path / "a.csv").write_text("1.5\n" * 10**7, encoding="utf-8")
    (tmp_path / "m.sim").write_text('output n = len(data("a.csv"))', encoding="utf-8")
    capped = ["bash", "-c", 'ulimit -v 200000; exec "$@"', "bash"]
    command = [*capped, *command_line("check", tmp_path / "m.sim")]
    finished = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert finished.returncode == 1
    assert "not enough memory to read" in finished.stderr
