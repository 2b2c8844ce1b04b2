"""Running a model's code in CPython, with the few rules in which the language differs on purpose.

Records are copied. Params and snapshots are read-only, and are copied when they are put in a list.
A loop cannot go on after its list has lost an element.
"""

import ast
import copy
import math
from dataclasses import field, make_dataclass
from textwrap import indent

from fuzz.expressions import Container, is_list


class ReadOnlyChanged(Exception):
    pass


class LostElement(Exception):
    pass


class Own(list):
    def __init__(self, items=()):
        super().__init__(map(as_row, items))

    def append(self, item):
        super().append(as_row(item))

    def insert(self, index, item):
        super().insert(index, as_row(item))

    def __setitem__(self, index, item):
        super().__setitem__(index, as_row(item))

    def sort(self, **options):
        """Python's own hides the elements from a key that reads the list."""
        super().__setitem__(slice(None), sorted(self, **options))


class Frozen(list):
    """A param or a snapshot. The records in it are `Record.is_frozen`."""

    def refuse(self, *_, **__):
        raise ReadOnlyChanged

    append = insert = pop = remove = clear = sort = __setitem__ = refuse


class Record:
    is_frozen = False

    def __setattr__(self, name, value):
        if self.is_frozen:
            raise ReadOnlyChanged
        vars(self)[name] = frozen(value) if isinstance(value, list) else value


def frozen(value):
    if isinstance(value, list):
        return Frozen(map(frozen, value))
    if isinstance(value := by_value(value), Record):
        parts = {name: frozen(part) for name, part in vars(value).items()}
        vars(value).update(parts, is_frozen=True)
    return value


def by_value(value):
    if isinstance(value, Record):
        value = copy.copy(value)
        parts = {name: by_value(part) for name, part in vars(value).items()}
        vars(value).update(parts, is_frozen=False)
    return tuple(map(by_value, value)) if isinstance(value, tuple) else value


def as_row(item):
    return Own(item) if isinstance(item, Frozen) else by_value(item)


def each(items):
    """The turns of a loop."""
    for item in items:
        length = len(items) if isinstance(items, list) else 0
        yield by_value(item)
        if length and len(items) < length:
            raise LostElement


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


class Colour(dict):
    """The enum that every random model declares."""

    __getattr__ = dict.__getitem__

    def __iter__(self):
        return iter(self.values())


class ByValue(ast.NodeTransformer):
    """Makes Python copy a record wherever one is read whole, and make every list an `Own`."""

    def visit(self, node):
        if isinstance(node, ast.Attribute | ast.Subscript):
            self.place(node)
        else:
            node = self.generic_visit(node)
        if isinstance(node, ast.For | ast.comprehension):
            node.iter = self.call("_each", node.iter)
        if isinstance(node, ast.List | ast.ListComp):
            return self.call("list", node)
        is_read = isinstance(getattr(node, "ctx", None), ast.Load) or isinstance(node, ast.Call)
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


def in_order(xs):
    """Python's own `sum` compensates for rounding, from 3.12 on."""
    total = 0
    for x in xs:
        total = total + x
    return total


def best(which):
    return lambda xs: (xs := list(xs)).index(which(xs))


class Python:
    """The names of a model whose clock is in hours. `lines` are those that it has printed."""

    def __init__(self, records):
        self.lines, self.now = [], 0
        colour = Colour(red=0, green=1, blue=2)
        self.names = dict(vars(math)) | dict(colour.items())
        self.names |= {
            "colour": colour,
            "width": 3,
            "steps": 0,
            "minutes": 1 / 60,
            "_value": by_value,
            "_each": each,
            "list": Own,
            "sorted": lambda items, **options: Own(sorted(Own(items), **options)),
            "enumerate": lambda items, start=0: enumerate(each(items), start),
            "zip": lambda first, second: zip(each(first), second, strict=False),
            "argmin": best(min),
            "argmax": best(max),
            "sum": in_order,
            "hold": self.hold,
            "weekday": lambda: self.now // 24 % 7,
            "time_of_day": lambda: float(self.now % 24),
            "print": lambda *values: self.lines.append(" ".join(map(repr, values))),
        }
        for name, fields in records.items():
            zeros = [
                (n, t, field(default_factory=lambda t=t: self.zero(t))) for n, t in fields.items()
            ]
            self.names[name] = make_dataclass(name, zeros, bases=(Record,))

    def hold(self, hours):
        self.now += hours

    def zero(self, kind):
        if isinstance(kind, Container):
            return Own() if is_list(kind) else Heap()
        return 0 if kind == "colour" else eval(f"{kind}()", self.names)

    def run(self, source):
        tree = ast.fix_missing_locations(ByValue().visit(ast.parse(source)))
        exec(compile(tree, "model", "exec"), self.names)

    def set_param(self, param, is_changed):
        self.run(f"{param.name} = {param.python}")
        if is_changed:
            self.run(param.change)
        self.names[param.name] = frozen(self.names[param.name])

    def define(self, state, functions):
        for variable in state:
            first, second = self.zero(variable.kind), self.zero(variable.kind)
            self.names[variable.name] = [first, second] if variable.shape else first
        shared = indent(f"global steps, {', '.join(v.name for v in state)}\n", "    ")
        source = "\n".join(text.replace(":\n", f":\n{shared}", 1) for text in functions)
        self.run(f"from __future__ import annotations\n{source}")
