"""Each model in faulty/ has beside it what `simlang check` must say about it."""

from pathlib import Path

import pytest

FAULTY = Path(__file__).parent / "faulty"


@pytest.mark.parametrize("path", sorted(FAULTY.rglob("*.sim")), ids=lambda path: path.stem)
def test_the_message(path, cli, monkeypatch):
    monkeypatch.chdir(path.parent)
    finished = cli("check", path.name)
    assert finished.err == path.with_suffix(".txt").read_text(encoding="utf-8")
    assert finished.status == (1 if ": error: " in finished.err else 0)
