"""Promises of the language that cut across its parts."""

import keyword
import math
from textwrap import dedent

import pytest
from scipy import stats
from support import errors, metrics

import simlang


def interpreted(text, **options):
    """For what the checker or the lowering decides, before any engine has a say."""
    return metrics(text, engines=["interpreter"], **options)


def test_a_model_is_named_by_its_declaration_or_else_by_its_file(tmp_path):
    for text, name in [("", "my_shop"), ("model bank\n", "bank")]:
        (tmp_path / "my_shop.sim").write_text(text + "output x = 1")
        assert simlang.load(tmp_path / "my_shop.sim").name == name


def test_state_has_defaults_and_may_start_from_params_draws_and_earlier_state():
    found = metrics("""
        param base = 10
        state n: int
        state x: float
        state flag: bool
        state xs: list[int]
        state die = base + discrete_uniform(3, 3)
        state twice = 2 * die
        output empty = n == 0 and x == 0 and not flag and not xs
        output y = twice
    """)
    assert found == {"empty": 1, "y": 26}


def test_start_runs_at_0_and_finish_at_the_end_before_the_outputs():
    text = "state log = 1.0\nstart: log += now\nfinish: log += 10 * now\nstop at 7\noutput x = log"
    assert interpreted(text) == {"x": 71}


def test_the_defaults_of_an_experiment_and_those_that_follow_params():
    def run(settings, **options):
        model = simlang.parse(f"output u = uniform()\noutput span = elapsed\nstop at 9\n{settings}")
        found = model.run(engine="interpreter", jobs=1, **options)
        return list(found["u"].values), found["span"].mean

    plain = run("")
    assert (len(plain[0]), plain[1]) == (10, 9)
    assert plain == run("", seed=1) != run("", seed=2)
    declared = "param k = 1\nwarmup k / 2\nreplications k + 1\nseed 3 * k"
    assert run(declared, params={"k": 2}) == (run("", seed=6)[0][:3], 8)


def test_every_kind_of_declaration_takes_a_shape_and_names_its_index():
    found = interpreted("""
        param n = 1
        enum size: small, medium, large
        state weight[k in size, j in n + 1] = 10 * k + j
        random service[i in 2 * n] = i + 1
        resource desk[k in size](capacity=k + 1)
        continuous tank[i in n + 1] = i
        derivative tank[i] = 1
        tally wait[n + 1]
        counter served[size]
        timeavg busy[k in size] = desk[k].busy
        output total[i in n + 1] = tank[i] + weight[large, i]
        process job:
            with desk[medium](units=2): hold(service[1]())
            wait[1].record(now)
            served[medium] += 1
        start: schedule job
        stop at 4
    """)
    names = ["wait[1].max", "served[medium]", "busy[medium]", "total[0]", "total[1]"]
    assert [found[name] for name in names] == [2, 1, 1, 24, 26]
    assert (found["desk[medium].utilization"], found["desk[medium].wait"]) == (0.5, 0)


def test_augmented_assignments_are_pythons():
    code = "x = 7.0; x += 2; x -= 0.5; x *= 4; x /= 2; x **= 2; x //= 3; x %= 7"
    exec(code, names := {})
    assert interpreted(f"state x = 0.0\nstart: {code}\noutput y = x") == {"y": names["x"]}


def test_each_reducer_takes_a_list_a_shape_or_a_generator():
    xs = [3, 0, 5, 0, 5]
    answers = {"sum": 13, "min": 0, "max": 5, "any": 1, "all": 0, "argmin": 1, "argmax": 2}
    text = f"param xs = {xs}\nstate cells[i in 5] = xs[i]\n"
    for i, source in enumerate(["xs", "cells", "x for x in xs"]):
        text += "".join(f"output {name}{i} = {name}({source})\n" for name in answers)
    assert list(interpreted(text).values()) == list(answers.values()) * 3


def test_a_condition_may_be_a_number_or_a_list():
    tests = ["0", "-2", "0.0", "0.5", "none", "some"]
    text = "state none: list[int]\nstate some = [0]\n"
    text += "".join(f"output x{i} = 1 if {test} else 0\n" for i, test in enumerate(tests))
    assert list(interpreted(text).values()) == [0, 1] * 3


