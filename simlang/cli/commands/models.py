"""`simlang check`, `compile` and `test`."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit

from simlang.cli import options
from simlang.cli.console import report
from simlang.cli.files import expand_wildcards, output_file
from simlang.cli.job import Job
from simlang.cli.options import argument, option
from simlang.common.diagnostics import SimlangError, UsageError, failure, warning
from simlang.compiler.lower.variant import Variant
from simlang.portable.runtime.places import printable_text
from simlang.portable.statistics.report import count_text

if TYPE_CHECKING:
    from simlang.compiler.ir import Model
    from simlang.study.request import Request

Paths = Annotated[
    list[Path],
    argument("PATH...", ".sim files, or folders of them."),
]


def _model_files(paths: list[Path]) -> list[Path]:
    files = []
    for path in expand_wildcards(paths):
        found = sorted(p for p in path.rglob("*.sim") if p.is_file()) if path.is_dir() else [path]
        if not found:
            raise failure(f"there is no .sim file in `{path}`", "check the path")
        files += found
    return files


def check(
    paths: Paths,
    ir: Annotated[bool, option("--ir", "Print the checked model as JSON.")] = False,
    data: options.Data = None,
) -> None:
    """Report every error and warning, without running."""
    from simlang.study.systems.compiled import CompiledModel, data_folder

    faulty, folder = False, data_folder(data)
    for path in _model_files(paths):
        try:
            compiled = CompiledModel.from_file(path, folder)
        except SimlangError as problem:
            faulty = True
            report(problem.diagnostics)
            errors = sum(diagnostic.severity == "error" for diagnostic in problem.diagnostics)
            print(printable_text(f"{path}: {count_text(errors, 'error')}"), file=sys.stderr)
            continue
        report(compiled.warnings)
        if ir:
            print(_as_json(compiled.ir))
        else:
            count = (
                f", {count_text(len(compiled.warnings), 'warning')}" if compiled.warnings else ""
            )
            print(printable_text(f"{path}: ok{count}"))
    raise Exit(1 if faulty else 0)


def _as_json(model: "Model") -> str:
    """The checked model as JSON in ASCII, which any console can show."""
    try:
        return json.dumps(json.loads(model.model_dump_json()), indent=2)
    except ValueError:
        cause = "the name of the model's file is not valid text, so JSON cannot hold it"
        raise failure(cause, "rename the file") from None


def compile_model(
    job: Job,
    model: options.ModelFile,
    output: Annotated[Path, option("-o --output OUT.py", options.OUTPUT_HELP)] = Path("-"),
    data: options.Data = None,
) -> None:
    """Write a standalone Python module that needs only the standard library."""
    compiled = job.load(model)
    with output_file(output, job.inputs) as file:
        file.write(compiled.python_source(Variant()))


def test(
    job: Job,
    paths: Paths,
    replications: options.Replications = None,
    seed: options.Seed = None,
    engine: options.Engine = "native",
    jobs: options.Jobs = None,
    data: options.Data = None,
) -> None:
    """Check the `expect` lines of models, in every scenario that has some."""
    from simlang.study.request import Request

    request, verdicts = Request.from_options(job.options, progress=job.progress), Counter[bool]()
    try:
        for path in _model_files(paths):
            for passed, text in _judged(job, path, request):
                print(printable_text(f"{'ok    ' if passed else 'FAILED'}  {text}"), flush=True)
                verdicts[passed] += 1
    except KeyboardInterrupt:
        with suppress(BrokenPipeError):
            print(f"{verdicts[True]} passed, {verdicts[False]} failed (partial)", flush=True)
        raise KeyboardInterrupt("the other `expect` lines were not checked") from None
    print(f"{verdicts[True]} passed, {verdicts[False]} failed")
    raise Exit(1 if verdicts[False] else 0)


def _judged(job: Job, path: Path, request: "Request") -> Iterator[tuple[bool, str]]:
    """Whether each `expect` line of a file holds, with its place and the evidence."""
    from simlang.engines.base import NoExecutableMemory
    from simlang.study.methods.test import test

    try:
        compiled = job.load(path)
        request = replace(request, models={compiled.ir.name: compiled})
        scenarios = [scenario for scenario in compiled.ir.scenarios if scenario.expects]
        for scenario in scenarios:
            with job.progress.shown(compiled.ir.name):
                verdicts = test(replace(request, scenarios=[scenario.name]))
            for verdict in verdicts:
                where = f"{path}:{verdict.expect.place.line}"
                where += "" if scenario.name == "base" else f" ({scenario.name})"
                yield verdict.passed, f"{where}: {verdict.claim}: {verdict.evidence}"
    except (UsageError, NoExecutableMemory):
        raise
    except SimlangError as problem:
        report(problem.diagnostics)
        yield False, f"{path}: the model is faulty"
        return
    if not scenarios:
        remedy = "add one, such as `expect delay == 0.5`"
        report([warning(None, f"`{path}` has no `expect` line", remedy)])
