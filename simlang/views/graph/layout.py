"""A layered drawing of a graph, after Sugiyama, for pages that cannot count on Graphviz.

Nodes take the even layers. Each edge passes through a box in every layer between its ends, and
the first of those holds its label, so that no label covers another or a node.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, combinations, pairwise
from statistics import fmean

from scipy.optimize import isotonic_regression

_GAP, _LAYER_GAP, _SWEEPS = 16.0, 26.0, 12


@dataclass(eq=False)
class Box:
    """A node, a label or a bend. `x` and `y` are its centre, and `margin` is room on its right."""

    width: float
    height: float
    margin: float = 0.0
    x: float = 0.0
    y: float = 0.0
    reach: float = 0.0  # Half the height of its layer.
    above: list["Box"] = field(default_factory=list, repr=False)
    below: list["Box"] = field(default_factory=list, repr=False)


Link = tuple[Box, Box, Box]  # Source, label and target.


def _ranks(nodes: Sequence[Box], links: Sequence[Link]) -> dict[Box, int]:
    """The longest path to each node, leaving out the links that close a cycle."""
    finished: list[Box] = []
    seen: set[Box] = set()

    def visit(node: Box) -> None:
        if node not in seen:
            seen.add(node)
            for source, _, target in links:
                if source is node:
                    visit(target)
            finished.insert(0, node)

    for node in nodes:
        visit(node)
    ranks: dict[Box, int] = {}
    for node in finished:
        near = (a if b is node else b for a, _, b in links if node in (a, b))
        ranks[node] = max((ranks[other] + 2 for other in near if other in ranks), default=0)
    for node in nodes[1:]:  # One that nothing leads to stands just above what it leads to.
        if ranks[node] == 0:
            near = (a if b is node else b for a, _, b in links if node in (a, b))
            ranks[node] = min((ranks[other] - 2 for other in near), default=0)
    return ranks


def _crossings(layers: Sequence[Sequence[Box]]) -> int:
    count = 0
    for layer in layers:
        lines = [(box.x, other.x) for box in layer for other in box.below]
        count += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(lines, 2))
    return count


def _place(layer: Sequence[Box], wishes: Sequence[float]) -> None:
    """Put the boxes as near to the wished positions as their order and widths allow."""
    gaps = (a.width / 2 + a.margin + _GAP + b.width / 2 for a, b in pairwise(layer))
    offsets = list(accumulate(gaps, initial=0.0))
    shifts = isotonic_regression([x - offset for x, offset in zip(wishes, offsets, strict=True)]).x
    for box, offset, shift in zip(layer, offsets, shifts, strict=True):
        box.x = offset + float(shift)


def _pull(box: Box, others: Sequence[Box]) -> float:
    return fmean(other.x for other in others) if others else box.x


def _order(layers: list[list[Box]]) -> None:
    """Sort each layer by where its neighbours are, and keep the order with the fewest crossings."""
    tried = []
    for layer in layers:
        _place(layer, [0.0] * len(layer))
    for sweep in range(_SWEEPS):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            wishes = {box: _pull(box, box.below if sweep % 2 else box.above) for box in layer}
            layer.sort(key=wishes.__getitem__)
            _place(layer, [wishes[box] for box in layer])
        tried.append((_crossings(layers), sweep, [list(layer) for layer in layers]))
    layers[:] = min(tried)[2]


def arrange(nodes: Sequence[Box], links: Sequence[Link]) -> tuple[list[list[Box]], float, float]:
    """Place the boxes. Gives each link's route from its source on, the width and the height.

    No link may lead from a node to itself.
    """
    ranks, routes = _ranks(nodes, links), []
    for source, label, target in links:
        step = 1 if ranks[target] > ranks[source] else -1
        between = range(ranks[source] + step, ranks[target], step)
        route = [source, label, *(Box(0, 0) for _ in between[1:]), target]
        ranks |= zip(route[1:], between, strict=False)
        for upper, lower in pairwise(route[::step]):
            upper.below.append(lower)
            lower.above.append(upper)
        routes.append(route)
    layers = [[box for box in ranks if ranks[box] == rank] for rank in sorted({*ranks.values()})]
    _order(layers)
    for _ in range(_SWEEPS):
        for layer in (*layers, *reversed(layers)):
            _place(layer, [_pull(box, box.above + box.below) for box in layer])
    left, top = min(box.x - box.width / 2 for box in ranks) - _GAP / 2, _GAP / 2
    for layer in layers:
        reach = max(box.height for box in layer) / 2
        for box in layer:
            box.x, box.y, box.reach = box.x - left, top + reach, reach
        slant = max((abs(box.x + left - o.x) for box in layer for o in box.below), default=0)
        top += 2 * reach + _LAYER_GAP + slant / 10
    width = max(box.x + box.width / 2 + box.margin for box in ranks) + _GAP / 2
    return routes, width, top - _LAYER_GAP + _GAP / 2
