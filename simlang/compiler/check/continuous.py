"""Checking continuous variables, their derivatives, and `when` blocks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from simlang.common.diagnostics import Diagnostic, error
from simlang.compiler import ir
from simlang.compiler.check import arguments, expressions, statements
from simlang.compiler.check.conversions import convert
from simlang.compiler.check.rules import Findings, refusal, watched_expression
from simlang.compiler.check.scope import Body, Parameter, Problem, a_kind, invalid, problem
from simlang.compiler.ir.code import source_of
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.operations import conditions_of
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT, NOTHING

if TYPE_CHECKING:
    from simlang.compiler.check.declarations import ModelScope

_DEFAULTS = {"low": -math.inf, "high": math.inf, "tolerance": 1e-8, "max_step": math.inf}
_FORM = "continuous NAME(low=-inf, high=inf, tolerance=1e-8, max_step=inf) = VALUE"


def bounds(body: Body, node: tree.Variable) -> ir.Bounds:
    place = node.name.place
    parameters = [
        Parameter(name, FLOAT, invalid(place), name not in ("low", "high")) for name in _DEFAULTS
    ]
    given = arguments.evaluate(body, node.options)
    positions = arguments.match(place, "continuous", parameters, given, _FORM)
    values = {name: expressions.expr(body, tree.Literal(place, x)) for name, x in _DEFAULTS.items()}
    for position, (_, value) in zip(positions, given, strict=True):
        name = parameters[position].name
        values[name] = convert(value, FLOAT, f"`{name}`")
    return ir.Bounds(**values)


def check_derivative(scope: ModelScope, node: tree.Derivative) -> ir.Derivative:
    name, kind = node.name, scope.kind_of(node.name.id)
    declared = scope.declared.get(name.id)
    if kind == "unreadable":
        raise Problem
    if kind != "continuous" or not isinstance(declared, tree.Variable):
        general = f"declare it as `continuous {name.id} = 0.0`"
        remedy = scope.suggest(name.id, scope.names_of("continuous"), general)
        cause = f"`{name.id}` is {a_kind(kind)}" if kind else f"`{name.id}` is not declared"
        raise problem(name.place, f"{cause}, so it cannot have a derivative", remedy)
    # `x[i]` and `x[i in n]` both name the index; with no brackets, the declaration's names apply.
    indices = [d.index or d.size for d in node.shape] or [
        d.index or tree.Name(name.place, f"i'{k}") for k, d in enumerate(declared.shape)
    ]
    names = [index for index in indices if isinstance(index, tree.Name)]
    resized = any(
        ours.index and source_of(ours.size.place) != source_of(theirs.size.place)
        for ours, theirs in zip(node.shape, declared.shape, strict=False)
    )
    if resized or len(names) != len(declared.shape) or len(names) != len(indices):
        form = f"[{', '.join('ijklmn'[: len(declared.shape)])}]" if declared.shape else ""
        cause = f"one derivative covers all of `{name.id}`, with a name for each index"
        raise problem(name.place, cause, f"write `derivative {name.id}{form} = ...`")
    body = Body(scope, "derivative")
    locals_ = tuple(body.declare(index, INT, "index") for index in names)
    value = expressions.typed(body, node.value, FLOAT, "a derivative")
    scope.note(name.id, body.problems)
    return ir.Derivative(place=name.place, name=name.id, indices=locals_, value=value)


def check_when(scope: ModelScope, node: tree.When, seen: Counter[str]) -> ir.Routine:
    """Its name, which keys its stream, is its condition as written."""
    header = Body(scope, "when")
    condition = expressions.test(header, node.condition)
    body = Body(scope, "when", "`when`")
    checked = statements.routine_body(body, node.body)
    text = " ".join(node.text.split())
    name = text + "'" * seen[text]
    seen[text] += 1
    scope.note(name, header.problems + body.problems)
    return ir.Routine(
        place=node.place,
        name=name,
        kind="when",
        parameters=(),
        result=NOTHING,
        body=checked,
        condition=condition,
    )


def continuous_rules(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    continuous = {variable.name for variable in model.variables if variable.bounds}
    for routine in model.routines:
        if routine.condition:
            yield from watched_expression(analysis, routine.name, "`when`", routine.condition)
    for derivative in model.derivatives:
        yield from watched_expression(analysis, derivative.name, "a derivative", derivative.value)
    watched: list[tuple[str, ir.Expr]] = [(d.name, d.value) for d in model.derivatives]
    watched += [(r.name, r.condition) for r in model.routines if r.condition]
    watched += [("", stop.value) for stop in model.stops]
    for variable in model.variables:
        if variable.kind == "timeavg" and variable.value:
            watched.append((variable.name, variable.value))
            reads = analysis.of(variable.value).reads
            if variable.type.quantiles and reads.keys() & continuous:
                cause = "a timeavg of a continuous value cannot have quantiles"
                remedy = "use `bins`, or record it in a tally from an event that repeats"
                yield variable.name, error(variable.place, cause, remedy)
    for node in ir.walk(*model.routines):
        for condition in conditions_of(node):
            watched.append(("", condition))
            if model.time_step and analysis.of(condition).reads.keys() & continuous:
                cause = (
                    "with `time_step`, a process would see this only at the multiples of the step"
                )
                remedy = "set a state variable in a `when` block, and wait for that"
                yield "", error(condition.place, cause, remedy)
    routines = {routine.name: routine for routine in model.routines}
    for name, value in watched if continuous else ():
        yield from ((name, found) for found in _unlocatable(routines, analysis, value, continuous))


def _unlocatable(
    routines: dict[str, ir.Routine], analysis: EffectAnalysis, value: ir.Expr, continuous: set[str]
) -> Iterator[Diagnostic]:
    """The two operations whose jumps are not located in time."""
    effects = analysis.of(value)
    called = [routines[name] for name in effects.calls if name in routines]
    for node in ir.walk(value, *called) if effects.reads.keys() & continuous else ():
        jumps = isinstance(node, ir.Op) and node.name in ("contains", "round_float_to")
        if jumps and isinstance(node, ir.Op) and analysis.of(node).reads.keys() & continuous:
            cause = "the moment at which this changes cannot be located"
            yield refusal(
                value, node.place, cause, "use comparisons, `floor` or `round(x)` instead"
            )
