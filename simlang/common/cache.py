"""A cache on disk for what is slow to build. Nothing that goes wrong with it is an error."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from simlang.common.version import __version__

_MOST_FILES = 400


def cached(kind: str, key: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, which must depend on nothing but the key and the versions in use."""
    folder = _private_folder()
    if folder is None:
        return make()
    text = f"{kind}\0{__version__}\0{sys.version}\0{key}"
    identity = hashlib.sha256(text.encode(errors="surrogatepass")).digest()
    path = folder / f"{kind}-{identity.hex()[:32]}"
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == _seal(identity, stored[32:]):
            with suppress(OSError):
                os.utime(path)
            return stored[32:]
    content = make()
    with suppress(OSError):
        _store(path, _seal(identity, content) + content)
    return content


def _seal(identity: bytes, content: bytes) -> bytes:
    return hashlib.sha256(identity + content).digest()


def _private_folder() -> Path | None:
    """The cache's folder, or None if others could write to it: the files in it are code."""
    try:
        folder = Path(
            os.environ.get("SIMLANG_CACHE") or user_cache_path("simlang", appauthor=False)
        )
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder


def _store(path: Path, content: bytes) -> None:
    """Write a file whole or not at all. If there are too many, the least recently used go."""
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}.")
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
        os.replace(scratch, path)
    finally:
        Path(scratch).unlink(missing_ok=True)
    ours = list(path.parent.glob(f"{path.name.partition('-')[0]}-{'[0-9a-f]' * 32}*"))
    if len(ours) > _MOST_FILES:
        for old in sorted(ours, key=os.path.getmtime)[: _MOST_FILES // 4]:
            old.unlink()
