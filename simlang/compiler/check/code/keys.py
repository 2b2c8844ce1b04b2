"""The `key=` of `min`, `max`, `sorted` and `sort`, which is written out where it is used."""

from collections.abc import Sequence

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import number, test
from simlang.compiler.check.scopes.problems import problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.syntax import tree
from simlang.compiler.types import Type, a_type
from simlang.portable.runtime.places import Place, did_you_mean, name_list


def split_arguments(
    node: tree.Call, function: str, options: Sequence[str]
) -> tuple[list[tree.Expr], dict[str, tree.Expr]]:
    """The arguments that have no name, and the options that are given."""
    named: dict[str, tree.Expr] = {}
    for name, value in ((each.name, each.value) for each in node.arguments if each.name):
        if name.id not in options:
            listed = f"it takes {name_list(options)}" if options else "remove the name"
            remedy = did_you_mean(name.id, options, listed)
            if name.id == "default":
                remedy = f"test first that there are some: `{function}(xs) if xs else 0`"
            raise problem(name.place, f"`{function}` has no argument `{name.id}`", remedy)
        if named.setdefault(name.id, value) is not value:
            raise problem(name.place, f"`{name.id}` is given twice", "remove one")
    return [each.value for each in node.arguments if not each.name], named


def reverse(body: Body, node: tree.Expr | None, place: Place) -> ir.Expr:
    value = test(body, node) if node else constant(place, False)
    require_valid(value)
    return value


def key(
    body: Body, node: tree.Expr | None, element: Type, place: Place
) -> tuple[ir.Local, tuple[ir.Expr, ...]]:
    """The variable that stands for an element, and the numbers that order it, the foremost first.

    With no key, an element is its own.
    """
    if node is None and not element.is_number:
        remedy = "say what to order them by: `key=lambda x: ...`"
        raise problem(place, f"{a_type(element)} has no order of its own", remedy)
    function = as_lambda(body, node, place)
    with body.inner_scope():
        variable = body.declare(function.parameters[0], element, "loop")
        parts = [body.expr(part) for part in _parts(function.value)]
    require_valid(*parts)
    for part in parts:
        if part.type.is_sequence:
            remedy = "to order by several numbers, put them in parentheses: `lambda x: (a, b)`"
            raise problem(part.place, "a key cannot be a list", remedy)
    numbers = [number(part, "a key") for part in parts]
    return variable, tuple(op(each.place, "key", each.type, each) for each in numbers)


def as_lambda(body: Body, node: tree.Expr | None, place: Place) -> tree.Lambda:
    if isinstance(node, tree.Lambda):
        if len(node.parameters) != 1:
            remedy = "write `lambda x: ...`; it may read the locals around it"
            raise problem(node.place, "a key takes one element", remedy)
        return node
    element = tree.Name(node.place if node else place, "element'")
    if node is None:
        return tree.Lambda(place, [element], element)
    is_variable = isinstance(node, tree.Name) and node.id in body.slots
    if is_variable or not isinstance(node, tree.Name | tree.Attribute):
        remedy = "write `key=lambda x: ...`, with the number that orders the element `x`"
        raise problem(node.place, "a key is a `lambda` or the name of a `def`", remedy)
    call = tree.Call(node.place, node, [tree.Argument(None, element)])
    return tree.Lambda(node.place, [element], call)


def _parts(node: tree.Expr) -> list[tree.Expr]:
    if isinstance(node, tree.Tuple):
        return [part for item in node.items for part in _parts(item)]
    return [node]
