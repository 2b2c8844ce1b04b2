"""Trimming a program to what this model uses, so that its module is short and quick.

The library is written for every model. Once it is linked, many of its variables, fields and
parameters are never read or always hold one value. Taking those out empties functions and settles
conditions, which frees more of them, so the pass is repeated until nothing changes. The model's own
variables and statements stay as they were written.
"""

import operator
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simlang.compiler import core
from simlang.compiler.types import BOOL, FLOAT, NOTHING, Type
from simlang.engines.python.data import records_in
from simlang.engines.python.naming import role
from simlang.engines.python.trees import (
    defaults_of,
    is_pure,
    is_the_models,
    root,
    transform,
)

# Where a value is kept: ("field", record, name), ("global", "", name), ("local", function, name) or
# ("result", function, ""). ("list", type, "") stands for the elements of all lists of a type.
_Slot = tuple[str, Any, str]
_FOLDED = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "+": operator.add, "-": operator.sub},
    **{"*": operator.mul, "not": operator.not_, "negate": operator.neg},
}
_ENTRIES = (core.PREPARE, core.REPLICATE)


def simplified(program: core.Program) -> core.Program:
    uses: dict[str, _Uses] = {}
    while trimmed := _Round(program, uses).program():
        program = trimmed
    return program


def fixed_sizes(program: core.Program) -> dict[str, core.Const]:
    """The sizes of shapes that are plain numbers, and so need no names."""
    return {
        name: constant.value
        for name, constant in program.scenarios["base"].items()
        if role(name).startswith("size") and isinstance(constant.value, core.Const)
    }


@dataclass
class _Uses:
    """What one function does with slots. `kept` are those that must stay whatever else is true."""

    function: core.Function
    reads: Counter[_Slot] = field(default_factory=Counter)
    stores: list[tuple[_Slot, core.Expr | None]] = field(default_factory=list)
    kept: set[_Slot] = field(default_factory=set)
    callees: set[str] = field(default_factory=set)
    is_settled: bool = False

    def slot(self, node: core.Node) -> _Slot | None:
        if type(node) is core.Local:
            return "local", self.function.name, node.name
        if type(node) is core.Global:
            return "global", "", node.name
        return ("field", node.base.type.name, node.name) if type(node) is core.Field else None

    def store(self, slot: _Slot, value: core.Expr, dropped: core.Expr) -> None:
        """`dropped` would go with the slot. A read that only serves to update it does not count."""
        if not is_pure(dropped):
            self.kept.add(slot)
        elif value is dropped or is_pure(value):
            self.reads[slot] -= sum(self.slot(node) == slot for node in core.walk(value))
        self.stores += [] if self.slot(value) == slot else [(slot, value)]

    def fill(self, program: core.Program, kind: Type) -> None:
        """Note a value that no code makes, so that nothing is known of its records' fields."""
        for record in records_in(program, kind):
            slots = [("field", record, name) for name in program.records[record]]
            self.stores += [(slot, None) for slot in slots]
            self.kept.update(slots)

    def read(self, program: core.Program) -> "_Uses":
        function = self.function
        for node in core.walk(*function.body):
            if slot := self.slot(node):
                self.reads[slot] += 1
            if slot or type(node) is core.Const:  # For speed: these are most of the nodes.
                continue
            match node:
                case core.Assign() if slot := self.slot(node.target):
                    self.reads[slot] -= 1
                    self.store(slot, node.value, node.target)
                case core.For(variable=local) | core.Each(variable=local) | core.Let(local=local):
                    self.stores.append((("local", function.name, local.name), None))
                    self.kept.add(("local", function.name, local.name))
                case core.Op(name="record" | "zero", type=kind) if kind.name in program.records:
                    for i, name in enumerate(program.records[kind.name]):
                        if node.args:
                            self.store(("field", kind.name, name), node.args[i], node.args[i])
                        else:
                            self.stores.append((("field", kind.name, name), None))
                case core.Op(name="append" | "_insert" | "clear", args=(items, *added)):
                    self.reads["list", items.type, ""] += bool(added)
                case core.Op(name="list" | "new_list" | "widen"):
                    self.reads["list", node.type, ""] += 1
                case core.Data():
                    self.reads["list", node.type, ""] += 1
                    self.fill(program, node.type)
                case core.Call() | core.Start():
                    self._call(node, program.functions[node.function])
                case core.Do(value=core.Call(function=callee)):
                    self.reads["result", callee, ""] -= 1
                case core.Jump(value=value) if value:
                    self.store(("result", function.name, ""), value, value)
                case core.Schedule():
                    self.callees.add(node.event)
        return self

    def _call(self, node: core.Call | core.Start, callee: core.Function) -> None:
        self.callees.add(callee.name)
        self.reads["result", callee.name, ""] += 1
        for parameter, arg in zip(callee.parameters, node.args, strict=True):
            # A number that the model gives stays in the model, where it can be seen and changed.
            default = defaults_of(callee).get(parameter.name)
            is_shown = is_the_models(self.function) and arg != default
            slot = "local", callee.name, parameter.name
            self.stores.append((slot, None if is_shown else arg))
            self.kept.update(() if is_pure(arg) else [slot])


