"""The syntax tree: what was written, before names and types mean anything."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from simlang.portable.runtime.places import Place


@dataclass(eq=False)
class Node:
    place: Place


# Expressions


@dataclass(eq=False)
class Literal(Node):
    value: bool | int | float | str


@dataclass(eq=False)
class Name(Node):
    id: str


@dataclass(eq=False)
class Operation(Node):
    """A unary or binary operator, `and`, `or`, or `if` with its condition first."""

    operator: str
    operands: list[Expr]


@dataclass(eq=False)
class Step(Node):
    """One more operand of a chain. Its place is that of the chain so far."""

    operator: str
    operand: Expr


@dataclass(eq=False)
class Chain(Node):
    """A sum or product that is too long to be kept as operations inside one another."""

    first: Expr
    steps: list[Step]


@dataclass(eq=False)
class Comparison(Node):
    operators: list[str]
    operands: list[Expr]


@dataclass(eq=False)
class Argument:
    name: Name | None
    value: Expr


@dataclass(eq=False)
class Call(Node):
    callee: Expr
    arguments: list[Argument]


@dataclass(eq=False)
class Subscript(Node):
    base: Expr
    indices: list[Expr]


@dataclass(eq=False)
class Attribute(Node):
    base: Expr
    name: Name


@dataclass(eq=False)
class ListDisplay(Node):
    items: list[Expr]


@dataclass(eq=False)
class Clause:
    variable: Name
    iterable: Expr
    conditions: list[Expr]


@dataclass(eq=False)
class Generator(Node):
    element: Expr
    clauses: list[Clause]


@dataclass(eq=False)
class Schedule(Node):
    event: Name
    arguments: list[Argument]
    after: Expr | None
    at: Expr | None
    every: Expr | None


Expr = (
    Literal
    | Name
    | Operation
    | Chain
    | Comparison
    | Call
    | Subscript
    | Attribute
    | ListDisplay
    | Generator
    | Schedule
)

# Statements


@dataclass(eq=False)
class Evaluate(Node):
    value: Expr


@dataclass(eq=False)
class Assign(Node):
    targets: list[Expr]
    values: list[Expr]


@dataclass(eq=False)
class Update(Node):
    target: Expr
    operator: str
    value: Expr


@dataclass(eq=False)
class If(Node):
    branches: list[tuple[Expr, list[Stmt]]]
    otherwise: list[Stmt] | None = None


@dataclass(eq=False)
class While(Node):
    condition: Expr
    body: list[Stmt]


@dataclass(eq=False)
class For(Node):
    variable: Name
    iterable: Expr
    body: list[Stmt]


@dataclass(eq=False)
class With(Node):
    request: Expr
    body: list[Stmt]
    otherwise: list[Stmt] | None = None


@dataclass(eq=False)
class Try(Node):
    body: list[Stmt]
    handler: list[Stmt] | None = None


@dataclass(eq=False)
class Break(Node):
    pass


@dataclass(eq=False)
class Continue(Node):
    pass


@dataclass(eq=False)
class Return(Node):
    value: Expr | None


@dataclass(eq=False)
class Assert(Node):
    condition: Expr
    message: Expr | None


@dataclass(eq=False)
class Unreadable(Node):
    """A line with a syntax error: the names it may set, and the lines under it."""

    names: list[str]
    body: list[Stmt]


Stmt = (
    Evaluate
    | Assign
    | Update
    | If
    | While
    | For
    | With
    | Try
    | Break
    | Continue
    | Return
    | Assert
    | Unreadable
)

# Declarations


@dataclass(eq=False)
class TypeName(Node):
    name: str
    item: TypeName | None


@dataclass(eq=False)
class Field:
    """A field of a record, or a parameter of a routine."""

    name: Name
    type: TypeName | None
    default: Expr | None
    keyword_only: bool = False


@dataclass(eq=False)
class Dimension:
    index: Name | None
    size: Expr


@dataclass(eq=False)
class Named:
    """A declaration that takes a name in the model's one namespace. `kind` is its keyword."""

    kind: str
    name: Name


@dataclass(eq=False)
class Variable(Named):
    """A `param`, `state`, `continuous`, `stream`, `resource` or statistic."""

    shape: list[Dimension] = field(default_factory=list)
    type: TypeName | None = None
    value: Expr | None = None
    options: list[Argument] = field(default_factory=list)


@dataclass(eq=False)
class Record(Named):
    fields: list[Field]


@dataclass(eq=False)
class Enum(Named):
    members: list[Name]


@dataclass(eq=False)
class Routine(Named):
    """A `def`, `random`, `event`, `process`, `start` or `finish`."""

    body: list[Stmt]
    parameters: list[Field] = field(default_factory=list)
    result: TypeName | None = None
    shape: list[Dimension] = field(default_factory=list)
    using: Name | None = None
    priority: int = 0


@dataclass(eq=False)
class Setting(Node):
    """A stopping rule (`at`, `when`, `after`), `model`, or a setting such as `warmup`."""

    kind: str
    value: Expr
    event: Name | None = None


@dataclass(eq=False)
class Derivative:
    name: Name
    shape: list[Dimension]
    value: Expr


@dataclass(eq=False)
class When(Node):
    text: str
    condition: Expr
    body: list[Stmt]


@dataclass(eq=False)
class Expect(Node):
    metric: Expr
    operator: str
    value: Expr
    within: Expr | None


@dataclass(eq=False)
class Scenario:
    name: Name
    params: list[tuple[Name, Expr]] = field(default_factory=list)
    sources: list[Routine] = field(default_factory=list)
    expects: list[Expect] = field(default_factory=list)


Declaration = Named | Derivative | When | Setting | Expect | Scenario


@dataclass(eq=False)
class Module:
    """A file. `unreadable` holds the names that lines with syntax errors may have declared."""

    file: str
    declarations: list[Declaration]
    unreadable: set[str]


def walk(node: object) -> Iterator[object]:
    """The nodes in a piece of the tree, parents first."""
    waiting = [node]
    while waiting:
        part = waiting.pop()
        if isinstance(part, list | tuple):
            waiting += reversed(part)
        elif type(part).__module__ == __name__:
            yield part
            waiting += reversed(vars(part).values())


def words(node: object) -> Iterator[str]:
    """The names in a piece of the tree, and "with" for each such statement."""
    for part in walk(node):
        if isinstance(part, Name | With):
            yield part.id if isinstance(part, Name) else "with"
