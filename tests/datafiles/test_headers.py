"""Headers whose names are numbers, and numbers that may be names or positions."""

import numpy as np
import pandas as pd
import pytest
from support import said

import simlang
from simlang import SimlangError
from simlang.datafiles.options import option_text

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
RANDOM = np.random.default_rng(1)
RATES = RANDOM.gamma(4, 3, (7, 24)).round(2) + 0.001
COUNTS = RANDOM.poisson(12, (7, 24))
NAMES = {
    "hours": list(range(24)),
    "pandas": [0, 1, 2],
    "years": [2019, 2020, 2021],
    "years in any order": [2021, 2019, 2020],
    "two years": [2019, 2024],
    "months": list(range(1, 13)),
    "sizes": [10, 20, 30, 40],
    "times": ["08:00", "09:00", "10:00"],
    "dates": ["2026-03-02", "2026-03-09"],
}
FORMS = {
    "labelled": lambda frame: frame.rename_axis("day").to_csv(),
    "corner": lambda frame: frame.to_csv(),
    "numbered rows": lambda frame: frame.reset_index(drop=True).to_csv(),
    "bare": lambda frame: frame.to_csv(index=False),
    "title": lambda frame: "Arrivals\n\n" + frame.rename_axis("day").to_csv(),
    "details": lambda frame: "Exported:,2026-01-31\n" + frame.rename_axis("day").to_csv(),
    "points": lambda frame: frame.rename(
        columns=lambda n: n * 1.0 if type(n) is int else n
    ).to_csv(),
    "german": lambda frame: frame.rename_axis("day").to_csv(sep=";", decimal=","),
}


