"""How every page about models ends: their event graphs, their text, and the command."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup

from simlang.common.diagnostics import Diagnostic
from simlang.common.locations import PARTS
from simlang.portable.runtime.places import name_list
from simlang.study.systems.compiled import CompiledModel, deep_nesting
from simlang.views.graph.events import event_graph
from simlang.views.graph.svg import as_svg, is_drawable
from simlang.views.report.page import Block, Drawing, Folded, Page, Section, Table

_KEYS = {
    "event": "Blue shapes are events.",
    "process": "Pink ones are processes, with what they wait for.",
    "resource": "Green ones are resources, and dotted arrows use them.",
    "store": "Solid green arrows take items into and out of a store.",
    "container": "Solid green arrows fill and drain a container.",
    "when": "Yellow ones run when their condition comes true.",
    "timetable": "A timetable points to the capacities that follow it.",
}


_LONG_COMMENT = 700  # Characters. More would push the conclusion off the first screen.


def _introduction(comment: str) -> list[Block]:
    """A model's opening comment as paragraphs, of which a long one shows only the first."""
    # A long line that the next one goes on with was broken only to fit the file.
    flowing = re.sub(r"(?<=[^\n]{60})\n(?=[^\W\d]|[(`])", " ", comment)
    paragraphs = [text for text in re.split(r"\n{2,}", flowing) if text]
    if len(comment) <= _LONG_COMMENT:
        return [*paragraphs]
    opening = textwrap.shorten(paragraphs[0], _LONG_COMMENT, placeholder=" ...")
    rest = paragraphs[1:] if opening == " ".join(paragraphs[0].split()) else paragraphs
    return [opening, Folded("More about the model", rest)] if rest else [opening]


def _shown_path(path: Path) -> str:
    """A bundled part is named without the folder in which simlang is installed."""
    return path.name if path.is_relative_to(PARTS) else str(path)


@dataclass(frozen=True)
class Provenance:
    """What a page was made from: the command, and each model with its text."""

    command: str
    sources: Sequence[tuple[CompiledModel, str]]

    def page(
        self,
        title: str,
        conclusion: Sequence[Block],
        warnings: Sequence[Diagnostic],
        sections: Sequence[Section],
        seed: int | None,
    ) -> Page:
        models = [model for model, _ in self.sources]
        cautions = dict.fromkeys([*(w for model in models for w in model.warnings), *warnings])
        imported = {path: text for model in models for path, text in model.imported.items()}
        data = {p.name: None for model in models for p in model.data_files if p not in imported}
        return Page(
            title,
            conclusion,
            list(cautions),
            [*sections, *self._graphs()],
            seed,
            self.command,
            {model.module.file: text for model, text in self.sources}
            | {_shown_path(path): text for path, text in imported.items()},
            f"It also reads {name_list(data)}, which this page does not hold." if data else "",
            _introduction(models[0].module.comment) if len(models) == 1 else (),
        )

    def _graphs(self) -> Iterator[Section]:
        for model, _ in self.sources:
            with deep_nesting():
                graph = event_graph(model.ir.name, model.linked)
            heading = "The event graph" + f" of {model.module.file}" * (len(self.sources) > 1)
            if graph.edges and is_drawable(graph):
                keys = [
                    text for kind, text in _KEYS.items() if kind in {n.kind for n in graph.nodes}
                ]
                caption = " ".join([*keys, "A solid arrow schedules what it points to."])
                yield Section(heading, [Drawing(Markup(as_svg(graph)), caption)])
            elif graph.edges:
                names = {node.name: node.label for node in graph.nodes}
                rows = [
                    [names[e.source], e.action, names[e.target], e.detail, ", ".join(e.conditions)]
                    for e in graph.edges
                ]
                table = Table([["from", "action", "to", "how", "when"], *rows], code=(1, 2, 3, 4))
                note = "It is too large to draw here. `simlang graph` writes it for Graphviz."
                yield Section(heading, [note, table])
