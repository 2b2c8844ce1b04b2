"""Breaking long lines of Python, much as ruff would.

A line is read as a list of tokens and bracketed groups. It breaks at its commas if it has any, else
before its loosest operators, and else inside one of its brackets.
"""

import re
import textwrap
from typing import NamedTuple

WIDTH = 100
_INDENT = "    "
_DEEPEST = 72  # Past this indentation there is too little room for a break to help.
_SHORT = 40  # Longer items, other than texts, get a line each.
_TOKEN = re.compile(
    r"""  "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*' | [][(){}] | [,:][ ]? | =
        | [ ](?:if|else|or|and|for|in|is|[-+*/%&<>=!:]+)(?=[ ])
        | [ ]?[^][(){}"',:= ]*""",
    re.VERBOSE,
)
# From the loosest to the tightest.
_OPERATORS = (
    (" for",),
    (" if", " else"),
    (" or",),
    (" and",),
    (" <", " <=", " >", " >=", " ==", " !="),
    (" &", " >>"),
    (" +", " -"),
    (" *", " /", " //", " %"),
)
_ASSIGNING = ("=", " =", " +=", " -=", " *=", " :=", ": ", " in")
_KEYWORDS = ("if", "elif", "while", "return")


class _Group(NamedTuple):
    opening: str
    parts: "list[str | _Group]"
    closing: str


_Parts = list[str | _Group]


def wrap(source: str) -> str:
    """`source` has one statement or comment on each line, and no comment after a statement."""
    return "\n".join(
        line if len(line) <= WIDTH else "\n".join(_wrapped(line)) for line in source.split("\n")
    )


def quoted(text: str) -> str:
    """A string literal of ASCII characters, in double quotes unless it holds some."""
    literal = ascii(text)
    return literal if '"' in text else f'"{literal[1:-1]}"'


def _wrapped(line: str) -> list[str]:
    text = line.lstrip()
    indent = line[: -len(text)]
    if text.startswith(("# ", "global ")):
        keyword, _, rest = text.partition(" ")
        start = f"{indent}{keyword} "
        rows = textwrap.wrap(rest, max(WIDTH - len(start), 20), break_long_words=False)
        return [start + (row if keyword == "#" else row.rstrip(",")) for row in rows]
    return _lines(_parse(text), indent, bracketed=False)


def _parse(text: str) -> _Parts:
    stack = [_Group("", [], "")]
    for token in filter(None, _TOKEN.findall(text)):
        if token in "([{":
            stack.append(_Group(token, [], ""))
        elif token in ")]}":
            group = stack.pop()._replace(closing=token)
            stack[-1].parts.append(group)
        else:
            stack[-1].parts.append(token)
    return stack[0].parts


def _text(parts: _Parts) -> str:
    return "".join(
        p if isinstance(p, str) else p.opening + _text(p.parts) + p.closing for p in parts
    )


def _lines(parts: _Parts, indent: str, bracketed: bool) -> list[str]:
    """If the parts are not `bracketed`, they need parentheses to break at an operator."""
    line = indent + _text(parts).strip()
    if len(line) <= WIDTH or len(indent) > _DEEPEST:
        return [line]
    start = max((i + 1 for i, part in enumerate(parts) if part in _ASSIGNING), default=0)
    if bracketed and " for" in parts:
        start = 0
    elif not start and not bracketed and parts[0] in _KEYWORDS:
        start = 1
    end = len(parts) - (parts[-1] in (",", ":"))
    head, value, tail = parts[:start], parts[start:end], parts[end:]
    operators = next((row for row in _OPERATORS if any(part in row for part in value)), ())
    if bracketed and not head:
        if operators:
            pieces = _split_before(parts, operators)
            return [row for piece in pieces for row in _lines(piece, indent, bracketed=True)]
        if _is_string(value):
            return _string_lines(_text(value).strip(), indent, _text(tail))
    elif (operators or _is_string(value)) and len(indent + _text(head)) < WIDTH - 1:
        if head[-1:] != ["="]:
            head = [_text(head).strip() + " " * bool(head)]
        return _opened(head, _Group("(", value, ")"), tail, indent)
    return _opened_somewhere(parts, indent) or [line]


def _is_string(parts: _Parts) -> bool:
    solid = [part for part in parts if part != " "]
    return len(solid) == 1 and isinstance(solid[0], str) and solid[0][0] in "\"'"


def _split_before(parts: _Parts, operators: tuple[str, ...]) -> list[_Parts]:
    """An operator loses its leading space, and so the piece that it starts is not split at it."""
    pieces: list[_Parts] = [[]]
    for part in parts:
        if isinstance(part, str) and part in operators:
            pieces.append([part.strip()])
        else:
            pieces[-1].append(part)
    return pieces


def _opened_somewhere(parts: _Parts, indent: str) -> list[str]:
    """Open the last bracket that starts within the width, or else the first."""
    column, chosen = len(indent), None
    for i, part in enumerate(parts):
        if isinstance(part, _Group) and part.parts and (column < WIDTH or not chosen):
            chosen = parts[:i], part, parts[i + 1 :]
        column += len(_text([part]))
    return _opened(*chosen, indent) if chosen else []


def _opened(head: _Parts, group: _Group, tail: _Parts, indent: str) -> list[str]:
    inner, items = indent + _INDENT, _items(group.parts)
    is_call = group.opening == "(" and _text(head)[-1:] not in ("", " ", "=")
    one_line = inner + _text(group.parts).strip()
    if len(items) == 1:
        body = _lines(group.parts, inner, bracketed=True)
    elif is_call and len(one_line) <= WIDTH:
        body = [one_line]
    elif all(_is_string(item) or len(_text(item)) <= _SHORT for item in items):
        body = _filled(items, inner)
    else:
        body = [row for item in items for row in _lines([*item, ","], inner, bracketed=True)]
    first = indent + _text(head).lstrip() + group.opening
    return [first, *body, *_lines([group.closing, *tail], indent, bracketed=False)]


def _items(parts: _Parts) -> list[_Parts]:
    items: list[_Parts] = [[]]
    for part in parts:
        if part == ", ":
            items.append([])
        else:
            items[-1].append(part)
    return items


def _filled(items: list[_Parts], indent: str) -> list[str]:
    """Numbers, names and texts, as many to a line as there is room for."""
    rows, is_open = list[str](), False
    for item in items:
        text = f"{_text(item)},"
        if is_open and len(rows[-1]) + 1 + len(text) <= WIDTH:
            rows[-1] += f" {text}"
        else:
            rows += _lines([*item, ","], indent, bracketed=True)
        is_open = len(text) <= _SHORT
    return rows


def _string_lines(literal: str, indent: str, tail: str) -> list[str]:
    """Adjacent literals, which break after each line of the text, and then between words."""
    quote, room = literal[0], WIDTH - len(indent) - 2 - len(tail)
    rows, ended = list[str](), True
    for word in re.findall(r"(?:\\[^n]|[^\\ ])*(?:\\n| |$)", literal[1:-1]):
        escapes = r"\\x..|\\u.{4}|\\U.{8}|\\.|."
        for piece in [word] if len(word) <= room else re.findall(escapes, word):
            if piece and (ended or len(rows[-1]) + len(piece) > room):
                rows.append("")
            rows[-1:] = [row + piece for row in rows[-1:]]
            ended = piece.endswith("\\n")
    lines = [f"{indent}{quote}{row}{quote}" for row in rows or [""]]
    return [*lines[:-1], lines[-1] + tail]
