"""What a trace is made of. A row holds copies, so it stays true as the run goes on."""

from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, TypeVar

T = TypeVar("T")
Kind = Literal[
    "initial", "start", "event", "process", "when", "timetable", "warmup", "finish", "end"
]
WaitState = Literal[
    "hold", "resource", "put", "get", "condition", "passive", "displaced", "ready", "ended",
    "cancelled",
]  # fmt: skip


class Excerpt(Generic[T]):
    """The first few of what may be very many."""

    def __init__(self, items: list[T], length: int) -> None:
        self.items, self.length = items, length

    @property
    def omitted(self) -> int:
        return self.length - len(self.items)

    def add(self, item: T, most: int) -> None:
        self.length += 1
        if len(self.items) < most:
            self.items.append(item)


def nothing() -> Excerpt[T]:
    return Excerpt([], 0)


class Record(NamedTuple):
    name: str
    fields: dict[str, "Value"]


@dataclass(frozen=True)
class Step:
    """A routine that runs. A process has an `action`, and once it has started an `instance`."""

    kind: Kind
    name: str
    arguments: dict[str, "Value"] = field(default_factory=dict)
    instance: int | None = None
    action: str = ""

    @property
    def subject(self) -> str:
        return self.name if self.instance is None else f"{self.name}#{self.instance}"


class Ticket(NamedTuple):
    """A ticket as a trace shows it. It `holds` its event or process, while that is pending."""

    holds: str | None


class Member(NamedTuple):
    """A member of an enum, by its name. A value that is `None` has no name."""

    name: str | None


class Distribution(NamedTuple):
    """A distribution as a value: the call that makes it, with `{}` for each of its `parameters`."""

    call: str
    parameters: list[float]


Value = bool | int | float | Member | Distribution | Record | Ticket | Excerpt["Value"] | None


class Due(NamedTuple):
    time: float
    step: Step


class Draw(NamedTuple):
    source: str
    arguments: dict[str, Value]
    value: Value


class Wait(NamedTuple):
    """Where a step leaves its process. `subject` is what it asks for, or a condition."""

    state: WaitState
    subject: str = ""
    until: float | None = None  # The end of a hold, or the timeout.
    amount: float | None = None  # What it would put in a container, or get from one.


@dataclass
class Row:
    """One step of a run. `number` counts the whole trace's rows from 1, shown or not."""

    number: int
    time: float
    step: Step
    changes: Excerpt[tuple[str, Value]]
    recorded: Excerpt[tuple[str, float]]
    draws: Excerpt[Draw]
    notes: Excerpt[str]
    pending: Excerpt[Due]
    wait: Wait | None = None
    failed: bool = False
    metrics: dict[str, float] = field(default_factory=dict)
