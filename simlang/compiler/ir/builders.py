"""Short ways to make the IR's most common nodes."""

from collections.abc import Iterable, Sequence

from simlang.compiler import ir
from simlang.compiler.types import BOOL, FLOAT, INT, INVALID, TEXT, Type, list_of
from simlang.portable.runtime.places import Place


def invalid(place: Place) -> ir.Const:
    """Stands in for an expression whose error has been reported."""
    return ir.Const(place=place, type=INVALID, value=0)


def constant(place: Place, value: bool | int | float | str) -> ir.Const:
    kind = {bool: BOOL, int: INT, float: FLOAT, str: TEXT}[type(value)]
    return ir.Const(place=place, type=kind, value=value)


def numbers(place: Place, values: Iterable[float], item: Type) -> ir.Data:
    converted = tuple(map(float, values)) if item == FLOAT else tuple(map(int, values))
    return ir.Data(place=place, type=list_of(item), values=converted)


def op(place: Place, name: str, kind: Type, *args: ir.Expr) -> ir.Op:
    return ir.Op(place=place, type=kind, name=name, args=args)


def let(held: Sequence[tuple[ir.Local, ir.Expr]], result: ir.Expr) -> ir.Expr:
    """`result`, after each value has been stored in its temporary."""
    for local, value in reversed(held):
        result = ir.Let(place=result.place, type=result.type, local=local, value=value, body=result)
    return result
