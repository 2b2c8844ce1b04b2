"""Lists that code makes: none is freed while it can be reached, and none is kept for long after."""

import re
from textwrap import dedent

import pytest
from fuzz.allocator import watched_memory
from fuzz.driver import outcome
from support import ENGINES, fault, metrics

import simlang
from simlang.compiler.lower.variant import Variant
from simlang.engines.native import roots
from simlang.engines.native.codegen import ModuleWriter
from simlang.study.systems.compiled import CompiledModel

# Both simlang and Python. Each line of `main` has a list that only a temporary refers to.
SHARED_CODE = """
def upto(n: int) -> list[int]:
    return [i * i for i in range(n)]
def table(n: int) -> list[list[int]]:
    return [upto(i + 1) for i in range(n)]
def both(xs: list[int], ys: list[int]) -> int:
    return sum(upto(9)) + sum(xs) - 2 * sum(ys)
def replaced(xs: list[int]) -> int:
    xs = upto(len(xs) + 1)
    return sum(upto(3)) + sum(xs)
def emptied(rows: list[list[int]]) -> int:
    rows.clear()
    return len(upto(2))
def main():
    print(both(upto(4), upto(5)), upto(6)[len(upto(3))], replaced(upto(2)))
    print(table(4)[len(upto(3))][len(upto(2))])
    rows = table(5)
    print(both(rows.pop(), rows.pop(0)), both(rows[1], upto(emptied(rows))), rows)
    xs = upto(5)
    for x in xs:
        xs = upto(x)
        print(x, len(upto(2)), xs)
    rows = table(3)
    first = rows[0]
    rows[0], rows[2] = rows[2], rows[0]
    rows.insert(0, upto(2))
    rows.insert(2, first)
    first.append(7)
    rows[1] = upto(1)
    print(rows, both(upto(3) if first else xs, upto(2)))
    for row in table(3):
        row = upto(len(row) + 1)
        print(len(upto(1)), row)
    deep = [table(2), table(3)]
    deep[0].append(deep[1].pop())
    flags = [x % 2 == 0 for x in upto(5)]
    for i in range(40):
        flags.insert(0, i % 3 == 0)
        first.insert(0, len([1.5 * x for x in upto(i % 7)]))
    print(deep, flags, first, sorted(first, key=lambda x: -x))
"""
PROCESSES = """
param fails = False
record Job:
    weight: float
    steps: list[int]
state jobs: list[Job]
state ranked: heap[Job]
state lines[2]: list[int]
state last = Job(0, [0])
state sleeper: ticket
state waiter: ticket
state own: ticket
state total = 0
def upto(n: int) -> list[int]:
    return [i + 1 for i in range(n)]
def slowly(xs: list[int]) -> list[int]:
    hold(1)
    ys = [2 * x for x in xs]
    hold(1)
    return ys
def leave(xs: list[int]):
    cancel(own)
    total += sum(upto(2)) + sum(xs)
process worker(steps: list[int]):
    mine = upto(4)
    for x in slowly(steps):
        hold(len(upto(1)))
        mine.append(x)
    total += sum(mine)
process sleep(length: float):
    kept = upto(5)
    try: hold(length)
    except Interrupt: total += len(upto(3)) * sum(kept)
process quit:
    kept = upto(3)
    hold(1)
    leave(kept)
event deliver(job: Job, more: list[int]):
    for x in upto(2): lines[1].append(x)
    total += sum(job.steps) + sum(more) + sum(last.steps) + sum(ranked.pop().steps)
    total += sum(jobs.pop().steps) + sum(lines[1])
    interrupt(waiter)
    cancel(sleeper)
    assert not fails
start:
    schedule worker(upto(3))
    sleeper = schedule sleep(100)
    waiter = schedule sleep(100)
    own = schedule quit
    job = Job(1, upto(2))
    job.steps = upto(6)
    jobs.append(job)
    ranked.push(Job(2, upto(7)), 0)
    last = Job(3, upto(8))
    cancel(schedule deliver(job, upto(1)) at 1)
    schedule deliver(Job(4, upto(9)), upto(10)) at 3
output sum_of_all = total
"""


def printed_by(text, engine):
    return outcome(lambda: simlang.parse(text).run(1, engine=engine, jobs=1))[1]


def printed_by_python(capsys):
    exec(SHARED_CODE + "main()", {})
    return capsys.readouterr().out


@pytest.mark.parametrize("engine", ENGINES)
def test_temporaries_and_rows_behave_as_in_python(engine, capsys):
    with watched_memory() as memory:
        assert printed_by(SHARED_CODE + "start: main()", engine) == printed_by_python(capsys)
    assert memory.verdict() == []


