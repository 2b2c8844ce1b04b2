"""The warning for a delay that can go negative."""

import pytest

from simlang.study.systems.compiled import CompiledModel

NORMAL = "normal(mean=1, sd=1)"


def warned(delay, declarations=""):
    text = f"start: schedule done after {delay}\nevent done: pass\n{declarations}"
    found = CompiledModel.from_text(text, "model.sim").warnings
    return [str(warning) for warning in found if "negative" in warning.message]


def test_it_points_at_the_draw_and_suggests_truncated():
    [warning] = warned("service()", f"random service = {NORMAL}")
    assert warning.startswith("model.sim:3:18: warning: this `normal` can make the delay on line 1")
    assert f"truncated({NORMAL}, low=0)" in warning


@pytest.mark.parametrize(
    ("delay", "declarations"),
    [
        (f"10 + 2 * {NORMAL} / 60", ""),
        (f"exponential(mean=1) + {NORMAL}", ""),
        (f"min({NORMAL}, 5)", ""),
        (f"{NORMAL} if bernoulli(0.5) else 1.0", ""),
        ("johnson_su(gamma=0, delta=1, location=9, scale=1)", ""),
        ("uniform(m - 3, m + 3)", "param m = 2"),
        ("1 - uniform(0, 2)", ""),
        ("weibull(shape=1, scale=1, location=-1)", ""),
        ("discrete([-1, 2], [1, 1])", ""),
        (f"truncated({NORMAL}, high=3)", ""),
        (f"order_statistic({NORMAL}, i=2, n=2)", ""),
        ("f()", f"def f() -> float:\n  x = {NORMAL}\n  return x"),
        (f"Job(work={NORMAL}).work", "record Job:\n  work: float"),
        ("s[0]()", "param m = [1, 2]\nrandom s[i in 2] = normal(mean=m[i], sd=1)"),
        ("s()", f"random s = uniform()\nscenario wide:\n  random s = {NORMAL}"),
        ("1", f"process p: hold({NORMAL})"),
        ("1", f"resource r\nprocess p:\n  with r(timeout={NORMAL}): pass\n  else: pass"),
        ("1", f"finish: f({NORMAL})\ndef f(x: float): schedule done at now + x"),
    ],
)
def test_it_follows_the_draw(delay, declarations):
    assert len(warned(delay, declarations)) == 1


@pytest.mark.parametrize(
    ("delay", "declarations"),
    [
        (f"truncated({NORMAL}, low=0)", ""),
        (f"truncated({NORMAL}, low=least)", "state least = 1.0"),
        (f"max({NORMAL}, 0)", ""),
        (f"abs({NORMAL}) + exp({NORMAL}) + {NORMAL} ** 2", ""),
        ("5 + uniform(-1, 1)", ""),
        ("1 - uniform()", ""),
        ("normal(mean=1, sd=0)", ""),
        (f"poisson(exp({NORMAL}))", ""),
        ("f()", f"def f() -> float:\n  x = {NORMAL}\n  return x * x"),
        ("f()", f"def f() -> float:\n  x = {NORMAL}\n  x = max(x, 0)\n  return x"),
        ("s()", f"random s:\n  while True:\n    x = {NORMAL}\n    if x > 0: return x"),
        ("s[0]()", "param m = [1, 9]\nrandom s[i in 2] = m[i] + uniform(-m[i], m[i])"),
    ],
)
def test_a_delay_that_is_kept_positive_passes(delay, declarations):
    assert warned(delay, declarations) == []