@pytest.mark.parametrize("values", [RATES, COUNTS], ids=["rates", "counts"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", NAMES)
def test_a_column_is_found_under_its_number(read, names, form, values):
    frame = pd.DataFrame(values[:, : len(NAMES[names])], DAYS, NAMES[names])
    content, name = FORMS[form](frame), NAMES[names][1]
    if (names, form, values is COUNTS) == ("two years", "bare", True):
        with pytest.raises(SimlangError, match="the comma may lie inside a number"):
            read(content, column=str(name))
    else:
        assert read(content, column=option_text(str(name))).values == list(frame[name])


@pytest.mark.parametrize("names", ["hours", "pandas", "years", "times"])
def test_a_plain_case_draws_no_warning(read, names):
    frame = pd.DataFrame(RATES[:, : len(NAMES[names])], DAYS, NAMES[names])
    assert not read(FORMS["labelled"](frame), column=option_text(str(NAMES[names][2]))).warnings


@pytest.mark.parametrize(
    ("content", "column", "taken", "as_header", "as_data"),
    [
        ("0,1\n0.5,2.5\n1.5,0.25\n0.1,3.5\n", 2, True, [2.5, 0.25, 3.5], [1, 2.5, 0.25, 3.5]),
        ("2019\n1.5\n0.5\n2.5\n", 1, True, [1.5, 0.5, 2.5], [2019, 1.5, 0.5, 2.5]),
        ("0\n1.5\n0.5\n2.5\n", 1, False, [1.5, 0.5, 2.5], [0, 1.5, 0.5, 2.5]),
        ("1,2,3\n7,4,9\n2,8,5\n", 3, False, [9, 5], [3, 9, 5]),
        ("ward,101,205\na,1.5,2.5\nb,0.5,3.5\n", 3, False, [2.5, 3.5], [205, 2.5, 3.5]),
    ],
)
def test_a_doubt_is_announced_and_the_option_settles_it(
    read, content, column, taken, as_header, as_data
):
    guessed = read(content, column=option_text(column))
    assert guessed.values == (as_header if taken else as_data)
    assert "`--header 1`" in said(guessed) and "`--header none`" in said(guessed)
    for header, values in (("1", as_header), ("none", as_data)):
        stated = read(content, column=option_text(column), header=header)
        assert (stated.values, stated.warnings) == (values, [])


@pytest.mark.parametrize(
    "content",
    [
        "0\n1.5\n2.75\n4.5\n",
        "17\n2.5\n20.25\n4.5\n",
        "0,100\n0.1,99.5\n0.2,99.25\n",
        "1,2,3\n4,5,6\n7,8,9\n",
        "Mon,3,9\nTue,4,2\nWed,8,8\n",
    ],
)
def test_a_first_row_like_the_others_is_data(read, content):
    column = read(content, column=option_text(content.partition("\n")[0].count(",") + 1))
    assert (len(column.values), column.warnings) == (content.count("\n"), [])


def test_random_tables_without_a_header_keep_their_first_row(read):
    random, doubts = np.random.default_rng(2), 0
    for _ in range(300):
        shape = random.integers(5, 40), random.integers(1, 6)
        values = random.gamma(2, 10 ** random.uniform(0, 3), shape).round(random.integers(3))
        content = "\n".join(";".join(f"{x:g}" for x in row) for row in values)
        column = read(content, column=option_text(1), decimal="point")
        assert column.values == list(values[:, 0])
        doubts += bool(column.warnings)
    assert doubts <= 6


HOURS = "day,0,1,2,3,4\nMon,0.5,1.5,2.5,3.5,4.5\nTue,0.25,1.25,2.25,3.25,4.25\n"


@pytest.mark.parametrize(
    ("content", "column", "values", "message"),
    [
        (HOURS, option_text("3"), [3.5, 3.25], ""),
        (HOURS, option_text(3), [1.5, 1.25], "`3` is read as a position"),
        (HOURS, "3", [3.5, 3.25], "`3` is read as the name of this column"),
        (HOURS, option_text("6"), [4.5, 4.25], "`6` is read as a position"),
        (HOURS, option_text(6), [4.5, 4.25], ""),
        ("a,b\n1,2\n", "2", [2], ""),
    ],
)
def test_a_name_or_a_position(read, content, column, values, message):
    found = read(content, column=column)
    assert found.values == values
    assert message in said(found) and bool(message) == bool(found.warnings)


def test_the_call_that_a_fit_offers_reads_the_same_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(RATES.T).to_csv("a.csv", index=False)
    pd.DataFrame(RATES.T).to_csv("a.csv", index=False, mode="a", header=False)
    for column, position in ((2, 1), ("2", 2)):
        fitted = simlang.fit("a.csv", column=column, family="empirical")
        call = fitted.expression.removeprefix("empirical")
        total = simlang.parse(f"output x = sum{call}").run(1, engine="interpreter")["x"].mean
        assert total == pytest.approx(2 * RATES[position].sum())


def test_a_stated_header_may_follow_numbers_or_be_written_as_a_comment(read):
    assert read("run,7\nseed,8\n\n5,t\n1,2.5\n", column="t", header="4").values == [2.5]
    assert read("# wait talk\n1.5 2.5\n3 4\n", column="talk", header="1").values == [2.5, 4]


@pytest.mark.parametrize(
    ("header", "message"),
    [("0", "from 1, or `--header none`"), ("2", "no names on line 2"), ("3", "below line 3")],
)
def test_a_wrong_header(read, header, message):
    with pytest.raises(SimlangError, match=message):
        read("t\n\n1\n", header=header)


def test_a_model_and_the_command_take_the_header(tmp_path, monkeypatch, cli, recwarn):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(RATES, DAYS).rename_axis("day")
    frame.to_csv("a.csv")
    for options in ('column="9"', 'column="9", header=1'):
        model = simlang.parse(f'output total = sum(data("a.csv", {options}))')
        assert model.run(1, engine="interpreter")["total"].mean == pytest.approx(frame[9].sum())
    assert not recwarn.list
    assert (
        ": 8 values"
        in cli("fit", "a.csv", "--column", 3, "--header", "none", "--family", "empirical").out
    )
