"""Flexible requests, and the rules and keys that the library evaluates for them while they wait."""

from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.operations import PRIORITY, TIMEOUT, UNITS
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.processes.operands import Operands
from simlang.compiler.types import INT, NOTHING, list_of

_NO_RULE = -1
_RULE, _PROCESS = core.Local(INT, "rule."), core.Local(INT, "process.")
_ELEMENT = core.Local(INT, "element.")


def submit(body: Operands, node: ir.Op) -> core.Expr:
    """The code that makes the request, and the call that waits for it."""
    request, priority, rule, ruled_item, timeout = node.args
    items = [item.args for item in ir.children(request) if isinstance(item, ir.Op)]
    makers = [
        partial(body.checked, value, parameter)
        for subject, units, among, _ in items
        for value, parameter in ((subject, None), (units, UNITS), (among, None))
    ]
    makers += [partial(body.checked, priority, PRIORITY), partial(body.checked, timeout, TIMEOUT)]
    # An argument may itself make a request, so all are known before this one begins.
    values = iter([_held(body, value) for value in body.in_order(makers)])
    body.call("begin_request")
    for subject, _, among, key in items:
        resource, units, choices = next(values), next(values), next(values)
        if subject.type.kind == "resource":
            body.call("add_item", resource, units)
            continue
        body.call("add_any_item", resource, units, _closure(body, key), among.type.is_sequence)
        if among.type.is_sequence:
            choice = body.local(INT, "choice")
            added = body.frame.library("add_choice", body.process, choice, place=among.place)
            body.code.append(core.Each(choice, choices, (core.Do(added),)))
    settings = next(values), _closure(body, rule), body.frame.expr(ruled_item), next(values)
    is_block = node.name == "joint_request"
    return body.frame.library("submit_request", body.process, *settings, is_block, place=node.place)


def _held(body: Operands, value: core.Expr) -> core.Expr:
    is_fixed = (isinstance(value, core.Global) and value.type == INT) or isinstance(
        value, core.Local
    )
    return value if is_fixed else body.temporary(value)


def _closure(body: Operands, node: ir.Expr) -> core.Expr:
    """The number of a rule. The locals that it reads are kept, by the number of the process."""
    if not isinstance(node, ir.Lambda):
        return build.const(_NO_RULE)
    linker, outer, number = body.linker, body.frame, len(body.linker.rules)
    frame, code = outer.helper(), list[core.Stmt]()
    frame.located = frame.watching = False
    for local in ir.free_locals(node):
        value = outer.expr(local)
        name = Symbol.part(outer.owner, f"kept {local.written}").variant((number, local.name))
        kept = linker.variable(name, list_of(value.type))
        body.code.append(core.Do(outer.library("remember", kept, body.process, value)))
        code.append(build.assign(frame.local(local), build.item(kept, _PROCESS)))
    for part in node.parts:
        code.append(core.Do(frame.library("add_to_key", build.as_float(frame.expr(part)))))
    element = frame.local(node.parameters[0]) if node.parameters else _ELEMENT
    name = Symbol.part(outer.owner, "rule")
    linked = frame.finish(name, [_PROCESS, element], NOTHING, code, place=node.place)
    linker.rules.append(linked.function)
    return build.const(number)


def define_rules(linker: Linker) -> None:
    """The function by which the library evaluates any of them."""
    if "rules" in linker.features:
        cases: dict[int, list[core.Stmt]] = {
            number: [core.Do(invoke(rule, _PROCESS, _ELEMENT))]
            for number, rule in enumerate(linker.rules)
        }
        linker.define(Symbol.run("rule"), build.switch(_RULE, cases), [_RULE, _PROCESS, _ELEMENT])
