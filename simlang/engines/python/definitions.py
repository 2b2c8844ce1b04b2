"""Core functions and records as Python definitions, with each statement on one line."""

import re
import textwrap
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import PurePath
from typing import Any, assert_never

from simlang.compiler import core
from simlang.compiler.types import FLOAT, Type
from simlang.engines.python import trees
from simlang.engines.python.expressions import TIMINGS, Expressions, only_ends_suspended, takes_slot
from simlang.engines.python.layout import Layout, parameter_order
from simlang.engines.python.naming import Names, is_the_models_record
from simlang.engines.python.wrapping import WIDTH, quoted
from simlang.portable.runtime.places import Place, printable_text


def function_lines(layout: Layout, function: core.Function) -> list[str]:
    program, names, own = layout.program, layout.names, layout.locals(function.name)
    writer = _Statements(layout, own, trees.is_the_models(function))
    defaults, inside = trees.defaults_of(function), list(core.walk(*function.body))
    parameters = ", ".join(
        f"{own[name]}={writer.text(defaults[name])}" if name in defaults else own[name]
        for name in parameter_order(function)
    )
    method = layout.methods.get(function.name)
    name = layout.fields(method[0])[function.name] if method else names[function.name]
    assigned = dict.fromkeys(
        names[node.target.name]
        for node in inside
        if isinstance(node, core.Assign) and isinstance(node.target, core.Global)
    )
    lines = [f"def {name}({parameters}):", *[f"    global {', '.join(assigned)}"] * bool(assigned)]
    if only_ends_suspended(program, function):
        return lines + writer.indented(function.body[:-1])
    has_lost_its_waits = function.suspends and not any(trees.suspends(program, n) for n in inside)
    return lines + writer.indented(function.body) + ["    yield from ()"] * has_lost_its_waits


def source_comment(place: Place) -> str:
    """Only ASCII text is quoted, which is safe in whatever encoding the module is saved."""
    text = printable_text(place.text).partition("#")[0] if place.text.isascii() else ""
    file = re.sub(r"[^\w .-]", "_", PurePath(place.file).name, flags=re.ASCII)
    line = f"{file}, line {place.line}" if place.imported_at else f"Line {place.line}"
    return textwrap.shorten(f"# {line}: {text}", WIDTH, placeholder=" ...").rstrip(":")


def class_lines(layout: Layout, record: str, methods: list[list[str]]) -> list[str]:
    kinds, own = layout.program.records[record], layout.fields(record)
    defaults, order = layout.defaults(record), layout.field_order(record)
    writer = Expressions(layout, own, explicit=False)

    def annotation(kind: Type) -> str:
        # The library's classes are defined after the model's.
        is_defined = is_the_models_record(kind.name) or not is_the_models_record(record)
        if kind.name in layout.program.records and is_defined:
            return layout.names[kind.name]
        return kind.kind if kind.is_number else "list" if kind.item else "object"

    lines = ["@dataclass(slots=True)", f"class {layout.names[record]}:"]
    for name in order:
        lines.append(f"    {own[name]}: {annotation(kinds[name])}")
        if isinstance(default := defaults.get(name), core.Const):
            lines[-1] += f" = {writer.text(default)}"
        elif default:
            lines[-1] += f" = field(default_factory={annotation(kinds[name])})"
    if record in layout.copied:
        parts = (f"self.{own[name]}" + ".copy()" * (kinds[name].kind == "record") for name in order)
        copy = ["def copy(self):", f"    return {layout.names[record]}({', '.join(parts)})"]
        methods = [*methods, copy]
    for method in methods:
        lines += ["", *(f"    {line}" for line in method)]
    return lines + ["    pass"] * (len(lines) == 2)


def schedule_lines(layout: Layout) -> list[str]:
    """The function `schedule`, with the options that the model uses.

    The library's code for a time is written out in it, which saves a call for each event.
    """
    used, time = layout.scheduling, core.Local(FLOAT, "time")
    lines, signature = [f"    time = {layout.names[core.CLOCK]}"], ["event"]
    for function in layout.program.functions.values():
        if function.name.in_library and (keyword := TIMINGS.get(function.name.role)) in used:
            body = _giving(function, core.Local(FLOAT, str(keyword)), time, "where" in used)
            own = Names(()).add_locals(
                n.name for n in core.walk(*body) if isinstance(n, core.Local)
            )
            writer = _Statements(layout, own, explicit=False)
            lines += [
                f"    if {keyword} is not None:",
                *(f"    {x}" for x in writer.indented(body)),
            ]
    has_slot = any(map(takes_slot, layout.beginnings.values()))
    arguments = "arguments" if "arguments" in used or has_slot else "()"
    if has_slot:
        lines += ["    if event in BEGINNINGS:", "        arguments = (NO_TICKET, *arguments)"]
    event = "BEGINNINGS.get(event, event)" if layout.beginnings else "event"
    options = {"after": "None", "at": "None", "priority": "0", "where": "NOWHERE"}
    signature += ["*arguments"] * (arguments != "()")
    signature += [f"{name}={default}" for name, default in options.items() if name in used]
    return [
        f"def schedule({', '.join(signature)}):",
        *lines,
        f"    calendar.add({event}, {arguments}, time{', priority' * ('priority' in used)})",
    ]


