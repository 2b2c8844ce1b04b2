import re
from textwrap import dedent

import pytest
from choices import branches, case, compiled
from support import ENGINES, fault, metrics

import simlang


@pytest.fixture
def story(capsys):
    """What a model prints, on one line. It is the same on every engine."""

    def run(text, **params):
        outputs = set()
        for engine in ENGINES:
            compiled(text).run(1, params=params, engine=engine)
            outputs.add(", ".join(capsys.readouterr().err.splitlines()))
        [output] = outputs
        return output

    return run


def test_locals_and_loops_outlast_waits(story):
    assert (
        story("""
        record Job:
            size: float
        state rows[2]: list[int]
        process p(job: Job, row: int):
            rows[row].append(row + 1)
            for i in range(4, 0, -2):
                for extra in [i, job.size]:
                    hold(extra)
                    job.size += 1
            for x in rows[row]:
                row = 0
                hold(x)
                for i in range(2): x += i
                print(now, job.size, x)
        start: schedule p(Job(1), 1); schedule p(Job(0), 0)
    """)
        == "9.0 4.0 2, 12.0 5.0 3"
    )


def test_functions_that_wait_may_stand_anywhere_in_an_expression(story):
    assert (
        story("""
        state xs = [5, 6, 7]
        tally t[2]
        def slow(x: int) -> int:
            hold(1)
            if x > 0: return x
            hold(10)
            return 0
        def total(ys: list[int]) -> int:
            s = 0
            for y in ys: s += slow(y)
            return s
        event e(a: int, b: int): print(a, b, now)
        process p:
            print(now, slow(1) + slow(slow(2)), now)
            print(slow(0) and slow(1), slow(1) or slow(0), slow(3) if slow(1) else slow(0), now)
            xs[slow(1)] = slow(9)
            t[slow(1)].record(total(xs) + total([1, slow(1)]))
            while slow(xs.pop()) > 7 or len(xs) > 1: pass
            schedule e(b=slow(1), a=slow(2)) after slow(1)
            print(xs, t[1].mean)
        start: schedule p
    """)
        == "0.0 3 3.0, False True 3 17.0, [] 23.0, 2 1 33.0"
    )


def test_a_process_has_a_priority_and_a_stream_of_its_own(story):
    assert (
        story("""
        process late priority 1:
            hold(1); print("late")
        process early priority -1:
            hold(1); print("early")
        event e: print("event")
        start: schedule late; schedule e at 1; schedule early
    """)
        == "early, event, late"
    )
    body = "x = uniform()\nstate x = 0.0\noutput y = x\nstart: schedule p"
    assert metrics(f"process p: {body}")["y"] == metrics(f"event p: {body}")["y"]


def test_a_condition_that_holds_does_not_yield(story):
    assert (
        story("""
        process p:
            schedule e
            wait_until(True); print("first"); hold(0); print("last")
        event e: print("event")
        start: schedule p
    """)
        == "first, event, last"
    )


def test_waiters_are_tried_oldest_first_and_their_condition_is_true_when_they_resume(story):
    assert (
        story("""
        state stock = 0
        process buyer(name: int, need: int):
            wait_until(stock >= need)
            stock -= need
            print(name, now)
        process browser(name: int):
            wait_until(stock > 0)
            stock -= 1
            print(name, now)
        event deliver(n: int): stock += n
        start:
            schedule buyer(1, 5); schedule browser(2); schedule browser(3); schedule buyer(4, 1)
            schedule browser(5); schedule buyer(6, 2)
            schedule deliver(3) at 1; schedule deliver(5) at 2; schedule deliver(3) at 3
    """)
        == "2 1.0, 3 1.0, 4 1.0, 1 2.0, 5 3.0, 6 3.0"
    )


def test_a_pulse_releases_everyone_who_is_waiting(story):
    assert (
        story("""
        state open = False
        process w(i: int):
            wait_until(open); print(i)
        process gate:
            open = True; hold(0); open = False
        start: schedule w(1); schedule w(2); schedule w(3); schedule gate at 1
    """)
        == "1, 2, 3"
    )


def test_wait_until_times_out_last_at_its_instant(story):
    assert (
        story("""
        state go = False
        process w(limit: float):
            if wait_until(go, timeout=limit): print("served", now)
            else: print("gave up", now)
        event e priority 9: go = True
        start: schedule w(1); schedule w(2); schedule w(3); schedule e at 2
    """)
        == "gave up 1.0, served 2.0, served 2.0"
    )


