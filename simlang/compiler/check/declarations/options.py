"""Checking the options in parentheses after a statistic, a resource or a continuous variable."""

import math
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from simlang.compiler import ir
from simlang.compiler.check.code import arguments
from simlang.compiler.check.code.conversions import capacity, convert
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import constant, invalid
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, Type, list_of
from simlang.portable.runtime.places import name_list

_RESOURCE = "resource NAME(capacity=1, queue_limit=inf, discipline=fifo, preempt=no)"
_WORDS = {"discipline": ("fifo", "lifo"), "preempt": ("no", "resume", "restart")}
_CONTINUOUS = "continuous NAME(low=-inf, high=inf, tolerance=1e-8, max_step=inf) = VALUE"
_BOUNDS = {"low": -math.inf, "high": math.inf, "tolerance": 1e-8, "max_step": math.inf}


def given_options(
    node: tree.Variable, names: Iterable[str], unnamed: int, form: str = ""
) -> dict[str, tree.Expr]:
    """The options that are given, by name. The first `unnamed` may be written without it."""
    place = node.name.place
    parameters = [
        Parameter(name, None, invalid(place), i >= unnamed) for i, name in enumerate(names)
    ]
    given: arguments.Given = [(option.name, invalid(option.value.place)) for option in node.options]
    positions = arguments.match(place, node.kind, parameters, given, form)
    return {parameters[i].name: each.value for i, each in zip(positions, node.options, strict=True)}


def _statistic_options(node: tree.Variable) -> dict[str, tree.Expr]:
    for option in node.options:
        if option.name is None:
            remedy = f"write `{node.kind} {node.name.id}(quantiles=[0.5, 0.95], bins=[0, 1, 5])`"
            raise problem(option.value.place, "this option needs its name", remedy)
    return given_options(node, ("quantiles", "bins"), 0)


def statistic_type(node: tree.Variable) -> Type:
    return _with_details(node.kind, _statistic_options(node))


def _with_details(kind: str, options: dict[str, tree.Expr]) -> Type:
    names = _quantile_names(options["quantiles"]) if "quantiles" in options else []
    return Type(kind, quantiles=tuple(dict.fromkeys(names)), has_bins="bins" in options)


def _quantile_names(levels: tree.Expr) -> list[str]:
    items = levels.items if isinstance(levels, tree.ListDisplay) else []
    if not items or not all(isinstance(item, tree.Literal) for item in items):
        remedy = "they name metrics, so write them out: `quantiles=[0.5, 0.95]`"
        raise problem(levels.place, "the quantiles must be a list of numbers", remedy)
    names = []
    for item in items:
        level = getattr(item, "value", None)
        if isinstance(level, str | bool) or level is None or not 0 < level <= 1:
            remedy = "give a fraction above 0 and up to 1: the 95th percentile is 0.95"
            raise problem(item.place, f"a quantile cannot be {level!r}", remedy)
        names.append(f"p{(Decimal(repr(level)) * 100).normalize():f}".replace(".", "_"))
    return names


def bin_edges(body: Body, node: tree.Variable) -> ir.Expr | None:
    options = _resource_options(node) if node.kind == "resource" else _statistic_options(node)
    edges = options.get("bins")
    return convert(body.expr(edges), list_of(FLOAT), "`bins`") if edges else None


def _resource_options(node: tree.Variable) -> dict[str, tree.Expr]:
    return given_options(
        node, ("capacity", "queue_limit", *_WORDS, "quantiles", "bins"), 1, _RESOURCE
    )


def resource_type(node: tree.Variable) -> Type:
    options = _resource_options(node)
    has_limit = not is_unlimited(options.get("queue_limit"))
    return replace(_with_details("resource", options), has_queue_limit=has_limit)


def is_unlimited(limit: tree.Expr | None) -> bool:
    return limit is None or (isinstance(limit, tree.Name) and limit.id == "inf")


def resource_options(body: Body, node: tree.Variable) -> ir.ResourceOptions:
    options, place = _resource_options(node), node.name.place
    if node.value:
        remedy = f"write `resource {node.name.id}(capacity={ir.source_of(node.value.place)})`"
        raise problem(node.value.place, "a resource takes no value", remedy)
    words: dict[str, Any] = {}
    for option, choices in _WORDS.items():
        word = options.get(option, tree.Name(place, choices[0]))
        if not isinstance(word, tree.Name) or word.id not in choices:
            cause = f"`{option}` cannot be `{ir.source_of(word.place)}`"
            raise problem(word.place, cause, f"write {name_list(choices, 'or')}, without quotes")
        words[option] = word.id
    units = body.expr(options.get("capacity", tree.Literal(place, 1)))
    limit = body.expr(options.get("queue_limit", tree.Literal(place, math.inf)))
    units, limit = capacity(units), convert(limit, FLOAT, "the limit")
    return ir.ResourceOptions(capacity=units, queue_limit=limit, **words)


def bounds(body: Body, node: tree.Variable) -> ir.Bounds:
    values = [body.expr(option.value) for option in node.options]
    given = zip(given_options(node, _BOUNDS, 2, _CONTINUOUS), values, strict=True)
    defaults: dict[str, ir.Expr] = {n: constant(node.name.place, x) for n, x in _BOUNDS.items()}
    return ir.Bounds(**defaults | {name: convert(x, FLOAT, f"`{name}`") for name, x in given})
