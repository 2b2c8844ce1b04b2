"""Which lists each name may stand for, as a local or an argument shares the list that it is given.

Within a routine the analysis follows the order of the statements, so that after `xs = list(xs)`
the name no longer stands for the caller's list.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from simlang.compiler import ir
from simlang.compiler.types import Type
from simlang.portable.runtime.places import Place


@dataclass(frozen=True)
class Origin:
    """Where a list, or a statistic, is stored.

    A "global" or an "argument" of a `def` has that `name`. An "own" list was made by running code,
    and no other process can see it. A "snapshot" is in a field or in an event's argument. `type`
    is that of the storage, which may be a shape where the code takes it for a list. It is
    `renamed` if it has been assigned or returned on the way. An own list that `is_row` of another
    may be any that was put there, even by a caller.
    """

    kind: Literal["global", "argument", "own", "snapshot", "literal"]
    type: Type
    name: str = ""
    renamed: bool = False
    is_row: bool = False

    def part(self, wanted: Type) -> "Origin":
        """The origin of a row or an element that has this type."""
        kind = self.type
        while kind.item and kind.depth > wanted.depth:
            kind = kind.item
        is_row = self.kind == "own" and 0 < kind.depth < self.type.depth
        return replace(self, type=kind, is_row=self.is_row or is_row)


Origins = frozenset[Origin]
_Names = dict[str, Origins]


class Sharing:
    """The origins of a model's lists. Its code is only read once a local is asked about."""

    def __init__(self, model: ir.Model) -> None:
        self._model = model
        self._locals: defaultdict[tuple[Place, str], Origins] = defaultdict(frozenset)
        self._results: dict[str, Origins] = {}
        self._passed: defaultdict[str, set[Origin]] = defaultdict(set)  # By the argument's name.
        self._is_read = False

    @cached_property
    def _routines(self) -> dict[str, list[ir.Routine]]:
        found = defaultdict(list)  # Several share a name if scenarios replace a `random`.
        for routine in ir.all_routines(self._model):
            found[routine.name].append(routine)
        return found

    @cached_property
    def renames_lists(self) -> bool:
        """Whether the model ever assigns or returns a list."""
        nodes = list(ir.walk(*ir.all_routines(self._model)))
        if any(isinstance(node, ir.Lambda) for node in nodes):  # It may keep one while it waits.
            return True
        values = (node.value for node in nodes if isinstance(node, ir.Assign | ir.Jump | ir.Let))
        return any(value and value.type.is_container for value in values)

    def origins(self, value: ir.Expr) -> Origins:
        """Those of a list, or of the list or variable that holds an element or a field."""
        match value:
            case ir.Global():
                return frozenset({Origin("global", value.type, value.name)})
            case ir.Field() if value.type.is_container:
                return frozenset({Origin("snapshot", value.type)})
            case ir.Item() | ir.Field():
                return frozenset(each.part(value.type) for each in self.origins(value.base))
            case _ if value.type.is_value:
                return frozenset()
            case ir.Local():
                self._read_model()
                unknown = frozenset({Origin("argument", value.type, value.name)})
                return self._locals.get((value.place, value.name), unknown)
            case ir.Call():
                return self._of_call(value)
            case ir.Let():
                return self.origins(value.body)
            case ir.Reduce() if value.keys:
                return _renamed(self.origins(value.element))
            case ir.Op(name="if"):
                return _renamed(self.origins(value.args[1]) | self.origins(value.args[2]))
            case ir.Op(name="widen"):
                return self.origins(value.args[0])
            case ir.Op(name="store_items"):
                return _renamed(replace(o, type=value.type) for o in self.origins(value.args[0]))
            case ir.Op(name="snapshot"):
                return frozenset({Origin("snapshot", value.type)})
            case ir.Op(name="list_pop" | "list_pop_first" | "list_pop_last"):
                return frozenset(each.part(value.type) for each in self.origins(value.args[0]))
        return frozenset({Origin("literal" if ir.is_literal(value) else "own", value.type)})

    def given(self, argument: ir.Expr) -> Origins:
        """The origins of what a `def` is given. A literal is its own to change."""
        found = self.origins(argument)
        return frozenset(replace(o, kind="own") if o.kind == "literal" else o for o in found)

    def resolved(self, value: ir.Expr) -> Origins:
        """The origins, with each argument replaced by all that any call gives for it."""
        found, waiting = set[Origin](), list(self.origins(value))
        for origin in waiting:
            if origin not in found:
                found.add(origin)
                if origin.kind == "argument":
                    waiting += _within(origin, self._passed[origin.name])
        return frozenset(origin for origin in found if origin.kind != "argument")

    def stands_for(self, local: ir.Local, value: ir.Expr) -> None:
        """Note a temporary that the lowering has made."""
        self._locals[local.place, local.name] |= self.origins(value)

    def _of_call(self, call: ir.Call) -> Origins:
        if call.function not in self._routines:  # The library returns only lists that it made.
            return frozenset({Origin("own", call.type)})
        self._read_model()
        self._read_routines(call.function)
        found, arguments = set[Origin](), self._arguments(call)
        for origin in self._results[call.function]:
            is_argument = origin.kind == "argument"
            given = self.given(arguments[origin.name]) if is_argument else ()
            found.update(_within(origin, given) if is_argument else [origin])
        return _renamed(found)

    def _arguments(self, call: ir.Call) -> dict[str, ir.Expr]:
        return {
            argument_name(routine, parameter): value
            for routine in self._routines.get(call.function, ())
            for parameter, value in zip(
                routine.parameters, call.args[len(routine.shape) :], strict=False
            )
            if parameter.type.is_container
        }

    # Reading the code

    def _read_model(self) -> None:
        if not self._is_read:
            self._is_read = True
            for name in list(self._routines):
                self._read_routines(name)
            self._visit(self._model.model_copy(update={"routines": ()}), {})

    def _read_routines(self, name: str) -> None:
        if name in self._results:  # Recursion is refused elsewhere; it ends here.
            return
        self._results[name] = frozenset()
        for routine in self._routines[name]:
            self._visit(routine, {})
            for jump in ir.find(ir.Jump, routine) if routine.result.is_container else ():
                self._results[name] |= self.origins(jump.value) if jump.value else frozenset()

    def _visit(self, node: ir.Frozen, names: _Names) -> None:
        """Note the origins of each local in a node, and bring `names` up to date."""
        match node:
            case ir.Local() if not node.type.is_value:
                self._locals[node.place, node.name] |= names.get(node.name, frozenset())
            case ir.Assign(target=ir.Local() as local) | ir.Let(local=local):
                self._visit(node.value, names)
                if not local.type.is_value:
                    names[local.name] = _renamed(self.origins(node.value))
                if isinstance(node, ir.Let):
                    self._visit(node.body, names)
            case ir.Routine():
                arguments = {
                    each.name: frozenset({_argument(node, each)}) for each in node.parameters
                }
                self._all([*filter(None, [node.condition]), *node.body], arguments)
            case ir.If():
                paths = [(branch.condition, *branch.body) for branch in node.branches]
                self._one_of([*paths, node.otherwise], names)
            case ir.With():
                self._visit(node.value, names)
                self._one_of([node.body, node.otherwise or ()], names)
            case ir.Try():
                self._all(node.handler, handled := self._at_any_point(node.body, names))
                _merge(names, handled)
            case ir.While():
                self._repeated((node.condition, *node.body), names)
            case ir.For():
                self._enter_loop(node, names)
                self._repeated(node.body, names)
            case ir.Clause():
                self._all(node.before, names)
                self._enter_loop(node, names)
                self._all((*node.first, *node.conditions), names)
            case _:
                self._all(ir.children(node), names)
                if isinstance(node, ir.Call):
                    for name, value in self._arguments(node).items():
                        self._passed[name] |= self.given(value)

    def _all(self, nodes: Iterable[ir.Frozen], names: _Names) -> None:
        for node in nodes:
            self._visit(node, names)

    def _one_of(self, paths: Sequence[Sequence[ir.Frozen]], names: _Names) -> None:
        before = dict(names)
        names.clear()
        for path in paths:
            self._all(path, after := dict(before))
            if not (path and isinstance(path[-1], ir.Jump)):
                _merge(names, after)

    def _enter_loop(self, loop: ir.For | ir.Clause, names: _Names) -> None:
        self._visit(loop.iterable, names)
        if not (kind := loop.variable.type).is_value:
            rows = frozenset(each.part(kind) for each in self.origins(loop.iterable))
            is_fixed = not assigns(loop, loop.variable)
            names[loop.variable.name] = rows if is_fixed else _renamed(rows)

    def _repeated(self, body: Sequence[ir.Frozen], names: _Names) -> None:
        """A turn may end anywhere, by `break` or `continue`, and another may follow."""
        while (after := self._at_any_point(body, dict(names))) != names:
            names.update(after)

    def _at_any_point(self, body: Sequence[ir.Frozen], names: _Names) -> _Names:
        """Visit a block, and give all that each name may stand for somewhere in it."""
        anywhere = dict(names)
        self._all(body, names)
        for assign in ir.find(ir.Assign, *body):
            if isinstance(assign.target, ir.Local) and not assign.target.type.is_value:
                _merge(anywhere, {assign.target.name: _renamed(self.origins(assign.value))})
        return anywhere


