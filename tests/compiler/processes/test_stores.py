"""Stores and containers, on stories that are worked by hand."""

import pytest
from choices import compiled, printed_in_story
from support import ENGINES, fault, metrics

import simlang

PARTS = """
record Part:
    kind: int
    route: list[int]
store S: int
store B(capacity=2): int
store parts[2, 2](capacity=1): Part
store rows(initial=[[1], [2, 3]]): list[int]
store tickets: ticket
container C(capacity=10, initial=4)
container lake
state spare = Part(7, [1])
state wanted = 0
state job: ticket
def is_odd(x: int) -> bool: return x % 2 == 1
def fill(xs: list[int]):
    for x in xs: S.put(x)
def await_two(xs: list[int]): wait_until(len(xs) == 2)
process getter(me: int, divisor: int):
    try:
        x = S.get(where=lambda x: x % divisor == 0)
        print(now, me, "got", x)
    except Interrupt: print(now, me, "left")
process putter(x: int):
    B.put(x)
    print(now, "put", x)
process drawer(x: float, patience: float):
    ok = C.get(x, timeout=patience)
    print(now, "drew", x, ok)
process choosy:
    print(S.get(where=lambda x: x == wanted), "at", now)
process sender:
    parts[1, 0].put(spare)
process sleeper:
    tickets.put(current())
    passivate()
    print("woken at", now)
process alarm:
    wait_until(len(S) > 0)
    print("alarm at", now)
start: schedule main
stop at 10
process main:"""

STORIES = {
    "the oldest item goes first": ("fill([3, 1, 2])\nprint(S.get(), S.get(), len(S))", "3 1 1"),
    "the lowest key wins, and of equals the oldest": (
        "fill([5, 4, 2, 3])\nprint(S.get(key=is_odd), S.get(where=is_odd, key=lambda x: x), S)",
        "4 3 [5, 2]",
    ),
    "take leaves the others in order": (
        "fill([1, 2, 3, 4, 5, 7])\nprint(S.take(3, where=is_odd, key=lambda x: -x), S, S.take(0))",
        "[7, 5, 3] [1, 2, 4] []",
    ),
    "take gives what there is at its timeout": (
        "fill([1, 2])\nprint(S.take(2, where=is_odd, timeout=3), now)\n"
        "print(S.take(1, where=is_odd, timeout=0), S.timed_out, S.wait.count, S.stay.sum)",
        "[1] 3.0, [] 2 1 3.0",
    ),
    "a getter that cannot be met is passed over": (
        "for me in range(3): schedule getter(me, 3 - me)\nhold(1)\nS.put(2)\nhold(1)\nfill([1, 3])",
        "1.0 1 got 2, 2.0 0 got 3, 2.0 2 got 1",
    ),
    "a newcomer does not take a waiter's item": (
        "schedule getter(0, 1)\nhold(1)\nS.put(5)\nprint(S.take(1, timeout=0))",
        "1.0 0 got 5, []",
    ),
    "an interrupt at the hand-over loses no item": (
        "job = schedule getter(0, 1)\nschedule getter(1, 1)\nhold(1)\nS.put(5)\ninterrupt(job)",
        "1.0 1 got 5, 1.0 0 left",
    ),
    "putters keep their turn": (
        "for x in range(4): schedule putter(x)\nhold(1)\nprint(B.get())\n"
        "ok = B.put(9, timeout=0)\nprint(ok, B, B.blocked.sum)",
        "0.0 put 0, 0.0 put 1, 0, 1.0 put 2, False [1, 2] 1.0",
    ),
    "where is tested again when state changes": (
        "fill([4])\nschedule choosy\nhold(2)\nwanted = 4",
        "4 at 2.0",
    ),
    "an item is what it was when the put began": (
        "parts[1, 0].put(Part(1, [5]))\nschedule sender\nhold(1)\nspare.kind = 8\n"
        "print(parts[1, 0].get().route, parts[1, 0].get().kind, len(parts[0, 1]))",
        "[5] 7 0",
    ),
    "a list is copied in, and is its getter's own": (
        "xs = [4]\nrows.put(xs)\nxs.append(5)\nys = rows.get()\nys.append(6)\nprint(ys, rows)",
        "[1, 6] [[2, 3], [4]]",
    ),
    "tickets are items": ("schedule sleeper\nhold(2)\nactivate(tickets.get())", "woken at 2.0"),
    "a loop that waits sees the items that it began with": (
        "fill([1, 2, 3])\nfor x in S:\n    S.put(10 * S.get())\n    hold(1)\n    print(x)\n"
        "print(sum(x for x in S))",
        "1, 2, 3, 60",
    ),
    "a condition does not count an item on its way to a getter": (
        "schedule alarm\nschedule getter(0, 1)\nschedule getter(1, 1)\nhold(1)\nfill([1, 2])\n"
        "hold(1)\nfill([3])",
        "1.0 0 got 1, 1.0 1 got 2, alarm at 2.0",
    ),
    "a condition may read a store under another name": (
        "schedule putter(1) at 1\nschedule putter(2) at 2\nxs = B\nwait_until(len(xs) > 0)\n"
        "await_two(B)\nprint(xs)",
        "1.0 put 1, 2.0 put 2, [1, 2]",
    ),
    "zip sees the items that it began with": (
        "fill([1, 2, 3])\nfor i, x in zip(range(5), S):\n    S.put(S.get())\n"
        "    print(i, x, S.index(x))",
        "0 1 2, 1 2 2, 2 3 2",
    ),
    "nobody overtakes at a container": (
        "schedule drawer(6, 3)\nschedule drawer(1, inf)\nhold(4)\nprint(C.amount, C.timed_out)",
        "3.0 drew 1.0 True, 3.0 drew 6.0 False, 3.0 1",
    ),
    "being served at the timeout wins": (
        "schedule drawer(6, 3)\nhold(3)\nC.put(2)",
        "3.0 drew 6.0 True",
    ),
    "rounding does not keep a container from being full or empty": (
        "for _ in range(60): C.put(0.1)\nprint(C.amount)\n"
        "for _ in range(100): C.get(0.1)\nprint(C.amount)",
        "10.0, 0.0",
    ),
    "a container that was once huge gives no more than it has": (
        "lake.put(1e12 + 0.5)\nlake.get(1e12)\nok = lake.get(1, timeout=1)\nlake.get(0.5)\n"
        "tiny = lake.get(1e-9, timeout=1)\nprint(ok, tiny, lake.amount)",
        "False False 0.0",
    ),
}


