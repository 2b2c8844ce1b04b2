"""The warnings of a run that got stuck: requests that are too large, and deadlocks."""

from collections.abc import Callable, Iterator, Mapping

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir import capacities
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.ir.classes import owners
from simlang.compiler.ir.operations import requested_units
from simlang.compiler.lower.code.entities import pool_element
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.linking.request_features import possibly_too_small
from simlang.compiler.types import FLOAT, INT, RANGE
from simlang.portable.runtime.outline import NOTICE_DETAIL

_DEADLOCK = (
    "deadlock at time {time}: units of {resources} are both held and awaited by {processes}, "
    "in a circle of waiting",
    "ask for everything at once, as in `with a, b:` or `with a(units=2):`, or always in one "
    "order, or give a timeout",
)


def large_requests(linker: Linker, is_constant: Callable[[ir.Expr], bool]) -> Iterator[core.Expr]:
    """Checks, before the run, of the requests whose units and greatest capacity are known."""
    if "large requests" not in linker.features:
        return
    frame, variables = Frame(linker), {each.name: each for each in linker.model.variables}
    assigned = capacities.assigned(linker.model, linker.effects)
    for node in ir.find(ir.Op, *linker.model.routines):
        for subject, units in requested_units(node):
            for name in sorted(owners(subject, linker.effects) - assigned.keys()):
                most = _greatest_capacity(linker, variables[name], variables)
                if most and is_constant(units):
                    args = frame.expr(units), frame.expr(most)
                    yield frame.library("require_enough_units", *args, place=node.place)


def _greatest_capacity(
    linker: Linker, resource: ir.Variable, variables: Mapping[str, ir.Variable]
) -> ir.Expr | None:
    assert resource.resource is not None
    capacity, clauses = resource.resource.capacity, []
    place = capacity.place
    followed = variables.get(capacity.name) if isinstance(capacity, ir.Global) else None
    if followed and followed.timetable:
        capacity = ir.Local(place=place, type=INT, name="value'")
        clauses.append(ir.Clause(variable=capacity, iterable=followed.timetable.values))
    elif resource.name in linker.following:
        return None
    elif not ir.free_locals(capacity):
        return capacity
    else:
        for dimension in resource.shape:
            bounds = constant(place, 0), dimension.size, constant(place, 1)
            indices = op(place, "range", RANGE, *bounds)
            clauses.append(ir.Clause(variable=dimension.index, iterable=indices))
    return ir.Reduce(place=place, type=INT, reducer="max", clauses=tuple(clauses), element=capacity)


def notice_stuck(linker: Linker) -> list[core.Stmt]:
    body = [*_large_requests(linker), *_large_amounts(linker), *_deadlock(linker)]
    if not body:
        return []
    return [core.Do(invoke(linker.define(Symbol.run("report_stuck"), body)))]


def _large_requests(linker: Linker) -> list[core.Stmt]:
    if "large requests" not in linker.features:
        return []
    frame, body = Frame(linker), list[core.Stmt]()
    doubtful = possibly_too_small(linker.model, linker.effects)
    for variable in (each for each in linker.model.variables if each.name in doubtful):
        flag = linker.notice(
            f"a request asked for more units than `{variable.name}` ever had, and was never met",
            "ask for fewer, or raise the capacity; while a plain request waits, it holds up those "
            "behind it",
        )

        def test(number: core.Expr, flag: core.Global = flag) -> list[core.Stmt]:
            return [build.when(frame.library("is_too_small", number), [build.assign(flag, True)])]

        body += shapes.for_each(linker, variable, test)
        if variable.name in linker.pools:
            body += shapes.over(linker, variable.shape[:-1], test(pool_element(linker, variable)))
    return body


def _large_amounts(linker: Linker) -> list[core.Stmt]:
    frame, body = Frame(linker), list[core.Stmt]()
    for variable in (each for each in linker.model.variables if each.type.is_bounded):
        flag = linker.notice(
            f"a request asked for more than `{variable.name}` can hold, and was never met",
            "ask for less, or raise the capacity",
        )

        def test(number: core.Expr, flag: core.Global = flag) -> list[core.Stmt]:
            is_too_small = frame.library("has_impossible_request", number)
            return [build.when(is_too_small, [build.assign(flag, True)])]

        body += shapes.for_each(linker, variable, test)
    return body


def _deadlock(linker: Linker) -> list[core.Stmt]:
    """Its notice is followed by its details: the time, and whether each party is in the circle."""
    if "deadlocks" not in linker.features:
        return []
    frame, notices = Frame(linker), linker.notices
    body: list[core.Stmt] = [
        build.assign(linker.notice(*_DEADLOCK), frame.library("find_deadlock"))
    ]
    notices[f"{NOTICE_DETAIL}time"] = frame.library("deadlock_time")
    for process in (each for each in linker.model.routines if each.kind == "process"):
        kind = linker.kind_number(process.name, "process")
        has_it = frame.library("deadlock_has_process", kind)
        notices[f"{NOTICE_DETAIL}processes {process.name}"] = has_it
    for variable in (each for each in linker.model.variables if each.resource):
        body += _note_resource(frame, variable)
    return body


def _note_resource(frame: Frame, variable: ir.Variable) -> list[core.Stmt]:
    linker = frame.linker
    found = linker.variable(Symbol.part(variable.name, "in_deadlock"), FLOAT, build.const(0.0))
    linker.notices[f"{NOTICE_DETAIL}resources {variable.name}"] = found
    return shapes.for_each(
        linker,
        variable,
        lambda number: [build.assign(found, frame.library("deadlock_has_resource", found, number))],
    )
