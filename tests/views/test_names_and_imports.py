"""Names from files, lists, units of time and imports in traces, graphs and pages."""

import json
import re
from html import unescape

import pytest

import simlang
from simlang.study.systems.compiled import CompiledModel
from simlang.views.graph.events import event_graph

WARDS = """\
ward,beds,stay,overflow
St George's,1,2,
<b>$a^$</b>,2,"uniform(low=3, high=5)",St George's
"""
PORTER = """\
state trips = 0
start:
    schedule rest at 1
event rest:
    trips += 1
def carry():
    hold(0.5)
"""
HOSPITAL = """\
# Who waits for a <i>bed</i>?
time_unit hours
from porter import carry
import porter as east
enum Unit = names("wards.csv", column="ward")
enum Kind: planned, urgent
record Ward:
    beds: int
    stay: distribution
    overflow: Unit = None
param wards[Unit]: Ward = table("wards.csv")
resource bed[u in Unit](capacity=wards[u].beds)
state line: list[Unit]
state seen[Unit]: Ward
state alarms: list[ticket]
tally stay[Unit]
start:
    for i, u in enumerate([u for u in Unit]):
        schedule patient(u, urgent, [u, u]) at 14.25 + 7 * days * i
process patient(u: Unit, kind: Kind, route: list[Unit]):
    xs = line
    xs.append(u)
    seen[u] = wards[u]
    timers = alarms
    if wards[u].overflow is None:
        timers.append(schedule alarm after 2 * weeks)
    else:
        for n, t in enumerate(sorted(alarms, key=lambda t: 0)):
            cancel(t)
    carry()
    with bed[u]:
        stay[u].record(wards[u].stay.mean)
        hold(wards[u].stay.mean)
event alarm: pass
"""
GEORGE, MARKUP = "St George's", "<b>$a^$</b>"


@pytest.fixture
def model(tmp_path):
    for name, text in {"wards.csv": WARDS, "porter.sim": PORTER, "m.sim": HOSPITAL}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / "m.sim"


def items(*values):
    return {"length": len(values), "items": list(values)}


def test_a_trace_for_programs_has_names_from_files_and_numbers_for_the_rest(cli, model):
    rows = list(map(json.loads, cli("trace", model, "--json").out.splitlines()))
    starts = [row["name"] for row in rows if row["kind"] == "start"]
    assert starts == ["start", "east.start", "start"]
    first, second = (row for row in rows if row["action"] == "starts")
    assert (first["time"], second["time"]) == (14.25, 182.25)
    assert first["arguments"] == {"u": GEORGE, "kind": 1, "route": items(GEORGE, GEORGE)}
    assert first["changes"][f"seen[{GEORGE}]"] == {"beds": 1, "stay": "2", "overflow": None}
    assert second["changes"] == {
        "line": items(GEORGE, MARKUP),
        f"seen[{MARKUP}]": {"beds": 2, "stay": "uniform(low=3, high=5)", "overflow": GEORGE},
    }
    assert second["notes"] == ["cancels alarm at 350.25"]
    assert {"tally": f"stay[{MARKUP}]", "value": 4} in (x for r in rows for x in r["recorded"])


@pytest.mark.parametrize("width", [300, 99])
def test_a_trace_for_people_reads_the_clock(cli, model, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    out = cli("trace", model, "--event", "patient").out
    assert re.search(r"Mon 14:15 +(14.25 +)?patient#1\(u=St George's, kind=urgent,", out)
    assert re.search(r"Mon 14:15 .*patient#2.*\nweek 2 ", out)
    for text in ("holds until 14:45", "cancels alarm at Mon 14:15 in week 3", "overflow=None"):
        assert text in out


def test_the_graph_follows_imports_and_tickets_in_shared_lists(model):
    graph = event_graph("m", CompiledModel.from_file(model).linked)
    names = {node.name: node.label.partition("(")[0] for node in graph.nodes}
    edges = [[names[e.source], names[e.target], *e.lines()] for e in graph.edges]
    loop = "for n, t in enumerate(sorted(alarms, key=lambda t: 0))"
    assert edges == [
        ["start", "rest", "at 1"],
        ["east.start", "east.rest", "at 1"],
        ["start", "patient", "at 14.25 + 7 * days * i", "for i, u in enumerate([u for u in Unit])"],
        ["patient", "alarm", "after 2 * weeks", "if wards[u].overflow is None"],
        ["patient", "alarm", "cancel", "t", loop, "if wards[u].overflow is not None"],
        ["patient", "bed[Unit]", "bed[u]"],
    ]


def test_a_page_leads_with_the_comment_and_keeps_labels_as_text(cli, model):
    finished = cli("run", model, "-n", 2, "--engine", "interpreter", "--report", "-")
    page = finished.out
    assert finished.status == 0 and "<b>" not in page and "<i>" not in page
    assert "Not drawn" not in page and "no plots over time" not in page
    text = unescape(re.sub(r"<[^>]+>", "|", page.partition("<body>")[2]))
    order = ["Who waits for a <i>bed</i>?", f"|stay[{MARKUP}]|", f"|bed[{GEORGE}].utilization|"]
    assert sorted(order, key=text.index) == order
    for part in (f"|{MARKUP}|", "|time (hours)|", "|east.trips|", "|trips|", PORTER, "wards.csv|,"):
        assert part in text


def test_the_headline_of_a_page_is_what_report_picks(cli, model):
    model.write_text(f"{HOSPITAL}report patient.time, stay\n", encoding="utf-8")
    page = cli("run", model, "-n", 1, "--engine", "interpreter", "--report", "-").out
    headline = page.partition('class="conclusion"')[2].partition("</section>")[0]
    cells = list(map(unescape, re.findall(r"<td>(.*?)</td>", headline)))
    assert cells == [
        *("patient.time", "3.5", "hours"),
        *(f"stay[{GEORGE}]", "2", ""),
        *(f"stay[{MARKUP}]", "4", ""),
    ]


def test_a_plot_takes_patterns_and_names_the_unit(model):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = simlang.load(model).run(2, engine="interpreter").plot("bed.wait")
    figure.canvas.draw()
    labels = [axes.get_xlabel() for axes in figure.axes]
    pyplot.close(figure)
    assert labels == [f"bed[{GEORGE}].wait (hours)", f"bed[{MARKUP}].wait (hours)"]


def test_rows_of_a_table_that_are_no_grid_are_plotted_by_name(cli, tmp_path):
    (tmp_path / "m.sim").write_text("param a = 1\nparam b = 1\noutput x = a + b + uniform()\n")
    (tmp_path / "s.csv").write_text("name,a,b\nlow,1,1\nagain,1,1\nhigh,2,1\n")
    options = ["--scenarios", tmp_path / "s.csv", "--engine", "interpreter", "--report", "-"]
    page = cli("sweep", tmp_path / "m.sim", *options).out
    assert page.count("<svg") == 1
    assert {"low", "again", "high"} <= set(re.findall(r">(\w+)</text>", page))
