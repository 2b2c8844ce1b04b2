"""Making a command out of a function: its groups of options, `--limit`, and Ctrl-C."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from typing import Annotated, Any

from typer import Context

from simlang.cli.job import Job
from simlang.cli.options import option
from simlang.common.limits import limit
from simlang.portable.runtime.limits import DEFAULT_LIMITS, LIMITS_VARIABLE
from simlang.portable.script.interrupts import interruption_text
from simlang.study.execution.delivery import delivering

_HELP = f"Change a limit, as in memory=8G: {', '.join(DEFAULT_LIMITS)}. Repeatable."
_Limits = Annotated[list[str] | None, option("--limit NAME=SIZE", _HELP)]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY


class Interrupted(Exception):
    """Ctrl-C, with what to say about it."""


def as_command(function: Callable[..., None], reads_files: bool = True) -> Callable[..., None]:
    """The function as Typer needs it.

    A parameter whose type is a dataclass stands for its fields, which are options. The parameter
    `job` is not an option, but a `Job` that knows all of them.
    """

    def command(*, context: Context, limits: list[str] | None = None, **options: Any) -> None:
        try:
            with _limits_in_force(limits or []), delivering():
                _call(function, options | {"job": Job(context.obj, options)})
        except KeyboardInterrupt as stop:  # Typer would drop what it has to say.
            raise Interrupted(interruption_text(stop)) from None

    parameters = [one for one in _flattened(function) if one.annotation is not Job]
    parameters.append(inspect.Parameter("context", _KEYWORD, annotation=Context))
    if reads_files:
        parameters.append(inspect.Parameter("limits", _KEYWORD, default=None, annotation=_Limits))
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = function.__doc__
    return command


def _flattened(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        if _is_group(parameter):
            yield from _flattened(parameter.annotation)
        else:
            yield parameter.replace(kind=_KEYWORD)


def _call(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    arguments = {
        name: _call(parameter.annotation, options) if _is_group(parameter) else options[name]
        for name, parameter in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def _is_group(parameter: inspect.Parameter) -> bool:
    return is_dataclass(parameter.annotation)


@contextmanager
def _limits_in_force(settings: list[str]) -> Iterator[None]:
    before = os.environ.get(LIMITS_VARIABLE, "")
    os.environ[LIMITS_VARIABLE] = ",".join([before, *settings])
    try:
        limit("file")  # Refuses a faulty setting before any work is done.
        yield
    finally:
        os.environ[LIMITS_VARIABLE] = before
