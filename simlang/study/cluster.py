"""Replications on a Dask cluster.

A task is a range of replication numbers. Its result depends on nothing else, so Dask may run it
again after losing a worker, and the results are taken in order, each once.
"""

import atexit
import hashlib
import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from simlang.diagnostics import SimlangError, error, misuse
from simlang.engines.base import Batch
from simlang.portable.interrupts import interrupts_held
from simlang.study import remote
from simlang.study.replications import Replicator
from simlang.study.workload import Order, Workload

_CONNECT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 30
_THREADS_PER_BATCH_TIME = 25  # A larger cluster gets longer tasks, or it would swamp the scheduler.
_clients: dict[str, Any] = {}


def _failure(cause: str, remedy: str) -> SimlangError:
    return SimlangError(error(None, cause, remedy))


def _connect(cluster: Any) -> Any:
    """A Dask client. One that is made from an address is kept, as a sweep asks again and again."""
    try:
        import distributed
    except ImportError:
        remedy = "install it with `pip install dask[distributed]`, here and on the cluster"
        raise misuse("a cluster needs Dask", remedy) from None
    if isinstance(cluster, distributed.Client):
        return cluster
    address = getattr(cluster, "scheduler_address", cluster)
    if not isinstance(address, str) or not address:
        remedy = "give a scheduler's address, such as tcp://HOST:8786, or a Dask client"
        raise misuse(f"`{cluster!r}` is not a cluster", remedy)
    if address not in _clients or _clients[address].status != "running":
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as problem:
            cause = f"cannot reach a Dask scheduler at `{address}`"
            remedy = "start one with `dask scheduler`, and give the address that it prints"
            raise SimlangError(error(None, cause, str(problem), remedy)) from None
        atexit.register(client.close, timeout=2)
        _clients[address] = client
    return _clients[address]


def _on_worker() -> Callable[..., Any]:
    """A closure travels by value, so it runs even where simlang is missing or differs."""

    def call(wanted: str, name: str, *args: Any) -> Any:
        try:
            from simlang.study import remote as theirs
        except ImportError:
            return "no simlang that can join a cluster"
        return getattr(theirs, name)(*args) if theirs.build() == wanted else theirs.build()

    return call


class ClusterReplicator(Replicator):
    batch_seconds = 0.5  # A task costs the client and the scheduler a few milliseconds.
    most_values = 2**20

    def __init__(self, cluster: Any) -> None:
        self._client, self._call, self._token = _connect(cluster), _on_worker(), uuid.uuid4().hex
        self._pending: deque[tuple[Any, int, int]] = deque()  # A task, its first and its count.
        self._threads, self._counted = 0, 0.0
        self._programs: dict[str, Any] = {}
        self._sent: dict[Workload, tuple[str, Any, bytes]] = {}

    def __exit__(self, *_: object) -> None:
        self._abandon()

    def _abandon(self) -> None:
        futures, token = [future for future, _, _ in self._pending], self._token
        self._pending.clear()
        if futures:
            self._token = uuid.uuid4().hex
            with suppress(Exception):
                self._client.cancel(futures)
                self._client.run(self._call, remote.build(), "interrupt", token)

    def breadth(self, work: Workload) -> int:
        with self._guarded():
            return self._slots()

    def turn_seconds(self, work: Workload) -> float:
        return 4 * self._seconds_wanted()

    def _send(self, work: Workload) -> tuple[str, Any, bytes]:
        """The program's key, the program on the cluster, and the rest of the recipe."""
        if work not in self._sent:
            code = pickle.dumps(work.recipe.code)
            key = hashlib.sha256(code).hexdigest()
            if key not in self._programs:
                # As a task's result, and not scattered data, it survives the loss of any worker.
                self._programs[key] = self._client.submit(bytes, code, key=f"simlang-program-{key}")
            self._sent[work] = key, self._programs[key], pickle.dumps(replace(work.recipe, code=""))
        return self._sent[work]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker:
            remedy = "they may have run out of memory: see their logs, or try the model locally"
            raise _failure("one range of replications kept killing its workers", remedy) from None
        except (OSError, CancelledError, ClosedClientError):
            remedy = "check that it is still running, and try again"
            raise _failure("the connection to the Dask scheduler was lost", remedy) from None

    def _slots(self) -> int:
        """The number of worker threads, looked up now and then, as workers come and go."""
        began = time.monotonic()
        while not self._threads or time.monotonic() > self._counted + 2:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if not self._threads:
                if self._counted > began + _SECONDS_WITHOUT_WORKERS:
                    remedy = "start some with `dask worker ADDRESS`"
                    raise _failure("the Dask scheduler has no workers", remedy)
                time.sleep(0.2)
        return self._threads

    def _seconds_wanted(self) -> float:
        return self.batch_seconds * max(1, self._threads / _THREADS_PER_BATCH_TIME)

    def run(self, order: Order) -> None:
        try:
            while order.left or self._pending:
                with self._guarded():
                    self._hand_out(order)
                    first, batch = self._next_result(order.work)
                order.deliver(first, batch)
        except SimlangError:
            self._abandon()
            raise

    def _hand_out(self, order: Order) -> None:
        slots, sent = self._slots(), self._send(order.work)
        while order.left and len(self._pending) < 3 * slots:
            size = self._batch_size(order.work, -(-order.left // slots))
            first, key = order.claim(size), f"simlang-replications-{uuid.uuid4().hex}"
            task = (remote.build(), "run", self._token, *sent, order.seed, first, size)
            with interrupts_held():
                self._pending.append((self._client.submit(self._call, *task, key=key), first, size))

    def _next_result(self, work: Workload) -> tuple[int, Batch]:
        future, first, size = self._pending[0]
        while True:
            with suppress(TimeoutError):
                result = future.result(timeout=0.5)
                break
            self._slots()
        self._pending.popleft()
        if isinstance(result, str):
            cause = f"a worker has {result}, but this is {remote.build()}"
            raise _failure(cause, "install the same simlang on every worker, and restart them")
        timed: tuple[Batch, float] = pickle.loads(result)
        work.seconds_each = timed[1] / size
        return first, timed[0]
