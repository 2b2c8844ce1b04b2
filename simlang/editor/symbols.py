"""The names in a model, also in one with errors: where each is declared, and its type."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from simlang.compiler import ir
from simlang.compiler.check.model import check
from simlang.compiler.imports import link
from simlang.compiler.imports.instances import Instance
from simlang.compiler.ir.entities import readable_fields
from simlang.compiler.ir.methods import METHODS
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.grammar import RESERVED
from simlang.compiler.syntax.parser import parse_module
from simlang.compiler.types import (
    DISTRIBUTION,
    FLOAT,
    INVALID,
    EnumTag,
    Type,
    list_of,
    member_of,
    record,
    shaped,
    unshaped,
)
from simlang.editor import vocabulary
from simlang.editor.source_text import CALLED, INDEXED, Source, Span
from simlang.portable.runtime.places import Place
from simlang.study.systems.compiled import deep_nesting


@dataclass
class Symbol:
    """A name that the editor can describe, offer or jump to.

    `kind` is the keyword that declares it, or says what else it is. A built-in name has an `entry`
    and no `span` or `source`. The `type` of something that is called is that of its result. An
    enum and an imported instance have `members`.
    """

    name: str
    kind: str
    span: Span | None = None
    type: Type = INVALID
    arguments: list["Symbol"] = field(default_factory=list)
    entry: vocabulary.Entry | None = None
    source: Source | None = None
    members: dict[str, "Symbol"] = field(default_factory=dict)


def _bindings(declaration: tree.Declaration) -> Iterator[tuple[tree.Name, str]]:
    for node in tree.walk(declaration):
        match node:
            case tree.Field():
                yield node.name, "field" if isinstance(declaration, tree.Record) else "argument"
            case tree.Dimension(index=tree.Name() as index):
                yield index, "index"
            case tree.For() | tree.Clause():
                variables = (
                    part for part in tree.walk(node.variable) if isinstance(part, tree.Name)
                )
                yield from ((name, "loop variable") for name in variables)
            case tree.Lambda():
                yield from ((name, "key argument") for name in node.parameters)
            case tree.WithItem(target=tree.Name() as target):
                yield target, "local"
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
    """The symbols of one text. `declared` holds the top-level names that it declares or imports."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with deep_nesting():
            module, problems = parse_module(source.text, source.file)
            linked = link(module)
            self._model = model = check(linked.module, [*problems, *linked.diagnostics]).model
        self._declarations = module.declarations
        self._imported = {str(path): Source(text, str(path)) for path, text in linked.texts.items()}
        parts = (*model.params, *model.variables, *model.records, *model.enums, *model.routines)
        self._checked = {part.place: part for part in parts}
        self._by_full_name: dict[str, Symbol] = {}
        self._by_place: dict[Place | None, Symbol] = {}
        for node in linked.module.declarations:
            if isinstance(node, tree.Named) and node.kind not in ("start", "finish"):
                self._by_place[node.name.place] = symbol = self._declare(node)
                self._by_full_name.setdefault(node.name.id, symbol)
        self.declared = self._names_in(linked.instances[-1], True) if linked.instances else {}
        scenarios = (node for node in module.declarations if isinstance(node, tree.Scenario))
        self.scenarios = [self._symbol(node.name, "scenario", INVALID) for node in scenarios]

    @property
    def has_time_unit(self) -> bool:
        return self._model.time_unit is not None

    def _names_in(self, instance: Instance, with_imported: bool = False) -> dict[str, Symbol]:
        found = {}
        for word, (meaning, *_) in instance.visible.items():
            if meaning.place is None or not (with_imported or meaning.owner is instance):
                continue
            if meaning.kind == "instance":
                found[word] = self._symbol(tree.Name(meaning.place, word), "instance", INVALID)
                found[word].members = self._names_in(meaning.target) if meaning.target else {}
            else:
                found[word] = self._by_place[meaning.place]
        return found

    def _symbol(self, name: tree.Name, kind: str, of_type: Type) -> Symbol:
        source = self._imported[name.place.file] if name.place.imported_at else self.source
        word = name.id.rpartition(".")[2]
        return Symbol(word, kind, source.span(name.place), of_type, source=source)

    def _declare(self, node: tree.Named) -> Symbol:
        checked = self._checked.get(node.name.place)
        symbol = self._symbol(node.name, node.kind, _type_of(checked))
        is_record = isinstance(node, tree.Record)
        kind, parts = ("field", "fields") if is_record else ("argument", "parameters")
        types = {part.place: part.type for part in getattr(checked, parts, ())}
        names = (part.name for part in getattr(node, parts, ()))
        symbol.arguments = [self._symbol(n, kind, types.get(n.place, INVALID)) for n in names]
        if isinstance(node, tree.Enum):
            symbol.members = {each.name: each for each in self._enum_members(node, symbol, checked)}
        return symbol

    def _enum_members(self, node: tree.Enum, enum: Symbol, checked: object) -> Iterator[Symbol]:
        """Those from a file lead to the enum's line, and are left out unless they are words."""
        kind = member_of(EnumTag(node.name.id, from_file=node.source is not None))
        for name in node.members:
            self._by_place[name.place] = self._symbol(name, "enum member", kind)
            yield self._by_place[name.place]
        for text in checked.members if node.source and isinstance(checked, ir.Enum) else ():
            if text.isidentifier() and text not in RESERVED:
                yield replace(enum, name=text, kind="enum member", type=kind)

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
        line, own = _line(declaration), self._checked.items()
        code = ir.walk(*(owner for at, owner in own if at.line == line and not at.imported_at))
        typed = [node for node in code if isinstance(node, ir.Local | ir.RecordField)]
        found: dict[str, Symbol] = {}
        for name, kind in _bindings(declaration):
            if kind == "local" and name.id in self.declared:
                continue
            # Each loop has a variable of its own, but a local is one however often it is assigned.
            is_own = kind in ("loop variable", "key argument") and name.place.line <= row + 1
            if name.id not in found or is_own:
                uses = (node for node in typed if _written(node) == name.id)
                of_type = next((n.type for n in uses if n.place.line >= name.place.line), INVALID)
                found[name.id] = self._symbol(name, kind, of_type)
        return self.declared | found

    def members(self, chain: list[str], row: int) -> dict[str, Symbol]:
        """What may follow the dot after a chain of names, indices and calls."""
        found, kind, symbol = self.visible(row), INVALID, None
        for step in chain:
            if step == CALLED:
                kind = FLOAT if kind == DISTRIBUTION and not _is_called(symbol) else kind
                symbol = None
            elif step != INDEXED:
                symbol = found.get(step)
                kind = symbol.type if symbol else INVALID
            elif not (symbol and symbol.kind == "random"):
                kind, symbol = _indexed(kind, symbol), None
            found = symbol.members if symbol and symbol.members else self._members(kind)
        return found if chain else {}

    def _members(self, kind: Type) -> dict[str, Symbol]:
        if kind.kind == "record" and kind.name in self._by_full_name:
            return {symbol.name: symbol for symbol in self._by_full_name[kind.name].arguments}
        fields = readable_fields(kind)
        found = {name: Symbol(name, "field", type=each.type) for name, each in fields.items()}
        for name, entry in vocabulary.DISTRIBUTION_FIELDS.items() if kind == DISTRIBUTION else ():
            found[name] = Symbol(name, "field", type=FLOAT, entry=entry)
        for name, entry in vocabulary.methods(kind.kind).items():
            found[name] = Symbol(name, "method", type=_result(kind, name), entry=entry)
        if kind.kind == "shape" and kind.element.kind == "resource":
            pool = replace(kind.element, kind="pool")
            return {"any": Symbol("any", "field", type=pool, entry=vocabulary.ANY)}
        return found


def _result(kind: Type, method: str) -> Type:
    if kind.kind == "store":
        return {"get": kind.element, "take": list_of(kind.element)}.get(method, INVALID)
    described = METHODS.get(kind.kind, {}).get(method)
    return kind.element if described and described.gives_element else INVALID


def _indexed(kind: Type, symbol: Symbol | None) -> Type:
    """The type after an index. That of an entity's statistic is a class, and leaves it as it is."""
    if kind.kind == "shape":
        return unshaped(kind)
    is_class = symbol and symbol.kind == "field" and kind.kind in ("tally", "timeavg")
    return kind if is_class else kind.item or INVALID


def _is_called(symbol: Symbol | None) -> bool:
    """Whether its type is that of its result."""
    return symbol is not None and symbol.kind in ("def", "random", "method")
