"""Checking a whole routine, and the annotations and shapes that declarations have."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from simlang.common.diagnostics import error
from simlang.compiler import ir
from simlang.compiler.check.code import statements
from simlang.compiler.check.code.conversions import is_storable, whole
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body, Scope
from simlang.compiler.ir.builders import constant, invalid
from simlang.compiler.syntax import tree
from simlang.compiler.types import (
    BOOL,
    DISTRIBUTION,
    FLOAT,
    INT,
    INVALID,
    NOTHING,
    TICKET,
    Type,
    a_type,
    widest,
)

_MOST_DIMENSIONS = 6
_SCALARS = {"int": INT, "float": FLOAT, "bool": BOOL, "ticket": TICKET}
_SCALARS |= {"distribution": DISTRIBUTION}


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


def dimensions(body: Body, nodes: list[tree.Dimension]) -> tuple[ir.Dimension, ...]:
    """Check a shape, and bring its indices into scope."""
    sizes: list[tuple[ir.Expr, ir.Enum | None]] = []
    for node in nodes:
        enum, place = None, node.size.place
        size: ir.Expr = invalid(place)
        with body.recovering():
            if len(sizes) == _MOST_DIMENSIONS:
                cause = f"a shape has at most {_MOST_DIMENSIONS} dimensions"
                raise problem(place, cause, "combine some of them into one index")
            if enum := body.scope.enum_of(node.size):
                size = constant(place, len(enum.members))
            else:
                found = body.expr(node.size)
                if found.type.is_sequence:
                    raise problem(found.place, "a shape's size is a number", "write `len(xs)`")
                size = whole(found, "a shape's size")
        sizes.append((size, enum))
    return tuple(
        ir.Dimension(
            index=body.declare(
                node.index or tree.Name(size.place, f"i'{i}"),
                body.scope.member_type(enum) if enum else INT,
                "index",
            ),
            size=size,
            labels=enum.members if enum else (),
        )
        for i, (node, (size, enum)) in enumerate(zip(nodes, sizes, strict=True))
    )


def check_routine(
    scope: Scope, node: tree.Routine, kinds: Sequence[Type], result: Type | None
) -> tuple[Body, ir.Routine]:
    """Check a routine whose parameters have these types. A result of None is inferred."""
    body = Checker(scope, node.kind, f"`{node.name.id}`", result)
    shape = dimensions(body, node.shape)
    pairs = zip(node.parameters, kinds, strict=True)
    parameters = tuple(body.declare(field.name, kind, "argument") for field, kind in pairs)
    checked = statements.routine_body(body, node.body)
    if result is None:
        returned = [value.type for value in body.returned]
        inferred = reduce(lambda a, b: widest(a, b) or a, returned) if returned else NOTHING
        if INVALID in returned or (returned and not is_storable(inferred)):
            inferred = INVALID
        if inferred != INVALID and any(kind != inferred for kind in returned):
            return check_routine(scope, node, kinds, inferred)
        body.result = inferred
    if body.assigned is not None and body.result and body.result not in (NOTHING, INVALID):
        cause = f"{body.title} can reach its end without returning {a_type(body.result)}"
        body.problems.append(error(node.name.place, cause, "end every path with `return VALUE`"))
    head: dict[str, Any] = {"kind": node.kind, "result": body.result, "priority": node.priority}
    head |= {"shape": shape, "parameters": parameters}
    with body.recovering():
        head["by"] = _splitting_argument(node, parameters)
    return body, ir.Routine(place=node.name.place, name=node.name.id, body=checked, **head)


def _splitting_argument(node: tree.Routine, parameters: Sequence[ir.Local]) -> ir.Local | None:
    if node.by is None:
        return None
    if node.kind != "process":
        remedy = f"declare it as `process {node.name.id}`, or use a statistic with a shape"
        raise problem(node.by.place, "only a process is split by class", remedy)
    found = next((each for each in parameters if each.written == node.by.id), None)
    if found is None or not (found.type == INVALID or (found.type == INT and found.type.enum)):
        remedy = f"declare `enum Kind: ...`, and `process {node.name.id}(kind: Kind) by kind:`"
        raise problem(node.by.place, "`by` names an argument whose type is an enum", remedy)
    return found
