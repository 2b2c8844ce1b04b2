"""Excel and ODS workbooks give what their cells store."""

import datetime
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import said

import simlang
from simlang import SimlangError
from simlang.datafiles.columns import read_column
from simlang.datafiles.options import Reading

AWKWARD = Path(__file__).parent / "awkward"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_excel_cells_of_every_type(tmp_path):
    day, span = datetime.datetime(2026, 4, 3), datetime.timedelta
    rows = [
        ["Till 2"],
        [],
        ["n", "clock", "length", "stamp"],
        [1.234, datetime.time(8, 30), span(seconds=90), day],
        ["2,5", datetime.time(13, 0, 5), span(hours=30), day + span(hours=25)],
    ]
    path = workbook(tmp_path / "a.xlsx", data=rows)
    found = [read_column(path, Reading(column=name)).values for name in rows[2]]
    assert found == [[1.234, 2.5], [30600, 46805], [90, 108000], [0, 90000]]


def test_the_older_excel_format():
    names = ["dauer für", "clock", "length", "stamp"]
    found = [read_column(AWKWARD / "tills.xls", Reading(column=name)).values for name in names]
    assert found == [[1.234, 2.5], [30600, 46805], [90, 108000], [0, 90000]]
    assert read_column(AWKWARD / "tills.xls", Reading(sheet="hidden")).values == [7]


def test_the_choice_of_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", May=[["a"], [1]], June=[["b"], [2], ["x"], [3]], Empty=[])
    with pytest.raises(SimlangError, match=r"(?s)`May` and `June`.*--sheet"):
        read_column(path, Reading())
    assert read_column(path, Reading(sheet="may")).values == [1]
    with pytest.raises(SimlangError, match=r"a.xlsx\[June\]:3:1: error: `x` is not a number"):
        read_column(path, Reading(column="b"))


def excel(path, rows, form="General", mac=False, merged=()):
    """A sheet with one number format. `merged` has a column and its first and last rows, from 0."""
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        book.dates_1904, sheet = mac, book.add_sheet("One", cell_overwrite_ok=True)
        for column, first, last in merged:
            sheet.merge(first, last, column, column)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value, xlwt.easyxf(num_format_str=form))
    else:
        book = openpyxl.Workbook()
        book.epoch = CALENDAR_MAC_1904 if mac else book.epoch
        for i, row in enumerate(rows, 1):
            for j, value in enumerate(row, 1):
                book.active.cell(i, j, value).number_format = form
        for column, first, last in merged:
            book.active.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    book.save(path)
    return path


def ods(path, rows):
    """A cell is text, a number, or the attributes of one."""
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="One")
    for values in rows:
        sheet.addElement(row := table.TableRow())
        for value in values:
            stored = {"valuetype": "float", "value": value}
            stored = {"valuetype": "string"} if isinstance(value, str) else stored
            stored = dict(value) if isinstance(value, dict) else stored
            shown = stored.pop("text", str(value).replace(".", ","))
            row.addElement(table.CoveredTableCell() if value is None else table.TableCell(**stored))
            if value is not None:
                row.lastChild.addElement(text.P(text=shown))
    document.spreadsheet.addElement(sheet)
    document.save(path)
    return path


def test_ods_numbers_are_those_stored(tmp_path):
    path = ods(tmp_path / "a.ods", [["wait"], [1234.5], [2.25], [17]])
    assert read_column(path, Reading(column="wait")).values == [1234.5, 2.25, 17]


HOURS = [1.5, 26, -2, 0, -30, 24, 59.5 * 24, 60.5 * 24, 61.5 * 24, 400 * 24 + 1]


