"""One system's replications, as work to hand out."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

from simlang.common.diagnostics import SimlangError, error
from simlang.compiler.lower.variant import Variant
from simlang.engines.base import Batch, Worker
from simlang.portable.runtime.constants import PARTS_KEY
from simlang.portable.script.interrupts import interrupts_held
from simlang.study.execution.workers import Recipe
from simlang.study.systems.system import System


class ReplicationError(SimlangError):
    """A fault of the model, as opposed to one of the workers."""


class Workload:
    """One system, compiled for an engine.

    A replication gives a row of `width` numbers: the system's columns, then the outline's notices.
    With `analysis`, which gives the constants that `Variant` describes, the row is as it says
    there.
    """

    def __init__(
        self, system: System, engine: str, analysis: Mapping[str, float] | None = None
    ) -> None:
        self.system, self.engine = system, engine
        self._variant = Variant(own_calendar=engine == "native", analysis=analysis is not None)
        self._given = {**system.given, **(analysis or {})}
        make = system.model.lowered if engine == "python" else system.model.program
        self._program = make(self._variant)
        self.outline = self._program.outline
        self.prints = self._program.prints
        self.width = len(system.columns) + len(self.outline.notices)
        if analysis is not None:
            self.width += 1 + int(analysis.get("run.snapshots", 0)) * len(system.columns)
        self.seconds_each: float | None = None  # In the latest batch.

    @cached_property
    def recipe(self) -> Recipe:
        system, python = self.system, self.engine == "python"
        code = system.model.python_source(self._variant) if python else self._program
        return Recipe(self.engine, code, system.scenario, self._given, self.width)

    def worker(self) -> Worker:
        """One that runs in this process."""
        if self.engine != "native":
            return self.recipe.worker()
        return self._recipe_with_params.worker(self.system.model.native(self._variant))

    @cached_property
    def _recipe_with_params(self) -> Recipe:
        """The system has worked out its params already, which for a large shape takes long."""
        params = {name: self.system.bound.constants[name] for name in self.outline.params}
        return replace(self.recipe, given={**self._given, **params, PARTS_KEY: {}})

    def raise_failure(self, seed: int, batch: Batch) -> None:
        if batch.failure:
            replay = self.system.replay(seed, batch.failure.replication)
            replay += " --antithetic" if self._given.get("run.antithetic") else ""
            cause, place, notes = self.outline.explain(batch.failure, replay)
            raise ReplicationError(error(place, cause, *notes))


class Order:
    """A range of replications. `take` gets them in order, with no gap, and in whole batches."""

    def __init__(
        self, work: Workload, seed: int, first: int, count: int, take: Callable[[Batch], None]
    ) -> None:
        self.work, self.seed, self._take = work, seed, take
        self._unclaimed = self._due = first
        self._end = first + count

    @property
    def left(self) -> int:
        """How many have not been handed out."""
        return self._end - self._unclaimed

    def claim(self, count: int) -> int:
        """Hand out so many, and give the number of the first."""
        self._unclaimed += count
        return self._unclaimed - count

    def keep(self, first: int, batch: Batch) -> None:
        """Take in a batch, unless it follows a gap: to keep only quick ones would be a bias."""
        with interrupts_held():
            if first == self._due and batch.count:
                self._due += batch.count
                self._take(batch)

    def deliver(self, first: int, batch: Batch) -> None:
        self.keep(first, batch)
        self.work.raise_failure(self.seed, batch)
