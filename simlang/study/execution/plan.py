"""How to replicate: how often, with which seed, and on which workers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from simlang.portable.runtime.constants import SettingError, require_confidence, require_whole
from simlang.portable.runtime.places import did_you_mean
from simlang.portable.script.value_limit import require_room
from simlang.study.execution.replications import LocalReplicator, Replicator
from simlang.study.systems.system import System, as_usage_error

_ENGINES = ("native", "python", "interpreter")

Progress = Callable[[int, int], None]  # The replications that are done, out of how many.


def no_progress(done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Extent:
    """Which replications to make: a plan's choices, checked, or else the model's."""

    seed: int
    first: int
    count: int


@dataclass(frozen=True)
class Refinements:
    """The precision and the series are for the `metrics`, or the headlines if there are none.

    With `everything`, batches take the time to give intervals beyond those metrics.
    """

    metrics: Sequence[str] = ()
    precision: float | str | None = None
    most: int | None = None
    antithetic: bool = False
    controls: Mapping[str, float] = field(default_factory=dict)
    batches: int | None = None
    series: int | None = None
    everything: bool = True


@dataclass(frozen=True)
class Plan:
    """None leaves the choice to the model, or for `jobs` to the machine."""

    replications: int | None = None
    seed: int | None = None
    replication: int | None = None
    confidence: float = 0.95
    engine: str = "native"
    jobs: int | None = None
    cluster: Any = None  # The address of a Dask scheduler, or a client of one.
    bytes_a_value: int = 8  # What each value that is kept will come to cost.

    def __post_init__(self) -> None:
        with as_usage_error():
            if not isinstance(self.engine, str) or self.engine not in _ENGINES:
                otherwise = "choose native, python or interpreter"
                remedy = did_you_mean(str(self.engine), _ENGINES, otherwise)
                raise SettingError(f"there is no engine `{self.engine}`", remedy)
            object.__setattr__(self, "confidence", require_confidence(self.confidence))
            for name, what, least in (
                ("replications", "the number of replications", 1),
                ("seed", "the seed", 0),
                ("replication", "the replication", 1),
                ("jobs", "the number of jobs", 1),
            ):
                if (given := getattr(self, name)) is not None:
                    object.__setattr__(self, name, require_whole(what, given, least))

    def extent(self, system: System) -> Extent:
        constants = system.bound.constants
        seed = constants["run.seed"] if self.seed is None else self.seed
        if self.replication:
            return Extent(seed, self.replication, 1)
        return Extent(seed, 1, self.replications or constants["run.replications"])

    def replicator(self) -> Replicator:
        """Every replication of every study is made by one of these."""
        if self.cluster is not None:
            from simlang.study.execution.cluster import ClusterReplicator

            return ClusterReplicator(self.cluster)
        return LocalReplicator(self.jobs)

    def require_room(self, count: int, width: int) -> None:
        """Refuse at once what would run out of memory: `count` rows of `width` values."""
        with as_usage_error():
            require_room(count, width * self.bytes_a_value)
