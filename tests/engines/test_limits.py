"""The limits on shapes, on constants and on a run's memory."""

import re
import subprocess
import sys

import pytest
from support import ENGINES, bits, environment, errors

import simlang
from simlang.engines.native import memory
from simlang.portable.runtime.limits import limit_advice, parse_limits

RUNAWAYS = """
param way = 0
param size = 2
record Job:
    born: float
state line: list[Job]
state ranked[2]: heap[int]
state grid[size, size] = 0.0
resource desk(capacity=0)
start:
    while way == 0: line.append(Job(now))
    if way == 1: print(sum(rank(i) for i in range(10 ** 15)))
    if way == 2: schedule split
    if way == 3: schedule customer every 1
    if way == 4: schedule arrive every 1
    if way == 5: schedule hoarder
def rank(i: int) -> int:
    ranked[1].push(i, i)
    return grid[0, 0] > 0
event split:
    schedule split after 1
    schedule split after 1
event arrive: line.insert(0, Job(now))
process customer:
    with desk: hold(1)
process hoarder:
    while True:
        line.append(Job(now))
        if way == 0: hold(1)
"""
GROWTH = [
    ({"way": 0}, "6:7: .*: `line` holds [0-9,]+ elements.*in `start`"),
    ({"way": 1}, "7:7: .*: `ranked` holds [0-9,]+ elements"),
    ({"way": 2}, "the calendar holds [0-9,]+ pending events.*in event `split`"),
    ({"way": 3}, "24:9: .*: [0-9,]+ `customer` processes are alive"),
    ({"way": 4}, "`line` holds.*in event `arrive`"),
    ({"way": 5}, "`line` holds.*in process `hoarder`"),
    ({"way": 9, "size": 5000}, "`grid` holds.*smaller shape.*in the initial values"),
]


@pytest.fixture(scope="module")
def runaways():
    return simlang.parse(RUNAWAYS)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_past_the_memory_limit_names_what_grew(runaways, engine, monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=300k")
    for params, words in GROWTH:
        with pytest.raises(simlang.SimlangError, match=f"(?s){words}") as caught:
            runaways.run(2, params=params, engine=engine, jobs=1)
        assert "memory limit of 300kB" in str(caught.value)
        assert "`--limit memory=600k` raises" in str(caught.value)
        assert "--limit memory=300k --seed 1 --replication 1" in str(caught.value)


@pytest.mark.parametrize("engine", ["native", "python"])
def test_the_option_raises_the_memory_limit(cli, tmp_path, engine):
    path = tmp_path / "long.sim"
    path.write_text("state xs = range(1000, 51000)\noutput n = len(xs)")
    run = ["run", path, "-n", 2, "-j", 2, "--engine", engine, "--limit"]
    assert cli(*run, "memory=0.2M").status == 1
    assert "50000" in cli(*run, "memory=0.2M", "--limit", "memory=9M").out


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
@pytest.mark.parametrize("engine", ["native", "python"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("state xs: list[float]\nstart:\n  while True: xs.append(now + 1)", "`xs` holds"),
        ("start:\n  xs = [[now]]\n  while True: xs.append([now + 1])", "lists made by .* hold"),
    ],
    ids=["state", "local"],
)
def test_under_a_memory_cap_the_error_still_names_what_grew(tmp_path, engine, text, words):
    (tmp_path / "grow.sim").write_text(text)
    code = f"""
import os, resource, simlang
model = simlang.load({str(tmp_path / "grow.sim")!r})
def run(limit):
    os.environ["SIMLANG_LIMITS"] = limit
    try:
        model.run(1, engine={engine!r})
    except simlang.SimlangError as problem:
        return problem
run("memory=1M")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 30 * 2**20, -1))
print(run("memory=1T"))
"""
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment(), capture_output=True, text=True
    )
    count = "([0-9,]+|too many)" if engine == "python" and "made" in words else "[0-9,]+"
    assert re.search(f"out of memory: {words} {count} elements", done.stdout), done.stderr
    assert "raises the limit" not in done.stdout


