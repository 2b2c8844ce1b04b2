"""Rows against traces worked by hand."""

import json
from textwrap import dedent

import pytest


@pytest.fixture
def trace(cli, tmp_path):
    def rows(text, *options):
        path = tmp_path / "model.sim"
        path.write_text(dedent(text), encoding="utf-8")
        finished = cli("trace", path, "--json", *options)
        assert finished.status == 0, finished.err
        return [json.loads(line) for line in finished.out.splitlines()]

    return rows


def title(step):
    name = f"{step['name']}#{step['instance']}" if step["instance"] else step["name"]
    return f"{step['time']:g} {name} {step['action'] or ''}".rstrip()


def pending(row):
    return [title(due) for due in row["pending"]]


def then(row):
    return row["then"] and tuple(part for part in row["then"].values() if part is not None)


def items(*values):
    return {"length": len(values), "items": list(values)}


def test_a_single_server_queue(trace):
    rows = trace("""
        random service = trace([2, 0.5])
        state line: list[float]
        state busy = False
        tally delay
        start:
            schedule arrive at 1
            schedule arrive at 1.5
        event arrive:
            if busy:
                line.append(now)
            else:
                serve(now)
        event depart(since: float):
            busy = False
            if line:
                serve(line.pop(0))
        def serve(arrived: float):
            busy = True
            delay.record(now - arrived)
            schedule depart(now) after service()
        finish:
            busy = True
    """)
    assert [
        (title(row), row["changes"], [draw["value"] for draw in row["draws"]], pending(row))
        for row in rows
    ] == [
        ("0 initial values", {"line": items(), "busy": False}, [], []),
        ("0 start", {}, [], ["1 arrive", "1.5 arrive"]),
        ("1 arrive", {"busy": True}, [2], ["1.5 arrive", "3 depart"]),
        ("1.5 arrive", {"line": items(1.5)}, [], ["3 depart"]),
        ("3 depart", {"line": items()}, [0.5], ["3.5 depart"]),
        ("3.5 depart", {"busy": False}, [], []),
        ("3.5 finish", {"busy": True}, [], []),
        ("3.5 end", {}, [], []),
    ]
    assert [row["row"] for row in rows] == list(range(1, 9))
    assert rows[4]["arguments"] == {"since": 1}
    assert rows[4]["recorded"] == [{"tally": "delay", "value": 1.5}]
    assert rows[-1]["metrics"]["delay"] == 0.75


def test_processes_queue_time_out_and_hand_over(trace):
    rows = trace("""
        resource teller
        counter left
        start:
            schedule customer(9) at 1
            schedule customer(1) at 2
            schedule customer(9) at 2.5
        process customer(patience: float):
            with teller(timeout=patience):
                hold(3)
            else:
                left += 1
    """)
    assert [(title(row), then(row), row["changes"]) for row in rows[2:-1]] == [
        ("1 customer#1 starts", ("hold", 4), {"teller.busy": 1}),
        ("2 customer#2 starts", ("resource", "teller", 3), {"teller.waiting": 1}),
        ("2.5 customer#3 starts", ("resource", "teller", 11.5), {"teller.waiting": 2}),
        ("3 customer#2 times out", ("ready",), {"teller.waiting": 1, "teller.timed_out": 1}),
        ("3 customer#2 resumes", ("ended",), {"left": 1}),
        ("4 customer#1 resumes", ("ended",), {"teller.waiting": 0}),
        ("4 customer#3 resumes", ("hold", 7), {}),
        ("7 customer#3 resumes", ("ended",), {"teller.busy": 0}),
    ]
    assert pending(rows[4]) == [
        "3 customer#2 times out",
        "4 customer#1 resumes",
        "11.5 customer#3 times out",
    ]
    assert rows[7]["recorded"] == [
        {"tally": "teller.wait", "value": 1.5},
        {"tally": "customer.time", "value": 3},
    ]


def test_a_condition_that_is_still_false_makes_no_row(trace):
    rows = trace("""
        state n = 0
        start:
            schedule waiter
            schedule tick every 1
        event tick: n += 1
        def await_level(level: int):
            wait_until(n >= level)
        process waiter:
            wait_until(n == 2, timeout=10)
            await_level(3)
        stop at 3.5
    """)
    assert [(title(row), then(row), pending(row)) for row in rows[2:-1]] == [
        ("0 waiter#1 starts", ("condition", "n == 2", 10), ["1 tick", "10 waiter#1 times out"]),
        ("1 tick", None, ["2 tick", "10 waiter#1 times out"]),
        ("2 tick", None, ["3 tick", "10 waiter#1 times out"]),
        ("2 waiter#1 resumes", ("condition", "n >= level"), ["3 tick"]),
        ("3 tick", None, ["4 tick"]),
        ("3 waiter#1 resumes", ("ended",), ["4 tick"]),
    ]


def test_preemption_interrupts_and_cancellation(trace):
    rows = trace("""
        resource cpu(preempt=resume)
        state low: ticket
        state alarm: ticket
        start:
            low = schedule job(1)
            schedule job(0) at 1
            alarm = schedule ring at 50
            schedule poke at 7
        process job(rank: int):
            try:
                with cpu(priority=rank):
                    hold(5)
            except Interrupt:
                cancel(low)
        event ring: pass
        event poke:
            cancel(alarm)
            interrupt(low)
            cpu.capacity = 2
    """)
    assert rows[1]["changes"]["alarm"] == {"ticket": "ring at 50"}
    assert [(title(row), row["notes"], then(row), pending(row)) for row in rows[3:-1]] == [
        (
            "1 job#2 starts",
            ["displaces job#1 from cpu"],
            ("hold", 6),
            ["6 job#2 resumes", "7 poke", "50 ring"],
        ),
        ("6 job#2 resumes", [], ("ended",), ["7 poke", "10 job#1 resumes", "50 ring"]),
        ("7 poke", ["cancels ring at 50", "interrupts job#1"], None, ["7 job#1 is interrupted"]),
        ("7 job#1 is interrupted", ["cancels job#1"], ("cancelled",), []),
    ]


