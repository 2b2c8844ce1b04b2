"""Finding, reading and parsing the files that a model imports."""

import os
import sys
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from simlang.common import locations
from simlang.common.diagnostics import Diagnostic, SimlangError, failure
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.model_files import read_model
from simlang.compiler.syntax.parser import parse_module
from simlang.portable.runtime.places import closest_name, name_list

_PYTHON_PACKAGES = {"numpy", "scipy", "simpy", "pandas", "matplotlib", *sys.stdlib_module_names}


@dataclass(frozen=True, eq=False)
class SourceFile:
    """A parsed file, with its syntax errors. `path` is as messages show it."""

    path: Path
    text: str
    module: tree.Module
    problems: list[Diagnostic]


class SourceFiles:
    """The files of one model. Each is read once, whatever path leads to it."""

    def __init__(self) -> None:
        self._by_name: dict[tuple[Path, str], SourceFile] = {}
        self._by_path: dict[str, SourceFile] = {}

    def get(self, folder: Path, name: str) -> SourceFile:
        """The file that a dotted name means in this folder. A SimlangError says why none does."""
        if (folder, name) not in self._by_name:
            path = find_file(folder, name)
            real = os.path.realpath(path)
            if real not in self._by_path:
                text = read_model(path)
                self._by_path[real] = SourceFile(path, text, *_parse(text, path))
            self._by_name[folder, name] = self._by_path[real]
        return self._by_name[folder, name]


def _parse(text: str, path: Path) -> tuple[tree.Module, list[Diagnostic]]:
    module, problems = parse_module(text, str(path))
    if problems and not module.declarations and not module.unreadable:
        raise SimlangError(*(replace(problem, severity="error") for problem in problems))
    return module, problems


def find_file(folder: Path, name: str) -> Path:
    """Beside the importing file, or else among the bundled parts.

    Its case must be right even where the file system ignores it, so that a model runs anywhere.
    """
    wanted = f"{name.replace('.', '/')}.sim"
    for root in (folder, locations.PARTS):
        if path := _follow(root, wanted):
            spelt = _normal(".".join(path.relative_to(root).with_suffix("").parts))
            if spelt != name:
                cause = f"the file is `{path}`, and an import must match its case"
                raise failure(cause, f"write `{spelt}`")
            return path
    raise _missing(folder, name, wanted)


def importable_names(folder: Path, inside: str = "") -> list[str]:
    """The files that can be imported from a folder, or from the dotted subfolder `inside`."""
    roots = (root.joinpath(*inside.split(".")) for root in (folder, locations.PARTS))
    stems = (_normal(entry)[:-4] for root in roots for entry in _entries(root) if _is_model(entry))
    return sorted({stem for stem in stems if stem.isidentifier()})


def _is_model(entry: str) -> bool:
    return entry.endswith(".sim")


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _entries(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except (OSError, ValueError):
        return []


def _follow(folder: Path, wanted: str) -> Path | None:
    """The path with these parts, each in the same case if there is such an entry."""
    for part in wanted.split("/"):
        alike = [each for each in _entries(folder) if _normal(each).lower() == part.lower()]
        if not alike:
            return None
        folder /= next((each for each in alike if _normal(each) == part), alike[0])
    return folder


def _missing(folder: Path, name: str, wanted: str) -> SimlangError:
    inside, dot, stem = name.rpartition(".")
    cause = f"there is no file `{folder / wanted}` to import"
    if stem == "sim" and inside:
        return failure(cause, f"leave out `.sim`, since a dot leads into a folder: `{inside}`")
    if name.partition(".")[0] in _PYTHON_PACKAGES:
        return failure(
            f"a model cannot import Python's `{name}`, and there is no file `{folder / wanted}`",
            "delete this line: distributions, and functions such as `sqrt` and `log`, are built in",
        )
    if close := closest_name(stem, importable_names(folder, inside)):
        return failure(cause, f"did you mean `{inside}{dot}{close}`?")
    remedy = "put the file there: it is looked for beside the one that imports it"
    parts = importable_names(locations.PARTS)
    return failure(cause, remedy, *([f"the bundled parts are {name_list(parts)}"] if parts else []))
