"""What the checker knows while it reads one routine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from simlang.common.diagnostics import Diagnostic, error
from simlang.compiler import ir
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, FLOAT, INT, INVALID, NOTHING, TEXT, Type, a_type, list_of
from simlang.portable.runtime.places import Place, did_you_mean

if TYPE_CHECKING:
    from simlang.compiler.check.data import DataCalls
    from simlang.compiler.check.library import Library

# A bit for each local that is sure to have a value, or None where no code can arrive.
Assigned = int | None


class Problem(Exception):
    """Abandons the expression or statement in hand. With no diagnostic, it is reported already."""

    def __init__(self, diagnostic: Diagnostic | None = None) -> None:
        self.diagnostic = diagnostic


def problem(place: Place, cause: str, *remedy: str) -> Problem:
    return Problem(error(place, cause, *remedy))


@dataclass(frozen=True)
class Parameter:
    """A type of None takes any argument."""

    name: str
    type: Type | None
    default: ir.Expr | None = None
    keyword_only: bool = False


class Scope(ABC):
    """The declarations that code can see: a model's, or the standard library's."""

    library: Library
    is_library = False
    data: DataCalls
    _comparisons = 200_000  # What `suggest` may still spend.

    def suggest(self, name: str, candidates: Iterable[str], otherwise: str) -> str:
        """`did_you_mean`, until a model with thousands of unknown names has used up the effort."""
        if self._comparisons <= 0 or len(name) > 100:
            return otherwise
        known = list(candidates)
        self._comparisons -= len(known)
        return did_you_mean(name, known, otherwise)

    @abstractmethod
    def kind_of(self, name: str) -> str | None:
        """The keyword that declares `name`, "member" for an enum's, or None."""

    @abstractmethod
    def names(self) -> Iterable[str]: ...

    @abstractmethod
    def read(self, name: tree.Name) -> ir.Expr:
        """The variable or constant that a declared name stands for."""

    @abstractmethod
    def call(self, body: Body, name: tree.Name, indices: list[ir.Expr], node: tree.Call) -> ir.Expr:
        """A call of a declared name."""

    @abstractmethod
    def record(self, kind: Type) -> ir.Record: ...

    @abstractmethod
    def named_type(self, name: tree.TypeName) -> Type: ...

    def call_through(self, body: Body, function: Type, node: tree.Call) -> ir.Expr:
        """A call of a function that was passed as an argument."""
        raise problem(node.place, "only the library can pass functions")

    def event_parameters(self, name: tree.Name) -> list[Parameter]:
        raise problem(name.place, "the library cannot schedule events")

    def may_wait(self, function: str) -> bool:
        return False

    def enum_members(self, name: str) -> tuple[str, ...]:
        return ()


@dataclass
class Slot:
    """A local name. `role` is "argument", "index", "loop" or "local".

    `followers` are the locals that are at least as wide as this one, being computed from it.
    """

    name: str
    type: Type | None
    role: str
    followers: list[Slot] = field(default_factory=list, repr=False, compare=False)


@dataclass
class Body:
    """The locals of the routine or declaration being checked, and what is wrong with it so far."""

    scope: Scope
    kind: str
    title: str = ""
    result: Type | None = NOTHING  # None while it is being inferred.
    problems: list[Diagnostic] = field(default_factory=list)
    slots: dict[str, Slot] = field(default_factory=dict)
    assigned: Assigned = 0
    loops: list[list[Assigned]] = field(default_factory=list)
    interruptions: list[list[Assigned]] = field(default_factory=list)
    bits: dict[str, int] = field(default_factory=dict)
    branches: int = 0  # The `if` and `elif` tests that lead to the statement in hand.
    returned: list[ir.Expr] = field(default_factory=list)
    loop_types: dict[str, Type] = field(default_factory=dict)
    widened: bool = False
    temporaries: int = 0
    stem: str = "value"  # Of the temporaries' names.

    def declare(self, name: tree.Name, kind: Type, role: str) -> ir.Local:
        """Bind an argument, index or loop variable."""
        owner = self.scope.kind_of(name.id)
        if owner and owner != "unreadable" and not self.scope.is_library:
            what = "a loop variable" if role == "loop" else f"an {role}"
            cause = f"{what} cannot be called `{name.id}`, like the model's {describe(owner)}"
            self.problems.append(error(name.place, cause, "give one of the two another name"))
        elif role != "loop" and name.id in self.slots:
            cause = f"`{name.id}` is declared twice here"
            self.problems.append(error(name.place, cause, "give one of the two another name"))
        # Loops that reuse a name for another type get variables of their own.
        unique = name.id
        while role == "loop" and (
            self.loop_types.setdefault(unique, kind) != kind
            or (name.id in self.slots and unique == name.id)
        ):
            unique += "'"
        self.slots[name.id] = Slot(unique, kind, role)
        self.mark_assigned(name.id)
        return ir.Local(place=name.place, type=kind, name=unique)

    def mark_assigned(self, name: str) -> None:
        if self.assigned is not None:
            self.assigned |= 1 << self.bits.setdefault(name, len(self.bits))

    def is_assigned(self, name: str) -> bool:
        return self.assigned is None or bool(
            self.assigned >> self.bits.get(name, len(self.bits)) & 1
        )

    def temporary(self, value: ir.Expr) -> ir.Local:
        self.temporaries += 1
        return ir.Local(place=value.place, type=value.type, name=f"{self.stem}'{self.temporaries}")

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """Note a problem and carry on after the block."""
        try:
            yield
        except Problem as found:
            if found.diagnostic:
                self.problems.append(found.diagnostic)


def describe(kind: str) -> str:
    return {
        "member": "enum member",
        "state": "state variable",
        "continuous": "continuous variable",
        "def": "function",
    }.get(kind, kind)


def a_kind(kind: str) -> str:
    return a_type(Type(describe(kind)))


def invalid(place: Place) -> ir.Const:
    return ir.Const(place=place, type=INVALID, value=0)


def constant(place: Place, value: bool | int | float | str) -> ir.Const:
    kind = {bool: BOOL, int: INT, float: FLOAT, str: TEXT}[type(value)]
    return ir.Const(place=place, type=kind, value=value)


def numbers(place: Place, values: Iterable[float], item: Type) -> ir.Numbers:
    converted = tuple(map(float, values)) if item == FLOAT else tuple(map(int, values))
    return ir.Numbers(place=place, type=list_of(item), values=converted)


def op(place: Place, name: str, kind: Type, *args: ir.Expr) -> ir.Op:
    return ir.Op(place=place, type=kind, name=name, args=args)


def require_valid(*exprs: ir.Expr) -> None:
    if any(expr.type == INVALID for expr in exprs):
        raise Problem
