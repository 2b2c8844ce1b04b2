"""The files that one command reads and writes, and the order in which its results go out."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from simlang.cli.console import report
from simlang.cli.files import is_standard_output, output_file, same_file
from simlang.cli.spreadsheet import marked_partial, write_rows
from simlang.common.diagnostics import Diagnostic, misuse
from simlang.portable.runtime.outline import shell_command
from simlang.portable.script.interrupts import ONLY_PARTIAL

if TYPE_CHECKING:
    from simlang.study.systems.compiled import CompiledModel
    from simlang.study.systems.system import System, Variation
    from simlang.views.report.origin import Origin


@dataclass
class Outlet:
    """`text` and `warnings` are printed at the end, even if a file has failed by then."""

    _csv: TextIO | None = None
    _page: TextIO | None = None
    _csv_closer: ExitStack = field(default_factory=ExitStack)
    text: str = ""
    warnings: Sequence[Diagnostic] = ()
    partial: bool = False

    def write_csv(self, rows: Iterator[Sequence[Any]]) -> None:
        if self._csv:
            write_rows(self._csv, marked_partial(rows) if self.partial else rows)

    def page(self) -> TextIO | None:
        """The report's file. This completes the CSV file, which must not wait for the plots."""
        self._csv_closer.close()
        return self._page


class Job:
    def __init__(self, arguments: Sequence[str], csv: Path | None, page: Path | None) -> None:
        self.command = shell_command(["simlang", *arguments])
        self.inputs: set[Path] = set()
        self._csv, self._page = csv, page
        self._sources: list[tuple[CompiledModel, str]] = []

    def load(self, path: Path) -> "CompiledModel":
        """The text is kept, since the file may be edited during a long run."""
        from simlang.compiler.syntax.decoding import read_model
        from simlang.study.systems.compiled import CompiledModel

        text = read_model(path)
        model = CompiledModel.from_text(text, str(path))
        report(model.warnings)
        self.inputs.update([path, *model.data_files])
        self._sources.append((model, text))
        return model

    def system(self, path: Path, variation: "Variation") -> "System":
        from simlang.study.systems.system import configure

        system = configure(self.load(path), variation)
        self.inputs.update(system.model.data_files)
        report(system.warnings)
        return system

    @property
    def name(self) -> str:
        return self._sources[0][0].ir.name

    def origin(self) -> "Origin":
        from simlang.views.report.origin import Origin

        return Origin(self.command, self._sources)

    @contextmanager
    def outlet(self, as_json: bool) -> Iterator[Outlet]:
        """Do the work inside this block, which opens the files first.

        After a partial result has gone out, it raises the KeyboardInterrupt that cut it short.
        """
        paths = {"--csv": self._csv, "--report": self._page}
        piped = [f"{option} {path}" for option, path in paths.items() if is_standard_output(path)]
        if len(printers := piped + ["--json"] * as_json) > 1:
            cause = f"`{printers[0]}` and `{printers[1]}` would both go to standard output"
            raise misuse(cause, "give a file's name in place of `-`")
        if self._csv and self._page and same_file(self._csv, self._page):
            cause = f"`--csv` and `--report` would both write `{self._page}`"
            raise misuse(cause, "give each a file of its own")
        outlet = Outlet()
        try:
            with ExitStack() as outer, outlet._csv_closer as inner:
                outlet._page, outlet._csv = (
                    stack.enter_context(output_file(path, self.inputs, lambda: outlet.partial))
                    if path
                    else None
                    for stack, path in ((outer, self._page), (inner, self._csv))
                )
                yield outlet
        except KeyboardInterrupt as stop:
            if outlet.text:
                raise KeyboardInterrupt("not every file was written") from None
            raise KeyboardInterrupt(*stop.args or ["no result was ready"]) from None
        finally:
            if outlet.text:
                report(outlet.warnings)
            if outlet.text and not piped:
                # Ctrl-C also ends the reader of a pipe.
                with suppress(BrokenPipeError) if outlet.partial else nullcontext():
                    print(outlet.text, flush=True)
        if outlet.partial:
            raise KeyboardInterrupt(ONLY_PARTIAL)
