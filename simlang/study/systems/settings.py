"""A setting: the new value of a param, of a part of one, or of a source."""

import json
from dataclasses import dataclass
from typing import Any

from simlang.common.diagnostics import UsageError, as_usage_error, error
from simlang.compiler.types import NO_MEMBER
from simlang.portable.runtime.constants import SettingError, require_known
from simlang.portable.runtime.outline import ModelOutline, ValueType
from simlang.portable.script.literals import plain_setting
from simlang.portable.script.members import enum_of, unquoted_name
from simlang.portable.script.param_values import ValueReader
from simlang.portable.script.parts import ParamPart, PathError, find_part, param_named
from simlang.study.systems.binding import setting_place
from simlang.study.systems.compiled import CompiledModel

_SOURCE = ValueType("random")


@dataclass(frozen=True, eq=False)
class Setting:
    """A value that has been read for one model. As text, it is what `--set` takes.

    `value` is as a `ValueReader` gives it. If it `is_code`, it holds text that only the compiler
    can read. `written` is the text that it was read from, if there was one.
    """

    outline: ModelOutline
    part: ParamPart
    value: Any
    is_code: bool = False
    written: str | None = None

    def __str__(self) -> str:
        return self.code() if self.written is None else self.written

    @property
    def is_source(self) -> bool:
        return self.part.kind is _SOURCE

    @property
    def fills(self) -> bool:
        """Whether it is one plain value for every element of a param."""
        is_whole_shape = self.part.kind.kind == "shape" and not self.part.steps
        return is_whole_shape and not self.is_code and not isinstance(self.value, list)

    def code(self) -> str:
        return value_code(self.outline, self.part.kind, self.value)


class _Reader(ValueReader):
    """Keeps the text that is no plain value, to be compiled."""

    has_code = False

    def code(self, kind: ValueType, text: str, problem: SettingError) -> str:
        self.has_code = True
        return text


def target_of(model: CompiledModel, name: str) -> ParamPart:
    """The param, the part or the source that a setting names."""
    outline, plain = model.setup.outline, plain_setting(name)
    sources = [routine.name for routine in model.ir.routines if routine.kind == "random"]
    if plain in sources:
        return ParamPart(plain, plain, _SOURCE)
    with as_usage_error():
        if (head := param_named(outline, plain)) not in outline.params:
            known = [*outline.params, *sources]
            # In `crw.size` the slip is in the first word, and in `belt.cels` it is not.
            is_dotted = any(other.startswith(f"{head.partition('.')[0]}.") for other in known)
            head = head if is_dotted else head.partition(".")[0]
            require_known("param or source", plain if head in sources else head, known)
        try:
            return find_part(outline, plain)
        except PathError as problem:
            place = setting_place(plain, problem.start, problem.end)
            raise UsageError(error(place, *problem.args)) from None


def read_setting(model: CompiledModel, part: ParamPart, value: Any) -> Setting:
    """`value` is the text of `--set`, or what Python gives."""
    outline, written = model.setup.outline, value if isinstance(value, str) else None
    if part.kind is _SOURCE:
        return Setting(outline, part, str(value), is_code=True)
    reader = _Reader(outline, part.label)
    with as_usage_error():
        found = reader.whole(part.kind, value)
    if written and isinstance(found, str) and unquoted_name(written.strip()) == written.strip():
        found = written  # The spaces inside its quotes may matter.
    return Setting(outline, part, found, reader.has_code, written)


def value_code(outline: ModelOutline, kind: ValueType, value: Any) -> str:
    """A value as a model would write it."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return f"[{', '.join(value_code(outline, kind.item, item) for item in value)}]"
    kind = _element(kind)
    if isinstance(value, dict):
        fields = (
            f"{name}={value_code(outline, inner, value[name])}" for name, inner in kind.fields
        )
        return f"{kind.name}({', '.join(fields)})"
    name = shown_value(outline, kind, value)
    if isinstance(name, str) and (enum := enum_of(outline, kind)):
        quoted = json.dumps(name, ensure_ascii=False)
        return f"{enum.name}[{quoted}]" if enum.from_file else f"{enum.name}.{name}"
    return repr(name)


def shown_value(outline: ModelOutline, kind: ValueType, value: Any) -> Any:
    """A value as a table or JSON shows it: members by name, and whole numbers with no point."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return [shown_value(outline, kind.item, item) for item in value]
    kind = _element(kind)
    if kind.fields:
        return value_code(outline, kind, value)
    if kind.kind == "int" and (enum := enum_of(outline, kind)):
        if value == NO_MEMBER and kind.may_be_none:
            return None
        return enum.members[value] if 0 <= value < len(enum.members) else value
    is_whole = isinstance(value, float) and value.is_integer() and 0 < abs(value) < 1e15
    return int(value) if is_whole or repr(value) == "0.0" else value


def _element(kind: ValueType) -> ValueType:
    """The type of one value that stands for every element of a shape."""
    return _element(kind.item) if kind.kind == "shape" else kind
