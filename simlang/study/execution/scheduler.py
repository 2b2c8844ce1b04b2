"""The connection to a Dask scheduler, which may stop answering at any moment.

A call that waits for the scheduler is never given a timeout: Dask goes on with a transfer that has
timed out, and may break its client in doing so. Each call is made in a thread of its own instead,
while the caller's thread listens for Ctrl-C and asks the scheduler for a sign of life.
"""

import atexit
import logging
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from simlang.common.diagnostics import SimlangError, error, misuse, warning

T = TypeVar("T")
_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_PROBES = 1.0
_SECONDS_BEFORE_WARNING = 10
_SECONDS_WITHOUT_CONNECTION = 30
_SECONDS_WITHOUT_WORKERS = 30
_SECONDS_WITHOUT_ANSWER = 600
_SECONDS_FOR_CLEANUP = 1.0
_clients: dict[str, Any] = {}  # By address. They are kept, as a sweep asks again and again.


class ClusterError(SimlangError):
    """A fault of the cluster. The replications that had finished are still valid."""

    def __init__(self, cause: str, *notes: str) -> None:
        super().__init__(error(None, cause, *notes))


def in_background(call: Callable[[], T]) -> Future[T]:
    """Make a call in a thread that does not keep the process from ending."""
    result: Future[T] = Future()

    def work() -> None:
        try:
            result.set_result(call())
        except BaseException as problem:  # Dask may raise asyncio's CancelledError.
            result.set_exception(problem)

    threading.Thread(target=work, daemon=True).start()
    return result


def clean_up(call: Callable[[], object]) -> None:
    """Wait only a moment for a call on which no result depends."""
    with suppress(TimeoutError, RuntimeError, KeyboardInterrupt):
        in_background(call).exception(_SECONDS_FOR_CLEANUP)


def _close(client: Any) -> None:
    """Close a client at exit, when no thread can be started and a timeout can do no harm."""
    with suppress(Exception, KeyboardInterrupt):
        client.close(timeout=_SECONDS_FOR_CLEANUP)
    client.status = "closed"  # Or its destructor would wait for the scheduler again.


def _is_connected(client: Any) -> bool:
    stream = getattr(client, "scheduler_comm", None)
    return stream is not None and client.status == "running" and not stream.closed()


def _connect(address: str) -> Any:
    from distributed import Client

    if not _is_connected(_clients.get(address)):
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        _clients[address] = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        atexit.register(_close, _clients[address])
    return _clients[address]


class Scheduler:
    """A scheduler, given by its address or by the user's own client, and whether it answers.

    `threads` is the number of its workers' threads, when it last answered.
    """

    def __init__(self, cluster: Any) -> None:
        try:
            import distributed
        except ImportError:
            remedy = "install it with `pip install dask[distributed]`, here and on the cluster"
            raise misuse("a cluster needs Dask", remedy) from None
        self.client: Any = cluster if isinstance(cluster, distributed.Client) else None
        self._address = "" if self.client else getattr(cluster, "scheduler_address", cluster)
        if not self.client and not (isinstance(self._address, str) and self._address):
            remedy = "give a scheduler's address, such as tcp://HOST:8786, or a Dask client"
            raise misuse(f"`{cluster!r}` is not a cluster", remedy)
        if self.client and self.client.asynchronous:
            remedy = "give its scheduler's address, or a client without `asynchronous=True`"
            raise misuse("the Dask client is asynchronous", remedy)
        self.threads = 0
        self._probe: Future[int] | None = None
        self._probed_at = float("-inf")
        self._has_answered = self._has_warned = False
        # The seconds that have been spent waiting in each of these conditions.
        self._silent = self._disconnected = self._without_workers = 0.0

    def wait_until_ready(self) -> None:
        """Wait for a connection and for at least one worker."""
        self.wait_until(lambda: self.threads > 0 and _is_connected(self.client))

    def wait_until(self, finished: Callable[[], bool]) -> None:
        """Wait for as long as the scheduler lives, however slow the tasks or the network are."""
        began = before = time.monotonic()
        while not finished():
            time.sleep(min(0.05, 0.001 + (before - began) / 20))
            now = time.monotonic()
            # A longer step means that this process was suspended, and not the scheduler.
            self._count_waiting(min(now - before, 1.0))
            self._tend_probe(now)
            self._judge()
            before = now

    def _count_waiting(self, seconds: float) -> None:
        self._silent += seconds
        self._disconnected = 0.0 if _is_connected(self.client) else self._disconnected + seconds

    def _count_threads(self) -> int:
        """The probe. It is small, and has a connection of its own, so no transfer holds it up."""
        if self._address and (self.client is None or self.client.status == "closed"):
            self.client = _connect(self._address)
        return sum(self.client.nthreads().values())

    def _tend_probe(self, now: float) -> None:
        if self._probe is None:
            if now >= self._probed_at + _SECONDS_BETWEEN_PROBES:
                self._probe, self._probed_at = in_background(self._count_threads), now
        elif self._probe.done():
            probe, self._probe = self._probe, None
            if not (problem := probe.exception()):
                self.threads = probe.result()
                waited = min(self._silent, 2 * _SECONDS_BETWEEN_PROBES)
                self._without_workers = 0.0 if self.threads else self._without_workers + waited
                self.note_answer()
            elif self.client is None:
                raise self._unreachable(str(problem))

    def note_answer(self) -> None:
        if self._has_warned:
            print("the Dask scheduler answers again, and the run goes on", file=sys.stderr)
        self._silent, self._has_answered, self._has_warned = 0.0, True, False

    def _unreachable(self, reason: str) -> ClusterError:
        remedy = "start one with `dask scheduler`, and give the address that it prints"
        return ClusterError(f"cannot reach a Dask scheduler at `{self._address}`", reason, remedy)

    def _judge(self) -> None:
        remedy = "check the scheduler and the network, and run again"
        closed = not self._address and self.client.status == "closed"
        if closed and not self._has_answered:
            raise ClusterError("the Dask client is closed", "make a new one, or give an address")
        if closed or self._disconnected > _SECONDS_WITHOUT_CONNECTION:
            if self.client is None:
                raise self._unreachable("it does not answer")
            raise ClusterError("the connection to the Dask scheduler was lost", remedy)
        if self._silent > _SECONDS_WITHOUT_ANSWER:
            cause = f"the Dask scheduler has not answered for {_SECONDS_WITHOUT_ANSWER} s"
            raise ClusterError(cause, remedy)
        if self._without_workers > _SECONDS_WITHOUT_WORKERS:
            remedy = "start some with `dask worker ADDRESS`"
            raise ClusterError("the Dask scheduler has no workers", remedy)
        if self._silent > _SECONDS_BEFORE_WARNING and not self._has_warned:
            self._has_warned = True
            cause = f"the Dask scheduler has not answered for {_SECONDS_BEFORE_WARNING} s"
            advice = "the run goes on if it comes back; Ctrl-C gives the replications so far"
            print(warning(None, cause, advice), file=sys.stderr, flush=True)
