"""A member of one enum, used where another's is wanted."""

from typing import TypeVar

from simlang.common.diagnostics import Diagnostic, error, warning
from simlang.compiler import ir
from simlang.compiler.types import clashing_enums

N = TypeVar("N", bound=ir.Frozen)


def mixed_enums(model: ir.Model) -> tuple[ir.Model, list[Diagnostic]]:
    """The model without the marks that `convert` has left at such uses, and a message for each."""
    marks = [node for node in ir.find(ir.Op, model) if node.name == "other_enum"]
    return (_unmarked(model) if marks else model), [_message(mark) for mark in marks]


def _unmarked(node: N) -> N:
    inner = ir.with_children(node, _unmarked)
    return inner.args[0] if ir.is_op(inner, "other_enum") else inner  # type: ignore[return-value]


def _message(mark: ir.Op) -> Diagnostic:
    value = mark.args[0]
    pair = clashing_enums(value.type, mark.type)
    assert pair is not None
    found, wanted = pair
    report = error if found.from_file or wanted.from_file else warning
    if value.type.item:
        cause = f"this goes by the enum `{found.name}`, but `{wanted.name}` is wanted here"
        return report(value.place, cause, "declare the two with the same enum")
    cause = f"this is a member of `{found.name}`, but one of `{wanted.name}` is wanted here"
    remedy = (
        f"use a member of `{wanted.name}`; if only its position is meant, "
        f"write `int({ir.source_of(value.place)})`"
    )
    return report(value.place, cause, remedy)
