"""Making workers, here or in processes of their own."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simlang import core
from simlang.diagnostics import SimlangError, error
from simlang.engines.base import Batch, MachineWorker, Worker
from simlang.engines.interpreter import Interpreter
from simlang.limits import limit

if TYPE_CHECKING:
    from simlang.engines.native.engine import NativeEngine


@dataclass(frozen=True)
class Job:
    """All that a worker needs. `code` is a program, or the source of a generated module."""

    engine: str
    code: core.Program | str
    scenario: str
    given: Mapping[str, Any]
    width: int
    memory: int = field(default_factory=lambda: limit("memory"))

    def worker(self, native: "NativeEngine | None" = None) -> Worker:
        if isinstance(self.code, str):
            from simlang.engines.python.module import load_machine

            return MachineWorker(load_machine(self.code), self.scenario, self.given, self.memory)
        machine = Interpreter(self.code).machine()
        if native is None:
            return MachineWorker(machine, self.scenario, self.given, self.memory)
        from simlang.engines.native.engine import NativeWorker

        return NativeWorker(
            native, machine.bind(self.scenario, self.given), self.width, self.memory
        )


class SubprocessWorker:
    """For the Python engines, whose threads would share one interpreter lock.

    A plain subprocess, unlike `multiprocessing`, needs neither fork nor a guarded main module.
    """

    def __init__(self, job: Job) -> None:
        paths = [str(Path(__file__).parents[2]), *sys.path]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(sys.getrecursionlimit())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
        )
        self._unsent: list[object] = [job]

    def run(self, seed: int, first: int, count: int) -> Batch:
        assert self._process.stdin and self._process.stdout
        try:
            for message in [*self._unsent, (seed, first, count)]:
                pickle.dump(message, self._process.stdin)
            self._unsent = []
            self._process.stdin.flush()
            batch: Batch = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            remedy = "it may have run out of memory; `--jobs 1` runs everything in one process"
            raise SimlangError(error(None, "a worker process ended unexpectedly", remedy)) from None
        return batch

    def interrupt(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass  # Leaving the block closes the pipes and reaps the process.


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setrecursionlimit(int(sys.argv[1]))
    worker = pickle.load(sys.stdin.buffer).worker()
    with suppress(EOFError):
        while True:
            pickle.dump(worker.run(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
