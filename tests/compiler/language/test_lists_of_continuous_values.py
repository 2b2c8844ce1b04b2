"""A continuous value that passes through a list is followed as closely as any other."""

import pytest

from tests.support import metrics

# Each gives the square of `level[0]`, which is the time.
SQUARES = {
    "appended": "xs = [0.0]; xs.append(level[0] * level[0]); return xs[1]",
    "stored under another name": "xs = [0.0]; ys = xs; ys[0] = level[0] * level[0]; return xs[0]",
    "stored by a def": "xs = [0.0]; put(xs); return xs[0] * xs[0]",
    "unpacked": "return sum(x * y for x, y in zip([level[0]], level))",
    "enumerated": "return sum(x * x * i for i, x in enumerate(level))",
}
MODEL = """
    continuous level[2] = 0
    derivative level[i] = 1
    state time = 0.0
    output crossing = time
    stop at 6
"""


@pytest.mark.filterwarnings("ignore:.*never used")
@pytest.mark.parametrize("name", SQUARES)
def test_a_square_is_not_taken_for_a_line(name):
    found = metrics(
        f"""{MODEL}
    def put(xs: list[float]): xs[0] = level[0]
    def square() -> float: {SQUARES[name]}
    when square() >= 4: time = now
    timeavg mean = square()
    """,
        engines=["python"],
    )
    assert (found["crossing"], found["mean"]) == pytest.approx((2, 12))


@pytest.mark.parametrize(
    "waiter",
    [
        "process p: xs = level; wait_until(xs[0] * xs[0] >= 4); time = now",
        "process p: wait_until(min([0, 1], key=lambda i: i * (4 - level[0] ** 2))); time = now",
    ],
)
def test_a_waiter_s_curve_is_not_taken_for_a_line(waiter):
    found = metrics(f"{MODEL}\n    {waiter}\n    start: schedule p", engines=["python"])
    assert found["crossing"] == pytest.approx(2)
