"""The standard library: bundled `.sim` files, checked one declaration at a time as needed.

Library code may do a few things that a model may not:

- A parameter or field without a type takes any type. Each combination makes an instance.
- Several `def`s may share a name. The first whose record types fit the arguments is taken.
- `ref[Record]` passes a record by reference, and a function's name passes the function.
- `*` makes the parameters after it keyword-only. `random` declares a form of a distribution.
- A `param` is a named expression, written out wherever it is used.
- An assertion's text may show locals in braces. Its fault points at the model's own line.
- It may call the primitives in `INTRINSICS`.
- In a form, the line `_law(record)` describes the distribution. A draw skips it. Where the call
  is the argument of `truncated` or `order_statistic`, the form ends there and gives the record.

`_uniform()` is strictly between 0 and 1. `_fraction()` is the same number, except that it keeps
the 0 that an `lcg` can give.
"""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from simlang.common.diagnostics import Diagnostic
from simlang.compiler import ir, types
from simlang.compiler.check import arguments, expressions
from simlang.compiler.check.conversions import convert
from simlang.compiler.check.routines import check_body, is_type_name, resolve_type
from simlang.compiler.check.scope import Body, Parameter, Problem, Scope, op
from simlang.compiler.core import LIBRARY
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.parser import parse_own
from simlang.compiler.types import FLOAT, INT, NOTHING, Type, list_of

_FOLDER = Path(__file__).parent.parent / "stdlib"
_HEADER = re.compile(r"^(def|random|record|state|param) (\w+)", re.MULTILINE)

# A result of None is the element type of the first argument. None of them checks anything.
INTRINSICS: dict[str, Type | None] = {
    **dict.fromkeys(("_log", "_exp", "_sqrt", "_sin", "_cos", "_tan", "_atan", "_pow"), FLOAT),
    **dict.fromkeys(("_log1p", "_expm1", "_floor", "_rint"), FLOAT),
    **dict.fromkeys(("_uniform", "_fraction", "_until"), FLOAT),
    **dict.fromkeys(("_truncate", "_bit_and", "_shift_right", "_position"), INT),
    **dict.fromkeys(("_pop_last", "_pop_first", "_take"), None),
    **dict.fromkeys(("_insert", "_unschedule", "_poll"), NOTHING),
    "_suspend": NOTHING,
    **dict.fromkeys(("_resume_at", "_time_out_at", "_watched_variables"), INT),
    **dict.fromkeys(("_gather", "_scatter", "_evaluate", "_test_again", "_blame"), NOTHING),
    **dict.fromkeys(("_warmup", "_time_step"), FLOAT),
    "_blamed": INT,
    "_uses": types.BOOL,
    "_table": list_of(FLOAT),
}


@dataclass(frozen=True)
class _Entry:
    kind: str
    file: str
    line: int
    text: str


@functools.cache
def _index() -> dict[str, list[_Entry]]:
    index: dict[str, list[_Entry]] = {}
    for path in sorted(_FOLDER.rglob("*.sim")):
        text, file = path.read_text(encoding="utf-8"), path.relative_to(_FOLDER).as_posix()
        headers = list(_HEADER.finditer(text))
        for header, end in zip(headers, [*(h.start() for h in headers[1:]), None], strict=True):
            line = text.count("\n", 0, header.start()) + 1
            entry = _Entry(header[1], file, line, text[header.start() : end])
            index.setdefault(header[2], []).append(entry)
    return index


@functools.cache
def _distributions() -> list[str]:
    return [name for name, found in _index().items() if any(e.kind == "random" for e in found)]


@functools.cache
def _parse(entry: _Entry) -> tree.Named:
    [declaration] = parse_own(entry.text, entry.file, entry.line).declarations
    assert isinstance(declaration, tree.Named)
    return declaration


def _require_sound(problems: Sequence[Diagnostic]) -> None:
    if problems:
        raise RuntimeError("the standard library is faulty:\n" + "\n".join(map(str, problems)))


def _routines(name: str, kind: str) -> list[tree.Routine]:
    found = (_parse(entry) for entry in _index().get(name, []) if entry.kind == kind)
    return [routine for routine in found if isinstance(routine, tree.Routine)]


def _law_of(statement: tree.Stmt) -> tree.Expr | None:
    match statement:
        case tree.Evaluate(value=tree.Call(callee=tree.Name(id="_law"), arguments=[argument])):
            return argument.value
    return None


