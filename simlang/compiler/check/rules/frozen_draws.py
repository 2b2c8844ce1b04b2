"""The rule that a distribution is not made from a draw, which every later draw would repeat."""

from simlang.compiler import ir
from simlang.compiler.check.code.distribution_values import frozen_draw
from simlang.compiler.check.rules.findings import Findings, code_owners
from simlang.compiler.ir.distribution_values import CHOSEN, MAKE
from simlang.compiler.ir.effects import EffectAnalysis


def frozen_draws(model: ir.Model, analysis: EffectAnalysis) -> Findings:
    """Draws behind a call. One that is written in place is refused when it is converted."""
    for owner in code_owners(model):
        made = (node for node in ir.find(ir.Op, owner) if node.name in (MAKE, CHOSEN))
        for call in {id(call): call for call in ir.find(ir.Call, *made)}.values():
            if "draw" in analysis.of(call.model_copy(update={"args": ()})).actions:
                yield owner.name, frozen_draw(call.place)
