"""Turning the value of a setting, which is text or a Python object, into that of a param."""

import re
from collections.abc import Iterable
from typing import Any

from simlang.portable.runtime.constants import PARTS_KEY, SettingError
from simlang.portable.runtime.outline import EnumOutline, ModelOutline, ValueType
from simlang.portable.runtime.places import did_you_mean, name_list
from simlang.portable.script.literals import named_numbers, plain_setting, read_literal
from simlang.portable.script.members import any_member, enum_of, find_member, require_member
from simlang.portable.script.parts import ParamPart


class ValueReader:
    """Gives values the type of the part that they are for, which is called `label` in messages.

    A record becomes a dict, and a member its number. One value for a whole shape stays one value.
    """

    def __init__(self, outline: ModelOutline, label: str) -> None:
        self.outline, self.label, self.names = outline, label, named_numbers(outline)

    def code(self, kind: ValueType, text: str, problem: SettingError) -> Any:
        """What becomes of text that only the compiler could read."""
        raise problem

    def whole(self, kind: ValueType, value: Any) -> Any:
        if kind.kind == "shape" and not is_collection(value):  # Only with parts.
            while kind.kind == "shape":
                kind = kind.item
        return self.read(kind, value)

    def read(self, kind: ValueType, value: Any) -> Any:
        if hasattr(value, "tolist") and not hasattr(value, "items"):  # NumPy's arrays and numbers.
            value = value.tolist()
        if kind.kind == "int" and (enum := enum_of(self.outline, kind)):  # Only with enums.
            return member_value(self, kind, enum, value)
        if isinstance(value, str):
            return self.text(kind, plain_setting(value))
        if kind.item:  # Only with parts.
            return sequence_value(self, kind, value)
        if kind.kind == "record":  # Only with parts.
            return record_value(self, kind, value)
        return self.number(kind, value)

    def text(self, kind: ValueType, text: str) -> Any:
        try:
            value = read_literal(text, self.names)
        except SettingError as problem:
            return self.code(kind, text, problem)
        if not isinstance(value, str):
            return self.read(kind, value)
        if member := any_member(self.outline, value):  # Only with enums.
            return self.read(kind, member[1])
        remedy = "write a number, True, False, an enum member or a [list]"
        remedy += "; for other code, change the model and compile it again"
        return self.code(kind, value, SettingError(f"`{self.label}` cannot be `{text}`", remedy))

    def number(self, kind: ValueType, value: Any) -> Any:
        if kind.kind == "bool" and isinstance(value, bool):
            return value
        if kind.kind != "bool" and isinstance(value, int | float) and value == value:
            if kind.kind == "float" and (isinstance(value, float) or abs(value) < 1e308):
                return float(value)
            if kind.kind == "int" and -(2**63) <= value < 2**63 and value == int(value):
                return int(value)
            if kind.kind == "int" and isinstance(value, float):
                raise SettingError(
                    f"param `{self.label}` is an int, so it cannot be {value}",
                    "to allow fractions, declare it with a decimal point, as in `1.0`",
                )
            if kind.kind == "distribution":
                remedy = "change the model and compile it again"
                problem = SettingError(f"the distribution `{self.label}` cannot be set", remedy)
                return self.code(kind, repr(value), problem)
        raise self.refusal(value, f"give a value of type {kind}")

    def refusal(self, value: Any, remedy: str) -> SettingError:
        text = "so large a number" if type(value) is int and abs(value) > 1e99 else repr(value)
        shown = text if len(text) < 40 else text[:36] + " ..."
        return SettingError(f"param `{self.label}` cannot take {shown}", remedy)


def is_collection(value: Any) -> bool:
    if isinstance(value, str):
        return plain_setting(value).startswith("[")
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def member_value(reader: ValueReader, kind: ValueType, enum: EnumOutline, value: Any) -> Any:
    outline = reader.outline
    if value is None or (isinstance(value, str) and value.strip() == "None" not in enum.members):
        # Only a model that writes `None` itself has the checks that keep it out of arithmetic.
        cause = f"`{reader.label}` cannot be None, which the model never writes"
        problem = SettingError(cause, "change the model and compile it again")
        return -1 if kind.may_be_none else reader.code(kind, "None", problem)
    if not isinstance(value, str):
        if not enum.from_file or not isinstance(value, int | float):
            return reader.number(kind, value)
        return require_member(outline, enum, value)
    text = plain_setting(value)
    if text not in enum.members:
        if other := any_member(outline, text):
            return other[1] if other[0] is enum else require_member(outline, enum, text)
        if text in outline.params or (find_member(enum, text) is None and is_code(enum, text)):
            return reader.text(kind, text)
    return require_member(outline, enum, text)


