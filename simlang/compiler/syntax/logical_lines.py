"""Cutting a file into logical lines, and nesting them by indentation."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field

from simlang.common.diagnostics import Diagnostic, SimlangError, error, failure, warning
from simlang.compiler.syntax.characters import QUOTED, SOFT_BREAK, split_rows
from simlang.compiler.syntax.nesting import too_deep
from simlang.portable.runtime.places import Place

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_CONNECTIVES = ("and", "or", "not", "in", "if", "else", "for")
_MARKUP = re.compile(rf"""\"{{3}}|'{{3}}|{QUOTED}|#.*|\x1b|[][(){{}}]""")


@dataclass(eq=False)
class Line:
    """A logical line without its comments, and the lines indented under it.

    `sources` holds its rows as written, and `brackets` the most that are open at once in it.
    """

    file: str
    number: int
    sources: list[str]
    code: str
    faulty: bool = False
    brackets: int = 0
    children: list["Line"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.indent = self.code[: len(self.code) - len(self.code.lstrip(" \t"))]
        self._starts = [0, *(match.end() for match in re.finditer("\n", self.code))]

    def place(self, start: int, end: int) -> Place:
        """The place of `code[start:end]`, or of its first row if it spans several."""
        row = bisect_right(self._starts, start) - 1
        column = start - self._starts[row]
        text = self.sources[row]
        width = max(1, min(end - start, len(text) - column))
        return Place(self.file, self.number + row, column + 1, width, text)

    @property
    def whole(self) -> Place:
        return self.place(len(self.indent), len(self.code.rstrip()))

    @property
    def opens_block(self) -> bool:
        return self.code.rstrip().endswith(":")


def layout(
    text: str, file: str, problems: list[Diagnostic], first_line: int, most_levels: int
) -> list[Line]:
    """The lines at the left margin, each holding its block."""
    rows = split_rows(text)
    for number, row in enumerate(rows, first_line) if SOFT_BREAK.search(text) else ():
        if (soft := SOFT_BREAK.search(row)) and row[soft.end() :].strip():
            cause = f"this character (U+{ord(soft[0]):04X}) may look like a line break, but is none"
            remedy = "delete it, and press Enter if the line should end here"
            problems.append(warning(Place(file, number, soft.end(), 1, row), cause, remedy))
    lines, index = [], 0
    while index < len(rows):
        line = _logical_line(rows, index, file, first_line, problems)
        index += len(line.sources)
        if line.code.strip():
            lines.append(line)
    return _nest(lines, problems, most_levels)


def _logical_line(
    rows: list[str], first: int, file: str, first_line: int, problems: list[Diagnostic]
) -> Line:
    def place(row: int, column: int, width: int = 1) -> Place:
        return Place(file, first_line + row, column + 1, width, rows[row])

    def line(last: int, faulty: bool = False) -> Line:
        code = "\n".join(codes[: last + 1 - first])
        return Line(file, first_line + first, rows[first : last + 1], code, faulty, brackets)

    codes: list[str] = []
    brackets = 0
    opened: list[tuple[str, int, int]] = []
    for row in range(first, len(rows)):
        code, mismatch = rows[row], None
        if opened and _starts_afresh(code, codes):
            break
        for match in _MARKUP.finditer(code):
            token = match.group()
            if token[0] == "#":
                code = code[: match.start()]
            elif token in ('"""', "'''"):
                remedy = "start each line of a comment with `#`"
                where = place(row, match.start(), 3)
                problems.append(error(where, "simlang has no triple-quoted text", remedy))
                below = (i for i in range(row + 1, len(rows)) if token in rows[i])
                codes.append(code[: match.start()])
                return line(row if token in code[match.end() :] else next(below, row), faulty=True)
            elif token == "\x1b":
                number = first_line + row
                cause = f"`{file}` has a terminal's colour codes in it, first on line {number}"
                raise failure(cause, "copy the model again, without colours")
            elif token in _CLOSERS:
                opened.append((token, row, match.start()))
                brackets = max(brackets, len(opened))
            elif token in ")]}":
                if opened and _CLOSERS[opened[-1][0]] == token:
                    opened.pop()
                elif mismatch is None:
                    mismatch = (token, match.start())
        continued = code.rstrip().endswith("\\")
        codes.append(code.rstrip()[:-1] if continued else code)
        if mismatch and (not opened or opened[-1][1] == row):
            token, column = mismatch
            remedy = "remove it, or add the bracket that it closes"
            if opened:
                remedy = f"close the `{opened[-1][0]}` before it with `{_CLOSERS[opened[-1][0]]}`"
            problems.append(error(place(row, column), f"this `{token}` closes nothing", remedy))
            return line(row, faulty=True)
        if not opened and not continued:
            return line(row)
        # No bracket holds a line that ends in a colon, so one that is open here was left open.
        if mismatch or code.rstrip().endswith(":"):
            break
    if not opened:
        return line(first + len(codes) - 1)
    bracket, row, column = opened[-1]
    remedy = f"add the `{_CLOSERS[bracket]}`"
    if bracket == "{":
        remedy = "simlang has no braces: a block is a colon followed by indented lines"
    problems.append(error(place(row, column), f"this `{bracket}` is never closed", remedy))
    while row + 1 - first < len(codes) and codes[row - first].rstrip().endswith((",", "(", "[")):
        row += 1
    return line(row, faulty=True)


def _starts_afresh(row: str, before: list[str]) -> bool:
    """Whether a row reads as a new statement, and not as more of the bracket that is open."""
    word = re.match(r"(\s*)([^\W\d]\w*)", row)
    if (
        not word
        or word[2] in _CONNECTIVES
        or len(word[1]) > len(before[0]) - len(before[0].lstrip())
    ):
        return False
    above = next(code for code in reversed(before) if code.strip())
    ending = re.search(r"(\w+|[])])$", above.rstrip()[-10:])
    return ending is not None and ending[1] not in _CONNECTIVES


def _nest(lines: list[Line], problems: list[Diagnostic], most_levels: int) -> list[Line]:
    top: list[Line] = []
    # A model pasted from an indented listing keeps its shape.
    margin = lines[0].indent if lines and all(line.indent for line in lines) else ""
    blocks = [(margin, top)]
    depth, deepest = 0, None
    for line in lines:
        indent, siblings = blocks[-1]
        if line.indent != indent and line.indent.startswith(indent) and siblings:
            if len(blocks) > depth:
                depth, deepest = len(blocks), line
            blocks.append((line.indent, siblings[-1].children))
        elif any(line.indent == known for known, _ in blocks):
            while blocks[-1][0] != line.indent:
                blocks.pop()
        else:
            problems.append(_misaligned(line, indent))
            width = len(line.indent.expandtabs(4))
            while len(blocks) > 2 and len(blocks[-2][0].expandtabs(4)) >= width:
                blocks.pop()
        blocks[-1][1].append(line)
    if deepest and depth > most_levels:
        remedy = "move the inner part into a `def`, or write `elif` for `else:` and `if`"
        raise SimlangError(too_deep(deepest.whole, "blocks", depth, remedy))
    return top


def _misaligned(line: Line, indent: str) -> Diagnostic:
    if len(set(line.indent + indent)) > 1:
        cause = "the indentation mixes tabs and spaces"
        return error(line.whole, cause, "indent the whole block in one way, such as four spaces")
    cause = "this line's indentation matches no line above it"
    return error(line.whole, cause, "line it up with the block that it belongs to")
