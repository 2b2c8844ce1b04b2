"""Running a property on a few seeded examples, or for SIMLANG_FUZZ_MINUTES on ever new ones."""

import io
import os
import random
import time
from collections import Counter
from contextlib import redirect_stderr

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

import simlang


def written_by(write):
    """The strategy for what `write(choose)` makes, where `choose(n)` gives a number below n."""
    return st.composite(lambda draw: write(lambda count: draw(st.integers(0, count - 1))))()


def fuzz(check, strategy, examples):
    """How often `check` gave each of its answers."""
    answers = Counter()

    def explore(number, **options):
        @seed(number)
        @settings(suppress_health_check=list(HealthCheck), **options)
        @given(strategy)
        def holds(example):
            answers[check(example)] += 1

        holds()

    explore(0, max_examples=examples)
    end = time.monotonic() + 60 * float(os.environ.get("SIMLANG_FUZZ_MINUTES", 0))
    while time.monotonic() < end:
        number = random.randrange(2**32)
        print(f"seed {number}, after {dict(answers)}", flush=True)
        explore(number, max_examples=100, phases=[Phase.generate, Phase.shrink])
    print(dict(answers))
    return answers


def outcome(run):
    """What a run gives, or the text of its error, and what it prints."""
    with redirect_stderr(io.StringIO()) as printed:
        try:
            return run(), printed.getvalue()
        except simlang.SimlangError as problem:
            return str(problem), printed.getvalue()
