"""Where a model depends on its own statistics, and so would notice a reset of them."""

from collections import Counter
from collections.abc import Iterable, Iterator

from simlang.compiler import ir
from simlang.compiler.ir.effects import EffectAnalysis, increment
from simlang.compiler.ir.entities import metrics_of, reading_of
from simlang.compiler.ir.model import all_routines
from simlang.portable.runtime.places import Place


class StatisticReads:
    """Finds the places at which a model reads its own statistics."""

    def __init__(self, model: ir.Model) -> None:
        self._model, self._effects = model, EffectAnalysis(model)
        self._variables = {variable.name: variable for variable in model.variables}

    def _reach(self, roots: Iterable[ir.Frozen]) -> list[ir.Frozen]:
        """The code, with the routines that it calls and the outputs that it uses."""
        roots = list(roots)
        effects = self._effects.of(*roots)
        used = (self._variables.get(name) for name in effects.reads)
        outputs = [v.value for v in used if v and v.kind == "output" and v.value]
        called = [routine for routine in all_routines(self._model) if routine.name in effects.calls]
        return [*roots, *called, *(self._reach(outputs) if outputs else ())]

    def _is_counter(self, node: ir.Frozen) -> bool:
        variable = self._variables.get(node.name) if isinstance(node, ir.Global) else None
        return variable is not None and variable.kind == "counter"

    def _readings(self, roots: Iterable[ir.Frozen]) -> Iterator[Place]:
        """Where this code reads a statistic. Adding to a counter does not count as reading it."""
        uses = Counter[Place]()
        for node in ir.walk(*self._reach(roots)):
            if isinstance(node, ir.Op) and _reads_statistic(node):
                yield node.place
            elif isinstance(node, ir.Global) and self._is_counter(node):
                uses[node.place] += 1
            elif isinstance(node, ir.Assign) and self._is_counter(ir.root(node.target)):
                for counter in increment(node):
                    uses[counter.place] -= 1
        yield from +uses

    def _behaviour(self) -> list[ir.Frozen]:
        routines = [routine for routine in self._model.routines if routine.kind != "def"]
        values = [v.value for v in self._model.variables if v.kind != "output" and v.value]
        return [*routines, *values, *self._model.derivatives]

    def in_behaviour(self) -> Place | None:
        """The first such place outside the outputs and the stopping rules."""
        return next(self._readings(self._behaviour()), None)

    def in_stopping_rules(self) -> bool:
        return any(self._readings(stop.value for stop in self._model.stops))

    def action(self, name: str) -> Place | None:
        """Where the model calls `stop()`, for "stop", or `reset_statistics()`, for "reset"."""
        return self._effects.of(*self._behaviour()).actions.get(name)

    def _output(self, name: str) -> list[ir.Frozen]:
        variable = self._variables.get(name)
        return [variable.value] if variable and variable.kind == "output" and variable.value else []

    def ignores_statistics(self, name: str) -> bool:
        """Whether this is an output that a reset leaves as it is."""
        return bool(self._output(name)) and not any(self._readings(self._output(name)))

    def uses_state(self, name: str) -> bool:
        """Whether this is an output of which a reset leaves at least a part as it is."""
        for node in ir.walk(*self._reach(self._output(name))):
            variable = self._variables.get(node.name) if isinstance(node, ir.Global) else None
            if (variable and variable.kind == "state") or (
                isinstance(node, ir.Op) and node.name == "now"
            ):
                return True
        return False


def _reads_statistic(node: ir.Op) -> bool:
    """Resources and processes have an operation KIND_FIELD for each of their statistics."""
    if reading := reading_of(node):
        return reading in metrics_of(node.args[0].type).values()
    return node.name == "elapsed"
