"""Random mixes of every feature, with whole-number times so that many things coincide."""

import itertools
import re
from collections import Counter, defaultdict
from textwrap import indent

import pytest
from compiler.processes.flexible_scripts import EXTRAS, FlexibleScript
from compiler.processes.scripts import FEATURES
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run_everywhere

import simlang
from simlang.compiler.lower.variant import Variant
from simlang.engines.interpreter import Interpreter
from simlang.study.systems.compiled import CompiledModel

JOBS = 12
HELD, ENDED = 1, 5
resources = st.sampled_from("ab")
requests = st.builds(
    "units={}, priority={}, timeout={}".format,
    st.sampled_from(["1", "1", "roll(1) + 1"]),
    st.sampled_from(["0", "roll(2)"]),
    st.sampled_from(["40", "roll(4)"]),
)
simple = st.sampled_from(
    [
        "hold(roll(3))",
        "hold(roll(3))",
        "_ = wait_until(level > 1, timeout=roll(5))",
        "_ = wait_until(level == me % 3 or not pending(jobs[0]), timeout=9)",
        "level = roll(3)",
        "poke(roll(11), me)",
        "if roll(3) == 0: end(roll(11))",
        "a.capacity = roll(3)",
    ]
)


def _compound(inner):
    body = st.lists(inner, min_size=1, max_size=3).map(lambda lines: indent("\n".join(lines), "  "))
    return st.one_of(
        st.builds("with {}({}):\n{}\nelse: pass".format, resources, requests, body),
        st.builds("with {}({}):\n{}\nelse: hold(1)".format, resources, requests, body),
        st.builds("try:\n  hold(0)\n{}\nexcept Interrupt: hold(roll(1))".format, body),
        st.builds("for _k in range(2):\n{}\n  if roll(1): break".format, body),
    )


options = st.builds(
    "capacity={}, queue_limit={}, discipline={}, preempt={}".format,
    st.integers(2, 3),
    st.sampled_from(["inf", "2"]),
    st.sampled_from(["fifo", "lifo"]),
    st.sampled_from(["no", "resume", "restart"]),
)
bodies = st.lists(_compound(st.recursive(simple, _compound, max_leaves=5)), min_size=1, max_size=2)


@st.composite
def models(draw):
    text = f"""
resource a({draw(options)})
resource b({draw(options)})
state jobs[{JOBS}]: ticket
state born[{JOBS}] = -1.0
state poked[{JOBS}] = False
state level = 0
state lifetimes = 0.0
def roll(most: int) -> int: return discrete_uniform(0, most)
def end(i: int):
  if pending(jobs[i]) and born[i] >= 0: lifetimes += now - born[i]
  cancel(jobs[i])
def poke(i: int, me: int):
  if i != me and born[i] >= 0 and not poked[i]:
    poked[i] = True
    interrupt(jobs[i])
process job(me: int):
  born[me] = now
  try:
    hold(0)
{indent(chr(10).join(draw(bodies)), "    ")}
  except Interrupt: pass
  lifetimes += now - born[me]
process shifts:
  for _ in range(6):
    hold(roll(4))
    a.capacity = roll(3); b.capacity = roll(3)
    poke(roll(11), -1)
  while pending(job):
    hold(100)
    a.capacity = 99; b.capacity = 99
start:
  for i in range({JOBS}): jobs[i] = schedule job(i) at roll(8)
  schedule shifts
output lived = lifetimes
"""
    if draw(st.booleans()):  # Without priorities, the queues are kept in another way.
        return re.sub(r"preempt=\w+", "preempt=no", text.replace("priority=roll(2)", "priority=0"))
    return text


def check_the_books(variables):
    """Recount the units from the processes' own claims."""
    claims, held, queued = variables["std.claims"], Counter(), defaultdict(set)
    alive = [process for process in variables["std.processes"] if process["state"] != ENDED]
    for process in alive:
        claim, displaced = process["claims"], 0
        while claim >= 0:
            own = claims[claim]
            if own["state"] == HELD:
                held[own["resource"]] += own["units"]
            else:
                queued[own["resource"]].add(claim)
            displaced, claim = displaced + (own["state"] == 2), own["next"]
        assert process["displaced"] == displaced
        assert not (displaced and process["handle"] >= 0), "a displaced process is due to run"
    assert len(alive) == sum(kind["alive"] for kind in variables["std.process_kinds"])
    for number, resource in enumerate(variables["std.resources"]):
        queue, claim = list(resource["queue"]["heap"]), resource["queue"]["first"]
        while claim >= 0:
            queue.append({"member": claim, "priority": 0, "order": len(queue)})
            claim = claims[claim]["behind"]
        assert resource["queue"]["length"] == len(queue)
        assert resource["busy"] == held[number]
        assert {place["member"] for place in queue} == queued[number]
        assert not resource["preempt"] or resource["busy"] <= resource["capacity"]
        if queue:
            head = min(queue, key=lambda place: (place["priority"], place["order"]))
            assert claims[head["member"]]["units"] > resource["capacity"] - resource["busy"]


