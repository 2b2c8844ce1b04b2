"""`simlang lsp`, driven by a real client over standard input and output."""

import asyncio
import json
import subprocess
import sys
from contextlib import closing
from itertools import count

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from support import command_line, environment

MODEL = """\
enum kind: small, large
record Job:
    arrived: float
    step: int = 0
# Minutes between arrivals.
param mean_gap = 2.0    # ``` **measured**
stream book = lcgrand(1)
random gap = exponential(mean=mean_gap)
state lines[kind]: list[Job]
tally delay(quantiles=[0.9])
resource clerk[2]
start:
    schedule visit(Job(arrived=now)) after gap()
process visit(job: Job):
    waited = now - job.arrived
    for k in kind:
        lines[k].append(job)
    for k in range(2):
        delay.record(waited + k)
    with clerk[0]:
        hold(weibull(shape=2, scale=1))
scenario busy:
    mean_gap = 1.0
"""


class Editor:
    """One server, and a new file for each text. A `|` in a text marks the cursor."""

    def __init__(self, folder, capabilities):
        self.folder, self.numbers = folder, count()
        self.loop, self.client = asyncio.new_event_loop(), LanguageClient("test", "1")
        self.published = asyncio.Queue()

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def publish(params):
            self.published.put_nowait(params)

        self.wait(self.client.start_io(*command_line("lsp", "--stdio"), env=environment()))
        self.wait(self.client.initialize_async(lsp.InitializeParams(capabilities)))
        self.client.initialized(lsp.InitializedParams())

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 120))

    def notify(self, method, params):
        async def send():
            self.client.protocol.notify(method, params)

        self.wait(send())

    def close(self):
        self.wait(self.client.shutdown_async(None))
        self.notify(lsp.EXIT, None)
        self.wait(self.client.stop())
        self.loop.close()

    def open(self, text, uri=None):
        uri = uri or (self.folder / f"my model {next(self.numbers)}.sim").as_uri()
        item = lsp.TextDocumentItem(uri, "simlang", 1, text)
        self.notify(lsp.TEXT_DOCUMENT_DID_OPEN, lsp.DidOpenTextDocumentParams(item))
        return uri

    def change(self, uri, version, text):
        document = lsp.VersionedTextDocumentIdentifier(version, uri)
        changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
        self.notify(
            lsp.TEXT_DOCUMENT_DID_CHANGE, lsp.DidChangeTextDocumentParams(document, changes)
        )

    def diagnostics(self, uri, version=1):
        while True:
            params = self.wait(self.published.get())
            if (params.uri, params.version) == (uri, version):
                return list(params.diagnostics)

    def ask(self, method, params, text):
        *above, row = text.partition("|")[0].split("\n")
        document = lsp.TextDocumentIdentifier(self.open(text.replace("|", "")))
        position = lsp.Position(len(above), len(row.encode("utf-16-le")) // 2)
        return self.wait(method(params(text_document=document, position=position)))

    def hover(self, text):
        found = self.ask(self.client.text_document_hover_async, lsp.HoverParams, text)
        return found and found.contents.value

    def definition(self, text):
        found = self.ask(self.client.text_document_definition_async, lsp.DefinitionParams, text)
        return found and span(found)

    def completions(self, text):
        found = self.ask(self.client.text_document_completion_async, lsp.CompletionParams, text)
        return [item.label for item in sorted(found or (), key=lambda item: item.sort_text)]


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    hover = lsp.HoverClientCapabilities(content_format=[lsp.MarkupKind.Markdown])
    capabilities = lsp.ClientCapabilities(
        text_document=lsp.TextDocumentClientCapabilities(hover=hover)
    )
    with closing(Editor(tmp_path_factory.mktemp("models"), capabilities)) as editor:
        yield editor


def span(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


def marked(piece):
    assert MODEL.count(piece.replace("|", "")) == 1
    return MODEL.replace(piece.replace("|", ""), piece)


def test_diagnostics_follow_the_text(editor):
    uri = editor.open("state count = 0\nstart:\n    x = = 1\noutput y = cont\n")
    syntax, name = editor.diagnostics(uri)
    assert (span(syntax)[0], span(name)) == (2, (3, 11, 15))
    assert name.message == "unknown name `cont`\ndid you mean `count`?"
    assert name.severity == lsp.DiagnosticSeverity.Error

    editor.change(uri, 2, "output y = 1\nevent idle: pass\n")
    [unused] = editor.diagnostics(uri, 2)
    assert (span(unused), unused.severity) == ((1, 6, 10), lsp.DiagnosticSeverity.Warning)

    editor.change(uri, 3, "output y = 1\n")
    assert editor.diagnostics(uri, 3) == []


def test_closing_a_file_clears_its_diagnostics(editor):
    uri = editor.open("output y = z\n", "untitled:Untitled-1")
    assert len(editor.diagnostics(uri)) == 1
    closed = lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri))
    editor.notify(lsp.TEXT_DOCUMENT_DID_CLOSE, closed)
    assert editor.diagnostics(uri, None) == []


