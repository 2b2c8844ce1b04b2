import random

import pytest
from choices import branches, case, compiled
from support import fault, metrics

import simlang

LOG = """
    state log = 0
    output order = log
    output end = now
    event a(digit: int): log = 10 * log + digit
"""


def test_events_run_by_time_then_priority_then_scheduling():
    found = metrics(f"""{LOG}
    event early(digit: int) priority -1: log = 10 * log + digit
    event late(digit: int) priority 2: log = 10 * log + digit
    start:
        schedule late(6) at 1
        schedule a(4) after 1
        schedule a(5) at 1
        schedule early(3) at 1
        schedule late(2) at 0.5
        schedule a(1)
        schedule a(9) after inf
    """)
    assert found == {"order": 123456, "end": 1}


def test_tickets():
    found = metrics(f"""{LOG}
    state timer: ticket
    state unset: ticket
    event test:
        assert not pending(timer), "it has fired"
        fresh = schedule a(3) after 1
        cancel(timer)
        assert pending(fresh) and fresh != timer, "an old ticket does not reach a new event"
    start:
        cancel(unset)
        timer = schedule a(1) at 1
        far = schedule a(9) at 100
        never = schedule a(9) at inf
        assert pending(timer) and pending(far) and not pending(never) and not pending(unset)
        cancel(far)
        cancel(far)
        schedule test at 2
    """)
    assert found == {"order": 13, "end": 3}


def test_cancelling_a_kind_of_event():
    found = metrics(f"""{LOG}
    state timer: ticket
    event purge:
        cancel(a)
        assert not pending(timer) and not pending(a)
        schedule a(7) after 1
    start:
        schedule a(1) every 1
        timer = schedule a(2) at 5
        schedule a(3) at 50
        schedule purge at 2.5
    """)
    assert found == {"order": 117, "end": 3.5}


def test_a_repeating_event_can_cancel_itself():
    found = metrics("""
        state timer: ticket
        counter ticks
        start: timer = schedule tick after 0.5 every 2
        event tick:
            ticks += 1
            if ticks == 3: cancel(timer)
        output end = now
    """)
    assert found == {"ticks": 3, "end": 4.5}


def test_the_calendar_sorts_whatever_is_left_after_cancellations():
    draw = random.Random(5)
    times = [draw.randrange(40) for _ in range(400)]
    dropped = draw.sample(range(400), 330)
    order = sorted(set(range(400)) - set(dropped), key=lambda i: (times[i], i))
    found = metrics(f"""
        param times = {times}
        param order = {order}
        state timers[400]: ticket
        counter fired
        event e(i: int):
            assert i == order[fired] and now == times[i]
            fired += 1
        start:
            for i in range(400): timers[i] = schedule e(i) at times[i]
            for i in {dropped}: cancel(timers[i])
    """)
    assert found["fired"] == 70


def test_repetition_does_not_drift():
    text = "param period = 1.0\ncounter n\nstart: schedule tick every period\nevent tick: n += 1"
    for period, end in [(0.1, 1), (0.3, 3), (0.7, 7), (1e-9, 1e-8), (1e20, 1e21)]:
        assert metrics(compiled(text), params={"period": period}, until=end)["n"] == 9


def test_repeated_times_have_15_significant_digits():
    model = compiled("""
        param period = 1.0
        param expected = [1.0]
        counter n
        start: schedule tick every period
        event tick:
            assert now == expected[n]
            n += 1
        stop after 300 tick
    """)
    for period in (1 / 3, 0.07, 3.3e-13, 12345.678e14):
        expected = [float(f"{k * period:.15g}") for k in range(1, 301)]
        assert metrics(model, params={"period": period, "expected": expected})["n"] == 300


TICKS = """
    counter n
    output end = now
    output span = elapsed
    start: schedule tick every 1
    event tick: n += 1
"""


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("stop at 3", (2, 3, 3)),
        ("stop at 9; stop at 3.5", (3, 3.5, 3.5)),
        ("stop when n >= 4; stop at 9", (4, 4, 4)),
        ("stop when n >= 0", (0, 0, 0)),
        ("stop after 2 tick", (2, 2, 2)),
        ("stop after (1 + 1) tick; warmup 3", (2, 4, 1)),
        ("stop when n >= 2; warmup 5.5", (2, 7, 1.5)),
        ("stop at 10; warmup 4", (6, 10, 6)),
    ],
)
def test_stopping_rules(rules, expected):
    text = TICKS + "".join(f"    {rule}\n" for rule in rules.split("; "))
    assert tuple(metrics(text).values()) == expected


