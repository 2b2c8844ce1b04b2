"""Joining a model and all that it imports into one module."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from weakref import WeakKeyDictionary

from simlang.common.diagnostics import Diagnostic
from simlang.compiler.imports import settings
from simlang.compiler.imports.advice import Adviser
from simlang.compiler.imports.import_graph import ImportGraph, TooLarge
from simlang.compiler.imports.instances import Instance, qualify_collisions
from simlang.compiler.imports.renaming import FullNames, Renamer
from simlang.compiler.imports.source_files import SourceFiles
from simlang.compiler.syntax import tree

# A model is linked again when `--set` or a report adds code to it. It must then get the files as
# they were when it was loaded, so they are kept for as long as its first import's node is.
_SOURCES = WeakKeyDictionary[tree.Import, SourceFiles]()


@dataclass(frozen=True)
class Linked:
    """A model as one module with no imports, and the faults of its imports.

    `texts` holds the text of each imported file. The last of the `instances` is the main file's.
    """

    module: tree.Module
    diagnostics: list[Diagnostic]
    texts: dict[Path, str] = field(default_factory=dict)
    instances: list[Instance] = field(default_factory=list)

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(self.texts)

    def reworded(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """What the checker found in `module`, in the words of the files that it came from."""
        return list(filter(None, map(Adviser(self.instances).reworded, diagnostics)))


def link(module: tree.Module) -> Linked:
    first = next((node for node in module.declarations if isinstance(node, tree.Import)), None)
    sources = _SOURCES.setdefault(first, SourceFiles()) if first else SourceFiles()
    try:
        graph = ImportGraph(module, sources)
    except TooLarge as problem:
        return Linked(tree.Module(module.file, [], set()), list(problem.diagnostics))
    qualify_collisions(graph.instances, graph.main)
    names = FullNames(graph.instances)
    declarations = [node for instance in graph.instances for node in _declarations(instance, names)]
    problems = [*graph.problems, *names.problems]
    problems += settings.dropped_time_steps(graph.instances, graph.main)
    problems += _keep_one_time_unit(declarations)
    linked = replace(module, declarations=declarations, unreadable=names.unreadable)
    texts = {source.path: source.text for source in graph.files}
    return Linked(linked, problems, texts, graph.instances)


def _declarations(instance: Instance, names: FullNames) -> Iterable[tree.Declaration]:
    for node in instance.module.declarations:
        is_ignored = instance.imported_at and isinstance(node, settings.IGNORED)
        if not is_ignored and not isinstance(node, tree.Import):
            # A report adds statistics that watch any variable, by its full name.
            added = isinstance(node, tree.Named) and node.name.place.file != instance.module.file
            yield Renamer(instance, names, names.declared if added else frozenset()).declaration(
                node
            )


def _keep_one_time_unit(declarations: list[tree.Declaration]) -> list[Diagnostic]:
    """The checker refuses a second one in the main file, so that one stays too."""
    units = [node for node in declarations if isinstance(node, tree.TimeUnit)]
    own = [unit for unit in units if unit.place.imported_at is None]
    if len(own) == len(units):
        return []
    agreed, problems = settings.agreed_time_unit(own[:1] + [u for u in units if u not in own])
    others = [node for node in declarations if not isinstance(node, tree.TimeUnit)]
    declarations[:] = [agreed, *own[1:], *others]
    return problems
