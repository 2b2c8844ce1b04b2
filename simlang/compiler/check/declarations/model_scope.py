"""Using a model's declared names: reading them, calling them, and naming them as types."""

from contextlib import suppress

from simlang.common.input_files import DataSource
from simlang.compiler import ir, types
from simlang.compiler.check.code import arguments, conversions
from simlang.compiler.check.code.routines import is_type_name, resolve_type
from simlang.compiler.check.declarations import clock, signatures, tables, variables
from simlang.compiler.check.declarations.data import DataCalls
from simlang.compiler.check.library import Library
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import Problem, a_kind, describe, problem, require_valid
from simlang.compiler.check.scopes.scope import Body, Parameter
from simlang.compiler.ir.builders import constant, let, op, snapshot
from simlang.compiler.syntax import tree
from simlang.compiler.types import TICKET, Type
from simlang.portable.runtime.places import name_list

_NOT_VALUES = {
    "def": "call it: `{}(...)`",
    "random": "draw from it by calling it: `{}()`",
    "event": "write `schedule {}` or `cancel({})`",
    "stream": "draw from it through a source: `random x using {} = uniform()`",
    "record": "make one with `{}(FIELD=VALUE, ...)`",
    "enum": "use one of its members, loop with `for k in {}`, or write `list({})`",
}
_TYPE_ADVICE = {
    **dict.fromkeys(("resource", "Resource"), "give the resources one shape, and pass an index"),
    **dict.fromkeys(
        ("str", "string"),
        "there is no text type: name the cases with an `enum`, which `names` can read from a file",
    ),
    **dict.fromkeys(("dict", "set"), "index by number or enum with a shape: `state count[kinds]`"),
    **dict.fromkeys(("deque", "queue", "List"), "write `list[T]`, which is quick at both ends"),
    **dict.fromkeys(("double", "real", "number"), "write `float`"),
}


