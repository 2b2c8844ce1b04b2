"""What a loop runs over, and the functions such as `sum` that hold a loop."""

from typing import Any

from simlang.common.diagnostics import warning
from simlang.compiler import ir
from simlang.compiler.check.code import arguments
from simlang.compiler.check.code.conversions import (
    arithmetic,
    condition,
    number,
    readable,
    refuse_special,
    test,
)
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.nesting import DEEPEST_LOOPS, too_many_loops
from simlang.compiler.types import INT, NOTHING, RANGE, a_type

_POSITIONS = ("argmin", "argmax")
REDUCERS = ("sum", "min", "max", "any", "all", *_POSITIONS)


def iterable(body: Body, node: tree.Expr) -> ir.Expr:
    """What follows `for ... in`."""
    if members := body.scope.enum_members(node):
        bounds = (constant(node.place, bound) for bound in (0, len(members), 1))
        return op(node.place, "range", RANGE, *bounds)
    value = body.expr(node)
    if value.type != RANGE and not value.type.is_container:
        refuse_special(value)
        remedy = "write `range(n)`" if value.type.is_number else "give a range, a list or a shape"
        raise problem(node.place, f"cannot loop over {a_type(value.type)}", remedy)
    if value.type.item == NOTHING:
        raise problem(node.place, "this list is always empty", "give it some elements")
    return value


def reduce(body: Body, name: Any, node: tree.Call) -> ir.Expr:
    if len(node.arguments) != 1 or node.arguments[0].name:
        arguments.positional(body, node, name, "xs", 1, 1)
    source = node.arguments[0].value
    if isinstance(source, tree.Generator):
        clauses, element = _generator(body, source)
        if name in _POSITIONS and not _counts_from_zero(clauses):
            variable = clauses[0].variable.written
            cause = f"`{name}` gives a position among these values, not `{variable}`"
            remedy = (
                "to get the loop variable, loop over all of `range(n)` and rule cases out with "
                f"`x if CONDITION else {'inf' if name == 'argmin' else '-inf'}`"
            )
            body.problems.append(warning(node.place, cause, remedy))
    else:
        clauses, element = _elements(body, iterable(body, source), flatten=name not in _POSITIONS)
    what = f"each element in `{name}`"
    if name in ("any", "all"):
        element = condition(element)
    else:
        element = arithmetic(element, what) if name == "sum" else number(element, what)
    kind = INT if name in _POSITIONS else element.type
    return ir.Reduce(place=node.place, type=kind, reducer=name, clauses=clauses, element=element)


def _counts_from_zero(clauses: tuple[ir.Clause, ...]) -> bool:
    first = clauses[0]
    if len(clauses) > 1 or first.conditions:
        return False
    if not ir.is_op(first.iterable, "range"):
        return True
    start, _, step = first.iterable.args
    return (getattr(start, "value", None), getattr(step, "value", None)) == (0, 1)


def _elements(body: Body, source: ir.Expr, flatten: bool) -> tuple[tuple[ir.Clause, ...], ir.Expr]:
    clauses = []
    while True:
        variable = body.temporary(source, source.type.element)
        clauses.append(ir.Clause(variable=variable, iterable=source))
        source = variable
        if not flatten or source.type.kind != "shape":
            return tuple(clauses), readable(source)


def _generator(body: Body, node: tree.Generator) -> tuple[tuple[ir.Clause, ...], ir.Expr]:
    if len(node.clauses) > DEEPEST_LOOPS:
        raise Problem(too_many_loops(node.clauses[DEEPEST_LOOPS].variable.place))
    slots, assigned = dict(body.slots), body.assigned
    try:
        clauses = []
        for clause in node.clauses:
            source = iterable(body, clause.iterable)
            variable = body.declare(clause.variable, source.type.element, "loop")
            tests = tuple(test(body, each) for each in clause.conditions)
            clauses.append(ir.Clause(variable=variable, iterable=source, conditions=tests))
        element = body.expr(node.element)
    finally:
        body.slots, body.assigned = slots, assigned
    require_valid(element, *(each for clause in clauses for each in clause.conditions))
    return tuple(clauses), element
