"""Local lists, comprehensions and keys. CPython runs the same lines, and is the oracle."""

import contextlib
import io
import warnings
from textwrap import dedent, indent

import pytest
from support import ENGINES, errors, fault, metrics, run_everywhere

import simlang

PYTHON_TOO = {
    "sharing": """
        a = [3, 1, 2]
        b = a
        c = list(a)
        b.append(9)
        a[0] = 7
        print(a, b, c, a == b, a == c, c != [], 9 in c)
        a, c = c, a
        print(a, c, b if len(b) > 9 else a)
    """,
    "a new list at each turn": """
        previous = [0]
        for i in range(3):
            current = [i, i]
            current.append(previous[0])
            print(previous, current)
            previous = current
    """,
    "a long literal": """
        for _ in range(2):
            xs = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
            xs.pop(0)
            print(xs)
    """,
    "rows": """
        grid = [[i * j for j in range(3)] for i in range(3)]
        row = grid[1]
        for k in range(40):
            grid.append([k])
        row.append(5)
        grid[0] = row
        grid[0].append(6)
        last = grid.pop()
        print(grid[0], grid[1], last, len(grid), [38] in grid, grid.index([2]))
        for each in [[1], row]:
            each.append(0)
        print(row, max(grid, key=len), sorted([[3, 3], [1], [2, 2]], key=len))
    """,
    "keys": """
        xs = [5, -3, 3, 8, -8, 0, 5]
        pivot = 4
        print(min(xs, key=abs), max(xs, key=abs), min(xs, key=lambda x: abs(x - pivot)))
        print(sorted(xs), sorted(xs, key=abs), sorted(xs, key=abs, reverse=True))
        print(sorted(xs, key=lambda x: (x % 2, -x)), max(xs, key=lambda x: (x % 2, x < 0)))
        print(min(4, -2, 2, key=abs), max((x * x for x in xs if x < 8), key=lambda y: y % 10))
        print(min(range(len(xs)), key=lambda i: xs[i]), sorted(x // 2 for x in xs))
        xs.sort(reverse=True)
        print(xs, xs.index(5))
    """,
    "long stable sorts": """
        for size in [0, 1, 8, 9, 16, 17, 100]:
            xs = [i * 37 % 101 for i in range(size)]
            print(sorted(xs, key=lambda x: x % 5))
            print(sorted(xs, key=lambda x: x % 3 / 2, reverse=True))
            xs.sort(key=lambda x: (x % 2 == 0, x % 7), reverse=size > 9)
            print(xs)
    """,
    "enumerate and zip": """
        xs = [4, 5, 6]
        for i, x in enumerate(xs):
            print(i, x)
        for i, (x, y, z) in enumerate(zip(xs, [0.5, 1.5], range(10, 20)), 1):
            print(i, x, y, z)
        for i, x in enumerate(xs, start=-1):
            if x == 4:
                xs.append(7)
                continue
            print(i, x)
        print([i * x + y for i, x in enumerate(xs) for y, _ in zip(xs, range(i)) if x > 4])
        print(sum(a * b for a, b in zip(xs, sorted(xs, reverse=True))))
    """,
    "a loop keeps its own list": """
        xs = [1, 2, 3]
        for x in xs:
            xs = [x]
            print(xs)
        x = 0
        for x, y in zip([1, 2, 3], [4, 5]):
            print(y)
        print(x)
    """,
    "a range that follows in zip": """
        xs = [4, 5, 6]
        print([x * y for x, y in zip(xs, range(7, 10**15))], [y for _, y in zip(xs, range(2))])
        for step in [-2, 3]:
            print([y for _, y in zip(xs, range(1, 2 * step, step))])
        print([y for _, y in zip(xs, range(9, 5, -2))])
    """,
    "a list is evaluated once, in its turn": """
        rows = [[1], [2], [2], [7], [8]]
        print([8] == rows.pop() != [7], 7 in rows.pop() == [7], rows)
        first = rows[0]
        rows[0][len(rows.pop(0)) - 1] += 10
        print(first, rows)
        first = rows[0]
        rows[0][len(rows.pop(0)) - 1] = 30
        print(first, rows)
    """,
    "choosing among lists": """
        a, b, c = [1, 2], [3], [4]
        min(a, b, c, key=len).append(5)
        max(c, b, a, key=len).append(6)
        print(a, b, c, sorted([2, 1], key=a.index))
    """,
    "annotations": """
        xs: list[float] = []
        xs.append(1.5)
        ys: list[int] = list(range(3))
        print(xs, ys, [x > 0 for x in ys])
        xs, ys = [1, 2], []
        print(xs == [1.0, 2.0], ys)
    """,
}


