"""Using a value of one type where another is wanted."""

import re

from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, invalid, numbers, op
from simlang.compiler.ir.entities import ENTITIES
from simlang.compiler.syntax import tree
from simlang.compiler.types import (
    BOOL,
    FLOAT,
    INT,
    INVALID,
    NOTHING,
    TEXT,
    TICKET,
    Type,
    a_type,
    widest,
)
from simlang.portable.runtime.places import Place

_UNLIMITED = 10**18  # The capacity that `inf` stands for.


def convert(value: ir.Expr, wanted: Type, what: str, remedy: str = "") -> ir.Expr:
    """`value` as the `wanted` type. `what` names the thing that wants it, for the message."""
    require_valid(value)
    if wanted == INVALID:
        raise Problem
    found = value.type
    if found == wanted or (found.kind, wanted.kind, found.item) == ("shape", "list", wanted.item):
        return value
    if widest(found, wanted) == wanted:
        return _widen(value, wanted)
    refuse_special(value)
    if found.is_number and wanted.is_number:
        text = ir.source_of(value.place)
        direct = f"`int({text})` or `round({text})`" if wanted == INT else f"`{text} != 0`"
        if wanted == INT and ir.is_op(value, "/"):
            direct = "`//` for a whole quotient"
        if re.search(r"[-+*/%]=", text):
            direct = "`int(...)` or `round(...)` around the value"
        remedy = f"{remedy}, or write {direct}" if remedy else f"write {direct}"
    elif found.is_container and not wanted.is_container:
        remedy = "pick one element with `[i]`, or reduce them with `len`, `sum` or `max`"
    else:
        remedy = f"give {a_type(wanted)}"
    cause = f"{what} must be {a_type(wanted)}, but this is {a_type(found)}"
    raise problem(value.place, cause, remedy)


def _widen(value: ir.Expr, wanted: Type) -> ir.Expr:
    if isinstance(value, ir.Const):
        return constant(value.place, float(value.value) if wanted == FLOAT else int(value.value))
    if isinstance(value, ir.Data):
        return numbers(value.place, value.values, wanted.element)
    if ir.is_op(value, "list"):
        items = [convert(item, wanted.element, "an element") for item in value.args]
        return op(value.place, "list", wanted, *items)
    return op(value.place, "widen", wanted, value)


def refuse_special(value: ir.Expr) -> None:
    """Refuse what looks like a value and is none, such as a tally or a range, and say why."""
    require_valid(value)
    kind, text = value.type.kind, ir.source_of(value.place)
    if kind in ("tally", "timeavg"):
        other = "count" if kind == "tally" else "max"
        remedy = f"write `{text}.mean`, or another field such as `{text}.{other}`"
        raise problem(value.place, f"`{text}` is a {kind}, not a number", remedy)
    if value.type == NOTHING:
        remedy = "call it on a line of its own; a `def` that gives a value has `-> TYPE`"
        raise problem(value.place, "this gives no value", remedy)
    if value.type == TEXT:
        remedy = "name the cases with an enum: `enum kind: urgent, routine`"
        raise problem(value.place, "text can only be used in `print` and `assert`", remedy)
    if kind in ENTITIES:
        remedy = f"read one of its fields, such as `{text}.{ENTITIES[kind].example}`"
        raise problem(value.place, f"`{text}` is a {kind}, not a value", remedy)
    if kind == "bins":
        remedy = f"write `{text}[0]` for the first bin"
        raise problem(value.place, f"`{text}` needs an index", remedy)
    if kind == "range":
        remedy = "use it after `for ... in`, or compare: `a <= x < b`"
        raise problem(value.place, "a range is not a value", remedy)


def number(value: ir.Expr, what: str) -> ir.Expr:
    if not value.type.is_number:
        convert(value, FLOAT, what)
    return value


def arithmetic(value: ir.Expr, what: str) -> ir.Expr:
    """A number, with a bool made an int."""
    return convert(value, INT, what) if value.type == BOOL else number(value, what)


def whole(value: ir.Expr, what: str, remedy: str = "") -> ir.Expr:
    """An int, for which a literal such as `1e6` will do."""
    literal = value.value if isinstance(value, ir.Const) else None
    if isinstance(literal, float) and literal.is_integer() and abs(literal) <= 2**53:
        return constant(value.place, int(literal))
    return convert(value, INT, what, remedy)


def condition(value: ir.Expr) -> ir.Expr:
    if value.type == BOOL:
        return value
    if value.type.is_number:
        zero = constant(value.place, 0.0 if value.type == FLOAT else 0)
        return op(value.place, "!=", BOOL, value, zero)
    if value.type.kind in ("list", "heap"):
        length = op(value.place, "len", INT, value)
        return op(value.place, ">", BOOL, length, constant(value.place, 0))
    refuse_special(value)
    text = ir.source_of(value.place)
    remedy = "compare one of its fields"
    if value.type == TICKET:
        remedy = f"write `pending({text})`"
    elif value.type.kind == "shape":
        remedy = f"test one element, `{text}[i]`, or use `any({text})` or `all({text})`"
    raise problem(value.place, f"{a_type(value.type)} cannot be a condition", remedy)


def unify(values: list[ir.Expr], place: Place, what: str) -> tuple[Type, list[ir.Expr]]:
    """The values, all as the widest of their types."""
    for value in values:
        refuse_special(value)
    kind = values[0].type
    for value in values[1:]:
        wider = widest(kind, value.type)
        if wider is None:
            cause = f"{what} must have one type, not {a_type(kind)} and {a_type(value.type)}"
            raise problem(place, cause, "make them alike")
        kind = wider
    return kind, [convert(value, kind, what) for value in values]


def plain_value(value: ir.Expr, action: str) -> ir.Expr:
    """Something that can be copied: not a list or a heap."""
    refuse_special(value)
    if not value.type.is_value:
        raise problem(
            value.place,
            f"{a_type(value.type)} cannot be {action}",
            "lists live in `state` or `param`, as in `state xs: list[float]`; "
            "change one with `clear`, `append` or `xs[i] = x`",
        )
    return value


def capacity(value: ir.Expr) -> ir.Expr:
    return (
        constant(value.place, _UNLIMITED) if ir.is_infinite(value) else whole(value, "a capacity")
    )


def readable(value: ir.Expr) -> ir.Expr:
    """An output may be undefined, so reading one is an operation."""
    if value.type.kind == "output":
        return op(value.place, "output_value", value.type.element, value)
    return value


def test(body: Body, node: tree.Expr) -> ir.Expr:
    """An expression as a condition. Like `Body.expr`, it notes a problem and carries on."""
    with body.recovering():
        return condition(body.expr(node))
    return invalid(node.place)


def typed(body: Body, node: tree.Expr, wanted: Type, what: str) -> ir.Expr:
    """An expression as the wanted type. Like `Body.expr`, it notes a problem and carries on."""
    with body.recovering():
        return convert(body.expr(node), wanted, what)
    return invalid(node.place)
