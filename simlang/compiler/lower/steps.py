"""The numbered steps that a process is cut into, and the jumps and pauses between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

from simlang.compiler import core, ir
from simlang.compiler.lower import build
from simlang.compiler.lower.frame import Frame
from simlang.compiler.lower.jumps import jump

DISPLACING = {"cancel", "capacity", "interrupt"}


@dataclass(frozen=True)
class Exit:
    """A step to jump to, how many `with` blocks are around it, and its nearest handler."""

    step: int
    level: int
    handler: "Exit | None" = None


@dataclass(frozen=True)
class Context:
    """What surrounds a statement."""

    frame: Frame
    returns: Exit
    result: core.Expr | None = None
    level: int = 0
    breaks: Exit | None = None
    continues: Exit | None = None
    handler: Exit | None = None

    def exit(self, step: int) -> Exit:
        return Exit(step, self.level, self.handler)


class Steps:
    """`code` is the list of statements that is being written."""

    def __init__(self, frame: Frame, process: core.Local) -> None:
        self.linker, self.frame, self.process = frame.linker, frame, process
        self.steps: dict[int, list[core.Stmt]] = {0: []}
        self.code = self.steps[0]
        self._entries = {0}  # The steps at which the process may resume.
        self._numbers = count(1)

    def new_step(self) -> int:
        number = next(self._numbers)
        self.steps[number] = []
        return number

    def temporary(self, value: core.Expr, stem: str = "value") -> core.Expr:
        if isinstance(value, core.Const):
            return value
        local = core.Local(value.type, f"{stem}.{next(self._numbers)}.")
        self.code.append(build.assign(local, value))
        return local

    def go_to(self, step: int) -> None:
        self.code += jump(step)
        self.code = []

    def continue_at(self, step: int) -> None:
        self.go_to(step)
        self.code = self.steps[step]

    def leave(self, context: Context, target: Exit) -> None:
        for level in range(context.level, target.level, -1):
            self.code.append(core.Do(self.call("resource_leave", level)))
        if context.level > target.level:
            self.pause_if_displaced(replace(context, handler=target.handler))
        self.go_to(target.step)

    def fork(self, condition: core.Expr, inside: Callable[[], None], then: int) -> None:
        """If `condition` holds, run `inside` and go to `then`."""
        outer, first = self.code, list[core.Stmt]()
        self.code = first
        inside()
        self.go_to(then)
        self.code = outer
        outer.append(build.when(condition, first))

    def call(self, name: str, *args: build.Operand, blame: ir.Node | None = None) -> core.Expr:
        return self.frame.library(name, self.process, *args, place=blame.place if blame else None)

    def field(self, name: str) -> core.Expr:
        return self.linker.field(self.process, name)

    def suspension(self, context: Context, step: int) -> list[core.Stmt]:
        self._entries |= {step, context.handler.step if context.handler else step}
        body: list[core.Stmt] = [build.assign(self.field("step"), step)]
        if "interrupts" in self.linker.features:
            handler = context.handler or Exit(-1, 0)
            body.append(build.assign(self.field("handler"), handler.step))
            body.append(build.assign(self.field("handler_level"), handler.level))
        return [*body, build.give()]

    def suspend_if(self, context: Context, condition: core.Expr) -> None:
        step = self.new_step()
        self.code.append(build.when(condition, self.suspension(context, step)))
        self.continue_at(step)

    def checkpoint(self, context: Context, node: ir.Frozen) -> None:
        """After code by which the process may have cancelled or displaced itself."""
        actions, features = self.linker.effects.of(node).actions, self.linker.features
        if "cancel" in actions and "process tickets" in features:
            self.code.append(build.when(self.call("process_has_ended"), [build.give()]))
        if actions.keys() & DISPLACING:
            self.pause_if_displaced(context)

    def pause_if_displaced(self, context: Context) -> None:
        if "preemption" in self.linker.features:
            self.suspend_if(context, self.call("process_pauses"))
