"""`from FILE import ...` means what the pasted text would, but for the names that it leaves out."""

from pathlib import Path
from textwrap import dedent

import pytest
from support import bits, metrics, run_everywhere

import simlang

SHOP = """
enum Size: small, large
record Job:
    size: Size
    made: float = 0.0
param gap = 2.0
random arrival = exponential(mean=gap)
state done = 0
resource clerk(capacity=1, discipline=lifo)
tally stay[Size]
process visit(job: Job):
    with clerk:
        hold(uniform(0.5, 2))
    stay[job.size].record(now - job.made)
    done += 1
event arrive:
    schedule arrive after arrival()
    schedule visit(Job(large if bernoulli(0.3) else small, made=now))
when done >= 5:
    schedule arrive after uniform() + 1000
start: schedule arrive after uniform()
"""
MAIN = """
timeavg finished = done
output large_ones = stay[large].count
stop at 200
"""


@pytest.mark.parametrize("names", ["*", "done, stay, Size", "(Size,\n    done, stay,)"])
def test_it_gives_the_bits_of_the_pasted_text(load, names):
    model = load(f"from shop import {names}" + MAIN, shop=SHOP)
    assert bits(run_everywhere(model, 3)) == bits(
        simlang.parse(SHOP + MAIN).run(3, engine="python")
    )
    assert not model._compiled.warnings


def test_every_importer_shares_one_instance(load):
    model = load(
        "from left import *\nfrom right import add_ten\nstart: add_one(); add_ten()\noutput y = n",
        left="from common import n\ndef add_one(): n += 1",
        right="from common import *\ndef add_ten(): n += 10",
        common="state n = 100\ncounter starts\nstart: starts += 1",
    )
    assert metrics(model) == {"starts": 1, "y": 111}


def test_start_and_finish_run_in_the_order_of_the_imports(load):
    def part(digit):
        body = f"order = 10 * order + {digit}"
        return f"from log import order\nstart: {body}\nfinish: {body}\n"

    main = part(4) + "import b\nfrom a import *\noutput y = order"
    model = load(main, a=part(3), b="import c\n" + part(2), c=part(1), log="state order = 0")
    assert metrics(model) == {"y": 12341234}


def test_a_hidden_name_that_collides_gets_its_files_name(load):
    model = load(
        "from a import f\nfrom b import g\ncounter n\nstart: f(); g(); n += 4",
        a="counter n\ncounter k\ncounter only_a\ndef f(): n += 1; k += 10",
        b="counter n\ncounter k\ndef g(): n += 2; k += 20",
    )
    assert metrics(model) == {"a.n": 1, "a.k": 10, "only_a": 0, "b.n": 2, "b.k": 20, "n": 4}


def test_a_file_can_be_both_shared_and_an_instance(load):
    model = load(
        "import a\nfrom a import add\ncounter n\nstart: add(1); a.add(2); n += 3",
        a="counter n\ndef add(k: int): n += k",
    )
    assert metrics(model) == {"a.n": 2, "a_2.n": 1, "n": 3}


def test_a_local_never_reaches_another_files_state(load):
    model = load(
        """
        from part import total, stock
        state count = 7
        def own(level: int) -> int:
            hidden = level + sum(k for k in range(3))
            return hidden
        output mine = own(level=2)
        output theirs = total(count=3)
        output unchanged = 100 * count + stock()
        """,
        part="""
        state hidden = 40
        state level = 1
        state k = 1
        def stock() -> int: return hidden + level + k
        def total(count: int) -> int:
            own = 0
            for mine in range(count):
                own += mine
            count = own
            return count
        """,
    )
    assert metrics(model) == {"mine": 5, "theirs": 3, "unchanged": 742}


def test_another_files_names_hide_no_built_in_one(load):
    model = load(
        """
        time_unit hours
        from part import *
        from odd import seven
        param exponential = 5
        def max(x: int) -> int: return -x
        def half(x: float) -> float: return x / 2
        output y = min(2 * days, 50) + seven() + half(pi - pi) + max(exponential)
        """,
        part="output z = max(1, 2) + (exponential(mean=1) > 0)",
        odd="""
        param days = 3
        enum float: pi, e
        def min() -> int: return 4 + pi
        def seven() -> int: return min() + days
        """,
    )
    assert metrics(model) == {"z": 3, "y": 50}


def test_each_file_means_its_own_member_of_a_shared_name(load):
    files = {
        "a": "enum A: x, low\ntally t[A]\nstart: t[low].record(low)",
        "b": "enum B: p, q, low\noutput from_b = low",
    }
    seen = metrics(load("from a import *\nfrom b import B\noutput y = A.low * 10 + B.low", **files))
    assert (seen["t[low]"], seen["from_b"], seen["y"]) == (1, 2, 12)
    hidden = metrics(load("from a import t\nfrom b import B\noutput y = low", **files))
    assert (hidden["t[low]"], hidden["from_b"], hidden["y"]) == (1, 2, 2)
    with pytest.raises(simlang.SimlangError, match=r"`A.low`.*`B.low`"):
        load("from a import *\nfrom b import B\noutput y = low", **files)


def test_the_experiment_of_an_imported_file_is_ignored(load):
    part = """
    model other
    param n = 1
    counter ticks
    counter unused
    event tick: ticks += n
    event never: pass
    start: schedule tick at 0 every 1
    stop at 3
    warmup 2
    seed 9
    replications 2
    report unused
    scenario double:
        n = 2
    expect ticks == 1
    """
    model = load("from part import *\nstop at 10\nscenario double: n = 3", part=part)
    assert (model.name, list(model._compiled.warnings)) == ("main", [])
    results = model.run(engine="python")
    assert (results["ticks"].mean, len(results["ticks"].values), results.seed) == (10, 10, 1)
    assert model.run(1, scenario="double", engine="python")["ticks"].mean == 30
    assert simlang.parse(dedent(part)).run(engine="python")["ticks"].mean == 1


def test_a_setting_reaches_a_param_that_the_model_does_not_import(load):
    model = load(
        "from part import y\nparam k = 5\noutput z = k",
        part="param n = 1\nparam k = 1\nrandom r = 0.0\noutput y = 10 * n + k + r()",
    )
    assert metrics(model, params={"n": 2, "part.k": 3}) == {"y": 23, "z": 5}
    code = {"n": "k - 1", "part.k": "k + 1", "r": "k / 10"}
    assert metrics(model, params=code) == {"y": 46.5, "z": 5}


def test_a_setting_may_use_the_types_of_its_param_but_keeps_the_built_in_names(load):
    part = """
    enum Term: days, years
    record Loan:
        term: Term
        length: float
    param loan = Loan(days, 1)
    output y = loan.term + loan.length
    """
    model = load("time_unit hours\nfrom part import y", part=part)
    assert model.run(1, engine="python", params={"loan": "Loan(years, 2 * days)"})["y"].mean == 49


def test_a_report_plots_state_that_the_model_does_not_import(load, cli):
    part = "state level = 0\nevent up: level += 1\nstart: schedule up every 1\noutput y = level"
    load("from part import y\nimport part as other\nstop at 5", part=part)
    done = cli("run", "main.sim", "--engine", "python", "--report", "page.html")
    assert done.status == 0, done.err
    assert "other.level" in Path("page.html").read_text("utf-8")
