"""Random use of stores and containers must keep the rules, and measure what the referee does."""

import math
from collections import Counter

import pytest
from compiler.processes.store_scripts import FEATURES, Replay, Script
from fuzz.allocator import watched_memory
from support import metrics

import simlang


def follow(script, model, room, capsys, engines=("python",), **options):
    """The lines of a run, once the referee has passed them and the run's metrics."""
    found = metrics(model, params={"room": room}, engines=engines, **options)
    printed = capsys.readouterr().err.splitlines()
    lines = printed[: len(printed) // len(engines)]
    assert printed == lines * len(engines)
    expected = Replay(script, room).metrics(lines)
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    return lines


@pytest.mark.parametrize(
    ("left_out", "items"),
    [(["time_step"], "record"), (["ranks", "conditions", "classes"], "int")],
)
def test_a_script_keeps_the_rules(left_out, items, capsys):
    script = Script(set(FEATURES) - set(left_out), items)
    model, verbs = simlang.parse(script.text()), Counter()
    for seed, room in enumerate([[1.0, 3.0], [2.0, math.inf]] * 3):
        lines = follow(script, model, room, capsys, seed=seed)
        verbs.update(line.split(";")[1].strip() for line in lines)
    assert min(verbs[verb] for verb in ("put", "take", "draw", "stop", "end", "plug")) > 20


def test_the_engines_agree_and_machine_code_keeps_its_items(capsys):
    script = Script(["timeout", "interrupt", "cancel"], "list")
    with watched_memory() as memory:
        model = simlang.parse(script.text())
        assert follow(script, model, [1.0, 2.0], capsys, ("native", "python", "interpreter"))
    assert memory.verdict() == []


def test_the_referee_objects_to_a_getter_that_jumps_the_line_or_is_left_waiting():
    def line(step, held):
        return f"[[0.0], [1, 1, {held}, 1.5, 0], [0, 0, 0, 0, 0]] ; {step}"

    asking = [line(f"ask ; {me}, 2, False, 1, inf, 0, 0, 0,", 0) for me in (0, 1)]
    lines = [*asking, line("add ; 2, 9,", 0)]
    assert Replay(Script([]), [2, 2]).metrics([*lines, line("take ; 0, [9],", 0)])
    with pytest.raises(AssertionError, match="out of turn"):
        Replay(Script([]), [2, 2]).metrics([*lines, line("take ; 1, [9],", 0)])
    with pytest.raises(AssertionError, match="left waiting"):
        Replay(Script([]), [2, 2]).metrics(lines)
