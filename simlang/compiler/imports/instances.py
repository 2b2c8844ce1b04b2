"""The instances of the files in a model, the names that each can see, and their full names."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import Place

# The compiler names parts of its own with these.
RESERVED_PREFIXES = ("run", "std", "start", "finish")


@dataclass(eq=False)
class Definition:
    """What a word means in the file that declares it.

    `kind` is the declaration's keyword, or "member", "instance" or "unreadable". A member has its
    `enum`, and an instance's name its `target`.
    """

    owner: Instance
    word: str
    kind: str
    place: Place | None
    enum: Definition | None = None
    target: Instance | None = None

    @property
    def full_name(self) -> str:
        return self.owner.full_name(self.word)


@dataclass(eq=False)
class Instance:
    """One copy of a file's declarations.

    That of `import` has an `alias`. That of the main file has none, and neither has the one that a
    file's `from` imports share. `name` is the file's as the import wrote it, and `imported_at` is
    that import. `visible` holds the meanings of each word; only enum members can have several.
    """

    module: tree.Module
    name: str = ""
    imported_at: Place | None = None
    alias: Definition | None = None
    own: list[Definition] = field(default_factory=list)
    visible: dict[str, list[Definition]] = field(default_factory=dict)
    overrides: dict[str, tuple[Instance, tree.Expr]] = field(default_factory=dict)
    lacks_names: bool = False  # A faulty import may have been meant to bring in any name.
    qualified: dict[str, str] = field(default_factory=dict)  # Words that need the file's name.

    @property
    def path(self) -> Path:
        return Path(self.module.file)

    @property
    def prefix(self) -> str:
        return f"{self.alias.full_name}." if self.alias else ""

    def full_name(self, word: str) -> str:
        return self.qualified.get(word) or self.prefix + word

    def place(self, written: Place) -> Place:
        """A place in the file, as a place in this instance."""
        if self.imported_at is None:
            return written
        where = written.file, written.line, written.column, written.width, written.text
        return Place(*where, self.imported_at)

    def define(self, definition: Definition) -> Definition:
        self.own.append(definition)
        self.visible.setdefault(definition.word, []).append(definition)
        return definition

    def define_declarations(self) -> None:
        for node in self.module.declarations:
            if isinstance(node, tree.Named) and node.kind not in ("start", "finish"):
                declared = self.define(self._definition(node.name, node.kind))
                for member in node.members if isinstance(node, tree.Enum) else ():
                    self.define(replace(self._definition(member, "member"), enum=declared))

    def define_unreadable(self) -> None:
        """The names that lines with syntax errors may have declared, unless others did."""
        self.lacks_names |= "from" in self.module.unreadable
        for word in sorted(self.module.unreadable - self.visible.keys()):
            self.define(Definition(self, word, "unreadable", None))

    def _definition(self, name: tree.Name, kind: str) -> Definition:
        return Definition(self, name.id, kind, self.place(name.place))

    def own_words(self, *kinds: str) -> Iterator[str]:
        """Those of the kinds given, or else of every kind that is known."""
        for each in self.own:
            if each.kind in kinds or (not kinds and each.kind != "unreadable"):
                yield each.word


def qualify_collisions(instances: list[Instance], main: Instance) -> None:
    """Put its file's name before each word that two files declare, unless the main file sees it."""
    plain = [instance for instance in instances if instance.alias is None]
    owners = Counter(word for instance in plain for word in {d.word for d in instance.own})
    taken = {*owners, *RESERVED_PREFIXES}
    for instance in plain:
        seen = defaultdict[str, bool](bool)
        for each in instance.own:
            if owners[each.word] > 1:
                seen[each.word] |= instance is main or each in main.visible.get(each.word, ())
        if hidden := [word for word, is_seen in seen.items() if not is_seen]:
            stem = prefix = instance.name.rpartition(".")[2]
            for number in range(2, len(taken) + 3):
                if prefix not in taken:
                    break
                prefix = f"{stem}_{number}"
            taken.add(prefix)
            instance.qualified = {word: f"{prefix}.{word}" for word in hidden}
