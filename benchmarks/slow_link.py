"""A cluster run through a slow link: the bytes that cross it, against the size of the results.

    python benchmarks/slow_link.py [REPLICATIONS [MEGABITS_A_SECOND]]

It starts a scheduler, two workers and a proxy, all on 127.0.0.1. The tests use the same ones.
"""

import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from distributed import Client

import simlang

MODEL = "tally x\nstart:\n    for i in range(10): x.record(exponential(mean=1))"


class Cluster:
    """A scheduler and its workers, each a process that ends when `stack` is closed."""

    def __init__(self, stack: ExitStack, folder: Path, size: int = 2) -> None:
        self.stack, self.folder, self.size = stack, folder, size
        self.file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0")
        self.client = stack.enter_context(
            Client(scheduler_file=str(self.file), timeout=120, set_as_default=False)
        )
        self.address = self.client.scheduler.address
        self.workers: list[subprocess.Popen[bytes]] = []
        self.fill()

    def start(self, role: str, *options: str) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *options]
        process = subprocess.Popen(
            [*command, "--scheduler-file", self.file],
            cwd=Path(simlang.__file__).parents[1],  # From which the workers import simlang.
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def fill(self) -> None:
        """Replace the workers that have ended."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < self.size:
            self.workers.append(self.start("worker", "--no-nanny", "--nthreads", "1"))
        self.client.wait_for_workers(self.size, timeout=120)


class Proxy:
    """A link to a scheduler, whose connections share one speed.

    `received` counts the bytes from the scheduler. Nothing passes while `flowing` is clear.
    """

    def __init__(self, scheduler: str, megabits: float) -> None:
        self._port, self._bytes_a_second = int(scheduler.rpartition(":")[2]), megabits * 1e6 / 8
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets: list[socket.socket] = []
        self._lock, self._free_at = threading.Lock(), 0.0
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.received, self.flowing = 0, threading.Event()
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                self._sockets.append(near := self._listener.accept()[0])
                self._sockets.append(far := socket.create_connection(("127.0.0.1", self._port)))
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source: socket.socket, target: socket.socket, counted: bool) -> None:
        with suppress(OSError):
            while data := source.recv(2**14):
                self.flowing.wait()
                with self._lock:
                    self.received += len(data) * counted
                    begins = max(self._free_at, time.monotonic())
                    self._free_at = ends = begins + len(data) / self._bytes_a_second
                time.sleep(max(0.0, ends - time.monotonic()))
                target.sendall(data)
        _hang_up(target)

    def drop(self) -> None:
        """Break every connection. New ones can still be made."""
        while self._sockets:
            _hang_up(self._sockets.pop(0))

    def close(self) -> None:
        _hang_up(self._listener)
        self.drop()
        self.flowing.set()


def _hang_up(end: socket.socket) -> None:
    with end, suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)


def main(replications: int = 10**6, megabits: int = 20) -> None:
    model = simlang.parse(MODEL)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        cluster = Cluster(stack, Path(folder))
        proxy = stack.enter_context(closing(Proxy(cluster.address, megabits)))
        client = stack.enter_context(Client(proxy.address, set_as_default=False))
        began = time.perf_counter()
        spread = model.run(replications, cluster=client)
        seconds = time.perf_counter() - began
    local, size = model.run(replications), 8 * replications * len(spread)
    same = all(list(spread[name].values) == list(local[name].values) for name in local)
    print(f"{replications:,} replications at {megabits} Mbit/s took {seconds:.1f} s")
    print(f"results: {size:,} bytes; received: {proxy.received:,}, or {proxy.received / size:.4f}")
    print(f"equal to a local run: {same}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
