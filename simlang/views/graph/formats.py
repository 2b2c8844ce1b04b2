"""The event graph as DOT and as Mermaid. Nodes are numbered, so no name can be read as syntax."""

import re
import textwrap
from collections.abc import Iterable

from simlang.views.graph.events import Graph

_DOT_NODES = {
    "event": "shape=ellipse",
    "process": "shape=box, style=rounded",
    "resource": "shape=cylinder",
    "store": "shape=box3d",
    "container": "shape=box3d",
    "timetable": "shape=note",
    "when": "shape=hexagon",
}
_DOT_EDGES = {
    "cancel": ', style=dashed, color="#d55e00", arrowhead=tee',
    "interrupt": ', style=dashed, color="#d55e00"',
    "activate": ", style=dashed",
    "put": ', color="#009e73"',
    "get": ', color="#009e73"',
    "use": ', style=dotted, color="#009e73"',
    "capacity": ', style=dotted, color="#009e73"',
}
_MERMAID_NODES = {"event": "([{}])", "process": "({})", "resource": "[({})]", "when": "{{{{{}}}}}"}
_MERMAID_NODES |= {"store": "[[{}]]", "container": "[[{}]]", "timetable": "[/{}/]"}
_MERMAID_EDGES = {"cancel": "-.-x", "interrupt": "-.->", "use": "-.-o", "capacity": "-.-o"}
_MERMAID_EDGES |= {"activate": "-.->", "put": "==>", "get": "==>"}


def wrapped(lines: Iterable[str], width: int = 36) -> list[str]:
    """The lines, wrapped. One that would take more than ten rows is cut short with dots."""
    return [
        part
        for line in lines
        for part in textwrap.wrap(line, width, max_lines=10, placeholder=" ...")
    ]


def _dot_text(lines: Iterable[str]) -> str:
    """A quoted label. Graphviz reads HTML's entities even in a plain string."""
    escaped = (re.sub(r'["\\]', r"\\\g<0>", line).replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def as_dot(graph: Graph) -> str:
    numbers = {node.name: number for number, node in enumerate(graph.nodes)}
    lines = ['node [fontname="Helvetica"]', 'edge [fontname="Helvetica", fontsize=10]']
    for number, node in enumerate(graph.nodes):
        look = _DOT_NODES.get(node.kind, "shape=box, style=bold")
        lines.append(f"n{number} [label={_dot_text(wrapped([node.label, *node.notes]))}, {look}]")
    for edge in graph.edges:
        label, look = _dot_text(wrapped(edge.lines())), _DOT_EDGES.get(edge.action, "")
        lines.append(f"n{numbers[edge.source]} -> n{numbers[edge.target]} [label={label}{look}]")
    body = "".join(f"    {line};\n" for line in lines)
    return f"digraph {_dot_text([graph.name])} {{\n{body}}}\n"


def _mermaid_text(lines: Iterable[str]) -> str:
    """Mermaid reads HTML, Markdown and directives in a label, but never in a character's code."""
    markup = r"[^\w ().,=+/-]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|^\d(?=\d*[.)]( |$))"
    escaped = (re.sub(markup, lambda found: f"#{ord(found[0])};", line) for line in lines)
    return '"' + "<br>".join(escaped) + '"'


def as_mermaid(graph: Graph) -> str:
    numbers = {node.name: number for number, node in enumerate(graph.nodes)}
    lines = []
    for number, node in enumerate(graph.nodes):
        label = _mermaid_text(wrapped([node.label, *node.notes]))
        lines.append(f"n{number}" + _MERMAID_NODES.get(node.kind, "[{}]").format(label))
    for edge in graph.edges:
        label = f"|{_mermaid_text(wrapped(edge.lines()))}|" if edge.lines() else ""
        arrow = _MERMAID_EDGES.get(edge.action, "-->")
        lines.append(f"n{numbers[edge.source]} {arrow}{label} n{numbers[edge.target]}")
    return "flowchart TD\n" + "".join(f"    {line}\n" for line in lines)
