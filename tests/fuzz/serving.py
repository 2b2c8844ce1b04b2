"""Random models that also have timetables, flexible requests, stores, containers and classes."""

from dataclasses import dataclass, field, replace

from fuzz.expressions import NUMBERS, Function, Scope, Variable, is_list, list_of
from fuzz.models import DELAYS, WATCHED, ModelWriter
from fuzz.statements import spelled, suite

_TIMETABLES = {
    "int": "values=[2, width, 0]",
    "float": "values=[0.5, -1, 2]",
    "bool": "values=[True, False, True]",
}
_TIMES = ("[0, 1, 2.5]", "[0, 0.3, width]", "[0.5, 1, 2], period=2.5", "[0, 0.1, 0.6], period=0.9")


@dataclass
class ServingWriter(ModelWriter):
    """A holder's `kind` is the type of its items, or None for a container."""

    process_counts: tuple = (2, 1, 3, 3, 2, 0)
    holders: list = field(default_factory=list)
    bounded_holders: set = field(default_factory=set)
    following: set = field(default_factory=set)

    # Expressions are kept small, so that the time goes to the waits.

    def value(self, kind, scope, depth):
        return super().value(kind, scope, min(depth, 1) * (not self.choose(2)))

    def draw(self, kind, scope, depth):
        laws = {"int": "discrete_uniform(0, 3)", "float": "uniform()", "bool": "bernoulli(0.5)"}
        return laws[kind] if "draws" in scope.allows else None

    def change_law(self, scope):
        return None

    def continuous(self):
        if self.chance(3):
            super().continuous()

    # Declarations

    def timetable(self):
        name, shape, head, _ = self.shaped("rota")
        kind = self.pick(NUMBERS)
        self.declare(Variable(name, kind, shape), "state")
        return f"timetable {head}(times={self.pick(_TIMES)}, {_TIMETABLES[kind]})"

    def holder(self):
        name, shape, head, scope = self.shaped("bin", frozenset({"state", "draws"}))
        item = None if self.chance(3) else self.pick((self.some_type("own", rows=False), "ticket"))
        item = "int" if item == "ticket" and self.choose(3) else item
        options = [f"capacity={self.pick(('2', 'width', '1'))}"] * self.choose(2)
        self.bounded_holders.update([name] * len(options))
        self.holders.append(Variable(name, item, shape))
        self.readable(name, shape, wait__count="int", blocked__sum="float", timed_out="int")
        if item is None:
            self.readable(name, shape, amount="float")
            options += [self.fill("initial=$F % 1", scope, 1)] * self.choose(2)
            return f"container {head}({', '.join(options)})"
        if item != "ticket":
            options += [f"initial=[{self.row(item, scope, 1)}]"] * self.chance(3)
            # A store stands for a list, but a row of them is no list of lists.
            read, sizes = (f"{name}[1]", ()) if len(shape) == 1 else (name, shape)
            self.declare(Variable(read, list_of(item, "any"), sizes), "state")
        return f"store {head}({', '.join(options)}): {spelled(item)}"

    def capacity(self, name, scope):
        if not self.chance(3):
            return super().capacity(name, scope)
        self.following.add(name)
        parts = [v for v, _ in self.variables if v.kind in ("int", "bool") and "." not in v.name]
        parts = [v for v in parts if v.name.startswith(("s", "rota"))] or [Variable("steps", "int")]
        return f"{self.element(self.pick(parts), Scope(frozenset()))} % 3 + (steps % 5 > 1)"

    def resource(self):
        return super().resource()[:-1] + self.pick((")", ")", ", quantiles=[0.5])", ", bins=[0])"))

    def routine(self, stem):
        routine = super().routine(stem)
        if stem == "job" and self.chance(3):
            return Function(routine.name, ((self.name("hue"), "colour"), *routine.parameters), None)
        return routine

    def heading(self, routine):
        classes = [name for name, _ in routine.parameters if name.startswith("hue")]
        return super().heading(routine) + "".join(f" by {name}" for name in classes)

    # Statements

    def resize(self, scope):
        text = super().resize(scope)
        return None if text.split(".")[0].split("[")[0] in self.following else text

    def timeout(self):
        return [f"timeout={self.pick(DELAYS)}"] * self.chance(3)

    def put(self, scope):
        holder = self.pick(self.holders)
        if holder.name in self.bounded_holders and "waits" not in scope.allows:
            return None
        if holder.kind == "ticket":
            what = "current()" if "waits" in scope.allows else "timers[0]"
        else:
            kind = list_of(holder.kind.item, "any") if is_list(holder.kind) else holder.kind
            what = self.bounded(kind, scope) if kind else "$N / 3"
        return self.tested(f"{self.element(holder, scope, 1)}.put", [what], scope)

    def tested(self, callee, arguments, scope):
        limit = self.timeout()
        call = self.fill(f"{callee}({', '.join(arguments + limit)})", scope, 1)
        return f"if {call}: print(now)" if limit else call

    def get(self, scope):
        if "waits" not in scope.allows:
            return None
        holder = self.pick(self.holders)
        subject, item = self.element(holder, scope, 1), holder.kind
        if item is None:
            return self.tested(f"{subject}.get", ["$N / 3"], scope)
        if item == "ticket":
            return f"print(activate({subject}.get({self.pick(('', 'key=due_at'))})))"
        x = Variable(self.name("x"), list_of(item.item, "any") if is_list(item) else item)
        inner = replace(scope, allows=WATCHED).plus(x)
        options = [f"where=lambda {x.name}: {self.code('bool', inner)}"] * self.chance(2)
        options += [f"key=lambda {x.name}: {self.rank(inner)}"] * self.chance(3)
        if self.choose(2):
            return f"print({subject}.get({', '.join(options)}), now)"
        arguments = ", ".join(["$N", *options, *self.timeout()])
        return self.fill(f"print({subject}.take({arguments}), now)", scope, 1)

    def rank(self, scope):
        return self.fill(self.pick(("$I", "$F % 5", "($B, $I)")), scope, 1)

    def passive(self, scope):
        ticket = self.pick([f"{each.name}_ticket" for each in self.processes] + ["timers[1]"])
        ways = [f"print(activate({ticket}))"] * 2 + [f"print(due({ticket}))"]
        if "waits" in scope.allows:
            ways += ["timers[1] = current()", self.tested("passivate", [], scope)]
            ways += [f"if wait_until(due({ticket}) > 3, timeout=1): print(now)"]
        return self.pick(ways)

    def item(self, scope, resource, options):
        """One item of a `with`, and the scope of its block."""
        if not (resource.shape and self.choose(3)):
            return f"{self.element(resource, scope)}({', '.join(options)})", scope
        kind = "colour" if resource.shape[-1] == "len(colour)" else "int"
        row = self.element(replace(resource, shape=resource.shape[:-1]), scope)
        index, chosen = Variable(self.name("x"), kind), Variable(self.name("v"), kind)
        inner = replace(scope, allows=WATCHED).plus(index)
        options += [f"among={self.pick(('[1, 0]', '[0]', '[$I % 2, 1]'))}"] * self.chance(3)
        options += [f"key=lambda {index.name}: {self.rank(inner)}"] * self.chance(2)
        return f"{row}.any({', '.join(options)}) as {chosen.name}", scope.plus(chosen)

    def request(self, scope, depth):
        if "waits" not in scope.allows or self.chance(3):
            return super().request(scope, depth)
        asked = {each.name: each for each in (self.pick(self.resources) for _ in range(2))}
        rule = f"priority=lambda: {self.rank(replace(scope, allows=WATCHED | {'clock'}))}"
        whole = self.pick(([], [], ["priority=$N"], [rule])) + (limit := self.timeout())
        items, inner = [], scope
        for resource in asked.values():
            text, wider = self.item(scope, resource, ["units=2"] * self.chance(4) + whole)
            items.append(self.fill(text, scope, 1))
            inner, whole = inner.plus(*wider.locals[len(scope.locals) :]), []
        pause = self.fill(f"hold({self.pick(DELAYS)})", scope, 1)
        text = suite(f"with {', '.join(items)}", self.block(inner, depth), pause)
        can_fail = limit or any(resource.kind for resource in asked.values())
        return f"{text}\n{suite('else', self.block(scope, depth))}" if can_fail else text

    # The whole

    def routines(self):
        self.several(2, self.timetable)
        self.several(3, self.holder)
        self.lines.append("def due_at(timer: ticket) -> float: return due(timer)")
        self.actions += [self.put] * 6 * bool(self.holders) + [self.get] * 6 * bool(self.holders)
        self.actions += [self.passive] * 3 * self.chance(2)
        super().routines()
        self.several(1, self.time_average)

    def rules(self):
        """A repeating timetable keeps the calendar from running empty."""
        super().rules()
        if not any(line.startswith("stop at") for line in self.lines):
            self.lines.append("stop at 12")