@given(models(), st.sampled_from([0, 0, 3]))
@settings(max_examples=20)
def test_the_books_balance_after_every_event(text, warmup):
    program = CompiledModel.from_text(text, "mix.sim").program(Variant())
    interpreter, times = Interpreter(program), [0.0]
    fire = interpreter.calendar.fire

    def watched():
        fire()
        check_the_books(interpreter.globals)
        assert interpreter.globals["std.now"] >= times[-1]
        times.append(interpreter.globals["std.now"])

    interpreter._operations["fire"] = watched
    machine = interpreter.machine()
    names = [
        c.name for c in program.outline.columns(machine.bind("base", {"run.warmup": warmup * 1.0}))
    ]
    machine.prepare()
    for replication in range(1, 6):
        times[:] = [0.0]
        found = dict(zip(names, machine.replicate(1, replication), strict=False))
        assert len(times) > JOBS
        assert not found["a.utilization"] > 1 and not found["b.utilization"] > 1
        assert found["job.unfinished"] == 0
        if not warmup:
            assert found["job.started"] == found["job.finished"] + found["job.cancelled"]
            assert found["job.active.area"] == found["lived"]  # Little's law.


@given(models())
@settings(max_examples=3)
def test_the_engines_agree(text):
    assert run_everywhere(text, 3, warmup=2)["job.unfinished"].mean == 0


def test_littles_law_holds_in_the_queue_of_a_drained_run():
    results = simlang.parse(
        "resource r(capacity=3, discipline=lifo)\nprocess p:\n"
        "  with r(units=discrete_uniform(1, 3), priority=uniform()): hold(uniform())\n"
        "start:\n  for _ in range(500): schedule p at uniform(0, 150)"
    ).run(5)
    assert results["r.queue_length.area"].values == pytest.approx(results["r.wait.sum"].values)
    assert results["p.active.area"].values == pytest.approx(results["p.time.sum"].values)


def can_be_met(request, variables):
    """By trying every choice of elements. It has a fixed priority."""
    resources, pool = variables["std.resources"], variables["std.pools"][0]
    choices = []
    for item in request["items"]:
        if item["first"] >= 0:
            choices.append(request["among"][item["first"] : item["first"] + item["count"]])
        else:
            elements = range(pool["first"], pool["first"] + pool["size"])
            choices.append(elements if item["is_any"] else [item["resource"]])
    for chosen in itertools.product(*choices):
        needs = Counter()
        for item, number in zip(request["items"], chosen, strict=True):
            needs[number] += item["units"]
        plain = (each for number in needs for each in resources[number]["queue"]["heap"])
        place = request["priority"], request["order"]
        fits = all(n <= resources[r]["capacity"] - resources[r]["busy"] for r, n in needs.items())
        if fits and all(place < (each["priority"], each["order"]) for each in plain):
            return True
    return False


@pytest.mark.filterwarnings("ignore::simlang.SimlangWarning")
def test_no_flexible_request_waits_in_vain_or_holds_part_of_what_it_asks_for():
    script = FlexibleScript(1, {*FEATURES, *EXTRAS} - {"time_step", "classes"})
    program = CompiledModel.from_text(script.text(), "mix.sim").program(Variant())
    interpreter, waiters = Interpreter(program), []
    fire, variables = interpreter.calendar.fire, interpreter.globals

    def watched():
        check_the_books(variables)
        for process in variables["std.processes"]:
            if process["state"] != ENDED and process["is_asking"]:
                request, claim = variables["std.requests"][process["id"]], process["claims"]
                assert request["rule"] >= 0 or not can_be_met(request, variables)
                # Its newest claim is the one that it had when it asked.
                assert claim == newest.setdefault((process["id"], request["order"]), claim)
                waiters.append(process["id"])
        fire()

    interpreter._operations["fire"] = watched
    machine = interpreter.machine()
    for _ in range(5):
        newest = {}
        machine.bind("base", {"dice": script.dice()})
        machine.prepare()
        machine.replicate(1, 1)
    assert len(waiters) > 100
