"""Processes as events: their frames, and the events that start, resume and time them out."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import count

from simlang.compiler import core, ir
from simlang.compiler.lower import build
from simlang.compiler.lower.cutting import Cutter
from simlang.compiler.lower.frame import Frame
from simlang.compiler.lower.jumps import STEP
from simlang.compiler.lower.linker import Linker, invoke
from simlang.compiler.types import FLOAT, INT, NOTHING, list_of, record

_LAST = 10**10  # The priority of a timeout, which is above any that a model can declare.
_ID, _KIND, _TIME = core.Local(INT, "id."), core.Local(INT, "kind."), core.Local(FLOAT, "time.")
_SLOT = core.Local(INT, "slot.")


class Processes:
    def __init__(self, linker: Linker) -> None:
        self.linker, self.frame = linker, Frame(linker)
        self.routines = [routine for routine in linker.model.routines if routine.kind == "process"]
        self._lines = count()
        self._steps: dict[int, list[core.Stmt]] = {}  # For each kind, a bare call of its function.

    def define(self, finished: dict[str, list[core.Stmt]]) -> None:
        """`finished` holds what to do at each normal end of a process."""
        if not self.routines and "resources" not in self.linker.features:
            return
        for routine in self.routines:
            self._define(routine, finished.get(routine.name, []))
        self._define_hook("resume_at", self._resume_at)
        if "timeouts" in self.linker.features:
            self._define_hook("time_out_at", self._time_out_at)
        if "conditions" in self.linker.features:
            polls: dict[int, list[core.Stmt]] = {
                kind: [core.Do(self._poll(r.priority))] for kind, r in enumerate(self.routines)
            }
            self.linker.define("run.poll", build.switch(_KIND, polls), [_KIND])
            self.linker.define("run.test_again", build.switch(_KIND, self._steps), [_KIND, _ID])

    def set_up(self) -> list[core.Stmt]:
        free_lists = (self.linker.variable(f"{r.name}.free", list_of(INT)) for r in self.routines)
        return [
            core.Do(self.frame.library("add_process_kind", routine.priority, free))
            for routine, free in zip(self.routines, free_lists, strict=True)
        ]

    def notice_waiting(self) -> list[core.Stmt]:
        """For a run that ends because its calendar is empty."""
        body: list[core.Stmt] = []
        for kind, routine in enumerate(self.routines):
            flag = self.linker.notice(
                f"the calendar ran empty while `{routine.name}` was still waiting",
                "nothing was left to wake it: look for a deadlock, or add a `stop` rule",
            )
            body.append(
                build.assign(flag, build.op(">", self.frame.library("process_unfinished", kind), 0))
            )
        return body

    def _process(self, number: core.Expr = _ID) -> core.Expr:
        return build.item(self.frame.state("processes"), number)

    def _number(self, routine: ir.Routine) -> int:
        return self.linker.routine(f"process `{routine.name}`", routine.place)

    def _define(self, routine: ir.Routine, finished: list[core.Stmt]) -> None:
        linker, name = self.linker, routine.name
        frame = linker.streams.frame(name)
        process = core.Local(self._process().type, "process.", reference=True)
        resume_at = partial(self._resume_at, routine, linker.field(process, "id"))
        steps = Cutter(frame, process, resume_at, self._lines.__next__).cut(routine, finished)
        parameters = [frame.local(parameter) for parameter in routine.parameters]
        kept = _kept_locals(steps, parameters)
        variables = core.Local(record(f"{name}.Frame"), "frame.", reference=True)
        linker.records[variables.type.name] = {local.name: local.type for local in kept} or {
            "_": INT
        }

        body = build.switch(STEP, steps)
        machine: list[core.Stmt] = [
            build.assign(STEP, linker.field(process, "step")),
            core.While(build.const(True), tuple(body)),
        ]
        stored = {local: linker.field(variables, local.name) for local in kept}
        run = linker.define(name, [_substitute(s, stored) for s in machine], [process, variables])

        pool = linker.variable(f"{name}.frames", list_of(variables.type))
        own = build.item(pool, linker.field(self._process(), "frame"))
        stepped: list[core.Stmt] = [core.Do(invoke(run, self._process(), own))]
        self._steps[self.routines.index(routine)] = stepped[:]
        if "interrupts" in linker.features:
            stepped.append(core.Do(self.frame.library("process_yields", self._process())))
        resumed = [core.Do(self.frame.library("process_resumes", self._process())), *stepped]
        linker.define(f"{name}.resume", resumed, [_ID], routine=self._number(routine))

        full = build.op("==", linker.field(self._process(), "frame"), build.length(pool))
        begun: list[core.Stmt] = [
            build.assign(_ID, self.frame.library("process_begin", self.routines.index(routine))),
            build.when(full, [build.do("append", pool, build.zero(variables.type))]),
            *(build.assign(linker.field(own, p.name), p) for p in parameters),
        ]
        slot = [_SLOT] if "process tickets" in linker.features else []
        begun += [
            core.Do(self.frame.library("process_take_ticket", self._process(), s)) for s in slot
        ]
        linker.define(
            f"{name}.begin", [*begun, *stepped], [*slot, *parameters], routine=self._number(routine)
        )

    def _define_hook(
        self, name: str, schedule: Callable[[ir.Routine, core.Expr, core.Expr], core.Expr]
    ) -> None:
        """A function by which the library schedules an event for a process of any kind."""
        cases: dict[int, list[core.Stmt]] = {
            kind: [build.give(schedule(routine, _ID, _TIME))]
            for kind, routine in enumerate(self.routines)
        }
        body = build.switch(_KIND, cases) or [build.give(-1)]
        self.linker.define(f"run.{name}", body, [_KIND, _ID, _TIME], INT)

    def _resume_at(self, routine: ir.Routine, number: core.Expr, time: core.Expr) -> core.Expr:
        disturbed = bool(self.linker.features & {"preemption", "process tickets"})
        event = f"{routine.name}.resume"
        return self.linker.calendar.add(
            event, [number], time, routine.priority, disturbed, natural=True
        )

    def _time_out_at(self, routine: ir.Routine, number: core.Expr, time: core.Expr) -> core.Expr:
        body = [core.Do(self.frame.library("process_times_out", self._process()))]
        event = self.linker.define(
            f"{routine.name}.time_out", body, [_ID], routine=self._number(routine)
        )
        return self.linker.calendar.add(event.name, [number], time, _LAST, handle=True)

    def _poll(self, priority: int) -> core.Expr:
        """Schedule the tests of the marked waiters that have this priority.

        Each test is an event, and each after the first goes ahead of the other events of its
        priority, so the waiters that one change releases run in a row.
        """
        linker, frame, calendar = self.linker, self.frame, self.linker.calendar
        first, following = f"run.first_poll({priority})", f"run.next_poll({priority})"
        if first not in linker.functions:
            number = self._number(next(r for r in self.routines if r.priority == priority))
            cases: dict[int, list[core.Stmt]] = {
                kind: [
                    build.do("enter", self._number(routine)),
                    core.Do(core.Call(NOTHING, f"{routine.name}.resume", (_ID,))),
                ]
                for kind, routine in enumerate(self.routines)
            }
            body = [
                build.assign(_ID, frame.library("next_to_test", priority)),
                build.when(build.op("<", _ID, 0), [build.give()]),
                build.when(
                    frame.library("was_already_waiting", self._process()), calendar.unchain()
                ),
                core.Do(
                    calendar.add(following, [], frame.state("now"), priority - 0.5, handle=False)
                ),
                *build.switch(linker.field(self._process(), "kind"), cases),
            ]
            poll = linker.define(following, body, routine=number)
            linker.define(
                first,
                [core.Do(frame.library("begin_polls")), core.Do(invoke(poll))],
                routine=number,
            )
        return calendar.add(first, [], frame.state("now"), priority, handle=False)


def _kept_locals(
    steps: dict[int, list[core.Stmt]], parameters: list[core.Local]
) -> list[core.Local]:
    """The locals that must outlast a wait. One that a single step uses is assigned in that step."""
    uses: Counter[core.Local] = Counter(parameters * 2)
    for body in steps.values():
        uses.update(_free_locals(tuple(body)).keys())
    return [local for local, n in uses.items() if n > 1 and not local.reference and local != STEP]


def _bound(node: core.Node) -> core.Local | None:
    if isinstance(node, core.For | core.Each):
        return node.variable
    return node.local if isinstance(node, core.Let) else None


def _free_locals(block: core.Block) -> dict[core.Local, None]:
    found: dict[core.Local, None] = {}

    def visit(node: core.Node, bound: frozenset[core.Local | None]) -> None:
        if isinstance(node, core.Local) and node not in bound:
            found[node] = None
        for child in core.children(node):
            visit(child, bound | {_bound(node)})

    for statement in block:
        visit(statement, frozenset())
    return found


def _substitute(statement: core.Stmt, stored: dict[core.Local, core.Field]) -> core.Stmt:
    def change(node: core.Node) -> core.Node | None:
        if isinstance(node, core.Local):
            return stored.get(node)
        if (variable := _bound(node)) in stored:
            others = {local: field for local, field in stored.items() if local != variable}
            return _substitute(node, others)  # type: ignore[arg-type]
        return None

    return core.rewrite(statement, change)
