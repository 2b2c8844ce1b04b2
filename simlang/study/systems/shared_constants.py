"""Letting the systems of a study share the tables that they do not change."""

from collections.abc import Mapping
from typing import Any

from simlang.compiler import core
from simlang.portable.runtime.constants import PARTS_KEY
from simlang.portable.runtime.machine import PythonMachine


class SharedConstants:
    """Binds the constants of one program again and again, on interpreters.

    A constant is taken from the previous binding, and not worked out and stored once more, if
    nothing that it depends on has changed. That pays only where some param is a list or a shape.
    """

    def __init__(self, program: core.Program) -> None:
        self._scenarios = program.scenarios
        self._has_tables = any(kind.item for kind in program.outline.params.values())
        self._previous: tuple[str, Mapping[str, Any], Mapping[str, Any]] | None = None

    def bind(
        self, machine: PythonMachine, scenario: str, given: Mapping[str, Any]
    ) -> dict[str, Any]:
        kept = self._unchanged(scenario, given)
        parts = {name: each for name, each in given.get(PARTS_KEY, {}).items() if name not in kept}
        constants = machine.bind(scenario, {**given, **kept, PARTS_KEY: parts})
        self._previous = scenario, given, constants
        return constants

    def _unchanged(self, scenario: str, given: Mapping[str, Any]) -> dict[str, Any]:
        if not self._has_tables or (previous := self._previous) is None:
            return {}
        old_scenario, old_given, constants = previous
        rules = {**self._scenarios["base"], **self._scenarios[scenario]}
        changed = {name for name in rules if _given(old_given, name) != _given(given, name)}
        for name in {scenario, old_scenario} - {"base"} if scenario != old_scenario else ():
            changed.update(self._scenarios[name])
        readers: dict[str, list[str]] = {name: [] for name in rules}
        for name, rule in rules.items():
            for needed in rule.needs:
                readers.setdefault(needed, []).append(name)
        waiting = list(changed)
        while waiting:
            more = set(readers[waiting.pop()]) - changed
            changed |= more
            waiting += more
        return {name: value for name, value in constants.items() if name not in changed}


def _given(given: Mapping[str, Any], name: str) -> tuple[Any, Any]:
    return given.get(name), given.get(PARTS_KEY, {}).get(name)
