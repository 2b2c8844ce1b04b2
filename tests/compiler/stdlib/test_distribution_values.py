"""Distributions as values: where they can stand, what they draw, and what is refused."""

import math
import warnings
from textwrap import dedent

import pytest
from compiler.stdlib.grid import FORMS
from compiler.stdlib.test_laws import call
from support import bits, errors, fault, metrics, run_everywhere

import simlang
from simlang.compiler.lower.variant import Variant
from simlang.portable.runtime.distribution_forms import distribution_text
from simlang.study.systems.compiled import CompiledModel

CALLS = [
    *(call(form, grid[0]) for form, (_, grid) in FORMS.items() if "@" not in form),
    "truncated(normal(mean=1, sd=1), low=0)",
    "truncated(poisson(2), low=1, high=6)",
    "truncated(bernoulli(0.5), high=1)",
    "order_statistic(beta(a=2, b=3), i=2, n=5)",
    "2.5",
]
WARD = "record Ward:\n    stay: distribution = 1\n    beds: int = 0\n"


def written_out(calls):
    cases = "".join(f"    if i == {i}: return {each}\n" for i, each in enumerate(calls))
    return f"def drawn(i: int) -> float:\n{cases}    return 0\n"


def as_values(calls):
    listed = f"param ds: list[distribution] = [{', '.join(calls)}]\n"
    return f"{listed}def drawn(i: int) -> float:\n    return ds[i]()\n"


def test_every_form_draws_what_its_call_draws_and_leaves_the_stream_as_that_does():
    uses = f"""
random source[i in {len(CALLS)}] = drawn(i)
output own[i in {len(CALLS)}] = source[i]() + source[i]()
output shared = sum(drawn(i) for i in range({len(CALLS)})) + uniform()
"""
    expected = simlang.parse(written_out(CALLS) + uses).run(4, engine="interpreter", jobs=1)
    assert bits(run_everywhere(as_values(CALLS) + uses, 4)) == bits(expected)


@pytest.mark.parametrize("antithetic", [False, True])
def test_draws_are_the_same_on_an_explicit_generator_and_in_antithetic_runs(antithetic):
    calls = ["2.5", "exponential(mean=2)", "poisson(3)", "gamma(shape=2, scale=1)"]
    uses = """
stream book = lcgrand(1)
random explicit(i: int) using book = drawn(i)
output a[i in 4] = explicit(i)
output b[i in 4] = drawn(i)
"""
    first, second = (
        run_everywhere(make(calls) + uses, 4, antithetic=antithetic)
        for make in (written_out, as_values)
    )
    assert bits(first) == bits(second)


def test_a_call_is_a_distribution_wherever_one_is_expected():
    found = metrics(
        WARD
        + dedent("""
        param plain: distribution = exponential(mean=2)
        param each[i in 2]: distribution = uniform(0, i)
        param ward = Ward(poisson(3))
        state unset: distribution
        state held: distribution = erlang(k=2, mean=4)
        state made: list[distribution]
        state a: Ward
        state b: Ward
        def slow() -> float: return 5
        def pick(fast: bool, d: distribution = bernoulli(0.25)) -> distribution:
            return d if fast else normal(sd=slow(), mean=slow())
        event note(d: distribution):
            made.append(d)
        process wait(d: distribution):
            own: distribution = poisson(1) if now > 0 else 7
            hold(d())
            made.append(own)
        start:
            made.append(uniform(5, 7))
            a.stay, b.stay = exponential(mean=8), exponential(mean=9)
            schedule note(gamma(mean=10, sd=1))
            schedule wait(exponential(mean=1))
        output means[i in 12] = [
            plain, each[1], ward.stay, unset, held, pick(True), pick(False), a.stay, b.stay,
            made[0], made[1], made[2]
        ][i].mean
        """)
    )
    assert list(found.values())[:12] == [2, 0.5, 3, 0, 4, 0.25, 5, 8, 9, 6, 10, 7]


def test_a_scenario_and_a_setting_may_bring_in_another_family():
    model = simlang.parse(
        WARD + "param ward = Ward(exponential(mean=2))\noutput sd = ward.stay.sd\n"
        "scenario even:\n    ward.stay = gamma(mean=2, sd=0.5)\n"
    )
    assert run_everywhere(model, scenario="even")["sd"].values[0] == 0.5
    setting = {"ward.stay": "lognormal(mean=2, sd=7)"}
    assert run_everywhere(model, params=setting)["sd"].values[0] == 7


def test_a_rate_of_0_means_never_as_it_does_in_a_draw():
    text = "param rate = 0.0\nparam gap: distribution = exponential(mean=60 / rate)\n"
    assert metrics(text + "output never = gap() == inf") == {"never": 1}


def test_only_the_families_and_operations_that_occur_are_compiled():
    def roles(use):
        text = f"param d: distribution = gamma(shape=2, scale=1)\noutput x = {use}"
        program = CompiledModel.from_text(text, "model.sim").lowered(Variant())
        return {name.role for name in program.functions}

    assert {"gamma", "standard_gamma"} <= roles("d()")
    assert not {"lognormal", "law_odds", "law_mean"} & roles("d()")
    assert "law_odds" in roles("d.cdf(1)")
    assert not {"standard_gamma", "law_value"} & roles("d.cdf(1)")


