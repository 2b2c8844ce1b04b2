"""The operations at which a process may wait, each described once.

The checker, its rules, the event graph and the editor all work from `WAITING_OPERATIONS`. In the
IR such an operation is an `Op` of its name. Its arguments are the entity, if it is a method, and
then one value for each parameter.
"""

import math
from dataclasses import dataclass
from typing import Literal

from simlang.compiler import ir
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, Type


@dataclass(frozen=True)
class OperationParameter:
    """One parameter of a waiting operation."""

    name: str
    type: Type
    default: int | float | None = None  # None if the argument must be given.
    check: str = ""  # The library function that refuses a bad value, and returns a good one.
    is_condition: bool = False  # It stays an expression, which is evaluated again and again.
    is_duration: bool = False  # It is a span of time, and so must not be negative.


TIMEOUT = OperationParameter("timeout", FLOAT, math.inf, "checked_timeout", is_duration=True)
_UNITS = OperationParameter("units", INT, 1, "checked_units")


@dataclass(frozen=True)
class WaitingOperation:
    """A function or method that only a process may call, because it may pause the process.

    `waits_for` is "time" if the wait is sure to end, and "others" if it may last for ever. Time
    passes in both, and an interrupt can end them. With "nothing" it ends at once, unless the
    process has been displaced from a resource.

    An operation fails, and gives False, when its `TIMEOUT` runs out or, if it `can_be_refused`,
    when the entity's queue is full.
    """

    name: str
    parameters: tuple[OperationParameter, ...]
    waits_for: Literal["nothing", "time", "others"]
    help: str  # One line, for editors.
    function: str  # The library function that implements it. It takes the process first.
    result: Type = NOTHING
    entity: str = ""  # The kind of entity that it is a method of, if it is one.
    written_as: str = ""  # Where that is not its name, as when two entities each have a `put`.
    can_be_refused: bool = False
    failure_must_be_tested: bool = False  # A call that can fail may not stand as a statement.
    withdraw: str = ""  # The library function to call when the wait is abandoned.
    time_out: str = ""  # The library function to call when the timeout runs out.
    settle: str = ""  # The one to call after either, which hands on what has come free.

    @property
    def word(self) -> str:
        """What a model calls it."""
        return self.written_as or self.name

    @property
    def takes_time(self) -> bool:
        return self.waits_for != "nothing"

    @property
    def form(self) -> str:
        """How it is called, as in `release(units=1)`."""
        shown = (
            p.name if p.default is None else f"{p.name}={p.default:g}" for p in self.parameters
        )
        return f"{self.word}({', '.join(shown)})"

    def arguments(self, call: ir.Op) -> dict[OperationParameter, ir.Expr]:
        """The value that a call gives to each parameter."""
        values = call.args[1:] if self.entity else call.args
        return dict(zip(self.parameters, values, strict=True))


WAITING_OPERATIONS = {
    operation.name: operation
    for operation in (
        WaitingOperation(
            "hold",
            (OperationParameter("delay", FLOAT, is_duration=True),),
            waits_for="time",
            help="The process waits for this long.",
            function="hold",
        ),
        WaitingOperation(
            "wait_until",
            (OperationParameter("condition", BOOL, is_condition=True), TIMEOUT),
            waits_for="others",
            help="The process waits until the condition holds. Gives False after a timeout.",
            function="begin_watch",
            withdraw="withdraw_watch",
            time_out="time_out_watch",
            result=BOOL,
        ),
        WaitingOperation(
            "acquire",
            (_UNITS, OperationParameter("priority", FLOAT, 0.0, "checked_priority"), TIMEOUT),
            waits_for="others",
            help="Waits for units, the lowest priority first. Gives whether it got them.",
            function="acquire",
            withdraw="withdraw_claims",
            time_out="time_out_request",
            settle="settle_resources",
            result=BOOL,
            entity="resource",
            can_be_refused=True,
            failure_must_be_tested=True,
        ),
        WaitingOperation(
            "release",
            (_UNITS,),
            waits_for="nothing",
            help="Gives back units that `acquire` took.",
            function="release_units",
            entity="resource",
        ),
    )
}


def waiting_functions() -> dict[str, WaitingOperation]:
    """The operations that are no methods, by the word that calls them."""
    return waiting_methods("")


def waiting_methods(entity: str) -> dict[str, WaitingOperation]:
    """The methods of a kind of entity, by the word that calls them."""
    return {each.word: each for each in WAITING_OPERATIONS.values() if each.entity == entity}


def operation_of(node: ir.Frozen) -> WaitingOperation | None:
    """The waiting operation that a node calls, if it calls one."""
    return WAITING_OPERATIONS.get(node.name) if isinstance(node, ir.Op) else None


def waiting_arguments(node: ir.Frozen) -> dict[OperationParameter, ir.Expr]:
    """The arguments of a waiting operation. Any other node has none."""
    operation = operation_of(node)
    return operation.arguments(node) if operation and isinstance(node, ir.Op) else {}


def conditions_of(node: ir.Frozen) -> list[ir.Expr]:
    """The conditions that a node waits for."""
    return [value for parameter, value in waiting_arguments(node).items() if parameter.is_condition]


def has_timeout(node: ir.Frozen) -> bool:
    timeout = waiting_arguments(node).get(TIMEOUT)
    return timeout is not None and not ir.is_infinite(timeout)


def why_it_can_fail(call: ir.Expr) -> str | None:
    """Why the model must test the result of this call, or None if it need not."""
    call = ir.result_of(call)
    operation = operation_of(call)
    if not (operation and operation.failure_must_be_tested and isinstance(call, ir.Op)):
        return None
    if has_timeout(call):
        return "it has a timeout"
    if operation.can_be_refused and call.args[0].type.has_queue_limit:
        return f"the {operation.entity} has a queue limit"
    return None
