"""Measure how often each statistical promise is kept, on models whose answers are known.

    python benchmarks/validation.py [--repeats 1000] [--only WORD]

Repeat r is one call of the public interface with seed r. The table is that of docs/validation.md.
The exit status is 1 if a promise is broken too often in the repeats that gave no warning.
"""

import argparse
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import simlang

SPECS = Path(__file__).parent.parent / "specs"

FIRST_25_DELAYS = 2.124489
ZIPPY, KLUNKY = 4.134185, 3.700020
POLICIES = {"s20_S40": 125.1238, "s20_S60": 118.9430, "s40_S60": 125.7694, "s40_S80": 125.4666}

QUEUE = """
param load = 0.9
param customers = 1000000000
random gap = exponential(mean=1)
random service = exponential(mean=load)
state free_at = 0.0
tally delay
tally work
counter arrivals
start:
    schedule arrive after gap()
event arrive:
    arrivals += 1
    needed = service()
    work.record(needed)
    delay.record(max(free_at - now, 0.0))
    free_at = max(free_at, now) + needed
    schedule arrive after gap()
stop after customers arrive
"""

# The systems have unequal variances. On common random numbers they share one of the two terms.
NORMALS = """
param system = 0
param means = [0.0, 0.0, 0.0, 0.0, 0.0]
param spreads = [2.0, 1.0, 1.5, 2.5, 3.0]
random shared = normal(mean=0, sd=1)
random own[5] = normal(mean=0, sd=1)
output cost = means[system] + spreads[system] * (shared() + own[system]())
"""

QUANTILE = """
state values: list[float]
tally x(quantiles=[0.95])
start:
    for _ in range(2000):
        value = exponential(mean=1)
        x.record(value)
        values.append(value)
    values.sort()
output error = abs(x.p95 / values[1899] - 1)
"""


@dataclass(frozen=True)
class Case:
    """`trial(seed)` says whether the promise was kept, and whether the user was cautioned."""

    method: str
    setting: str
    promised: float
    trial: Callable[[int], tuple[bool, bool]]


def cautioned(result, metric: str = "") -> bool:
    """By a warning, which must name the metric if there are several, or by the closing sentence."""
    warned = any(metric in warning.message for warning in result.warnings)
    return warned or "near normal" in result.conclusion


def covers(model, metric, truth, seed, **options):
    results = model.run(seed=seed, jobs=1, **options)
    return results[metric].low <= truth <= results[metric].high, cautioned(results, f"`{metric}`")


def is_precise(model, precision, allowed, seed, **options):
    results = model.run(seed=seed, jobs=1, metric="delay", precision=precision, **options)
    return abs(results["delay"].mean - FIRST_25_DELAYS) <= allowed, cautioned(results, "`delay`")


def covers_differences(model, truths, seed, **options):
    """All of them at once. `truths` are the true means, in the order of the systems."""
    found = simlang.compare(model, seed=seed, jobs=1, **options)
    means = dict(zip(found.systems, truths, strict=True))
    kept = True
    for gap in found.differences:
        others = [mean for name, mean in means.items() if name != gap.system]
        against = min(others) if found.method == "best" else means[gap.against]
        kept &= gap.low <= means[gap.system] - against <= gap.high
    return kept, cautioned(found)


def selects(model, best, seed, **options):
    found = simlang.select(model, seed=seed, jobs=1, **options)
    return set(best) <= set(found.selected), cautioned(found)


def deletes_enough(queue, seed):
    """A pilot suggests the warm-up, if need be in a longer run, and fresh replications use it."""
    shared = {"params": {"load": 0.8}, "jobs": 1, "replications": 20, "seed": 10**6 + seed}
    for until in (4000, 40_000):
        pilot = simlang.warmup(queue, "delay", until=until, **shared)
        if pilot.warmup is not None:
            break
    else:
        return False, True
    options = {"warmup": pilot.warmup, "until": pilot.warmup + 4000, "params": shared["params"]}
    return covers(queue, "delay", 3.2, seed, replications=30, **options)


