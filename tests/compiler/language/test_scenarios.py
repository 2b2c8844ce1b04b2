import numpy as np
import pytest
from choices import compiled
from support import metrics, run_everywhere

import simlang

MODEL = """
param rate = 2.0
param mean = 1 / rate
param count = 3
param sizes = [1.5]
enum kind: small, large
param chosen = small
random size = 1
state slots[count] = 0
output m = mean
output r = rate
output n = len(slots) + len(sizes) + 100 * chosen
output s = size()
scenario quick:
    rate = rate * 2
scenario other_way:
    mean = 0.1
    rate = 1 / mean
    random size = 2.5
"""


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (0.5, 2, 4, 1)),
        ({"scenario": "quick"}, (0.25, 4, 4, 1)),
        ({"scenario": "other_way"}, (0.1, 10, 4, 2.5)),
        ({"params": {"rate": 5, "count": 1e1}}, (0.2, 5, 11, 1)),
        ({"params": {"mean": 7, "rate": 0}}, (7, 0, 4, 1)),
        ({"params": {"sizes": np.arange(3), "chosen": "large"}}, (0.5, 2, 106, 1)),
        ({"params": {"mean": 0.5}, "scenario": "other_way"}, (0.5, 2, 4, 2.5)),
        ({"params": {"size": "count * 2", "rate": "sqrt(count + 13)"}}, (0.25, 4, 4, 6)),
        ({"params": {"count": "2 ** 3"}, "scenario": "other_way"}, (0.1, 10, 9, 2.5)),
    ],
)
def test_params_follow_those_that_are_set(options, expected):
    assert tuple(metrics(compiled(MODEL), **options).values()) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": {"count": 2.5}}, r"(?s)is an int.*`1\.0`"),
        ({"params": {"cuont": 2}}, "did you mean `count`"),
        ({"params": {"sizes": 2}}, r"list\[float\]"),
        ({"params": {"rate": float("nan")}}, "cannot take nan"),
        ({"params": {"rate": 0}}, "division by zero"),
        ({"params": {"count": -1}}, "cannot have size -1"),
        ({"params": {"size": "exponential(2)"}}, "mean=2 or rate=2"),
        ({"params": {"size": "exponential(mean=-1)"}}, "cannot be -1"),
        ({"scenario": "quik"}, "did you mean `quick`"),
        ({"replications": 0}, "cannot be 0"),
        ({"seed": -1}, "cannot be -1"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"engine": "pyton"}, "did you mean `python`"),
        ({"warmup": 5, "until": 2}, "before its warm-up"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(simlang.SimlangError, match=message):
        simlang.parse(MODEL).run(**options)


def test_a_bad_constant_behind_a_test_on_it_is_no_error():
    text = "param r = 0.0\nrandom gap = exponential(rate=r)\noutput x = gap() if r > 0 else -1"
    assert run_everywhere(text)["x"].mean == -1


def test_none_stands_for_the_default():
    model = simlang.parse("param k = 1\noutput x = k + uniform()\nscenario more:\n    k = 2")
    defaults = dict.fromkeys(("scenario", "engine", "confidence", "antithetic", "metric"))
    assert model.run(5, **defaults).to_dict() == model.run(5).to_dict()
    options = {"method": None, "independent": None, "maximize": None}
    found = simlang.compare(model, scenarios=[None, "more"], **options)
    assert found.to_dict() == simlang.compare(model).to_dict()
