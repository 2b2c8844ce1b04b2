"""`print`, which writes values as Python would."""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.randomness import distribution_values
from simlang.compiler.types import DISTRIBUTION, INT, NO_MEMBER, NONE, EnumTag, Type

_Pieces = list[str | core.Expr | core.Stmt]


def print_line(frame: Frame, node: ir.Op) -> list[core.Stmt]:
    simple = all(_is_simple(arg.type) for arg in node.args)
    held: list[core.Stmt] = []
    pieces: _Pieces = []
    for arg in node.args:
        pieces += [" "] if pieces else []
        if isinstance(arg, ir.Const) and isinstance(arg.value, str):
            pieces.append(arg.value)
        elif simple:
            pieces.append(frame.expr(arg))
        else:
            value = frame.value(arg)
            local = frame.temporary(value.type, "shown")
            held.append(core.Assign(local, value))
            pieces += _show(frame, local, arg.type)
    return held + _written([*pieces, "\n"])


def _is_simple(kind: Type) -> bool:
    return kind.kind == "text" or (kind.is_number and not _has_words(kind))


def _has_words(kind: Type) -> bool:
    """Whether it may print as a word. A member of an enum that is written out is a number."""
    return kind == INT and bool(kind.enum and (kind.enum.from_file or kind.enum.may_be_none))


def _show(frame: Frame, value: core.Expr, kind: Type) -> _Pieces:
    linker = frame.linker
    if kind.kind == "record":
        pieces: _Pieces = [f"{kind.name}("]
        for i, field in enumerate(linker.library.record(kind).fields):
            pieces += [f"{', ' if i else ''}{field.name}="]
            pieces += _show(frame, linker.field(value, field.name), field.type)
        return [*pieces, ")"]
    if kind == DISTRIBUTION:
        return distribution_values.shown(frame, value)
    if kind.enum and _has_words(kind):
        return [core.Do(invoke(_member_printer(linker, kind.enum), value))]
    if not kind.is_container:
        return ["..."] if kind.kind == "ticket" else ["None"] if kind == NONE else [value]
    index = frame.temporary(INT, "i")
    element, first = build.item(value, index), []
    if kind.kind == "heap":
        element = linker.field(element, "value")
        first = [core.Do(frame.library("heap_begin_loop", value))]
    comma = build.when(build.op(">", index, 0), [core.Write((", ",))])
    shown = _written(_show(frame, element, kind.element))
    return [*first, "[", build.count(index, build.length(value), [comma, *shown]), "]"]


def _member_printer(linker: Linker, tag: EnumTag) -> core.Function:
    name = Symbol.part(tag.name, "print")
    if name not in linker.functions:
        [enum] = (each for each in linker.model.enums if each.name == tag.name)
        member = core.Local(INT, "member")
        tests = [build.op("==", member, NO_MEMBER)]
        parts: list[str | core.Expr] = ["None"]
        if enum.from_file:
            bounds = build.op("<=", 0, member), build.op("<", member, len(enum.members))
            tests.append(build.op("and", *bounds))
            parts.append(core.Op(Type("text", name=enum.name), "member_text", (member,)))
        bodies = tuple((core.Write((part,)),) for part in (*parts, member))
        linker.define(name, [core.If(tuple(tests), bodies)], [member])
    return linker.functions[name]


def _written(pieces: _Pieces) -> list[core.Stmt]:
    statements: list[core.Stmt] = []
    for piece in pieces:
        if not isinstance(piece, str | core.Expr):
            statements.append(piece)
        elif statements and isinstance(statements[-1], core.Write):
            statements[-1] = core.Write((*statements[-1].parts, piece))
        else:
            statements.append(core.Write((piece,)))
    return statements
