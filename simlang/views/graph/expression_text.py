"""A model's expressions as text. They are valid Python, so `ast` can place their brackets."""

import ast
from collections.abc import Mapping
from typing import Any

from simlang.compiler.syntax import tree

_MOST_NODES = 40  # A larger argument keeps its parameter's name, or a chain of calls would double.
_OPPOSITES: dict[type, type] = {ast.Eq: ast.NotEq, ast.In: ast.NotIn, ast.Lt: ast.GtE}
_OPPOSITES |= {ast.Gt: ast.LtE, ast.Is: ast.IsNot}
_OPPOSITES |= {opposite: kind for kind, opposite in _OPPOSITES.items()}


def _filled(form: str, *parts: tree.Expr) -> ast.expr:
    """A form in which `_0`, `_1` and so on stand for the parts."""
    holes = {f"_{i}": as_python(part) for i, part in enumerate(parts)}
    filled: ast.expr = _replaced(ast.parse(form, mode="eval").body, holes)
    return filled


def as_python(node: tree.Expr) -> ast.expr:
    match node:
        case tree.Literal():
            return ast.Constant(node.value)
        case tree.NoneLiteral():
            return ast.Constant(None)
        case tree.Name():
            return ast.Name(node.id)
        case tree.Operation(operator="if"):
            return _filled("_1 if _0 else _2", *node.operands)
        case tree.Operation(operands=[only]):
            return _filled(f"{node.operator} _0", only)
        case tree.Operation():
            holes = (f"_{i}" for i in range(len(node.operands)))
            return _filled(f" {node.operator} ".join(holes), *node.operands)
        case tree.Comparison():
            chain = "".join(f" {sign} _{i}" for i, sign in enumerate(node.operators, 1))
            return _filled(f"_0{chain}", *node.operands)
        case tree.Call():
            plain = [as_python(a.value) for a in node.arguments if not a.name]
            named = [ast.keyword(a.name.id, as_python(a.value)) for a in node.arguments if a.name]
            return ast.Call(as_python(node.callee), plain, named)
        case tree.Subscript():
            holes = (f"_{i + 1}" for i in range(len(node.indices)))
            return _filled(f"_0[{', '.join(holes)}]", node.base, *node.indices)
        case tree.Attribute():
            return ast.Attribute(as_python(node.base), node.name.id)
        case tree.ListDisplay():
            return ast.List(list(map(as_python, node.items)))
        case tree.Tuple():
            return ast.Tuple(list(map(as_python, node.items)))
        case tree.Lambda():
            names = [ast.arg(parameter.id) for parameter in node.parameters]
            return ast.Lambda(
                ast.arguments([], names, None, [], [], None, []), as_python(node.value)
            )
        case tree.Comprehension():
            inner = as_python(node.generator)
            assert isinstance(inner, ast.GeneratorExp)
            return ast.ListComp(inner.elt, inner.generators)
        case tree.Generator():
            clauses = [
                ast.comprehension(
                    as_python(c.variable), as_python(c.iterable), [*map(as_python, c.conditions)], 0
                )
                for c in node.clauses
            ]
            return ast.GeneratorExp(as_python(node.element), clauses)
        case tree.Schedule():
            return phrase(f"schedule {node.event.id}")
        case _:
            return phrase("...")


def phrase(words: str) -> ast.expr:
    """Words that stand in for an expression."""
    return ast.Name(words)


def negated(condition: ast.expr) -> ast.expr:
    match condition:
        case ast.UnaryOp(op=ast.Not()):
            return condition.operand
        case ast.Compare(ops=[sign]):
            return ast.Compare(condition.left, [_OPPOSITES[type(sign)]()], condition.comparators)
    return ast.UnaryOp(ast.Not(), condition)


def _conjuncts(condition: ast.expr) -> list[ast.expr]:
    if isinstance(condition, ast.BoolOp) and isinstance(condition.op, ast.And):
        return [part for value in condition.values for part in _conjuncts(value)]
    return [condition]


def conjunction(conditions: tuple[ast.expr, ...]) -> ast.expr:
    parts = [part for condition in conditions for part in _conjuncts(condition)]
    return ast.BoolOp(ast.And(), parts) if parts[1:] else parts[0]


def as_text(expression: ast.expr) -> str:
    """The text of an expression. `ast.unparse` alone would write `a and (not b)`."""
    if len(parts := _conjuncts(expression)) == 1:
        return ast.unparse(expression)
    forms = ("({})" if isinstance(part, ast.BoolOp | ast.IfExp) else "{}" for part in parts)
    return " and ".join(map(str.format, forms, map(ast.unparse, parts)))


def _bound(part: ast.Lambda | ast.ListComp | ast.GeneratorExp) -> set[str]:
    """The names that mean something of their own inside a lambda or a comprehension."""
    if isinstance(part, ast.Lambda):
        return {parameter.arg for parameter in part.args.args}
    inside = (node for clause in part.generators for node in ast.walk(clause.target))
    return {node.id for node in inside if isinstance(node, ast.Name)}


def _replaced(part: Any, values: Mapping[str, ast.expr]) -> Any:
    """A copy with names replaced. `ast.NodeTransformer` would change parts that are shared."""
    match part:
        case ast.Name():
            return values.get(part.id, part)
        case ast.Lambda() | ast.ListComp() | ast.GeneratorExp() if own := _bound(part) & {*values}:
            return _replaced(part, {name: x for name, x in values.items() if name not in own})
        case ast.AST():
            return type(part)(**{name: _replaced(x, values) for name, x in ast.iter_fields(part)})
        case list():
            return [_replaced(item, values) for item in part]
    return part


def substituted(expression: ast.expr, arguments: Mapping[str, ast.expr]) -> ast.expr:
    """A function's expression as its caller would have written it."""
    if not arguments or sum(1 for _ in ast.walk(expression)) > _MOST_NODES:
        return expression
    small = {n: x for n, x in arguments.items() if sum(1 for _ in ast.walk(x)) <= _MOST_NODES}
    changed: ast.expr = _replaced(expression, small)
    return changed
