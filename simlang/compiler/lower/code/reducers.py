"""`sum`, `min` and their kin become functions with a loop, so every engine adds up alike."""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.lower.code import statements
from simlang.compiler.lower.continuous import crossings
from simlang.compiler.lower.linking import build, memory
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.scheduling import watching
from simlang.compiler.types import BOOL, INT

Parts = tuple[list[core.Stmt], list[core.Stmt], list[core.Stmt]]  # Before, in and after the loop.


def reduce(outer: Frame, node: ir.Reduce) -> core.Expr:
    frame = outer.helper()
    element = frame.expr(node.element)
    if node.reducer == "sum":
        before, body, after = _sum(frame, node, element)
    elif node.reducer == "list":
        before, body, after = _collect(frame, node, element)
    elif node.keys:
        before, body, after = _best_by_key(frame, node, element)
    elif node.reducer in ("any", "all"):
        before, body, after = _search(node.reducer == "any", element)
    else:
        before, body, after = _extreme(frame, node, element)
    for clause in reversed(node.clauses):
        if clause.conditions:
            body = [build.when(build.all_of([frame.expr(c) for c in clause.conditions]), body)]
        turn = [*frame.block(clause.first), *body]
        body = frame.block(clause.before)
        body += statements.loop(frame, clause.variable, clause.iterable, turn, [node])

    indices = {index.name for index in outer.indices}
    free = [local for local in ir.free_locals(node) if local.name not in indices]
    # The loop's function cannot tell which variables these stand for.
    paths = [local for local in free if local.type.item and local.name in outer.aliases]
    for local in paths if paths and outer.linker.effects.of(node).mutations else ():
        watching.may_change(outer, local)
    name = (
        Symbol.library(node.reducer)
        if outer.in_library
        else Symbol.part(outer.owner or outer.param, node.reducer)
    )
    parameters = [*map(frame.local, free), *outer.indices]
    place = None if outer.in_library else node.place
    linked = frame.finish(name, parameters, node.type, [*before, *body, *after], place=place)
    return outer.invoke(linked, [*map(outer.expr, free), *outer.indices], node.place)


def _sum(frame: Frame, node: ir.Reduce, element: core.Expr) -> Parts:
    total = frame.temporary(node.type, "total")
    check = frame.check(node.place) if node.type == INT else None
    added = core.Op(node.type, "+", (total, element), check)
    return (
        [build.assign(total, build.zero(node.type))],
        [build.assign(total, added)],
        [build.give(total)],
    )


def _collect(frame: Frame, node: ir.Reduce, element: core.Expr) -> Parts:
    items = frame.temporary(frame.linker.type(node.type), "items")
    most = [frame.expr(node.most)] if node.most else []
    ending = [build.when(build.op(">=", build.length(items), n), [build.give(items)]) for n in most]
    return (
        [build.assign(items, core.Op(items.type, "new_list"))],
        [build.do("append", items, build.copied(element)), memory.POLL, *ending],
        [build.give(items)],
    )


def _best_by_key(frame: Frame, node: ir.Reduce, element: core.Expr) -> Parts:
    """Keys are compared part by part, as Python compares tuples. The first of equals wins."""
    best, value = frame.temporary(element.type, "best"), frame.temporary(element.type, "value")
    found = frame.temporary(BOOL, "found")
    keys = [frame.expr(key) for key in node.keys]
    parts = [(frame.temporary(k.type, "key"), frame.temporary(k.type, "best_key")) for k in keys]
    better: core.Expr | None = None
    for key, best_key in reversed(parts):
        operator = "<" if node.reducer == "min" else ">"
        wins = crossings.comparison(frame, operator, key, best_key, node.place)
        if better:
            ties = crossings.comparison(frame, "==", key, best_key, node.place)
            wins = build.op("or", wins, build.op("and", ties, better))
        better = wins
    assert better is not None
    noted = [build.assign(*pair) for pair in ((best, value), *((b, k) for k, b in parts))]
    return (
        [build.assign(found, False), *(build.assign(b, build.zero(b.type)) for _, b in parts)],
        [
            build.assign(value, element),
            *(build.assign(part, key) for (part, _), key in zip(parts, keys, strict=True)),
            build.when(
                build.op("or", build.op("not", found), better), [*noted, build.assign(found, True)]
            ),
        ],
        [build.when(build.op("not", found), [_no_elements(frame, node)]), build.give(best)],
    )


def _no_elements(frame: Frame, node: ir.Reduce) -> core.Stmt:
    text = f"`{node.reducer}` has no elements to choose from\ntest first that there are some"
    return core.Fail(text, (), frame.at(node.place))


def _search(wanted: bool, element: core.Expr) -> Parts:
    found = element if wanted else build.op("not", element)
    return [], [build.when(found, [build.give(wanted)])], [build.give(not wanted)]


def _extreme(frame: Frame, node: ir.Reduce, element: core.Expr) -> Parts:
    best, value = frame.temporary(element.type, "best"), frame.temporary(element.type, "value")
    seen, where = frame.temporary(INT, "seen"), frame.temporary(INT, "where")
    better = crossings.comparison(
        frame, "<" if node.reducer.endswith("min") else ">", value, best, node.place
    )
    positional = node.reducer.startswith("arg")
    note = [build.assign(where, seen)] if positional else []
    empty = _no_elements(frame, node)
    return (
        [build.assign(best, build.zero(element.type)), build.assign(seen, 0), *note],
        [
            build.assign(value, frame.defined(element, node)),
            build.when(
                build.op("or", build.op("==", seen, 0), better), [build.assign(best, value), *note]
            ),
            build.increase(seen, 1),
        ],
        [build.when(build.op("==", seen, 0), [empty]), build.give(where if positional else best)],
    )
