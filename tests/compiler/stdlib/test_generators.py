"""Explicit generators against exact integer arithmetic, and the independence of default streams."""

import functools
import itertools
import math
import warnings

import numpy as np
import pytest
from scipy import stats
from support import errors, metrics, run_everywhere

import simlang


def drawing(generator, count, call="uniform()"):
    return f"stream g = {generator}\nrandom u using g = {call}\noutput x[{count}] = u()"


def rows(results):
    return np.array([metric.values for metric in results.values()]).T.tolist()


def warnings_of(model, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (simlang.parse(model) if isinstance(model, str) else model).run(*arguments, **options)
    return "\n".join(str(warning.message) for warning in caught)


def lcg_states(a, c, m, z, count):
    return [z := (a * z + c) % m for _ in range(count)]


def test_a_small_lcg_gives_z_over_m_and_samplers_survive_its_zero():
    states = [6, 1, 8, 11, 10, 5, 12, 15, 14, 9, 0, 3, 2, 13, 4, 7]
    small = "lcg(a=5, c=3, m=16, seed=7)"
    assert list(metrics(drawing(small, 16)).values()) == [z / 16 for z in states]
    expected = [-math.log((z or 0.5) / 16) for z in states]
    assert list(metrics(drawing(small, 16, "exponential(mean=1)")).values()) == expected


def test_discrete_uniform_recovers_each_state():
    found = metrics(drawing("lcg(a=21, c=3, m=100, seed=7)", 100, "discrete_uniform(0, 99)"))
    assert list(found.values()) == lcg_states(21, 3, 100, 7, 100)


@functools.cache
def any_lcg():
    params = "param a = 5\nparam c = 3\nparam m = 16\nparam z = 7\nparam n = 3\n"
    return simlang.parse(params + drawing("lcg(a=a, c=c, m=m, seed=z)", "n"))


@pytest.mark.parametrize(
    "m", [2, 3037000500, 3037000501, 2**32, 2**32 + 1, 2**48, 10**18, 2**61 - 1, 2**63 - 25]
)
def test_an_lcg_is_exact_for_any_modulus(m):
    for a, c, z in [(m - 1, m - 1, m - 1), (m * 5 // 7 | 1, m // 3, m // 2)]:
        settings = {"a": a, "c": c, "m": m, "z": z, "n": 50}
        expected = [min(z / m, 1 - 2**-53) for z in lcg_states(a, c, m, z, 50)]
        assert rows(any_lcg().run(1, params=settings)) == [expected]


@pytest.mark.parametrize("m", ["2**63", "9223372036854775808", "2**63 - 25"])
def test_the_modulus_may_be_written_beyond_an_int(m):
    a, c, modulus = 6364136223846793005, 1442695040888963407, eval(m)
    found = metrics(drawing(f"lcg(a={a}, c={c}, m={m}, seed=1)", 20))
    assert list(found.values()) == [z / modulus for z in lcg_states(a, c, modulus, 1, 20)]


def brute_stride(a, c, m, z):
    cycle = lcg_states(a, c, m, z, 2 * m + 64)[64:]
    period = cycle.index(cycle[0], 1)
    first = int(period * (3 - math.sqrt(5)) / 2)
    return period, next(s for s in itertools.count(first) if math.gcd(s, period) == 1)


@pytest.mark.parametrize(
    "lcg", [(21, 3, 1000, 7), (13, 0, 1024, 2), (3, 0, 1009, 1), (7, 5, 990, 4), (6, 1, 700, 3)]
)
def test_replications_leap_by_the_stride_and_warn_just_when_they_overlap(lcg):
    a, c, m, z = lcg
    period, stride = brute_stride(*lcg)
    settings = {"a": a, "c": c, "m": m, "z": z}
    states = lcg_states(*lcg, 12 * m)
    expected = [[z / m for z in states[r * stride :][:3]] for r in range(12)]
    assert rows(any_lcg().run(12, params=settings)) == expected
    for count in {2, 3, min(7, period), min(40, period)}:
        starts = sorted(r * stride % period for r in range(count))
        room = int(min(np.diff([*starts, period])))
        for draws in (room, room + 1):
            found = warnings_of(any_lcg(), count, params=settings | {"n": draws})
            assert ("replications overlap" in found) == (draws > room)


def test_a_lone_replication_warns_only_if_it_repeats_itself():
    assert warnings_of(any_lcg(), 1, params={"n": 16}) == ""
    assert "went round its whole cycle" in warnings_of(any_lcg(), 1, params={"n": 17})


def test_a_period_that_cannot_be_found_is_said_to_be_so():
    assert "could not be found" in warnings_of(any_lcg(), 2, params={"m": 1000003 * 1000033})


def lcgrand(steps):
    return ((1973272912 * pow(630360016, steps, 2**31 - 1) % (2**31 - 1)) >> 7 | 1) / 2**24


def test_lcgrand_has_the_published_streams_and_leaps_over_them_all():
    assert lcgrand(1) == 0.4005278944969177
    model = simlang.parse("param k = 1\n" + drawing("lcgrand(k)", 2))
    for k, seed in [(2, 281629770), (3, 20006270), (30, 726466604)]:
        first = (seed * 630360016 % (2**31 - 1) >> 7 | 1) / 2**24
        assert model.run(1, params={"k": k})["x[0]"].mean == first
    expected = [[lcgrand(r * 10**7 + 99 * 10**5 + i) for i in (1, 2)] for r in range(3)]
    assert rows(run_everywhere(model, 3, params={"k": 100})) == expected


TWO_STREAMS = """
param n = 1
stream one = {}
stream two = {}
random a using one = uniform()
random b using two = uniform()
output x = sum(a() for _ in range(n)) + b()
"""


def test_a_stream_that_runs_into_another_warns():
    model = simlang.parse(TWO_STREAMS.format("lcgrand(1)", "lcgrand(2)"))
    assert warnings_of(model, 1, params={"n": 100_000}) == ""
    assert "streams overlap: `one`" in warnings_of(model, 1, params={"n": 100_001})


@pytest.mark.parametrize(
    ("one", "two", "overlap"),
    [
        ("mrg32k3a()", "mrg32k3a(seed=12345)", True),
        ("mrg32k3a()", "mrg32k3a(stream=1)", False),
        ("lcg(a=7, c=0, m=101, seed=1)", "lcg(a=7, c=0, m=101, seed=49)", True),
        ("lcg(a=7, c=0, m=101, seed=1)", "lcg(a=8, c=0, m=101, seed=49)", False),
    ],
)
def test_streams_that_share_numbers_warn(one, two, overlap):
    found = warnings_of(TWO_STREAMS.format(one, two), 1, params={"n": 3})
    assert ("streams overlap" in found) == overlap


def test_lcgrand_warns_when_a_late_replication_meets_another_stream():
    """Replication 216 has gone round the cycle, to 16,354 steps into stream 26 of the first."""
    assert 215 * 10**7 % (2**31 - 2) == 25 * 10**5 + 16_354
    model = simlang.parse(TWO_STREAMS.format("lcgrand(26)", "lcgrand(1)"))
    for count, draws, overlap in [(215, 16_355, False), (216, 16_354, False), (216, 16_355, True)]:
        assert ("replications overlap" in warnings_of(model, count, params={"n": draws})) == overlap


def mrg(state, count):
    x, y = list(state[:3]), list(state[3:])
    for _ in range(count):
        x.append((1403580 * x[-2] - 810728 * x[-3]) % 4294967087)
        y.append((527612 * y[-1] - 1370589 * y[-3]) % 4294944443)
    return [((a - b) % 4294967087) * 2.328306549295727688e-10 for a, b in zip(x, y, strict=True)][
        3:
    ]


NEXT_SUBSTREAM = [870504860, 2641697727, 884013853, 339352413, 2374306706, 3651603887]
NEXT_STREAM = [3692455944, 1366884236, 2968912127, 335948734, 4161675175, 475798818]


def test_mrg32k3a_has_the_published_values_substreams_and_streams():
    first, second = rows(run_everywhere(drawing("mrg32k3a()", 3), 2))
    assert first == [0.12701112204657714, 0.3185275653967945, 0.3091860155832701]
    assert second == mrg(NEXT_SUBSTREAM, 3)
    assert list(metrics(drawing("mrg32k3a(stream=1)", 50)).values()) == mrg(NEXT_STREAM, 50)


def test_mrg32k3a_leaps_add_up():
    params = "param z = [12345, 12345, 12345, 12345, 12345, 12345]\nparam k = 0\n"
    model = simlang.parse(params + drawing("mrg32k3a(seed=z, stream=k)", 2))
    direct = rows(model.run(replication=1024, params={"k": 64}))
    assert rows(model.run(replication=1024, params={"k": 63, "z": NEXT_STREAM})) == direct
    assert rows(model.run(replication=1023, params={"k": 64, "z": NEXT_SUBSTREAM})) == direct


def test_sources_and_their_defs_share_a_stream_and_leave_others_alone():
    found = metrics("""
        stream g = lcgrand(1)
        def u() -> float: return uniform()
        random own = u()
        random a using g = u() + 0 * own()
        random b[2] using g = uniform()
        output x[i in 3] = a() if i == 1 else b[i // 2]()
    """)
    assert list(found.values()) == [lcgrand(i) for i in (1, 2, 3)]


def test_the_seed_does_not_reach_them_and_the_run_says_so():
    model = simlang.parse(drawing("mrg32k3a()", 1))
    assert warnings_of(model, 1) == ""
    assert "`seed=` does not reach explicit generators" in warnings_of(model, 1, seed=5)
    assert rows(model.run(2, seed=5)) == rows(model.run(2))
    assert "`seed` does not reach" in warnings_of(drawing("mrg32k3a()", 1) + "\nseed 5", 1)


@pytest.mark.parametrize("generator", ["lcgrand(3)", "mrg32k3a()"])
def test_antithetic_pairs_mirror_them(generator):
    first, mirrored, *_ = rows(simlang.parse(drawing(generator, 3)).run(4, antithetic=True))
    assert mirrored == [1 - u for u in first]


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        ("lcg(a=5, c=3, m=2**63 + 1, seed=1)", "may be up to 2**63"),
        ("lcg(a=5, c=3, m=16.5, seed=1)", "`m` of `lcg` must be an int"),
        ("lcg(a=1, c=0, m=1, seed=0)", "`m` must be from 2 to 2**63"),
        ("lcg(a=16, c=3, m=16, seed=1)", "from 1 to m - 1, which is 15"),
        ("lcg(a=5, c=0, m=16, seed=0)", "nothing but 0"),
        ("lcg(a=5, c=3, m=16)", "`lcg` needs `seed`"),
        ("lcgrand(0)", "numbered from 1 to 100"),
        ("lcgrand(poisson(3))", "a generator cannot draw"),
        ("lcgrand(k)", "unknown name `k`"),
        ("mrg32k3a(seed=[1, 2])", "give six numbers"),
        ("mrg32k3a(seed=[0, 0, 0, 1, 1, 1])", "neither half is all 0"),
        ("mrg32k3(seed=1)", "did you mean `mrg32k3a`?"),
        ("uniform()", "declared with `random g = ...`"),
        ("5", "a stream is the call of a generator"),
    ],
)
def test_a_wrong_generator_is_one_error(generator, message):
    found = errors(drawing(generator, 1))
    assert message in found and found.count("error:") == 1


def test_using_needs_a_stream():
    assert "did you mean `book`?" in errors(
        "stream book = lcgrand(1)\nrandom u using bok = uniform()"
    )
    assert "`p` is a param, not a stream" in errors("param p = 1\nrandom u using p = uniform()")


def assert_independent(first, second):
    """Neither a straight correlation nor any pattern on a grid. There are 100 such tests in all."""
    assert stats.pearsonr(first, second).pvalue > 1e-6
    counts = np.histogram2d(first, second, bins=8, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(counts.ravel()).pvalue > 1e-6


def test_neighbouring_seeds_replications_names_and_indices_are_independent():
    names = ["a", "b", "a1", "a2", "aa"]
    text = "".join(f"random {name} = uniform()\noutput {name}_ = {name}()\n" for name in names)
    text += "random c[2, 2] = uniform()\noutput c_[i in 2, j in 2] = c[i, j]()\noutput later = a()"
    model = simlang.parse(text)
    runs = [np.array(rows(model.run(50_000, seed=seed, jobs=1))).T for seed in (1, 2)]
    for first, second in itertools.combinations(runs[0], 2):
        assert_independent(first, second)
    one, other = runs[0][0], runs[1][0]
    assert_independent(one[::2], one[1::2])
    for shift in (-1, 0, 1):  # Also seed s + 1 against replication r + 1.
        assert_independent(one, np.roll(other, shift))


def test_a_long_row_of_seeds_is_independent():
    model = simlang.parse("output x = uniform()")
    firsts = np.array([model.run(1, seed=seed, jobs=1)["x"].mean for seed in range(640)])
    assert_independent(firsts[::2], firsts[1::2])