def finds_no_warmup(queue, seed, **options):
    found = simlang.warmup(queue, "delay", seed=seed, jobs=1, **options)
    return found.warmup is None, False


def covers_series(queue, seed):
    results = queue.run(30, seed, until=40, series=4, metric="arrivals", jobs=1)
    curve = results.series.metrics["arrivals"]
    return curve.low[2] <= 10 <= curve.high[2], False


def quantile_is_close(model, seed):
    return model.run(1, seed, jobs=1)["error"].mean <= 0.01, False


def one_system() -> Iterator[Case]:
    queue, mm1 = simlang.parse(QUEUE), simlang.load(SPECS / "mm1.sim")
    atms, birthday = (
        simlang.load(SPECS / "queues/atms.sim"),
        simlang.load(SPECS / "monte_carlo/birthday.sim"),
    )
    short = partial(covers, mm1, "delay", FIRST_25_DELAYS, scenario="slow_server")
    for n in (5, 10, 30, 100, 400):
        yield Case("t interval", f"25 delays, n = {n}", 0.95, partial(short, replications=n))
    trial = partial(covers, atms, "delay", KLUNKY, scenario="klunky", replications=100)
    yield Case("t interval", "two slow ATMs, n = 100", 0.95, trial)
    trial = partial(covers, birthday, "match", 0.116948, scenario="ten", replications=30)
    yield Case("Binomial interval", "10 birthdays, n = 30", 0.95, trial)
    for precision, allowed in ((0.5, 0.5), (0.15, 0.15), ("10%", 0.1 * FIRST_25_DELAYS)):
        trial = partial(is_precise, mm1, precision, allowed, scenario="slow_server")
        yield Case(f"`--precision {precision}`", "25 delays", 0.95, trial)
    controlled = partial(covers, queue, "delay", FIRST_25_DELAYS, params={"customers": 25})
    for n in (20, 400):
        trial = partial(short, replications=n, antithetic=True)
        yield Case("`--antithetic`", f"25 delays, n = {n}", 0.95, trial)
    for n in (20, 400):
        trial = partial(controlled, replications=n, control={"work": 0.9})
        yield Case("`--control`", f"25 delays, mean service as control, n = {n}", 0.95, trial)
    trial = partial(quantile_is_close, simlang.parse(QUANTILE))
    yield Case("Quantile within 1%", "p95 of 2,000 exponentials", 1, trial)
    yield Case("`--series` band", "Poisson arrivals, n = 30", 0.95, partial(covers_series, queue))


def steady_state() -> Iterator[Case]:
    queue = simlang.parse(QUEUE)
    for load, until in ((0.5, 50_000), (0.8, 100_000), (0.8, 2000), (0.9, 2000)):
        options = {"params": {"load": load}, "warmup": 200, "until": until, "batches": 20}
        trial = partial(covers, queue, "delay", load * load / (1 - load), **options)
        yield Case("`--batches 20`", f"steady delay, load {load}, until {until:,}", 0.95, trial)
    trial = partial(deletes_enough, queue)
    yield Case(
        "`warmup`, then `run`", "steady delay, load 0.8, 4,000 after it, n = 30", 0.95, trial
    )
    trial = partial(finds_no_warmup, queue, params={"load": 1.1}, until=1000, replications=10)
    yield Case("`warmup` suggests none", "load 1.1, until 1,000, n = 10", 0.95, trial)
    options = {"vary": {"load": [0.5, 0.7]}, "warmup": 200, "until": 2200, "replications": 30}
    trial = partial(covers_differences, queue, [0.5, 0.49 / 0.3], metric="delay", **options)
    yield Case("Paired t", "steady delay, loads 0.5 and 0.7, n = 30", 0.95, trial)


