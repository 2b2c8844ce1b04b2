"""A `wait_until` sees every change to a list, whatever names the reader and the writer use.

Lists change only at whole times. A waiter notes a value at a quarter past, and waits up to one unit
for it to change. If that wait ends at a quarter past and the value has changed, it was not told.
"""

from fuzz.declarations import PRELUDE, DeclarationWriter
from fuzz.driver import fuzz, outcome, written_by
from fuzz.expressions import Scope, Variable, is_list, list_of
from fuzz.sharing import CHANGES, FLIP, FORMS, HEADS, MOVES, SharingWriter
from fuzz.statements import signature, spelled, suite

import simlang

_PURE, _ACTING = frozenset({"state"}), frozenset({"state", "effects"})
_MISSED = "a change was missed"


class WatchWriter(DeclarationWriter):
    def watch(self, scope, lines):
        """Code that waits for a change, several times. What it notes in state goes in `lines`."""
        kind = self.pick((list_of("int", "any"),) * 3 + ("int", "bool"))
        names = [v.name for v in scope.locals if is_list(v.kind) and v.kind.item == "int"]
        value = self.pick(names) if names and is_list(kind) and self.choose(2) else None
        value = f"({value or self.code(kind, scope)})"
        before = self.name("before")
        if is_list(kind):
            value = self.pick((value, value, f"sum({value})", f"len({value})"))
        is_whole = is_list(kind) and value.startswith("(")
        if not is_whole and self.choose(2):  # Waiters without locals take another route.
            lines.append(f"state {before}: int")
        return suite(
            "for _ in range(4)",
            f"{before} = {f'list({value})' if is_whole else value}",
            f"if wait_until({value} != {before}, timeout=1): woken += 1",
            f'assert now % 1 == 0 or {value} == {before}, "{_MISSED}"',
            "hold(0.25 - now % 1)",
        )

    def waiter(self, lines):
        """The body of a process that watches by itself, in a loop over rows, or in a def."""
        declared, scope = self.declarations(Scope(_PURE), self.choose(3))
        if self.chance(3):
            parameters = tuple((self.name("a"), list_of("int", "any")) for _ in range(2))
            name, inner = self.name("watch"), Scope(_PURE, tuple(Variable(*p) for p in parameters))
            opening, inner = self.declarations(inner, self.choose(2))
            head = f"def {name}({signature(parameters)})"
            lines.append(suite(head, *opening, self.watch(inner, lines)))
            return [*declared, f"{name}({self.arguments(parameters, scope, 2)})"]
        if self.chance(3):
            head, scope = self.clause(scope, 1, capped=self.chance(2))
            return [*declared, suite(head, self.watch(scope, lines))]
        return [*declared, self.watch(scope, lines)]

    def pause(self, scope):
        return "hold(1)" if "waits" in scope.allows else None

    def printing(self, scope):
        return self.container_change(scope) or "pass"


def watched_model(choose):
    writer = WatchWriter(choose)
    writer.actions += [writer.pause] * 4 + [writer.container_change] * 6
    lines = [*PRELUDE, "counter woken", *(writer.record() for _ in range(choose(2)))]
    for shape in ((), (), ("2",)):
        variable = Variable(writer.name("s"), list_of("int", "state"), shape, writable=True)
        writer.declare(variable, "state")
        lines.append(f"state {variable.name}{'[2]' * len(shape)}: {spelled(variable.kind)} = [1]")
    lines += [writer.plain_state()[1] for _ in range(choose(3))]
    lines += [writer.function(_PURE) for _ in range(choose(3))]
    lines += [writer.function(_ACTING) for _ in range(choose(2))]
    lines += [writer.function(_ACTING | {"waits"}, ["hold(1)"]) for _ in range(choose(3))]
    lines.append(suite("process change", *writer.body(_ACTING | {"waits"}, most=6)))
    lines.append(suite("event nudge", *writer.body(_ACTING, most=2)))
    for i in range(5):
        lines.append(suite(f"process waiter{i}", *writer.waiter(lines)))
    first = [f"schedule waiter{i} at 0.25" for i in range(5)]
    first += ["schedule change at 1", "schedule change at 2", "schedule nudge at 3"]
    return "\n".join([*lines, suite("start", *first)])


def chains_of_names(choose):
    """A model whose reader and writer reach the state through many names, loops and defs."""
    leaves = {
        "L": ("l",) * 2 + ("line", "lines[0]", "lines[1]", "[1]"),
        "R": ("r", "lines", "lines", "[[2] for _ in range(2)]"),
    }
    forms = {"L": [f for f in FORMS["L"] if f[0] not in "B["], "R": ["(R if flip() else R)"]}
    moves = tuple(move for move in MOVES if "box" not in move and "print" not in move)
    changes = [c for c in CHANGES if "L" not in c and not c.startswith(("r.", "line", "l.clear"))]
    changes = [f"hold(1)\n{change}" for change in (*changes, "shuffle(l)")]
    watches = [
        f"copy = {copy}\nif wait_until({value} != copy, timeout=1): woken += 1\n"
        f'assert now % 1 == 0 or {value} == copy, "{_MISSED}"\nhold(0.25 - now % 1)'
        for value in ("l", "l", "r[0]", "[len(y) for y in r]")
        for copy in [f"list({value})"]
    ]
    lines = ["state steps = 0", "counter woken", "state line = range(9)", FLIP]
    lines.append("state lines[2]: list[int] = range(9)")
    for name, actions in (("writer", changes), ("reader", watches)):
        writer = SharingWriter(choose, (moves, actions, actions), HEADS, leaves, forms)
        lines += [writer.function(f"{name}_def{i}") for i in range(choose(3))]
        calls = [call for found in writer.calls.values() for call in found]
        writer.statements += (calls,) * 2 * bool(calls)
        opening = "xs = line; ys = lines[0]; zs = lines[1]; grid = lines"
        body = suite("for _ in range(4)", *writer.main(3))
        lines.append(suite(f"process {name}", opening, body))
    return "\n".join([*lines, "start: schedule writer; schedule reader at 0.25"])


def no_change_is_missed(text):
    model = simlang.parse(text)
    result, _ = outcome(lambda: model.run(1, engine="python", jobs=1))
    if isinstance(result, str):
        assert _MISSED not in result, result
        return "fails"
    return "wakes" if result["woken"].mean else "sees no change"


def test_a_waiter_is_told_of_every_change():
    assert fuzz(no_change_is_missed, written_by(watched_model), examples=4)["wakes"] > 0


def test_a_waiter_is_told_of_a_change_through_any_chain_of_names():
    assert fuzz(no_change_is_missed, written_by(chains_of_names), examples=6)["wakes"] > 0
