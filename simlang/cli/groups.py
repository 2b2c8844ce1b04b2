"""Options that come together in several commands, and what each group comes to."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Context

from simlang.cli import options
from simlang.cli.job import Job
from simlang.portable.script.value_limit import BYTES_IN_JSON

if TYPE_CHECKING:
    from simlang.study.execution.plan import Plan
    from simlang.study.systems.alternatives import Alternative
    from simlang.study.systems.system import Variation


@dataclass(frozen=True)
class Changes:
    settings: options.Settings = None
    warmup: options.Warmup = None
    until: options.Until = None

    def variation(self, scenarios: list[str] | None = None) -> "Variation":
        from simlang.study.systems.system import Variation

        scenario = options.only_one("--scenario", scenarios)
        settings = options.split_settings(self.settings)
        return Variation(
            "base" if scenario is None else scenario, settings, self.warmup, self.until
        )


@dataclass(frozen=True, kw_only=True)
class Systems:
    scenarios: options.Scenarios = None
    vary: options.Vary = None
    changes: Changes

    def load(self, job: Job, paths: list[Path], declared: bool = True) -> "list[Alternative]":
        from simlang.study.systems.alternatives import Design, alternatives, named_models

        shared, grid = self.changes.variation(), options.split_settings(self.vary, "--vary")
        models = named_models(list(map(job.load, paths)))
        found = alternatives(Design(models, self.scenarios or (), grid, shared), declared)
        job.inputs.update(path for one in found for path in one.system.model.data_files)
        return found


@dataclass(frozen=True)
class Running:
    seed: options.Seed = None
    engine: options.Engine = "native"
    jobs: options.Jobs = None
    cluster: options.Cluster = None

    def plan(self, values_in_json: bool = False, **choices: Any) -> "Plan":
        from simlang.study.execution.plan import Plan

        choices |= {"bytes_a_value": BYTES_IN_JSON} if values_in_json else {}
        return Plan(**vars(self), **choices)


@dataclass(frozen=True)
class Outputs:
    context: Context
    json: options.Json = False
    values: options.Values = False
    csv: options.Csv = None
    report: options.Report = None

    @property
    def as_json(self) -> bool:
        return self.json or self.values

    def job(self) -> Job:
        return Job(self.context.obj, self.csv, self.report)
