"""The waits at stores: putting, and getting the items that the model's own code picks."""

from dataclasses import replace
from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.ir.operations import ITEM_COUNT, TIMEOUT
from simlang.compiler.lower.code.entities import items_of
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.processes.operands import Operands
from simlang.compiler.lower.scheduling import watching

OPERATIONS = ("store_put", "store_get", "store_take")


def wait(body: Operands, node: ir.Op) -> core.Expr:
    if node.name == "store_take":
        return _take(body, node)
    subject = node.args[0]
    pairs = zip(node.args, (None, None, TIMEOUT), strict=False)
    store, *others = body.in_order(partial(body.checked, *pair) for pair in pairs)
    if not isinstance(store, core.Global):
        store = body.temporary(store, "store")
    items = items_of(body.frame, subject.type, store)
    return body.frame.described(node.name, body.process, store, items, *others, place=node.place)


def _take(body: Operands, node: ir.Op) -> core.Expr:
    """The choice stays in the process's own code, which makes it anew whenever it has its turn."""
    subject, wanted, limit, choice, where = node.args
    frame, process = body.frame, body.process
    store, count = frame.expr(subject), frame.expr(wanted)
    [timeout] = map(body.temporary, body.checked(limit, TIMEOUT))
    body.code.append(core.Do(frame.described(ITEM_COUNT.check, count, place=node.place)))
    watches = isinstance(where, ir.Lambda)
    body.call("begin_getting", store, count, timeout, watches)
    watcher = replace(frame, watching=True) if watches else frame
    reads = watching.whole_reads(watcher, where) if watches else []
    chosen = watcher.expr(choice)
    frame.temporaries = watcher.temporaries
    positions = body.local(chosen.type, "positions")
    is_over = frame.library("has_enough", process, store, build.length(positions), count)
    look = [*reads, core.Assign(positions, chosen), build.when(is_over, [core.Jump("break")])]
    turn = (
        build.when(frame.library("may_look", process, store), look),
        core.Do(frame.library("await_items", process, timeout)),
    )
    body.code.append(core.While(build.const(True), turn))
    items = items_of(frame, subject.type, store)
    return frame.library("take_items", process, store, items, positions, count)
