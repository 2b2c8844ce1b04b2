"""The limits on a model's text, and the generated models that lie below them."""

import difflib
import functools
import operator
import os

import pytest
from support import errors, fault, metrics, run_everywhere

import simlang
from simlang.compiler.check.code import statements


def lines(pattern, count):
    return "".join(pattern.format(i=i, j=i + 1) + "\n" for i in range(count))


def test_a_file_past_the_limit_runs_once_it_is_raised(cli, tmp_path):
    text = "output x = 1\n" + ("#" * 999 + "\n") * 5000
    (tmp_path / "m.sim").write_text(text, encoding="utf-8")
    finished = cli("check", tmp_path / "m.sim")
    assert finished.status == 1
    assert "2,000,000 bytes" in finished.err and "`--limit file=6M`" in finished.err
    assert "`--limit file=6M`" in errors(text)
    assert cli("check", tmp_path / "m.sim", "--limit", "file=6M").status == 0


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="needs an endless file")
def test_an_endless_file(cli):
    assert "--limit file=" in cli("run", "/dev/zero").err


def test_the_library_is_free_of_the_limits(monkeypatch):
    monkeypatch.setenv("SIMLANG_LIMITS", "file=40,nesting=1")
    assert metrics("output x = poisson(0)", engines=["interpreter"]) == {"x": 0}


def blocks(depth):
    headers = "".join(f"{' ' * level}if x == 1:\n" for level in range(1, depth))
    return f"state x = 1\noutput y = x\nstart:\n{headers}{' ' * depth}x = 2\n"


def brackets(depth):
    return "output y = " + "(" * depth + "2" + ")" * depth


def records(depth):
    inner = "record R0:\n    x: int = 1\n" + lines("record R{j}:\n    x: R{i}", depth - 1)
    return f"{inner}state s: R{depth - 1}\nstate t = s\noutput y = 2 * (s == t)"


@pytest.mark.parametrize("model", [blocks, brackets, records])
def test_nesting_can_be_raised_as_far_as_python_goes(model, monkeypatch):
    assert metrics(model(40), engines=["interpreter"]) == {"y": 2}
    message = errors(model(41))
    assert f"{model.__name__} are nested 41 deep" in message and "`--limit nesting=80`" in message
    monkeypatch.setenv("SIMLANG_LIMITS", "nesting=1000")
    assert metrics(model(80)) == {"y": 2}
    message = errors(model(81))
    assert "Python cannot compile more" in message and "--limit" not in message


FIXED = {
    "brackets": (brackets(5000), "nested too deeply"),
    "signs": ("output y = " + "-" * 5000 + "1", "nested too deeply"),
    "comparisons": ("output y = 1" + " <= now" * 250, "nested too deeply"),
    "loops": (blocks(14).replace("if", "while"), "loops are nested more than 12"),
    "clauses": ("output y = sum(1" + " for _ in range(1)" * 30 + ")", "more than 12"),
    "branches": (
        "start:\n if now: pass\n" + lines(" elif now: pass", 2000),
        "more than 2,000 branches",
    ),
    "calls": (lines("def f{i}(): f{j}()", 201) + "def f201(): pass", "more than 200 calls"),
    "records that double": (
        "record R0:\n x: int\n" + lines("record R{j}:\n a: R{i}\n b: R{i}", 39) + "state s: R39",
        "`R10` has 1,024 fields",
    ),
}


@pytest.mark.parametrize("name", FIXED)
def test_a_fixed_limit(name):
    text, cause = FIXED[name]
    message = errors(text)
    assert cause in message
    assert message.count("error: ") == 1


def test_a_long_sum_is_taken_from_left_to_right():
    """In another order the rounding differs, and so do the values that `step` gives."""
    terms = [3 if i < 40 else (-1) ** i * 1.1 ** (i % 97) for i in range(1000)]
    factors = " * 7 // 5 % 1000003" * 20
    found = metrics(f"""
        state n = 0
        def step() -> int:
            n += 1
            return n
        output total = {" + ".join(map(repr, terms))}
        output ordered = {" - ".join(f"{i} * step()" for i in range(1, 61))}
        output product = n{factors}
    """)
    assert found == {
        "total": functools.reduce(operator.add, terms),
        "ordered": 2 - 60 * 61 * 121 // 6,
        "product": eval(f"60{factors}"),
    }


def test_a_long_sum_is_checked_and_located_like_a_short_one():
    assert "too large" in fault("state n = 2**58\noutput y = n" + " + n" * 40)
    found = run_everywhere(f"""
        continuous x = 0.0
        derivative x = 1
        stop when x{" + x" * 49} >= 100
        output end = now
    """)
    assert found["end"].mean == pytest.approx(2)


def test_a_default_keeps_clear_of_the_callers_temporaries():
    found = metrics("""
        param p = 2
        def g(x: int) -> int: return x
        def f(c: bool = 0 < p < 3, a: int = 0, b: int = 0) -> int: return 100 * c + 10 * a + b
        output y = f(b=g(7), a=g(5))
    """)
    assert found == {"y": 157}


def test_a_long_chain_of_params_in_any_order():
    text = lines("param p{i} = p{j} + 1", 1000) + "param p1000 = 0\noutput y = p0"
    assert metrics(text, engines=["interpreter"]) == {"y": 1000}


@pytest.mark.parametrize(
    "diamond",
    [
        "def f0(): schedule e\n" + lines("def f{j}(): f{i}(); f{i}()", 60) + "event e: f60()",
        "def f0() -> int: return 1\n"
        + lines("def f{j}() -> int: return f{i}() + f{i}()", 60)
        + "event e: schedule e after f60()",
        "param p0 = 1.0\n"
        + lines("param p{j} = p{i} + p{i}", 60)
        + "event e: schedule e after p60",
    ],
    ids=["calls", "results", "params"],
)
def test_the_lints_do_not_follow_each_of_2_to_the_60_paths(diamond):
    with pytest.warns(simlang.SimlangWarning, match="can never stop"):
        simlang.parse(diamond + "\nstart: schedule e")


def test_suggestions_take_a_bounded_effort(monkeypatch):
    compared = []
    monkeypatch.setattr(
        difflib, "get_close_matches", lambda _, known, **__: compared.append(len(known)) or []
    )
    assert errors(lines("param a{i} = b{i}", 1000)).count("unknown name") == 1000
    assert 0 < sum(compared) < 1000 * 1000 / 4


def test_a_chain_of_locals_is_widened_in_few_passes(monkeypatch):
    text = "state x = 0.0\noutput y = x\nstart:\n" + lines(" x{i} = 1", 51)
    text += " for _ in range(51):\n" + lines("  x{i} = x{j} + 0", 50) + "  x50 = 0.5\n x = x0"
    blocks_checked, block = [], statements.block
    monkeypatch.setattr(statements, "block", lambda *a: blocks_checked.append(a) or block(*a))
    model = simlang.parse(text)
    assert len(blocks_checked) < 20
    assert model.run(1, engine="interpreter")["y"].mean == 0.5
