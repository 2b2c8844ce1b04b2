"""A `wait_until` sees a change to a list, by whatever name it is made."""

import pytest
from support import metrics

WRITERS = {
    "by its name": "line.append(1)",
    "by a local": "xs = line; xs.append(1)",
    "by a local that was set before a wait": "xs = line; hold(0); xs.append(1)",
    "by a result": "chosen().append(1)",
    "by a choice": "(line if now > 0 else other).append(1)",
    "by a def that is given a local": "xs = line; add(xs)",
    "by a def that waits": "xs = line; add_later(xs)",
    "by a def that renames it": "rename_later(line)",
}
READERS = {
    "by its name": "wait_until(len(line) > 0)",
    "by a local": "xs = line; wait_until(len(xs) > 0)",
    "by a result": "wait_until(len(chosen()) > 0)",
    "by a def that is given a local": "xs = chosen(); await_some(xs)",
}
WATCHING = """
    state line: list[int]
    state other: list[int]
    state woken = -1.0
    def chosen() -> list[int]: return line
    def add(xs: list[int]): xs.append(1)
    def add_later(xs: list[int]): hold(0); xs.append(1)
    def rename_later(xs: list[int]): xs = xs if len(xs) < 9 else other; hold(0); xs.append(1)
    def await_some(xs: list[int]): wait_until(len(xs) > 0)
    process writer: hold(5); {writer}
    process reader: {reader}; woken = now
    start: schedule writer; schedule reader
    output time = woken
"""


@pytest.mark.filterwarnings("ignore:.*never used")
@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("is_row", [False, True])
def test_a_condition_sees_a_change_through_any_name(writer, reader, is_row):
    text = WATCHING.format(writer=WRITERS[writer], reader=READERS[reader])
    if is_row:
        text = text.replace("line", "lines[1]").replace("state lines[1]", "state lines[3]")
    assert metrics(text, engines=["interpreter"])["time"] == 5


@pytest.mark.parametrize(
    "change",
    [
        "shuffle(lines[0])",
        "xs = lines[0]; shuffle(xs)",
        "for xs in lines: hold(0); print([xs.pop() for _ in range(2)])",
        "drain(lines[0])",
        "fill(lines); fill([[1] for _ in range(2)])",
    ],
)
@pytest.mark.filterwarnings("ignore:.*never used")
def test_a_condition_sees_a_shuffle_and_a_change_inside_a_loop(change):
    model = f"""
        state lines[1]: list[int] = range(20)
        state woken = -1.0
        def drain(xs: list[int]): hold(0); print(sum(xs.pop() for _ in range(2)))
        def fill(rows: list[list[int]]):
            for row in rows: hold(0); row.append(1)
        def watch(rows: list[list[int]]):
            for row in rows: wait_until(row != [i for i in range(20)])
        process writer:
            hold(5)
            {change}
        process reader: watch([[1] for _ in range(2)]); watch(lines); woken = now
        start: schedule writer; schedule reader
        output time = woken
    """
    assert metrics(model, engines=["interpreter"])["time"] == 5
