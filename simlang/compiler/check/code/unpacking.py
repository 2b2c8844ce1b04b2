"""The head of a loop, with `enumerate` and `zip` written out.

A loop runs over its first sequence. A counter gives the positions, and indexes the other sequences.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from simlang.compiler import ir
from simlang.compiler.check.code import keys
from simlang.compiler.check.code.conversions import convert, readable, refuse_special
from simlang.compiler.check.scopes.problems import problem
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.ir.builders import constant, op, owned
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, INT, NOTHING, RANGE, Type, a_type, member_of


def iterable(body: Body, node: tree.Expr) -> ir.Expr:
    """One sequence that a loop can run over."""
    if enum := body.scope.enum_of(node):
        bounds = (constant(node.place, bound) for bound in (0, len(enum.members), 1))
        return op(node.place, "range", Type("range", body.scope.member_type(enum)), *bounds)
    if isinstance(node, tree.Generator):
        return body.expr(tree.Comprehension(node.place, node))
    value = body.expr(node)
    if value.type != RANGE and not value.type.is_container:
        refuse_special(value)
        remedy = "write `range(n)`" if value.type.is_number else "give a range, a list or a shape"
        raise problem(node.place, f"cannot loop over {a_type(value.type)}", remedy)
    if value.type.item == NOTHING:
        raise problem(node.place, "this list is always empty", "give it some elements")
    return owned(value) if value.type.element.is_sequence else value  # A row may be kept.


@dataclass
class LoopHead:
    """`before` precedes the loop, which gives each element of `iterable` to `variable`.

    `first` begins each turn. After it, each of the `bindings` gives a name its value.
    """

    iterable: ir.Expr
    variable: ir.Local
    bindings: list[tuple[tree.Name, ir.Expr]]
    before: list[ir.Stmt] = field(default_factory=list)
    first: list[ir.Stmt] = field(default_factory=list)

    def bind(self, bind: Callable[[tree.Name, ir.Expr], ir.Local | ir.Stmt]) -> None:
        """`bind` gives the new variable for a name, or else an assignment to an existing one."""
        for name, value in self.bindings:
            bound = bind(name, value)
            if not isinstance(bound, ir.Local):
                self.first.append(bound)
            elif value is self.variable:
                self.variable = bound
            else:
                # Without its written name, it draws no warning if it is never read.
                target = bound.model_copy(update={"written": ""})
                self.first.append(ir.Assign(place=name.place, target=target, value=value))


def loop_head(body: Body, target: tree.Name | tree.Tuple, node: tree.Expr) -> LoopHead:
    if isinstance(target, tree.Name) and not _combiner(body, node):
        source = iterable(body, node)
        variable = body.temporary(source, source.type.element)
        return LoopHead(source, variable, [(target, variable)])
    return _Unpacker(body, node).head(target, node)


def refuse_generators(body: Body, node: tree.Expr) -> None:
    """Python would work each element out between the turns of a `for`, which may change it."""
    if isinstance(node, tree.Generator):
        remedy = "write it in square brackets, or move its `if` into the loop"
        raise problem(node.place, "a `for` statement cannot loop over a generator", remedy)
    if isinstance(node, tree.Call) and _combiner(body, node):
        for argument in node.arguments:
            refuse_generators(body, argument.value)


def _combiner(body: Body, node: tree.Expr) -> str:
    """The name of the built-in `enumerate` or `zip`, if the node calls one."""
    match node:
        case tree.Call(callee=tree.Name(id="enumerate" | "zip" as name)):
            return "" if body.scope.kind_of(name) or name in body.slots else name
    return ""


class _Unpacker:
    """Pairs a loop's variables with the sequences that `enumerate` and `zip` combine."""

    def __init__(self, body: Body, node: tree.Expr) -> None:
        self._body, self._place = body, node.place
        self._turn = body.temporary(constant(node.place, 0))
        self._before: list[ir.Stmt] = [self._assign(self._turn, constant(node.place, -1))]
        following = op(node.place, "+", INT, self._turn, constant(node.place, 1))
        self._first: list[ir.Stmt] = [self._assign(self._turn, following)]
        self._bindings: list[tuple[tree.Name, ir.Expr]] = []
        self._leader: tuple[ir.Expr, ir.Local] | None = None

    def head(self, target: tree.Expr, node: tree.Expr) -> LoopHead:
        self._unpack(target, node)
        assert self._leader is not None
        return LoopHead(*self._leader, self._bindings, self._before, self._first)

    def _assign(self, target: ir.Local, value: ir.Expr) -> ir.Stmt:
        return ir.Assign(place=self._place, target=target, value=value)

    def _held(self, value: ir.Expr) -> ir.Expr:
        """A value that is worked out once, before the loop."""
        if isinstance(value, ir.Const) or (isinstance(value, ir.Global) and value.type.item):
            return value
        if ir.is_op(value, "range"):
            return value.model_copy(update={"args": tuple(map(self._held, value.args))})
        self._before.append(self._assign(local := self._body.temporary(value), owned(value)))
        return local

    def _unpack(self, target: tree.Expr, node: tree.Expr) -> Type:
        """Gives the type of the sequence, or of the first if there are several."""
        combiner = _combiner(self._body, node)
        if not combiner or not isinstance(node, tree.Call):
            return self._sequence(target, node)
        options = ("start",) if combiner == "enumerate" else ()
        sources, named = keys.split_arguments(node, combiner, options)
        sources += named.values()
        if not sources or (combiner == "enumerate" and len(sources) > 2):
            form = "`enumerate(xs)` or `enumerate(xs, start)`" if options else "`zip(xs, ys)`"
            raise problem(node.place, f"`{combiner}` cannot take these arguments", f"write {form}")
        count = 2 if combiner == "enumerate" else len(sources)
        if not isinstance(target, tree.Tuple) or len(target.items) != count:
            form = "for i, x in enumerate(xs)" if options else "for x, y in zip(xs, ys)"
            remedy = f"write `{form}`; a pair within a pair goes in parentheses"
            raise problem(target.place, f"this `{combiner}` gives {count} values at a time", remedy)
        if combiner == "zip":
            first, *_ = map(self._unpack, target.items, sources)
            return first
        index, place = _one_name(target.items[0]), len(self._bindings)
        kind = self._unpack(target.items[1], sources[0])
        position: ir.Expr = self._turn.model_copy(update={"type": member_of(kind.enum)})
        if sources[1:]:
            start = convert(self._body.expr(sources[1]), INT, "the start of `enumerate`")
            position = op(node.place, "+", INT, self._held(start), self._turn)
        self._bindings.insert(place, (index, position))
        return kind

    def _sequence(self, target: tree.Expr, node: tree.Expr) -> Type:
        name, source = _one_name(target), iterable(self._body, node)
        if self._leader is None:
            variable = self._body.temporary(source, source.type.element)
            self._leader = self._held(source), variable
            self._bindings.append((name, variable))
            return source.type
        if source.type.kind == "heap" or source.type.element.kind in ("tally", "timeavg"):
            what = "a heap" if source.type.kind == "heap" else "a shape of statistics"
            cause = f"{what} can only be the first thing that `zip` takes"
            raise problem(node.place, cause, "put it first, or loop over the indices")
        place, (element, is_over) = node.place, self._next(self._held(source))
        ending = ir.Branch(condition=is_over, body=(ir.Jump(place=place, kind="break"),))
        self._first.append(ir.If(place=place, branches=(ending,)))
        self._bindings.append((name, readable(element)))
        return source.type

    def _next(self, items: ir.Expr) -> tuple[ir.Expr, ir.Expr]:
        """This turn's element of a sequence that follows the first, and whether it has none."""
        place, kind = items.place, items.type.element
        if not ir.is_op(items, "range"):
            element = ir.Item(place=place, type=kind, base=items, index=self._turn)
            return element, op(place, ">=", BOOL, self._turn, op(place, "len", INT, items))
        (start, stop, step), zero = items.args, constant(place, 0)
        number = op(place, "+", INT, start, op(place, "*", INT, self._turn, step))
        above, below = (op(place, test, BOOL, number, stop) for test in (">=", "<="))
        number = number.model_copy(update={"type": kind})
        if isinstance(step, ir.Const) and step.value:
            return number, above if int(step.value) > 0 else below
        moves = op(place, "!=", BOOL, step, zero)
        message = "the step of a `range` cannot be 0\ngive a positive or a negative one"
        self._first.append(ir.Assert(place=place, condition=moves, message=message))
        return number, op(place, "if", BOOL, op(place, ">", BOOL, step, zero), above, below)


def _one_name(target: tree.Expr) -> tree.Name:
    if not isinstance(target, tree.Name):
        remedy = "only `enumerate` and `zip` give several; read a record's fields as `x.FIELD`"
        raise problem(target.place, "this loop gives one value at a time", remedy)
    return target
