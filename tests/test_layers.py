"""The stages import one way only."""

import ast
import subprocess
import sys

import pytest
from support import ROOT, environment

PACKAGE = ROOT / "simlang"
# A stage may import itself and those in earlier rows.
STAGES = [
    {"portable", "version", "locations", "types"},
    {"cache", "diagnostics", "inputs", "limits", "core", "ir", "display"},
    {"syntax", "datafiles", "engines", "analysis"},
    {"check"},
    {"lower"},
    {"study", "rng", "graph", "gallery"},
    {"report"},
    {"fitting", "tracing", "editor"},
    {"api"},
    {"cli"},
    {"__init__", "__main__"},
]
RANK = {stage: rank for rank, row in enumerate(STAGES) for stage in row}


def imported_stages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "simlang":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("simlang."):
            yield node.module.split(".")[1]


def test_no_stage_imports_a_later_one():
    backwards = set()
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        backwards |= {(path.name, o) for o in imported_stages(path) if RANK[o] > RANK[own]}
    assert backwards == set()


def test_engines_know_nothing_of_the_front_end():
    used = {
        stage for path in (PACKAGE / "engines").rglob("*.py") for stage in imported_stages(path)
    }
    assert used.isdisjoint({"syntax", "ir", "check", "lower"})


@pytest.mark.parametrize("stage", ["check", "lower"])
def test_modules_that_use_one_another_load_in_any_order(stage):
    names = [f"simlang.{stage}.{path.stem}" for path in (PACKAGE / stage).glob("[a-z]*.py")]
    code = f"""
import importlib, sys
for name in {names}:
    for loaded in [m for m in sys.modules if m.startswith("simlang.{stage}")]:
        del sys.modules[loaded]
    importlib.import_module(name)
"""
    finished = subprocess.run([sys.executable, "-c", code], env=environment(), capture_output=True)
    assert finished.returncode == 0, finished.stderr.decode()
