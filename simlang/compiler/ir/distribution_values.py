"""How the IR holds distributions that are values.

The operation `MAKE` takes a form's number and then its parameters. `CHOSEN` gives its operand, and
marks the `if` or the temporaries around a `MAKE` as part of the same conversion. A `Draw` of
`ANY_FAMILY` draws from its one argument. In an `ir.Data`, a distribution is a dict of its fields.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from simlang.compiler import ir
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.types import DISTRIBUTION, FLOAT, Type
from simlang.portable.runtime.distribution_forms import distribution_parameters, nested_forms
from simlang.portable.runtime.places import Place

MAKE = "distribution_make"
CHOSEN = "distribution_chosen"
ANY_FAMILY = "distribution"


class Cell(dict[str, float]):
    """The fields of a distribution from a table, and the way to find its cell for a message."""

    __slots__ = ("locate",)
    locate: Callable[[], Place]

    def __reduce__(self) -> tuple[Any, ...]:
        # Other processes need only the fields.
        return dict, (dict(self),)


def form_number(made: ir.Op) -> int:
    number = made.args[0]
    assert isinstance(number, ir.Const)
    return int(number.value)


def as_draw(made: ir.Op) -> ir.Expr:
    """The call that a `MAKE` was written as, or the number if it makes a constant."""
    inner, *outer = nested_forms(form_number(made))
    if not inner.family:
        return made.args[1]
    args, rest = made.args[1 : 1 + len(inner.names)], made.args[1 + len(inner.names) :]
    kind = Type("law", FLOAT) if outer else FLOAT
    draw = ir.Draw(
        place=made.place, type=kind, distribution=inner.family, names=inner.names, args=args
    )
    for form in outer:
        names, args = ("distribution", *form.names), (draw, *rest)
        draw = ir.Draw(
            place=made.place, type=FLOAT, distribution=form.family, names=names, args=args
        )
    return draw


def distributions_in(
    data: ir.Data, records: Mapping[str, ir.Record], field: tuple[str, str] | None = None
) -> list[dict[str, float]]:
    """Those in a table, or in one field of its records. Cells that share a dict count once."""

    def holds_any(kind: Type) -> bool:
        if kind.kind == "record" and kind.name in records:
            return any(holds_any(each.type) for each in records[kind.name].fields)
        return holds_any(kind.item) if kind.item else kind == DISTRIBUTION

    def within(values: list[Any], kind: Type, owner: object) -> Iterator[dict[str, float]]:
        if kind == DISTRIBUTION:
            yield from values if field in (None, owner) else ()
        elif kind.item and holds_any(kind):
            yield from within([item for row in values for item in row], kind.item, owner)
        elif holds_any(kind):
            for each in records[kind.name].fields:
                column = [value[each.name] for value in values]
                yield from within(column, each.type, (kind.name, each.name))

    return list({id(each): each for each in within([data.values], data.type, None)}.values())


def as_made(fields: Mapping[str, float], place: Place) -> ir.Op:
    """The `MAKE` that gives a distribution with these fields."""
    number = int(fields["form"])
    args = [constant(place, value) for value in (number, *distribution_parameters(fields))]
    return op(place, MAKE, DISTRIBUTION, *args)
