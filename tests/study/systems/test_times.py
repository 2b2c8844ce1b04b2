"""Options that are times on the model's clock."""

import json

import pytest

import simlang

MODEL = """\
param horizon = 100
counter ticks
output end = now
start: schedule tick every 60
event tick: ticks += 1
stop at 1
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "m.sim").write_text("time_unit minutes\n" + MODEL)
    return tmp_path / "m.sim"


def test_times_are_arithmetic_on_units_and_params(cli, path):
    words = ["--until", "2 * days + 90 * seconds", "--warmup", "1 * day + horizon / 4"]
    found = json.loads(cli("run", path, *words, "--set", "horizon=360", "-n", 1, "--json").out)
    assert [found["metrics"][name]["mean"] for name in ("end", "ticks")] == [2881.5, 23]
    assert simlang.load(path).run(1, until="week", engine="interpreter")["end"].mean == 10080


def test_the_window_of_a_trace(cli, path):
    done = cli(
        "trace", path, "--until", "day", "--from", "2 * hours", "--to", "3 * hours", "--json"
    )
    assert [json.loads(line)["time"] for line in done.out.splitlines()] == [120, 180]


@pytest.mark.parametrize(
    ("unit", "time", "expected"),
    [
        ("time_unit hours\n", "8 hours", 'write "8 * hours"'),
        ("time_unit hours\n", "8h", 'write "8 * hours"'),
        ("time_unit hours\n", "3 * dayz", "did you mean `day"),
        ("time_unit hours\n", "1 - day", "0 or more"),
        ("time_unit hours\n", "1,5", "cannot read the time"),
        ("", "30 * days", "as in `time_unit minutes`"),
        ("", "1 / 0", "cannot read the time"),
    ],
)
def test_a_faulty_time(cli, path, unit, time, expected):
    path.write_text(unit + MODEL)
    done = cli("run", path, "--until", time)
    assert done.status == 2 and expected in done.err
