"""A table of scenarios: a row for each system, and a column for each param or part of one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from simlang.common.diagnostics import Diagnostic, SimlangError, failure, warning
from simlang.datafiles.cells.grid import Cells, Grid, filled, folded, shown
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.formats.frames import frame_grid
from simlang.datafiles.formats.text import split_line
from simlang.datafiles.options import Reading
from simlang.datafiles.typed.labels import name_in
from simlang.portable.runtime.distribution_forms import distribution_text
from simlang.portable.runtime.places import Place
from simlang.portable.script.parts import ParamPart
from simlang.study.systems.binding import SET
from simlang.study.systems.compiled import CompiledModel
from simlang.study.systems.scenario_cells import cell_values, reading_scenarios, without_options
from simlang.study.systems.settings import Setting, read_setting, shown_value, target_of

_SEPARATORS = (None, "none", "comma", "semicolon", "tab", "bar", "space")  # None is for workbooks.
_MOST_TITLES = 10  # Rows above the header.
_UNCHANGED = "as in the model"


@dataclass(frozen=True)
class Row:
    """One system's `settings` by their labels, for one model. `columns` are by their headers."""

    table: "ScenarioTable"
    index: int  # In the table's grid.
    model: CompiledModel
    columns: Mapping[str, ParamPart]
    settings: dict[str, Setting] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Without a column of names, it is made as that of a point of `--vary` is."""
        if self.table.names is not None:
            return name_in(self.table.grid.label(self.index, self.table.names))
        words = (f"{header}={x}" for header, x in self._own_values().items())
        return " ".join(words) or "base"

    def _own_values(self) -> dict[str, Any]:
        outline = self.model.setup.outline
        return {
            header: shown_value(outline, part.kind, self.settings[part.label].value)
            for header, part in self.columns.items()
            if part.label in self.settings
        }

    def factors(self, constants: Mapping[str, Any]) -> dict[str, Any]:
        """The row's name, and the value in force for each column, even if its cell is blank."""
        own = self._own_values()
        key = "(name)" if "name" in self.columns else "name"
        return ({} if self.table.names is None else {key: self.name}) | {
            header: own[header] if header in own else self._kept(part, constants)
            for header, part in self.columns.items()
        }

    def _kept(self, part: ParamPart, constants: Mapping[str, Any]) -> Any:
        if part.kind.kind not in ("bool", "int", "float", "distribution"):
            return _UNCHANGED
        value = constants[part.param]
        try:
            for step in part.steps:
                value = value[step]
        except IndexError:  # This row has made a list shorter.
            return None
        if part.kind.kind == "distribution":
            return distribution_text(value)
        return shown_value(self.model.setup.outline, part.kind, value)

    def blame(self, found: Diagnostic) -> Diagnostic:
        """Point a message about a setting to its cell, and say of any other which row it is for."""
        for header, part in self.columns.items():
            if found.place and found.place.file == f"{SET} {part.label}":
                return replace(found, place=self.table.place(self.index, header))
        grid = self.table.grid
        return replace(
            found, notes=(*found.notes, f"with {grid.line_list([self.index])} of `{grid.file}`")
        )


