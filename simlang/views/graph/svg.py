"""The event graph as SVG. Its text is in a fixed-width font, whose size is known without one."""

from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

from simlang.portable.runtime.places import display_width
from simlang.views.graph.events import Edge, Graph, Node
from simlang.views.graph.formats import wrapped
from simlang.views.graph.layout import Box, arrange

_MOST_NODES, _MOST_EDGES = 60, 120
_LETTER, _LINE, _COLUMNS, _LOOP = 7.3, 15.0, 24, 24.0
_INK, _RED, _GREEN = "#4d5866", "#b34700", "#007656"
# Fill, outline and the radius of the corners.
_NODES = {
    "event": ("#eaf3f9", "#0072b2", 16),
    "process": ("#f9edf4", "#a8508a", 6),
    "resource": ("#e6f5f0", _GREEN, 0),
    "store": ("#e6f5f0", _GREEN, 6),
    "container": ("#e6f5f0", _GREEN, 6),
    "timetable": ("#fdf6e7", "#b87f00", 0),
    "when": ("#fdf6e7", "#b87f00", 6),
}
# Colour and dashes.
_EDGES = {
    "cancel": (_RED, "6 4"),
    "interrupt": (_RED, "6 4"),
    "activate": (_INK, "6 4"),
    "put": (_GREEN, "none"),
    "get": (_GREEN, "none"),
    "use": (_GREEN, "2 3"),
    "capacity": (_GREEN, "2 3"),
}


def is_drawable(graph: Graph) -> bool:
    """Whether a drawing would be small enough to read."""
    return len(graph.nodes) <= _MOST_NODES and len(graph.edges) <= _MOST_EDGES


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    texts = {
        name.replace("_", "-"): f"{value:.1f}" if isinstance(value, float) else str(value)
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, texts)


def _box(lines: Sequence[str], padding: float = 2.0) -> Box:
    width = _LETTER * max(map(display_width, lines), default=0)
    return Box(width + 2 * padding, _LINE * len(lines) + 1.4 * padding) if lines else Box(0, 0)


def _edge_lines(edge: Edge) -> list[str]:
    return wrapped(edge.lines(), _COLUMNS)


def _node_lines(node: Node) -> list[str]:
    return wrapped([node.label, *node.notes], _COLUMNS + 6)


def _text(
    parent: Element, box: Box, lines: Sequence[str], ink: str, bold: int = 0, **frame: object
) -> None:
    left, top = box.x - box.width / 2, box.y - box.height / 2
    group = SubElement(parent, "g")
    _add(group, "rect", x=left, y=top, width=box.width, height=box.height, **frame)
    for row, line in enumerate(lines):
        y = box.y + _LINE * (row - len(lines) / 2 + 0.76)
        weight = "bold" if row < bold else "normal"
        _add(group, "text", x=box.x, y=y, fill=ink, font_weight=weight).text = line


def _arrow(parent: Element, edge: Edge, path: str, tip: tuple[float, float], angle: int) -> None:
    colour, dashes = _EDGES.get(edge.action, (_INK, "none"))
    _add(parent, "path", d=path, fill="none", stroke=colour, stroke_dasharray=dashes)
    turned = f"translate({tip[0]:.1f} {tip[1]:.1f}) rotate({angle})"
    _add(parent, "path", d="M0 0L-8 3.5V-3.5Z", fill=colour, transform=turned)


def _ports(routes: Sequence[Sequence[Box]]) -> dict[tuple[Box, Box], float]:
    """Where each route meets its nodes: spread over the top or the bottom, in order."""
    sides: dict[tuple[Box, bool], list[Box]] = {}
    for route in routes:
        for node, near in ((route[0], route[1]), (route[-1], route[-2])):
            sides.setdefault((node, near.y > node.y), []).append(near)
    return {
        (node, near): node.x + (node.width - 16) * ((i + 0.5) / len(side) - 0.5)
        for (node, _), side in sides.items()
        for i, near in enumerate(sorted(side, key=lambda box: box.x))
    }


