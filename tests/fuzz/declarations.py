"""Random params, state and units of time, with the Python that means the same."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fuzz.expressions import Container, Scope, Variable, list_of
from fuzz.statements import StatementWriter, spelled

PRELUDE = ("enum colour: red, green, blue", "param width = 3", "state steps = 0")
_CONSTANT = Scope(frozenset())


class Param(NamedTuple):
    """`python` is an expression for its value, and `change` a line for a scenario, or Python."""

    name: str
    text: str
    python: str
    change: str


@dataclass
class DeclarationWriter(StatementWriter):
    changes: list = field(default_factory=list)  # Lines for a scenario.

    def declare(self, variable, right):
        self.variables.append((variable, right))

    def param(self):
        name, kind = self.name("p"), self.some_type("fixed")
        size = self.pick((None, None, "2", "colour"))
        head, scope, shape = name, _CONSTANT, ()
        if size:
            index = Variable(self.name("i"), "int" if size == "2" else "colour")
            head, scope = f"{name}[{index.name} in {size}]", scope.plus(index)
            shape = (size if size == "2" else "len(colour)",)
        python = value = self.given(kind, scope, 1)
        if size:
            python = f"[{value} for {index.name} in range({shape[0]})]"
        part, inner = name + (f"[{'1' if size == '2' else 'green'}]" if size else ""), kind
        while inner in self.records and self.choose(2):
            step, inner = self.pick(list(self.records[inner].items()))
            part += f".{step}"
        self.changes.append(f"{part} = {self.given(inner, _CONSTANT, 1)}")
        self.declare(Variable(name, kind, shape), None)
        return Param(name, f"param {head}: {spelled(kind)} = {value}", python, self.changes[-1])

    def state_type(self):
        value, items = self.value_type(), list_of(self.element_type(), "state")
        return self.pick((value, value, items, items, Container("heap", value)))

    def plain_state(self):
        """A variable that starts empty or at 0, and its declaration."""
        variable = Variable(self.name("s"), self.state_type(), ("2",) * self.chance(4), True)
        self.declare(variable, "state")
        head = variable.name + "[2]" * len(variable.shape)
        return variable, f"state {head}: {spelled(variable.kind)}"

    def time_unit(self, unit, right):
        self.declare(Variable("weekday()", "int"), right)
        self.declare(Variable("time_of_day()", "float"), right)
        self.declare(Variable("(90 * minutes)", "float"), None)
        return f"time_unit {unit}"
