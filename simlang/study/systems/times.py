"""Options that are times on a model's clock, such as `--until "30 * days"`."""

import ast
import math
import numbers
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from simlang.common.diagnostics import UsageError, misuse
from simlang.portable.runtime.outline import ModelOutline
from simlang.portable.runtime.places import did_you_mean
from simlang.portable.script.literals import plain_setting, read_number, unit_lengths

Constants = Callable[[], Mapping[str, Any]]  # Called only if a time names a param.
_SHORT_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_SHORT_UNITS |= {"sec": "seconds", "mins": "minutes", "hr": "hours", "hrs": "hours"}
_UNITS = unit_lengths("seconds").keys()


def finite_time(name: str, given: Any, outline: ModelOutline, constants: Constants) -> float:
    time = read_time(name, given, outline, constants) if isinstance(given, str) else given
    if isinstance(time, numbers.Real) and not time < 0 and time <= sys.float_info.max:
        return float(time)
    raise misuse(f"`{name}` cannot be {time!r}", "give a finite time, 0 or more")


def read_time(name: str, written: str, outline: ModelOutline, constants: Constants) -> float:
    """The value of arithmetic on numbers, time units and params. `name` is that of the option."""
    with suppress(ValueError):
        return float(written)
    text, names = plain_setting(written), {"inf": math.inf, "pi": math.pi}
    names |= unit_lengths(outline.time_unit) if outline.time_unit else {}
    params = [param for param, kind in outline.params.items() if kind.kind in ("int", "float")]
    with suppress(SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        node = _DottedNames().visit(ast.parse(text, mode="eval").body)
        used = [each.id for each in ast.walk(node) if isinstance(each, ast.Name)]
        if named := [word for word in used if word in params]:
            values = constants()
            names |= {param: values[param] for param in named}
        return float(read_number(node, names))
    raise _unreadable(name, text, outline, [*names, *params])


class _DottedNames(ast.NodeTransformer):
    """Makes one name of `belt.cells`, as the param of an imported instance has."""

    def visit_Attribute(self, node: ast.Attribute) -> ast.Name:
        return ast.Name(ast.unparse(node))


def _unreadable(name: str, text: str, outline: ModelOutline, known: list[str]) -> UsageError:
    cause = f"cannot read the time `{text}` of `--{name}`"
    example = ' or "30 * days"' * bool(outline.time_unit)
    remedies = [f'give a number, or arithmetic such as "8 * 60"{example}']
    words = re.findall(r"(?<![\w.])[^\W\d][\w.]*", text)
    if found := re.fullmatch(r"([\d.]+) ?([A-Za-z]+)", text):
        unit = _SHORT_UNITS.get(found[2].lower(), found[2].lower())
        if unit in _UNITS:
            words, remedies = [unit], [f'write "{found[1]} * {unit}", in quotes']
    if unknown := next((word for word in words if word not in known), None):
        if unknown not in _UNITS:
            remedies = [did_you_mean(unknown, known, remedies[0])]
        else:
            cause = f"`--{name}` cannot count in `{unknown}`: the model has no time unit"
            declare = "declare what 1 on its clock means, as in `time_unit minutes`"
            remedies = [declare, *(remedies if found else ())]
    return misuse(cause, *remedies)
