import math
import warnings
from functools import partial

import numpy as np
import pytest
from choices import case, compiled, either
from scipy.integrate import solve_ivp
from support import COMPILED, errors, fault
from support import metrics as on_engines

import simlang

approx = pytest.approx
# Curves take the interpreter long. The specs compare it with the others on them.
metrics = partial(on_engines, engines=COMPILED)
SEEN = "counter n\nstate seen = -1.0\noutput at = seen\noutput end = now\n"


def crossing(declarations, condition, body="pass", **options):
    text = f"{SEEN}{declarations}\nwhen {condition}: n += 1; seen = now; {body}"
    return metrics(compiled(text), **options)


def test_a_constant_flow_is_exact_and_stops_at_its_bound():
    found = metrics("""
        continuous x(low=0, high=10) = 1
        derivative x = 3
        timeavg level = x
        timeavg full = x >= 10
        timeavg filling(bins=[0, 4, 10]) = x
        output final = x
        stop at 4
    """)
    assert (found["final"], found["full"], found["level.area"]) == (10, 0.25, 26.5)
    assert (found["level.min"], found["level.max"]) == (1, 10)
    assert [found[f"filling.bin[{i}]"] for i in range(3)] == approx([0.25, 0.5, 0.25])


def test_events_change_the_value_and_the_law_and_thresholds_trigger_events():
    found = metrics(f"""{SEEN}
state rate = 1.0
continuous x = 0
derivative x = rate
event jump: x += 2
event faster: rate = 4
event alarm: seen = now
when x >= 12: schedule alarm after 1
start: schedule jump at 1; schedule faster at 2
stop at 9
output final = x""")
    assert (found["at"], found["final"]) == (5, 32)


REACHED = ["x >= 0.7", "x > 0.7", "x == 0.7", "not 0.7 > x", "x + x == 1.4"]


@pytest.mark.parametrize("slope", ["0.1", "0.1 + 0 * x"])
def test_a_crossing_fires_once(slope):
    model = f"continuous x\nderivative x = {slope}\nevent e: pass\nstart: schedule e every 0.35"
    for condition in REACHED:
        found = crossing(model, either(REACHED), params=case(REACHED, condition), until=20)
        assert (found["n"], found["at"]) == (1, approx(7, rel=1e-14)), condition


def test_a_sawtooth_does_not_drift():
    found = crossing("continuous x\nderivative x = 0.1\nstop at 3000", "x >= 0.3", "x = 0")
    assert (found["n"], found["at"]) == (999, 2997)


def test_what_is_true_at_the_start_does_not_fire_and_what_starts_on_its_threshold_does():
    model = "continuous x\nderivative x = 1\nstop at 5", either(["x >= 0", "x > 0"])
    assert crossing(*model)["n"] == 0
    assert crossing(*model, params={"case": 1}) == {"n": 1, "at": 0, "end": 5}


def test_leaving_a_bound_takes_no_time():
    found = metrics("continuous x(low=0)\nderivative x = 1\ntimeavg empty = x <= 0\nstop at 5")
    assert (found["empty"], found["empty.max"]) == (0, 0)


def test_a_crossing_at_stop_at_is_excluded_and_one_at_the_warmup_counts():
    model = "continuous x\nderivative x = 1\nstop at 5", "x >= 5"
    assert crossing(*model)["n"] == 0
    assert crossing(*model, warmup=5, until=9)["n"] == 1


def test_an_empty_calendar_ends_the_run_once_nothing_moves():
    assert crossing("continuous x(low=0) = 6\nderivative x = -2", "x <= 1") == {
        "n": 1,
        "at": 2.5,
        "end": 3,
    }
    assert "goes on for ever" in fault("continuous x\nderivative x = 1")


def test_stop_when_and_wait_until_are_located():
    found = metrics("""
        continuous tank[i in 2] = 0
        derivative tank[i] = i + 1
        state woke[3] = 0.0
        def enough(i: int, amount: float) -> bool: return tank[i] >= amount
        process p(k: int, i: int, amount: float):
            wait_until(enough(i, amount))
            tank[i] -= amount
            woke[k] = now
        start: schedule p(0, 0, 3); schedule p(1, 1, 5); schedule p(2, 1, 4)
        stop when sum(tank) >= 6 and p.finished == 3
        output w[k in 3] = woke[k]
        output end = now
    """)
    assert [found[f"w[{k}]"] for k in range(3)] == [3, 4.5, 2]
    assert found["end"] == approx(6)


