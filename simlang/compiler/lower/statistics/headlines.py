"""Which metrics of a declaration the short table shows: those that the model can make matter."""

from simlang.compiler import ir
from simlang.compiler.ir import capacities
from simlang.compiler.ir.classes import owners
from simlang.compiler.ir.operations import asked_of, has_timeout
from simlang.compiler.lower.linking.linker import Linker

Asked = tuple[str, str]  # A kind of entity, and a declaration. A resource's `.any` is a "pool".
_REQUESTS = ("joint_request", "ruled_acquire")


class Headlines:
    """What a model asks of each entity, and the headlines that follow."""

    def __init__(self, linker: Linker) -> None:
        self._linker = linker
        self._is_any_assigned = bool(capacities.assigned(linker.model, linker.effects))
        self._served: set[Asked] = set()
        self._filled: set[Asked] = set()  # By a put that may have to wait.
        self._timed: set[Asked] = set()
        self._has_plain_timeouts = False
        if any(variable.resource or variable.capacity for variable in linker.model.variables):
            for node in ir.find(ir.Op, *linker.model.routines):
                self._note(node)

    def _note(self, node: ir.Op) -> None:
        items = ir.children(node.args[0]) if node.name in _REQUESTS else [node]
        asked = {
            (subject.type.kind, name)
            for item in items
            for subject in asked_of(item)
            for name in owners(subject, self._linker.effects)
        }
        (self._filled if node.name.endswith("_put") else self._served).update(asked)
        if has_timeout(node):
            self._timed |= asked
            self._has_plain_timeouts |= node.name in ("acquire", "wait_until")

    def is_only_pooled(self, variable: ir.Variable) -> bool:
        """Whether all requests for these resources use `.any`, so that no element has a queue."""
        name = variable.name
        return name in self._linker.pools and ("resource", name) not in self._served

    def of(self, variable: ir.Variable) -> tuple[str, ...]:
        if variable.capacity:
            return self._of_store(variable)
        if variable.resource:
            return self._of_resource(variable, variable.resource.preempt != "no")
        return ("", *variable.type.quantiles, *["bin"] * variable.type.has_bins)

    def of_pool(self, variable: ir.Variable) -> tuple[str, ...]:
        return ("utilization", *_of_queue(variable, ("pool", variable.name) in self._timed))

    def _of_store(self, variable: ir.Variable) -> tuple[str, ...]:
        key, is_store = (variable.kind, variable.name), variable.kind == "store"
        return _possible(
            length=is_store,
            level=not is_store,
            stay=is_store and key in self._served,
            wait=key in self._served,
            blocked=key in self._filled,
            timed_out=key in self._timed,
        )

    def _of_resource(self, variable: ir.Variable, preempts: bool) -> tuple[str, ...]:
        linker, name = self._linker, variable.name
        changes = name in linker.following or self._is_any_assigned
        own = ("utilization", *_possible(overtime=changes and not preempts, preempted=preempts))
        if self.is_only_pooled(variable):
            return own
        # Released tables have `timed_out` for every resource once any plain wait has a timeout.
        is_plain = name not in linker.pools and not linker.classes.enums_of("resource", name)
        is_timed = ("resource", name) in self._timed or (is_plain and self._has_plain_timeouts)
        return (*own, *_of_queue(variable, is_timed))


def _of_queue(variable: ir.Variable, is_timed: bool) -> tuple[str, ...]:
    quantiles = (f"wait.{name}" for name in variable.type.quantiles)
    failures = _possible(timed_out=is_timed, refused=variable.type.has_queue_limit)
    return ("queue_length", "wait", *quantiles, *failures)


def _possible(**fields: bool) -> tuple[str, ...]:
    return tuple(name for name, is_possible in fields.items() if is_possible)
