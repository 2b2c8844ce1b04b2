"""Which events a ticket may stand for, wherever it has been stored or passed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from simlang.compiler.syntax import tree

# What may hold a ticket: a routine's name, "" for a global or "." for a field, and its own name.
Holder = tuple[str, str]
_ADDING = ("append", "insert", "push", "put")
_EVENT = "schedule"  # No routine has this name.
_CURRENT = "current()"  # Holds the tickets of the processes that may run a routine.


def parts(node: object) -> Iterator[object]:
    """The nodes directly inside a piece of the tree."""
    if isinstance(node, list | tuple):
        yield from node
    elif isinstance(node, tree.Part):
        yield from vars(node).values()


def paired(
    fields: Sequence[tree.Field], arguments: Sequence[tree.Argument]
) -> dict[str, tree.Expr]:
    """The argument that each parameter is given."""
    return {(a.name or fields[i].name).id: a.value for i, a in enumerate(arguments)}


class Tickets:
    """Where tickets flow, ignoring the order of statements and treating a list as one variable."""

    def __init__(self, named: Mapping[str, tree.Named], bodies: Mapping[str, object]) -> None:
        self._named = named
        self._sources: defaultdict[Holder, set[Holder]] = defaultdict(set)
        self._filled: set[Holder] = set()  # The lists that something is put into.
        self._named_anew: list[tuple[Holder, set[Holder]]] = []  # Each local, and what it is given.
        for owner, body in bodies.items():
            if owner in named and named[owner].kind == "process":
                self._sources[owner, _CURRENT].add((_EVENT, owner))
            for node in tree.walk(body):
                self._note(owner, node)
        self._share_lists()

    def _share_lists(self) -> None:
        """After `xs = timers`, what goes into `xs` goes into `timers` too."""
        waiting = list(self._filled)
        while waiting:
            alias = waiting.pop()
            for original in (x for name, given in self._named_anew if name == alias for x in given):
                self._sources[original].add(alias)
                waiting += {original} - self._filled
                self._filled.add(original)

    def events(self, owner: str, ticket: tree.Expr) -> list[str]:
        return self._origins(self._holders(owner, ticket), _EVENT)

    def declarations(self, owner: str, name: str) -> list[str]:
        """Those that a name may stand for a part of, as `desk` does in `for desk in desks`."""
        return [name] if name in self._named else self._origins({(owner, name)}, "")

    def _origins(self, fresh: set[Holder], wanted: str) -> list[str]:
        seen = set[Holder]()
        while fresh:
            seen |= fresh
            fresh = {source for holder in fresh for source in self._sources[holder]} - seen
        return sorted(name for scope, name in seen if scope == wanted)

    def _holders(self, owner: str, node: tree.Expr) -> set[Holder]:
        match node:
            case tree.Schedule():
                return {(_EVENT, node.event.id)}
            case tree.Name():
                return {("" if node.id in self._named else owner, node.id)}
            case tree.Attribute():
                return {(".", node.name.id)}
            case tree.Subscript(base=base) | tree.Call(callee=tree.Attribute(base=base)):
                return self._holders(owner, base)
            case tree.Call(callee=tree.Name(id=function)) if function in self._named:
                return {(function, "return")}
            case tree.Call(callee=tree.Name(id="current")):
                return {(owner, _CURRENT)}
            case tree.Call():  # A built-in, such as `sorted` or `min`, gives what it was given.
                given = (argument.value for argument in node.arguments if not argument.name)
                return {holder for value in given for holder in self._holders(owner, value)}
            case tree.Comprehension(generator=inner) | tree.Generator(element=inner):
                return self._holders(owner, inner)
            case (
                tree.Operation(operator="if", operands=[_, *items])
                | tree.ListDisplay(items=items)
                | tree.Tuple(items=items)
            ):
                return {holder for item in items for holder in self._holders(owner, item)}
        return set()

    def _flow(self, owner: str, value: tree.Expr, targets: set[Holder]) -> None:
        for target in targets:
            self._sources[target] |= self._holders(owner, value)

    def _note(self, owner: str, node: object) -> None:
        match node:
            case tree.Assign():
                for target, value in zip(node.targets, node.values, strict=False):
                    self._flow(owner, value, self._holders(owner, target))
                    if isinstance(target, tree.Subscript):
                        self._filled |= self._holders(owner, target)
                    elif isinstance(target, tree.Name):
                        self._named_anew.append(((owner, target.id), self._holders(owner, value)))
            case tree.For() | tree.Clause():
                self._unpack(owner, node.variable, node.iterable)
            case tree.Return() if node.value:
                self._flow(owner, node.value, {(owner, "return")})
            case tree.Call(callee=tree.Attribute(name=method)) if method.id in _ADDING:
                self._filled |= self._holders(owner, node)
                for argument in node.arguments:
                    self._flow(owner, argument.value, self._holders(owner, node))
            case tree.Call(callee=tree.Name(id=name)) | tree.Schedule(event=tree.Name(id=name)):
                self._pass(owner, self._named.get(name), node.arguments)

    def _unpack(self, owner: str, variable: tree.Expr, iterable: tree.Expr) -> None:
        match variable, iterable:
            case tree.Tuple(items=names), tree.Call(callee=tree.Name(id=function)):
                lists = [argument.value for argument in iterable.arguments]
                for name, items in zip(names[function == "enumerate" :], lists, strict=False):
                    self._unpack(owner, name, items)
            case _:
                self._flow(owner, iterable, self._holders(owner, variable))

    def _pass(self, owner: str, callee: object, arguments: Sequence[tree.Argument]) -> None:
        if isinstance(callee, tree.Record):
            for name, value in paired(callee.fields, arguments).items():
                self._flow(owner, value, {(".", name)})
        elif isinstance(callee, tree.Routine):
            if callee.kind == "def":
                self._sources[callee.name.id, _CURRENT].add((owner, _CURRENT))
            lists = {p.name.id for p in callee.parameters if p.type and p.type.item}
            for name, value in paired(callee.parameters, arguments).items():
                self._flow(owner, value, {(callee.name.id, name)})
                for holder in self._holders(owner, value) if name in lists else ():
                    self._sources[holder].add((callee.name.id, name))