def test_options_override_the_warmup_and_the_end():
    found = metrics(TICKS + "    stop at 3\n    warmup 1", warmup=2.5, until=6)
    assert found == {"n": 3, "end": 6, "span": 3.5}


def test_the_clock_moves_on_to_stop_at_when_the_calendar_empties():
    found = metrics(f"{LOG}    start: schedule a(1) at 2\n    stop at 10\n    timeavg q = log")
    assert (found["end"], found["q"]) == (10, 0.8)


def test_stop_ends_the_run_when_the_routine_returns():
    found = metrics(f"""{LOG}
    event halt:
        stop()
        log = 5
    start:
        schedule halt at 2
        schedule a(1) at 2
    finish: log += 1
    stop at 10
    """)
    assert found == {"order": 6, "end": 2}


@pytest.mark.parametrize("ending", ["pass", "stop()"])
def test_a_run_that_ends_before_its_warmup_is_an_error(ending):
    message = fault(f"start: schedule e at 2\nevent e: {ending}\nwarmup 5")
    assert "the run ended at time 2.0, before its warm-up of 5.0 was over" in message


BAD_TIMES = {
    "after -now": "a delay cannot be -2.0",
    "after inf - inf * now": "a delay cannot be nan",
    "at 1": "cannot schedule at time 1.0, when the clock is at 2.0",
    "every now - 2": "cannot repeat every 0.0",
}


def test_bad_times():
    statements = branches(f"schedule e {timing}" for timing in BAD_TIMES)
    model = compiled(f"start: schedule e at 2\nevent e:{statements}")
    for timing, cause in BAD_TIMES.items():
        assert cause in fault(model, params=case(BAD_TIMES, timing))


@pytest.mark.parametrize("engine", ["native", "python"])
def test_a_chain_without_delay_is_an_error_that_names_the_event_and_the_clock(engine):
    model = simlang.parse("start: schedule spin at 2.5\nevent spin: schedule spin")
    with pytest.raises(simlang.SimlangError, match=r"(?s)stuck.*event `spin` at time 2\.5"):
        model.run(1, engine=engine)


def test_many_simultaneous_events_are_not_a_chain():
    model = simlang.parse(
        "counter n\nstart:\n  for _ in range(1_200_000): schedule e at 1\n"
        "event e: schedule child\nevent child priority -1: n += 1"
    )
    assert model.run(1)["n"].mean == 1_200_000


def test_tickets_and_arguments_stay_with_their_own_events():
    found = metrics(f"""{LOG}
    state timers[3]: ticket
    start:
        schedule a(1) at 1
        schedule a(2) at 2
        for i in range(3): timers[i] = schedule a(i + 3) at i + 3
        schedule check at 3.5
    event check:
        assert not pending(timers[0]) and pending(timers[1]) and pending(timers[2])
        cancel(timers[1])
    """)
    assert found["order"] == 1235


@pytest.mark.parametrize("period", ["0.1", "1 / 3", "2 / 3", "1 / 7"])
def test_a_firing_that_is_meant_for_the_end_or_the_warmup_is_exactly_there(period):
    model = f"param dt = {period}\nparam k = 3\ncounter n\nstart: schedule e every dt\n"
    model = simlang.parse(model + "event e: n += 1\nwarmup k * dt\nstop at 2 * k * dt")
    assert [model.run(1, params={"k": k})["n"].mean for k in range(1, 30)] == list(range(1, 30))


def test_until_warns_of_code_that_still_reads_the_declared_end():
    model = simlang.parse("param T = 10.0\ncounter made\nstop at T\noutput rate = made / T")
    with pytest.warns(simlang.SimlangWarning, match="`T` keeps its value"):
        model.run(1, until=100)
