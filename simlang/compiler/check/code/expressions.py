"""Typing expressions."""

from typing import Any, assert_never

from simlang.common.diagnostics import warning
from simlang.compiler import ir
from simlang.compiler.check.code import calls, members
from simlang.compiler.check.code.conversions import (
    arithmetic,
    number,
    plain_value,
    readable,
    refuse_special,
    test,
    typed,
    unify,
)
from simlang.compiler.check.scopes import names
from simlang.compiler.check.scopes.problems import comma_problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, invalid, let, numbers, op
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.node_builder import LONGEST_RUN
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, TICKET, Type, a_type, list_of, widest
from simlang.portable.runtime.places import Place

_LONG_LIST = 8  # A list with more numbers than this is kept without a node for each.


class Checker(Body):
    """A body that checks the expressions in it."""

    def expr(self, node: tree.Expr) -> ir.Expr:
        with self.recovering():
            return readable(_expr(self, node))
        return invalid(node.place)


def _expr(body: Body, node: tree.Expr) -> ir.Expr:
    match node:
        case tree.Literal(value=int(value)) if value >= 2**63:
            remedy = "write it as a float, with a decimal point or an exponent"
            raise problem(node.place, "this number is too large for an int (64 bits)", remedy)
        case tree.Literal():
            return constant(node.place, node.value)
        case tree.Name():
            return names.read(body, node)
        case tree.Operation():
            return _operation(body, node)
        case tree.Chain():
            return _long_chain(body, node)
        case tree.Comparison():
            return _comparisons(
                body, node.place, node.operators, [body.expr(o) for o in node.operands]
            )
        case tree.Call():
            return calls.call(body, node)
        case tree.Subscript():
            return _subscript(body, node)
        case tree.Attribute():
            return members.field(body, node)
        case tree.ListDisplay():
            return _list(body, node)
        case tree.Schedule():
            return calls.schedule(body, node)
        case tree.Generator():
            remedy = "a generator goes into `sum`, `min`, `max`, `any`, `all`, `argmin` or `argmax`"
            raise problem(node.place, "a generator expression cannot be used here", remedy)
        case _:
            assert_never(node)


def _operation(body: Body, node: tree.Operation) -> ir.Expr:
    place, operator = node.place, node.operator
    if operator in ("and", "or", "not"):
        tests = [test(body, operand) for operand in node.operands]
        require_valid(*tests)
        for side in node.operands if operator != "not" else ():
            if isinstance(side, tree.Literal) and not isinstance(side.value, bool):
                cause = f"`{operator}` gives a bool, so this counts as {bool(side.value)}"
                remedy = "write out each comparison, or choose a value with `a if CONDITION else b`"
                body.problems.append(warning(side.place, cause, remedy))
        return op(place, operator, BOOL, *tests)
    if operator == "if":
        chosen = test(body, node.operands[0])
        kind, arms = unify([body.expr(o) for o in node.operands[1:]], place, "the two choices")
        require_valid(chosen)
        return op(place, "if", kind, chosen, *(plain_value(arm, "chosen by `if`") for arm in arms))
    if len(node.operands) == 2:
        return binary(place, operator, *(body.expr(operand) for operand in node.operands))
    literal = node.operands[0]
    if operator == "-" and isinstance(literal, tree.Literal) and type(literal.value) is int:
        return constant(place, -literal.value)
    operand = arithmetic(body.expr(literal), f"the operand of `{operator}`")
    if operator == "+":
        return operand
    if isinstance(operand, ir.Const) and isinstance(operand.value, float):
        return constant(place, -operand.value)
    return op(place, "negate", operand.type, operand)


def binary(place: Place, operator: str, *operands: ir.Expr) -> ir.Expr:
    require_valid(*operands)
    if any(operand.type.kind == "list" for operand in operands):
        remedy = "add to a list with `append`; for n equal elements, declare `state xs[n] = 0`"
        raise problem(place, f"`{operator}` does not work on lists", remedy)
    left, right = (arithmetic(operand, f"an operand of `{operator}`") for operand in operands)
    kind, both = unify([left, right], place, "the operands")
    return op(place, operator, FLOAT if operator == "/" else kind, *both)


