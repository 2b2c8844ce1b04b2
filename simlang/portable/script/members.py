"""Finding the member of an enum that a setting names."""

import ast
import functools
import json
import re
import unicodedata
from typing import Any

from simlang.portable.runtime.constants import SettingError
from simlang.portable.runtime.outline import EnumOutline, ModelOutline, ValueType
from simlang.portable.runtime.places import did_you_mean, name_list
from simlang.portable.script.literals import QUOTED_NAME


def enum_of(outline: ModelOutline, kind: ValueType) -> EnumOutline | None:
    """The enum whose members a value is, or are the indices of a shape."""
    return next((enum for enum in outline.enums if enum.name == kind.name), None)


def folded_name(name: str) -> str:
    visible = "".join(c for c in name if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().replace("_", " ").split())


@functools.lru_cache(maxsize=64)
def member_numbers(members: tuple[str, ...]) -> dict[str, int | None]:
    """Each member's number by its name, and by its folded name unless another shares that."""
    found: dict[str, int | None] = {}
    for number, name in enumerate(map(folded_name, members)):
        found[name] = None if name in found else number
    return found | {name: number for number, name in enumerate(members)}


def unquoted_name(text: str) -> str:
    try:
        return str(ast.literal_eval(text)) if re.fullmatch(QUOTED_NAME, text) else text
    except (SyntaxError, ValueError):
        return text


def member_named(enum: EnumOutline, name: str) -> int | None:
    known = member_numbers(enum.members)
    return known[name] if name in known else known.get(folded_name(name))


def qualified_name(enum: EnumOutline, text: str) -> str | None:
    """The `x` of `Enum.x` or `Enum["x"]`."""
    found = re.fullmatch(rf"{re.escape(enum.name)}(?:\.(\w+)|\[ *({QUOTED_NAME}) *\])", text)
    return found and unquoted_name(found[1] or found[2])


def find_member(enum: EnumOutline, text: str) -> int | None:
    """The member that a text names: plainly, in quotes, or after the name of its enum."""
    text = text.strip()
    names = (name for name in (unquoted_name(text), text, qualified_name(enum, text)) if name)
    return next((n for name in names if (n := member_named(enum, name)) is not None), None)


def any_member(outline: ModelOutline, text: str) -> tuple[EnumOutline, int] | None:
    """The member that a text would name in the model's own code, whatever its enum."""
    for enum in outline.enums:
        is_bare = not enum.from_file and text in enum.members and text in outline.bare_members()
        name = text if is_bare else qualified_name(enum, text)
        if name and (number := member_named(enum, name)) is not None:
            return enum, number
    return None


def require_member(outline: ModelOutline, enum: EnumOutline, label: Any) -> int:
    """A name, or for an enum that the model lists itself also a position, as in its code."""
    is_whole = isinstance(label, float) and label.is_integer()
    text = str(int(label) if is_whole else label).strip()
    # The 1.1 that is left of `1.10` must not pass for a name.
    if (is_whole or not isinstance(label, float)) and (n := find_member(enum, text)) is not None:
        return n
    if not enum.from_file and text.isdecimal() and int(text) < len(enum.members):
        return int(text)
    name = qualified_name(enum, text) or unquoted_name(text)
    remedy = did_you_mean(name, enum.members, f"it has {name_list(enum.members)}")
    if other := any_member(outline, text):
        raise SettingError(f"`{text}` is a member of `{other[0].name}`, not `{enum.name}`", remedy)
    if isinstance(label, float) and not is_whole:
        raise SettingError(
            f"the number {text} is no member of `{enum.name}`", "put a name in quotes"
        )
    raise SettingError(f"`{enum.name}` has no member `{name}`", remedy)


def member_label(enum: EnumOutline, number: int) -> str:
    """A member as an index, in quotes if its name could be read in another way."""
    name = enum.members[number]
    return json.dumps(name, ensure_ascii=False) if re.search(r"""[][,="]|^'""", name) else name
