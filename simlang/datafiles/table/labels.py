"""Columns of labels, which select rows with `where` and tell groups apart."""

from itertools import pairwise

from simlang.common.diagnostics import misuse
from simlang.datafiles.cells.grid import matching_key
from simlang.datafiles.table.layout import Table
from simlang.portable.runtime.places import name_list

_FILL_DOWN = "if a label stands for the rows below it, as merged cells do, copy it into those rows"


def matching_rows(table: Table, column: int, value: str) -> list[int]:
    grid, wanted = table.grid, matching_key(value)
    labels = {row: grid.label(row, column) for row in table.rows}
    matches = {label for label in set(labels.values()) if matching_key(label) == wanted}
    if not matches:
        remedy = f"it holds {name_list(dict.fromkeys(labels.values()))}"
        raise misuse(f"{table.title(column)} never holds `{value}`", remedy)
    orphans: list[int] = []
    for above, row in pairwise(table.rows if wanted else []):
        if not labels[row] and (labels[above] in matches or orphans[-1:] == [above]):
            orphans.append(row)
    if orphans:
        cause = f"rows below `{value.strip()}` have no label and are left out"
        grid.warn(orphans[0], column, f"{cause}, on {grid.line_list(orphans)}", _FILL_DOWN)
    return [row for row, label in labels.items() if label in matches]


def group_labels(table: Table, rows: list[int], column: int) -> list[str]:
    """The group of each row. Labels that match form one group, under their first spelling."""
    texts = [table.grid.label(row, column) for row in rows]
    if blank := list(dict.fromkeys(row for row, text in zip(rows, texts, strict=True) if not text)):
        cause = f"rows with no label form a group of their own, on {table.grid.line_list(blank)}"
        table.grid.warn(blank[0], column, cause, _FILL_DOWN)
    first: dict[str, str] = {}
    labels = {text: first.setdefault(matching_key(text), text) for text in dict.fromkeys(texts)}
    return [labels[text] or "(blank)" for text in texts]
