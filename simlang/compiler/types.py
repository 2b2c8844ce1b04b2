"""The types that the checker, the IR and the core share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True, slots=True)
class EnumTag:
    """The enum that an int is a member of, or whose members index a shape."""

    name: str
    from_file: bool = False
    may_be_none: bool = False


@dataclass(frozen=True, slots=True)
class Type:
    """The type of a value or of a declared thing. Each `kind` uses only some of the fields."""

    kind: str
    item: Type | None = None  # A container's elements, or the result of a function or an output.
    name: str = ""  # A record's, a function's or a store's, which is unique in the program.
    generic: str = ""  # The declaration that a library record is an instance of.
    quantiles: tuple[str, ...] = ()  # Those that a statistic keeps, named like `p95`.
    has_bins: bool = False  # Whether a statistic keeps a histogram.
    has_queue_limit: bool = False  # Whether a resource can refuse a request.
    is_bounded: bool = False  # Whether a store or a container has a capacity.
    # A member is an int wherever one is wanted, so types that differ only in this are equal.
    enum: EnumTag | None = field(default=None, compare=False)

    def __str__(self) -> str:
        if self.item is None:
            return self.name if self.kind == "record" else self.kind
        if self.item.kind == "nothing":
            return self.kind
        return f"shape of {self.item}" if self.kind == "shape" else f"{self.kind}[{self.item}]"

    @property
    def element(self) -> Type:
        assert self.item is not None
        return self.item

    @property
    def depth(self) -> int:
        """How many containers lie around its innermost elements."""
        return 1 + self.element.depth if self.is_container else 0

    @property
    def is_number(self) -> bool:
        return self.kind in _WIDTHS

    @property
    def is_whole(self) -> bool:
        return self.kind in ("bool", "int")

    @property
    def is_sequence(self) -> bool:
        return self.kind in ("list", "shape")

    @property
    def is_container(self) -> bool:
        return self.kind in ("list", "shape", "heap")

    @property
    def is_detailed(self) -> bool:
        """Whether a statistic keeps quantiles or bins, besides its moments and extremes."""
        return bool(self.quantiles) or self.has_bins

    @property
    def is_value(self) -> bool:
        """Whether assigning it makes a copy. A list is shared instead."""
        return self.is_number or self.kind in (
            "ticket",
            "record",
            "distribution",
            "None",
            "invalid",
        )


_WIDTHS = {"bool": 0, "int": 1, "float": 2}

BOOL = Type("bool")
INT = Type("int")
FLOAT = Type("float")
TICKET = Type("ticket")
DISTRIBUTION = Type("distribution")
NONE = Type("None")  # The type of `None` itself, until it meets an enum.
TEXT = Type("text")
NOTHING = Type("nothing")
STREAM = Type("stream")
RANGE = Type("range", INT)
INVALID = Type("invalid")  # The type of code whose error has been reported already.


NO_MEMBER = -1  # How `None` is stored.


def member_of(enum: EnumTag | None) -> Type:
    return Type("int", enum=enum)


def untagged(kind: Type) -> Type:
    """The type with plain ints in place of members, as the library and the core have it."""
    if kind.item:
        return replace(kind, item=untagged(kind.item), enum=None)
    return INT if kind.enum else kind


def clashing_enums(found: Type, wanted: Type) -> tuple[EnumTag, EnumTag] | None:
    """Two different enums that stand in the same place in two types."""
    if found.enum and wanted.enum and found.enum.name != wanted.enum.name:
        return found.enum, wanted.enum
    return clashing_enums(found.item, wanted.item) if found.item and wanted.item else None


def is_identical(a: Type, b: Type) -> bool:
    """Whether two types are equal, down to their enums."""
    return a == b and a.enum == b.enum and (a.item is None or is_identical(a.item, b.element))


def list_of(item: Type) -> Type:
    return Type("list", item)


def shaped(item: Type, dimensions: int) -> Type:
    for _ in range(dimensions):
        item = Type("shape", item)
    return item


def shaped_by(item: Type, enums: Sequence[EnumTag | None]) -> Type:
    """A shape with a dimension for each entry, which is the enum that indexes it, if any."""
    for enum in reversed(enums):
        item = Type("shape", item, enum=enum)
    return item


def unshaped(kind: Type) -> Type:
    while kind.kind == "shape":
        kind = kind.element
    return kind


def innermost(kind: Type) -> Type:
    """The type of what lies inside all the containers."""
    return innermost(kind.item) if kind.item else kind


def record(name: str) -> Type:
    return Type("record", name=name)


def widest(a: Type, b: Type) -> Type | None:
    """The type that both count as, if there is one."""
    if NONE in (a, b):
        other = b if a == NONE else a
        return other if other == NONE or (other == INT and other.enum) else None
    if a == b == INT and not (a.enum and b.enum):
        # A plain int among members makes ints of them all, unless that would lose a `None`.
        enum = a.enum or b.enum
        return member_of(enum) if enum and enum.may_be_none else INT
    if a.is_number and b.is_number:
        return a if _WIDTHS[a.kind] >= _WIDTHS[b.kind] else b
    if a.is_sequence and b.is_sequence and "list" in (a.kind, b.kind):
        if NOTHING in (a.item, b.item):  # The type of `[]`.
            return b if a.item == NOTHING else a
        item = widest(a.element, b.element)
        return item and list_of(item)
    return a if a == b else None


def a_type(kind: Type) -> str:
    """The type with its article, for messages."""
    if kind in (NOTHING, TEXT, NONE):
        return {NOTHING: "no value", TEXT: "text", NONE: "`None`"}[kind]
    if kind == INT and kind.enum:
        return f"a member of `{kind.enum.name}`"
    return f"{'an' if str(kind)[0].lower() in 'aeiou' else 'a'} {kind}"
