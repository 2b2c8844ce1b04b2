"""Faults that random models have shown, each in its smallest form."""

from support import fault, metrics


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
