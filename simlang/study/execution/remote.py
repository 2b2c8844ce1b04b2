"""What runs on a cluster's worker. It is sent the lowered program, and reads no user's file."""

import functools
import hashlib
import io
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from simlang.common.locations import PACKAGE
from simlang.common.version import __version__
from simlang.engines.base import Worker
from simlang.study.execution.workers import Recipe
from simlang.study.systems.compiled import deep_nesting

_MOST_PROGRAMS = 16
_lock = threading.Lock()
_programs: dict[str, tuple[Any, Any]] = {}
_running: dict[Worker, str] = {}
_abandoned: deque[str] = deque(maxlen=1000)  # A run's tasks may still start after it has ended.


@functools.cache
def build() -> str:
    """The version, with a digest of the engines, since two checkouts may share a version."""
    digest, parts = hashlib.sha256(), ("engines/**/*.*", "portable/**/*.py", "compiler/*.py")
    files = [path for part in parts for path in PACKAGE.glob(part)]
    for path in sorted(files, key=Path.as_posix):
        if path.suffix in (".py", ".ll"):
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"simlang {__version__} (engines {digest.hexdigest()[:8]})"


def packed(recipe: Recipe, key_of: Callable[[Any], str | None]) -> bytes:
    """A pickle in which each value that has a key is left out, as it is sent by itself."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            return key_of(value)

    Pickler(file := io.BytesIO()).dump(recipe)
    return file.getvalue()


def _unpacked(settings: bytes, stored: Mapping[str, bytes]) -> Recipe:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: str) -> Any:
            return pickle.loads(stored[key])

    recipe: Recipe = Unpickler(io.BytesIO(settings)).load()
    return recipe


def _compiled(key: str, code: bytes, recipe: Recipe) -> tuple[Any, Any]:
    """The program and its machine code, which all the threads of this process share."""
    with _lock:
        if key not in _programs:
            if len(_programs) == _MOST_PROGRAMS:
                del _programs[next(iter(_programs))]
            program, native = pickle.loads(code), None
            if recipe.engine == "native":
                from simlang.engines.native.engine import NativeEngine

                native = NativeEngine(program)
            _programs[key] = program, native
        return _programs[key]


def run(
    token: str,
    key: str,
    stored: Mapping[str, bytes],
    settings: bytes,
    seed: int,
    first: int,
    count: int,
) -> bytes:
    """A pickled batch, with the seconds that it took."""
    with deep_nesting():
        recipe = _unpacked(settings, stored)
        program, native = _compiled(key, stored[key], recipe)
        worker = replace(recipe, code=program).worker(native)
        _running[worker] = token
        if token in _abandoned:
            worker.interrupt()
        try:
            started = time.perf_counter()
            return pickle.dumps((worker.run(seed, first, count), time.perf_counter() - started))
        finally:
            del _running[worker]
            worker.close()


def interrupt(token: str) -> None:
    _abandoned.append(token)
    for worker, owner in list(_running.items()):
        if owner == token:
            worker.interrupt()
