"""Cases worked by hand, many of them where users of other tools get wrong answers."""

import math
from textwrap import indent

import pytest
from choices import branches, case, compiled
from support import errors, fault, metrics

import simlang


def jobs(rows, options="", capacity=1, changes=(), **run):
    """Rows are (arrival, length, units, priority, timeout), and changes (time, capacity).

    A start or an end of -1 never came.
    """
    model = compiled(f"""
        param rows = [[0.0]]
        param changes = [[0.0]]
        param capacity = 1
        resource r(capacity=capacity, {options})
        state began[len(rows)] = -1.0
        state ended[len(rows)] = -1.0
        output b[i in len(rows)] = began[i]
        output e[i in len(rows)] = ended[i]
        output end = now
        event change(i: int): r.capacity = int(changes[i][1])
        process job(i: int):
            with r(units=int(rows[i][2]), priority=rows[i][3], timeout=rows[i][4]):
                began[i] = now
                hold(rows[i][1])
                ended[i] = now
            else: pass
        start:
            for i in range(len(rows)): schedule job(i) at rows[i][0]
            for i in range(len(changes)): schedule change(i) at changes[i][0]
    """)
    padded = [[*row, *(1, 0, math.inf)[len(row) - 2 :]] for row in rows]
    params = {"rows": padded, "changes": list(map(list, changes)), "capacity": capacity}
    found = metrics(model, params=params, **run)
    found["starts"], found["ends"] = ([found[f"{x}[{i}]"] for i in range(len(rows))] for x in "be")
    return found


def test_utilization_weighs_by_the_capacity_at_each_time():
    found = jobs([(0, 4), (0, 4)], capacity=2, changes=[(10, 1)], until=15)
    assert found["r.utilization"] == 0.32


def test_holders_finish_as_overtime_after_a_cut():
    found = jobs([(0, 10), (0, 10)], capacity=2, changes=[(4, 1)], until=10)
    assert (found["r.utilization"], found["r.overtime"]) == (1, 6)


def test_added_capacity_serves_all_that_it_can_at_once():
    assert jobs([(0, 10)] * 3, changes=[(5, 3)])["starts"] == [0, 5, 5]


def test_work_in_progress_counts_at_the_end_and_across_the_warmup():
    assert jobs([(8, 5)], until=10)["r.utilization"] == 0.2
    found = jobs([(5, 10)], until=20, warmup=10)
    assert (found["r.utilization"], found["job.active"], found["job.time"]) == (0.5, 0.5, 10)
    assert (found["job.started"], found["job.finished"], found["r.wait"]) == (0, 1, None)


def test_the_unfinished_are_counted():
    found = jobs([(i, 3) for i in range(10)], until=10)
    assert (found["job.finished"], found["job.unfinished"], found["r.queue_length"]) == (3, 7, 3.3)
    assert (found["r.wait.count"], found["r.wait"], found["r.queue_length.max"]) == (4, 3, 6)


def test_when_nobody_reneges_the_count_is_0_and_the_mean_is_undefined():
    found = metrics("""
        resource r
        tally patience
        start: schedule p
        process p:
            with r(timeout=1): hold(1)
            else: patience.record(1)
    """)
    assert (found["r.timed_out"], found["patience.count"], found["patience"]) == (0, 0, None)


@pytest.mark.parametrize(("mode", "end"), [("resume", 13), ("restart", 17)])
def test_preemption(mode, end):
    found = jobs([(0, 10, 1, 1), (4, 3, 1, 0)], f"preempt={mode}")
    assert (found["ends"], found["r.preempted"], found["r.wait.count"]) == ([end, 7], 1, 2)


@pytest.mark.parametrize(("mode", "end"), [("resume", 13), ("restart", 17)])
def test_a_breakdown_is_a_change_of_capacity(mode, end):
    found = jobs([(0, 10), (1, 1)], f"preempt={mode}", changes=[(4, 0), (7, 1)])
    assert (found["ends"], found["r.utilization"], found["r.overtime"]) == ([end, end + 1], 1, 0)


def test_nobody_overtakes_the_head_of_the_queue():
    assert jobs([(0, 10, 7), (1, 10, 7), (2, 10, 1)], capacity=10)["ends"] == [10, 20, 20]


def test_those_behind_a_head_that_gives_up_are_served_at_once():
    assert jobs([(0, 10, 7), (1, 10, 7, 0, 3), (2, 1, 1)], capacity=10)["starts"] == [0, -1, 4]


def test_being_served_wins_over_a_timeout_at_the_same_instant():
    found = jobs([(0, 5), (1, 5, 1, 0, 4), (2, 5)])
    assert (found["ends"], found["r.timed_out"]) == ([5, 10, 15], 0)


def test_a_cancelled_timeout_does_not_move_the_clock():
    assert jobs([(0, 1), (0, 1, 1, 0, 99)])["end"] == 2


def test_priority_then_discipline():
    rows = [(0, 10), (1, 1, 1, 2), (2, 1, 1, 1), (3, 1, 1, 2), (4, 1, 1, 1)]
    assert jobs(rows)["starts"] == [0, 12, 10, 13, 11]
    assert jobs(rows, "discipline=lifo")["starts"] == [0, 13, 11, 12, 10]


def test_a_full_queue_refuses():
    found = jobs([(0, 5), (1, 5), (2, 5), (6, 5)], "queue_limit=1")
    assert (found["starts"], found["r.refused"]) == ([0, 5, -1, 10], 1)


def test_the_highest_number_and_the_last_served_are_displaced_first():
    rows = [(0, 10, 1, 3), (1, 10, 1, 2), (2, 10, 1, 3), (3, 2, 1, 0), (4, 2, 1, 0), (4.5, 1, 1, 3)]
    assert jobs(rows, "preempt=resume", capacity=3)["ends"] == [11, 11, 15, 5, 6, 12]


