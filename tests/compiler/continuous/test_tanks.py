"""Random systems of tanks against their solutions in exact fractions."""

import pytest
from compiler.continuous.tanks import Ambiguous, Solution, Tanks
from support import metrics

import simlang


@pytest.mark.parametrize(("seed", "curved"), [(0, False), (1, False), (2, True)])
def test_the_flow_follows_the_exact_solution(seed, curved):
    tanks, compared = Tanks(seed), 0
    model = simlang.parse(tanks.text(curved))
    for numbers in (tanks.numbers() for _ in range(15)):
        try:
            expected = Solution(tanks, numbers).metrics()
        except Ambiguous:
            continue
        found = metrics(model, params=numbers, engines=["native" if curved else "python"])
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)
        compared += 1
    assert compared > 0