class ModelScope(Namespace):
    """What a model's code sees. Using a name checks its declaration, if that has not been done."""

    library: Library

    def __init__(self, module: tree.Module, data: DataSource) -> None:
        super().__init__(module)
        self.library = Library(self.records)
        for node in module.declarations:
            if isinstance(node, tree.TimeUnit) and not self.time_unit:
                # The assembly reports a faulty one. Meanwhile any unit keeps its names defined.
                self.time_unit = ir.TimeUnit(place=node.place, name="seconds")
                with suppress(Problem):
                    self.time_unit = clock.time_unit(node)
        self.data = DataCalls(module, data, self.time_unit)

    def read_data(self, body: Body, node: tree.Call) -> ir.Expr:
        return self.data.read(body, node)

    def read_table(
        self, body: Body, call: tree.Call, kind: Type, shape: tuple[ir.Dimension, ...]
    ) -> ir.Expr:
        return tables.table_value(self, self.data, body, call, kind, shape)

    def enum_of(self, node: tree.Expr) -> ir.Enum | None:
        if not isinstance(node, tree.Name) or self.kind_of(node.id) != "enum":
            return None
        self.used_enums.add(node.id)
        return self.check_enum(node)

    def check_enum(self, name: tree.Name) -> ir.Enum:
        node = self.declaration(name, tree.Enum)

        def compute() -> ir.Enum:
            # A member of an instance's enum has the instance's name before its own.
            members = tuple(member.id.rpartition(".")[2] for member in node.members)
            if node.source:
                with variables.checking(self, name.id, "param") as body:
                    members = self.data.names(body, self._call_of_names(node.source, name.id))
            self.enums[name.id] = ir.Enum(
                place=node.name.place, name=name.id, members=members, from_file=bool(node.source)
            )
            return self.enums[name.id]

        return self.once("type", name, compute)

    @staticmethod
    def _call_of_names(source: tree.Expr, enum: str) -> tree.Call:
        if isinstance(source, tree.Call) and getattr(source.callee, "id", "") == "names":
            return source
        remedy = f'write `enum {enum} = names("FILE", column="HEADER")`, or `enum {enum}: a, b, c`'
        raise problem(source.place, "an enum's members are written out, or read by `names`", remedy)

    def _bare_member(self, name: tree.Name) -> ir.Expr:
        owners = [(self.enum_of(self.declared[e].name), i) for e, i in self.members[name.id]]
        members = [(enum, value) for enum, value in owners if enum]
        if len(members) > 1:
            enums = name_list(enum.name for enum, _ in members)
            choices = name_list((enum.spelling(enum.members[i]) for enum, i in members), "or")
            raise problem(name.place, f"`{name.id}` is a member of {enums}", f"write {choices}")
        return self.member(*members[0], name.place)

    def read(self, name: tree.Name) -> ir.Expr:
        kind = self.known_kind(name)
        if kind == "member":
            return self._bare_member(name)
        if kind == "process":
            return op(name.place, "process", Type("process"), constant(name.place, name.id))
        if kind in _NOT_VALUES:
            remedy = _NOT_VALUES[kind].replace("{}", name.id)
            raise problem(name.place, f"the {describe(kind)} `{name.id}` is not a value", remedy)
        return ir.Global(place=name.place, type=variables.type_of(self, name), name=name.id)

    def call(self, body: Body, name: tree.Name, indices: list[ir.Expr], node: tree.Call) -> ir.Expr:
        given = arguments.evaluate(body, node.arguments)
        kind, declared = self.known_kind(name), self.declared.get(name.id)
        if isinstance(declared, tree.Record) and not indices:
            return self._construct(body, name, given, node)
        if not isinstance(declared, tree.Routine) or kind in ir.SCHEDULED:
            remedy = "remove the parentheses; an element is written `xs[i]`"
            if kind in ir.SCHEDULED:
                remedy = f"write `schedule {name.id}`, or move the shared code into a `def`"
            elif kind == "resource":
                remedy = f"write `with {name.id}(...):` or `{name.id}.acquire(...)`"
            elif kind == "enum":
                remedy = "an int already serves as a member, so write the number alone"
            elif kind == "tally":
                remedy = f"write `{name.id}.record(x)`"
            elif self.library.is_distribution(name.id) or name.id in ("min", "max", "sum", "len"):
                remedy = f"it hides the built-in `{name.id}`: give it another name"
            cause = f"the {describe(str(kind))} `{name.id}` cannot be called"
            raise problem(name.place, cause, remedy)
        if len(indices) != len(declared.shape):
            count, index = len(declared.shape), variables.example_indices(declared.shape)
            cause = f"`{name.id}` takes {count or 'no'} {'index' if count < 2 else 'indices'}"
            raise problem(node.callee.place, cause, f"write `{name.id}{index}(...)`")
        parameters, result = signatures.parameters_of(self, name), signatures.result_of(self, name)
        require_valid(*indices)
        indices = list(map(conversions.index, indices, variables.enums_of(self, declared)))
        held = []
        if any(keyword for keyword, _ in given):  # The indices come first, whatever follows.
            held = [(body.temporary(index), index) for index in indices]
            indices = [local for local, _ in held]

        def build(*args: ir.Expr) -> ir.Expr:
            return ir.Call(place=node.place, type=result, function=name.id, args=(*indices, *args))

        call = arguments.bind(body, node.place, name.id, parameters, given, build)
        return let(held, call)

    def _construct(
        self, body: Body, name: tree.Name, given: arguments.Given, node: tree.Call
    ) -> ir.Expr:
        fields = signatures.check_record(self, name).fields
        unset = ir.Const(place=node.place, type=TICKET, value=0)
        parameters = [
            Parameter(f.name, f.type, f.default or (unset if f.type == TICKET else None))
            for f in fields
        ]

        def build(*args: ir.Expr) -> ir.Expr:
            return op(node.place, "record", types.record(name.id), *map(snapshot, args))

        return arguments.bind(body, node.place, name.id, parameters, given, build)

    def event_parameters(self, name: tree.Name) -> list[Parameter]:
        kind = self.known_kind(name)
        if kind in ir.SCHEDULED:
            return signatures.parameters_of(self, name)
        if kind:
            remedy = f"declare it as `event {name.id}`, or as `process {name.id}` if it waits"
            raise problem(name.place, f"`{name.id}` is {a_kind(kind)}, not an event", remedy)
        remedy = self.suggest(
            name.id, self.names_of(*ir.SCHEDULED), f"declare it: `event {name.id}:`"
        )
        raise problem(name.place, f"unknown event `{name.id}`", remedy)

    def record(self, kind: Type) -> ir.Record:
        return self.records[kind.name]

    def named_type(self, name: tree.TypeName) -> Type:
        return resolve_type(name, self._declared_type)

    def _declared_type(self, name: tree.TypeName) -> Type | None:
        kind, written = self.kind_of(name.name), tree.Name(name.place, name.name)
        if kind == "record":
            return types.record(signatures.check_record(self, written).name)
        if enum := self.enum_of(written):
            return self.member_type(enum)
        if is_type_name(name.name):
            return None
        if kind == "unreadable":
            raise Problem
        known = [*self.names_of("record", "enum"), "int", "float", "bool", "ticket", "list", "heap"]
        known.append("distribution")
        remedy = self.suggest(name.name, known, f"the types are {name_list(known)}")
        remedy = _TYPE_ADVICE.get(name.name, remedy)
        raise problem(name.place, f"unknown type `{name.name}`", remedy)