class ScenarioTable:
    """The table, with its header found. `names` is the position of the systems' names, if any."""

    def __init__(self, grid: Grid, models: Sequence[CompiledModel]) -> None:
        self.grid, self._header = grid, 0 if grid.is_frame else _header_row(grid, models)
        self._body = range(self._header + 1, len(grid.rows))
        self.names: int | None = None
        self._positions: dict[str, int] = {}
        self._read_header(models)
        if not self._body:
            cause = f"`{grid.file}` has no rows below its header"
            raise failure(cause, "add a row for each system")
        self._check_rows()

    @classmethod
    def from_file(cls, path: Path, models: Sequence[CompiledModel]) -> "ScenarioTable":
        """Cells may hold commas and text, so the separator is the one that suits the header."""
        file, grids, problems = DataFile(path), [], []
        for separator in _SEPARATORS:
            try:
                with reading_scenarios():
                    grids.append(file.table_grid(Reading(separator=separator)))
            except SimlangError as problem:
                problems.append(problem)
            if grids and grids[0].sheet:
                break
        fits = [
            max(_fit(row, models) for row in grid.rows[:_MOST_TITLES] or [[]]) for grid in grids
        ]
        if not grids or (problems and max(fits) == (0, 0)):
            raise problems[-1]
        return cls(grids[fits.index(max(fits))], models)

    @classmethod
    def from_frame(cls, frame: Any, models: Sequence[CompiledModel]) -> "ScenarioTable":
        """Row labels that are text, or are called `name`, are the systems' names."""
        if not any((labels := frame.index).names):
            has_names = any(_is_name_header(str(header), models) for header in frame.columns)
            if has_names or not all(isinstance(label, str) for label in labels):
                frame = frame.reset_index(drop=True)
            else:
                frame = frame.rename_axis("(name)")
        grid = frame_grid(frame, "scenarios")
        # A row of blanks is the model as it is.
        found, lines = dict(zip(grid.lines, grid.rows, strict=True)), range(-1, len(frame))
        return cls(replace(grid, rows=[found.get(line, []) for line in lines], lines=lines), models)

    @property
    def size(self) -> int:
        return len(self._body)

    @property
    def warnings(self) -> list[Diagnostic]:
        return list(dict.fromkeys(map(without_options, self.grid.warnings)))

    def place(self, row: int, header: str) -> Place:
        return self.grid.place(row, self._positions[header])

    def rows(self, model: CompiledModel) -> list[Row]:
        columns: dict[str, ParamPart] = {}
        for header, position in self._positions.items():
            with self._in_cell(self._header, position):
                part = _column_target(model, header)
            for other in (other for other in columns if columns[other].label == part.label):
                cause = f"{shown(header)} sets the same as the column {shown(other)}"
                raise self.grid.fault(self._header, position, cause, "delete one of them")
            columns[header] = part
        rows = [Row(self, index, model, columns) for index in self._body]
        for header, part in columns.items():
            position = self._positions[header]
            texts = [self.grid.label(i, position) for i in self._body]
            cells = Cells(self.grid, texts, list(self._body), [position] * self.size)
            values = cell_values(cells, part.kind, model.setup.outline)
            for row in (row for row in rows if row.index in values):
                with self._in_cell(row.index, position):
                    row.settings[part.label] = read_setting(model, part, values[row.index])
        self._require_distinct(rows)
        return rows

    @contextmanager
    def _in_cell(self, row: int, column: int) -> Iterator[None]:
        try:
            yield
        except SimlangError as problem:
            [found], text = problem.diagnostics, self.grid.cell(row, column)
            is_cut = self.grid.separator == "," and text.count("[") > text.count("]")
            notes = ("put a cell that has a comma in quotes",) if is_cut else found.notes
            raise self.grid.fault(row, column, found.message, *notes) from None

    def _read_header(self, models: Sequence[CompiledModel]) -> None:
        grid, row = self.grid, self._header
        for position, header in enumerate(grid.rows[row]):
            is_names = _is_name_header(header, models)
            if header in self._positions or (is_names and self.names is not None):
                cause = f"the column {shown(header)} is repeated"
                raise grid.fault(row, position, cause, "delete one of them")
            if is_names:
                self.names = position
            elif header:
                self._positions[header] = position
        for header, position in self._positions.items():
            if header.count("[") > header.count("]"):  # Say so before its rest is complained of.
                with self._in_cell(row, position):
                    _column_target(models[0], header)
        for above in (i for i in range(row) if len(filled(grid.rows[i])) > 1):
            cause = f"this row is left out, since {grid.line_list([row])} is read as the header"
            grid.warn(above, 0, cause, "if it is a system, move it below the header")

    def _check_rows(self) -> None:
        grid, known = self.grid, {self.names, *self._positions.values()}
        for row in self._body:
            for column in (i for i, text in enumerate(grid.rows[row]) if text and i not in known):
                remedy = "head the column with a param or `name`, or delete it"
                if grid.separator == "," and column >= len(grid.rows[self._header]):
                    remedy = "put a cell that has a comma in quotes, or give the column a header"
                cause = f"{shown(grid.cell(row, column))} is in a column that has no header"
                raise grid.fault(row, column, cause, remedy)
            if self.names is not None:
                self._check_name(row, self.names)
            elif grid.lines[row] > grid.lines[row - 1] + 1:
                cause = "a row with no values stands above this one, and is no system"
                grid.warn(row, 0, cause, "to run the model as it is too, add a column `name`")

        for line, text in grid.comments.items():
            if line > grid.lines[self._header] and len(split_line(text, grid.separator)) > 1:
                place = Place(grid.file, line, 1, len(text), text)
                remedy = "if it is a system, put quotes round its first cell"
                grid.warnings.append(warning(place, "this line is left out as a comment", remedy))

    def _check_name(self, row: int, column: int) -> None:
        grid, name = self.grid, self.grid.label(row, column)
        if not name:
            raise grid.fault(row, column, "this system has no name", "name it, or delete the row")
        if row == self._body[-1] and re.fullmatch(r"(grand )?(totals?|sum|summe):?", folded(name)):
            cause = f"the row {shown(name)} is read as a system like any other"
            grid.warn(row, column, cause, "if it sums up the others, delete it")
        if grid.guessed_encoding and re.search("[ÂÃ][^ -~]", name):
            cause = f"this name may be garbled, as the file was read as {grid.guessed_encoding}"
            grid.warn(row, column, cause, "save it as CSV in UTF-8")

    def _require_distinct(self, rows: Sequence[Row]) -> None:
        first: dict[str, int] = {}
        for row in rows:
            if (earlier := first.setdefault(row.name, row.index)) != row.index:
                cause = f"the system {shown(row.name)} is also on {self.grid.line_list([earlier])}"
                remedy = "add a column `name`" if self.names is None else "give it another name"
                raise self.grid.fault(row.index, self.names or 0, cause, f"{remedy}, or delete it")


