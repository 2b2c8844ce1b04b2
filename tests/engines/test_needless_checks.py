"""The standalone module leaves out a check only if it cannot fail."""

import math
from textwrap import dedent

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import fault

import simlang
from simlang.compiler.types import FLOAT
from simlang.engines.python import intervals

DECLARATIONS = dedent("""
    param n = 3
    param xs = [1, 2]
    param mean = 2.0
    state cells[n]
    state three[3]
    state count = 0
    state big = 9223372036854775807
    state line: list[int]
    tally seen
    event e: pass
""")


def model(body):
    return f"{DECLARATIONS}start:\n" + "".join(f"  {line}\n" for line in body.split("\n"))


@pytest.mark.parametrize(
    "body",
    [
        "count += 1",
        "three[2] += 1",
        "if len(line) > 0: big = line.pop(0)",
        "for i in range(n): cells[i] = 1",
        "for i in range(len(xs)): seen.record(xs[i]); seen.record(60 * i)",
        "three[big % 3] = 1",
        "schedule e after exponential(mean=3)",
        "schedule e after uniform(1, 2) + now",
        "x = mean\nif x > 0: seen.record(1 / x)",
    ],
)
def test_what_cannot_fail_has_no_place(body):
    source = simlang.parse(model(body)).to_python()
    assert "where=" not in source[source.index("def start(") : source.index("# ---- 2.")]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("count = big\ncount += 1", "too large for an int"),
        ("x = 1\nwhile True: x += x", "too large for an int"),
        ("ys = big - 1\nfor i in range(2): ys += 1", "too large for an int"),
        ("for i in range(n + 1): cells[i] = 1", "index 3 is out of range"),
        ("for i in range(-1, n): cells[i] = 1", "index -1 is out of range"),
        ("for i in range(n, 0, -1): cells[i] = 1", "index 3 is out of range"),
        ("for i in range(n): count = xs[i]", "index 2 is out of range"),
        ("j = 0\nfor i in range(9):\n  three[j] = 1\n  j = j + 2", "index 4 is out of range"),
        ("line.append(1)\nif line: big = max(line.pop(), line.pop())", "from an empty list"),
        ("line.append(1)\nif line: line.clear(); line.pop()", "from an empty list"),
        ("schedule e after uniform(1, 2) - 2", "a delay cannot be"),
        ("schedule e after 0 * exponential(mean=inf)", "a delay cannot be nan"),
        ("x = seen.mean\nif not x < 0: schedule e after x", "a delay cannot be nan"),
        ("x = mean - 2\nif x >= 0: seen.record(1 / x)", "division by zero"),
        ("x = exponential(mean=inf)\nseen.record(x - x)", "cannot be recorded"),
    ],
)
def test_what_can_fail_does_so_as_on_the_other_engines(body, said):
    assert said in fault(model(body))


NUMBERS = st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0, -1.0, math.inf, -math.inf])
TRIPLES = st.lists(NUMBERS, min_size=3, max_size=3).map(sorted)


@settings(max_examples=400)
@given(st.sampled_from("+-*/"), TRIPLES, TRIPLES)
def test_an_interval_holds_every_result(name, a, b):
    found = intervals.apply(name, FLOAT, [intervals.Interval(x[0], x[2]) for x in (a, b)])
    assert found is None or found.low <= intervals.ARITHMETIC[name](a[1], b[1]) <= found.high
