"""What the word at a cursor means, and which words could stand there."""

import re
from collections.abc import Iterable

from simlang.compiler import ir
from simlang.compiler.ir.entities import ENTITIES
from simlang.compiler.syntax import tree
from simlang.compiler.types import NOTHING, Type
from simlang.datafiles.options import READING_OPTIONS
from simlang.editor import import_lines, vocabulary
from simlang.editor.source_text import CALLED, Cursor
from simlang.editor.symbols import Symbol, Symbols
from simlang.editor.vocabulary import DECLARATIONS, Entry, built_in
from simlang.portable.runtime.clock_text import SECONDS_IN_UNIT

_WITH_OPTIONS = ("tally", "timeavg", "resource", "continuous", "store", "container", "timetable")
_MOST_COMMENT_ROWS = 12
_LONGEST_QUOTE = 200


def _built_in(name: str) -> Symbol | None:
    kind = "distribution" if name in vocabulary.DISTRIBUTIONS else "function"
    entry = built_in(name)
    is_value = name in vocabulary.VALUES or name in vocabulary.UNITS
    return entry and Symbol(name, "value" if is_value else kind, entry=entry)


def _keywords(words: Iterable[str]) -> list[Symbol]:
    entries = DECLARATIONS | vocabulary.RESERVED_WORDS
    entries |= {"distribution": vocabulary.DISTRIBUTION_TYPE, "by": vocabulary.BY}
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
    if (params := import_lines.params(symbols.source, callee)) is not None:
        return params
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
    names = re.findall(r"(\w+)=", entry.form)
    if entry in map(built_in, ("data", "table", "names")):
        names += [name for name in READING_OPTIONS if name != "frequency" or callee.word == "data"]
    return [Symbol(name, "argument", entry=entry) for name in dict.fromkeys(names)]


def meaning(symbols: Symbols, cursor: Cursor) -> Symbol | None:
    word, row = cursor.word, cursor.span.row
    if (imported := import_lines.candidates(symbols.source, cursor)) is not None:
        return next((symbol for symbol in imported if symbol.name == word), None)
    if cursor.receiver is not None:
        members = symbols.members(cursor.receiver, row)
        alike = (s for s in members.values() if s.name.casefold() == word.casefold())
        return members.get(word) or next(filter(_ignores_case, alike), None)
    if cursor.is_argument_name and cursor.callee:
        return next((s for s in _arguments(symbols, cursor.callee) if s.name == word), None)
    starters = (_starters(symbols, cursor) or ()) if cursor.starts_statement else ()
    if word in vocabulary.RESERVED_WORDS or word in starters:
        return _keywords([word])[0]
    if word == "by" and _may_take_by(cursor.before):
        return _keywords([word])[0]
    if word in ("from", "import") and not cursor.starts_statement:
        if cursor.before[0].isspace():
            return Symbol(word, "keyword", entry=vocabulary.COLUMN_HEADER)
        return Symbol(word, "keyword", entry=DECLARATIONS.get(cursor.before.split()[0]))
    if cursor.before.strip() == "scenario":
        return next((symbol for symbol in symbols.scenarios if symbol.name == word), None)
    found = symbols.visible(row).get(word) or _built_in(word)
    return _keywords([word])[0] if not found and word == "distribution" else found


def _may_take_by(before: str) -> bool:
    return bool(re.fullmatch(rf"process\s+\w+\s*{CALLED}\s*(priority\s+\S+\s+)?", before))


def _ignores_case(symbol: Symbol) -> bool:
    return symbol.kind == "enum member" and bool(symbol.type.enum and symbol.type.enum.from_file)


def describe(symbol: Symbol) -> Entry | None:
    """What to show for a symbol. Text from the model goes only in the form, which is code."""
    if symbol.entry or symbol.kind == "keyword":
        return symbol.entry
    is_typed = symbol.type.is_container or (symbol.type.is_value and symbol.type.kind != "invalid")
    typed = f", `{_type_name(symbol.type)}`" if is_typed and symbol.kind != "record" else ""
    if symbol.span is None or symbol.source is None:
        return Entry(f"{symbol.name}: {symbol.type}", "")
    source, first = symbol.source, symbol.span.row
    last = max((part.span.row for part in symbol.arguments if part.span), default=first)
    while symbol.span.row - first < _MOST_COMMENT_ROWS and _is_comment(source.row(first - 1)):
        first -= 1
    rows = (source.row(number)[source.indent(first) :] for number in range(first, last + 1))
    quoted = (row if len(row) <= _LONGEST_QUOTE else f"{row[:_LONGEST_QUOTE]} ..." for row in rows)
    return Entry("\n".join(quoted), f"{symbol.kind}{typed}")


