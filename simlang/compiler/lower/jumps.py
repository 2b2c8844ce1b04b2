"""Jumps between the steps of a process's state machine, and removing those that are needless."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from simlang.compiler import core
from simlang.compiler.lower import build
from simlang.compiler.types import INT

STEP = core.Local(INT, "step.")


def jump(step: int) -> list[core.Stmt]:
    return [build.assign(STEP, step), core.Jump("continue")]


def joined(steps: dict[int, list[core.Stmt]], entries: set[int]) -> dict[int, list[core.Stmt]]:
    """Without the steps that only one jump leads to, or none: their code takes the jump's place."""

    def target(node: core.Node) -> int | None:
        if (
            isinstance(node, core.Assign)
            and node.target == STEP
            and isinstance(node.value, core.Const)
        ):
            return int(node.value.value)
        return None

    jumps: Counter[int] = Counter()
    waiting = list(entries)
    while waiting:
        for step in filter(None, map(target, core.walk(*steps[waiting.pop()]))):
            jumps[step] += 1
            waiting += [step] if jumps[step] == 1 and step not in entries else []
    kept = entries | {step for step, count in jumps.items() if count > 1}

    def join(body: Sequence[core.Stmt]) -> list[core.Stmt]:
        code: list[core.Stmt] = []
        while True:
            step = target(body[-2]) if len(body) > 1 else None
            goes_on = step is not None and step not in kept
            for node in body[:-2] if goes_on else body:
                if isinstance(node, core.If):
                    node = replace(node, bodies=tuple(tuple(join(inner)) for inner in node.bodies))
                code.append(node)
            if step is None or not goes_on:
                return code
            body = steps[step]

    return {step: join(steps[step]) for step in sorted(kept)}