def is_code(enum: EnumOutline, text: str) -> bool:
    """Whether a text that names no member is an expression, rather than a misspelt name."""
    if re.fullmatch(rf"{re.escape(enum.name)}(\.\w*|\[.*\])|\".*\"|'.*'", text):
        return False
    return (
        bool(re.search(r"\w[(\[]| if .* else ", text))
        if enum.from_file
        else not text.isidentifier()
    )


def sequence_value(reader: ValueReader, kind: ValueType, value: Any) -> list[Any]:
    if hasattr(value, "columns"):  # A data frame has an element in each row.
        rows = value.to_dict("records")
        value = rows if kind.kind == "list" else labelled_items(reader, kind, value.index, rows)
    elif hasattr(value, "items") and kind.kind == "shape":
        value = labelled_items(reader, kind, value.keys(), [item for _, item in value.items()])
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        raise reader.refusal(value, f"give a value of type {kind}")
    enum = enum_of(reader.outline, kind)
    if enum and len(value) != len(enum.members):
        remedy = f"give a value for each of {name_list(enum.members)}, in that order"
        cause = f"`{reader.label}` needs {len(enum.members)} values, but has {len(value)}"
        raise SettingError(cause, remedy)
    if kind.item.kind == "float" and all(type(x) is float and x == x for x in value):
        return list(value)  # For speed, as tables can be large.
    return [reader.read(kind.item, item) for item in value]


def labelled_items(reader: ValueReader, kind: ValueType, keys: Any, items: list[Any]) -> list[Any]:
    """The items of a dict, a series or a data frame, in the order of the shape's indices."""
    labels, wanted = list(keys), list(map(str, range(len(items))))
    places = [int(text) if text.isdecimal() else -1 for text in map(str, labels)]
    if enum := enum_of(reader.outline, kind):  # Only with enums.
        wanted = list(enum.members)
        # The numbers that pandas gives to rows without labels are no names.
        if type(keys).__name__ != "RangeIndex" or {*map(str, labels)} == {*wanted}:
            places = [require_member(reader.outline, enum, label) for label in labels]
    found = dict(zip(places, items, strict=True))
    if missing := [name for place, name in enumerate(wanted) if place not in found]:
        remedy = f"give every element, or set just one, as in `{reader.label}[{wanted[0]}]`"
        raise SettingError(f"`{reader.label}` has no value for {name_list(missing)}", remedy)
    if len(found) < len(items):
        twice = next(label for i, label in enumerate(labels) if places[i] in places[:i])
        raise SettingError(f"`{reader.label}` has two values for `{twice}`", "give each one once")
    return [found[place] for place in sorted(found)]


def record_value(reader: ValueReader, kind: ValueType, value: Any) -> dict[str, Any]:
    kinds = dict(kind.fields)
    remedy = f"set one field by itself, or in Python give a dict with {name_list(kinds)}"
    if not hasattr(value, "items"):
        raise reader.refusal(value, remedy)
    given = dict(value.items())
    for name in (name for name in given if name not in kinds):
        remedy = did_you_mean(str(name), kinds, remedy)
        raise SettingError(f"`{kind.name}` has no field `{name}`", remedy)
    if missing := [name for name in kinds if name not in given]:
        raise SettingError(f"`{reader.label}` has no value for {name_list(missing)}", remedy)
    return {name: reader.read(kinds[name], given[name]) for name in kinds}


def given_constants(settings: Iterable[tuple[ParamPart, Any]]) -> dict[str, Any]:
    """What `bind_constants` is to be given. A part goes on top of any value that contains it."""
    given: dict[str, Any] = {}
    for part, value in sorted(settings, key=lambda setting: len(setting[0].steps)):
        if part.steps or part.kind.item or part.kind.fields:  # Only with parts.
            add_part(given, part, value)
            continue
        given[part.param] = value
    return given


def add_part(given: dict[str, Any], part: ParamPart, value: Any) -> None:
    steps: list[Any] = [*part.steps]
    kind = innermost = part.kind
    while kind.kind == "shape" and not isinstance(value, list):
        steps, kind = [*steps, None], kind.item
    while innermost.item:
        innermost = innermost.item
    if not steps:
        given[part.param] = value
    if steps or innermost.kind == "record":  # Records must be made by the engine.
        parts = given.setdefault(PARTS_KEY, {}).setdefault(part.param, [])
        parts.append((part.label, tuple(steps), kind, value))