def test_columns_are_in_utf16_and_rows_as_editors_count_them(editor):
    text = '# page\f\u2028break\r\nstate λ = 1\rstart: print("😀😀",\u200b λλ)\n'
    *_, unknown = editor.diagnostics(editor.open(text))
    assert span(unknown) == (2, 22, 24)
    assert editor.definition('state λ = 1\nstart: print("😀😀😀😀", |λ, 1)') == (0, 6, 7)


def test_constants_are_checked_and_an_endless_one_is_given_up(editor):
    [refused] = editor.diagnostics(editor.open("param m = -1.0\noutput y = exponential(mean=m)\n"))
    assert "the mean of `exponential` cannot be -1" in refused.message
    endless = """\
def spin() -> int:
    n = 1
    while n > 0:
        n = 2
    return n
param p = spin()
output y = p
"""
    [gave_up] = editor.diagnostics(editor.open(endless))
    assert "take too long" in gave_up.message


def test_a_data_file_is_found_beside_the_model(editor):
    (editor.folder / "gaps.csv").write_text("gap\n1\n2\nsoon\n4\n5\n")
    text = 'output y = sum(xs)\nparam xs = data("gaps.csv", column="gap")\n'
    [unreadable] = editor.diagnostics(editor.open(text))
    assert span(unreadable)[0] == 1
    assert "gaps.csv:4: " in unreadable.message


def test_hover_shows_a_distributions_parameters(editor):
    assert editor.hover(marked("expo|nential")).startswith(
        "```simlang\nexponential(mean=)\nexponential(rate=)\n```\n"
    )
    assert "weibull(shape=, scale=, location=0.0)" in editor.hover(marked("sha|pe=2"))


@pytest.mark.parametrize(
    ("piece", "expected"),
    [
        ("|waited + k", "waited = now - job.arrived\n```\nlocal, `float`"),
        ("job.arri|ved", "arrived: float\n```\nfield, `float`"),
        ("after gap|()", "random gap = exponential(mean=mean_gap)\n```\nrandom, `float`"),
        ("delay.rec|ord", "record(x)"),
        ("res|ource", "queue_limit=inf"),
        ("=n|ow", "The clock."),
    ],
)
def test_hover(editor, piece, expected):
    assert expected in editor.hover(marked(piece))


def test_hover_keeps_the_models_text_inside_the_code_block(editor):
    assert editor.hover(marked("=mean_g|ap")) == (
        "````simlang\n# Minutes between arrivals.\nparam mean_gap = 2.0    # ``` **measured**\n"
        "````\nparam, `float`"
    )


def test_a_models_own_name_hides_a_built_in_one_and_comments_mean_nothing(editor):
    assert "state normal = 1" in editor.hover("state normal = 1\noutput y = nor|mal")
    assert "local" in editor.hover("start:\n    state = 1\n    sta|te += 1")
    assert editor.hover("# nor|mal") is None
    assert editor.completions('start: print("nor|') == []


