"""Reading the text of a setting: numbers, arithmetic on them, and lists."""

import ast
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from simlang.portable.runtime.constants import SettingError
from simlang.portable.runtime.outline import ModelOutline

UNIT_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
QUOTED_NAME = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""


def plain_setting(text: str) -> str:
    """Remove the invisible characters that pasting adds, and normalise accents as in a model."""
    visible = "".join(c for c in text if unicodedata.category(c) != "Cf")
    plain = " ".join(visible.split())
    return unicodedata.normalize("NFKC", plain) if plain.isidentifier() else plain


def split_setting(setting: str, option: str = "--set") -> tuple[str, str]:
    """The two sides of NAME=VALUE. A member's name in the brackets of NAME may hold a `=`."""
    end = setting.find("=")
    if "[" in setting[:end]:  # Only with parts.
        masked = re.sub(rf"[\[,] *{QUOTED_NAME}(?= *[\],])", blanked_name, setting)
        ends = [found.end() for found in re.finditer(r"\][\w.]*\s*(?==)", masked)]
        balanced = [at for at in ends if masked.count("[", 0, at) == masked.count("]", 0, at)]
        end = [*balanced, *ends, end][0]
    if end < 0:
        remedy = "write NAME=VALUE, with no spaces around the `=`"
        raise SettingError(f"cannot read `{option} {setting}`", remedy)
    return setting[:end].strip(), setting[end + 1 :]


def blanked_name(found: re.Match[str]) -> str:
    return found[0][0].ljust(len(found[0]))


def unit_lengths(time_unit: str) -> dict[str, float]:
    """How long `hour`, `hours` and so on are on a clock that counts in `time_unit`."""
    one = UNIT_SECONDS[time_unit.removesuffix("s")]
    return {name + s: length / one for name, length in UNIT_SECONDS.items() for s in ("", "s")}


def named_numbers(outline: ModelOutline) -> dict[str, float]:
    """The built-in names of numbers, apart from those that the model's own names hide."""
    names = {"inf": math.inf, "pi": math.pi}
    if outline.time_unit:  # Only with a time unit.
        names |= unit_lengths(outline.time_unit)
    hidden = {*outline.params, *outline.bare_members()}
    return {name: number for name, number in names.items() if name not in hidden}


def read_number(node: ast.expr, names: Mapping[str, float]) -> Any:
    """The value of arithmetic on numbers and `names`. Anything else raises a ValueError."""
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return node.value
    if isinstance(node, ast.Name) and node.id in names:
        return names[node.id]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
        return read_number(node.operand, names) * (-1 if isinstance(node.op, ast.USub) else 1)
    if isinstance(node, ast.BinOp):
        a, b = read_number(node.left, names), read_number(node.right, names)
        if isinstance(node.op, ast.Add | ast.Sub):
            return a + b if isinstance(node.op, ast.Add) else a - b
        if isinstance(node.op, ast.Mult | ast.Div):
            return a * b if isinstance(node.op, ast.Mult) else a / b
        if isinstance(node.op, ast.Pow) and type(a) is type(b) is int and 0 <= b < 64:
            return a**b if abs(a) < 2**63 else math.inf
    raise ValueError


def literal_value(node: ast.expr, names: Mapping[str, float]) -> Any:
    if isinstance(node, ast.List):  # Only with parts.
        return [literal_value(item, names) for item in node.elts]
    if isinstance(node, ast.Constant) and isinstance(node.value, str | None):
        return node.value
    try:
        return read_number(node, names)
    except (ValueError, ArithmeticError):
        return ast.unparse(node)


def read_literal(text: str, names: Mapping[str, float]) -> Any:
    """The number, bool, None or list that a text spells. Whatever is none of those stays text."""
    # Python would take `0,5` for a pair, and `[1,5, 2,5]` for four numbers.
    for items in re.split(r"[][]", re.sub(QUOTED_NAME, "_", text)):
        spaced = re.search(r"\S,\s+\S", items) or items == text
        if spaced and (pair := re.search(r"(?<![\w.])(?<!\d,)\d+,\d+(?![\d.]|,\d)", items)):
            raise SettingError(
                f"`{pair[0]}` in `{text}` may be one number or two",
                f"write `{pair[0].replace(',', '.')}`, or a [list] with a space after each comma",
            )
    try:
        node = ast.parse(text, mode="eval").body
        value = literal_value(node, names)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return text
    return text if isinstance(value, str) and not isinstance(node, ast.Constant) else value
