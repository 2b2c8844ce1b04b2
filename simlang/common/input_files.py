"""Reading a file that the user names, which may be missing or endless."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simlang.common.diagnostics import failure
from simlang.portable.runtime.places import did_you_mean

# Where a model's data files are looked for first: a folder, or data frames by their files' names.
DataSource = Path | Mapping[str, Any] | None


def file_chunks(path: Path, neighbours: str, remedy: str) -> Iterator[bytes]:
    """The content, a piece at a time. `neighbours` matches the files that may have been meant."""
    try:
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                yield chunk
    except (FileNotFoundError, ValueError):
        others: list[str] = []
        with suppress(OSError, ValueError):
            others = [str(other) for other in path.parent.glob(neighbours)]
        remedy = did_you_mean(str(path), others, "check the path and the current folder")
        raise failure(f"there is no file `{path}`", remedy) from None
    except OSError as problem:
        cause = problem.strerror
        with suppress(OSError):
            cause = "it is a folder" if path.is_dir() else cause
        raise failure(f"cannot read `{path}`: {cause}", remedy) from None


def stated_size(path: Path) -> int:
    """A file's size, or 0 for a pipe, a device or a file that cannot be read."""
    try:
        return path.stat().st_size if path.is_file() else 0
    except OSError:
        return 0


def utf16_order(content: bytes) -> str:
    """The byte order of UTF-16 that has no mark, told by the zero bytes of ASCII characters."""
    return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
