"""Working out the constants of one scenario, and refusing those that a run could not use."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from simlang.common.diagnostics import Diagnostic, SimlangError, UsageError, error, in_source_order
from simlang.common.limits import limit
from simlang.compiler import core, ir
from simlang.engines.folding import Folder, TooManySteps
from simlang.portable.runtime.constants import PARTS_KEY, PartIndexError
from simlang.portable.runtime.faults import NOWHERE, RunFault
from simlang.portable.runtime.limits import limit_advice, short_size
from simlang.portable.runtime.outline import MetricGroup
from simlang.portable.runtime.places import Place
from simlang.study.systems.shared_constants import SharedConstants

SET = "--set"  # It begins the file name of a setting's text, and the scenario that settings make.
_BYTES_PER_METRIC = 1000  # For its name, its running sums and its row in the table.
_STEPS_PER_VALUE = 20  # Going through a model's data a few times is not counted against it.


def setting_place(name: str, start: int = 0, end: int | None = None) -> Place:
    """A stretch of the name of a setting."""
    return Place(f"{SET} {name}", 1, start + 1, max(1, (end or len(name)) - start), name)


class TooSlow(SimlangError):
    """A constant takes more steps than the limit allows."""


class _ShapeFolder(Folder):
    """Before it gives up, it allows some steps for each element of the shaped params."""

    def __init__(self, model: ir.Model, setup: core.Program, most_steps: int) -> None:
        super().__init__(setup, most_steps)
        self._uncounted = [param for param in model.params if param.shape]

    def _step(self) -> None:
        if self._left <= 0 and self._uncounted:
            waiting, self._uncounted = self._uncounted, []
            counts = [(param, self._elements(param)) for param in waiting]
            self._uncounted = [param for param, count in counts if not count]
            self._left = _STEPS_PER_VALUE * sum(count for _, count in counts)
            self._allowance += self._left
        super()._step()

    def _elements(self, param: ir.Param) -> int:
        """0 if its sizes are not known yet. They are what the check of its lengths needs."""
        constants = self.program.scenarios["base"]
        with suppress(KeyError, RunFault, TooManySteps):
            needs = constants[core.Symbol.part(param.name, "lengths")].needs
            sizes = [self.evaluate(constants[name].value) for name in needs if name != param.name]
            return int(math.prod(sizes) * max(sizes) ** (len(param.shape) - len(sizes)))
        return 0


class Bound:
    """The `constants` of one scenario, by name. A faulty one raises a SimlangError at once."""

    def __init__(
        self,
        model: ir.Model,
        setup: core.Program,
        scenario: str,
        given: Mapping[str, Any],
        most_steps: int,
        shared: SharedConstants,
    ) -> None:
        self._model, self._setup, self._most_steps = model, setup, most_steps
        data = [node.values for node in ir.walk(*model.params) if isinstance(node, ir.Data)]
        parts = [part[-1] for each in given.get(PARTS_KEY, {}).values() for part in each]
        cells = sum(map(cell_count, (*data, *given.values(), *parts)))
        self._folder = _ShapeFolder(model, setup, most_steps + _STEPS_PER_VALUE * cells)
        with self._explained():
            self.constants = shared.bind(self._folder.machine(), scenario, given)

    def evaluate(self, expr: core.Expr) -> Any:
        with self._explained():
            return self._folder.evaluate(expr)

    def require(self, checks: Sequence[core.Expr]) -> None:
        problems = list(self._too_many_metrics())
        for check in checks:
            try:
                self.evaluate(check)
            except TooSlow:
                raise
            except SimlangError as problem:
                problems += problem.diagnostics
        if problems:
            raise SimlangError(*in_source_order(problems))

    def doubts(self, checks: Sequence[core.Expr]) -> Iterator[Diagnostic]:
        """A warning for each check that fails. It is passed by if its arguments fail."""
        for check in checks:
            assert isinstance(check, core.Call)
            try:
                for argument in check.args:
                    self.evaluate(argument)
            except SimlangError:
                continue
            try:
                self.evaluate(check)
            except SimlangError as problem:
                yield from (replace(each, severity="warning") for each in problem.diagnostics)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except RunFault as fault:
            place = None if fault.at == NOWHERE else self._setup.outline.locate(fault.at)
            raise SimlangError(error(place, *fault.text.split("\n"))) from None
        except PartIndexError as problem:
            raise UsageError(error(setting_place(problem.label), *problem.args)) from None
        except TooManySteps as excess:
            raise TooSlow(self._too_slow(excess)) from None

    def _too_slow(self, excess: TooManySteps) -> Diagnostic:
        places = {node.name: node.place for node in (*self._model.params, *self._model.routines)}
        names = (*(function.owner for function in excess.functions), excess.constant)
        what = f"`{excess.constant}`" if excess.constant in places else "a constant"
        return error(
            next((places[name] for name in names if name in places), None),
            f"working out {what} takes more than {self._most_steps:,} calls and turns of a loop",
            "look for a loop that never ends; long work is far quicker as the value of a `state`",
            limit_advice("steps", 10 * self._most_steps),
        )

    def _too_many_metrics(self) -> Iterator[Diagnostic]:
        counts = Counter[str]()
        for group in self._setup.outline.metrics:  # A resource with a pool has two.
            counts[group.name] += self._count(group)
        needed, most = _BYTES_PER_METRIC * sum(counts.values()), limit("memory")
        if needed > most:
            name = max(counts, key=counts.__getitem__)
            owners = (*self._model.variables, *self._model.routines)
            yield error(
                next(owner.place for owner in owners if owner.name == name),
                f"the metrics would pass the memory limit of {short_size(most)}B: "
                f"`{name}` has {counts[name]:,} of them",
                "each element is reported: keep the detail in `state`, and report a summary",
                limit_advice("memory", needed),
            )

    def _count(self, group: MetricGroup) -> int:
        sizes = (self.constants[d] if isinstance(d, str) else len(d) for d in group.shape)
        return int(math.prod(sizes) * (len(group.fields) + self.constants.get(group.bins, 0)))


def cell_count(value: Any) -> int:
    """The numbers in a list, with those of its rows and records."""
    if not isinstance(value, list | tuple) or not value:
        return 0
    if isinstance(value[0], list | tuple):
        return len(value) + sum(map(cell_count, value))
    return len(value) * (len(value[0]) if isinstance(value[0], dict) else 1)
