"""Random well-typed statements and functions. The state variable `steps` makes every run end."""

from dataclasses import dataclass, field, replace
from textwrap import indent

from fuzz.expressions import NUMBERS, ExpressionWriter, Function, Scope, Variable

FUEL = 120
_KEPT_SMALL = {"int": " % 1000", "float": " % 99"}


def suite(head, *lines):
    return f"{head}:\n" + indent("\n".join(lines), "    ")


def spelled(kind):
    return f"{kind[0]}[{kind[1]}]" if type(kind) is tuple else kind


def signature(parameters):
    return ", ".join(f"{name}: {spelled(kind)}" for name, kind in parameters)


@dataclass
class StatementWriter(ExpressionWriter):
    """`actions` holds further ways to write a simple statement, and `blocks` a compound one."""

    actions: list = field(default_factory=list)
    blocks: list = field(default_factory=list)

    def value_type(self):
        return self.pick((*NUMBERS, *NUMBERS[:2], *self.records))

    def parameters(self, lists=False):
        kinds = [self.value_type() for _ in range(self.choose(3))]
        kinds = [("list", kind) if lists and self.chance(4) else kind for kind in kinds]
        return tuple((self.name("a"), kind) for kind in kinds)

    def bounded(self, kind, scope, depth=2):
        value = self.code(kind, scope, depth)
        return value if self.wild or kind not in _KEPT_SMALL else f"({value}){_KEPT_SMALL[kind]}"

    def target(self, kind, scope):
        """Code for a place that can be assigned, and a statement that must follow."""
        if not (places := [(v, path) for v, path in self.places(kind, scope) if v.writable]):
            return None, ""
        variable, path = self.pick(places)
        after = f"; print({variable.name})" if path and variable in scope.locals else ""
        return self.element(variable, scope, 1) + path, after

    def assignment(self, scope):
        kind = self.value_type()
        place, after = self.target(kind, scope)
        if place is None:
            return None
        if self.chance(8):
            other, also = self.target(kind, scope)
            second = self.pick((place, self.bounded(kind, scope)))
            return f"{place}, {other} = {other}, {second}{after}{also}"
        if kind in _KEPT_SMALL and self.chance(3):
            update = self.pick(("+= {}", "-= {}", "//= 2", "%= 7", "*= -1"))
            return f"{place} {update.format(self.bounded(kind, scope.without('waits')))}{after}"
        return f"{place} = {self.bounded(kind, scope)}{after}"

    def container_change(self, scope):
        if not (found := [v for v in self.containers(scope, "list", "heap") if v.writable]):
            return None
        variable = self.pick(found)
        (sort, kind), xs = variable.kind, self.element(variable, scope)
        item, leaf = self.bounded(kind, scope), self.leaf(kind, scope)
        ways = [f"if ({leaf}) in {xs}: {xs}.remove({leaf})", f"if $B: {xs}.clear()"]
        if sort == "heap":
            ways += [f"if len({xs}) < 9: {xs}.push({item}, $N)"] * 5
        else:
            ways += [f"if len({xs}) < 9: {xs}.append({item})"] * 4
            ways += [
                f"if len({xs}) < 9: {xs}.insert({at}, {item})" for at in ("0", f"len({xs}) // 2")
            ]
            ways += [f"{xs}.sort()"] * (kind in NUMBERS) + [f"shuffle({xs})"] * (
                "draws" in scope.allows
            )
            inner = self.pick(
                [t for t in (kind, *NUMBERS) if any(True for _ in self.paths(kind, t))]
            )
            path = self.pick(list(self.paths(kind, inner)))
            ways += [f"if {xs}: {xs}[$I % len({xs})]{path} = {self.bounded(inner, scope)}"] * 2
        return self.fill(self.pick(ways[::-1]), scope, 1)

    def printing(self, scope):
        shown = [self.code(self.value_type(), scope) for _ in range(1 + self.choose(2))]
        return f"print({', '.join(shown)})"

    def jump(self, scope):
        leave = f"return {self.bounded(scope.result, scope)}" if scope.result else "return"
        word = self.pick((leave, *("break", "continue") * 2 * scope.in_loop))
        return self.fill(f"if $B and $B: {word}", scope, 1)

    def procedure_call(self, scope):
        return self.call(None, scope, 1)

    def assertion(self, scope):
        return self.fill('assert $B or $B or $B, "it is {so}"', scope) if self.wild else None

    def branches(self, scope, depth):
        heads = ["if $B", *["elif $I"] * self.choose(3), *["else"] * self.choose(2)]
        return "\n".join(suite(self.fill(head, scope), self.block(scope, depth)) for head in heads)

    def for_loop(self, scope, depth):
        items, kind = self.iterable(scope, 1)
        variable = Variable(self.name("x"), kind)
        inner = replace(scope.plus(variable), in_loop=True)
        fuel = f"steps += 1\nif steps > {FUEL}: break"
        return suite(f"for {variable.name} in {items}", fuel, self.block(inner, depth))

    def while_loop(self, scope, depth):
        turns = self.name("turns")
        head = self.fill(
            f"{turns} = 0\nwhile {turns} < 3 and steps <= {FUEL} and ($B or $B)", scope, 1
        )
        body = self.block(replace(scope, in_loop=True), depth)
        return suite(head, f"{turns} += 1; steps += 1", body)

    def statement(self, scope, depth):
        if depth > 0 and self.chance(3):
            ways = [self.branches, self.for_loop, self.while_loop, *self.blocks]
            return self.pick(ways)(scope, depth - 1) or "pass"
        ways = [self.assignment] * 3 + [self.container_change] * 2 + [self.printing] * 2
        ways += [self.procedure_call, self.jump, self.assertion, *self.actions]
        return self.pick(ways)(scope) or self.printing(scope)

    def block(self, scope, depth, most=2):
        return "\n".join(self.statement(scope, depth) for _ in range(1 + self.choose(most)))

    def body(self, allows, parameters=(), result=None, most=4, opening=()):
        """The lines of a routine that has effects."""
        given = tuple(Variable(name, kind, writable=kind in NUMBERS) for name, kind in parameters)
        scope = Scope(frozenset(allows), given, result)
        give_up = f"return {self.leaf(result, scope)}" if result else "return"
        lines = ["steps += 1", f"if steps > {FUEL}: {give_up}", *opening]
        for _ in range(self.choose(3)):
            local = Variable(self.name("v"), self.value_type(), writable=True)
            lines.append(f"{local.name} = {self.bounded(local.kind, scope)}")
            scope = scope.plus(local)
        lines.append(self.block(scope, 2, most))
        return [*lines, f"return {self.bounded(result, scope)}"] if result else lines

    def function(self, allows, opening=()):
        """Declare a `def`, which code that is written later may call."""
        parameters = self.parameters(lists=True)
        result = None if "effects" in allows and self.chance(4) else self.value_type()
        if "effects" in allows:
            lines = self.body(allows, parameters, result, most=2, opening=opening)
        else:
            scope = Scope(frozenset(allows), tuple(Variable(*each) for each in parameters))
            early = f"if {self.code('bool', scope)}: return {self.bounded(result, scope)}"
            lines = [early, f"return {self.bounded(result, scope)}"]
        name = self.name("f")
        self.functions.append(Function(name, parameters, result, frozenset(allows)))
        arrow = f" -> {result}" if result else ""
        return suite(f"def {name}({signature(parameters)}){arrow}", *lines)

    def record(self, tickets=False):
        kinds = [self.value_type() for _ in range(1 + self.choose(3))]
        name, fields = self.name("Thing"), {self.name("part"): kind for kind in kinds}
        self.records[name] = fields | ({"timer": "ticket"} if tickets else {})
        lines = [f"{part}: {kind}" for part, kind in self.records[name].items()]
        if tickets and kinds[0] in NUMBERS:
            lines[0] += f" = {self.leaf(kinds[0], Scope(frozenset()))}"
        return suite(f"record {name}", *lines)
