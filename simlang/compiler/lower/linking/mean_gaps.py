"""`exponential(mean=1 / rate)`, in which a rate of 0 means no arrivals and is no fault."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

from simlang.compiler import core, ir
from simlang.compiler.ir.distribution_values import MAKE, as_draw
from simlang.compiler.lower.linking import build
from simlang.compiler.types import FLOAT
from simlang.portable.runtime.places import Place


def gap_divisions(model: ir.Model) -> set[Place]:
    """The places of the divisions whose result is used only as the mean of an `exponential`."""
    uses, waiting = Counter[str](), list[ir.Expr]()
    definitions: dict[str, list[ir.Expr]] = defaultdict(list)
    for node in ir.walk(model):
        match as_draw(node) if ir.is_op(node, MAKE) else node:
            case ir.Global(name=name):
                uses[name] += 1
            case ir.Param(name=name, value=value):
                definitions[name].append(value)
            case ir.Draw(distribution="exponential", names=("mean",), args=mean):
                waiting += mean
    found = set()
    while waiting:
        match node := waiting.pop():
            case ir.Op(name="/"):
                found.add(node.place)
                waiting.append(node.args[0])
            case ir.Op(name="*" | "widen" | "list"):
                waiting += node.args
            case ir.Op(name="if"):
                waiting += node.args[1:]
            case ir.Reduce(reducer="list"):
                waiting.append(node.element)
            case ir.Item():
                waiting.append(node.base)
            case ir.Global():
                uses[node.name] -= 1
                waiting += definitions[node.name] if uses[node.name] == 0 else []
    return found


def mean_gap(
    args: list[core.Expr], place: Place, divide: Callable[[list[core.Expr]], core.Expr]
) -> core.Expr:
    """The quotient of the two arguments, or `inf` if a positive number is divided by 0."""
    # For speed in Python, operands that are all names or numbers are repeated and not stored.
    plain = all(isinstance(arg, core.Const | core.Global) for arg in args)
    span, rate = operands = [
        arg if plain else core.Local(arg.type, f"{name}.{place.line}.{place.column}")
        for name, arg in zip(("span", "rate"), args, strict=True)
    ]
    no_rate = build.op("==", rate, build.zero(rate.type))
    never = build.op("and", no_rate, build.op(">", span, build.zero(span.type)))
    gap: core.Expr = build.op("if", never, math.inf, divide([span, rate]), kind=FLOAT)
    for operand, arg in zip(reversed(operands), reversed(args), strict=True):
        gap = core.Let(FLOAT, operand, arg, gap) if isinstance(operand, core.Local) else gap
    return gap
