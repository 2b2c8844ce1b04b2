"""What `table` and `names` make of headers, rows and cells, with values worked by hand."""

import datetime
import math

import openpyxl
import pandas as pd
import pytest

import simlang

WARDS = """
enum K = names("t.csv")
record R:
    beds: int
    stay: float = 0.0
param x[K]: R = table("t.csv")
"""


@pytest.mark.parametrize(
    "text",
    [
        "ward,beds,stay\nA,3,1.5\nB,4,\n",
        "ward,beds,stay\nA,3,1.5\n\n,,\nB,4\n",
        "\ufeffsep=;\r\nward;BEDS ;Stay\r\n A ;3,0;1,5\r\nB;4;NA\r\n",
        "Wards, 2026\n\nward;beds;stay, days;stay\nA;3;1,5;1,5\nB;4;2,5;-\n",
        "Wards of the trust\nward,beds,stay\nA,3,1.5\nB,4,\n",
        "Date:,1 May 2026\nBy:,me\n\nward,beds,stay\nA,3,1.5\nB,4,\n",
        "# made by hand\nward|beds|stay\nA|3|1.5\nB|4|\n",
        ",beds,stay\nA,3,1.5\nB,4,\n",
        ",ward,beds,stay,\n,A,3,1.5,\n,B,4,,\n",
        "ward,rule,beds,stay\nA,x;y;z;w;v,3,1.5\nB,x;y;z;w;v,4,\n",
        "ward  beds  stay\nA  3  1.5\nB  4  0\n",
        "ward,frequency,beds,stay\nA,5,3,1.5\nB,0,4,\n",
    ],
)
def test_ways_to_save_one_table(check, text):
    read = check(WARDS, t=text.encode())
    assert read.enums["K"] == ["A", "B"]
    assert read["x"] == [{"beds": 3, "stay": 1.5}, {"beds": 4, "stay": 0.0}]
    assert not read.said or "Date:" in text or "2026" in text


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("ward\nSt George's\n st george's \n\nRoyal Free\n", "", ["St George's", "Royal Free"]),
        ("ward,site\nA,North\nB,\nC,north\n", 'column="Site"', ["North"]),
        ("Ward name\nWard 1\nWard 2\nWard 3\n", "", ["Ward 1", "Ward 2", "Ward 3"]),
        ("ward name\n2 North\n3 South\n", "", ["2 North", "3 South"]),
        ("id,n\n007,1\n7,2\n101.0,3\n101,4\n1.10,5\n", "", ["007", "7", "101", "1.10"]),
        ("from,to\nA,C\nB,A\n", 'column=["from", "to"]', ["A", "C", "B"]),
        ("a_b\nA_B\na b\n", 'header="none"', ["a_b", "a b"]),
        ("k,site\nA,N\nB,S\nC,N\n", 'where="site=N"', ["A", "C"]),
        ("k,x\nMax,1\nMean,2\nCount,3\n", "", ["Max", "Mean", "Count"]),
        ("zone,101,205,317\n205,1,0,2\n101,0,1,3\n317,3,2,0\n", "", ["205", "101", "317"]),
    ],
)
def test_names(check, text, options, names):
    read = check(f'enum K = names("t.csv", {options})', t=text)
    assert read.enums["K"] == names
    assert not read.said


@pytest.mark.parametrize(
    ("text", "names", "warning"),
    [
        ("k,x\nA,1\nB,2\nTotal,3\n", ["A", "B", "Total"], "`Total` is read like any other"),
        ("A,1\nB,2\nC,7\n", ["B", "C"], 'if not, `header="none"`'),
        ("W1\nW2\nW3\n", ["W2", "W3"], "looks like the rows below it"),
        ("name\nSmith, J\nDoe, A\n", ["Doe"], "what stands above it is left out"),
        (",ward\n0,A\n1,B\n2,C\n", ["0", "1", "2"], "seems to number the rows"),
        ("k,x\nEU,1\nNA,2\n", ["EU", "NA"], "is read as a name, not as a blank"),
        ("k,x\nSt A's,1\nSt A’s.,2\n", ["St A's", "St A’s."], "are read as two names"),
        ("k,x\nA,1\n# 2,2\n", ["A"], "left out as a comment"),
        ("k,x\nZürich,1\n", ["Zürich"], '`encoding="cp1252"` says so'),
    ],
)
def test_a_doubtful_name_is_reported(check, text, names, warning):
    read = check('enum K = names("t.csv")', t=text.encode("cp1252"))
    assert read.enums["K"] == names
    assert warning in read.said