@pytest.mark.parametrize("routine", ["start:", "start: schedule p\nprocess p:"])
@pytest.mark.parametrize("name", PYTHON_TOO)
def test_it_prints_what_python_prints(name, routine, capfd):
    code = dedent(PYTHON_TOO[name])
    with contextlib.redirect_stdout(io.StringIO()) as expected:
        exec(code, {})
    if "process" in routine:  # A wait before each `print` puts the lists in the process's frame.
        code = code.replace("print(", "hold(1); print(")
    run_everywhere(f"output one = 1\n{routine}\n{indent(code, '    ')}")
    assert capfd.readouterr().err == expected.getvalue() * len(ENGINES)


def test_a_def_returns_a_list_and_shares_its_argument():
    found = metrics("""
        state near: list[int]
        state far: list[int]
        def evens(n: int) -> list[int]:
            return [2 * i for i in range(n)]
        def shorter(xs: list[int], ys: list[int]) -> list[int]:
            return xs if len(xs) <= len(ys) else ys
        def median(xs: list[int]) -> int:
            xs = sorted(xs)
            xs.pop()
            return xs[len(xs) // 2]
        def drain(xs: list[int]) -> int:
            return xs.pop() + len(xs)
        param fixed = [9, 1, 5]
        start:
            for x in evens(5):
                shorter(near, far).append(x)
        output a = sum(near)
        output b = sum(far)
        output c = median(fixed) + drain([1, 20]) + shorter([1, 2], [300])[0]
    """)
    assert found == {"a": 0 + 4 + 8, "b": 2 + 6, "c": 5 + 21 + 300}


def test_the_shortest_of_several_state_lists_is_that_list():
    found = metrics("""
        state near = [0]
        state far: list[int]
        start:
            for x in [1, 20, 300]: min(near, far, key=len).append(x)
        output a = sum(near)
        output b = sum(far)
    """)
    assert found == {"a": 20, "b": 301}


def test_a_list_that_is_given_after_a_wait_can_be_looped_over_in_an_expression(capfd):
    run_everywhere("""
        def late() -> list[int]:
            hold(1)
            return [int(now), 0]
        def mean(xs: list[float]) -> float: return sum(xs) / len(xs)
        process p:
            print(sorted(late()), sum(late()), [x + y for x, y in zip(late(), late())])
            print(max(late(), key=abs), mean(sorted(late())), mean(list(late())))
        start: schedule p
    """)
    assert capfd.readouterr().err == "[0, 1] 2 [7, 0]\n5 3.0 3.5\n" * len(ENGINES)


def test_a_change_is_followed_into_a_def_that_puts_its_argument_in_a_list():
    model = """
        param fixed = [1, 2]
        def wrapped(xs: list[int]) -> list[list[int]]: return [xs]
        def take(xs: list[int]) -> int: return wrapped(xs)[0].pop()
        def relay(xs: list[int]) -> int: return take(xs)
        output o = len(fixed)
        start:
            ys = {}
            {}
    """
    looping = model.format("[1, 2, 3]", "for _ in ys: relay(ys)")
    assert "lost an element inside the loop" in fault(looping)
    sorting = model.format("[1, 2, 3]", "print(sorted(ys, key=lambda y: relay(ys)))")
    assert "a key cannot change a list" in errors(sorting)
    assert metrics(model.format("fixed", "relay(ys)"))["o"] == 2  # A param is put in as a copy.


def test_a_literal_is_the_def_s_own_also_when_it_is_changed_as_a_row():
    found = metrics("""
        def grown(xs: list[int]) -> int:
            for row in [xs]:
                row.append(100)
                row[0] += 10
            return sum(xs)
        output o = sum(grown([1, 2]) + grown([1, 1, 1, 1, 1, 1, 1, 1, 1]) for _ in range(2))
    """)
    assert found["o"] == 2 * (113 + 119)


