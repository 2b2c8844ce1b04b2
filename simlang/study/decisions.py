"""Comparing simulated systems, and selecting among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from simlang.analysis.arrays import Floats, require_method, require_several
from simlang.analysis.comparison import METHODS, Comparison, compare_samples
from simlang.analysis.findings import F, as_partial
from simlang.analysis.precision import checked_limit
from simlang.analysis.selection import Goal, Selection, Source, require_first_stage, select_from
from simlang.diagnostics import Diagnostic
from simlang.portable.sfc64 import mix_key
from simlang.study.alternatives import Alternative, setup_warnings
from simlang.study.interruption import Interruption
from simlang.study.plan import Extent, Plan, Progress
from simlang.study.replications import Replicator
from simlang.study.sampling import Sampler, in_turns, require_own_streams
from simlang.study.system import UnknownMetric

_NONE_IN_ALL = "no replication had finished in every system, so there is nothing to report"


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


def _samplers(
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


def _notices(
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
        samplers = _samplers(systems, plan, replicator, extents, metrics)
        with Interruption() as stop:
            in_turns(samplers, replicator, extents[0].count, progress)
    count = min(sampler.made for sampler in samplers)
    with stop.salvaging(count, _NONE_IN_ALL):
        tables = [sampler.rows[:count] for sampler in samplers]
        return Samples(tables, count, _notices(systems, samplers, [count] * len(systems)), stop)


def attributed(
    finding: F, systems: Sequence[Alternative], seed: int, warnings: tuple[Diagnostic, ...]
) -> F:
    """With the models and the seed that it came from, and the warnings of their runs."""
    model = ", ".join(dict.fromkeys(one.system.model.ir.name for one in systems))
    warnings = setup_warnings(systems) + warnings + finding.warnings
    return replace(finding, model=model, seed=seed, warnings=warnings)


def _common_metric(systems: Sequence[Alternative], metric: str | None) -> str:
    require_several(len(systems))
    metric = systems[0].system.metric(metric)
    for one in systems:
        try:
            one.system.metric(metric)
        except UnknownMetric as problem:
            [found] = problem.diagnostics
            raise UnknownMetric(
                replace(found, message=f"{found.message} in `{one.name}`")
            ) from None
    return metric


def compare_systems(
    systems: Sequence[Alternative],
    plan: Plan,
    metric: str | None,
    method: str,
    independent: bool,
    maximize: bool,
    progress: Progress,
) -> Comparison:
    require_method(method, METHODS)
    metric, extent = _common_metric(systems, metric), shared_extent(systems, plan)
    extents = own_extents(systems, extent, independent)
    made = replicate_each(systems, plan, extents, [[metric]] * len(systems), progress)
    samples = {one.name: table[:, 0] for one, table in zip(systems, made.tables, strict=True)}
    binary = [one.name for one in systems if one.system.is_binary(metric)]
    with made.stop.salvaging(made.count):
        found = compare_samples(
            samples, metric, method, plan.confidence, independent, maximize, binary
        )
    return attributed(made.marked(found), systems, extent.seed, made.warnings)


def select_system(
    systems: Sequence[Alternative],
    plan: Plan,
    metric: str | None,
    goal: Goal,
    most: int | None,
    progress: Progress,
) -> Selection:
    metric = _common_metric(systems, metric)
    most = checked_limit(most)
    extent = replace(shared_extent(systems, plan), count=most)
    extents = own_extents(systems, extent, goal.independent)
    require_first_stage(goal, most)
    names = [one.name for one in systems]
    with plan.replicator() as replicator:
        samplers = _samplers(systems, plan, replicator, extents, [[metric]] * len(systems))
        with Interruption() as stop:
            in_turns(samplers, replicator, goal.first_stage, progress)
            sources = [_source(sampler, most, progress) for sampler in samplers]
            found = select_from(dict(zip(names, sources, strict=True)), metric, goal)
    if stop.happened:
        with stop.salvaging(min(sampler.made for sampler in samplers), _NONE_IN_ALL):
            sources = [_source(sampler, sampler.made, progress) for sampler in samplers]
            found = select_from(dict(zip(names, sources, strict=True)), metric, goal, partial=True)
    notices = _notices(systems, samplers, found.replications.values())
    return attributed(found, systems, extent.seed, notices)


def _source(sampler: Sampler, most: int, progress: Progress) -> Source:
    return Source(lambda count: sampler.first(count, progress)[:, 0], most)
