"""What can be read from entities and statistics, each described once.

An entity, such as a resource or a kind of process, keeps statistics by itself. Its fields are
metrics, and its bare name is not. In the IR, reading a field of an entity is an `Op` with the name
of the field's reader, and reading a field of a statistic is the `Op` "statistic".
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from simlang.compiler import ir
from simlang.compiler.ir.operations import WaitingOperation, waiting_methods
from simlang.compiler.types import FLOAT, INT, Type
from simlang.portable.runtime.outline import MetricKind, MetricUnit

_TALLY, _TIMEAVG = Type("tally"), Type("timeavg")
_BINS = Type("bins", FLOAT)  # The type of `delay.bin`, which must be indexed.


@dataclass(frozen=True)
class Reading:
    """One field of an entity or a statistic."""

    type: Type
    reader: str  # The library function that reads it, or "" if a statistic simply stores it.
    kind: MetricKind = "level"  # If the field is itself a statistic, this is its mean's kind.
    unit: MetricUnit | None = "count"  # None stands for the unit of the statistic's values.
    moves_with_clock: bool = False  # It changes between events too.
    writer: str = ""  # The library function that assigns it, if a model may.
    by_class: bool = False  # Whether `by` splits it.


@dataclass(frozen=True)
class Entity:
    """A kind of entity. Its `levels` say how it stands now, and are not reported."""

    kind: str
    metrics: Mapping[str, Reading]
    example: str  # A field that messages suggest.
    levels: Mapping[str, Reading] = field(default_factory=dict)
    request: str = ""  # The method that `with` calls, if it takes this kind of entity.

    @property
    def methods(self) -> dict[str, WaitingOperation]:
        return waiting_methods(self.kind)


RESOURCE = Entity(
    "resource",
    metrics={
        "utilization": Reading(
            FLOAT, "resource_utilization", "average", "share", moves_with_clock=True
        ),
        "overtime": Reading(FLOAT, "resource_overtime", "total", "unknown", moves_with_clock=True),
        "in_use": Reading(_TIMEAVG, "resource_in_use", "time average"),
        "queue_length": Reading(_TIMEAVG, "resource_queue_length", "time average"),
        "wait": Reading(_TALLY, "resource_wait", "mean", "time", by_class=True),
        "timed_out": Reading(INT, "resource_timed_out", "total", by_class=True),
        "refused": Reading(INT, "resource_refused", "total", by_class=True),
        "preempted": Reading(INT, "resource_preempted", "total"),
    },
    levels={
        "capacity": Reading(INT, "resource_capacity", writer="resource_set_capacity"),
        "busy": Reading(INT, "resource_busy"),
        "waiting": Reading(INT, "resource_waiting"),
    },
    example="busy",
    request="acquire",
)
PROCESS = Entity(
    "process",
    metrics={
        "started": Reading(INT, "process_started", "total", by_class=True),
        "finished": Reading(INT, "process_finished", "total", by_class=True),
        "cancelled": Reading(INT, "process_cancelled", "total", by_class=True),
        "unfinished": Reading(INT, "process_unfinished", by_class=True),
        "active": Reading(_TIMEAVG, "process_active", "time average", by_class=True),
        "time": Reading(_TALLY, "process_time", "mean", "time", by_class=True),
    },
    example="finished",
)
# The requests for any element of a shape of resources, as in `room.any.wait`.
POOL = Entity(
    "pool",
    metrics={
        "utilization": Reading(
            FLOAT, "pool_utilization", "average", "share", moves_with_clock=True
        ),
        **{x: RESOURCE.metrics[x] for x in ("queue_length", "wait", "timed_out", "refused")},
    },
    levels={"waiting": RESOURCE.levels["waiting"]},
    example="waiting",
)
_AT_STORES = {
    "wait": Reading(_TALLY, "store_wait", "mean", "time", by_class=True),
    "blocked": Reading(_TALLY, "store_blocked", "mean", "time"),
    "timed_out": Reading(INT, "store_timed_out", "total", by_class=True),
}
STORE = Entity(
    "store",
    metrics={
        "length": Reading(_TIMEAVG, "store_length", "time average"),
        "stay": Reading(_TALLY, "store_stay", "mean", "time"),
        **_AT_STORES,
    },
    example="length.mean",
)
CONTAINER = Entity(
    "container",
    metrics={"level": Reading(_TIMEAVG, "store_length", "time average", "unknown"), **_AT_STORES},
    levels={"amount": Reading(FLOAT, "container_amount", unit="unknown")},
    example="amount",
)
ENTITIES = {entity.kind: entity for entity in (RESOURCE, POOL, STORE, CONTAINER, PROCESS)}

_STATISTICS = {
    "tally": {
        "mean": Reading(FLOAT, "tally_mean", "mean", None),
        "count": Reading(INT, "", "running total"),
        "sd": Reading(FLOAT, "tally_sd", "average", None),
        "min": Reading(FLOAT, "tally_min", "extreme", None),
        "max": Reading(FLOAT, "tally_max", "extreme", None),
        "sum": Reading(FLOAT, "", "running total", None),
    },
    "timeavg": {
        "mean": Reading(FLOAT, "timeavg_mean", "time average", None),
        "min": Reading(FLOAT, "timeavg_min", "extreme", None),
        "max": Reading(FLOAT, "timeavg_max", "extreme", None),
        "area": Reading(FLOAT, "", "running total", "unknown"),
    },
}
_QUANTILE = {
    "tally": Reading(FLOAT, "tally_quantile", "average", None),
    "timeavg": Reading(FLOAT, "timeavg_quantile", "average", None),
}
_BIN = Reading(_BINS, "bin_share", "bin", "share")


def metrics_of(kind: Type) -> Mapping[str, Reading]:
    """The fields of an entity or a statistic that are reported. Other types have none."""
    if kind.kind in ENTITIES and kind.is_detailed:  # A resource's quantiles are those of its wait.
        tally = Type("tally", quantiles=kind.quantiles, has_bins=kind.has_bins)
        wait = replace(RESOURCE.metrics["wait"], type=tally, reader="resource_detailed_wait")
        return {**ENTITIES[kind.kind].metrics, "wait": wait}
    if kind.kind in ENTITIES:
        return ENTITIES[kind.kind].metrics
    if kind.kind not in _STATISTICS:
        return {}
    quantiles = dict.fromkeys(kind.quantiles, _QUANTILE[kind.kind])
    return _STATISTICS[kind.kind] | quantiles | ({"bin": _BIN} if kind.has_bins else {})


def readable_fields(kind: Type) -> Mapping[str, Reading]:
    """The metrics, and an entity's levels."""
    levels = ENTITIES[kind.kind].levels if kind.kind in ENTITIES else {}
    return {**metrics_of(kind), **levels}


def reading_of(node: ir.Frozen) -> Reading | None:
    """The field of an entity or a statistic that a node reads, if it reads one."""
    if not isinstance(node, ir.Op) or not node.args:
        return None
    owner = node.args[0].type
    if node.name == "statistic":
        return metrics_of(owner)[ir.text_of(node.args[1])]
    fields = readable_fields(owner).values() if owner.kind in ENTITIES else ()
    return next((reading for reading in fields if reading.reader == node.name), None)


def quantile_level(name: str) -> float | None:
    """The level that a field such as `p99_5` stands for, or None for any other field."""
    if name[0] != "p" or not name[1].isdigit():
        return None
    return float(Decimal(name[1:].replace("_", ".")) / 100)
