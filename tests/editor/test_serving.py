"""What the editor offers for pools, stores, containers, timetables and classes."""

import pytest

from simlang.editor import lookup
from simlang.editor.source_text import Source
from simlang.editor.symbols import Symbols

MODEL = """\
enum Room: east, west
record Part:
    mass: float
timetable rota(times=[0], values=[1])
resource room[Room](quantiles=[0.9])
store shelf: Part
store bins[2]: int
container tank
start: schedule job(east)
process job(kind: Room) by kind:
    with room.any() as chosen:
        print(chosen)
"""


def at_cursor(text):
    *above, row = text.partition("|")[0].split("\n")
    source = Source(text.replace("|", ""), "model.sim")
    return Symbols(source), source.cursor(len(above), len(row))


def offered(ending):
    arguments, others = lookup.candidates(*at_cursor(MODEL + ending))
    return [symbol.name for symbol in arguments or others]


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ("    room.|", "any"),
        ("    room.any.|", "utilization queue_length wait timed_out refused waiting"),
        ("    room.any.wait[east].|", "mean count sd min max sum p90 record"),
        ("    with room.any(|", "among key units priority timeout"),
        ("    with room[0], room.any(units=1, |", "among key priority timeout"),
        ("    with room.any() as |", ""),
        ("    shelf.|", "length stay wait blocked timed_out put get take"),
        ("    bins[0].|", "length stay wait blocked timed_out put get take"),
        ("    shelf.get(|", "where key"),
        ("    shelf.take(2, |", "where key timeout"),
        ("    shelf.get().|", "mass"),
        ("    shelf.take(1)[0].|", "mass"),
        ("    tank.|", "level wait blocked timed_out amount put get"),
        ("    passivate(|", "timeout"),
        ("store more(|", "capacity initial"),
        ("container more(|", "capacity initial"),
        ("timetable more(|", "times values period"),
        ("resource more(|", "capacity queue_limit discipline preempt quantiles bins"),
        ("process other(kind: Room) |", "by priority"),
        ("process other(kind: Room, n: int) by |:\n    pass", "kind n"),
        ("process other(kind: Room) by k|", "kind"),
    ],
)
def test_completions(ending, words):
    assert offered(ending) == words.split()


def test_the_new_words_are_offered_and_the_compilers_own_are_not():
    words = set(offered("    x = |"))
    assert {"current", "passivate", "activate", "due", "chosen", "rota", "shelf"} <= words
    assert not words & {"joint_request", "ruled_acquire", "chosen_element", "store_get"}
    assert {"timetable", "store", "container"} <= set(offered("|"))
    assert {"Part", "ticket"} <= set(offered("store more: |"))
    assert "lambda" in offered("    shelf.get(where=|")
    assert "as" in offered("    with room.any() |")


@pytest.mark.parametrize(
    ("marked", "text"),
    [
        ("print(cho|sen)", "local, `Room`"),
        ("b|y kind", "Splits the process's counts"),
        ("room.a|ny()", "the one with the lowest key"),
        ("a|s chosen", "the element that was chosen"),
        ("time|table", "takes each value at its time"),
        ("ro|ta", "timetable, `int`"),
    ],
)
def test_hover(marked, text):
    symbol = lookup.meaning(*at_cursor(MODEL.replace(marked.replace("|", ""), marked)))
    assert text in lookup.describe(symbol).meaning
