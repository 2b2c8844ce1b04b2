"""A pass that clears the frames and event arguments that are no longer in use, if they hold lists.

Both lie in pools, where they would otherwise keep their lists alive until they were next assigned.
"""

from dataclasses import replace

from simlang.compiler import core
from simlang.compiler.check.scopes.library_index import library_constant
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build
from simlang.compiler.types import INT, NOTHING, Type

_ARGUMENTS = Symbol.run("arguments")
_SLOT = core.Local(INT, "slot")


def with_pools_cleared(program: core.Program) -> core.Program:
    if not any(
        isinstance(node, core.Op) and node.name == "new_list"
        for function in program.reachable(core.Call(NOTHING, core.REPLICATE)).values()
        for node in core.walk(*function.body)
    ):
        return program
    clearing = _Clearing(program)
    clearing.clear_frames()
    if _ARGUMENTS in program.variables and clearing.holds_lists(clearing.arguments(_SLOT).type):
        clearing.clear_arguments()
    return replace(program, functions=clearing.functions)


class _Clearing:
    def __init__(self, program: core.Program) -> None:
        self._program, self.functions = program, dict(program.functions)

    def holds_lists(self, kind: Type) -> bool:
        fields = self._program.records.get(kind.name, {}).values()
        return kind.item is not None or any(map(self.holds_lists, fields))

    def _named(self, role: str) -> list[core.Function]:
        return [f for f in self.functions.values() if f.name.in_library and f.name.role == role]

    def _put(self, function: core.Function, *body: core.Stmt) -> None:
        self.functions[function.name] = replace(function, body=body)

    def clear_frames(self) -> None:
        """A process that cancels itself runs on to the end of its step, and is cleared then."""
        running, ended = (
            core.Const(INT, library_constant(name), Symbol.library(name))
            for name in ("RUNNING", "ENDED")
        )
        for event in list(self.functions.values()):
            if event.name.role not in ("begin", "resume"):
                continue
            for step in (x for x in core.walk(*event.body) if isinstance(x, core.Resume)):
                if not self._has_list_locals(self.functions[step.function]):
                    continue
                has_ended = build.op("==", core.Field(INT, step.process, "state"), ended)
                self._put(event, *event.body, build.when(has_ended, [_cleared(step, step.process)]))
                for cancel in self._named("process_cancel") if event.name.role == "begin" else ():
                    process = cancel.parameters[0]
                    [kind] = self.functions[step.function].known.values()
                    tests: list[core.Expr] = [
                        build.op("==", core.Field(INT, process, "kind"), kind),
                        build.op("!=", core.Field(INT, process, "state"), running),
                    ]
                    clearing = build.when(build.all_of(tests), [_cleared(step, process)])
                    self._put(cancel, clearing, *cancel.body)

    def _has_list_locals(self, process: core.Function) -> bool:
        called = self._program.reachable(*process.body).values()
        return any(
            isinstance(node, core.Local) and self.holds_lists(node.type)
            for function in (process, *called)
            if function.suspends
            for node in core.walk(*function.parameters, *function.body)
        )

    def arguments(self, slot: core.Expr) -> core.Item:
        pool = core.Global(self._program.variables[_ARGUMENTS], _ARGUMENTS)
        return core.Item(pool.type.element, pool, slot)

    def clear_arguments(self) -> None:
        for remove in self._named("calendar_remove"):
            stored = self.arguments(remove.parameters[0])
            has_any = build.op("<", stored.index, build.length(stored.base))
            cleared = build.assign(stored, build.zero(stored.type))
            self._put(remove, build.when(has_any, [cleared]), *remove.body)
        for function in list(self.functions.values()):
            if not (function.name.owner or function.name.in_library):
                self._put(function, *(core.rewrite(x, self._firing) for x in function.body))

    def _firing(self, node: core.Node) -> core.Call | None:
        """In place of an event's call, that of a function that takes its arguments out first."""
        if not isinstance(node, core.Call) or self.functions[node.function].routine is None:
            return None
        fields = [arg for arg in node.args if isinstance(arg, core.Field)]
        if not any(self.holds_lists(field.type) for field in fields):
            return None
        name = Symbol.part(node.function.owner, "take_arguments").variant(node.function)
        stored = self.arguments(_SLOT)
        taken = core.Local(stored.type, "taken")
        args = tuple(replace(field, base=taken) for field in fields)
        body = (
            build.assign(taken, stored),
            build.assign(stored, build.zero(stored.type)),
            core.Do(replace(node, args=args)),
        )
        self.functions[name] = core.Function(name, (_SLOT,), NOTHING, body)
        assert isinstance(fields[0].base, core.Item)
        return core.Call(NOTHING, name, (fields[0].base.index,))


def _cleared(step: core.Resume, process: core.Expr) -> core.Stmt:
    assert isinstance(step.frame, core.Item)
    frame = replace(step.frame, index=core.Field(INT, process, "frame"))
    return core.Assign(frame, build.zero(frame.type))
