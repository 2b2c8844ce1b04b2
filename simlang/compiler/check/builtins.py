"""The built-in functions."""

from typing import Any

from simlang.common.diagnostics import warning
from simlang.compiler import ir
from simlang.compiler.check import arguments, data, expressions, processes
from simlang.compiler.check.conversions import (
    arithmetic,
    condition,
    convert,
    number,
    refuse_special,
    unify,
)
from simlang.compiler.check.scope import (
    Body,
    Parameter,
    Problem,
    constant,
    op,
    problem,
    require_valid,
)
from simlang.compiler.ir.model import SCHEDULED
from simlang.compiler.ir.operations import waiting_functions
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.nesting import DEEPEST_LOOPS, too_many_loops
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, RANGE, TEXT, TICKET, a_type, unshaped

_REAL_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "atan")
_TO_INT = {
    "int": "int_to_int",
    "floor": "floor_to_int",
    "ceil": "ceil_to_int",
    "round": "round_to_int",
}
_REDUCERS = ("sum", "min", "max", "any", "all", "argmin", "argmax")


def call(body: Body, name: str, node: tree.Call) -> ir.Expr:
    place = node.place
    if name in ("min", "max") and len(node.arguments) > 1:
        values = arguments.positional(body, node, f"{name}(a, b, ...)", 2, len(node.arguments))
        kind, both = unify([number(v, f"an argument of `{name}`") for v in values], place, name)
        return op(place, name, kind, *both)
    if operation := waiting_functions().get(name):
        return processes.wait(body, operation, [], arguments.evaluate(body, node.arguments), place)
    if name in _REDUCERS:
        return _reduce(body, name, node)
    if name in _REAL_FUNCTIONS:
        [value] = arguments.positional(body, node, f"{name}(x)", 1, 1)
        return op(place, name, FLOAT, convert(value, FLOAT, f"the argument of `{name}`"))
    match name:
        case "abs" | "int" | "float" | "floor" | "ceil" | "round":
            return _numeric(body, name, node)
        case "data":
            return data.call(body, node)
        case "len":
            return _length(body, node)
        case "range":
            values = arguments.positional(body, node, "range(start, stop, step)", 1, 3)
            bounds = [convert(value, INT, "an argument of `range`") for value in values]
            bounds = [constant(place, 0), *bounds] if len(bounds) == 1 else bounds
            return op(place, "range", RANGE, *[*bounds, constant(place, 1)][:3])
        case "print":
            values = arguments.positional(body, node, "print(a, b, ...)", 0, len(node.arguments))
            for value in values:
                _require_printable(value)
            return op(place, "print", NOTHING, *values)
        case "interrupt":
            given, ticket = arguments.evaluate(body, node.arguments), Parameter("ticket", TICKET)
            return arguments.bind(
                body, place, name, [ticket], given, lambda args: op(place, name, NOTHING, *args)
            )
        case "cancel" | "pending":
            return _ticket_function(body, name, node)
        case _:
            arguments.positional(body, node, f"{name}()", 0, 0)
            return op(place, name, NOTHING)


def _numeric(body: Body, name: str, node: tree.Call) -> ir.Expr:
    form, most = ("round(x, digits)", 2) if name == "round" else (f"{name}(x)", 1)
    value, *digits = arguments.positional(body, node, form, 1, most)
    if name == "float" and value.type == TEXT:
        raise problem(node.place, "`float` cannot read text", "write `inf`, or the number itself")
    value = arithmetic(value, f"the argument of `{name}`")
    if name == "abs":
        return op(node.place, name, value.type, value)
    if name == "float":
        return convert(value, FLOAT, name).model_copy(update={"place": node.place})
    if digits:
        count = convert(digits[0], INT, "the number of digits")
        rounding = "round_int_to" if value.type == INT else "round_float_to"
        return op(node.place, rounding, value.type, value, count)
    return value if value.type == INT else op(node.place, _TO_INT[name], INT, value)


def _length(body: Body, node: tree.Call) -> ir.Expr:
    if len(node.arguments) == 1 and (members := enum_members(body, node.arguments[0].value)):
        return constant(node.place, len(members))
    [value] = arguments.positional(body, node, "len(xs)", 1, 1)
    if not value.type.is_container:
        refuse_special(value)
        remedy = "`len` takes a list, a heap or a shape"
        raise problem(value.place, f"{a_type(value.type)} has no length", remedy)
    return op(node.place, "len", INT, value)


def enum_members(body: Body, node: tree.Expr) -> tuple[str, ...]:
    return body.scope.enum_members(node.id) if isinstance(node, tree.Name) else ()


