"""The tables of docs/performance.md, as ratios within one run.

    python benchmarks/speed.py [SECTION ...]

It needs simlang installed with the `benchmark` extra, gcc, and Linux or macOS. Each figure is the
best of five rounds, in which the contestants take turns. Beside each rate is the statistic that the
run computed, so that one can see that they all simulate the same system.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import simlang

HERE = Path(__file__).parent
SPECS = HERE.parent / "specs"
ROUNDS = 5


def best_times(*works, clock=time.process_time):
    """For each piece of work, its least time and its result."""
    best = [(float("inf"), None)] * len(works)
    for _ in range(ROUNDS):
        for i, work in enumerate(works):
            started = clock()
            result = work()
            best[i] = min(best[i][0], clock() - started), result
    return best


def table(title, header, rows):
    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |", flush=True)


def runner(name, metric, engine="native"):
    """A function of params, for a model that is compiled already."""
    model = simlang.load(HERE / "models" / f"{name}.sim")

    def run(**params):
        return model.run(1, params=params, engine=engine, jobs=1)[metric].mean

    model.run(1, until=1, engine=engine)
    return run


def ours(name, metric, engine="native"):
    run = runner(name, metric, engine)
    return lambda customers: run(customers=customers)


def race(title, statistic, contestants, against, unit="Customers"):
    """A contestant is a name, a function of the number of customers, and that number."""
    timed = best_times(*(partial(work, n) for _, work, n in contestants), clock=all_processes_time)
    rates = {
        name: n / seconds for (name, _, n), (seconds, _) in zip(contestants, timed, strict=True)
    }
    rows = [
        [name, f"{rate:,.0f}", *(f"{rate / rates[other]:.3g}" for other in against), f"{value:.3g}"]
        for (name, rate), (_, value) in zip(rates.items(), timed, strict=True)
    ]
    table(title, ["", f"{unit}/s", *(f"× {other}" for other in against), statistic], rows)


def all_processes_time():
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def queues():
    from rivals import with_cimba, with_ciw, with_simpy

    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "mm1"
        subprocess.run(["gcc", "-O2", HERE / "rivals/mm1.c", "-o", program, "-lm"], check=True)
        with_cimba.mm1(100)

        def c(customers):
            return float(subprocess.check_output([program, str(customers)]).split()[1])

        contestants = [
            ("C", c, 3 * 10**7),
            ("simlang, events", ours("mm1_events", "delay"), 3 * 10**7),
            ("simlang, processes", ours("mm1_processes", "server.wait"), 2 * 10**7),
            ("Cimba", with_cimba.mm1, 4 * 10**6),
            ("simlang, Python module", ours("mm1_events", "delay", "python"), 4 * 10**5),
            ("simlang, interpreter", ours("mm1_events", "delay", "interpreter"), 4 * 10**4),
            ("SimPy", with_simpy.mm1, 10**5),
            ("Ciw", with_ciw.mm1, 4 * 10**4),
        ]
        race("M/M/1 at load 0.9", "Delay", contestants, ["C", "Cimba", "SimPy"])


def shops():
    from rivals import with_ciw, with_simpy

    for title, name, metric in [
        ("Job shop", "job_shop", "job.time"),
        ("Call centre with reneging", "call_centre", "abandoned"),
    ]:
        contestants = [
            ("simlang", ours(name, metric), 4 * 10**6),
            ("SimPy", getattr(with_simpy, name), 4 * 10**4),
            ("Ciw", getattr(with_ciw, name), 10**4),
        ]
        race(title, metric, contestants, ["SimPy", "Ciw"])


def crowds():
    rows = []
    for title, name, metric, param, large in [
        ("Hold model: pending events", "hold", "end", "pending_events", 10**6),
        ("Timers, 99% cancelled: timers", "timers", "rung", "pending_events", 10**6),
        ("Timeouts: customers in the queue", "crowd", "server.timed_out", "crowd", 10**5),
        ("`wait_until`: waiting processes", "sleepers", "sleeper.started", "crowd", 10**5),
    ]:
        run, costs = runner(name, metric), []
        for size in (1000, large):
            # The difference between two lengths leaves out the cost of building the crowd.
            works = (partial(run, events=n * 10**6, **{param: size}) for n in (2, 5))
            (short, _), (long, _) = best_times(*works)
            costs.append((long - short) / 3e6 * 1e9)
        ratio = f"{costs[1] / costs[0]:.1f}"
        rows.append([title, f"{costs[0]:.0f}", f"{costs[1]:.0f} at {large:,}", ratio])
    table("Cost per event as the crowd grows", ["Crowd", "ns at 1,000", "ns", "Ratio"], rows)


def command(*arguments, **options):
    """Run a Python command to its end, and give its peak memory in MB."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, **options
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, arguments
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


simlang_run = partial(command, "-m", "simlang", "run")


