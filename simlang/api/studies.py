"""The Python interface to `compare`, `select`, `sweep` and `warmup`.

The arguments mean what the options of those commands mean.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simlang.analysis.arrays import Floats, as_floats
from simlang.analysis.comparison import Comparison, compare_samples
from simlang.analysis.precision import checked_limit
from simlang.analysis.selection import Selection, Source, checked_goal, select_from
from simlang.analysis.transient import Warmup, find_warmup
from simlang.api.calls import as_dict, as_flag, as_names, as_text, issue_warnings, study
from simlang.api.model import Model
from simlang.common.diagnostics import misuse
from simlang.study.execution.plan import Plan, no_progress
from simlang.study.methods.decisions import compare_systems, select_system
from simlang.study.methods.sweep import Sweep, sweep_systems
from simlang.study.methods.warmup import suggest_warmup
from simlang.study.systems.alternatives import Alternative, Design, alternatives, named_models
from simlang.study.systems.system import Variation, configure

Systems = (
    Model | Sequence[Model] | Mapping[str, Model] | Sequence[ArrayLike] | Mapping[str, ArrayLike]
)
Grid = Mapping[str, Iterable[Any] | str]


def _by_name(systems: Any) -> dict[str, Any]:
    """Compiled models, or else samples."""
    if isinstance(systems, str) or not isinstance(systems, Model | Iterable):
        remedy = "give a model from `simlang.load`, several of them, or a dict of arrays"
        raise misuse(f"the systems cannot be {systems!r}", remedy)
    systems = [systems] if isinstance(systems, Model) else systems
    named = hasattr(systems, "items")
    items = {str(name): one for name, one in (systems.items() if named else enumerate(systems, 1))}
    if not all(isinstance(one, Model) for one in items.values()):
        return {name: as_floats(one, f"the values of `{name}`") for name, one in items.items()}
    models = {name: one._compiled for name, one in items.items()}
    return models if named else named_models(list(models.values()))


def _are_samples(systems: Mapping[str, Any], **only_for_models: Any) -> bool:
    if systems and not all(isinstance(one, np.ndarray) for one in systems.values()):
        return False
    _refuse(**only_for_models)
    return True


def _running(seed: Any, engine: Any, jobs: Any, cluster: Any) -> dict[str, Any]:
    """These choices, with None for each that was left as it is."""
    chosen = None if str(engine) == "native" else engine
    return {"seed": seed, "engine": chosen, "jobs": jobs, "cluster": cluster}


def _label(metric: str | None) -> str:
    """What to call the numbers in arrays."""
    return "value" if metric is None else as_text(metric, "metric")


def _refuse(**only_for_models: Any) -> None:
    for name, value in only_for_models.items():
        if value is not None:
            raise misuse(f"`{name}` applies to a model, not to arrays", "leave it out")


def _systems(
    models: Mapping[str, Any],
    scenarios: Sequence[str] | None,
    vary: Grid | None,
    params: Mapping[str, Any] | None,
    warmup: float | None,
    until: float | None,
    declared: bool = True,
) -> list[Alternative]:
    shared = Variation("base", as_dict(params, "params"), warmup, until)
    if isinstance(scenarios, list | tuple):
        scenarios = ["base" if name is None else name for name in scenarios]
    return alternatives(
        Design(models, as_names(scenarios), as_dict(vary, "vary"), shared), declared
    )


@study
def compare(
    systems: Systems,
    metric: str | None = None,
    *,
    method: str = "baseline",
    independent: bool = False,
    maximize: bool = False,
    scenarios: Sequence[str] | None = None,
    vary: Grid | None = None,
    replications: int | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    warmup: float | None = None,
    until: float | None = None,
    confidence: float = 0.95,
    engine: str = "native",
    jobs: int | None = None,
    cluster: Any = None,
) -> Comparison:
    """Intervals for the differences between a model's scenarios, several models, or arrays.

    Arrays are paired by position, unless they are `independent`.
    """
    given = _by_name(systems)
    changes: dict[str, Any] = {"params": params, "warmup": warmup, "until": until}
    changes |= {"scenarios": scenarios, "vary": vary}
    independent, maximize = as_flag(independent, "independent"), as_flag(maximize, "maximize")
    running = _running(seed, engine, jobs, cluster)
    if _are_samples(given, replications=replications, **running, **changes):
        found = compare_samples(given, _label(metric), method, confidence, independent, maximize)
    else:
        plan = Plan(replications, seed, None, confidence, engine, jobs, cluster)
        found = compare_systems(
            _systems(given, **changes), plan, metric, method, independent, maximize, no_progress
        )
    return found


@study
def select(
    systems: Systems,
    metric: str | None = None,
    *,
    delta: float,
    probability: float = 0.95,
    method: str | None = None,
    subset: int | None = None,
    top: int | None = None,
    maximize: bool = False,
    scenarios: Sequence[str] | None = None,
    vary: Grid | None = None,
    replications: int | None = None,
    max_replications: int | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    warmup: float | None = None,
    until: float | None = None,
    engine: str = "native",
    jobs: int | None = None,
    cluster: Any = None,
) -> Selection:
    """Pick the best of a model's scenarios, several models, or arrays.

    `replications` is the size of the first stage. Arrays are read from the start for as far as the
    procedure needs; except for the method "kn", they must be independent of one another.
    """
    given = _by_name(systems)
    changes: dict[str, Any] = {"params": params, "warmup": warmup, "until": until}
    changes |= {"scenarios": scenarios, "vary": vary}
    wishes = (method, delta, probability, as_flag(maximize, "maximize"), subset, top, replications)
    running = _running(seed, engine, jobs, cluster)
    if _are_samples(given, **running, **changes):
        sources = {name: _stored(values, max_replications) for name, values in given.items()}
        found = select_from(sources, _label(metric), checked_goal(len(given), *wishes))
    else:
        rivals, plan = (
            _systems(given, **changes),
            Plan(seed=seed, engine=engine, jobs=jobs, cluster=cluster),
        )
        goal = checked_goal(len(rivals), *wishes)
        found = select_system(rivals, plan, metric, goal, max_replications, no_progress)
    return found


def _stored(values: Floats, most: int | None) -> Source:
    limit = len(values) if most is None else min(len(values), checked_limit(most))
    return Source(lambda count: values[:count], limit)


@study
def sweep(
    model: Model,
    vary: Grid | None = None,
    metric: str | Sequence[str] = (),
    *,
    scenarios: Sequence[str] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    warmup: float | None = None,
    until: float | None = None,
    confidence: float = 0.95,
    engine: str = "native",
    jobs: int | None = None,
    cluster: Any = None,
) -> Sweep:
    """The metrics at every point of a grid such as `{"s": [20, 40], "S": "60:100:20"}`."""
    if not isinstance(model, Model):
        raise misuse("a sweep needs a model", "make one with `simlang.load` or `simlang.parse`")
    points = _systems(_by_name(model), scenarios, vary, params, warmup, until, declared=False)
    plan = Plan(replications, seed, None, confidence, engine, jobs, cluster)
    return sweep_systems(points, plan, as_names(metric), no_progress)


@study
def warmup(
    source: Model | ArrayLike,
    metric: str | None = None,
    *,
    window: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    scenario: str | None = None,
    until: float | None = None,
    engine: str = "native",
    jobs: int | None = None,
    cluster: Any = None,
) -> Warmup:
    """Suggest a warm-up for a model, or for an array with a row for each replication.

    For an array it is the number of observations to delete from the start of each row.
    """
    if isinstance(source, Model):
        variation = Variation(
            "base" if scenario is None else as_text(scenario, "scenario"),
            as_dict(params, "params"),
            0.0,
            until,
        )
        system = configure(source._compiled, variation)
        issue_warnings(system.warnings, depth=2)
        plan = Plan(replications, seed, engine=engine, jobs=jobs, cluster=cluster)
        found = suggest_warmup(system, plan, metric, window, no_progress)
    elif isinstance(source, str):
        raise misuse(f"the source cannot be {source!r}", "give a model from `simlang.load`")
    else:
        _refuse(replications=replications, params=params, scenario=scenario, until=until)
        _refuse(**_running(seed, engine, jobs, cluster))
        rows = as_floats(source, "the observations", dimensions=2)
        if rows.size == 0:
            raise misuse("there are no observations", "give a row of them for each replication")
        totals, weights = np.nan_to_num(rows), np.isfinite(rows).astype(float)
        longer = "record more observations in each replication"
        found = find_warmup(totals, weights, 1.0, _label(metric), window, longer)
    return found
