"""How the checker gives up on a piece of code, and the words that its messages share."""

from simlang.common.diagnostics import Diagnostic, error
from simlang.compiler import ir
from simlang.compiler.syntax.decimal_commas import comma_notes
from simlang.compiler.types import INVALID, Type, a_type
from simlang.portable.runtime.places import Place

RENAME = "give one of the two another name"
_NOUNS = {
    "member": "enum member",
    "state": "state variable",
    "continuous": "continuous variable",
    "def": "function",
}


class Problem(Exception):
    """Abandons the code being checked. It has no diagnostic if the cause is reported already."""

    def __init__(self, diagnostic: Diagnostic | None = None) -> None:
        self.diagnostic = diagnostic


def problem(place: Place, cause: str, *remedy: str) -> Problem:
    return Problem(error(place, cause, *remedy))


def comma_problem(place: Place, cause: str, remedy: str) -> Problem:
    """A problem that a decimal comma may have caused. It says so if there is one at the place."""
    return problem(place, cause, remedy, *comma_notes(place))


def require_valid(*exprs: ir.Expr) -> None:
    if any(expr.type == INVALID for expr in exprs):
        raise Problem


def describe(kind: str) -> str:
    """The noun for what a keyword declares."""
    return _NOUNS.get(kind, kind)


def a_kind(kind: str) -> str:
    return a_type(Type(describe(kind)))