@pytest.mark.parametrize(
    ("name", "form", "mac"),
    [
        ("a.xlsx", "h:mm:ss", False),
        ("a.xlsx", "h:mm:ss", True),
        ("a.xlsx", "d h:mm", False),
        ("a.xlsx", "[h]:mm", True),
        ("a.xls", "h:mm:ss", True),
        ("a.xls", "d h:mm", False),
    ],
)
def test_a_duration_is_the_days_stored_whatever_its_format(tmp_path, name, form, mac):
    path = excel(tmp_path / name, [["stay"], *([hours / 24] for hours in HOURS)], form, mac)
    assert read_column(path, Reading(unit="hours")).values == HOURS


def test_durations_that_are_all_long(tmp_path):
    path = excel(tmp_path / "a.xlsx", [["stay"], [70.5], [100.25]], "d h:mm")
    assert read_column(path, Reading(unit="days")).values == [70.5, 100.25]


def test_ods_durations(tmp_path):
    times = [{"valuetype": "time", "timevalue": t} for t in ("PT26H30M00S", "-PT02H00M00S")]
    day = {"valuetype": "date", "datevalue": "1899-12-31T02:00:00"}
    path = ods(tmp_path / "a.ods", [["stay"], *([cell] for cell in [*times, day])])
    assert read_column(path, Reading(unit="hours")).values == [26.5, -2, 26]


@pytest.mark.parametrize(
    ("days", "first"), [([46100.25, 46101.5], "2026-03-19"), ([400, 900, 401], "1901-02-03")]
)
def test_dates_stay_dates(tmp_path, days, first):
    path = excel(tmp_path / "a.xlsx", [["day"], *([day] for day in days)], "yyyy-mm-dd")
    column = read_column(path, Reading(unit="days"))
    assert (str(column.origin), column.values) == (first, [day - int(days[0]) for day in days])


def test_the_command_and_a_model_read_the_hours_of_a_mac(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hours = [26, 50, 30, 28, 41, 33]
    excel(tmp_path / "a.xlsx", [["stay"], *([h / 24] for h in hours)], "h:mm:ss", mac=True)
    model = simlang.parse('output total = sum(data("a.xlsx", unit="hours"))')
    assert model.run(1, engine="interpreter")["total"].mean == 208
    fitted = simlang.fit("a.xlsx", unit="hours", family="exponential", bootstrap=99)
    assert fitted.summary.mean == pytest.approx(208 / 6)


SHIFTS = [["day", "t"], ["early", 1], [None, 2], [None, 3], ["late", 4], [None, 5], [None, 6]]


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.ods"])
def test_a_merged_label_reaches_all_its_rows(tmp_path, name):
    if name == "a.ods":
        rows = [list(row) for row in SHIFTS]
        for row in rows[1], rows[4]:
            row[0] = {"valuetype": "string", "text": row[0], "numberrowsspanned": 3}
        path = ods(tmp_path / name, rows)
    else:
        path = excel(tmp_path / name, SHIFTS, merged=[(0, 1, 3), (0, 4, 6)])
    late = read_column(path, Reading(column="t", where="day=late"))
    assert (late.values, late.warnings) == ([4, 5, 6], [])
    assert read_column(path, Reading(), group="day").groups == ["early"] * 3 + ["late"] * 3


def test_a_merged_value_is_one_observation_but_the_start_of_each_row(tmp_path):
    rows = [["start", "end"], [10, 11], [None, 13], [20, 25]]
    path = excel(tmp_path / "a.xlsx", rows, merged=[(0, 1, 2)])
    starts = read_column(path, Reading(column="start"))
    assert starts.values == [10, 20] and "a merged value is read once" in said(starts)
    assert read_column(path, Reading(column="end - start")).values == [1, 3, 5]


def test_a_name_that_is_merged_over_two_rows_of_a_header(tmp_path):
    rows = [["day", "times"], [None, "wait", "talk"], ["a", 1, 2], ["b", 3, 4]]
    path = excel(tmp_path / "a.xlsx", rows, merged=[(0, 0, 1)])
    assert read_column(path, Reading(column="talk", where="day=b")).values == [4]