def _is_name_header(header: str, models: Sequence[CompiledModel]) -> bool:
    """A model's own param `name` comes first, and then the systems' names go under `(name)`."""
    if any(header in model.setup.outline.params for model in models):
        return False
    return folded(header) in ("name", "(name)")


def _column_target(model: CompiledModel, header: str) -> ParamPart:
    """A header may spell its param with other capitals, and with spaces for underscores."""
    try:
        return target_of(model, header)
    except SimlangError:
        known = [
            *model.setup.outline.params,
            *(r.name for r in model.ir.routines if r.kind == "random"),
        ]
        for end in (mark.start() for mark in re.finditer(r"[.\[]|$", header)):
            alike = [name for name in known if folded(name) == folded(header[:end])]
            if len(alike) == 1:
                return target_of(model, alike[0] + header[end:])
        raise


def _fit(row: Sequence[str], models: Sequence[CompiledModel]) -> tuple[int, int]:
    """How well a row would do as the header: its cells that name a column, and that begin to."""
    whole = begun = 0
    for cell in filled(list(row)):
        whole += _is_name_header(cell, models)
        with suppress(SimlangError):
            _column_target(models[0], cell.partition("[")[0])
            begun += 1
            _column_target(models[0], cell)
            whole += 1
    return whole, begun


def _header_row(grid: Grid, models: Sequence[CompiledModel]) -> int:
    """The first row that names a column, or else the first that is more than a title."""
    head = grid.rows[:_MOST_TITLES]
    if not head:
        raise failure(f"`{grid.file}` is empty", "add a header, and a row for each system")
    widest = max(len(filled(row)) for row in head)
    wide = next(i for i, row in enumerate(head) if len(filled(row)) >= min(2, widest))
    for index, row in enumerate(head):
        is_title = index < wide and _fit(head[wide], models) > (0, 0)
        if _fit(row, models) > (0, 0) and not is_title:
            return index
    return wide
