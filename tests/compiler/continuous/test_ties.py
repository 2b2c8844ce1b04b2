"""Variables that meet one another or a threshold, where rounding must not show."""

import itertools
from fractions import Fraction

import pytest

import simlang


def test_a_tank_that_fills_up_to_a_full_one_neither_moves_nor_passes_it():
    model = simlang.parse("""
param size = 7.0
param first = 0.1
param rate = 1.1
continuous a(low=0, high=size) = first
continuous b(low=0, high=size) = size
derivative a = rate
counter ahead
timeavg b_full = b >= size
timeavg a_ahead = a > b
when b < a: ahead += 1
event e: pass
start: schedule e every 0.7
stop at 100
""")
    for values in itertools.product((7, 3, 10), (0.1, 0, 0.3), (1.1, 0.3, 0.7, 1.7, 2.3)):
        found = model.run(1, params=dict(zip(("size", "first", "rate"), values, strict=True)))
        assert (found["b_full.min"].mean, found["a_ahead.max"].mean, found["ahead"].mean) == (
            1,
            0,
            0,
        )


@pytest.mark.parametrize("curved", ["", "continuous other = 1\nderivative other = -other"])
def test_a_derivative_that_holds_for_one_instant_moves_nothing(curved):
    found = simlang.parse(f"""
continuous tank(low=0, high=5) = 5
continuous spill
continuous a
continuous b
derivative tank = -1 if tank >= 5 else -0.1
derivative spill = 2 if tank >= 5 else 0
derivative a = 1
derivative b = 1 if a > 0 else 0
counter alarms
when spill > 0: alarms += 1
when a <= 0 or tank < 5: alarms += 10
output spilt = spill
output lead = a - b
output left = tank
stop at 10
{curved}
""").run(1)
    assert [found[name].mean for name in ("alarms", "spilt", "lead")] == [0, 0, 0]
    assert found["left"].mean == pytest.approx(4, rel=1e-12)


def test_a_remainder_is_zero_at_every_multiple():
    model = simlang.parse("""
param rate = 1.0
param size = 1.0
continuous x
derivative x = rate
counter hits[3]
when x % size == 0: hits[0] += 1
when abs(x % size) <= 0: hits[1] += 1
when (x + 0.01) % size == 0: hits[2] += 1
timeavg saw = (x + 0.01) % size
stop at 1000.5
""")
    for rate, size in itertools.product(("0.7", "-0.7", "1.3"), ("5", "3", "0.3", "-2")):
        found = model.run(1, params={"rate": float(rate), "size": float(size)})
        end, step = Fraction(rate) * Fraction("1000.5"), abs(Fraction(size))
        shifted = abs((end + Fraction("0.01")) // step)
        assert [found[f"hits[{i}]"].mean for i in range(3)] == [abs(end) // step] * 2 + [shifted]
        assert found["saw"].mean == pytest.approx(float(size) / 2, rel=0.005)
