"""Watching a model's sources and distributions."""

from collections.abc import Callable, Sequence
from typing import Any

from simlang.compiler import core, ir
from simlang.views.trace.changes import element_namer
from simlang.views.trace.rows import Draw
from simlang.views.trace.values import Values

Function = Callable[..., Any]


class Draws:
    """Wraps the functions that draw, so that `add` is told of each draw that a row shows."""

    def __init__(self, values: Values, add: Callable[[Draw], None]) -> None:
        self._values, self._add = values, add
        self._drawing = 0  # How many sources and distributions are at work.

    def _draw(self, call: Function, args: Sequence[Any]) -> Any:
        self._drawing += 1
        try:
            return call(*args)
        finally:
            self._drawing -= 1

    def watch_source(self, routine: ir.Routine, call: Function) -> Function:
        element, depth = element_namer(routine), len(routine.shape)

        def source(*args: Any) -> Any:
            name = element(args[:depth])
            own = zip(routine.parameters, args[depth:], strict=True)
            arguments = {p.name: self._values.of(value, p.type) for p, value in own}
            value = self._draw(call, args)
            self._add(Draw(name, arguments, self._values.of(value, routine.result)))
            return value

        return source

    def watch_distribution(self, name: str, function: core.Function, call: Function) -> Function:
        """Those that a source or another distribution is made of are not shown."""
        if function.result.generic:  # A law, which draws nothing.
            return lambda *args: self._draw(call, args)
        shown = [
            (position, parameter.name)
            for position, parameter in enumerate(function.parameters)
            if parameter.type.is_number and parameter.name.isidentifier()
        ]

        def distribution(*args: Any) -> Any:
            value = self._draw(call, args)
            if not self._drawing:
                arguments = {name: args[position] for position, name in shown}
                self._add(Draw(name, arguments, self._values.of(value, function.result)))
            return value

        return distribution
