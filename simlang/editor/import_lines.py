"""The words of an import line: files, and the names and params in them.

The line may be half typed, so the file that it names is read on its own.
"""

import re
from itertools import takewhile
from pathlib import Path

from simlang.common.diagnostics import SimlangError
from simlang.compiler.imports.source_files import find_file, importable_names
from simlang.compiler.syntax.model_files import read_model
from simlang.editor.source_text import Cursor, Source, Span
from simlang.editor.symbols import Symbol, Symbols


def candidates(source: Source, cursor: Cursor) -> list[Symbol] | None:
    """What may stand here, if this is where an import names its file or picks its names."""
    if found := re.fullmatch(r"(?:import|from)\s+((?:\w+\.)*)", cursor.before):
        names = importable_names(Path(source.file).parent, found[1].rstrip("."))
        files = ((name, _read(source, found[1] + name)) for name in names)
        return [_file_symbol(name, file) for name, file in files if file]
    if found := re.fullmatch(r"from\s+([\w.]+)\s+import[\s(][\w\s(,]*", cursor.before):
        return [each for each in _declared(source, found[1]) if each.kind != "enum member"]
    return None


def params(source: Source, callee: Cursor) -> list[Symbol] | None:
    """The params that may be set, if the parenthesis after `callee` is that of an import."""
    found = re.match(r"import\s+([\w.]+)(\s+as\s+\w+)?$", callee.before + callee.word)
    if not found:
        return None
    return [each for each in _declared(source, found[1], own=True) if each.kind == "param"]


def _read(importer: Source, name: str) -> Source | None:
    try:
        path = find_file(Path(importer.file).parent, name)
        return None if path == Path(importer.file) else Source(read_model(path), str(path))
    except SimlangError:
        return None


def _file_symbol(name: str, file: Source) -> Symbol:
    """It leads to the last row of the file's opening comment, so that a hover quotes that."""
    comments = len(list(takewhile(lambda row: row.startswith("#"), file.rows)))
    return Symbol(name, "file", Span(max(0, comments - 1), 0, 0), source=file)


def _declared(importer: Source, name: str, own: bool = False) -> list[Symbol]:
    """The names that a file can see, or only its `own`."""
    file = _read(importer, name)
    try:
        found = Symbols(file).declared.values() if file else ()
    except SimlangError:  # It is too deep to check.
        return []
    return [each for each in found if each.source is file or not own]
