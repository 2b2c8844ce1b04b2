"""The model's constants, and the tables by which the runtime knows the model."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import PurePath
from typing import Any

from simlang.compiler import core
from simlang.compiler.types import INT
from simlang.engines.base import stores_of
from simlang.engines.python import trees
from simlang.engines.python.data import records_in
from simlang.engines.python.expressions import Expressions, place_text
from simlang.engines.python.layout import Layout
from simlang.engines.python.naming import role
from simlang.engines.python.simplify import fixed_sizes
from simlang.engines.python.wrapping import quoted
from simlang.portable.runtime.memory import CALENDAR_STORE, MADE_LISTS
from simlang.portable.runtime.outline import MetricField, MetricGroup
from simlang.portable.runtime.places import Place, import_route

# The roles of the constants that a model states, besides its params.
_SETTINGS = {"warmup", "until", "time_step", "limit", "replications", "seed", "edges", "version"}
_ONLY_CHECKED = ("option", "elements")


class _Code(str):
    """Source that goes into a table as it is."""


class Constants:
    """Each is a variable, which holds its value or a function that works that out."""

    def __init__(self, layout: Layout) -> None:
        self._layout, program = layout, layout.program
        self._sizes = fixed_sizes(program)
        self._base = {
            name: constant
            for name, constant in program.scenarios["base"].items()
            if name not in self._sizes
            and not (role(name) in _ONLY_CHECKED and isinstance(constant.value, core.Const))
        }
        self.scenarios = {
            scenario: {name: _Code(self._value(each.value)) for name, each in constants.items()}
            for scenario, constants in program.scenarios.items()
            if scenario != "base"
        }
        self.params, self.settings, self.derived = list[str](), list[str](), list[str]()
        for name, constant in self._base.items():
            value = self._value(constant.value)
            stated = self.settings if role(name) in _SETTINGS and value != "[]" else self.derived
            part = self.params if name in program.outline.params else stated
            part.append(f"{layout.names[name]} = {value}")

    def _value(self, value: core.Expr) -> str:
        layout, data = self._layout, len(self._layout.data)
        text = Expressions(layout, layout.locals_in([], [value]), explicit=True).text(value)
        is_plain = trees.is_pure(value) and len(layout.data) == data
        is_plain &= not any(
            isinstance(node, core.Global) or records_in(layout.program, node.type)  # type: ignore[union-attr]
            for node in core.walk(value)
        )
        return text if is_plain else f"lambda: {text}"

    def rules(self) -> str:
        needs = {
            (scenario, name): needed
            for scenario, constants in self._layout.program.scenarios.items()
            for name, constant in constants.items()
            if (needed := tuple(each for each in constant.needs if each in self._base))
        }
        scenarios = "SCENARIOS" if self.scenarios else "{}"
        options = {"needs": needs} | ({"records": records} if (records := self._records()) else {})
        return f"constant_rules(globals(), CONSTANTS, {scenarios}, {_keywords(options)})"

    def _records(self) -> dict[str, Any]:
        """The class of each record that a param may hold, and the attributes of its fields."""
        layout, program = self._layout, self._layout.program
        kinds = (self._base[param].value.type for param in program.outline.params)
        found = [record for kind in kinds for record in records_in(program, kind)]
        layout.made.update(found)
        return {
            record: (
                _Code(layout.names[record]),
                {name: layout.fields(record)[name] for name in program.records[record]},
            )
            for record in found
        }

    def variables(self) -> dict[str, str]:
        return {name: self._layout.names[name] for name in self._base}

    def metrics(self, group: MetricGroup) -> MetricGroup:
        """Without what only simlang's studies ask of a metric."""
        names = table(tuple(field.name for field in group.fields))
        shape = tuple(
            _Code(f"range({self._sizes[size].value})") if size in self._sizes else size
            for size in group.shape
        )
        bare: Any = _Code(f"metric_fields{names}")
        if self._layout.program.outline.time_unit:
            bare = tuple(MetricField(each.name, unit=each.unit) for each in group.fields)
        return replace(group, fields=bare, shape=shape)


def machine_lines(layout: Layout, constants: Constants) -> list[str]:
    """They come last, when it is known which places the code may blame."""
    program, names, outline = layout.program, layout.names, layout.program.outline

    def place(number: int | str) -> Any:
        return _Code(place_text(layout, int(number)))

    stores = []
    for store in stores_of(program):
        lists = [name for name in store.variables if name in program.variables]
        variables = [name for name in (CALENDAR_STORE, MADE_LISTS) if name in store.variables]
        if variables := variables + [names[name] for name in lists]:
            parts = store.cause, store.remedy, place(store.at), tuple(variables)
            stores.append(_Code(f"MemoryStore{table(parts)}"))
    # The first routine is no line of the model, and its place is the first in the table.
    (setting_up, top), *others = outline.routines
    routines = ((setting_up, 0), *((title, place(at)) for title, at in others))
    blamed = [outline.places[number] for number in layout.places]
    lines = {(each.file, each.line, import_route(each)): each for each in blamed}
    # A module is shared with others, so it keeps no folder names.
    places = [outline.places[top], *(lines[key] for key in sorted(lines))]
    brief = replace(
        outline,
        metrics=tuple(map(constants.metrics, outline.metrics)),
        routines=routines,
        places=tuple[Any, ...](map(_line_of, places)),
    )
    machine = {
        "outline": _Code("OUTLINE"),
        "scenarios": _Code(constants.rules()),
        "namespace": _Code("globals()"),
        "renamed": _Code("CONSTANTS"),
        "calendar": _Code("calendar"),
        "events": {
            _Code(names[name]): _Code(routine_name(layout, function.routine))
            for name, function in program.functions.items()
            if function.routine is not None
        },
        "stores": tuple(stores),
        "replicate": _Code(
            f"lambda *key: {names[core.REPLICATE]}(*key) or list({names[core.RESULTS]})"
        ),
        "clock": _Code(f"lambda: {names[core.CLOCK]}"),
    }
    if program.functions[core.PREPARE].body:
        machine["prepare"] = _Code(names[core.PREPARE])
    return [
        f"OUTLINE = {table(brief)}",
        f"CONSTANTS = {table(constants.variables())}",
        "calendar = EventCalendar()",
        f"MACHINE = PythonMachine({_keywords(machine)})",
    ]


def _line_of(place: Place) -> _Code:
    chain = [_line_of(place.imported_at)] if place.imported_at else []
    return _Code(f"Place{table((PurePath(place.file).name, place.line, 1, 1, place.text, *chain))}")


def routine_name(layout: Layout, number: int) -> str:
    title, _ = layout.program.outline.routines[number]
    return str(layout.constant(core.Const(INT, number, core.Symbol.run(f"in {title}"))))


def table(value: Any) -> str:
    """Plain data as source. A dataclass leaves out the fields that have their defaults."""
    if isinstance(value, str):
        return value if isinstance(value, _Code) else quoted(value)
    if isinstance(value, tuple):
        return f"({', '.join(map(table, value))}{',' * (len(value) == 1)})"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{table(key)}: {table(x)}' for key, x in value.items())}}}"
    if is_dataclass(value):
        given = {f.name: x for f in fields(value) if (x := getattr(value, f.name)) != f.default}
        return f"{type(value).__name__}({_keywords(given)})"
    return repr(value)


def _keywords(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={table(value)}" for name, value in values.items())
