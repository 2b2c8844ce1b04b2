"""The operations at which a process may wait, each described once.

The checker, its rules, the event graph and the editor all work from `WAITING_OPERATIONS`. In the
IR such an operation is an `Op` of its name. Its arguments are the entity, if it is a method, and
then one value for each parameter.
"""

import math
from dataclasses import dataclass
from typing import Literal

from simlang.compiler import ir
from simlang.compiler.types import BOOL, FLOAT, INT, NOTHING, TICKET, Type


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
UNITS = OperationParameter("units", INT, 1, "checked_units")
PRIORITY = OperationParameter("priority", FLOAT, 0.0, "checked_priority")
ITEM_COUNT = OperationParameter("n", INT, check="checked_item_count")
_AMOUNT = OperationParameter("x", FLOAT, check="checked_amount")
# The rule is a `Lambda`, or else False. The item is the one whose element it takes, or -1.
_FLEXIBLE = (PRIORITY, OperationParameter("rule", BOOL), OperationParameter("item", INT), TIMEOUT)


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
    shown_form: str = ""  # How it is called, where its parameters in the IR do not say.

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
        return self.shown_form or f"{self.word}({', '.join(shown)})"

    def arguments(self, call: ir.Op) -> dict[OperationParameter, ir.Expr]:
        """The value that a call gives to each parameter."""
        values = call.args[1:] if self.entity else call.args
        return dict(zip(self.parameters, values, strict=True))


FLEXIBLE_REQUESTS = ("joint_request", "ruled_acquire")


def _flexible_request(name: str, word: str) -> WaitingOperation:
    """Its subject is the `Op` "items". Each "item" has a resource or pool, units, among and key."""
    return WaitingOperation(
        name,
        _FLEXIBLE,
        waits_for="others",
        help="Waits until all that it asks for is free at once.",
        function="submit_request",
        withdraw="withdraw_request",
        time_out="time_out_flexible_request",
        settle="settle_resources",
        result=BOOL,
        entity="request",
        written_as=word,
        can_be_refused=True,
        failure_must_be_tested=True,
    )


def _at_store(
    entity: str, word: str, parameters: tuple[OperationParameter, ...], help: str, form: str = ""
) -> WaitingOperation:
    """One with a `form` of its own gives items. The others give whether they succeeded."""
    return WaitingOperation(
        f"{entity}_{word}",
        parameters,
        waits_for="others",
        help=help,
        function="take_items" if word == "take" else f"{entity}_{word}",
        withdraw="withdraw_from_store",
        time_out="time_out_at_store",
        result=NOTHING if form else BOOL,
        entity=entity,
        written_as=word,
        failure_must_be_tested=not form,
        shown_form=form,
    )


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
            (UNITS, PRIORITY, TIMEOUT),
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
            (UNITS,),
            waits_for="nothing",
            help="Gives back units that `acquire` took.",
            function="release_units",
            entity="resource",
        ),
        _flexible_request("joint_request", "with"),
        _flexible_request("ruled_acquire", "acquire"),
        WaitingOperation(
            "chosen_element",
            (),
            waits_for="nothing",
            help="The element that served the item at this position of the last request.",
            function="chosen_element",
            entity="item",
        ),
        _at_store(
            "store",
            "put",
            (OperationParameter("x", NOTHING), TIMEOUT),
            "Waits for room, in turn, and adds the item. Gives whether it did.",
        ),
        _at_store(
            "store",
            "get",
            (),
            "Waits for an item that matches. Gives the one with the lowest key, or the oldest.",
            "get(where=lambda x: ..., key=lambda x: ...)",
        ),
        _at_store(
            "store",
            "take",
            # The choice gives the items' positions. `where` is False if it reads only the item.
            (
                ITEM_COUNT,
                TIMEOUT,
                OperationParameter("choice", NOTHING),
                OperationParameter("where", NOTHING, is_condition=True),
            ),
            "Waits until n items match, and gives a list. At the timeout, gives those there are.",
            "take(n, where=lambda x: ..., key=lambda x: ..., timeout=inf)",
        ),
        _at_store(
            "container",
            "put",
            (_AMOUNT, TIMEOUT),
            "Waits for room, in turn, and adds the amount. Gives whether it did.",
        ),
        _at_store(
            "container",
            "get",
            (_AMOUNT, TIMEOUT),
            "Waits for the amount, in turn, and takes it out. Gives whether it did.",
        ),
        WaitingOperation(
            "passivate",
            (TIMEOUT,),
            waits_for="others",
            help="The process waits until it is activated. Gives False after a timeout.",
            function="passivate",
            result=BOOL,
        ),
        WaitingOperation(
            "current",
            (),
            waits_for="nothing",
            help="The ticket of the process that is running.",
            function="current",
            result=TICKET,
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
    arguments = waiting_arguments(node).items()
    return [x for each, x in arguments if each.is_condition and x.type == each.type]


def requested_units(node: ir.Frozen) -> list[tuple[ir.Expr, ir.Expr]]:
    """Each resource or pool that a node asks for, with the number of units."""
    if ir.is_op(node, "acquire", "item"):
        return [(node.args[0], node.args[1])]
    return []


def asked_of(node: ir.Frozen) -> list[ir.Expr]:
    """The entities at which a node waits to be served."""
    if ir.is_op(node, "store_put", "store_get", "store_take", "container_put", "container_get"):
        return [node.args[0]]
    return [subject for subject, _ in requested_units(node)]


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