def test_a_name_that_is_a_param_only_on_a_path_that_returns_can_be_changed():
    found = metrics("""
        param usual = [1, 2]
        def plan(is_usual: bool) -> list[int]:
            steps = [10]
            if is_usual:
                steps = usual
                return steps
            steps.append(20)
            return steps
        output o = sum(plan(True)) + sum(plan(False))
    """)
    assert found["o"] == 33


def test_fields_and_arguments_are_snapshots():
    found = metrics("""
        record Job:
            route: list[int]
            done: list[int] = []
        state jobs: list[Job]
        state spare: Job
        state line: list[int]
        state seen = 0
        start:
            xs = [1, 2]
            jobs.append(Job(xs))
            line.append(100)
            schedule look(xs, line) after 1
            xs.append(4)
            line.append(1000)
            spare.done = xs
            xs.clear()
        event look(steps: list[int], others: list[int]):
            seen = sum(steps) + sum(others)
        output a = sum(jobs[0].route) + len(jobs[0].done) + len(spare.route)
        output b = seen
        output c = sum(spare.done)
        output d = Job([1, 2]) in jobs and Job([1, 3]) != jobs[0]
    """)
    assert found == {"a": 3, "b": 103, "c": 7, "d": 1}


def test_comprehensions_and_ranges_serve_for_params_state_and_options():
    found = metrics("""
        param n = 3
        param squares = [i * i for i in range(n)]
        param table = [[i + j for j in range(i)] for i in range(n + 1)]
        param steps = range(2, 5)
        state shares = [x / 2 for x in squares]
        state times: list[float] = range(n)
        tally t(bins=range(4))
        start:
            for x in shares: t.record(x)
        output total = sum(squares) + sum(table[n]) + sum(steps) + sum(times)
    """)
    assert found["total"] == 5 + 12 + 9 + 3
    assert [found[f"t.bin[{i}]"] for i in range(4)] == [2 / 3, 0, 1 / 3, 0]


def test_each_process_keeps_its_own_lists_across_waits():
    found = metrics("""
        state total = 0
        param plans = [[1, 2], [10, 20, 30]]
        def work(steps: list[int]) -> list[int]:
            done: list[int] = []
            for step in steps:
                hold(step)
                done.append(step)
            steps = [0]
            hold(1)
            done.append(steps[0])
            return done
        process job(k: int):
            plan = plans[k % 2]
            mine = work(plan)
            extra = work([k])
            total += sum(mine) * 1000 + sum(extra)
        start:
            for k in range(4): schedule job(k)
        output result = total
    """)
    assert found["result"] == 2 * (3 + 60) * 1000 + 6


