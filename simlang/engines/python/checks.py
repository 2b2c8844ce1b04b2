"""Leaving out the checks that cannot fail, and with them the places that they would blame.

Each function is followed once with an interval for each local. A library function is followed again
for the arguments of each call, to see whether that call can use its place.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, cast

from simlang.compiler import core
from simlang.compiler.types import INT
from simlang.engines.python import intervals, trees
from simlang.engines.python.bounds import Bounds
from simlang.engines.python.intervals import ANY_BOOL, ANY_INT, FALSE, TRUE, Interval, anything

_Known = dict[str, Interval]  # By the names of locals. Nothing is known of the others.
_POPS = {"list_pop_first": "_pop_first", "list_pop_last": "_pop_last"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def without_needless_checks(program: core.Program) -> core.Program:
    analysis = _Analysis(program)
    scenarios = {
        scenario: {name: replace(c, value=analysis.value(c.value)) for name, c in constants.items()}
        for scenario, constants in program.scenarios.items()
    }
    functions = {name: analysis.function(each) for name, each in program.functions.items()}
    return replace(program, scenarios=scenarios, functions=functions)


class _Analysis:
    def __init__(self, program: core.Program) -> None:
        self.functions, self.bounds = program.functions, Bounds(program)
        self._outcomes: dict[tuple[str, tuple[Interval, ...]], _Flow] = {}

    def outcome(self, function: core.Function, args: Sequence[Interval] = ()) -> "_Flow":
        """The function followed with these arguments, or else with any."""
        key = function.name, tuple(args)
        if key not in self._outcomes:
            flow = _Flow(self, function.name)
            flow.block(function.body, dict(zip((p.name for p in function.parameters), args)))  # noqa: B905
            self._outcomes[key] = flow
        return self._outcomes[key]

    def function(self, function: core.Function) -> core.Function:
        return replace(function, body=trees.transform(function.body, self.outcome(function).tidy))

    def value(self, value: core.Expr) -> core.Expr:
        flow = _Flow(self, "")
        flow.expr(value, {})
        return trees.transform(value, flow.tidy)

    def only_checks(self, function: core.Function) -> bool:
        """Whether it does nothing but fail or give back its first argument."""
        return (
            function.name.in_library
            and bool(function.parameters)
            and function.body[-1:] == (core.Jump("return", function.parameters[0]),)
            and function.parameters[0].name not in trees.assigned_locals(core.walk(*function.body))
            and not any(
                trees.has_effect(node)
                or isinstance(node, core.Jump)
                or (
                    isinstance(node, core.Call)
                    and not self.only_checks(self.functions[node.function])
                )
                for node in core.walk(*function.body[:-1])
            )
        )


class _Flow:
    """One pass through a function. Afterwards `blames` says whether it may use its own place."""

    def __init__(self, analysis: _Analysis, function: str) -> None:
        self.analysis, self.bounds, self.function = analysis, analysis.bounds, function
        self.result: Interval | None = None
        self.blames = False
        self._safe: dict[int, bool] = {}  # By the `id` of each check or call that was reached.

    def tidy(self, old: core.Node, node: Any) -> core.Node:
        if type(old) in core.LEAVES:
            return old
        safe = self._safe.get(id(old), False)
        match node:
            case core.Op(name="nonzero" | "defined") if safe:
                return node.args[0]
            case core.If():
                bodies = map(_with_safe_pop, node.conditions, node.bodies)
                return replace(node, bodies=(*bodies, node.bodies[-1]))
            case core.Fail():
                return replace(node, at=_as_place(node.at))
            case core.Op(at=at) | core.Item(at=at) if at:
                return replace(node, at=None if safe else _as_place(at))
            case core.Call():
                callee = self.analysis.functions[node.function]
                args = [
                    (trees.NOWHERE if safe else _as_place(arg))
                    if parameter.name == trees.PLACE_PARAMETER
                    else arg
                    for parameter, arg in zip(callee.parameters, node.args, strict=True)
                ]
                if safe and self.analysis.only_checks(callee) and trees.is_pure(*args[1:]):
                    return args[0]
                return replace(node, args=tuple(args))
        return node  # type: ignore[no-any-return]

    def _check(self, node: core.Node, safe: bool, place: core.Expr | None) -> None:
        self._safe[id(node)] = safe and self._safe.get(id(node), True)
        self.blames |= not safe and isinstance(place, core.Local)

    # Statements. Each gives what is known after it, or None if control does not get past it.

    def block(self, body: core.Block, known: _Known | None) -> _Known | None:
        for statement in body:
            if known is None:
                break
            known = self._statement(statement, known)
        return known

    def _statement(self, node: core.Stmt, known: _Known) -> _Known | None:
        match node:
            case core.Assign(target=core.Local(name=name)):
                return known | {name: self.expr(node.value, known)}
            case core.If():
                ends, rest = [], cast(_Known | None, known)
                for condition, body in zip(node.conditions, node.bodies, strict=False):
                    taken, rest = self._branches(condition, rest)
                    ends.append(self.block(body, taken))
                ends.append(self.block(node.bodies[-1], rest))
                return _joined(ends)
            case core.While() | core.For() | core.Each() | core.Attempt() | core.Catch():
                return self._repeated(node, known)
            case core.Jump(value=value) if value:
                result = self.expr(value, known)
                self.result = self.result.join(result) if self.result else result
            case _:
                self._operands(node, known)
        return None if isinstance(node, core.Jump | core.Fail) else known

    def _repeated(self, node: core.Stmt, before: _Known) -> _Known:
        """A loop or a `try`, in and after which nothing is known of the locals that it assigns."""
        changed = trees.assigned_locals(core.walk(node))
        known = {name: value for name, value in before.items() if name not in changed}
        match node:
            case core.While():
                self.block(node.body, self._branches(node.condition, known)[0])
            case core.For():
                start, stop, step = self._operands(node, before, node.start, node.stop, node.step)
                turns = start.join(stop)._replace(below=None)
                if step.low > 0:
                    turns = Interval(start.low, stop.high - 1, below=self.bounds.plain(node.stop))
                self.block(node.body, known | {node.variable.name: turns})
            case core.Each():
                self.expr(node.items, before)
                self.block(node.body, known)
            case core.Attempt(body, other) | core.Catch(body, other):
                self.block(body, before)
                self.block(other, known)
        return known

    def _branches(
        self, condition: core.Expr, known: _Known | None
    ) -> tuple[_Known | None, _Known | None]:
        """What is known if the condition holds, and if it does not."""
        if known is None:
            return None, None
        match condition:
            case core.Op(name="not", args=(operand,)):
                holds, fails = self._branches(operand, known)
                return fails, holds
            case core.Op(name="and" | "or"):
                is_and, going_on, decided = condition.name == "and", cast(_Known | None, known), []
                for operand in condition.args:
                    holds, fails = self._branches(operand, going_on)
                    going_on = holds if is_and else fails
                    decided.append(fails if is_and else holds)
                return (going_on, _joined(decided)) if is_and else (_joined(decided), going_on)
            case core.Let():
                held = {condition.local.name: self.expr(condition.value, known)}
                return self._branches(condition.body, known | held)
            case core.Op(name=name, args=(left, right)) if name in _MIRRORED:
                a, b = self._operands(condition, known)
                truth = intervals.apply(name, condition.type, (a, b))
                if name == "==" and left == right and isinstance(left, core.Local):
                    truth = ANY_BOOL if a.may_be_nan else TRUE

                def given(name: str) -> _Known:
                    return known | {
                        side.name: intervals.narrowed(value, side.type, relation, other)
                        for side, value, relation, other in (
                            (left, a, name, b),
                            (right, b, _MIRRORED[name], a),
                        )
                        if isinstance(side, core.Local)
                    }

                failed = known if a.may_be_nan or b.may_be_nan else given(intervals.OPPOSITES[name])
                return None if truth == FALSE else given(name), None if truth == TRUE else failed
        truth = self.expr(condition, known)
        return None if truth == FALSE else known, None if truth == TRUE else known

    # Expressions

    def _operands(self, node: core.Node, known: _Known, *parts: core.Expr) -> list[Interval]:
        children: Sequence[Any] = parts or core.children(node)
        return [self.expr(child, known) for child in children]

    def expr(self, node: core.Expr, known: _Known) -> Interval:
        match node:
            case core.Const():
                return intervals.exactly(node.value)
            case core.Local():
                self.blames |= node.name == trees.PLACE_PARAMETER
                return known.get(node.name) or self.bounds.of(node, self.function)
            case core.Item():
                _, index = self._operands(node, known, node.base, node.index)
                self._check(node, not node.at or self.bounds.holds(node.base, index), node.at)
            case core.Op():
                return self._operation(node, known) or anything(node.type)
            case core.Call():
                return self._call(node, known) or anything(node.type)
            case core.Let():
                return self.expr(node.body, known | {node.local.name: self.expr(node.value, known)})
            case _:
                self._operands(node, known)
        return self.bounds.of(node, self.function)

    def _operation(self, node: core.Op, known: _Known) -> Interval | None:
        if node.name in ("and", "or", "not", *_MIRRORED):
            holds, fails = self._branches(node, known)
            return FALSE if holds is None else TRUE if fails is None else ANY_BOOL
        if node.name == "if":
            cases = zip(node.args[1:], self._branches(node.args[0], known), strict=True)
            values = [self.expr(value, given) for value, given in cases if given is not None]
            return reduce(Interval.join, values) if values else None
        args = [self.expr(arg, known) for arg in node.args]
        result = intervals.apply(node.name, node.type, args)
        if not node.at:
            return result if node.type != INT or (result and result.is_within(ANY_INT)) else None
        if node.name in ("nonzero", "defined"):
            safe = not (
                args[0].may_be_nan if node.name == "defined" else args[0].low <= 0 <= args[0].high
            )
        else:
            safe = result is not None and result.is_within(ANY_INT)
            result = result and Interval(
                max(result.low, ANY_INT.low), min(result.high, ANY_INT.high)
            )
        self._check(node, safe, node.at)
        return result

    def _call(self, node: core.Call, known: _Known) -> Interval | None:
        callee, place = self.analysis.functions[node.function], None
        args = []
        for parameter, arg in zip(callee.parameters, node.args, strict=True):
            if parameter.name == trees.PLACE_PARAMETER:
                place = arg
            args.append(anything(parameter.type) if arg is place else self.expr(arg, known))
        if not (place or callee.result.is_number):
            return None
        is_told = callee.name.in_library and args != [anything(p.type) for p in callee.parameters]
        outcome = self.analysis.outcome(callee, args if is_told else ())
        if callee.name.role == "checked_index" and self.bounds.is_below(args[0], node.args[1]):
            self._check(node, True, place)
        elif place:
            self._check(node, not outcome.blames, place)
        return outcome.result


def _with_safe_pop(test: core.Expr, body: core.Block) -> core.Block:
    """A `pop` needs no check if it is the first thing evaluated under `if len(xs) > 0:`."""
    match test, body:
        case core.Op(name=">", args=(core.Op(name="len", args=(items,)), core.Const(value=0))), (
            core.Do(value) | core.Assign(value=value),
            *_,
        ) if trees.is_pure(items):
            while isinstance(value, core.Call) and value.args and value.args[0] != items:
                value = value.args[0]
            if (
                isinstance(value, core.Call)
                and value.function.in_library
                and value.function.role in _POPS
            ):
                pop = core.Op(value.type, _POPS[value.function.role], (items,))
                return (
                    core.rewrite(body[0], lambda node: pop if node is value else None),
                    *body[1:],
                )
    return body


def _as_place(place: core.Expr) -> core.Expr:
    return core.Const(trees.PLACE, place.value) if isinstance(place, core.Const) else place


def _joined(paths: Sequence[_Known | None]) -> _Known | None:
    """What is known where these paths meet. None stands for one that is never taken."""
    taken = [path for path in paths if path is not None]
    if not taken:
        return None
    shared = set(taken[0]).intersection(*taken)
    return {name: reduce(Interval.join, (path[name] for path in taken)) for name in shared}
