"""Continuous state and `when` blocks: the model's side of `flow.sim`."""

from collections.abc import Callable, Sequence
from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.library_names import LibraryFunction
from simlang.compiler.lower.continuous import crossings
from simlang.compiler.lower.linking import build, memory, shapes
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.randomness import streams
from simlang.compiler.lower.scheduling import handovers
from simlang.compiler.types import BOOL, FLOAT, INT

_ENDLESS_WHENS = (
    "the clock is stuck: `when` blocks have set one another off a million times\n"
    "let time pass somewhere in the cycle, with `schedule ... after DELAY`"
)
_CREPT = (
    "a continuous value met a threshold at a pace within the integration error\n"
    "if it only tends to that value, the crossing and its time are not real: move the threshold"
)
_COUNT = core.Local(INT, "position.")


def watched_frame(
    linker: Linker, owner: str, value: ir.Expr, indices: Sequence[core.Local] = ()
) -> Frame:
    """The frame for an expression that the run keeps an eye on."""
    return Frame(
        linker,
        owner,
        indices,
        located=bool(linker.continuous) and crossings.is_continuous(linker, value),
    )


class Flow:
    """Defines the functions by which the library's solver reads and moves the model's state."""

    def __init__(self, linker: Linker) -> None:
        self.linker, self.model, self.frame = linker, linker.model, Frame(linker)
        self.variables = list(linker.continuous.values())
        self.averages = [
            variable
            for variable in self.model.variables
            if variable.kind == "timeavg"
            and variable.value
            and crossings.is_continuous(linker, variable.value)
        ]

    def _each(
        self,
        body: Callable[[ir.Variable, core.Expr], list[core.Stmt]],
        variables: list[ir.Variable],
    ) -> list[core.Stmt]:
        return [
            statement
            for variable in variables
            for statement in shapes.for_each(self.linker, variable, partial(body, variable))
        ]

    def _call(
        self, name: LibraryFunction, *args: build.Operand, blame: ir.Node | None = None
    ) -> list[core.Stmt]:
        return [core.Do(self.frame.library(name, *args, place=blame.place if blame else None))]

    def set_up(self) -> list[core.Stmt]:
        """Number the variables, and give the library their bounds."""
        body: list[core.Stmt] = []
        for variable in self.variables:
            assert variable.bounds is not None
            first = self.linker.variable(Symbol.part(variable.name, "position"), INT)
            bounds = variable.bounds
            values = [
                self.frame.expr(x)
                for x in (bounds.low, bounds.high, bounds.tolerance, bounds.max_step)
            ]
            blame = next((d for d in self.model.derivatives if d.name == variable.name), variable)
            body.append(build.assign(first, build.length(self.frame.state("ranges"))))
            body += shapes.over(
                self.linker, variable.shape, self._call("add_range", *values, blame=blame)
            )
        return body

    def check_bounds(self) -> list[core.Stmt]:
        def check(variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
            position = crossings.position(self.linker, element)
            within = self.frame.library("within_bounds", position, element, place=variable.place)
            return [build.assign(element, within)]

        return self._each(check, self.variables)

    def define(self, advance: core.Function) -> core.Function:
        """A function that moves everything to a time, or to a crossing before it."""
        linker, frame = self.linker, self.frame

        def scatter(_: ir.Variable, element: core.Expr) -> list[core.Stmt]:
            return [
                build.assign(
                    element, frame.library("level_at", crossings.position(linker, element))
                )
            ]

        linker.define(
            Symbol.run("gather"),
            self._each(lambda _, x: self._call("keep_level", x), self.variables),
        )
        linker.define(Symbol.run("scatter"), self._each(scatter, self.variables))
        if "straight flow" not in linker.features:
            linker.notices[_CREPT] = frame.state("crept")
        linker.gather(Symbol.run("evaluate"), self._evaluate())
        target, span = core.Local(FLOAT, "time."), core.Local(FLOAT, "span.")
        at_rest = core.Local(BOOL, "ends_at_rest.")

        def absorb(variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
            integral = frame.library("integral_at", _COUNT)
            if variable.bins:
                absorbed = self._call("absorb_detailed_integral", element, integral, span)
            else:
                absorbed = self._call("absorb_integral", element, integral)
            return [*absorbed, build.increase(_COUNT, 1)]

        body: list[core.Stmt] = [
            linker.enter("the continuous flow", self.variables[0].place),
            build.assign(target, frame.library("flow", target, at_rest)),
            build.assign(span, build.op("-", target, frame.state("now"))),
            build.assign(_COUNT, 0),
            build.when(build.op(">", span, 0.0), self._each(absorb, self.averages)),
            core.Do(invoke(advance, target)),
        ]
        return linker.define(Symbol.run("flow_until"), body, [target, at_rest])

    def _evaluate(self) -> list[core.Stmt]:
        linker, body = self.linker, list[core.Stmt]()
        derivatives = {derivative.name: derivative for derivative in self.model.derivatives}

        def slope(variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
            derivative = derivatives.get(variable.name)
            if derivative is None:
                return self._call("add_signal", 0.0)
            frame = watched_frame(linker, variable.name, derivative.value)
            names = (index.name for index in derivative.indices)
            frame.aliases = dict(zip(names, shapes.indices(variable.shape), strict=True))
            return self._call("add_slope", element, frame.expr(derivative.value), blame=derivative)

        def averaged(variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
            assert variable.value is not None
            frame = watched_frame(
                linker, variable.name, variable.value, shapes.indices(variable.shape)
            )
            value = frame.expr(variable.value)
            if variable.bins:
                value = frame.library("guard_edges", element, value, place=variable.place)
            return self._call("add_signal", value)

        body += [*self._each(slope, self.variables), *self._each(averaged, self.averages)]
        conditions = [routine.condition for routine in self.model.routines if routine.condition]
        conditions += [stop.value for stop in self.model.stops if stop.kind == "when"]
        for condition in conditions:
            if crossings.is_continuous(linker, condition):
                value = watched_frame(linker, "when", condition).expr(condition)
                body.append(build.assign(core.Local(BOOL, "holds."), value))
        return body + (self._call("evaluate_waiters") if "conditions" in linker.features else [])


class Whens:
    """The `when` blocks. Each has a flag for whether its condition last held, and one for due."""

    def __init__(self, linker: Linker) -> None:
        self.linker = linker
        self.routines = [routine for routine in linker.model.routines if routine.kind == "when"]

    def _flag(self, number: int, name: str) -> core.Global:
        return self.linker.variable(
            Symbol.part(self.routines[number].name, name), BOOL, build.const(False)
        )

    def _condition(self, routine: ir.Routine) -> core.Expr:
        assert routine.condition is not None
        return watched_frame(self.linker, "when", routine.condition).expr(routine.condition)

    def first_look(self) -> list[core.Stmt]:
        pairs = enumerate(self.routines)
        return [build.assign(self._flag(i, "held"), self._condition(r)) for i, r in pairs]

    def react(self) -> list[core.Stmt]:
        """Run the blocks whose conditions have turned true, and then those that they set off."""
        if not self.routines:
            return []
        linker, holds = self.linker, core.Local(BOOL, "holds.")
        look: list[core.Stmt] = []
        conditions, bodies = [], []
        for i, routine in enumerate(self.routines):
            held, due = self._flag(i, "held"), self._flag(i, "due")
            turned = build.op("and", holds, build.op("not", held))
            test: list[core.Stmt] = [build.assign(holds, self._condition(routine))]
            test += [build.when(turned, [build.assign(due, True)]), build.assign(held, holds)]
            assert routine.condition is not None
            guards = handovers.settled(linker, routine.condition)
            look += [build.when(guards[0], test)] if guards else test
            polls = memory.poll_if_growing(linker, *routine.body)
            block = linker.define(
                Symbol.declared(routine.name),
                [*polls, *streams.frame_of(linker, routine.name).block(routine.body)],
                place=routine.place,
            )
            entered = linker.enter(f"`{routine.title}`", routine.place)
            conditions.append(due)
            bodies.append((build.assign(due, False), entered, core.Do(invoke(block))))
        turn = [*look, core.If(tuple(conditions), (*bodies, (build.give(),)))]
        stuck = core.Fail(_ENDLESS_WHENS, (), build.const(-1))
        body: list[core.Stmt] = [
            build.count(core.Local(INT, "turn."), build.const(1_000_000), turn),
            stuck,
        ]
        return [core.Do(invoke(linker.define(Symbol.run("react"), body)))]