def _giving(
    function: core.Function, argument: core.Local, result: core.Local, has_place: bool
) -> core.Block:
    """The body of a function of one argument, which assigns its result instead of returning it."""

    def change(_: core.Node, node: Any) -> Any:
        if isinstance(node, core.Jump) and node.value:
            return core.Assign(result, node.value)
        if isinstance(node, core.Local) and node.name == trees.PLACE_PARAMETER and not has_place:
            return trees.NOWHERE
        return argument if node == function.parameters[0] else node

    return trees.transform(function.body, change)


class _Statements(Expressions):
    def indented(self, block: core.Block) -> list[str]:
        lines = []
        for statement, following in zip_longest(block, block[1:]):
            match following:  # A `wait_until` is a call and then a loop.
                case core.While(body=(*_, core.Suspend(condition=Place() as place))):
                    lines.append(source_comment(place))
            lines += self._statement(statement)
        return [f"    {line}" for line in lines or ["pass"]]

    def _statement(self, node: core.Stmt) -> Iterator[str]:
        match node:
            case core.Assign():
                yield self._assignment(node)
            case core.Do():
                yield self.text(node.value)
            case core.If():
                for i, condition in enumerate(node.conditions):
                    yield f"{'elif' if i else 'if'} {self.text(condition)}:"
                    yield from self.indented(node.bodies[i])
                if node.bodies[-1]:
                    yield "else:"
                    yield from self.indented(node.bodies[-1])
            case core.While():
                yield f"while {self.text(node.condition)}:"
                yield from self.indented(node.body)
            case core.For():
                bounds = [self.text(bound) for bound in (node.start, node.stop, node.step)]
                if bounds[2] == "1":
                    bounds = bounds[1:2] if bounds[0] == "0" else bounds[:2]
                yield f"for {self.text(node.variable)} in range({', '.join(bounds)}):"
                yield from self.indented(node.body)
            case core.Each():
                yield f"for {self.text(node.variable)} in {self.text(node.items)}:"
                yield from self.indented(node.body)
            case core.Jump():
                yield f"return {self.text(node.value)}" if node.value else node.kind
            case core.Fail():
                parts = [quoted(node.text), *map(self.text, node.values)]
                place = [f"where={self.text(node.at)}"] if node.at != trees.NOWHERE else []
                yield f"raise_fault({', '.join(parts + place)})"
            case core.Write():
                texts = (quoted(x) if isinstance(x, str) else self.text(x) for x in node.parts)
                yield f"write_text({', '.join(texts)})"
            case core.Attempt(body, other) | core.Catch(body, other):
                yield "try:"
                yield from self.indented(body)
                yield (
                    "except Interrupt:"
                    if isinstance(node, core.Catch)
                    else "except UndefinedFault:"
                )
                yield from self.indented(other)
            case core.Start():
                call = self.call(self.program.functions[node.function], node.args)
                yield f"{self.text(node.frame)} = {call}"
            case core.Suspend():
                yield "yield"
            case _:
                assert_never(node)

    def _assignment(self, node: core.Assign) -> str:
        match node.value:
            case core.Op(name="+" | "-" | "*", at=None) as value if value.args[0] == node.target:
                if not self._may_move(node.target, value.args[1]):
                    return f"{self.text(node.target)} {value.name}= {self.operands(value)[1].text}"
        return f"{self.text(node.target)} = {self.text(node.value)}"

    def _may_move(self, target: core.Expr, operand: core.Expr) -> bool:
        """Whether the operand may put another row or record where the target lies.

        The core finds the target after the value, and Python's `+=` before it.
        """
        holder = target.base if isinstance(target, core.Item | core.Field) else None
        if not (self.explicit and isinstance(holder, core.Item | core.Field)) or trees.is_pure(
            operand
        ):
            return False
        called = self.program.reachable(operand).values()
        moved = {part.type for part in core.walk(holder) if not part.type.is_number}  # type: ignore[union-attr]
        return any(
            (isinstance(node, core.Assign) and node.target.type in moved)
            or (
                isinstance(node, core.Op)
                and node.name in core.RESIZING
                and node.args[0].type in moved
            )
            for node in core.walk(operand, *(line for each in called for line in each.body))
        )
