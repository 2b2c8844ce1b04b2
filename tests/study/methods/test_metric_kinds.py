"""The compiler's word on each metric decides what batches do with it."""

import math

import pytest
from pytest import approx

import simlang
from simlang.study.systems.compiled import CompiledModel
from simlang.study.systems.system import Variation, configure

BANK = """
param price = 3.0
resource teller(capacity=2)
tally size[2](quantiles=[0.9], bins=[0, 0.5])
counter served
counter kinds[2]
state latest = 0.0
start:
    schedule customer
process customer:
    schedule customer after exponential(mean=3)
    with teller:
        hold(exponential(mean=4))
    served += 1
    latest = uniform()
    kinds[latest < 0.3] += 1
    size[latest < 0.3].record(latest)
def per(amount: float, base: float) -> float:
    if base == 0:
        return 0.0
    return amount / base
def takings() -> float:
    total = 0.0
    for k in range(2):
        total += price * kinds[k]
    return total
def weighted() -> float:
    total = 0.0
    for k in range(2):
        if latest > 0.5:
            total += kinds[k]
    return total
stop at 5000
"""
OUTPUTS = {
    "teller.wait.sd / teller.wait.mean": "average",
    "served / elapsed": "average",
    "1 - kinds[0] / max(served, 1)": "average",
    "kinds[0] / served if served > 0 else 0.0": "average",
    "per(takings(), elapsed)": "average",
    "teller.in_use.mean / teller.capacity": "average",
    "sum(size[k].mean for k in range(2)) / len(kinds)": "average",
    "round(exp(-size[0].p90) + size[0].bin[1], 3)": "average",
    "sqrt(size[0].sum ** 2 / served ** 2)": "average",
    "price": "average",
    "price * served - teller.wait.sum": "total",
    "sum(kinds)": "total",
    "takings() / 5000": "total",
    "customer.finished * teller.wait.mean": "total",
    "teller.wait.max - teller.wait.min": "other",
    "teller.wait.sd / sqrt(teller.wait.count)": "other",
    "teller.wait.mean < 3": "other",
    "1 if served > 1600 else 0": "other",
    "min(served, 1000)": "other",
    "served + teller.wait.mean": "other",
    "served * served": "other",
    "served / now": "level",
    "teller.waiting": "level",
    "customer.unfinished + served": "level",
    "weighted()": "level",
}
MODEL = BANK + "".join(f"output y{i} = {formula}\n" for i, formula in enumerate(OUTPUTS))


@pytest.fixture(scope="module")
def system():
    more = "output stay = teller.wait.mean + customer.time.mean\noutput copy = y0\n"
    return configure(CompiledModel.from_text(MODEL + more, "m.sim"), Variation())


def test_the_kind_of_an_output_follows_from_its_formula(system):
    assert {text: system.column(f"y{i}").field.kind for i, text in enumerate(OUTPUTS)} == OUTPUTS


@pytest.mark.parametrize(
    "metric, kind, unit",
    [
        ("teller.wait", "mean", "time"),
        ("teller.wait.count", "running total", "count"),
        ("teller.wait.max", "extreme", "time"),
        ("teller.queue_length", "time average", "count"),
        ("teller.queue_length.area", "running total", "unknown"),
        ("teller.utilization", "average", "share"),
        ("customer.finished", "total", "count"),
        ("customer.unfinished", "level", "count"),
        ("size[1].p90", "average", "unknown"),
        ("size[1].bin[0]", "bin", "share"),
        ("kinds[0]", "running total", "count"),
        ("stay", "average", "time"),
        ("copy", "average", "unknown"),
    ],
)
def test_kinds_and_units(system, metric, kind, unit):
    field = system.column(metric).field
    assert (field.kind, field.unit) == (kind, unit)


def test_the_seed_does_not_decide_which_metrics_have_an_interval():
    model = simlang.parse(MODEL)
    expected = [kind in ("average", "total") for kind in OUTPUTS.values()]
    for seed in range(1, 11):
        found = model.run(seed=seed, batches=20)
        assert [not math.isnan(found[f"y{i}"].low) for i in range(len(OUTPUTS))] == expected
        assert math.isnan(found["customer.unfinished"].low)


def test_a_ratio_that_some_batches_lack_has_an_interval_from_the_rest_and_a_warning():
    text = "tally x\noutput y = 2 * x.mean\nevent e(v: float): x.record(v)\nstop at 4\nstart:\n"
    text += "".join(f"    schedule e({v}) at {t}\n" for t, v in ((0.5, 1), (1.5, 2), (3.5, 6)))
    found = simlang.parse(text).run(batches=4, engine="interpreter")
    assert found["y"].values == approx([2, 4, math.nan, 12], nan_ok=True)
    assert (found["y"].low, found["y"].high) == approx((2 * found["x"].low, 2 * found["x"].high))
    assert any("`y` have no value at times" in warning.message for warning in found.warnings)


def test_the_number_of_processes_that_never_end_is_known_exactly():
    text = "counter c\nstart: schedule clock\nprocess clock:\n    while True: hold(1)\nstop at 8"
    found = simlang.parse(text).run(batches=4, engine="interpreter")["clock.unfinished"]
    assert (found.low, found.high) == (1, 1)
