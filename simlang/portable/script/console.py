"""Coping with standard streams that are closed, full, or cannot encode a character."""

import os
import sys
from contextlib import suppress
from typing import Any, TextIO

from simlang.portable.runtime.places import render_message


class BestEffortStream:
    """Wraps standard error and ignores its failures, so that they never cost a result."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError:
            discard_output(self._stream)
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            discard_output(self._stream)


def guard_streams() -> None:
    """Replace closed streams. Call this first, or a file might get a closed one's descriptor."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # Writing to this one fails, as it should.
            stand_in = os.fdopen(os.open(os.devnull, os.O_RDONLY), mode, encoding="utf-8")
            setattr(sys, name, stand_in)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.stderr = BestEffortStream(sys.stderr)


def discard_output(stream: TextIO) -> None:
    """Keep Python from complaining, as it exits, about output that it could not flush."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def abandon_output(problem: OSError) -> None:
    """Report a failed write to standard output, unless its reader merely closed the pipe."""
    import errno

    discard_output(sys.stdout)
    # The second is how Windows reports a closed pipe.
    if problem.errno != errno.EPIPE and (sys.platform, problem.errno) != ("win32", errno.EINVAL):
        cause = f"cannot write the output: {problem.strerror}"
        remedy = "send it to a terminal, a pipe, or a file on a disk that has room"
        print(render_message("error", cause, None, [remedy]), file=sys.stderr)


def flushed_status(status: int) -> int:
    """The exit status, once it is known whether the last of the output could be written."""
    try:
        sys.stdout.flush()
    except OSError as problem:
        abandon_output(problem)
        return status or 1
    return status
