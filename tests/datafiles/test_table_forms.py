"""Each form of `table`, against what pandas makes of the same rows."""

import random

import pandas as pd
import pytest
from support import metrics, run_everywhere

import simlang

ENUMS = """
enum A = names("names.csv", column="a")
enum B = names("names.csv", column="b")
enum C: early, late
record Row:
    n: int
    x: float = -1.0
    ok: bool
"""
A, B, C = ["St George's", "007", "Zürich", "a, b"], ["P 1", "P 2", "P 3"], ["early", "late"]
WRITERS = {
    "comma": lambda frame, path: frame.to_csv(path, index=False),
    "semicolon": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "tab": lambda frame, path: frame.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "ods": lambda frame, path: frame.to_excel(path, index=False),
    "frame": None,
}


@pytest.fixture
def rows():
    """A row for each combination, in no order, with some of `x` missing."""
    draw = random.Random(1)
    frame = pd.MultiIndex.from_product([A, B, C], names=["a", "b", "c"]).to_frame(index=False)
    frame["n"] = [draw.randrange(-50, 5000) for _ in frame.index]
    frame["x"] = [draw.choice([None, round(draw.uniform(0, 99), 2)]) for _ in frame.index]
    frame["ok"] = [draw.random() < 0.5 for _ in frame.index]
    return frame.sample(frac=1, random_state=2).reset_index(drop=True)


@pytest.fixture
def tables(check):
    """Reads params, each given as its declaration, its frame and its options."""

    def run(way="comma", **params):
        text, frames = ENUMS, {}
        for name, (declared, frame, options) in params.items():
            file = f"{name}.{way if way in ('xlsx', 'ods') else 'csv'}"
            text += f'param {name}{declared} = table("{file}", {options})\n'
            if WRITERS[way]:
                WRITERS[way](frame, file)
            else:
                frames[file] = frame
        pd.DataFrame({"a": A, "b": [*B, None]}).to_csv("names.csv", index=False)
        read = check(text, frames or None)
        assert not read.said
        return read

    return run


def records(frame):
    return frame[["n", "x", "ok"]].fillna(-1.0).to_dict("records")


@pytest.mark.parametrize("way", WRITERS)
def test_the_main_forms_in_each_format(tables, rows, way):
    early = rows[rows.c == "early"]
    matrix = early.pivot(index="a", columns="b", values="x")
    read = tables(
        way,
        steps=(": list[Row]", rows, ""),
        routes=("[A]: list[Row]", rows[rows.a != "007"], ""),
        travel=("[A, B]: float", matrix[B[::-1]].reset_index(), "default=0.5"),
    )
    assert read["steps"] == records(rows)
    assert read["routes"] == [records(rows[rows.a == a]) if a != "007" else [] for a in A]
    assert read["travel"] == matrix.loc[A, B].fillna(0.5).to_numpy().tolist()


def test_one_column_of_any_type(tables, rows):
    read = tables(
        n=(": list[int]", rows, 'column="N"'),
        x=(": list[float]", rows, "column=5, default=inf"),
        ok=(": list[bool]", rows[["ok"]], ""),
        b=(": list[B]", rows, 'column="b"'),
    )
    assert read["n"] == rows.n.tolist() and {type(n) for n in read["n"]} == {int}
    assert read["x"] == rows.x.fillna(float("inf")).tolist()
    assert read["ok"] == rows.ok.tolist()
    assert read["b"] == [B.index(b) for b in rows.b]


def test_a_row_for_each_member(tables, rows):
    some = rows[(rows.b == "P 2") & (rows.c == "late")]
    read = tables(
        whole=("[A]: Row", some, ""),
        only=("[A]: float", some[["a", "n"]], ""),
        keyed=("[B]: int", rows[rows.a == "007"], 'key="b", column="n", where="c=late"'),
        groups=("[B]: list[int]", rows, 'key="b", column="n"'),
    )
    expected = some.set_index("a").loc[A]
    assert read["whole"] == records(expected)
    assert read["only"] == expected.n.tolist() and {type(x) for x in read["only"]} == {float}
    assert read["keyed"] == [rows.set_index(["a", "c", "b"]).n["007", "late", b] for b in B]
    assert read["groups"] == [rows.n[rows.b == b].tolist() for b in B]


