"""The metrics of pools, classes, stores and containers in tables and studies, worked by hand."""

import subprocess
import sys
from functools import cache
from textwrap import dedent

import pytest

import simlang
from simlang.portable.statistics.patterns import metric_index
from simlang.study.systems.compiled import CompiledModel

pytestmark = pytest.mark.filterwarnings("ignore::simlang.SimlangWarning")

# The routine patient has a bed and the doctor from 0 to 4. The critical one comes at 1, has the
# other bed, and waits 3 for the doctor. Nobody is ever `spare`.
WARD = """
time_unit hours
enum Level: critical, routine, spare
param beds = 2
resource bed[beds](bins=[0, 1])
resource doctor(quantiles=[0.9], bins=[0, 1])
resource desk[2](bins=[0, 1])
store notes: int
store samples(capacity=2): int
container blood(initial=5)
process patient(level: Level) by level:
    with desk[1]: pass
    with bed.any():
        with doctor: hold(4)
    notes.put(1)
    samples.put(1)
process lab:
    xs = samples.take(2, timeout=9)
    blood.get(1)
start: schedule patient(routine); schedule patient(critical) at 1; schedule lab
output left = len(notes)
stop at 10
"""


@cache
def run(text):
    return simlang.parse(text).run(1, engine="interpreter", jobs=1)


def rows(text):
    return [line.split()[0] for line in str(text).split("\n\n")[1].splitlines()[1:]]


@cache
def columns(text):
    model = CompiledModel.from_text(text, "model.sim")
    outline = model.setup.outline
    return outline, outline.columns(model.bind("base", {}).constants)


def test_the_table_has_only_what_the_model_can_make_matter():
    shown = rows(run(WARD))
    assert [name for name in shown if name.startswith(("bed", "notes", "samples", "blood"))] == [
        *("bed.any.utilization", "bed.any.queue_length", "bed.any.wait"),
        *("bed.any.wait[critical]", "bed.any.wait[routine]", "bed.any.wait[spare]"),
        *("bed.any.wait.bin[0]", "bed.any.wait.bin[1]", "bed[0].utilization", "bed[1].utilization"),
        *("notes.length", "samples.length", "samples.stay", "samples.wait", "samples.blocked"),
        *("samples.timed_out", "blood.level", "blood.wait"),
    ]
    assert [name for name in shown if "timed_out" in name] == ["samples.timed_out"]


def test_a_plain_timeout_anywhere_still_shows_for_every_plain_resource():
    text = "resource a\nprocess p:\n    with a: wait_until(False, timeout=1)\nstart: schedule p"
    assert "a.timed_out" in rows(run(text))


def test_values_by_name():
    found = run(WARD)
    expected = {
        "bed.any.utilization": (4 + 7) / 20,
        "doctor.wait[Level.critical].mean": 3,
        "patient.time[critical].max": 7,
        "doctor.wait.bin[1]": 0.5,
        "bed.any.wait.bin[0]": 1,
        "desk[1].wait.bin[0]": 1,
        "samples.stay": 2,
        "blood.level": (5 * 8 + 4 * 2) / 10,
    }
    assert {name: found[name].mean for name in expected} == pytest.approx(expected)


def test_patterns():
    index = metric_index(*columns(WARD))
    classes = ("critical", "routine", "spare")
    assert index.find("doctor.wait[*]") == [f"doctor.wait[{name}]" for name in classes]
    assert index.find("patient.time[*].max") == [f"patient.time[{name}].max" for name in classes]
    assert index.find("doctor.wait.bin") == ["doctor.wait.bin[0]", "doctor.wait.bin[1]"]
    assert index.find("desk[*].wait.bin[1]") == ["desk[0].wait.bin[1]", "desk[1].wait.bin[1]"]
    elements = ["bed[0].utilization", "bed[1].utilization"]
    pool = [name for name in rows(run(WARD)) if name.startswith("bed.any.")]
    assert index.find("bed.any") == pool
    assert index.find("bed") == pool + elements
    assert index.find("bed[*]") == elements


def test_kinds_and_units():
    described = {c.name: (c.field.kind, c.time_unit) for c in columns(WARD)[1]}
    expected = {
        "left": ("level", ""),
        "bed.any.utilization": ("average", ""),
        "bed.any.wait[critical].max": ("extreme", "hours"),
        "doctor.wait.p90": ("average", "hours"),
        "doctor.wait.bin[0]": ("bin", ""),
        "samples.stay": ("mean", "hours"),
        "blood.level": ("time average", ""),
        "patient.finished[routine]": ("total", ""),
    }
    assert {name: described[name] for name in expected} == expected


