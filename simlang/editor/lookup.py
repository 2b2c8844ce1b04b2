"""What the word at a cursor means, and which words could stand there."""

import re
from collections.abc import Iterable

from simlang.compiler import ir
from simlang.compiler.ir.entities import ENTITIES
from simlang.compiler.syntax import tree
from simlang.datafiles.options import READING_OPTIONS
from simlang.editor import vocabulary
from simlang.editor.source_text import CALLED, Cursor
from simlang.editor.symbols import Symbol, Symbols
from simlang.editor.vocabulary import DECLARATIONS, Entry, built_in

_WITH_OPTIONS = ("tally", "timeavg", "resource", "continuous")
_MOST_COMMENT_ROWS = 12
_LONGEST_QUOTE = 200


def _built_in(name: str) -> Symbol | None:
    kind = "distribution" if name in vocabulary.DISTRIBUTIONS else "function"
    entry = built_in(name)
    return entry and Symbol(name, "value" if name in vocabulary.VALUES else kind, entry=entry)


def _keywords(words: Iterable[str]) -> list[Symbol]:
    entries = DECLARATIONS | {"schedule": vocabulary.SCHEDULE}
    return [Symbol(word, "keyword", entry=entries.get(word)) for word in words]


def _starters(symbols: Symbols, cursor: Cursor) -> Iterable[str] | None:
    """The words that may begin this line, unless it is a statement of a routine."""
    enclosing = symbols.enclosing(cursor.span.row)
    if not cursor.before:
        return DECLARATIONS
    if isinstance(enclosing, tree.Scenario):
        return ("random", "expect")
    return () if isinstance(enclosing, tree.Record) else None


def _arguments(symbols: Symbols, callee: Cursor) -> list[Symbol]:
    """The arguments that a call, or a declaration with options, takes by name."""
    entry: Entry | None
    if callee.before.strip() in _WITH_OPTIONS:
        entry = DECLARATIONS[callee.before.strip()]
    elif callee.before.strip() in DECLARATIONS or not (symbol := meaning(symbols, callee)):
        return []
    elif symbol.kind in ENTITIES and (request := ENTITIES[symbol.kind].request):
        entry = vocabulary.methods(symbol.kind)[request]
    elif symbol.entry is None:
        return symbol.arguments
    else:
        entry = symbol.entry
    is_data = entry is built_in("data")
    names = READING_OPTIONS if is_data else re.findall(r"(\w+)=", entry.form)
    return [Symbol(name, "argument", entry=entry) for name in dict.fromkeys(names)]


def meaning(symbols: Symbols, cursor: Cursor) -> Symbol | None:
    word, row = cursor.word, cursor.span.row
    if cursor.receiver is not None:
        return symbols.members(cursor.receiver, row).get(word)
    if cursor.is_argument_name and cursor.callee:
        return next((s for s in _arguments(symbols, cursor.callee) if s.name == word), None)
    starters = (_starters(symbols, cursor) or ()) if cursor.starts_statement else ()
    if word == "schedule" or word in starters:
        return _keywords([word])[0]
    if cursor.before.strip() == "scenario":
        return next((symbol for symbol in symbols.scenarios if symbol.name == word), None)
    return symbols.visible(row).get(word) or _built_in(word)


def describe(symbols: Symbols, symbol: Symbol) -> Entry | None:
    """What to show for a symbol. Text from the model goes only in the form, which is code."""
    if symbol.entry or symbol.kind == "keyword":
        return symbol.entry
    is_typed = symbol.type.is_container or (symbol.type.is_value and symbol.type.kind != "invalid")
    typed = f", `{symbol.type}`" if is_typed and symbol.kind != "record" else ""
    if symbol.span is None:
        return Entry(f"{symbol.name}: {symbol.type}", "")
    source, first = symbols.source, symbol.span.row
    last = max((part.span.row for part in symbol.arguments if part.span), default=first)
    while symbol.span.row - first < _MOST_COMMENT_ROWS and _is_comment(source.row(first - 1)):
        first -= 1
    rows = (source.row(number)[source.indent(first) :] for number in range(first, last + 1))
    quoted = (row if len(row) <= _LONGEST_QUOTE else f"{row[:_LONGEST_QUOTE]} ..." for row in rows)
    return Entry("\n".join(quoted), f"{symbol.kind}{typed}")


def _is_comment(row: str) -> bool:
    return row.lstrip().startswith("#")


def candidates(symbols: Symbols, cursor: Cursor) -> tuple[list[Symbol], list[Symbol]]:
    """The names of arguments that may come here, and all other words, the likeliest first."""
    row, before = cursor.span.row, cursor.before
    if cursor.receiver is not None:
        return [], list(symbols.members(cursor.receiver, row).values())
    if (narrowed := _narrowed(symbols, cursor)) is not None:
        return [], narrowed
    visible = symbols.visible(row)
    words: Iterable[str]
    words = vocabulary.STATEMENT_WORDS if cursor.starts_statement else vocabulary.EXPRESSION_WORDS
    if re.search(r"\bschedule\s", before):
        words = (*words, "every")
    elif before.rstrip().endswith(("=", ":")):
        words = (*words, "schedule")
    names = (*vocabulary.VALUES, *vocabulary.functions(), *vocabulary.DISTRIBUTIONS)
    unshadowed = (_built_in(name) for name in names if name not in visible)
    named = _arguments(symbols, cursor.callee) if cursor.callee else []
    given = re.findall(r"(\w+)\s*=", before.rpartition("(")[2])
    return (
        [symbol for symbol in named if symbol.name not in given],
        [*visible.values(), *filter(None, unshadowed), *_keywords(words)],
    )


def _narrowed(symbols: Symbols, cursor: Cursor) -> list[Symbol] | None:
    """The candidates, where the grammar allows only a few kinds."""

    def declared(*kinds: str) -> list[Symbol]:
        return [symbol for symbol in symbols.declared.values() if symbol.kind in kinds]

    before, enclosing = cursor.before, symbols.enclosing(cursor.span.row)
    if cursor.starts_statement and (starters := _starters(symbols, cursor)) is not None:
        settable = declared("param") if before and isinstance(enclosing, tree.Scenario) else []
        return [*settable, *_keywords(starters)]
    has_types = isinstance(enclosing, tree.Record) or re.match(
        r"(state|param)\s|(def|event|process|random)\s[^(]*\(", before
    )
    if re.search(r"->\s*$", before) or (has_types and re.search(r":\s*((list|heap)\[)*$", before)):
        return [*_keywords(vocabulary.TYPES), *declared("record")]
    if re.search(r"\bschedule\s+$|^stop\s+after\s+\S+\s+$", before):
        return declared(*ir.SCHEDULED)
    if re.search(rf"\bschedule\s+\w+{CALLED}?\s+$", before):
        return _keywords(vocabulary.TIMING_WORDS)
    if re.fullmatch(r"stop\s+", before):
        return [Symbol(word, "keyword") for word in ("at", "when", "after")]
    if re.fullmatch(r"\s*random\s.*\busing\s+", before):
        return declared("stream")
    if re.fullmatch(r"derivative\s+", before):
        return declared("continuous")
    if re.fullmatch(r"\s+random\s+", before):
        return declared("random")
    keyword = before.rstrip()
    names_anew = keyword in DECLARATIONS and DECLARATIONS[keyword].form.startswith(
        f"{keyword} NAME"
    )
    return [] if names_anew else None
