"""Copying from `simlang.portable` the definitions that a generated module needs."""

import ast
import functools
import symtable
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

from simlang import portable

# What generated code may use besides the definitions.
_EXTRA_IMPORTS = {"deque": "from collections import deque"}


@dataclass(frozen=True)
class _Definition:
    source: str
    uses: frozenset[str]


@dataclass(frozen=True)
class Support:
    imports: dict[str, str]
    definitions: dict[str, _Definition]

    def names(self) -> set[str]:
        """Every global name that the support code defines or uses, built-in ones included."""
        used = (name for definition in self.definitions.values() for name in definition.uses)
        return {*self.imports, *self.definitions, *used}

    def needed_by(self, names: Iterable[str]) -> tuple[list[str], list[str]]:
        """The import lines and the definitions that these names lead to."""
        needed, waiting = set(), list(names)
        while waiting:
            name = waiting.pop()
            if name not in needed:
                needed.add(name)
                waiting += self.definitions[name].uses if name in self.definitions else ()
        plain = sorted(line for n, line in self.imports.items() if n in needed and line[0] == "i")
        grouped: dict[str, list[str]] = {}
        for name, line in sorted(self.imports.items()):
            if name in needed and line.startswith("from"):
                grouped.setdefault(line.removesuffix(name), []).append(name)
        imports = plain + [start + ", ".join(names) for start, names in sorted(grouped.items())]
        return imports, [d.source for name, d in self.definitions.items() if name in needed]


def global_names(source: str) -> frozenset[str]:
    tables, names = [symtable.symtable(source, "module", "exec")], set[str]()
    while tables:
        table = tables.pop()
        names.update(symbol.get_name() for symbol in table.get_symbols() if symbol.is_global())
        tables += table.get_children()
    return frozenset(names)


@functools.cache
def support() -> Support:
    imports = dict(_EXTRA_IMPORTS)
    by_module: dict[str, dict[str, _Definition]] = {}
    order: TopologicalSorter[str] = TopologicalSorter()
    for path in sorted(Path(portable.__file__).parent.glob("*/*.py")):
        text = path.read_text(encoding="utf-8")
        lines, definitions = text.split("\n"), by_module.setdefault(path.stem, {})
        order.add(path.stem)
        for node in ast.parse(text).body:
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
                    source = "\n".join(lines[first - 1 : node.end_lineno])
                    definitions[name] = _Definition(source, global_names(source))
    ordered = {name: d for module in order.static_order() for name, d in by_module[module].items()}
    return Support(imports, ordered)
