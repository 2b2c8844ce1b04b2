"""Explicit generators: opening each for a replication, and the warnings that a run may earn."""

from simlang.compiler import core, ir
from simlang.compiler.core import Symbol
from simlang.compiler.ir.library_names import LibraryFunction
from simlang.compiler.lower.linking import build
from simlang.compiler.lower.linking.frame import Frame
from simlang.compiler.lower.linking.linker import Linker, Unsound
from simlang.compiler.types import INT
from simlang.portable.runtime.outline import OVERLAP

_LONGER = "use `mrg32k3a`, or remove `using` to get the default generator"


def plan(linker: Linker, stream: ir.Stream) -> core.Global:
    """The constant that holds what a stream's replications share. Working it out checks it."""
    if stream.name in linker.faulty:
        raise Unsound
    name = Symbol.part(stream.name, "plan")
    if name not in linker.constants["base"]:
        frame = Frame(linker)
        args = [frame.expr(arg) for arg in stream.args]
        planner = ir.GENERATORS[stream.generator]
        linker.constant(name, frame.described(planner, *args, place=stream.place))
    return core.Global(linker.constants["base"][name].type, name)


def generator(
    linker: Linker, name: str, seed: core.Expr, replication: core.Expr, mirrored: core.Expr
) -> core.Global:
    """The variable that holds a stream's state. The others say how the replication is keyed."""
    variable = Symbol.part(name, "generator")
    if variable in linker.variables:
        return core.Global(linker.variables[variable], variable)
    streams = {stream.name: stream for stream in linker.model.streams}
    if name not in streams:
        raise Unsound
    stream, frame = streams.pop(name), Frame(linker)
    own = plan(linker, stream)
    opened = frame.library("open_generator", own, replication, mirrored, place=stream.place)
    state = linker.variable(variable, opened.type, opened)
    for other in streams.values():
        if other.generator == stream.generator != "lcg":
            args = state, own, plan(linker, other), replication
            linker.resets.append(core.Do(frame.library("leave_room", *args)))
    unreached = linker.notice(
        "`--seed` does not reach explicit generators, which start from the seeds in the model",
        "give the `stream` another `seed=` or stream number, for example through a param",
    )
    linker.resets.append(
        build.assign(unreached, build.op("!=", seed, core.Global(INT, Symbol.run("seed"))))
    )
    _watch(frame, stream, state)
    return state


def _watch(frame: Frame, stream: ir.Stream, state: core.Global) -> None:
    notices, name = frame.linker.notices, stream.name
    notices[
        f"streams overlap: `{name}` ran into the numbers of another stream\n"
        "their draws are not independent: start them further apart, or let the sources share one"
    ] = frame.linker.field(state, "met_another")
    if stream.generator == "mrg32k3a":
        return
    tests: dict[LibraryFunction, str] = {
        "overlaps_replications": f"{OVERLAP}: `{name}` gave more numbers than lie between two "
        f"replications' starts\nthey are not independent, so the intervals may be wrong: {_LONGER}",
        "repeats_itself": f"`{name}` went round its whole cycle, so its numbers overlap and "
        f"repeat\n`simlang rng` shows its period; for a longer one, {_LONGER}",
        "has_unknown_period": f"the period of `{name}` could not be found, so an overlap would "
        "go unnoticed\nchoose a modulus that is a prime or a power of 2",
    }
    for test, text in tests.items():
        notices[text] = frame.library(test, state)
