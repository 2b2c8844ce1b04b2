"""Whatever is written, the engines agree to the bit, and machine code keeps its memory in order."""

import ctypes
import inspect
import re
from functools import partial

from fuzz import expressions, statements
from fuzz.allocator import Allocator, watched_memory
from fuzz.driver import fuzz, outcome, written_by
from fuzz.models import ModelWriter
from fuzz.serving import ServingWriter
from support import ENGINES, ROOT, bits

import simlang
from simlang.common.diagnostics import has_errors
from simlang.compiler.check.model import check
from simlang.compiler.syntax.parser import parse_module


def experiment(choose, kind=ModelWriter):
    writer = kind(choose)
    options = {"seed": choose(1000), "scenario": writer.pick(("base", "other"))}
    if writer.chance(6):
        options |= {"antithetic": True}
    return writer.model(), options


def engines_agree(example):
    text, options = example
    try:
        model = simlang.parse(text)
    except simlang.SimlangError as problem:
        assert not has_errors(check(*parse_module(text, "model.sim")).diagnostics), problem
        return "has a faulty constant"

    def run(engine, **how):
        return outcome(lambda: bits(model.run(engine=engine, jobs=1, **how, **options)))

    count = 4 if "antithetic" in options else 2
    with watched_memory() as memory:
        native, python, interpreter = (run(engine, replications=count) for engine in ENGINES)
        assert native == interpreter
        assert python == interpreter
        failed = isinstance(native[0], str)
        # A replication owes nothing to those that a worker ran before.
        if not failed and "antithetic" not in options:
            alone, printed = run("native", replication=count)
            assert alone == {name: values[-1:] for name, values in native[0].items()}
            assert native[1].endswith(printed)
    assert memory.blocks > 0
    assert memory.verdict() == []
    return "fails alike" if failed else "ends alike"


def test_the_engines_agree_on_random_models_and_on_their_faults():
    assert fuzz(engines_agree, written_by(experiment), examples=4)["ends alike"] > 0


def test_the_engines_agree_on_random_models_with_pools_stores_and_timetables():
    models = written_by(partial(experiment, kind=ServingWriter))
    assert fuzz(engines_agree, models, examples=3)["ends alike"] > 0


def test_the_allocator_sees_each_kind_of_fault():
    memory = Allocator()
    first = memory.realloc(None, 8)
    ctypes.memset(first, 1, 9)
    second = memory.realloc(first, 16)
    assert ctypes.string_at(second, 9) == b"\1" * 8 + b"\xcd"
    ctypes.memset(first, 1, 1)
    memory.free(first)
    assert len(set(memory.verdict())) == 5


def test_the_models_draw_on_every_distribution():
    library = "".join(
        path.read_text("utf-8") for path in (ROOT / "simlang/compiler/stdlib").rglob("*.sim")
    )
    writers = "".join(inspect.getsource(module) for module in (expressions, statements))
    names = set(re.findall(r"^random (\w+)", library, re.M))
    assert len(names) > 30
    assert {name for name in names if f"{name}(" not in writers} == set()
