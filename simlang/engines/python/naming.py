"""Python identifiers for a program's names. The model's own keep their spelling where they can."""

import keyword
import re
import unicodedata
from collections.abc import Container, Iterable, Mapping
from itertools import count

from simlang.compiler import core
from simlang.engines.python.bounds import shape_sizes
from simlang.engines.python.trees import PLACE_PARAMETER

_LONGEST = 40  # For a name that is made of words, such as those of a `when` block's condition.

# Functions that stand for a `schedule` statement, by their roles.
_PHRASES = {
    "schedule": "schedule_{}",
    "every": "schedule_{}_every",
    "schedule_every": "schedule_{}_every",
}


class Names:
    """Hands out identifiers that differ from one another and from the `reserved` ones."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._reserved = frozenset(reserved)
        self._taken: set[str] = set()
        self._given: dict[object, str] = {}

    def __getitem__(self, key: object) -> str:
        return self._given[key]

    def add(self, key: object, wanted: str) -> str:
        """The identifier of `key`, which is `wanted` if that is still free."""
        if key not in self._given:
            stem = _identifier(wanted)
            is_barred = stem in self._reserved or keyword.iskeyword(stem)
            name, numbers = stem + "_" * is_barred, count(2)
            while name in self._taken or name in self._reserved:
                name = f"{stem}_{next(numbers)}"
            self._taken.add(name)
            self._given[key] = name
        return self._given[key]

    def add_locals(self, names: Iterable[str]) -> "Names":
        """A temporary's name is a word with marks after it. The model's own get first pick."""
        for name in sorted(names, key=lambda name: not name.isidentifier()):
            self.add(name, "where" if name == PLACE_PARAMETER else re.split(r"[.'#]", name)[0])
        return self


def global_names(
    program: core.Program, members: Iterable[str], reserved: Iterable[str], methods: Container[str]
) -> Names:
    """For the enum members, records, constants, variables, and functions that are no methods."""
    functions = {name: f for name, f in program.functions.items() if name not in methods}
    symbols = [*program.scenarios["base"], *program.variables, *functions]
    wanted = {name: name for name in members} | {
        name: record_name(name) for name in program.records
    }
    wanted |= {name: spelling(name) for name in symbols} | _overloads(functions)
    for (shape, _), size in reversed(list(shape_sizes(program.functions[core.PREPARE].body))):
        if isinstance(size, core.Global) and not size.name.owner:
            wanted[size.name] = f"{spelling(shape)}_size"
    names = Names(reserved)
    for name in sorted(wanted, key=lambda name: wanted[name] != name):
        names.add(name, wanted[name])
    return names


def _overloads(functions: Mapping[str, core.Function]) -> dict[str, str]:
    """Beside `exponential`, which takes a mean, there may be `exponential_by_rate`."""
    firsts = {
        function.name: function.parameters[0].name
        for function in functions.values()
        if function.name.in_library and function.parameters
    }
    plain = {name.role: firsts[name] for name in sorted(firsts, key=firsts.__getitem__)[::-1]}
    return {name: f"{name.role}_by_{x}" for name, x in firsts.items() if x != plain[name.role]}


def role(name: str) -> str:
    return name.role if isinstance(name, core.Symbol) else ""


def spelling(name: str) -> str:
    assert isinstance(name, core.Symbol)
    if not (name.owner and name.role):
        return name.owner or name.role
    return _PHRASES.get(name.role, "{}_" + name.role).format(_identifier(name.owner))


def is_the_models_record(name: str) -> bool:
    """Whether the model or a file that it imports declares it."""
    return not (isinstance(name, core.Symbol) or name.startswith((core.LIBRARY, "run.")))


def record_name(name: str) -> str:
    """The library's `Detailed[Tally]` is `DetailedTally`."""
    if name.isidentifier():
        return name
    words = re.findall(r"\w+", name.replace(core.LIBRARY, ""))
    return "".join(word[0].upper() + word[1:] for word in words)


def _identifier(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    if not text.isidentifier():
        text = "_".join("".join(c if f"_{c}".isidentifier() else " " for c in text).split())
        text = text if len(text) <= _LONGEST else text[: _LONGEST + 1].rpartition("_")[0]
        text = text if text.isidentifier() else f"value{text}"
    # Python gives names with two leading underscores meanings of its own.
    return re.sub(r"^__+", "_", text)