def test_when_blocks_run_in_order_straight_after_the_cause_on_discrete_state_too():
    found = metrics("""
        state x = 0
        state log = 0
        when log == 23: log = 231
        when x > 0: log = 10 * log + 2; x = 0
        when x > 0: log = 10 * log + 3
        event e: x = 1; schedule f
        event f: log = 10 * log + 4
        start: schedule e
        output order = log
    """)
    assert found["order"] == 2314


def test_predator_and_prey_against_scipy():
    def slopes(_, y):
        return [y[0] * (1.1 - 0.4 * y[1]), y[1] * (0.1 * y[0] - 0.4), y[0] * y[1]]

    events = [lambda _, y: y[0] - 20, lambda _, y: 1.1 - 0.4 * y[1]]
    events[0].direction = 1
    exact = solve_ivp(slopes, (0, 30), [10, 10, 0], "DOP853", events=events, rtol=1e-13, atol=1e-15)
    found = crossing(
        "continuous x = 10\ncontinuous y = 10\nderivative x = x * (1.1 - 0.4 * y)\n"
        "derivative y = y * (0.1 * x - 0.4)\ntimeavg meet = x * y\ntimeavg prey = x\n"
        "output a = x\noutput b = y\nstop at 30",
        "x > 20",
    )
    assert [found["a"], found["b"], found["meet.area"]] == approx(exact.y[:, -1], rel=1e-6)
    assert (found["n"], found["at"]) == (
        len(exact.t_events[0]),
        approx(exact.t_events[0][-1], rel=1e-7),
    )
    turns = exact.y_events[1][:, 0]
    assert (found["prey.min"], found["prey.max"]) == approx((min(turns), max(turns)), rel=1e-6)


def test_the_tolerance_can_be_tightened():
    text = "param allowed = 0.01\ncontinuous x(tolerance=allowed) = 1\nderivative x = -x\n"
    model = simlang.parse(text + "stop at 300\noutput y = x")

    def error(tolerance):
        return abs(model.run(1, params={"allowed": tolerance})["y"].mean / math.exp(-300) - 1)

    assert error(1e-12) < 1e-9 < error(1e-8) < 1e-5
    default = simlang.parse(text.replace("(tolerance=allowed)", "") + "stop at 300\noutput y = x")
    assert abs(default.run(1, engine="python")["y"].mean / math.exp(-300) - 1) == error(1e-8)


@pytest.mark.parametrize(
    ("declarations", "condition"),
    [
        ("continuous x\nderivative x = 1", "sin(x) > 0.999999"),
        ("continuous x\nderivative x = cos(now)", "x > 0.999999"),
        ("continuous x\ncontinuous v = 1\nderivative x = v\nderivative v = -x", "x > 0.9999"),
    ],
)
def test_a_brief_excursion_is_not_missed_within_a_long_step(declarations, condition):
    found = crossing(f"{declarations}\nstop at 60", condition)
    level = float(condition.split()[-1])
    assert (found["n"], found["at"]) == (10, approx(18 * math.pi + math.asin(level), abs=2e-4))


STRAIGHT_AREAS = {
    "max(x - 1, 0)": 2,
    "abs(x - 1)": 2.5,
    "floor(x)": 3,
    "x % 2": 2.5,
    "int(x - 1.5) + ceil(x) + round(x)": 10.5,
    "min(y for y in [x, 2 - x])": 0.5,
    "1 < x <= 1.5": 0.5,
}
CURVED_AREAS = {
    "x * x": 9,
    "sqrt(x)": 2 * math.sqrt(3),
    "exp(-x) * sin(9 * x)": (9 - math.exp(-3) * (math.sin(27) + 9 * math.cos(27))) / 82,
}
AVERAGED = "continuous x\nderivative x = 1\ntimeavg q = {}\nstop at 3"


