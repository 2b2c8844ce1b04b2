"""Letting a study outlive one Ctrl-C, to report the replications that had finished.

Such a study returns a result that is marked `partial`. Whoever hands that to the user must then
raise KeyboardInterrupt again.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from simlang.diagnostics import SimlangError
from simlang.portable.interrupts import NONE_FINISHED


class Interruption:
    """Ctrl-C ends this block, and sets `happened`. One more on the way out is let through."""

    happened = False

    def __enter__(self) -> Self:
        self._earlier = sys.exception()
        return self

    def __exit__(self, _: object, problem: BaseException | None, __: object) -> bool:
        if isinstance(problem, KeyboardInterrupt):
            before = problem.__context__
            self.happened = before is self._earlier or not isinstance(before, KeyboardInterrupt)
        return self.happened

    @contextmanager
    def salvaging(self, finished: int, nothing: str = NONE_FINISHED) -> Iterator[None]:
        """Around the analysis. If Ctrl-C has left too little for it, that is no user's error."""
        if self.happened and not finished:
            raise KeyboardInterrupt(nothing)
        try:
            yield
        except SimlangError as problem:
            if not self.happened:
                raise
            cause = problem.diagnostics[0].message
            raise KeyboardInterrupt(f"too few replications had finished: {cause}") from None
