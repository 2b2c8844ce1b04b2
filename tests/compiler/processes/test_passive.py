"""`current`, `passivate`, `activate` and `due`, on stories that are worked by hand."""

import pytest
from choices import printed_in_story
from support import ENGINES, fault, metrics

CAST = """
state t: ticket
state u: ticket
state own: ticket
resource machine(preempt=resume)
event ring: pass
def nap(patience: float):
    own = current()
    try:
        ok = passivate(timeout=patience)
        print(now, ok)
    except Interrupt: print(now, "interrupted")
process sleeper(patience: float):
    nap(patience)
process unkept:
    nap(inf)
process operator(patience: float):
    with machine: nap(patience)
process worker:
    with machine: hold(4)
process joiner(is_first: bool):
    ok = wait_until(not pending(u if is_first else t), timeout=2 if is_first else 9)
    print(now, ok)
process watcher:
    wait_until(due(t) == inf)
    print("none due at", now)
start: schedule main
stop at 10
process main:"""

STORIES = {
    "activate says whether the process was passive": (
        "t = schedule sleeper(inf)\nprint(activate(t))\nhold(1)\n"
        "print(own == t, due(t), activate(t), activate(t), due(t))\nhold(1)\nprint(activate(t))",
        "False, True inf True False 1.0, 1.0 True, False",
    ),
    "a process whose ticket was not kept has one": (
        "schedule unkept\nhold(2)\nactivate(own)\nhold(0)\nprint(pending(own))",
        "2.0 True, False",
    ),
    "the timeout is what is due": (
        "t = schedule sleeper(3)\nhold(1)\nprint(due(t), due(current()))\nhold(3)\nprint(due(t))",
        "3.0 inf, 3.0 False, inf",
    ),
    "being activated at the timeout wins": (
        "t = schedule sleeper(3)\nhold(3)\nactivate(t)",
        "3.0 True",
    ),
    "an interrupt ends the wait and its timeout": (
        "t = schedule sleeper(3)\nhold(1)\ninterrupt(t)\nprint(activate(t))",
        "False, 1.0 interrupted",
    ),
    "a cancelled process cannot be activated": (
        "schedule unkept\nhold(1)\ncancel(own)\nprint(activate(own), due(own))",
        "False inf",
    ),
    "a displaced process goes on when it has its units back": (
        "t = schedule operator(2)\nhold(1)\nwith machine(priority=-1):\n"
        "    print(activate(t), due(t))\n    hold(3)",
        "True inf, 4.0 True",
    ),
    "a hold is due later after a displacement": (
        "t = schedule worker\nhold(1)\nprint(due(t))\nwith machine(priority=-1):\n"
        "    print(due(t))\n    hold(2)\nprint(due(t))",
        "4.0, inf, 6.0",
    ),
    "a repeating ticket is due at its next firing": (
        "t = schedule ring at 1 every 2\nprint(due(t))\nhold(2)\nprint(due(t), activate(t))\n"
        "cancel(t)\nprint(due(t))",
        "1.0, 3.0 False, inf",
    ),
    "a condition may read what is due": (
        "t = schedule ring at 5\nschedule watcher",
        "none due at 5.0",
    ),
    "processes may watch each other": (
        "t = schedule joiner(True)\nu = schedule joiner(False)\nhold(1)\nprint(due(t), due(u))",
        "2.0 9.0, 2.0 False, 2.0 True",
    ),
}


@pytest.mark.parametrize("story", STORIES)
def test_a_story(story, capsys):
    assert printed_in_story(CAST, STORIES, story, capsys) == [STORIES[story][1]] * len(ENGINES)


def test_with_fixed_steps_an_event_is_due_when_it_will_run():
    found = metrics("""
        time_step 2
        state t[3]: ticket
        event ring: pass
        process holder: hold(6.5)
        process sleeper: passivate()
        start: t[0] = schedule ring at 4.5; t[1] = schedule holder; t[2] = schedule sleeper
        output when_due[i in 3] = min(due(t[i]), 99)
        stop at 1
    """)
    assert [found[f"when_due[{i}]"] for i in range(3)] == [6, 8, 99]


def test_a_model_needs_no_process():
    text = "state t: ticket\nevent ring: pass\nstart: t = schedule ring at 3\nstop at 1\n"
    found = metrics(text + "output woke = activate(t)\noutput rings = due(t)")
    assert (found["woke"], found["rings"]) == (0, 3)
    assert "not that of a passive process" in fault(text + "finish: activate(t)")
