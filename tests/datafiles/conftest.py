from textwrap import dedent

import pytest

from simlang import SimlangError
from simlang.datafiles.columns import read_column
from simlang.datafiles.options import Reading
from simlang.study.systems.compiled import CompiledModel


@pytest.fixture
def read(tmp_path):
    def run(content, name="data.csv", stamps=False, group=None, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_column(path, Reading(**options), group, stamps)

    return run


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Checks a model beside files, which are given by name: `t` is `t.csv`."""
    monkeypatch.chdir(tmp_path)

    def run(text, data=None, **files):
        for name, content in files.items():
            saved = dedent(content).encode() if isinstance(content, str) else content
            (tmp_path / f"{name}.csv").write_bytes(saved)
        return Read(CompiledModel.from_text(dedent(text), "m.sim", data))

    return run


@pytest.fixture
def refusal(check):
    def run(text, data=None, **files):
        with pytest.raises(SimlangError) as caught:
            check(text, data, **files)
        return str(caught.value)

    return run


class Read:
    """What a model has read: its params, its enums, and the warnings about its data."""

    def __init__(self, model):
        self.params = {param.name: param.value for param in model.ir.params}
        self.enums = {enum.name: list(enum.members) for enum in model.ir.enums}
        self.files = [path.as_posix() for path in model.data_files]
        self.said = "\n".join(str(w) for w in model.warnings if "never used" not in w.message)

    def __getitem__(self, name):
        return list(self.params[name].values)
