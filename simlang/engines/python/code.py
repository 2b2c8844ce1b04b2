"""Core functions as Python source."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never, cast

from simlang.compiler import core
from simlang.compiler.types import FLOAT, INT, Type
from simlang.engines.base import queue_types
from simlang.engines.python.naming import Names
from simlang.engines.python.support import global_names

# Precedence levels, from the loosest to the tightest.
_IF, _OR, _AND, _NOT, _COMPARE, _BITS, _SUM, _PRODUCT, _SIGN, _ATOM = range(10)
_BINARY = {
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARE),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
}
_FUNCTIONS = {
    **{name: name for name in ("abs", "min", "max", "len", "open_stream", "mix_key")},
    **{f"_{name}": f"math.{name}" for name in ("log", "log1p", "exp", "expm1", "sqrt")},
    **{f"_{name}": f"math.{name}" for name in ("sin", "cos", "tan", "atan")},
    "_pow": "float_power",
    "_floor": "floor_float",
    "_rint": "round_even",
    "_truncate": "int",
    "_take": "take_item",
    "_uniform": "next",
    "defined": "check_defined",
    "clear_calendar": "_calendar.clear",
    "_next_time": "_calendar.next_time",
    "fire": "_calendar.fire",
    "_unschedule": "_calendar.remove",
    "unchain": "_calendar.unchain",
    "enter": "_calendar.enter",
    "poll_memory": "_calendar.memory.poll",
}
_METHODS = {
    "append": "append",
    "clear": "clear",
    "copy": "copy",
    "_insert": "insert",
    "_pop_first": "popleft",
    "_pop_last": "pop",
}
# The global names that generated functions use, and so no local may hide.
GENERATED_NAMES = global_names(", ".join(_FUNCTIONS.values())) | {
    *("range", "float", "deque", "check_int", "check_index", "zero_divisor", "raise_fault"),
    *("write_text", "UndefinedFault", "_item", "Interrupt", "resume_generator"),
}


class Source(NamedTuple):
    text: str
    level: int = _ATOM

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def literal(value: bool | int | float) -> Source:
    text = repr(value) if math.isfinite(value) else repr(value).replace("inf", "math.inf")
    return Source(text.replace("nan", "math.nan"), _SIGN if text[0] == "-" else _ATOM)


class Writer:
    """Writes the functions of one program, whose globals have the identifiers in `names`."""

    def __init__(self, program: core.Program, names: Names) -> None:
        self.program, self.names = program, names
        self.fields = {name: Names(["copy"]).assign(f) for name, f in program.records.items()}
        self._queues = queue_types(program)
        self._locals = Names(())
        self._rows = 0

    def function(self, function: core.Function) -> str:
        inside = self._enter([*function.parameters, *function.body])
        assigned = {
            self.names[node.target.name]
            for node in inside
            if isinstance(node, core.Assign) and isinstance(node.target, core.Global)
        }
        parameters = ", ".join(self._locals[p.name] for p in function.parameters)
        lines = [f"def {self.names[function.name]}({parameters}):"]
        lines += [f"    global {', '.join(sorted(assigned))}"] if assigned else []
        body = function.body[: -1 if _only_ends_suspended(self.program, function) else None]
        return "\n".join([*lines, *self._indented(body)])

    def expression(self, node: core.Expr) -> str:
        self._enter([node])
        return self._expr(node).text

    def _enter(self, nodes: Sequence[core.Node]) -> list[core.Node]:
        inside = list(core.walk(*nodes))
        used = {n.name for n in inside if isinstance(n, core.Global)} | set(core.called(*nodes))
        reserved = {self.names[name] for name in (*used, *self.program.records)}
        local_names = [n.name for n in inside if isinstance(n, core.Local)]
        self._locals, self._rows = Names(reserved | GENERATED_NAMES).assign(local_names), 0
        return inside

    def zero(self, kind: Type) -> str:
        if kind.name in self.program.records:
            fields = self.program.records[kind.name].values()
            return f"{self.names[kind.name]}({', '.join(map(self.zero, fields))})"
        if kind.item:
            return "deque()" if kind in self._queues else "[]"
        return {"bool": "False", "int": "0", "float": "0.0"}.get(kind.kind, "None")

    # Statements

    def _indented(self, block: core.Block) -> list[str]:
        lines = [line for statement in block for line in self._statement(statement)]
        return [f"    {line}" for line in lines or ["pass"]]

    def _statement(self, node: core.Stmt) -> Iterator[str]:
        match node:
            case core.Assign():
                yield self._assignment(node)
            case core.Do():
                yield self._text(node.value)
            case core.If():
                for i, condition in enumerate(node.conditions):
                    yield f"{'elif' if i else 'if'} {self._text(condition)}:"
                    yield from self._indented(node.bodies[i])
                if node.bodies[-1]:
                    yield "else:"
                    yield from self._indented(node.bodies[-1])
            case core.While():
                yield f"while {self._text(node.condition)}:"
                yield from self._indented(node.body)
            case core.For():
                bounds = [self._text(bound) for bound in (node.start, node.stop, node.step)]
                if bounds[2] == "1":
                    bounds = bounds[1:2] if bounds[0] == "0" else bounds[:2]
                yield f"for {self._text(node.variable)} in range({', '.join(bounds)}):"
                yield from self._indented(node.body)
            case core.Each():
                yield f"for {self._text(node.variable)} in {self._text(node.items)}:"
                yield from self._indented(node.body)
            case core.Jump():
                yield f"return {self._text(node.value)}" if node.value else node.kind
            case core.Fail():
                yield self._call("raise_fault", [node.at, node.text, *node.values]).text
            case core.Write():
                yield self._call("write_text", node.parts).text
            case core.Attempt():
                yield "try:"
                yield from self._indented(node.body)
                yield "except UndefinedFault:"
                yield from self._indented(node.fallback)
            case core.Start():
                call = self._call(self.names[node.function], node.args)
                yield f"{self._text(node.frame)} = {call.text}"
            case core.Suspend():
                yield "yield"
            case core.Catch():
                yield "try:"
                yield from self._indented(node.body)
                yield "except Interrupt:"
                yield from self._indented(node.handler)
            case _:
                assert_never(node)

    def _assignment(self, node: core.Assign) -> str:
        value = node.value
        is_update = isinstance(value, core.Op) and value.name in "+-*" and value.at is None
        if is_update and isinstance(value, core.Op) and value.args[0] == node.target:
            return f"{self._text(node.target)} {value.name}= {self._operands(value)[1].text}"
        return f"{self._text(node.target)} = {self._text(value)}"

    # Expressions

    def _text(self, node: core.Expr) -> str:
        return self._expr(node).text

    def _call(self, function: str, args: Sequence[core.Expr | str]) -> Source:
        texts = (ascii(arg) if isinstance(arg, str) else self._text(arg) for arg in args)
        return Source(f"{function}({', '.join(texts)})")

    def _expr(self, node: core.Expr) -> Source:
        match node:
            case core.Const():
                return literal(node.value)
            case core.Numbers():
                rows = textwrap.wrap(
                    ", ".join(literal(x).text for x in node.values), 88, break_on_hyphens=False
                )
                return Source("[" + f"\n{' ' * 12}".join(rows) + "]")
            case core.Local():
                return Source(self._locals[node.name])
            case core.Global():
                return Source(self.names[node.name])
            case core.Item():
                return self._item(node)
            case core.Field():
                field = self.fields[node.base.type.name][node.name]
                return Source(f"{self._expr(node.base).within(_ATOM)}.{field}")
            case core.Op():
                return self._operation(node)
            case core.Call():
                call, callee = (
                    self._call(self.names[node.function], node.args),
                    self.program.functions[node.function],
                )
                waits = "yield " if _only_ends_suspended(self.program, callee) else "yield from "
                return Source(waits * callee.suspends + call.text)
            case core.Resume(interrupted=core.Const()):
                return Source(f"next({self._text(node.frame)}, True)")
            case core.Resume():
                return self._call("resume_generator", [node.frame, node.interrupted])
            case core.Let():
                held, body = list[str](), cast(core.Expr, node)
                while isinstance(body, core.Let):
                    held.append(f"{self._text(body.local)} := {self._text(body.value)}")
                    body = body.body
                return Source(f"({', '.join(held)}, {self._text(body)})[-1]")
            case core.Schedule():
                args = ", ".join(map(self._text, node.args)) + "," * (len(node.args) == 1)
                priority = f", priority={node.priority}" if node.priority else ""
                event, time = self.names[node.event], self._text(node.time)
                return Source(f"_calendar.add({event}, ({args}), {time}{priority})")
            case _:
                assert_never(node)

    def _item(self, node: core.Item) -> Source:
        base = again = self._expr(node.base).within(_ATOM)
        if node.at is None:
            return Source(f"{base}[{self._text(node.index)}]")
        if not base.isidentifier():
            self._rows += 1
            row = f"row.{self._rows}."
            again = self._locals.assign([row])[row]
            base = f"({again} := {base})"
        index, at = self._text(node.index), self._text(node.at)
        return Source(f"{base}[check_index({index}, {again}, {at})]")

    def _operands(self, node: core.Op) -> list[Source]:
        """Without the conversions that Python's arithmetic makes by itself."""
        widened = [isinstance(arg, core.Op) and arg.name == "widen" for arg in node.args]
        return [
            self._expr(arg.args[0])
            if isinstance(arg, core.Op) and is_widened and (arg.type == INT or not all(widened))
            else self._expr(arg)
            for arg, is_widened in zip(node.args, widened, strict=True)
        ]

    def _operation(self, node: core.Op) -> Source:
        name, args = node.name, node.args
        if name in ("defined", "nonzero"):
            assert node.at is not None
            if name == "defined":
                return self._call(_FUNCTIONS[name], [*args, node.at])
            divisor = self._expr(args[0]).within(_AND)
            return Source(f"{divisor} or zero_divisor({self._text(node.at)})", _OR)
        if node.at is not None:
            return self._call("check_int", [core.Op(node.type, name, args), node.at])
        if name in _BINARY:
            level = _BINARY[name]
            left, right = map(self._expr, args) if level == _COMPARE else self._operands(node)
            left_level = level + 1 if level == _COMPARE else level
            return Source(f"{left.within(left_level)} {name} {right.within(level + 1)}", level)
        if name in _FUNCTIONS:
            return self._call(_FUNCTIONS[name], args)
        if name in _METHODS:
            return self._call(f"{self._expr(args[0]).within(_ATOM)}.{_METHODS[name]}", args[1:])
        return self._special(node, [self._expr(arg) for arg in args])

    def _special(self, node: core.Op, args: list[Source]) -> Source:
        match node.name:
            case "and" | "or":
                level = _AND if node.name == "and" else _OR
                return Source(f" {node.name} ".join(arg.within(level) for arg in args), level)
            case "not":
                return Source(f"not {args[0].within(_NOT)}", _NOT)
            case "negate":
                return Source(f"-{args[0].within(_ATOM)}", _SIGN)
            case "if":
                test, chosen, other = args
                return Source(f"{chosen.within(_OR)} if {test.within(_OR)} else {other.text}", _IF)
            case "_bit_and" | "_shift_right":
                symbol = "&" if node.name == "_bit_and" else ">>"
                return Source(f" {symbol} ".join(arg.within(_ATOM) for arg in args), _BITS)
            case "widen":
                return Source(_widened(args[0].text, node.type))
            case "list":
                return Source(f"[{', '.join(arg.text for arg in args)}]")
            case "record":
                return Source(f"{self.names[node.type.name]}({', '.join(a.text for a in args)})")
            case "zero":
                return Source(self.zero(node.type))
        raise NotImplementedError(node.name)


def _only_ends_suspended(program: core.Program, function: core.Function) -> bool:
    """Then it is a plain function, and its caller yields, as in `yield hold(self, 5.0)`."""
    if not function.name.startswith(core.LIBRARY) or function.body[-1:] != (core.Suspend(),):
        return False
    return not any(
        isinstance(node, core.Suspend)
        or (isinstance(node, core.Jump) and node.kind == "return")
        or (isinstance(node, core.Call) and program.functions[node.function].suspends)
        for node in core.walk(*function.body[:-1])
    )


def _widened(text: str, kind: Type) -> str:
    if kind.item:
        return f"[{_widened('_item', kind.item)} for _item in {text}]"
    return f"{'float' if kind == FLOAT else 'int'}({text})"
