"""`data(...)`: a column of a file, read once when the model is checked and kept as a constant."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from simlang.common.diagnostics import Diagnostic, SimlangError
from simlang.common.input_files import DataSource
from simlang.common.spelling import Keywords
from simlang.compiler import ir
from simlang.compiler.check.scopes.problems import Problem, problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import numbers
from simlang.compiler.syntax import tree
from simlang.compiler.types import FLOAT
from simlang.portable.runtime.places import Place, did_you_mean, name_list

if TYPE_CHECKING:  # The readers of data are loaded only for a model that has some.
    from simlang.datafiles.model_data import ModelData, Request

_FORM = 'the form is `data("FILE", column="NAME")`'


class DataCalls:
    """A model's calls of `data`. They are read together, as one can change what another gives."""

    def __init__(
        self, module: tree.Module, source: DataSource, time_unit: ir.TimeUnit | None
    ) -> None:
        self._module, self._source, self._time_unit = module, source, time_unit
        self.files: list[Path] = []

    def names(self, body: Body, node: tree.Call) -> tuple[str, ...]:
        """The members that a call of `names` gives."""
        raise NotImplementedError

    def _request(self, node: tree.Call) -> Request:
        from simlang.datafiles.model_data import Request

        name, options = _arguments(node)
        if name.replace("\\", "/").startswith("//"):
            remedy = "copy the file beside it"
            raise problem(node.place, "a model cannot read from the network", remedy)
        if "\t" in name or "\n" in name:
            cause = "a backslash in this path makes a tab or a line break"
            remedy = "write `/` between folders, which works on every system"
            raise problem(node.place, cause, remedy)
        return Request.of(Path(self._module.file).parent, name, options)

    def _requests(self, part: object) -> dict[tree.Call, Request]:
        found = {}
        for node in tree.walk(part):
            if isinstance(node, tree.Call) and getattr(node.callee, "id", "") == "data":
                with suppress(Problem):  # It is reported when the call is checked.
                    found[node] = self._request(node)
        return found

    def read(self, body: Body, node: tree.Call) -> ir.Expr:
        request = self._request(node)
        self.files.append(request.path)
        try:
            values, warnings = self._read_with[node].read(request)
        except SimlangError as fault:
            raise Problem(_placed(fault.diagnostics[0], node.place)) from None
        body.problems += [_placed(found, node.place) for found in warnings]
        return numbers(node.place, values, FLOAT)

    @cached_property
    def _read_with(self) -> dict[tree.Call, ModelData]:
        """For each call, the data of the model or of the scenario that it stands in."""
        from simlang.datafiles.model_data import ModelData

        declarations = self._module.declarations
        own = {d: self._requests(d) for d in declarations if not isinstance(d, tree.Scenario)}
        base = ModelData([request for calls in own.values() for request in calls.values()])
        found = {call: base for calls in own.values() for call in calls}
        for scenario in declarations:
            if isinstance(scenario, tree.Scenario) and (calls := self._requests(scenario)):
                changed = {name.id for name, _ in scenario.params}
                changed |= {source.name.id for source in scenario.sources}
                kept = [
                    request
                    for node, requests in own.items()
                    if not (isinstance(node, tree.Named) and node.name.id in changed)
                    for request in requests.values()
                ]
                found |= dict.fromkeys(calls, ModelData(list(calls.values()), base, kept))
        return found


def _placed(diagnostic: Diagnostic, call: Place) -> Diagnostic:
    from simlang.datafiles.options import READING_OPTIONS

    diagnostic = Keywords(dict.fromkeys(READING_OPTIONS)).diagnostic(diagnostic)
    if diagnostic.place is None:
        return replace(diagnostic, place=call)
    note = f"the file is read by `data` on line {call.line} of {call.file}"
    return replace(diagnostic, notes=(*diagnostic.notes, note), _origin=call)


def _arguments(node: tree.Call) -> tuple[str, dict[str, str | int]]:
    from simlang.datafiles.options import READING_OPTIONS

    if not node.arguments or node.arguments[0].name:
        raise problem(node.place, "`data` needs the name of a file first", _FORM)
    options: dict[str, str | int] = {}
    for argument in node.arguments[1:]:
        name = argument.name
        if not name:
            raise problem(argument.value.place, "this argument of `data` needs its name", _FORM)
        if name.id not in READING_OPTIONS:
            listed = f"it takes {name_list(READING_OPTIONS)}"
            remedy = did_you_mean(name.id, READING_OPTIONS, listed)
            raise problem(name.place, f"`data` has no argument `{name.id}`", remedy)
        if name.id in options:
            raise problem(name.place, f"`{name.id}` is given twice", "remove one")
        options[name.id] = _literal(argument.value, name.id in ("column", "frequency", "header"))
    return str(_literal(node.arguments[0].value, False)), options


def _literal(node: tree.Expr, or_number: bool) -> str | int:
    value = node.value if isinstance(node, tree.Literal) else None
    if isinstance(value, str) or (or_number and type(value) is int):
        return value
    remedy = "the file is read before the model runs, so write the text itself in quotes"
    raise problem(node.place, "an argument of `data` must be text in quotes", remedy)
