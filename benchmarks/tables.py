"""What a table costs, for docs/performance.md: time, memory, and whether an edit compiles anything.

    python benchmarks/tables.py

Each figure is for a whole `simlang run` whose code is in the cache, timed by the processor. It
needs Linux or macOS.
"""

import os
import tempfile
from pathlib import Path

from scaling import cost
from speed import table

ROUNDS = 3
MATRIX = """enum Area = names("{file}")
enum Unit: {units}
param travel[Area, Unit]: float = table("{file}")
tally trip
start:
    for _ in range(1000):
        trip.record(min(travel[discrete_uniform(0, len(Area) - 1)]))"""
RECORDS = """enum Tool: lathe, mill, drill
record Step:
    tool: Tool
    count: int
    rework: bool
    mean: float
    spread: float
param steps: list[Step] = table("{file}")
output work = sum(s.count * s.mean + s.spread for s in steps if s.rework or s.tool == mill)"""


def matrix(rows, edit=0):
    units = [f"unit{k}" for k in range(23)]
    lines = [f"Area,{','.join(units)}"]
    for i in range(rows):
        times = (f"{(i * 23 + k) * 7919 % 100_003 / 1000 + edit:.3f}" for k in range(23))
        lines.append(f"E{i:08} St Mary's,{','.join(times)}")
    Path("travel.csv").write_text("\n".join(lines))
    return MATRIX.format(file="travel.csv", units=", ".join(units))


def records(rows, edit=0):
    lines = ["Tool,Count,Rework,Mean,Spread"]
    for i in range(rows):
        tool, rework = ("lathe", "mill", "drill")[i % 3], ("no", "yes")[i % 7 == 0]
        lines.append(f"{tool},{i % 25},{rework},{i * 7919 % 100_003 / 1000 + edit:.3f},{i / 8}")
    Path("steps.csv").write_text("\n".join(lines))
    return RECORDS.format(file="steps.csv")


# The title, what writes the table and gives the model, and the number of rows.
JOBS = [
    ("A labelled matrix of 5,000 × 23", matrix, 5000),
    ("A labelled matrix of 10⁶ cells", matrix, 10**6 // 23 + 1),
    ("200,000 records of 5 fields", records, 200_000),
]


def run(text):
    seconds, megabytes, status, errors = cost(text, recompile=False)
    assert status == 0, errors
    return seconds, megabytes


def compiled():
    return set(Path("cache").glob("code-*"))


def measure(title, write, rows):
    """The same model with a table of one row is the baseline."""
    run(write(1))
    run(write(rows))
    before, small, large = compiled(), [], []
    for edit in range(1, ROUNDS + 1):
        small.append(run(write(1, edit)))
        large.append(run(write(rows, edit)))
    (s1, m1), (s2, m2) = min(small), min(large)
    figures = [f"{s1:.2f} → {s2:.2f}", f"{s2 / s1:.1f}", f"{m1:.0f} → {m2:.0f}", f"{m2 / m1:.1f}"]
    return [title, *figures, str(len(compiled() - before))]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        heads = ["Table", "Seconds", "Ratio", "MB", "Ratio", "Compilations after editing numbers"]
        table("Against a table of one row", heads, [measure(*job) for job in JOBS])
