"""Putting the standalone module together."""

import functools
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path, PurePath
from types import CodeType
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from simlang.common.diagnostics import SimlangError, error
from simlang.common.version import __version__
from simlang.compiler import core
from simlang.compiler.types import Type
from simlang.engines.python.code import GENERATED_NAMES, Writer
from simlang.engines.python.naming import Names
from simlang.engines.python.support import global_names, support
from simlang.portable.runtime.machine import PythonMachine

_TEMPLATE_NAMES = {"simulate", "MACHINE", "SCENARIOS", "OUTLINE", "globals", "MEMBERS"}


@functools.cache
def _template(name: str) -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["python"] = ascii
    return environment.get_template(name)


def emit_python(program: core.Program, members: Mapping[str, int]) -> str:
    """`members` are the enum members, which `--set` accepts by name."""
    constants = program.scenarios["base"]
    names = Names(support().names() | GENERATED_NAMES | _TEMPLATE_NAMES).assign(
        [*constants, *program.variables, *program.records, *program.functions], prefix="_"
    )
    writer = Writer(program, names)
    functions = {"model": list[str](), "run": list[str](), "library": list[str]()}
    for name, function in program.functions.items():
        part = "run" if name.startswith("run.") else "model"
        part = "library" if name.startswith(core.LIBRARY) else part
        functions[part].append(writer.function(function))
    title = "".join(c if c.isalnum() or c in " -_." else "_" for c in program.outline.name)
    model = _template("model.py.jinja").render(
        records=[_record(writer, name) for name in program.records],
        params={names[name]: kind for name, kind in program.outline.params.items()},
        variables={
            names[name]: "[]" if kind.item and "." in name else writer.zero(kind)
            for name, kind in program.variables.items()
        },
        functions=functions,
    )
    tables = _template("tables.py.jinja").render(_tables(writer) | {"members": dict(members)})
    try:
        imports, definitions = support().needed_by(global_names(model + tables))
    except (SyntaxError, MemoryError):  # Which is how Python's parser refuses what is too deep.
        cause = "this model nests too deeply to be written in Python"
        remedy = "split its deepest expression or routine into several, or use `--engine native`"
        raise SimlangError(error(None, cause, remedy)) from None
    return _template("module.py.jinja").render(
        title=title,
        version=__version__,
        imports=imports,
        model=model.strip(),
        support=definitions,
        tables=tables.strip(),
    )


def _record(writer: Writer, name: str) -> dict[str, Any]:
    def annotation(kind: Type) -> str:
        if kind.kind == "record":
            return writer.names[kind.name]
        return kind.kind if kind.is_number else "Any"

    fields = [
        {"name": writer.fields[name][field], "type": annotation(t), "nested": t.kind == "record"}
        for field, t in writer.program.records[name].items()
    ]
    return {"name": writer.names[name], "fields": fields}


def _tables(writer: Writer) -> dict[str, Any]:
    program, names = writer.program, writer.names
    lists = [name for name, kind in program.variables.items() if kind.item]
    return {
        "outline": program.outline,
        # A module is shared with others, so it keeps no folder names.
        "places": [(PurePath(p.file).name, *astuple(p)[1:]) for p in program.outline.places],
        "scenarios": {
            scenario: {name: (writer.expression(c.value), c.needs) for name, c in constants.items()}
            for scenario, constants in program.scenarios.items()
        },
        "renamed": {n: names[n] for n in (*program.scenarios["base"], *lists) if names[n] != n},
        "stores": program.stores,
        "events": {
            names[name]: function.routine
            for name, function in program.functions.items()
            if function.routine is not None
        },
        "prepare": names[core.PREPARE],
        "replicate": names[core.REPLICATE],
        "results": names[core.RESULTS],
        "clock": names[core.CLOCK],
    }


@functools.lru_cache(maxsize=8)
def _compiled(source: str) -> CodeType:
    return compile(source, "<simlang model>", "exec")


def load_machine(source: str) -> PythonMachine:
    """A fresh copy of a generated module's machine."""
    namespace: dict[str, Any] = {"__name__": "simlang_model"}
    exec(_compiled(source), namespace)
    machine: PythonMachine = namespace["MACHINE"]
    return machine
