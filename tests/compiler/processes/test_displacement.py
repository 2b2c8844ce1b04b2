"""A process that its own step displaces runs no more code until it has its units back."""

import pytest
from support import ENGINES, bits

import simlang

# At time 2, `low` frees the unit that `urgent` lacks, and so loses its own until 12.
MODEL = """
param way = 0
resource r(capacity=2, preempt=resume)
state went_on = -1.0
state other: ticket
state me: ticket
def inner():
    with r(priority=0):
        try:
            hold(2)
            return
        except Interrupt: assert False, "the pause is outside this block"
process low:
    try:
        with r(priority=5):
            if way == 0: hold(2); cancel(other)
            if way == 1: hold(2); interrupt(other)
            if way == 2:
                with r(priority=0): hold(2)
            if way == 3: r.acquire(); hold(2); r.release()
            if way >= 4: inner()
            went_on = now
    except Interrupt: went_on = 100 + now
process holder:
    try:
        with r: hold(5)
    except Interrupt: pass
process urgent:
    with r(units=2, priority=1): hold(10)
event poke: interrupt(me)
start:
    me = schedule low
    if way < 2: other = schedule holder
    schedule urgent at 1
    if way == 5: schedule poke at 3
output resumed = went_on
"""


@pytest.fixture(scope="module")
def model():
    return simlang.parse(MODEL)


@pytest.mark.parametrize(("way", "time"), [(0, 12), (1, 12), (2, 12), (3, 12), (4, 12), (5, 103)])
def test_freeing_the_units_that_another_lacks(model, way, time):
    first, *others = (model.run(1, params={"way": way}, engine=engine) for engine in ENGINES)
    assert (first["resumed"].mean, first["r.preempted"].mean) == (time, 1)
    assert all(bits(other) == bits(first) for other in others)
