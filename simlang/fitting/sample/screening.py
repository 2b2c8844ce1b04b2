"""A first look at the data: its summary, and whatever would make a fit mislead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from simlang.common.diagnostics import Diagnostic, warning
from simlang.fitting.censoring import kaplan_meier
from simlang.fitting.families.family import Bools, Floats

# Several checks are made of every sample, so each is stricter than the usual 5%.
_LEVEL = 0.01
_FEW = 20


@dataclass(frozen=True)
class Quantiles:
    """A row of the quantile summary. For symmetric data the midpoints agree."""

    name: str
    low: float
    high: float
    midpoint: float


@dataclass(frozen=True)
class Summary:
    """A sample's summary statistics. The variance divides by n - 1; the undefined is NaN."""

    n: int
    min: float
    max: float
    mean: float
    median: float
    variance: float
    sd: float
    cv: float
    lexis: float
    skewness: float
    quantiles: tuple[Quantiles, ...]


def summarise(values: Floats) -> Summary:
    x, n = np.sort(values), len(values)
    mean, variance = float(x.mean()), float(x.var(ddof=1)) if n > 1 else np.nan
    if n > 1 and x[0] == x[-1]:
        mean, variance = float(x[0]), 0.0
    sd = variance**0.5
    cubes = float((((x - mean) / sd) ** 3).sum()) if sd > 0 else np.nan
    rows, depth = [], (n + 1) / 2
    for name in ("median", "quartiles", "octiles", "extremes"):
        depth = 1 if name == "extremes" else depth
        pair = np.array([int(np.floor(depth)), int(np.ceil(depth))])
        low, high = float(x[pair - 1].mean()), float(x[n - pair].mean())
        rows.append(Quantiles(name, low, high, (low + high) / 2))
        depth = (int(depth) + 1) / 2
    return Summary(
        n=n,
        min=float(x[0]),
        max=float(x[-1]),
        mean=mean,
        median=rows[0].low,
        variance=variance,
        sd=sd,
        cv=sd / mean if mean > 0 else np.nan,
        lexis=variance / mean if mean > 0 else np.nan,
        skewness=cubes * n / ((n - 1) * (n - 2)) if n > 2 else np.nan,
        quantiles=tuple(rows),
    )


def summarise_censored(values: Floats, observed: Bools) -> Summary:
    """The range is that of the values as recorded, and the rest comes from the Kaplan-Meier curve.

    The mean is unknown if the curve stops short, and so is any quantile that it does not reach.
    """
    curve, rows = kaplan_meier.curve(values, observed), []
    for name, level in (("median", 1 / 2), ("quartiles", 1 / 4), ("octiles", 1 / 8)):
        low, high = curve.quantiles(np.array([level, 1 - level])).tolist()
        rows.append(Quantiles(name, low, high, (low + high) / 2))
    levels = float(values.min()), float(values.max()), curve.mean, rows[0].low
    return Summary(len(values), *levels, np.nan, np.nan, np.nan, np.nan, np.nan, tuple(rows))


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def lag_correlations(values: Floats, lags: int) -> Floats:
    """The correlations of the ranks, which a long tail neither hides nor exaggerates."""
    z = stats.rankdata(values) - (len(values) + 1) / 2
    products = [(z[:-lag] * z[lag:]).sum() for lag in range(1, lags + 1)]
    correlations: Floats = np.array(products) / (z * z).sum()
    return correlations