def test_several_keys(tables, rows):
    late = rows[rows.c == "late"]
    stack = rows.pivot(index=["c", "a"], columns="b", values="n").reset_index()
    read = tables(
        pairs=("[B, A]: int", late[["a", "n", "b"]], 'key=["b", "a"]'),
        whole=("[A, B]: Row", late, 'key=["a", "b"]'),
        groups=("[A, C]: list[Row]", rows, 'key=["a", "c"]'),
        three=("[C, A, B]: int", rows, 'key=["c", "a", "b"], column="n"'),
        stack=("[C, A, B]: int", stack, 'key=["c", "a"]'),
        sparse=("[A, B]: float", late.dropna(), 'key=["a", "b"], column="x", default=0'),
    )
    n, x = rows.set_index(["a", "b", "c"]).n, late.set_index(["a", "b"]).x.fillna(0)
    assert read["pairs"] == [[n[a, b, "late"] for a in A] for b in B]
    assert read["whole"] == [records(late[late.a == a].set_index("b").loc[B]) for a in A]
    assert read["groups"] == [
        [records(rows.query("a == @a & c == @c", local_dict={"a": a, "c": c})) for c in C]
        for a in A
    ]
    assert read["three"] == read["stack"] == [[[n[a, b, c] for b in B] for a in A] for c in C]
    assert read["sparse"] == [[x[a, b] for b in B] for a in A]


def test_sizes_that_are_numbers(check):
    read = check(
        """
        param n = 2
        param fixed[3, 2]: int = table("t.csv", default=-1)
        param open[n, n]: int = table("t.csv")
        """,
        t="hour,1,0\n1,11,10\n0.0,1,0\n",
    )
    assert read["fixed"] == [[0, 1], [10, 11], [-1, -1]]
    assert read["open"] == [[0, 1], [10, 11]]


def test_a_list_of_files_is_read_as_one(check):
    read = check(
        """
        enum K = names(["a.csv", "b.csv"], column="k")
        param xs[K]: list[float] = table(["a.csv", "b.csv"], key="k", column="x")
        param m[K, K]: int = table(["left.csv", "right.csv"])
        """,
        a="k,x\np,1.5\nq,2\n",
        b="Title\n\nX;K\n3,5;P\n",
        left=",p\np,1\nq,3\n",
        right=",q\nq,4\np,2\n",
    )
    assert (read["xs"], read["m"], read.said) == ([[1.5, 3.5], [2]], [[1, 2], [3, 4]], "")


FOLLOWING = """
param usual = 7
param n = 3
record Cost:
    fixed: int = 100
record Job:
    size: int
    time: float = 2.0 * usual
    spare: int = usual
    cost: Cost = Cost(usual + 1)
param jobs[n]: list[Job] = table("jobs.csv")
param gap[n, 2]: int = table("gaps.csv", default=usual)
param sizes: list[int] = table("gaps.csv", column="1", default=-usual)
output time = sum(job.time for i in range(n) for job in jobs[i])
output rest = sum(job.size * job.spare * job.cost.fixed for job in jobs[1])
output last = len(jobs[n - 1])
output g[i in n, j in 2] = gap[i, j]
output s = sum(sizes)
"""


@pytest.fixture
def following(tmp_path):
    (tmp_path / "jobs.csv").write_text("line,size,time\n1,2,\n0,3,0.5\n1,4,1\n")
    (tmp_path / "gaps.csv").write_text(",0,1\n0,1,\n1,3,4\n")
    (tmp_path / "m.sim").write_text(FOLLOWING)
    return simlang.load(tmp_path / "m.sim")


@pytest.mark.parametrize(("usual", "n"), [(7, 3), (5, 2), (1, 4)])
def test_defaults_and_padding_follow_params(following, usual, n):
    found = metrics(following, params={"usual": usual, "n": n})
    assert found["time"] == 2 * usual + 1.5
    assert found["rest"] == 6 * usual * (usual + 1)
    assert (found["last"], found["s"]) == (2 if n == 2 else 0, 4 - usual)
    gaps = [value for name, value in found.items() if name.startswith("g[")]
    assert gaps == [1, usual, 3, 4] + [usual] * 2 * (n - 2)


def test_a_smaller_size_cuts_off_no_row(following):
    with pytest.raises(simlang.SimlangError, match="given 2 values where its shape has 1"):
        following.run(1, params={"n": 1}, engine="python")


def test_a_default_may_use_the_indices(tmp_path):
    (tmp_path / "t.csv").write_text("i,j,x\n0,1,7\n")
    (tmp_path / "m.sim").write_text(
        'param x[i in 2, j in 2]: int = table("t.csv", key=["i", "j"], default=10 * i + j)\n'
        "output y[i in 2, j in 2] = x[i, j]\n"
    )
    assert list(metrics(simlang.load(tmp_path / "m.sim")).values()) == [0, 7, 10, 11]


def test_distributions_in_cells(tmp_path):
    (tmp_path / "t.csv").write_text("k;d\na;TRIA(2,3,7)\nb;1:30:00\nc;\nd;exponential(mean=5)\n")
    (tmp_path / "m.sim").write_text(
        """time_unit minutes
enum K = names("t.csv")
record R:
    d: distribution = uniform(0, 4)
param r[K]: R = table("t.csv")
param plain[K]: distribution = table("t.csv", default=6)
output m[k in K] = r[k].d.mean + 1000 * plain[k].mean
"""
    )
    results = run_everywhere(simlang.load(tmp_path / "m.sim"))
    assert [results[f"m[{k}]"].mean for k in "abcd"] == pytest.approx([4004, 90090, 6002, 5005])
