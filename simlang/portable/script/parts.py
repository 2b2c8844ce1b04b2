"""Finding the param, or the part of one, that a setting names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from simlang.portable.runtime.constants import SettingError, require_known
from simlang.portable.runtime.outline import ModelOutline, ValueType
from simlang.portable.runtime.places import did_you_mean, name_list
from simlang.portable.script.literals import plain_setting
from simlang.portable.script.members import enum_of, member_label, require_member


@dataclass(frozen=True)
class ParamPart:
    """A param, or the part that the indices and fields in `steps` lead to.

    `label` spells it as a metric would be spelt, and is the same however it was written.
    """

    label: str
    param: str
    kind: ValueType
    steps: tuple[int | str, ...] = ()


class PathError(SettingError):
    """A faulty part, with the stretch of its text that is at fault."""

    def __init__(self, cause: str, remedy: str, start: int = 0, end: int = 0) -> None:
        super().__init__(cause, remedy)
        self.start, self.end = start, end


def param_named(outline: ModelOutline, text: str) -> str:
    """The param that the text of a part begins with. Those of imported instances have dots."""
    words = plain_setting(text.partition("[")[0]).split(".")
    names = [".".join(words[:count]) for count in range(len(words), 0, -1)]
    return next((name for name in names if name in outline.params), names[0])


def find_part(outline: ModelOutline, written: str) -> ParamPart:
    text = plain_setting(written)
    name = param_named(outline, text)
    require_known("param", name, outline.params)
    whole = ParamPart(name, name, outline.params[name])
    if text != name:  # Only with parts.
        return part_within(outline, whole, text)
    require_known("param", text, [name])
    return whole


def part_within(outline: ModelOutline, whole: ParamPart, text: str) -> ParamPart:
    """Names may hold commas and brackets, so every way to cut the text into indices is tried."""
    problems: list[PathError] = []
    start = re.match(r"[^.\[]*" + r"\.[^.\[]*" * whole.param.count("."), text)
    assert start
    found = {
        part.label: part for part in path_readings(outline, whole, text, start.end(), problems)
    }
    if len(found) > 1:
        remedy = f"put the names in quotes: {name_list(found, 'or')}"
        raise PathError(f"`{text}` can be read in several ways", remedy, 0, len(text))
    if not found:
        raise max(problems, key=lambda problem: problem.start)
    return found.popitem()[1]


def path_readings(
    outline: ModelOutline, part: ParamPart, text: str, at: int, problems: list[PathError]
) -> Iterator[ParamPart]:
    """The parts that `text` may name, if all before position `at` names `part`."""
    rest, kind = text[at:], part.kind
    if not rest:
        yield part
    elif kind.item and rest[0] in "[,":
        for end in (at + mark.start() for mark in re.finditer(r"(?<=.)[,\]]", rest)):
            try:
                inner = element_part(outline, part, text[at + 1 : end].strip())
            except SettingError as problem:
                problems.append(PathError(problem.args[0], problem.args[1], at + 1, end))
                continue
            after = end if text[end] == "," else len(text) - len(text[end + 1 :].lstrip())
            if text[end] == "," or text[after : after + 1] != ",":
                yield from path_readings(outline, inner, text, after, problems)
        cause = "this `[` is never closed" if "]" not in rest else f"cannot read `{rest}`"
        problems.append(PathError(cause, path_advice(outline, part), at, len(text)))
    elif kind.fields and (written := re.match(r"\.([^.\[]*)", rest)):
        name, kinds = plain_setting(written[1]), dict(kind.fields)
        if name in kinds:
            inner = ParamPart(f"{part.label}.{name}", part.param, kinds[name], (*part.steps, name))
            yield from path_readings(outline, inner, text, at + written.end(), problems)
        else:
            remedy = did_you_mean(name, kinds, f"it has {name_list(kinds)}")
            cause = f"`{kind.name}` has no field `{name}`"
            problems.append(PathError(cause, remedy, at + 1, at + written.end()))
    else:
        lacks = {".": "has no fields", "[": "takes no index", ",": "takes no further index"}
        cause = f"`{part.label}` {lacks.get(rest[0], f'cannot be followed by `{rest}`')}"
        problems.append(PathError(cause, path_advice(outline, part), at + 1, len(text)))


def element_part(outline: ModelOutline, part: ParamPart, index: str) -> ParamPart:
    if enum := enum_of(outline, part.kind):  # Only with enums.
        number = require_member(outline, enum, index)
        return indexed_part(part, number, member_label(enum, number))
    if index in (members := outline.bare_members()):
        return indexed_part(part, members[index], str(members[index]))
    if not (index.isdecimal() and len(index) < 19):
        cause = f"`{index}` is no index of `{part.label}`"
        raise SettingError(cause, "give a whole number, counting from 0")
    return indexed_part(part, int(index), str(int(index)))


def indexed_part(part: ParamPart, number: int, index: str) -> ParamPart:
    label = f"{part.label[:-1]},{index}]" if part.label[-1] == "]" else f"{part.label}[{index}]"
    return ParamPart(label, part.param, part.kind.item, (*part.steps, number))


def path_advice(outline: ModelOutline, part: ParamPart) -> str:
    """A part that could be set in place of a faulty one."""
    while part.kind.item:
        part = element_part(outline, part, first_index(outline, part.kind))
    if part.kind.fields:
        return f"write a part such as `{part.label}.{part.kind.fields[0][0]}`"
    return f"write a part such as `{part.label}`" if part.steps else f"set `{part.label}` itself"


def first_index(outline: ModelOutline, kind: ValueType) -> str:
    if enum := enum_of(outline, kind):  # Only with enums.
        return member_label(enum, 0)
    return "0"