@pytest.mark.parametrize(
    ("piece", "expected"),
    [
        ("schedule vi|sit", (13, 8, 13)),
        ("after |gap", (7, 7, 10)),
        ("Job(arr|ived=", (2, 4, 11)),
        ("job.arrived|", (2, 4, 11)),
        ("append(j|ob)", (13, 14, 17)),
        ("list[J|ob]", (1, 7, 10)),
        ("lines[|k]", (15, 8, 9)),
        ("waited + |k", (17, 8, 9)),
        ("mean_|gap = 1.0", (5, 6, 14)),
        ("ho|ld", None),
    ],
)
def test_definition(editor, piece, expected):
    assert editor.definition(marked(piece)) == expected


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("event e(job: Job):\n    job.|", "arrived step"),
        ("event e:\n    lines[min(0, 1)][0].st|", "arrived step"),
        ("event e:\n    first = lines[0].pop(0)\n    x = (first.|", "arrived step"),
        ("event e:\n    lines[small].|", "append clear index insert pop remove sort"),
        ("output o = delay.|", "count max mean min p90 record sd sum"),
        ("output o = clerk[1].in_use.|", "area max mean min"),
        ("event e:\n    schedule |", "e visit"),
        ("event e:\n    schedule visit(Job(0)) |", "after at every"),
        ("random r using |", "book"),
        ("state s: list[|", "Job kind bool distribution float heap int list ticket"),
        ("scenario other:\n    |", "mean_gap expect random"),
        ("state |", ""),
        ("output o = 1.|", ""),
    ],
)
def test_completion_where_few_words_fit(editor, typed, expected):
    assert editor.completions(MODEL + typed) == expected.split()


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("random r = gamma(shape=2,\n    |", "mean= rate= scale= sd="),
        ("event e:\n    x = Job(|)", "arrived= step="),
        ("process p:\n    with clerk[0](units=2, |", "priority= timeout="),
        ("resource r[3](capacity=2, |", "bins= discipline= preempt= quantiles= queue_limit="),
        ("random r = gamma(shape=|", ""),
    ],
)
def test_completion_offers_the_arguments_that_are_left_first(editor, typed, expected):
    found = editor.completions(MODEL + typed)
    assert found[: found.index("Job")] == expected.split()


def test_completion_by_place(editor):
    inside = set(editor.completions(MODEL + "event e(size: int):\n    x = 1\n    |"))
    assert {"size", "x", "mean_gap", "large", "schedule", "normal", "now"} <= inside
    assert inside.isdisjoint({"waited", "job", "timeavg"})
    margin = set(editor.completions(MODEL + "ti|"))
    assert {"timeavg", "time_step"} <= margin and "mean_gap" not in margin


def test_outline(editor):
    document = lsp.TextDocumentIdentifier(editor.open(MODEL))
    found = editor.wait(
        editor.client.text_document_document_symbol_async(lsp.DocumentSymbolParams(document))
    )
    assert " ".join(symbol.name for symbol in found) == (
        "kind small large Job mean_gap book gap lines delay clerk visit busy"
    )


FILES = {
    "wards.csv": "ward,beds,stay\nBarnet,10,EXPO(5)\nSt George's,20,3\nUCH,5,4\n",
    "common.sim": "enum Size: small, large\nrecord Box:\n    weight: float\nstate hidden = 0\n",
    "lib/motor.sim": "param power = 1.0\n",
    "conveyor.sim": """\
# A belt.
# It has cells.
from common import Box
import lib.motor
# How many fit.
param cells = 3
tally trip
event jam: pass
def ride(box: Box, fast: bool = False):
    trip.record(box.weight)
""",
}
PLANT = """\
time_unit days
from common import Size, Box
import conveyor as belt(cells=130)
enum Unit = names("wards.csv", column="ward")
record Ward:
    beds: int from "beds"
    stay: distribution
param wards[Unit]: Ward = table("wards.csv")
param cost[u in Unit] = 410 * wards[u].beds
start:
    belt.ride(Box(1), fast=True)
    best: Unit = None
    boxes: list[Box] = []
    for i, box in enumerate(sorted(boxes, key=lambda b: b.weight)):
        print(i, box.weight, best is None, cost[Unit.barnet], wards[0].stay.mean + 2 * hours)
"""


