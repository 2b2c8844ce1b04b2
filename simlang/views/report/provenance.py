"""How every page about models ends: their event graphs, their text, and the command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from simlang.common.diagnostics import Diagnostic
from simlang.portable.runtime.places import name_list
from simlang.study.systems.compiled import CompiledModel, deep_nesting
from simlang.views.graph.events import event_graph
from simlang.views.graph.svg import as_svg, is_drawable
from simlang.views.report.page import Block, Drawing, Page, Section, Table

_KEYS = {
    "event": "Blue shapes are events.",
    "process": "Pink ones are processes, with what they wait for.",
    "resource": "Green ones are resources, and dotted arrows use them.",
    "when": "Yellow ones run when their condition comes true.",
}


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
        data = dict.fromkeys(path.name for model in models for path in model.data_files)
        return Page(
            title,
            conclusion,
            list(cautions),
            [*sections, *self._graphs()],
            seed,
            self.command,
            {model.module.file: text for model, text in self.sources},
            f"It also reads {name_list(data)}, which this page does not hold." if data else "",
        )

    def _graphs(self) -> Iterator[Section]:
        for model, _ in self.sources:
            with deep_nesting():
                graph = event_graph(model.ir.name, model.module)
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
