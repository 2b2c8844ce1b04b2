"""A statistic of one class, as in `doctor.wait[critical]`."""

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert, known_member
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import op
from simlang.compiler.ir.entities import reading_of
from simlang.compiler.syntax import tree
from simlang.compiler.types import INT


def has_classes(value: ir.Expr) -> bool:
    """Whether it reads a field of an entity that `by` can split, and has no class yet."""
    reading = reading_of(value)
    if not (reading and reading.by_class and isinstance(value, ir.Op)):
        return False
    return not ir.is_op(value.args[0], "class_of")


def member(body: Body, index: tree.Expr) -> ir.Expr:
    """A class, which is a member of an enum. A plain int will do if only one enum follows `by`."""
    value, enums = body.expr(index), body.scope.class_enums()
    if not enums:
        remedy = "declare the process as `process NAME(kind: KIND) by kind:`"
        raise problem(index.place, "no process is split into classes", remedy)
    if not value.type.enum and not enums[1:]:
        plain = convert(value, INT, "a class")
        return plain.model_copy(update={"type": body.scope.member_type(enums[0])})
    if value.type != INT or not value.type.enum:
        convert(value, INT, "a class")
        remedy = f"write a member of `{enums[0].name}`"
        raise problem(index.place, "a class is a member of an enum", remedy)
    return known_member(value)


def of_class(body: Body, field: ir.Op, node: tree.Subscript) -> ir.Expr:
    if node.indices[1:]:
        raise problem(node.indices[1].place, "a class has one index", "remove this one")
    [entity] = field.args
    row = op(node.place, "class_of", entity.type, entity, member(body, node.indices[0]))
    return op(node.place, field.name, field.type, row)