@pytest.fixture(scope="module")
def plant(editor):
    """Marks a place in a model that imports and reads the files beside it."""
    (editor.folder / "lib").mkdir()
    for name, text in FILES.items():
        (editor.folder / name).write_text(text)

    def mark(piece):
        assert PLANT.count(piece.replace("|", "")) == 1
        return PLANT.replace(piece.replace("|", ""), piece)

    return mark


@pytest.mark.parametrize(
    ("piece", "expected"),
    [
        ("time_un|it", "What 1 on the clock means"),
        ("2 * ho|urs", "One hour"),
        ("fr|om common", "under their own names"),
        ("common imp|ort", "under their own names"),
        ('fr|om "beds"', "The column from which"),
        ("a|s belt", "Names the instance"),
        ("conv|eyor", "# A belt.\n# It has cells.\n```\nfile"),
        ("ce|lls", "# How many fit.\nparam cells = 3\n```\nparam, `int`"),
        ("belt.ri|de", "def ride(box: Box, fast: bool = False):"),
        ("be|lt.ride", "import conveyor as belt(cells=130)\n```\ninstance"),
        ("Unit.bar|net", "enum member, `Unit`"),
        ("distri|bution", "`d()` draws"),
        ("stay.me|an", "exact mean"),
        ("co|st[Unit.", "param, `shape of int`"),
        ("wards[|u]", "index, `Unit`"),
        ("be|st is", "local, `Unit`"),
        ("sorted(box|es", "local, `list[Box]`"),
        ("bo|x.weight", "loop variable, `Box`"),
        ("b.wei|ght", "field, `float`"),
        ("best i|s", "x is not None"),
        ("= No|ne", "No member"),
        ("lam|bda", "A key"),
        ("k|ey=", "sorted(xs, key=, reverse=False)"),
        ("tab|le", "read from a data file"),
    ],
)
def test_hover_in_a_model_of_several_files(editor, plant, piece, expected):
    assert expected in editor.hover(plant(piece))


@pytest.mark.parametrize(
    ("piece", "file", "expected"),
    [
        ("belt.ri|de", "conveyor.sim", (8, 4, 8)),
        ("fa|st=", "conveyor.sim", (8, 19, 23)),
        ("cel|ls", "conveyor.sim", (5, 6, 11)),
        ("box.wei|ght", "common.sim", (2, 4, 10)),
        ("import Si|ze", "common.sim", (0, 5, 9)),
        ("from com|mon", "common.sim", (0, 0, 0)),
        ("be|lt.ride", "my%20model", (2, 19, 23)),
        ("Unit.bar|net", "my%20model", (3, 5, 9)),
        ("print(|i", "my%20model", (13, 8, 9)),
    ],
)
def test_definition_in_a_model_of_several_files(editor, plant, piece, file, expected):
    ask = editor.client.text_document_definition_async
    found = editor.ask(ask, lsp.DefinitionParams, plant(piece))
    assert found.uri.startswith(f"{editor.folder.as_uri()}/{file}") and span(found) == expected


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("    belt.|", "cells jam motor ride trip"),
        ("    x = belt.motor.|", "power"),
        ("    x = belt.trip.m|", "count max mean min record sd sum"),
        ("    schedule belt.|", "jam motor"),
        ("    x = Unit.|", "Barnet UCH"),
        ("    x = Size.|", "large small"),
        ("    x = wards[Unit.UCH].stay.|", "cdf mean quantile sd"),
        ("    x = wards[0].stay().|", ""),
        ("    x: list[|", "Box Size Unit Ward belt bool distribution float heap int list ticket"),
        ("import |", "common conveyor fleet"),
        ("from lib.|", "motor"),
        ("from common import Box, |", "Box Size hidden"),
        ("time_unit |", "days hours minutes seconds weeks"),
    ],
)
def test_completion_in_a_model_of_several_files(editor, plant, typed, expected):
    assert editor.completions(PLANT + typed) == expected.split()


