import random
from textwrap import dedent, indent

import pytest
from choices import branches, case, compiled
from support import ENGINES, fault, metrics

import simlang


@pytest.fixture
def printed(capsys):
    """The lines that a model prints, which are the same on every engine."""

    def run(text):
        model, outputs = simlang.parse(dedent(text)), []
        for engine in ENGINES:
            model.run(1, engine=engine)
            outputs.append(capsys.readouterr().err.splitlines())
        assert outputs[0] == outputs[1] == outputs[2]
        return outputs[0]

    return run


def as_python(capsys, code):
    exec(code, {})
    return capsys.readouterr().out.splitlines()


def test_control_flow_is_pythons(printed, capsys):
    code = dedent("""
        total = 0
        i = -1
        for i in range(20):
            if i % 2: continue
            elif i == 4: pass
            elif i > 12:
                break
            else:
                j = i
                while True:
                    j -= 3; total += j
                    if j < 0: break
        for k in range(3):
            k *= 10
            print(k)
        a, b = 1, 2
        a, b = b, a + (
            b   # inside brackets
        )
        print(total, i, a, b, "done", 1.0, True)
    """)
    assert printed("start:" + indent(code, "    ")) == as_python(capsys, code)


def test_lists_behave_as_pythons(printed, capsys):
    draw, size, lines = random.Random(3), 0, []
    for step in range(240):
        grow = size == 0 or draw.random() < (0.7 if step % 120 < 80 else 0.3)
        index = draw.randrange(size + grow)
        growing = [f"xs.append({step % 17})", f"xs.insert(0, {step})", f"xs.insert({index}, 5)"]
        shrinking = ["print(xs.pop())", "print(xs.pop(0))", f"print(xs.pop({index}))"]
        lines.append(draw.choice(growing if grow else [*shrinking, f"xs.remove(xs[{index}])"]))
        size += 1 if grow else -1
        lines += ["print(xs, len(xs), 5 in xs)"] * (step % 25 == 0) + ["xs.sort()"] * (
            step % 90 == 0
        )
    code = "\n".join([*lines, "print(xs)", "xs.clear()", "print(xs)"])
    model = "state xs: list[int]\nstart:\n" + indent(code, "    ")
    assert printed(model) == as_python(capsys, "xs = []\n" + code)


def test_both_ends_of_a_list_keep_working_as_it_slides():
    found = metrics("""
        state xs: list[int]
        state total = 0
        start:
            for i in range(3000):
                xs.insert(0, i)
                if len(xs) > 7: total += xs.pop()
            for i in range(3000):
                xs.append(1)
                total += xs.pop(0)
        output result = total
    """)
    assert found["result"] == sum(range(3000)) + 2993


def test_a_heap_gives_the_lowest_rank_first_and_is_fifo_on_ties(printed):
    draw = random.Random(4)
    ranks = [draw.randrange(6) for _ in range(60)]
    order = [i for i in sorted(range(60), key=ranks.__getitem__) if i % 7]
    assert printed(f"""
        param ranks = {ranks}
        state h: heap[int]
        start:
            for i in range(60): h.push(i, ranks[i])
            for i in range(0, 60, 7): h.remove(i)
            print(len(h), h.peek(), 7 in h, 8 in h)
            print(h)
            for x in h: print(x)
            while h: print(h.pop())
    """) == [f"51 {order[0]} False True", str(order), *map(str, order + order)]


def test_records_are_copied(printed):
    assert printed("""
        record Point:
            x: int = 1
            y: float = 0
        record Job:
            at: Point
            done: bool = False
        state line: list[Job]
        state current: Job
        def moved(job: Job) -> Job:
            job.at.x += 10
            return job
        event later(job: Job): print(job.at.x)
        start:
            job = Job(at=Point(y=2))
            line.append(job)
            line.append(job)
            schedule later(job)
            job.at.x = 5
            line[0].at.x += 1
            other = moved(line[1])
            for each in line:
                line[1].done = True
                print(each)
            print(job.at.x, other.at.x, current, line[0] == line[1], other not in line)
    """) == [
        "Job(at=Point(x=2, y=2.0), done=False)",
        "Job(at=Point(x=1, y=2.0), done=True)",
        "5 11 Job(at=Point(x=1, y=0.0), done=False) False True",
        "1",
    ]


def test_evaluation_runs_from_left_to_right(printed):
    assert printed("""
        state n = 0
        state xs = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
        def tick() -> int:
            n += 1
            return n
        def show(a: int, b: int): print(a, b)
        event pair(a: int, b: int): print(a, b, now)
        start:
            show(b=tick(), a=tick())
            xs[tick()] = tick()
            xs[tick()] += tick()
            xs[n] += tick()
            print(n + tick(), 8 < tick() < 10, n, xs)
            schedule pair(b=tick(), a=tick()) after tick()
    """) == ["2 1", "15 True 9 [0, 0, 0, 0, 3, 6, 7, 0, 0, 0]", "11 10 12.0"]


def test_an_element_may_be_assigned_a_value_that_moves_its_list():
    found = metrics("""
        state xs = [1]
        def grow() -> int:
            for i in range(1000): xs.append(i)
            return 7
        start: xs[0] += grow()
        output first = xs[0]
    """)
    assert found["first"] == 8


