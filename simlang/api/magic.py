"""The `%%simlang` magic. It does not import IPython."""

import keyword
import sys
from typing import Any

from simlang.api.model import RUN_KEYWORDS, Model
from simlang.common.diagnostics import SimlangError, error
from simlang.compiler.syntax import tree
from simlang.compiler.syntax.parser import parse_module
from simlang.study.systems.compiled import CompiledModel, deep_nesting


class CellError(SimlangError):
    """A faulty cell. It stops "Run All" as any exception does, but shows no Python traceback."""

    def _render_traceback_(self) -> list[str]:
        return str(self).split("\n")


def _define(variables: dict[str, Any], line: str, cell: str) -> None:
    with deep_nesting():
        module, problems = parse_module(cell, "cell", first_line=2)  # Line 1 is the magic's own.
    settings = (one for one in module.declarations if isinstance(one, tree.Setting))
    declared = [
        s.value.id for s in settings if s.kind == "model" and isinstance(s.value, tree.Name)
    ]
    name = line.strip() or next(iter(declared), "model")
    if not name.isidentifier() or keyword.iskeyword(name):
        remedy = "write `%%simlang NAME`, with a name for the Python variable that is to hold it"
        raise CellError(error(None, f"a model cannot be kept in `{name}`", remedy))
    # The cells below must not go on giving the numbers of a version that has been replaced.
    if isinstance(variables.get(name), Model):
        del variables[name]
    try:
        compiled = CompiledModel(module, problems)
    except SimlangError as problem:
        raise CellError(*problem.diagnostics) from None
    for warning in compiled.warnings:
        print(RUN_KEYWORDS.diagnostic(warning), end="\n\n", file=sys.stderr)
    variables[name] = Model(compiled)
    print(f"The model is in `{name}`. Try {name}.run()")


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext simlang` calls."""

    def simlang(line: str, cell: str) -> None:
        """Define a model: `%%simlang [NAME]`, and then its text.

        It is kept in the variable NAME, or else under the model's own name, or else in `model`.
        """
        _define(shell.user_ns, line, cell)

    shell.register_magic_function(simlang, "cell")
