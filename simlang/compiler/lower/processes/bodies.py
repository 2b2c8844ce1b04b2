"""The body of a process, and of each `def` that waits, as a core function that suspends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.operations import (
    TIMEOUT,
    WAITING_OPERATIONS,
    conditions_of,
)
from simlang.compiler.ir.sharing import assigns
from simlang.compiler.lower.code import lists, statements
from simlang.compiler.lower.continuous.crossings import is_continuous
from simlang.compiler.lower.linking import build, memory
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linked
from simlang.compiler.lower.processes import requests, stores
from simlang.compiler.lower.processes.operands import DISPLACING, Operands, may_be_replaced
from simlang.compiler.lower.scheduling import watching
from simlang.compiler.types import BOOL, INT


@dataclass
class SharedFunctions:
    """The defs that wait, which all processes share, and the number of lines of waiters so far.

    A def has an instance for each set of lists that it is given, because a `wait_until` must know
    which variables it reads and changes. One with a line of waiters has one for each call.
    """

    instances: dict[tuple[str, tuple[core.Expr, ...]], Linked] = field(default_factory=dict)
    lines: int = 0


@dataclass
class _Try:
    """An open `try`. `left` is a flag, if a process may pause on its way out of the block."""

    left: core.Local | None = None


@dataclass
class _Joint:
    """An open `with` of a flexible request."""

    items: int


_Block = core.Expr | _Joint | _Try  # A plain `with` is there as its resource.


class Body(Operands):
    """Lowers the statements of one such function."""

    def __init__(self, frame: Frame, process: core.Local, shared: SharedFunctions) -> None:
        super().__init__(frame, process)
        self._shared = shared
        self._open: list[_Block] = []
        self._outside_loop = 0  # How many of them lie outside the innermost loop.

    def block(
        self, body: Sequence[ir.Stmt], then: Callable[[], None] | None = None
    ) -> list[core.Stmt]:
        """`then` writes what follows the body, unless that ends in a jump."""
        with self.nested() as code:
            for statement in body:
                if self._is_plain(statement):
                    self.code += self.frame.block([statement])
                else:
                    self._statement(statement)
                if code and isinstance(code[-1], core.Jump):
                    break
            else:
                if then:
                    then()
        return code

    def _is_plain(self, node: ir.Stmt) -> bool:
        if self.actions(node) & {"wait", *DISPLACING}:
            return False
        return not any(isinstance(n, ir.Try) for n in ir.walk(node)) and not ir.jumps_out(node)

    def _statement(self, node: ir.Stmt) -> None:
        match node:
            case ir.If():
                self._if(node.branches, node.otherwise)
            case ir.While():
                with self.nested() as before:
                    condition = self.value(node.condition)
                body = [
                    *memory.poll_if_growing(self.linker, node.condition),
                    *self._turn(node.body),
                ]
                if before:
                    ending = build.when(build.op("not", condition), [core.Jump("break")])
                    condition, body = build.const(True), [*before, ending, *body]
                self.code.append(core.While(condition, tuple(body)))
            case ir.For():
                self._for(node)
            case ir.With():
                self._with(node)
            case ir.Try():
                self._try(node)
            case ir.Jump():
                self._jump(node)
            case ir.Do() if self.is_wait(ir.result_of(node.value)):
                last = self._whole_wait(node.value)
                self.code += [core.Do(last)] if isinstance(last, core.Call) else []
            case ir.Assign(target=ir.Local()) if self.is_wait(ir.result_of(node.value)):
                last = self._whole_wait(node.value)
                self.code.append(core.Assign(self.frame.expr(node.target), last))
            case _:
                rest = self.operands_first(node)
                self.code += self.frame.block([rest])
                self.checkpoint(rest)

    def _if(self, branches: Sequence[ir.Branch], otherwise: Sequence[ir.Stmt]) -> None:
        """An `elif` whose condition needs code of its own begins an `if` inside an `else`."""
        chains: list[tuple[list[core.Stmt], list[core.Expr], list[core.Block]]] = []
        for branch in branches:
            with self.nested() as before:
                condition = self.value(branch.condition)
            if before or not chains:
                chains.append((before, [], []))
            chains[-1][1].append(condition)
            chains[-1][2].append(tuple(self.block(branch.body)))
        code = self.block(otherwise)
        for before, conditions, bodies in reversed(chains):
            code = [*before, core.If(tuple(conditions), (*bodies, tuple(code)))]
        self.code += code

    # Loops

    def _turn(self, body: Sequence[ir.Stmt]) -> core.Block:
        outer, self._outside_loop = self._outside_loop, len(self._open)
        code = (*memory.poll_if_growing(self.linker, *body), *self.block(body))
        self._outside_loop = outer
        return code

    def _for(self, node: ir.For) -> None:
        frame, variable, iterable = self.frame, node.variable, node.iterable
        if isinstance(iterable, ir.Op) and iterable.name == "range":
            return self._for_range(node, iterable.args)
        owner, params = ir.root(iterable), {param.name for param in self.linker.model.params}
        if variable.type.is_number and isinstance(owner, ir.Global) and owner.name in params:
            items = self.value(iterable)
            return self.code.append(core.Each(frame.local(variable), items, self._turn(node.body)))
        items = self.path_to(iterable)
        walk = statements.walk_by_index(frame, iterable, items)
        # A row goes by its path, which tells a condition what to watch, if that path will last.
        origins = self.linker.effects.sharing.resolved(iterable) if variable.type.item else ()
        may_move = may_be_replaced(items) and any(origin.kind == "own" for origin in origins)
        if frame.is_copied(variable) or assigns(node, variable) or may_move:
            first = build.assign(frame.local(variable), walk.element)
        else:
            first = build.assign(index := self.local(INT, "index"), walk.position)
            frame.aliases[variable.name] = build.item(items, index)
        turn = (first, *walk.advance, *self._turn(node.body))
        self.code += [*walk.before, core.While(walk.test, turn)]
        frame.aliases.pop(variable.name, None)
        return None

    def _for_range(self, node: ir.For, bounds: Sequence[ir.Expr]) -> None:
        variable = self.frame.local(node.variable)
        start, stop, step = self.in_order(partial(self.checked, bound) for bound in bounds)
        if step in (build.const(1), build.const(-1)):
            return self.code.append(core.For(variable, start, stop, step, self._turn(node.body)))
        start, stop, step = map(self.temporary, (start, stop, step))
        turns = self.frame.library("range_length", start, stop, step, place=node.place)
        done = self.local(INT, "done")
        current = build.assign(variable, build.op("+", start, build.op("*", done, step)))
        return self.code.append(build.count(done, turns, [current, *self._turn(node.body)]))

    # Blocks that must be closed on every way out

    def _with(self, node: ir.With) -> None:
        request = self.without_lets(node.value)
        assert isinstance(request, ir.Op)
        resource: _Block
        if request.name == "joint_request":
            served = requests.submit(self, request)
            resource = _Joint(len(ir.children(request.args[0])))
        else:
            number = self.value(request.args[0])
            resource = (
                number if isinstance(number, core.Global) else self.temporary(number, "resource")
            )
            served = self._operation(request, resource)
        if node.otherwise is None:
            self.code += [core.Do(served), *self._inside(resource, node.body)]
        else:
            served = self.temporary(served, "served")
            inside = self._inside(resource, node.body)
            self.code.append(build.when(served, inside, self.block(node.otherwise)))

    def _try(self, node: ir.Try) -> None:
        if "interrupts" in self.linker.features:
            self.call("enter_try")
        body = self._inside(block := _Try(), node.body)
        if not any(map(self.linker.suspends, core.walk(*body))):
            self.code += body
            return
        handler = self.block(node.handler)
        if block.left:
            self.code.append(build.assign(block.left, False))
            handler.insert(0, build.when(block.left, [core.Jump("raise")]))
        self.code.append(core.Catch(tuple(body), tuple(handler)))

    def _inside(self, block: _Block, body: Sequence[ir.Stmt]) -> list[core.Stmt]:
        self._open.append(block)
        code = self.block(body, partial(self._close, len(self._open) - 1))
        self._open.pop()
        return code

    def _close(self, kept: int) -> None:
        """Leave all the open blocks but the first so many."""
        blocks = self._open[kept:]
        for block in reversed(blocks):
            if isinstance(block, _Joint):
                self.call("release_joint", block.items)
            elif not isinstance(block, _Try):
                self.call("release", block)
            elif "interrupts" in self.linker.features:
                self.call("leave_try")
        tries = [block for block in blocks if isinstance(block, _Try)]
        if len(tries) < len(blocks) and "preemption" in self.linker.features:
            for each in tries:  # An interrupt during the pause is no longer theirs to handle.
                each.left = each.left or self.local(BOOL, "left")
                self.code.append(build.assign(each.left, True))
            self.pause_if_displaced()

    def _jump(self, node: ir.Jump) -> None:
        kept = 0 if node.kind == "return" else self._outside_loop
        value = self.value(node.value) if node.value else None
        if value and self._open:
            value = self.temporary(value)
        self._close(kept)
        self.code.append(core.Jump(node.kind, value and build.copied(value)))

    # Waits

    def _whole_wait(self, node: ir.Expr) -> core.Expr:
        node = self.without_lets(node)
        assert isinstance(node, ir.Op | ir.Call)
        return self.wait(node)

    def wait(self, node: ir.Op | ir.Call) -> core.Expr:
        if isinstance(node, ir.Call):
            return self._waiting_call(node)
        if node.name == "ruled_acquire":
            return requests.submit(self, node)
        if node.name in stores.OPERATIONS:
            return stores.wait(self, node)
        return self._wait_until(node) if conditions_of(node) else self._operation(node)

    def _operation(self, node: ir.Op, resource: core.Expr | None = None) -> core.Expr:
        """The call of the library's function. A `with` has evaluated its `resource` already."""
        operation = WAITING_OPERATIONS[node.name]
        arguments = operation.arguments(node)
        makers = [partial(self.checked, value, each) for each, value in arguments.items()]
        if resource:
            args = [self.process, resource, *self.in_order(makers)]
            return self.frame.library("request", *args, place=node.place)
        makers = [partial(self.checked, node.args[0]), *makers] if operation.entity else makers
        # A duration that has no check of its own is what the function may find fault with.
        blamed = next(
            (x for each, x in arguments.items() if each.is_duration and not each.check), node
        )
        args = [self.process, *self.in_order(makers)]
        return self.frame.described(operation.function, *args, place=blamed.place)

    def _wait_until(self, node: ir.Op) -> core.Expr:
        """The condition stays in the process's own code, where it is tested at each resumption."""
        condition, line = node.args[0], -1
        [timeout] = self.checked(node.args[1], TIMEOUT)
        if not ir.free_locals(condition) and "preemption" not in self.linker.features:
            line, self._shared.lines = self._shared.lines, self._shared.lines + 1
        begin = WAITING_OPERATIONS[node.name].function
        self.code.append(core.Do(self.frame.described(begin, self.process, timeout, line)))
        aliases = (self.frame.aliases.get(local.name) for local in ir.free_locals(condition))
        names = {getattr(part, "name", "") for part in core.walk(*filter(None, aliases))}
        for local in ir.free_locals(condition):
            names.update(watching.renamed_variables(self.linker, local))
        varies = is_continuous(self.linker, condition) or not names.isdisjoint(
            self.linker.continuous
        )
        watcher = replace(self.frame, watching=True, located=varies)
        reads = watching.whole_reads(watcher, condition)
        is_over = self.frame.library("end_test", self.process, watcher.expr(condition))
        test = (*reads, build.when(is_over, [core.Jump("break")]), core.Suspend(condition.place))
        self.code.append(core.While(self.frame.library("begin_test", self.process), test))
        return self.linker.field(self.process, "succeeded")

    def _waiting_call(self, node: ir.Call) -> core.Expr:
        routine = self.linker.source_of(node.function)
        frame, parameters = Frame(self.linker, routine.name), [self.process]
        paths: list[core.Expr] = []
        opening: list[core.Stmt] = []

        def argument(parameter: ir.Local, given: ir.Expr) -> list[core.Expr]:
            if not parameter.type.is_container:
                parameters.append(frame.local(parameter))
                return [self.value(given)]
            given = lists.argument(self.linker, routine, parameter, given)
            # The def finds the list by the same path, and is passed the indices in it.
            path = self.path_to(given)
            indices = dict.fromkeys(
                part for part in core.walk(path) if isinstance(part, core.Local)
            )
            own: dict[core.Node, core.Local] = {
                index: core.Local(index.type, f"{parameter.name}.index.{i}")
                for i, index in enumerate(indices)
            }
            parameters.extend(own.values())
            path = core.rewrite(path, lambda x: own[x] if isinstance(x, core.Local) else None)
            paths.append(path)
            if assigns(routine, parameter):
                opening.append(core.Assign(frame.local(parameter), path))
            else:
                frame.aliases[parameter.name] = path
            return list(indices)

        pairs = zip(routine.parameters, node.args, strict=True)
        args = self.in_order(partial(argument, *pair) for pair in pairs)
        key, shared = (routine.name, tuple(paths)), self._shared
        linked, lines = shared.instances.get(key), shared.lines
        if linked is None:
            body = [*opening, *Body(frame, self.process, shared).block(routine.body)]
            linked = frame.finish(
                Symbol.declared(routine.name), parameters, routine.result, body, place=routine.place
            )
            shared.instances.update({key: linked} if lines == shared.lines else {})
        return self.frame.invoke(linked, [self.process, *args], node.place)
