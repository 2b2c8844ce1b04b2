"""Shorthand for writing core code."""

from collections.abc import Iterable

from simlang.compiler import core
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, Type

Operand = core.Expr | bool | int | float


def const(value: Operand) -> core.Expr:
    if isinstance(value, bool | int | float):
        return core.Const({bool: BOOL, int: INT, float: FLOAT}[type(value)], value)
    return value


def op(name: str, *operands: Operand, kind: Type | None = None) -> core.Op:
    """An operation without checks, by default of its last operand's type."""
    args = tuple(map(const, operands))
    if name in ("<", "<=", ">", ">=", "==", "!="):
        kind = BOOL
    return core.Op(kind or args[-1].type, name, args)


def do(name: str, *operands: Operand) -> core.Do:
    return core.Do(op(name, *operands, kind=NOTHING))


def zero(kind: Type) -> core.Expr:
    if kind.is_number:
        return const({BOOL: False, INT: 0, FLOAT: 0.0}[kind])
    return core.Op(kind, "zero")


def as_float(value: core.Expr) -> core.Expr:
    return value if value.type == FLOAT else op("widen", value, kind=FLOAT)


def copied(value: core.Expr) -> core.Expr:
    """A value that is safe to store: no record is ever shared."""
    if value.type.kind == "record" and core.is_place(value):
        return op("copy", value)
    return value


def item(base: core.Expr, *indices: core.Expr) -> core.Expr:
    for index in indices:
        base = core.Item(base.type.element, base, index)
    return base


def length(items: core.Expr) -> core.Expr:
    return op("len", items, kind=INT)


def assign(target: core.Expr, value: Operand) -> core.Assign:
    return core.Assign(target, copied(const(value)))


def increase(target: core.Expr, amount: Operand) -> core.Assign:
    return core.Assign(target, op("+", target, amount))


def when(
    condition: core.Expr, body: Iterable[core.Stmt], otherwise: Iterable[core.Stmt] = ()
) -> core.If:
    return core.If((condition,), (tuple(body), tuple(otherwise)))


def switch(subject: core.Expr, cases: dict[int, list[core.Stmt]]) -> list[core.Stmt]:
    """Run the case that `subject` equals, which is one of them. Many are found by bisection."""
    keys = sorted(cases)
    if len(keys) > 8:
        low, high = keys[: len(keys) // 2], keys[len(keys) // 2 :]
        halves = [switch(subject, {key: cases[key] for key in half}) for half in (low, high)]
        return [when(op("<", subject, high[0]), *halves)]
    if len(keys) < 2:
        return [statement for key in keys for statement in cases[key]]
    tests = tuple(op("==", subject, key) for key in keys[:-1])
    return [core.If(tests, tuple(tuple(cases[key]) for key in keys))]


def count(variable: core.Local, stop: core.Expr, body: Iterable[core.Stmt]) -> core.For:
    return core.For(variable, const(0), stop, const(1), tuple(body))


def give(value: Operand | None = None) -> core.Jump:
    return core.Jump("return", None if value is None else copied(const(value)))


def any_of(conditions: list[core.Expr]) -> core.Expr:
    return op("or", *conditions) if len(conditions) > 1 else (conditions or [const(False)])[0]


def all_of(conditions: list[core.Expr]) -> core.Expr:
    return op("and", *conditions) if len(conditions) > 1 else (conditions or [const(True)])[0]
