"""The systems that a study sets side by side: models, their scenarios, and a grid of params."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any

from simlang.common.diagnostics import SimlangError, UsageError, misuse
from simlang.portable.runtime.constants import SettingError
from simlang.portable.script.main import read_setting
from simlang.study.systems.compiled import CompiledModel
from simlang.study.systems.system import System, Variation, configure

_MOST_SYSTEMS = 10_000


def named_models(models: Sequence[CompiledModel]) -> dict[str, CompiledModel]:
    """Name the models by their own names if those differ, else by file, else by position."""
    for names in ([m.ir.name for m in models], [m.module.file for m in models]):
        if len(set(names)) == len(models):
            return dict(zip(names, models, strict=True))
    return {f"{model.ir.name} {number}": model for number, model in enumerate(models, 1)}


def alternatives(
    models: Mapping[str, CompiledModel],
    scenarios: Sequence[str],
    vary: Mapping[str, Iterable[Any] | str],
    shared: Variation,
) -> list[System]:
    """Every model in every scenario at every point of the grid, each with the `shared` changes.

    One model with nothing else to vary stands for its declared scenarios.
    """
    grid = {name: _values(name, values) for name, values in vary.items()}
    for name in grid.keys() & shared.settings.keys():
        raise misuse(f"`{name}` is both set and varied", "leave one of them out")
    if not scenarios and not grid and len(models) == 1:
        [model] = models.values()
        scenarios = [scenario.name for scenario in model.ir.scenarios]
        scenarios = scenarios[1:] if len(scenarios) > 2 else scenarios
    axes: list[Sequence[Any]] = [list(models), scenarios or ["base"], *grid.values()]
    if math.prod(map(len, axes)) > _MOST_SYSTEMS:
        raise _too_many()
    found: dict[str, System] = {}
    for label, scenario, *values in itertools.product(*axes):
        model, point = models[label], dict(zip(grid, values, strict=True))
        kinds = zip(("model", "scenario"), (label, scenario), axes, strict=False)
        labels = {kind: text for kind, text, axis in kinds if len(axis) > 1}
        words = [*labels.values(), *(f"{name}={_plain(value)}" for name, value in point.items())]
        name = " ".join(map(str, words)) or scenario
        if name in found:
            raise misuse(f"the system `{name}` is given twice", "give each one once")
        settings = {**shared.settings, **point}
        try:
            system = configure(model, replace(shared, scenario=scenario, settings=settings))
        except SimlangError as problem:
            where = (f"in the system `{name}`",) if words else ()
            noted = (replace(one, notes=one.notes + where) for one in problem.diagnostics)
            raise type(problem)(*noted) from None
        factors = {key if key not in point else f"({key})": x for key, x in labels.items()}
        factors |= {key: _as_value(value) for key, value in point.items()}
        found[name] = replace(system, name=name, factors=factors)
    return list(found.values())


def _too_many() -> UsageError:
    return misuse(f"a study cannot have more than {_MOST_SYSTEMS:,} systems", "use a coarser grid")


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _as_value(value: Any) -> Any:
    """The number or the list that a text spells. Code and enum members stay as text."""
    try:
        return read_setting(f"_={value}", {})[1] if isinstance(value, str) else _plain(value)
    except SettingError:
        return value


def _values(name: str, given: Iterable[Any] | str) -> list[Any]:
    if not isinstance(given, Iterable):
        raise misuse(f"`{name}` cannot vary over {given!r}", "give a list of values")
    if isinstance(given, str):
        given = [value for piece in _pieces(given) for value in _expand(name, piece)]
    values = list(itertools.islice(given, _MOST_SYSTEMS + 1))
    if not values:
        raise misuse(f"`{name}` has no values to vary over", "give at least one")
    return values


def _pieces(text: str) -> list[str]:
    """Split at the commas that are outside all brackets."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]


def _expand(name: str, piece: str) -> list[str]:
    """FIRST:LAST:STEP includes LAST. Decimal arithmetic keeps 0.1:0.3:0.1 from missing it."""
    if piece and (":" not in piece or re.search(r"[(\[]", piece)):
        return [piece]
    remedy = "write a list such as 20,40,60, or a range FIRST:LAST:STEP such as 60:100:20"
    try:
        first, last, step = map(Decimal, piece.split(":") + ["1"] * (piece.count(":") == 1))
        steps = (last - first) / step
        if not (steps.is_finite() and step.is_finite()):
            raise InvalidOperation
    except (ValueError, ArithmeticError):
        raise misuse(f"cannot read `{piece}` in the values of `{name}`", remedy) from None
    if steps < 0:
        raise misuse(
            f"the range `{piece}` of `{name}` is empty", "its step leads away from its end"
        )
    if steps >= _MOST_SYSTEMS:
        raise _too_many()
    return [f"{(first + i * step).normalize():f}" for i in range(int(steps) + 1)]