def _type_name(kind: Type) -> str:
    """As it is declared, with an enum's name in place of `int`."""
    if kind.item and kind.item != NOTHING:
        item = _type_name(kind.item)
        return f"shape of {item}" if kind.kind == "shape" else f"{kind.kind}[{item}]"
    return kind.enum.name if kind.enum else str(kind)


def _is_comment(row: str) -> bool:
    return row.lstrip().startswith("#")


def candidates(symbols: Symbols, cursor: Cursor) -> tuple[list[Symbol], list[Symbol]]:
    """The names of arguments that may come here, and all other words, the likeliest first."""
    row, before = cursor.span.row, cursor.before
    if (imported := import_lines.candidates(symbols.source, cursor)) is not None:
        return [], imported
    if cursor.receiver is not None:
        members = symbols.members(cursor.receiver, row).values()
        is_event = re.search(r"\bschedule\s+[\w.]+$", before)
        return [], [s for s in members if not is_event or s.kind in (*ir.SCHEDULED, "instance")]
    if (narrowed := _narrowed(symbols, cursor)) is not None:
        return [], narrowed
    visible = symbols.visible(row)
    words: Iterable[str]
    words = vocabulary.STATEMENT_WORDS if cursor.starts_statement else vocabulary.EXPRESSION_WORDS
    if re.search(r"\bschedule\s", before):
        words = (*words, "every")
    elif re.search(r"[(,]\s*(key|where|priority)\s*=\s*$", before):
        words = (*words, "lambda")
    elif re.match(rf"\s*with\s.*\.any{CALLED}?\s+$", before):
        words = (*words, "as")
    elif before.rstrip().endswith(("=", ":")):
        words = (*words, "schedule")
    units = vocabulary.UNITS if symbols.has_time_unit else ()
    names = (*vocabulary.VALUES, *units, *vocabulary.functions(), *vocabulary.DISTRIBUTIONS)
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
        """These, and the instances, which may lead to more."""
        return [s for s in symbols.declared.values() if s.kind in (*kinds, "instance")]

    before, enclosing = cursor.before, symbols.enclosing(cursor.span.row)
    if cursor.starts_statement and (starters := _starters(symbols, cursor)) is not None:
        settable = declared("param") if before and isinstance(enclosing, tree.Scenario) else []
        return [*settable, *_keywords(starters)]
    if _may_take_by(before):
        return _keywords(["by", *["priority"] * (before.split()[-2] != "priority")])
    if re.fullmatch(rf"process\s.*{CALLED}.*\bby\s+", before):  # The line does not parse yet.
        names = re.findall(r"[(,]\s*(\w+)\s*:", symbols.source.row(cursor.span.row))
        return [Symbol(name, "argument") for name in names]
    if re.match(r"\s*with\s.*\bas\s+$", before):
        return []
    has_types = isinstance(enclosing, tree.Record) or re.match(
        r"(state|param|store)\s|(def|event|process|random)\s[^(]*\(|\s+(?!else|try)\w+\s*:[^=]*$",
        before,
    )
    if re.search(r"->\s*$", before) or (has_types and re.search(r":\s*((list|heap)\[)*$", before)):
        return [*_keywords(vocabulary.TYPES), *declared("record", "enum")]
    if re.search(r"\bschedule\s+$|^stop\s+after\s+\S+\s+$", before):
        return declared(*ir.SCHEDULED)
    if re.search(rf"\bschedule\s+[\w.]+{CALLED}?\s+$", before):
        return _keywords(vocabulary.TIMING_WORDS)
    if re.fullmatch(r"stop\s+", before):
        return [Symbol(word, "keyword") for word in ("at", "when", "after")]
    if re.fullmatch(r"\s*random\s.*\busing\s+", before):
        return declared("stream")
    if re.fullmatch(r"time_unit\s+", before):
        return list(filter(None, map(_built_in, SECONDS_IN_UNIT)))
    if re.match(r"report\b", before):
        return declared("tally", "timeavg", "counter", "output", *ENTITIES)
    if re.fullmatch(r"derivative\s+", before):
        return declared("continuous")
    if re.fullmatch(r"\s+random\s+", before):
        return declared("random")
    keyword = before.rstrip()
    names_anew = keyword in DECLARATIONS and DECLARATIONS[keyword].form.startswith(
        f"{keyword} NAME"
    )
    return [] if names_anew else None
