"""A model's `time_unit`, and the day that its dates count from."""

import pandas as pd
import pytest

ORDERS = "start,due,born\n01/02/18 06:00,01/13/18 12:00,1950-01-01\n01/03/18,01/04/18,1960-01-01\n"
MODEL = """
record R:
    start: float
    due: float
param whole: list[R] = table("t.csv")
param due: list[float] = table("t.csv", column="due")
param column = data("t.csv", column="due")
"""


@pytest.mark.parametrize(
    ("line", "origin", "unit"),
    [
        ("time_unit hours", "2018-01-02", "1h"),
        ('time_unit weeks from "2017-12-25"', "2017-12-25", "7D"),
        ('time_unit minutes from "2018-01-10"', "2018-01-10", "1min"),
    ],
)
def test_all_the_dates_of_a_file_share_an_origin(check, line, origin, unit):
    read = check(line + MODEL, t=ORDERS)
    stamps = pd.read_csv("t.csv")[["start", "due"]].apply(pd.to_datetime, format="mixed")
    expected = (stamps - pd.Timestamp(origin)) / pd.Timedelta(unit)
    assert read["whole"] == expected.to_dict("records")
    assert read["due"] == read["column"] == expected.due.tolist()
    assert not read.said


TWO_FILES = 'param a: list[float] = table("a.csv")\nparam b = data("b.csv")\n'
DAYS = {"a": "day\n2026-03-04\n", "b": "day\n2026-03-06\n"}


def test_files_with_different_origins_are_reported(check):
    assert (
        'write `time_unit days from "2026-03-04"`'
        in check("time_unit days\n" + TWO_FILES, **DAYS).said
    )
    read = check('time_unit days from "2026-03-04"\n' + TWO_FILES)
    assert (read["a"], read["b"], read.said) == ([0], [2], "")


def test_the_files_of_one_table_share_an_origin(check):
    read = check('time_unit days\nparam x: list[int] = table(["b.csv", "a.csv"])', **DAYS)
    assert (read["x"], read.said) == ([2, 0], "")


def test_time_zones_are_put_on_one_clock(check):
    files = {"a": "t\n2026-03-04T10:00+01:00\n", "b": "t\n2026-03-04T10:00Z\n"}
    read = check('time_unit hours from "2026-03-04"\n' + TWO_FILES, **files)
    assert (read["a"], read["b"], read.said) == ([10], [11], "")


def test_weekdays_need_a_date(check):
    model = 'time_unit days\nparam a = data("a.csv")\noutput w = weekday()'
    assert "count from Wednesday 2026-03-04" in check(model, **DAYS).said


def test_the_models_unit_is_only_a_default(check):
    read = check(
        """
        time_unit weeks
        param plain = data("t.csv", column="n")
        param own = data("t.csv", column="t", unit="weeks")
        param other: list[float] = table("t.csv", column="t", unit="days")
        """,
        t="n,t\n5,14 days\n",
    )
    assert (read["plain"], read["own"], read["other"], read.said) == ([5], [2], [14], "")


def test_without_a_unit_times_are_seconds(check):
    read = check('param x: list[float] = table("t.csv")', t="t\n2 min\n")
    assert read["x"] == [120] and "`time_unit minutes`" in read.said
