"""Operations on continuous values that jump or bend, such as `<`, `floor` and `min`.

In an expression that the run watches, they become calls that let the solver locate the time of each
crossing. See `guards.sim`.
"""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.library_names import LibraryFunction
from simlang.compiler.lower.linking import build, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker
from simlang.compiler.types import FLOAT, INT
from simlang.portable.runtime.clock_text import SECONDS_IN_UNIT
from simlang.portable.runtime.places import Place

# The library's test, whether the sides change places, and whether the answer is negated.
_TESTS = {
    "<": (0, False, False),
    "<=": (1, False, False),
    ">": (0, True, False),
    ">=": (1, True, False),
    "==": (2, False, False),
    "!=": (2, False, True),
}
_TEST_NAMES = ("LESS", "LESS_OR_EQUAL", "EQUAL")
# These take the position of their first operand too.
_STEPS: dict[str, LibraryFunction] = {
    "int_to_int": "guarded_int_to_int",
    "floor_to_int": "guarded_floor_to_int",
    "ceil_to_int": "guarded_ceil_to_int",
    "round_to_int": "guarded_round_to_int",
    "//": "guarded_quotient",
    "%": "guarded_remainder",
}
_FUNCTIONS: dict[str, LibraryFunction] = {
    "sqrt": "trial_sqrt",
    "log": "trial_log",
    "exp": "trial_exp",
    "**": "trial_power",
    "/": "trial_ratio",
    "abs": "guarded_abs",
}


def is_continuous(linker: Linker, value: ir.Expr) -> bool:
    effects = linker.effects.of(value)
    return "clock" in effects.actions or not linker.continuous.keys().isdisjoint(effects.reads)


def _may_vary(linker: Linker, node: ir.Expr) -> bool:
    return any(
        isinstance(part, ir.Call)
        or (isinstance(part, ir.Local) and not part.type.is_whole)
        or (isinstance(part, ir.Global) and part.name in linker.continuous)
        or (isinstance(part, ir.Op) and part.name in ("now", "elapsed"))
        for part in ir.walk(node)
    )


def operation(frame: Frame, node: ir.Op, args: list[core.Expr]) -> core.Expr | None:
    """The located form of an operation, where it needs one."""
    name = node.name
    if name in ("weekday", "time_of_day") and frame.linker.continuous:
        frame.depends_on_mode = True
        return _calendar_function(frame, node, args) if frame.located else None
    jumps = name in _TESTS or name in _STEPS or name in _FUNCTIONS or name in ("min", "max")
    if frame.in_library or not frame.linker.continuous or not jumps:
        return None
    if not any(arg.type == FLOAT and _may_vary(frame.linker, arg) for arg in node.args):
        return None
    if name in _TESTS:
        return comparison(frame, name, args[0], args[1], node.place)
    frame.depends_on_mode = True
    if not frame.located:
        return None
    if name in _STEPS:
        return frame.library(_STEPS[name], *args, position(frame.linker, args[0]), place=node.place)
    if name in _FUNCTIONS:
        return frame.library(_FUNCTIONS[name], *args, place=node.place)
    while len(args) > 1:  # In pairs, so that many operands do not nest deeply.
        pairs = (args[i : i + 2] for i in range(0, len(args), 2))
        args = [
            frame.library(
                "guarded_min" if name == "min" else "guarded_max", *pair, place=node.place
            )
            if pair[1:]
            else pair[0]
            for pair in pairs
        ]
    return args[0]


def _calendar_function(frame: Frame, node: ir.Op, args: list[core.Expr]) -> core.Expr:
    """`weekday()` or `time_of_day()` in a derivative, which jumps at midnight."""
    now, unit, *first_day = args
    day = build.op("/", float(SECONDS_IN_UNIT["days"]), unit)
    if not first_day:
        return frame.library("guarded_remainder", now, day, -1, place=node.place)
    days = frame.library("guarded_floor_to_int", build.op("/", now, day), -1, place=node.place)
    return build.op("%", build.op("+", days, *first_day), 7)


def comparison(
    frame: Frame, name: str, left: core.Expr, right: core.Expr, place: Place
) -> core.Expr:
    if frame.linker.continuous and FLOAT in (left.type, right.type) and not frame.in_library:
        frame.depends_on_mode = True
        if frame.located:
            number, swapped, negated = _TESTS[name]
            test = core.Const(INT, number, Symbol.library(_TEST_NAMES[number]))
            sides = [right, left] if swapped else [left, right]
            positions = [position(frame.linker, side) for side in sides]
            answer = frame.library(
                "guarded", test, *map(build.as_float, sides), *positions, place=place
            )
            return build.op("not", answer) if negated else answer
    return build.op(name, left, right)


def position(linker: Linker, value: core.Expr) -> core.Expr:
    """Where a continuous variable is in the library's `levels`, or -1 for any other value."""
    indices: list[core.Expr] = []
    while isinstance(value, core.Item):
        indices.insert(0, value.index)
        value = value.base
    if not isinstance(value, core.Global) or value.name not in linker.continuous:
        return build.const(-1)
    if any(isinstance(node, core.Call) for node in core.walk(*indices)):
        indices = [_without_watching(index) for index in indices]
    if any(isinstance(node, core.Call) for node in core.walk(*indices)):
        return build.const(-1)
    flat = build.const(0)
    for i, (index, dimension) in enumerate(
        zip(indices, linker.continuous[value.name].shape, strict=True)
    ):
        flat = (
            build.op("+", build.op("*", flat, shapes.size(linker, dimension)), index)
            if i
            else index
        )
    first = core.Global(INT, Symbol.part(value.name, "position"))
    return build.op("+", first, flat) if indices else first


def _without_watching(index: core.Expr) -> core.Expr:
    is_watch = isinstance(index, core.Call) and index.function.role == "watch_element"
    return index.args[1] if is_watch and isinstance(index, core.Call) else index
