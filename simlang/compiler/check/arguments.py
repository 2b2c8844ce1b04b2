"""Matching a call's arguments to parameters."""

from collections.abc import Callable, Sequence

from simlang.compiler import ir
from simlang.compiler.check import expressions
from simlang.compiler.check.conversions import convert
from simlang.compiler.check.scope import Body, Parameter, invalid, problem, require_valid
from simlang.compiler.ir.code import source_of
from simlang.compiler.ir.effects import may_act
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.commas import comma_notes
from simlang.portable.runtime.places import Place, did_you_mean, name_list

Given = list[tuple[tree.Name | None, ir.Expr]]


def evaluate(body: Body, arguments: Sequence[tree.Argument]) -> Given:
    return [(argument.name, expressions.expr(body, argument.value)) for argument in arguments]


def signature(name: str, parameters: Sequence[Parameter]) -> str:
    def shown(parameter: Parameter) -> str:
        if parameter.default is not None:
            return f"{parameter.name}={source_of(parameter.default.place)}"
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
            raise problem(
                value.place,
                "an unnamed argument follows a named one",
                remedy,
                *comma_notes(value.place),
            )
        elif len(positions) >= len(parameters):
            count = f"{len(parameters) or 'no'} argument{'' if len(parameters) == 1 else 's'}"
            raise problem(
                value.place,
                f"`{name}` takes {count}, not {len(given)}",
                form,
                *comma_notes(value.place),
            )
        elif parameters[len(positions)].keyword_only:
            raise problem(
                value.place,
                f"this argument of `{name}` needs its name",
                form,
                *comma_notes(value.place),
            )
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
    build: Callable[[tuple[ir.Expr, ...]], ir.Expr],
) -> ir.Expr:
    """What `build` makes of the arguments in parameter order. They are evaluated as written."""
    positions = match(place, name, parameters, given)
    values = [p.default or invalid(place) for p in parameters]
    for position, (_, value) in zip(positions, given, strict=True):
        parameter = parameters[position]
        with body.recovering():
            what = f"`{parameter.name}` of `{name}`"
            values[position] = convert(value, parameter.type, what) if parameter.type else value
    require_valid(*values)
    held = []
    if positions != sorted(positions) and any(has_calls(values[p]) for p in positions):
        for position in positions:
            if values[position].type.is_value and not isinstance(values[position], ir.Const):
                held.append((body.temporary(values[position]), values[position]))
                values[position] = held[-1][0]
    return expressions.let(held, build(tuple(values)))


def has_calls(value: ir.Expr) -> bool:
    """Whether evaluating it may change anything, so that order matters."""
    return any(map(may_act, ir.walk(value)))


def positional(body: Body, node: tree.Call, form: str, least: int, most: int) -> list[ir.Expr]:
    """The arguments of a built-in function that takes no names."""
    name = form.partition("(")[0]
    for argument in node.arguments:
        if argument.name:
            cause = f"`{name}` takes no named arguments"
            raise problem(argument.name.place, cause, f"the form is `{form}`")
    values = [expressions.expr(body, argument.value) for argument in node.arguments]
    if not least <= len(values) <= most:
        amount = "too few" if len(values) < least else "too many"
        notes = comma_notes(node.place) if len(values) > most else []
        raise problem(
            node.place, f"`{name}` is given {amount} arguments", f"the form is `{form}`", *notes
        )
    require_valid(*values)
    return values
