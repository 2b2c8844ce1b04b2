"""Code means what it means in Python, also when it is cut into the steps of a process.

The engines share one compiler, so comparing them cannot find its faults. The oracle is CPython.
"""

import ast
import copy
import math
import re
from dataclasses import field, make_dataclass
from textwrap import indent

from fuzz.driver import fuzz, outcome, written_by
from fuzz.expressions import Variable
from fuzz.statements import StatementWriter, spelled, suite

import simlang

# Where the language refuses on purpose what Python would go on with.
_STRICTER = re.compile("too large for an int|inside the loop over it")


class Heap:
    def __init__(self):
        self.ranked = []

    def push(self, value, rank):
        self.ranked = sorted([*self.ranked, (rank, value)], key=lambda pair: pair[0])

    def pop(self):
        return self.ranked.pop(0)[1]

    def peek(self):
        return self.ranked[0][1]

    def remove(self, value):
        del self.ranked[list(self).index(value)]

    def clear(self):
        self.ranked = []

    def __len__(self):
        return len(self.ranked)

    def __getitem__(self, index):
        return self.ranked[index][1]

    def __repr__(self):
        return repr(list(self))


class ByValue(ast.NodeTransformer):
    """Makes Python copy a record wherever one is read whole."""

    def visit(self, node):
        if isinstance(node, ast.Attribute | ast.Subscript):
            self.place(node)
        else:
            node = self.generic_visit(node)
        if isinstance(node, ast.For | ast.comprehension):
            node.iter = self.call("_each", node.iter)
        is_read = isinstance(getattr(node, "ctx", None), ast.Load)
        return self.call("_value", node) if is_read else node

    def place(self, node):
        is_place = isinstance(node.value, ast.Attribute | ast.Subscript)
        if is_place:
            self.place(node.value)
        elif not isinstance(node.value, ast.Name):
            node.value = self.visit(node.value)
        if isinstance(node, ast.Subscript):
            node.slice = self.visit(node.slice)

    @staticmethod
    def call(name, node):
        return ast.Call(ast.Name(name, ast.Load()), [node], [])


def by_value(x):
    return copy.deepcopy(x) if hasattr(x, "__dataclass_fields__") else x


def in_order(xs):
    """Python's own `sum` compensates for rounding, from 3.12 on."""
    total = 0
    for x in xs:
        total = total + x
    return total


def best(which):
    return lambda xs: (xs := list(xs)).index(which(xs))


def program(choose):
    """The declarations of a model, what Python needs in their place, and the code for both."""
    writer = StatementWriter(choose)
    waits = {"waits"} if choose(2) else set()
    declarations = ["state steps = 0", *(writer.record() for _ in range(choose(3)))]
    state = []
    for _ in range(2 + choose(5)):
        kind = writer.value_type()
        kind = writer.pick((kind, kind, ("list", kind), ("list", kind), ("heap", kind)))
        state.append(variable := Variable(writer.name("s"), kind, ("2",) * writer.chance(4), True))
        writer.variables.append((variable, "state"))
        declarations.append(f"state {variable.name}{'[2]' * len(variable.shape)}: {spelled(kind)}")
    rights = {"state", "effects"}
    functions = [writer.function({"state"}) for _ in range(choose(2))]
    functions += [writer.function(rights) for _ in range(choose(3))]
    functions += [writer.function(rights | waits, ["hold(1)"]) for _ in range(3 * len(waits))]
    functions.append(suite("def work()", *writer.body(rights | waits, most=8)))
    shown = ", ".join(variable.name for variable in state)
    functions.append(suite("def main()", "work()", "work()", "work()", f"print({shown})"))
    declarations += ["process once: main()", "start: schedule once", "output spent = steps"]
    return declarations, writer.records, state, functions


def in_python(records, state, functions):
    lines = []
    names = dict(vars(math))
    names |= {"_value": by_value, "_each": lambda xs: map(by_value, xs), "steps": 0}
    names |= {"argmin": best(min), "argmax": best(max), "sum": in_order, "hold": lambda _: None}
    names |= {"print": lambda *values: lines.append(" ".join(map(repr, values)))}

    def zero(kind):
        if type(kind) is tuple:
            return [] if kind[0] == "list" else Heap()
        return eval(f"{kind}()", names)

    for name, fields in records.items():
        defaults = [(n, t, field(default_factory=lambda t=t: zero(t))) for n, t in fields.items()]
        names[name] = make_dataclass(name, defaults)
    names |= {v.name: [zero(v.kind), zero(v.kind)] if v.shape else zero(v.kind) for v in state}
    shared = indent(f"global steps, {', '.join(variable.name for variable in state)}\n", "    ")
    source = "\n".join(text.replace(":\n", f":\n{shared}", 1) for text in functions)
    tree = ast.fix_missing_locations(ByValue().visit(ast.parse(source)))
    exec(compile(tree, "model", "exec"), names)
    names["main"]()
    return lines


def numbers_by_value(lines):
    """Python's sum of no floats is the int 0, which prints differently."""
    return [re.sub(r"-?\b0\.0\b|(?<=\d)\.0\b", lambda m: "0" * (m[0] != ".0"), x) for x in lines]


def means_the_same(example):
    declarations, records, state, functions = example
    model = simlang.parse("\n".join([*declarations, *functions]))
    result, printed = outcome(lambda: model.run(1, engine="python", jobs=1))
    if isinstance(result, str) and _STRICTER.search(result):
        return "is refused"
    try:
        expected = in_python(records, state, functions)
    except (IndexError, ZeroDivisionError):
        assert isinstance(result, str)
        return "fails in both"
    assert not isinstance(result, str), result
    assert numbers_by_value(printed.splitlines()) == numbers_by_value(expected)
    return "prints the same"


def test_random_code_prints_what_it_would_in_python():
    assert fuzz(means_the_same, written_by(program), examples=15)["prints the same"] > 0
