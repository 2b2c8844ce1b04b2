"""Python itself is the oracle for what operators and functions mean."""

import itertools
import math
import operator
import random

import pytest
from choices import branches, case, compiled
from support import ENGINES, fault, metrics

import simlang

INTS = [
    0,
    1,
    -1,
    2,
    -2,
    3,
    7,
    -7,
    63,
    10**9 + 7,
    2**53 + 1,
    -(2**53) - 1,
    3**39,
    2**63 - 1,
    -(2**63),
]
FLOATS = [0.0, -0.0, 0.1, 0.5, -0.5, 1.0, 1.5, 2.5, -2.5, 3.0, -7.0, 2.0**53, 2.0**63, -(2.0**63)]
FLOATS += [1e-320, 1e308, 710.0, math.inf, -math.inf]
VALUES = {"int": INTS, "float": FLOATS}
BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
UNARY = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "atan")}
UNARY |= {"abs": abs, "int": int, "float": float, "round": round, "-": operator.neg}
UNARY |= {"floor": math.floor, "ceil": math.ceil}


def python_says(function, *args):
    """What Python prints, or None where simlang must fail."""
    both_whole = all(isinstance(arg, int) for arg in args)
    if (
        function is operator.pow
        and both_whole
        and (args[1] < 0 or (abs(args[0]) > 1 and args[1] > 64))
    ):
        return None
    try:
        value = function(*args)
    except (ArithmeticError, ValueError):
        return None
    too_large = isinstance(value, int) and not -(2**63) <= value < 2**63
    return None if too_large or isinstance(value, complex) else str(value)


def compare_with_python(capsys, kinds, cases):
    """`cases` maps an expression in a and b to its Python function."""
    lists = list(zip("ab", ("xs", "ys"), kinds, strict=False))
    text = "".join(f"param {xs}: list[{kind}] = []\n" for _, xs, kind in lists)
    text += "param chosen = 0\nstart:\n    for i in range(len(xs)):\n"
    text += "".join(f"        {name} = {xs}[i]\n" for name, xs, _ in lists)
    text += "".join(f"        if chosen == {i}: print({code})\n" for i, code in enumerate(cases))
    model = simlang.parse(text)

    def run(engine, chosen, rows):
        columns = dict(zip(("xs", "ys"), zip(*rows, strict=True), strict=False))
        model.run(1, params={"chosen": chosen, **columns}, engine=engine)
        return capsys.readouterr().err.split()

    for chosen, (code, function) in enumerate(cases.items()):
        rows = list(itertools.product(*map(VALUES.get, kinds)))
        sound = [row for row in rows if python_says(function, *row)]
        refused = [row for row in rows if not python_says(function, *row)]
        expected = [python_says(function, *row) for row in sound]
        for engine in ENGINES:
            assert run(engine, chosen, sound) == expected, (code, engine)
        for row in refused:
            with pytest.raises(simlang.SimlangError):
                run("native", chosen, [row])
        for row, engine in itertools.product(refused[:1] + refused[-1:], ENGINES[1:]):
            with pytest.raises(simlang.SimlangError):
                run(engine, chosen, [row])


@pytest.mark.parametrize("kinds", list(itertools.product(VALUES, repeat=2)), ids="-".join)
def test_operators(capsys, kinds):
    compare_with_python(capsys, kinds, {f"a {name} b": f for name, f in BINARY.items()})


@pytest.mark.parametrize("kind", VALUES)
def test_functions(capsys, kind):
    compare_with_python(capsys, [kind], {f"{name}(a)": f for name, f in UNARY.items()})


