"""`simlang compare`, `select`, `sweep` and `warmup`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from simlang.cli import options
from simlang.cli.console import progress_bar
from simlang.cli.files import expand_wildcards
from simlang.cli.groups import Changes, Outputs, Running, Systems
from simlang.cli.job import Job

if TYPE_CHECKING:
    from simlang.analysis.findings import Finding
    from simlang.study.execution.plan import Progress


def _present(job: Job, study: "Callable[[Progress], Finding]", outputs: Outputs) -> None:
    """Carry out a study, unless its files cannot be written."""
    with job.outlet(outputs.as_json) as outlet:
        with progress_bar(job.name) as progress:
            finding = study(progress)
        outlet.partial, outlet.warnings = finding.partial, finding.warnings
        if outputs.as_json:
            outlet.text = json.dumps(finding.to_dict(outputs.values), indent=2)
        else:
            outlet.text = str(finding)
        outlet.write_csv(finding._rows())
        if page := outlet.page():
            from simlang.views.report.findings import finding_page

            page.write(finding_page(finding, job.origin()).html())


def compare(
    *,
    models: options.ModelFiles,
    metric: options.Metric = None,
    method: Annotated[
        str,
        Option(metavar="NAME", help="baseline (against the first system), pairs or best."),
    ] = "baseline",
    independent: Annotated[
        bool, Option("--independent", help="Use Welch's interval, and no common random numbers.")
    ] = False,
    maximize: options.Maximize = False,
    systems: Systems,
    replications: options.Replications = None,
    running: Running,
    confidence: options.Confidence = 0.95,
    outputs: Outputs,
) -> None:
    """Give intervals for the differences between scenarios, files or values of a param."""
    from simlang.study.methods.decisions import compare_systems

    plan = running.plan(outputs.values, replications=replications, confidence=confidence)
    job, name = outputs.job(), options.only_one("--metric", metric)
    rivals = systems.load(job, expand_wildcards(models))
    study = partial(compare_systems, rivals, plan, name, method, independent, maximize)
    _present(job, study, outputs)


def select(
    *,
    models: options.ModelFiles,
    delta: Annotated[
        float, Option(metavar="D", help="The least difference that matters.", show_default=False)
    ],
    metric: options.Metric = None,
    probability: Annotated[
        float, Option(metavar="P", help="The least probability of a correct selection.")
    ] = 0.95,
    method: Annotated[
        str | None, Option(metavar="NAME", help="kn (the default), dudewicz-dalal or rinott.")
    ] = None,
    subset: Annotated[
        int | None, Option(metavar="M", help="Select M systems that include the best.")
    ] = None,
    top: Annotated[int | None, Option(metavar="M", help="Select the M best systems.")] = None,
    maximize: options.Maximize = False,
    systems: Systems,
    replications: Annotated[
        int | None,
        Option("-n", "--replications", metavar="N", help="Size of the first stage (default: 20)."),
    ] = None,
    most: options.MostReplications = None,
    running: Running,
    outputs: Outputs,
) -> None:
    """Replicate until the best system can be picked with a given probability."""
    from simlang.analysis.selection import checked_goal
    from simlang.study.methods.decisions import select_system

    plan = running.plan(outputs.values)
    job, name = outputs.job(), options.only_one("--metric", metric)
    rivals = systems.load(job, expand_wildcards(models))
    goal = checked_goal(
        len(rivals), method, delta, probability, maximize, subset, top, replications
    )
    _present(job, partial(select_system, rivals, plan, name, goal, most), outputs)


def sweep(
    *,
    model: options.ModelFile,
    metrics: Annotated[
        list[str] | None, Option("--metric", metavar="M", help="A metric to show. Repeatable.")
    ] = None,
    systems: Systems,
    replications: options.Replications = None,
    running: Running,
    confidence: options.Confidence = 0.95,
    outputs: Outputs,
) -> None:
    """Tabulate the metrics over a grid of param values."""
    from simlang.study.methods.sweep import sweep_systems

    plan = running.plan(outputs.values, replications=replications, confidence=confidence)
    job = outputs.job()
    points = systems.load(job, [model], declared=False)
    _present(job, partial(sweep_systems, points, plan, metrics or ()), outputs)


def warmup(
    *,
    context: Context,
    model: options.ModelFile,
    metric: options.Metric = None,
    window: Annotated[
        int | None,
        Option(metavar="W", help="Average over W of the 1,000 points on each side (default: 20)."),
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Settings = None,
    until: options.Until = None,
    replications: options.Replications = None,
    running: Running,
    as_json: options.Json = False,
    csv: Annotated[
        Path | None, Option("--csv", metavar="FILE", help="Write a row for each point in time.")
    ] = None,
    report: options.Report = None,
) -> None:
    """Suggest a warm-up, by Welch's moving average and MSER-5."""
    from simlang.study.methods.warmup import suggest_warmup

    plan, outputs = (
        running.plan(replications=replications),
        Outputs(context, as_json, False, csv, report),
    )
    job, name = outputs.job(), options.only_one("--metric", metric)
    system = job.system(model, Changes(settings, 0.0, until).variation(scenario))
    _present(job, partial(suggest_warmup, system, plan, name, window), outputs)
