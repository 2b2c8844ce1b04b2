"""Which column each field of a table takes."""

from collections.abc import Sequence

from simlang.datafiles.cells.grid import folded, shown
from simlang.datafiles.table.layout import Table
from simlang.datafiles.typed.form import Field
from simlang.datafiles.typed.header import header_key
from simlang.datafiles.typed.rows import (
    find_column,
    find_operands,
    header_fault,
    no_column,
    used_columns,
)
from simlang.portable.runtime.places import closest_name, name_list


def field_columns(table: Table, fields: Sequence[Field], taken: Sequence[int]) -> list[list[int]]:
    """For each field its column, or the two of a difference, or none if it takes its default.

    `taken` are the columns that hold keys or select the rows.
    """
    if not fields[0].name and not fields[0].header:
        return [[_only_column(table, taken)]]
    found = [_columns(table, field) for field in fields]
    used = {*taken, *(column for columns in found for column in columns)}
    spare = {name: i for i, name in enumerate(table.names) if name and i not in used}
    for field, columns in zip(fields, found, strict=True):
        if not columns:
            _report_absence(table, field, spare)
        elif field.type is None:
            cause = f"a cell cannot hold the field `{field.name}`"
            remedy = "rename the field or this column, so that the field takes its default"
            raise header_fault(table, columns[0], cause, remedy)
    if not any(found):
        raise no_column(table, fields[0].header or fields[0].name, "no field has a column")
    return found


def _columns(table: Table, field: Field) -> list[int]:
    column = find_column(table, field.header or field.name)
    if column is not None:
        return [column]
    return find_operands(table, field.header) if field.type in ("int", "float") else []


def _only_column(table: Table, taken: Sequence[int]) -> int:
    others = [column for column in used_columns(table) if column not in taken]
    if len(others) == 1:
        return others[0]
    if not others:
        remedy = "add a column of values; if the file has one, give its `--separator`"
        raise header_fault(table, 0, "the table has no column besides its names", remedy)
    names = [table.names[column] or str(column + 1) for column in others]
    remedy = f"choose among {name_list(names)}, as with `--column '{names[-1]}'`"
    other = "or declare a record as the type, with a field for each column"
    raise header_fault(table, others[1], "the table has several columns of values", remedy, other)


def _report_absence(table: Table, field: Field, spare: dict[str, int]) -> None:
    """Refuse a field that has no column, or warn if its default may be taken by mistake."""
    name = field.header or field.name
    close = _closest_header(name, list(spare))
    if not field.name:
        raise no_column(table, name)
    tie = f'`{field.name}: ... from "{close or "HEADER"}"`'
    if not field.has_default:
        remedy = f"name the field's column with {tie}, or give the field a default"
        raise no_column(table, name, remedy)
    if field.type is not None and (close or field.header):
        cause = f"there is no column `{name}`, so every row takes the default of `{field.name}`"
        remedy = "correct the header, or the name after `from`"
        if close:
            remedy = f"did you mean {shown(close)}? Then write {tie}; if not, rename the field"
        table.grid.warn(table.header or 0, spare[close] if close else 0, cause, remedy)


def _closest_header(name: str, headers: list[str]) -> str | None:
    """A header that is a slip for the name, or has it as a word, or is a word of it."""
    keys = {header_key(header): header for header in headers}
    if close := closest_name(header_key(name), keys):
        return keys[close]
    words = _words(name)
    alike = (
        h for h in headers if words and _words(h) and (words <= _words(h) or _words(h) <= words)
    )
    return next(alike, None)


def _words(name: str) -> set[str]:
    return set("".join(c if c.isalnum() else " " for c in folded(name)).split())
