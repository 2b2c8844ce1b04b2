"""A model's declarations. Each is checked when first needed, so they may come in any order."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from simlang.common.diagnostics import Diagnostic, error, has_errors
from simlang.compiler import ir, types
from simlang.compiler.check import arguments, expressions, signatures, variables
from simlang.compiler.check.data import DataCalls
from simlang.compiler.check.library import Library
from simlang.compiler.check.routines import is_type_name, resolve_type
from simlang.compiler.check.scope import (
    Body,
    Parameter,
    Problem,
    Scope,
    a_kind,
    constant,
    describe,
    op,
    problem,
    require_valid,
)
from simlang.compiler.ir.model import SCHEDULED
from simlang.compiler.ir.operations import WAITING_OPERATIONS
from simlang.compiler.syntax import tree
from simlang.compiler.types import TICKET, Type
from simlang.portable.runtime.places import name_list

T = TypeVar("T")

_NOT_VALUES = {
    "def": "call it: `{}(...)`",
    "random": "draw from it by calling it: `{}()`",
    "event": "write `schedule {}` or `cancel({})`",
    "stream": "draw from it through a source: `random x using {} = uniform()`",
    "record": "make one with `{}(FIELD=VALUE, ...)`",
    "enum": "use one of its members, or loop with `for k in {}`",
}
_TYPE_ADVICE = {
    **dict.fromkeys(("resource", "Resource"), "give the resources one shape, and pass an index"),
    **dict.fromkeys(("str", "string"), "there is no text type: name the cases with an `enum`"),
    **dict.fromkeys(("dict", "set"), "index by number or enum with a shape: `state count[kinds]`"),
    **dict.fromkeys(("deque", "queue", "List"), "write `list[T]`, which is quick at both ends"),
    **dict.fromkeys(("double", "real", "number"), "write `float`"),
}


class ModelScope(Scope):
    def __init__(self, module: tree.Module) -> None:
        self.problems: list[Diagnostic] = []
        self.records: dict[str, ir.Record] = {}
        self.library = Library(self.records)
        self.declared: dict[str, tree.Named] = {}
        self.members: dict[str, tuple[str, int]] = {}
        self.used_enums: set[str] = set()
        self.replacements: dict[str, list[tree.Routine]] = {}
        self.faulty: set[str] = set()
        self.data = DataCalls(module)
        self._unreadable = module.unreadable
        self._where: dict[str, tree.Name] = {}
        self._done: dict[tuple[str, str], Any] = {}
        self._open: list[tuple[str, str]] = []
        self._by_kind: dict[tuple[str, ...], list[str]] = {}
        self._waiting: dict[str, bool] = {}
        self.extents: dict[str, tuple[int, int]] = {}  # A record's depth, and its scalars in all.
        for node in module.declarations:
            if isinstance(node, tree.Scenario):
                for source in node.sources:
                    self.replacements.setdefault(source.name.id, []).append(source)
            elif isinstance(node, tree.Named) and node.kind not in ("start", "finish"):
                if self._claim(node.name):
                    self.declared[node.name.id] = node
                for value, member in enumerate(node.members if isinstance(node, tree.Enum) else []):
                    if self._claim(member):
                        self.members[member.id] = (node.name.id, value)

    def _claim(self, name: tree.Name) -> bool:
        first = self._where.setdefault(name.id, name)
        if first is not name:
            cause = f"`{name.id}` is already declared, on line {first.place.line}"
            self.problems.append(error(name.place, cause, "give one of the two another name"))
        return first is name

    def once(self, aspect: str, name: tree.Name, compute: Callable[[], T]) -> T:
        """Compute something about a declaration once. `name` is where it is asked for."""
        key = (aspect, name.id)
        if key in self._open:
            circle = [other for _, other in self._open[self._open.index(key) :]]
            cause = f"`{name.id}` is defined in terms of itself"
            if len(set(circle)) > 1:
                cause += f", through {name_list(dict.fromkeys(circle[1:]))}"
            remedy = (
                "write it as a loop" if self.kind_of(name.id) == "random" else "break the circle"
            )
            raise problem(name.place, cause, remedy)
        if key not in self._done:
            self._open.append(key)
            try:
                self._done[key] = compute()
            except Problem as found:
                self._done[key] = None
                self.note(name.id, [found.diagnostic] if found.diagnostic else [])
            finally:
                self._open.pop()
        if self._done[key] is None:
            self.faulty.add(name.id)
            raise Problem
        result: T = self._done[key]
        return result

    def note(self, name: str, problems: list[Diagnostic]) -> None:
        self.problems += problems
        if has_errors(problems):
            self.faulty.add(name)

    # What code sees

    def kind_of(self, name: str) -> str | None:
        if name in self.declared:
            return self.declared[name].kind
        if name in self.members:
            return "member"
        return "unreadable" if name in self._unreadable else None

    def names(self) -> Iterable[str]:
        return self._where

    def names_of(self, *kinds: str) -> list[str]:
        if kinds not in self._by_kind:
            self._by_kind[kinds] = [n for n, node in self.declared.items() if node.kind in kinds]
        return self._by_kind[kinds]

    def may_wait(self, function: str) -> bool:
        """Judged by its text, since its body may not have been checked yet."""
        node = self.declared.get(function)
        if not isinstance(node, tree.Routine) or node.kind != "def":
            return False
        if function not in self._waiting:
            self._waiting[function] = False  # Recursion is refused elsewhere; it ends here.
            pauses = {each.word for each in WAITING_OPERATIONS.values() if each.takes_time}
            pauses |= {"with", "capacity"}
            words = tree.words(node.body)
            self._waiting[function] = any(word in pauses or self.may_wait(word) for word in words)
        return self._waiting[function]

    def enum_members(self, name: str) -> tuple[str, ...]:
        node = self.declared.get(name)
        if not isinstance(node, tree.Enum):
            return ()
        self.used_enums.add(name)
        return tuple(member.id for member in node.members)

    def read(self, name: tree.Name) -> ir.Expr:
        kind = self.kind_of(name.id)
        if kind == "member":
            enum, value = self.members[name.id]
            self.used_enums.add(enum)
            return ir.Const(place=name.place, type=types.INT, value=value, name=name.id)
        if kind == "process":
            return op(name.place, "process", Type("process"), constant(name.place, name.id))
        if kind in _NOT_VALUES:
            remedy = _NOT_VALUES[kind].replace("{}", name.id)
            raise problem(name.place, f"the {describe(kind)} `{name.id}` is not a value", remedy)
        if kind == "unreadable":
            raise Problem
        return ir.Global(place=name.place, type=variables.type_of(self, name), name=name.id)

    def call(self, body: Body, name: tree.Name, indices: list[ir.Expr], node: tree.Call) -> ir.Expr:
        kind, declared = self.kind_of(name.id), self.declared.get(name.id)
        given = arguments.evaluate(body, node.arguments)
        if isinstance(declared, tree.Record) and not indices:
            return self._construct(body, name, given, node)
        if kind == "unreadable":
            raise Problem
        if not isinstance(declared, tree.Routine) or kind in SCHEDULED:
            remedy = "remove the parentheses; an element is written `xs[i]`"
            if kind in SCHEDULED:
                remedy = f"write `schedule {name.id}`, or move the shared code into a `def`"
            elif kind == "resource":
                remedy = f"write `with {name.id}(...):` or `{name.id}.acquire(...)`"
            elif kind == "tally":
                remedy = f"write `{name.id}.record(x)`"
            elif self.library.is_distribution(name.id) or name.id in ("min", "max", "sum", "len"):
                remedy = f"it hides the built-in `{name.id}`: give it another name"
            cause = f"the {describe(str(kind))} `{name.id}` cannot be called"
            raise problem(name.place, cause, remedy)
        if len(indices) != len(declared.shape):
            index = f"[{', '.join('ijklmn'[: len(declared.shape)])}]" if declared.shape else ""
            count = len(declared.shape)
            cause = f"`{name.id}` takes {count or 'no'} {'index' if count < 2 else 'indices'}"
            raise problem(node.callee.place, cause, f"write `{name.id}{index}(...)`")
        parameters, result = signatures.parameters_of(self, name), signatures.result_of(self, name)
        require_valid(*indices)
        held = []
        if any(keyword for keyword, _ in given):  # The indices come first, whatever follows.
            held = [(body.temporary(index), index) for index in indices]
            indices = [local for local, _ in held]

        def build(args: tuple[ir.Expr, ...]) -> ir.Expr:
            return ir.Call(place=node.place, type=result, function=name.id, args=(*indices, *args))

        call = arguments.bind(body, node.place, name.id, parameters, given, build)
        return expressions.let(held, call)

    def _construct(
        self, body: Body, name: tree.Name, given: arguments.Given, node: tree.Call
    ) -> ir.Expr:
        kind = signatures.record_type(self, name)
        unset = ir.Const(place=node.place, type=TICKET, value=0)
        parameters = [
            Parameter(f.name, f.type, f.default or (unset if f.type == TICKET else None))
            for f in self.records[name.id].fields
        ]

        def build(args: tuple[ir.Expr, ...]) -> ir.Expr:
            return op(node.place, "record", kind, *args)

        return arguments.bind(body, node.place, name.id, parameters, given, build)

    def event_parameters(self, name: tree.Name) -> list[Parameter]:
        kind = self.kind_of(name.id)
        if kind in SCHEDULED:
            return signatures.parameters_of(self, name)
        if kind == "unreadable":
            raise Problem
        if kind:
            remedy = f"declare it as `event {name.id}`, or as `process {name.id}` if it waits"
            raise problem(name.place, f"`{name.id}` is {a_kind(kind)}, not an event", remedy)
        remedy = self.suggest(name.id, self.names_of(*SCHEDULED), f"declare it: `event {name.id}:`")
        raise problem(name.place, f"unknown event `{name.id}`", remedy)

    def record(self, kind: Type) -> ir.Record:
        return self.records[kind.name]

    def named_type(self, name: tree.TypeName) -> Type:
        return resolve_type(name, self._declared_type)

    def _declared_type(self, name: tree.TypeName) -> Type | None:
        kind = self.kind_of(name.name)
        if kind == "record":
            return signatures.record_type(self, tree.Name(name.place, name.name))
        if self.enum_members(name.name):
            return types.INT
        if is_type_name(name.name):
            return None
        if kind == "unreadable":
            raise Problem
        known = [*self.names_of("record", "enum"), "int", "float", "bool", "ticket", "list", "heap"]
        remedy = self.suggest(name.name, known, f"the types are {name_list(known)}")
        raise problem(
            name.place, f"unknown type `{name.name}`", _TYPE_ADVICE.get(name.name, remedy)
        )
