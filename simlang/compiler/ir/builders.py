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


def comprehension(place: Place, clauses: tuple[ir.Clause, ...], element: ir.Expr) -> ir.Reduce:
    kind, element = list_of(element.type), as_row(element)
    return ir.Reduce(place=place, type=kind, reducer="list", clauses=clauses, element=element)


def range_list(numbers: ir.Expr) -> ir.Expr:
    """The list of a range's numbers."""
    each = ir.Local(place=numbers.place, type=numbers.type.element, name="each'")
    return comprehension(numbers.place, (ir.Clause(variable=each, iterable=numbers),), each)


def owned(value: ir.Expr) -> ir.Expr:
    """A value that may be kept and changed. A list literal by itself is a read-only temporary."""
    if not value.type.is_sequence:
        return value
    if isinstance(value, ir.Item):
        return value.model_copy(update={"base": owned(value.base)})
    if isinstance(value, ir.Data):
        return op(value.place, "copy_list", value.type, value)
    if ir.is_op(value, "list"):
        return op(value.place, "new_list", value.type, *map(as_row, value.args))
    return value


def as_row(value: ir.Expr) -> ir.Expr:
    """What is put in a list. A list is shared, unless it is read-only; then it is copied."""
    return op(value.place, "row", value.type, owned(value)) if value.type.is_sequence else value


def snapshot(value: ir.Expr) -> ir.Expr:
    """What is put in a field or an event's argument. A list is copied, unless it is read-only."""
    return op(value.place, "snapshot", value.type, value) if value.type.is_sequence else value


def let(held: Sequence[tuple[ir.Local, ir.Expr]], result: ir.Expr) -> ir.Expr:
    """`result`, after each value has been stored in its temporary."""
    for local, value in reversed(held):
        result = ir.Let(place=result.place, type=result.type, local=local, value=value, body=result)
    return result
