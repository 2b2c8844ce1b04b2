"""The language server: the protocol's side of the diagnostics and the other features."""

import asyncio
import functools
import re
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO, TypeVar, cast

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from simlang.common.diagnostics import SimlangError
from simlang.common.version import __version__
from simlang.editor import lookup
from simlang.editor.diagnostics import Finding, diagnose
from simlang.editor.source_text import Cursor, Source, Span
from simlang.editor.symbols import Symbol, Symbols
from simlang.editor.vocabulary import Entry
from simlang.portable.script.console import discard_output

T = TypeVar("T")
_PAUSE = 0.2  # Seconds without typing before a text is checked.
_MOST_DIAGNOSTICS = 500
_STACK_BYTES = 64 * 2**20  # The checker recurses deeply, and some systems give a thread little.
_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}
# The names that the protocol's kinds of symbol and of completion share. Any other is a variable.
_KINDS = {
    **dict.fromkeys(("def", "random", "function", "distribution"), "Function"),
    **dict.fromkeys(("event", "process"), "Event"),
    **dict.fromkeys(("param", "value"), "Constant"),
    **{"record": "Struct", "enum": "Enum", "enum member": "EnumMember", "scenario": "Module"},
    **{"instance": "Module", "file": "File"},
    **{"field": "Field", "method": "Method", "keyword": "Keyword"},
}


@functools.lru_cache(maxsize=4)
def _symbols(text: str, file: str) -> Symbols:
    try:
        return Symbols(Source(text, file))
    except SimlangError:  # The model is too deep to check, as the diagnostics say.
        return Symbols(Source("", file))


def _file(uri: str) -> str:
    return (to_fs_path(uri) if uri.startswith("file:") else None) or "untitled.sim"


def _uri(file: str) -> str:
    return Path(file).absolute().as_uri()


def _markup(entry: Entry, formats: object) -> lsp.MarkupContent:
    """An entry as Markdown or plain text. No run of backticks in the code can close the fence."""
    if not isinstance(formats, list | tuple) or lsp.MarkupKind.Markdown not in formats:
        text = f"{entry.form}\n\n{entry.meaning}"
        return lsp.MarkupContent(lsp.MarkupKind.PlainText, text.rstrip())
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", entry.form))])
    text = f"{fence}simlang\n{entry.form}\n{fence}\n{entry.meaning}"
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text.rstrip())


class _Server(LanguageServer):
    """The server. It compiles in a thread of its own, so that it can go on reading messages."""

    def __init__(self) -> None:
        # Whole texts, since pygls would place a change by more kinds of line break than editors do.
        super().__init__("simlang", __version__, lsp.TextDocumentSyncKind.Full)
        self._compiler = ThreadPoolExecutor(1)
        self._checks: dict[str, asyncio.Task[None]] = {}  # The latest check of each open file.

    async def _compute(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._compiler, work)

    def range(self, source: Source, span: Span) -> lsp.Range:
        row, units = source.row(span.row), self.workspace.position_codec.client_num_units
        start, end = (lsp.Position(span.row, units(row[:column])) for column in span[1:])
        return lsp.Range(start, end)

    def _column(self, row: str, position: lsp.Position) -> int:
        left = position.character
        for column, character in enumerate(row):
            left -= self.workspace.position_codec.client_num_units(character)
            if left < 0:
                return column
        return len(row)

    def check_soon(self, uri: str, pause: float) -> None:
        self.drop_check(uri)
        self._checks[uri] = asyncio.ensure_future(self._check(uri, pause))

    def check_all(self) -> None:
        _symbols.cache_clear()
        for uri in list(self._checks):
            self.check_soon(uri, 0)

    def drop_check(self, uri: str) -> None:
        if check := self._checks.pop(uri, None):
            check.cancel()

    async def _check(self, uri: str, pause: float) -> None:
        await asyncio.sleep(pause)
        document = self.workspace.get_text_document(uri)
        source, version = Source(document.source, _file(uri)), document.version
        found = await self._compute(lambda: diagnose(source))
        diagnostics = [self._diagnostic(source, each) for each in found[:_MOST_DIAGNOSTICS]]
        self.text_document_publish_diagnostics(
            lsp.PublishDiagnosticsParams(uri, diagnostics, version)
        )

    def _diagnostic(self, source: Source, finding: Finding) -> lsp.Diagnostic:
        span, severity = self.range(source, finding.span), _SEVERITIES[finding.severity]
        shown = lsp.Diagnostic(span, finding.text, severity, source="simlang")
        if place := finding.imported:
            start = lsp.Position(place.line - 1, 0)
            there = lsp.Location(_uri(place.file), lsp.Range(start, start))
            shown.related_information = [lsp.DiagnosticRelatedInformation(there, "it is here")]
        return shown

    async def ask(self, uri: str, question: Callable[[Symbols], T]) -> T | None:
        if uri not in self._checks:
            return None
        text = self.workspace.get_text_document(uri).source
        return await self._compute(lambda: question(_symbols(text, _file(uri))))

    async def ask_at(
        self,
        params: lsp.HoverParams | lsp.DefinitionParams | lsp.CompletionParams,
        question: Callable[[Symbols, Cursor], T],
    ) -> T | None:
        def at_cursor(symbols: Symbols) -> T | None:
            source, row = symbols.source, params.position.line
            cursor = source.cursor(row, self._column(source.row(row), params.position))
            return question(symbols, cursor) if cursor else None

        return await self.ask(params.text_document.uri, at_cursor)


