"""Every result can be shown in every way, also after it has been through pickle."""

import pickle

import pytest

import simlang

MODEL = """
param shift = 0.0
tally seen
start: schedule step every 1
event step: seen.record(shift + uniform())
stop at 60
"""
QUICK = {"replications": 5, "engine": "interpreter"}
TWO = {"vary": {"shift": [0, 1]}, **QUICK}


@pytest.mark.parametrize(
    ("kind", "make"),
    [
        ("Results", lambda m: m.run(**QUICK)),
        ("Metric", lambda m: m.run(**QUICK)["seen"]),
        ("Series", lambda m: m.run(series=3, **QUICK).series),
        ("Comparison", lambda m: simlang.compare(m, **TWO)),
        ("Selection", lambda m: simlang.select(m, delta=1, **TWO)),
        ("Sweep", lambda m: simlang.sweep(m, **TWO)),
        ("Warmup", lambda m: simlang.warmup(m, **QUICK)),
    ],
)
def test_a_result_is_of_its_public_class_and_survives_pickling(kind, make):
    result = make(simlang.parse(MODEL))
    copy = pickle.loads(pickle.dumps(result))
    assert type(result) is type(copy) is getattr(simlang, kind)
    assert (str(copy), copy._repr_html_()) == (str(result), result._repr_html_())
    assert copy.to_pandas().equals(result.to_pandas())