def test_a_large_pool_leads_with_its_own_rows_and_many_classes_are_summed_up():
    shown = [name for name in rows(run(WARD.replace("beds = 2", "beds = 1000"))) if "bed" in name]
    assert all(name.startswith("bed.any.") for name in shown[:8])
    assert shown[8:] == ["bed[2].utilization", "bed[1].utilization"]
    many = f"""
        enum Kind: {", ".join(f"k{i}" for i in range(20))}
        process job(kind: Kind) by kind: hold(kind)
        start:
            for kind in Kind: schedule job(kind)
    """
    table = run(dedent(many))
    assert [name for name in rows(table) if "time" in name] == [
        *("job.time", "job.time[k0]", "job.time[k19]")
    ]
    assert "element or class" in " ".join(str(table).split())


def test_precision_is_not_sought_for_a_class_that_never_comes():
    model = simlang.parse(
        "enum Kind: a, b\nprocess job(kind: Kind) by kind: hold(uniform(9, 10))\n"
        "start: schedule job(a)"
    )
    options = {"precision": 0.1, "engine": "python", "jobs": 1}
    found = model.run(**options).to_dict()["precision"]
    assert found["reached"] and {"job.time[a]", "job.time[b]"} & {*found["metrics"]} == {
        "job.time[a]"
    }
    asked = model.run(metric="job.time[*]", max_replications=60, **options)
    assert not asked.to_dict()["precision"]["reached"]


def test_expect(cli, tmp_path):
    path = tmp_path / "ward.sim"
    claims = ("desk[1].wait.bin[0] == 1", "desk[1].wait[critical] == 0", "bed.any.wait.bin[1] == 0")
    path.write_text(WARD + "replications 2\n" + "".join(f"expect {x}\n" for x in claims))
    assert "3 passed, 0 failed" in cli("test", path, "--engine", "interpreter").out
    for metric in ("desk.any.wait", "doctor.wait[critical].bin[0]", "blood.wait[critical]"):
        path.write_text(f"{WARD}expect {metric} > 0\n")
        finished = cli("test", path, "--engine", "interpreter")
        assert finished.status == 1 and "error: " in finished.err, metric


def test_the_standalone_module_prints_the_same_table(cli, tmp_path):
    path, module = tmp_path / "ward.sim", tmp_path / "ward.py"
    path.write_text(WARD + "report bed.any, doctor.wait[*], doctor.wait.bin, samples\n")
    assert cli("compile", path, "-o", module).status == 0
    alone = subprocess.run([sys.executable, module, "-n", "1"], capture_output=True, text=True)
    assert alone.stdout == cli("run", path, "-n", "1", "--engine", "interpreter").out
    assert rows(alone.stdout)[8:11] == [
        f"doctor.wait[{x}]" for x in ("critical", "routine", "spare")
    ]


PART = """
enum Level: urgent, routine
record Job:
    size: float
param crew = 1
timetable rota(times=[0, 2], values=[0, crew])
resource bay[2](capacity=rota)
store shelf(initial=[Job(crew)]): Job
state chosen = -1
process job(kind: Level) by kind:
    with bay.any(key=lambda i: -i) as r:
        chosen = r
        hold(shelf.get(where=lambda x: x.size > 0).size)
start: schedule job(urgent)
"""


def test_a_part_that_is_imported_twice(cli, tmp_path):
    (tmp_path / "part.sim").write_text(PART)
    (path := tmp_path / "main.sim").write_text(
        dedent("""
            import part as a
            import part as b(crew=3)
            state r = 5
            state kind = 6
            output total = a.chosen + b.rota + r + kind + b.job.time[b.urgent].mean
            expect b.job.time[b.urgent] == 5
        """)
    )
    found = simlang.load(path).run(1, engine="interpreter")
    expected = {"a.job.time[urgent]": 3, "b.bay.any.wait[urgent]": 2, "total": 1 + 3 + 5 + 6 + 5}
    assert {name: found[name].mean for name in expected} == expected
    assert "1 passed" in cli("test", path, "--engine", "interpreter").out