def test_a_long_list_is_worked_at_both_ends_without_moving_the_rest():
    """Moving the rest would copy a hundred terabytes."""
    model = simlang.parse(
        "state xs: list[int]\nstart:\n  for i in range(4_000_000): xs.insert(0, i)\n"
        "  while len(xs) > 1: xs.append(xs.pop(0)); xs.pop()\noutput last = xs[0]"
    )
    assert model.run(1)["last"].mean == 0


def test_pythons_keywords_and_schedule_are_reserved():
    for word in [*keyword.kwlist, "schedule"]:
        assert "error" in errors(f"state {word} = 1"), word


@pytest.mark.parametrize("name", ["open", "eval", "exec", "__import__", "getattr", "os"])
def test_a_model_cannot_reach_python(name):
    assert f"unknown name `{name}`" in errors(f"start: {name}(1)")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("event e(xs: heap[int]): pass", "cannot be a heap[int]"),
        ("state xs: heap[int]\ndef f() -> heap[int]: return xs", "heap[int] cannot be returned"),
        ("state h: heap[int]\nstart: mine = h; print(mine)", "cannot be assigned"),
        ("timeavg q = 1\noutput x = q", "q.mean"),
        ("output x = 1\nstart: x = 2", "cannot assign to the output"),
        ("counter n\nstart: n += 0.5", "must be an int"),
        ("resource r\nprocess p: r.acquire(timeout=1); r.release()", "can fail"),
        ("resource r\nprocess p:\n  with r(timeout=1): pass", "can fail"),
        ("process p: print(wait_until(True) + 1)", "part of a larger expression"),
    ],
)
def test_what_is_refused(text, words):
    assert words in errors(text)


@pytest.mark.parametrize("reading", ["now > 1", "late()"])
def test_the_clock_is_refused_where_it_would_be_sampled(reading):
    places = ["timeavg q = {}", "when {}: pass", "stop when {}", "process p: wait_until({})"]
    found = [errors(f"def late() -> bool: return now > 1\n{p.format(reading)}") for p in places]
    assert all("cannot read the clock" in message for message in found)
    assert all("`stop at" in m if "stop when" in m else "`schedule`" in m for m in found)


def test_expectations(cli, tmp_path):
    text = "param k = 0\noutput u = uniform()\noutput x = k\nreplications 20\n"
    values = simlang.parse(text).run(engine="interpreter")["u"].values
    low, high = map(float, stats.ttest_1samp(values, 0).confidence_interval(0.999))
    mean = float(values.mean())
    true = [f"u == {low + 1e-6}", f"u == {high - 1e-6}", "x == 9e-10", "x <= 0", "x >= 0"]
    true += [f"u > {mean - 1e-6}", f"u == {mean + 0.0099} within 0.01"]
    false = [f"u == {low - 1e-6}", f"u == {high + 1e-6}", "x == 11e-10", "x < 0", "x > 0"]
    false += [f"u <= {mean - 1e-6}", f"u == {mean + 0.0101} within 0.01"]
    for claims, ending in [(true, "8 passed, 0 failed\n"), (false, "1 passed, 7 failed\n")]:
        lines = "".join(f"expect {claim}\n" for claim in claims)
        (tmp_path / "m.sim").write_text(f"{text}{lines}scenario other:\n  k = 5\n  expect x == 5")
        assert cli("test", tmp_path / "m.sim", "--engine", "interpreter").out.endswith(ending)


def test_a_repetition_starts_when_it_is_told_to_or_one_period_from_now():
    found = interpreted("""
        tally times[3]
        event tick(i: int): times[i].record(now)
        event begin: schedule tick(1) every 2; schedule tick(2) after 0.25 every 2
        start: schedule tick(0) at 0 every 2; schedule begin at 0.5
        stop at 5
    """)
    spans = [(found[f"times[{i}].min"], found[f"times[{i}].max"]) for i in range(3)]
    assert spans == [(0, 4), (2.5, 4.5), (0.75, 4.75)]


def test_a_chain_is_an_error_from_a_million_events():
    text = "param n = 1\ncounter k\nstart: schedule e at 1\nevent e:\n  k += 1\n"
    model = simlang.parse(text + "  if k < n: schedule e")
    assert model.run(1, params={"n": 999_999})["k"].mean == 999_999
    with pytest.raises(simlang.SimlangError, match="stuck"):
        model.run(1, params={"n": 1_000_001})


