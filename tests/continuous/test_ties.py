"""Variables that meet one another, where rounding must not put one ahead."""

import itertools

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
