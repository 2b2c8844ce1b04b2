"""The names in a model, also in one with errors: where each is declared, and its type."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from simlang.compiler import ir
from simlang.compiler.check.model import check
from simlang.compiler.ir.entities import readable_fields
from simlang.compiler.ir.methods import METHODS
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.parser import parse_module
from simlang.compiler.types import INT, INVALID, Type, record, shaped, unshaped
from simlang.editor import vocabulary
from simlang.editor.source_text import CALLED, INDEXED, Source, Span
from simlang.study.systems.compiled import deep_nesting


@dataclass
class Symbol:
    """A name that the editor can describe, offer or jump to.

    `kind` is the keyword that declares it, or says what else it is. A built-in name has an `entry`
    and no `span`. The `type` of something that is called is that of its result.
    """

    name: str
    kind: str
    span: Span | None = None
    type: Type = INVALID
    arguments: list["Symbol"] = field(default_factory=list)
    entry: vocabulary.Entry | None = None


def _bindings(declaration: tree.Declaration) -> Iterator[tuple[tree.Name, str]]:
    for node in tree.walk(declaration):
        match node:
            case tree.Field():
                yield node.name, "field" if isinstance(declaration, tree.Record) else "argument"
            case tree.Dimension(index=tree.Name() as index):
                yield index, "index"
            case tree.For() | tree.Clause():
                yield node.variable, "loop variable"
            case tree.Assign():
                yield from ((name, "local") for name in node.targets if isinstance(name, tree.Name))


def _line(declaration: tree.Declaration) -> int:
    return (declaration if isinstance(declaration, tree.Node) else declaration.name).place.line


def _type_of(checked: ir.Declaration | None) -> Type:
    match checked:
        case ir.Param():
            return checked.value.type
        case ir.Variable():
            return shaped(checked.type, len(checked.shape))
        case ir.Record():
            return record(checked.name)
        case ir.Routine():
            return Type("process") if checked.kind == "process" else checked.result
    return INVALID


def _written(node: ir.Local | ir.RecordField) -> str:
    return node.written if isinstance(node, ir.Local) else node.name


class Symbols:
    """The symbols of one text. `declared` holds its top-level names, in the order of the file."""

    def __init__(self, source: Source, file: str) -> None:
        self.source = source
        with deep_nesting():
            module, problems = parse_module(source.text, file)
            self._model = model = check(module, problems).model
        self._declarations = module.declarations
        parts = (*model.params, *model.variables, *model.records, *model.routines)
        self._checked = {part.place: part for part in parts}
        self.declared: dict[str, Symbol] = {}
        for node in module.declarations:
            if isinstance(node, tree.Named) and node.kind not in ("start", "finish"):
                self.declared.setdefault(node.name.id, self._declare(node))
            for member in node.members if isinstance(node, tree.Enum) else ():
                self.declared.setdefault(member.id, self._symbol(member, "enum member", INT))
        scenarios = (node for node in module.declarations if isinstance(node, tree.Scenario))
        self.scenarios = [self._symbol(node.name, "scenario", INVALID) for node in scenarios]

    def _symbol(self, name: tree.Name, kind: str, of_type: Type) -> Symbol:
        return Symbol(name.id, kind, self.source.span(name.place), of_type)

    def _declare(self, node: tree.Named) -> Symbol:
        checked = self._checked.get(node.name.place)
        symbol = self._symbol(node.name, node.kind, _type_of(checked))
        is_record = isinstance(node, tree.Record)
        kind, parts = ("field", "fields") if is_record else ("argument", "parameters")
        types = {part.place: part.type for part in getattr(checked, parts, ())}
        names = (part.name for part in getattr(node, parts, ()))
        symbol.arguments = [self._symbol(n, kind, types.get(n.place, INVALID)) for n in names]
        return symbol

    def enclosing(self, row: int) -> tree.Declaration | None:
        """The declaration that a row begins, or is indented under."""
        above = [node for node in self._declarations if _line(node) <= row + 1]
        if not above:
            return None
        first, indent = _line(above[-1]) - 1, self.source.indent
        return above[-1] if row == first or indent(row) > indent(first) else None

    def visible(self, row: int) -> dict[str, Symbol]:
        """The model's names that code in this row can use."""
        declaration = self.enclosing(row)
        if declaration is None:
            return self.declared
        owners = (*self._model.routines, *self._model.variables, *self._model.records)
        code = ir.walk(*(owner for owner in owners if owner.place.line == _line(declaration)))
        typed = [node for node in code if isinstance(node, ir.Local | ir.RecordField)]
        found: dict[str, Symbol] = {}
        for name, kind in _bindings(declaration):
            if kind == "local" and name.id in self.declared:
                continue
            # Each loop has a variable of its own, but a local is one however often it is assigned.
            if name.id not in found or (kind == "loop variable" and name.place.line <= row + 1):
                uses = (node for node in typed if _written(node) == name.id)
                of_type = next((n.type for n in uses if n.place.line >= name.place.line), INVALID)
                found[name.id] = self._symbol(name, kind, of_type)
        return self.declared | found

    def members(self, chain: list[str], row: int) -> dict[str, Symbol]:
        """What may follow the dot after a chain of names, indices and calls."""
        first = self.visible(row).get(chain[0]) if chain else None
        kind = first.type if first else INVALID
        for link in chain[1:]:
            if link == INDEXED and first and first.kind == "random":
                continue
            if link == INDEXED:
                kind = unshaped(kind) if kind.kind == "shape" else kind.item or INVALID
            elif link != CALLED:
                member = self._members(kind).get(link)
                kind = member.type if member else INVALID
        return self._members(kind)

    def _members(self, kind: Type) -> dict[str, Symbol]:
        if kind.kind == "record" and kind.name in self.declared:
            return {symbol.name: symbol for symbol in self.declared[kind.name].arguments}
        fields = readable_fields(kind)
        found = {name: Symbol(name, "field", type=each.type) for name, each in fields.items()}
        for name, entry in vocabulary.methods(kind.kind).items():
            method = METHODS.get(kind.kind, {}).get(name)
            result = kind.element if method and method.gives_element else INVALID
            found[name] = Symbol(name, "method", type=result, entry=entry)
        return found
