"""The table in which a call of a distribution keeps what it works out from its lists.

A library function fills the table if it finds it empty. Lists that cannot change keep theirs from
one draw and one replication to the next. Any others get an empty one each time.
"""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.types import FLOAT, INT, list_of
from simlang.portable.runtime.places import Place

_TABLE = list_of(FLOAT)
_ARITHMETIC = {"list", "widen", "negate", "+", "-", "*", "/", "//", "%", "**", "len"}


def for_draw(frame: Frame, node: ir.Draw) -> core.Expr:
    linker = frame.linker
    indices = _row_indices(linker, node)
    if indices is None:
        return scratch(linker, node.place)
    kind = _TABLE
    for _ in indices:
        kind = list_of(kind)
    table: core.Expr = core.Global(
        kind, Symbol.run(f"{node.distribution} table").variant(linker.place(node.place))
    )
    assert isinstance(table, core.Global)
    if table.name not in linker.variables:
        linker.variables[table.name] = kind
        linker.preparation.append(build.do("clear", table))
    for index in indices:
        table = _row(linker, table, frame.expr(index))
    return table


def scratch(linker: Linker, place: Place) -> core.Expr:
    name = Symbol.run("emptied table")
    if name not in linker.functions:
        table = core.Local(_TABLE, "table")
        linker.define(name, [build.do("clear", table), build.give(table)], [table], _TABLE)
    variable = linker.variable(Symbol.run("scratch table").variant(linker.place(place)), _TABLE)
    return invoke(linker.functions[name], variable)


def _row(linker: Linker, tables: core.Expr, index: core.Expr) -> core.Expr:
    """The element at an index, which is added if the list is still too short for it."""
    name, kind = Symbol.run("table row").variant(tables.type), tables.type.element
    if name not in linker.functions:
        rows, i = core.Local(tables.type, "rows"), core.Local(INT, "i")
        grow = core.While(
            build.op("<=", build.length(rows), i), (build.do("append", rows, build.zero(kind)),)
        )
        linker.define(name, [grow, build.give(build.item(rows, i))], [rows, i], kind)
    return invoke(linker.functions[name], tables, index)


def _row_indices(linker: Linker, node: ir.Draw) -> list[ir.Expr] | None:
    """The indices that pick the call's lists from among constant ones, if that is all they are."""
    params = {param.name for param in linker.model.params}
    indices: dict[object, ir.Expr] = {}
    for value in (arg for arg in node.args if arg.type.is_sequence):
        while isinstance(value, ir.Item):
            index = value.index
            indices[index.name if isinstance(index, ir.Local | ir.Global) else id(index)] = index
            value = value.base
        read = [part for part in ir.walk(value) if isinstance(part, ir.Local | ir.Global)]
        if not _is_plain(value) or any(part.name not in params for part in read):
            return None
    # The indices are evaluated once more after the arguments, so nothing may change in between.
    return list(indices.values()) if not indices or all(map(_is_plain, node.args)) else None


def _is_plain(value: ir.Expr) -> bool:
    return all(
        isinstance(node, ir.Const | ir.Data | ir.Local | ir.Global | ir.Item | ir.Field)
        or (isinstance(node, ir.Op) and node.name in _ARITHMETIC)
        for node in ir.walk(value)
    )
