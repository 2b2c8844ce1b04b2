"""Mutations of the project's own files give a result or a diagnostic, and nothing else.

SIMLANG_FUZZ_MINUTES=M gives each test M minutes of new seeds. With `-s` it prints the counts.
"""

import datetime
import io
import itertools
import math
import os
import random
import re
import signal
import time
import traceback
from collections import Counter
from contextlib import contextmanager

import openpyxl
import pytest
from fuzz import mutators
from odf import opendocument, table
from odf.text import P
from support import ROOT

import simlang
from simlang.datafiles.columns import read_column
from simlang.datafiles.options import Reading

MINUTES = float(os.environ.get("SIMLANG_FUZZ_MINUTES", 0))
AWKWARD = ROOT / "tests" / "datafiles" / "awkward"
_HANG = 60  # Processor seconds, where a case takes a hundredth of one.


class Hang(BaseException):
    pass


@contextmanager
def watchdog():
    def give_up(*_):
        raise Hang

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, _HANG)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def seeds(quick):
    if not MINUTES:
        return range(quick)
    end = time.monotonic() + 60 * MINUTES
    return itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(time.time_ns()))


def fuzz(mutate, attempt, quick, folder):
    """`mutate` makes a file's name and content. A file that shows a fault is kept in `folder`."""
    outcomes, faults = Counter(), {}
    for seed in seeds(quick):
        draw = random.Random(seed)
        name, content = mutate(draw)
        (path := folder / name).write_bytes(content)
        try:
            with watchdog():
                outcomes[outcome(attempt, draw, path)] += 1
        except (Exception, Hang) as fault:
            outcomes["fault"] += 1
            origin = traceback.extract_tb(fault.__traceback__)[-1]
            kept = path.rename(folder / f"{seed}_{name}")
            faults.setdefault(origin[:2], f"{kept}\n{traceback.format_exc(-4)}")
    print(dict(outcomes))
    assert not faults, "\n".join(faults.values())
    assert outcomes["success"] and outcomes["diagnostic"]


def outcome(attempt, draw, path):
    try:
        attempt(draw, path)
    except simlang.SimlangError as problem:
        errors = [found for found in problem.diagnostics if found.severity == "error"]
        assert errors and all(found.message and any(found.notes) for found in errors), problem
        assert "fault of its own" not in str(problem)
        return "diagnostic"
    return "success"


def model_texts():
    """In groups that are drawn from equally, whatever their sizes."""

    def read(folder, pattern="*.sim"):
        return [path.read_text(encoding="utf-8") for path in sorted((ROOT / folder).rglob(pattern))]

    pages = "".join(read("docs", "*.md"))
    groups = [
        read("specs"),
        re.findall(r"(?ms)^```sim\n(.*?)^```", pages),
        read("tests/compiler/faulty"),
    ]
    library = [part for text in read("simlang/compiler/stdlib") for part in text.split("\n\n\n")]
    return [[re.sub(r"(?m) *#.*\n?$", "", text) for text in group] for group in [*groups, library]]


