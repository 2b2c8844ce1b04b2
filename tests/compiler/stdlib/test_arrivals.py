"""Both forms of `poisson_gap`."""

import math
from textwrap import dedent

import numpy as np
import pytest
from scipy import stats
from support import errors, fault, metrics, run_everywhere

import simlang

COUNTING = """
    param edges = {edges}
    random gap = {gap}
    counter arrivals[len(edges) - 1]
    start: schedule arrive after gap()
    event arrive:
        arrivals[sum(edge <= now for edge in edges) - 1] += 1
        schedule arrive after gap()
    stop at edges[len(edges) - 1]
    def wave(t: float) -> float: return 1 + cos(t)
"""


@pytest.mark.parametrize(
    ("gap", "edges", "means"),
    [
        ("poisson_gap(times=[0, 4], rates=[2, 0.5])", [0, 3, 6, 20], [6, 3, 7]),
        ("poisson_gap(times=[0, 4], rates=[2, 0.5], period=8)", [0, 7, 9, 24], [9.5, 2.5, 18]),
        ("poisson_gap(times=[8, 16], rates=[0.01, 0], period=24)", [0, 12, 2400], [0.04, 7.96]),
        (
            "poisson_gap(rate=wave, max_rate=2.5)",
            [0, math.pi / 2, math.pi],
            math.pi / 2 + np.r_[1, -1],
        ),
    ],
)
def test_counts_are_independent_poissons(gap, edges, means):
    model = simlang.parse(dedent(COUNTING.format(gap=gap, edges=edges)))
    run_everywhere(model, 3)
    counts = np.array([metric.values for metric in model.run(40_000, jobs=1).values()])
    for row, mean in zip(counts, means, strict=True):
        top = int(stats.poisson.ppf(0.99, mean))
        expected = np.r_[stats.poisson.pmf(range(top), mean), stats.poisson.sf(top - 1, mean)]
        low = int(stats.poisson.ppf(0.01, mean))
        found = np.bincount(np.clip(row, low, top).astype(int))[low:]
        expected = np.r_[expected[: low + 1].sum(), expected[low + 1 :]]
        assert stats.chisquare(found, expected * len(row)).pvalue > 1e-5
    assert stats.pearsonr(counts[0], counts[1]).pvalue > 1e-5


def test_with_no_arrival_to_come_the_gap_is_infinite():
    found = metrics("""
        output never = poisson_gap(times=[0], rates=[0]) == inf
        output never_again = poisson_gap(times=[0, 1], rates=[9, 0]) == inf
        output periodic = poisson_gap(times=[0, 1], rates=[0, 0], period=2) == inf
        stop at 5
    """)
    assert set(found.values()) == {1}


def test_each_row_of_rates_has_its_own_table():
    found = run_everywhere(
        """
        param rates = [[1e9, 0, 0], [0, 1e9, 0]]
        random gap[i in 2] = poisson_gap(times=[0, 5, 7], rates=rates[i])
        output x[i in 2] = round(gap[i]())
        """,
        2,
    )
    assert [list(metric.values) for metric in found.values()] == [[0, 0], [5, 5]]


THINNED = """
    def demand(t: float) -> float: return {}
    counter arrivals
    random gap = poisson_gap(rate=demand, max_rate={})
    start: schedule arrive after gap()
    event arrive:
        arrivals += 1
        schedule arrive after gap()
    {}
"""


def test_a_rate_out_of_bounds_is_an_error():
    assert "is 3.0, above `max_rate`, which is 2.0" in fault(THINNED.format(3, 2, "stop at 99"))
    assert "is -1.0\n" in fault(THINNED.format(-1, 2, "stop at 99"))


def test_the_rate_is_not_asked_for_times_after_the_end():
    assert metrics(THINNED.format("[0.0, 0.0][int(t)]", 2, "stop at 2")) == {"arrivals": 0}


@pytest.mark.parametrize(("rate", "ending"), [("0", ""), ("5 * exp(-t)", "stop at 1e15")])
def test_a_rate_that_dies_out_ends_with_a_warning(rate, ending):
    model = simlang.parse(dedent(THINNED.format(rate, 5, ending)))
    with pytest.warns(simlang.SimlangWarning, match="took a rate that had died out"):
        counts = [model.run(1, engine=engine)["arrivals"].mean for engine in ("native", "python")]
    assert counts[0] == counts[1] < 25


def test_a_long_lull_is_not_taken_for_the_end():
    text = THINNED.format("5 if t > 1e6 else 0", 5, "stop after 3 arrive")
    assert simlang.parse(dedent(text)).run(1)["arrivals"].mean == 3


@pytest.mark.parametrize(
    ("rate", "message"),
    [("now", "cannot read the clock"), ("uniform()", "cannot draw"), ("gap()", "calls itself")],
)
def test_the_rate_depends_on_its_argument_alone(rate, message):
    assert message in errors(THINNED.format(rate, 2, "stop at 1"))


def test_the_rate_function_takes_the_time():
    text = "def f(t: int) -> float: return t\noutput x = poisson_gap(rate=f, max_rate=1)"
    assert "declare it as `def f(t: float) -> float:`" in errors(text)
