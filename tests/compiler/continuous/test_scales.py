"""A variable is solved to its own tolerance, whatever the size of the others."""

import math

import pytest

import simlang


@pytest.mark.parametrize("size", [1e-6, 1e9, 1e12, 6e23])
def test_small_variables_beside_a_large_one(size, model):
    found = model.run(1, params={"size": size})
    assert found["cooled"].mean == pytest.approx(math.log(3.5) / 2, rel=1e-7)
    assert found["swing"].mean == pytest.approx(0.01 * math.cos(200), rel=1e-5)
    assert found["square"].mean == pytest.approx(5e-5 * (1 + math.sin(400) / 400), rel=1e-5)
    assert abs(found["drift"].mean) < 1e-11 * size


@pytest.fixture(scope="module")
def model():
    """`nothing` has a derivative that is only rounding noise, which must not stall the steps."""
    return simlang.parse("""
param size = 1.0
continuous atoms = size
continuous heat = 300
continuous x = 0.01
continuous v
continuous nothing
derivative atoms = -1e-4 * atoms
derivative heat = -2 * (heat - 20)
derivative x = v
derivative v = -x
derivative nothing = atoms * 0.1 + atoms * 0.2 - atoms * 0.3
state at = 0.0
when heat < 100: at = now
timeavg square = x * x
timeavg residue = atoms / 3 - atoms * (1 / 3)
output cooled = at
output swing = x
output drift = nothing
stop at 200
""")
