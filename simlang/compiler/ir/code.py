"""Expressions and statements. Operands are evaluated in the order in which they are stored."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, TypeGuard, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PlainSerializer
from pydantic_core import core_schema

from simlang.compiler.types import Type
from simlang.portable.runtime.places import Place


def _position(place: Place) -> dict[str, Any]:
    return {"file": place.file, "line": place.line, "column": place.column, "width": place.width}


class _ByKind:
    """Marks a union of nodes, which pydantic then tells apart by their `kind`.

    Pydantic's own `Discriminator` would make each class compile a validator for all the others,
    which takes longer than checking and running a small model.
    """

    def __get_pydantic_core_schema__(self, union: Any, _: Any) -> core_schema.CoreSchema:
        members = get_args(union)

        def validate(value: Any) -> Any:
            if type(value) in members:
                return value
            for member in members if isinstance(value, dict) else ():
                if value.get("kind") in get_args(member.model_fields["kind"].annotation):
                    return member.model_validate(value)
            raise ValueError(f"expected one of {', '.join(m.__name__ for m in members)}")

        return core_schema.no_info_plain_validator_function(validate)


class Frozen(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, ser_json_inf_nan="strings"
    )


class Node(Frozen):
    place: Annotated[Place, PlainSerializer(_position)]


class Typed(Node):
    type: Type


class Const(Typed):
    kind: Literal["const"] = "const"
    value: bool | int | float | str
    name: str = ""  # That of an enum's member, or of a constant of the library.


class Data(Typed):
    """A list or shape that is known already, such as a table, kept without a node for each value.

    Its values are numbers, lists for its rows, and dicts for records and distributions.
    """

    kind: Literal["numbers"] = "numbers"
    values: Any


class Local(Typed):
    """A local variable. Its `name` is unique in its routine, where two loops may write one name."""

    kind: Literal["local"] = "local"
    name: str
    written: str = ""  # Its name in the source. A temporary that the compiler made has none.


class Global(Typed):
    """A param, a state variable or a statistic."""

    kind: Literal["global"] = "global"
    name: str


class Item(Typed):
    kind: Literal["item"] = "item"
    base: Expr
    index: Expr


class Field(Typed):
    kind: Literal["field"] = "field"
    base: Expr
    name: str


class Op(Typed):
    """An operator, conversion, built-in function or method. A method's subject comes first."""

    kind: Literal["op"] = "op"
    name: str
    args: tuple[Expr, ...] = ()


class Call(Typed):
    """A call of a `def` or a `random`, whose indices come before its arguments."""

    kind: Literal["call"] = "call"
    function: str
    args: tuple[Expr, ...]


class Draw(Typed):
    """A built-in distribution. The names of the parameters tell its forms apart."""

    kind: Literal["draw"] = "draw"
    distribution: str
    names: tuple[str, ...]
    args: tuple[Expr, ...]


class Let(Typed):
    """An expression with a temporary: it stores `value` in `local`, and then gives `body`."""

    kind: Literal["let"] = "let"
    local: Local
    value: Expr
    body: Expr


class Clause(Frozen):
    """One `for` of a generator expression. `before` precedes its loop and `first` begins each turn.

    They are what `enumerate` and `zip` become.
    """

    before: tuple[Stmt, ...] = ()
    variable: Local
    iterable: Expr
    first: tuple[Stmt, ...] = ()
    conditions: tuple[Expr, ...] = ()


class Reduce(Typed):
    """A loop that gives a value. "list" makes a comprehension.

    `min` and `max` compare the `keys`, if there are any. Those are evaluated after the element.
    """

    kind: Literal["reduce"] = "reduce"
    reducer: Literal["sum", "min", "max", "any", "all", "argmin", "argmax", "list"]
    clauses: tuple[Clause, ...]
    element: Expr
    keys: tuple[Expr, ...] = ()
    most: Expr | None = None  # A comprehension ends when it has so many elements.


class Lambda(Typed):
    """Numbers that a waiting process has evaluated later on: a dispatch rule, a key or a test."""

    kind: Literal["lambda"] = "lambda"
    parameters: tuple[Local, ...]
    parts: tuple[Expr, ...]


class Schedule(Typed):
    kind: Literal["schedule"] = "schedule"
    event: str
    args: tuple[Expr, ...]
    after: Expr | None = None
    at: Expr | None = None
    every: Expr | None = None


Expr = Annotated[
    Const
    | Data
    | Local
    | Global
    | Item
    | Field
    | Op
    | Call
    | Draw
    | Let
    | Reduce
    | Lambda
    | Schedule,
    _ByKind(),
]


class Assign(Node):
    """An assignment. The value is evaluated before the target's indices."""

    kind: Literal["assign"] = "assign"
    value: Expr
    target: Expr


class Do(Node):
    kind: Literal["do"] = "do"
    value: Expr


