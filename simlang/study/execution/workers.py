"""Making workers, here or in processes of their own."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from queue import SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from simlang.common.diagnostics import failure
from simlang.common.limits import limit
from simlang.common.locations import PACKAGE
from simlang.compiler import core
from simlang.engines.base import Batch, MachineWorker, Worker
from simlang.engines.interpreter import Interpreter
from simlang.study.systems.shared_constants import SharedConstants

if TYPE_CHECKING:
    from simlang.engines.native.engine import NativeEngine

_ONE_PROCESS = "`--jobs 1` runs everything in one process"
_shared: "WeakKeyDictionary[NativeEngine, SharedConstants]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs. `code` is a program, or the source of a generated module."""

    engine: str
    code: core.Program | str
    scenario: str
    given: Mapping[str, Any]
    width: int
    memory: int = field(default_factory=lambda: limit("memory"))
    _bound: dict[str, Any] = field(default_factory=dict, init=False, compare=False)

    def worker(self, native: "NativeEngine | None" = None) -> Worker:
        if isinstance(self.code, str):
            from simlang.engines.python.module import load_machine

            return MachineWorker(load_machine(self.code), self.scenario, self.given, self.memory)
        if native is None:
            return MachineWorker(
                Interpreter(self.code).machine(), self.scenario, self.given, self.memory
            )
        from simlang.engines.native.engine import NativeWorker

        return NativeWorker(native, self._constants(native), self.width, self.memory)

    def _constants(self, native: "NativeEngine") -> Mapping[str, Any]:
        if not self._bound:
            shared = _shared.setdefault(native, SharedConstants(native.program))
            machine = Interpreter(native.program).machine()
            self._bound.update(shared.bind(machine, self.scenario, self.given))
        return self._bound


class SubprocessWorker:
    """A worker in a process of its own, for the Python engines, whose threads cannot run at once.

    A plain subprocess, unlike `multiprocessing`, needs neither fork nor a guarded main module.
    """

    def __init__(self, recipe: Recipe) -> None:
        paths = [str(PACKAGE.parent), *sys.path]
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(sys.getrecursionlimit())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            )
        except OSError as problem:
            cause = f"cannot start a worker process: {problem.strerror}"
            raise failure(cause, _ONE_PROCESS) from None
        self._code: core.Program | str = ""  # What the process has been sent.
        self.change_to(recipe)

    def change_to(self, recipe: Recipe) -> None:
        self._unsent: Recipe | None = recipe

    def run(self, seed: int, first: int, count: int) -> Batch:
        assert self._process.stdin and self._process.stdout
        try:
            if recipe := self._unsent:  # The code holds the model's tables, so it is sent once.
                brief = replace(recipe, code="") if recipe.code is self._code else recipe
                pickle.dump(brief, self._process.stdin)
                self._unsent, self._code = None, recipe.code
            pickle.dump((seed, first, count), self._process.stdin)
            self._process.stdin.flush()
            batch: Batch = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            remedy = f"it may have run out of memory; {_ONE_PROCESS}"
            raise failure("a worker process ended unexpectedly", remedy) from None
        return batch

    def interrupt(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass  # Leaving the block closes the pipes and reaps the process.


def _listen(descriptor: int, messages: "SimpleQueue[Any]") -> None:
    """However the parent ends, its pipe closes, and that ends even an endless replication."""
    try:
        with open(descriptor, "rb") as pipe:
            while True:
                messages.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setrecursionlimit(int(sys.argv[1]))
    messages: SimpleQueue[Any] = SimpleQueue()
    # On Windows, loading a library can hang while a thread reads standard input itself.
    descriptor = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    Thread(target=_listen, args=(descriptor, messages), daemon=True).start()
    code: core.Program | str = ""
    for message in iter(messages.get, None):
        if not isinstance(message, tuple):
            code = message.code or code
            worker = replace(message, code=code).worker()
            continue
        pickle.dump(worker.run(*message), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
