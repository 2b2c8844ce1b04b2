"""Distributions in the cells of a table."""

import pickle

import pytest
from support import bits, run_everywhere

import simlang
from simlang.compiler.lower.variant import Variant
from simlang.portable.runtime.distribution_forms import distribution_text
from simlang.study.systems.compiled import CompiledModel

MODEL = """
record Step:
    time: distribution
param steps: list[Step] = table("steps.csv")
output drawn[i in len(steps)] = steps[i].time()
"""


@pytest.fixture
def compiled(tmp_path):
    def compile_cells(cells, head="time_unit minutes"):
        rows = "".join(f'{i},"{cell}"\n' for i, cell in enumerate(cells))
        (tmp_path / "steps.csv").write_text(f"step,time\n{rows}", encoding="utf-8")
        (tmp_path / "model.sim").write_text(head + MODEL, encoding="utf-8")
        return CompiledModel.from_file(tmp_path / "model.sim")

    return compile_cells


MEANINGS = {
    "4": "4.0",
    "inf": "inf",
    "2 * hours": "120.0",
    "EXPO(5)": "exponential(mean=5.0)",
    "Expo( 1.5 * hours )": "exponential(mean=90.0)",
    "tria(2,3,5)": "triangular(low=2.0, mode=3.0, high=5.0)",
    "UNIF(-1, .5e1)": "uniform(low=-1.0, high=5.0)",
    "NORM(10, 2)": "normal(mean=10.0, sd=2.0)",
    "LOGN(7.4, 8.6)": "lognormal(mean=7.4, sd=8.6)",
    "lognormal(sd=1, mean=2)": "lognormal(mean=2.0, sd=1.0)",
    "lognormal(sd=3, mean=4)": "lognormal(mean=4.0, sd=3.0)",
    "Exponential(rate=6 / hour)": "exponential(rate=0.1)",
    "weibull(scale=2, shape=3)": "weibull(shape=3.0, scale=2.0, location=0.0)",
    "binomial(1e3, 0.5)": "binomial(n=1000, p=0.5)",
    "uniform()": "uniform()",
    "truncated(NORM(4, 2), low=0)": "truncated(normal(mean=4.0, sd=2.0), low=0.0, high=inf)",
    "truncated(poisson(4), high=9)": "truncated(poisson(mean=4.0), low=-inf, high=9.0)",
}


def test_a_cell_means_what_its_call_means(compiled, tmp_path):
    # A model's own names do not reach its cells.
    model = compiled(MEANINGS, head="time_unit minutes\nparam lognormal = 1\noutput x = lognormal")
    steps = model.bind("base", {}).constants["steps"]
    assert [distribution_text(step["time"]) for step in steps] == list(MEANINGS.values())
    assert pickle.loads(pickle.dumps(steps)) == steps


def test_cells_draw_what_the_same_calls_draw_in_code(compiled, tmp_path):
    calls = {cell: meaning for cell, meaning in MEANINGS.items() if cell != "inf"}
    compiled(calls)
    listed = ", ".join(f"Step({meaning})" for meaning in calls.values())
    in_code = simlang.parse(MODEL.replace('table("steps.csv")', f"[{listed}]"))
    expected = in_code.run(3, engine="interpreter", jobs=1)
    assert bits(run_everywhere(simlang.load(tmp_path / "model.sim"), 3)) == bits(expected)


def test_editing_a_number_leaves_the_code_as_it_was(compiled):
    first, second = (
        compiled(cells).lowered(Variant()).functions
        for cells in (["EXPO(5)", "TRIA(1,2,3)", "EXPO(5)"], ["EXPO(6)", "TRIA(1,2,4)", "EXPO(7)"])
    )
    assert first == second


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("exponential(5)", "write `exponential(mean=5)` or `exponential(rate=5)`"),
        ("gamma(mean=1, variance=2)", "give the standard deviation"),
        ("erlang(k=2.5, mean=1)", "must be an int"),
        ("geometric(0.5)", "geometric_trials(p)"),
        ("EXPO(2,5)", "write it with a point: `2.5`"),
        ("TRIA(2,5,3,5)", "takes 3 arguments, not 4"),
        ("TRIA(2,5; 3; 5)", "write `TRIA(2.5, 3, 5)`"),
        ("TRIA(1,5, 7)", "write it with a point: `1.5`"),
        ("weibull(shape=2,5, scale=3)", "write it with a point: `2.5`"),
        ("NORM(1,000)", "`1,000` would be read as two numbers"),
        ("WEIB(2, 3)", "`weibull(scale=a, shape=b)`"),
        ("lognorml(mean=1, sd=1)", "did you mean `lognormal`?"),
        ("discrete([1], [1])", "not a distribution that a cell can hold"),
        ("5 + EXPO(2)", "nothing is added to it"),
        ("EXPO(steps)", "cannot be a name"),
        ("EXPO(2 hours)", "write `2 * hours`"),
        ("EXPO(1 / 0)", "divides by zero"),
        ("EXPO(EXPO(1))", "is itself a distribution"),
        ("truncated(3, low=1)", "needs a call of a built-in distribution"),
        ("EXPO(2", "close the parenthesis"),
        ("EXPO(-5)", "cannot be -5"),
        ("TRIA(5,3,9)", "is not between"),
        ("truncated(UNIF(0, 1), low=2)", "has no probability"),
    ],
)
def test_a_faulty_cell_is_shown_with_its_cause(compiled, cell, message):
    with pytest.raises(simlang.SimlangError) as caught:
        compiled(["erlang(k=2, mean=1)", cell, "2"])
    [found] = caught.value.diagnostics
    assert message in str(found)
    assert (found.place.file.endswith("steps.csv"), found.place.line) == (True, 3)


def test_a_unit_needs_the_model_to_have_one(compiled):
    with pytest.raises(simlang.SimlangError, match="as in `time_unit minutes`"):
        compiled(["EXPO(2 * hours)"], head="")


def test_a_cell_that_can_make_a_delay_negative_is_pointed_at(compiled):
    head = "process job:\n    for step in steps: hold(step.time())\nstart: schedule job"
    [found] = compiled(["truncated(NORM(4, 2), low=0)", "NORM(9, 1)"], head).warnings
    assert "negative" in found.message
    assert (found.place.file.endswith("steps.csv"), found.place.line) == (True, 3)
