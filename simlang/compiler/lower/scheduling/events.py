"""Events, and the tickets and repetition that are built around them.

A plain `schedule` goes straight to the calendar. One that repeats, or that a ticket or
`cancel(EVENT)` must be able to find, goes through a wrapper that keeps the books.
"""

from collections.abc import Sequence

from simlang.compiler import core, ir
from simlang.compiler.ir.model import SCHEDULED
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.features import tracked_events
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.types import FLOAT, INT, NOTHING

_SLOT = core.Local(INT, "slot.")
_FIRST = core.Local(FLOAT, "first.")
_PERIOD = core.Local(FLOAT, "period.")
_DONE = core.Local(INT, "done.")


class Events:
    def __init__(self, linker: Linker) -> None:
        self.linker = linker
        self.kinds = [r.name for r in linker.model.routines if r.kind in SCHEDULED]
        self.sought, _ = tracked_events(linker.model)

    def define(self, event: ir.Routine, first: list[core.Stmt]) -> None:
        frame = self.linker.streams.frame(event.name)
        body = [*first, *frame.block(event.body)]
        self.linker.define(event.name, body, self._parameters(event), routine=self._number(event))

    def by_kind(self, frame: Frame, node: ir.Op) -> core.Expr:
        kind = build.const(self.kinds.index(ir.text_of(node.args[0])))
        if node.name == "event_pending":
            kind = self.linker.watching.read_entity(frame, "event", kind)
        return frame.library(node.name, kind)

    def schedule(self, frame: Frame, node: ir.Schedule, keep_ticket: bool) -> core.Expr:
        event = self.linker.source_of(node.event)
        args = [frame.value(arg) for arg in node.args]
        time: core.Expr = frame.state("now")
        if node.after:
            time = frame.library("time_after", frame.expr(node.after), place=node.after.place)
        elif node.at:
            time = frame.library("time_at", frame.expr(node.at), place=node.at.place)
        tracked = keep_ticket or event.name in self.sought
        if node.every:
            period = frame.library("checked_period", frame.expr(node.every), place=node.every.place)
            done = build.const(0 if node.after or node.at else 1)
            return invoke(self._repeater(event, tracked), *args, time, period, done)
        if tracked:
            return invoke(self._tracker(event), *args, time)
        call = self._call(event, build.const(-1), args)
        return self.linker.calendar.add(
            call.function, call.args, time, event.priority, handle=False
        )

    def _parameters(self, event: ir.Routine) -> list[core.Local]:
        return [Frame(self.linker).local(parameter) for parameter in event.parameters]

    def _number(self, event: ir.Routine) -> int:
        return self.linker.routine(f"{event.kind} `{event.name}`", event.place)

    def _call(self, event: ir.Routine, slot: core.Expr, args: Sequence[core.Expr]) -> core.Call:
        """A process begins by taking over the slot of its ticket, or -1."""
        if event.kind == "event":
            return core.Call(NOTHING, event.name, tuple(args))
        slots = [slot] if "process tickets" in self.linker.features else []
        return core.Call(NOTHING, f"{event.name}.begin", (*slots, *args))

    def _run(self, event: ir.Routine, slot: core.Expr) -> core.Stmt:
        return core.Do(self._call(event, slot, [*map(build.copied, self._parameters(event))]))

    def _new_slot(self, event: ir.Routine) -> core.Expr:
        return Frame(self.linker).library("ticket_open", self.kinds.index(event.name))

    def _tracker(self, event: ir.Routine) -> core.Function:
        """Takes the arguments and the time, and gives a ticket."""
        linker, frame, name = self.linker, Frame(self.linker), f"{event.name}.schedule"
        if name not in linker.functions:
            parameters = self._parameters(event)
            fired: list[core.Stmt] = [self._run(event, _SLOT)]
            if event.kind == "event":
                fired.insert(0, core.Do(frame.library("ticket_close", _SLOT)))
            own = [_SLOT, *parameters]
            wrapper = linker.define(f"{event.name}.fire", fired, own, routine=self._number(event))
            handle = linker.calendar.add(wrapper.name, own, _FIRST, event.priority, handle=True)
            body: list[core.Stmt] = [
                build.assign(_SLOT, self._new_slot(event)),
                build.give(frame.library("ticket_arm", _SLOT, handle)),
            ]
            linker.define(name, body, [*parameters, _FIRST], INT)
        return linker.functions[name]

    def _repeater(self, event: ir.Routine, tracked: bool) -> core.Function:
        """Takes the arguments, the first time, the period and the number of periods to skip."""
        linker, frame = self.linker, Frame(self.linker)
        name = f"{event.name}.{'schedule_' if tracked else ''}every"
        if name not in linker.functions:
            parameters = [*self._parameters(event), _FIRST, _PERIOD, _DONE]
            own, wrapper = [_SLOT, *parameters] if tracked else parameters, f"{name}.fire"
            time = frame.library("repeat_time", _FIRST, _PERIOD, _DONE)
            armed = linker.calendar.add(wrapper, own, time, event.priority, tracked)
            if tracked:
                armed = frame.library("ticket_arm", _SLOT, armed)
            # The next firing is booked first, so that the event can cancel it.
            fired: list[core.Stmt] = [build.increase(_DONE, 1), core.Do(armed)]
            fired.append(
                self._run(
                    event, self._new_slot(event) if event.name in self.sought else build.const(-1)
                )
            )
            linker.define(wrapper, fired, own, routine=self._number(event))
            opening = [build.assign(_SLOT, self._new_slot(event))] if tracked else []
            linker.define(name, [*opening, build.give(armed)], parameters, INT)
        return linker.functions[name]
