"""Where imported files are found, and what is said of the faults in and around them."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import environment, metrics

import simlang
from simlang.common import locations

SHOP = """
enum Size: small, large
param n = 1
state stock = 0
event sell: pass
def f() -> int: return n
"""


def test_a_file_beside_the_importer_comes_before_a_bundled_part(load, tmp_path, monkeypatch):
    monkeypatch.setattr(locations, "PARTS", tmp_path / "bundled")
    files = {
        "bundled__belt": "import motor\noutput y = 1",
        "bundled__motor": "output y = 2",
        "bundled__crane": "output y = 3",
        "motor": "output y = 4",
        "crane": "output y = 5",
    }
    found = metrics(load("import belt\nimport crane", **files))
    assert found == {"belt.motor.y": 2, "belt.y": 1, "crane.y": 5}
    with pytest.raises(simlang.SimlangError, match="the bundled parts are `belt`, `crane` and"):
        load("import xyzzy")


def test_text_imports_from_the_current_folder_even_a_file_of_its_own_name(load):
    load("output y = 1", model="output y = 2")
    assert metrics("import model") == {"model.y": 2}


def test_data_are_beside_the_file_that_names_them(load):
    load("output y = 1", lib__part='param xs = data("x.csv")\noutput y = sum(xs)')
    Path("lib/x.csv").write_text("x\n1\n2\n")
    Path("x.csv").write_text("x\n10\n20\n")
    model = load('import lib.part as a\nimport lib.part as b(xs=data("x.csv"))')
    assert metrics(model) == {"a.y": 3, "b.y": 30}


def test_a_loaded_model_keeps_the_files_as_they_were(load):
    model = load("import part\nparam k = 1", part="param n = 1\noutput y = n")
    Path("part.sim").write_text("param n = 1\noutput y = -n")
    assert metrics(model, params={"part.n": "k + 1"}) == {"part.y": 2}
    assert metrics(simlang.load("main.sim")) == {"part.y": -1}


def test_a_model_without_imports_does_not_load_the_pass():
    code = "import simlang, sys; simlang.parse('output y = 1'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], env=environment(), capture_output=True)
    assert b"compiler.check" in done.stdout and b"compiler.imports" not in done.stdout


@pytest.mark.parametrize(
    ("main", "cause", "remedy"),
    [
        ("import shpo\noutput y = shpo.n", "no file `shpo.sim`", "did you mean `shop`?"),
        ("from shpo import *\nstart: stock += n", "no file `shpo.sim`", "did you mean `shop`?"),
        ("import Shop", "must match its case", "write `shop`"),
        ("import shop.sim", "no file", "leave out `.sim`"),
        ("import numpy as np\noutput y = np.sqrt(2)", "Python's `numpy`", "are built in"),
        ("from math import sqrt", "Python's `math`", "are built in"),
        ("import empty", "`empty.sim` is empty", "as short as"),
        ("import main", "circle: main.sim imports main.sim", "remove this line"),
        ('import "shop.sim"', "without quotes", "`import parts.conveyor`"),
        ("from ..shop import n", "without quotes", "in or below this folder"),
        ("import shop, other", "takes one file", "a line of its own"),
        ("from shop import n as m", "cannot rename", "`import FILE as NAME"),
        ("start:\n    import shop", "inside a routine", "left margin"),
        ("import shop as run", "cannot be called `run`", "`import shop as NAME`"),
        ("import shop\nparam shop = 1", "also declared on line 2 of main.sim", "as NAME"),
        ("import shop\nimport shop", "also declared on line 1 of main.sim", "as NAME"),
        ("import shop(m=2)", "shop.sim has no param `m`", "its params are `n`"),
        ("import shop(2)", "needs the name of its param", "its params are `n`"),
        ("import shop(n=2, n=3)", "given twice", "remove one"),
        ("import shop(stock=2)", "`stock` is no param", "its params are `n`"),
        ("import shop(n=2.5)", "must be an int", ""),
        ("import outer(n=2)", "`n` belongs to shop.sim", "declare the param in outer.sim"),
        ("import outer\noutput y = outer.n", "belongs to shop.sim", "`from shop import n`"),
        ("import shop\noutput y = shop.stok", "`shop` has no `stok`", "did you mean `stock`?"),
        ("import shop\nstart: schedule shop.sel", "`shop` has no `sel`", "did you mean `sell`?"),
        ("import shop\noutput y = shop", "an instance of shop.sim", "such as `shop.Size`"),
        ("import shop\ndef g(shop: int): pass", "an instance of shop.sim", "another name"),
        ("import shop\noutput y = stock", "unknown name `stock`", "write `shop.stock`"),
        ("import shop\nrandom shop.r = 1", "cannot contain a dot", "in a `scenario`"),
        ("random a.b = 1", "cannot contain a dot", "in a `scenario`"),
        ("from shop import stok", "shop.sim has no `stok`", "did you mean `stock`?"),
        ("from shop import small", "a member of an enum", "`Size`"),
        ("from shop import f\noutput y = n", "unknown name `n`", "`from shop import n`"),
        ("from shop import f\noutput y = small", "unknown name", "`from shop import Size`"),
        ("from shop import f\nstate s: Size", "unknown type", "`from shop import Size`"),
        ("from shop import f\nstart: schedule sell", "unknown event", "`from shop import sell`"),
        ("from shop import f\nstart: stock += 1", "`stock`", "`from shop import stock`"),
        ("from shop import f\nscenario s: n = 2", "unknown param", "`from shop import n`"),
        ("from shop import n\ndef g(n: int): pass", "cannot be called `n`", "another name"),
        ("from shop import *\nstate n = 0", "line 2 of main.sim, and on line 2 of shop.sim", ""),
        ("import needy\nstate wanted = 0", "unknown name `wanted`", "make it a param here"),
    ],
)
def test_a_fault_gets_one_error_with_its_remedy(refused, main, cause, remedy):
    files = {"shop": SHOP, "outer": "from shop import *", "needy": "output y = wanted", "empty": ""}
    [found] = refused(main, **files)
    assert cause in found.splitlines()[0] and remedy in found.split("^\n")[-1], found


def test_a_circle_is_named(refused):
    [found] = refused("import a", a="from b import *", b="import c", c="import a\noutput y = a.x")
    assert "a.sim imports b.sim, which imports c.sim, which imports a.sim" in found


def test_the_faults_of_every_file_come_in_one_pass_and_once_each(refused):
    found = refused(
        "output a = nothing\nimport part as p\nimport part as q\noutput b = p.broken + q.y + none",
        part="""
        param broken = = 1
        state stock = 0
        output y = broken + stok
        def f(stock: int): pass
        """,
    )
    places = [text.split(": error")[0].rpartition(":")[0] for text in found]
    assert places == ["main.sim:1", "part.sim:1", "part.sim:3", "part.sim:4", "main.sim:4"]
    assert found[2].splitlines()[3:] == [
        "  imported on line 2 of main.sim: import part as p",
        "  did you mean `stock`?",
    ]
    assert "an argument cannot be called `stock`" in found[3]


def test_a_bad_value_is_blamed_on_the_instance_that_has_it(refused):
    part = "param m = 1.0\noutput y = exponential(mean=m)"
    [found] = refused("import part as p\nimport part as q(m=-1)", part=part)
    assert "cannot be -1" in found and "import part as q(m=-1)" in found


def test_a_line_of_another_file_is_given_with_that_file(refused):
    part = "def rest():\n    hold(1)"
    [found] = refused("import part\nevent e: part.rest()\nstart: schedule e", part=part)
    assert "through `hold(1)`, on line 2 of part.sim" in found


def test_time_units_must_agree_and_a_missing_one_is_adopted(load, refused):
    part = 'time_unit hours from "2026-03-04"\noutput y = 2 * days'
    for own in ("", "time_unit hours\n"):
        found = metrics(load(f"{own}import part\noutput z = weekday() + day", part=part))
        assert found == {"part.y": 48, "z": 26}  # That day is a Wednesday.
    free = "output y = 2 * days"
    assert metrics(load("time_unit weeks\nimport free", free=free)) == {"free.y": 2 / 7}
    [unit] = refused("time_unit days\nimport part")
    assert "counts in hours, but line 1 of main.sim says days" in unit
    [date] = refused('time_unit hours from "2026-03-05"\nimport part')
    assert "starts on 2026-03-04, but line 1 of main.sim says 2026-03-05" in date


def test_a_dropped_time_step_draws_a_warning(load):
    [found] = load("import part", part="time_step 1\noutput y = 1")._compiled.warnings
    assert "`time_step` is ignored" in str(found)
    assert not load("import part\ntime_step 1")._compiled.warnings


def test_instances_that_multiply_are_refused_at_a_limit(refused):
    files = {f"f{n}": f"import f{n + 1} as a\nimport f{n + 1} as b" for n in range(30)}
    [found] = refused("import f0", **files, f30="output y = 1")
    assert found.startswith("main.sim:1:") and "`--limit file=4M` raises the limit" in found


def test_a_long_chain_of_imports_is_refused_at_a_limit(refused, load, monkeypatch):
    files = {f"f{n}": f"from f{n + 1} import *" for n in range(45)} | {"f45": "output y = 1"}
    [found] = refused("from f0 import *", **files)
    assert "imports are nested 41 deep" in found
    monkeypatch.setenv("SIMLANG_LIMITS", "nesting=80")
    assert metrics(load("from f0 import *")) == {"y": 1}
