"""`test`: judging a model's `expect` lines."""

import math
import operator
from dataclasses import dataclass, replace
from itertools import product

from simlang.common.diagnostics import SimlangError, error
from simlang.compiler import ir
from simlang.portable.runtime.outline import MetricGroup
from simlang.portable.statistics.report import RunReport, round_interval
from simlang.study.execution.sampler import Sampler
from simlang.study.methods.run import run_plain
from simlang.study.request import Request
from simlang.study.systems.system import System

_CONFIDENCE = 0.999
_BOUNDS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Verdict:
    """Whether an `expect` line holds, with its claim and the evidence in words."""

    expect: ir.Expect
    claim: str
    passed: bool
    evidence: str


def test(request: Request) -> list[Verdict]:
    """Judge each `expect` line of the requested scenario."""
    request = replace(request, confidence=_CONFIDENCE)
    system = request.system
    [scenario] = [one for one in system.model.ir.scenarios if one.name == system.scenario]
    targets = [_target(system, expect) for expect in scenario.expects]
    # Fewer replications would make a wider interval, which passes too much.
    with Sampler(request, all_or_nothing=True) as sampler:
        report = run_plain(sampler, system, keep=0)._report
    verdicts = []
    for expect, (metric, value, within) in zip(scenario.expects, targets, strict=True):
        claim = f"{metric} {expect.operator} {value:.10g}"
        claim += f" within {within:.10g}" if expect.within else ""
        verdicts.append(Verdict(expect, claim, *_verdict(report, metric, expect, value, within)))
    return verdicts


def _target(system: System, expect: ir.Expect) -> tuple[str, float, float]:
    """The metric's name, the expected value and the tolerance."""
    model = system.model
    value, within, *indices = map(system.bound.evaluate, model.preflight.expected[expect])
    group, field = _group_and_field(system, expect)
    labels = []
    dimensions = [*group.shape, group.bins][: len(indices)]
    for index, dimension, node in zip(indices, dimensions, expect.indices, strict=True):
        axis = range(system.bound.constants[dimension]) if isinstance(dimension, str) else dimension
        if not 0 <= index < len(axis):
            cause = f"index {index} is out of range: the length is {len(axis)}"
            raise SimlangError(
                error(node.place, cause, "an index runs from 0 to the length minus 1")
            )
        labels.append(str(axis[index]))
    field += f"[{labels.pop()}]" if field == f"{group.binned}bin" else ""
    name = f"{expect.name}[{','.join(labels)}]" if labels else expect.name
    return f"{name}.{field}" if field else name, value, within


def _group_and_field(system: System, expect: ir.Expect) -> tuple[MetricGroup, str]:
    """A resource with a pool has two groups. A class has its enum's name only where it needs it."""
    outline = system.model.setup.outline
    bare = (expect.field.replace(f"[{enum.name}.", "[", 1) for enum in outline.enums)
    for field, group in product(dict.fromkeys([expect.field, *bare]), outline.metrics):
        fields = [each.name for each in group.fields] + [f"{group.binned}bin"] * bool(group.bins)
        if group.name == expect.name and field in fields:
            return group, field
    cause = f"`{expect.name}.{expect.field}` is not among the metrics of this model"
    remedy = "declare it as an `output`, and name that here"
    if not expect.field.endswith("].bin"):
        remedy = "a class or `.any` has metrics only where a process asks in that way"
    raise SimlangError(error(expect.place, cause, remedy))


def _verdict(
    report: RunReport, metric: str, expect: ir.Expect, value: float, within: float
) -> tuple[bool, str]:
    found = report.intervals[metric]
    if found.n == 0:
        return False, "it is undefined in every replication"
    partly = (
        f"; undefined in {report.replications - found.n:,}" if found.n < report.replications else ""
    )
    mean = f"the mean is {found.mean:.10g}{partly}"
    if expect.operator != "==":
        return _BOUNDS[expect.operator](found.mean, value), mean
    if expect.within:
        return abs(found.mean - value) <= within + 1e-12 * abs(value) * bool(within), mean
    close = math.isfinite(value) and abs(found.mean - value) <= 1e-9 * max(1, abs(value))
    if not found.low < found.high:
        return close, f"it is {found.mean:.10g} in every replication{partly}"
    shown, low, high = round_interval(found.mean, found.low, found.high)
    evidence = f"the mean is {shown}, in [{low}, {high}] at 99.9%{partly}"
    return close or found.low <= value <= found.high, evidence
