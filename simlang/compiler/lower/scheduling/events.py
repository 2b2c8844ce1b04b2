"""Events, and the tickets and repetition that are built around them.

A plain `schedule` goes straight to the calendar. One that repeats, or that a ticket or
`cancel(EVENT)` must be able to find, goes through a wrapper that keeps track of it.
"""

from collections.abc import Sequence

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.model import SCHEDULED
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.randomness import streams
from simlang.compiler.lower.scheduling import watching
from simlang.compiler.lower.scheduling.calendar import calendar_of
from simlang.compiler.types import FLOAT, INT, NOTHING

_SLOT = core.Local(INT, "slot.")
_TIME = core.Local(FLOAT, "time.")
_FIRST = core.Local(FLOAT, "first.")
_PERIOD = core.Local(FLOAT, "period.")
_DONE = core.Local(INT, "done.")


def define(linker: Linker, event: ir.Routine, first: list[core.Stmt]) -> None:
    frame = streams.frame_of(linker, event.name)
    body = [*first, *frame.block(event.body)]
    name, number = Symbol.declared(event.name), _number(linker, event)
    linker.define(name, body, _parameters(linker, event), routine=number, place=event.place)


def by_kind(frame: Frame, node: ir.Op) -> core.Expr:
    kind: core.Expr = frame.linker.kind_number(ir.text_of(node.args[0]), *SCHEDULED)
    if node.name == "event_pending":
        kind = watching.read_entity(frame, "event", kind)
    return frame.library("event_pending" if node.name == "event_pending" else "cancel_event", kind)


def schedule(frame: Frame, node: ir.Schedule, keep_ticket: bool) -> core.Expr:
    linker = frame.linker
    event = linker.source_of(node.event)
    args = [frame.value(arg) for arg in node.args]
    time: core.Expr = frame.state("now")
    if node.after:
        time = frame.library("time_after", frame.expr(node.after), place=node.after.place)
    elif node.at:
        time = frame.library("time_at", frame.expr(node.at), place=node.at.place)
    tracked = keep_ticket or event.name in linker.sought_events
    if node.every:
        period = frame.library("checked_period", frame.expr(node.every), place=node.every.place)
        done = build.const(0 if node.after or node.at else 1)
        return invoke(_repeater(linker, event, tracked), *args, time, period, done)
    if tracked:
        return invoke(_tracker(linker, event), *args, time)
    call = _call(linker, event, build.const(-1), args)
    return calendar_of(linker).add(call.function, call.args, time, event.priority, handle=False)


def _parameters(linker: Linker, event: ir.Routine) -> list[core.Local]:
    return [Frame(linker).local(parameter) for parameter in event.parameters]


def _number(linker: Linker, event: ir.Routine) -> int:
    return linker.routine(f"{event.kind} `{event.name}`", event.place)


def _call(
    linker: Linker, event: ir.Routine, slot: core.Expr, args: Sequence[core.Expr]
) -> core.Call:
    """A process begins by taking over the slot of its ticket, or -1."""
    if event.kind == "event":
        return core.Call(NOTHING, Symbol.declared(event.name), tuple(args))
    slots = [slot] if "process tickets" in linker.features else []
    return core.Call(NOTHING, Symbol.part(event.name, "begin"), (*slots, *args))


def _run(linker: Linker, event: ir.Routine, slot: core.Expr) -> core.Stmt:
    return core.Do(_call(linker, event, slot, [*map(build.copied, _parameters(linker, event))]))


def _new_slot(linker: Linker, event: ir.Routine) -> core.Expr:
    return Frame(linker).library("ticket_open", linker.kind_number(event.name, *SCHEDULED))


def _noted(frame: Frame, time: core.Expr) -> core.Expr:
    """The time of a ticket's event, which is kept if the model asks when one is due."""
    return frame.library("note_due", _SLOT, time) if "due times" in frame.linker.features else time


def _tracker(linker: Linker, event: ir.Routine) -> core.Function:
    """Takes the arguments and the time, and gives a ticket."""
    frame, name = Frame(linker), Symbol.part(event.name, "schedule")
    if name not in linker.functions:
        parameters = _parameters(linker, event)
        fired: list[core.Stmt] = [_run(linker, event, _SLOT)]
        if event.kind == "event":
            fired.insert(0, core.Do(frame.library("ticket_close", _SLOT)))
        own = [_SLOT, *parameters]
        wrapper = linker.define(
            Symbol.part(event.name, "fire"), fired, own, routine=_number(linker, event)
        )
        handle = calendar_of(linker).add(
            wrapper.name, own, _noted(frame, _TIME), event.priority, handle=True
        )
        body: list[core.Stmt] = [
            build.assign(_SLOT, _new_slot(linker, event)),
            build.give(frame.library("ticket_arm", _SLOT, handle)),
        ]
        linker.define(name, body, [*parameters, _TIME], INT)
    return linker.functions[name]


def _repeater(linker: Linker, event: ir.Routine, tracked: bool) -> core.Function:
    """Takes the arguments, the first time, the period and the number of periods to skip."""
    frame = Frame(linker)
    name = Symbol.part(event.name, "schedule_every" if tracked else "every")
    if name not in linker.functions:
        parameters = [*_parameters(linker, event), _FIRST, _PERIOD, _DONE]
        own, wrapper = (
            [_SLOT, *parameters] if tracked else parameters,
            Symbol.part(event.name, "repeat").variant(name.role),
        )
        time = frame.library("repeat_time", _FIRST, _PERIOD, _DONE)
        time = _noted(frame, time) if tracked else time
        armed = calendar_of(linker).add(wrapper, own, time, event.priority, tracked)
        if tracked:
            armed = frame.library("ticket_arm", _SLOT, armed)
        # The next firing is booked first, so that the event can cancel it.
        fired: list[core.Stmt] = [build.increase(_DONE, 1), core.Do(armed)]
        fired.append(
            _run(
                linker,
                event,
                _new_slot(linker, event) if event.name in linker.sought_events else build.const(-1),
            )
        )
        linker.define(wrapper, fired, own, routine=_number(linker, event))
        opening = [build.assign(_SLOT, _new_slot(linker, event))] if tracked else []
        defaults = {_DONE.name: build.const(0)}
        linker.define(name, [*opening, build.give(armed)], parameters, INT, defaults=defaults)
    return linker.functions[name]
