"""A system: a model with its scenario chosen and its params set."""

import numbers
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simlang.common.diagnostics import (
    Diagnostic,
    SimlangError,
    UsageError,
    as_usage_error,
    in_source_order,
)
from simlang.compiler.check.rules.warmup import reset_hazards, stale_ends
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.parser import parse_expression
from simlang.portable.runtime.constants import SettingError, convert_params, require_known
from simlang.portable.runtime.limits import changed_limits, short_size
from simlang.portable.runtime.outline import MetricColumn, shell_command
from simlang.portable.runtime.places import Place
from simlang.portable.script.main import plain_setting, read_setting
from simlang.study.systems.binding import Bound
from simlang.study.systems.compiled import CompiledModel
from simlang.study.systems.metric_names import chosen_metrics

_SET = "--set"  # The file name of a setting's text, and the scenario that such settings make.


@dataclass(frozen=True)
class Variation:
    """How a system differs from the model as written. A setting that is text is simlang code."""

    scenario: str = "base"
    settings: Mapping[str, Any] = field(default_factory=dict)
    warmup: float | None = None
    until: float | None = None

    def options(self) -> list[str]:
        """The command-line options that make these changes."""
        words = [] if self.scenario == "base" else ["--scenario", self.scenario]
        for name, value in self.settings.items():
            shown = value.tolist() if hasattr(value, "tolist") else value
            words += [
                "--set",
                f"{name}={list(shown) if isinstance(shown, tuple | range) else shown}",
            ]
        for option, time in (("--warmup", self.warmup), ("--until", self.until)):
            words += [] if time is None else [option, repr(float(time)).removesuffix(".0")]
        return words


@dataclass(frozen=True)
class System:
    """A model with its scenario chosen and its params set, ready to be replicated.

    An engine works out the constants from `scenario` and `given`. Where a study has several
    systems, `factors` are what sets this one apart: its "model", its "scenario" and the params
    that vary.
    """

    model: CompiledModel
    variation: Variation
    scenario: str
    given: Mapping[str, Any]
    bound: Bound
    columns: Sequence[MetricColumn]
    warnings: Sequence[Diagnostic]
    name: str = ""
    factors: Mapping[str, Any] = field(default_factory=dict)

    def metrics(self, names: Sequence[str]) -> list[str]:
        """The reported names of these metrics, or the headlines if none is named."""
        return chosen_metrics(self.model.setup.outline, self.columns, names)

    def position(self, metric: str) -> int:
        return self._positions[metric]

    def column(self, metric: str) -> MetricColumn:
        return self.columns[self.position(metric)]

    def is_binary(self, metric: str) -> bool:
        return self.column(metric).binary

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column.name: position for position, column in enumerate(self.columns)}

    def replay(self, seed: int, replication: int) -> str:
        """The command that runs one replication of this system again."""
        file = self.model.module.file
        words = [
            "simlang",
            "run",
            f"./{file}" if file[:1] == "-" else file,
            *self.variation.options(),
        ]
        if isinstance(self.model.data, Path):
            words += ["--data", str(self.model.data)]
        for name, size in changed_limits().items():
            words += ["--limit", f"{name}={short_size(size)}"]
        return shell_command([*words, "--seed", str(seed), "--replication", str(replication)])


def configure(model: CompiledModel, variation: Variation) -> System:
    with as_usage_error():
        require_known("scenario", variation.scenario, model.setup.scenarios)
        values, code = _sort_settings(model, variation.settings)
        given = convert_params(model.setup.outline.params, values)
        for name, time in (("warmup", variation.warmup), ("until", variation.until)):
            if time is not None:
                given[f"run.{name}"] = _time(name, time)
    scenario, warnings = variation.scenario, []
    if code:
        model, scenario, known = _with_code(model, variation.scenario, code), _SET, model.warnings
        warnings = [w for w in model.warnings if w not in known]
    if variation.warmup:
        found = reset_hazards(model.ir, EffectAnalysis(model.ir))
        warnings += [warning for warning in in_source_order(found) if warning not in model.warnings]
    if variation.until is not None:
        warnings += in_source_order(stale_ends(model.ir))
    bound = model.bind(scenario, given)
    columns = model.setup.outline.columns(bound.constants)
    return System(model, variation, scenario, given, bound, columns, warnings)


def _time(name: str, time: Any) -> float:
    if isinstance(time, numbers.Real) and not time < 0 and time <= sys.float_info.max:
        return float(time)
    raise SettingError(f"`{name}` cannot be {time!r}", "give a finite time, 0 or more")


def _sort_settings(
    model: CompiledModel, settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Split the settings into plain values, and code, for which the model is compiled again."""
    params = model.setup.outline.params
    sources = [routine.name for routine in model.ir.routines if routine.kind == "random"]
    values, code = {}, {}
    for written, value in settings.items():
        name = plain_setting(written) if isinstance(written, str) else written
        require_known("param or source", name, [*params, *sources])
        if name in sources:
            code[name] = str(value)
        elif isinstance(value, str):
            try:
                values[name] = read_setting(f"{name}={value}", model.members)[1]
            except SettingError:
                code[name] = value
        else:
            values[name] = value
    return values, code


def _with_code(model: CompiledModel, scenario: str, code: Mapping[str, str]) -> CompiledModel:
    """The model with one more scenario: the chosen one, changed by these settings."""
    declarations = model.module.declarations
    added = tree.Scenario(tree.Name(Place(_SET, 1, 1, 1), _SET))
    for node in declarations:
        if isinstance(node, tree.Scenario) and node.name.id == scenario:
            added.params = [(name, value) for name, value in node.params if name.id not in code]
            added.sources = [source for source in node.sources if source.name.id not in code]
    sources = {
        n.name.id: n for n in declarations if isinstance(n, tree.Routine) and n.kind == "random"
    }
    try:
        for name, text in code.items():
            value = parse_expression(text, f"{_SET} {name}")
            if name in sources:
                body: list[tree.Stmt] = [tree.Return(value.place, value)]
                added.sources.append(replace(sources[name], body=body))
            else:
                added.params.append((tree.Name(value.place, name), value))
        return model.extended([added])
    except SimlangError as problem:
        errors = [d for d in problem.diagnostics if d.severity == "error"]
        in_settings = all(d.place is None or d.place.file.startswith(_SET) for d in errors)
        raise (UsageError if in_settings else SimlangError)(*errors) from None
