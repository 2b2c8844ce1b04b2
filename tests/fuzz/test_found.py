"""Faults that random models have shown, each in its smallest form."""

import pytest
from support import fault, metrics

import simlang


def test_nothing_is_printed_after_the_replication_that_fails(capsys):
    fault("state u = uniform()\nstart:\n  print(1)\n  assert u < 0", replications=50)
    assert capsys.readouterr().err == "1\n" * 3


def test_a_local_whose_name_is_an_underscore_and_a_digit_outlasts_a_wait():
    text = "counter n\ndef f(_1: int):\n  hold(1)\n  n += _1\nprocess p: f(7)\nstart: schedule p"
    assert metrics(text)["n"] == 7


def test_when_blocks_see_the_reset_at_the_warm_up():
    found = metrics("""
        counter n
        state fired = 0
        state emptied = 0.0
        start: schedule e every 2
        event e: n += 10
        when n >= 10: fired += 1
        when n == 0: emptied = now
        warmup 3
        stop at 5
        output times = fired
        output at = emptied
    """)
    assert (found["times"], found["at"]) == (2, 3)


def test_many_named_arguments_out_of_order_and_many_operands_do_not_nest():
    names = [f"a{i}" for i in range(120)]
    text = f"""
state n = 0
continuous x
derivative x = 1
def count() -> int:
    n += 1
    return n
def f({", ".join(f"{name}: int" for name in names)}) -> int: return a0 - a119
output order = f({", ".join(f"{name}=count()" for name in reversed(names))})
timeavg highest = max(x, {", ".join(["0.5"] * 300)})
stop at 1
"""
    found = simlang.parse(text).run(1, engine="python")
    assert (found["order"].mean, found["highest"].mean) == (119, 0.625)


def test_a_long_chain_of_defs_that_wait():
    text = "def f0(): hold(1)\nprocess p: f150()\nstart: schedule p\n"
    text += "".join(f"def f{i + 1}():\n  if now < 9: f{i}()\n" for i in range(150))
    assert metrics(text)["p.time"] == 1


def test_a_delay_may_follow_from_the_statistics_of_a_process():
    text = "process p: hold(uniform(p.started, p.started))\nstart: schedule p; schedule p"
    assert metrics(text)["p.time"] == 1.5


def test_a_time_beyond_any_float_is_wrong_usage():
    with pytest.raises(simlang.SimlangError, match="give a finite time"):
        simlang.parse("output x = now").run(1, until=10**400)


def test_a_param_whose_value_needs_temporaries():
    text = """
        def less(a: float, b: float) -> float: return a - b
        param n = 3
        param rate = 0.5
        param gap = 1 / (n * rate)
        param p = less(b=n / 2, a=n / 4)
        param ordered = 1 < n + 1 < 9
        output x = p + ordered
        output y = exponential(mean=gap) > 0
    """
    assert metrics(text) == {"x": 0.25, "y": 1}
