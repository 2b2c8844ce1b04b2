"""Which metrics of a declaration the short table shows: those that the model can make matter."""

from collections.abc import Iterable
from functools import cached_property

from simlang.compiler import ir
from simlang.compiler.ir import capacities
from simlang.compiler.ir.classes import owners
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.operations import FLEXIBLE_REQUESTS, asked_of, has_timeout
from simlang.compiler.lower.linking.linker import Linker

Asked = tuple[str, str]  # A kind of entity, and a declaration. A resource's `.any` is a "pool".


class _Demands:
    """What some routines ask of each entity."""

    def __init__(self, routines: Iterable[ir.Routine], analysis: EffectAnalysis) -> None:
        self.served: set[Asked] = set()
        self.filled: set[Asked] = set()  # By a put that may have to wait.
        self.timed: set[Asked] = set()
        self.has_plain_timeouts = False
        for node in ir.find(ir.Op, *routines):
            items = ir.children(node.args[0]) if node.name in FLEXIBLE_REQUESTS else [node]
            subjects = (subject for item in items for subject in asked_of(item))
            asked = {(x.type.kind, name) for x in subjects for name in owners(x, analysis)}
            (self.filled if node.name.endswith("_put") else self.served).update(asked)
            if has_timeout(node):
                self.timed |= asked
                self.has_plain_timeouts |= node.name in ("acquire", "wait_until")


class Headlines:
    """The fields of each declaration that are headlines."""

    def __init__(self, linker: Linker) -> None:
        self._linker = linker

    @cached_property
    def _is_any_assigned(self) -> bool:
        return bool(capacities.assigned(self._linker.model, self._linker.effects))

    @cached_property
    def _all(self) -> _Demands:
        return _Demands(self._linker.model.routines, self._linker.effects)

    @cached_property
    def _of_classes(self) -> _Demands:
        routines, effects = self._linker.model.routines, self._linker.effects
        called = effects.of(*(routine for routine in routines if routine.by)).calls
        return _Demands((each for each in routines if each.by or each.name in called), effects)

    def concerns_classes(self, kind: str, name: str, field: str) -> bool:
        """Whether a process with a class can add to this field of an entity."""
        if kind == "process":
            return True
        demands = self._of_classes
        return (kind, name) in (demands.timed if field == "timed_out" else demands.served)

    def is_only_pooled(self, variable: ir.Variable) -> bool:
        """Whether all requests for these resources use `.any`, so that no element has a queue."""
        name = variable.name
        return name in self._linker.pools and ("resource", name) not in self._all.served

    def of(self, variable: ir.Variable) -> tuple[str, ...]:
        if variable.capacity:
            return self._of_store(variable)
        if variable.resource:
            return self._of_resource(variable, variable.resource.preempt != "no")
        return ("", *variable.type.quantiles, *["bin"] * variable.type.has_bins)

    def of_pool(self, variable: ir.Variable) -> tuple[str, ...]:
        return ("utilization", *_of_queue(variable, ("pool", variable.name) in self._all.timed))

    def _of_store(self, variable: ir.Variable) -> tuple[str, ...]:
        key, is_store = (variable.kind, variable.name), variable.kind == "store"
        return _possible(
            length=is_store,
            level=not is_store,
            stay=is_store and key in self._all.served,
            wait=key in self._all.served,
            blocked=key in self._all.filled,
            timed_out=key in self._all.timed,
        )

    def _of_resource(self, variable: ir.Variable, preempts: bool) -> tuple[str, ...]:
        linker, name = self._linker, variable.name
        changes = name in linker.following or self._is_any_assigned
        own = ("utilization", *_possible(overtime=changes and not preempts, preempted=preempts))
        if self.is_only_pooled(variable):
            return own
        # Released tables have `timed_out` for every resource once any plain wait has a timeout.
        is_plain = name not in linker.pools and not linker.classes.enums_of("resource", name)
        is_timed = ("resource", name) in self._all.timed or (
            is_plain and self._all.has_plain_timeouts
        )
        return (*own, *_of_queue(variable, is_timed))


def _of_queue(variable: ir.Variable, is_timed: bool) -> tuple[str, ...]:
    quantiles = (f"wait.{name}" for name in variable.type.quantiles)
    failures = _possible(timed_out=is_timed, refused=variable.type.has_queue_limit)
    return ("queue_length", "wait", *quantiles, *failures)


def _possible(**fields: bool) -> tuple[str, ...]:
    return tuple(name for name, is_possible in fields.items() if is_possible)
