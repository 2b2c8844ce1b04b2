from pathlib import Path
from textwrap import dedent

import pytest

import simlang


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes main.sim and the other files into the current folder, and loads the first.

    In a keyword, `__` leads into a folder.
    """
    monkeypatch.chdir(tmp_path)

    def write_and_load(main, **others):
        for name, text in {"main": main, **others}.items():
            path = Path(f"{name.replace('__', '/')}.sim")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(dedent(text).lstrip("\n"), "utf-8")
        return simlang.load("main.sim")

    return write_and_load


@pytest.fixture
def refused(load):
    """The errors of such a model, each as it is printed."""

    def errors(main, **others):
        with pytest.raises(simlang.SimlangError) as caught:
            load(main, **others)
        return [str(found) for found in caught.value.diagnostics if found.severity == "error"]

    return errors
