"""Options that mean the same in every command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simlang.common.diagnostics import misuse

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A .sim file.", show_default=False)]
Replications = Annotated[
    int | None, Option("-n", "--replications", metavar="N", help="Number of replications.")
]
Seed = Annotated[int | None, Option("--seed", metavar="S", help="Seed of the random streams.")]
Warmup = Annotated[
    float | None, Option("--warmup", metavar="T", help="Reset the statistics at time T.")
]
Until = Annotated[
    float | None, Option("--until", metavar="T", help="Stop at time T, in place of `stop at`.")
]
Replication = Annotated[
    int | None,
    Option("--replication", metavar="K", help="Run only replication K, as it was in the full run."),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Set a param, or replace a `random`. Repeatable."),
]
Scenario = Annotated[
    list[str] | None,
    Option("--scenario", metavar="NAME", help="A declared scenario (default: base)."),
]
Engine = Annotated[
    str,
    Option(
        "--engine", metavar="NAME", help="native, python or interpreter; the results are equal."
    ),
]
Jobs = Annotated[
    int | None, Option("-j", "--jobs", metavar="N", help="Number of workers (default: all cores).")
]
Cluster = Annotated[
    str | None, Option("--cluster", metavar="ADDRESS", help="Replicate on this Dask scheduler.")
]
Confidence = Annotated[
    float, Option("--confidence", metavar="LEVEL", help="Confidence level of the intervals.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Csv = Annotated[
    Path | None, Option("--csv", metavar="FILE", help="Write a row for each replication.")
]
Report = Annotated[
    Path | None, Option("--report", metavar="FILE.html", help="Write a page with plots.")
]
Values = Annotated[bool, Option("--values", help="Print JSON, with each replication's value.")]
ModelFiles = Annotated[
    list[Path], Argument(metavar="MODEL...", help="One or more .sim files.", show_default=False)
]
Scenarios = Annotated[
    list[str] | None, Option("--scenario", metavar="NAME", help="A declared scenario. Repeatable.")
]
Vary = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="NAME=VALUES",
        help="Make a system of each value: 20,40,60 or FIRST:LAST:STEP. Repeatable, for a grid.",
    ),
]
Metric = Annotated[
    list[str] | None,
    Option("--metric", metavar="M", help="The metric to judge by, if the model has several."),
]
Maximize = Annotated[
    bool, Option("--maximize/--minimize", help="Whether the best is the highest or the lowest.")
]
MostReplications = Annotated[
    int | None,
    Option("--max-replications", metavar="N", help="Give up at N (default: 1,000,000)."),
]


# A command that has a parameter of one of these types takes all of its fields as options.


@dataclass(frozen=True)
class Changes:
    params: Settings = None
    warmup: Warmup = None
    until: Until = None


@dataclass(frozen=True, kw_only=True)
class Systems:
    scenarios: Scenarios = None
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
    found = {}
    for setting in settings or []:
        name, equals, value = setting.partition("=")
        if not equals:
            remedy = "write NAME=VALUE, with no spaces around the `=`"
            raise misuse(f"cannot read `{option} {setting}`", remedy)
        if name.strip() in found and option != "--set":
            raise misuse(f"`{option} {name}` is given twice", "give it once")
        found[name.strip()] = value
    return found
