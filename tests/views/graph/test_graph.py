"""`simlang graph`. The expected edges were worked out by reading the models."""

import html
import itertools
import json
import re
import shutil
import subprocess
from pathlib import Path
from textwrap import dedent
from xml.etree import ElementTree

import pytest
from support import SPECS

from simlang.compiler.ir.effects import EffectAnalysis
from simlang.study.systems.compiled import CompiledModel
from simlang.views.graph.events import Edge, Graph, Node, event_graph
from simlang.views.graph.formats import as_dot, as_mermaid
from simlang.views.graph.svg import as_svg

SHOP = Path(__file__).parents[1] / "report" / "shop.sim"
MARKUP = ['a"]; x -> y', "\\N \\", "<b>&amp;</b>", "`*x*` #35; %%{", "$$x$$ _y_ fa:fa-car"]
needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


def graph_of(text):
    compiled = CompiledModel.from_text(dedent(text), "model.sim")
    return event_graph(compiled.ir.name, compiled.module)


def edges(text):
    graph = graph_of(text)
    names = {node.name: node.label for node in graph.nodes}
    return {" | ".join([f"{names[e.source]} > {names[e.target]}", *e.lines()]) for e in graph.edges}


def with_markup():
    nodes = [Node(str(i), "event", text) for i, text in enumerate(MARKUP)]
    return Graph(MARKUP[0], nodes, [Edge("0", "1", "schedule", text, ()) for text in MARKUP])


def test_a_queue_has_the_textbook_graph():
    assert edges((SPECS / "mm1.sim").read_text()) == {
        "start > arrive | after gap()",
        "arrive > arrive | after gap()",
        "arrive > depart | after service() | if not busy",
        "depart > depart | after service() | if len(line) > 0",
    }


def test_processes_resources_tickets_and_when_blocks():
    assert edges(SHOP.read_text()) == {
        "start > door",
        "start > lunch | at 240 every 480",
        "start > sweeper",
        "door > customer | repeatedly",
        "customer > clerk | timeout=5",
        "customer > complain | if not served by clerk",
        "customer > till[2] | till[stock % 2] | if served by clerk",
        "sweeper > ring | after 2 * 15 | repeatedly | if interrupted",
        "complain > sweeper | interrupt | worker",
        "ring > stop | if lost > 1000",
        "lunch > clerk | capacity = 1",
        "lunch > ring | cancel | job.alarm | for job in jobs",
        "when stock < 5 > deliver(amount) | after 3",
    }
    notes = {node.label: node.notes for node in graph_of(SHOP.read_text()).nodes}
    assert notes["customer"] == ("hold(uniform(1, 4))", "hold(1)")
    assert notes["clerk"] == ("capacity=clerks",)


def test_conditions_follow_branches_early_exits_and_short_circuits():
    assert edges("""
        state n = 0
        event a: pass
        def book(gap: float, spare: float = 1) -> bool:
            schedule a after gap * spare
            return True
        start:
            if (n < 0 or
                n > 9):
                schedule a at 1
            elif n == 3 and book(n + 1):
                return
            for i in range(3):
                if i == n: continue
                schedule a at 2
        finish:
            if n > 0:
                if n > 5: return
            cancel(a)
    """) == {
        "start > a | at 1 | if n < 0 or n > 9",
        "start > a | after (n + 1) * 1 | if not (n < 0 or n > 9) and n == 3",
        "start > a | at 2 | for i in range(3) | if not (not (n < 0 or n > 9) and "
        "n == 3 and book(n + 1)) and i != n",
        "finish > a | cancel | if not (n > 0 and n > 5)",
    }


def test_a_ticket_is_followed_through_lists_functions_and_arguments():
    found = edges("""
        state timers: list[ticket]
        event a: pass
        event b: pass
        event c: pass
        event drop(t: ticket): cancel(t)
        def made() -> ticket:
            return schedule a after 1
        def keep(place: list[ticket], t: ticket): place.append(t)
        start:
            keep(timers, made())
            other = schedule b after 1
            schedule c after 1
            schedule drop(other)
            cancel(timers.pop())
    """)
    assert {edge for edge in found if "cancel" in edge} == {
        "start > a | cancel | timers.pop()",
        "drop(t) > b | cancel | t",
    }


def test_a_models_own_names_and_changed_parameters_are_not_misread():
    assert edges("""
        event start: pass
        def stop(delay: float):
            delay += 1
            schedule start after delay
        start: stop(5)
    """) == {"start > start | after delay"}


def test_every_example_schedules_what_the_checker_says_it_does():
    for path in SPECS.rglob("*.sim"):
        model = CompiledModel.from_file(path)
        effects, graph = EffectAnalysis(model.ir), event_graph("", model.linked)
        routines = {r.name: r for r in model.ir.routines if r.kind in ("event", "process")}
        drawn = {(e.source, e.target) for e in graph.edges if e.action == "schedule"}
        assert {pair for pair in drawn if pair[0] in routines} == {
            (name, event) for name, r in routines.items() for event in effects.of(r).schedules
        }, path


def test_a_tree_of_calls_does_not_multiply_the_edges():
    calls = [f"def f{i}(x: float): f{i + 1}(x + x); f{i + 1}(x * x)" for i in range(30)]
    ends = ["def f30(x: float): schedule a after x", "event a: pass", "start: f0(1)"]
    assert edges("\n".join(calls + ends)) == {"start > a | in many ways"}


