"""`table(...)`: the declared type of a param says how its file is read."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from simlang.common.diagnostics import SimlangError
from simlang.compiler import ir
from simlang.compiler.check.code.conversions import convert, whole
from simlang.compiler.check.declarations.data import DataCalls
from simlang.compiler.check.declarations.data_arguments import DataArguments, data_arguments
from simlang.compiler.check.declarations.distribution_cells import DistributionCells
from simlang.compiler.check.declarations.table_values import TableColumn, TableValue
from simlang.compiler.check.scopes.namespace import Namespace
from simlang.compiler.check.scopes.problems import Problem, problem, require_valid
from simlang.compiler.check.scopes.scope import Body
from simlang.compiler.syntax import tree
from simlang.compiler.types import BOOL, DISTRIBUTION, FLOAT, INT, INVALID, Type, a_type
from simlang.portable.runtime.places import Place

if TYPE_CHECKING:  # The readers of data are loaded only for a model that has some.
    from simlang.datafiles.typed.form import Field
    from simlang.datafiles.typed.labels import Axis, Members
    from simlang.datafiles.typed.values import CellType, Parser

_CELL_TYPES = "a cell holds an int, a float, a bool, an enum's member or a distribution"


def table_value(
    scope: Namespace,
    data: DataCalls,
    body: Body,
    call: tree.Call,
    kind: Type,
    shape: tuple[ir.Dimension, ...],
) -> ir.Expr:
    """The whole value of a param of this shape, whose elements are of type `kind`."""
    from simlang.datafiles.options import option_text
    from simlang.datafiles.typed.form import Form

    given = data_arguments(call)
    item = kind.element if kind.kind == "list" else kind
    require_valid(*(dimension.size for dimension in shape))
    if item == INVALID:
        raise Problem
    if item.kind == "record":
        columns, fields = _record_fields(scope, given, item)
    else:
        columns, fields = _plain_field(scope, body, call, given, item)
    axes = tuple(_axis(scope, dimension) for dimension in shape)
    form = Form(tuple(fields), axes, tuple(map(option_text, given.columns)), kind.kind == "list")
    if not form.is_matrix:
        _require_keys(call, given, kind, len(shape))
    content = data.table(body, call, form)
    return TableValue(body, call.place, kind, shape, columns, content).expression()


def _require_keys(call: tree.Call, given: DataArguments, kind: Type, dimensions: int) -> None:
    count, place = len(given.columns), given.places.get("key", call.place)
    if not dimensions and kind.kind != "list":
        name = kind.enum.name if kind.enum else kind
        remedy = f"declare it as `list[{name}]`, or give it a shape such as `[Unit]`"
        raise problem(call.place, f"a table has rows, but this param is {a_type(kind)}", remedy)
    if count and not dimensions:
        remedy = "give the param a shape, with an enum for each key, or remove `key=`"
        raise problem(place, "a list has all the rows in order, and takes no key", remedy)
    if count != dimensions and (count or dimensions > 1):
        example = ", ".join(f'"{letter}"' for letter in "ABCDEF"[:dimensions])
        cause = f"the param has {dimensions} {'index' if dimensions == 1 else 'indices'}, "
        cause += f"but `key=` names {count}" if count else "so the table needs as many keys"
        raise problem(place, cause, f"name a column for each index: `key=[{example}]`")


def _record_fields(
    scope: Namespace, given: DataArguments, kind: Type
) -> tuple[list[TableColumn], list[Field]]:
    from simlang.datafiles.typed.form import Field

    if "column" in given.places:
        remedy = 'remove it; `key=` names the column of names, and `from "HEADER"` that of a field'
        raise problem(given.places["column"], "a record takes a column for each field", remedy)
    if "default" in given.places:
        remedy = f"remove it, and give the fields of `{kind}` their defaults: `FIELD: TYPE = VALUE`"
        raise problem(given.places["default"], "`default=` does not serve for records", remedy)
    columns, fields = [], []
    for field in scope.record(kind).fields:
        if INVALID in (field.type, field.default and field.default.type):
            raise Problem
        cell_type = _cell_type(scope, field.type)
        if cell_type is None and field.default is None:
            cause = f"a table cannot fill `{field.name}`, which is {a_type(field.type)}"
            remedy = "give the field a default, or keep it in a record of its own"
            raise problem(field.place, cause, _CELL_TYPES, remedy)
        columns.append(TableColumn(field.name, field.type, field.default))
        fields.append(Field(field.name, field.header, cell_type, field.default is not None))
    return columns, fields


def _plain_field(
    scope: Namespace, body: Body, call: tree.Call, given: DataArguments, kind: Type
) -> tuple[list[TableColumn], list[Field]]:
    from simlang.datafiles.options import option_text
    from simlang.datafiles.typed.form import Field

    cell_type = _cell_type(scope, kind)
    if cell_type is None:
        remedy = "for a matrix, give the param a shape: `param x[Row, Column]: float`"
        cause = f"a table cannot hold {a_type(kind)} in a cell"
        raise problem(call.place, cause, _CELL_TYPES, remedy if kind.is_container else "")
    default = _default(body, given.default, kind) if given.default else None
    header = option_text(given.options["column"]) if "column" in given.options else ""
    return [TableColumn("", kind, default)], [Field("", header, cell_type, default is not None)]


def _default(body: Body, node: tree.Expr, kind: Type) -> ir.Expr:
    value = body.expr(node)
    if kind == INT and not kind.enum:
        return whole(value, "the default")
    return convert(value, kind, "the default")


def _members(scope: Namespace, name: str) -> Members:
    from simlang.datafiles.typed.labels import Members

    enum = scope.enums[name]
    return Members(name, enum.members, written_out=not enum.from_file)


def _axis(scope: Namespace, dimension: ir.Dimension) -> Axis:
    from simlang.datafiles.typed.labels import Positions

    if tag := dimension.index.type.enum:
        return _members(scope, tag.name)
    size = dimension.size
    if not isinstance(size, ir.Const):
        return Positions(None)
    if int(size.value) < 0:
        raise problem(size.place, "a size cannot be negative", "give the number of labels")
    return Positions(int(size.value))


def _cell_type(scope: Namespace, kind: Type) -> CellType | None:
    if kind.kind == "int" and kind.enum:
        return _members(scope, kind.enum.name)
    if kind == DISTRIBUTION:
        return _distribution_parser(scope)
    plain: dict[Type, CellType] = {INT: "int", FLOAT: "float", BOOL: "bool"}
    return plain.get(kind)


def _distribution_parser(scope: Namespace) -> Parser:
    cells = DistributionCells(scope)

    def parse(content: str | float, find_place: Callable[[], Place]) -> Any:
        try:
            return cells.parse(content, find_place)
        except Problem as found:
            raise SimlangError(found.diagnostic) if found.diagnostic else found from None

    return parse
