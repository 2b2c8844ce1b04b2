"""The checker's entry point."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path, PurePath

from simlang.common.diagnostics import Diagnostic, has_errors
from simlang.compiler import ir
from simlang.compiler.check import continuous, experiment, generators, signatures, variables
from simlang.compiler.check.declarations import ModelScope
from simlang.compiler.check.lints import lints
from simlang.compiler.check.locals import local_rules
from simlang.compiler.check.rules import rules
from simlang.compiler.check.scope import Body, problem
from simlang.compiler.check.waiting import waiting_rules
from simlang.compiler.ir.effects import analyse
from simlang.compiler.syntax import tree
from simlang.portable.runtime.places import Place


@dataclass(frozen=True)
class Checked:
    """If there are errors, `model` is what could be salvaged, and `faulty` is not empty.

    It names the declarations that are spoilt, with "" for the model as a whole.
    """

    model: ir.Model
    diagnostics: list[Diagnostic]
    faulty: frozenset[str]
    data_files: tuple[Path, ...]


def check(module: tree.Module, syntax_errors: list[Diagnostic]) -> Checked:
    scope = ModelScope(module)
    model = _Assembly(scope, module).model()
    effects = analyse(model)
    found = [*syntax_errors, *scope.problems]
    rule_sets = (rules, waiting_rules, continuous.continuous_rules)
    for owner, diagnostic in (finding for each in rule_sets for finding in each(model, effects)):
        scope.note(owner, [diagnostic])
        found.append(diagnostic)
    found += local_rules(model, scope, effects)
    # An error leaves holes in the IR, which the lints would mistake for unused code.
    if not has_errors(found):
        found += lints(model, effects, scope.used_enums)
    else:
        scope.faulty.add("")
    return Checked(model, found, frozenset(scope.faulty), tuple(scope.data.files))


class _Assembly:
    """Checks each declaration in turn, and gathers the results."""

    def __init__(self, scope: ModelScope, module: tree.Module) -> None:
        self.scope, self.module = scope, module
        self.body = Body(scope, "param")
        self.name = PurePath(module.file).stem
        self.whens = Counter[str]()
        self.seen: dict[str, Place] = {}
        self.params: list[ir.Param] = []
        self.records: list[ir.Record] = []
        self.enums: list[ir.Enum] = []
        self.streams: list[ir.Stream] = []
        self.variables: list[ir.Variable] = []
        self.routines: list[ir.Routine] = []
        self.derivatives: list[ir.Derivative] = []
        self.stops: list[ir.Stop] = []
        self.expects: list[ir.Expect] = []
        self.scenarios: list[ir.Scenario] = []
        self.settings: dict[str, ir.Expr] = {}

    def model(self) -> ir.Model:
        variables.check_params_in_order(self.scope)
        for node in self.module.declarations:
            with self.body.recovering():
                self.add(node)
        self.scope.problems += self.body.problems
        top = Place(self.module.file, 1, 1, 1)
        base = ir.Scenario(place=top, name="base", expects=tuple(self.expects))
        return ir.Model(
            name=self.name,
            params=tuple(self.params),
            records=tuple(self.records),
            enums=tuple(self.enums),
            streams=tuple(self.streams),
            variables=tuple(self.variables),
            routines=tuple(self.routines),
            derivatives=tuple(self.derivatives),
            stops=tuple(self.stops),
            time_step=self.settings.get("time_step"),
            warmup=self.settings.get("warmup"),
            replications=self.settings.get("replications"),
            seed=self.settings.get("seed"),
            scenarios=(base, *self.scenarios),
        )

    def only_one(self, what: str, place: Place) -> None:
        first = self.seen.setdefault(what, place)
        if first is not place:
            cause = f"there is already a `{what}`, on line {first.line}"
            raise problem(place, cause, "keep one, or join the two")

    def add(self, node: tree.Declaration) -> None:
        scope = self.scope
        match node:
            case tree.Routine(kind="start" | "finish"):
                routine = signatures.check_routine(scope, node)
                self.only_one(f"{node.kind}:", node.name.place)
                self.routines.append(routine)
            case tree.Named() if scope.declared.get(node.name.id) is not node:
                pass  # Reported as declared twice.
            case tree.Routine():
                self.routines.append(signatures.check_routine(scope, node))
            case tree.Variable(kind="param"):
                self.params.append(variables.check_param(scope, node.name))
            case tree.Variable(kind="stream"):
                self.streams.append(generators.check_stream(scope, node))
            case tree.Variable():
                self.variables.append(variables.check_variable(scope, node.name))
            case tree.Record():
                self.records.append(signatures.check_record(scope, node.name))
            case tree.Enum():
                members = tuple(member.id for member in node.members)
                self.enums.append(
                    ir.Enum(place=node.name.place, name=node.name.id, members=members)
                )
            case tree.Setting(kind="model", value=tree.Name(id=name)):
                self.only_one("model", node.place)
                self.name = name
            case tree.Setting(kind="at" | "when" | "after"):
                self.stops.append(experiment.stop(self.body, node))
            case tree.Setting():
                self.only_one(node.kind, node.place)
                self.settings[node.kind] = experiment.setting(self.body, node)
            case tree.Derivative():
                derivative = continuous.check_derivative(scope, node)
                self.only_one(f"derivative {derivative.name}", derivative.place)
                self.derivatives.append(derivative)
            case tree.When():
                self.routines.append(continuous.check_when(scope, node, self.whens))
            case tree.Expect():
                self.expects.append(experiment.expect(scope, self.body, node))
            case tree.Scenario():
                scenario = experiment.scenario(scope, node)
                if scenario.name == "base":
                    remedy = "give this scenario another name"
                    raise problem(scenario.place, "`base` is the model as it is written", remedy)
                self.only_one(f"scenario {scenario.name}", scenario.place)
                self.scenarios.append(scenario)