def _opened(ls: _Server, params: lsp.DidOpenTextDocumentParams) -> None:
    ls.check_soon(params.text_document.uri, 0)


def _changed(ls: _Server, params: lsp.DidChangeTextDocumentParams) -> None:
    ls.check_soon(params.text_document.uri, _PAUSE)


def _saved(ls: _Server, params: lsp.DidSaveTextDocumentParams) -> None:
    """Any open model may import this file, and their data files may have changed too."""
    ls.check_all()


def _closed(ls: _Server, params: lsp.DidCloseTextDocumentParams) -> None:
    ls.drop_check(params.text_document.uri)
    ls.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))


async def _hover(ls: _Server, params: lsp.HoverParams) -> lsp.Hover | None:
    def answer(symbols: Symbols, cursor: Cursor) -> lsp.Hover | None:
        symbol = lookup.meaning(symbols, cursor)
        entry = symbol and lookup.describe(symbol)
        able = ls.client_capabilities.text_document
        formats = able and able.hover and able.hover.content_format
        span = ls.range(symbols.source, cursor.span)
        return lsp.Hover(_markup(entry, formats), span) if entry else None

    return await ls.ask_at(params, answer)


async def _definition(ls: _Server, params: lsp.DefinitionParams) -> lsp.Location | None:
    def answer(symbols: Symbols, cursor: Cursor) -> lsp.Location | None:
        symbol = lookup.meaning(symbols, cursor)
        if symbol is None or symbol.span is None or (source := symbol.source) is None:
            return None
        uri = params.text_document.uri if source is symbols.source else _uri(source.file)
        return lsp.Location(uri, ls.range(source, symbol.span))

    return await ls.ask_at(params, answer)


async def _completion(ls: _Server, params: lsp.CompletionParams) -> list[lsp.CompletionItem] | None:
    def answer(symbols: Symbols, cursor: Cursor) -> list[lsp.CompletionItem]:
        def item(symbol: Symbol, ending: str, rank: int) -> lsp.CompletionItem:
            entry = lookup.describe(symbol)
            return lsp.CompletionItem(
                symbol.name + ending,
                kind=lsp.CompletionItemKind[_KINDS.get(symbol.kind, "Variable")],
                detail=symbol.kind,
                documentation=entry and _markup(entry, None).value,
                sort_text=f"{rank}{symbol.name}",
            )

        named, others = lookup.candidates(symbols, cursor)
        return [
            *(item(symbol, "=", 0) for symbol in named),
            *(item(symbol, "", 1 if symbol.span else 2) for symbol in others),
        ]

    return await ls.ask_at(params, answer)


async def _outline(
    ls: _Server, params: lsp.DocumentSymbolParams
) -> list[lsp.SymbolInformation] | None:
    uri = params.text_document.uri

    def answer(symbols: Symbols) -> list[lsp.SymbolInformation]:
        return [
            lsp.SymbolInformation(
                lsp.Location(uri, ls.range(symbols.source, symbol.span)),
                symbol.name,
                lsp.SymbolKind[_KINDS.get(symbol.kind, "Variable")],
            )
            for symbol in (*symbols.declared.values(), *symbols.scenarios)
            if symbol.span and symbol.source is symbols.source
        ]

    return await ls.ask(uri, answer)


class _Output:
    """Standard output for pygls, which would close it, and would complain of a closed pipe."""

    def write(self, data: bytes) -> None:
        try:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        except OSError:
            discard_output(sys.stdout)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass


def serve() -> int:
    """Speak the protocol on standard input and output, until the editor ends it.

    It gives the exit status, which the protocol sets at 1 for an `exit` with no `shutdown`.
    """
    threading.stack_size(_STACK_BYTES)
    server = _Server()
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(_opened)
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL)(_outline)
    triggers = lsp.CompletionOptions(trigger_characters=["."])
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, triggers)(_completion)
    received: set[str] = set()
    server.feature(lsp.SHUTDOWN)(lambda *_: received.add(lsp.SHUTDOWN))
    server.feature(lsp.EXIT)(lambda *_: received.add(lsp.EXIT))
    server.start_io(stdout=cast(BinaryIO, _Output()))
    return int(received == {lsp.EXIT})
