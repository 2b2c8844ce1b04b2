"""The parts by themselves, in a standalone module, and in the gallery's repair shop."""

import json
import subprocess
import sys

import pytest
from scipy import stats
from support import ROOT, SPECS

import simlang

BOTH = """
import conveyor as belt(cells=30, speed=10)
import fleet as vans(distance=[[0, 8], [6, 0]], speed=2, home=1)
process box:
    belt.ride(0, 30)
    vans.carry(0, 1)
start: schedule box
"""


@pytest.mark.parametrize("name", ["conveyor", "fleet"])
def test_a_part_passes_its_own_tests(name, cli):
    finished = cli("test", ROOT / "simlang/parts" / f"{name}.sim", "--engine", "interpreter")
    assert finished.status == 0 and " passed, 0 failed" in finished.out


def test_the_metrics_are_those_of_the_manual():
    results = simlang.parse(BOTH).run(1, engine="interpreter")
    names = {".".join(name.split(".")[:2]) for name in results if not name.startswith("box")}
    belt = "occupied standing blocked queue_length wait trip"
    vans = "utilization empty loaded queue_length wait response trip"
    assert names == {f"belt.{x}" for x in belt.split()} | {f"vans.{x}" for x in vans.split()}


def test_a_standalone_module_contains_them(tmp_path):
    (tmp_path / "alone.py").write_text(simlang.parse(BOTH).to_python(), "utf-8")
    command = [sys.executable, "-I", "-S", tmp_path / "alone.py", "--json", "--set", "belt.speed=5"]
    found = json.loads(subprocess.check_output(command))["metrics"]
    assert found["box.time"]["mean"] == 30 / 5 + (6 + 8) / 2


def test_the_repair_shops_carry_their_parts_as_far_as_their_routes_say():
    mix, lengths = [0.25, 0.125, 0.375, 0.25], [1, 1, 2, 2]
    feet = [40 + 60 + 70 + 110 + 35, 100 + 50 + 35, 20 + 80 + 50 + 35, 40 + 60 + 85]
    metres = [70 + 65 + 60 + 15 + 80, 90 + 80 + 80, 40 + 60 + 80 + 80, 70 + 65 + 25]
    occupied = sum(p * n * way for p, n, way in zip(mix, lengths, feet, strict=True)) / 10 / 20
    pace = stats.triang(c=22.86 / 29.64, loc=22.86, scale=29.64).expect(lambda speed: 1 / speed)
    loaded = sum(p * way for p, way in zip(mix, metres, strict=True)) * pace / 20 / 3

    model = simlang.load(SPECS / "production/repair_porters.sim")
    results = model.run(10, warmup=2000, until=52000, jobs=1, confidence=0.999)
    assert results["belt.occupied"].low < occupied < results["belt.occupied"].high
    assert results["porters.loaded"].low < loaded < results["porters.loaded"].high
