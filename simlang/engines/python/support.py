"""Copying from `simlang.portable` the definitions that a generated module needs."""

import ast
import builtins
import functools
import re
import symtable
import textwrap
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from pathlib import Path

from simlang import portable
from simlang.engines.python.wrapping import WIDTH

# What generated code may use besides the definitions.
_EXTRA_IMPORTS = {"nan": "from math import nan"}
_CALLED_BY_MODELS = ("faults", "sfc64", "calendar", "primitives")
# A docstring that is not all that its definition holds.
_DOCSTRING = re.compile(r'(?<=:\n)( +)"""(?:(?!""").)*"""\n+(?=\1\S)', re.DOTALL)
# A statement with this comment, and the block under it, is left out if the model lacks the feature.
_OPTIONAL = re.compile(r"^( +)(\S.*?)  # Only with ([a-z ]+)\.$((?:\n*^\1 .*)*)", re.MULTILINE)


@dataclass(frozen=True)
class PortableFile:
    """The top-level definitions of one file, by their names."""

    is_called_by_models: bool
    title: str
    definitions: dict[str, str]

    def text(self) -> str:
        """The files that a reader of the model has no need of are set tight, with no docstrings."""
        gap = "\n\n\n" if self.is_called_by_models else "\n\n"
        text, follows_constant = f"# {self.title}", True
        for source in self.definitions.values():
            is_constant = not source.startswith(("def ", "class ", "@"))
            text += ("\n" if is_constant and follows_constant else gap) + source
            follows_constant = is_constant
        return text if self.is_called_by_models else _DOCSTRING.sub("", text)


@dataclass(frozen=True)
class Support:
    """The import line of each imported name, and the files, each after those that it uses."""

    imports: dict[str, str]
    files: list[PortableFile]

    def names(self) -> set[str]:
        """Every global name that the support code may need."""
        return {*self.imports, *dir(builtins)}.union(*(file.definitions for file in self.files))

    def needed_by(
        self, names: Iterable[str], features: Collection[str]
    ) -> tuple[set[str], list[PortableFile]]:
        """All the global names that these lead to, and the files cut down to their definitions."""
        sources = {name: text for file in self.files for name, text in file.definitions.items()}
        needed, waiting = set(), list(names)
        while waiting:
            name = waiting.pop()
            if name not in needed and name in sources:
                sources[name] = _with_only(sources[name], features)
                waiting += global_names(sources[name])
            needed.add(name)
        return needed, [
            replace(file, definitions=kept)
            for file in self.files
            if (kept := {name: sources[name] for name in file.definitions if name in needed})
        ]

    def import_lines(self, names: Collection[str]) -> list[str]:
        lines = {name: line for name, line in sorted(self.imports.items()) if name in names}
        grouped: dict[str, list[str]] = {}
        for name, line in lines.items():
            grouped.setdefault(line.removesuffix(name) if line[0] == "f" else line, []).append(name)
        starts = sorted(grouped, key=lambda start: (start[0] == "f", start))
        return [
            start + row * (start[0] == "f")
            for start in starts
            for row in (
                x.rstrip(",") for x in textwrap.wrap(", ".join(grouped[start]), WIDTH - len(start))
            )
        ]


def _with_only(source: str, features: Collection[str]) -> str:
    def choose(match: re.Match[str]) -> str:
        return f"{match[1]}{match[2]}{match[4]}" if match[3] in features else "\0"

    if "# Only with" not in source:
        return source
    return re.sub(r"\n\0|\n\n\0(?=\n\n|$)", "", _OPTIONAL.sub(choose, source))


def global_names(source: str) -> frozenset[str]:
    tables, names = [symtable.symtable(source, "module", "exec")], set[str]()
    while tables:
        table = tables.pop()
        names.update(symbol.get_name() for symbol in table.get_symbols() if symbol.is_global())
        tables += table.get_children()
    return frozenset(names)


@functools.cache
def support() -> Support:
    imports, files = dict(_EXTRA_IMPORTS), dict[str, PortableFile]()
    order: TopologicalSorter[str] = TopologicalSorter()
    for path in sorted(Path(portable.__file__).parent.glob("*/[a-z]*.py")):
        text = path.read_text(encoding="utf-8")
        lines, tree = text.split("\n"), ast.parse(text)
        title = (ast.get_docstring(tree) or "").partition("\n")[0]
        file = files[path.stem] = PortableFile(path.stem in _CALLED_BY_MODELS, title, {})
        order.add(path.stem)
        for node in tree.body:
            match node:
                case ast.ImportFrom(module=str(module)) if module.startswith("simlang."):
                    order.add(path.stem, module.rpartition(".")[2])
                case ast.ImportFrom():
                    imports |= {a.name: f"from {node.module} import {a.name}" for a in node.names}
                case ast.Import():
                    imports |= {alias.name: f"import {alias.name}" for alias in node.names}
                case (
                    ast.FunctionDef(name=name)
                    | ast.ClassDef(name=name)
                    | ast.Assign(targets=[ast.Name(id=name)])
                ):
                    first = min(n.lineno for n in [node, *getattr(node, "decorator_list", [])])
                    file.definitions[name] = "\n".join(lines[first - 1 : node.end_lineno])
    return Support(imports, [files[stem] for stem in order.static_order()])
