"""Logs of stamps: differences of columns, midnight, and the origin of dates."""

import json
import random
import re
import warnings
from datetime import datetime, timedelta

import pytest
from support import said

import simlang
from simlang import SimlangError

NIGHT = "began,ended\n23:40:00,23:50:00\n23:55:00,00:05:00\n00:10:00,00:20:00\n"
STAYS = (
    "ward,admitted,discharged\n"
    "a,2026-03-01 10:00,2026-03-04 10:00\n"
    "a,2026-03-02 10:00,2026-03-06 10:00\n"
    "b,2026-03-03 10:00,2026-03-08 10:00\n"
)


@pytest.mark.parametrize(
    "form",
    ["%H:%M:%S", "%I:%M:%S %p", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%d %b %Y %H:%M:%S"],
)
@pytest.mark.parametrize("mean", [400, 9000])
def test_a_log_of_several_days_gives_its_lengths(read, form, mean):
    draw = random.Random(1)
    starts = [
        datetime(2026, 3, 12) + timedelta(seconds=draw.randrange(300_000)) for _ in range(400)
    ]
    starts.append(datetime(2026, 3, 12, 23, 59, 58))
    lengths = [round(draw.gammavariate(3, mean / 3)) for _ in starts]
    ends = [
        start + timedelta(seconds=length) for start, length in zip(starts, lengths, strict=True)
    ]
    assert any(start.day != end.day for start, end in zip(starts, ends, strict=True))
    rows = (f"{start:{form}},{end:{form}}\n" for start, end in zip(starts, ends, strict=True))
    column = read("in,out\n" + "".join(rows), column="out - in", unit="seconds")
    assert (column.values, column.warnings) == (lengths, [])


@pytest.mark.parametrize(
    ("content", "column", "values"),
    [
        (NIGHT, "ended-began", [10, 10, 10]),
        (NIGHT, "Ended − BEGAN", [10, 10, 10]),
        (NIGHT, "2 - 1", [10, 10, 10]),
        ("Log\nexported,today\n" + NIGHT, "ended - began", [10, 10, 10]),
        ("check-in,check-out\n1:00:00,1:05:00\n", "check-out - check-in", [5]),
        ("a,b,b - a\n0:01:00,0:05:00,0:07:00\n", "b - a", [7]),
        ("a,b\n22:00:00,06:00:00\n23:00:00,24:00:00\n", "b - a", [480, 60]),
        ("a,b\n19:00:00,08:00:00\n07:00:00,20:00:00\n", "b - a", [780, 780]),
        ("a,b\n23:55,0:05\n", "b - a", [10]),
        ("a,b\n01/04/2026 8:00,13/04/2026 8:00\n", "b - a", [12 * 1440]),
        ("a,b\n2026-03-29T01:30+01:00,2026-03-29T03:30+02:00\n", "b - a", [60]),
        ("a,b\n100.1,100.3\n1700000000.25,1700000001\n", "b - a", [0.2, 0.75]),
    ],
)
def test_other_differences(read, content, column, values):
    assert read(content, column=column, unit="minutes").values == values


DAY_LOG = "a,b\n9:00:00,9:05:00\n9:10:00,9:16:00\n9:20:00,9:24:00\n"


@pytest.mark.parametrize(
    ("content", "values", "message"),
    [
        (DAY_LOG + "9:30:00,9:28:00\n", [5, 6, 4, -2], "negative on line 5"),
        (DAY_LOG + "12:55:00,1:00:00\n", [5, 6, 4, 725], "next day, on line 5"),
        (DAY_LOG + "9:30:00,\n,9:50:00\n", [5, 6, 4], "column `b` left out .* line 5"),
        (DAY_LOG.replace("a,b", "b,a"), [-5, -6, -4], "later column comes first"),
        (DAY_LOG + "9:30:00,9:28:00\n0:05:00,23:58:00\n", [5, 6, 4, -2, -7], "lines 5 and 6"),
        ("a,b\n30:00:00,2:00:00\n", [-28 * 60], "negative on line 2"),
        ("a,b\n2026-03-02 23:55,2026-03-02 00:05\n", [-1430], "negative on line 2"),
    ],
)
def test_a_doubtful_length_is_reported(read, content, values, message):
    column = read(content, column="b - a", unit="minutes")
    assert column.values == values
    assert re.search(message, said(column))


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (NIGHT, "ended - begun", r"(?s)no column `begun`.*did you mean `began`"),
        (NIGHT, "ended + began", "one difference such as"),
        (NIGHT, "2-1", "no column `2-1`"),
        ("a,b\n1,\n,2\n", "b - a", "no row .* has both"),
        ("a,b\n2026-03-02 9:00,9:05:00\n", "b - a", "is a time among dates"),
        ("a,a-b,b-c,c\n1,2,3,4\n", "a-b-c", "more than one difference"),
        ("a,b\n-1e308,1e308\n", "b - a", "too large"),
    ],
)
def test_a_wrong_difference(read, content, column, message):
    with pytest.raises(SimlangError, match=message):
        read(content, column=column)


