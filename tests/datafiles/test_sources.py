"""Data from another folder, or from data frames."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simlang

MODEL = """
enum K = names("input/t.csv")
param x[K]: float = table("input/t.csv", column="x")
param column = data("input/t.csv", column="x")
"""
FRAME = pd.DataFrame({"k": ["b", "a", "c"], "x": [2.5, 1.234, 3]})


@pytest.mark.parametrize("where", ["input/t.csv", "t.csv"])
def test_a_folder_is_looked_in_first(check, where):
    for path, text in [("input/t.csv", "k,x\na,1\n"), (f"other/{where}", "k,x\nb,2\n")]:
        Path(path).parent.mkdir(parents=True)
        Path(path).write_text(text)
    read = check(MODEL + 'param y = data("u.csv")', Path("other"), u="y\n7\n")
    assert (read.enums["K"], read["x"], read["column"], read["y"]) == (["b"], [2], [2], [7])
    assert set(read.files) == {f"other/{where}", "u.csv"}


def test_two_files_of_one_name_are_not_confused(refusal):
    model = 'param a = data("a/t.csv")\nparam b = data("b/t.csv")'
    assert "there is no file" in refusal(model, {"t.csv": FRAME})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("k"),
        FRAME.set_index("k").rename_axis(None),
        FRAME.set_index("k", drop=False),
        FRAME.set_index("k").x,
        FRAME.set_axis([7, 2, 5]),
        FRAME.astype({"k": "category", "x": "Float64"}),
        FRAME.astype(object),
    ],
)
def test_a_frame_stands_for_a_file(check, frame):
    read = check(MODEL, {"t.csv": frame})
    assert read.enums["K"] == ["b", "a", "c"]
    assert read["x"] == read["column"] == [2.5, 1.234, 3]
    assert (read.files, read.said) == ([], "")


def test_the_types_of_pandas(check):
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None], dtype="Int64"),
            "ok": np.array([True, False]),
            "wait": pd.to_timedelta(["1 days 00:30:00", "-2h"]),
            "due": pd.to_datetime(["2026-03-03 06:00", None]),
        }
    )
    model = """
        time_unit hours from "2026-03-02"
        record R:
            n: int = 9
            ok: bool
            wait: float
            due: float = inf
        param x: list[R] = table("t.csv")
        """
    rows = [tuple(row.values()) for row in check(model, {"t.csv": frame})["x"]]
    assert rows == [(1, True, 24.5, 30), (9, False, -2, np.inf)]


def test_a_matrix_with_numbers_for_labels(check):
    frame = pd.DataFrame([[1, 2], [3, 4]]).rename_axis("row")
    assert check('param x[2, 2]: int = table("t.csv")', {"t.csv": frame})["x"] == [[1, 2], [3, 4]]


def test_a_fault_names_the_frame_the_row_and_the_column(refusal):
    said = refusal(MODEL, {"t.csv": FRAME.assign(x=[1, 2, "many"])})
    assert 'data["t.csv"]' in said
    assert "row 2 of the data frame, counted from 0, in column `x`" in said


def test_sheets_need_a_frame_each(check, refusal):
    model = 'param a = data("t.xlsx", sheet="A")\nparam b = data("t.xlsx", sheet="B")'
    assert "several sheets" in refusal(model, {"t.xlsx": FRAME})
    read = check(model, {"t.xlsx": {"A": FRAME, "B": FRAME.assign(x=[7, 8, 8])}})
    assert (read["a"], read["b"]) == ([2.5, 1.234, 3], [7, 8, 8])


def test_what_is_no_frame_is_refused(refusal):
    assert "is of type list, not a data frame" in refusal(MODEL, {"t.csv": [1, 2]})


def test_what_is_never_read_is_reported(check):
    model = 'param x = data("wards.csv")'
    assert "did you mean `wards.csv`?" in check(model, {"ward.csv": FRAME}, wards="x\n1\n").said
    Path("empty").mkdir()
    assert "no data file is read from the folder" in check(model, Path("empty")).said


def test_a_path_is_relative_to_the_file_that_holds_the_call(tmp_path):
    (tmp_path / "parts").mkdir()
    for folder, number in [(tmp_path, 1), (tmp_path / "parts", 20)]:
        (folder / "t.csv").write_text(f"k,x\na,{number}\n")
    (tmp_path / "u.csv").write_text("k,x\nA,300\n")
    (tmp_path / "parts" / "shop.sim").write_text(
        'enum K = names("t.csv")\nparam theirs[K]: int = table("t.csv")\n'
    )
    (tmp_path / "m.sim").write_text(
        'from parts.shop import *\nparam ours[K]: int = table("t.csv")\n'
        "output total = sum(ours) + sum(theirs)\n"
        'scenario other:\n    ours = table("u.csv")\n'
    )
    model = simlang.load(tmp_path / "m.sim")

    def total(**options):
        return model.run(1, engine="python", **options)["total"].mean

    assert (total(), total(scenario="other")) == (21, 320)
    assert total(params={"theirs": 'table("u.csv")'}) == 301
