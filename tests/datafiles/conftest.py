import pytest

from simlang.datafiles.columns import read_column
from simlang.datafiles.options import Reading


@pytest.fixture
def read(tmp_path):
    def run(content, name="data.csv", stamps=False, group=None, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_column(path, Reading(**options), group, stamps)

    return run
