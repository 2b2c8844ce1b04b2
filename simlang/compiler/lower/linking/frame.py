"""One function being lowered, and the calls that it makes.

Some arguments are hidden in the IR, and passed only to the functions that turn out to need them:

    stream     what a `def` or a distribution draws from
    at         the place in the model that a library function's faults point to
    position   how many values a `trace` has handed out
    table      what a distribution has worked out from its lists, or empty if nothing yet
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.library_names import LibraryFunction, LibraryVariable
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.linker import Linked, Linker
from simlang.compiler.types import FLOAT, INT, STREAM, Type
from simlang.portable.runtime.places import Place

# Library functions whose loops take next to no time, and so need not look for Ctrl-C.
_BRIEF = ("calendar_push", "calendar_sink", "settle_entry", "forget_claim")
_NEVER_COPIED = ("tally", "timeavg")


@dataclass
class Frame:
    """The function that is being lowered, and the mode in which its code is.

    `owner` is the declaration that the code is written in, and `indices` are those of its shape.
    """

    linker: Linker
    owner: str = ""
    indices: Sequence[core.Local] = ()
    own_stream: Callable[[], core.Expr] | None = None  # None where the caller's is used.
    generator: Type = STREAM
    strict: bool = False  # Where results are made, an undefined value must not be compared away.
    located: bool = False  # In a watched expression, comparisons of continuous values are guards.
    in_library: bool = False
    unchecked: bool = False
    references: Sequence[str] = ()
    substitutes: Mapping[str, ir.Expr] = field(default_factory=dict)
    param: str = ""  # The param whose value this is. It has no `owner`, as it is a constant.
    suffix: str = ""  # Keeps the locals of a function that is written out apart from its caller's.
    aliases: dict[str, core.Expr] = field(default_factory=dict)  # What some locals stand for.
    watching: bool = False  # The code may be part of a `wait_until` condition.
    touches: list[core.Stmt] = field(default_factory=list)  # To go before the statement in hand.
    hidden: dict[str, core.Local] = field(default_factory=dict)
    depends_on_mode: bool = False
    temporaries: int = 0

    @property
    def mode(self) -> tuple[bool, bool]:
        return self.strict, self.located

    def temporary(self, kind: Type, stem: str) -> core.Local:
        self.temporaries += 1
        return core.Local(kind, f"{stem}.{self.temporaries}{self.suffix}")

    def take(self, name: str, kind: Type) -> core.Local:
        """A hidden parameter."""
        by_reference = kind.kind in ("record", "stream")
        return self.hidden.setdefault(name, core.Local(kind, f"{name}.", by_reference))

    def at(self, place: Place | None) -> core.Expr:
        if self.in_library:
            return self.take("at", INT)
        return build.const(self.linker.place(place) if place else -1)

    def check(self, place: Place) -> core.Expr | None:
        return None if self.unchecked else self.at(place)

    def stream(self) -> core.Expr:
        return self.own_stream() if self.own_stream else self.take("stream", self.generator)

    def expr(self, node: ir.Expr) -> core.Expr:
        return self.linker.translator.expression(self, node)

    def value(self, node: ir.Expr) -> core.Expr:
        return build.copied(self.expr(node))

    def block(self, body: Sequence[ir.Stmt]) -> list[core.Stmt]:
        return self.linker.translator.block(self, body)

    def local(self, node: ir.Local) -> core.Local:
        reference = node.name in self.references or node.type.kind in _NEVER_COPIED
        return core.Local(self.linker.type(node.type), node.name + self.suffix, reference)

    @staticmethod
    def is_copied(node: ir.Typed) -> bool:
        return not node.type.is_container and node.type.kind not in _NEVER_COPIED

    def defined(self, value: core.Expr, node: ir.Expr) -> core.Expr:
        """`value`, which in a strict frame must not be undefined."""
        if value.type != FLOAT or isinstance(value, core.Const):
            return value
        self.depends_on_mode = True
        return core.Op(FLOAT, "defined", (value,), self.at(node.place)) if self.strict else value

    def take_touches(self) -> list[core.Stmt]:
        taken = list(dict.fromkeys(self.touches))
        self.touches.clear()
        return taken

    def state(self, name: LibraryVariable) -> core.Global:
        """One of the variables that the library exports."""
        return self.library_variable(self.linker.library.variable(name))

    def library_variable(self, variable: ir.Variable) -> core.Global:
        kind = self.linker.type(variable.type)
        initial = None if kind.kind == "list" else build.zero(kind)
        initial = self.value(variable.value) if variable.value else initial
        return self.linker.variable(self.linker.symbol(variable.name), kind, initial)

    def library(
        self, name: LibraryFunction, *operands: build.Operand, place: Place | None = None
    ) -> core.Expr:
        """A call of one of the library functions that the lowering itself needs."""
        return self.described(name, *operands, place=place)

    def described(
        self, name: str, *operands: build.Operand, place: Place | None = None
    ) -> core.Expr:
        """A call of a library function that the description of an entity or an operation names."""
        args = [build.const(operand) for operand in operands]
        routine = self.linker.library.function(name, [arg.type for arg in args])
        return self.call(routine, args, place)

    def call(
        self,
        routine: ir.Routine,
        args: Sequence[core.Expr],
        place: Place | None,
        extra: Mapping[str, Callable[[], core.Expr]] | None = None,
    ) -> core.Expr:
        """`extra` makes the hidden arguments that belong to this one call."""
        return self.invoke(self._instance(routine), args, place, extra)

    def invoke(
        self,
        linked: Linked,
        args: Sequence[core.Expr],
        place: Place | None,
        extra: Mapping[str, Callable[[], core.Expr]] | None = None,
    ) -> core.Expr:
        self.depends_on_mode |= linked.mode is not None
        makers = {"stream": self.stream, "at": lambda: self.at(place), **(extra or {})}
        function = linked.function
        visible = [arg for arg in args if arg.type.kind != "function"]
        passed = [
            arg if parameter.reference else build.copied(arg)
            for arg, parameter in zip(visible, function.parameters, strict=False)
        ]
        passed += [makers[name]() for name in linked.hidden]
        return core.Call(function.result, function.name, tuple(passed))

    def _instance(self, routine: ir.Routine) -> Linked:
        known = self.linker.instances.setdefault(routine.name, [])
        for linked in known:
            if linked.generator in (None, self.generator) and linked.mode in (None, self.mode):
                return linked
        name = self.linker.symbol(routine.name)
        frame = Frame(
            self.linker,
            routine.name,
            generator=self.generator,
            strict=self.strict and not name.in_library,
            located=self.located and not name.in_library,
            in_library=name.in_library,
            unchecked=name.in_library and routine.place.file.startswith("runtime/"),
            references=routine.references,
            watching=routine.name in self.linker.watched.functions,
        )
        parameters = [frame.local(p) for p in routine.parameters if p.type.kind != "function"]
        body = frame.block(routine.body)
        details = frame._library_details(name) if name.in_library else {"place": routine.place}
        known.append(frame.finish(name, parameters, routine.result, body, **details))
        return known[-1]

    def _library_details(self, function: Symbol) -> dict[str, Any]:
        library = self.linker.library
        defaults = {
            parameter.name: self.expr(parameter.default)
            for parameter in library.parameters(library.declarations[function])
            if isinstance(parameter.default, ir.Const)
        }
        return {"defaults": defaults, "brief": function.role in _BRIEF}

    def helper(self) -> "Frame":
        """The frame of a function that is split off from this one."""
        return replace(
            self, own_stream=None, aliases={}, hidden={}, depends_on_mode=False, temporaries=0
        )

    def finish(
        self,
        name: Symbol,
        parameters: Sequence[core.Local],
        result: Type,
        body: list[core.Stmt],
        **details: Any,
    ) -> Linked:
        every = [*parameters, *self.hidden.values()]
        function = self.linker.define(name, body, every, self.linker.type(result), **details)
        generator = self.generator if "stream" in self.hidden else None
        mode = self.mode if self.depends_on_mode and not self.in_library else None
        return Linked(function, tuple(self.hidden), generator, mode)
