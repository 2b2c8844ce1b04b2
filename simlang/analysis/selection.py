"""Ranking and selection with an indifference zone."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simlang.analysis import selection_constants as constants
from simlang.analysis.arrays import (
    Floats,
    checked_count,
    checked_positive,
    require_method,
    require_several,
)
from simlang.analysis.estimates import centred, listed, mean_and_sd, needed_for_skew
from simlang.common.diagnostics import Diagnostic, failure, misuse, warning
from simlang.common.result import Result, Rows, system_rows
from simlang.portable.runtime.places import name_list
from simlang.portable.statistics.report import percent_text, rough_count

METHODS = {"kn": "Kim-Nelson", "dudewicz-dalal": "Dudewicz-Dalal", "rinott": "Rinott"}
FIRST_STAGE = 20
_MOST_CELLS = 2**20  # Pairs of systems times replications, in one step of screening.


@dataclass(frozen=True)
class Source:
    """Where a system's values come from. `first(n)` gives its first n, for any n up to `most`."""

    first: Callable[[int], Floats]
    most: int


@dataclass(frozen=True)
class Goal:
    """What to select, and how surely. `subset` and `top` are None to select the single best."""

    method: str
    delta: float
    probability: float
    maximize: bool
    subset: int | None
    top: int | None
    first_stage: int

    @property
    def size(self) -> int:
        return self.subset or self.top or 1

    @property
    def independent(self) -> bool:
        """Whether the systems must not share random numbers."""
        return self.method != "kn"

    def constant(self, systems: int) -> float:
        if self.method == "kn":
            return constants.kim_nelson_constant(systems, self.first_stage, self.probability)
        if self.method == "rinott":
            return constants.rinott_constant(systems, self.first_stage, self.probability)
        solve = constants.subset_constant if self.subset else constants.top_constant
        return solve(systems, self.size, self.first_stage, self.probability)


def checked_goal(
    systems: int,
    method: str | None,
    delta: float,
    probability: float,
    maximize: bool,
    subset: int | None,
    top: int | None,
    first_stage: int | None,
) -> Goal:
    require_several(systems)
    if subset is not None and top is not None:
        remedy = "a subset holds the best among others, and the top are all the best: choose one"
        raise misuse("`--subset` and `--top` cannot be combined", remedy)
    subset = None if subset is None else checked_count("the size of the subset", subset, 1)
    top = None if top is None else checked_count("the number of top systems", top, 1)
    size = subset or top or 1
    if size >= systems:
        raise misuse(f"there is no choice in {size} of {systems} systems", "select fewer")
    method = ("dudewicz-dalal" if subset or top else "kn") if method is None else method
    require_method(method, METHODS)
    if size > 1 and method != "dudewicz-dalal":
        remedy = "leave out `--method`: `--subset` and `--top` use dudewicz-dalal"
        raise misuse(f"the method `{method}` selects only one system", remedy)
    luck = size / systems if subset else 1 / math.comb(systems, size)
    if not (isinstance(probability, numbers.Real) and luck < probability <= 0.999999):
        raise misuse(
            f"the probability cannot be {probability!r}",
            f"give one above {luck:.4g}, which a blind choice achieves, and up to 0.999999",
        )
    first_stage = FIRST_STAGE if first_stage is None else first_stage
    first_stage = checked_count("the number of replications in the first stage", first_stage, 2)
    delta = checked_positive("the least difference that matters (`delta`)", delta)
    return Goal(method, delta, float(probability), maximize, subset, top, first_stage)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Selection(Result):
    """The systems that a procedure has `selected`, best first.

    None is selected if the replications ran out, and then `needed` says how many it may take.
    `means` are what the systems were ranked by: weighted means, for Dudewicz-Dalal. `contenders`
    are those that were still in the running at the end.
    """

    metric: str
    method: str
    delta: float
    probability: float
    maximize: bool
    first_stage: int
    constant: float
    selected: Sequence[str]
    contenders: Sequence[str]
    replications: Mapping[str, int]
    means: Mapping[str, float]
    needed: int | None
    values: Mapping[str, Floats]

    def _rows(self) -> Rows:
        return system_rows(self.metric, self.values)


@dataclass
class _Ending:
    """Where a procedure stopped, with the systems numbered. `needed` is 0 if it finished."""

    counts: list[int]
    contenders: list[int]
    needed: float = 0
    weighted: list[float] = field(default_factory=list)