@pytest.mark.parametrize("engine", ENGINES)
def test_division_of_large_ints_is_correctly_rounded(capsys, engine):
    draw = random.Random(1)
    tops = [draw.randrange(-(2**63), 2**63) for _ in range(500)]
    bottoms = [draw.randrange(1, 2 ** draw.randrange(2, 64)) for _ in tops]
    text = (
        f"param a = {tops}\nparam b = {bottoms}\nstart:\n  for i in range(500): print(a[i] / b[i])"
    )
    simlang.parse(text).run(1, engine=engine)
    assert capsys.readouterr().err.split() == [
        str(a / b) for a, b in zip(tops, bottoms, strict=True)
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_rounding_to_digits(capsys, engine):
    draw = random.Random(2)
    xs = [2.675, 0.125, 0.375, -1.005, 250.0, 350.0, 1e300, 1.2345e-25]
    xs += [round(draw.uniform(-999, 999), 3) for _ in range(200)]
    digits, whole = [-2, -1, 0, 1, 2, 27], [25, 35, -25, 1234, -1251]
    simlang.parse(
        f"start:\n  for d in {digits}:\n    for x in {xs}: print(round(x, d))\n"
        f"    for n in {whole}: print(round(n, d))"
    ).run(1, engine=engine)
    expected = [str(round(x, d)) for d in digits for x in xs + whole]
    assert capsys.readouterr().err.split() == expected


EXPRESSIONS = [
    "-2 ** 2",
    "2 ** 3 ** 2",
    "(-2) ** 2",
    "1 - (2 - 3) - 4",
    "2 * (3 // 2) % 5 / 2",
    "- - 3",
    "True + True * 3",
    "-True",
    "True / 2 + (1 < 2)",
    "1 < 2 < 3 != 3",
    "(1 < 2) == (3 < 4)",
    "not 1 == 2",
    "1 if 0 else 2 if 0.0 else 3.5",
    "(1 if True else 2) + 1",
    "min(3, 1.5, 2) + max(1, True)",
    "3 in [1, 2, 3.0]",
    "2.5 not in [1, 2]",
    "[[1, 2], [3]][1][0]",
    "sum(i * j for i in range(4) for j in range(i) if j != 1)",
    "sum(range(10, 0, -3)) + max([2, 7, 1])",
    "any(y > 2 for y in [1, 3]) and not all([1, 0])",
    "1_000 + .5 + 1. + 1e2",
]


def test_precedence_and_conversions():
    found = metrics("".join(f"output x{i} = {code}\n" for i, code in enumerate(EXPRESSIONS)))
    assert dict(zip(EXPRESSIONS, found.values(), strict=True)) == {x: eval(x) for x in EXPRESSIONS}


def test_and_or_give_bools():
    assert metrics("output a = 2 and 3\noutput b = 0 or 0.5") == {"a": 1, "b": 1}


def test_sums_run_from_left_to_right():
    assert metrics("output x = sum([1e16, 1.0, -1e16])")["x"] == (1e16 + 1.0) - 1e16


def test_argmin_and_argmax_take_the_first_on_ties():
    found = metrics("output a = argmin([3, 1, 1])\noutput b = argmax(x % 3 for x in range(9))")
    assert found == {"a": 1, "b": 2}


def test_a_range_may_end_at_the_largest_int():
    assert metrics(f"output n = sum(1 for i in range({2**63 - 5}, {2**63 - 1}, 3))")["n"] == 2


FAULTS = {
    "9223372036854775807 + one": "too large for an int",
    "1 // (one - 1)": "division by zero",
    "log(one - 1)": "`log` of 0.0",
    "2 ** -one": "an int to the power -1",
    "int(inf * one)": "inf cannot be made an int",
    "[1, 2][one + 1]": "index 2 is out of range: the length is 2",
    "[1, 2][-one]": "index -1 is out of range",
    "min(i for i in range(one - 1))": "`min` has no elements",
    "sum(range(0, 3, one - 1))": "the step of a `range` cannot be 0",
}


def test_faults():
    model = compiled("state one = 1\nstart:" + branches(f"print({code})" for code in FAULTS))
    for code, cause in FAULTS.items():
        assert cause in fault(model, params=case(FAULTS, code))
