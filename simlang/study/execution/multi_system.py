"""Replicating several systems together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from simlang.analysis.arrays import Floats
from simlang.analysis.findings import F, as_partial
from simlang.common.diagnostics import Diagnostic
from simlang.portable.runtime.sfc64 import mix_key
from simlang.study.execution.interruption import Interruption
from simlang.study.execution.plan import Extent, Plan, Progress
from simlang.study.execution.replications import Replicator
from simlang.study.execution.sampling import Sampler, in_turns, require_own_streams
from simlang.study.systems.alternatives import Alternative, setup_warnings

NONE_IN_ALL = "no replication had finished in every system, so there is nothing to report"


def shared_extent(systems: Sequence[Alternative], plan: Plan) -> Extent:
    """The first system's seed, and the most replications that any asks for."""
    extents = [plan.extent(one.system) for one in systems]
    return replace(extents[0], count=max(extent.count for extent in extents))


def own_extents(systems: Sequence[Alternative], extent: Extent, independent: bool) -> list[Extent]:
    """An independent system's number is mixed into the seed, and so into every stream's key.

    That leaves a seed with which `simlang run` can replay any of its replications.
    """
    if not independent:
        return [extent] * len(systems)
    for one in systems:
        require_own_streams(one.system, "independent systems", "use common random numbers")
    keys = (mix_key(mix_key(0, extent.seed), number) for number in range(1, len(systems) + 1))
    return [replace(extent, seed=key >> 1) for key in keys]


@dataclass(frozen=True)
class Samples:
    """For each system, `count` rows of replications with a column for each of its metrics."""

    tables: list[Floats]
    count: int
    warnings: tuple[Diagnostic, ...]
    stop: Interruption

    def marked(self, finding: F) -> F:
        """As partial, if it is."""
        return as_partial(finding, self.count, " of each system") if self.stop.happened else finding


def samplers_of(
    systems: Sequence[Alternative],
    plan: Plan,
    replicator: Replicator,
    extents: Sequence[Extent],
    metrics: Sequence[Sequence[str]],
) -> list[Sampler]:
    return [
        Sampler(one.system, plan, replicator, extent, list(map(one.system.position, names)))
        for one, extent, names in zip(systems, extents, metrics, strict=True)
    ]


def notices_of(
    systems: Sequence[Alternative], samplers: Sequence[Sampler], counts: Iterable[int]
) -> tuple[Diagnostic, ...]:
    each = zip(systems, samplers, counts, strict=True)
    return tuple(w for one, sampler, count in each for w in sampler.warnings(count, one.name))


def replicate_each(
    systems: Sequence[Alternative],
    plan: Plan,
    extents: Sequence[Extent],
    metrics: Sequence[Sequence[str]],
    progress: Progress,
) -> Samples:
    """After Ctrl-C, it keeps the replications that every system has finished."""
    plan.require_room(extents[0].count, sum(map(len, metrics)))
    with plan.replicator() as replicator:
        samplers = samplers_of(systems, plan, replicator, extents, metrics)
        with Interruption() as stop:
            in_turns(samplers, replicator, extents[0].count, progress)
    count = min(sampler.made for sampler in samplers)
    with stop.salvaging(count, NONE_IN_ALL):
        tables = [sampler.rows[:count] for sampler in samplers]
        return Samples(tables, count, notices_of(systems, samplers, [count] * len(systems)), stop)


def attributed(
    finding: F, systems: Sequence[Alternative], seed: int, warnings: tuple[Diagnostic, ...]
) -> F:
    """With the models and the seed that it came from, and the warnings of their runs."""
    model = ", ".join(dict.fromkeys(one.system.model.ir.name for one in systems))
    warnings = setup_warnings(systems) + warnings + finding.warnings
    return replace(finding, model=model, seed=seed, warnings=warnings)
