"""Readings of the clock, against Python's own calendar."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import fault

from simlang.portable.runtime.clock_text import clock_reading

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}


@given(
    st.sampled_from(list(UNITS)),
    st.dates(max_value=datetime(9000, 1, 1).date()),
    st.integers(0, 10**9),
)
def test_a_reading_agrees_with_the_calendar(unit, start, seconds):
    moment = datetime(start.year, start.month, start.day) + timedelta(seconds=seconds)
    expected = f"{moment.ctime()[:3]} {moment:%H:%M:%S}".removesuffix(":00")
    assert (
        clock_reading(seconds / UNITS[unit], unit, str(start)) == f"{expected} on {moment.date()}"
    )


@pytest.mark.parametrize(
    ("time", "unit", "reading"),
    [
        (0, "days", "Mon 00:00"),
        (24 * 60 + 14 * 60 + 5, "minutes", "Tue 14:05"),
        (7 * 24 - 0.0001, "hours", "Sun 23:59:59"),
        (7 * 24, "hours", "Mon 00:00 in week 2"),
        (0.1 + 0.7, "hours", "Mon 00:48"),
        (61.25, "seconds", "Mon 00:01:01.25"),
        (1e300, "weeks", ""),
    ],
)
def test_without_a_date_the_weeks_are_counted(time, unit, reading):
    assert clock_reading(time, unit, "") == reading


def test_a_run_time_error_gives_the_reading_and_the_number():
    message = fault("""
        time_unit hours from "2026-03-04"
        start:
            schedule check at 38.5
        event check:
            assert now < 1
    """)
    assert "at time 38.5 (Thu 14:30 on 2026-03-05), replication 1" in message