def test_that_check_would_notice_a_missing_root(monkeypatch):
    text = SHARED_CODE.partition("def main")[0] + "output x = both(upto(4), upto(5))"
    monkeypatch.setattr(roots.Roots, "hold", lambda *args, **options: None)
    with watched_memory():
        assert simlang.parse(text).run(1)["x"].mean != 204 + 14 - 2 * 30


def test_frames_records_and_arguments_keep_their_lists_however_a_process_ends():
    worker, interrupted, cancelled = 10 + 12, 3 * 15, 3 + 6
    delivered = 45 + 55 + 36 + 28 + 21 + 3
    with watched_memory() as memory:
        model = simlang.parse(PROCESSES)
        found = metrics(model, replications=2)["sum_of_all"]
        assert found == worker + interrupted + cancelled + delivered
        assert "assertion failed" in fault(model, params={"fails": True})
    assert memory.blocks > 0
    assert memory.verdict() == []


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_list_that_is_made_to_measure_and_emptied_has_room_at_its_front(size):
    text = f"""
        def refilled(kept: int) -> int:
            xs = {list(range(1, size + 1))}
            while len(xs) > kept:
                xs.pop()
            xs.insert(0, 7)
            return 10 * xs[0] + len(xs)
        output x = sum(refilled(kept) for kept in range({size}))
    """
    with watched_memory() as memory:
        assert metrics(text)["x"] == sum(70 + kept + 1 for kept in range(size))
    assert memory.verdict() == []


def test_the_usual_pace_of_collection_keeps_memory_in_order():
    text = """
        record Pair:
            a: int
            b: float
            c: int
        state total = 0
        start:
            rows: list[list[int]] = []
            for i in range(3000):
                pairs = [Pair(i, 0.5, j) for j in range(i % 5)]
                flags = [j > 0 for j in range(i % 3)]
                rows.append([p.c + len(flags) for p in pairs])
                if i % 1000 == 999:
                    total += sum(sum(row) for row in rows)
                    rows.clear()
        output x = total
    """
    expected = sum(j + i % 3 for i in range(3000) for j in range(i % 5))
    with watched_memory(collect_always=False) as memory:
        assert metrics(text, replications=2)["x"] == expected
    assert memory.verdict() == []


GARBAGE = """
param way = 0
param turns = 1
state total = 0
def filled(n: int) -> list[int]:
    return [i for i in range(n)]
def used(n: int) -> int:
    xs = filled(n)
    return len(xs)
def also_used(n: int) -> int:
    xs = filled(n)
    return len(xs)
start:
    for i in range(turns if way == 0 else 0):
        pair = [[i, 1], filled(i % 40)]
        total += pair[0][1]
    if way == 1:
        total += len(filled(SIZE))
        total += used(SIZE) + also_used(SIZE)
        total += len(filled(SIZE))
    for i in range(turns if way > 1 else 0):
        if way == 2: schedule brief(i)
        if way == 3: schedule doomed(i)
        if way == 4: schedule send(i) at i
        if way == 5: schedule send_in_vain(i) at i
process brief(i: int):
    hold(i)
    xs = filled(1000)
    hold(0.5)
    total += len(xs)
process doomed(i: int):
    hold(i)
    total += 1000
    ticket = schedule keeper(filled(1000))
    hold(0.5)
    cancel(ticket)
    hold(0.1)
    schedule keeper([i])
process keeper(xs: list[int]):
    hold(10 ** 6)
    total += len(xs) == 0
event send(i: int):
    schedule receive(filled(1000)) after 0.5
    schedule send_later(i) after 0.7
event send_later(i: int):
    schedule nothing(i) after 10 ** 6
event send_in_vain(i: int):
    total += 1000
    cancel(schedule receive(filled(1000)) after 10 ** 6)
    schedule nothing(i) after 10 ** 6
event nothing(i: int): pass
event receive(xs: list[int]): total += len(xs)
output x = total
"""


@pytest.fixture(scope="module")
def garbage():
    return simlang.parse(GARBAGE.replace("SIZE", "turns"))