class _Round:
    """One round of trimming. `uses` is kept from round to round for the functions left alone."""

    def __init__(self, program: core.Program, uses: dict[str, _Uses]) -> None:
        self._old = program
        self._constants = self._uses(self._holder(), {})
        for param in program.outline.params:
            self._constants.fill(program, program.scenarios["base"][param].value.type)
        self._live = self._reachable(uses)
        reads: Counter[_Slot] = Counter()
        stores: defaultdict[_Slot, list[core.Expr | None]] = defaultdict(list)
        kept: set[_Slot] = {("global", "", name) for name in (core.CLOCK, core.RESULTS)}
        for each in (self._constants, *self._live.values()):
            reads.update(each.reads)
            kept |= each.kept
            for slot, value in each.stores:
                stores[slot].append(value)
        self._reads = reads
        free = [slot for slot in stores if self._is_free(slot)]
        self._dead = {slot for slot in free if not reads[slot] and slot not in kept}
        self._fixed = {
            slot: first
            for slot in free
            if slot[0] != "result"
            and slot[2] != core.CLOCK
            and isinstance(first := stores[slot][0], core.Const)
            and all(
                isinstance(x, core.Const) and repr(x.value) == repr(first.value)
                for x in stores[slot]
            )
            and reads[slot]
        }
        self._fixed |= {("global", "", name): size for name, size in fixed_sizes(program).items()}
        self._trivial = {name for name, each in self._live.items() if _is_trivial(each.function)}

    def _holder(self) -> core.Function:
        """A function that stands for the constants."""
        values = (c.value for each in self._old.scenarios.values() for c in each.values())
        body = (core.Write(tuple(values)),)
        top = self._old.outline.places[0]
        return core.Function(core.Symbol.run("constants"), (), NOTHING, body, place=top)

    def _uses(self, function: core.Function, known: dict[str, _Uses]) -> _Uses:
        if function.name not in known or known[function.name].function is not function:
            known[function.name] = _Uses(function).read(self._old)
        return known[function.name]

    def _reachable(self, known: dict[str, _Uses]) -> dict[str, _Uses]:
        functions, found = self._old.functions, dict[str, _Uses]()
        waiting = [*_ENTRIES, *self._constants.callees]
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name] = self._uses(functions[name], known)
                waiting += found[name].callees
        return {name: found[name] for name in functions if name in found}

    def _is_free(self, slot: _Slot) -> bool:
        """Whether it is simlang's own, and every use of it is in sight."""
        kind, owner, name = slot
        if kind == "field":
            return bool(owner.startswith(core.LIBRARY))
        if kind == "global":
            return bool(role(name))
        if not (function := self._old.functions.get(owner)):  # A temporary in a constant's value.
            return False
        if function.routine is not None and any(p.name == name for p in function.parameters):
            return False
        return not is_the_models(function) or "." in name

    def program(self) -> core.Program | None:
        """None if there is nothing left to trim."""
        old, touched = self._old, self._dead | self._fixed.keys()
        functions = {
            name: self._function(each) if self._may_change(each, touched) else each.function
            for name, each in self._live.items()
        }
        self._here = self._constants
        scenarios = {
            scenario: {
                name: replace(constant, value=transform(constant.value, self._change))
                for name, constant in constants.items()
            }
            for scenario, constants in old.scenarios.items()
        }
        records = {
            record: {
                f: kind for f, kind in fields.items() if ("field", record, f) not in self._dead
            }
            for record, fields in old.records.items()
        }
        variables = {
            name: kind
            for name, kind in old.variables.items()
            if ("global", "", name) in self._reads or name in (core.CLOCK, core.RESULTS)
        }
        new = replace(
            old, functions=functions, scenarios=scenarios, records=records, variables=variables
        )
        is_same = all(functions.get(name) is each for name, each in old.functions.items())
        return None if is_same and new == old else new

    def _may_change(self, uses: _Uses, touched: set[_Slot]) -> bool:
        """A function that came through a round unchanged is passed over until there is a reason."""
        is_new, uses.is_settled = not uses.is_settled, True
        return (
            is_new
            or not touched.isdisjoint(uses.reads)
            or any(slot in touched for slot, _ in uses.stores)
            or any(
                ("local", uses.function.name, p.name) in touched for p in uses.function.parameters
            )
            or not self._trivial.isdisjoint(uses.callees)
            or any(slot[0] == "list" and not self._reads[slot] for slot in uses.reads)
        )

    def _function(self, uses: _Uses) -> core.Function:
        self._here, function = uses, uses.function
        body = _reached(transform(function.body, self._change))
        body = body if is_the_models(function) else _with_short_ending(body)
        parameters = tuple(self._wanted(function, function.parameters))
        if body is function.body and parameters == function.parameters:
            return function
        return replace(function, body=body, parameters=parameters)

    def _wanted(self, function: core.Function, args: Sequence[Any]) -> Iterator[Any]:
        for parameter, arg in zip(function.parameters, args, strict=True):
            if ("local", function.name, parameter.name) not in self._dead:
                yield arg

    def _change(self, old: core.Node, node: Any) -> Any:
        slot = self._here.slot(node)
        if slot in self._fixed and is_pure(node):
            return self._fixed[slot]
        if slot or type(node) is core.Const:
            return node
        match node:
            case core.Assign() if isinstance(old, core.Assign):
                if self._here.slot(old.target) in self._dead:
                    return [] if is_pure(node.value) else core.Do(node.value)
                if isinstance(node.target, core.Const):  # It was taken for a read.
                    parts = {id(part) for part in core.children(old.target)}
                    inner = core.rewrite(
                        old.target, lambda x: transform(x, self._change) if id(x) in parts else None
                    )
                    return (
                        core.Assign(inner, node.value)
                        if inner != old.target or node.value is not old.value
                        else old
                    )
            case core.Jump(value=value) if value:
                return (
                    core.Jump("return")
                    if ("result", self._here.function.name, "") in self._dead
                    else node
                )
            case core.Do(core.Op(name="clear", args=(items,))):
                is_empty = items.type.kind == "list" and not self._reads["list", items.type, ""]
                is_own = isinstance(variable := root(items), core.Global) and not variable.name.role
                return [] if is_empty and not is_own and is_pure(items) else node
            case core.Do():
                return [] if is_pure(node.value) else node
            case core.If():
                return _branched(node)
            case core.Attempt(body=(core.Assign(target, value),)) if is_pure(target, value):
                return node.body[0]
            case core.While(condition=core.Const(value=False)):
                return []
            case core.While() | core.For() | core.Each():
                return (
                    node
                    if _reached(node.body) is node.body
                    else replace(node, body=_reached(node.body))
                )
            case core.Op(name="record"):
                names = self._old.records[node.type.name]
                args = [
                    arg
                    for name, arg in zip(names, node.args, strict=True)
                    if ("field", node.type.name, name) not in self._dead
                ]
                return node if len(args) == len(node.args) else replace(node, args=tuple(args))
            case core.Op():
                return _folded(node, is_the_models(self._here.function))
            case core.Call() | core.Start():
                return self._call(node)
        return node

    def _call(self, node: core.Call | core.Start) -> core.Node:
        callee = self._old.functions[node.function]
        if isinstance(node, core.Call) and callee.name in self._trivial and is_pure(*node.args):
            inlined = self._inlined(node, callee)
            if inlined:
                return inlined
        args = tuple(self._wanted(callee, node.args))
        return node if len(args) == len(node.args) else replace(node, args=args)

    def _inlined(self, node: core.Call, callee: core.Function) -> core.Expr | None:
        if not callee.body:
            return core.Const(BOOL, False)
        value: core.Expr = callee.body[0].value  # type: ignore[union-attr, assignment]
        given = {p.name: arg for p, arg in zip(callee.parameters, node.args, strict=True)}
        used = Counter(part.name for part in core.walk(value) if isinstance(part, core.Local))
        is_repeated = any(
            n > 1
            and (core.children(arg := given[name]) or (isinstance(arg, core.Op) and arg.type.item))
            for name, n in used.items()
        )
        if is_repeated or (is_the_models(self._here.function) and not is_pure(value)):
            return None
        # The body is trimmed as the callee's own is in this round, to match its calls and records.
        here, self._here = self._here, self._live[callee.name]
        value, self._here = transform(value, self._change), here
        return transform(value, lambda _, x: given[x.name] if isinstance(x, core.Local) else x)


