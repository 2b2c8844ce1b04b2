"""`simlang run`."""

import json
from typing import Annotated

from typer import Option

from simlang.cli import options
from simlang.cli.console import progress_bar
from simlang.cli.groups import Changes, Outputs, Running
from simlang.common.diagnostics import misuse


def run(
    *,
    model: options.ModelFile,
    replications: options.Replications = None,
    replication: options.Replication = None,
    scenario: options.Scenario = None,
    changes: Changes,
    metrics: Annotated[
        list[str] | None,
        Option("--metric", metavar="M", help="For --precision, --series and plots. Repeatable."),
    ] = None,
    precision: Annotated[
        str | None,
        Option(metavar="ERROR", help="Replicate until the error is within, say, 5% or 0.1."),
    ] = None,
    most: options.MostReplications = None,
    antithetic: Annotated[
        bool, Option("--antithetic", help="Replicate in antithetic pairs.")
    ] = False,
    controls: Annotated[
        list[str] | None,
        Option("--control", metavar="METRIC=MEAN", help="A control variate. Repeatable."),
    ] = None,
    batches: Annotated[
        int | None, Option(metavar="K", help="Make one long run, and cut it into K batches.")
    ] = None,
    series: Annotated[
        int | None, Option(metavar="K", help="Also give the metrics in K windows of time.")
    ] = None,
    running: Running,
    confidence: options.Confidence = 0.95,
    everything: Annotated[
        bool, Option("--all", help="Show every metric in the table, such as delay.max.")
    ] = False,
    outputs: Outputs,
) -> None:
    """Replicate a model, and report each metric with a confidence interval."""
    from simlang.study.execution.plan import Refinements
    from simlang.study.methods.experiment import EVERY_VALUE
    from simlang.study.methods.run import run_study

    all_shown = everything or outputs.as_json or bool(outputs.csv)
    wanted = Refinements(
        metrics or (), precision, most, antithetic, _means(controls), batches, series, all_shown
    )
    plan = running.plan(
        outputs.values, replications=replications, replication=replication, confidence=confidence
    )
    job = outputs.job()
    system = job.system(model, changes.variation(scenario))
    with job.outlet(outputs.as_json) as outlet:
        keep = EVERY_VALUE if outputs.values or outputs.csv else 0
        if outputs.report:
            from simlang.views.report.history import most_kept

            keep = keep or most_kept(system)
        with progress_bar(job.name) as progress:
            outcome = run_study(system, plan, wanted, keep, progress)
        outlet.partial, outlet.warnings = outcome.report.partial, outcome.warnings(all_shown)
        if outputs.as_json:
            outlet.text = json.dumps(outcome.document(outputs.values), indent=2)
        else:
            outlet.text = outcome.table(everything)
        outlet.write_csv(outcome.rows())
        if page := outlet.page():
            from simlang.views.report.history import look_back
            from simlang.views.report.runs import run_page

            named = system.metrics(metrics) if metrics else []
            with progress_bar("plots") as progress:
                history = look_back(system, plan, outcome, named, progress)
            page.write(run_page(system, outcome, history, named, job.origin()).html())


def _means(controls: list[str] | None) -> dict[str, float]:
    found = {}
    for name, text in options.split_settings(controls, "--control").items():
        try:
            numerator, slash, denominator = text.partition("/")
            found[name] = float(numerator) / (float(denominator) if slash else 1)
        except (ValueError, ZeroDivisionError):
            remedy = "give the metric's true mean, as in `--control service_time=0.9`"
            raise misuse(f"cannot read `--control {name}={text}`", remedy) from None
    return found
