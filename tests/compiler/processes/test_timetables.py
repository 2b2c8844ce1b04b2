"""Timetables change at their times, before anything else that happens then."""

import pytest
from support import ENGINES, metrics, run_everywhere

import simlang

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}


@pytest.mark.parametrize("unit", SECONDS)
def test_an_event_sees_the_new_value_however_its_time_was_computed(unit):
    """The shift is counted in whole numbers, which have no rounding."""
    found = metrics(
        f"""
        time_unit {unit}
        timetable shift(times=[0, 8 * hours, 16 * hours], values=[0, 1, 2], period=1 * day)
        timetable weekly(times=[i * 8 * hours for i in range(21)], values=range(21), period=week)
        timeavg apart = weekly % 3 != shift
        counter wrong
        counter looks
        state firings = 0
        def look(k: int):
            looks += 1
            wrong += shift != k % 3 or weekly != k % 21
        event repeated priority -1000000:
            firings += 1
            look(firings)
        event product(k: int):
            look(k)
            schedule product(k + 1) at (k + 1) * 8 * hours
        process summed:
            for k in range(1, 1000000):
                for _ in range(4): hold(2 * hours)
                look(k)
        start: schedule repeated every 8 * hours; schedule product(0); schedule summed
        stop at 3650 * days + 1 * hour
        """,
        engines=["native"],
    )
    assert (found["wrong"], found["looks"], found["apart.max"]) == (0, 3 * 3 * 3650 + 1, 0)


def test_values_shapes_and_what_reads_them(capsys):
    model = simlang.parse("""
enum Mode: day_mode, night_mode
param staff[2]: list[int] = [[3, 6], [1, 2]]
param opens = 2.0
timetable rota[i in 2](times=[opens, 6 + i], values=staff[i], period=10)
timetable open(times=[0, 4], values=[False, True])
timetable mode(times=[0, 4], values=[night_mode, day_mode], period=8)
timetable inflow(times=[0, 1, 3], values=[0.5, 2, 0])
state first = rota[0]
state running = True
continuous volume = 0
derivative volume = inflow
resource crew(capacity=rota[0] * running)
timeavg staffed[i in 2] = rota[i]
timeavg offered = crew.capacity
counter nights
when mode == night_mode: nights += 1
process visitor:
    wait_until(open and rota[1] == 2)
    print(now, first, mode == day_mode)
    running = False
    hold(1)
    running = True
start: schedule visitor
stop at 20
output filled = volume
""")
    found = metrics(model)
    assert capsys.readouterr().err.splitlines() == ["7.0 6 True"] * len(ENGINES)
    assert (found["staffed[0]"], found["staffed[1]"], found["offered"]) == (4.8, 1.5, 4.5)
    assert (found["nights"], found["filled"]) == (2, pytest.approx(4.5))
    found = metrics(model, params={"opens": 0, "staff[0]": [1, 2]})
    assert (found["staffed[0]"], found["staffed[1]"]) == (1.4, 1.3)


def test_values_come_from_a_table(tmp_path):
    (tmp_path / "rota.csv").write_text("hour,nurses\n0,2\n6,5\n", encoding="utf-8")
    (tmp_path / "ward.sim").write_text(
        'param hours: list[float] = table("rota.csv", column="hour")\n'
        'param nurses: list[int] = table("rota.csv", column="nurses")\n'
        "timetable rota(times=hours, values=nurses, period=24)\n"
        "timeavg staffed = rota\nstop at 48\n",
        encoding="utf-8",
    )
    assert run_everywhere(simlang.load(tmp_path / "ward.sim"))["staffed"].mean == 4.25


def test_no_value_from_outside_the_observed_time_counts():
    found = metrics("""
        time_unit days
        timetable shift(times=[0, 8 * hours, 16 * hours], values=[0, 1, 2], period=1)
        timeavg seen = shift
        warmup 10 + 8 * hours
        stop at 10 + 16 * hours
    """)
    assert (found["seen.min"], found["seen.max"]) == (1, 1)


def test_a_job_that_ends_with_its_shift_is_not_done_again():
    found = metrics("""
        time_unit days
        timetable staff(times=[0, 8 * hours], values=[1, 0], period=1)
        resource fitter(capacity=staff, preempt=restart)
        process job:
            with fitter: hold(8 * hours)
        start: schedule job at 0 every 1
        stop at 100.5
    """)
    assert found["job.finished"] == 100


def test_with_fixed_steps_a_change_comes_before_all_the_events_of_its_step(capsys):
    metrics("""
        time_step 1
        timetable level(times=[0, 1.5, 1.75, 3], values=[0, 1, 2, 3], period=4)
        event look: print(now, level)
        start:
            for time in [0.5, 1.25, 2.5, 3.25]: schedule look at time
        stop at 9
    """)
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["1.0 0", "2.0 2", "3.0 3", "4.0 0"] * len(ENGINES)


def test_a_change_moves_only_for_rounding():
    found = metrics("""
        timetable late(times=[0, 1e12], values=[False, True])
        counter early
        event look: early += not late
        start: schedule look at 1e12 - 1
        output ended = now
    """)
    assert (found["early"], found["ended"]) == (1, 1e12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("times=[17, end], values=[1, 0], period=24", "put this change first, at 0"),
        ("times=[17, end + 1], values=[1, 0], period=24", "25.0 is not within"),
        ("times=[end, 17], values=[1, 0], period=48", "17.0 comes after 24"),
        ("times=[end], values=[1]", "no value until 24"),
        ("times=[0, end], values=[1], period=48", "2 times and 1 values"),
        ("times=[0], values=[1], period=end - 24", "a period cannot be 0"),
    ],
)
def test_a_timetable_that_cannot_be_followed_is_refused(options, words):
    with pytest.raises(simlang.SimlangError, match=words):
        metrics(f"param end = 24\ntimetable on({options})\ntimeavg x = on\nstop at 100")