def _is_trivial(function: core.Function) -> bool:
    """Whether it is empty, or one short expression with at most one effect, which comes last."""
    if is_the_models(function) or function.suspends or len(function.body) > 1:
        return False
    match function.body:
        case (core.Do(value) | core.Jump(value=value),) if value:
            acts = isinstance(value, core.Call | core.Schedule)
            operands: list[Any] = core.children(value) if acts else [value]
            return len(list(core.walk(value))) <= 8 and is_pure(*operands)
    return not function.body


def _reached(body: core.Block) -> core.Block:
    ends = [i for i, node in enumerate(body[:-1]) if isinstance(node, core.Jump)]
    return body[: ends[0] + 1] if ends else body


def _with_short_ending(body: core.Block) -> core.Block:
    match body[-2:]:
        case (*_, core.Jump("return", None)):
            return body[:-1]
        case (
            core.If((test,), ((core.Jump("return", core.Const(value=True)),), ())),
            core.Jump("return", other),
        ) if other and other.type == BOOL:
            return (*body[:-2], core.Jump("return", core.Op(BOOL, "or", (test, other))))
    return body


def _branched(node: core.If) -> core.Stmt | list[core.Stmt]:
    conditions, bodies, last = [], [], node.bodies[-1]
    for condition, body in zip(node.conditions, node.bodies, strict=False):
        if not isinstance(condition, core.Const):
            conditions.append(condition)
            bodies.append(_reached(body))
        elif condition.value:
            last = body
            break
    while conditions and not last and not bodies[-1] and is_pure(conditions[-1]):
        del conditions[-1], bodies[-1]
    if not conditions:
        return list(last)
    if len(last) == 1 and isinstance(inner := last[0], core.If):  # An `elif`.
        return core.If((*conditions, *inner.conditions), (*bodies, *inner.bodies))
    new = core.If(tuple(conditions), (*bodies, _reached(last)))
    return node if list(map(len, new.bodies)) == list(map(len, node.bodies)) else new


def _folded(node: core.Op, as_written: bool) -> core.Expr:
    values = [arg.value for arg in node.args if isinstance(arg, core.Const)]
    if not values:
        return node
    if node.name == "widen":
        return core.Const(node.type, (float if node.type == FLOAT else int)(values[0]))
    if as_written or node.at:
        return node
    if node.name in _FOLDED and len(values) == len(node.args):
        return core.Const(node.type, _FOLDED[node.name](*values))  # type: ignore[operator]
    if node.name == "if" and isinstance(node.args[0], core.Const):
        return node.args[1 if values[0] else 2]
    if node.name in ("and", "or"):
        decisive = core.Const(BOOL, node.name == "or")
        if decisive in node.args:
            return decisive if is_pure(*node.args[: node.args.index(decisive)]) else node
        rest = tuple(arg for arg in node.args if not isinstance(arg, core.Const))
        return replace(node, args=rest) if len(rest) > 1 else (*rest, node.args[0])[0]
    return node
