"""The warnings about requests for more units than a resource ever has."""

import re
import warnings
from functools import partial

import pytest
from choices import branches, case, compiled
from support import ENGINES

import simlang


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return "\n".join(str(each.message) for each in caught)


DECLARATIONS = """
timetable rota(times=[0, 5], values=[1, 3], period=10)
resource a(capacity=2)
resource shift(capacity=rota)
resource m[i in 3](capacity=i + 1)
resource door(capacity=1, queue_limit=0)
resource later
state two = 2
event grow: later.capacity = 4
start: schedule p; schedule grow at 8
stop at 20
process p:"""
# What asks, and the resource that is too small for it.
CASES = {
    "with a(units=two + 1): hold(1)": "a",
    "with a(units=two): hold(1)": None,
    "with a(units=two + 1, timeout=1): hold(1)\nelse: pass": "a",
    "with door(units=two): hold(1)\nelse: pass": "door",
    "with shift, a(units=two + 1): hold(1)": "a",
    "with a(units=two), a: hold(1)": "a",
    "with shift(units=two + 1, timeout=1): hold(1)\nelse: pass": None,
    "with a, shift(units=two + 1, timeout=1): hold(1)\nelse: pass": None,
    "with a, shift(units=two + 2): hold(1)": "shift",
    "with later(units=two + 2): hold(1)": None,
    "with m.any(units=two + 1): hold(1)": None,
    "with m.any(units=two + 2): hold(1)": "m",
    "with m.any(among=[0, 1], units=two + 1): hold(1)": "m",
    "with m.any(among=range(two - 2), timeout=1): hold(1)\nelse: pass": None,
    "with m.any(units=two), m.any(units=two): hold(1)": None,
    "with m.any(units=two), m.any(units=two), m.any(units=two): hold(1)": "m",
}


@pytest.mark.parametrize("request_", CASES)
def test_the_run_names_the_resource(request_):
    model = compiled(DECLARATIONS + branches(CASES))
    for engine in ENGINES[1:]:
        text = said(partial(model.run, 1, engine=engine, params=case(CASES, request_)))
        assert re.findall("more units than `(.*)` ever had", text) == [
            *filter(None, [CASES[request_]])
        ]
        assert "deadlock" not in text


@pytest.mark.parametrize(
    ("request_", "most"),
    [
        ("a(units=3)", 2),
        ("shift, a(units=3)", 2),
        ("shift(units=4)", 3),
        ("m.any(units=4)", 3),
        ("shift(units=3)", None),
        ("m.any(units=3)", None),
        ("later(units=9)", None),
    ],
)
def test_the_checker_warns_where_the_numbers_are_constant(request_, most):
    text = said(lambda: simlang.parse(f"{DECLARATIONS}\n  with {request_}: hold(1)"))
    assert re.findall(r"the capacity is at most (\d)", text) == [str(most)] * bool(most)


def test_a_setting_can_make_a_request_too_large():
    model = simlang.parse("""param staff = 3
resource nurse(capacity=staff)
process lift:
    with nurse(units=3): hold(1)
start: schedule lift
stop at 5""")
    assert "`nurse` ever had" in said(lambda: model.run(1, params={"staff": 2}))
    assert "ever had" not in said(lambda: model.run(1))