@pytest.mark.parametrize(
    ("engine", "way", "turns", "each"),
    [
        ("native", 0, 3 * 10**6, 1),
        ("python", 0, 20_000, 1),
        ("interpreter", 0, 2000, 1),
        ("native", 1, 2**16, 4),
        ("python", 1, 20_000, 4),
        *(("native", way, 500, 1000) for way in (2, 3, 4, 5)),
        *(("python", way, 100, 1000) for way in (2, 3, 4)),
        ("interpreter", 2, 50, 1000),
    ],
)
def test_garbage_does_not_count_against_the_limit(garbage, engine, way, turns, each, monkeypatch):
    """Each way makes several times the limit in all, and needs far less at any one time."""
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=900k")
    results = garbage.run(1, params={"way": way, "turns": turns}, engine=engine, jobs=1)
    assert results["x"].mean == turns * each


RUNAWAYS = """
param way = 0
record Job:
    steps: list[int]
state jobs: list[Job]
state line: list[int]
state lines[2]: list[int]
start:
    xs = [1]
    rows = [xs]
    while way == 0: xs.append(1000 + len(xs))
    while way == 1: rows.append([len(rows), 1])
    while way == 2: jobs.append(Job([len(jobs), 1]))
    while way == 3: line.append(sum([i for i in range(5)]))
    while way == 4: lines[1].append(len(list(xs)))
    if way == 5: schedule hoarder
    if way == 6: schedule customer every 1
    if way == 7: print(len([i for i in range(10 ** 12)]))
    while way == 8: xs = [x for x in xs for copy in range(2)]
process hoarder:
    kept = [0.0]
    while True:
        kept.append(now)
        hold(1)
process customer:
    route = [i for i in range(20)]
    hold(10 ** 9)
    print(route)
"""
MADE = "lists made by the model's code hold [0-9,]+ elements"
GROWTH = [
    f"{MADE}.*in `start`",
    f"{MADE}.*in `start`",
    "5:7: .*`jobs` holds",
    "6:7: .*`line` holds",
    "7:7: .*`lines` holds",
    f"{MADE}.*in process `hoarder`",
    "[0-9,]+ `customer` processes are alive",
    MADE,
    MADE,
]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_runaway_list_is_named(engine, monkeypatch):
    model = simlang.parse(RUNAWAYS)
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=300k")
    for way, words in enumerate(GROWTH):
        message = fault(model, engines=[engine], params={"way": way})
        assert re.search(words, message, re.S), way
        assert "memory limit of 300kB" in message


def test_only_a_run_that_makes_lists_has_the_collector():
    def has_collector(text):
        program = CompiledModel.from_text(text, "model.sim").program(Variant(own_calendar=True))
        has_census = "ListCensus" in simlang.parse(text).to_python()
        return "@collect" in ModuleWriter(program).text(), has_census

    assert has_collector("param xs = [i for i in range(4)]\noutput x = xs[1]") == (False, False)
    assert has_collector("output x = len([i for i in range(4)])") == (True, True)


def test_a_constant_made_with_a_queue_is_a_plain_list():
    text = dedent("""
        def rotated() -> list[int]:
            xs = [1, 2, 3]
            xs.append(xs.pop(0))
            return xs
        param order = rotated()
        output first = order[0]
    """)
    assert CompiledModel.from_text(text, "m.sim").bind("base", {}).constants["order"] == [2, 3, 1]
    assert metrics(text)["first"] == 2


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("other = cells\n  other[0] = BIG\n  cells[0] += 1", "too large for an int"),
        ("other = cells if now > 0 else spare\n  other[0] = BIG\n  spare[0] += 1", "too large"),
        ("row = grid[1]\n  row[0] = BIG\n  grid[1, 0] += 1", "too large for an int"),
        ("xs = [1, 2]\n  for i in range(len(xs)):\n    xs = [3]\n    print(xs[i])", "index 1 is"),
        ("xs = [1]\n  ys = xs\n  if xs:\n    ys.clear()\n    xs.pop()", "from an empty list"),
        ("xs = [1.5]\n  xs.clear()\n  print(xs[0])", "index 0 is out of range"),
    ],
)
def test_the_module_keeps_the_checks_that_another_name_makes_necessary(code, words):
    shapes = "state cells[2] = 0\nstate spare[2] = 0\nstate grid[2, 2] = 0\n"
    assert words in fault(f"{shapes}start:\n  {code.replace('BIG', str(2**63 - 1))}")


def test_an_update_whose_operand_replaces_the_row_is_the_same_on_every_engine():
    found = metrics("""
        def swapped(rows: list[list[float]]) -> float:
            rows[0], rows[1] = rows[1], rows[0]
            return 10.0
        def result() -> float:
            rows = [[1.0], [2.0]]
            rows[0][0] = rows[0][0] + swapped(rows)
            return 100 * rows[0][0] + rows[1][0]
        output x = result()
    """)
    assert found["x"] == 100 * 11 + 1  # As in Python.
