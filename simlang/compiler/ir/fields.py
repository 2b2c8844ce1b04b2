"""The fields of statistics, resources and processes.

A statistic with options carries the extra fields in its type's name, as in "p50 p95 bin".
"""

from decimal import Decimal

from simlang.compiler.types import FLOAT, INT, Type

BINS = Type("bins", FLOAT)  # Of `delay.bin`, which must be indexed.
_FIELDS = {
    "tally": {"mean": FLOAT, "count": INT, "sd": FLOAT, "min": FLOAT, "max": FLOAT, "sum": FLOAT},
    "timeavg": {"mean": FLOAT, "min": FLOAT, "max": FLOAT, "area": FLOAT},
    "resource": {
        **dict.fromkeys(("utilization", "overtime"), FLOAT),
        **dict.fromkeys(("in_use", "queue_length"), Type("timeavg")),
        "wait": Type("tally"),
        **dict.fromkeys(("timed_out", "refused", "preempted"), INT),
    },
    "process": {
        **dict.fromkeys(("started", "finished", "cancelled", "unfinished"), INT),
        "active": Type("timeavg"),
        "time": Type("tally"),
    },
}
ENTITIES = ("resource", "process")  # Their fields are metrics, and their bare names are not.


def fields_of(kind: Type) -> dict[str, Type]:
    """The fields that are metrics."""
    if kind.kind not in ("tally", "timeavg"):
        return _FIELDS.get(kind.kind, {})
    return _FIELDS[kind.kind] | {
        name: BINS if name == "bin" else FLOAT for name in kind.name.split()
    }


def readable_fields(kind: Type) -> dict[str, Type]:
    """The metrics, and a resource's present levels."""
    levels = ("capacity", "busy", "waiting") if kind.kind == "resource" else ()
    return fields_of(kind) | dict.fromkeys(levels, INT)


def quantile_level(field: str) -> float | None:
    if field[0] != "p" or not field[1].isdigit():
        return None
    return float(Decimal(field[1:].replace("_", ".")) / 100)
