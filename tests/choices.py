"""Many cases in one model, chosen by the param `case`, since compiling is most of a test's cost."""

import functools
from textwrap import dedent, indent

from support import ENGINES

import simlang


@functools.cache
def compiled(text):
    """One model for all the tests that give this text. Its warnings are issued only once."""
    return simlang.parse(dedent(text) + "\nparam case = 0")


def either(expressions):
    """An expression that evaluates only the chosen one."""
    *others, last = expressions
    return "".join(f"({x}) if case == {i} else " for i, x in enumerate(others)) + f"({last})"


def branches(blocks):
    """The body of a routine that runs only the chosen block."""
    parts = (f"if case == {i}:\n{indent(block, '    ')}\n" for i, block in enumerate(blocks))
    return "\n" + indent("".join(parts), "    ")


def case(cases, chosen, **params):
    """The params that choose a case."""
    return {"case": list(cases).index(chosen), **params}


def printed_in_story(cast, stories, chosen, capsys):
    """What each engine prints for the chosen story, with commas between the lines."""
    model, printed = compiled(cast + branches(code for code, _ in stories.values())), []
    for engine in ENGINES:
        model.run(1, params=case(stories, chosen), engine=engine)
        printed.append(", ".join(capsys.readouterr().err.splitlines()))
    return printed