def test_replications_that_outgrow_their_share_take_turns_and_give_the_same(monkeypatch):
    model = simlang.parse(
        "state xs = range(100000 if bernoulli(0.2) else 3)\noutput total = sum(xs) + uniform()"
    )
    usual = model.run(40, jobs=3)
    assert 0 < sum(usual["total"].values > 9) < 40
    monkeypatch.setattr(memory, "share_of", lambda limit: 10_000)
    assert bits(model.run(40, jobs=3)) == bits(usual)


def test_the_shares_fit_the_machine(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 16)
    pages = {"SC_PAGE_SIZE": 1000, "SC_PHYS_PAGES": 8_000_000}
    monkeypatch.setattr("os.sysconf", pages.get, raising=False)
    assert (memory.share_of(2 * 10**9), memory.share_of(1000)) == (250 * 10**6, 1000)
    monkeypatch.delattr("os.sysconf")
    assert memory.share_of(2 * 10**9) == 125 * 10**6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("state x[10 ** 9] = 0", "1000000000 elements.*`--limit elements=1000000000` raises"),
        ("state x[10 ** 5, 10 ** 5] = 0", "`--limit elements=10000000000` raises"),
        ("state x[10 ** 8, 10 ** 8, 10 ** 8] = 0", "no machine can hold"),
        ("tally t[10 ** 7]", "`t` has 60,000,000 of them.*`--limit memory=60G` raises"),
    ],
)
def test_a_huge_shape_is_refused_before_the_run(text, words):
    assert re.search(words, errors(text), re.S)


def test_the_option_sets_the_limit_on_shapes(cli, tmp_path):
    (path := tmp_path / "grid.sim").write_text("state x[20000, 10000] = False\noutput y = x[0, 0]")
    assert cli("check", path).status == 1
    assert cli("check", path, "--limit", "elements=200M").status == 0


SLOW = "def slow(m: int) -> int:\n    k = 0\n    while k != m: k += 1\n    return k\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SLOW + "param p = slow(-1)\nscenario a: pass", "1:5: error: working out `p` takes more"),
        (SLOW + "state x[slow(-1)] = 0", "1:5: error: working out a constant"),
        (SLOW + "output x = exponential(mean=1)\nwarmup slow(-1)", "working out a constant"),
        ("param p = sum(k for k in range(10 ** 15))", "1:7: error: working out `p`"),
        (
            "def f0() -> int: return 1\nparam p = f50()\n"
            + "".join(f"def f{i + 1}() -> int: return f{i}() + f{i}()\n" for i in range(50)),
            "working out `p`",
        ),
    ],
)
def test_a_constant_that_takes_too_long(text, words, monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "steps=1k")
    message = errors(text)
    assert words in message
    assert message.count("`--limit steps=10k` raises") == 1


def test_the_limit_on_steps_covers_settings_and_expectations_but_spares_data(cli, tmp_path):
    (tmp_path / "many.csv").write_text("x\n" + "2\n" * 5000)
    (path := tmp_path / "slow.sim").write_text(
        SLOW + 'param xs = data("many.csv")\nparam n = 5\nparam p = slow(n) + sum(xs)\n'
        "output y = p\nexpect y == slow(200000) - 189995"
    )
    assert "10005" in cli("run", path, "--engine", "python", "--limit", "steps=1k").out
    assert "working out `p`" in cli("run", path, "--set", "n=-1", "--limit", "steps=1k").err
    assert "working out a constant" in cli("test", path, "--limit", "steps=1k").err
    assert cli("test", path, "--engine", "python").status == 0


def test_sizes_are_read_as_people_write_them():
    found = parse_limits(" memory = 1.5GB, file=10k,steps=1e7, data=5m,data=6M,")
    assert found == {"memory": 1_500_000_000, "file": 10_000, "steps": 10**7, "data": 6 * 10**6}
    assert "elements=300M`" in limit_advice("elements", 200_000_001)


@pytest.mark.parametrize("setting", ["memory", "memory=0", "memory=-1", "memory=inf", "ram=1G"])
def test_a_faulty_limit_is_wrong_usage(cli, setting, monkeypatch):
    finished = cli("check", "missing.sim", "--limit", setting)
    assert (finished.status, "limit" in finished.err) == (2, True)
    monkeypatch.setenv("SIMLANG_LIMITS", setting)
    with pytest.raises(simlang.SimlangError, match="limit"):
        simlang.parse("output x = 1")
