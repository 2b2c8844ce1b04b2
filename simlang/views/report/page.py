"""One self-contained page: the conclusion, then the evidence, then how to make it again.

Every string is escaped. Only a `Figure` and a `Drawing` carry markup, which is their SVG.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from markupsafe import Markup

from simlang.common.diagnostics import Diagnostic
from simlang.common.version import __version__
from simlang.portable.runtime.places import printable_text

MOST_ROWS = 40  # Of a forest plot, and of a table that is not folded away.
MOST_TABLE_ROWS = 2000
_CODE = re.compile(r"`((?:(?<=\w)\[[^]]*\]|[^`])*+)`")  # A metric's label may hold a backtick.


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    """Rows of text under a header row, of which only the first `most` are shown.

    The first column and those in `code` are not numbers.
    """

    rows: Sequence[Sequence[str]]
    code: Sequence[int] = ()
    most: int = MOST_TABLE_ROWS


@dataclass(frozen=True)
class Figure:
    svg: Markup
    caption: str


@dataclass(frozen=True)
class Figures:
    """Figures that stand side by side where there is room."""

    figures: Sequence[Figure]


@dataclass(frozen=True)
class Drawing:
    """An SVG drawing that keeps a readable size, and scrolls if it must."""

    svg: Markup
    caption: str


@dataclass(frozen=True)
class Folded:
    """Blocks that are hidden until the reader opens them."""

    summary: str
    blocks: Sequence["Block"]


# A string is a paragraph, in which `backticks` mark code.
Block = str | Code | Table | Figures | Drawing | Folded


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A whole report.

    `seed` is None if nothing was random, `sources` has the text of each model's files, and
    `introduction` is the model's opening comment.
    """

    title: str
    conclusion: Sequence[Block]
    warnings: Sequence[Diagnostic]
    sections: Sequence[Section]
    seed: int | None
    command: str
    sources: Mapping[str, str] = field(default_factory=dict)
    footnote: str = ""
    introduction: Sequence[Block] = ()

    def html(self) -> str:
        return _render("page.html.jinja", page=self, version=__version__)


def short_table(rows: Sequence[Sequence[str]]) -> Table:
    """A table that does not swamp a notebook."""
    return Table(rows, most=250)


def folded_if_long(rows: Sequence[Sequence[str]], what: str = "rows") -> Block:
    long = len(rows) > MOST_ROWS + 1
    return Folded(f"The table of {len(rows) - 1:,} {what}", [Table(rows)]) if long else Table(rows)


def fragment(title: str, blocks: Sequence[Block], warnings: Sequence[Diagnostic]) -> str:
    """A piece of HTML for a notebook, whose own styles apply to it."""
    return _render("fragment.html.jinja", title=title, items=blocks, warnings=warnings)


def _render(template: str, **values: object) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("simlang.views.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=_printable,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["split_at_code"] = _CODE.split
    return environment.get_template(template).render(values)


def _printable(value: object) -> object:
    if type(value) is not str:
        return value
    return "\n".join(map(printable_text, re.split("\r\n?|\n", value.expandtabs(4))))
