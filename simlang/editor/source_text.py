"""The text in an editor, and what stands around a position in it."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from simlang.compiler.syntax.characters import INVISIBLE
from simlang.portable.runtime.places import Place

_NOT_CODE = re.compile(r""""(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?|#.*""")
_BRACKETS = re.compile(r"[][()]|[^][()]+")
_ROWS_BACK = 200  # How far above the cursor a bracket may have been opened.
INDEXED, CALLED = "\x01", "\x02"  # What a closed pair of brackets is reduced to.


class Span(NamedTuple):
    """A stretch of one row. Rows and columns count from 0, and columns in code points."""

    row: int
    start: int
    end: int


@dataclass(frozen=True)
class Cursor:
    """The word at a position, and the code around it.

    `before` is the statement up to the word, with each closed pair of brackets reduced to a mark.
    """

    span: Span
    word: str
    before: str
    after: str

    @property
    def receiver(self) -> list[str] | None:
        """The names and marks that lead up to a dot before the word."""
        if not self.before.endswith("."):
            return None
        chain = re.match(rf"(?:\.[{INDEXED}{CALLED}]*\w+)*", self.before[::-1])
        return re.findall(rf"\w+|[{INDEXED}{CALLED}]", chain[0][::-1] if chain else "")

    @property
    def callee(self) -> "Cursor | None":
        """The name before the open parenthesis, if the word begins an argument."""
        head, bracket, inside = self.before.rpartition("(")
        if not bracket or "[" in inside or inside.rpartition(",")[2].strip():
            return None
        name = re.match(rf"[{INDEXED} ]*(\w+)", head[::-1])
        return name and Cursor(self.span, name[1][::-1], head[: -name.end()], "(")

    @property
    def is_argument_name(self) -> bool:
        return self.callee is not None and re.match(r"\s*=(?!=)", self.after) is not None

    @property
    def starts_statement(self) -> bool:
        return not self.before.strip()


class Source:
    """The text of a file as the editor has it, or as it is saved if that one imports it."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self.rows = re.split(r"\r\n|\r|\n", text)

    def row(self, number: int) -> str:
        return self.rows[number] if 0 <= number < len(self.rows) else ""

    def span(self, place: Place) -> Span:
        row = self.row(place.line - 1)
        # The parser drops invisible characters, so its columns do not count them.
        columns = [i for i, character in enumerate(row) if character not in INVISIBLE]
        covered = columns[place.column - 1 :][: place.width]
        if not covered:
            return Span(place.line - 1, len(row), len(row))
        return Span(place.line - 1, covered[0], covered[-1] + 1)

    def indent(self, number: int) -> int:
        row = self.row(number).lstrip(INVISIBLE)
        return len(row) - len(row.lstrip())

    def cursor(self, number: int, column: int) -> Cursor | None:
        """The word at a position, or None inside a comment, quoted text or a number."""
        row = self.row(number)
        for found in _NOT_CODE.finditer(row):
            is_closed = len(found[0]) > 1 and found[0][-1] == found[0][0] != "#"
            if found.start() < column <= found.end() - is_closed:
                return None
        start, end = column - _word_length(row[:column][::-1]), column + _word_length(row[column:])
        before = self._statement(number, row[:start])
        if row[start:end][:1].isdigit() or re.search(r"(?<!\w)\d+\.$", before[-40:]):
            return None
        return Cursor(Span(number, start, end), row[start:end], before, row[end:])

    def _statement(self, number: int, partial: str) -> str:
        opened = [""]
        for row in [*self.rows[max(0, number - _ROWS_BACK) : number], partial]:
            # As in the parser, no bracket stays open past a line that ends in a colon.
            if len(opened) == 1 or opened[-1].rstrip().endswith(":"):
                opened = [""]
            for part in _BRACKETS.findall(_NOT_CODE.sub(_blanked, row)):
                if part in "([":
                    opened.append(part)
                elif part in ")]" and len(opened) > 1:
                    opened.pop()
                    opened[-1] += CALLED if part == ")" else INDEXED
                else:
                    opened[-1] += part
        return "".join(opened).lstrip(INVISIBLE)


def _blanked(found: re.Match[str]) -> str:
    return " " if found[0].startswith("#") else '""'


def _word_length(text: str) -> int:
    return len(re.split(r"\W", text, maxsplit=1)[0])
