"""A real scheduler and real workers, each a process of its own, on the loopback interface."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from distributed import Client
from support import SPECS, bits, environment

import simlang
from simlang.study import cluster, remote
from simlang.study.compiled import CompiledModel
from simlang.study.experiment import run_experiment
from simlang.study.plan import Plan
from simlang.study.system import Variation, configure
from simlang.study.workload import Order

pytestmark = pytest.mark.xdist_group("cluster")
MM1 = SPECS / "mm1.sim"


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        self.file = folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        self.client = stack.enter_context(
            Client(scheduler_file=self.file, timeout=120, set_as_default=False)
        )
        self.address = self.client.scheduler.address
        self.workers = []
        self.fill()

    def start(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--scheduler-file", self.file, *options]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=self.folder, env=environment(), **quiet)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def fill(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            options = ("--no-nanny", "--nthreads", "1", "--dashboard-address", "127.0.0.1:0")
            self.workers.append(self.start("worker", *options))
        self.client.wait_for_workers(2, timeout=120)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


@pytest.mark.parametrize("engine", ["native", "python", "interpreter"])
def test_the_results_equal_a_local_runs_and_need_none_of_the_users_files(dask, tmp_path, engine):
    (tmp_path / "times.csv").write_text("time\n1.5\n2.5\n9\n")
    (tmp_path / "m.sim").write_text('param xs = data("times.csv")\noutput x = empirical(xs)')
    model = simlang.load(tmp_path / "m.sim")
    for path in tmp_path.iterdir():
        path.unlink()
    assert bits(model.run(300, engine=engine, cluster=dask.client)) == bits(model.run(300))


@pytest.mark.parametrize(
    "command",
    [
        "run --set service=uniform(0,1) --values",
        "compare --metric delay -n 30",
        "select --metric delay --delta 0.5",
        "sweep --vary mean_service=0.2,0.4 -n 20",
    ],
)
def test_each_command_gives_what_it_gives_locally(dask, cli, command):
    name, *options = command.split()
    local, spread = (
        cli(name, MM1, *options, "--json", *o) for o in ([], ["--cluster", dask.address])
    )
    assert (spread.status, json.loads(spread.out)) == (0, json.loads(local.out))


def test_each_worker_compiles_once(dask):
    def programs():
        return sum(dask.client.run(lambda: len(remote._programs)).values())

    before = programs()
    model = simlang.parse("param k = 1\noutput unusual = k * uniform()")
    simlang.sweep(model, vary={"k": range(6)}, replications=20, cluster=dask.client)
    assert 1 <= programs() - before <= 2


def test_a_fault_is_the_one_that_a_local_run_reports(dask):
    model, messages = simlang.parse("start: assert uniform() < 0.99"), []
    for where in (None, dask.client):
        with pytest.raises(simlang.SimlangError) as caught:
            model.run(5000, cluster=where)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_nothing_is_lost_or_counted_twice_when_a_worker_is_killed(dask, monkeypatch):
    monkeypatch.setattr(cluster.ClusterReplicator, "batch_seconds", 0.02)
    system, killed_at = configure(CompiledModel.from_file(MM1), Variation()), []

    def kill_midway(done, total):
        if done > total / 4 and not killed_at:
            killed_at.append(done)
            dask.workers[0].kill()
            dask.workers[0].wait()

    spread = run_experiment(system, Plan(4000, cluster=dask.client), 4000, kill_midway)
    assert killed_at[0] < 3000
    assert spread.values == run_experiment(system, Plan(4000), 4000).values
    dask.fill()


def test_a_run_that_is_abandoned_frees_the_workers(dask):
    endless = CompiledModel.from_text("start:\n  while uniform() > 0: pass", "m.sim")
    system = configure(endless, Variation())

    def busy():
        return sum(dask.client.run(lambda: len(remote._running)).values())

    def give_up(*_):
        while not busy():
            time.sleep(0.05)
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cluster.ClusterReplicator, "_next_result", give_up)
        run_experiment(system, Plan(8, cluster=dask.client), 0)
    assert simlang.parse("output x = 1").run(50, cluster=dask.client)["x"].n == 50
    for _ in range(600):
        if not busy():
            return
        time.sleep(0.1)
    pytest.fail("a worker is still running the endless replication")


@pytest.mark.parametrize("command", ["run", "sweep --vary mean_gap=1,2"])
def test_ctrl_c_leaves_the_first_replications(dask, cli, monkeypatch, command):
    def deliver(order, first, batch):
        order.keep(first, batch)
        if first > 4:
            raise KeyboardInterrupt

    words = [*command.split(), MM1, "--metric", "delay", "--json"]
    with monkeypatch.context() as patch:
        patch.setattr(Order, "deliver", deliver)
        finished = cli(*words, "-n", 10**7, "--cluster", dask.address)
    cut = json.loads(finished.out)
    whole = json.loads(cli(*words, "-n", cut["replications"]).out)
    assert (finished.status, cut["partial"]) == (130, True)
    assert cut | {"partial": False, "conclusion": ""} == whole | {"conclusion": ""}


def test_another_version_is_refused(dask, cli, monkeypatch):
    monkeypatch.setattr(remote, "build", lambda: "simlang 0.0.1")
    finished = cli("run", MM1, "--cluster", dask.address)
    assert finished.status == 1
    assert f"a worker has simlang {simlang.__version__} (" in finished.err
    assert "but this is simlang 0.0.1" in finished.err


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # Bound, so that nothing else has the port, but not listening.
        ours.bind(("127.0.0.1", 0))
        finished = cli("run", MM1, "--cluster", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert finished.status == 1
    assert "cannot reach a Dask scheduler" in finished.err


@pytest.mark.parametrize("threads, replications", [(2, 50), (25, 50), (1000, 2000)])
def test_a_large_cluster_gets_longer_tasks(threads, replications):
    replicator = object.__new__(cluster.ClusterReplicator)
    replicator._threads, work = threads, SimpleNamespace(seconds_each=0.01, width=1)
    assert replicator._batch_size(work, 10**9) == replications
