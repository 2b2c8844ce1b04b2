"""A table's cell that holds a distribution: a number, or a call in simlang's or Arena's spelling.

A cell is data. It may hold numbers and units of time, and none of the model's names.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from simlang.compiler import ir
from simlang.compiler.check.code import distributions
from simlang.compiler.check.code.distribution_values import as_distribution
from simlang.compiler.check.scopes.problems import Problem, comma_problem, problem
from simlang.compiler.check.scopes.scope import Body, Scope
from simlang.compiler.ir.builders import constant
from simlang.compiler.ir.distribution_values import Cell, form_number
from simlang.compiler.ir.time_units import UNIT_WORDS, length_of
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.decimal_commas import doubtful_commas
from simlang.portable.runtime.distribution_forms import (
    DERIVED_FORMS,
    DISTRIBUTION_FORMS,
    call_template,
    distribution_fields,
)
from simlang.portable.runtime.places import Place, did_you_mean

_FAMILIES = sorted({form.family for form in (*DISTRIBUTION_FORMS, *DERIVED_FORMS)} - {""})
# Arena's names, each with its family and the meaning of its arguments.
ARENA_NAMES = {
    "expo": ("exponential", ("mean",)),
    "tria": ("triangular", ("low", "mode", "high")),
    "unif": ("uniform", ("low", "high")),
    "norm": ("normal", ("mean", "sd")),
    "logn": ("lognormal", ("mean", "sd")),
}
_OTHER_ARENA = {
    "weib": "Arena's `WEIB(a, b)` is `weibull(scale=a, shape=b)`",
    "gamm": "Arena's `GAMM(a, b)` is `gamma(scale=a, shape=b)`",
    "erla": "Arena's `ERLA(a, k)` is `erlang(k=k, mean=a * k)`",
    "pois": "Arena's `POIS(a)` is `poisson(a)`",
}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\w+|\S")
_EXAMPLES = "write a number, or a call such as `lognormal(mean=7.4, sd=8.6)` or `TRIA(2, 3, 5)`"
_DEEPEST = 3  # Calls within calls. The checker explains why even so many cannot be used.


@dataclass(slots=True)
class _Number:
    value: float
    span: tuple[int, int]


@dataclass(slots=True)
class _Call:
    family: str
    arguments: list[tuple[str, _Call | _Number]]  # Each with its name, or "".
    span: tuple[int, int]

    def shape(self) -> tuple[object, ...]:
        """All of the call but its numbers."""
        parts = ((name, isinstance(v, _Call) and v.shape()) for name, v in self.arguments)
        return (self.family, *parts)

    def numbers(self) -> list[_Number]:
        parts = (v.numbers() if isinstance(v, _Call) else [v] for _, v in self.arguments)
        return [number for part in parts for number in part]


@dataclass(frozen=True)
class _Layout:
    """What the checker made of a call, which holds for all calls that differ only in numbers.

    The form's parameters are the call's numbers followed by `defaults`, taken in this `order`.
    """

    form: int
    order: list[int]
    defaults: list[float]
    ints: list[int]  # The positions of the numbers that must be whole.


class DistributionCells:
    """Reads the distributions of one model's tables."""

    def __init__(self, scope: Scope) -> None:
        self._scope, clock = scope, scope.time_unit
        self._units = {word: length_of(word, clock.name) for word in UNIT_WORDS} if clock else {}
        self._known: dict[str | float, Cell] = {}
        self._layouts: dict[tuple[object, ...], _Layout] = {}

    def parse(self, cell: str | float, place: Place | Callable[[], Place]) -> dict[str, float]:
        """The distribution's fields, which equal cells share.

        Parameters that are out of range are found before the run, and are reported at `place`.
        So a function that makes the place must still give this cell's when it is called later.
        """
        if cell not in self._known:
            locate = place if callable(place) else lambda: place
            try:
                fields = self._fields(cell)
            except Problem as found:
                assert found.diagnostic
                raise Problem(replace(found.diagnostic, place=locate())) from None
            self._known[cell] = Cell(fields)
            self._known[cell].locate = locate
        return self._known[cell]

    def _fields(self, cell: str | float) -> dict[str, float]:
        if not isinstance(cell, str):
            return distribution_fields(0, [cell])
        reader = _Reader(cell, self._units)
        call = reader.whole_cell()
        if isinstance(call, _Number):
            return distribution_fields(0, [call.value])
        values = [number.value for number in call.numbers()]
        layout = self._layouts.get(shape := call.shape())
        if layout is None or not all(_is_int(values[i]) for i in layout.ints):
            layout = self._layouts[shape] = self._check(reader, call)
        values += layout.defaults
        return distribution_fields(layout.form, [values[i] for i in layout.order])

    def _check(self, reader: _Reader, call: _Call) -> _Layout:
        body = _CellBody(self._scope, "param")
        with body.recovering():
            made = as_distribution(body.expr(reader.node(call)), "the cell")
        if body.problems:
            raise Problem(body.problems[0])
        assert isinstance(made, ir.Op)
        places = [reader.place(number.span) for number in call.numbers()]
        defaults = [a for a in made.args[1:] if isinstance(a, ir.Const) and a.place not in places]
        places += [default.place for default in defaults]
        number, order = form_number(made), [places.index(arg.place) for arg in made.args[1:]]
        ints = [i for i, is_int in zip(order, call_template(number)[1], strict=True) if is_int]
        return _Layout(number, order, [float(default.value) for default in defaults], ints)


