"""Every example of the manual does what its page says."""

import shlex
import shutil

import pytest
from manual import exempt
from manual.pages import PAGES, blocks, name_of, shows
from manual.reader import Reader
from support import ROOT


@pytest.fixture
def reader(cli, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "132")
    monkeypatch.setenv("MPLBACKEND", "agg")
    return Reader(cli, capsys, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_reader_can_follow_the_page(page, reader):
    for folder in ("specs", "docs/tutorial", "grammar"):
        shutil.copytree(ROOT / folder, folder)
    reader.follow(page.read_text("utf-8"))


def test_every_exemption_is_needed():
    every = [block for page in PAGES for block in blocks(page.read_text("utf-8"))]
    lines = [line for block in every if block.kind == "sh" for line in block.text.splitlines()]
    commands = [shlex.split(part, comments=True) for line in lines for part in line.split(" && ")]
    used = {*map(exempt.command, commands), *map(exempt.block, every)}
    assert {entry[0] for entry in exempt.LINES} | {entry[1] for entry in exempt.BLOCKS} <= used


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```\nsimlang examples\n```", "no way to run"),
        ("Indented:\n\n    simlang examples\n", "no way to run"),
        ("- In a list:\n  ```yaml\n  a: 1\n  ```", "no way to run"),
        ("```text\nThe output of nothing\n```", "no way to run"),
        ("```sh\nmake\n```", "no way to run"),
        ("```sh\nsimlang check missing.sim\n```", "gave the status"),
        ("```sh\nsimlang --version\n```\n```text\nsimlang 0\n```", "the page shows"),
        ("```console\n$ simlang --version\n```", "the page shows"),
        ("```console\n$ simlang --version\n...\nerror:\n```", "gave the status 0"),
        ("```sim\noutput x = 1\nexpect x == 2\n```", "1 failed"),
        ("```sim\noutput x = 1\nexpect x == 1\nstart: y = 2\n```", "warning"),
        ("```sim\n# a.sim\noutput x = 1\n```", "no example uses"),
        ("```sim\n# a.sim\noutput x = 1\n```\n```diff\n-output y = 1\n```", "just once"),
        ("```python\nprint(1)\n# 2\n```", "the page shows"),
        ("```pycon\n>>> 1 + 1\n3\n```", "the page shows"),
        ("```python\ndict(cluster=None)\n```", "reach a cluster"),
        ('```sh\npip install ".[missing]"\n```', None),
        ("```sh\npython benchmarks/validation.py --absent\n```", "absent"),
    ],
)
def test_a_faulty_page_fails(page, complaint, reader):
    with pytest.raises(AssertionError, match=complaint):
        reader.follow(page)


@pytest.mark.parametrize(
    ("shown", "right"),
    [
        ("wait 3.153 in\n40 runs", True),
        ("wait 3.154 in 40 runs", True),
        ("... in ...", True),
        ("wait ... runs ...", True),
        ("wait 3.155 in 40 runs", False),
        ("wait -3.153 in 40 runs", False),
        ("wait 3.153 in 41 runs", False),
        ("wait 3.153 in 40", False),
        ("3.153 ...", False),
        ("... 40", False),
        ("... in ... wait ...", False),
    ],
)
def test_shown_output_may_differ_only_in_spacing_rounding_and_omissions(shown, right):
    assert shows(shown, "wait   3.153 in 40 runs\n") == right
