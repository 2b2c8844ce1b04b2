"""The checker's entry point."""

from dataclasses import dataclass
from pathlib import Path

from simlang.common.diagnostics import Diagnostic, has_errors
from simlang.common.input_files import DataSource
from simlang.compiler import ir
from simlang.compiler.check.declarations.assembly import Assembly
from simlang.compiler.check.declarations.model_scope import ModelScope
from simlang.compiler.check.rules import constants, placement, waiting, watched
from simlang.compiler.check.rules.lints import lints
from simlang.compiler.check.rules.unread_locals import local_rules
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.syntax import tree

ERROR_RULES = (
    placement.recursion,
    constants.constant_places,
    constants.circular_params,
    placement.initial_values,
    watched.watched_expressions,
    watched.rate_functions,
    placement.early_outputs,
    placement.read_only,
    placement.widened_lists,
    waiting.misplaced_waits,
    waiting.too_many_waits,
    watched.continuous_reads,
)


@dataclass(frozen=True)
class Checked:
    """What the checker makes of a module.

    If there are errors, `model` is what could be salvaged. `faulty` then names the declarations
    that are spoilt, and holds "" for the model as a whole.
    """

    model: ir.Model
    diagnostics: list[Diagnostic]
    faulty: frozenset[str]
    data_files: tuple[Path, ...]


def check(module: tree.Module, syntax_errors: list[Diagnostic], data: DataSource = None) -> Checked:
    scope = ModelScope(module, data)
    model = Assembly(scope, module).model()
    effects = EffectAnalysis(model)
    found = [*syntax_errors, *scope.problems]
    for rule in ERROR_RULES:
        for owner, diagnostic in rule(model, effects):
            scope.note(owner, [diagnostic])
            found.append(diagnostic)
    found += local_rules(model, scope, effects)
    # An error leaves holes in the IR, which the lints would mistake for unused code.
    if not has_errors(found):
        found += lints(model, effects, scope.used_enums)
    else:
        scope.faulty.add("")
    return Checked(model, found, frozenset(scope.faulty), tuple(scope.data.files))
