"""The tables of docs/limits.md: jobs at ten times their usual size, and jobs past a limit.

    python benchmarks/scaling.py [growth] [refusals]

Each is a whole `simlang` command with an empty cache of compiled models, timed by the processor.
It needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from speed import line_of_stations, table

ROUNDS = 2
EVENTS = """counter n
event e: n += 1
start:
    for _ in range({}): schedule e after uniform()"""
FLOOD = """counter n
start: schedule e
event e:
    n += 1
    for _ in range(1000): schedule e after 1"""
PROCESSES = """resource desk(capacity=0)
start:
    for _ in range({}): schedule customer
process customer:
    with desk(timeout=uniform()): hold(1)
    else: pass"""


def data_file(rows):
    Path("log.csv").write_text("id,x\n" + "".join(f"{i},{i % 977 / 7}\n" for i in range(rows)))
    return 'param xs = data("log.csv", column="x")\noutput y = empirical(xs)'


def literal(count):
    values = ", ".join(str(i % 977 / 8) for i in range(count))
    return f"param xs = [{values}]\noutput y = resample(xs)"


def long_routine(count):
    lines = (f"    if uniform() < {i / count}: n += {i}" for i in range(count))
    return "\n".join(["counter n", "start:", *lines])


# What grows, its usual size, the model at a size, and the options.
JOBS = [
    ("Lines of a model", 400, lambda n: line_of_stations(max(n // 20, 1)), ()),
    ("Lines of one routine", 200, long_routine, ()),
    ("Numbers in a list in the model", 20_000, literal, ()),
    ("Rows of a data file", 100_000, data_file, ()),
    (
        "Steps for a constant",
        150_000,
        "param p = sum(k for k in range({}))\noutput y = p".format,
        (),
    ),
    ("Elements of a shape", 10**7, "state xs[{}] = 0.5\noutput y = sum(xs)".format, ()),
    ("Elements of a reported shape", 2000, "tally t[{}]\nstart: t[0].record(uniform())".format, ()),
    ("Elements of a list", 10**7, "state xs = range({})\noutput y = sum(xs)".format, ()),
    (
        "Pending events",
        500_000,
        EVENTS.format,
        (),
    ),
    ("Live processes", 200_000, PROCESSES.format, ()),
    (
        "Replications, with `--csv`",
        200_000,
        "output y = uniform()\nreplications {}".format,
        ("--csv", "rows.csv"),
    ),
]
EXCESSES = [
    ("file", "# A comment.\n" * 10**6),
    ("nesting", f"output y = {'(' * 50}1{')' * 50}"),
    ("elements", "state xs[10 ** 6, 10 ** 6] = 0\noutput y = xs[0, 0]"),
    ("steps", "param p = sum(k for k in range(10 ** 15))\noutput y = p"),
    ("memory: metrics", "tally t[10 ** 7]\nstart: t[0].record(1)"),
    ("memory: a list", "state xs = range(10 ** 15)\noutput y = len(xs)"),
    (
        "memory: the calendar",
        FLOOD,
    ),
    (
        "memory: processes",
        "resource r(capacity=0)\nstart: schedule p every 1\nprocess p:\n    with r: hold(1)",
    ),
]


def cost(text, *options, recompile=True):
    """Processor seconds, peak megabytes, the exit status and the errors of one run."""
    Path("model.sim").write_text(text)
    for compiled in Path("cache").glob("code-*") if recompile else ():
        compiled.unlink()
    count = () if "replications" in text else ("-n", "1")
    with open("errors.txt", "w+") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "simlang", "run", "model.sim", "-j", "1", *count, *options],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | {"SIMLANG_CACHE": "cache"},
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    seconds = usage.ru_utime + usage.ru_stime
    return seconds, megabytes, process.returncode, Path("errors.txt").read_text()


def growth():
    rows = []
    for title, usual, model, options in JOBS:
        best = {}
        for size in (usual, 10 * usual) * ROUNDS:
            seconds, megabytes, status, errors = cost(model(size), *options)
            assert status == 0, errors
            best[size] = min(best.get(size, (seconds, megabytes)), (seconds, megabytes))
        (s1, m1), (s2, m2) = best.values()
        times, sizes = f"{s1:.1f} → {s2:.1f}", f"{m1:.0f} → {m2:.0f}"
        rows.append([title, f"{usual:,}", times, f"{s2 / s1:.1f}", sizes, f"{m2 / m1:.1f}"])
    table("At ten times the size", ["What grows", "From", "Seconds", "Ratio", "MB", "Ratio"], rows)


def refusals():
    rows = []
    for title, text in EXCESSES:
        seconds, megabytes, _, errors = cost(text)
        assert f"--limit {title.partition(':')[0]}=" in errors, errors
        rows.append([title, f"{seconds:.1f}", f"{megabytes:.0f}"])
    table("Refusals", ["Limit", "Seconds", "MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        seconds, megabytes, *_ = min(cost("output y = uniform()") for _ in range(ROUNDS + 1))
        print(f"A model of one line takes {seconds:.1f} s and {megabytes:.0f} MB.")
        for section in (growth, refusals):
            if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
                section()
