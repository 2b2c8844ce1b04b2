"""A model in Python: `load`, `parse` and `Model`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simlang.api.calls import as_dict, as_text, issue_warnings, keywords_of, request_for, study
from simlang.common.diagnostics import misuse
from simlang.compiler.lower.variant import Variant
from simlang.study.methods.run import run
from simlang.study.systems.compiled import CompiledModel
from simlang.views.studies.run import Results


class Model:
    """A checked model. `load` and `parse` make one."""

    def __init__(self, compiled: CompiledModel, /) -> None:
        if not isinstance(compiled, CompiledModel):
            remedy = "use `simlang.load(path)` or `simlang.parse(text)`"
            raise misuse("a model cannot be made with `Model(...)`", remedy)
        self._compiled = compiled
        self.name = compiled.ir.name

    def __repr__(self) -> str:
        return f"<simlang model {self.name}>"

    @study
    def run(
        self,
        replications: int | None = None,
        seed: int | None = None,
        params: Mapping[str, Any] | None = None,
        *,
        scenario: str = "base",
        warmup: float | None = None,
        until: float | None = None,
        replication: int | None = None,
        metric: str | Sequence[str] = (),
        precision: float | str | None = None,
        max_replications: int | None = None,
        antithetic: bool = False,
        control: Mapping[str, float] | None = None,
        batches: int | None = None,
        series: int | None = None,
        confidence: float = 0.95,
        engine: str = "native",
        jobs: int | None = None,
        cluster: Any = None,
    ) -> Results:
        """Replicate the model. The arguments mean what the options of `simlang run` mean.

        A value in `params` that is a string is simlang code, and may replace a `random`.
        """
        found = run(
            request_for({self.name: self._compiled}, locals()),
            precision=precision,
            max_replications=max_replications,
            antithetic=antithetic,
            control=as_dict(control, "control"),
            batches=batches,
            series=series,
        )
        return Results._of(found)

    def to_python(self) -> str:
        """The source of a standalone module, as `simlang compile` writes it."""
        with RUN_KEYWORDS.in_errors():
            return self._compiled.python_source(Variant())


# Advice that comes before any study names the arguments of `run`.
RUN_KEYWORDS = keywords_of(Model.run)


def load(path: str | os.PathLike[str]) -> Model:
    """Read and check a `.sim` file. A faulty one raises a SimlangError with all of its errors."""
    file = os.fspath(path) if isinstance(path, os.PathLike) else path
    if "\0" in as_text(file, "path"):
        raise misuse(f"`path` cannot be {file!r}", "give the name of a file")
    compiled = CompiledModel.from_file(Path(file))
    issue_warnings(map(RUN_KEYWORDS.diagnostic, compiled.warnings))
    return Model(compiled)


def parse(text: str) -> Model:
    """Check the text of a model. A faulty one raises a SimlangError with all of its errors."""
    compiled = CompiledModel.from_text(as_text(text, "text"), "model.sim")
    issue_warnings(map(RUN_KEYWORDS.diagnostic, compiled.warnings))
    return Model(compiled)
