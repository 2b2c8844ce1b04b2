"""Random code that does little but pass lists from name to name, and change them."""

import re
from dataclasses import dataclass, field

from fuzz.statements import suite

FLIP = "def flip() -> bool:\n    steps += 1\n    return steps * steps % 11 > 3"

# L is a list of ints, and R a list of those. Each of l and r is a name for one.
LEAVES = {
    "L": ("l",) * 12 + ("[1]", "[6, 7]", "plan", "plans[1]", "box.items", "line", "lines[1]"),
    "R": ("r",) * 8 + ("[[8]]", "plans", "lines"),
}
FORMS = {
    "L": (
        *("(L if flip() else L)", "list(L)", "sorted(L)", "R[0]", "Box(L).items"),
        *("max(R, key=len)", "min(L, L, key=len)", "[x + 1 for x in L]", "[L, L][steps % 2]"),
    ),
    "R": (
        "[L]",
        "[L, L]",
        "(R if flip() else R)",
        "list(R)",
        "sorted(R, key=len)",
        "[y for y in R]",
    ),
}
MOVES = ("l = L",) * 4 + ("r = R", "l, l = L, L", "box.items = L", "print(L)", "print(R)")
HEADS = (
    *("if flip()", "if flip()", "for _ in range(2)", "for _ in L", "for l in R", "for ROW in R"),
    *("for ROW in r", "for _, ROW in enumerate(R)", "for _, ROW in zip(L, R)"),
)
CHANGES = (
    *("l.append(steps)", "l.append(steps)", "L.insert(0, 9)", "if l: l[0] += 1", "l.clear()"),
    *("if l: l.pop()", "l.sort(key=lambda x: -x)", "r.append(L)", "r[0] = L", "r[0].append(5)"),
    *(
        "r.sort(key=len, reverse=True)",
        "line.append(steps)",
        "lines[1].insert(0, steps)",
        "print([l.pop() for _ in range(len(l) // 2)], sum(y.pop() for y in r if y))",
    ),
)


@dataclass
class SharingWriter:
    """It picks a group of `statements`, and then one of them. `heads` begin its blocks.

    `calls` has the templates that call each def, by the kind of its result.
    """

    choose: object
    statements: tuple = (MOVES, MOVES, CHANGES)
    heads: tuple = (*HEADS, "try")
    leaves: dict = field(default_factory=LEAVES.copy)
    forms: dict = field(default_factory=FORMS.copy)
    calls: dict = field(default_factory=lambda: {"L": [], "R": []})
    names: dict = field(default_factory=dict)

    def pick(self, options):
        return options[self.choose(len(options))]

    def fill(self, template, depth=2):
        """A name that occurs twice in a statement is the same, unless the two are assigned."""
        same = {kind: self.pick(names) for kind, names in self.names.items()}

        def part(match):
            if (kind := match[0]) in same:
                return self.pick(self.names[kind]) if template.startswith("l,") else same[kind]
            forms = [*self.forms[kind], *self.calls[kind] * 4]
            is_leaf = depth <= 0 or self.choose(2)
            return self.fill(self.pick(self.leaves[kind] if is_leaf else forms), depth - 1)

        return re.sub(r"\b[LRlr]\b", part, template)

    def block(self, depth, jumps):
        return [self.statement(depth, jumps) for _ in range(1 + self.choose(3))]

    def statement(self, depth, jumps):
        if depth <= 0 or self.choose(3):
            return self.fill(self.pick(self.pick(self.statements)))
        head = self.pick(self.heads)
        jumps = (*jumps, "break", "continue") if head.startswith("for") else jumps
        outer, row = self.names, f"row{depth}"
        self.names = outer | {"l": [row]} if "ROW" in head else outer
        head, body, self.names = head.replace("ROW", row), self.block(depth - 1, jumps), outer
        if head == "try":
            handler = suite("except Interrupt", *self.block(0, jumps))
            return suite(head, *body, "risk()", *self.block(0, jumps)) + f"\n{handler}"
        if head == "if flip()":
            body += [self.fill(self.pick(jumps), 1)] * self.choose(2)
            return suite(head, *body) + f"\n{suite('else', *self.block(0, jumps))}" * self.choose(2)
        return suite(self.fill(head, 1), "steps += 1", "if steps > 90: break", *body)

    def function(self, name):
        self.names = {"l": ["a", "b"], "r": ["rows"]}
        result = self.pick("LLR")
        kind = {"L": "list[int]", "R": "list[list[int]]"}[result]
        head = f"def {name}(a: list[int], b: list[int], rows: list[list[int]]) -> {kind}"
        body = [self.statement(1, (f"return {result}",)) for _ in range(self.choose(3))]
        text = suite(head, *body, self.fill(f"return {result}", 1))
        self.calls[result].append(f"{name}(L, L, R)")
        return text

    def main(self, most):
        """The lines of a routine that has set xs, ys, zs and grid."""
        self.names = {"l": ["xs", "ys", "zs"], "r": ["grid"]}
        return [self.statement(2, ("return",)) for _ in range(2 + self.choose(most - 1))]