@pytest.mark.parametrize("story", STORIES)
def test_a_story(story, capsys):
    assert printed_in_story(PARTS, STORIES, story, capsys) == [STORIES[story][1]] * len(ENGINES)


def test_when_and_stop_when_see_only_items_that_stay():
    found = metrics("""
        store S: int
        counter backlogs
        process server:
            while True: hold(S.get())
        event arrive: S.put(3 if now == 5 else 0)
        when len(S) > 0: backlogs += 1
        start: schedule server; schedule arrive every 1
        stop when len(S) > 0
        output ended = now
    """)
    assert (found["ended"], found["backlogs"], found["S.length.max"]) == (6, 1, 0)


def test_a_model_needs_no_process():
    found = metrics("""
        store S(initial=range(2)): int
        container C(initial=1)
        timeavg total = len(S) + C.amount
        event deliver: S.put(1); C.put(0.5)
        start: schedule deliver at 1; schedule deliver at 3
        warmup 2
        stop at 4
    """)
    assert (found["S.length"], found["C.level"], found["total"]) == (3.5, 1.75, 5.25)
    assert (found["S.blocked.count"], found["S.wait"]) == (1, None)


CROWD = """
    param size = 1_100_000
    param endless = False
    store S: int
    container C
    process getter(me: int):
        S.get(where=lambda x: x == me)
    process drawer:
        C.get(1)
    process juggler(me: int):
        while True:
            S.put(1 - me)
            S.get(where=lambda x: x == me)
    start:
        for me in range(size):
            schedule getter(size + me)
            schedule drawer
        if endless: schedule juggler(0); schedule juggler(1)
        else: schedule supply
    event supply:
        S.put(2 * size - 1)
        C.put(size)
"""


def test_a_crowd_of_waiters_is_no_endless_chain_but_juggling_is():
    model = compiled(CROWD)
    found = metrics(model, engines=["native"])
    assert (found["getter.finished"], found["drawer.finished"]) == (1, 1_100_000)
    params = {"size": 0, "endless": True}
    assert "the clock is stuck" in fault(model, engines=["native"], params=params)


@pytest.mark.parametrize("item", ["bool", "list[int]"])
def test_a_runaway_store_is_named(item, monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=4M")
    model = simlang.parse(f"""
store backlog[2]: {item}
event arrive: backlog[1].put({"True" if item == "bool" else "[1]"})
start: schedule arrive every 1
stop at 1e9
""")
    for engine in ENGINES[:2]:
        with pytest.raises(simlang.SimlangError, match=r"`backlog` holds \d+,\d+ elements"):
            model.run(1, engine=engine, jobs=1)
