"""The classes into which `by` splits the statistics of processes, and of what they ask for."""

from simlang.compiler import ir
from simlang.compiler.ir.effects import EffectAnalysis
from simlang.compiler.ir.operations import asked_of


def label_of(enum: ir.Enum, member: str, enums: list[ir.Enum]) -> str:
    """A member needs its enum's name if another of these enums has one that is spelt alike."""
    is_shared = any(member in each.members for each in enums if each.name != enum.name)
    return f"{enum.name}.{member}" if is_shared else member


class Classes:
    """Which enums split each process and entity. Their members are numbered in one sequence."""

    def __init__(self, model: ir.Model, analysis: EffectAnalysis) -> None:
        split = {
            r.name: (r, r.by.type.enum.name) for r in model.routines if r.by and r.by.type.enum
        }
        used = {name for _, name in split.values()}
        enums = [enum for enum in model.enums if enum.name in used]
        self.count = 0
        self.of_enum: dict[str, range] = {}
        for enum in enums:
            self.of_enum[enum.name] = range(self.count, self.count + len(enum.members))
            self.count += len(enum.members)
        self._enums: dict[tuple[str, str], set[str]] = {}
        functions = {routine.name: routine for routine in model.routines}
        for process, name in split.values():
            self._enums["process", process.name] = {name}
            called = (functions[f] for f in analysis.of_routine(process).calls if f in functions)
            for subject in (each for node in ir.walk(process, *called) for each in asked_of(node)):
                for owner in owners(subject, analysis):
                    self._enums.setdefault((subject.type.kind, owner), set()).add(name)

    def enums_of(self, kind: str, name: str) -> list[str]:
        """Those that split a declaration. The kind "pool" is that of a resource's `.any`."""
        return [enum for enum in self.of_enum if enum in self._enums.get((kind, name), ())]

    def categories(self, kind: str, name: str) -> list[int]:
        return [each for enum in self.enums_of(kind, name) for each in self.of_enum[enum]]


def owners(entity: ir.Expr, analysis: EffectAnalysis) -> set[str]:
    """The declarations that an entity may belong to."""
    if ir.is_op(entity, "process"):
        return {ir.text_of(entity.args[0])}
    if ir.is_op(entity, "pool_of"):
        entity = entity.args[0]
    return {origin.name for origin in analysis.sharing.resolved(entity)}