@pytest.mark.parametrize("areas", [STRAIGHT_AREAS, CURVED_AREAS], ids=["straight", "curved"])
def test_a_timeavg_is_the_true_integral(areas):
    for integrand, area in areas.items():
        found = metrics(compiled(AVERAGED.format(either(areas))), params=case(areas, integrand))
        assert found["q.area"] == approx(area, rel=1e-8), integrand


@pytest.mark.parametrize("integrand", CURVED_AREAS)
def test_one_curved_average_calls_for_the_adaptive_method(integrand):
    found = metrics(AVERAGED.format(integrand), engines=["python"])
    assert found["q.area"] == approx(CURVED_AREAS[integrand], rel=1e-8)


def test_comparisons_with_the_clock_in_a_derivative_are_located():
    text = "param r = [1, 10]\ncontinuous x\nderivative x = r[int(now) % 2] + (now > 2.5)\n"
    assert metrics(text + "stop at 4\noutput y = x")["y"] == approx(23.5, rel=1e-14)


def test_a_tank_drains_to_exactly_empty():
    model = "continuous h(low=0 if case == 0 else -inf) = 4\nstop at 9\noutput left = h\n"
    model += "derivative h = " + either(["-sqrt(h)", "-h ** 0.5 if h > 0 else 0"])
    for law in range(2):
        found = crossing(model, "h <= 0", params={"case": law})
        assert (found["n"], found["at"], found["left"]) == (1, approx(4, rel=1e-4), 0)


def test_a_variable_leaves_its_bound_when_its_derivative_turns():
    text = "continuous x(low=0)\nderivative x = now - 2\nstop at 5\noutput y = x"
    assert metrics(text)["y"] == approx(4.5, rel=1e-10)


BALL = "continuous h = 5\ncontinuous v\nderivative h = v\nderivative v = -10\n"


def test_a_bouncing_ball():
    found = crossing(BALL + "stop at 2.99", "h <= 0", "v = -v / 2")
    landings = 1 + np.cumsum([0, *(0.5**k for k in range(20))])
    assert (found["n"], found["at"]) == (
        sum(landings < 2.99),
        approx(landings[landings < 2.99][-1]),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("continuous x\nderivative x = 1 if x < 1 else -1", "keeps switching"),
        (BALL + "when h <= 0: v = -v * 0.9", "keeps switching"),
        (
            "continuous x(high=1)\nevent e: x = 2\nstart: schedule e",
            "outside its bounds",
        ),
        ("continuous x(low=1)\nderivative x = 0", "outside its bounds"),
    ],
)
def test_chattering_and_leaving_the_bounds_are_clear_errors(text, cause):
    assert cause in fault(text + "\nstop at 100", 1, COMPILED)


def test_curves_that_chatter_or_blow_up_are_clear_errors():
    laws = {"1 - x / 9 if x <= 0 else -1": "keeps switching", "x * x": "blows up"}
    laws["-1 / x"] = "blows up"
    model = compiled(f"continuous x = case > 0\nderivative x = {either(laws)}\nstop at 100")
    for law, cause in laws.items():
        assert cause in fault(model, 1, COMPILED, params=case(laws, law))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("continuous x\nderivative x = -1e12 * (x - cos(now))\nstop at 100", "stiff"),
        (
            "state x\nwhen x: x = 0\nwhen not x: x = 1\nevent e: x = 1\nstart: schedule e",
            "stuck",
        ),
    ],
)
def test_runs_that_would_hang_are_errors(text, cause):
    with pytest.raises(simlang.SimlangError, match=cause):
        simlang.parse(text).run(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("state x = 0\nderivative x = 1", "cannot have a derivative"),
        ("continuous x\nderivative x = 1\nderivative x = 2", "already a `derivative x`"),
        ("continuous x\nderivative x = uniform()", "a derivative cannot draw"),
        ("continuous x[2]\nderivative x[0] = 1", "covers all of `x`"),
        ("when now > 1: pass", "`when` cannot read the clock"),
        ("continuous x\nderivative x = 1\nwhen round(x, 1) > 2: pass", "cannot be located"),
        ("time_step 1\ncontinuous x\nprocess p: wait_until(x > 1)", "only at the multiples"),
        ("continuous x[3]\nderivative x[i in 2] = 1", "covers all of `x`"),
        ("time_step 0", "time step cannot be 0"),
    ],
)
def test_faulty_models(text, cause):
    assert cause in errors(text)


