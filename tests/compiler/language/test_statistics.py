import statistics
from textwrap import dedent

import pytest
from choices import compiled
from support import fault, metrics, run_everywhere

import simlang


def test_a_tally():
    xs = [1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16]
    found = metrics(f"tally t\nstart:\n  for x in {xs}: t.record(x)")
    assert found == {
        "t": statistics.mean(xs),
        "t.count": 4,
        "t.sd": pytest.approx(statistics.stdev(xs), rel=1e-12),
        "t.min": min(xs),
        "t.max": max(xs),
        "t.sum": sum(xs),
    }


def test_an_empty_tally_is_undefined_and_not_zero():
    found = metrics("tally t\ntally one\nstart: one.record(True)")
    assert [found[f"t{f}"] for f in ("", ".sd", ".min", ".max")] == [None] * 4
    assert (found["t.count"], found["t.sum"], found["one"], found["one.sd"]) == (0, 0, 1, None)


STEPS = """
    state x = 100
    state midway = 0.0
    timeavg q = x
    output seen = midway
    event set(value: int): x = value
    event look: midway = q.mean
    start:
        schedule set(2) at 0
        schedule set(-50) at 1
        schedule set(4) at 1
        schedule look at 2
        schedule set(1) at 4
    stop at 5
"""


def test_a_time_average_counts_only_values_held_for_a_positive_time():
    assert metrics(compiled(STEPS)) == {"q": 3, "q.min": 1, "q.max": 4, "q.area": 15, "seen": 3}


def test_the_warmup_resets_statistics_and_keeps_state():
    found = metrics(compiled(STEPS), warmup=3)
    assert found == {"q": 2.5, "q.min": 1, "q.max": 4, "q.area": 5, "seen": 3}


def test_reset_statistics():
    found = metrics("""
        counter n
        tally t
        start:
            n += 5
            t.record(9)
            schedule again at 2
        event again:
            reset_statistics()
            n += 1
            t.record(1)
        stop at 10
        output span = elapsed
    """)
    assert (found["n"], found["t"], found["span"]) == (1, 1, 8)


def test_shapes_label_their_metrics():
    found = metrics("""
        enum kind: small, large
        counter n[kind, 2]
        tally wait[kind]
        output twice[k in kind] = 2 * wait[k].sum
        output total = sum(twice)
        start:
            n[large, 0] += 3
            for t in wait: t.record(1)
            wait[large].record(4)
    """)
    assert [found[f"n[{k},{i}]"] for k in ("small", "large") for i in (0, 1)] == [0, 0, 3, 0]
    assert (found["wait[large].max"], found["twice[small]"], found["total"]) == (4, 2, 12)


UNDEFINED = [
    "1 / zero",
    "1 // zero",
    "ratio()",
    "t.mean + 1",
    "t.mean > 1",
    "max(0, t.mean)",
    "max(y for y in [0, t.max])",
    "1 if t.mean else 2",
    "int(t.mean)",
    "t.mean ** 0",
    "floored()",
    "earlier + 1",
    "earlier or True",
    "saved < 5",
]


def test_an_output_that_needs_an_undefined_value_is_undefined():
    text = dedent("""
        tally t
        state zero = 0
        state saved = 0.0
        def ratio() -> float: return 1 / zero
        def floored() -> float: return max(0, t.mean)
        start: saved = t.mean + floored()
        output earlier = 1 // zero
    """)
    for i, code in enumerate(UNDEFINED):
        text += f"output x{i} = {code}\noutput guarded{i} = t.mean if t.count > 0 else 7\n"
    found = metrics(text)
    for i, code in enumerate(UNDEFINED):
        assert (found[f"x{i}"], found[f"guarded{i}"]) == (None, 7), code


def test_other_faults_in_an_output_are_errors():
    assert "in output `x`" in fault("state n = 0\noutput x = log(n)")


def test_recording_an_undefined_value_is_an_error():
    assert "cannot be recorded" in fault("tally a\ntally b\nstart: b.record(a.mean)")


def test_replications_weigh_equally_and_undefined_ones_are_left_out():
    text = "tally t\nstart:\n  for _ in range(discrete_uniform(0, 2)): t.record(uniform())"
    with pytest.warns(simlang.SimlangWarning, match="`t`, .* undefined in"):
        results = run_everywhere(text, 60)
    counts, means = results["t.count"].values, results["t"].values
    assert 0 < results["t"].n == sum(counts > 0) < 60
    assert results["t"].mean == pytest.approx(means[counts > 0].mean())


@pytest.mark.parametrize("use", ["finish: ok = t.mean < 5", "timeavg z = max(0, t.mean)"])
def test_an_undefined_value_cannot_be_compared_away_on_its_way_to_a_result(use):
    assert "this value is undefined" in fault(f"tally t\nstate ok = False\n{use}\nstop at 1")


def test_stopping_on_a_time_average_draws_a_warning():
    with pytest.warns(simlang.SimlangWarning, match="moves with the clock"):
        simlang.parse("timeavg q = 2\nstop when q.area >= 8")
