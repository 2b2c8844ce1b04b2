"""Expressions that lead to a part of an entity: a store's items, a shape's pool, or one class."""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.builders import op
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker
from simlang.compiler.types import INT, Type, list_of, shaped

OPERATIONS = ("store_items", "store_add", "pool_of", "class_of")


def operation(frame: Frame, node: ir.Op, args: list[core.Expr]) -> core.Expr:
    kind = node.args[0].type
    match node.name:
        case "store_items" if node.args[1:]:  # A copy, which is as read-only as the store is.
            live = op(node.place, node.name, node.type, node.args[0])
            return frame.expr(op(node.place, "copy_list", node.type, live))
        case "store_items":
            return items_of(frame, kind, args[0])
        case "store_add":
            store = frame.temporary(INT, "store")
            items, item = items_of(frame, kind, store), build.copied(args[1])
            return core.Let(
                node.type, store, args[0], frame.library("store_add", store, items, item)
            )
        case "pool_of":
            return _pool(args[0])
    return _class_row(frame, node, args)


def item_lists(linker: Linker, kind: Type) -> tuple[core.Global, bool]:
    """The items of a store's declaration, and whether they are a list for each of its elements."""
    is_shaped = any(v.shape for v in linker.model.variables if v.name == kind.name)
    items = list_of(linker.type(kind.element))
    name = Symbol.part(kind.name, "items")
    return linker.variable(name, list_of(items) if is_shaped else items), is_shaped


def items_of(frame: Frame, kind: Type, store: core.Expr) -> core.Expr:
    items, is_shaped = item_lists(frame.linker, kind)
    return build.item(items, frame.library("store_row", store)) if is_shaped else items


def pool_element(linker: Linker, variable: ir.Variable) -> core.Expr:
    """The pool of the row that the shape's indices, but for the last, pick."""
    return shapes.declare(linker, Symbol.part(variable.name, "pool"), INT, variable.shape[:-1])


def _pool(row: core.Expr) -> core.Expr:
    """A variable holds the pool of each row of the resource's shape."""
    kind = shaped(INT, row.type.depth - 1)
    if isinstance(row, core.Item):
        return core.Item(kind, _pool(row.base), row.index, row.at)
    assert isinstance(row, core.Global)
    return core.Global(kind, Symbol.part(row.name, "pool"))


def _class_row(frame: Frame, node: ir.Op, args: list[core.Expr]) -> core.Expr:
    enum = node.args[1].type.enum
    assert enum is not None
    categories = frame.linker.classes.of_enum[enum.name]
    member = frame.library("checked_index", args[1], len(categories), place=node.place)
    if node.type.kind != "process":
        member = build.op("+", categories[0], member)
    return class_row(frame, node.type.kind, args[0], member)


def class_row(frame: Frame, kind: str, entity: core.Expr, category: build.Operand) -> core.Expr:
    """The entity that keeps one class's statistics. A process has only those of its own enum."""
    if kind == "process":
        return frame.library("process_class", entity, category)
    is_resource = kind in ("resource", "pool")
    return frame.library("resource_class" if is_resource else "store_class", entity, category)
