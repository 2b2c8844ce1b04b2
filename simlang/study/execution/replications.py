"""Running replications on several cores, and handing them back in order."""

import os
import time
from abc import ABC, abstractmethod
from array import array
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from queue import SimpleQueue

from simlang.common.diagnostics import failure
from simlang.engines.base import Batch, Worker
from simlang.portable.script.interrupts import interrupts_held
from simlang.study.execution.workers import SubprocessWorker
from simlang.study.execution.workload import Order, Workload

_SECONDS_WORTH_PROCESSES = 2.0  # Starting them takes a good part of a second.
_MOST_JOBS_A_CORE = 4  # More would only use up memory.


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Replicator(ABC):
    """The workers of one study, which its systems share."""

    batch_seconds = 0.05
    most_values = 2**16  # In a batch, which then stays in the processor's cache.

    @abstractmethod
    def close(self) -> None:
        """Stop whatever is still running, and let the workers go."""

    @abstractmethod
    def run(self, order: Order) -> None:
        """Carry out an order. Of several failed replications, it raises the lowest in number."""

    @abstractmethod
    def breadth(self, work: Workload) -> int:
        """How many replications can run at once."""

    @abstractmethod
    def turn_seconds(self, work: Workload) -> float:
        """How long one system should keep the workers, so that switching systems costs little."""

    def _seconds_wanted(self) -> float:
        return self.batch_seconds

    def _batch_size(self, work: Workload, most: int) -> int:
        if work.seconds_each is None:
            return 1
        in_time = int(self._seconds_wanted() / max(work.seconds_each, 1e-9))
        return max(1, min(most, in_time, self.most_values // (work.width or 1)))


class LocalReplicator(Replicator):
    """Workers on this machine: threads for native code, and for Python this thread or processes."""

    def __init__(self, jobs: int | None) -> None:
        self._jobs = min(jobs or _cores(), _MOST_JOBS_A_CORE * _cores())
        self._pool = ThreadPoolExecutor(self._jobs)
        self._work: Workload | None = None  # What the workers are set up for.
        self._own_worker: Worker | None = None
        self._own_seconds = 0.0
        self._workers: list[Worker] = []
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        self._pending: deque[tuple[int, Future[Batch]]] = deque()

    def close(self) -> None:
        self._dismiss()
        self._pool.shutdown()

    def breadth(self, work: Workload) -> int:
        return 1 if work.prints else self._jobs  # So that the printed lines come in order.

    def turn_seconds(self, work: Workload) -> float:
        return 0.1 if work.engine == "native" else 1.0

    def run(self, order: Order) -> None:
        self._change_to(order.work)
        try:
            while order.left and self._stays_in_thread(order):
                self._run_in_thread(order)
            while order.left or self._pending:
                self._hand_out(order)
                with interrupts_held():  # Ctrl-C inside `wait` could leave a lock taken for ever.
                    if wait([self._pending[0][1]], timeout=0.02).done:
                        first, future = self._pending.popleft()
                        order.deliver(first, future.result())
        except KeyboardInterrupt:
            for first, batch in self._dismiss():
                order.keep(first, batch)
            raise
        except Exception:
            self._dismiss()
            raise

    def _interrupt(self) -> None:
        with interrupts_held():
            for worker in self._workers:
                worker.interrupt()

    def _dismiss(self) -> list[tuple[int, Batch]]:
        """End the workers, and give what they had finished."""
        self._interrupt()
        begun = [(first, future) for first, future in self._pending if not future.cancel()]
        finished = [(first, future.result()) for first, future in begun if not future.exception()]
        self._pending.clear()
        with interrupts_held():
            while self._workers:
                self._workers.pop().close()
        self._idle = SimpleQueue()
        return finished

    def _change_to(self, work: Workload) -> None:
        if work is self._work:
            return
        self._work, self._own_worker = work, None
        if work.engine == "native":
            self._dismiss()
        for worker in self._workers:
            assert isinstance(worker, SubprocessWorker)
            worker.change_to(work.recipe)

    def _stays_in_thread(self, order: Order) -> bool:
        work = order.work
        if work.engine == "native":
            return False
        if self.breadth(work) == 1:
            return True
        expected = self._own_seconds + order.left * (work.seconds_each or 0.0)
        return not self._workers and (order.left == 1 or expected < _SECONDS_WORTH_PROCESSES)

    def _run_in_thread(self, order: Order) -> None:
        """Run replications one at a time, so that Ctrl-C loses only the one that it lands in."""
        worker = self._own_worker = self._own_worker or order.work.worker()
        size = self._batch_size(order.work, order.left)
        first, made, started = order.claim(size), list[Batch](), time.perf_counter()
        try:
            for number in range(first, first + size):
                if (latest := worker.run(order.seed, number, 1)).failure:
                    break
                made.append(latest)
        finally:
            with interrupts_held():
                values = array("d", b"".join(batch.values for batch in made))
                order.keep(first, Batch(len(made), values))
        order.work.raise_failure(order.seed, latest)
        self._own_seconds += (seconds := time.perf_counter() - started)
        order.work.seconds_each = seconds / size

    def _hand_out(self, order: Order) -> None:
        work, breadth = order.work, self.breadth(order.work)
        while order.left and len(self._pending) < (1 if work.prints else 4 * breadth):
            if len(self._workers) < min(breadth, len(self._pending) + 1):
                self._add_worker(work)
            size = self._batch_size(work, -(-order.left // (2 * breadth)))
            with interrupts_held():
                first = order.claim(size)
                try:
                    future = self._pool.submit(self._on_idle_worker, order, first, size)
                except RuntimeError:
                    self._interrupt()
                    self._pool.shutdown(cancel_futures=True)  # The task was queued all the same.
                    remedy = "there may be too little memory for so many: lower `--jobs`"
                    raise failure("cannot start a worker", remedy) from None
                self._pending.append((first, future))

    def _add_worker(self, work: Workload) -> None:
        if work.engine == "native":
            self._workers.append(work.worker())
        else:
            recipe = work.recipe
            with interrupts_held():  # A process that was not noted would never be ended.
                self._workers.append(SubprocessWorker(recipe))
        self._idle.put(self._workers[-1])

    def _on_idle_worker(self, order: Order, first: int, count: int) -> Batch:
        worker, started = self._idle.get(), time.perf_counter()
        try:
            return worker.run(order.seed, first, count)
        finally:
            order.work.seconds_each = (time.perf_counter() - started) / count
            self._idle.put(worker)
