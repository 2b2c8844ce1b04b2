"""Random expressions that make lists, order them, and choose from them."""

from dataclasses import dataclass, field

from fuzz.expressions import NUMBERS, ExpressionWriter, Variable, fits, is_list, list_of


@dataclass
class ListWriter(ExpressionWriter):
    """Lists have only a few types of `elements`, so that many of them can stand for one another."""

    elements: list = field(default_factory=lambda: ["int"])

    def value_type(self):
        return self.pick((*NUMBERS, *NUMBERS[:2], *self.records, "colour"))

    def element_type(self):
        if len(self.elements) < 3 and self.chance(8):
            self.elements.append(self.value_type())
        return self.pick(self.elements)

    def some_type(self, *accesses, rows=True):
        """That of a value, or of a list that has one of these accesses."""
        if not accesses or not self.choose(2):
            return self.value_type()
        kind = list_of(self.element_type(), access := self.pick(accesses))
        return list_of(kind, access) if rows and access != "shared" and self.chance(4) else kind

    def ways(self, kind):
        if is_list(kind):
            made = [self.comprehension, self.copy, self.shape]
            return [self.stored, *super().ways(kind), *made, self.best]
        asked = [self.comparison] * (kind == "bool") + [self.position] * (kind == "int")
        return [*super().ways(kind), self.best, *asked]

    # Making lists

    def row(self, kind, scope, depth):
        """An element for a list. If it is a list too, it is the code's own or read-only."""
        if not is_list(kind):
            return self.code(kind, scope, depth)
        fixed = self.chance(3) and self.stored(list_of(kind.item, "fixed"), scope, depth)
        return fixed or self.code(list_of(kind.item, "own"), scope, depth)

    def construct(self, kind, scope, depth):
        if not is_list(kind):
            return super().construct(kind, scope, depth)
        if kind.item in ("int", "float") and self.chance(8):  # A long literal is kept as data.
            return str([{"int": int, "float": float}[kind.item](i * 7 % 5) for i in range(9)])
        items = [self.row(kind.item, scope, depth) for _ in range(1 + self.choose(3))]
        return f"[{', '.join(items)}]"

    def shape(self, kind, scope, depth):
        """A shape, which serves as a list whose size is fixed."""
        shapes = [v for v in self.visible(scope) if len(v.shape) == 1 and "." not in v.name]
        shapes = [v for v in shapes if fits(v.kind, kind.item)]
        return self.pick(shapes).name if shapes and kind.access == "any" else None

    def generator(self, item, scope, depth):
        scope = scope.without("waits")
        clauses, scope = self.clause(scope, depth, capped=(several := self.chance(3)))
        if self.chance(3):
            clauses += f" if ({self.code('bool', scope, depth)})"
        if several:
            second, scope = self.clause(scope, depth, capped=True)
            clauses += f" {second}"
        return f"({self.row(item, scope, depth + 1)}) {clauses}"

    def comprehension(self, kind, scope, depth):
        return f"[{self.generator(kind.item, scope, depth)}]"

    def copy(self, kind, scope, depth):
        scope = scope.without("waits")
        if self.chance(4):
            source = f"({self.generator(kind.item, scope, depth)})"
        elif kind.item == "int" and self.chance(4):
            source = self.fill("range($N)", scope, depth)
        else:
            source = self.row(kind, scope, depth) if is_list(kind.item) else None
            source = source or self.code(list_of(kind.item, "any"), scope, depth)
        if self.choose(2):
            return f"sorted({source}, {self.order(kind.item, scope, depth)})"
        return f"list({source})"

    # Keys

    def key(self, item, scope, depth):
        scope = scope.without("effects", "draws", "waits")
        named = ["abs"] * (item in NUMBERS) + ["len"] * is_list(item)
        named += [
            f.name
            for f in self.functions
            if f.needs <= scope.allows and f.kind in NUMBERS and not f.shape
            if len(f.parameters) == 1 and fits(item, f.parameters[0][1])
        ]
        if named and self.chance(3):
            return f"key={self.pick(named)}"
        inner = scope.plus(variable := Variable(self.name("k"), item))
        own = [f"len({variable.name})"] if is_list(item) else []
        own += [f"{variable.name}{path} % 3" for n in NUMBERS for path in self.paths(item, n)]
        parts = [
            self.pick(own)
            if own and self.choose(2)
            else self.code(self.pick(NUMBERS), inner, depth)
            for _ in range(self.pick((1, 1, 2, 3)))
        ]
        return f"key=lambda {variable.name}: ({', '.join(parts)})"

    def order(self, item, scope, depth):
        """The options of `sort` and `sorted`."""
        options = [] if item in NUMBERS and self.chance(3) else [self.key(item, scope, depth)]
        if self.chance(3):
            options.append(f"reverse={self.pick(('True', 'False', 'width > 2'))}")
        return ", ".join(options)

    # Reading lists

    def best(self, kind, scope, depth):
        """The element with the least or the greatest key."""
        scope = scope.without("waits")
        found = [v for v in self.containers(scope, "list", "heap") if fits(v.kind.item, kind)]
        which, key = self.pick(("min", "max")), self.key(kind, scope, depth)
        if found and self.choose(3):
            xs = self.element(self.pick(found), scope)
            return f"{which}({xs}, {key}) if {xs} else ({self.leaf(kind, scope)})"
        first, second = (self.code(kind, scope, depth) for _ in range(2))
        return f"{which}({first}, {second}, {key})"

    def comparison(self, _, scope, depth):
        kind = list_of(self.element_type(), "any")
        kind = list_of(kind, "any") if self.chance(5) else kind
        operands = [f"({self.code(kind, scope, depth)})" for _ in range(2 + self.chance(4))]
        if self.chance(3):
            return f"({self.code(kind.item, scope, depth)}) in {operands[0]}"
        return self.pick((" == ", " != ")).join(operands)

    def position(self, _, scope, depth):
        if not (found := self.containers(scope, "list")) or self.chance(3):
            return f"len({self.code(list_of(self.element_type(), 'any'), scope, depth)})"
        variable = self.pick(found)
        xs, x = self.element(variable, scope), self.leaf(variable.kind.item, scope)
        return f"{xs}.index({x}) if ({x}) in {xs} else -1"

    def iterable(self, scope, depth):
        if not self.chance(4):
            return super().iterable(scope, depth)
        kind = self.some_type("own", "shared", "any")
        return (self.code(kind, scope, depth), kind.item) if is_list(kind) else ("colour", "colour")

    def clause(self, scope, depth, capped=False):
        """One that is `capped` takes few turns, so that lists of lists cannot grow without end."""
        if not capped and not self.chance(3):
            return super().clause(scope, depth)
        items, item = self.iterable(scope, depth)
        variables = [Variable(self.name("g"), item)]
        target = variables[0].name
        if capped or self.choose(2):
            others, other = ("range(3)", "int") if capped else self.sequence(scope, depth)
            variables.append(Variable(self.name("g"), other))
            target, items = f"({target}, {variables[1].name})", f"zip({items}, {others})"
        if len(variables) == 1 or self.chance(4):
            variables.append(Variable(self.name("g"), "int"))
            start = self.fill(self.pick((", 0", "", ", start=$N")), scope, depth)
            start = start or ", 0" * (item == "colour" or items in self.by_colour(scope))
            target, items = f"{variables[-1].name}, {target}", f"enumerate({items}{start})"
        return f"for {target} in {items}", scope.plus(*variables)

    def by_colour(self, scope):
        """The shapes whose positions are members, and not plain ints."""
        return [v.name for v in self.visible(scope) if "len(colour)" in v.shape]

    def sequence(self, scope, depth):
        kind = list_of(self.element_type(), self.pick(("shared", "any")))
        return self.code(kind, scope, depth), kind.item
