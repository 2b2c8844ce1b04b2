"""The program under construction. It takes in a function or a variable when code first uses it."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simlang.compiler import core, ir
from simlang.compiler.check.library import Library
from simlang.compiler.core import LIBRARY
from simlang.compiler.ir.effects import analyse
from simlang.compiler.ir.features import Feature
from simlang.compiler.lower.linking.features import features_of
from simlang.compiler.lower.linking.mean_gaps import gap_divisions
from simlang.compiler.lower.variant import Variant
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, Type, list_of
from simlang.portable.runtime.memory import MemoryStore
from simlang.portable.runtime.outline import MetricGroup, ModelOutline
from simlang.portable.runtime.places import Place

if TYPE_CHECKING:
    from simlang.compiler.lower.randomness.streams import Streams
    from simlang.compiler.lower.scheduling.calendar import Calendar
    from simlang.compiler.lower.scheduling.events import Events
    from simlang.compiler.lower.scheduling.watching import Watching

RESET_STATISTICS = "run.reset_statistics"


class Unsound(Exception):
    """The code has an error, which the checker has reported."""


@dataclass(frozen=True)
class Linked:
    """A lowered function, and the hidden arguments that follow its own."""

    function: core.Function
    hidden: tuple[str, ...] = ()
    generator: Type | None = None  # The kind of stream that it was made for, if it draws.
    mode: tuple[bool, bool] | None = None  # The frame's, if that makes a difference.


@functools.lru_cache(maxsize=4)
def _common_library(thread: int) -> Library:
    """Only a model's records can change the library's instances, so models with none share them."""
    return Library({})


class Linker:
    calendar: Calendar
    events: Events
    streams: Streams
    watching: Watching

    def __init__(self, model: ir.Model, variant: Variant, faulty: frozenset[str]) -> None:
        self.model, self.variant, self.faulty = model, variant, faulty
        records = {record.name: record for record in model.records}
        self.library = Library(records) if records else _common_library(threading.get_ident())
        self.effects = analyse(model)
        self.features = set[Feature]() if faulty else features_of(model, self.effects)
        self.continuous = {v.name: v for v in model.variables if v.bounds}
        self.declared = {r.name: r for r in model.routines if r.kind not in ("start", "finish")}
        self.records: dict[str, dict[str, Type]] = {}
        self.constants: dict[str, dict[str, core.Expr]] = {s.name: {} for s in model.scenarios}
        self.variables: dict[str, Type] = {}
        self.functions: dict[str, core.Function] = {}
        self.instances: dict[str, list[Linked]] = {}
        self.preparation: list[core.Stmt] = []  # Runs once for each setting of the params.
        self.resets: list[core.Stmt] = []  # Runs first in each replication.
        self.gap_divisions = gap_divisions(model)
        self.metrics: list[MetricGroup] = []
        self.notices: dict[str, core.Expr] = {}  # Each is true at the end if it is due.
        self.routines: list[tuple[str, int]] = []
        self._places: dict[Place, int] = {}

    def place(self, place: Place) -> int:
        return self._places.setdefault(place, len(self._places))

    def routine(self, title: str, place: Place) -> int:
        """Number a routine, for faults to name."""
        entry = (title, self.place(place))
        if entry not in self.routines:
            self.routines.append(entry)
        return self.routines.index(entry)

    def type(self, kind: Type) -> Type:
        """What the core stores for a type of the IR."""
        match kind.kind:
            case "invalid":
                raise Unsound
            case "ticket" | "resource" | "process":
                return INT
            case "output":
                return FLOAT
            case "tally" | "timeavg":
                plain = self.type(
                    self.library.record_type("Tally" if kind.kind == "tally" else "Timeavg")
                )
                return (
                    self.type(self.library.record_type("Detailed", [plain]))
                    if kind.is_detailed
                    else plain
                )
            case "heap":
                ranked = self.library.record_type("Ranked", [self.type(kind.element)])
                return list_of(self.type(ranked))
            case "list" | "shape":
                return Type(kind.kind, INT if kind.item == NOTHING else self.type(kind.element))
            case "record" if kind.name not in self.records:
                fields = self.library.record(kind).fields
                self.records[kind.name] = {field.name: self.type(field.type) for field in fields}
        return kind

    def field(self, base: core.Expr, name: str) -> core.Field:
        return core.Field(self.records[base.type.name][name], base, name)

    def variable(self, name: str, kind: Type, initial: core.Expr | None = None) -> core.Global:
        """A global that each replication starts with `initial`, or empty if it is a list."""
        variable = core.Global(kind, name)
        if name not in self.variables:
            self.variables[name] = kind
            if initial is not None:
                self.resets.append(core.Assign(variable, initial))
            elif kind.kind == "list":
                self.resets.append(core.Do(core.Op(NOTHING, "clear", (variable,))))
        return variable

    def constant(self, name: str, value: core.Expr) -> core.Global:
        """The constant with this value. It is called `name`, if that is free."""
        base = self.constants["base"]
        while base.setdefault(name, value) != value:
            name += "'"
        return core.Global(value.type, name)

    def define(
        self,
        name: str,
        body: Iterable[core.Stmt],
        parameters: Sequence[core.Local] = (),
        result: Type = NOTHING,
        routine: int | None = None,
        brief: bool = False,
    ) -> core.Function:
        """Add a function, under another name if this one is taken."""
        body = tuple(body)
        unique = f"{name}#{len(self.functions)}" if name in self.functions else name
        suspends = any(map(self.suspends, core.walk(*body)))
        self.functions[unique] = core.Function(
            unique, tuple(parameters), result, body, routine, brief, suspends
        )
        return self.functions[unique]

    def suspends(self, node: core.Node) -> bool:
        if isinstance(node, core.Call) and node.function in self.functions:
            return self.functions[node.function].suspends
        return isinstance(node, core.Suspend)

    def notice(self, cause: str, remedy: str) -> core.Global:
        """A flag that a replication sets to make the run end with a warning."""
        text = f"{cause}\n{remedy}"
        flag = self.notices.setdefault(text, core.Global(BOOL, f"run.notice.{len(self.notices)}"))
        assert isinstance(flag, core.Global)
        return self.variable(flag.name, BOOL, core.Const(BOOL, False))

    def source_of(self, name: str) -> ir.Routine:
        if name.startswith(LIBRARY):
            return self.library.functions[name]
        if name in self.faulty or name not in self.declared:
            raise Unsound
        return self.declared[name]

    def program(self, stores: tuple[MemoryStore, ...] = ()) -> core.Program:
        params = {param.name: str(param.value.type) for param in self.model.params}
        outline = ModelOutline(
            self.model.name,
            params,
            tuple(self.metrics),
            tuple(self.routines),
            tuple(self._places),
            tuple(self.notices),
        )
        scenarios = {
            scenario: {name: core.Constant(v, self.needs(v)) for name, v in values.items()}
            for scenario, values in self.constants.items()
        }
        return core.Program(
            outline, self.records, scenarios, self.variables, self.functions, stores=stores
        )

    def needs(self, value: core.Expr) -> tuple[str, ...]:
        """The globals that a value reads, also in the functions that it calls."""
        names: set[str] = set()
        seen: set[str] = set()
        waiting: list[core.Node] = [value]
        while waiting:
            for node in core.walk(waiting.pop()):
                if isinstance(node, core.Global):
                    names.add(node.name)
                elif isinstance(node, core.Call) and node.function not in seen:
                    seen.add(node.function)
                    waiting += self.functions[node.function].body
        return tuple(sorted(names))


def invoke(function: core.Function, *args: core.Expr) -> core.Call:
    return core.Call(function.result, function.name, args)
