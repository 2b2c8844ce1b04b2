"""Python identifiers for a program's names. The model's own keep their spelling where they can."""

import keyword
import re
from collections.abc import Iterable

from simlang.compiler import core


class Names:
    """Hands out identifiers that differ from one another and from the `reserved` ones."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)
        self._given: dict[str, str] = {}

    def __getitem__(self, name: str) -> str:
        return self._given[name]

    def assign(self, names: Iterable[str], prefix: str = "") -> "Names":
        """`prefix` marks the names that the model did not write."""
        # The sort is stable, so the model's own names get first pick.
        for name in sorted(names, key=lambda name: (not name.isidentifier(), not _is_own(name))):
            if name not in self._given:
                self._given[name] = self._free(_spelling(name, "" if _is_own(name) else prefix))
        return self

    def _free(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken or keyword.iskeyword(name):
            name, number = f"{wanted}_{number if number > 1 else ''}", number + 1
        self._taken.add(name)
        return name


def _is_own(name: str) -> bool:
    return name == core.CLOCK or name.partition("#")[0].removesuffix(":").isidentifier()


def _spelling(name: str, prefix: str) -> str:
    stem = name.partition("#")[0].removeprefix(core.LIBRARY).removeprefix("run.")
    if not stem.isidentifier():
        stem = re.sub(r"(?<=\w)[.']\d+$", "", stem)
        stem = re.sub(r"\W+", "_", stem.replace(core.LIBRARY, "")).strip("_")
        stem = stem if stem.isidentifier() else f"value{stem}"
    # Python gives names with two leading underscores meanings of its own.
    return re.sub(r"^__+", "_", prefix + stem)