@pytest.mark.parametrize(
    ("kind", "cells", "values"),
    [
        ("int", ["10.0", "-3", "1e3", "9007199254740993"], [10, -3, 1000, 9007199254740993]),
        ("float", ["1.234,5", "inf", "-Infinity", "7"], [1234.5, math.inf, -math.inf, 7.0]),
        ("float", ["1:30:00", "90 s", "0"], [90.0, 1.5, 0.0]),
        (
            "float",
            ["11:00 PM", "1:00 AM", "2:00 AM", "3:00 AM", "4:00 AM"],
            [1380, 60, 120, 180, 240],
        ),
        ("int", ["2 h", "0:05:00"], [120, 5]),
        ("bool", ["Yes", "no", "TRUE", "False", "1", "0.0"], [True, False] * 3),
        ("E", ["Day case", "day-case", "DAY_CASE", "none", "A", "a"], [0, 0, 0, 1, 3, 2]),
    ],
)
def test_cells(check, kind, cells, values):
    model = f"""
        time_unit minutes
        enum E: day_case, none, a, A
        param x: list[{kind}] = table("t.csv", column="v")
        """
    read = check(model, t="k;v\n" + "".join(f"r;{cell}\n" for cell in cells))
    assert (read["x"], read.said) == (values, "")


def test_blanks_in_a_table_of_one_column(check):
    model = 'param x: list[float] = table("t.csv", default=0)'
    frame = pd.DataFrame({"x": [None, 1.5, None, 2, None]})
    for read in check(model, {"t.csv": frame}), check(model, t=frame.to_csv(index=False)):
        assert (read["x"], read.said) == ([0, 1.5, 0, 2, 0], "")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x\n\n1\n2\n", "the empty line above this one"),
        ("x\n-\n1\n2\n", "if it stands for units"),
        ("x\n46095.3333\n46083.5\n", "a spreadsheet's dates"),
    ],
)
def test_a_doubtful_column_is_reported(check, text, warning):
    assert warning in check('param x: list[float] = table("t.csv", default=0)', t=text).said


def test_fields_find_their_columns(check):
    read = check(
        """
        enum E: p, q
        record R:
            no_of_beds: int
            rpt: int
            x: float from "Stay (days)"
            length: float from "end - start"
            next: E = None
            served: int = 5
        param r: list[R] = table("t.csv")
        """,
        t="No. of Beds,RPT#,stay_days,x,start,end,next\n1,2,3,4,5,7.5,\n1,2,3,4,5,5,Q\n",
    )
    first = {"no_of_beds": 1, "rpt": 2, "x": 3.0, "length": 2.5, "next": -1, "served": 5}
    assert (read["r"], read.said) == ([first, first | {"length": 0.0, "next": 1}], "")


@pytest.mark.parametrize("header", ["Overflw", "Overflow ward of the trust"])
def test_a_misspelt_header_does_not_give_the_default_in_silence(check, header):
    model = 'record R:\n    a: int\n    overflow: int = 0\nparam r: list[R] = table("t.csv")'
    assert f'from "{header}"' in check(model, t=f"a,{header}\n1,2\n").said


def test_a_workbook(check):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Routes")
    day = datetime.datetime(2026, 3, 3, 6)
    for row in [["Routes in 2026"], [], ["part", "time", "due", "on"]]:
        sheet.append(row)
    for part, minutes in [(101.0, 30), (None, 90), ("007", 15)]:
        sheet.append([part, datetime.timedelta(minutes=minutes), day, minutes > 20])
    sheet.merge_cells("A4:A5")
    book.save("t.xlsx")
    read = check("""
        time_unit hours from "2026-03-02"
        enum P = names("t.xlsx", sheet="routes")
        record S:
            time: float
            due: float
            on: bool
        param x[P]: list[S] = table("t.xlsx", sheet="Routes")
        """)
    steps = [[tuple(step.values()) for step in route] for route in read["x"]]
    assert (read.enums["P"], read.said) == (["101", "007"], "")
    assert steps == [[(0.5, 30, True), (1.5, 30, True)], [(0.25, 30, False)]]


def test_a_file_is_read_once(check, monkeypatch):
    from simlang.datafiles.formats import files

    calls, read_text = [], files.read_text
    monkeypatch.setattr(files, "read_text", lambda *a: calls.append(a) or read_text(*a))
    check(WARDS + 'param y: list[int] = table("./t.csv", column="beds")', t="k,beds\nA,1\n")
    assert len(calls) == 1


def test_a_cell_merged_across_columns_fills_them_all(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = openpyxl.Workbook()
    for row in [["", 0, 1, 2], [0, 5, None, 7], [1, None, None, 8]]:
        book.active.append(row)
    book.active.merge_cells("B2:C3")
    book.save("t.xlsx")
    model = 'param x[2, 3]: int = table("t.xlsx", default=0)\noutput total = sum(x)'
    assert simlang.parse(model).run(1, engine="interpreter")["total"].mean == 4 * 5 + 7 + 8