@functools.cache
def _form(name: str, names: tuple[str, ...], as_law: bool) -> tree.Routine | None:
    """A form as it draws, or as it gives its law if it has one."""
    [form] = [
        routine
        for routine in _routines(name, "random")
        if tuple(parameter.name.id for parameter in routine.parameters) == names
    ]
    if not as_law:
        return replace(form, body=[line for line in form.body if not _law_of(line)])
    for i, line in enumerate(form.body):
        if law := _law_of(line):
            return replace(form, body=[*form.body[:i], tree.Return(line.place, law)], result=None)
    return None


class Library(Scope):
    """The instances that one model has needed so far. `outer` holds that model's records."""

    is_library = True

    def __init__(self, outer: dict[str, ir.Record]) -> None:
        self.library = self
        self.outer = outer
        self.records: dict[str, ir.Record] = {}
        self.variables: dict[str, ir.Variable] = {}
        self.functions: dict[str, ir.Routine] = {}
        self._instances: dict[tuple[int, tuple[Type, ...]], ir.Routine] = {}

    # What the checker and the lowering ask for

    def is_distribution(self, name: str) -> bool:
        return any(entry.kind == "random" for entry in _index().get(name, []))

    def distributions(self) -> list[str]:
        return _distributions()

    def forms(self, name: str) -> list[list[Parameter]]:
        return [self._parameters(routine) for routine in _routines(name, "random")]

    def has_law(self, name: str, names: tuple[str, ...]) -> bool:
        return _form(name, names, True) is not None

    def distribution(
        self, name: str, names: tuple[str, ...], kinds: Sequence[Type], as_law: bool = False
    ) -> ir.Routine:
        form = _form(name, names, as_law)
        assert form is not None
        return self._instance(form, kinds)

    def drawn_type(self, name: str, names: tuple[str, ...], kinds: Sequence[Type]) -> Type:
        form = _form(name, names, False)
        if form and form.result:
            return self.named_type(form.result)
        return self.distribution(name, names, kinds).result

    def parameters_of(self, function: str) -> list[Parameter]:
        return self._parameters(_routines(function, "def")[0])

    def function(self, name: str, kinds: Sequence[Type]) -> ir.Routine:
        return self._instance(self._overload(name, kinds), kinds)

    def variable(self, name: str) -> ir.Variable:
        if LIBRARY + name not in self.variables:
            node = _parse(_index()[name][0])
            assert isinstance(node, tree.Variable)
            value = self._value(node.value) if node.value else None
            kind = self.named_type(node.type) if node.type else value.type if value else INT
            self.variables[LIBRARY + name] = ir.Variable(
                place=node.name.place, name=LIBRARY + name, kind="state", type=kind, value=value
            )
        return self.variables[LIBRARY + name]

    def record_type(self, name: str, kinds: Sequence[Type] = ()) -> Type:
        """`kinds` are the types of the fields that declare none."""
        full = LIBRARY + name + (f"[{', '.join(map(str, kinds))}]" if kinds else "")
        if full not in self.records:
            node, open_kinds = self._record_node(name), iter(kinds)
            fields = [
                ir.RecordField(
                    place=field.name.place,
                    name=field.name.id,
                    type=self.named_type(field.type) if field.type else next(open_kinds),
                    default=self._value(field.default) if field.default else None,
                )
                for field in node.fields
            ]
            self.records[full] = ir.Record(place=node.name.place, name=full, fields=tuple(fields))
        return Type("record", name=full, generic=name, arguments=tuple(kinds))

    def call_function(self, body: Body, function: Type, node: tree.Call) -> ir.Expr:
        """A call through a parameter: of a library function, or of a model's function of time."""
        if function.name.startswith(LIBRARY):
            return self.call(body, tree.Name(node.place, function.name[len(LIBRARY) :]), [], node)
        values = tuple(value for _, value in arguments.evaluate(body, node.arguments))
        return ir.Call(place=node.place, type=function.element, function=function.name, args=values)

    # What library code sees

    def kind_of(self, name: str) -> str | None:
        kinds = [entry.kind for entry in _index().get(name, []) if entry.kind != "random"]
        return kinds[0] if kinds else "def" if name in INTRINSICS else None

    def names(self) -> Iterable[str]:
        return _index()

    def read(self, name: tree.Name) -> ir.Expr:
        node = _parse(_index()[name.id][0])
        if isinstance(node, tree.Variable) and node.kind == "param" and node.value:
            return self._value(node.value)
        if node.kind == "state":
            variable = self.variable(name.id)
            return ir.Global(place=name.place, type=variable.type, name=variable.name)
        return ir.Const(place=name.place, type=Type("function", name=LIBRARY + name.id), value=0)

    def call(self, body: Body, name: tree.Name, indices: list[ir.Expr], node: tree.Call) -> ir.Expr:
        given = arguments.evaluate(body, node.arguments)
        kinds = [value.type for _, value in given]
        if types.INVALID in kinds:
            raise Problem
        if name.id in INTRINSICS:
            result = INTRINSICS[name.id] or kinds[0].element
            values = [value for _, value in given]
            if result == FLOAT and INTRINSICS[name.id]:
                values = [convert(value, FLOAT, name.id) for value in values]
            return op(node.place, name.id, result, *values)

        def construct(args: tuple[ir.Expr, ...]) -> ir.Expr:
            free = [a.type for a, p in zip(args, parameters, strict=True) if p.type is None]
            return op(node.place, "record", self.record_type(name.id, free), *args)

        def call(args: tuple[ir.Expr, ...]) -> ir.Expr:
            routine = self.function(name.id, [arg.type for arg in args])
            return ir.Call(place=node.place, type=routine.result, function=routine.name, args=args)

        if self.kind_of(name.id) == "record":
            parameters = self._fields(self._record_node(name.id).fields)
            return arguments.bind(body, node.place, name.id, parameters, given, construct)
        parameters = self._parameters(self._overload(name.id, kinds))
        return arguments.bind(body, node.place, name.id, parameters, given, call)

    def record(self, kind: Type) -> ir.Record:
        return self.records.get(kind.name) or self.outer[kind.name]

    def named_type(self, name: tree.TypeName) -> Type:
        if name.name == "ref" and name.item:
            return self.named_type(name.item)
        return resolve_type(
            name, lambda n: None if is_type_name(n.name) else self.record_type(n.name)
        )

    # Instances

    def _record_node(self, name: str) -> tree.Record:
        node = _parse(_index()[name][0])
        assert isinstance(node, tree.Record)
        return node

    def _value(self, node: tree.Expr) -> ir.Expr:
        body = Body(self, "param")
        value = expressions.expr(body, node)
        _require_sound(body.problems)
        return value

    def _record_name(self, annotation: tree.TypeName | None) -> str | None:
        while annotation and annotation.name == "ref":
            annotation = annotation.item
        return annotation.name if annotation and not is_type_name(annotation.name) else None

    def _fields(self, fields: list[tree.Field]) -> list[Parameter]:
        return [
            Parameter(
                field.name.id,
                self.named_type(field.type)
                if field.type and not self._is_open(field.type)
                else None,
                self._value(field.default) if field.default else None,
                field.keyword_only,
            )
            for field in fields
        ]

    def _is_open(self, annotation: tree.TypeName) -> bool:
        name = self._record_name(annotation)
        return name is not None and any(not f.type for f in self._record_node(name).fields)

    def _parameters(self, routine: tree.Routine) -> list[Parameter]:
        return self._fields(routine.parameters)

    def _overload(self, name: str, kinds: Sequence[Type]) -> tree.Routine:
        for routine in _routines(name, "def"):
            wanted = [self._record_name(parameter.type) for parameter in routine.parameters]
            found = [kind.generic for kind in kinds]
            if all(w in (None, f) for w, f in zip(wanted, found, strict=False)):
                return routine
        raise RuntimeError(f"the standard library has no {name}({', '.join(map(str, kinds))})")

    def _instance(self, node: tree.Routine, kinds: Sequence[Type]) -> ir.Routine:
        declared = self._parameters(node)
        kinds = tuple(p.type or kind for p, kind in zip(declared, kinds, strict=True))
        if (id(node), kinds) in self._instances:
            return self._instances[id(node), kinds]
        parameters: list[ir.Local] = []

        def start() -> Body:
            body = Body(self, "def", f"`{node.name.id}`")
            parameters[:] = [
                body.declare(field.name, kind, "argument")
                for field, kind in zip(node.parameters, kinds, strict=True)
            ]
            return body

        body, checked = check_body(
            node, start, self.named_type(node.result) if node.result else None
        )
        _require_sound(body.problems)
        routine = ir.Routine(
            place=node.name.place,
            name=f"{LIBRARY}{node.name.id}#{len(self.functions)}",
            kind="def",
            parameters=tuple(parameters),
            references=tuple(f.name.id for f in node.parameters if f.type and f.type.name == "ref"),
            result=body.result or NOTHING,
            body=checked,
        )
        self.functions[routine.name] = self._instances[id(node), kinds] = routine
        return routine