@needs_graphviz
def test_graphviz_reads_the_dot(cli):
    dot = cli("graph", SHOP).out
    read = subprocess.run(["dot", "-Tjson0"], input=dot, capture_output=True, text=True, check=True)
    document = json.loads(read.stdout)
    assert (len(document["objects"]), len(document["edges"]), read.stderr) == (12, 13, "")


@needs_graphviz
def test_graphviz_shows_markup_as_text():
    drawn = subprocess.run(
        ["dot", "-Tsvg"], input=as_dot(with_markup()).encode(), capture_output=True, check=True
    )
    texts = [node.text for node in ElementTree.fromstring(drawn.stdout).findall(".//{*}text")]
    assert sorted(texts) == sorted(2 * MARKUP)


def test_mermaid_gets_markup_as_character_codes():
    labels = re.findall(r'"([^"]*)"', as_mermaid(with_markup()))
    assert [html.unescape(label.replace("#", "&#")) for label in labels] == 2 * MARKUP
    assert set(re.sub(r"#\d+;", "", "".join(labels))).isdisjoint('<>&`*#%$\\:_"')


def test_the_drawing_shows_markup_as_text():
    drawn = ElementTree.fromstring(as_svg(with_markup()))
    assert sorted(node.text for node in drawn.findall(".//{*}text")) == sorted(2 * MARKUP)


@pytest.mark.parametrize(
    "path", [SHOP, SPECS / "production/inventory.sim"], ids=lambda path: path.stem
)
def test_nothing_in_a_drawing_overlaps_or_is_cut_off(path):
    drawn = ElementTree.fromstring(as_svg(graph_of(path.read_text())))
    width, height = map(float, drawn.get("viewBox").split()[2:])
    boxes = [
        [float(box.get(key)) for key in ("x", "y", "width", "height")]
        for box in drawn.findall(".//{*}rect")
    ]
    assert len(boxes) > 5
    assert all(0 <= x <= width - w and 0 <= y <= height - h for x, y, w, h in boxes)
    for (x, y, w, h), (x2, y2, w2, h2) in itertools.combinations(boxes, 2):
        assert x + w <= x2 or x2 + w2 <= x or y + h <= y2 or y2 + h2 <= y


def test_the_format_follows_the_option_or_the_file(cli, tmp_path):
    assert cli("graph", SHOP, "--format", "mermaid").out.startswith("flowchart TD\n")
    for name, opening in {"g.mmd": "flowchart", "g.svg": "<svg", "g.dot": "digraph"}.items():
        assert cli("graph", SHOP, "-o", tmp_path / name).status == 0
        assert (tmp_path / name).read_text().startswith(opening)
    misspelt = cli("graph", SHOP, "--format", "mermad")
    assert (misspelt.status, "did you mean `mermaid`?" in misspelt.err) == (2, True)
    assert "dot -Tpng" in cli("graph", SHOP, "-o", tmp_path / "g.png").err
    assert not (tmp_path / "g.png").exists()


SERVING = """
    enum Level: urgent, routine
    timetable rota([0, 8], [1, 2], 24)
    def staffed() -> int: return rota
    resource nurse(capacity=staffed())
    resource room[2]
    resource bed[2, 3]
    store shelf[2](capacity=4): int
    store idle: ticket
    container tank(9, 1)
    def rest():
        idle.put(current())
        passivate(timeout=4)
    process porter:
        rest()
        tank.get(2)
    process patient(level: Level) by level:
        with room.any([0], timeout=5) as r, nurse(units=2):
            shelf[r].put(1)
        else:
            activate(idle.get())
        with bed[0].any(): xs = shelf[0].take(2, key=lambda x: -x)
    event fill: tank_is = tank.amount
    start: schedule patient(urgent); schedule porter; schedule fill
    stop at 9
"""


def test_joint_requests_stores_timetables_and_activation():
    assert {edge for edge in edges(SERVING) if not edge.startswith("start")} == {
        "rota > nurse | capacity",
        "porter > idle | put(current())",
        "tank > porter | get(2)",
        "patient(level) > room[2] | any among=[0] timeout=5 together with nurse",
        "patient(level) > nurse | units=2 together with room",
        "patient(level) > shelf[2] | shelf[r].put(1) | if served by room, nurse",
        "idle > patient(level) | get() | if not served by room, nurse",
        "patient(level) > porter | activate | idle.get() | if not served by room, nurse",
        "patient(level) > bed[2, 3] | bed[0].any",
        "shelf[2] > patient(level) | shelf[0].take(2, key=lambda x: -x)",
    }
    graph = graph_of(SERVING)
    notes = {node.name: node.notes for node in graph.nodes}
    assert notes["rota"] == ("timetable", "times=[0, 8]", "values=[1, 2]", "period=24")
    assert notes["tank"] == ("container", "capacity=9", "initial=1")
    assert (notes["patient"], notes["porter"]) == (("by level",), ("passivate(timeout=4)",))
    for text in (as_dot(graph), as_mermaid(graph), as_svg(graph)):
        assert "timetable" in text and "activate" in text


def test_a_loop_variable_stands_for_the_entities_that_it_goes_through():
    model = """
        resource room[2]
        store shelf[2]: int
        process p:
            for r in room:
                with r: r.capacity = 2
            for s in shelf: s.put(1)
        start: schedule p
    """
    assert edges(model) == {
        "start > p",
        "p > room[2] | for r in room",
        "p > room[2] | capacity = 2 | for r in room",
        "p > shelf[2] | put(1) | for s in shelf",
    }
