"""Lists that are made while code runs: when one is copied, and when it is shared."""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.builders import owned
from simlang.compiler.ir.sharing import argument_name
from simlang.compiler.lower.linking import build, memory
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.types import FLOAT, INT, Type

OPERATIONS = ("copy_list", "row", "snapshot")


def operation(frame: Frame, node: ir.Op) -> core.Expr:
    """One of the `OPERATIONS`, which `ir/builders.py` describes."""
    linker, [value] = frame.linker, node.args
    if node.name == "snapshot" and value.type.depth == 1 and _is_new(value):
        return frame.expr(owned(value))
    if node.name != "copy_list" and (frame.in_library or _may_share(linker, node)):
        return frame.expr(value)
    return _copy(linker, frame.expr(value), linker.type(node.type))


def _is_new(value: ir.Expr) -> bool:
    value = ir.result_of(value)
    is_comprehension = isinstance(value, ir.Reduce) and value.reducer == "list"
    return is_comprehension or ir.is_op(value, "list", "new_list", "sorted_list")


def _may_share(linker: Linker, node: ir.Op) -> bool:
    origins = linker.effects.sharing.resolved(node.args[0])
    if node.name == "row":
        return all(origin.kind == "own" for origin in origins)
    params = {param.name for param in linker.model.params}
    is_constant = isinstance(node.args[0], ir.Data)
    return is_constant or all(each.kind == "snapshot" or each.name in params for each in origins)


def _copy(linker: Linker, items: core.Expr, kind: Type) -> core.Expr:
    """A new list of this type with the same elements, and with copies of the rows."""
    name = Symbol.run("copy_list").variant((items.type, kind))
    if name not in linker.functions:
        original, copy = core.Local(items.type, "items"), core.Local(kind, "copy")
        item = core.Local(items.type.element, "item")
        added = _copy(linker, item, kind.element) if item.type.item else build.copied(item)
        loop = core.Each(item, original, (build.do("append", copy, added), memory.POLL))
        body: list[core.Stmt] = [
            core.Assign(copy, core.Op(kind, "new_list")),
            loop,
            build.give(copy),
        ]
        linker.define(name, body, [original], kind)
    return invoke(linker.functions[name], items)


def defined(frame: Frame, items: core.Expr, node: ir.Expr) -> core.Expr:
    """A list of floats, which in a strict frame must hold no undefined value."""
    if items.type.item != FLOAT or frame.in_library:
        return items
    frame.depends_on_mode = True
    if not frame.strict:
        return items
    linker, name = frame.linker, Symbol.run("defined_list").variant(items.type)
    if name not in linker.functions:
        given, at = core.Local(items.type, "items"), core.Local(INT, "at")
        item = core.Local(FLOAT, "item")
        loop = core.Each(item, given, (core.Do(core.Op(FLOAT, "defined", (item,), at)),))
        linker.define(name, [loop, build.give(given)], [given, at], items.type)
    return invoke(linker.functions[name], items, frame.at(node.place))


def argument(linker: Linker, routine: ir.Routine, parameter: ir.Local, given: ir.Expr) -> ir.Expr:
    """What a `def` is given. A literal stays a temporary unless the def may keep or change it."""
    if not given.type.is_sequence or not ir.is_literal(ir.root(given)):
        return given
    effects = linker.effects.of_routine(routine)
    is_kept = argument_name(routine, parameter) in {*effects.changed, *effects.stored}
    return owned(given) if is_kept or linker.effects.sharing.renames_lists else given
