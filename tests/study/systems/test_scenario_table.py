"""`--scenarios FILE`, and a data frame in its place."""

import csv
import io
import json

import pandas as pd
import pytest
from study.systems.clinic import changed, write_clinic

import simlang

QUICK = ("-n", 2, "--engine", "interpreter")
TABLE = """\
name,crew[prep1].size,"travel[North,North]",Open,shift,home,wards[North].stay
Total,,,,,,
more staff,3.0,1.5,yes,2 h,,"TRIA(2,3,7)"
closed,,,No,,st george's,6
"""
EXPECTED = {
    "Total": {},
    "more staff": {"staff": 32.5, "miles": 10.5, "length": 120, "stay": pytest.approx(4)},
    "closed": {"length": 0, "miles": 5, "stay": 6},
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_clinic(tmp_path_factory.mktemp("clinic"), "scenario late:\n    kind = prep2")


@pytest.fixture(scope="module")
def clinic(path):
    return simlang.load(path)


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "plans.csv").write_text(text, encoding)
        return tmp_path / "plans.csv"

    return write


def swept(model, scenarios, **options):
    found = simlang.sweep(
        model, scenarios=scenarios, replications=1, engine="interpreter", **options
    )
    return {p.name: changed({name: x.mean for name, x in p.metrics.items()}) for p in found.points}


def test_each_row_is_a_system_and_each_column_a_factor(cli, path, table):
    done = cli(
        "sweep", path, "--scenarios", table(TABLE), "--metric", "miles", *QUICK, "--csv", "-"
    )
    header, *rows = csv.reader(io.StringIO(done.out))
    assert header == [*next(csv.reader(io.StringIO(TABLE))), "replication", "miles"]
    assert rows[::2] == [
        ["Total", "2", "0", "True", "60", "North", "uniform(low=1.0, high=3.0)", "1", "9.0"],
        ["more staff", "3", "1.5", "True", "120", "North", "TRIA(2,3,7)", "1", "10.5"],
        ["closed", "2", "0", "False", "60", "St George's", "6", "1", "5.0"],
    ]


def test_files_and_frames_agree(clinic, table):
    assert swept(clinic, table(TABLE)) == swept(clinic, str(table(TABLE))) == EXPECTED
    frame = pd.read_csv(io.StringIO(TABLE))
    indexed = frame.set_index("name")
    for each in (frame, frame[::-1], indexed, indexed.rename_axis(None)):
        assert swept(clinic, each) == EXPECTED
    german = "Pläne\n\n" + frame.to_csv(sep=";", decimal=",", index=False)
    assert swept(clinic, table(german, "cp1252")) == EXPECTED


def test_rows_without_names_are_named_by_their_values(clinic, table):
    frame = pd.DataFrame({"n": [None, 1], "rates": [None, [4]]})
    frame["shift"] = [pd.NaT, pd.Timedelta(hours=2)]
    assert swept(clinic, frame) == {
        "base": {},
        "n=1 rates=[4] shift=120": {"rate": 4, "length": 120},
    }
    with pytest.warns(simlang.SimlangWarning, match="a row with no values"):
        found = swept(clinic, table("shift\n1,5\n\n2,25\n"))
    assert found == {"shift=1.5": {"length": 1.5}, "shift=2.25": {"length": 2.25}}


def test_it_multiplies_with_scenarios_and_grids(clinic, cli, path, table):
    words = ["--scenarios", table("name,shift\na,10\nb,20"), "--vary", "extra=100,200"]
    words += ["--scenario", "base", "--scenario", "late", "--set", "n=1", "--metric", "length"]
    systems = json.loads(cli("compare", path, *words, *QUICK, "--json").out)["systems"]
    assert {name: one["mean"] for name, one in systems.items()} == {
        f"{scenario} {row} extra={extra}": late + shift + extra
        for scenario, late in (("base", 0), ("late", 1))
        for row, shift in (("a", 10), ("b", 20))
        for extra in (100, 200)
    }
    for option in ("--set", "--vary"):
        done = cli("compare", path, *words[:2], option, "shift=5")
        assert done.status == 2 and "and a column of the scenarios" in done.err


def test_several_models_and_a_param_called_name(table):
    models = {f"m{k}": simlang.parse(f"param name = 1\noutput x = {k} * name") for k in (2, 3)}
    options = {
        "replications": 2,
        "engine": "interpreter",
        "scenarios": table("(name),name\na,5\nb,"),
    }
    found = simlang.compare(models, **options).systems
    assert {key: one.mean for key, one in found.items()} == {
        "m2 a": 10,
        "m2 b": 2,
        "m3 a": 15,
        "m3 b": 3,
    }
    assert simlang.select(models, delta=0.5, **options).selected == ["m2 b"]


def test_dates_count_from_the_models_first_day(table):
    model = simlang.parse('time_unit days from "2026-03-02"\nparam t = 0.0\noutput x = t')
    found = simlang.sweep(model, scenarios=table("t\n2026-03-04 12:00\n2026-04-01"), replications=1)
    assert [point.metrics["x"].mean for point in found.points] == [2.5, 30]


@pytest.mark.parametrize(
    ("text", "where", "expected"),
    [
        ("name,shfit\na,1", "1:6", "did you mean `shift`?"),
        ("name,wards[Nort].beds\na,1", "1:6", "did you mean `North`?"),
        ("name,travel[North,North]\na,1", "1:6", "put a cell that has a comma in quotes"),
        ("n,cost[north],cost[North]\n1,2,3", "1:15", "sets the same as the column `cost[north]`"),
        ("name,n\na,1\na,2", "3:1", "also on line 2"),
        ("name,n\na,1\n,2", "3:1", "has no name"),
        ("name,n\na,1.5", "2:3", "is an int"),
        ("name,n\na,3-5", "2:3", "is not a number"),
        ("name,n\na,#DIV/0!", "2:3", "a spreadsheet's error"),
        ("name,n\na,1\nb,tow", "3:3", "`tow`"),
        ("name,shift\na,1,5", "2:5", "has no header"),
        ("name;shift\na;1,500", "2:3", "with no mark for thousands"),
        ("name,shift\na,1:30", "2:3", "as in `1:30:00`"),
        ("name,open\na,maybe", "2:3", "is not a bool"),
        ("name,home\na,Nort", "2:3", "did you mean `North`?"),
        ("name,rates[2]\na,1", "2:3", "out of range"),
        ("name,wards[North].stay\na,EXPO(1)\nb,EXPO(-1)", "3:3", "in the system `b`"),
    ],
)
def test_a_fault_shows_its_cell(cli, path, table, text, where, expected):
    done = cli("sweep", path, "--scenarios", table(text), *QUICK)
    assert done.status and f"plans.csv:{where}: error" in done.err and expected in done.err


def test_the_table_is_not_overwritten(cli, path, table):
    file = table(TABLE)
    done = cli("sweep", path, "--scenarios", file, "--csv", file)
    assert (done.status, file.read_text()) == (2, TABLE)
