"""The calls at which a process may wait: `hold`, `acquire`, `release` and `wait_until`."""

from collections.abc import Callable
from dataclasses import replace

from simlang.compiler import core, ir
from simlang.compiler.lower import build
from simlang.compiler.lower.crossings import is_continuous
from simlang.compiler.lower.steps import Context, Steps
from simlang.compiler.types import BOOL


class Waits:
    """`value` lowers an argument, which may itself wait."""

    def __init__(
        self,
        steps: Steps,
        value: Callable[[Context, ir.Expr], core.Expr],
        resume_at: Callable[[core.Expr], core.Expr],
        new_line: Callable[[], int],
    ) -> None:
        self.linker, self.frame, self._steps = steps.linker, steps.frame, steps
        self._value, self._resume_at, self._new_line = value, resume_at, new_line

    def _resource(self, context: Context, node: ir.Expr) -> core.Expr:
        number = self._value(context, node)
        return (
            number if isinstance(number, core.Global) else self._steps.temporary(number, "resource")
        )

    def _checked(self, context: Context, check: str, node: ir.Expr) -> core.Expr:
        value = self._value(context, node)
        if not isinstance(value, core.Const) or not value.value >= (check == "checked_units"):
            value = self.frame.library(check, value, place=node.place)
        return self._steps.temporary(value)

    def wait(self, context: Context, node: ir.Op) -> core.Expr:
        if node.name == "acquire":
            return self._steps.temporary(self.acquire(context, node, 0), "served")
        if node.name == "wait_until":
            return self._steps.temporary(self._wait_until(context, node), "held")
        if node.name == "release":
            resource = self._resource(context, node.args[0])
            units = self._checked(context, "checked_units", node.args[1])
            self._steps.code.append(
                core.Do(self._steps.call("resource_release", resource, units, blame=node))
            )
            self._steps.pause_if_displaced(context)
        else:
            [delay], step = node.args, self._steps.new_step()
            time = self._steps.call("process_hold", self._value(context, delay), blame=delay)
            self._steps.code.append(core.Assign(self._steps.field("handle"), self._resume_at(time)))
            self._steps.code += self._steps.suspension(context, step)
            self._steps.code = self._steps.steps[step]
        return build.const(False)

    def acquire(self, context: Context, node: ir.Op, level: int) -> core.Expr:
        resource = self._resource(context, node.args[0])
        checks = ("checked_units", "checked_priority", "checked_timeout")
        values = [self._checked(context, *pair) for pair in zip(checks, node.args[1:], strict=True)]
        goes_on = self._steps.call("resource_request", resource, *values, level, blame=node)
        self._steps.suspend_if(context, build.op("not", goes_on))
        return self._steps.field("succeeded")

    def _is_continuous(self, context: Context, condition: ir.Expr) -> bool:
        aliases = (context.frame.aliases.get(local.name) for local in ir.free_locals(condition))
        names = {getattr(node, "name", "") for node in core.walk(*filter(None, aliases))}
        return is_continuous(self.linker, condition) or not names.isdisjoint(self.linker.continuous)

    def _wait_until(self, context: Context, node: ir.Op) -> core.Expr:
        condition, test = node.args[0], self._steps.new_step()
        self.linker.conditions[self.frame.owner, test] = condition.place
        timeout = self._checked(context, "checked_timeout", node.args[1])
        shared = not ir.free_locals(condition) and "preemption" not in self.linker.features
        self._steps.code.append(
            core.Do(self._steps.call("begin_watch", timeout, self._new_line() if shared else -1))
        )
        self._steps.continue_at(test)
        watcher = replace(
            context.frame, watching=True, located=self._is_continuous(context, condition)
        )
        holds = core.Local(BOOL, f"holds.{test}.")
        testing = [
            *self.linker.watching.whole_reads(watcher, condition),
            build.assign(holds, watcher.expr(condition)),
            build.when(
                build.op("not", self._steps.call("end_test", holds)),
                self._steps.suspension(context, test),
            ),
        ]
        self._steps.code.append(build.when(self._steps.call("begin_test"), testing))
        return self._steps.field("succeeded")
