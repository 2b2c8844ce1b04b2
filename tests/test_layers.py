"""Imports run one way only. That goes for those in functions and for type checkers too."""

import ast
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import ROOT

PACKAGE = ROOT / "simlang"
# A stage may import itself and those in earlier rows, but none beside it.
STAGES = [
    {"portable.runtime"},
    {"portable.statistics"},
    {"portable.script"},
    {"portable"},
    {"common"},
    {"datafiles", "analysis"},
    {"compiler", "compiler.types"},
    {"compiler.syntax", "compiler.core", "compiler.ir"},
    {"compiler.imports"},
    {"compiler.check", "compiler.check.scopes"},
    {"compiler.check.code"},
    {"compiler.check.library"},
    {"compiler.check.declarations", "compiler.check.rules"},
    {"compiler.check.model"},
    {"compiler.lower", "compiler.lower.variant"},
    {"compiler.lower.linking"},
    {"compiler.lower.randomness"},
    {"compiler.lower.scheduling"},
    {"compiler.lower.continuous"},
    {"compiler.lower.code"},
    {"compiler.lower.statistics"},
    {"compiler.lower.processes"},
    {"compiler.lower.replication"},
    {"compiler.lower.program"},
    {"engines", "fitting"},
    {"study", "study.systems"},
    {"study.request"},
    {"study.execution"},
    {"study.methods"},
    {"views"},
    {"api", "editor"},
    {"cli", "__init__"},
    {"__main__"},
]
RANK = {stage: rank for rank, row in enumerate(STAGES) for stage in row}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(text, package):
    """The modules that some source imports, however it spells that."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            named = (f"{base}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else base for name in named)
        elif isinstance(node, ast.Name) and node.id == "__import__":
            yield "importlib"


USES = {
    name: set(imports(path.read_bytes(), ".".join(path.parent.relative_to(ROOT).parts)))
    for name, path in FILES.items()
}
OWN_USES = {name: used & FILES.keys() for name, used in USES.items()}


def stage(module):
    parts = [*module.split(".")[1:], "__init__"]
    return next(name for n in (3, 2, 1) if (name := ".".join(parts[:n])) in RANK)


@pytest.mark.parametrize(
    "line",
    [
        "import os, simlang.cli.app as app",
        "from simlang import cli",
        "from simlang.cli.app import run_command",
        "from ..cli import app",
        "def late():\n    from .. import cli",
    ],
)
def test_every_spelling_of_an_import_is_seen(line):
    assert {stage(name) for name in imports(line, "simlang.study") if name in FILES} == {"cli"}


def test_a_stage_imports_only_earlier_ones():
    assert {stage(name) for name in FILES} == RANK.keys()
    assert not {
        (name, other)
        for name, used in OWN_USES.items()
        for other in used
        if stage(other) != stage(name) and RANK[stage(other)] >= RANK[stage(name)]
    }


def test_only_the_package_itself_imports_by_name():
    dynamic = {"importlib", "runpy", "pkgutil"}
    assert {name for name, used in USES.items() if used & dynamic} == {"simlang"}


def test_the_modules_of_a_stage_form_no_circle():
    graph = {name: used - {name} for name, used in OWN_USES.items()}
    TopologicalSorter(graph).prepare()  # Raises an error that lists a circle.


def test_engines_know_nothing_of_the_front_end():
    used = {stage(o) for name in FILES if stage(name) == "engines" for o in OWN_USES[name]}
    assert {name for name in used if name.startswith("compiler.")} == {
        "compiler.core",
        "compiler.types",
    }


def test_the_lowering_takes_only_the_library_from_the_checker():
    used = {o for name in FILES if stage(name).startswith("compiler.lower") for o in OWN_USES[name]}
    assert {name for name in used if stage(name).startswith("compiler.check")} == {
        "simlang.compiler.check.library",
        "simlang.compiler.check.scopes.library_index",
    }


def test_fitting_and_studies_import_no_view():
    """Not even by way of other modules, so that a study can refit its inputs without a page."""
    reached = {name for name in FILES if name.startswith(("simlang.fitting", "simlang.study"))}
    while more := {other for name in reached for other in OWN_USES[name]} - reached:
        reached |= more
    assert {stage(name) for name in reached}.isdisjoint({"views", "api", "cli", "__init__"})
    assert {other.partition(".")[0] for name in reached for other in USES[name]}.isdisjoint(
        {"matplotlib", "markupsafe", "rich", "typer"}
    )


def test_a_method_leaves_ctrl_c_to_the_sampler():
    texts = [
        path.read_text("utf-8") for name, path in FILES.items() if stage(name) == "study.methods"
    ]
    assert len(texts) > 7 and not any("Interrupt" in text or "Ctrl-C" in text for text in texts)


def test_portable_code_needs_only_the_standard_library():
    used = {other for name in FILES if name.startswith("simlang.portable") for other in USES[name]}
    assert {name.partition(".")[0] for name in used} - sys.stdlib_module_names == {"simlang"}
