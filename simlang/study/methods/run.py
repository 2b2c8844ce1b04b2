"""`run` with any of its refinements. A plain one imports neither NumPy nor SciPy."""

from dataclasses import replace

from simlang.common.diagnostics import misuse
from simlang.study.execution.interruption import Interruption
from simlang.study.execution.plan import Plan, Progress, Refinements, no_progress
from simlang.study.methods.experiment import Outcome, run_experiment
from simlang.study.systems.system import System


def run_study(
    system: System,
    plan: Plan,
    wanted: Refinements,
    keep: int,
    progress: Progress = no_progress,
) -> Outcome:
    """It keeps the values of `keep` replications or more. A partial outcome has no series."""
    _refuse_conflicts(plan, wanted)
    if wanted.metrics:
        named = system.metrics(wanted.metrics)
        columns = [replace(c, headline=c.headline or c.name in named) for c in system.columns]
        system = replace(system, columns=columns)
    if wanted.series is not None:
        from simlang.study.methods import series

        metrics = system.metrics(wanted.metrics)
        points = series.checked_points(system, plan, metrics, wanted.series)
    if wanted.batches is not None:
        from simlang.study.methods.long_run import run_in_batches

        outcome = run_in_batches(system, plan, wanted.batches, wanted.everything, progress)
    elif wanted.precision is not None or wanted.antithetic or wanted.controls:
        from simlang.study.methods.refinement import run_refined

        outcome = run_refined(system, plan, wanted, progress)
    else:
        outcome = run_experiment(system, plan, keep, progress)
    if wanted.series is None or outcome.report.partial:
        return outcome
    extent = replace(plan.extent(system), count=outcome.report.replications)
    with Interruption():
        found = series.follow(system, plan, extent, metrics, points, progress)
        return replace(outcome, series=found)
    return replace(outcome, report=replace(outcome.report, partial=True))


def _refuse_conflicts(plan: Plan, wanted: Refinements) -> None:
    given = {
        "--precision": wanted.precision is not None,
        "--control": bool(wanted.controls),
        "--antithetic": wanted.antithetic and plan.replication is None,
    }
    single = {"--batches": wanted.batches, "--replication": plan.replication}
    for option, value in single.items():
        others = [name for name, present in given.items() if present]
        if option == "--batches":
            others += ["--antithetic"] * wanted.antithetic
            others += ["-n"] * (plan.replications not in (None, 1))
        if value is not None and others:
            cause = f"`{option}` makes a single run, so it cannot go with `{others[0]}`"
            raise misuse(cause, "leave one of them out")
    if wanted.most is not None and wanted.precision is None:
        remedy = "add `--precision`, or give the number with `-n`"
        raise misuse("`--max-replications` only limits `--precision`", remedy)
    if wanted.series is not None and wanted.antithetic:
        remedy = "a series is made of independent replications: ask for it in a run of its own"
        raise misuse("`--series` cannot go with `--antithetic`", remedy)
