"""How a program's functions and records appear in Python: their names, parameters and fields."""

import re
from collections.abc import Iterable, Mapping
from functools import cache, cached_property

from simlang.compiler import core
from simlang.compiler.types import INT, Type
from simlang.engines.base import queue_types
from simlang.engines.python import naming, trees
from simlang.engines.python.naming import Names

# The global names that generated functions use, which no local may hide.
GENERATED_NAMES = frozenset(
    """
    abs min max len int float range next math inf nan deque calendar schedule NOWHERE BEGINNINGS
    open_stream mix_key float_power floor_float round_even take_item write_text resume_generator
    check_int check_index check_defined zero_divisor raise_fault UndefinedFault Interrupt OUTLINE
    """.split()  # noqa: SIM905
)
_LONGEST_MEMBER = 60


class Layout:
    """All the names of one module. It also notes which of the optional parts the code has used."""

    def __init__(
        self, program: core.Program, members: Iterable[str], reserved: Iterable[str]
    ) -> None:
        self.program, self.members, self.queues = program, set(members), queue_types(program)
        self.cancels = ("_unschedule", INT) in program.operations
        self.methods = {
            name: method for name, each in program.functions.items() if (method := _method(each))
        }
        self.names = naming.global_names(
            program, members, GENERATED_NAMES.union(reserved), self.methods
        )
        self.locals = cache(self._locals)
        self.fields = cache(self._fields)
        self.defaults = cache(self._defaults)
        # What has been written so far.
        self.constants: dict[str, core.Const] = {}
        self.qualified: dict[str, tuple[str, int]] = {}  # Members' enums and values, by identifier.
        self.data: dict[str, core.Data] = {}
        self.places: set[int] = set()
        self.called: set[str] = set()
        self.made: set[str] = set()
        self.copied: set[str] = set()
        self.scheduling: set[str] = set()  # The parameters of `schedule`.
        self.beginnings: dict[str, core.Function] = {}  # By the names of their processes.

    def constant(self, node: core.Const) -> str | None:
        """The name of a number that stands for something."""
        if node.name is None or not node.name.role:
            return (
                self._member(node.name, int(node.value)) if node.name and node.type == INT else None
            )
        name = self.names.add((node.name, repr(node.value)), naming.spelling(node.name).upper())
        self.constants[name] = node
        return name

    def _member(self, name: str, value: int) -> str | None:
        """The text of a member may be anything, so its identifier only resembles it."""
        if name in self.members:
            return self.names[name]
        if name not in self._enums:
            return None
        wanted = name[:_LONGEST_MEMBER] if self._enums[name] else "NO_MEMBER"
        identifier = self.names.add(("member", name, value), wanted)
        self.qualified[identifier] = self._enums[name], value
        return identifier

    @cached_property
    def _enums(self) -> dict[str, str]:
        """The enum of each qualified member. `None` belongs to none."""
        enums = self.program.outline.enums
        return {"None": ""} | {f"{e.name}.{member}": e.name for e in enums for member in e.members}

    def _locals(self, function: str) -> Names:
        declared = self.program.functions[function]
        return self.locals_in(declared.parameters, declared.body, function in self.methods)

    def locals_in(
        self, parameters: Iterable[core.Local], code: Iterable[core.Node], is_method: bool = False
    ) -> Names:
        own, used = [parameter.name for parameter in parameters], set[str | None]()
        for node in core.walk(*code):
            match node:
                case core.Local():
                    own.append(node.name)
                case core.Const():
                    used.add(self.constant(node) if node.name else None)
                case core.Global(name=name) | core.Call(function=name) | core.Start(function=name):
                    used.add(None if name in self.methods else self.names[name])
                case core.Schedule(event=event):
                    used.add(self.names[event])
                    used.add(self.names[event.owner] if event.role == "begin" else None)
        used.update(self.names[record] for record in self.program.records)
        names = Names(GENERATED_NAMES.union(filter(None, used)))
        if is_method:
            names.add(own[0], "self")
        return names.add_locals(own)

    def _fields(self, record: str) -> Names:
        """Those of its methods too. A default may name an enum member, which no field may hide."""
        defaults = self.program.defaults.get(record, {}).values()
        names = Names(["copy", *filter(None, map(self.constant, defaults))])
        names.add_locals(self.program.records[record])
        for function, (owner, name) in self.methods.items():
            if owner == record:
                names.add(function, name)
        return names

    def _defaults(self, record: str) -> Mapping[str, core.Expr]:
        """A library record inside another has a default if all of its own fields have one."""
        fields = self.program.records[record]
        declared = self.program.defaults.get(record, {})
        found: dict[str, core.Expr] = {name: declared[name] for name in fields if name in declared}
        for name, kind in fields.items():
            if record.startswith(core.LIBRARY) and (fresh := self.fresh(kind)):
                found[name] = fresh
        return found

    def fresh(self, kind: Type) -> core.Expr | None:
        """What the class of a library record makes when it is given nothing."""
        if kind.kind != "record" or not kind.name.startswith(core.LIBRARY):
            return None
        defaults, fields = self.defaults(kind.name), self.program.records.get(kind.name, {})
        if len(defaults) < len(fields):
            return None
        return core.Op(kind, "record", tuple(defaults[name] for name in fields))

    def field_order(self, record: str) -> list[str]:
        return sorted(self.program.records[record], key=self.defaults(record).__contains__)


def parameter_order(function: core.Function) -> list[str]:
    """A stream comes first, and the parameters with defaults last."""

    def rank(name: str) -> int:
        is_stream = name == trees.STREAM_PARAMETER and function.name.in_library
        return -1 if is_stream else name in trees.defaults_of(function)

    return sorted((parameter.name for parameter in function.parameters), key=rank)


def _method(function: core.Function) -> tuple[str, str] | None:
    """The library's `tally_record(tally, x)` is the method `record` of the class `Tally`."""
    if not function.name.in_library or not function.parameters:
        return None
    subject = function.parameters[0].type
    if subject.kind != "record" or not subject.name.startswith(core.LIBRARY):
        return None
    words = re.findall(r"[A-Z][a-z]*", naming.record_name(subject.name))
    name = function.name.role.removeprefix("_".join(words).lower() + "_")
    is_method = (
        name != function.name.role and parameter_order(function)[0] != trees.STREAM_PARAMETER
    )
    return (subject.name, name) if is_method and not function.suspends else None
