"""The metrics of a replication: their names, and the code that lists their values."""

from dataclasses import replace
from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.entities import ENTITIES, metrics_of
from simlang.compiler.ir.model import endless_loop
from simlang.compiler.lower.code import expressions
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.statistics.labels import index_labels
from simlang.compiler.lower.statistics.metric_kinds import MetricKinds, metric_fields
from simlang.compiler.lower.statistics.updates import bin_count
from simlang.compiler.types import BOOL, FLOAT, INT, Type, list_of
from simlang.portable.runtime.outline import MetricGroup

RESULTS = core.Global(list_of(FLOAT), core.RESULTS)
_PROCESS = Type("process")


def _headlines(linker: Linker, variable: ir.Variable) -> tuple[str, ...]:
    if not variable.resource:
        return ("", *variable.type.quantiles, *["bin"] * variable.type.has_bins)
    preempts = variable.resource.preempt != "no"
    possible = {
        "overtime": "capacity changes" in linker.features and not preempts,
        "timed_out": "timeouts" in linker.features,
        "refused": variable.type.has_queue_limit,
        "preempted": preempts,
    }
    return ("utilization", "queue_length", "wait", *(name for name in possible if possible[name]))


def _is_permanent(linker: Linker, process: ir.Routine) -> bool:
    """Whether only `start` makes these processes and none ends, so that their number is fixed."""
    if not endless_loop(process):
        return False
    later = linker.effects.of(*(each for each in linker.model.routines if each.kind != "start"))
    return process.name not in later.schedules and "cancel" not in later.actions


def _reported(linker: Linker) -> tuple[list[ir.Variable], list[ir.Routine]]:
    model = linker.model
    return (
        [variable for variable in model.variables if variable.kind != "state"],
        [routine for routine in model.routines if routine.kind == "process"],
    )


def describe_metrics(linker: Linker) -> None:
    variables, processes = _reported(linker)
    kinds = MetricKinds(linker.model, "capacity changes" in linker.features)
    for variable in variables:
        linker.metrics.append(
            MetricGroup(
                variable.name,
                kinds.fields(variable),
                tuple(
                    labels or shapes.size(linker, dimension).name
                    for dimension, labels in zip(
                        variable.shape, index_labels(variable), strict=True
                    )
                ),
                binary=variable.type == BOOL,
                headlines=_headlines(linker, variable),
                bins=bin_count(linker, variable).name if variable.bins else "",
            )
        )
    for process in processes:
        fields = metric_fields(_PROCESS)
        if _is_permanent(linker, process):
            fields = tuple(replace(f, kind="average") if f.kind == "level" else f for f in fields)
        headlines = () if endless_loop(process) else ("finished", "unfinished", "time")
        lifetimes = tuple(field.name for field in fields if field.name.split(".")[0] == "time")
        linker.metrics.append(
            MetricGroup(
                process.name,
                fields,
                headlines=headlines,
                optional=lifetimes,
                asides=("unfinished",),
            )
        )


def report_metrics(linker: Linker) -> list[core.Stmt]:
    """Add every metric to the results, in the order that `describe_metrics` gives."""
    variables, processes = _reported(linker)
    body: list[core.Stmt] = []
    for variable in variables:
        body += shapes.for_each(linker, variable, partial(_report_variable, linker, variable))
    for process in processes:
        body += _report(linker, _PROCESS, linker.kind_number(process.name, "process"))
    return body


def report(value: core.Expr) -> core.Stmt:
    return build.do("append", RESULTS, build.as_float(value))


def _report_variable(linker: Linker, variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
    body = _report(linker, variable.type, element)
    if variable.bins:
        index = core.Local(INT, "bin.")
        share = expressions.statistic_field(Frame(linker), variable.type, element, "bin", [index])
        body.append(build.count(index, bin_count(linker, variable), [report(share)]))
    return body


def _report(linker: Linker, kind: Type, value: core.Expr) -> list[core.Stmt]:
    """A call of the one function that reports every statistic, resource or process of a type."""
    fields, frame = metrics_of(kind), Frame(linker)
    if not fields:
        return [report(value)]
    name = Symbol.run(f"report_{kind.kind}").variant((kind.quantiles, kind.has_bins))
    if name not in linker.functions:
        subject = core.Local(value.type, kind.kind, reference=kind.kind not in ENTITIES)
        body: list[core.Stmt] = []
        for field, metric in fields.items():
            if kind.kind in ENTITIES:
                body += _report(linker, metric.type, frame.described(metric.reader, subject))
            elif field != "bin":
                body.append(report(expressions.statistic_field(frame, kind, subject, field)))
        linker.define(name, body, [subject])
    return [core.Do(invoke(linker.functions[name], value))]
