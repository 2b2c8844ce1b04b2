"""How the elements of a shape are named, in metrics and traces."""

from collections.abc import Sequence

from simlang.compiler.ir.model import Shaped


def index_labels(declaration: Shaped) -> list[tuple[str, ...]]:
    """The labels of each dimension, which are none if its size is a number.

    They are the members' own text. Only where that could give two metrics one name, as with
    `a,b` and `c` beside `a` and `b,c`, do the labels that cause it stand in quotes.
    """
    axes = [dimension.labels for dimension in declaration.shape]
    found = []
    for number, labels in enumerate(axes, 1):
        end = "," if number < len(axes) else "]"
        later = "".join(label for axis in axes[number:] for label in axis)
        can_shift = end == "]" or "," in later or "]" in later
        if can_shift and _has_prefix(labels, end):
            labels = tuple(_quoted(x) if end in x or x.startswith('"') else x for x in labels)
        found.append(labels)
    return found


def _has_prefix(labels: Sequence[str], end: str) -> bool:
    """Whether one label, with the mark that ends it in a name, is the beginning of another."""
    longer, known = [label for label in labels if end in label], set(labels)
    return any(x[:i] in known for x in longer for i, mark in enumerate(x) if mark == end)


def _quoted(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'
