"""Handling Ctrl-C, so that it never leaves results half updated.

The imports are local because `signal` and `time` are names that a model may well want.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

NONE_FINISHED = "no replication had finished, so there is nothing to report"
ONLY_PARTIAL = "the results are partial"


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A Ctrl-C during this block, which must be brief, takes effect at its end."""
    import signal

    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = []
    signal.signal(signal.SIGINT, lambda *details: caught.append(details))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


def ignore_echoed_interrupts() -> None:
    """Count two signals in quick succession as one, since tools like `timeout` send it twice."""
    import signal
    import time

    deaf_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + 0.05
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def interruption_text(stop: KeyboardInterrupt) -> str:
    return ": ".join(["interrupted", *map(str, stop.args)])
