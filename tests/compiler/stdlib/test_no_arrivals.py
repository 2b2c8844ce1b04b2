"""The ways to say that nothing ever arrives."""

import math

import pytest
from support import errors, fault, metrics

PARAMS = """
param rate = 0.0
param whole_rate = 0
param rates = [2.0, 0.0]
param mean_gap = 60 / rate
param mean_gaps = [1 / rates[0], 1 / rates[1]]
stream book = lcgrand(1)
def nobody(t: float) -> float:
    return rate
"""
NEVER = [
    "exponential(mean=inf)",
    "exponential(rate=0)",
    "exponential(rate=-rate)",
    "exponential(mean=1 / rate)",
    "exponential(mean=1 / whole_rate * 60)",
    "exponential(mean=1 / rates[1])",
    "exponential(mean=mean_gap)",
    "exponential(mean=mean_gaps[1])",
    "truncated(exponential(rate=0), low=1)",
    "order_statistic(exponential(mean=inf), i=1, n=1000)",
    "poisson_gap(times=[0, 1], rates=[0, 0])",
    "poisson_gap(times=[0, 1], rates=[0, 0], period=2)",
    "poisson_gap(rate=nobody, max_rate=rate)",
]


def test_each_gives_an_infinite_gap():
    outputs = "".join(f"output x{i} = {gap} == inf\n" for i, gap in enumerate(NEVER))
    own = "random gap using book = exponential(rate=0)\noutput y = gap() == inf"
    assert list(metrics(PARAMS + outputs + own).values()) == [1] * (len(NEVER) + 1)


@pytest.mark.parametrize("setting", ["", "time_step 0.5"])
def test_what_waits_for_it_waits_for_ever(setting):
    found = metrics(f"""
        {setting}
        counter arrived
        resource desk
        output end = now
        start:
            schedule arrive after exponential(rate=0)
            schedule sleeper
        event arrive:
            arrived += 1
        process sleeper:
            with desk:
                hold(exponential(mean=inf))
        stop at 10
    """)
    names = ("arrived", "end", "sleeper.finished", "sleeper.unfinished", "desk.utilization")
    assert [found[name] for name in names] == [0, 10, 0, 1, 1]


@pytest.mark.parametrize("argument", ["rate=r", "mean=1 / r"])
def test_it_takes_one_uniform_like_any_other_gap(argument):
    text = f"""
        param first_rate = 1.0
        random gap(r: float) = exponential({argument})
        state skipped = 0.0
        start: skipped = gap(first_rate)
        output second = gap(2)
        output never = skipped == inf
    """
    usual, closed = metrics(text), metrics(text, params={"first_rate": 0})
    assert (usual["never"], closed["never"]) == (0, 1)
    assert usual["second"] == closed["second"] < math.inf


def test_what_means_nothing_is_still_refused():
    assert "cannot be -1.0" in errors("param r = -1\noutput x = exponential(mean=1 / r)")
    assert "cannot be 0.0" in errors("output x = exponential(mean=0)")
    assert "division by zero" in errors("param r = 0\noutput x = exponential(mean=r / r)")
    shared = "param r = 0\nparam m = 1 / r\noutput x = exponential(mean=m)\noutput y = m"
    assert "division by zero" in errors(shared)
    late = "def f(t: float) -> float:\n    return max(t - 5, 0)\nstop at 10\n"
    assert "above `max_rate`" in fault(late + "start: print(poisson_gap(rate=f, max_rate=0))")