CHANGES = {
    "x > 0": "x = 1",
    "big(2)": "cells[2] += 5",
    "cells[x + 1] > 0": "cells[3] = 1; x = 2",
    "cells[0] > 0": "fill(cells)",
    "sum(cells) > 0": "cells[1] = 1",
    "grid[1, 1] > 0": "fill(grid[1])",
    "job.size > 0": "job.size = 1",
    "len(line) > 1": "line.append(0)",
    "line[0] > 0": "fill(line)",
    "not line": "x = line.pop() if x == 0 else 0",
    "len(lines[1]) > 0": "for q in lines: q.append(1)",
    "any(q for q in lines)": "lines[0].append(1)",
    "n > 0": "n += 1",
    "t.count > 1": "t.record(1)",
    "t.count == 0": "reset_statistics()",
    "r.capacity > 1": "r.capacity = 2",
    "r.busy > 0": "schedule user",
    "user.started > 0": "schedule user",
    "pending(user)": "schedule user after 5",
    "not pending(timer)": "cancel(timer)",
    "not pending(far)": "cancel(far)",
}


def waking(conditions):
    return compiled(f"""
record Job:
    size: int
state x = 0
state job: Job
state cells[4]
state grid[2, 2]
state line = [0]
state lines[2]: list[int]
state timer: ticket
state woke = 0.0
counter n
tally t
resource r
def big(i: int) -> bool: return cells[i] > 3
def fill(xs: list[int]):
    for i in range(len(xs)): xs[i] = 1
process user:
    with r: hold(1)
process waiter:{branches(f"wait_until({condition})" for condition in conditions)}
    woke = now
event far: pass
event change:{branches(CHANGES[condition] for condition in conditions)}
start:
    t.record(1)
    timer = schedule far at 99
    schedule waiter; schedule change at 3
output when_ = woke""")


def test_every_way_of_changing_a_condition_wakes_its_waiter():
    for condition in CHANGES:
        assert metrics(waking(CHANGES), params=case(CHANGES, condition))["when_"] == 3, condition


@pytest.mark.parametrize("condition", CHANGES)
def test_it_does_so_when_no_other_condition_has_the_same_variables_watched(condition):
    assert metrics(waking([condition]), engines=["interpreter"])["when_"] == 3


def test_a_waiting_def_may_wait_on_the_list_it_is_given(story):
    assert (
        story("""
        state lines[2]: list[int]
        def take(xs: list[int]) -> int:
            wait_until(xs)
            return xs.pop(0)
        process p(i: int): print(take(lines[i]), now)
        event put(i: int): lines[i].append(i + 7)
        start: schedule p(0); schedule p(1); schedule put(1) at 1; schedule put(0) at 2
    """)
        == "8 1.0, 7 2.0"
    )


def test_a_condition_is_tested_again_only_when_what_it_reads_has_changed():
    model = simlang.parse(
        dedent("""
        state cells[2]
        process p: wait_until(cells[0] > 0)
        event e: cells[1] += 1
        start: schedule p; schedule e every 1
        stop at 100
    """)
    )
    namespace = {}
    exec(
        re.sub(r"(def _?end_test\(.*:\n)", r"\1    STEPS.append(0)\n", model.to_python()), namespace
    )
    namespace["STEPS"] = []
    namespace["simulate"]()
    assert len(namespace["STEPS"]) == 1


def test_waking_a_crowd_is_not_a_chain_but_passing_a_turn_for_ever_is():
    crowd = "state go = False\nprocess w: wait_until(go)\nevent e: go = True\n"
    crowd += "start:\n  for _ in range(1_100_000): schedule w\n  schedule e at 1"
    assert simlang.parse(crowd).run(1)["w.finished"].mean == 1_100_000
    rally = "state turn = 0\nprocess p(i: int):\n  while True:\n    wait_until(turn == i)\n"
    rally += "    turn = 1 - i\nstart: schedule p(0); schedule p(1)"
    with pytest.raises(simlang.SimlangError, match="the clock is stuck"):
        simlang.parse(rally).run(1)


def test_a_ticket_is_pending_until_the_process_ends(story):
    assert (
        story("""
        process child(length: float): hold(length)
        process parent:
            a = schedule child(3)
            b = schedule child(1) after 1
            wait_until(not pending(b)); print(now, pending(a))
            wait_until(not pending(a)); print(now)
        start: schedule parent
    """)
        == "2.0 True, 3.0"
    )


