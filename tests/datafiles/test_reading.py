"""A file as people save it gives what a clean one gives, or says what would settle it."""

import re
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import said

from simlang import SimlangError
from simlang.datafiles.columns import read_column
from simlang.datafiles.options import Reading

AWKWARD = Path(__file__).parent / "awkward"
VALUES = [1234.5, 2.25, 0.75, 17]
CLEAN = "desk,Dauer für\nA,1234.5\nB,2.25\nA,0.75\nB,17\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "swiss thousands": CLEAN.replace("1234", "1'234"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03"),
    "full-width digits": CLEAN.replace("17", "１７"),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Times, till 2\n\n" + CLEAN,
    "export details": "Exported:,2026-01-31\nRows:,4\n\n" + CLEAN,
    "group names above": ",measured\n" + CLEAN,
    "units below": CLEAN.replace("für\n", "für\n,(min)\n"),
    "blank rows": CLEAN.replace("\nB", "\n\n  \n,\nB"),
    "comments": "# by hand\n" + CLEAN.replace("\nB", "\n# lunch, 12.30\nB"),
    "tickets, not comments": CLEAN.replace("A,", "#12,"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "header case and spaces": CLEAN.replace("Dauer für", " DAUER  FU\u0308R "),
    "line break in a cell": CLEAN.replace("A,1", '"A\nfront",1'),
    "totals": CLEAN + "Total,1254.5\nAverage,313.625\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("column", [None, "dauer für", "2"])
def test_a_saved_form_reads_as_the_clean_one(read, form, column):
    assert read(SAVED[form], column=column).values == VALUES


@pytest.mark.parametrize(
    ("name", "encoding"), [("время", "cp1251"), ("服务时间", "gbk"), ("処理時間", "shift_jis")]
)
def test_a_legacy_code_page_changes_no_number(read, name, encoding):
    content = CLEAN.replace("Dauer für", name).encode(encoding)
    assert read(content).values == VALUES
    assert read(content, column=name, encoding=encoding).values == VALUES


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("1.5\n2\n-3e2\n", {}, [1.5, 2, -300]),
        ("t\n1.234\n2.500\n", {}, [1.234, 2.5]),
        ("t\n1,5\n3\n2,25\n", {}, [1.5, 3, 2.25]),
        ("1, 2, 3,4\n", {}, [1, 2, 3, 4]),
        ("1,5 2,5\n3,5\n", {}, [1.5, 2.5, 3.5]),
        ("times\n3 4 5 # a note\n6 7\n", {}, [3, 4, 5, 6, 7]),
        ("120 340\n560 780\n", {"name": "a.dst"}, [120, 340, 560, 780]),
        ("120 340\t560 780\n", {"name": "a.dst"}, [120, 340, 560, 780]),
        ("120 340 560\n780 900\n", {}, [120, 340, 560, 780, 900]),
        ("a b\n1 2.5\n2 3.5\n", {"column": "b"}, [2.5, 3.5]),
        ("a;b\n1.234;0,5\n2.500;1,5\n", {"column": "a"}, [1234, 2500]),
        ("a,b\n1,2\n5,3\n,\n,\n", {"column": "b"}, [2, 3]),
        ("t,d\n2026-01-02 08:00,0:01:00\n2026-01-02 09:00,0:02:00\n", {}, [60, 120]),
        ("d,t\n0:01:00,2026-01-02 08:00\n", {"stamps": True}, [28800]),
        ("size,Freq\n1,2\n5,0\n7,1\n", {}, [1, 1, 7]),
        ("Frequency,size\n2,1\n1,7\n", {}, [1, 1, 7]),
        ("k,size,Freq\na,1,2\na,5,1\nb,7,3\n", {"where": "k=a"}, [1, 1, 5]),
        ("k,size,Freq\na,1,2\nb,7,3\n", {"where": "k=a", "column": "size"}, [1]),
        ("size,frequency\n1,weekly\n7,daily\n", {}, [1, 7]),
        ("k,t\n1,5\n1.0,6\n10,7\n", {"where": "k=1"}, [5, 6]),
        (
            't\n"-1 day, 22:00:00"\n-1 days +22:00:00\n-1d 22:00:00\n-5 min\n',
            {"unit": "hours"},
            [-2, -2, -46, -5 / 60],
        ),
        ("size,Freq\n1,2\n7,1\n", {"column": "size", "frequency": "none"}, [1, 7]),
        ("t\n0:02:00\n0\n25:00:00.5\n", {}, [120, 0, 90000.5]),
        ("t\n0:01:30\n1:00:00\n", {"unit": "minutes"}, [1.5, 60]),
        ('t\n1h 30m\n90 s\nPT1M5S\n"1 day, 0:00:01"\n2.5 min\n', {}, [5400, 90, 65, 86401, 150]),
        ("t\n12:00 AM\n12:30 PM\n1:00:05 p.m.\n", {}, [0, 45000, 46805]),
        ("t\n13/04/2026 08:00\n14/04/2026 00:01\n", {}, [28800, 86460]),
        ("t\n4/13/2026 8:00 PM\n5/1/2026 1:00 AM\n", {}, [72000, 18 * 86400 + 3600]),
        ("t\n03.04.2026 08:00\n04.04.2026 08:00\n", {}, [28800, 115200]),
        ('t\n28 Feb 2028\n"Mar 1, 2028 00:00:01"\n', {}, [0, 172801]),
        ("t\n2026-03-29T01:30+01:00\n2026-03-29T03:30+02:00\n", {}, [5400, 9000]),
        (CLEAN, {"where": "DESK = a"}, [1234.5, 0.75]),
    ],
)
def test_other_layouts_and_times(read, content, options, values):
    assert read(content, **options).values == values


