"""Options that mean the same in every command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from simlang.common.diagnostics import as_usage_error, misuse
from simlang.portable.script.literals import split_setting


def option(usage: str, explanation: str) -> Any:
    """An option, given as its help shows it: its spellings, and then any name for its value."""
    spellings = [word for word in usage.split() if word.startswith("-")]
    value = None if usage.endswith(spellings[-1]) else usage.split()[-1]
    return Option(*spellings, metavar=value, help=explanation)


def argument(name: str, explanation: str) -> Any:
    return Argument(metavar=name, help=explanation, show_default=False)


OUTPUT_HELP = "The file to write; - prints it."
ModelFile = Annotated[Path, argument("MODEL", "A .sim file.")]
Replications = Annotated[int | None, option("-n --replications N", "Number of replications.")]
Seed = Annotated[int | None, option("--seed S", "Seed of the random streams.")]
Warmup = Annotated[str | None, option("--warmup T", "Reset the statistics at time T.")]
Until = Annotated[
    str | None, option("--until T", 'Stop at time T, such as "30 * days", in place of `stop at`.')
]
Replication = Annotated[
    int | None, option("--replication K", "Run only replication K, as it was in the full run.")
]
Settings = Annotated[
    list[str] | None,
    option("--set NAME=VALUE", "Set a param or a part of one, or replace a `random`. Repeatable."),
]
Scenario = Annotated[
    list[str] | None, option("--scenario NAME", "A declared scenario (default: base).")
]
Data = Annotated[
    str | None, option("--data FOLDER", "Look for the model's data files in this folder first.")
]
Engine = Annotated[
    str, option("--engine NAME", "native, python or interpreter; the results are equal.")
]
Jobs = Annotated[int | None, option("-j --jobs N", "Number of workers (default: all cores).")]
Cluster = Annotated[str | None, option("--cluster ADDRESS", "Replicate on this Dask scheduler.")]
Confidence = Annotated[float, option("--confidence LEVEL", "Confidence level of the intervals.")]
Json = Annotated[bool, option("--json", "Print JSON.")]
Csv = Annotated[Path | None, option("--csv FILE", "Write a row for each replication.")]
Report = Annotated[Path | None, option("--report FILE.html", "Write a page with plots.")]
Values = Annotated[bool, option("--values", "Print JSON, with each replication's value.")]
ModelFiles = Annotated[list[Path], argument("MODEL...", "One or more .sim files.")]
Scenarios = Annotated[
    list[str] | None, option("--scenario NAME", "A declared scenario. Repeatable.")
]
ScenarioFile = Annotated[
    Path | None,
    option("--scenarios FILE", "A table with a row for each system and a column for each param."),
]
Vary = Annotated[
    list[str] | None,
    option(
        "--vary NAME=VALUES",
        "Make a system of each value: 20,40,60 or FIRST:LAST:STEP. Repeatable, for a grid.",
    ),
]
Metric = Annotated[
    list[str] | None, option("--metric M", "The metric to judge by, if the model has several.")
]
Maximize = Annotated[
    bool, option("--maximize/--minimize", "Whether the best is the highest or the lowest.")
]
MostReplications = Annotated[
    int | None, option("--max-replications N", "Give up at N (default: 1,000,000).")
]


# A command that has a parameter of one of these types takes all of its fields as options.


@dataclass(frozen=True)
class Changes:
    params: Settings = None
    data: Data = None
    warmup: Warmup = None
    until: Until = None


@dataclass(frozen=True, kw_only=True)
class Systems:
    scenarios: Scenarios = None
    scenario_file: ScenarioFile = None
    vary: Vary = None
    changes: Changes


@dataclass(frozen=True)
class Running:
    seed: Seed = None
    engine: Engine = "native"
    jobs: Jobs = None
    cluster: Cluster = None


@dataclass(frozen=True)
class Outputs:
    as_json: Json = False
    values: Values = False
    csv: Csv = None
    report: Report = None


def split_settings(settings: list[str] | None, option: str = "--set") -> dict[str, str]:
    """Each NAME=VALUE as an item. Only `--set` may repeat a name, and then the last one counts."""
    found: dict[str, str] = {}
    for setting in settings or []:
        with as_usage_error():
            name, value = split_setting(setting, option)
        if found.pop(name, None) is not None and option != "--set":
            raise misuse(f"`{option} {name}` is given twice", "give it once")
        found[name] = value
    return found
