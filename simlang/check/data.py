"""`data(...)`: a column of a file, read once when the model is checked and kept as a constant."""

from __future__ import annotations

import os
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simlang import ir
from simlang.check.scope import Body, Problem, numbers, problem
from simlang.diagnostics import Diagnostic, SimlangError, warning
from simlang.portable.places import Place, did_you_mean, name_list
from simlang.syntax import tree
from simlang.types import FLOAT

if TYPE_CHECKING:
    from simlang.datafiles.columns import Column

    DataKey = tuple[Path, tuple[tuple[str, str], ...]]  # A file, and the options that read it.
    DataFiles = dict[DataKey, Column | SimlangError]

_FORM = 'the form is `data("FILE", column="NAME")`'


def call(body: Body, node: tree.Call) -> ir.Expr:
    from simlang.datafiles.options import in_keywords

    name, options = _arguments(node)
    if name.replace("\\", "/").startswith("//"):
        raise problem(node.place, "a model cannot read from the network", "copy the file beside it")
    if "\t" in name or "\n" in name:
        cause = "a backslash in this path makes a tab or a line break"
        raise problem(node.place, cause, "write `/` between folders, which works on every system")
    path, read = _spelling(body.scope.folder, name), body.scope.data
    key = (path, tuple(sorted(options.items())))
    if key not in read:
        try:
            read[key] = _read(path, options)
        except SimlangError as fault:
            read[key] = fault
    column = read[key]
    if isinstance(column, SimlangError):
        raise Problem(_placed(in_keywords(column.diagnostics[0]), node.place))
    body.problems += [_placed(in_keywords(found), node.place) for found in column.warnings]
    body.problems += _unmatched_rows(read, key, node.place)
    return numbers(node.place, column.values, FLOAT)


def _spelling(folder: Path, name: str) -> Path:
    """A file's name as this system stores it: its accents composed or not, and with `/`."""
    forms = [name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))]
    paths = [folder / form for form in (*forms, name.replace("\\", "/"))]
    return next(filter(os.path.exists, paths), paths[0])


def _unmatched_rows(read: DataFiles, key: DataKey, place: Place) -> list[Diagnostic]:
    """Each column loses its own blank cells, so two columns of one table may fall out of step."""

    def table(key: DataKey) -> object:
        return key[0], [option for option in key[1] if option[0] in ("sheet", "where", "frequency")]

    column, first = read[key], next(read[other] for other in read if table(other) == table(key))
    if isinstance(column, SimlangError) or isinstance(first, SimlangError):
        return []
    if not (unmatched := set(column.lines) ^ set(first.lines)):
        return []
    cause = f"this column and `{first.name}` are out of step from line {min(unmatched)} of the file"
    remedy = "each leaves out its own blanks; to pair them by index, fill or delete those rows"
    return [warning(place, cause, remedy)]


def _read(path: Path, options: dict[str, str]) -> Column:
    from simlang.datafiles.columns import read_column
    from simlang.datafiles.options import Reading

    return read_column(path, Reading(**options), pipes=False)


def _placed(diagnostic: Diagnostic, call: Place) -> Diagnostic:
    if diagnostic.place is None:
        return replace(diagnostic, place=call)
    origin = f"the file is read by `data` on line {call.line} of {call.file}"
    return replace(diagnostic, notes=(*diagnostic.notes, origin))


def _arguments(node: tree.Call) -> tuple[str, dict[str, str]]:
    from simlang.datafiles.options import READING_OPTIONS

    if not node.arguments or node.arguments[0].name:
        raise problem(node.place, "`data` needs the name of a file first", _FORM)
    options: dict[str, str] = {}
    for argument in node.arguments[1:]:
        name = argument.name
        if not name:
            raise problem(argument.value.place, "this argument of `data` needs its name", _FORM)
        if name.id not in READING_OPTIONS:
            remedy = did_you_mean(
                name.id, READING_OPTIONS, f"it takes {name_list(READING_OPTIONS)}"
            )
            raise problem(name.place, f"`data` has no argument `{name.id}`", remedy)
        if name.id in options:
            raise problem(name.place, f"`{name.id}` is given twice", "remove one")
        options[name.id] = _text(argument.value, name.id in ("column", "frequency"))
    return _text(node.arguments[0].value, False), options


def _text(node: tree.Expr, or_position: bool) -> str:
    if isinstance(node, tree.Literal) and type(node.value) in (str, int if or_position else str):
        return str(node.value)
    remedy = "the file is read before the model runs, so write the text itself in quotes"
    raise problem(node.place, "an argument of `data` must be text in quotes", remedy)
