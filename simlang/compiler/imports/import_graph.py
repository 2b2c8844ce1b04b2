"""Following a model's imports, to make its instances and give each the names it asks for."""

import os
from dataclasses import replace

from simlang.common.diagnostics import Diagnostic, SimlangError, error
from simlang.common.limits import limit
from simlang.compiler.imports.instances import RESERVED_PREFIXES, Definition, Instance
from simlang.compiler.imports.source_files import SourceFile, SourceFiles
from simlang.compiler.syntax import nesting, tree
from simlang.portable.runtime.limits import limit_advice
from simlang.portable.runtime.places import Place, did_you_mean, import_chain, name_list

_LEAST_SIZE = 1000  # In bytes, what an instance of even the smallest file counts for.


class TooLarge(SimlangError):
    """The instances of a model add up to more than a model may hold."""


class ImportGraph:
    """`instances` are in the order of their declarations: each after those that it imports."""

    def __init__(self, module: tree.Module, sources: SourceFiles) -> None:
        self.main = Instance(module)
        self.instances: list[Instance] = []
        self.files: dict[SourceFile, None] = {}
        self.problems: list[Diagnostic] = []
        self._sources = sources
        self._shared: dict[SourceFile, Instance] = {}
        self._open: list[SourceFile] = []
        self._room = limit("file")
        self._fill(self.main)

    def _fill(self, instance: Instance) -> None:
        instance.define_declarations()
        for node in instance.module.declarations:
            if isinstance(node, tree.ImportNames):
                self._import_names(instance, node)
            elif isinstance(node, tree.ImportInstance):
                self._import_instance(instance, node)
        instance.define_unreadable()
        self.instances.append(instance)

    def _refuse(self, importer: Instance, place: Place, cause: str, *remedy: str) -> None:
        self.problems.append(error(importer.place(place), cause, *remedy))

    # Files

    def _source(self, importer: Instance, node: tree.Import) -> SourceFile | None:
        place = importer.place(node.file.place)
        try:
            source = self._sources.get(importer.path.parent, node.file.id)
        except SimlangError as problem:
            for found in problem.diagnostics:
                inside = found.place and replace(found.place, imported_at=place)
                self.problems.append(replace(found, place=inside or place))
            return None
        self.files[source] = None
        if source in self._open or self._is_main(source, place):
            start = self._open.index(source) + 1 if source in self._open else 0
            circle = [each.path.name for each in (source, *self._open[start:], source)]
            cause = f"the imports form a circle: {circle[0]} imports "
            remedy = "move what the files share into another one, which imports none of them"
            if len(circle) == 2:
                remedy = "remove this line, or rename this file if it was meant to import another"
            self.problems.append(error(place, cause + ", which imports ".join(circle[1:]), remedy))
            return None
        if len(self._open) >= nesting.most_levels():
            remedy = "import the inner files from one that is nearer to the model"
            self.problems.append(nesting.too_deep(place, "imports", len(self._open) + 1, remedy))
            return None
        return source

    def _is_main(self, source: SourceFile, place: Place) -> bool:
        """Text that came from no file may have the name of one, so the import must be there too."""
        first = [place, *import_chain(place)][-1]
        return os.path.realpath(source.path) == os.path.realpath(self.main.path) and any(
            isinstance(node, tree.Import) and node.file.place.text == first.text
            for node in source.module.declarations
        )

    def _instantiate(
        self, importer: Instance, node: tree.Import, source: SourceFile, alias: Definition | None
    ) -> Instance:
        at = importer.place(node.file.place)
        self._room -= max(len(source.text), _LEAST_SIZE)
        if self._room < 0:
            cause = (
                f"the imports add up to more than the limit for a model, {limit('file'):,} bytes"
            )
            remedy = (
                f"each instance counts as its file's size, and as at least {_LEAST_SIZE:,} bytes; "
                "for many parts of one kind, give the declarations of one part a shape"
            )
            raise TooLarge(error([at, *import_chain(at)][-1], cause, remedy, limit_advice("file")))
        instance = Instance(source.module, node.file.id, at, alias)
        self.problems += [
            replace(found, place=instance.place(found.place) if found.place else at)
            for found in source.problems
        ]
        self._open.append(source)
        self._fill(instance)
        self._open.pop()
        return instance

    # `from shop import a, b`

    def _import_names(self, importer: Instance, node: tree.ImportNames) -> None:
        source = self._source(importer, node)
        if source is None:
            importer.lacks_names = True
            return
        if source not in self._shared:
            self._shared[source] = self._instantiate(importer, node, source, None)
        shared = self._shared[source]
        if not node.names:
            importer.lacks_names |= shared.lacks_names
            for meanings in shared.visible.values():
                self._show(importer, node.place, meanings)
        for name in node.names:
            meanings = shared.visible.get(name.id, [])
            if not meanings or meanings[0].enum:
                self._refuse_name(importer, name, shared)
                continue
            self._show(importer, name.place, meanings)
            if (enum := meanings[0]).kind == "enum":
                for member in (each for each in enum.owner.own if each.enum is enum):
                    self._show(importer, name.place, [member])

    def _refuse_name(self, importer: Instance, name: tree.Name, shared: Instance) -> None:
        importer.lacks_names = True
        meanings = shared.visible.get(name.id)
        if meanings and (enum := meanings[0].enum):
            remedy = f"import its enum, which brings all its members: `{enum.word}`"
            self._refuse(importer, name.place, f"`{name.id}` is a member of an enum", remedy)
        elif not shared.lacks_names:
            unwanted = ("member", "unreadable")
            known = [
                word for word, (first, *_) in shared.visible.items() if first.kind not in unwanted
            ]
            remedy = did_you_mean(name.id, known, f"it has {name_list(known)}")
            self._refuse(importer, name.place, f"{shared.path.name} has no `{name.id}`", remedy)

    def _show(self, importer: Instance, place: Place, meanings: list[Definition]) -> None:
        """Make a word visible, unless it means something else there already."""
        new = meanings[0]
        known = importer.visible.setdefault(new.word, [])
        if not known or all(each.kind == "member" for each in (*known, *meanings)):
            known += [each for each in meanings if each not in known]
        elif new not in known and new.place and known[0].place:
            cause = f"`{new.word}` is declared {_where(known[0].place)}, and {_where(new.place)}"
            remedy = "rename one of the two, or import only the names that you need"
            self._refuse(importer, place, cause, remedy)

    # `import conveyor as belt(cells=130)`

    def _import_instance(self, importer: Instance, node: tree.ImportInstance) -> None:
        name = node.alias or tree.Name(node.file.place, node.file.id.rpartition(".")[2])
        source = self._source(importer, node)
        remedy = f"give the instance another name: `import {node.file.id} as NAME`"
        if known := importer.visible.get(name.id):
            if known[0].place:
                cause = f"`{name.id}` is also declared {_where(known[0].place)}"
                self._refuse(importer, name.place, cause, remedy)
            return
        alias = importer.define(
            Definition(importer, name.id, "instance", importer.place(name.place))
        )
        if source and name.id in RESERVED_PREFIXES:
            self._refuse(importer, name.place, f"an instance cannot be called `{name.id}`", remedy)
        elif source:
            alias.target = self._instantiate(importer, node, source, alias)
            for argument in node.arguments:
                self._set_param(importer, alias.target, argument)

    def _set_param(self, importer: Instance, instance: Instance, argument: tree.Argument) -> None:
        name, file = argument.name, instance.path.name
        params = list(instance.own_words("param"))
        listed = f"its params are {name_list(params)}" if params else "it has no params"
        if name is None:
            cause = "an argument of an import needs the name of its param"
            remedy = f"write `PARAM=VALUE`; {listed}"
            self._refuse(importer, argument.value.place, cause, remedy)
        elif name.id in instance.overrides:
            self._refuse(importer, name.place, f"`{name.id}` is given twice", "remove one")
        elif name.id in params:
            instance.overrides[name.id] = importer, argument.value
        elif not (known := instance.visible.get(name.id)):
            remedy = did_you_mean(name.id, params, listed)
            self._refuse(importer, name.place, f"{file} has no param `{name.id}`", remedy)
        elif known[0].owner is not instance:
            cause = (
                f"`{name.id}` belongs to {known[0].owner.path.name}, which all its importers share"
            )
            remedy = f"for each instance to have its own, declare the param in {file}"
            self._refuse(importer, name.place, cause, remedy)
        elif known[0].kind != "unreadable":
            remedy = f"an import sets only params, so have {file} work `{name.id}` out from one"
            self._refuse(importer, name.place, f"`{name.id}` is no param of {file}", remedy, listed)


def _where(place: Place) -> str:
    return f"on line {place.line} of {place.file}"