Take = Callable[[int, int], Floats]  # Of the system with this number, so many values.


def require_first_stage(goal: Goal, most: int) -> None:
    if most < goal.first_stage:
        raise misuse(
            f"the first stage takes {goal.first_stage} values, but only {most} can be had",
            "allow more of them, or set a smaller first stage as the number of replications",
        )


def select_from(
    sources: Mapping[str, Source], metric: str, goal: Goal, partial: bool = False
) -> Selection:
    """If `partial`, the sources hold what an interrupted study had made, and none is selected."""
    names, sign = list(sources), 1.0 if goal.maximize else -1.0
    most = [source.most for source in sources.values()]
    if not partial:
        require_first_stage(goal, min(most))

    def take(system: int, count: int) -> Floats:
        values = sources[names[system]].first(count)
        if len(missing := np.flatnonzero(~np.isfinite(values))):
            cause = f"`{metric}` is undefined in replication {missing[0] + 1} of `{names[system]}`"
            remedy = "selection needs every value: use `compare --method best`, or another metric"
            raise failure(cause, remedy)
        return sign * values

    h = goal.constant(len(names))
    if min(most) < goal.first_stage:
        ending = _Ending([min(most)] * len(names), list(range(len(names))), math.inf)
    else:
        stage = np.array([take(system, goal.first_stage) for system in range(len(names))])
        procedure = _kim_nelson if goal.method == "kn" else _two_stages
        ending = procedure(take, stage, most, goal, h)
    if partial and goal.independent:  # With nothing paired, every replication can be shown.
        ending = _Ending(most, ending.contenders, ending.needed)
    values = [take(system, count) for system, count in enumerate(ending.counts)]
    means = ending.weighted or [mean_and_sd(sample)[0] for sample in values]
    ranked = sorted(ending.contenders, key=lambda system: -means[system])
    chosen = [] if ending.needed or partial else ranked[: goal.size]
    selected = [names[system] for system in chosen]
    contenders = [names[system] for system in chosen or ranked]
    warnings = tuple(_warnings(names, values, ranked[0], metric, goal))
    if chosen:
        tied = [names[i] for i in ranked[goal.size :] if means[i] == means[chosen[-1]]]
        conclusion = _promise(selected, metric, goal)
        conclusion += f" {listed(tied, 'ties', 'tie')} with `{selected[-1]}`." if tied else ""
        conclusion += " That assumes a first stage large enough, which is in doubt." * bool(
            warnings
        )
    elif partial:
        conclusion = (
            "These results are partial: the procedure was interrupted, so nothing is selected. "
            f"{listed(contenders, 'was', 'were')} still in the running."
        )
    else:
        conclusion = (
            f"Nothing may be selected yet among {name_list(contenders)}: that may take up to "
            f"{rough_count(ending.needed)} replications of a system, or else a larger delta."
        )
    return Selection(
        metric=metric,
        method=goal.method,
        delta=goal.delta,
        probability=goal.probability,
        maximize=goal.maximize,
        first_stage=goal.first_stage,
        constant=h,
        selected=selected,
        contenders=contenders,
        replications=dict(zip(names, ending.counts, strict=True)),
        means={name: sign * mean + 0.0 for name, mean in zip(names, means, strict=True)},
        needed=math.ceil(ending.needed) if 0 < ending.needed < math.inf else None,
        values={name: sign * sample for name, sample in zip(names, values, strict=True)},
        conclusion=conclusion,
        warnings=warnings,
        partial=partial,
    )


def _two_stages(take: Take, stage: Floats, most: list[int], goal: Goal, h: float) -> _Ending:
    """Dudewicz-Dalal and Rinott: the first stage's variance sets the size of the second."""
    first, systems = goal.first_stage, list(range(len(stage)))
    ratios = [h * mean_and_sd(sample)[1] / goal.delta for sample in stage]
    exact = [min(ratio * ratio, 1e300) for ratio in ratios]
    least = first if goal.method == "rinott" else first + 1
    counts = [max(least, math.ceil(count)) for count in exact]
    if any(count > limit for count, limit in zip(counts, most, strict=True)):
        return _Ending([first] * len(stage), systems, max(counts))
    ending = _Ending(counts, systems)
    for system in systems if goal.method == "dudewicz-dalal" else ():
        count, weight = counts[system], first / counts[system]
        if exact[system] > 0:
            # This weight makes the standardised weighted mean exactly a t variable.
            room = 1 - count / first * (1 - (count - first) / exact[system])
            weight *= 1 + math.sqrt(max(0.0, room))
        early, late = (mean_and_sd(x)[0] for x in (stage[system], take(system, count)[first:]))
        ending.weighted.append(late + weight * (early - late))
    return ending