def comparisons() -> Iterator[Case]:
    atms = partial(covers_differences, simlang.load(SPECS / "queues/atms.sim"), [ZIPPY, KLUNKY])
    for name, independent in (("Paired t", False), ("Welch", True)):
        for n in (10, 100):
            trial = partial(atms, replications=n, independent=independent)
            yield Case(name, f"the ATMs, n = {n}", 0.95, trial)
    inventory = partial(
        covers_differences,
        simlang.load(SPECS / "production/inventory.sim"),
        POLICIES.values(),
        scenarios=list(POLICIES),
        metric="total",
        replications=10,
    )
    for method in ("baseline", "pairs", "best"):
        trial = partial(inventory, method=method)
        yield Case(f"`--method {method}`", "4 inventory policies, n = 10", 0.95, trial)
    means = [0, 0.001, 0.001, 0.001, 0.001]
    options = {"vary": {"system": range(5)}, "params": {"means": means}, "replications": 30}
    for flag in ("", " --independent"):
        trial = partial(covers_differences, simlang.parse(NORMALS), means, method="best", **options)
        trial = partial(trial, independent=bool(flag))
        yield Case(f"`--method best{flag}`", "5 nearly equal normals, n = 30", 0.95, trial)


def selections() -> Iterator[Case]:
    """In the least favourable configuration, the best lead all the rest by exactly delta."""
    normals, atms = simlang.parse(NORMALS), simlang.load(SPECS / "queues/atms.sim")
    kinds = [("method", name) for name in ("kn", "dudewicz-dalal", "rinott")]
    for option, value in [*kinds, ("subset", 3), ("top", 3)]:
        leaders = 3 if option == "top" else 1
        options = {"vary": {"system": range(5)}, "delta": 1, "probability": 0.9, option: value}
        options["params"] = {"means": [0] * leaders + [1] * (5 - leaders)}
        trial = partial(selects, normals, [f"system={i}" for i in range(leaders)], **options)
        yield Case(f"`select --{option} {value}`", "5 normals, least favourable", 0.9, trial)
    for _, method in kinds:
        options = {"delta": ZIPPY - KLUNKY, "probability": 0.9, "method": method}
        trial = partial(selects, atms, ["klunky"], **options)
        yield Case(f"`select --method {method}`", "the ATMs, delta = their difference", 0.9, trial)
    trial = partial(trial, replications=100)
    yield Case(f"`select --method {method}`", "the same, with a first stage of 100", 0.9, trial)


def all_cases() -> list[Case]:
    return [*one_system(), *steady_state(), *comparisons(), *selections()]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=1000)
    parser.add_argument("--only", default="", metavar="WORD", help="the rows that contain this")
    options = parser.parse_args()
    warnings.simplefilter("ignore", simlang.SimlangWarning)
    print("| Method | Setting | Promised | Kept | Cautioned | Broken with no caution |")
    print("|---|---|--:|--:|--:|--:|")
    status, repeats = 0, options.repeats
    for case in all_cases():
        if options.only not in f"{case.method} {case.setting}":
            continue
        trials = [case.trial(seed) for seed in range(1, repeats + 1)]
        kept, warned = (sum(column) / repeats for column in zip(*trials, strict=True))
        silent = sum(not (right or caution) for right, caution in trials) / repeats
        # Sampling error alone takes about one row in a hundred past this.
        slack = 2.33 * math.sqrt(case.promised * (1 - case.promised) / repeats)
        short, failed = kept < case.promised - slack, silent > 1 - case.promised + slack
        status |= failed
        cells = [f"{case.promised:.0%}", _marked(kept, short), f"{warned:.1%}"]
        cells = [case.method, case.setting, *cells, _marked(silent, failed)]
        print(f"| {' | '.join(cells)} |", flush=True)
    return status


def _marked(share: float, bad: bool) -> str:
    return f"**{share:.1%}**" if bad else f"{share:.1%}"


if __name__ == "__main__":
    sys.exit(main())
