"""A new waiting operation is one table entry and one library file: those that the manual shows."""

import json
import shutil
import subprocess

import pytest
from manual.pages import blocks
from support import ENGINES, ROOT, command_line, environment

# The first caller times out at 2, the second is interrupted at 4 and the third is cancelled at 6.
# The fourth waits from 7 until the fifth comes at 10, so none of the others was left waiting.
MODEL = """
state callers: list[ticket]
tally met
tally missed
tally interrupted

start:
    callers.append(schedule caller(2))
    for time in [3, 5, 7, 10]:
        callers.append(schedule caller(100) at time)
    schedule alarm at 4
    schedule sacking at 6

event alarm: interrupt(callers[1])
event sacking: cancel(callers[2])

process caller(patience: float):
    try:
        if meet(timeout=patience):
            met.record(now)
        else:
            missed.record(now)
    except Interrupt:
        interrupted.record(now)

output end = now
replications 1
"""
EXPECTED = {"met.sum": 20, "missed.sum": 2, "interrupted.sum": 4, "caller.cancelled": 1, "end": 10}


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs a command with a copy of the package that has the operation."""
    folder = tmp_path_factory.mktemp("extended")
    for name in ("simlang", "grammar"):
        shutil.copytree(ROOT / name, folder / name)
    shown = [block.text for block in blocks((ROOT / "docs/architecture.md").read_text("utf-8"))]
    [entry] = [text for text in shown if text.startswith("WaitingOperation(")]
    [library] = [text for text in shown if text.startswith("export meet")]
    (folder / "simlang/compiler/stdlib/runtime/meetings.sim").write_text(library)
    table, opening = folder / "simlang/compiler/ir/operations.py", "    for operation in (\n"
    table.write_text(table.read_text().replace(opening, opening + f"{entry},"))
    (folder / "m.sim").write_text(MODEL)

    def run(command, *options):
        variables = environment() | {"PYTHONPATH": str(folder)}
        line = command_line(command, "m.sim", *options)
        return subprocess.check_output(line, cwd=folder, env=variables, text=True)

    return run


@pytest.mark.parametrize("engine", ENGINES)
def test_it_combines_with_timeouts_interrupts_and_cancelling(extended, engine):
    metrics = json.loads(extended("run", "--json", "--engine", engine))["metrics"]
    assert {name: metrics[name]["mean"] for name in EXPECTED} == EXPECTED


def test_it_shows_in_a_trace_and_a_graph(extended):
    assert "waits for others, timeout at 2" in " ".join(extended("trace", "--csv", "-").split())
    assert "meet" in extended("graph")