def test_cancelling_processes():
    found = metrics("""
        resource r
        state tickets[4]: ticket
        process p:
            with r: hold(10)
        event drop(i: int): cancel(tickets[i])
        start:
            for i in range(4): tickets[i] = schedule p at 2 * i
            schedule drop(3) at 1; schedule drop(1) at 3
            schedule drop(0) at 5; schedule drop(0) at 6
        output end = now
    """)
    assert [found[f"p.{m}"] for m in ("started", "cancelled", "finished")] == [3, 2, 1]
    assert (found["end"], found["r.wait.count"]) == (15, 2)


def test_cancelling_a_kind_ends_them_all_and_serves_none_of_them():
    found = metrics("""
        resource r
        process p:
            with r: hold(10)
        event closing: cancel(p)
        start: schedule p every 1; schedule closing at 3.5
        output end = now
    """)
    assert (found["p.cancelled"], found["r.wait.count"], found["end"]) == (3, 1, 3.5)


def test_stop_after_counts_a_processes_finishes():
    text = "process p: hold(2.5)\nstart: schedule p every 1\nstop after 2 p\noutput end = now"
    assert metrics(text)["end"] == 4.5


INTERRUPTED = """
resource r(preempt=resume)
state victim: ticket
state never = False
event poke: interrupt(victim)
process other(rank: int):
    with r(priority=rank): hold(10)
    print("other", now)
"""


WAITS = [
    ("hold(9)", "", "caught 2.0 0 0"),
    ("wait_until(never)", "", "caught 2.0 0 0"),
    ("with r: hold(9)", "", "caught 2.0 0 0"),
    ("x = r.acquire(timeout=50)", "schedule other(0)", "caught 2.0 1 0, other 10.0"),
    ("with r(priority=1): hold(9)", "schedule other(0) at 1", "caught 2.0 1 0, other 11.0"),
    ("hold(1)", "", ""),
]


def test_an_interrupt_ends_any_wait_and_leaves_the_blocks_inside_its_try(story):
    waits, others, expected = zip(*WAITS, strict=True)
    text = f"""{INTERRUPTED}
process p:
  try:{branches(waits)}
  except Interrupt: print("caught", now, r.busy, r.waiting)
start:{branches(other or "pass" for other in others)}
    victim = schedule p; schedule poke at 2"""
    assert tuple(story(text, case=i) for i in range(len(WAITS))) == expected


def test_a_displaced_process_handles_an_interrupt_when_it_has_its_units_back(story):
    assert (
        story(f"""{INTERRUPTED}
process p:
    with r(priority=1):
        try: hold(9)
        except Interrupt: print("caught", now)
start: victim = schedule p; schedule other(0) at 1; schedule poke at 2
""")
        == "other 11.0, caught 11.0"
    )


def test_units_that_were_on_their_way_to_an_interrupted_process_are_handed_on(story):
    assert (
        story(f"""{INTERRUPTED}
process first:
    with r: hold(2)
    interrupt(victim)
process p:
    try:
        r.acquire(); r.release()
    except Interrupt: print("caught")
start: schedule first; victim = schedule p; schedule other(0)
""")
        == "caught, other 12.0"
    )


def test_the_nearest_handler_runs_and_sees_the_locals_set_before_the_wait(story):
    assert (
        story(f"""{INTERRUPTED}
def work(left: float):
    while left > 0:
        try:
            began = now
            hold(left)
            left = 0
        except Interrupt:
            left -= now - began
            print("left", left)
            hold(1)
process p:
    try:
        work(5)
    except Interrupt: print("outer", now)
event twice: interrupt(victim); interrupt(victim)
start: victim = schedule p; schedule poke at 2; schedule twice at 4
""")
        == "left 3.0, left 2.0, outer 4.0"
    )


def test_bad_interrupts():
    starts = {
        "has no handler": "victim = schedule p; schedule poke at 1",
        "cannot interrupt itself": "victim = schedule selfish",
        "that has started": "victim = schedule p at 2; schedule poke",
    }
    text = f"{INTERRUPTED}process p: hold(5)\nprocess selfish: interrupt(victim)\n"
    model = compiled(f"{text}start:{branches(starts.values())}")
    for cause in starts:
        assert cause in fault(model, params=case(starts, cause))


def test_a_def_may_wait_in_the_bounds_or_the_parameters_of_a_truncated_draw():
    found = metrics("""
        state low = 1.0
        state drawn = 0.0
        def later(x: float) -> float:
            hold(1)
            low += 10
            return x
        process p:
            drawn = truncated(uniform(low, later(2)), high=later(100))
            more = truncated(uniform(low, 30), high=later(21.5))
            drawn += more
        start: schedule p
        output total = drawn
        output ended = now
    """)
    assert 22 < found["total"] < 23.5
    assert found["ended"] == 3
