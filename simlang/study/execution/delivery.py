"""Holding back a fault of the cluster, or a further Ctrl-C, until a partial result is out."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from simlang.common.diagnostics import SimlangError

_SECONDS_TO_DELIVER = 10  # After which Ctrl-C counts again, in case the output is blocked.


@dataclass
class _Delivery:
    """What is to be undone once a study's result is out, and the fault that cut the study short."""

    undo: ExitStack
    fault: SimlangError | None = None


_delivery: ContextVar[_Delivery | None] = ContextVar("delivery", default=None)


@contextmanager
def delivering() -> Iterator[None]:
    """Put this around a study and the showing of its result, so that `keeping_results` works."""
    with ExitStack() as undo:
        delivery = _Delivery(undo)
        undo.callback(_delivery.reset, _delivery.set(delivery))
        try:
            yield
        except KeyboardInterrupt as stop:
            if delivery.fault is None:
                raise
            [found] = delivery.fault.diagnostics
            problem = SimlangError(replace(found, notes=(*found.notes, *stop.args)))
            vars(problem).update(vars(stop))  # From Python, this holds the partial result.
            raise problem from None


@contextmanager
def keeping_results(faults: type[SimlangError]) -> Iterator[None]:
    """One of these faults ends the study as Ctrl-C does, and is raised once the result is out.

    Until then, a further Ctrl-C is ignored.
    """
    if (delivery := _delivery.get()) is None:
        yield
        return
    try:
        yield
    except KeyboardInterrupt:
        _ignore_interrupts(delivery.undo)
        raise
    except faults as fault:
        _ignore_interrupts(delivery.undo)
        delivery.fault = fault
        raise KeyboardInterrupt from None


def _ignore_interrupts(undo: ExitStack) -> None:
    handler, until = signal.getsignal(signal.SIGINT), time.monotonic() + _SECONDS_TO_DELIVER
    if callable(handler) and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, lambda *args: time.monotonic() > until and handler(*args))
        undo.callback(signal.signal, signal.SIGINT, handler)