def test_the_warmup_comes_before_an_event_of_any_priority_and_the_count_may_be_a_name():
    text = "param n = 2\ncounter k\nevent e priority -9: k += 1\nstart: schedule e every 1\n"
    assert interpreted(text + "warmup 3\nstop after n e\noutput end = now") == {"k": 2, "end": 4}


def test_a_time_step_forgives_a_billionth_of_a_step():
    text = "param t = 0.0\ntime_step 10\nevent e: pass\nstart: schedule e at t\noutput end = now"
    assert [interpreted(text, params={"t": 20 + x})["end"] for x in (9e-9, 11e-9)] == [20, 30]


def test_a_waiting_call_gives_its_success_wherever_it_may_stand():
    found = interpreted("""
        resource r
        state log = 0
        process p:
            got = r.acquire(timeout=1)
            if not r.acquire(timeout=1): log = 1
            came = wait_until(log == 0, timeout=2)
            if not wait_until(log == 0, timeout=4): log += 10 * got + 100 * came
            if wait_until(log > 0): r.release()
        start: schedule p
        output x = log
    """)
    assert (found["x"], found["p.time"]) == (11, 7)


def test_when_does_not_run_for_what_start_makes_true():
    text = "state x = 0\ncounter n\nwhen x > 0: n += 1\nevent set(to: int): x = to\n"
    text += "start: x = 1; schedule set(2) at 1; schedule set(0) at 2; schedule set(1) at 3"
    assert interpreted(text) == {"n": 1}


def test_a_draw_comes_from_the_stream_of_the_declaration_that_it_is_written_in():
    keep = "state kept = 0.0\noutput x = kept\n"
    ways = [
        "random a = uniform()\noutput x = a()",
        "state a = uniform()\noutput x = a",
        keep + "event a: kept = uniform()\nstart: uniform(); schedule a",
        keep + "process a: hold(1); kept = uniform()\nstart: schedule a",
    ]
    [named] = {interpreted(text)["x"] for text in ways}
    at_start = interpreted(keep + "start: kept = uniform()")["x"]
    assert at_start == interpreted(keep + "state b = uniform()\nstart: kept = uniform()")["x"]
    assert at_start != named


def test_the_simple_distributions_take_one_uniform_each():
    calls = ["exponential(mean=1)", "uniform(2, 3)", "triangular(low=0, mode=1, high=3)"]
    calls += ["weibull(shape=2, scale=1)", "bernoulli(0.5)", "discrete_uniform(1, 6)"]
    calls += ["discrete([1, 2], [1, 1])", "choice([1, 2])", "empirical([1, 2, 4])"]
    calls += ["truncated(normal(mean=0, sd=1), low=30)"]

    def next_after(draws):
        return interpreted(f"output x = 0 * ({' + '.join(draws)}) + uniform()")

    assert next_after(calls) == next_after(["uniform()"] * len(calls))


def test_optional_arguments_have_their_defaults():
    short = "output x = weibull(shape=2, scale=3) + beta(a=2, b=3)"
    full = "output x = weibull(shape=2, scale=3, location=0) + beta(a=2, b=3, low=0, high=1)"
    assert interpreted(short) == interpreted(full)


def test_arguments_on_which_textbooks_disagree_must_be_named():
    counts = {"exponential": 1, "triangular": 3, "pert": 3, "pearson6": 3, "mixed_erlang": 3}
    counts |= dict.fromkeys(["erlang", "gamma", "weibull", "normal", "lognormal", "beta"], 2)
    counts |= dict.fromkeys(["pearson5", "loglogistic", "two_moment", "two_moment_count"], 2)
    counts |= {"johnson_sb": 4, "johnson_su": 4, "hyperexponential": 2, "coxian": 2}
    for name, count in counts.items():
        assert "named" in errors(f"output x = {name}({', '.join('1' * count)})"), name


def test_composition_and_rejection_are_ordinary_code():
    text = """
        random repair = exponential(mean=1) + (uniform(2, 4) if bernoulli(0.1) else 0)
        random half_normal:
            while True:
                y = exponential(mean=1)
                if uniform() <= exp(-(y - 1) ** 2 / 2):
                    return y
        output a = repair()
        output b = half_normal()
    """
    found = simlang.parse(dedent(text)).run(20_000, jobs=1)
    assert math.isclose(found["a"].mean, 1.3, abs_tol=4.5 * stats.sem(found["a"].values))
    assert stats.kstest(found["b"].values, stats.halfnorm.cdf).pvalue > 1e-5
