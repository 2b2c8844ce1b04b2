"""What goes into a call from Python, and what comes out of it."""

import functools
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from simlang.common.diagnostics import Diagnostic, SimlangWarning, misuse
from simlang.portable.script.interrupts import ONLY_PARTIAL
from simlang.study.execution.interruption import delivering

P = ParamSpec("P")
R = TypeVar("R")
_FLAGS = ("True", "False", "1", "0")


def issue_warnings(diagnostics: Iterable[Diagnostic], depth: int = 1) -> None:
    """They point at the user's line, which is `depth` calls above the caller's."""
    for diagnostic in diagnostics:
        warnings.warn(str(diagnostic), SimlangWarning, stacklevel=2 + depth)


def study(function: Callable[P, R]) -> Callable[P, R]:
    """Issue the result's warnings, or else raise the KeyboardInterrupt that left it partial.

    That is no subclass, which would change the exit status of a script that does not catch it.
    A keyword that is given as None takes its default.
    """
    defaults = function.__kwdefaults__ or {}

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        kwargs.update({name: defaults[name] for name in defaults if kwargs.get(name) is None})
        with delivering():
            try:
                result: Any = function(*args, **kwargs)
            except KeyboardInterrupt as stop:
                vars(stop)["partial"] = None
                raise
            if result.partial:
                again = KeyboardInterrupt(f"{ONLY_PARTIAL}, and are in this exception's `partial`")
                vars(again)["partial"] = result
                raise again
        issue_warnings(result.warnings)
        complete: R = result
        return complete

    return call


def as_names(names: str | Iterable[str] | None) -> list[str]:
    """One name or several."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [] if names is None else [str(names)]
    return list(map(str, names))


def as_text(given: Any, argument: str) -> str:
    if not isinstance(given, str):
        raise misuse(f"`{argument}` cannot be {reprlib.repr(given)}", "give a string")
    return given


def as_flag(given: Any, argument: str) -> bool:
    """Python would take "no" for true."""
    if not (isinstance(given, int) or hasattr(given, "dtype")) or str(given) not in _FLAGS:
        raise misuse(f"`{argument}` cannot be {reprlib.repr(given)}", "give True or False")
    return bool(given)


def as_dict(given: Mapping[str, Any] | None, argument: str) -> dict[str, Any]:
    with suppress(TypeError, ValueError):
        found = {} if given is None else dict(given)
        if all(isinstance(name, str) for name in found):
            return found
    remedy = "give a dict from names to values"
    raise misuse(f"`{argument}` cannot be {reprlib.repr(given)}", remedy)