def test_print_shows_the_call_that_makes_it(capfd):
    calls = [
        "0.5",
        "uniform()",
        "binomial(n=5, p=0.3)",
        "truncated(weibull(shape=2.0, scale=1.5, location=0.0), low=1.0, high=inf)",
        "order_statistic(uniform(low=0.0, high=2.0), i=1, n=3)",
    ]
    listed = f"[{', '.join(calls)}]"
    text = f"param ds: list[distribution] = {listed}\nstart: print(ds)\noutput x = 1"
    run_everywhere(text)
    assert capfd.readouterr().err.splitlines() == [listed] * 3
    constants = CompiledModel.from_text(text, "model.sim").bind("base", {}).constants
    assert list(map(distribution_text, constants["ds"])) == calls


def test_an_undefined_argument_leaves_an_output_undefined():
    text = "param d: distribution = uniform()\ntally t\nevent never: t.record(1)\n"
    text += "output p = d.cdf(t.mean)\noutput q = d.quantile(t.mean)\noutput top = d.cdf(inf)"
    with warnings.catch_warnings(action="ignore"):
        found = metrics(text)
    assert (found["p"], found["q"], found["top"]) == (None, None, 1)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("5 + exponential(mean=2)", "would be drawn only once"),
        ("gap()", "would be drawn only once"),
        ("noisy()", "would be drawn only once"),
        ("normal(mean=uniform(), sd=1)", "would be drawn only once"),
        ("normal(sd=noisy(), mean=1 + now)", "would be drawn only once"),
        ("exponential(mean=1) if noisy() > 0.5 else 3", "would be drawn only once"),
        ("other()", "remove the parentheses"),
        ("discrete([1, 2], [1, 1])", "its parameters are not all numbers"),
        ("truncated(truncated(uniform(), low=0.2), high=0.5)", "inside `truncated`"),
        ("[1, 2]", "must be a distribution"),
        ("exponential(mean=-1)", "cannot be -1"),
        ("normal(mean=now, sd=-1)", "cannot be -1"),
        ("truncated(normal(mean=now, sd=-1), low=0)", "cannot be -1"),
        ("truncated(uniform(), low=3)", "has no probability"),
    ],
)
def test_what_cannot_be_a_distribution_is_refused_before_the_run(value, message):
    text = f"""
        random gap = uniform()
        param other: distribution = 1
        def noisy() -> float: return uniform()
        start:
            d: distribution = {value}
            print(d)
    """
    assert message in str(errors(text))


def test_a_faulty_default_of_a_field_is_refused_before_the_run():
    text = WARD.replace("= 1", "= poisson(-1)") + "state ward: Ward\noutput x = ward.stay.mean"
    assert "cannot be -1" in str(errors(text))


@pytest.mark.parametrize(
    ("use", "remedy"),
    [
        ("d.variance", "write `d.sd ** 2`"),
        ("d.men", "did you mean `mean`?"),
        ("d.shape", "it has `mean`, `sd`"),
        ("d.sample()", "calling it: `d()`"),
        ("d.cdf", "call it: `cdf(x)`"),
        ("d.mean()", "remove the parentheses"),
        ("d(3)", "write `d()`"),
    ],
)
def test_a_wrong_use_is_explained(use, remedy):
    assert remedy in str(errors(f"param d: distribution = 1\noutput x = {use}"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("print(Ward(normal(mean=1, sd=now - 1)).stay.mean)", "sd of `normal` cannot be -1"),
        ("print(Ward().stay.quantile(95))", "no quantile at 95"),
        ("print(Ward(discrete_uniform(0, 2 ** 53 + 1)))", "cannot hold an int as large"),
    ],
)
def test_a_fault_in_the_run_points_at_the_model(line, message):
    text = str(fault(f"{WARD}start:\n    {line}\noutput x = 1"))
    assert message in text and line in text


@pytest.mark.parametrize(
    ("stay", "is_warned"),
    [
        ("normal(mean=9, sd=1)", True),
        ("uniform(-1, 5)", True),
        ("truncated(normal(mean=9, sd=1), low=0)", False),
        ("lognormal(mu=-1, sigma=1)", False),
    ],
)
def test_a_delay_that_can_be_negative_is_warned_of(stay, is_warned):
    text = f"""{WARD}param wards = [Ward(3), Ward({stay})]
param noise: distribution = normal(mean=0, sd=1)
process visit(ward: Ward):
    hold(ward.stay())
start: schedule visit(wards[1])
output x = noise()
"""
    found = CompiledModel.from_text(text, "model.sim").warnings
    assert [w.place.line for w in found if "negative" in w.message] == [4] * is_warned


def test_a_moment_that_cannot_be_computed_is_an_error_and_never_a_wrong_number():
    text = "state d: distribution = truncated(lognormal(mu=0, sigma=20), low=2)\noutput x = d."
    assert "too large for a float" in str(fault(text + "sd", engines=["python"]))
    noisy = "state d: distribution = truncated(loglogistic(shape=1e-99, scale=7), high=1e6)"
    assert "cannot be computed" in str(fault(noisy + "\noutput x = d.sd", engines=["python"]))
    kept = math.erfc(math.log(2) / 20 / math.sqrt(2)) / 2
    assert metrics(text + "mean")["x"] == pytest.approx(math.exp(200) / kept, rel=1e-10)