def order_warnings(values: Floats) -> Iterator[Diagnostic]:
    n, steps = len(values), np.diff(values)
    if n < _FEW:
        return
    if (steps >= 0).all() or (steps <= 0).all():
        cause = "the values are sorted, so independence and trend cannot be checked"
        yield warning(None, cause, "keep the order in which they were observed")
        return
    trend = stats.spearmanr(np.arange(n), values)
    parts = stats.kruskal(*np.array_split(values, min(8, n // 10)))
    remedy = "one distribution will not describe them; fit each period by itself"
    if trend.pvalue < _LEVEL / 2:
        way = "upward" if trend.statistic > 0 else "downward"
        evidence = f"rank correlation {trend.statistic:.2f}, {p_text(trend.pvalue)}"
        yield warning(None, f"the data are not stationary: the trend is {way} ({evidence})", remedy)
    elif parts.pvalue < _LEVEL / 2:
        cause = f"the data are not stationary: their level drifts ({p_text(parts.pvalue)})"
        yield warning(None, cause, remedy)
    found = lag_correlations(values, min(10, n // 5))
    lags = np.arange(1, len(found) + 1)
    p = stats.chi2.sf(n * (n + 2) * (found**2 / (n - lags)).sum(), len(lags))  # Ljung and Box.
    if p < _LEVEL:
        worst = int(np.abs(found).argmax())
        evidence = f"the correlation at lag {worst + 1} is {found[worst]:.2f} ({p_text(p)})"
        remedy = (
            "the p-values of the fits assume independence, and so do draws in a model; "
            "`trace(...)` replays the values in order"
        )
        yield warning(None, f"the data are not independent: {evidence}", remedy)


def tie_warnings(values: Floats, step: float) -> Iterator[Diagnostic]:
    """Warn if a single value makes up a tenth of the data."""
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() >= max(5, len(values) / 10):
        cause = (
            f"the data have heavy ties: {len(distinct):,} distinct values among {len(values):,}, "
            f"and {distinct[counts.argmax()]:.10g} occurs {counts.max():,} times"
        )
        allowed = f"the tests allow for rounding to {step:.6g}; " if step else ""
        remedy = f"{allowed}coarse or favourite values bias a fit, so measure finer if you can"
        yield warning(None, cause, remedy)


def outlier_warnings(values: Floats, lines: Sequence[int] | None) -> Iterator[Diagnostic]:
    """An outlier is far from the median, and over three times as far as the next on its side."""
    centre = np.median(values)
    distances = np.abs(values - centre)
    typical = np.median(distances[distances > 0])
    odd: list[int] = []
    for side in (values - centre, centre - values):
        most = max(1, min(len(values) // 10, 3 + len(values) // 100))
        order = np.argsort(-side, kind="stable")[: most + 1]
        far = side[order]
        breaks = np.flatnonzero((far[:-1] > 3 * far[1:]) & (far[:-1] > 10 * typical))
        odd += order[: breaks[-1] + 1].tolist() if len(breaks) else []
    if odd:
        listed = ", ".join(
            f"{values[i]:.10g}" + (f" on line {lines[i]}" if lines else "") for i in odd[:5]
        )
        count = "a possible outlier" if len(odd) == 1 else f"{len(odd):,} possible outliers"
        cause = f"{count}, where the median is {centre:.6g}: {listed}{', ...' * (len(odd) > 5)}"
        yield warning(None, cause, "nothing is left out; check the source for a slip")


@dataclass(frozen=True)
class Group:
    name: str
    n: int
    mean: float
    median: float


@dataclass(frozen=True)
class Pooling:
    """The test of whether the groups have one distribution."""

    statistic: float
    p: float
    may_pool: bool
    groups: tuple[Group, ...]
    _test: str = "Kruskal-Wallis"


def pooling(values: Floats, labels: Sequence[str], observed: Bools | None) -> Pooling:
    members: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        members.setdefault(label, []).append(index)
    if observed is not None:
        statistic, p = kaplan_meier.log_rank(values, observed, list(members.values()))
        summaries = {k: summarise_censored(values[i], observed[i]) for k, i in members.items()}
        groups = (Group(k, one.n, one.mean, one.median) for k, one in summaries.items())
        return Pooling(statistic, p, p > 0.05, tuple(groups), "log-rank")
    samples = {name: values[indices] for name, indices in members.items()}
    statistic, p = map(float, stats.kruskal(*samples.values()))
    groups = (Group(k, len(x), float(x.mean()), float(np.median(x))) for k, x in samples.items())
    return Pooling(statistic, p, p > 0.05, tuple(groups))
