"""What goes to standard error: diagnostics and the progress bar."""

import re
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from simlang.common.diagnostics import Diagnostic

_MOST_SHOWN = 100
_PATIENCE = 1.0  # Seconds before a progress bar appears.


def report(diagnostics: Iterable[Diagnostic]) -> None:
    found = list(diagnostics)
    for diagnostic in found[:_MOST_SHOWN]:
        if sys.stderr.isatty():
            _print_in_colour(diagnostic)
        else:
            print(diagnostic, end="\n\n", file=sys.stderr)
    if len(found) > _MOST_SHOWN:
        print(f"... and {len(found) - _MOST_SHOWN:,} more", file=sys.stderr)


def _print_in_colour(diagnostic: Diagnostic) -> None:
    from rich.console import Console
    from rich.text import Text

    style = "bold red" if diagnostic.severity == "error" else "bold yellow"
    text = Text(str(diagnostic))
    text.highlight_regex(re.compile(r"\A.*"), "bold")
    text.highlight_regex(re.compile(rf"\A.*?(?P<word>{diagnostic.severity}:)"), style)
    text.highlight_regex(re.compile(r"(?m)(?<=[ |] )\^+$"), style)
    text.highlight_regex(re.compile(r"(?m)^ *\d* \|"), "dim")
    Console(stderr=True, soft_wrap=True).print(text, end="\n\n")


class ProgressBar:
    """A bar that appears on a terminal if work takes long. Call it with the progress so far."""

    _done, _total = 0, 1

    def __call__(self, done: int, total: int) -> None:
        self._done, self._total = done, total

    @contextmanager
    def shown(self, title: str) -> Iterator[None]:
        self(0, 1)
        finished = threading.Event()
        thread = threading.Thread(target=self._draw, args=(title, finished), daemon=True)
        if sys.stderr.isatty():
            thread.start()
        try:
            yield
        finally:
            finished.set()
            if thread.is_alive():
                thread.join()

    def _draw(self, title: str, finished: threading.Event) -> None:
        if finished.wait(_PATIENCE):
            return
        from rich import progress
        from rich.console import Console

        columns: list[Any] = [
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        ]
        console = Console(stderr=True)
        with progress.Progress(
            *columns, console=console, transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(title, completed=self._done, total=self._total)
            while not finished.wait(0.1):
                bar.update(task, completed=self._done, total=self._total)
