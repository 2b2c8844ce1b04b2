"""What a run does for output analysis, as `Variant` describes it."""

import math

from simlang.compiler import core
from simlang.compiler.core import Symbol
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.randomness.streams import REPLICATION, SEED
from simlang.compiler.lower.replication.constants import UNTIL, WARMUP
from simlang.compiler.lower.statistics import metrics, updates
from simlang.compiler.types import FLOAT, INT, NOTHING


class Plain:
    """The points at which analysis adds to a run, with nothing added."""

    def __init__(self, linker: Linker) -> None:
        self.linker = linker

    def stream_key(self) -> list[core.Expr]:
        """The seed, the replication, and whether the streams are mirrored."""
        return [SEED, REPLICATION, build.const(False)]

    def ruled(self) -> list[core.Expr]:
        """Conditions for the stopping rules to apply."""
        return []

    def opening(self) -> list[core.Stmt]:
        return []

    def snapshots(
        self, run: core.Function, advance: core.Function, horizon: core.Expr
    ) -> list[core.Stmt]:
        return []

    def closing(self) -> list[core.Stmt]:
        return []


class Analysis(Plain):
    """What a run adds at those points for antithetic pairs, series and batches."""

    def __init__(self, linker: Linker, report_metrics: core.Stmt) -> None:
        super().__init__(linker)
        self._report = report_metrics
        self._frame = Frame(linker)

    def _setting(self, name: str, default: build.Operand) -> core.Expr:
        return self.linker.constant(Symbol.run(name), build.const(default))

    def stream_key(self) -> list[core.Expr]:
        even = build.op("==", build.op("%", REPLICATION, 2), 0)
        mirrored = build.op("and", self._setting("antithetic", False), even)
        return [SEED, build.op("-", REPLICATION, build.op("widen", mirrored, kind=INT)), mirrored]

    def ruled(self) -> list[core.Expr]:
        return [build.op("not", self._setting("unruled", False))]

    def opening(self) -> list[core.Stmt]:
        return [metrics.report(build.const(0.0))]

    def closing(self) -> list[core.Stmt]:
        return [build.assign(build.item(metrics.RESULTS, build.const(0)), self._frame.state("now"))]

    def snapshots(
        self, run: core.Function, advance: core.Function, horizon: core.Expr
    ) -> list[core.Stmt]:
        linker, frame = self.linker, self._frame
        done, position, first = (core.Local(INT, name) for name in ("done.", "position.", "first."))
        time, spacing = core.Local(FLOAT, "time."), self._setting("spacing", math.inf)
        steps = build.as_float(build.op("+", done, 1))
        outputs = updates.evaluate_outputs(linker, harmless_only=True)
        reached = frame.library("reaches", time, UNTIL, horizon)
        reset = core.Do(core.Call(NOTHING, core.RESET_STATISTICS))
        taken: list[core.Stmt] = [
            core.Do(invoke(advance, time)),
            build.when(self._setting("outputs", False), outputs),
            self._report,
            build.when(self._setting("windows", False), [reset]),
        ]
        blank = build.assign(build.item(metrics.RESULTS, position), math.nan)
        missed: list[core.Stmt] = [
            build.assign(first, build.length(metrics.RESULTS)),
            self._report,
            core.For(position, first, build.length(metrics.RESULTS), build.const(1), (blank,)),
        ]
        body = [
            build.assign(time, frame.library("snapshot_time", WARMUP, steps, spacing, UNTIL)),
            core.Do(invoke(run, build.op("min", time, UNTIL))),
            *updates.forget_outputs(linker),
            build.when(reached, taken, missed),
        ]
        return [build.count(done, self._setting("snapshots", 0), body)]
