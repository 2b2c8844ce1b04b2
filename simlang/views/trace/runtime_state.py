"""Reading the tables in which the standard library keeps processes, resources and tickets."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from simlang.compiler import core, ir
from simlang.compiler.check.scopes.library_index import library_constant
from simlang.views.trace.calendar import OpenCalendar
from simlang.views.trace.changes import elements
from simlang.views.trace.rows import Step, Wait

_HOLDING, _QUEUED = library_constant("HOLDING"), library_constant("QUEUED")
_WATCHING, _ENDED = library_constant("WATCHING"), library_constant("ENDED")
_DISPLACED, _SLOTS = library_constant("DISPLACED"), library_constant("SLOTS")
_RESOURCE_FIELDS = ("capacity", "busy", "waiting", "timed_out", "refused", "preempted")


class RuntimeState:
    """A view of the running interpreter's variables, in the model's own terms."""

    def __init__(
        self,
        model: ir.Model,
        program: core.Program,
        variables: dict[str, Any],
        calendar: OpenCalendar,
    ) -> None:
        self._model, self._program = model, program
        self._variables, self._calendar = variables, calendar
        self._kinds = [routine.name for routine in model.routines if routine.kind == "process"]
        self._started: Counter[int] = Counter()
        self._instances: dict[int, int] = {}  # By the library's number, which it uses again.
        self._resources: dict[int, str] = {}
        self._levels: dict[tuple[int, str], int] = {}
        self._touched: dict[int, None] = {}
        self.tallies: dict[int, str] = {}  # By the identity of the record.

    def _table(self, name: str) -> Any:
        return self._variables[core.Symbol.library(name)]

    def _elements(self, kind: str) -> Iterator[tuple[str, Any]]:
        for variable in self._model.variables:
            if variable.kind == kind:
                yield from elements(variable, self._variables[variable.name])

    def restart(self) -> None:
        """After the statistics have been reset, which replaces their records."""
        self._resources = {number: name for name, number in self._elements("resource")}
        self._touched = dict.fromkeys(self._resources)
        tallies = {name: tally.get("plain", tally) for name, tally in self._elements("tally")}
        for number, name in self._resources.items():
            tallies[f"{name}.wait"] = self._table("resources")[number]["wait"]
        for number, name in enumerate(self._kinds):
            tallies[f"{name}.time"] = self._table("process_kinds")[number]["time"]
        self.tallies = {id(tally): name for name, tally in tallies.items()}

    # Resources

    def touch(self, resource: dict[str, Any]) -> None:
        self._touched[resource["id"]] = None

    def resource_changes(self) -> list[tuple[str, int]]:
        """Since this was last asked."""
        found = []
        for number in self._touched:
            resource = self._table("resources")[number]
            for name in _RESOURCE_FIELDS:
                level = resource["queue"]["length"] if name == "waiting" else resource[name]
                if level != self._levels.get((number, name), None if name == "capacity" else 0):
                    self._levels[number, name] = level
                    found.append((f"{self._resources[number]}.{name}", level))
        self._touched.clear()
        return found

    def claimant(self, claim: int) -> tuple[str, str]:
        """The process that a claim belongs to, and the resource that it is on."""
        entry = self._table("claims")[claim]
        return self.step(entry["process"]).subject, self._resources[entry["resource"]]

    # Processes

    def process(self, number: int) -> dict[str, Any]:
        process: dict[str, Any] = self._table("processes")[number]
        return process

    def begin(self, number: int) -> None:
        kind = self.process(number)["kind"]
        self._started[kind] += 1
        self._instances[number] = self._started[kind]

    def step(self, number: int, action: str = "") -> Step:
        name = self._kinds[self.process(number)["kind"]]
        return Step("process", name, {}, self._instances[number], action)

    def resumption(self, number: int) -> Step:
        interrupted = self.process(number)["interrupted"]
        return self.step(number, "is interrupted" if interrupted else "resumes")

    def is_watching(self, number: int) -> bool:
        return bool(self.process(number)["state"] == _WATCHING)

    def wait(self, number: int) -> Wait:
        process = self.process(number)
        timer = self._calendar.live.get(process["timer"])
        timeout = timer.time if timer else None
        if process["state"] == _ENDED:
            return Wait("ended")
        if process["state"] == _QUEUED:
            claim = process["request"]  # A wait that claims no resource has none.
            return Wait("resource", self.claimant(claim)[1] if claim >= 0 else "others", timeout)
        if process["state"] == _WATCHING:
            place = self._program.conditions[self._kinds[process["kind"]], process["step"]]
            return Wait("condition", place.text[place.column - 1 :][: place.width], timeout)
        if process["displaced"]:
            claims, claim = self._table("claims"), process["claims"]
            while claims[claim]["state"] != _DISPLACED:
                claim = claims[claim]["next"]
            return Wait("displaced", self.claimant(claim)[1])
        if process["state"] == _HOLDING:
            resumption = self._calendar.live.get(process["handle"])
            return Wait("hold", until=resumption.time if resumption else math.inf)
        return Wait("ready")

    # Tickets

    def slot(self, number: int) -> dict[str, Any]:
        slot: dict[str, Any] = self._table("ticket_slots")[number]
        return slot

    def pending_slot(self, ticket: int) -> dict[str, Any] | None:
        slot = self.slot(ticket % _SLOTS) if ticket else None
        return slot if slot and slot["ticket"] == ticket else None
