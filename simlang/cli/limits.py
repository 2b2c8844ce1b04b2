"""The `--limit` option, which every command that reads a file has."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from simlang.limits import limit
from simlang.portable.limits import DEFAULT_LIMITS, LIMITS_VARIABLE

_HELP = f"Change a limit, as in memory=8G: {', '.join(DEFAULT_LIMITS)}. Repeatable."
_Limits = Annotated[list[str] | None, Option("--limit", metavar="NAME=SIZE", help=_HELP)]


def with_limits(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def limited(*, limits: list[str] | None, **options: Any) -> None:
        before = os.environ.get(LIMITS_VARIABLE, "")
        os.environ[LIMITS_VARIABLE] = ",".join([before, *(limits or [])])
        try:
            limit("file")  # Refuses a faulty setting before any work is done.
            command(**options)
        finally:
            os.environ[LIMITS_VARIABLE] = before

    signature = inspect.signature(command)
    option = inspect.Parameter(
        "limits", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Limits
    )
    extended = signature.replace(parameters=[*signature.parameters.values(), option])
    vars(limited)["__signature__"] = extended
    return limited
