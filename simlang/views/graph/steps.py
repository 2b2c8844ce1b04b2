"""One thing that a routine does to another node, and how requests and puts are labelled."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from simlang.compiler.ir.entities import RESOURCE
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import printable_text
from simlang.views.graph.expression_text import as_python, as_text, conjunction, phrase, substituted

Action = Literal[
    "schedule", "cancel", "interrupt", "activate", "use", "put", "get", "capacity", "stop"
]
Guard = tuple[ast.expr, ...]  # Conditions that all hold.


@dataclass(frozen=True)
class Step:
    """An edge, or a wait if there is no target. Each of its `terms` is a word and an expression."""

    action: Action
    target: str
    terms: tuple[tuple[str, ast.expr], ...]
    guard: Guard
    loops: tuple[tuple[str, ast.expr], ...] = ()

    def within(self, outer: "Step", arguments: Mapping[str, ast.expr]) -> "Step":
        """This step of a function, as its caller sees it."""
        return replace(
            self,
            terms=tuple((word, substituted(x, arguments)) for word, x in self.terms),
            guard=outer.guard + tuple(substituted(x, arguments) for x in self.guard),
            loops=outer.loops + tuple((w, substituted(x, arguments)) for w, x in self.loops),
        )

    def detail(self) -> str:
        return joined(self.terms, " ")

    def conditions(self) -> tuple[str, ...]:
        tests = [("if ", conjunction(self.guard))] if self.guard else []
        return tuple(joined([term], "") for term in (*self.loops, *tests))


def joined(terms: Sequence[tuple[str, ast.expr]], gap: str) -> str:
    return printable_text(gap.join(word + as_text(x) for word, x in terms))


def root_name(node: tree.Expr) -> str:
    while isinstance(node, tree.Call | tree.Subscript | tree.Attribute):
        node = node.callee if isinstance(node, tree.Call) else node.base
    return node.id if isinstance(node, tree.Name) else ""


def element_terms(resource: tree.Expr) -> list[tuple[str, ast.expr]]:
    """Which one it is, if the resource has a shape."""
    return [("", as_python(resource))] if isinstance(resource, tree.Subscript) else []


def request_step(
    where: Step, subject: tree.Expr, arguments: Sequence[tree.Argument], method: str = "acquire"
) -> Step:
    """That for a resource, or for any element of a shape of them."""
    terms, names = element_terms(subject), [p.name for p in RESOURCE.methods[method].parameters]
    if isinstance(subject, tree.Attribute):
        row = element_terms(subject.base)
        terms, names = (
            [("", as_python(subject) if row else phrase("any"))],
            ["among", "key", *names],
        )
    for argument, name in zip(arguments, names, strict=False):
        terms.append((f"{argument.name.id if argument.name else name}=", as_python(argument.value)))
    return replace(where, action="use", target=root_name(subject), terms=tuple(terms))


def joint_steps(where: Step, items: Sequence[tree.Expr]) -> Iterator[Step]:
    """An edge for each item of a `with`, which names the other resources."""
    for item in items:
        call = (item.callee, item.arguments) if isinstance(item, tree.Call) else (item, [])
        step = request_step(where, *call)
        if others := ", ".join(dict.fromkeys(root_name(x) for x in items if x is not item)):
            step = replace(step, terms=(*step.terms, ("together with ", phrase(others))))
        yield step


def store_step(where: Step, method: tree.Attribute, call: tree.Call) -> Step:
    """The call as it is written, with the store's name only if it has indices."""
    word = method.name
    shown = call if element_terms(method.base) else replace(call, callee=word)
    action: Action = "put" if word.id == "put" else "get"
    return replace(where, action=action, target=root_name(call), terms=(("", as_python(shown)),))