@pytest.mark.parametrize(
    ("content", "option", "value", "values"),
    [
        ("1,5\n2,25\n3\n", "decimal", "comma", [1.5, 2.25, 3]),
        ("Dauer, min\n1,5\n3\n", "decimal", "comma", [1.5, 3]),
        ('t\n"1,234"\n"2,500"\n', "decimal", "point", [1234, 2500]),
        ("k;t\na;1.234\nb;850\n", "decimal", "comma", [1234, 850]),
        ("t\n850\n1 200\n", "separator", "none", [850, 1200]),
        ("t\n2:30\n0:45\n", "clock", "m:ss", [150, 45]),
        ("t\n2:30\n0:45\n", "clock", "h:mm", [9000, 2700]),
        ("t\n01/02/2026\n01/03/2026\n", "dates", "mdy", [0, 86400]),
        ("t\n01/02/2026\n01/03/2026\n", "dates", "dmy", [0, 28 * 86400]),
        ("a,b\n5,2\n3,4\n", "column", "b", [2, 4]),
        ("Service times\n1.5 2\n3 4\n5\n", "column", "all", [1.5, 2, 3, 4, 5]),
        ("1.5 2\n3 4\n", "column", "all", [1.5, 2, 3, 4]),
        ("size,count\n1,2\n5,1\n", "frequency", "2", [1, 1, 5]),
        ("Frequency,note,size\n2,a,1\n1,b,7\n", "frequency", "1", [1, 1, 7]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, option, value, values):
    with pytest.raises(SimlangError, match=f"--{option}"):
        read(content)
    assert read(content, **{option: value}).values == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t\n1\nabout 5\n3\n", r"data.csv:3:1: error: `about` is not a number"),
        ("k,t\na,about 5\nb,2\nc,3\n", r"data.csv:2:3: error: `about 5` is not a number"),
        ("k,t\na,inf\nb,2\nc,3\n", r":2:3: .*not a number"),
        ("t\n1\n1_000\n3\n", r":3:1: .*not a number"),
        ("t\n1\n10²\n3\n", r":3:1: .*not a number"),
        ("t\n1\n1e999\n", "too large"),
        ("k;t\na;1.5\nb;2,5\n", r":3:3: .*decimal comma, but `1.5` on line 2"),
        ("k,t\na,1.5\nb,2,5\nc,3\n", r":3:5: .*3 cells, but the table has 2"),
        ("k t\n1 1.5\n2\n3 3.5\n", r":3:1: .*1 cells, but the table has 2"),
        ('k,t\na,1\n"b,2\nc,3\nd,4\n', r":3:1: .*quote is not closed"),
        ("t\n0:01:00\n5\n0:02:00\n", "`5` is a number among times"),
        ("t\n13:00 PM\n1:00 PM\n", "no time of day"),
        ("t\n2026-02-30\n2026-03-01\n", "is no date"),
        ("t\n13/01/2026\n01/14/2026\n", "is no date"),
        ("t\n2026-01-01 08:00Z\n2026-01-01 09:00\n", "time zone"),
        ("size,freq\n1,2.5\n2,1\n", "`2.5` is not a frequency"),
        ("size,freq\n1,1e12\n2,1\n", "add up to"),
        ("a,b\n", "no numbers"),
        ("t\n5%\n6%\n", r":3:1: .*no numbers"),
        ("", "is empty"),
        (b"%PDF-1.7\n1 0 obj\n", "neither a table nor plain text"),
        (b"PK\x03\x04 cut short", "cannot read .* as a workbook"),
    ],
)
def test_a_fault_has_its_place(read, content, message):
    with pytest.raises(SimlangError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "values", "message"),
    [
        ("k,t\na,NA\nb,2\nc,\nd,3\n", [2, 3], "2 cells of column `t` left out .* lines 2 and 4"),
        ("t\n1\n\n2\n", [1, 2], "lines with no value"),
        (SAVED["totals"], VALUES, "totals or averages is left out, on lines 6 and 7"),
        ("k,t\na,1\nSubtotal,1\nb,2\nMax,3\n", [1, 2, 3], "totals .* on line 3"),
        (SAVED["export details"], VALUES, "above the table is left out, on lines 1 and 2"),
        (SAVED["units below"], VALUES, "taken for units"),
        ("t\nunknown\n1\n2\n", [1, 2], "line 2 is read as the header"),
        ("3.5x\n1\n2\n", [1, 2], "read as a name, not as a value"),
        ("t\n1\n2\n3\n4.5\n10.5\n", [1, 2, 3, 4.5, 10.5], "the sum of the others"),
        ("t\n850\n1.200\n", [850, 1.2], "may mark thousands"),
        ("t\n1,5\n2,5\n", [1.5, 2.5], "`1,5` is read as 1.5"),
        ("1 2\n3\n", [1, 2, 3], "every number"),
        ("t\n#DIV/0!\n2\n3\n", [2, 3], "1 cell of column `t` left out .* line 2"),
        ("t\n2\n#WERT!\n#¡VALOR!\n#N/D\nErr:502\n#NAME?\n#####\n3\n", [2, 3], "6 cells"),
        ("t,k\n2,a\n#######,b\n#REF!,c\n3,d\n", [2, 3], "2 cells .* lines 3 and 4"),
        ("k,t\na,1\nk,t\nb,2\n", [1, 2], "header is repeated and left out, on line 3"),
        ("k,t\nhip,1\n,2\nHip Total,3\nTotal knee,4\n", [1, 2, 4], "totals .* on line 4"),
        ("desk,share\n2,5%\n1,7%\n2,6%\n", [2, 1, 2], "of `desk` and `share` .* `desk` is read"),
        ("id,t\n1,long\n2,short\n3,long\n", [1, 2, 3], "column `id` is read"),
        ("t\n1900-01-01 02:00\n1900-01-02 02:00\n", [7200, 93600], "shows a long duration"),
        ("t\n26/03/05\n26/03/06\n", [0, 365 * 86400], "(?s)26 March 2005.*--dates ymd"),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(read, content, values, message):
    column = read(content)
    assert column.values == values
    assert re.search(message, said(column))


@pytest.mark.parametrize("form", ["{}{:02}", "{}.{:02}"])
def test_times_typed_without_a_colon_are_questioned(read, form):
    times = [form.format(*divmod(540 + 13 * i, 60)) for i in range(30)]
    assert "typed without a colon" in said(read("t\n" + "\n".join(times)))
    numbers = [form.format(*divmod(540 + 13 * i, 100)) for i in range(30)]
    assert not read("t\n" + "\n".join(numbers)).warnings


def test_minutes_that_a_spreadsheet_took_for_hours_are_questioned(read):
    assert "60 times too long" in said(read("t\n2:30:00\n0:45:00\n", clock="m:ss", unit="hours"))


def test_labels_that_are_not_filled_down_are_reported(read):
    content = "day,t\nearly,1\n,2\n,3\nlate,4\n,5\n"
    assert "no label and are left out, on lines 3 and 4" in said(read(content, where="day=early"))
    assert "group of their own, on lines 3, 4 and 6" in said(read(content, group="day"))


def test_a_clean_file_draws_no_warning(read):
    assert not read(CLEAN).warnings


def test_a_unit_does_not_pretend_to_convert_plain_numbers(read):
    column = read(CLEAN, unit="minutes")
    assert column.values == VALUES
    assert "not converted" in said(column)


def test_serial_dates_are_questioned(read):
    assert "spreadsheet's dates" in said(read("t\n46095.33\n46095.35\n", stamps=True))
    assert "spreadsheet's dates" in said(read("t\n46095.33\n46095.35\n"))
    assert not read("salary\n46095.33\n41000.5\n").warnings


def test_group_labels_ignore_case_and_follow_their_values(read):
    column = read("day,t\nMon,1\nTue,\nMON ,2\n,3\n", group="day")
    assert (column.values, column.groups) == ([1, 2, 3], ["Mon", "Mon", "(blank)"])


def test_a_misspelt_column(read):
    with pytest.raises(SimlangError, match="did you mean `Dauer für`"):
        read(CLEAN, column="dauer fur")


def test_the_awkward_files():
    talk = read_column(AWKWARD / "calls.csv", Reading(column="Talk time"))
    assert talk.values == [120, 0, 90, 270, 60, 180]
    assert "blank or missing, on line 8" in said(talk)
    arrived = read_column(AWKWARD / "calls.csv", Reading(column="Arrived"))
    assert [b - a for a, b in pairwise(arrived.values)] == [90, 45, 180, 3420, 72035, 60]
    assert "goes back on line 7" in said(arrived)
    assert read_column(AWKWARD / "kasse.csv", Reading()).values == [1.5, 2.25, 0.75, 1003.5]
    assert read_column(AWKWARD / "typed.dst", Reading()).values == [3.1, 4.7, 2.2, 5, 6.5, 2.5]
    with pytest.raises(SimlangError, match=r"(?s)day and month are ambiguous.*--dates dmy"):
        read_column(AWKWARD / "which_month.csv", Reading(), stamps=True)


PIECES = [*'0159.,;:-/" \t\n\n\n#', "a", "e", "freq", "total", "NA", "PM", "2026-01-02", "h", "٣"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), max_size=20))
def test_any_text_gives_values_or_a_message(tmp_path_factory, contents):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    for content in contents:
        path.write_text(content, encoding="utf-8")
        try:
            assert read_column(path, Reading()).values
        except SimlangError as problem:
            assert problem.diagnostics[0].notes