def test_models(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "steps=20k,elements=20k")
    groups = model_texts()
    changes = [mutators.change_token, mutators.change_value, mutators.change_lines] * 2
    changes += [mutators.change_value, mutators.change_indentation]

    def mutate(draw):
        text, other = (draw.choice(group) for group in draw.choices(groups, [5, 5, 2, 1], k=2))
        if draw.random() < 0.1:
            saved = text.encode(draw.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
            return "model.sim", mutators.change_bytes(draw, saved)
        for _ in range(draw.choice([1, 1, 1, 1, 2, 3])):
            text = draw.choice(changes)(draw, text, other)
        return "model.sim", text.encode()

    def attempt(_, path):
        compile(simlang.load(path).to_python(), "model.py", "exec")

    fuzz(mutate, attempt, 35, tmp_path)


OPTIONS = {
    "column": ["1", "2", "4", "all", "Arrived", "Talk time"],
    "where": ["1=1", "Desk=2"],
    "frequency": ["1", "2", "none"],
    "unit": ["minutes"],
    "decimal": ["point", "comma"],
    "separator": ["comma", "space", "none"],
    "dates": ["dmy", "mdy", "ymd"],
    "clock": ["h:mm", "m:ss"],
    "header": ["1", "2", "none"],
    "encoding": ["utf-16", "cp1252", "idna", "unicode_escape"],
}


def read_data(draw, path):
    chosen = ["column"] * (draw.random() < 0.7) + draw.sample(list(OPTIONS), draw.choice([0, 0, 1]))
    reading = Reading(**{name: draw.choice(OPTIONS[name]) for name in chosen})
    column = read_column(path, reading, draw.choice([None] * 5 + ["1"]), draw.random() < 0.3)
    assert column.values and all(map(math.isfinite, column.values))
    assert len(column.lines) == len(column.values) and all(map(str, column.warnings))


def test_text_data(tmp_path):
    paths = sorted(path for path in AWKWARD.iterdir() if path.suffix != ".xls")
    texts = {path.name: path.read_text(encoding="cp1252") for path in paths}
    changes = [mutators.change_cell] * 2 + [mutators.change_token, mutators.change_lines]

    def mutate(draw):
        name, other = draw.choices(list(texts), k=2)
        text = texts[name]
        for _ in range(draw.choice([1, 1, 2, 4])):
            text = draw.choice(changes)(draw, text, texts[other])
        saved = text.encode(draw.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
        return name, mutators.change_bytes(draw, saved) if draw.random() < 0.15 else saved

    fuzz(mutate, read_data, 400, tmp_path)


TABLE_MODEL = """\
time_unit hours
param n = 2
enum K = names("{0}")
enum J: north, south_east
record R:
    beds: int
    stay: distribution
    due: float = 1.0 * n
    open: bool = False
    next: J = None
"""
ROWS = """\
ward,beds,stay,due,open,next
north,3,"lognormal(mean=7.4, sd=8.6)",2026-03-04 08:00,yes,South East
south-east,10.0,EXPO(5),,no,
0,4,1:30:00,2026-03-09,1,north
"""
TABLES = [
    (ROWS, ': list[R] = table("{0}")'),
    (ROWS, '[K]: R = table("{0}")'),
    (re.sub(",(?! )", "\t", ROWS), '[K]: list[R] = table(["{0}", "./{0}"], where="open=yes")'),
    ("Title\n\nk;x\na;1,5\nb;\n", '[K]: float = table("{0}", default=n)'),
    (",north,south east\na,1,2\nb,3,4.5\nc,5,6\n", '[K, J]: float = table("{0}")'),
    ("i,0,1\n0,1,2\n1,3,\n", '[n, 2]: int = table("{0}", default=0)'),
    ("k,j,x\na,north,1\nb,north,2\n", '[K, J]: int = table("{0}", key=["k", "j"], default=0)'),
    ("a b\n1:00:00 2:00:00\n3:00:00 4:30:00\n", ': list[float] = table("{0}", column="b - a")'),
]


def test_tables(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "data=100k")
    changes = [mutators.change_cell] * 3 + [mutators.change_token, mutators.change_lines]

    def mutate(draw):
        index = draw.randrange(len(TABLES))
        text = TABLES[index][0]
        for _ in range(draw.choice([1, 1, 2, 4])):
            text = draw.choice(changes)(draw, text, draw.choice(TABLES)[0])
        saved = text.encode(draw.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
        return f"{index}.csv", mutators.change_bytes(draw, saved) if draw.random() < 0.1 else saved

    def attempt(draw, path):
        line = TABLES[int(path.stem)][1]
        if draw.random() < 0.2:
            name = draw.choice(list(OPTIONS))
            line = f'{line[:-1]}, {name}="{draw.choice(OPTIONS[name])}")'
        model = path.with_name("model.sim")
        model.write_text(f"{TABLE_MODEL}param x{line}\n".format(path.name), encoding="utf-8")
        simlang.load(model)

    fuzz(mutate, attempt, 120, tmp_path)


def workbooks():
    day = datetime.datetime(2026, 4, 3, 8)
    rows = [["Desk", "Arrived", "Clock", "Talk time"]]
    rows += [[n, day.replace(day=n), day.time(), datetime.timedelta(minutes=n)] for n in (1, 2, 5)]
    book, document = openpyxl.Workbook(), opendocument.OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(sheet := table.Table(name="One"))
    for row in rows:
        book.active.append(row)
        sheet.addElement(line := table.TableRow(numberrowsrepeated=1))
        stored = [{"valuetype": "string"}] * 4
        if row is not rows[0]:
            stored = [{"valuetype": "float", "value": row[0]}]
            stored += [{"valuetype": "date", "datevalue": row[1].isoformat()}]
            stored += [{"valuetype": "time", "timevalue": f"PT0{row[0]}H30M00S"}] * 2
        for value, attributes in zip(row, stored, strict=True):
            line.addElement(cell := table.TableCell(numbercolumnsrepeated=1, **attributes))
            cell.addElement(P(text=str(value)))
    xlsx, ods = io.BytesIO(), io.BytesIO()
    book.save(xlsx)
    document.write(ods)
    return xlsx.getvalue(), ods.getvalue(), (AWKWARD / "tills.xls").read_bytes()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_workbooks(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "data=100k")
    xlsx, ods, xls = workbooks()
    cases = [
        ("a.xlsx", xlsx, mutators.change_stored_cell),
        ("a.xlsx", xlsx, mutators.change_member),
        ("a.xlsx", xlsx, mutators.change_bytes),
        ("a.ods", ods, mutators.change_member),
        ("a.xls", xls, mutators.change_bytes),
    ]

    def mutate(draw):
        name, content, change = draw.choice(cases)
        return name, change(draw, content)

    fuzz(mutate, read_data, 15, tmp_path)
