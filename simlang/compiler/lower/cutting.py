"""A process's body as a state machine.

The body, with the functions that wait written out in it, is cut into steps at its waits and at the
jumps around them. One function runs from the process's current step to its next wait.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.lower import build, memory, statements
from simlang.compiler.lower.frame import Frame
from simlang.compiler.lower.jumps import joined, jump
from simlang.compiler.lower.steps import DISPLACING, Context, Exit, Steps
from simlang.compiler.lower.waits import Waits
from simlang.compiler.types import INT, NOTHING

_LEAVES = {"wait", *DISPLACING}  # What may keep a process from going on.


class Cutter(Steps):
    """`resume_at` makes the event that resumes the process, and `new_line` numbers a line."""

    def __init__(
        self,
        frame: Frame,
        process: core.Local,
        resume_at: Callable[[core.Expr], core.Expr],
        new_line: Callable[[], int],
    ) -> None:
        super().__init__(frame, process)
        self._waits = Waits(self, self.value, resume_at, new_line)

    def cut(self, routine: ir.Routine, finished: list[core.Stmt]) -> dict[int, list[core.Stmt]]:
        end = self.new_step()
        self.block(Context(self.frame, Exit(end, 0)), routine.body)
        self.continue_at(end)
        finish = self.frame.library("process_finish", self.process, place=routine.place)
        self.code += [core.Do(finish), *finished, build.give()]
        return joined(self.steps, self._entries)

    # Statements

    def block(self, context: Context, body: Sequence[ir.Stmt]) -> None:
        for statement in body:
            if self._is_plain(statement):
                self.code += context.frame.block([statement])
            else:
                self._statement(context, statement)

    def _is_plain(self, node: ir.Stmt) -> bool:
        if self.linker.effects.of(node).actions.keys() & _LEAVES:
            return False
        return not any(isinstance(n, ir.Try) for n in ir.walk(node)) and not ir.jumps_out(node)

    def _statement(self, context: Context, node: ir.Stmt) -> None:
        match node:
            case ir.If():
                end = self.new_step()
                for branch in node.branches:
                    condition = self.value(context, branch.condition)
                    self.fork(condition, partial(self.block, context, branch.body), end)
                self.block(context, node.otherwise)
                self.continue_at(end)
            case ir.While():
                polls = memory.poll_if_growing(self.linker, node.condition)
                self._loop(context, lambda: self.value(context, node.condition), polls, node.body)
            case ir.For():
                self._for(context, node)
            case ir.With():
                self._with(context, node)
            case ir.Try():
                handler, end = context.exit(self.new_step()), self.new_step()
                self.block(replace(context, handler=handler), node.body)
                self.go_to(end)
                self.code = self.steps[handler.step]
                self.block(context, node.handler)
                self.continue_at(end)
            case ir.Jump():
                if node.value and context.result:
                    value = self.value(context, node.value)
                    self.code.append(build.assign(context.result, value))
                exits = {"break": context.breaks, "continue": context.continues}
                self.leave(context, exits.get(node.kind) or context.returns)
            case ir.Do() if self._is_wait(ir.result_of(node.value)):
                self.value(context, node.value)
            case _:
                rest = self.operands_first(context, node)
                self.code += context.frame.block([rest])
                self.checkpoint(context, rest)

    def _loop(
        self,
        context: Context,
        test: Callable[[], core.Expr],
        first: list[core.Stmt],
        body: Sequence[ir.Stmt],
    ) -> None:
        head, end = context.exit(self.new_step()), context.exit(self.new_step())
        self.continue_at(head.step)
        condition = test()
        if condition != build.const(True):
            self.code.append(build.when(build.op("not", condition), jump(end.step)))
        self.code += [*first, *memory.poll_if_growing(self.linker, *body)]
        self.block(replace(context, breaks=end, continues=head), body)
        self.go_to(head.step)
        self.code = self.steps[end.step]

    def _for(self, context: Context, node: ir.For) -> None:
        frame, variable = context.frame, node.variable
        if isinstance(node.iterable, ir.Op) and node.iterable.name == "range":
            start, stop, step = (self.temporary(self.value(context, a)) for a in node.iterable.args)
            done = core.Local(INT, f"done.{next(self._numbers)}.")
            turns = self.temporary(
                frame.library("range_length", start, stop, step, place=node.place)
            )
            self.code.append(build.assign(done, 0))
            current = build.op("+", start, build.op("*", done, step))
            first: list[core.Stmt] = [build.assign(frame.local(variable), current)]
            first.append(build.increase(done, 1))
            self._loop(context, lambda: build.op("<", done, turns), first, node.body)
            return
        items = self.lasting(context, node.iterable)
        walk = statements.walk_by_index(frame, node.iterable, items)
        self.code += walk.before
        if frame.is_copied(variable):
            first = [build.assign(frame.local(variable), walk.element)]
        else:
            index = core.Local(INT, f"index.{next(self._numbers)}.")
            first = [build.assign(index, walk.position)]
            frame.aliases[variable.name] = build.item(items, index)
        self._loop(context, lambda: walk.test, [*first, *walk.advance], node.body)
        frame.aliases.pop(variable.name, None)

    def _with(self, context: Context, node: ir.With) -> None:
        inside, end = replace(context, level=context.level + 1), self.new_step()
        request = self.unlet(context, node.value)
        assert isinstance(request, ir.Op)
        served = self._waits.acquire(context, request, inside.level)
        if node.otherwise is not None:
            self.fork(
                build.op("not", served), lambda: self.block(context, node.otherwise or ()), end
            )
        self.block(inside, node.body)
        self.leave(inside, context.exit(end))
        self.code = self.steps[end]

    # Expressions

    def _has_wait(self, node: ir.Frozen) -> bool:
        return "wait" in self.linker.effects.of(node).actions

    def _is_wait(self, node: ir.Expr) -> bool:
        if isinstance(node, ir.Call):
            return (
                "wait"
                in self.linker.effects.of_routine(self.linker.source_of(node.function)).actions
            )
        return isinstance(node, ir.Op) and node.name in ("hold", "wait_until", "acquire", "release")

    def unlet(self, context: Context, node: ir.Expr) -> ir.Expr:
        while isinstance(node, ir.Let):
            value = self.value(context, node.value)
            self.code.append(build.assign(context.frame.local(node.local), value))
            node = node.body
        return node

    def value(self, context: Context, node: ir.Expr) -> core.Expr:
        """Code for the waits in `node`, and what is left to evaluate straight after it."""
        if self._has_wait(node):
            node = self.unlet(context, node)
            if isinstance(node, ir.Call) and self._is_wait(node):
                return self._write_out(context, node)
            if isinstance(node, ir.Op) and self._is_wait(node):
                return self._waits.wait(context, node)
            if isinstance(node, ir.Op) and node.name in ("and", "or", "if"):
                return self._choice(context, node)
            node = self.operands_first(context, node)
        value = context.frame.expr(node)
        self.code += context.frame.take_touches()
        if self.linker.effects.of(node).actions.keys() & _LEAVES:
            value = self.temporary(value)
            self.checkpoint(context, node)
        return value

    def operands_first(self, context: Context, node: ir.N, every: bool = False) -> ir.N:
        """`node`, with its operands up to the last that waits evaluated into temporaries."""
        operands = [child for child in ir.children(node) if isinstance(child, ir.Typed)]
        last = max(
            (i for i, child in enumerate(operands) if every or self._has_wait(child)), default=-1
        )
        stand_ins: dict[int, ir.Expr] = {}
        for operand in operands[: last + 1]:
            child: ir.Expr = operand  # type: ignore[assignment]
            if isinstance(child, ir.Const) or (
                isinstance(child, ir.Global) and child.type.is_container
            ):
                continue
            if (
                child.type.kind == "law"
            ):  # It stays in place, and only its parameters are evaluated.
                stand_ins[id(child)] = self.operands_first(context, child, every=True)
                continue
            if isinstance(node, ir.Assign) and child is node.target:
                stand_ins[id(child)] = self.operands_first(context, child)
                continue
            is_part = isinstance(node, ir.Item | ir.Field) and child is node.base
            if is_part or not context.frame.is_copied(child):
                value = self.lasting(context, child)
            elif isinstance(node, ir.Do) and self._has_wait(child):
                stand_ins[id(child)] = self._last_step(context, child)
                continue
            else:
                value = self.temporary(self.value(context, child))
            stand_ins[id(child)] = self._stand_in(context, child, value)
        return ir.with_children(node, lambda child: stand_ins.get(id(child), child))

    def _last_step(self, context: Context, node: ir.Expr) -> ir.Expr:
        """What a statement has left to do once its waits are over."""
        node = self.unlet(context, node)
        if isinstance(node, ir.Op) and node.name in ("and", "or", "if"):
            return self._stand_in(context, node, self._choice(context, node))
        return self.operands_first(context, node)

    def _stand_in(self, context: Context, node: ir.Expr, value: core.Expr) -> ir.Expr:
        name = f"operand'{next(self._numbers)}"
        context.frame.aliases[name] = value
        return ir.Local(place=node.place, type=node.type, name=name)

    def lasting(self, context: Context, node: ir.Expr) -> core.Expr:
        """A list or a statistic, by a path that gives the same one after a wait."""

        def fix(value: core.Expr) -> core.Expr:
            match value:
                case core.Item():
                    base = fix(value.base)
                    index = self.temporary(value.index, "index")
                    if value.at:
                        length = build.length(base)
                        checked = self.frame.library(
                            "checked_index", index, length, place=node.place
                        )
                        self.code.append(core.Do(checked))
                    return replace(value, base=base, index=index)
                case core.Field():
                    return replace(value, base=fix(value.base))
                case core.Op(name="list"):
                    return replace(value, args=tuple(_fixed(arg) for arg in value.args))
                case core.Global() | core.Local():
                    return value
            return self.temporary(value)

        def _fixed(item: core.Expr) -> core.Expr:
            return fix(item) if item.type.item else build.copied(self.temporary(item))

        return fix(self.value(context, node))

    def _choice(self, context: Context, node: ir.Op) -> core.Expr:
        result = core.Local(self.linker.type(node.type), f"choice.{next(self._numbers)}.")
        end = self.new_step()

        def choose(operand: ir.Expr) -> None:
            value = self.value(context, operand)
            self.code.append(build.assign(result, value))

        if node.name == "if":
            self.fork(self.value(context, node.args[0]), lambda: choose(node.args[1]), end)
        else:
            for operand in node.args[:-1]:
                choose(operand)
                self.fork(
                    result if node.name == "or" else build.op("not", result), lambda: None, end
                )
        choose(node.args[-1])
        self.continue_at(end)
        return result

    def _write_out(self, context: Context, node: ir.Call) -> core.Expr:
        routine, number = self.linker.source_of(node.function), next(self._numbers)
        frame = replace(
            context.frame, owner=routine.name, suffix=f".{number}", aliases={}, touches=[]
        )
        for parameter, argument in zip(routine.parameters, node.args, strict=True):
            if parameter.type.is_container:
                frame.aliases[parameter.name] = self.lasting(context, argument)
            else:
                value = self.value(context, argument)
                self.code.append(build.assign(frame.local(parameter), value))
        end = context.exit(self.new_step())
        result = core.Local(self.linker.type(node.type), f"{routine.name}.result.{number}")
        returned = None if node.type == NOTHING else result
        self.block(
            Context(frame, end, returned, context.level, handler=context.handler), routine.body
        )
        self.continue_at(end.step)
        return result
