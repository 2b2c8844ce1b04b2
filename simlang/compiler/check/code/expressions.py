"""Typing expressions."""

from typing import assert_never

from simlang.common.diagnostics import warning
from simlang.compiler import ir
from simlang.compiler.check.code import calls, classes, conversions, enums, lists, members, times
from simlang.compiler.check.code.conversions import (
    arithmetic,
    is_storable,
    number,
    readable,
    refuse_special,
    storable,
    test,
    unify,
)
from simlang.compiler.check.scopes import names
from simlang.compiler.check.scopes.problems import comma_problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, invalid, let, op, owned
from simlang.compiler.ir.time_units import UNIT_WORDS
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.node_builder import LONGEST_RUN
from simlang.compiler.types import BOOL, FLOAT, INT, NONE, NOTHING, TICKET, a_type, untagged
from simlang.portable.runtime.places import Place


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
        case tree.NoneLiteral():
            return enums.none(node.place)
        case tree.Name():
            is_declared = node.id in body.slots or body.scope.kind_of(node.id)
            if node.id in UNIT_WORDS and not is_declared:
                return times.unit(body, node)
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
            return lists.literal(body, node)
        case tree.Comprehension():
            return lists.collected(body, node.generator, node.place)
        case tree.Schedule():
            return calls.schedule(body, node)
        case tree.Generator():
            remedy = "for a list, write it in square brackets; or pass it to `sum`, `min` or `any`"
            raise problem(node.place, "a generator expression cannot be used here", remedy)
        case tree.Tuple():
            remedy = (
                "write a list in square brackets, or declare a `record` to keep values together"
            )
            raise problem(node.place, "a tuple can only be what a key's `lambda` gives", remedy)
        case tree.Lambda():
            cause = "a `lambda` can only be the `key=` of `min`, `max`, `sorted` or `sort`"
            raise problem(node.place, cause, "declare a `def`, and call it")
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
        return op(place, "if", kind, chosen, *(owned(storable(x, "chosen by `if`")) for x in arms))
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
    return op(place, "negate", untagged(operand.type), operand)


def binary(place: Place, operator: str, *operands: ir.Expr) -> ir.Expr:
    require_valid(*operands)
    if any(operand.type.kind == "list" for operand in operands):
        remedy = "add to a list with `append`; for n equal elements, write `[0 for _ in range(n)]`"
        raise problem(place, f"`{operator}` does not work on lists", remedy)
    left, right = (_plain(arithmetic(x, f"an operand of `{operator}`")) for x in operands)
    kind, both = unify([left, right], place, "the operands")
    if in_units := times.scaled(place, operator, *both):
        return in_units
    return op(place, operator, FLOAT if operator == "/" else kind, *both)


def _plain(value: ir.Expr) -> ir.Expr:
    """In arithmetic a member is only its number, whatever its enum."""
    return value.model_copy(update={"type": INT}) if value.type.enum else value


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
    if _must_be_held(right):
        held = [(body.temporary(x), owned(x)) for x in (left, right) if _must_be_held(x)]
        first = held[0][0] if len(held) == 2 else left
        return let(held, _comparisons(body, place, operators, [first, held[-1][0], *rest]))
    first = _compare(body, place, operators[0], left, right)
    return op(place, "and", BOOL, first, _comparisons(body, place, operators[1:], [right, *rest]))


def _must_be_held(value: ir.Expr) -> bool:
    """Whether evaluating it a second time could do something, or give something else."""
    if isinstance(value, ir.Const | ir.Local) or value.type.item == NOTHING:
        return False
    return is_storable(value.type) and not (isinstance(value, ir.Global) and value.type.item)


def _compare(body: Body, place: Place, operator: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    refuse_special(left)
    refuse_special(right)
    if operator in ("==", "!=") and left.type == NONE:
        left, right = right, left
    if operator in ("is", "is not") or (operator in ("==", "!=") and right.type == NONE):
        return enums.none_test(place, operator, left, right)
    if operator in ("in", "not in"):
        if not right.type.is_container:
            cause = f"`in` needs a list, a heap or a shape, but this is {a_type(right.type)}"
            raise problem(right.place, cause, "to compare two values, write `==`")
        found = op(place, "contains", BOOL, members.comparable(left, right.type.element), right)
        return found if operator == "in" else op(place, "not", BOOL, found)
    if operator in ("==", "!="):
        if left.type.item == NOTHING:
            left, right = right, left
        return op(place, operator, BOOL, left, members.comparable(right, left.type))
    if left.type == TICKET or left.type.kind == "record":
        remedy = "compare numbers, such as a field of a record"
        raise problem(place, f"{a_type(left.type)} has no order", remedy)
    what = f"an operand of `{operator}`"
    left, right = number(left, what), number(right, what)
    return op(place, operator, BOOL, left, members.comparable(right, left.type))


def _subscript(body: Body, node: tree.Subscript) -> ir.Expr:
    if enum := body.scope.enum_of(node.base):
        return enums.subscript(body, enum, node)
    base = body.expr(node.base)
    if isinstance(base, ir.Op) and classes.has_classes(base):
        return classes.of_class(body, base, node)
    indices, kind = list[ir.Expr](), base.type
    for written in node.indices:
        indices.append(invalid(written.place))
        with body.recovering():
            indices[-1] = conversions.index(body.expr(written), kind.enum if kind.item else None)
        kind = kind.item or kind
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