def _long_chain(body: Body, node: tree.Chain) -> ir.Expr:
    """A long sum or product, from left to right. Temporaries for its halves keep it shallow."""

    def onto(value: ir.Expr, part: list[tuple[tree.Step, ir.Expr]]) -> ir.Expr:
        if len(part) > LONGEST_RUN:
            half = onto(value, part[: len(part) // 2])
            held = body.temporary(half)
            return let([(held, half)], onto(held, part[len(part) // 2 :]))
        for step, operand in part:
            value = binary(step.place, step.operator, value, operand)
        return value

    first = body.expr(node.first)
    steps = [(step, body.expr(step.operand)) for step in node.steps]
    return onto(onto(first, steps[:-1]), steps[-1:])  # Rules look at the outermost operation.


def _comparisons(
    body: Body, place: Place, operators: list[str], operands: list[ir.Expr]
) -> ir.Expr:
    """`a < b < c` is `a < b and b < c`, with `b` evaluated once."""
    require_valid(*operands)
    left, right, *rest = operands
    if not rest:
        return _compare(body, place, operators[0], left, right)
    if not isinstance(right, ir.Const | ir.Local) and right.type.is_value:
        held = [(body.temporary(left), left)] if not isinstance(left, ir.Const | ir.Local) else []
        held.append((body.temporary(right), right))
        first = held[0][0] if len(held) == 2 else left
        return let(held, _comparisons(body, place, operators, [first, held[-1][0], *rest]))
    first = _compare(body, place, operators[0], left, right)
    return op(place, "and", BOOL, first, _comparisons(body, place, operators[1:], [right, *rest]))


def _compare(body: Body, place: Place, operator: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    refuse_special(left)
    refuse_special(right)
    if operator in ("in", "not in"):
        if not right.type.is_container:
            cause = f"`in` needs a list, a heap or a shape, but this is {a_type(right.type)}"
            raise problem(right.place, cause, "to compare two values, write `==`")
        found = op(place, "contains", BOOL, _comparable(left, right.type.element), right)
        return found if operator == "in" else op(place, "not", BOOL, found)
    if operator in ("==", "!=") and not (left.type.is_number and right.type.is_number):
        if left.type.is_container or right.type.is_container:
            remedy = "compare the elements one by one; for an empty list write `len(xs) == 0`"
            raise problem(place, "lists cannot be compared", remedy)
        return op(place, operator, BOOL, left, _comparable(right, left.type))
    if left.type == TICKET or left.type.kind == "record":
        remedy = "compare numbers, such as a field of a record"
        raise problem(place, f"{a_type(left.type)} has no order", remedy)
    what = f"an operand of `{operator}`"
    return op(place, operator, BOOL, number(left, what), number(right, what))


def _comparable(value: ir.Expr, other: Type) -> ir.Expr:
    if other != NOTHING and (widest(value.type, other) is None or not other.is_value):
        cause = f"{a_type(value.type)} cannot be compared with {a_type(other)}"
        raise problem(value.place, cause, "compare values of one type")
    return value


def _subscript(body: Body, node: tree.Subscript) -> ir.Expr:
    base = body.expr(node.base)
    indices = [typed(body, index, INT, "an index") for index in node.indices]
    require_valid(base, *indices)
    if isinstance(base, ir.Op) and base.type.kind == "bins" and len(indices) == 1:
        return op(node.place, base.name, FLOAT, *base.args, *indices)
    for index in indices:
        if not base.type.is_sequence or base.type.item == NOTHING:
            remedy = "only lists and shapes take an index, one for each dimension"
            if base.type.kind == "heap":
                remedy = "look at its first element with `peek()`, or loop over it"
            raise comma_problem(index.place, f"{a_type(base.type)} cannot be indexed", remedy)
        if isinstance(index, ir.Const) and int(index.value) < 0:
            text = ir.source_of(node.base.place)
            remedy = f"to count from the end, write `{text}[len({text}) - {-int(index.value)}]`"
            raise problem(index.place, "an index cannot be negative", remedy)
        base = ir.Item(place=node.place, type=base.type.element, base=base, index=index)
    return base


def _list(body: Body, node: tree.ListDisplay) -> ir.Expr:
    if not node.items:
        return op(node.place, "list", list_of(NOTHING))
    values: list[Any] = [getattr(item, "value", None) for item in node.items]
    kinds = set(map(type, values))
    if len(values) > _LONG_LIST and kinds <= {int, float} and 2**63 not in values:
        return numbers(node.place, values, FLOAT if float in kinds else INT)
    kind, items = unify([body.expr(item) for item in node.items], node.place, "a list's elements")
    for item in items:
        is_param = body.scope.kind_of(ir.root_global(item)) == "param"
        if not is_param and not isinstance(ir.root(item), ir.Op | ir.Data):
            plain_value(item, "put in a list")
    return op(node.place, "list", list_of(kind), *items)
