"""Checking `stream` declarations, and the sources that use them.

A generator takes the arguments of the library function that plans it. An `lcg`'s modulus
may be 2**63, which no int holds, so it is passed on as `top`, which is m - 1.
"""

from dataclasses import replace

from simlang.compiler import ir
from simlang.compiler.check.code import arguments
from simlang.compiler.check.code.conversions import convert
from simlang.compiler.check.declarations.model_scope import ModelScope
from simlang.compiler.check.declarations.variables import checking
from simlang.compiler.check.library import Library
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, op
from simlang.compiler.syntax import tree
from simlang.compiler.types import INT, list_of
from simlang.portable.runtime.places import did_you_mean

_FORMS = "write `lcg(a=, c=, m=, seed=)`, `lcgrand(k)` or `mrg32k3a(seed=12345, stream=0)`"


def check_stream(scope: ModelScope, node: tree.Variable) -> ir.Stream:
    def compute() -> ir.Stream:
        with checking(scope, node.name.id, "param") as body:
            return _stream(scope.library, body, node)

    return scope.once("type", node.name, compute)


def _stream(library: Library, body: Body, node: tree.Variable) -> ir.Stream:
    call = node.value
    assert call is not None
    if not isinstance(call, tree.Call) or not isinstance(call.callee, tree.Name):
        raise problem(call.place, "a stream is the call of a generator", _FORMS)
    name = call.callee.id
    if name not in ir.GENERATORS:
        remedy = did_you_mean(name, ir.GENERATORS, _FORMS)
        if library.is_distribution(name):
            remedy = f"a distribution is declared with `random {node.name.id} = ...`"
        raise problem(call.callee.place, f"unknown generator `{name}`", remedy)
    parameters = library.parameters_of(ir.GENERATORS[name])
    written = [replace(p, name="m") if p.name == "top" else p for p in parameters]
    given = [(argument.name, _argument(body, name, argument)) for argument in call.arguments]
    values = [parameter.default for parameter in written]
    positions = arguments.match(call.place, name, written, given)
    for position, (_, value) in zip(positions, given, strict=True):
        values[position] = value
    args = []
    for parameter, found in zip(written, values, strict=True):
        assert found is not None
        what = f"`{parameter.name}` of `{name}`"
        if parameter.type is None and found.type.is_sequence:
            args.append(convert(found, list_of(INT), what))
        elif parameter.type is None:
            args.append(op(found.place, "list", list_of(INT), *[convert(found, INT, what)] * 6))
        else:
            args.append(convert(found, INT, what))
    names = tuple(parameter.name for parameter in parameters)
    place = node.name.place
    return ir.Stream(place=place, name=node.name.id, generator=name, names=names, args=tuple(args))


def _argument(body: Body, generator: str, argument: tree.Argument) -> ir.Expr:
    place = argument.value.place
    is_modulus = generator == "lcg" and argument.name is not None and argument.name.id == "m"
    exact = _exact(argument.value)
    if exact is not None:
        if abs(exact - is_modulus) >= 2**63:
            remedy = "an `lcg`'s modulus may be up to 2**63, and all other numbers are below that"
            raise problem(place, "this number is too large for a generator", remedy)
        return constant(place, exact - is_modulus)
    value = body.expr(argument.value)
    if is_modulus:
        return op(place, "-", INT, convert(value, INT, "`m` of `lcg`"), constant(place, 1))
    return value


def _exact(node: tree.Expr) -> int | None:
    """The value of arithmetic on whole literals, in which a step may exceed 64 bits."""
    match node:
        case tree.Literal(value=int(value)):
            return int(value)
        case tree.Literal(value=float(number)) if number.is_integer() and number <= 2**53:
            return int(number)
        case tree.Operation(operator=operator, operands=[first, second]):
            left, right = _exact(first), _exact(second)
            if left is None or right is None:
                return None
            if operator == "**" and 0 <= right <= 128 and abs(left) < 2**128:
                return int(left**right)
            return {"+": left + right, "-": left - right, "*": left * right}.get(operator)
    return None
