"""A new waiting operation needs nothing in the front end but its entry in the table."""

from textwrap import dedent

import pytest

from simlang.compiler import ir
from simlang.compiler.check.model import check
from simlang.compiler.ir.operations import (
    TIMEOUT,
    WAITING_OPERATIONS,
    OperationParameter,
    WaitingOperation,
)
from simlang.compiler.syntax.parser import parse_module
from simlang.compiler.types import BOOL, FLOAT, INT
from simlang.editor import lookup
from simlang.editor.source_text import Source
from simlang.editor.symbols import Symbols
from simlang.views.graph.events import event_graph

NAP = WaitingOperation(
    "nap",
    (OperationParameter("delay", FLOAT, is_duration=True),),
    waits_for="time",
    help="The process sleeps.",
    function="nap",
)
WATCH = WaitingOperation(
    "watch",
    (OperationParameter("test", BOOL, is_condition=True),),
    waits_for="others",
    help="The process looks on.",
    function="watch",
)
BORROW = WaitingOperation(
    "resource_borrow",
    (OperationParameter("count", INT, 2), TIMEOUT),
    waits_for="others",
    help="Borrows units.",
    function="resource_borrow",
    result=BOOL,
    entity="resource",
    written_as="borrow",
    can_be_refused=True,
    failure_must_be_tested=True,
)


@pytest.fixture(autouse=True)
def new_operations(monkeypatch):
    for operation in (NAP, WATCH, BORROW):
        monkeypatch.setitem(WAITING_OPERATIONS, operation.name, operation)


def model_text(body, keyword="process"):
    head = f"resource _r\nresource _q(queue_limit=1)\nstart:\n    schedule p\n{keyword} p:\n"
    return head + "".join(f"    {line}\n" for line in dedent(body).splitlines())


def checked(body, keyword="process"):
    return check(*parse_module(model_text(body, keyword), "m.sim"))


def test_a_call_becomes_the_operation_with_its_defaults():
    result = checked("nap(3)\n_r.borrow()")
    assert result.diagnostics == []
    nap, borrow = (statement.value for statement in result.model.routines[-1].body)
    assert (nap.name, [arg.value for arg in nap.args]) == ("nap", [3.0])
    assert (borrow.name, borrow.type, borrow.args[0].name) == ("resource_borrow", BOOL, "_r")
    assert borrow.args[1].value == 2 and ir.is_infinite(borrow.args[2])


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("nap()", "the form is `nap(delay)`"),
        ("napp(1)", "did you mean `nap`"),
        ("_r.borrow(1.5)", "`count` of `borrow` must be an int"),
        ("_r.borrow(1, 2, 3)", "the form is `borrow(count=2, timeout=inf)`"),
        ("_r.borrow(timeout=1)", "since it has a timeout"),
        ("_q.borrow()", "since the resource has a queue limit"),
        ("print(1 + _r.borrow())", "`borrow` cannot be part of a larger expression"),
        ("watch(now > 1)", "`watch` cannot read the clock"),
        ("nap(normal(mean=1, sd=1))", "can make the delay on line 6 negative"),
        ("while True:\n    nap(1)", "this model can never stop"),
        ("try:\n    nap(1)\n    x = 1\nexcept Interrupt:\n    print(x)", "may have no value"),
    ],
)
def test_the_rules_know_it(body, said):
    [diagnostic] = checked(body).diagnostics
    assert said in str(diagnostic)


def test_a_wait_for_others_may_end_the_run():
    assert checked("while True:\n    nap(1)\n    _r.borrow()").diagnostics == []


def test_only_a_process_may_call_it():
    [diagnostic] = checked("nap(1)", "event").diagnostics
    assert diagnostic.message == "only a process can wait or use a resource"


def test_the_graph_shows_it():
    module, _ = parse_module(model_text("nap(2)\n_r.borrow(3)"), "m.sim")
    graph = event_graph("m", module)
    assert [node.notes for node in graph.nodes if node.name == "p"] == [("nap(2)",)]
    assert [(e.target, e.detail) for e in graph.edges if e.source == "p"] == [("_r", "count=3")]


@pytest.mark.parametrize(("row", "column", "operation"), [(5, 5, NAP), (6, 9, BORROW)])
def test_the_editor_describes_and_offers_it(row, column, operation):
    source = Source(model_text("nap(2)\n_r.borrow(3)"), "model.sim")
    symbols, cursor = Symbols(source), source.cursor(row, column)
    assert lookup.meaning(symbols, cursor).entry == (operation.form, operation.help)
    assert operation.word in [symbol.name for symbol in lookup.candidates(symbols, cursor)[1]]