def test_nobody_is_displaced_unless_that_frees_enough():
    found = jobs([(0, 5, 1, 0), (0, 10, 1, 9), (1, 1, 2, 1)], "preempt=resume", capacity=2)
    assert (found["starts"], found["ends"], found["r.preempted"]) == ([0, 0, 5], [5, 11, 6], 1)


def test_equals_do_not_displace():
    assert jobs([(0, 5, 1, 1), (1, 5, 1, 1)], "preempt=resume")["ends"] == [5, 10]


def test_the_displaced_ignore_the_queue_limit_and_their_timeout():
    found = jobs([(0, 5, 1, 1, 0.5), (1, 5, 1, 0)], "preempt=resume, queue_limit=0")
    assert (found["ends"], found["r.timed_out"], found["r.refused"]) == ([10, 6], 0, 0)


def test_the_displaced_keep_their_other_resources_and_run_no_code():
    found = metrics("""
        resource a(preempt=resume)
        resource b
        state served = 0.0
        process low:
            with a(priority=1):
                with b:
                    served = now
                    hold(1)
        process blocker:
            with b: hold(3)
        process high:
            with a: hold(5)
        start:
            schedule blocker
            schedule low
            schedule high at 2
        output x = served
    """)
    assert (found["x"], found["b.in_use.area"], found["b.wait.max"]) == (7, 8, 3)


def test_a_process_that_cuts_its_own_capacity_pauses():
    found = metrics("""
        resource r(preempt=resume)
        state seen = 0.0
        process p:
            with r:
                schedule repair after 4
                r.capacity -= 1
                seen = now
        event repair: r.capacity += 1
        start: schedule p
        output x = seen
    """)
    assert found["x"] == 4


def test_a_process_that_releases_and_asks_again_goes_to_the_back():
    found = metrics("""
        resource r
        state log = 0
        process p(digit: int):
            for _ in range(2):
                r.acquire()
                log = 10 * log + digit
                hold(1)
                r.release()
        start: schedule p(1); schedule p(2)
        output x = log
    """)
    assert found["x"] == 1212


def test_units_may_be_released_in_other_amounts_than_they_were_acquired():
    found = metrics("""
        resource r(capacity=5)
        process p:
            r.acquire(2); r.acquire(units=3)
            hold(1); r.release(4); hold(1); r.release()
        start: schedule p
    """)
    assert found["r.in_use.area"] == 6


def test_with_releases_on_every_way_out():
    ways_out = ["break", "continue", "return", "cancel(p)", "pass"]
    model = compiled(f"""
resource r[2]
def work():
    for _ in range(1):
        with r[1]:
            hold(1){indent(branches(ways_out), " " * 8)}
process p:
    with r[0]: work()
start: schedule p
stop at 4""")
    for way_out in ways_out:
        found = metrics(model, params=case(ways_out, way_out))
        assert (found["r[0].utilization"], found["r[1].utilization"]) == (0.25, 0.25), way_out


def test_shaped_resources_and_what_a_model_reads():
    found = metrics("""
        enum kind: small, large
        resource group[k in kind](capacity=k + 1)
        timeavg idle = sum(g.capacity - g.busy for g in group)
        timeavg crowd = group[large].waiting
        process p(k: int):
            with group[k]: hold(2)
        start:
            for k in [small, large, large, large]: schedule p(k)
        output longest = max(g.wait.max for g in group) + group[small].in_use.mean + p.finished
    """)
    assert (found["idle"], found["crowd"], found["longest"]) == (1, 0.5, 6.5)
    assert found["group[large].utilization"] == 0.75


FAULTS = {
    "r.acquire()": "ends while it holds units",
    "r.acquire(); r.release(2)": "releases 2 but has acquired 1",
    "with r: r.release()": "releases 1 but has acquired 0",
    "r.acquire(0)": "units cannot be 0",
    "r.capacity -= 2": "a capacity cannot be -1",
    "hold(now - 1)": "a delay cannot be -1.0",
    "x = r.acquire(timeout=now - 1); print(x)": "a timeout cannot be -1.0",
}


def test_faults():
    model = compiled(f"resource r\nstart: schedule p\nprocess p:{branches(FAULTS)}")
    for code, cause in FAULTS.items():
        message = fault(model, params=case(FAULTS, code))
        assert cause in message and "in process `p`" in message


def test_a_bad_capacity_is_refused_before_the_run():
    assert "a capacity cannot be -1" in errors("param n = 0\nresource r(capacity=n - 1)")


def test_a_deadlock_draws_a_warning():
    with pytest.warns(simlang.SimlangWarning, match="ran empty while `p` was still waiting"):
        found = metrics("""
            resource r[2]
            process p(i: int):
                with r[i]:
                    hold(1)
                    with r[1 - i]: hold(1)
            start: schedule p(0); schedule p(1)
        """)
    assert found["p.unfinished"] == 2


def test_a_constant_negative_hold_is_refused_before_the_run():
    assert "a delay cannot be -1.0" in errors("process p: hold(-1)\nstart: schedule p")


@pytest.mark.filterwarnings("error::simlang.SimlangWarning")
def test_a_process_that_outlasts_the_run_is_no_cause_for_a_warning():
    assert metrics("process p: hold(9)\nstart: schedule p\nstop at 1")["p.time"] is None


def test_a_hold_that_ends_at_the_instant_of_a_preemption_is_not_done_again():
    assert jobs([(0, 4, 1, 2), (4, 1, 1, 0)], "preempt=restart")["ends"] == [5, 5]
