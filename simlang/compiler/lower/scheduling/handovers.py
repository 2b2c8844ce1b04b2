"""Hand-overs at stores and containers, which `when` and `stop when` must not see half done."""

from simlang.compiler import core, ir
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker


def settled(linker: Linker, condition: ir.Expr) -> list[core.Expr]:
    """The test that no woken putter or getter has yet to go on, if the condition could tell."""
    holders = {variable.name for variable in linker.model.variables if variable.capacity}
    if not holders or holders.isdisjoint(linker.effects.of(condition).reads):
        return []
    return [build.op("==", Frame(linker).state("handing_over"), 0)]