def test_a_process_that_displaces_itself(trace):
    rows = trace("""
        resource machine(preempt=restart)
        start: schedule worker
        process worker:
            with machine:
                machine.capacity = 0
        stop at 1
    """)
    assert then(rows[2]) == ("displaced", "machine")


def test_changes_through_other_names_for_the_same_storage(trace):
    rows = trace("""
        enum side: left, right
        record Job:
            step: int = 0
        state lines[side]: list[Job]
        state grid[2, side] = 0
        state current: Job
        state ranked: heap[int]
        state same = 5
        def push(line: list[Job]):
            line.append(Job())
        start:
            push(lines[right])
            schedule second
        event second:
            lines[right][0].step = 4
            grid[1, left] += 7
            current.step = 2
            same += 1
            same -= 1
            for rank in [3, 1, 2]:
                ranked.push(10 * int(rank), rank)
            schedule third
        event third:
            same = 5 * (sum(x for x in ranked) == 60)
            lines[left].append(Job())
            lines[left].clear()
    """)
    assert [row["changes"] for row in rows[1:4]] == [
        {"lines[right]": items({"step": 0})},
        {
            "lines[right]": items({"step": 4}),
            "grid[1,left]": 7,
            "current": {"step": 2},
            "ranked": items(10, 20, 30),
        },
        {},
    ]


def test_draws_by_source_and_inline(trace):
    rows = trace("""
        enum kind: small, large
        stream book = lcg(a=5, c=3, m=16, seed=7)
        random u using book = uniform()
        random size[k in kind](scale: float) = scale * (k + 1) + uniform(0, 0)
        random twice = 2 * u()
        state first = discrete_uniform(4, 4)
        output last = uniform(2, 2)
        def extra() -> float:
            return truncated(uniform(0, 9), low=3, high=3.0000001)
        start:
            print(size[large](10), twice(), extra(), first)
    """)
    draws = [[tuple(draw.values()) for draw in row["draws"]] for row in rows]
    assert draws == [
        [("discrete_uniform", {"low": 4, "high": 4}, 4)],
        [
            ("size[large]", {"scale": 10}, 20),
            ("u", {}, 6 / 16),
            ("twice", {}, 12 / 16),
            ("truncated", {"low": 3, "high": 3.0000001}, pytest.approx(3)),
        ],
        [("uniform", {"low": 2, "high": 2}, 2)],
    ]


def test_warm_up_flow_and_when_blocks(trace):
    rows = trace("""
        continuous level = 0.0
        derivative level = 0.5
        counter flushes
        when level >= 1:
            level = 0.0
            flushes += 1
            if now > 5:
                reset_statistics()
                stop()
        warmup 5
    """)
    assert [(title(row), row["kind"], row["changes"], row["notes"]) for row in rows[1:-1]] == [
        ("2 when level >= 1", "when", {"level": 0, "flushes": 1}, []),
        ("4 when level >= 1", "when", {"level": 0, "flushes": 2}, []),
        ("5 end of warm-up", "warmup", {"level": 0.5, "flushes": 0}, ["resets the statistics"]),
        ("6 when level >= 1", "when", {"level": 0}, ["resets the statistics", "stops the run"]),
    ]


def test_pending_events_are_in_firing_order(trace):
    rows = trace("""
        start:
            schedule late(1) at 2
            schedule plain(2) at 2
            schedule plain(3) at 2
            schedule early(4) at 2
            schedule late(5) at 1
            schedule plain(6) at inf
        event late(n: int) priority 1: pass
        event plain(n: int): pass
        event early(n: int) priority -1: pass
    """)
    assert [due["arguments"]["n"] for due in rows[1]["pending"]] == [5, 4, 2, 3, 1]
    assert [row["arguments"]["n"] for row in rows[2:-1]] == [5, 4, 2, 3, 1]


def test_a_row_is_bounded_and_says_what_it_leaves_out(trace):
    text = """
        state xs: list[int]
        state marks[500] = 0
        start:
            for i in range(500):
                xs.append(i)
                marks[i] = discrete_uniform(1, 1)
                t = schedule visit(i) at 1000 - i
                if i % 2:
                    cancel(t)
        event visit(i: int):
            xs[i] = -1
    """
    _, start, visit = trace(text, "--most", 3, "--rows", 3)
    assert start["changes"] == {
        "xs": {"length": 500, "items": [0, 1, 2]},
        "marks[0]": 1,
        "marks[1]": 1,
    }
    assert pending(start) == ["502 visit", "504 visit", "506 visit"]
    assert start["omitted"] == {"changes": 498, "draws": 497, "notes": 247, "pending": 247}
    assert visit["changes"] == {"xs[498]": -1}


def test_json_is_strict(trace):
    rows = trace("""
        state far = -inf
        tally never
        start: schedule sleeper
        process sleeper:
            far = never.mean
            hold(inf)
    """)
    assert [row["changes"] for row in rows[:3]] == [{"far": "-inf"}, {}, {"far": None}]
    assert then(rows[2]) == ("hold", "inf")


def test_names_that_the_compiler_also_uses(trace):
    rows = trace("""
        start:
            schedule run every 2
            schedule std at 1
        event run: pass
        process std: hold(2)
        stop at 3.5
    """)
    assert list(map(title, rows[2:-1])) == ["1 std#1 starts", "2 run", "3 std#1 resumes"]