def test_a_local_has_the_widest_type_assigned_to_it(printed):
    assert printed("""
        start:
            x = True
            y = x
            print(x, y)
            x = 2.5
            for i in [1, 2]: pass
            for i in [0.5]: print(i)
    """) == ["1.0 1.0", "0.5"]


def test_lists_are_passed_by_reference(printed):
    assert printed("""
        param sizes = [[1, 2], [], [3]]
        state rows[i in len(sizes)]: list[float] = sizes[i]
        state grid[a in 2, b in 3] = 10 * a + b
        def add(xs: list[float], x: float = 9): xs.append(x)
        def total(xs: list[float]) -> float: return sum(xs)
        start:
            for row in rows: add(row)
            grid[1, 2] += 1
            print(rows, sizes, total(sizes[0]), total([4, 5]), grid, sum(grid), len(grid[0]))
    """) == [
        "[[1.0, 2.0, 9.0], [9.0], [3.0, 9.0]] [[1, 2], [], [3]] 3.0 9.0 "
        "[[0, 1, 2], [10, 11, 13]] 37 3"
    ]


def test_a_list_may_grow_under_a_loop_but_not_shrink():
    model = """
        state xs = [1, 2, 3]
        start:
            for x in xs:
                if x == 2: {}
        output n = len(xs)
    """
    assert metrics(model.format("xs.append(7)"))["n"] == 4
    assert metrics(model.format("xs.remove(x); break"))["n"] == 2
    assert "lost an element inside the loop" in fault(model.format("xs.remove(x)"))


FAULTS = {
    "xs.pop()": "`pop` from an empty list",
    "xs.pop(0)": "`pop` from an empty list",
    "xs.pop(3)": "index 3 is out of range: the length is 0",
    "xs.insert(1, 0)": "cannot insert at index 1",
    "xs.remove(1)": "`remove` finds no such element",
    "xs[0] = 1": "index 0 is out of range",
    "grid[1, 3] = 1": "index 3 is out of range: the length is 3",
    "h.pop()": "this heap is empty",
    "source[2]()": "index 2 is out of range: the length is 2",
    'assert len(xs) > 0, "no {room}"': "assertion failed: no {room}",
}


def test_faults():
    declarations = "state xs: list[int]\nstate h: heap[int]\nstate grid[2, 3]\n"
    model = compiled(f"{declarations}random source[2] = uniform()\nstart:{branches(FAULTS)}")
    for code, cause in FAULTS.items():
        assert cause in fault(model, params=case(FAULTS, code))


AWKWARD_NAMES = """start state wait rate output at after every λ stop len max print math range main
    simulate check_int next self copy __name__ stateful event model match type _warmup now"""


def test_any_word_but_a_keyword_is_a_name():
    text, start = "stop at 2.5\n", "start:\n"
    for i, name in enumerate(AWKWARD_NAMES.split()):
        text += dedent(f"""
            record R{i}:
                {name}: int
            state {name} = 1
            state held{i} = R{i}(0)
            event e{i}(x: R{i}):
                if x.{name}:
                    if True: pass
                {name} = {name} + x.{name} * discrete_uniform(2, 2)
            output result{i} = {name}
        """)
        start += f"  schedule e{i}(R{i}({name}=held{i}.{name} + 1)) after {name} every {name}\n"
    assert list(metrics(text + start).values()) == [5] * len(AWKWARD_NAMES.split())


def test_declarations_come_in_any_order():
    found = metrics("""
        output x = twice(b)
        def twice(n: float) -> float: return 2 * n
        param b = twice(a) + len(kind) + large
        param a = 1
        enum kind: small, large
    """)
    assert found["x"] == 10


def test_state_starts_anew_in_each_replication():
    model = simlang.parse(
        "state xs = [1]\nstate n = len(xs)\nstate h: heap[int]\nstate grid[2]\n"
        "start: xs.append(2); h.push(1, 1); grid[0] += 1\noutput x = n + len(xs) + len(h) + grid[0]"
    )
    for engine in ENGINES:
        assert list(model.run(3, engine=engine, jobs=1)["x"].values) == [5, 5, 5]


def test_long_but_reasonable_models_work():
    terms = " + ".join(["n"] * 150)
    branches = "".join(f"    elif n == {i}: n = {i + 1}\n" for i in range(1, 150))
    assert metrics(f"state n = 149\nstart:\n    if n == 0: pass\n{branches}output x = {terms}") == {
        "x": 150 * 150
    }


def test_lists_of_bools(printed):
    assert printed("""
        param given = [True, False, True]
        state flags: list[bool] = given
        start:
            for i in range(9): flags.insert(0, i % 4 == 0)
            flags[1] = True
            print(flags.pop(), flags.pop(0), flags.pop(8), sum(flags), flags, given[1])
    """) == ["True True True 3 [True, False, False, True, False, False, False, True, False] False"]


def test_a_list_may_start_as_a_range(printed):
    text = (
        "state xs = range(3)\nstate ys[i in 2]: list[int] = range(5, i, -2)\nstart: print(xs, ys)"
    )
    assert printed(text) == ["[0, 1, 2] [[5, 3, 1], [5, 3]]"]
