"""The few rows that stand for a large shape in a table."""

import math
from collections.abc import Callable, Collection, Sequence

from simlang.portable.runtime.outline import MetricColumn
from simlang.portable.runtime.places import name_list

# A shape is large if it is over both of these.
MOST_ELEMENTS_LISTED = 12
MOST_ROWS_LISTED = 24


def split_class(column: MetricColumn) -> tuple[str, str]:
    """A field such as `wait[critical].max`, as `wait[*].max` and its class. Most have no class."""
    head, _, rest = column.field.name.partition("[")
    if not rest or column.field.kind == "bin":
        return column.field.name, ""
    label, _, tail = rest.rpartition("]")
    return f"{head}[*]{tail}", label


def with_extremes_only(
    columns: Sequence[MetricColumn], mean: Callable[[str], float], kept: Collection[str]
) -> list[MetricColumn]:
    """The columns, of which a large shape keeps each field's lowest and highest element.

    Its bins are left out. Many classes are treated like many elements, and the pools of a resource
    are a shape of their own. The metrics in `kept` stay in any case.
    """
    by_declaration: dict[tuple[str, int], list[MetricColumn]] = {}
    for column in columns:
        by_declaration.setdefault((column.declaration, len(column.labels)), []).append(column)
    shown = []
    for own in by_declaration.values():
        elements, classes = {c.element for c in own}, {split_class(c)[1] for c in own} - {""}
        if len(own) <= MOST_ROWS_LISTED or max(len(elements), len(classes)) <= MOST_ELEMENTS_LISTED:
            shown += own
            continue
        many_classes = len(classes) > MOST_ELEMENTS_LISTED
        by_field: dict[str, list[MetricColumn]] = {}
        for column in own:
            field = split_class(column)[0] if many_classes else column.field.name
            by_field.setdefault(field, []).append(column)
        for group in by_field.values():
            defined = [c for c in group if math.isfinite(mean(c.name))] or group[:1]
            ends = [pick(defined, key=lambda c: mean(c.name)) for pick in (min, max)]
            if all(c.name in kept for c in group) or (group[0].field.kind == "bin" and group[1:]):
                ends = []
            shown += {c.name: c for c in (*ends, *(c for c in group if c.name in kept))}.values()
    return shown


def extremes_note(columns: Sequence[MetricColumn], shown: Collection[str], remedy: str) -> str:
    """What a reader must know about a table that has only the `shown` ones of these columns."""
    left_out = [column.declaration for column in columns if column.name not in shown]
    if not left_out:
        return ""
    has_classes = any(split_class(column)[1] for column in columns if column.name not in shown)
    return (
        f"Of {name_list(dict.fromkeys(left_out))}, only the lowest and the highest "
        f"element{' or class' * has_classes} of each "
        "metric are shown. Chance helps to pick those, so they tend to look more extreme than "
        f"they are, and the stated confidence does not hold for them. The other {len(left_out):,} "
        f"rows are left out: {remedy or '`--all` shows them'}, and a `report` line can choose "
        "among them."
    )