def _route(
    parent: Element, edge: Edge, route: Sequence[Box], ports: dict[tuple[Box, Box], float]
) -> None:
    """Draw an edge straight through each layer, and curved in the gaps between layers."""
    source, target, down = route[0], route[-1], 1 if route[-1].y > route[0].y else -1
    xs = [ports[source, route[1]], *(box.x for box in route[1:-1]), ports[target, route[-2]]]
    path = f"M{xs[0]:.1f} {source.y + down * source.height / 2:.1f}"
    for (a, b), (start, end) in zip(pairwise(route), pairwise(xs), strict=True):
        leave, enter = a.y + down * a.reach, b.y - down * (b.reach + 7 * (b is target))
        middle = (leave + enter) / 2
        path += (
            f"V{leave:.1f}C{start:.1f} {middle:.1f} {end:.1f} {middle:.1f} {end:.1f} {enter:.1f}"
        )
    tip = target.y - down * target.height / 2
    _arrow(parent, edge, f"{path}V{tip:.1f}", (xs[-1], tip), 90 * down)


def _loops(parent: Element, node: Box, loops: Sequence[tuple[Edge, Box]]) -> None:
    """The edges from a node to itself, with their labels one under another on its right."""
    x, top = node.x + node.width / 2, node.y - sum(label.height + 8 for _, label in loops) / 2
    for edge, label in loops:
        label.x, label.y = x + _LOOP + label.width / 2, top + label.height / 2 + 4
        top += label.height + 8
        far = f"{x + 1.2 * _LOOP:.1f}"
        path = f"M{x - 1:.1f} {node.y - 6:.1f}C{far} {label.y - 16:.1f} {far} {label.y + 12:.1f}"
        _arrow(parent, edge, f"{path} {x + 5:.1f} {node.y + 7:.1f}", (x - 1, node.y + 6), 190)


def as_svg(graph: Graph) -> str:
    nodes = {node.name: _box(_node_lines(node), 12) for node in graph.nodes}
    labelled = [(edge, _box(_edge_lines(edge))) for edge in graph.edges]
    loops = {n: [(e, box) for e, box in labelled if e.source == e.target == n] for n in nodes}
    for name, box in nodes.items():
        box.margin = max((_LOOP + label.width for _, label in loops[name]), default=0.0)
        box.height = max(box.height, sum(label.height + 8 for _, label in loops[name]))
    between = [(edge, label) for edge, label in labelled if edge.source != edge.target]
    links = [(nodes[edge.source], label, nodes[edge.target]) for edge, label in between]
    routes, width, height = arrange(list(nodes.values()), links) if nodes else ([], 1.0, 1.0)

    svg = _add(
        Element("page"),
        "svg",
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        role="img",
        aria_label=f"The event graph of {graph.name}",
        style=f"width: 100%; max-width: {width:.0f}px; min-width: {0.72 * width:.0f}px",
        font_family="ui-monospace, Consolas, monospace",
        font_size=12,
        text_anchor="middle",
        stroke_width=1.3,
    )
    ports = _ports(routes)
    for (edge, _), route in zip(between, routes, strict=True):
        _route(svg, edge, route, ports)
    for name, box in nodes.items():
        _loops(svg, box, loops[name])
    for edge, label in labelled:
        if lines := _edge_lines(edge):
            _text(svg, label, lines, _EDGES.get(edge.action, (_INK,))[0], fill="white")
    for node in graph.nodes:
        fill, outline, radius = _NODES.get(node.kind, ("#f3f5f7", _INK, 0))
        bold = len(wrapped([node.label], _COLUMNS + 6))
        box, lines = nodes[node.name], _node_lines(node)
        _text(svg, box, lines, "#1c2430", bold, fill=fill, stroke=outline, rx=radius)
    return tostring(svg, encoding="unicode") + "\n"