class Branch(Frozen):
    condition: Expr
    body: tuple[Stmt, ...]


class If(Node):
    kind: Literal["if"] = "if"
    branches: tuple[Branch, ...]
    otherwise: tuple[Stmt, ...] = ()


class While(Node):
    kind: Literal["while"] = "while"
    condition: Expr
    body: tuple[Stmt, ...]


class For(Node):
    kind: Literal["for"] = "for"
    variable: Local
    iterable: Expr
    body: tuple[Stmt, ...]


class With(Node):
    """A `with` block. `value` is the request, and `otherwise` is None if that cannot fail."""

    kind: Literal["with"] = "with"
    value: Expr
    body: tuple[Stmt, ...]
    otherwise: tuple[Stmt, ...] | None = None


class Try(Node):
    kind: Literal["try"] = "try"
    body: tuple[Stmt, ...]
    handler: tuple[Stmt, ...]


class Jump(Node):
    kind: Literal["break", "continue", "return"]
    value: Expr | None = None


class Assert(Node):
    """An assertion. `values` fill each `{}` in the message, whose other braces are doubled."""

    kind: Literal["assert"] = "assert"
    condition: Expr
    message: str
    values: tuple[Expr, ...] = ()


Stmt = Annotated[Assign | Do | If | While | For | With | Try | Jump | Assert, _ByKind()]


def children(node: Frozen) -> list[Frozen]:
    """The nodes directly inside a node. Checking spends much of its time here."""
    found: list[Frozen] = []
    for value in () if type(node) in _LEAVES else node.__dict__.values():
        if type(value) is tuple:
            found += value if value and type(value[0]) is not str else ()
        elif type(value) not in _PLAIN_VALUES:
            found.append(value)
    return found


_LEAVES = {Const, Data, Local, Global}
_PLAIN_VALUES = {Place, Type, str, bool, int, float, type(None)}
N = TypeVar("N", bound=Frozen)


def with_children(node: N, change: Callable[[Frozen], Frozen]) -> N:
    own = {id(child) for child in children(node)}

    def changed(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(changed, value))
        return change(value) if id(value) in own else value

    return node.model_copy(update={name: changed(value) for name, value in node.__dict__.items()})


def walk(*nodes: Frozen) -> Iterator[Frozen]:
    """The nodes and everything in them, parents first."""
    stack = list(reversed(nodes))
    while stack:
        node = stack.pop()
        yield node
        stack += reversed(children(node))


def find(kind: type[N], *nodes: Frozen) -> Iterator[N]:
    """The nodes of one class among these and everything in them."""
    return (node for node in walk(*nodes) if type(node) is kind)


def is_op(node: Frozen | None, *names: str) -> TypeGuard[Op]:
    return type(node) is Op and node.name in names


def is_literal(value: Expr) -> bool:
    """Whether it is a list that is written out, or read from a file, and that nothing keeps."""
    return isinstance(value, Data) or is_op(value, "list")


def root(expr: Expr) -> Expr:
    """What an element or field is part of."""
    while isinstance(expr, Item | Field):
        expr = expr.base
    return expr


def root_global(expr: Expr) -> str:
    """The name of the global that an expression is, or is an element or field of, or else ""."""
    owner = root(expr)
    return owner.name if isinstance(owner, Global) else ""


def result_of(expr: Expr) -> Expr:
    """An expression without the temporaries that are set before it."""
    while isinstance(expr, Let):
        expr = expr.body
    return expr


def text_of(expr: Expr) -> str:
    """The text of a constant, such as the name of an event or a field that an `Op` takes."""
    assert isinstance(expr, Const)
    return str(expr.value)


def free_locals(node: Frozen) -> list[Local]:
    """The locals that an expression takes from the code around it."""
    inside = list(walk(node))
    bound = {n.variable.name for n in inside if isinstance(n, Clause)}
    bound |= {n.local.name for n in inside if isinstance(n, Let)}
    bound |= {p.name for n in inside if isinstance(n, Lambda) for p in n.parameters}
    bound |= {getattr(n.target, "name", "") for n in inside if isinstance(n, Assign)}
    return list(
        {n.name: n for n in inside if isinstance(n, Local) and n.name not in bound}.values()
    )


def jumps_out(node: Frozen, in_loop: bool = False) -> bool:
    """Whether a statement may return, or break or continue a loop around it."""
    if isinstance(node, Jump):
        return node.kind == "return" or not in_loop
    in_loop = in_loop or isinstance(node, While | For)
    return not isinstance(node, Typed) and any(jumps_out(c, in_loop) for c in children(node))


def is_infinite(value: Expr) -> bool:
    return isinstance(value, Const) and value.value == math.inf


def source_of(place: Place) -> str:
    """The text at a place, for quoting in advice."""
    text = place.text[place.column - 1 : place.column - 1 + place.width]
    return text if 0 < len(text) <= 40 else "..."
