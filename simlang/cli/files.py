"""Files that a command names. An output is found unwritable early, and never left half written."""

import errno
import glob
import io
import itertools
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from simlang.cli.console import report
from simlang.common.diagnostics import failure, misuse, warning

_REMEDY = "choose a file in a folder that exists, that you may write to, and that has room"


def expand_wildcards(paths: Iterable[Path]) -> list[Path]:
    """Expand patterns such as `*.sim`, which the shells of Windows leave to the program."""
    found: list[Path] = []
    for path in paths:
        pattern = "" if os.path.lexists(path) else str(path).replace("[", "[[]")
        found += sorted(map(Path, glob.glob(pattern))) or [path]
    return found


def same_file(path: Path, other: Path) -> bool:
    """Whether two paths lead to one file, through any links, even if it does not exist yet."""
    try:
        return path.samefile(other)
    except OSError:
        return len({os.path.normcase(os.path.realpath(one)) for one in (path, other)}) == 1


def is_standard_output(path: Path | None) -> bool:
    """Whether a path is `-`, or another name for standard output such as /dev/stdout."""
    with suppress(OSError, ValueError):
        if path and (path.is_file() or path.is_fifo()) and str(path) != "-":
            return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return str(path) == "-"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as problem:
        cause = f"cannot write `{path}`: {problem.strerror}"
        raise failure(cause, _REMEDY) from None


class _NamedFile(io.FileIO):
    """A file whose errors give its name, since several may be open at once."""

    shown: Path

    def write(self, content: Any) -> int:
        with _writing(self.shown):
            return super().write(content)


@contextmanager
def output_file(
    path: Path, inputs: Iterable[Path], is_partial: Callable[[], bool] = lambda: False
) -> Iterator[TextIO]:
    """A file that takes the place of `path` only if the block ends well. `-` is standard output.

    A result that turns out to be partial replaces nothing, and goes beside an earlier file.
    """
    with _writing(path):
        _require_replaceable(path, inputs)
    if is_standard_output(path):
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
        yield sys.stdout
        return
    # A device or a pipe cannot be replaced, and a folder gives the right error when opened.
    direct = path.exists() and not path.is_file()
    target = Path(os.path.realpath(path)) if path.is_symlink() and not direct else path
    scratch = target if direct else target.with_name(f".simlang-{os.getpid()}-{id(path)}.tmp")
    with _writing(path):
        raw = _NamedFile(scratch, "w")
    raw.shown = path
    try:
        file = io.TextIOWrapper(io.BufferedWriter(raw), "utf-8", "backslashreplace", newline="")
        yield file
        with _writing(path):
            file.flush()
            if not direct:  # After a power cut, the name must not lead to an empty file.
                os.fsync(raw.fileno())
                raw.close()  # Windows renames no open file.
                _put_in_place(scratch, target, is_partial())
    finally:
        with suppress(OSError):
            raw.close()  # This drops what could not be written.
        if not direct:
            scratch.unlink(missing_ok=True)


def _require_replaceable(path: Path, inputs: Iterable[Path]) -> None:
    if str(path) == "-" or not path.exists():
        return
    if path.suffix.lower() == ".sim" or any(same_file(path, one) for one in inputs):
        remedy = "choose another name for the output"
        raise misuse(f"writing `{path}` would overwrite a model or its data", remedy)
    if not os.access(path, os.W_OK):  # A rename would get round that.
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    if os.name == "nt" and path.is_file():  # This fails while a spreadsheet has it open.
        path.open("ab").close()


def _put_in_place(scratch: Path, path: Path, partial: bool) -> None:
    if not path.exists():
        scratch.replace(path)
        return
    with suppress(OSError):  # Some file systems have no modes.
        shutil.copymode(path, scratch)
    if partial:
        beside = _move_beside(scratch, path, "partial")
        cause = f"the partial results are in `{beside}`"
        report([warning(None, cause, f"`{path}` was there before, and is left as it was")])
        return
    try:
        scratch.replace(path)
    except OSError as problem:  # The work is done, so it must not go to waste.
        remedy = f"the results are in `{_move_beside(scratch, path, 'new')}`"
        cause = f"cannot replace `{path}`: {problem.strerror}"
        raise failure(cause, remedy) from None


def _move_beside(scratch: Path, path: Path, word: str) -> Path:
    """Move beside `rows.csv` as `rows.WORD.csv`, or if that exists `rows.WORD2.csv`, and so on."""
    numbers = itertools.chain([""], itertools.count(2))
    names = (path.with_name(f"{path.stem}.{word}{number}{path.suffix}") for number in numbers)
    return scratch.replace(next(name for name in names if not os.path.lexists(name)))