def test_a_model_without_continuous_state_links_none_of_this():
    assert "guarded" in compiled(AVERAGED.format(either(STRAIGHT_AREAS))).to_python()
    assert "guarded" not in simlang.parse("state x = 0.0\nwhen x > 1: x = 0").to_python()


def test_a_time_step_runs_events_at_its_multiples_in_the_order_of_their_true_times():
    found = metrics("""
        time_step 0.1
        state log = 0
        state times: list[float]
        event e(digit: int):
            log = 10 * log + digit
            times.append(now)
        process p:
            hold(0.05); times.append(now); hold(0.05); times.append(now)
        start:
            schedule e(2) at 0.29; schedule e(1) at 0.21; schedule e(3) at 0.1 + 0.2
            schedule e(4) at 0.3001; schedule e(9) at 0.95; schedule p at 0.5
        stop at 1
        output order = log
        output t[i in 6] = times[i]
    """)
    assert found["order"] == 1234
    assert [found[f"t[{i}]"] for i in range(6)] == [0.3, 0.3, 0.3, 0.4, 0.6, 0.7]


def test_a_repeating_event_keeps_its_rate_under_a_longer_time_step():
    text = "time_step 1\ncounter n\nevent e: n += 1\nstart: schedule e every 0.25\nstop at 3.5"
    assert metrics(text)["n"] == 12


def test_variables_of_very_different_sizes_are_each_accurate():
    found = metrics("""
        continuous big = 1e9
        continuous small = 1e-3
        continuous residue
        derivative big = -big / 1000
        derivative small = -small * cos(now)
        derivative residue = (big / 3) * 3 - big
        output s = small
        stop at 30
    """)
    assert found["s"] == approx(1e-3 * math.exp(-math.sin(30)), rel=1e-6)


@pytest.mark.parametrize(
    ("clock", "cases"),
    [
        (either(["now", "now % 24"]), [(0, 0.5, 24, 1), (0, 0.05, 100, 1), (1, 0.5, 8760, 365)]),
        ("t", [(0, 0.5, 24, 1)]),
    ],
    ids=["now", "a variable"],
)
def test_a_smooth_peak_is_not_stepped_over(clock, cases):
    law = f"param width = 1.0\nderivative x = 1 + 10 * exp(-((({clock}) - 14) / width) ** 2)"
    model = compiled(f"continuous x\ncontinuous t\nderivative t = 1\n{law}\noutput y = x")
    for daily, width, end, peaks in cases:
        found = model.run(1, params={"case": daily, "width": width}, until=end)["y"].mean
        assert found == approx(end + peaks * 10 * width * math.sqrt(math.pi), rel=1e-5)


def test_max_step_finds_a_peak_of_any_width():
    law = "derivative x = exp(-((now - 777) / 0.001) ** 2)"
    text = f"continuous x(max_step=0.002)\n{law}\nstop at 1000\noutput y = x"
    assert metrics(text, engines=["native"])["y"] == approx(0.001 * math.sqrt(math.pi), rel=1e-6)


def test_a_variable_that_all_but_vanishes_keeps_its_relative_accuracy():
    turn = "state k = -1\nevent e: k = 1\nstart: schedule e at 100\noutput y = x\nstop at 200"
    found = crossing(f"continuous x = 1\nderivative x = k * x\n{turn}", "x <= 0")
    assert (found["y"], found["n"]) == (approx(1, rel=1e-5), 0)


def test_a_variable_that_decays_into_rounding_errors_does_not_stall():
    text = "continuous x = 1\nderivative x = 0.7 - (0.7 + x)\nstop at 500\noutput y = x"
    assert abs(metrics(text, engines=["native"])["y"]) < 1e-14


