"""The names by which the compiler calls the library are exported, and none is left over."""

from typing import get_args

from support import ROOT

from simlang.compiler.check.scopes.library_index import library_index
from simlang.compiler.ir.library_names import OPERATIONS, LibraryFunction, LibraryVariable
from simlang.compiler.ir.operations import WAITING_OPERATIONS

LISTED = {*OPERATIONS, *get_args(LibraryFunction), *get_args(LibraryVariable)}


def test_each_is_exported():
    described = {
        name
        for wait in WAITING_OPERATIONS.values()
        for name in (wait.function, wait.withdraw, wait.time_out, wait.settle)
    }
    assert {name for name in LISTED | described - {""} if not library_index().find(name)} == set()


def test_a_search_for_each_finds_its_caller():
    files = (ROOT / "simlang" / "compiler").rglob("*.py")
    source = "".join(path.read_text("utf-8") for path in files if path.stem != "library_names")
    assert {name for name in LISTED if f'"{name}"' not in source} == set()