def memory():
    rows = []
    for title, name, setting, sizes in [
        ("M/M/1, customers", "mm1_events", "customers", (10**6, 10**8)),
        ("Timers, 99% cancelled, steps", "timers", "events", (10**6, 3 * 10**7)),
        ("Live processes", "million", "crowd", (10**3, 10**6)),
    ]:
        path = HERE / "models" / f"{name}.sim"
        simlang_run(path, "-n", 1, "--until", 100)
        peaks = [simlang_run(path, "-n", 1, "--set", f"{setting}={n}") for n in sizes]
        rows.append([title, *(f"{mb:.0f} at {n:,}" for mb, n in zip(peaks, sizes, strict=True))])
    [birthday], sizes = SPECS.rglob("birthday.sim"), (10**5, 10**7)
    peaks = [simlang_run(birthday, "-n", n) for n in sizes]
    cells = [f"{mb:.0f} at {n:,}" for mb, n in zip(peaks, sizes, strict=True)]
    table(
        "Peak memory of the whole command",
        ["", "MB", "MB"],
        [*rows, ["Birthday, replications", *cells]],
    )


def birthdays():
    import numpy as np

    [path], count = SPECS.rglob("birthday.sim"), 10**7
    model, generator = simlang.load(path), np.random.Generator(np.random.SFC64(1))
    model.run(1)

    def vectorised(count, block=10**4):
        """In blocks that fit the processor's cache, which is quicker than all at once."""
        shared = 0
        for _ in range(count // block):
            days = np.sort(generator.integers(0, 365, (block, 23), dtype=np.int32), axis=1)
            shared += (days[:, 1:] == days[:, :-1]).any(axis=1).sum()
        return shared / count

    contestants = [
        ("simlang", lambda n: model.run(n, jobs=1)["match"].mean, count),
        ("NumPy", vectorised, count),
    ]
    race("The birthday problem", "Shared", contestants, ["NumPy"], "Replications")


def line_of_stations(count):
    """A model of 20 lines a station."""
    lines = ["start:", "    schedule arrive0 every 2", "stop at 100"]
    for i in range(count):
        onward = f"schedule arrive{i + 1}" if i + 1 < count else "pass"
        lines += f"""random service{i} = exponential(mean={1 + i / 1000})
state busy{i} = False
state line{i}: list[float]
tally delay{i}
timeavg queue{i} = len(line{i})
event arrive{i}:
    if busy{i}:
        line{i}.append(now)
    else:
        begin{i}(now)
event depart{i}:
    {onward}
    if line{i}:
        begin{i}(line{i}.pop(0))
    else:
        busy{i} = False
def begin{i}(arrived: float):
    busy{i} = True
    delay{i}.record(now - arrived)
    schedule depart{i} after service{i}()""".splitlines()
    return "\n".join(lines)


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        path, edits = Path(folder) / "mm1.sim", iter(range(2, 99))
        text = (SPECS / "mm1.sim").read_text(encoding="utf-8")
        settings = {"env": os.environ | {"SIMLANG_CACHE": folder}}

        def edited():
            path.write_text(text.replace("end_time = now", f"end_time = now / {next(edits)}"))
            simlang_run(path, **settings)

        def compiling(stations):
            with tempfile.TemporaryDirectory() as os.environ["SIMLANG_CACHE"]:
                simlang.parse(line_of_stations(stations)).run(1)
            del os.environ["SIMLANG_CACHE"]

        edited()
        compiling(1)
        works = {
            "Cimba, to its first result": lambda: command(HERE / "rivals/with_cimba.py"),
            "`simlang run`, just edited": edited,
            "`simlang run`, again": lambda: simlang_run(path, **settings),
        }
        timed = [seconds for seconds, _ in best_times(*works.values(), clock=time.perf_counter)]
        rows = [
            [name, f"{s:.2f}", f"{s / timed[0]:.2f}"] for name, s in zip(works, timed, strict=True)
        ]
        table("The whole command on M/M/1", ["", "Seconds", "× Cimba"], rows)
        (small, _), (large, _) = best_times(partial(compiling, 10), partial(compiling, 100))
        row = [f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"]
        table("Compiling, in seconds", ["200 lines", "2,000 lines", "Ratio"], [row])


def cores():
    model = simlang.load(SPECS / "mm1.sim")
    model.run(1)
    works = (partial(model.run, 400, params={"customers": 10**5}, jobs=jobs) for jobs in (1, 2))
    (one, _), (two, _) = best_times(*works, clock=time.perf_counter)
    row = [f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]
    table("Two cores, in seconds", ["One", "Two", "Speed-up"], [row])


def cluster():
    from distributed import Client, LocalCluster

    from simlang.study.execution.cluster import ClusterReplicator

    model, tasks = simlang.parse("output x = uniform()"), 1000
    ClusterReplicator.batch_seconds = 0.0  # One replication to a task, which is then all overhead.
    options = {"host": "127.0.0.1", "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as workers, Client(workers) as client:
        model.run(10, cluster=client)
        [(seconds, _)] = best_times(partial(model.run, tasks, cluster=client))
    row = [f"{1000 * seconds / tasks:.1f}"]
    table("A Dask task", ["Processor time of the client and the scheduler, in ms"], [row])


SECTIONS = [memory, queues, shops, crowds, birthdays, start_up, cores, cluster]

if __name__ == "__main__":
    warnings.simplefilter("ignore", simlang.SimlangWarning)
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
