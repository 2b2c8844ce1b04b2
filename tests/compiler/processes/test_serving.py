"""Flexible requests, capacities that follow and classes, in cases worked by hand."""

import pytest
from support import errors, metrics

import simlang
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.lower.linking.features import features_of
from simlang.study.systems.compiled import CompiledModel

pytestmark = pytest.mark.filterwarnings("ignore::simlang.SimlangWarning")


def test_a_key_sees_all_the_elements_that_come_free_together():
    found = metrics("""
        timetable open(times=[0, 5], values=[0, 1])
        resource m[70](capacity=open)
        tally took
        process job:
            with m.any(key=lambda i: -i) as i, m.any() as j:
                took.record(100 * i + j)
                hold(1)
        start: schedule job; schedule job
        stop at 10
    """)
    assert (found["took.max"], found["took.min"]) == (6900, 6801)
    assert (found["m.any.wait.count"], found["m.any.queue_length.max"]) == (2, 2)


def test_the_first_free_element_is_found_among_thousands():
    found = metrics("""
        resource m[2100]
        tally took
        process lodger(k: int):
            with m.any() as i:
                assert i == k
                hold(1 if k in [31, 1024, 2099] else 9)
        process job:
            with m.any() as i:
                took.record(i * now)
                hold(9)
        start:
            for k in range(2100): schedule lodger(k)
            for _ in range(4): schedule job at 2
        stop at 5
    """)
    assert (found["took.count"], found["took.sum"]) == (3, 2 * (31 + 1024 + 2099))


def test_each_row_is_a_pool_and_each_class_has_its_own_waits():
    model = simlang.parse("""
enum Level: urgent, routine
enum Trade: porter, cleaner
resource bed[2, 2](quantiles=[0.5], bins=[0, 3])
process patient(level: Level, ward: int) by level:
    with bed[ward].any(priority=0 if level == urgent else 1): hold(2)
process staff(trade: Trade) by trade:
    with bed[0].any(priority=2, timeout=1): hold(1)
    else: pass
start:
    for level in [routine, routine, routine, None, urgent]: schedule patient(level, 0)
    schedule patient(urgent, 1)
    schedule staff(cleaner)
output longest[level in Level] = bed[0].any.wait[level].max + patient.time[level].max
expect bed[0].any.wait[urgent] == 2
""")
    found = metrics(model)
    waits = [found[f"bed[0].any.wait{x}.sum"] for x in ("", "[urgent]", "[routine]", "[cleaner]")]
    assert waits == [8, 2, 2, 0]
    assert (found["longest[urgent]"], found["longest[routine]"]) == (6, 6)
    assert (found["bed[0].any.timed_out[cleaner]"], found["bed[0].any.timed_out[porter]"]) == (1, 0)
    assert (found["patient.finished"], found["patient.finished[routine]"]) == (6, 3)
    assert (found["bed[1].any.wait[urgent].count"], found["bed[0].any.wait.bin[1]"]) == (1, 0.2)
    assert found["bed[0].any.wait[urgent].p50"] == pytest.approx(2, rel=0.01)


def test_the_warm_up_empties_the_quantiles_and_bins_of_a_wait():
    found = metrics("""
        resource r(quantiles=[0.5], bins=[0, 4])
        process job:
            with r: hold(1)
        start:
            for _ in range(7): schedule job
        warmup 3.5
        stop at 10
    """)
    assert (found["r.wait.bin[0]"], found["r.wait.bin[1]"]) == (0, 1)
    assert found["r.wait.p50"] == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize(
    "change",
    ["crew.append(1)", "own = crew; own.append(1)", "hire(crew)"],
)
def test_a_capacity_follows_every_way_to_change_a_list(change):
    text = f"""
        state crew: list[int]
        resource r(capacity=len(crew))
        def hire(xs: list[int]): xs.append(1)
        process job:
            with r: hold(1)
        event grow: {change}
        start: schedule job; schedule grow at 3
        stop at 10
    """
    assert metrics(text, engines=["interpreter"])["r.wait"] == 3


def test_a_capacity_follows_a_shuffle():
    found = metrics("""
        state sizes = [k for k in range(20)]
        resource r(capacity=sizes[0])
        event mix:
            shuffle(sizes)
            schedule look
        counter stale
        event look: stale += r.capacity != sizes[0]
        start: schedule mix every 1
        stop at 10
    """)
    assert found["stale"] == 0


def test_a_rule_reads_the_locals_of_its_own_process():
    found = metrics("""
        record Order:
            route: list[int]
            due: float
        resource r
        state served: list[int]
        def work(order: Order, steps: list[int]):
            with r(priority=lambda: (order.route[0] + steps[1], order.due - now)):
                served.append(steps[0])
                hold(1)
        process job(k: int):
            for row in [[k, k % 2]]:
                work(Order([k % 3], -k), row)
        start:
            for k in range(6): schedule job(k)
        output digits = sum(served[k] * 10 ** (5 - k) for k in range(6))
    """)
    assert found["digits"] == 43215


@pytest.mark.parametrize(
    ("body", "looks"),
    [
        ("with a, b: hold(1)", False),
        ("a.acquire(); hold(1); a.release()\n  b.acquire(); b.release()", False),
        ("if a.acquire(timeout=1):\n    with b: hold(1)\n    a.release()", False),
        ("a.acquire(); a.acquire(); a.release(); a.release()", True),
        ("a.acquire(units=2); a.release(); a.acquire(); a.release(units=2)", True),
        ("for _ in range(3):\n    a.acquire()\n    if now < 1: continue\n    a.release()", True),
        ("with a:\n    with b: hold(1)\n  with b:\n    with a: hold(1)", True),
    ],
)
def test_a_run_looks_for_a_deadlock_only_if_there_can_be_one(body, looks):
    text = f"resource a(capacity=2)\nresource b\nstart: schedule p\nprocess p:\n  {body}"
    model = CompiledModel.from_text(text, "model.sim").ir
    assert ("deadlocks" in features_of(model, EffectAnalysis(model))) == looks


HINTED = """resource a
resource b
resource m[3]
param far = [3, 1, 2]
param suits = [True, False, True]
start: schedule p
process p:
    with {}: hold(1)
"""


@pytest.mark.parametrize(
    ("written", "hint", "mended"),
    [
        ("a and b", "with a, b:", "a, b"),
        ("a.any()", "with a:", "a"),
        ("min(m, key=lambda r: r.busy)", "with m.any() as i:", "m.any() as i"),
        ("m.any(among=[m[0], m[2]])", "among=[0, 2]", "m.any({})"),
        ("m.any(among=suits)", "among=[i for i in range(len(suits)) if suits[i]]", "m.any({})"),
        ("m.any(key=far)", "key=lambda i: far[i]", "m.any({})"),
        ("m.any(key=lambda r: r.busy)", "m[r].busy", "m.any(key=lambda r: {})"),
        ("a(priority=(1, now))", "priority=lambda: (1, now)", "a({})"),
    ],
)
def test_a_hint_leads_to_a_model_that_runs(written, hint, mended):
    assert f"`{hint}`" in errors(HINTED.format(written))
    assert metrics(HINTED.format(mended.format(hint)), engines=["interpreter"])["p.finished"] == 1
