"""What goes into a call from Python, and what comes out of it."""

import functools
import inspect
import os
import re
import reprlib
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from simlang.common.diagnostics import Diagnostic, SimlangWarning, misuse
from simlang.common.locations import PACKAGE
from simlang.common.result import Result
from simlang.common.spelling import Keywords
from simlang.portable.script.interrupts import ONLY_PARTIAL
from simlang.study.execution.delivery import delivering
from simlang.study.request import Request
from simlang.study.systems.compiled import CompiledModel
from simlang.study.systems.scenario_table import ScenarioTable
from simlang.views.result import as_names

P = ParamSpec("P")
R = TypeVar("R", bound=Result)
_FLAGS = ("True", "False", "1", "0")


def keywords_of(function: Callable[..., object]) -> Keywords:
    return Keywords({name: p.default for name, p in inspect.signature(function).parameters.items()})


def issue_warnings(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue them from the user's line, which is the nearest one outside this package."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
    own = sum(1 for _ in takewhile(lambda file: Path(file).is_relative_to(PACKAGE), files))
    for diagnostic in diagnostics:
        warnings.warn(str(diagnostic), SimlangWarning, stacklevel=own + 1)


def study(function: Callable[P, R]) -> Callable[P, R]:
    """What every study does when Python calls it.

    A keyword that is given as None takes its default. Messages name keywords in place of options,
    and warnings are issued. A partial result is raised inside a KeyboardInterrupt, and not in a
    subclass, which would change the exit status of a script that does not catch it.
    """
    defaults, keywords = function.__kwdefaults__ or {}, keywords_of(function)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        kwargs.update({name: defaults[name] for name in defaults if kwargs.get(name) is None})
        kwargs.update({k: as_flag(kwargs[k], k) for k in defaults if isinstance(defaults[k], bool)})
        with keywords.in_errors(), delivering():
            try:
                result = function(*args, **kwargs)._respelled(keywords)
            except KeyboardInterrupt as stop:
                vars(stop)["partial"] = None
                raise
            if result.partial:
                again = KeyboardInterrupt(f"{ONLY_PARTIAL}, and are in this exception's `partial`")
                vars(again)["partial"] = result
                raise again
        issue_warnings(result.warnings)
        return result

    return call


def request_for(
    models: Mapping[str, CompiledModel], arguments: Mapping[str, Any], **fixed: Any
) -> Request:
    """The request that a study's arguments make. `fixed` has fields that they are not to fill."""
    scenarios = arguments.get("scenarios")
    if table := _scenario_table(scenarios, list(models.values())):
        scenarios = None
    if "scenario" in arguments:
        scenario = arguments["scenario"]
        scenarios = "base" if scenario is None else as_text(scenario, "scenario")
    elif isinstance(scenarios, list | tuple):
        scenarios = ["base" if name is None else name for name in scenarios]
    request = Request.from_options(
        arguments,
        models=models,
        scenarios=as_names(scenarios),
        scenario_table=table,
        metrics=as_names(arguments.get("metric")),
        params=as_dict(arguments.get("params"), "params"),
        vary=as_dict(arguments.get("vary"), "vary"),
        **fixed,
    )
    issue_warnings(map(Keywords(arguments).diagnostic, request.early_warnings))
    return request


def _scenario_table(given: Any, models: list[CompiledModel]) -> ScenarioTable | None:
    """A data frame or a file. A scenario's name has no dot or slash, and a file's mostly has."""
    if hasattr(given, "columns"):
        if not hasattr(given, "iloc"):
            raise misuse("`scenarios` cannot be this kind of table", "give a pandas data frame")
        return ScenarioTable.from_frame(given, models)
    if isinstance(given, os.PathLike) or (isinstance(given, str) and re.search(r"[./\\]", given)):
        return ScenarioTable.from_file(Path(given), models)
    return None


def as_text(given: Any, argument: str) -> str:
    if not isinstance(given, str):
        raise misuse(f"`{argument}` cannot be {reprlib.repr(given)}", "give a string")
    return given


def as_flag(given: Any, argument: str) -> bool:
    """Accept only a real bool, since Python would take "no" for true."""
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
