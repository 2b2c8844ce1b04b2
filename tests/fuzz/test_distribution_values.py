"""A distribution that has been kept anywhere draws what its family would, written in that place."""

from fuzz.declarations import PRELUDE
from fuzz.driver import fuzz, outcome, written_by
from fuzz.expressions import LAWS, Scope
from fuzz.lists import ListWriter
from support import bits

import simlang

_FAMILIES = [law for laws in LAWS.values() for law in laws if "[" not in law]
_DERIVED = ("{}", "{}", "truncated({}, high=500 + $P)", "order_statistic({}, i=$N + 1, n=4)")
# Each way to keep the distribution {} has its declarations, and the code that gives it back.
_HOMES = (
    ("param d@: distribution = {}", "d@"),
    ("state d@: distribution = {}", "d@"),
    ("param d@[colour]: distribution = {}", "d@[blue]"),
    ("param d@: list[distribution] = [1, {}]", "d@[1]"),
    ("record R@:\n    d: distribution = {}", "R@().d"),
    ("record R@:\n    ds: list[distribution]\nstate d@ = R@([2, {}])", "d@.ds[1]"),
    ("def same@(d: distribution) -> distribution: return d", "same@({})"),
    ("def f@() -> distribution:\n    ds: list[distribution] = [{}]\n    return ds.pop()", "f@()"),
    ("param d@: list[distribution] = [{}, 1]", "min(d@, key=lambda d: 0)"),
)
_USES = (
    "random r@ = {}\noutput o@ = r@() + 2 * r@()",
    "output o@ = sum({} for _ in range(3))",
    "def g@() -> float: return {}\nrandom r@[2] = g@()\noutput o@ = r@[1]() - r@[0]()",
    "state s@ = 0.0\nprocess p@: hold(1); s@ = {}\nwhen steps == 0: schedule p@\noutput o@ = s@",
)


def two_models(choose):
    """One with values, one with the families written in place, and the options of a run."""
    writer, kept, in_place = ListWriter(choose), list(PRELUDE), list(PRELUDE)
    for i in range(1 + choose(4)):
        family = writer.pick(_FAMILIES)
        law = writer.pick(_DERIVED[: 1 if "bernoulli" in family else None]).format(family)
        law = writer.fill(law, Scope(frozenset()), 0)
        (home, value), use = writer.pick(_HOMES), writer.pick(_USES)
        kept.append(f"{home.format(law)}\n{use.format(value.format(law) + '()')}")
        kept[-1] = kept[-1].replace("@", str(i))
        in_place.append(use.format(law).replace("@", str(i)))
    options = {"seed": choose(1000), "antithetic": writer.chance(4)}
    return "\n".join(kept), "\n".join(in_place), options


def draw_alike(example):
    *texts, options = example
    kept, in_place = (
        outcome(lambda t=text: bits(simlang.parse(t).run(4, engine="python", jobs=1, **options)))[0]
        for text in texts
    )
    if isinstance(in_place, str):
        assert isinstance(kept, str)
        return "fails in both"
    assert kept == in_place
    return "draws alike"


def test_a_value_draws_what_its_family_would():
    assert fuzz(draw_alike, written_by(two_models), examples=4)["draws alike"] > 0
