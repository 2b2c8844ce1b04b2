"""Comparing simulated systems, and selecting among them."""

from collections.abc import Sequence
from dataclasses import replace

from simlang.analysis.arrays import require_method, require_several
from simlang.analysis.comparison import METHODS, Comparison, compare_samples
from simlang.analysis.precision import checked_limit
from simlang.analysis.selection import Goal, Selection, Source, require_first_stage, select_from
from simlang.study.execution.interruption import Interruption
from simlang.study.execution.multi_system import (
    NONE_IN_ALL,
    attributed,
    notices_of,
    own_extents,
    replicate_each,
    samplers_of,
    shared_extent,
)
from simlang.study.execution.plan import Plan, Progress
from simlang.study.execution.sampling import Sampler, in_turns
from simlang.study.systems.alternatives import Alternative
from simlang.study.systems.system import UnknownMetric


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
        samplers = samplers_of(systems, plan, replicator, extents, [[metric]] * len(systems))
        with Interruption() as stop:
            in_turns(samplers, replicator, goal.first_stage, progress)
            sources = [_source(sampler, most, progress) for sampler in samplers]
            found = select_from(dict(zip(names, sources, strict=True)), metric, goal)
    if stop.happened:
        with stop.salvaging(min(sampler.made for sampler in samplers), NONE_IN_ALL):
            sources = [_source(sampler, sampler.made, progress) for sampler in samplers]
            found = select_from(dict(zip(names, sources, strict=True)), metric, goal, partial=True)
    notices = notices_of(systems, samplers, found.replications.values())
    return attributed(found, systems, extent.seed, notices)


def _source(sampler: Sampler, most: int, progress: Progress) -> Source:
    return Source(lambda count: sampler.first(count, progress)[:, 0], most)
