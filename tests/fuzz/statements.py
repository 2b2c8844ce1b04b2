"""Random well-typed statements and functions. The state variable `steps` makes every run end."""

from dataclasses import dataclass, field, replace
from textwrap import indent

from fuzz.expressions import NUMBERS, Container, Function, Scope, Variable, is_list, list_of
from fuzz.lists import ListWriter

FUEL = 120
_ACCESSES = ("own", "shared", "any")
_KEPT_SMALL = {"int": " % 1000", "float": " % 99"}


def suite(head, *lines):
    return f"{head}:\n" + indent("\n".join(lines), "    ")


def spelled(kind):
    return f"{kind.sort}[{spelled(kind.item)}]" if isinstance(kind, Container) else kind


def signature(parameters):
    return ", ".join(f"{name}: {spelled(kind)}" for name, kind in parameters)


def _can_be_assigned(argument):
    return argument in NUMBERS or (is_list(argument) and argument.access != "fixed")


@dataclass
class StatementWriter(ListWriter):
    """`actions` holds further ways to write a simple statement, and `blocks` a compound one."""

    actions: list = field(default_factory=list)
    blocks: list = field(default_factory=list)

    def parameters(self, *accesses):
        kinds = [self.some_type(*accesses) for _ in range(self.choose(3))]
        return tuple((self.name("a"), kind) for kind in kinds)

    def bounded(self, kind, scope, depth=2):
        value = self.given(kind, scope, depth)
        return value if self.wild or kind not in _KEPT_SMALL else f"({value}){_KEPT_SMALL[kind]}"

    def target(self, kind, scope):
        """Code for a place that can be assigned, and a statement that must follow."""
        places = [(v, path) for v, path in self.places(kind, scope) if v.writable]
        if is_list(kind):  # A list that is assigned must suit all that the name is used for.
            places = [(v, path) for v, path in places if path or v.kind == kind]
        if not places:
            return None, ""
        variable, path = self.pick(places)
        after = f"; print({variable.name})" if path and variable in scope.locals else ""
        return self.element(variable, scope, 1) + path, after

    def assignment(self, scope):
        lists = [v.kind for v in self.containers(scope, "list") if v.kind.access != "state"]
        kind = self.pick(lists) if lists and self.chance(3) else self.value_type()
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
        if not (found := [v for v in self.containers(scope, "list", "heap") if v.kind.can_change]):
            return None
        variable = self.pick(found)
        (sort, kind, _), xs = variable.kind, self.element(variable, scope)
        item = self.row(kind, scope, 1) if is_list(kind) else self.bounded(kind, scope)
        leaf = self.leaf(kind, scope)
        if sort == "list" and self.chance(5):  # A list that has no name of its own.
            xs = self.code(list_of(kind, "own" if is_list(kind) else "shared"), scope)
            return None if xs.startswith("[") else f"({xs}).insert(0, {item})"
        ways = [f"if ({leaf}) in {xs}: {xs}.remove({leaf})", f"if $B: {xs}.clear()"]
        if sort == "heap":
            ways += [f"if len({xs}) < 9: {xs}.push({item}, $N)"] * 5
        else:
            ways += [f"if len({xs}) < 9: {xs}.append({item})"] * 4
            ways += [
                f"if len({xs}) < 9: {xs}.insert({at}, {item})" for at in ("0", f"len({xs}) // 2")
            ]
            ways += [f"{xs}.sort({self.order(kind, scope, 1)})"]
            ways += [f"shuffle({xs})"] * ("draws" in scope.allows and not is_list(kind))
            inner = self.pick(
                [t for t in (kind, *NUMBERS) if any(True for _ in self.paths(kind, t))]
            )
            path = self.pick(list(self.paths(kind, inner)))
            value = self.bounded(inner, scope) if path else item
            ways += [f"if {xs}: {xs}[$I % len({xs})]{path} = {value}"] * 2
        return self.fill(self.pick(ways[::-1]), scope, 1)

    def printing(self, scope):
        shown = [self.code(self.some_type("any"), scope) for _ in range(1 + self.choose(2))]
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
        head, inner = self.clause(scope, 1)
        fuel = f"steps += 1\nif steps > {FUEL}: break"
        return suite(head, fuel, self.block(replace(inner, in_loop=True), depth))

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
        lines, scope = self.declarations(scope, self.chance(4))
        lines += [self.statement(scope, depth) for _ in range(1 + self.choose(most))]
        return "\n".join(lines)

    def declarations(self, scope, count):
        """The lines that set some new locals, and the scope after them."""
        lines = []
        for _ in range(count):
            local = Variable(self.name("v"), self.some_type(*_ACCESSES), writable=True)
            value = self.bounded(local.kind, scope)
            is_annotated = value in ("[]", "None") or self.chance(4)
            lines.append(f"{local.name}{f': {spelled(local.kind)}' * is_annotated} = {value}")
            scope = scope.plus(local)
        return lines, scope

    def body(self, allows, parameters=(), result=None, most=4, opening=()):
        """The lines of a routine that has effects."""
        given = tuple(
            Variable(name, kind, writable=_can_be_assigned(kind)) for name, kind in parameters
        )
        scope = Scope(frozenset(allows), given, result)
        give_up = f"return {self.leaf(result, scope)}" if result else "return"
        lines = ["steps += 1", f"if steps > {FUEL}: {give_up}", *opening]
        declared, scope = self.declarations(scope, self.choose(4))
        lines += [*declared, self.block(scope, 2, most)]
        lines += [f"print({v.name})" for v in scope.locals if is_list(v.kind) and self.choose(2)]
        return [*lines, f"return {self.bounded(result, scope)}"] if result else lines

    def function(self, allows, opening=()):
        """Declare a `def`, which code that is written later may call."""
        parameters = self.parameters(*_ACCESSES)
        result = self.pick((self.some_type(*_ACCESSES), *(kind for _, kind in parameters)))
        result = None if "effects" in allows and self.chance(4) else result
        if "effects" in allows:
            lines = self.body(allows, parameters, result, most=2, opening=opening)
        else:
            scope = Scope(frozenset(allows), tuple(Variable(*each) for each in parameters))
            lines, scope = self.declarations(scope, self.choose(2))
            if self.chance(3):  # A list that it has made is its own to change.
                made = Variable(self.name("v"), list_of("int", "own"))
                lines += [f"{made.name} = [1]", self.fill(f"{made.name}.append($N)", scope, 1)]
                scope = scope.plus(made)
            lines.append(f"if {self.code('bool', scope)}: return {self.bounded(result, scope)}")
            lines.append(f"return {self.bounded(result, scope)}")
        name = self.name("f")
        self.functions.append(Function(name, parameters, result, frozenset(allows)))
        arrow = f" -> {spelled(result)}" if result else ""
        return suite(f"def {name}({signature(parameters)}){arrow}", *lines)

    def record(self, tickets=False):
        kinds = [self.some_type("fixed", rows=False) for _ in range(1 + self.choose(3))]
        name, fields = self.name("Thing"), {self.name("part"): kind for kind in kinds}
        self.records[name] = fields | ({"timer": "ticket"} if tickets else {})
        lines = [f"{part}: {spelled(kind)}" for part, kind in self.records[name].items()]
        if tickets and kinds[0] in NUMBERS:
            lines[0] += f" = {self.leaf(kinds[0], Scope(frozenset()))}"
        return suite(f"record {name}", *lines)