def argument_name(routine: ir.Routine, parameter: ir.Local) -> str:
    """The `name` of the origin of a routine's parameter, which is unique in the model."""
    return f"{routine.name}({parameter.name})"


def _argument(routine: ir.Routine, parameter: ir.Local) -> Origin:
    if routine.kind in ir.SCHEDULED:
        return Origin("snapshot", parameter.type)
    name = argument_name(routine, parameter)
    is_renamed = not parameter.type.is_value and assigns(routine, parameter)
    return Origin("argument", parameter.type, name, is_renamed)


def assigns(code: ir.Frozen, local: ir.Local) -> bool:
    """Whether the code may make the name stand for something else."""
    targets = (node.target for node in ir.find(ir.Assign, code))
    return any(isinstance(target, ir.Local) and target.name == local.name for target in targets)


def _renamed(origins: Iterable[Origin]) -> Origins:
    return frozenset(replace(origin, renamed=True) for origin in origins)


def _within(argument: Origin, given: Iterable[Origin]) -> list[Origin]:
    """What an argument, or a row of it, is in terms of what a call gives."""
    parts = (origin.part(argument.type) for origin in given)
    return [replace(part, renamed=part.renamed or argument.renamed) for part in parts]


def _merge(names: _Names, others: _Names) -> None:
    for name, origins in others.items():
        names[name] = names.get(name, frozenset()) | origins
