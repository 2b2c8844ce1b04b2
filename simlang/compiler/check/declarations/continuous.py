"""Checking derivatives and `when` blocks."""

from collections import Counter

from simlang.compiler import ir
from simlang.compiler.check.code import statements
from simlang.compiler.check.code.conversions import test, typed
from simlang.compiler.check.code.expressions import Checker
from simlang.compiler.check.declarations import variables
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import a_kind, problem
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT, INT


def check_derivative(scope: Namespace, node: tree.Derivative) -> ir.Derivative:
    name, kind = node.name, scope.known_kind(node.name)
    declared = scope.declared.get(name.id)
    if kind != "continuous" or not isinstance(declared, tree.Variable):
        general = f"declare it as `continuous {name.id} = 0.0`"
        remedy = scope.suggest(name.id, scope.names_of("continuous"), general)
        cause = f"`{name.id}` is {a_kind(kind)}" if kind else f"`{name.id}` is not declared"
        raise problem(name.place, f"{cause}, so it cannot have a derivative", remedy)
    # `x[i]` and `x[i in n]` both name the index; with no brackets, the declaration's names apply.
    indices = [d.index or d.size for d in node.shape] or [
        d.index or tree.Name(name.place, f"i'{k}") for k, d in enumerate(declared.shape)
    ]
    names = [index for index in indices if isinstance(index, tree.Name)]
    resized = any(
        ours.index and ir.source_of(ours.size.place) != ir.source_of(theirs.size.place)
        for ours, theirs in zip(node.shape, declared.shape, strict=False)
    )
    if resized or len(names) != len(declared.shape) or len(names) != len(indices):
        form = variables.example_indices(declared.shape)
        cause = f"one derivative covers all of `{name.id}`, with a name for each index"
        raise problem(name.place, cause, f"write `derivative {name.id}{form} = ...`")
    body = Checker(scope, "derivative")
    locals_ = tuple(body.declare(index, INT, "index") for index in names)
    value = typed(body, node.value, FLOAT, "a derivative")
    scope.note(name.id, body.problems)
    return ir.Derivative(place=name.place, name=name.id, indices=locals_, value=value)


def check_when(scope: Namespace, node: tree.When, seen: Counter[str]) -> ir.Routine:
    """A `when` is named after its condition as written, and that name keys its random stream."""
    header = Checker(scope, "when")
    condition = test(header, node.condition)
    body = Checker(scope, "when", "`when`")
    checked = statements.routine_body(body, node.body)
    text = " ".join(node.text.split())
    name = text + "'" * seen[text]
    seen[text] += 1
    scope.note(name, header.problems + body.problems)
    return ir.Routine(
        place=node.place, name=name, kind="when", title=text, body=checked, condition=condition
    )
