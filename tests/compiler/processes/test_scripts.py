"""Random scripts must print and measure what the reference does, line by line."""

import pytest
from compiler.processes.flexible_scripts import EXTRAS, FlexibleRun, FlexibleScript
from compiler.processes.scripts import FEATURES, Run, Script
from fuzz.allocator import watched_memory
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


@pytest.mark.filterwarnings("ignore::simlang.SimlangWarning")
@pytest.mark.parametrize(
    ("seed", "left_out"),
    [
        (1, ["time_step"]),
        (2, ["timeout", "follow", "rota", "classes"]),
        (3, ["preempt", "limit", "interrupt", "cancel", "warmup", "time_step"]),
    ],
    ids=["everything", "no timeouts", "no preemption"],
)
def test_flexible_requests_run_as_the_rules_say(seed, left_out, capsys):
    script = FlexibleScript(seed, {*FEATURES, *EXTRAS} - set(left_out))
    model = simlang.parse(script.text())
    for _ in range(10):
        expected = FlexibleRun(script, dice := script.dice())
        found = metrics(model, params={"dice": dice}, engines=["python"])
        assert capsys.readouterr().err.splitlines() == expected.lines
        # A resource has no statistics for the classes that never ask for it.
        wanted = {name: x for name, x in expected.metrics.items() if name in found or x}
        assert {name: found.get(name) for name in wanted} == pytest.approx(wanted)
        assert expected.lines


@pytest.mark.filterwarnings("ignore::simlang.SimlangWarning")
def test_the_engines_agree_on_flexible_requests_however_often_lists_are_collected():
    script = FlexibleScript(1, {*FEATURES, *EXTRAS} - {"time_step"})
    with watched_memory() as allocator:
        found = metrics(script.text(), params={"dice": script.dice()})
    assert found["m.any.wait.count"] > 0
    assert allocator.faults == []
