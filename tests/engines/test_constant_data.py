"""Tables and the names in them, which are data to every engine and never code."""

import ast
import csv

import pytest
from fuzz.driver import outcome
from support import ENGINES, metrics

import simlang
from simlang.compiler.lower.variant import Variant
from simlang.engines.native.codegen import ModuleWriter
from simlang.study.systems.compiled import CompiledModel

ROUTES = """
enum Product = names("steps.csv", column="product")
record Step:
    row: int
    urgent: bool = False
    length: float
    time: distribution
record Plan:
    first: Step
    steps: list[Step]
param route[Product]: list[Step] = table("steps.csv")
param plans[p in Product] = Plan(route[p][0], route[p])
param lengths[p in Product] = [step.length for step in route[p]]
output rows = sum(s.row * (1 + s.urgent) for p in Product for s in plans[p].steps)
output length = sum(sum(lengths[p]) + plans[p].first.length for p in Product)
output time = sum(s.time.mean for p in Product for s in route[p])
"""
AWKWARD = [
    "St George's",
    'say "when"',
    '"""',
    "back\\slash\\",
    "{0} {",
    "# note",
    "class",
    "None",
    "模型",
    "a b",
    "a_b",
    "a-b",
    "x" * 300,
]


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def with_steps(folder, count, scale=0.5):
    rows = [
        (f"p{i % 3}", i, "yes" if i % 2 else "", scale * i, f"uniform({i}, {i + 2})")
        for i in range(count)
    ]
    write_rows(folder / "steps.csv", [("product", "row", "urgent", "length", "time"), *rows])
    (folder / "routes.sim").write_text(ROUTES)
    return folder / "routes.sim"


@pytest.mark.parametrize("count", [4, 400])
def test_records_in_lists_in_shapes_reach_every_engine(tmp_path, count):
    model = simlang.load(with_steps(tmp_path, count))
    assert metrics(model) == {
        "rows": sum(i * (1 + i % 2) for i in range(count)),
        "length": 0.5 * sum(range(count)) + 0.5 * (0 + 1 + 2),
        "time": sum(range(count)) + count,
    }
    assert max(map(len, model.to_python().split("\n"))) <= 100


def test_a_table_is_in_neither_the_machine_code_nor_the_modules_syntax_tree(tmp_path):
    def written(count, scale):
        model = CompiledModel.from_file(with_steps(tmp_path, count, scale))
        nodes = len(list(ast.walk(ast.parse(model.python_source(Variant())))))
        return ModuleWriter(model.program(Variant(own_calendar=True))).text(), nodes

    assert written(100, 0.5) == written(300, 7.0)


def test_workers_and_systems_share_a_packed_table(tmp_path):
    model = CompiledModel.from_file(with_steps(tmp_path, 9))
    engine, route = (
        model.native(Variant(own_calendar=True)),
        model.bind("base", {}).constants["route"],
    )
    assert engine.packed("route", route) is engine.packed("route", route)
    assert engine.packed("route", route[:1]).content[8] == 1  # The length, in the second word.


def test_names_from_a_file_stay_text(tmp_path):
    write_rows(tmp_path / "places.csv", [("name", "size"), *((x, 1) for x in AWKWARD)])
    literals = [x.replace("\\", "\\\\").replace('"', '\\"') for x in AWKWARD]
    total = " + ".join(f'{2**i} * (places[{i}] == Place["{x}"])' for i, x in enumerate(literals))
    (tmp_path / "m.sim").write_text(
        'enum Place = names("places.csv", column="name")\n'
        "param places = [place for place in Place]\n"
        "record Visit:\n    Place_a_b: int\n    place: Place = Place.a_b\n    next: Place = None\n"
        "counter seen[Place]\n"
        "start:\n    for place in Place: print(place)\n    print(Visit(1))\n"
        f"output total = {total}\n",
        encoding="utf-8",
    )
    model = simlang.load(tmp_path / "m.sim")
    for engine in ENGINES:
        results, printed = outcome(lambda e=engine: model.run(1, engine=e))
        assert results["total"].mean == 2 ** len(AWKWARD) - 1
        assert printed.split("\n")[:-1] == [*AWKWARD, "Visit(Place_a_b=1, place=a_b, next=None)"]
        assert {f"seen[{x}]" for x in AWKWARD} <= results.keys()
    assert "\nPlace_St_George_s = 0\n" in model.to_python()


def test_printing_a_member_takes_no_code_for_each_name(tmp_path):
    def size(count):
        write_rows(tmp_path / "a.csv", [("name", "x"), *((f"a{i}", 1) for i in range(count))])
        (tmp_path / "m.sim").write_text(
            'enum Area = names("a.csv", column="name")\nstart:\n    for a in Area: print(a)'
        )
        program = CompiledModel.from_file(tmp_path / "m.sim").program(Variant(own_calendar=True))
        return ModuleWriter(program).text().count("\n")

    assert size(3) == size(300)


def test_the_names_of_instances_stay_apart_and_follow_the_models_own(tmp_path):
    (tmp_path / "conveyor.sim").write_text(
        "param cells = 1\n"
        "enum Size: small, large\n"
        "record Item:\n    size: Size = large\n    next: Size = None\n"
        "def ride() -> int:\n"
        "    total, belt_cells = 10, 100\n"
        "    return (Item().size == large) * total * belt_cells * cells\n"
    )
    (tmp_path / "m.sim").write_text(
        "import conveyor as belt(cells=2)\n"
        "import conveyor as chute(cells=3)\n"
        "enum Own: belt_small, belt_large, small\n"
        "record BeltItem:\n    x: int\n"
        "param belt_cells = 5\n"
        "state total = 7\n"
        "def belt_ride() -> int: return BeltItem(belt_cells).x * total + (small == 2)\n"
        "output x = belt.ride() + 10 * chute.ride() + belt_ride() + belt.Item(belt.small).size\n"
    )
    model = simlang.load(tmp_path / "m.sim")
    assert metrics(model)["x"] == 2000 + 30000 + 36
    own_part = model.to_python().partition("# ---- 2.")[0]
    expected = ["class BeltItem_2", "def belt_ride(", "def belt_ride_2(", "def chute_ride("]
    assert sorted(expected, key=own_part.index) == expected
    assert "# conveyor.sim, line 6: def ride() -> int" in own_part
