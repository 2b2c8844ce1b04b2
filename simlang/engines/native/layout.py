"""How values lie in memory. Everything is made of 8-byte words, except a bool in a list.

All of a worker's state is one block, its context: a header, and then the program's globals.
"""

from enum import IntEnum

from simlang.compiler import core
from simlang.compiler.types import BOOL, FLOAT, Type

WORD = 8
# Metadata numbers; `runtime.ll` has the ones before _FIRST_NODE.
LIST_TAG = ", !tbaa !3"
_ROOT_NODE, _FIRST_NODE = 1, 10


class Header(IntEnum):
    """The first words of a worker's context, by position. `runtime.ll` has the same ones."""

    FAULT = 0  # The number of the fault's text, or 0.
    AT = 1
    VALUES = 2  # Four words, to put in the text.
    INTERRUPTED = 6
    ROUTINE = 7
    BLOCKS = 8  # The first of the blocks of memory that lists have been given.
    BUDGET = 9  # The bytes that lists may still be given, or -1 once the system has refused some.
    WRITE = 10  # The function that prints.
    SIZE = 11


def _fields_read(program: core.Program) -> set[tuple[str, str]]:
    read, only_written = set(), set()
    for node in core.walk(*(s for function in program.functions.values() for s in function.body)):
        if isinstance(node, core.Assign):
            only_written.add(id(node.target))
        elif isinstance(node, core.Field):
            if id(node) not in only_written:
                read.add((node.base.type.name, node.name))
            only_written.discard(id(node))  # The same node may stand in the value too.
    return read


class Layout:
    """Where each global and each field lies, and its LLVM type.

    A record keeps only the fields that are read, so a feature that is not used costs nothing.
    """

    def __init__(self, program: core.Program) -> None:
        read = _fields_read(program)
        self.records = {
            record: {name: kind for name, kind in fields.items() if (record, name) in read}
            or dict([next(iter(fields.items()))])
            for record, fields in program.records.items()
        }
        self.all_fields = program.records
        constants = {name: c.value.type for name, c in program.scenarios["base"].items()}
        self.offsets: dict[str, int] = {}
        self.size = Header.SIZE * WORD
        for name, kind in {**program.variables, **constants}.items():
            self.offsets[name] = self.size
            self.size += max(self.stored_size(kind), WORD)

    def value(self, kind: Type) -> str:
        """The LLVM type of a value, which for a list is a pointer to it."""
        if kind.kind == "record":
            return f"{{{', '.join(map(self.value, self.records[kind.name].values()))}}}"
        if kind.item:
            return "ptr"
        return {"stream": "%stream", "nothing": "void"}.get(
            kind.kind, "double" if kind == FLOAT else "i64"
        )

    def stored(self, kind: Type) -> str:
        """The LLVM type of a list's element."""
        return "%list" if kind.item else "i8" if kind == BOOL else self.value(kind)

    def stored_size(self, kind: Type) -> int:
        return 4 * WORD if kind.item else 1 if kind == BOOL else self._value_size(kind)

    def _value_size(self, kind: Type) -> int:
        if kind.kind == "record":
            return sum(map(self._value_size, self.records[kind.name].values()))
        return 5 * WORD if kind.kind == "stream" else WORD

    def field_index(self, record: Type, name: str) -> int:
        return list(self.records[record.name]).index(name)

    def is_dropped(self, place: core.Expr) -> bool:
        return (
            isinstance(place, core.Field) and place.name not in self.records[place.base.type.name]
        )


class Aliasing:
    """Tells LLVM which accesses cannot overlap: those of different fields, or kinds of storage."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._numbers: dict[tuple[str, ...], int] = {}
        self.lines: list[str] = []

    def tag(self, place: core.Expr) -> str:
        """What follows a load or store of this place. Without one, it may overlap anything."""
        if place.type.kind == "record":
            return self.element_tag(place.type)
        if isinstance(place, core.Field):
            return self._tag("record", place.base.type.name, place.name)
        is_scalar = isinstance(place, core.Global) and place.type.is_number
        return self._tag("global") if is_scalar else ""

    def element_tag(self, kind: Type) -> str:
        if kind.kind != "record":
            return self._tag("element", kind.kind) if kind.is_number else ""
        nested = any(field.kind == "record" for field in self._layout.records[kind.name].values())
        return "" if nested else self._tag("record", kind.name)

    def _tag(self, *path: str) -> str:
        return f", !tbaa !{self._node(path) + 1}"

    def _node(self, path: tuple[str, ...]) -> int:
        if path and path not in self._numbers:
            parent = self._node(path[:-1])
            number = self._numbers[path] = _FIRST_NODE + 2 * len(self._numbers)
            self.lines.append(f'!{number} = !{{!"t{number}", !{parent}, i64 0}}')
            self.lines.append(f"!{number + 1} = !{{!{number}, !{number}, i64 0}}")
        return self._numbers[path] if path else _ROOT_NODE