@pytest.fixture
def values(tmp_path, monkeypatch):
    """The lists that a model reads from `a.csv`, and its warnings. Each is a call's options."""
    monkeypatch.chdir(tmp_path)

    def run(content, *calls, more="", **options):
        (tmp_path / "a.csv").write_text(content)
        calls = [call if call[0] == '"' else f'"a.csv", {call}' for call in calls]
        text = "".join(
            f"param p{i} = data({call})\noutput x{i}[k in len(p{i})] = p{i}[k]\n"
            for i, call in enumerate(calls)
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results = simlang.parse(text + more).run(1, engine="interpreter", **options)
        lists = [[m.mean for n, m in results.items() if n[1] == str(i)] for i in range(len(calls))]
        return lists, "\n".join(str(each.message) for each in caught)

    return run


CAME, LEFT = (f'column="{name}", unit="hours"' for name in ("admitted", "discharged"))


def test_the_dates_of_one_file_share_an_origin(values):
    assert values(STAYS, CAME, LEFT) == ([[10, 34, 58], [82, 130, 178]], "")
    assert values(STAYS, LEFT, f'"./a.csv", {CAME}') == ([[82, 130, 178], [10, 34, 58]], "")
    wards = [f'{CAME}, where="ward={ward}"' for ward in "ab"]
    assert values(STAYS, *wards) == ([[10, 34], [58]], "")
    zones = "admitted,discharged\n2026-03-01T23:00-05:00,2026-03-02T06:00Z\n"
    assert values(zones, CAME, LEFT) == ([[23], [25]], "")


def test_a_column_that_is_not_read_moves_no_origin(values):
    assert values(STAYS, LEFT) == ([[10, 58, 106]], "")


def test_an_origin_far_back_is_announced(values):
    content = "admitted,discharged\n1950-01-01,2026-03-01\n"
    assert "begin on 2026-03-01, but count from 1950-01-01" in values(content, CAME, LEFT)[1]


def test_files_whose_origins_differ_draw_a_warning(values, tmp_path):
    (tmp_path / "b.csv").write_text(STAYS)
    assert values(STAYS, CAME, f'"b.csv", {CAME}')[1] == ""
    found, message = values(STAYS, CAME, f'"b.csv", {LEFT}')
    assert found == [[10, 34, 58], [10, 58, 106]]
    assert "count from 2026-03-04, but those of `a.csv` from 2026-03-01" in message
    assert "add 72 to these values" in message


def test_a_scenario_keeps_the_origin_only_with_the_models_own_dates(values):
    ward = f'data("a.csv", {CAME}, where="ward=b")'
    more = f"scenario b:\n    p0 = {ward}\n"
    assert values(STAYS, CAME, more=more) == ([[10, 34, 58]], "")
    assert values(STAYS, CAME, more=more, scenario="b") == ([[10]], "")
    setting = {"p1": f'data("a.csv", {LEFT})'}
    assert values(STAYS, CAME, CAME, params=setting) == ([[10, 34, 58], [82, 130, 178]], "")


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (NIGHT, "line 3"),
        (NIGHT.replace("began,ended", "a,b"), "line 3"),
        ("b,a\n23:50:00,23:40:00\n00:06:00,23:55:00\n00:21:00,00:10:00\n", "line 3"),
        ("start,finish\n22:00:00,06:00:00\n", "line 2"),
        ("admitted,discharged\n14:00:00,10:00:00\n9:00:00,17:00:00\n", "line 2"),
        ("a,b\n11:40 PM,11:50 PM\n11:55 PM,12:05 AM\n12:10 AM,12:20 AM\n", "line 3"),
    ],
)
def test_two_columns_of_times_across_midnight_say_how_to_subtract_them(values, content, lines):
    _, message = values(content, 'column=1, unit="minutes"', 'column=2, unit="minutes"')
    assert f"different sides of midnight, on {lines}," in message
    advised = message.split("`column=")[1].split("`")[0]
    [lengths], _ = values(content, f'column={advised}, unit="minutes"')
    assert lengths[0] in (10, 480, 1200) and min(lengths) > 0


def test_a_log_through_midnight_is_announced(values):
    found, message = values(NIGHT, 'column="began", unit="minutes"')
    assert found == [[1420, 1435, 10]] and "pass midnight on line 4" in message


@pytest.mark.parametrize("seed", range(5))
def test_durations_are_not_taken_for_times_of_day(values, seed):
    draw, rows = random.Random(seed), []
    for arrived in sorted(draw.randrange(9 * 3600, 20 * 3600) for _ in range(30)):
        wait, talk, stay = draw.randrange(900), draw.randrange(600), draw.randrange(86400)
        rows.append(",".join(str(timedelta(seconds=x)) for x in (arrived, wait, wait + talk, stay)))
    calls = [f'column={i}, unit="minutes"' for i in (1, 2, 3, 4)]
    assert values("arrived,wait,total,stay\n" + "\n".join(rows), *calls)[1] == ""


TASKS = "task,minutes,frequency\noil,30,7\nbelt,120,30\noverhaul,480,90\n"


def test_a_column_of_frequencies_that_the_model_reads_repeats_no_row(values):
    calls, expected = ('column="minutes"', 'column="frequency"'), [[30, 120, 480], [7, 30, 90]]
    assert values(TASKS, *calls) == (expected, "")
    assert values("minutes,frequency\n30,7\n120,30\n480,90\n", *calls) == (expected, "")
    assert values("minutes,frequency\n30,0.5\n", 'column="minutes"', "column=2") == (
        [[30], [0.5]],
        "",
    )


def test_a_table_with_other_columns_is_no_frequency_table(values):
    found, message = values(TASKS, 'column="minutes"')
    assert found == [[30, 120, 480]] and "each row is read once" in message


def test_the_command_fits_a_difference_and_offers_it_as_data(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"23:{i:02}:00,0:{i * i % 50:02}:00\n" for i in range(20, 60))
    (tmp_path / "a.csv").write_text("began,ended\n" + rows)
    options = ["--column", "ended - began", "--unit", "minutes", "--family", "empirical", "--json"]
    fitted = json.loads(cli("fit", "a.csv", *options).out)
    mean = sum(60 - i + i * i % 50 for i in range(20, 60)) / 40
    assert (fitted["n"], fitted["summary"]["mean"]) == (40, pytest.approx(mean))
    assert (
        fitted["expression"] == 'empirical(data("a.csv", column="ended - began", unit="minutes"))'
    )
