import pytest
from study.systems.clinic import FILELESS_SWEEP, swept_without_files
from support import SPECS, bits

import simlang
from simlang.study.execution import replications


@pytest.mark.parametrize("engine", ["native", "python", "interpreter"])
def test_results_do_not_depend_on_the_number_of_workers(engine, monkeypatch):
    monkeypatch.setattr(replications, "_SECONDS_WORTH_PROCESSES", 1e-9)
    model = simlang.load(SPECS / "mm1.sim")
    one, three = (model.run(40, scenario="slow_server", engine=engine, jobs=j) for j in (1, 3))
    assert bits(one) == bits(three)
    assert repr(one) == repr(three)


@pytest.mark.parametrize("engine", ["python", "interpreter"])
def test_worker_processes_need_none_of_the_users_files(engine, monkeypatch, tmp_path):
    monkeypatch.setattr(replications.LocalReplicator, "_stays_in_thread", lambda *_: False)
    assert swept_without_files(tmp_path, engine=engine, jobs=2) == FILELESS_SWEEP


def test_large_batches_sum_as_small_ones_do():
    model = simlang.parse("output x = 1e6 + uniform() / bernoulli(0.9)")
    one, four = (model.run(300_000, jobs=jobs)["x"] for jobs in (1, 4))
    assert (one.mean, one.sd, one.n) == (four.mean, four.sd, four.n)
    defined = one.values[one.values == one.values]
    assert (one.mean, one.sd) == pytest.approx((defined.mean(), defined.std(ddof=1)), rel=1e-10)


def test_the_first_failing_replication_is_the_one_reported():
    values = simlang.parse("random u = uniform()\noutput x = u()").run(5000)["x"].values
    first = next(i for i, u in enumerate(values, 1) if u > 0.998)
    model = simlang.parse("random u = uniform()\nstart: assert u() <= 0.998")
    with pytest.raises(simlang.SimlangError, match=rf"--replication {first}$"):
        model.run(5000, jobs=4)


def test_memory_follows_the_live_events(monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=16k")
    model = simlang.parse(
        "state timer: ticket\nstate line = [1]\ncounter n\nstart: schedule tick every 1\n"
        "event tick:\n  cancel(timer)\n  timer = schedule late(n) after 1e9\n"
        "  line.append(line.pop(0))\n  n += 1\nevent late(x: int): pass\nstop after 1000000 tick"
    )
    assert model.run(1)["n"].mean == 1_000_000
