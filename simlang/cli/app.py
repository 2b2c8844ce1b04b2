"""The commands, and what becomes of their errors."""

import sys
from typing import Annotated

import typer

from simlang.cli import fit, gallery, graph, lsp, models, rng, run, studies, trace
from simlang.cli.console import report
from simlang.cli.limits import with_limits
from simlang.diagnostics import SimlangError, UsageError, error
from simlang.portable.script import silence_closed_pipe, tolerate_any_console
from simlang.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(with_limits(run.run))
app.command("check")(with_limits(models.check))
app.command("compile")(with_limits(models.compile_model))
app.command("test")(with_limits(models.test))
app.command("trace")(with_limits(trace.trace))
app.command("warmup")(with_limits(studies.warmup))
app.command("compare")(with_limits(studies.compare))
app.command("select")(with_limits(studies.select))
app.command("sweep")(with_limits(studies.sweep))
app.command("fit")(with_limits(fit.fit))
app.command("rng")(rng.rng)
app.command("examples")(gallery.examples)
app.command("new")(gallery.new)
app.command("graph")(with_limits(graph.graph))
app.command("lsp")(with_limits(lsp.lsp))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simlang {__version__}")
        raise typer.Exit


@app.callback()
def _simlang(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A small language for stochastic simulation."""


def run_command(arguments: list[str]) -> int:
    """Run one command line, and give its exit status."""
    tolerate_any_console()
    try:
        try:
            app(arguments, prog_name="simlang", obj=arguments)  # A report quotes them.
        finally:
            sys.stdout.flush()
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 1
    except SimlangError as problem:
        report(problem.diagnostics)
        return 2 if isinstance(problem, UsageError) else 1
    except BrokenPipeError:
        silence_closed_pipe()
    except OSError as problem:
        silence_closed_pipe()
        remedy = "check that there is room on the disk"
        report([error(None, f"cannot write the output: {problem.strerror}", remedy)])
    except MemoryError:
        remedy = "use smaller shapes, or fewer replications with --values and --csv"
        report([error(None, "out of memory", remedy)])
    return 1