def test_a_located_stopping_rule_that_is_met_in_the_warmup_ends_the_run_with_it():
    text = "continuous x\nderivative x = 1\nstop when x >= 2\nwarmup 5\noutput end = now"
    assert metrics(text)["end"] == 5


def test_a_threshold_that_is_only_approached_draws_a_warning():
    heating = "param goal = 100\ncontinuous x = 20\nderivative x = 0.5 * (100 - x)\nstop at 1000"
    with pytest.warns(simlang.SimlangWarning, match="within the integration error"):
        crossing(heating, "x >= goal")
    with warnings.catch_warnings(action="error"):
        assert crossing(heating, "x >= goal", params={"goal": 99})["at"] == approx(2 * math.log(80))


def test_a_peak_in_a_condition_is_not_stepped_over():
    peaks = either(["1 / (x * x + 1) > 0.5", "exp(-((x - 14) / 0.5) ** 2) > 0.5"])
    model = f"continuous x = {either([-1000, 0])}\nderivative x = 1\nstop at {either([5000, 24])}"
    assert [crossing(model, peaks, params={"case": i})["n"] for i in range(2)] == [1, 1]


def test_a_large_level_does_not_hide_an_oscillating_rate():
    text = (
        "continuous x = 1e6\nderivative x = 1 + sin(2 * pi * now)\nstop at 100\noutput y = x - 1e6"
    )
    assert metrics(text)["y"] == approx(100, abs=1e-3)


@pytest.mark.parametrize(("step", "first", "steps"), [("1 / 60", 10000, 600), ("0.001", 1e6, 1000)])
def test_no_step_is_skipped_late_in_a_long_run(step, first, steps):
    text = f"time_step {step}\ncounter n\nevent e: n += 1; schedule e after {step}\n"
    assert (
        metrics(text + f"start: schedule e at {first}\nstop at {first} + {steps} * {step}")["n"]
        == steps
    )


def test_under_a_time_step_rounding_breaks_no_tie_and_a_timeout_comes_last():
    found = metrics("""
        time_step 0.1
        state log = 0
        resource r
        event a: schedule b after 0.2
        event b priority -1: log = 10 * log + 1
        event c: log = 10 * log + 2
        process p(length: float):
            with r(timeout=0.91): hold(length); hold(0)
            else: pass
        start: schedule a at 0.1; schedule c at 0.3; schedule p(0.95); schedule p(1)
        output order = log
    """)
    assert (found["order"], found["r.timed_out"]) == (12, 0)


def test_a_continuous_total_over_the_elapsed_time_draws_a_warning():
    with pytest.warns(simlang.SimlangWarning, match="added during the warm-up"):
        simlang.parse("continuous x\nderivative x = 2\nwarmup 5\noutput rate = x / elapsed")


def test_waiting_for_room_and_then_filling_it_survives_rounding():
    found = metrics("""
        continuous a(low=0, high=70.3) = 1.0
        derivative a = -0.37
        timeavg level = a
        start: schedule supplier
        process supplier:
            for _ in range(2000):
                load = uniform(1, 60)
                wait_until(a <= 70.3 - load)
                a += load
            stop()
        output top = level.max
    """)
    assert found["top"] == approx(70.3, rel=1e-14)


def test_a_throw_is_averaged_however_short_it_is_beside_the_clock():
    model = compiled("""
        param speed = 1.0
        param gravity = 1.0
        param start = 0.0
        continuous x = 0.0
        continuous v = 0.0
        state pull = 0.0
        derivative x = v
        derivative v = -pull
        timeavg height = x
        start: schedule throw at start
        event throw: v = speed; pull = gravity
        stop when x < 0
        output area = height.area
        output top = height.max
    """)
    for speed, gravity, start in [(1e10, 2e20, 0), (1, 2, 1.7e9), (1, 2, 0)]:
        found = metrics(model, params={"speed": speed, "gravity": gravity, "start": start})
        assert found["top"] == approx(speed**2 / (2 * gravity), rel=1e-5, abs=0)
        assert found["area"] == approx(2 * speed**3 / (3 * gravity**2), rel=1e-5, abs=0)
