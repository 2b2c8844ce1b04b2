"""Checking the options of `tally` and `timeavg`."""

from decimal import Decimal

from simlang.compiler import ir
from simlang.compiler.check import arguments, expressions
from simlang.compiler.check.conversions import convert
from simlang.compiler.check.scope import Body, Parameter, invalid, problem
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, Type, list_of


def _options(node: tree.Variable) -> dict[str, tree.Expr]:
    nothing = invalid(node.name.place)
    parameters = [Parameter(name, None, nothing, True) for name in ("quantiles", "bins")]
    for option in node.options:
        if option.name is None:
            remedy = f"write `{node.kind} {node.name.id}(quantiles=[0.5, 0.95], bins=[0, 1, 5])`"
            raise problem(option.value.place, "this option needs its name", remedy)
    given = [(option.name, invalid(option.value.place)) for option in node.options]
    arguments.match(node.name.place, node.kind, parameters, list(given))
    return {option.name.id: option.value for option in node.options if option.name}


def statistic_type(node: tree.Variable) -> Type:
    options = _options(node)
    names = _quantile_names(options["quantiles"]) if "quantiles" in options else []
    return Type(node.kind, quantiles=tuple(dict.fromkeys(names)), has_bins="bins" in options)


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
    edges = _options(node).get("bins")
    return convert(expressions.expr(body, edges), list_of(FLOAT), "`bins`") if edges else None
