"""Refusing the distributions in a model's tables whose parameters are out of range."""

from collections.abc import Iterator
from itertools import islice

from simlang.common.diagnostics import Diagnostic, error
from simlang.common.limits import limit
from simlang.compiler import core
from simlang.compiler.lower.replication.preflight import Preflight
from simlang.engines.folding import Folder, TooManySteps
from simlang.portable.runtime.faults import RunFault

_MOST_SHOWN = 5


def faulty_cells(setup: core.Program, preflight: Preflight) -> list[Diagnostic]:
    """No param changes what a cell holds, so this is needed only once for a model."""
    return list(islice(_faults(setup, preflight), _MOST_SHOWN)) if preflight.cells else []


def _faults(setup: core.Program, preflight: Preflight) -> Iterator[Diagnostic]:
    folder = Folder(setup, limit("steps"))
    for cell, check in preflight.cells:
        try:
            folder.evaluate(check)
        except RunFault as fault:
            yield error(cell.locate(), *fault.text.split("\n"))
        except TooManySteps:
            pass  # Each use of the distribution checks it again.
