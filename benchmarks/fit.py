"""The speed of `simlang fit`, and the size and power of its tests.

python benchmarks/fit.py speed
python benchmarks/fit.py rejections [--trials 500] [CASE ...]
python benchmarks/fit.py rates [--trials 500] [CASE ...]
python benchmarks/fit.py censored [--trials 500] [CASE ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import simlang
from simlang.fitting.arrivals.process import describe
from simlang.fitting.arrivals.timeline import timeline, watch

# Each sampler is NumPy's own, or a formula on one: none comes from simlang.
SAMPLERS = {
    "exponential": lambda rng, n: rng.exponential(2, n),
    "gamma": lambda rng, n: rng.gamma(2.5, 3, n),
    "erlang": lambda rng, n: rng.gamma(3, 2, n),
    "weibull": lambda rng, n: 5 * rng.weibull(1.7, n),
    "lognormal": lambda rng, n: rng.lognormal(1, 0.6, n),
    "loglogistic": lambda rng, n: np.exp(rng.logistic(1, 0.3, n)),
    "pearson5": lambda rng, n: 8 / rng.gamma(4, 1, n),
    "pearson6": lambda rng, n: rng.gamma(3, 1, n) / rng.gamma(5, 1, n),
    "chi_square": lambda rng, n: rng.chisquare(4, n),
    "normal": lambda rng, n: rng.normal(10, 2, n),
    "johnson_su": lambda rng, n: np.sinh((rng.normal(size=n) + 0.5) / 1.3),
    "uniform": lambda rng, n: rng.uniform(2, 5, n),
    "triangular": lambda rng, n: rng.triangular(1, 2, 6, n),
    "pert": lambda rng, n: 1 + 5 * rng.beta(2.2, 3.8, n),
    "beta": lambda rng, n: 1 + 5 * rng.beta(2, 3, n),
    "johnson_sb": lambda rng, n: 4 / (1 + np.exp(0.5 - rng.normal(size=n))),
    "two_moment": lambda rng, n: rng.gamma(rng.choice([2, 3], n), 1),
    "poisson": lambda rng, n: rng.poisson(4, n),
    "binomial": lambda rng, n: rng.binomial(12, 0.6, n),
    "geometric_failures": lambda rng, n: rng.geometric(0.3, n) - 1,
    "geometric_trials": lambda rng, n: rng.geometric(0.3, n),
    "negative_binomial_failures": lambda rng, n: rng.negative_binomial(2.5, 0.3, n),
    "negative_binomial_trials": lambda rng, n: 3 + rng.negative_binomial(3, 0.4, n),
    "discrete_uniform": lambda rng, n: rng.integers(1, 11, n),
}
CASES = {name: (name, sampler, 100) for name, sampler in SAMPLERS.items()} | {
    "gamma, 20 values": ("gamma", SAMPLERS["gamma"], 20),
    "weibull, 5,000 values": ("weibull", SAMPLERS["weibull"], 5000),
    "weibull, 500 rounded values": ("weibull", lambda r, n: np.round(9 * r.weibull(2, n)), 500),
    "poisson, 5,000 values": ("poisson", SAMPLERS["poisson"], 5000),
}


def fit_p_values(case, rng):
    family, sampler, n = CASES[case]
    [fit] = simlang.fit(sampler(rng, n), family=family).fits
    return fit.ks.p, fit.ad.p, fit.chi_square.p, 0 if fit.rejected else 1


def arrival_p_values(rng):
    """Three days of eight hours at a constant rate, stamped to the second."""
    days = [day * 86400 + rng.uniform(0, 28800, rng.poisson(200)) for day in range(3)]
    stamps = np.sort(np.concatenate(days)) // 1
    found = simlang.fit(stamps, arrivals=True, period=86400, family="empirical").arrivals
    return found.constant_rate.p, found.poisson.p, 0 if found.batches else 1


def rejections(trials, chosen):
    warnings.simplefilter("ignore", simlang.SimlangWarning)
    margin = 196 * (0.05 * 0.95 / trials) ** 0.5
    print(f"Percent of {trials} samples rejected at 5%. Chance explains 5 ± {margin:.1f}.")
    print(f"{'':30}{'KS':>7}{'AD':>7}{'chi-sq':>7}{'marked':>7}")
    for number, case in enumerate([*CASES, "arrivals"]):
        if chosen and case not in chosen:
            continue
        rng = np.random.default_rng(number)
        if case == "arrivals":
            print(f"{'':30}{'rate':>7}{'Lewis':>7}{'batch':>7}")
            found = [arrival_p_values(rng) for _ in range(trials)]
        else:
            found = [fit_p_values(case, rng) for _ in range(trials)]
        rates = 100 * (np.array(found) <= 0.05).mean(axis=0)
        print(f"{case:30}" + "".join(f"{rate:7.1f}" for rate in rates), flush=True)


def hyperexponential(rng, n, cv):
    p = (1 + ((cv**2 - 1) / (cv**2 + 1)) ** 0.5) / 2
    return rng.exponential(np.where(rng.random(n) < p, 0.5 / p, 0.5 / (1 - p)))


def lognormal(rng, n, cv):
    variance = np.log(1 + cv**2)
    return rng.lognormal(-variance / 2, variance**0.5, n)


def batches(rng, sizes):
    gaps = np.zeros(sizes.sum())
    gaps[np.cumsum(sizes) - sizes] = rng.exponential(sizes.mean(), len(sizes))
    return gaps


# Each has a mean of 1.
GAPS = {
    "Poisson": lambda rng, n: rng.exponential(1, n),
    "gamma, cv 1.5": lambda rng, n: rng.gamma(1 / 2.25, 2.25, n),
    "gamma, cv 3": lambda rng, n: rng.gamma(1 / 9, 9, n),
    "lognormal, cv 1.5": lambda rng, n: lognormal(rng, n, 1.5),
    "lognormal, cv 3": lambda rng, n: lognormal(rng, n, 3),
    "hyperexponential, cv 1.5": lambda rng, n: hyperexponential(rng, n, 1.5),
    "hyperexponential, cv 3": lambda rng, n: hyperexponential(rng, n, 3),
    "batches of 1 to 5": lambda rng, n: batches(rng, rng.integers(1, 6, n)),
    "batches of 1 or 10": lambda rng, n: batches(rng, rng.choice([1, 10], n, p=[0.9, 0.1])),
}
# Arrivals a day, days, how many times as high the rate is in the rush, and the hours of each pause.
RECORDS = {
    "100": (100, 1, 1, []),
    "400": (400, 1, 1, []),
    "3,000": (3000, 1, 1, []),
    "5 x 100": (100, 5, 1, []),
    "40 x 15": (15, 40, 1, []),
    "rush": (400, 1, 2, []),
    "+ pause": (400, 1, 2, [2]),
    "+ 3 pauses": (400, 1, 2, [0.7] * 3),
    "2 days": (200, 2, 2, [3]),
    "x 10": (400, 1, 10, [2]),
    "pause only": (400, 1, 1, [2]),
}


def rate_p_value(rng, draw, daily, days, rush, pauses):
    """Days of eight hours, stamped to the second. The second and third hours are the rush.

    The pauses fall at random in the last day, after its rush.
    """
    hours, due = [0, 1, 3, 8], np.cumsum([0, 1, 2 * rush, 5])
    stamps = []
    for day in range(days):
        times = np.cumsum(draw(rng, 3 * daily + 1000)) - 200  # It begins in its steady state.
        times = np.interp(times[(times > 0) & (times < daily)], due / due[-1] * daily, hours)
        for i, length in enumerate(pauses if day == days - 1 else []):
            start = 3 + 5 * i / len(pauses) + rng.uniform(0, 5 / len(pauses) - length)
            times = times[(times < start) | (times > start + length)]
        stamps += list((24 * day + 9 + times) * 3600 // 1)
    if len(set(stamps)) < 3:
        return 1.0
    line = timeline(np.array(stamps), 86400, True, 86400, None, None)
    with np.errstate(all="ignore"):
        return describe(line, watch(line, None, 1.0), rng).constant_rate.p


def rates(trials, chosen):
    print(f"Percent of {trials} records in which a constant rate is rejected at 5%.")
    print("It is constant in the first five columns.")
    print(f"{'':26}" + "".join(f"{name:>11}" for name in RECORDS))
    for number, (name, draw) in enumerate(GAPS.items()):
        if chosen and name not in chosen:
            continue
        rng = np.random.default_rng(number)
        found = [[rate_p_value(rng, draw, *r) for _ in range(trials)] for r in RECORDS.values()]
        shares = 100 * (np.array(found) <= 0.05).mean(axis=1)
        print(f"{name:26}" + "".join(f"{share:11.1f}" for share in shares), flush=True)


LIMITS = {
    "30% at random": lambda rng, x: np.mean(x) * rng.uniform(0, 3.3, len(x)),
    "70% at random": lambda rng, x: np.mean(x) * rng.uniform(0, 1.15, len(x)),
    "at one time": lambda rng, x: 4.0,
}
# The family that is fitted, the one that is drawn, how many values, and their rounding step.
CENSORED = {
    "weibull": ("weibull", "weibull", 100, 0),
    "lognormal": ("lognormal", "lognormal", 100, 0),
    "weibull, 25 values": ("weibull", "weibull", 25, 0),
    "weibull, 1,000 rounded values": ("weibull", "weibull", 1000, 0.25),
    "exponential, to weibull data": ("exponential", "weibull", 100, 0),
    "lognormal, to weibull data": ("lognormal", "weibull", 100, 0),
}


def censored_p_values(rng, limit, family, source, n, step):
    lives = SAMPLERS[source](rng, n)
    limits = limit(rng, SAMPLERS[source](rng, n))
    values = np.minimum(lives, limits)
    values = np.round(values / step) * step if step else values
    if (lives <= limits).sum() < 2:
        return 1, 1
    [fit] = simlang.fit(values, censored=lives > limits, family=family, bootstrap=99).fits
    return fit.ks.p, fit.ad.p


def censored(trials, chosen):
    warnings.simplefilter("ignore", simlang.SimlangWarning)
    print(f"Percent of {trials} censored samples rejected at 5%, by KS and by AD.")
    print(f"{'':30}" + "".join(f"{name:>14}" for name in LIMITS))
    for number, (name, case) in enumerate(CENSORED.items()):
        if chosen and name not in chosen:
            continue
        rng, shares = np.random.default_rng(number), []
        for limit in LIMITS.values():
            found = [censored_p_values(rng, limit, *case) for _ in range(trials)]
            shares += list(100 * (np.array(found) <= 0.05).mean(axis=0))
        print(f"{name:30}" + "".join(f"{share:7.1f}" for share in shares), flush=True)


def cost(*arguments, repeats):
    """The least processor time of a new Python process, and its peak memory in MB.

    Unlike the time on the clock, it hardly depends on what else the machine is doing.
    """
    found = []
    for _ in range(repeats):
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        megabyte = 2**20 if sys.platform == "darwin" else 2**10
        found.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / megabyte))
    return min(found)


def speed():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its idle threads would count as work.
    rng = np.random.default_rng(1)
    samples = {
        "gamma": lambda n: rng.gamma(4, 15, n),
        "two peaks": lambda n: rng.gamma(rng.choice([4, 40], n), 1),
    }
    base_time, base_memory = cost("-c", "import scipy.stats", repeats=5)
    print(f"import scipy.stats: {base_time:.2f} s, {base_memory:.0f} MB")
    print("Targets: 1,000 values within 5 imports; time and memory about linear.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sample.csv"
        for name, sampler in samples.items():
            costs = {}
            for n in (1000, 100_000, 500_000, 1_000_000):
                np.savetxt(path, sampler(n), "%.6f", header="service", comments="")
                costs[n] = cost("-m", "simlang", "fit", path, repeats=5 if n == 1000 else 1)
                seconds, memory = costs[n]
                figures = f"{seconds:6.2f} s, {seconds / base_time:4.1f} imports, {memory:4.0f} MB"
                print(f"{name:10}{n:>10,} values: {figures}", flush=True)
            for fewer in (100_000, 500_000):
                times, memories = np.divide(costs[1_000_000], costs[fewer])
                growth = f"{times:.1f}x the time and {memories:.1f}x the memory"
                print(f"  {1_000_000 // fewer}x the values take {growth}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {
        "speed": speed,
        "rejections": lambda: rejections(options.trials, options.cases),
        "rates": lambda: rates(options.trials, options.cases),
        "censored": lambda: censored(options.trials, options.cases),
    }
    parser.add_argument("what", choices=parts, nargs="?", default="speed")
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--trials", type=int, default=500)
    options = parser.parse_intermixed_args()
    parts[options.what]()
