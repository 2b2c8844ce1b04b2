"""The members of enums, and `None`."""

from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import op
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, NO_MEMBER, NONE, a_type
from simlang.portable.runtime.places import Place, closest_name, name_list


def none(place: Place) -> ir.Const:
    return ir.Const(place=place, type=NONE, value=NO_MEMBER, name="None")


def qualified(body: Body, enum: ir.Enum, text: str, place: Place) -> ir.Expr:
    """`Unit.barnet` or `Unit["St George's"]`. As in cells, a name from a file matches any case."""
    members, wanted = list(enum.members), text
    if enum.from_file:
        members, wanted = [member.casefold() for member in members], text.strip().casefold()
    if wanted in members:
        return body.scope.member(enum, members.index(wanted), place)
    close = closest_name(text, enum.members)
    listed = f"its members are {name_list(enum.members)}"
    remedy = f"did you mean `{enum.spelling(close)}`?" if close else listed
    raise problem(place, f"`{enum.name}` has no member `{text}`", remedy)


def subscript(body: Body, enum: ir.Enum, node: tree.Subscript) -> ir.Expr:
    match node.indices:
        case [tree.Literal(value=str(text))]:
            return qualified(body, enum, text, node.place)
    remedy = f'write `{enum.name}["{enum.members[0]}"]`; an int already serves as a member'
    raise problem(node.place, "an enum takes the name of a member, in quotes", remedy)


def none_test(place: Place, operator: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    """`x is None` and `x is not None`."""
    require_valid(left, right)
    if right.type != NONE:
        remedy = f"compare with `{'==' if operator in ('is', '==') else '!='}`"
        raise problem(place, f"`{operator}` only tests for `None`", remedy)
    if not left.type.enum:
        remedy = {"ticket": "write `pending(ticket)`", "list": "test `len(xs) == 0`"}.get(
            left.type.kind, "for a missing number use a value such as -1 or `inf`"
        )
        cause = f"only a member of an enum can be `None`, and this is {a_type(left.type)}"
        raise problem(left.place, cause, remedy)
    missing = right.model_copy(update={"type": left.type})
    return op(place, "==" if operator in ("is", "==") else "!=", BOOL, left, missing)
