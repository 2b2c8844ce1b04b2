"""How deeply blocks, brackets and records may lie inside one another.

Every model must compile as Python, so Python's own ceilings hold even if `nesting` is raised.
"""

from simlang.common.diagnostics import Diagnostic, error
from simlang.common.limits import limit
from simlang.portable.runtime.limits import limit_advice
from simlang.portable.runtime.places import Place

CEILING = 80  # Python allows 100 levels of indentation, and the generated code adds a few.
DEEPEST_LOOPS = 12  # Python allows 20.
# Python refuses to compile 200 nested brackets. A term of a sum opens at most one in the generated
# code, and any other level at most three.
DEEPEST_EXPRESSION = 180
PYTHON_CEILING = "no option raises this limit, because Python cannot compile more"


def too_deep(place: Place, what: str, depth: int, remedy: str) -> Diagnostic:
    """The error for a depth that is above the limit or the ceiling."""
    if depth > CEILING:
        return error(place, f"{what} are nested more than {CEILING} deep", remedy, PYTHON_CEILING)
    cause = f"{what} are nested {depth} deep, and the limit is {limit('nesting')}"
    return error(place, cause, remedy, limit_advice("nesting", depth))


def beyond_python(place: Place) -> Diagnostic:
    remedy = "give its parts names of their own, on lines before it"
    return error(place, "this expression is nested too deeply", remedy, PYTHON_CEILING)


def too_many_loops(place: Place) -> Diagnostic:
    cause = f"loops are nested more than {DEEPEST_LOOPS} deep"
    return error(place, cause, "move the inner loops into a `def`", PYTHON_CEILING)


def most_levels() -> int:
    return min(limit("nesting"), CEILING)
