"""Drawing from a generator as a model would, and reporting on it."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from simlang.analysis.arrays import Floats
from simlang.common.diagnostics import SimlangError, UsageError, error, misuse
from simlang.common.limits import limit
from simlang.compiler.lower.variant import Variant
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.parser import parse_expression, parse_own
from simlang.engines.base import NoExecutableMemory, Worker
from simlang.engines.interpreter import Interpreter
from simlang.engines.native.engine import NativeWorker
from simlang.portable.runtime.constants import require_whole
from simlang.portable.runtime.places import did_you_mean, name_list
from simlang.portable.statistics.report import align_rows, page_text
from simlang.study.execution.workers import Recipe
from simlang.study.generators.battery import DIMENSIONS, LEAST_SIZE, Finding, run_battery
from simlang.study.generators.period import Lcg, Period, analyse_period
from simlang.study.systems.compiled import CompiledModel, deep_nesting
from simlang.study.systems.system import as_usage_error

DEFAULT = "sfc64"
_NAMED = {
    "randu": "lcg(a=65539, c=0, m=2**31, seed=123456789)",
    "minstd": "lcg(a=16807, c=0, m=2**31 - 1, seed=1)",
    "lcgrand": "lcgrand(1)",
    "mrg32k3a": "mrg32k3a(seed=12345, stream=0)",
}
_KNOWN_PERIODS = {DEFAULT: "at least 2**64", "mrg32k3a": "about 2**191"}
_MOST_SIZE = 10_000_000
# There are ten tests, three of them two-sided, so a sound generator fails about once in 1,000.
_LEVEL = 0.001 / 13


@dataclass(frozen=True)
class Examination:
    generator: str
    size: int
    period: Period | str
    findings: list[Finding]

    def failed(self) -> list[str]:
        return [finding.name for finding in self.findings if not finding.passes(_LEVEL)]

    def document(self) -> dict[str, Any]:
        known = self.period if isinstance(self.period, Period) else None
        return {
            "generator": self.generator,
            "n": self.size,
            "period": known.length if known else None,
            "longest_period": known.longest if known else None,
            "conditions": known.conditions if known else {},
            "tests": [vars(f) | {"passed": f.passes(_LEVEL)} for f in self.findings],
            "passed": not self.failed(),
        }

    def page(self) -> str:
        rows = [["test", "statistic", "df", "p", "verdict"]]
        for finding in self.findings:
            verdict = "pass" if finding.passes(_LEVEL) else "FAIL"
            verdict += ", too even" if finding.p_lower < _LEVEL else ""
            p = f"{finding.p:.3g}" if finding.p > 1e-300 else "< 1e-300"
            rows.append(
                [finding.name, f"{finding.statistic:.2f}", str(finding.df or ""), p, verdict]
            )
        conclusion = (
            "It passes every test. These tests find gross faults only; passing is no proof."
        )
        if failed := self.failed():
            names = "; ".join(failed) if len(failed) < 4 else f"{failed[0]} and others"
            conclusion = (
                f"It fails {len(failed)} of {len(self.findings)} tests ({names}). A sound one "
                "fails any about once in 1,000 tries, so do not simulate with this generator."
            )
        if isinstance(self.period, Period) and self.period.length < DIMENSIONS * self.size:
            conclusion += " The tests drew more numbers than its period holds."
        title = f"{self.generator}: {self.size:,} observations for each test"
        return page_text(f"{title}\n\n{self._period_lines()}", align_rows(rows), conclusion)

    def _period_lines(self) -> str:
        period = self.period
        if isinstance(period, str):
            return f"Period: {period}"
        reach = f"short of the {period.longest:,} that is possible"
        if period.length == period.longest:
            is_mixed = len(period.conditions) == 3
            reach = "a full period" if is_mixed else "the longest that is possible with c = 0"
        lines = [f"  {'yes' if met else 'NO '}  {text}" for text, met in period.conditions.items()]
        return "\n".join([f"Period: {period.length:,}, {reach}", *lines])


def examine(generator: str, size: int, seed: int | None) -> Examination:
    text = _NAMED.get(generator.strip().lower(), generator.strip())
    if not text:
        raise misuse("the generator is blank", "name one, such as `sfc64`")
    is_default = text.lower() in (DEFAULT, f"{DEFAULT}()")
    with as_usage_error():
        size = require_whole("the number of observations", size, LEAST_SIZE)
        chosen = require_whole("the seed", 1 if seed is None else seed, 0)
    if size > _MOST_SIZE:
        raise misuse(f"{size:,} observations are too many", "use up to 10 million")
    if seed is not None and not is_default:
        remedy = "put the seed in the call, as in 'mrg32k3a(seed=7)'"
        raise misuse("`--seed` does not reach explicit generators", remedy)
    model = _model(None if is_default else text, DIMENSIONS * size)
    uniforms, constants = _draw(model, DIMENSIONS * size, chosen)
    family = DEFAULT if is_default else model.ir.streams[0].generator
    if family in _KNOWN_PERIODS:
        period: Period | str = _KNOWN_PERIODS[family]
    else:
        plan = constants["generator.plan"]
        step = plan["step"]
        period = analyse_period(Lcg(step["a"], step["c"], step["top"] + 1, plan["seed"]))
    title = f"{DEFAULT}, seed {chosen}" if is_default else text
    return Examination(title, size, period, run_battery(uniforms))


def _model(generator: str | None, count: int) -> CompiledModel:
    """A model whose outputs are the generator's first uniforms."""
    using = "" if generator is None else "using generator"
    module = parse_own(f"random u {using} = uniform()\noutput x[{count}] = u()", "rng")
    if generator is None:
        return CompiledModel(module, [])
    try:
        with deep_nesting():
            call = parse_expression(generator, "GENERATOR")
        if isinstance(call, tree.Name):
            names = list(dict.fromkeys([DEFAULT, *_NAMED]))
            remedy = (
                f"give {name_list(names, 'or')}, or a call such as 'lcg(a=5, c=3, m=16, seed=7)'"
            )
            if call.id == "lcg":
                raise SimlangError(error(call.place, f"`{call.id}` needs its arguments", remedy))
            remedy = did_you_mean(call.id, names, remedy)
            raise SimlangError(error(call.place, f"unknown generator `{call.id}`", remedy))
        name = tree.Name(call.place, "generator")
        module.declarations.append(tree.Variable("stream", name, value=call))
        return CompiledModel(module, [])
    except SimlangError as problem:
        raise UsageError(*problem.diagnostics) from None


def _draw(model: CompiledModel, count: int, seed: int) -> tuple[Floats, dict[str, Any]]:
    """The row of one replication, without naming its columns as a run would, and the constants."""
    variant, memory = Variant(own_calendar=True), limit("memory")
    program = model.program(variant)
    constants = Interpreter(program).machine().bind("base", {})
    width = count + len(program.outline.notices)
    try:
        worker: Worker = NativeWorker(model.native(variant), constants, width, memory)
    except NoExecutableMemory:  # This command has no `--engine`, so it makes the choice itself.
        worker = Recipe("python", model.python_source(Variant()), "base", {}, width).worker()
    with closing(worker):
        batch = worker.run(seed, 1, 1)
    if batch.failure:
        raise MemoryError
    return np.array(batch.values)[:count], constants
