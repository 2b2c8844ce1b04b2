"""Copying an instance's declarations, with each name in full and each place in that instance."""

from collections import Counter
from collections.abc import Set
from dataclasses import replace
from typing import Any, TypeVar

from simlang.common.diagnostics import Diagnostic, error
from simlang.compiler.imports.instances import Definition, Instance
from simlang.compiler.ir.time_units import UNIT_WORDS
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import Place, did_you_mean, name_list

T = TypeVar("T")
_WORD_OPTIONS = ("discipline", "preempt")  # A resource's. Their values are words, and not names.
# The fields of the tree that hold names, and never other expressions.
_NAME_FIELDS = ("name", "variable", "index", "parameters", "event", "using", "by")


class FullNames:
    """The full names in a model, and the faults found while they were written out.

    `unreadable` holds those that the checker should pass over, because their fault is reported.
    `of_values` holds the records, enums and members, in which a param's value is written.
    """

    def __init__(self, instances: list[Instance]) -> None:
        every = [(each, each.full_name) for instance in instances for each in instance.own]
        self.declared = {name for each, name in every if each.kind != "instance"}
        self.members = Counter(name for each, name in every if each.kind == "member")
        self.unreadable = {name for each, name in every if each.kind == "unreadable"}
        self.of_values = {name for each, name in every if each.kind in ("record", "enum", "member")}
        self.of_values -= {*UNIT_WORDS, "inf", "pi"}
        self.problems: list[Diagnostic] = []