def _kim_nelson(take: Take, stage: Floats, most: list[int], goal: Goal, h: float) -> _Ending:
    """After r replications, a system leaves once its total trails another's by more than
    delta / 2 * (N - r), where N = (h S / delta)^2 and S is the first stage's sd of that pair's
    differences. Many values of r are tested in one step, which changes nothing.
    """
    centre = stage.mean()  # Totals about it lose no digits to a large common level.
    # No procedure could resolve a smaller delta, and dividing by one might overflow.
    delta = max(goal.delta, 1e-200 * float(np.abs(stage).max()))
    stage = (stage - centre) / delta
    with np.errstate(over="ignore"):  # A tiny delta rightly gives no end.
        horizon = np.array([h * h * (stage - row).var(axis=1, ddof=1) for row in stage])
    alive, counts = np.arange(len(stage)), [goal.first_stage] * len(stage)
    done, totals = goal.first_stage - 1, stage[:, :-1].sum(axis=1)
    while True:
        room = horizon[np.ix_(alive, alive)]
        last, limit = max(done + 1, float(np.ceil(room.max()))), min(most[i] for i in alive)
        if done >= limit:
            return _Ending(counts, alive.tolist(), last)
        step = min(max(16, done // 4), max(1, _MOST_CELLS // len(alive) ** 2))
        end = int(min(done + step, last, limit))
        fresh = np.array([(take(i, end)[done:] - centre) / delta for i in alive.tolist()])
        running = totals[:, np.newaxis] + np.cumsum(fresh, axis=1)
        allowed = np.maximum(0.0, room[..., np.newaxis] - np.arange(done + 1, end + 1)) / 2
        beaten = (running[:, np.newaxis] < running - allowed).any(axis=1)
        exits = np.flatnonzero(beaten.any(axis=0))
        moment = int(exits[0]) if len(exits) else end - done - 1
        done += moment + 1
        for system in alive:
            counts[system] = done
        alive, totals = alive[~beaten[:, moment]], running[~beaten[:, moment], moment]
        if done >= horizon[np.ix_(alive, alive)].max():  # One is left, or all that are left tie.
            return _Ending(counts, alive.tolist())


def _promise(selected: Sequence[str], metric: str, goal: Goal) -> str:
    best = "highest" if goal.maximize else "lowest"
    surely, delta = f"With probability {percent_text(goal.probability)} or more", f"{goal.delta:g}"
    if goal.size == 1:
        return (
            f"Choose `{selected[0]}`. {surely}, this picks the system with the {best} "
            f"`{metric}` whenever it leads the others by at least {delta}."
        )
    if goal.subset:
        return (
            f"Keep {name_list(selected)}. {surely}, such a subset holds the system with the {best} "
            f"`{metric}` whenever it leads the others by at least {delta}."
        )
    return (
        f"Choose {name_list(selected)}, in no order. {surely}, this picks the {goal.size} systems "
        f"with the {best} `{metric}` whenever they lead the others by at least {delta}."
    )


def _warnings(
    names: list[str], values: list[Floats], leader: int, metric: str, goal: Goal
) -> Iterator[Diagnostic]:
    """Warn where the first stage does not look normal, which the stated probability assumes."""
    samples = dict(zip(names, values, strict=True))
    if not goal.independent:
        best = samples.pop(names[leader])
        samples = {
            f"{n} - {names[leader]}": centred(x - best[: len(x)]) for n, x in samples.items()
        }
    first = goal.first_stage
    if len(values[leader]) < first:  # An interrupted first stage promises nothing.
        return
    if fixed := [name for name, sample in samples.items() if np.ptp(sample[:first]) == 0]:
        cause = f"{listed(fixed, 'was', 'were')} the same throughout the first stage of {first}"
        remedy = "if a rare event could change that, the probability does not hold: raise `-n`"
        yield warning(None, cause, remedy)
    # All the values show the skew best, but it is the first stage that must be large enough.
    wanted = max(needed_for_skew(x, first, len(samples)) for x in samples.values())
    if wanted:
        cause = f"the values of `{metric}` look skewed, so the stated probability may be too high"
        yield warning(None, cause, f"use a first stage of {rough_count(wanted)} or more, with `-n`")