def _require_printable(value: ir.Expr) -> None:
    if value.type != TEXT:
        refuse_special(value)
    kind = unshaped(value.type)
    if kind == TICKET:
        raise problem(value.place, "a ticket cannot be printed", "print `pending(ticket)`")
    if not kind.is_value and not kind.is_container and kind != TEXT:
        raise problem(value.place, f"{a_type(value.type)} cannot be printed", "print one element")


def _ticket_function(body: Body, name: str, node: tree.Call) -> ir.Expr:
    result = NOTHING if name == "cancel" else BOOL
    subject = node.arguments[0].value if len(node.arguments) == 1 else None
    if isinstance(subject, tree.Name) and body.scope.kind_of(subject.id) in SCHEDULED:
        operation = "cancel_event" if name == "cancel" else "event_pending"
        return op(node.place, operation, result, constant(subject.place, subject.id))
    [value] = arguments.positional(body, node, f"{name}(ticket)", 1, 1)
    if value.type != TICKET:
        raise problem(
            value.place,
            f"`{name}` takes a ticket or an event's name, but this is {a_type(value.type)}",
            "declare `state timer: ticket`, and set it with `timer = schedule ...`",
        )
    return op(node.place, "cancel_ticket" if name == "cancel" else "ticket_pending", result, value)


def iterable(body: Body, node: tree.Expr) -> ir.Expr:
    """What follows `for ... in`."""
    if members := enum_members(body, node):
        bounds = (constant(node.place, bound) for bound in (0, len(members), 1))
        return op(node.place, "range", RANGE, *bounds)
    value = expressions.expr(body, node)
    if value.type != RANGE and not value.type.is_container:
        refuse_special(value)
        remedy = "write `range(n)`" if value.type.is_number else "give a range, a list or a shape"
        raise problem(node.place, f"cannot loop over {a_type(value.type)}", remedy)
    if value.type.item == NOTHING:
        raise problem(node.place, "this list is always empty", "give it some elements")
    return value


def _reduce(body: Body, name: Any, node: tree.Call) -> ir.Expr:
    if len(node.arguments) != 1 or node.arguments[0].name:
        arguments.positional(body, node, f"{name}(xs)", 1, 1)
    source = node.arguments[0].value
    if isinstance(source, tree.Generator):
        clauses, element = _generator(body, source)
        if name.startswith("arg") and not _counts_from_zero(clauses):
            cause = (
                f"`{name}` gives a position among these values, not `{clauses[0].variable.name}`"
            )
            remedy = (
                "to get the loop variable, loop over all of `range(n)` and rule cases out with "
                f"`x if CONDITION else {'inf' if name == 'argmin' else '-inf'}`"
            )
            body.problems.append(warning(node.place, cause.replace("'", ""), remedy))
    else:
        clauses, element = _elements(body, iterable(body, source), flatten=name[:3] != "arg")
    what = f"each element in `{name}`"
    if name in ("any", "all"):
        element = condition(element)
    else:
        element = arithmetic(element, what) if name == "sum" else number(element, what)
    kind = INT if name.startswith("arg") else element.type
    return ir.Reduce(place=node.place, type=kind, reducer=name, clauses=clauses, element=element)


def _counts_from_zero(clauses: tuple[ir.Clause, ...]) -> bool:
    first = clauses[0]
    if len(clauses) > 1 or first.conditions:
        return False
    if not isinstance(first.iterable, ir.Op) or first.iterable.name != "range":
        return True
    start, _, step = first.iterable.args
    return (getattr(start, "value", None), getattr(step, "value", None)) == (0, 1)


def _elements(body: Body, source: ir.Expr, flatten: bool) -> tuple[tuple[ir.Clause, ...], ir.Expr]:
    clauses = []
    while True:
        variable = body.temporary(source).model_copy(update={"type": source.type.element})
        clauses.append(ir.Clause(variable=variable, iterable=source))
        source = variable
        if not flatten or source.type.kind != "shape":
            return tuple(clauses), expressions.readable(source)


def _generator(body: Body, node: tree.Generator) -> tuple[tuple[ir.Clause, ...], ir.Expr]:
    if len(node.clauses) > DEEPEST_LOOPS:
        raise Problem(too_many_loops(node.clauses[DEEPEST_LOOPS].variable.place))
    slots, assigned = dict(body.slots), body.assigned
    try:
        clauses = []
        for clause in node.clauses:
            source = iterable(body, clause.iterable)
            variable = body.declare(clause.variable, source.type.element, "loop")
            tests = tuple(expressions.test(body, test) for test in clause.conditions)
            clauses.append(ir.Clause(variable=variable, iterable=source, conditions=tests))
        element = expressions.expr(body, node.element)
    finally:
        body.slots, body.assigned = slots, assigned
    require_valid(element, *(test for clause in clauses for test in clause.conditions))
    return tuple(clauses), element