def _is_int(value: float) -> bool:
    return abs(value) <= 2**53 and value.is_integer()


class _CellBody(Body):
    """Checks a cell's call as it would be checked in code, but sees none of the model's names."""

    def expr(self, node: tree.Expr) -> ir.Expr:
        if isinstance(node, tree.Literal):
            return constant(node.place, node.value)
        assert isinstance(node, tree.Call) and isinstance(node.callee, tree.Name)
        checked = distributions.draw(self, node.callee.id, node)
        for argument in checked.args if isinstance(checked, ir.Draw) else ():
            if isinstance(argument, ir.Draw) and argument.type.kind != "law":
                cause = f"a parameter of `{node.callee.id}` is itself a distribution"
                raise problem(argument.place, cause, "give a number")
        return checked


class _Reader:
    """Parses one cell's text. Its places are in that text, where advice can quote them."""

    def __init__(self, text: str, units: Mapping[str, float]) -> None:
        self._text, self._units = " ".join(text.split()), units
        found = list(_TOKEN.finditer(self._text))
        self._words = [*(token[0].lower() for token in found), "", ""]
        self._spans = [*(token.span() for token in found), (len(self._text), len(self._text))]
        self._next = 0

    def place(self, span: tuple[int, int]) -> Place:
        return Place("", 1, span[0] + 1, span[1] - span[0], self._text)

    def node(self, value: _Call | _Number) -> tree.Expr:
        place = self.place(value.span)
        if isinstance(value, _Number):
            return tree.Literal(place, value.value)
        arguments = [
            tree.Argument(tree.Name(place, name) if name else None, self.node(each))
            for name, each in value.arguments
        ]
        return tree.Call(place, tree.Name(place, value.family), arguments)

    def whole_cell(self) -> _Call | _Number:
        if ";" in self._words:
            respelt = re.sub(r" ?; ?", ", ", re.sub(r"(?<=\d),(?=\d)", ".", self._text))
            cause = "a distribution has commas between its arguments, and points in its numbers"
            raise self._problem(cause, f"write `{respelt}`")
        value = self._value(0)
        if self._words[self._next]:
            raise self._unreadable()
        return value

    def _take(self, word: str) -> bool:
        found = self._words[self._next] == word
        self._next += found
        return found

    def _since(self, first: int) -> tuple[int, int]:
        return self._spans[first][0], self._spans[self._next - 1][1]

    def _value(self, depth: int) -> _Call | _Number:
        first = self._next
        if self._words[first].isidentifier() and self._words[first + 1] == "(" and depth < _DEEPEST:
            return self._call(depth)
        value = self._factor()
        while (operator := self._words[self._next]) in ("*", "/"):
            self._next += 1
            factor = self._factor()
            if operator == "/" and factor == 0:
                raise self._problem("this cell divides by zero", "for no limit, write `inf`")
            value = value * factor if operator == "*" else value / factor
        if math.isnan(value):
            raise self._unreadable()
        return _Number(value, self._since(first))

    def _factor(self) -> float:
        sign = -1 if self._take("-") else 1
        word = self._words[self._next]
        if word != "inf" and word not in self._units and not re.match(r"\.?[0-9]", word):
            raise self._unreadable()
        if re.match(r"0[0-9]", word) and self._words[self._next - 1] == ",":
            cause = f"`{self._words[self._next - 2]},{word}` would be read as two numbers"
            raise self._problem(cause, "write numbers with a decimal point, and with no commas")
        self._next += 1
        return sign * (self._units[word] if word in self._units else float(word))

    def _call(self, depth: int) -> _Call:
        first, name = self._next, self._words[self._next]
        if name not in _FAMILIES and name not in ARENA_NAMES:
            raise self._unknown(name)
        self._next += 2
        arguments: list[tuple[str, _Call | _Number]] = []
        while not self._take(")"):
            if arguments and not self._take(","):
                raise self._unreadable()
            keyword = self._words[self._next] if self._words[self._next + 1] == "=" else ""
            self._next += 2 * bool(keyword)
            arguments.append((keyword, self._value(depth + 1)))
        if ", " in self._text and not any(keyword for keyword, _ in arguments):
            for doubt in doubtful_commas([self.place(value.span) for _, value in arguments]):
                raise Problem(replace(doubt, severity="error"))
        span = self._since(first)
        if name not in ARENA_NAMES:
            return _Call(name, arguments, span)
        family, names = ARENA_NAMES[name]
        if len(arguments) != len(names):
            count = f"{len(names)} argument{'s' * (len(names) > 1)}"
            cause = f"`{name.upper()}` takes {count}, not {len(arguments)}"
            remedy = f"the form is `{name.upper()}({', '.join(names)})`"
            raise comma_problem(self.place(span), cause, remedy)
        named = [(given or own, v) for own, (given, v) in zip(names, arguments, strict=True)]
        return _Call(family, named, span)

    def _problem(self, cause: str, remedy: str) -> Problem:
        return problem(self.place((0, len(self._text))), cause, remedy)

    def _unknown(self, name: str) -> Problem:
        place = self.place(self._spans[self._next])
        known = [*_FAMILIES, *map(str.upper, ARENA_NAMES)]
        remedy = _OTHER_ARENA.get(name) or did_you_mean(name, known, _EXAMPLES)
        cause = f"`{ir.source_of(place)}` is not a distribution that a cell can hold"
        return distributions.ambiguous_name(tree.Name(place, name)) or problem(place, cause, remedy)

    def _unreadable(self) -> Problem:
        word, remedy = self._words[self._next], _EXAMPLES
        if word in UNIT_WORDS and not self._units:
            remedy = f"to use `{word}`, declare the model's unit, as in `time_unit minutes`"
        elif word in self._units:
            remedy = f"write `{self._words[self._next - 1]} * {word}`"
        elif word in _FAMILIES or word in ARENA_NAMES or word == "+":
            remedy = f"a cell holds one distribution, and nothing is added to it; {_EXAMPLES}"
        elif word.isidentifier() and "(" in self._words:
            remedy = f"a parameter in a cell is a number, and cannot be a name such as `{word}`"
        elif self._words.count("(") > self._words.count(")"):
            remedy = "close the parenthesis; in a CSV file, put a cell that has commas in quotes"
        whole = self.place((0, len(self._text)))
        return comma_problem(whole, f"`{ir.source_of(whole)}` is not a distribution", remedy)