class Renamer:
    """Copies the code of one file.

    The code may also use the full names in `extra`. That is for code from outside the model's
    files, such as that of `--set`, which cannot import them.
    """

    def __init__(self, instance: Instance, names: FullNames, extra: Set[str] = frozenset()) -> None:
        self._instance, self._names, self._extra = instance, names, extra
        self._indices: dict[str, str] = {}  # Those of a shape that go by another name.

    def declaration(self, node: tree.Declaration) -> tree.Declaration:
        instance = self._instance
        match node:
            case tree.Scenario():
                name = self._word(node.name)
                params = [self._setting(target, value) for target, value in node.params]
                sources = [self._replacement(source) for source in node.sources]
                return self._with(node, name=name, params=params, sources=sources)
            case tree.Setting(kind="model", value=tree.Name() as name):
                return self._with(node, value=self._word(name))
            case tree.TimeUnit():
                return self._with(node, unit=self._word(node.unit))
            case tree.When():
                return self._with(node, text=instance.prefix + node.text)
            case tree.Routine(kind="start" | "finish"):
                return self._with(node, name=self._word(node.name, instance.prefix + node.kind))
            case tree.Named():
                return self._with(node, name=self._declared(node.name), **self._parts_of(node))
        return self.copy(node)

    def _parts_of(self, node: tree.Named) -> dict[str, Any]:
        """The parts of a declaration in which a name is not simply a reference."""
        match node:
            case tree.Enum():
                return {"members": [self._declared(member) for member in node.members]}
            case tree.Record():
                return {"fields": [self._with(f, name=self._word(f.name)) for f in node.fields]}
            case tree.Variable(kind="resource"):
                return {"options": [self._option(option) for option in node.options]}
            case tree.Variable(kind="stream", value=tree.Call(callee=tree.Name() as word) as call):
                return {"value": self._with(call, callee=self._word(word))}
            case tree.Variable(kind="param") if node.name.id in self._instance.overrides:
                return self._overridden(node)
        return {}

    def _overridden(self, node: tree.Variable) -> dict[str, Any]:
        """An index of the param's shape must not capture a name in the importer's expression."""
        importer, value = self._instance.overrides[node.name.id]
        indices = {each.index.id for each in node.shape if each.index}
        captured = indices.intersection(tree.words(value)) - self._instance.visible.keys()
        inner = Renamer(self._instance, self._names)
        inner._indices = {word: f"{word}'" for word in captured}
        override = Renamer(importer, self._names).copy(value)
        return {
            "shape": inner.copy(node.shape),
            "value": inner.copy(node.value),
            "override": override,
        }

    def _option(self, option: tree.Argument) -> tree.Argument:
        if option.name and option.name.id in _WORD_OPTIONS and isinstance(option.value, tree.Name):
            return tree.Argument(self._word(option.name), self._word(option.value))
        return self.copy(option)

    def _is_foreign(self, place: Place) -> bool:
        return place.file != self._instance.module.file

    def _setting(self, target: tree.Expr, value: tree.Expr) -> tuple[tree.Expr, tree.Expr]:
        if not self._is_foreign(target.place):
            return self.copy(target), self.copy(value)
        names = self._names
        of_target, of_value = (
            Renamer(self._instance, names, x) for x in (names.declared, names.of_values)
        )
        return of_target.copy(target), of_value.copy(value)

    def _replacement(self, source: tree.Routine) -> tree.Routine:
        """`--set` takes the head of a source's replacement from the linked model."""
        if source.name.place.imported_at:
            return replace(source, body=self.copy(source.body))
        return self.copy(source)

    # Any part of the tree

    def copy(self, part: T) -> T:
        copied: T = self._copy(part)
        return copied

    def _copy(self, part: Any) -> Any:
        match part:
            case Place():
                return self._instance.place(part)
            case list() | tuple():
                return type(part)(map(self._copy, part))
            case tree.Name() | tree.Attribute():
                return self._value(self._reference(part), part.place)
            case tree.Argument(name=tree.Name() as keyword):
                return tree.Argument(self._word(keyword), self._copy(part.value))
            case tree.WithItem(target=tree.Name() as target):
                return self._with(part, target=self._name(target))
            case tree.TypeName():
                return self._with(part, name=self._name(tree.Name(part.place, part.name)).id)
            case tree.Unreadable():
                return self._with(part, names=[self._unreadable_word(word) for word in part.names])
            case tree.Part():
                return self._with(part)
        return part

    def _with(self, part: T, **given: Any) -> T:
        """A copy with these fields, and with copies of the others."""
        for key, value in vars(part).items():
            if key not in given:
                given[key] = self._names_in(value) if key in _NAME_FIELDS else self._copy(value)
        return type(part)(**given)

    def _names_in(self, part: Any) -> Any:
        if isinstance(part, tree.Tuple):
            return self._with(part, items=self._names_in(part.items))
        if isinstance(part, list):
            return [self._names_in(each) for each in part]
        return self._name(part) if isinstance(part, tree.Name) else self._copy(part)

    # Names

    def _word(self, name: tree.Name, spelling: str = "") -> tree.Name:
        """A word that refers to no declaration, such as the name of a field."""
        return tree.Name(self._instance.place(name.place), spelling or name.id)

    def _declared(self, name: tree.Name) -> tree.Name:
        return self._word(name, self._instance.full_name(name.id))

    def _unreadable_word(self, word: str) -> str:
        meanings = self._instance.visible.get(word)
        return meanings[0].full_name if meanings else self._unbound(word)

    def _unbound(self, word: str) -> str:
        is_hidden = word in self._names.declared and word not in self._extra
        return self._indices.get(word) or (tree.Unbound(word) if is_hidden else word)

    def _name(self, name: tree.Name) -> tree.Name:
        """A name where the grammar allows no other expression."""
        found = self._reference(name)
        if isinstance(found, list):
            found = self._word(name, self._full_name(found[0], name.place))
        assert isinstance(found, tree.Name)
        return found

    def _reference(self, node: tree.Expr) -> list[Definition] | tree.Expr:
        """The meanings of a name or an instance's name, or else the finished copy."""
        if isinstance(node, tree.Name):
            first, *others = node.id.split(".")
            found: list[Definition] | str = self._instance.visible.get(first) or first
            for word in others:
                found = self._inside(found, word, node.place)
            return found if isinstance(found, list) else self._word(node, self._unbound(found))
        if not isinstance(node, tree.Attribute):
            return self.copy(node)
        base = self._reference(node.base)
        if isinstance(base, list) and base[0].kind == "instance":
            found = self._inside(base, node.name.id, node.name.place)
            return found if isinstance(found, list) else self._word(tree.Name(node.place, found))
        place = self._instance.place(node.place)
        whole = f"{base.id}.{node.name.id}" if isinstance(base, tree.Name) else ""
        if whole and self._is_foreign(node.place) and self._is_start_of_a_name(whole):
            return tree.Name(place, whole)
        return tree.Attribute(place, self._value(base, node.base.place), self._word(node.name))

    def _is_start_of_a_name(self, text: str) -> bool:
        return any(f"{name}.".startswith(f"{text}.") for name in self._names.declared)

    def _inside(
        self, outer: list[Definition] | str, word: str, at: Place
    ) -> list[Definition] | str:
        """The meanings of `outer.word`, or else its text."""
        if isinstance(outer, str):
            whole = f"{outer}.{word}"
            return self._passed_over(whole) if outer in self._names.unreadable else whole
        alias, instance = outer[0], outer[0].target
        whole = f"{alias.full_name}.{word}"
        if alias.kind not in ("instance", "unreadable"):
            return whole
        if instance is None:
            return self._passed_over(whole)
        meanings = instance.visible.get(word, [])
        if own := [each for each in meanings if each.owner is instance]:
            return own
        if meanings:
            shared = meanings[0].enum or meanings[0]
            cause = f"`{word}` belongs to {shared.owner.path.name}, and not to `{alias.word}`"
            remedy = f"{how_to_import(shared, self._instance)}, and write just `{word}`"
            self._refuse(at, cause, remedy)
        elif not instance.lacks_names:
            known = list(dict.fromkeys(instance.own_words()))
            remedy = did_you_mean(word, known, f"it has {name_list(known)}")
            self._refuse(at, f"`{alias.word}` has no `{word}`", remedy)
        return self._passed_over(whole)

    def _value(self, found: list[Definition] | tree.Expr, written: Place) -> tree.Expr:
        if not isinstance(found, list):
            return found
        first, place = found[0], self._instance.place(written)
        name = self._full_name(first, written)
        if any(each.full_name != first.full_name for each in found):
            enums = [f"{each.enum.word}.{each.word}" for each in found if each.enum]
            cause = f"`{first.word}` is a member of more than one enum"
            self._refuse(written, cause, f"write {name_list(enums, 'or')}")
            name = self._passed_over(f"{name}.")
        elif len(found) == 1 and first.enum and self._names.members[name] > 1:
            # Only another file's enum shares the name, so here it is not ambiguous.
            enum = tree.Name(place, first.enum.full_name)
            return tree.Attribute(place, enum, tree.Name(place, first.word))
        return tree.Name(place, name)

    def _full_name(self, meaning: Definition, written: Place) -> str:
        if meaning.kind != "instance":
            return meaning.full_name
        if meaning.target:
            example = next(meaning.target.own_words(), "NAME")
            cause = f"`{meaning.word}` is an instance of {meaning.target.path.name}"
            remedy = f"name one of its declarations, such as `{meaning.word}.{example}`"
            self._refuse(written, cause, remedy, "if a variable is meant, give that another name")
        return self._passed_over(f"{meaning.full_name}.")

    def _passed_over(self, name: str) -> str:
        self._names.unreadable.add(name)
        return name

    def _refuse(self, written: Place, cause: str, *remedy: str) -> None:
        self._names.problems.append(error(self._instance.place(written), cause, *remedy))


def how_to_import(definition: Definition, importer: Instance) -> str:
    """Advice to import a declaration of a shared file."""
    path = definition.owner.path.with_suffix("")
    file = definition.owner.name
    if path.is_relative_to(importer.path.parent):
        file = ".".join(path.relative_to(importer.path.parent).parts)
    return f"add `from {file} import {definition.word}` to {importer.path.name}"
