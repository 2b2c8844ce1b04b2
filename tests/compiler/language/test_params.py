"""Params with a shape, and scenarios that set one part of a param."""

import pytest
from support import errors, metrics

CREWS = """
    enum Stage: prep, test
    record Crew:
        size: int
        shifts: list[float] = [8]
    param crew[Stage] = Crew(2)
    param wage[Stage] = [10.0, 20.0]
    param cost[s in Stage] = wage[s] * crew[s].size * sum(crew[s].shifts)
    param n = 2
    param gap[i in n, j in n] = abs(i - j)
    output daily[s in Stage] = cost[s]
    output gaps = sum(gap)
    scenario part:
        crew[test].size = 3
    scenario parts:
        crew[prep].shifts = [8, 4]
        crew[prep].shifts[1] = 2 * crew[prep].size
        gap[0, 1] = 7
    scenario whole_then_part:
        wage = 1
        wage[test] = wage[test] + 1
    scenario each:
        cost = cost[s] + s
    scenario larger:
        n = 3
"""


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("base", [160, 320, 2]),
        ("part", [160, 480, 2]),
        ("parts", [240, 320, 8]),
        ("whole_then_part", [16, 21 * 16, 2]),
        ("each", [160, 321, 2]),
        ("larger", [160, 320, 8]),
    ],
)
def test_a_scenario_changes_a_part_and_the_rest_follows(scenario, expected):
    assert list(metrics(CREWS, scenario=scenario).values()) == expected


def test_a_list_gives_the_elements_unless_they_are_lists_themselves():
    found = metrics("""
        param rows[2] = [[1], [2, 3]]
        param same[2]: list[int] = [5, 6, 7]
        param grid[2, 2]: float = [[1, 2], [3, 4]]
        def mean(xs: list[float]) -> float: return sum(xs) / len(xs)
        param counts[i in 3] = i
        output o = sum(rows[1]) + 10 * len(same[1]) + 100 * grid[1, 0] + 1000 * mean(counts)
    """)
    assert found["o"] == 1335


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("param x[3] = [1, 2]", "is given 2 values where its shape has 3"),
        ("param x[2, 2] = [[1, 2], [3]]", "is given 1 values where its shape has 2"),
        ("param x[2] = 1\nscenario s: x[2] = 1", "index 2 is out of range"),
        ("param x[2] = 1\nscenario s: x[0] = 1.5", "must be an int"),
        ("param x[10**9] = 1", "the limit is"),
        ("param x[2] = uniform()", "a param cannot draw"),
        ("param x[2] = 1\nstart: x[0] = 2", "cannot assign to the param"),
        ("state x[2] = 1\nscenario s: x[0] = 2", "is a state variable, not a param"),
    ],
)
def test_mistakes(text, message):
    assert message in errors(f"{text}\noutput o = len(x)")


def test_every_circle_of_params_is_reported():
    circle = "param {0} = read_{0}()\ndef read_{0}() -> int: return {0}\n"
    sized = "param x[count()] = [1]\ndef count() -> int: return len(x)\n"
    said = errors(circle.format("c") + circle.format("d") + sized)
    assert all(f"the value of `{name}` goes round in a circle" in said for name in "cdx")


def test_a_local_that_holds_a_distribution_takes_another_family():
    found = metrics("""
        param first: distribution = 3
        def mean() -> float:
            d = first
            d = gamma(shape=2, scale=5)
            return d.mean
        output o = mean()
    """)
    assert found["o"] == 10
