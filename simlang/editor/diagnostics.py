"""What `simlang check` would say about a text, within a bounded effort."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simlang.common.diagnostics import Diagnostic, SimlangError, error, warning
from simlang.editor.source_text import Source, Span
from simlang.portable.runtime.places import Place, import_chain, printable_text
from simlang.study.systems.binding import Bound, TooSlow
from simlang.study.systems.compiled import CompiledModel

_MOST_STEPS = 200_000  # These take a second at most.
_GAVE_UP = warning(
    None,
    "the params take too long to work out in the editor, so their values were not checked",
    "look for a loop that never ends in a `def` that a param calls, or run `simlang check`",
)


class Finding(NamedTuple):
    """A diagnostic as an editor shows it. `imported` is its place, if in an imported file."""

    span: Span
    severity: str
    text: str
    imported: Place | None = None


class _BoundedModel(CompiledModel):
    """A model whose constants get few steps, because half-typed code may never end."""

    def most_steps(self) -> int:
        return min(_MOST_STEPS, super().most_steps())

    def bind(self, scenario: str, given: Mapping[str, Any]) -> Bound:
        try:
            return super().bind(scenario, given)
        except TooSlow:
            raise TooSlow(_GAVE_UP) from None


def diagnose(source: Source) -> list[Finding]:
    found: Sequence[Diagnostic]
    try:
        found = _BoundedModel.from_text(source.text, source.file).warnings
    except SimlangError as problem:
        found = problem.diagnostics
    except Exception as failure:  # Otherwise the editor would keep showing old diagnostics.
        remedy = "this is a fault in simlang: please report it, with the model"
        found = [error(None, f"the model could not be checked: {failure!r}", remedy)]
    return [_finding(source, diagnostic) for diagnostic in found]


def _finding(source: Source, diagnostic: Diagnostic) -> Finding:
    """A fault in another file is shown on the line that imports or reads that file."""
    place = diagnostic.place
    text = "\n".join(
        printable_text(line) for line in (diagnostic.message, *diagnostic.notes) if line
    )
    if place and place.file == source.file and not place.imported_at:
        return Finding(source.span(place), diagnostic.severity, text)
    code = diagnostic._origin or place
    own = [code, *import_chain(code)][-1] if code else None
    row = own.line - 1 if own and own.file == source.file else 0
    where = f"{printable_text(place.file)}:{place.line}: " if place else ""
    imported = code if code and code.imported_at else None
    return Finding(Span(row, 0, len(source.row(row))), diagnostic.severity, where + text, imported)
