"""What `simlang check` would say about a text, within a bounded effort."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simlang.common.diagnostics import Diagnostic, SimlangError, error, warning
from simlang.editor.source_text import Source, Span
from simlang.portable.runtime.places import printable_text
from simlang.study.systems.binding import Bound, TooSlow
from simlang.study.systems.compiled import CompiledModel

_MOST_STEPS = 200_000  # These take a second at most.
_GAVE_UP = warning(
    None,
    "the params take too long to work out in the editor, so their values were not checked",
    "look for a loop that never ends in a `def` that a param calls, or run `simlang check`",
)


class Finding(NamedTuple):
    span: Span
    severity: str
    text: str


class _BoundedModel(CompiledModel):
    """A model whose constants get few steps, because half-typed code may never end."""

    def most_steps(self) -> int:
        return min(_MOST_STEPS, super().most_steps())

    def bind(self, scenario: str, given: Mapping[str, Any]) -> Bound:
        try:
            return super().bind(scenario, given)
        except TooSlow:
            raise TooSlow(_GAVE_UP) from None


def diagnose(source: Source, file: str) -> list[Finding]:
    found: Sequence[Diagnostic]
    try:
        found = _BoundedModel.from_text(source.text, file).warnings
    except SimlangError as problem:
        found = problem.diagnostics
    except Exception as failure:  # Otherwise the editor would keep showing old diagnostics.
        remedy = "this is a fault in simlang: please report it, with the model"
        found = [error(None, f"the model could not be checked: {failure!r}", remedy)]
    return [_finding(source, file, diagnostic) for diagnostic in found]


def _finding(source: Source, file: str, diagnostic: Diagnostic) -> Finding:
    place = diagnostic.place
    text = "\n".join(
        printable_text(line) for line in (diagnostic.message, *diagnostic.notes) if line
    )
    if place and place.file == file:
        return Finding(source.span(place), diagnostic.severity, text)
    # A fault in a data file is shown where the model reads the file.
    row = diagnostic._origin.line - 1 if diagnostic._origin else 0
    where = f"{printable_text(place.file)}:{place.line}: " if place else ""
    return Finding(Span(row, 0, len(source.row(row))), diagnostic.severity, where + text)
