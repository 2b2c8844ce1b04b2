"""Matching a call's arguments to parameters."""

from collections.abc import Callable, Sequence

from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert
from simlang.compiler.check.scopes.problems import comma_problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import invalid, let
from simlang.compiler.ir.effects import has_effects
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import Place, did_you_mean, name_list

Given = list[tuple[tree.Name | None, ir.Expr]]


def evaluate(body: Body, arguments: Sequence[tree.Argument]) -> Given:
    return [(argument.name, body.expr(argument.value)) for argument in arguments]


def signature(name: str, parameters: Sequence[Parameter]) -> str:
    def shown(parameter: Parameter) -> str:
        if parameter.default is not None:
            return f"{parameter.name}={ir.source_of(parameter.default.place)}"
        return f"{parameter.name}=" if parameter.keyword_only else parameter.name

    return f"{name}({', '.join(map(shown, parameters))})"


def match(
    place: Place, name: str, parameters: Sequence[Parameter], given: Given, form: str = ""
) -> list[int]:
    """For each argument, the position of its parameter."""
    names = {parameter.name: position for position, parameter in enumerate(parameters)}
    form = f"the form is `{form or signature(name, parameters)}`"
    positions: dict[int, None] = {}
    named = False
    for keyword, value in given:
        if keyword:
            named = True
            if keyword.id not in names:
                remedy = did_you_mean(keyword.id, names, form)
                raise problem(keyword.place, f"`{name}` has no argument `{keyword.id}`", remedy)
            if names[keyword.id] in positions:
                raise problem(keyword.place, f"`{keyword.id}` is given twice", "remove one")
            positions[names[keyword.id]] = None
        elif named:
            remedy = "name this one too, or move it before the named ones"
            raise comma_problem(value.place, "an unnamed argument follows a named one", remedy)
        elif len(positions) >= len(parameters):
            count = f"{len(parameters) or 'no'} argument{'' if len(parameters) == 1 else 's'}"
            raise comma_problem(value.place, f"`{name}` takes {count}, not {len(given)}", form)
        elif parameters[len(positions)].keyword_only:
            raise comma_problem(value.place, f"this argument of `{name}` needs its name", form)
        else:
            positions[len(positions)] = None
    missing = [p.name for i, p in enumerate(parameters) if i not in positions and not p.default]
    if missing:
        raise problem(place, f"`{name}` needs {name_list(missing)}", form)
    return list(positions)


def bind(
    body: Body,
    place: Place,
    name: str,
    parameters: Sequence[Parameter],
    given: Given,
    build: Callable[..., ir.Expr],
) -> ir.Expr:
    """Pass the arguments to `build` in the parameters' order, though they run as written."""
    positions = match(place, name, parameters, given)
    values = [p.default or invalid(place) for p in parameters]
    for position, (_, value) in zip(positions, given, strict=True):
        parameter = parameters[position]
        with body.recovering():
            what = f"`{parameter.name}` of `{name}`"
            values[position] = convert(value, parameter.type, what) if parameter.type else value
    require_valid(*values)
    held = []
    if positions != sorted(positions) and any(has_effects(values[p]) for p in positions):
        for position in positions:
            if values[position].type.is_value and not isinstance(values[position], ir.Const):
                held.append((body.temporary(values[position]), values[position]))
                values[position] = held[-1][0]
    return let(held, build(*values))


def positional(
    body: Body, node: tree.Call, name: str, form: str, least: int, most: int
) -> list[ir.Expr]:
    """The arguments of a built-in function that takes no names. `form` lists them, for messages."""
    remedy = f"the form is `{name}({form})`"
    for argument in node.arguments:
        if argument.name:
            raise problem(argument.name.place, f"`{name}` takes no named arguments", remedy)
    values = [body.expr(argument.value) for argument in node.arguments]
    if len(values) < least:
        raise problem(node.place, f"`{name}` is given too few arguments", remedy)
    if len(values) > most:
        raise comma_problem(node.place, f"`{name}` is given too many arguments", remedy)
    require_valid(*values)
    return values
