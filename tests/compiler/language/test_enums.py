"""Qualified members, enums from files, `None`, and members of the wrong enum."""

import warnings
from textwrap import dedent

import pytest
from support import ENGINES, errors, fault, metrics, run_everywhere

import simlang

WARDS = 'ward,beds\nBarnet,10\nSt George\'s,20\nbarnet ,30\n"a ""b"" {0}",40\n'


@pytest.fixture
def wards(tmp_path, monkeypatch):
    (tmp_path / "wards.csv").write_text(WARDS)
    monkeypatch.chdir(tmp_path)
    return 'enum Unit = names("wards.csv", column="ward")\n'


def test_members_may_be_qualified_shared_and_wrapped():
    found = metrics("""
        enum Light: (red,
            green,
        )
        enum Fruit: apple, pear, green
        output a = Light.green + 10 * Fruit.green + 100 * Fruit["pear"] + 1000 * pear + red
    """)
    assert found["a"] == 1121
    said = errors("enum A: x, y\nenum B: y\noutput o = y")
    assert "`y` is a member of `A` and `B`" in said
    assert "write `A.y` or `B.y`" in said


def test_an_enum_from_a_file_carries_its_text(wards, capfd):
    results = run_everywhere(
        wards
        + dedent("""
            record Stay:
                unit: Unit
                next: Unit = None
            output position[u in Unit] = u
            start:
                print(Unit.barnet, Stay(Unit["st george's"]), list(Unit))
                print(max(Unit), argmax(x for x in Unit), int(Unit.Barnet))
        """)
    )
    assert list(results) == ["position[Barnet]", "position[St George's]", 'position[a "b" {0}]']
    expected = (
        "Barnet Stay(unit=St George's, next=None) [Barnet, St George's, a \"b\" {0}]\n"
        'a "b" {0} 2 0\n'
    )
    assert capfd.readouterr().err == expected * len(ENGINES)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("output o = barnet", "write `Unit.Barnet`"),
        ("output o = Unit.Barnt", "did you mean `Unit.Barnet`?"),
        ('output o = Unit["St Georges"]', 'did you mean `Unit["St George\'s"]`?'),
        ('state n[Unit] = 0\noutput o = n["Barnet"]', 'write `Unit["Barnet"]`'),
        ("enum K: a\nstate n[Unit] = 0\noutput o = n[a]", "one of `Unit` is wanted"),
        ("enum K: a\noutput o = Unit.barnet == a", "one of `Unit` is wanted"),
        ("output o = 1 if Unit.barnet else 2", "cannot be a condition"),
    ],
)
def test_mistakes_with_an_enum_from_a_file(wards, line, message):
    assert message in errors(wards + line)


MIXED = """
    enum Unit: acute, rehab
    enum Next: to_rehab, home
    record Stay:
        unit: Unit
    state n[Unit] = 7
    state u: Unit
    state line: list[Unit]
    random pick[k in Unit] = k
    def size(v: Unit) -> int: return n[v]
    def count(vs: list[Unit]) -> int: return len(vs)
    event go(v: Unit): print(Stay(v), size(u), count(line), pick[v]())
    start:
        schedule go(acute)
        {}
    output o = u
"""


@pytest.mark.parametrize(
    "use",
    [
        *("print(size(X))", "print(n[X])", "u = X", "line.append(X)", "print(Stay(X))"),
        *("schedule go(X)", "print(u == X)", "print(u < X)", "print(X in line)", "print([u, X])"),
        *("print(pick[X]())", "x = X; print(n[x])", "xs = [X]; print(count(xs))"),
        *("print(u if now > 1 else X)", "for k in E: print(n[k])"),
    ],
)
def test_a_member_of_another_enum_draws_a_warning(use):
    with pytest.warns(simlang.SimlangWarning, match="`Next`.*`Unit` is wanted here"):
        simlang.parse(dedent(MIXED.format(use.replace("X", "to_rehab").replace(" E", " Next"))))
    right = use.replace("X", "rehab").replace(" E", " Unit") + "; n[int(home)] = n[home - 1]"
    with warnings.catch_warnings(action="error"):
        simlang.parse(dedent(MIXED.format(right)))


def test_none():
    found = metrics("""
        enum Unit: a, b, c
        record Ward:
            overflow: Unit = None
        param wards = [Ward(b), Ward(c), Ward()]
        state last: Unit = None
        def end_of_chain(u: Unit) -> Unit:
            while wards[u].overflow is not None:
                u = wards[u].overflow
            return u
        def first_above(least: int) -> Unit:
            best = None
            for u in Unit:
                if best is None and u > least:
                    best = u
            return best
        output x = end_of_chain(a)
        output y = last is None and first_above(5) is None and first_above(0) == b
        output z = sum(u is None for u in [a, None, last])
    """)
    assert found == {"x": 2, "y": 1, "z": 2}


@pytest.mark.parametrize("use", ["n[u]", "u + 1", "u < b", "max(u, a)", "pick[u]()", "int(u)", "u"])
def test_none_is_no_index_and_no_number(use):
    model = "enum U: a, b\nstate u: U = None\nstate n[U] = 0\nrandom pick[U] = n[a]\n"
    assert "this is `None`" in fault(f"{model}output p = pick[a]()\noutput o = {use}")


def test_none_cannot_be_sorted():
    assert "this is `None`" in fault("enum U: a\nstate us = [a, None]\nstart: us.sort()")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("enum U: a\nparam us = [a, None]\nstate ns: list[int] = us", "may hold `None`"),
        ("enum U: a\nparam us = [a, None]\nparam xs: list[float] = us", "may hold `None`"),
        ("enum U: a\noutput o = any([a, None])", "`x is not None for x in [a, None]`"),
        ("start:\n  best = None\n  best = 1.5\n  print(best)", "such as -1 or `inf`"),
        ("def f(): return None", "write `return` alone"),
        ("state x: int = None", "only an enum's member can be `None`"),
        ("state x = None", "`state x: ENUM = None`"),
        ("state t: ticket\noutput o = t is None", "write `pending(ticket)`"),
        ("enum U: a\noutput o = a is a", "compare with `==`"),
        ("enum U: a\nstate u: U = None\noutput o = 1 if u else 0", "write `u is not None`"),
    ],
)
def test_mistakes_with_none(line, message):
    assert message in errors(line)


def test_none_is_no_observation():
    model = "enum U: a, b\nstate us: list[U] = [None, b]\noutput o = empirical(us)"
    assert "may hold `None`" in errors(model)
