"""`import FILE as NAME(...)` makes an instance with its own state and streams."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import fault, metrics, run_everywhere

BELT = """
enum Size: small, large
record Box:
    size: Size
    speed: float = 0.0
param cells = 3
param speed = 1.5
stream book = lcgrand(1)
random wobble = 0.0
state riding = 0
resource entry(preempt=resume, discipline=fifo)
tally trip[Size]
timeavg occupied = riding
continuous wear = 0.0
derivative wear = riding
counter services
when wear >= 3: services += 1
event resume: pass
event fifo: pass
def ride(box: Box):
    began = now
    riding += 1
    hold(cells / speed + wobble())
    riding -= 1
    trip[box.size].record(now - began)
"""


def test_every_kind_of_reference_reaches_its_own_instance(load):
    model = load(
        """
        import conveyor as a(cells=3 * n, speed=2)
        import conveyor
        param n = 4
        random u using a.book = uniform()
        state seen[a.Size]: list[a.Box]
        process parcel(size: a.Size):
            with a.entry:
                a.ride(a.Box(size, speed=1))
            seen[size].append(a.Box(size))
            conveyor.ride(conveyor.Box(conveyor.Size.small))
            schedule a.resume after 1
        start: schedule parcel(a.large)
        output worn = a.wear
        output first = u()
        output boxes = len(seen[a.Size.large]) + pending(a.resume)
        stop after 1 a.resume
        scenario slow:
            a.speed = 0.5
            random conveyor.wobble = 10.0
            expect a.trip[a.large] == 24
            expect conveyor.trip[conveyor.small].max == 12
        """,
        conveyor=BELT,
    )
    found = metrics(model)
    assert (found["a.trip[large]"], found["conveyor.trip[small]"]) == (6, 2)
    assert (found["a.trip[small]"], found["conveyor.trip[large]"]) == (None, None)
    assert (found["a.occupied"], found["conveyor.occupied"]) == pytest.approx((6 / 9, 2 / 9))
    assert (found["a.services"], found["conveyor.services"], found["boxes"]) == (1, 0, 1)
    assert found["worn"] == pytest.approx(6)
    assert found["first"] == pytest.approx(0.40053, abs=1e-5)  # Law and Kelton's first number.
    assert metrics(model, scenario="slow")["conveyor.trip[small]"] == 12
    assert metrics(model, params={"n": 1, "a.speed": 2.5})["a.trip[large]"] == 1.2
    assert metrics(model, params={"a.wobble": "n / 2"})["a.trip[large]"] == 8


def test_instances_nest_and_each_has_its_own_sizes_and_tables(load):
    model = load(
        "import line as one(n=1)\nimport line as two(n=2)\noutput y = two.inner.total",
        line="param n = 0\nimport lib.bin as inner(k=n + 1, weights=[0.0, n - 1, 2 - n])",
        lib__bin="""
        param k = 1
        param weights = [1.0]
        state xs[i in k] = i + 1
        state total = sum(xs)
        output size = len(xs)
        output picked = choice(weights)
        """,
    )
    assert metrics(model) == {
        **{"one.inner.size": 2, "one.inner.picked": 2},
        **{"two.inner.size": 3, "two.inner.picked": 1, "y": 6},
    }


def test_instances_share_what_their_file_imports_by_from(load):
    model = load(
        """
        from common import Job, mechanic
        import machine as a
        import machine as b
        start:
            schedule a.repair(Job(2))
            schedule b.repair(Job(3))
        output waited = mechanic.wait.max
        """,
        machine="""
        from common import *
        tally down
        process repair(job: Job):
            with mechanic: hold(job.work)
            down.record(now)
        """,
        common="record Job:\n    work: float\nresource mechanic",
    )
    found = metrics(model)
    assert (found["a.down"], found["b.down"], found["waited"]) == (2, 5, 2)


def test_an_argument_is_read_in_the_importers_scope(load):
    model = load(
        "param i = 7\nparam n = 2\nimport part(xs=[i, n], ys=[i, i], n=n + 1)",
        part="""
        param n = 1
        param xs = [0, 0]
        param ys[i in 2] = i
        output y = 100 * n + sum(xs) + sum(ys)
        """,
    )
    assert metrics(model) == {"part.y": 323}


QUEUE = """
param load = 0.5
state drawn = 0.0
resource server
output at_start = drawn
output at_when = late
state late = 0.0
state is_open = False
when is_open: late = uniform()
process customer:
    is_open = True
    schedule customer after exponential(rate=load)
    with server: hold(exponential(mean=1))
