"""Checking a routine's body against its signature, and the annotations in that signature."""

from collections.abc import Callable
from functools import reduce

from simlang.common.diagnostics import error
from simlang.compiler import ir
from simlang.compiler.check.code import statements
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, FLOAT, INT, INVALID, NOTHING, TICKET, Type, a_type, widest

_SCALARS = {"int": INT, "float": FLOAT, "bool": BOOL, "ticket": TICKET}


def resolve_type(name: tree.TypeName, named: Callable[[tree.TypeName], Type | None]) -> Type:
    """The type that an annotation stands for. `named` finds the declared ones."""
    kind = named(name) or _SCALARS.get(name.name)
    if kind:
        if name.item:
            raise problem(name.place, f"`{name.name}` takes no `[...]`", f"write `{name.name}`")
        return kind
    if name.item is None:
        remedy = f"write `{name.name}[float]`, for example"
        raise problem(name.place, f"`{name.name}` needs the type of its elements", remedy)
    return Type(name.name, resolve_type(name.item, named))


def is_type_name(name: str) -> bool:
    return name in _SCALARS or name in ("list", "heap")


def check_body(
    node: tree.Routine, start: Callable[[], Body], result: Type | None
) -> tuple[Body, tuple[ir.Stmt, ...]]:
    """Check the body in a context made by `start`. A result of None is inferred."""
    body = start()
    body.result = result
    checked = statements.routine_body(body, node.body)
    if result is None:
        kinds = [value.type for value in body.returned]
        inferred = reduce(lambda a, b: widest(a, b) or a, kinds) if kinds else NOTHING
        if INVALID in kinds or (kinds and not inferred.is_value):
            inferred = INVALID
        if inferred != INVALID and any(kind != inferred for kind in kinds):
            return check_body(node, start, inferred)
        body.result = inferred
    if body.assigned is not None and body.result and body.result not in (NOTHING, INVALID):
        cause = f"{body.title} can reach its end without returning {a_type(body.result)}"
        body.problems.append(error(node.name.place, cause, "end every path with `return VALUE`"))
    return body, checked
