"""Rows of models with flexible requests, stores and timetables, against traces worked by hand."""

import json
from textwrap import dedent

import pytest


@pytest.fixture
def trace(cli, tmp_path):
    def run(text, *options):
        path = tmp_path / "model.sim"
        path.write_text(dedent(text), encoding="utf-8")
        return cli("trace", path, *options)

    return run


def steps(finished):
    """Each row after `start`: what ran, its notes, where it left its process, and its changes."""
    assert finished.status == 0, finished.err
    found = []
    for row in list(map(json.loads, finished.out.splitlines()))[2:-1]:
        name = f"{row['name']}#{row['instance']}" if row["instance"] else row["name"]
        then = [part for part in (row["then"] or {}).values() if part is not None]
        found.append((f"{row['time']:g} {name}", *row["notes"], *then, row["changes"]))
    return found


THEATRE = """
    enum Room: east, west
    enum Level: urgent, routine
    timetable rota(times=[0, 2], values=[1, 2])
    resource room[Room](quantiles=[0.5])
    resource nurse(capacity=rota)
    process patient(level: Level) by level:
        with room.any(timeout=9), nurse:
            hold(3)
        else: pass
    start:
        schedule patient(routine)
        schedule patient(urgent) at 1
"""


def test_a_joint_request_is_served_in_the_row_of_the_timetable(trace):
    finished = trace(THEATRE, "--json")
    waiting = {"room.any.waiting": 1, "nurse.waiting": 1}
    served = {"rota": 2, "nurse.capacity": 2, "nurse.busy": 2, "room[west].busy": 1}
    assert steps(finished) == [
        ("0 patient#1", "gets room[east]", "hold", 3, {"room[east].busy": 1, "nurse.busy": 1}),
        ("1 patient#2", "resource", "room.any and nurse", 10, waiting),
        ("2 timetable", "hands room[west] to patient#2", served | dict.fromkeys(waiting, 0)),
        ("2 patient#2", "hold", 5, {}),
        ("3 patient#1", "ended", {"room[east].busy": 0, "nurse.busy": 1}),
        ("5 patient#2", "ended", {"room[west].busy": 0, "nurse.busy": 0}),
    ]
    rows = list(map(json.loads, finished.out.splitlines()))
    capacities = ("room[east].capacity", "room[west].capacity", "nurse.capacity")
    assert rows[0]["changes"] == dict.fromkeys(("rota", *capacities), 1)
    assert rows[4]["recorded"] == [
        {"tally": name, "value": 1} for name in ("room.any.wait", "nurse.wait")
    ]
    only = trace(THEATRE, "--json", "--event", "timetable")
    assert list(map(json.loads, only.out.splitlines())) == [rows[4]]


def test_a_capacity_follows_in_the_row_that_changes_what_it_reads(trace):
    model = """
        state crew = 0
        resource bed[2, 1](capacity=crew)
        process guest:
            with bed[1].any(): hold(1)
        event hire: crew += 1
        when crew == 1: crew = 2
        event dismiss: crew = -1
        start: schedule guest; schedule hire at 1; schedule dismiss at 5
    """
    capacities = ("crew", "bed[0,0].capacity", "bed[1,0].capacity")
    served = {"bed[1,0].busy": 1, "bed[1].any.waiting": 0}
    finished = trace(model, "--json", "--to", "2")
    assert steps(finished) == [
        ("0 guest#1", "resource", "bed[1].any", {"bed[1].any.waiting": 1}),
        ("1 hire", "hands bed[1,0] to guest#1", dict.fromkeys(capacities, 1) | served),
        ("1 when crew == 1", dict.fromkeys(capacities, 2)),
        ("1 guest#1", "hold", 2, {}),
    ]
    finished = trace(model, "--json")
    last = json.loads(finished.out.splitlines()[-1])
    assert (last["name"], last["failed"]) == ("dismiss", True)
    assert "a capacity cannot be -1" in finished.err


SHELF = """
    store shelf[2](capacity=2): int
    process maker:
        for x in [1, 3, 4]:
            hold(1)
            shelf[1].put(x)
    process picky:
        x = shelf[1].get(where=lambda x: x % 2 == 0)
    process plain:
        x = shelf[1].get()
        xs = shelf[1].take(3, timeout=1)
        xs = shelf[1].take(1, timeout=1)
    start: schedule picky; schedule maker; schedule plain at 4
"""


def test_puts_and_gets_show_their_items_and_a_vain_look_has_no_row(trace):
    finished, length = trace(SHELF, "--json"), "len(shelf[1])"
    assert steps(finished) == [
        ("0 picky#1", "get", "shelf[1]", {}),
        ("0 maker#1", "hold", 1, {}),
        ("1 maker#1", "puts 1 in shelf[1]", "hold", 2, {length: 1}),
        ("2 maker#1", "puts 3 in shelf[1]", "hold", 3, {length: 2}),
        ("3 maker#1", "put", "shelf[1]", {}),
        ("4 plain#1", "gets 1 from shelf[1]", "get", "shelf[1]", 5, {length: 1}),
        ("4 maker#1", "puts 4 in shelf[1]", "ended", {length: 2}),
        ("4 picky#1", "gets 4 from shelf[1]", "ended", {length: 1}),
        ("5 plain#1", "ready", {"shelf[1].timed_out": 1}),
        ("5 plain#1", "gets 3 from shelf[1]", "get", "shelf[1]", 6, {length: 0}),
        ("6 plain#1", "ready", {"shelf[1].timed_out": 2}),
        ("6 plain#1", "gets nothing from shelf[1]", "ended", {}),
    ]
    rows = list(map(json.loads, finished.out.splitlines()))
    assert [row["row"] for row in rows] == list(range(1, 16))
    assert "picky" not in {due["name"] for row in rows[2:] for due in row["pending"]}


def test_containers_and_passive_processes(trace):
    model = """
        container tank(capacity=5, initial=1)
        state sleeper: ticket
        process pump:
            sleeper = current()
            passivate(timeout=8)
            tank.put(2.5)
            tank.put(5)
        process car:
            tank.get(3)
        event call: activate(sleeper)
        start: schedule pump; schedule car; schedule call at 1
    """
    assert steps(trace(model, "--json")) == [
        ("0 pump#1", "passive", 8, {"sleeper": {"ticket": "pump#1"}}),
        ("0 car#1", "get", "tank", {}),
        ("1 call", "activates pump#1", {}),
        ("1 pump#1", "puts 2.5 in tank", "put", "tank", {"tank.amount": 3.5}),
        ("1 car#1", "gets 3 from tank", "ended", {"tank.amount": 0.5}),
    ]
    table = trace(model).out
    for text in ("is passive, timeout at 8", "waits to get 3 from tank", "waits to put 5 in tank"):
        assert text in table
