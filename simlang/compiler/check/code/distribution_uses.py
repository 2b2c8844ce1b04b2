"""What code can do with a distribution: draw from it, and ask for its moments and quantiles."""

from functools import partial

from simlang.compiler import ir
from simlang.compiler.check.code import arguments
from simlang.compiler.check.scopes.problems import Problem, problem
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import op
from simlang.compiler.ir.distribution_values import ANY_FAMILY
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT

MEMBERS = {
    "mean": "The distribution's exact mean, which is `inf` if its tail is too heavy to have one.",
    "sd": "The distribution's exact standard deviation, which may be `inf`.",
    "cdf": "`cdf(x)` is the probability of a value of at most x.",
    "quantile": "`quantile(p)` is the least value at which `cdf` reaches p.",
}
_METHODS = {"cdf": "x", "quantile": "p"}  # Each with its parameter.
# Advice for the names that other tools use, where `{}` stands for the distribution.
_INSTEAD = {
    **dict.fromkeys(("sample", "draw", "rvs", "random"), "draw from it by calling it: `{}()`"),
    **dict.fromkeys(("std", "stdev", "stddev", "sigma"), "write `{}.sd`"),
    **dict.fromkeys(("var", "variance"), "write `{}.sd ** 2`"),
    **dict.fromkeys(("ppf", "icdf", "inverse", "percentile"), "write `{}.quantile(p)`"),
    **dict.fromkeys(("min", "low"), "write `{}.quantile(0)`"),
    **dict.fromkeys(("max", "high"), "write `{}.quantile(1)`"),
    "median": "write `{}.quantile(0.5)`",
    "sf": "write `1 - {}.cdf(x)`",
    "cv": "write `{}.sd / {}.mean`",
}


def draw(body: Body, value: ir.Expr, node: tree.Call) -> ir.Expr:
    if arguments.evaluate(body, node.arguments):
        cause = "a distribution has its parameters already, so a draw takes no arguments"
        raise problem(node.place, cause, f"write `{ir.source_of(value.place)}()`")
    return ir.Draw(
        place=node.place, type=FLOAT, distribution=ANY_FAMILY, names=("value",), args=(value,)
    )


def field(body: Body, value: ir.Expr, node: tree.Attribute) -> ir.Expr:
    name = node.name.id
    if name in _METHODS:
        remedy = f"call it: `{name}({_METHODS[name]})`"
        raise problem(node.name.place, f"`{name}` is a method", remedy)
    if name not in MEMBERS:
        raise _missing(body, value, node.name)
    return op(node.place, f"distribution_{name}", FLOAT, value)


def method(body: Body, value: ir.Expr, callee: tree.Attribute, node: tree.Call) -> ir.Expr:
    name, given = callee.name.id, arguments.evaluate(body, node.arguments)
    if name not in MEMBERS:
        raise _missing(body, value, callee.name)
    if name not in _METHODS:
        raise problem(callee.name.place, f"`{name}` is a field", "remove the parentheses")
    build = partial(op, node.place, f"distribution_{name}", FLOAT, value)
    return arguments.bind(body, node.place, name, [Parameter(_METHODS[name], FLOAT)], given, build)


def _missing(body: Body, value: ir.Expr, name: tree.Name) -> Problem:
    listed = "it has `mean`, `sd`, `cdf(x)` and `quantile(p)`, and calling it draws"
    remedy = _INSTEAD.get(name.id, "").replace("{}", ir.source_of(value.place))
    remedy = remedy or body.scope.suggest(name.id, MEMBERS, listed)
    return problem(name.place, f"a distribution has no `{name.id}`", remedy)