start:
    drawn = uniform()
    schedule customer
"""


def test_two_queues_follow_theory_and_draw_independently(load):
    main = "import queue as a\nimport queue as b\nimport queue as c(load=0.25)\n"
    model, count = load(f"{main}warmup 50\nstop at 1050", queue=QUEUE), 400
    run_everywhere(model, 1)
    results = model.run(count, jobs=1)
    for name, rho in {"a": 0.5, "b": 0.5, "c": 0.25}.items():
        busy = np.array(results[f"{name}.server.utilization"].values)
        assert abs(busy.mean() - rho) < 4 * busy.std() / count**0.5
        assert results[f"{name}.server.wait"].mean == pytest.approx(rho / (1 - rho), rel=0.05)
    for metric in ("server.wait", "at_start", "at_when"):
        a, b = (results[f"{name}.{metric}"].values for name in "ab")
        assert abs(np.corrcoef(a, b)[0, 1]) < 4 / count**0.5


def test_adding_an_instance_leaves_the_numbers_of_another_alone(load):
    alone = metrics(load("import queue as a\nstop at 50", queue=QUEUE))
    both = metrics(load("import queue as b\nimport queue as a\nstop at 50"))
    assert alone == {name: both[name] for name in alone}


FAILING = {
    "main": "import line as good\nimport line as bad(n=0)  # Oops.\n",
    "line": "param n = 1\nimport lib.cell(k=n)\n",
    "lib__cell": "param k = 1\nstate x = 0\nstart: x = 6 // k\noutput y = x\n",
}


def test_a_run_time_error_shows_the_imports_that_lead_to_it(load):
    lines = fault(load(**FAILING)).replace("\\", "/").splitlines()
    assert lines[0].startswith("lib/cell.sim:3:") and "division by zero" in lines[0]
    assert lines[3:5] == [
        "  imported on line 2 of line.sim: import lib.cell(k=n)",
        "  imported on line 2 of main.sim: import line as bad(n=0)",
    ]


def test_the_short_table_leaves_out_the_private_names_of_an_imported_file(load):
    private = "counter _seen\nprocess _trial: _seen += 1\nstart: schedule _trial\n"
    public = "counter seen\nprocess trial: seen += 1\n"
    result = load("import part\n" + private, part=private + public).run(2)
    rows = {line.split()[0] for line in str(result).splitlines() if line}
    assert {"_seen", "_trial.time", "part.seen", "part.trial.time"} <= rows
    assert not [row for row in rows if row.startswith("part._")]
    assert result["part._seen"].mean == 1


def test_a_standalone_module_contains_what_it_imports(load, tmp_path):
    Path("alone.py").write_text(load(**FAILING).to_python(), "utf-8")
    for path in tmp_path.rglob("*.sim"):
        path.unlink()

    def run(*options):
        command = [sys.executable, "-I", "-S", "alone.py", *options]
        return subprocess.run(command, capture_output=True, text=True)

    assert "  imported on line 2 of main.sim: import line as bad(n=0)\n" in run().stderr
    found = json.loads(run("--set", "bad.n=2", "--json").stdout)["metrics"]
    assert (found["good.cell.y"]["mean"], found["bad.cell.y"]["mean"]) == (6, 3)
