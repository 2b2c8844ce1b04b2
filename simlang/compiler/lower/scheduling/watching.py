"""Telling waiters on conditions what they read, and when that changes. See `conditions.sim`."""

from dataclasses import replace

from simlang.compiler import core, ir
from simlang.compiler.check.scopes.library_index import library_constant
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker
from simlang.compiler.types import INT

_LIBRARY_KEYS = {"event": "EVENT_KEYS", "resource": "RESOURCE_KEYS", "process": "PROCESS_KEYS"}
_EVERYTHING = core.Const(INT, 2**62, Symbol.run("any size"))


def _library_key(name: str) -> core.Const:
    return core.Const(INT, library_constant(name), Symbol.library(name))


def key_of(linker: Linker, variable: str) -> core.Const | None:
    """The number of a model's variable, if a condition may read it."""
    if (number := linker.watched.variables.get(variable)) is None:
        return None
    return core.Const(INT, library_constant("MODEL_KEYS") + number, Symbol.part(variable, "key"))


def key_count(linker: Linker) -> core.Const:
    count = library_constant("MODEL_KEYS") + len(linker.watched.variables)
    return core.Const(INT, count, Symbol.run("watched variables"))


# Reading


def whole_reads(frame: Frame, condition: ir.Expr) -> list[core.Stmt]:
    """Subscribe to all that a condition may read, other than one element at a time."""
    called = frame.linker.effects.of(condition).calls
    names: dict[str, None] = {}
    by_element: set[int] = set()
    for node in ir.walk(condition, *map(frame.linker.source_of, called)):
        if isinstance(node, ir.Item) and node.base.type.kind == "shape":
            by_element.add(id(node.base))
        elif isinstance(node, ir.Global) and id(node) not in by_element:
            names[node.name] = None
    keys = [key for name in names if (key := key_of(frame.linker, name))]
    keys += [_library_key("FLOW_KEY")] if frame.located else []
    reads = [frame.library("watch_variable", key) for key in keys]
    return [core.Do(read) for read in (*reads, *_alias_reads(frame, condition))]


def _alias_reads(frame: Frame, condition: ir.Expr) -> list[core.Expr]:
    """A list that a waiting def was given, or that a loop variable stands for."""
    reads = []
    for node in ir.walk(condition):
        alias = frame.aliases.get(node.name) if isinstance(node, ir.Local) else None
        variable, first = _split(alias) if alias else (None, None)
        if variable and (key := key_of(frame.linker, variable.name)):
            if first and variable.type.kind == "shape":
                reads.append(frame.library("watch_element", key, first.index, _EVERYTHING))
            else:
                reads.append(frame.library("watch_variable", key))
    for local in ir.free_locals(condition):
        keys = (key_of(frame.linker, name) for name in renamed_variables(frame.linker, local))
        reads += [frame.library("watch_variable", key) for key in keys if key]
    return reads


def renamed_variables(linker: Linker, place: ir.Expr) -> list[str]:
    """The variables that a list may be, or be part of, under a name that it was assigned to."""
    while isinstance(place, ir.Item | ir.Field) and place.type.is_value:
        place = place.base
    if place.type.is_value or isinstance(ir.root(place), ir.Global):
        return []
    origins = linker.effects.sharing.resolved(place)
    return sorted({each.name for each in origins if each.kind == "global" and each.renamed})


def read_element(frame: Frame, item: core.Item) -> core.Item:
    shape = item.base
    if not frame.watching or not isinstance(shape, core.Global) or shape.type.kind != "shape":
        return item
    if not (key := key_of(frame.linker, shape.name)):
        return item
    size = build.length(shape)
    return replace(item, index=frame.library("watch_element", key, item.index, size))


def read_entity(frame: Frame, kind: str, number: core.Expr) -> core.Expr:
    """A ticket, or the number of an event, a resource or a process."""
    if not frame.watching or kind in ("store", "container"):  # Those are watched as variables.
        return number
    kind = "resource" if kind == "pool" else kind
    if kind == "ticket":
        return frame.library("watch_ticket", number)
    return frame.library("watch_element", _library_key(_LIBRARY_KEYS[kind]), number, _EVERYTHING)


# Writing. No test runs until the step or event is over, so it does not matter when in it
# the waiters are told.


def changing(frame: Frame, node: ir.Expr) -> core.Expr:
    """A place that the code is about to change."""
    place = frame.expr(node)
    is_watched = frame.linker.watched.variables or frame.linker.followed
    if _split(place)[0] is None and is_watched and not frame.in_library:
        for name in renamed_variables(frame.linker, node):
            _note_for_capacities(frame, name)
            _touch_whole(frame, frame.linker.model_variable(name))
    return changing_place(frame, place)


def _note_for_capacities(frame: Frame, name: str) -> None:
    if name in frame.linker.followed:
        frame.touches.append(build.assign(frame.state("capacities_stale"), True))


def changing_place(frame: Frame, place: core.Expr) -> core.Expr:
    variable, first = _split(place)
    _note_for_capacities(frame, variable.name if variable else "")
    if variable is None or not (key := key_of(frame.linker, variable.name)):
        return place
    if first is None or variable.type.kind != "shape":
        _touch_whole(frame, variable)
        return place
    touched = replace(first, index=frame.library("touch_element", key, first.index))
    return core.rewrite(place, lambda node: touched if node is first else None)


def may_change(frame: Frame, items: ir.Expr) -> None:
    """Tell the waiters on every variable that a list may be, or be part of."""
    if (frame.linker.watched.variables or frame.linker.followed) and not frame.in_library:
        origins = frame.linker.effects.sharing.resolved(items)
        for name in sorted({each.name for each in origins if each.kind == "global"}):
            _note_for_capacities(frame, name)
            _touch_whole(frame, frame.linker.model_variable(name))


def _touch_whole(frame: Frame, variable: core.Global | None) -> None:
    if variable and (key := key_of(frame.linker, variable.name)):
        size = build.length(variable) if variable.type.kind == "shape" else 0
        frame.touches.append(core.Do(frame.library("touch_variable", key, size)))


def _split(place: core.Expr) -> tuple[core.Global | None, core.Item | None]:
    """The global that a place is part of, and the first step into it if that is an index."""
    first = None
    while isinstance(place, core.Item | core.Field):
        first = place if isinstance(place, core.Item) else None
        place = place.base
    return (place if isinstance(place, core.Global) else None), first
