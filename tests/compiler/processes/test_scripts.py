"""Random scripts must print and measure what the reference does, line by line."""

import pytest
from compiler.processes.scripts import FEATURES, Run, Script
from support import metrics

import simlang


@pytest.mark.parametrize(
    "left_out",
    [["time_step"], ["ranks", "warmup"], ["priority", "preempt", "own level", "time_step"]],
    ids=" and ".join,
)
def test_a_script_runs_as_the_rules_say(left_out, capsys):
    script = Script(1, set(FEATURES) - set(left_out))
    model = simlang.parse(script.text())
    for _ in range(10):
        expected = Run(script, dice := script.dice())
        found = metrics(model, params={"dice": dice}, engines=["python"])
        assert capsys.readouterr().err.splitlines() == expected.lines
        assert {name: found[name] for name in expected.metrics} == pytest.approx(expected.metrics)
        assert expected.lines
