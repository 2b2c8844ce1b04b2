"""The pages of the manual, their blocks of code, and what it takes for shown output to be right."""

import re
from dataclasses import dataclass
from decimal import Decimal

from markdown_it import MarkdownIt
from support import ROOT, SPECS

PAGES = [ROOT / "README.md", SPECS / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"


@dataclass(frozen=True)
class Block:
    kind: str
    text: str
    line: int


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(markdown):
    """Fenced or indented, and also inside lists and quotations."""
    return [
        Block(token.info.strip(), token.content, token.map[0] + 1)
        for token in MarkdownIt().parse(markdown)
        if token.type in ("fence", "code_block")
    ]


def shows(shown, printed):
    """Whether `shown` is `printed`, but for spacing, rounding, and `...` for what is left out."""
    words = _words(printed)
    first, *others = map(_words, shown.split("..."))

    def found(part, at):
        there = words[at : at + len(part)]
        return len(there) == len(part) and all(map(_same, part, there))

    ends = [len(first)] if found(first, 0) else []
    for part in others:
        starts = range(ends[0], len(words) + 1) if ends else []
        ends = [at + len(part) for at in starts if found(part, at)]
    return len(words) in ends


def _words(text):
    return re.findall(rf"{NUMBER}|\w+|\S", re.sub("-{3,}", "---", text.replace("\\", "/")))


def _same(shown, printed):
    """Another maths library can move a fraction's last digit, or all those after the ninth."""
    if "." not in shown or not all(re.fullmatch(NUMBER, word) for word in (shown, printed)):
        return shown == printed
    a, b = (Decimal(word.replace(",", "")) for word in (shown, printed))
    return abs(a - b) <= max(Decimal(10) ** a.as_tuple().exponent, abs(a) / 10**9)
