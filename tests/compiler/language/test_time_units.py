"""`time_unit`, against Python's `datetime`."""

from datetime import datetime, timedelta
from textwrap import dedent

import pytest
from support import COMPILED, errors, metrics

import simlang

UNITS = ["seconds", "minutes", "hours", "days", "weeks"]


@pytest.mark.parametrize("unit", UNITS)
def test_the_units_are_numbers_on_the_clock(unit):
    outputs = "\n".join(f"output a_{u} = 90 * {u}\noutput b_{u} = 5 / {u[:-1]}" for u in UNITS)
    found, one = metrics(f"time_unit {unit}\n{outputs}"), timedelta(**{unit: 1})
    for other in UNITS:
        assert found[f"a_{other}"] == timedelta(**{other: 90}) / one
        assert found[f"b_{other}"] == 5 * one / timedelta(**{other: 1})


@pytest.mark.parametrize("start", ["", "2026-03-05"])
@pytest.mark.parametrize("unit", UNITS)
def test_the_calendar_is_exact_on_the_hour_however_the_time_was_added_up(unit, start):
    found = metrics(f"""
        time_unit {unit} {f'from "{start}"' if start else ""}
        counter days_seen[7]
        counter wrong
        process clock:
            for k in range(1000):
                days_seen[weekday()] += 1
                wrong += time_of_day() != k % 24 * hours
                hold(20 * minutes); hold(20 * minutes); hold(20 * minutes)
        start: schedule clock
    """)
    first = datetime.fromisoformat(start or "2026-03-02")
    days = [(first + timedelta(hours=k)).weekday() for k in range(1000)]
    assert [found[f"days_seen[{day}]"] for day in range(7)] == [days.count(d) for d in range(7)]
    assert found["wrong"] == 0


@pytest.mark.parametrize("engine", COMPILED)
def test_a_derivative_follows_the_time_of_day_and_the_weekday(engine):
    text = dedent("""
        time_unit hours
        continuous work = 0
        derivative work = 1 if 9 * hours <= time_of_day() < 17 * hours and weekday() < 5 else 0
        output total = work
        stop at 2 * weeks
    """)
    assert simlang.parse(text).run(1, engine=engine)["total"].mean == pytest.approx(80, rel=1e-7)


def test_a_model_s_own_names_hide_the_units():
    text = "time_unit hours\nparam days = 3\ndef f(day: int) -> float: return day * days * week"
    assert metrics(f"{text}\noutput o = f(2)")["o"] == 2 * 3 * 168


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stop at 8 * hours", "add a line such as `time_unit minutes`"),
        ("output o = weekday()", "add a line such as `time_unit minutes`"),
        ("time_unit hours\nstop at 8 hours", "`8 * hours`"),
        ("time_unit minuets", "did you mean `minutes`?"),
        ('time_unit days from "02/03/2026"', "this is not a date"),
        ("time_unit days\ntime_unit days", "there is already a `time_unit`"),
        ("time_unit days\ntimeavg t = weekday()", "cannot read the clock"),
        ("time_unit days\nparam p = time_of_day()", "cannot read the clock"),
        ("time_unit days\nprocess p: wait_until(time_of_day() > 0.5)", "cannot read the clock"),
    ],
)
def test_mistakes(text, message):
    assert message in errors(text)
