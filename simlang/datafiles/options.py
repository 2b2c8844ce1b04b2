"""The options that settle how a file is read."""

import re
from dataclasses import dataclass, fields

from simlang.common.diagnostics import misuse
from simlang.portable.runtime.places import did_you_mean, name_list

SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
MODEL_UNITS = SECONDS | {"weeks": 7 * 86400.0}  # Those that `time_unit` may name.
SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "bar": "|",
    "space": " ",
    "none": "\x1f",
}
_CHOICES = {
    "unit": tuple(SECONDS),
    "decimal": ("point", "comma"),
    "separator": tuple(SEPARATORS),
    "dates": ("dmy", "mdy", "ymd"),
    "clock": ("h:mm", "m:ss"),
}


@dataclass(frozen=True)
class Reading:
    """What the user says about a file. Whatever is None is worked out from the file."""

    column: str | None = None
    sheet: str | None = None
    where: str | None = None
    frequency: str | None = None
    unit: str | None = None
    decimal: str | None = None
    separator: str | None = None
    dates: str | None = None
    clock: str | None = None
    encoding: str | None = None
    header: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                require_choice(name, value, choices)
        if self.where is not None and "=" not in self.where:
            remedy = "name a column and a value, as in `--where Desk=1`"
            raise misuse(f"cannot read the condition `{self.where}`", remedy)
        if self.header not in (None, "none") and not re.fullmatch(
            r"[1-9]\d{0,8}", self.header or ""
        ):
            remedy = "give the number of the line that holds the names, from 1, or `--header none`"
            raise misuse(f"`header` cannot be `{self.header}`", remedy)
        try:
            b"    ".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, ValueError):
            remedy = "give one such as `--encoding utf-8` or `--encoding cp1252`"
            raise misuse(f"unknown encoding `{self.encoding}`", remedy) from None

    def given(self) -> dict[str, str]:
        return {name: value for name, value in vars(self).items() if value is not None}


READING_OPTIONS = tuple(field.name for field in fields(Reading))


class Name(str):
    """An option that a model or Python gave as text, so that `"9"` means the column named 9."""

    __slots__ = ()


class Position(str):
    """An option that a model or Python gave as a whole number, which means a position."""

    __slots__ = ()


def option_text(value: object) -> str:
    """An option from a model or from Python, as text that remembers whether it was a number."""
    return Name(value) if isinstance(value, str) else Position(value)


def column_readings(column: str) -> list[tuple[str, ...]]:
    """What the text may mean: one name, or the two names round a minus sign.

    Names may have hyphens of their own. `5-9` is only ever a name.
    """
    signs = list(re.finditer(r"(?<!\d)[-−–]|[-−–](?!\d)", column))[:20]
    sides = ((column[: sign.start()].strip(), column[sign.end() :].strip()) for sign in signs)
    return [(column,), *(pair for pair in sides if all(pair))]


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        remedy = did_you_mean(str(value), choices, f"choose {name_list(choices, 'or')}")
        raise misuse(f"`{name}` cannot be `{value}`", remedy)