def test_completion_offers_what_is_imported_and_nothing_hidden(editor, plant):
    found = editor.completions(PLANT + "    x = |")
    assert {"belt", "Box", "small", "hours", "weekday", "None"} <= set(found)
    assert {"hidden", "cells"}.isdisjoint(found)
    assert "hours" not in editor.completions(MODEL + "output o = |")
    assert editor.completions(PLANT + "import conveyor as other(|")[0] == "cells="
    assert editor.completions(PLANT + "    boxes.sort(|")[:2] == ["key=", "reverse="]
    assert "lambda" in editor.completions(PLANT + "    boxes.sort(key=|")
    assert {"key=", "default=", "sheet="} <= set(editor.completions('param p = table("x", |'))


def test_faults_in_other_files_are_shown_where_they_come_in_and_follow_a_save(editor):
    (editor.folder / "cells.csv").write_text("n\n1\n2.5\n")
    (editor.folder / "outer.sim").write_text("import inner")
    inner = editor.folder / "inner.sim"
    inner.write_text('\n\n\noutput y = nothing\nparam ns: list[int] = table("cells.csv")')
    uri = editor.open("output z = 1\nimport outer")
    cell, name = sorted(editor.diagnostics(uri), key=lambda found: found.message)
    assert span(name) == span(cell) == (1, 0, 12)
    assert "inner.sim:4: unknown name" in name.message and "cells.csv:3: " in cell.message
    [related] = name.related_information
    assert (related.location.uri, span(related.location)[0]) == (inner.as_uri(), 3)

    inner.write_text("output y = 1")
    saved = lsp.TextDocumentIdentifier(editor.open("output y = 1", inner.as_uri()))
    editor.notify(lsp.TEXT_DOCUMENT_DID_SAVE, lsp.DidSaveTextDocumentParams(saved))
    assert editor.diagnostics(uri) == []


def test_a_plain_client_that_counts_bytes(tmp_path):
    general = lsp.GeneralClientCapabilities(position_encodings=["utf-8"])
    with closing(Editor(tmp_path, lsp.ClientCapabilities(general=general))) as editor:
        [unknown] = editor.diagnostics(editor.open("output λ = z"))
        assert span(unknown) == (0, 12, 13)
        assert editor.hover("output y = n|ow") == "now\n\nThe clock."


def test_a_missing_extra_is_explained():
    code = "import sys; sys.modules['pygls'] = None; from simlang.cli import main; main()"
    finished = subprocess.run(
        [sys.executable, "-c", code, "lsp"], env=environment(), capture_output=True, text=True
    )
    assert finished.returncode == 1
    assert 'pip install "simlang[lsp]"' in finished.stderr
    assert "Traceback" not in finished.stderr


def framed(*methods):
    """The messages of a session. Those that are requests get an id."""
    for number, method in enumerate(methods):
        message = {"jsonrpc": "2.0", "method": method} | (
            {} if method == "exit" else {"id": number}
        )
        message |= {"params": {"capabilities": {}}} if method == "initialize" else {}
        body = json.dumps(message).encode()
        yield b"Content-Length: %d\r\n\r\n%b" % (len(body), body)


@pytest.mark.parametrize(
    "methods, reads, status",
    [(["shutdown", "exit"], True, 0), (["exit"], True, 1), ([], True, 0), ([], False, 0)],
    ids=["in order", "with no shutdown", "input closed", "both pipes closed"],
)
def test_it_ends_in_silence(methods, reads, status):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command_line("lsp"), env=environment(), **pipes) as server:
        if not reads:
            server.stdout.close()
        server.stdin.write(b"".join(framed("initialize", *methods)))
        server.stdin.flush()
        if not methods:
            server.stdin.close()
        assert (server.wait(120), server.stderr.read()) == (status, b"")
