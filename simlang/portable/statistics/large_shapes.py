"""The few rows that stand for a large shape in a table."""

import math
from collections.abc import Callable, Collection, Sequence

from simlang.portable.runtime.outline import MetricColumn
from simlang.portable.runtime.places import name_list

# A shape is large if it is over both of these.
MOST_ELEMENTS_LISTED = 12
MOST_ROWS_LISTED = 24


def with_extremes_only(
    columns: Sequence[MetricColumn], mean: Callable[[str], float], kept: Collection[str]
) -> list[MetricColumn]:
    """The columns, of which a large shape keeps each field's lowest and highest element.

    Its bins are left out. The metrics in `kept` stay in any case.
    """
    by_declaration: dict[str, list[MetricColumn]] = {}
    for column in columns:
        by_declaration.setdefault(column.declaration, []).append(column)
    shown = []
    for own in by_declaration.values():
        if len(own) <= MOST_ROWS_LISTED or len({c.element for c in own}) <= MOST_ELEMENTS_LISTED:
            shown += own
            continue
        by_field: dict[str, list[MetricColumn]] = {}
        for column in own:
            by_field.setdefault(column.field.name, []).append(column)
        for group in by_field.values():
            defined = [c for c in group if math.isfinite(mean(c.name))] or group[:1]
            ends = [pick(defined, key=lambda c: mean(c.name)) for pick in (min, max)]
            if all(c.name in kept for c in group) or group[0].field.kind == "bin":
                ends = []
            shown += {c.name: c for c in (*ends, *(c for c in group if c.name in kept))}.values()
    return shown


def extremes_note(columns: Sequence[MetricColumn], shown: Collection[str], remedy: str) -> str:
    """What a reader must know about a table that has only the `shown` ones of these columns."""
    left_out = [column.declaration for column in columns if column.name not in shown]
    if not left_out:
        return ""
    return (
        f"Of {name_list(dict.fromkeys(left_out))}, only the lowest and the highest element of each "
        "metric are shown. Chance helps to pick those, so they tend to look more extreme than "
        f"they are, and the stated confidence does not hold for them. The other {len(left_out):,} "
        f"rows are left out: {remedy or '`--all` shows them'}, and a `report` line can choose "
        "among them."
    )