@pytest.mark.parametrize(
    "line",
    [
        *("stop at last(xs)", "warmup last(xs)", "expect o == last(xs)"),
        *("scenario s: n = last(xs)", "scenario s: xs = sorted(xs, key=lambda x: xs.pop())"),
    ],
)
def test_no_rule_setting_or_scenario_can_change_a_param(line):
    model = "param xs = [1]\nparam n = 1\ndef last(ys: list[int]) -> int: return ys.pop()\n"
    assert "would change the param `xs`" in errors(f"{model}output o = n\n{line}")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("plan = plans[0]; plan.append(1)", "would change the param `plans`"),
        ("for plan in plans: plan[0] = 1", "would change the param `plans`"),
        ("first(plans).clear()", "would change the param `plans`"),
        ("xs = [1]\n    for _ in range(2): xs.pop(); xs = plans[0]", "change the param `plans`"),
        ("min(plans, key=len).sort()", "would change the param `plans`"),
        ("job = Job([1]); job.route.append(2); print(job)", "is read-only"),
        ("xs = Job([1]).route; xs[0] = 2", "is read-only"),
        ("xs = counts; xs = [1] if now > 1 else xs; xs.append(1)", "size of a shape"),
        ("rows = [line]; print(rows)", "the state `line` cannot be put in a list"),
        ("line = [1]", "cannot become another list"),
        ("xs = []", "does not show the type"),
        ("print(min(line, key=lambda x: uniform()))", "a key cannot draw"),
        ("print(sorted(line, key=lambda x: line.pop()))", "a key cannot change `line`"),
        ("xs = [1]; xs.sort(key=lambda x: xs.pop())", "a key cannot change a list"),
        ("f = lambda x: x", "can only be the `key=`"),
        ("print(sorted([Job([1])]))", "has no order of its own"),
        ("for x in zip(line, line): pass", "gives 2 values at a time"),
        ("for i, x in line: pass", "one value at a time"),
        ("for x in (y for y in line): pass", "write it in square brackets"),
        ("for i, x in enumerate(y for y in line): pass", "write it in square brackets"),
        ("print(sorted(lines, key=len))", "`[list(row) for row in lines]`"),
        ("print(min(plans))", "`min(xs, key=len)`"),
        ("print(min(line, key=lambda x: [x, 1]))", "put them in parentheses"),
        ("xs = [0]; xs.append(0.5)", "`xs: list[float] = ...`"),
        ("a, b = line", "`a, b = xs[0], xs[1]`"),
        ("first(plans)[0] = 1", "give `first(plans)` a name first"),
    ],
)
def test_what_is_refused(code, message):
    model = (
        "param plans = [[1], [2]]\nstate line: list[int]\nstate counts[2] = 0\n"
        "state lines[2]: list[int]\nrecord Job:\n    route: list[int]\n"
        "def first(rows: list[list[int]]) -> list[int]: return rows[0]\n"
    )
    assert message in errors(f"{model}start:\n    {code}")


@pytest.mark.parametrize(
    ("code", "use"),
    [
        ("job = min(jobs, key=lambda j: j.due); job.due = 5; print(job.due)", "print(job)"),
        ("late = sorted(jobs, key=lambda j: j.due); late[0].due = 5", "print(late)"),
        ("late = [j for j in jobs if j.due]; late[len(late) - 1].due += 1", "print(late[0])"),
    ],
)
def test_changing_a_chosen_copy_of_a_record_draws_a_warning_unless_it_is_used(code, use):
    model = "record Job:\n    due: int\nstate jobs = [Job(1)]\noutput o = len(jobs)\nstart: " + code
    with pytest.warns(simlang.SimlangWarning, match="this does not change `jobs`"):
        simlang.parse(model)
    with warnings.catch_warnings(action="error"):
        simlang.parse(f"{model}; {use}")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("xs = [1]; print(xs.index(2))", "`index` finds no such element"),
        ("xs: list[int] = []; print(min(xs, key=abs))", "no elements to choose from"),
        ("xs = [1, 2]; ys = xs\n    for _ in xs: ys.pop()", "lost an element inside the loop"),
        ("print(sorted([1.0, t.mean]))", "undefined"),
        ("for x, y in zip([1], range(0, 5, t.count)): print(x, y)", "cannot be 0"),
    ],
)
def test_faults(code, message):
    assert message in fault(f"tally t\nfinish: t.record(1)\nstart:\n    {code}")


def test_ordering_or_comparing_an_undefined_value_leaves_an_output_undefined():
    found = metrics("""
        tally t
        start:
            if now > 1: t.record(1)
        def median() -> float:
            xs = [t.mean, 1, 0]
            xs.sort()
            return xs[1]
        output a = sorted([t.mean, 2])[0]
        output b = median()
        output c = [t.mean] == [1.0]
        output d = [t.mean, 1].index(1)
        output e = [t.sum, 1].index(1) + ([t.sum] == [0.0])
    """)
    assert [found[name] for name in "abcde"] == [None, None, None, None, 2]


def test_a_change_in_the_order_of_continuous_keys_is_located():
    found = metrics("""
        continuous level[i in 2] = i
        derivative level[i] = 1
        def nearest() -> int: return sorted(range(2), key=lambda i: (level[i] - 4.2) ** 2)[0]
        state time = 0.0
        when nearest() == 0: time = now
        timeavg share = nearest()
        output turn = time
        stop at 10
    """)
    assert (found["turn"], found["share"]) == pytest.approx((3.7, 0.37))
