"""Letting a study outlive one Ctrl-C, to report the replications that had finished.

Such a study returns a result that is marked `partial`. Whoever hands that to the user must then
raise KeyboardInterrupt again.
"""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Self

from simlang.common.diagnostics import SimlangError
from simlang.portable.script.interrupts import NONE_FINISHED

_SECONDS_TO_DELIVER = 10  # After which Ctrl-C counts again, in case the output is blocked.


class Interruption:
    """Ctrl-C ends this block, and sets `happened`. One more on the way out is let through."""

    happened = False

    def __enter__(self) -> Self:
        self._earlier = sys.exception()
        return self

    def __exit__(self, _: object, problem: BaseException | None, __: object) -> bool:
        if isinstance(problem, KeyboardInterrupt):
            before = problem.__context__
            self.happened = before is self._earlier or not isinstance(before, KeyboardInterrupt)
        return self.happened

    @contextmanager
    def salvaging(self, finished: int, nothing: str = NONE_FINISHED) -> Iterator[None]:
        """Around the analysis. If Ctrl-C has left too little for it, that is no user's error."""
        if self.happened and not finished:
            raise KeyboardInterrupt(nothing)
        try:
            yield
        except SimlangError as problem:
            if not self.happened:
                raise
            cause = problem.diagnostics[0].message
            raise KeyboardInterrupt(f"too few replications had finished: {cause}") from None


@dataclass
class _Delivery:
    """What is to be undone once a study's result is out, and the fault that cut the study short."""

    undo: ExitStack
    fault: SimlangError | None = None


_delivery: ContextVar[_Delivery | None] = ContextVar("delivery", default=None)


@contextmanager
def delivering() -> Iterator[None]:
    """Around a study and the handing over of its result, for the sake of `keeping_results`."""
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
