"""Constant data as Python source.

A little of it is written out where it stands. Python needs about a kilobyte to compile each number
of a literal, so a larger table is JSON text at the end of the module.
"""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from simlang.compiler import core
from simlang.compiler.types import Type
from simlang.engines.python.layout import Layout
from simlang.engines.python.wrapping import WIDTH, wrap

_MOST_INLINE = 100  # Numbers and rows.
_LINE = re.compile(rf"(.{{1,{WIDTH - 4}}})(?: |$)")


def data_text(layout: Layout, node: core.Data) -> str:
    """The literal, or the name that `data_definitions` gives it."""
    if len(list(islice(_parts(node.values), _MOST_INLINE + 1))) <= _MOST_INLINE:
        return _literal(layout, node.type, node.values)
    name = layout.names.add(id(node), "DATA")
    layout.data[name] = node
    layout.made |= records_in(layout.program, node.type).keys()
    return name


def data_definitions(layout: Layout) -> Iterator[str]:
    for name, node in layout.data.items():
        lines = [
            f"# Each {layout.names[record]} is [{', '.join(_attributes(layout, record))}]."
            for record in records_in(layout.program, node.type)
        ]
        built = _built(layout, node.type, name, 1)
        yield "\n".join(
            [
                *map(wrap, lines),
                f'{name} = json.loads("""[',
                *(f"    {line}" for line in _json_lines(layout, node.type.element, node.values)),
                ']""")',
                *[wrap(f"{name} = {built}")] * (built != name),
            ]
        )


def records_in(program: core.Program, kind: Type) -> dict[str, None]:
    """The records that a value of this type may hold, the outer ones first."""
    if kind.item:
        return records_in(program, kind.item)
    if kind.name not in program.records:
        return {}
    inner = (records_in(program, field) for field in program.records[kind.name].values())
    return dict.fromkeys([kind.name, *(name for names in inner for name in names)])


def _parts(value: Any) -> Iterator[Any]:
    for part in value.values() if isinstance(value, dict) else value:
        yield part
        if not isinstance(part, int | float):
            yield from _parts(part)


def _literal(layout: Layout, kind: Type, value: Any) -> str:
    if kind.item:
        return f"[{', '.join(_literal(layout, kind.item, item) for item in value)}]"
    if kind.kind != "record":
        return repr(value)
    layout.made.add(kind.name)
    fields = (
        f"{layout.fields(kind.name)[name]}={_literal(layout, field, value[name])}"
        for name, field in layout.program.records[kind.name].items()
    )
    return f"{layout.names[kind.name]}({', '.join(fields)})"


def _attributes(layout: Layout, record: str) -> list[str]:
    return [layout.fields(record)[name] for name in layout.field_order(record)]


def _fields(layout: Layout, record: str) -> list[tuple[str, Type]]:
    return [(name, layout.program.records[record][name]) for name in layout.field_order(record)]


def _json_lines(layout: Layout, item: Type, values: Sequence[Any]) -> Iterator[str]:
    """Each row starts a line. They hold only numbers, so nothing in them can end the string."""
    if item.is_number:
        yield from _LINE.findall(json.dumps(list(values))[1:-1])
        return
    as_row = _as_row(layout, item)
    for number, value in enumerate(values, 1):
        yield from _LINE.findall(json.dumps(as_row(value)) + "," * (number < len(values)))


def _as_row(layout: Layout, kind: Type) -> Callable[[Any], Any]:
    """What turns each record in a value into the list of its class's arguments."""
    if not records_in(layout.program, kind):
        return lambda value: value
    if kind.item:
        inner = _as_row(layout, kind.item)
        return lambda items: list(map(inner, items))
    fields = [(name, _as_row(layout, field)) for name, field in _fields(layout, kind.name)]
    return lambda record: [as_row(record[name]) for name, as_row in fields]


def _built(layout: Layout, kind: Type, rows: str, depth: int) -> str:
    """The expression that undoes `_as_row` for the value `rows`."""
    if not records_in(layout.program, kind):
        return rows
    if kind.item:
        row = layout.names.add(("row", depth), "row")
        return f"[{_built(layout, kind.item, row, depth + 1)} for {row} in {rows}]"
    fields = [field for _, field in _fields(layout, kind.name)]
    args = [_built(layout, field, f"{rows}[{i}]", depth) for i, field in enumerate(fields)]
    is_flat = not any(records_in(layout.program, field) for field in fields)
    return f"{layout.names[kind.name]}({f'*{rows}' if is_flat else ', '.join(args)})"
