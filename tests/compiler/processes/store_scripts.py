"""A model whose processes use stores and containers at random, and print each call and its result.

Times are halves, so that many things coincide. `replay` hands the printed lines to the referee.
"""

import math
from textwrap import indent

from compiler.processes.store_reference import Call, Holder, Referee

JOBS, END, KINDS = 12, 30, ("red", "blue")
FEATURES = (
    *("timeout", "interrupt", "cancel", "preempt", "ranks", "classes", "conditions"),
    *("warmup", "time_step"),
)
HOLDERS = ("shelf[0]", "shelf[1]", "yard", "tank", "lake")
# An item's type, an item made from the number n, and the number of the item x.
ITEMS = {
    "int": ("int", "n", "x"),
    "record": ("Part", "Part(n, [n, 1])", "x.number * x.route[1]"),
    "list": ("list[int]", "[0, n]", "x[1]"),
}
# These read the same in Python, where N is the item's number. The first two read no state.
WHERES = ("", "N % 3 == me % 3", "N % 3 == wanted", "N % 3 < len(shelf[0])", "N % 3 < tank.amount")
WHERES += ("is_open(N % 3)",)
KEYS = ("", "N * 7 % 5", "((N + wanted) % 2, -N)")
WATCHED = ("len(shelf[0]) == 0", "len(yard) > 0", "tank.amount >= 3")

_HEAD = """
param room[2] = [2.0, 3.0]
enum Kind: red, blue
record Part:
    number: int
    route: list[int]
state made = 2
state wanted = 0
state gates[3] = True
state jobs[{jobs}]: ticket
state can_be_hit[{jobs}] = False
store shelf[i in 2](capacity=room[i], initial=[item(i + 1)]): {type}
store yard: {type}
container tank(capacity=4, initial=1.5)
container lake
def item(n: int) -> {type}: return {make}
def number(x: {type}) -> int: return {number}
def is_open(gate: int) -> bool: return gates[gate]
def roll(sides: int) -> int: return discrete_uniform(0, sides - 1)
def view() -> list[list[float]]:
    amounts = [float(len(shelf[0])), len(shelf[1]), len(yard), tank.amount, lake.amount]
    return [[now], amounts, [{counts}]]
start:
    for me in range(0, {jobs}, 2):
        jobs[me] = schedule one(me, roll(2)) at roll(8) / 2
        jobs[me + 1] = schedule two(me + 1, roll(2)) at roll(8) / 2
    schedule meddle every 0.5
stop at {end}
"""


def _say(verb, *values):
    return f'print(view(), "; {verb} ;", ' + ', ",", '.join(values) + ', ",")'


def _one_of(blocks):
    parts = (f"if pick == {i}:\n{indent(x, '    ')}\n" for i, x in enumerate(blocks))
    return f"pick = roll({len(blocks)})\n" + "el".join(parts)


class Script:
    def __init__(self, features, items="int"):
        self.has, self.items = set(features), items

    def text(self):
        has, (kind, make, number) = self.has, ITEMS[self.items]
        counts = ", ".join(f"float({name}.timed_out)" for name in HOLDERS)
        text = _HEAD.format(jobs=JOBS, end=END, type=kind, make=make, number=number, counts=counts)
        for name, block in self.routines().items():
            text += f"{name}:\n{indent(block, '    ')}\n"
        text += "resource power(capacity=100, preempt=resume)\n" * ("preempt" in has)
        return text + "warmup 4.5\n" * ("warmup" in has) + "time_step 1\n" * ("time_step" in has)

    def routines(self):
        has = self.has
        patience = "roll(6) / 2 if roll(4) else inf" if "timeout" in has else "inf"
        turn = f"patience = {patience}\ni = roll(2)\n"
        turn += _one_of([*self.calls(), "meddle_once(me)", *["hold(roll(4) / 2)"] * 4])
        life = "while True:\n    hold(roll(3) // 2)\n    turn(me, kind)"
        if "interrupt" in has:
            life = "while True:\n    try:\n        can_be_hit[me] = True\n"
            life += "        hold(roll(3) // 2)\n        turn(me, kind)\n    except Interrupt: pass"
        work = "work(me, kind)"
        if "preempt" in has:
            plugged = f"with power:\n    {_say('plug', 'me')}\n    {work}"
            work = f"if roll(2):\n{indent(plugged, '    ')}\nelse: {work}"
        by, ranks = " by kind" * ("classes" in has), (1, -1) if "ranks" in has else (0, 0)
        routines = {
            "def turn(me: int, kind: Kind)": turn,
            "def work(me: int, kind: Kind)": life,
            f"process one(me: int, kind: Kind){by} priority {ranks[0]}": work,
            f"process two(me: int, kind: Kind){by} priority {ranks[1]}": work,
            "def meddle_once(me: int)": f"other = roll({JOBS})\n" + _one_of(self.meddlings()),
            "event meddle": "for _ in range(roll(4)): meddle_once(-1)",
        }
        if "preempt" in has:
            switch = f"is_on = roll(3) > 0\n{_say('power', 'is_on')}\npower.capacity = 100 * is_on"
            routines["event meddle"] += f"\n{switch}\nmeddle_once(-1)"
        if "conditions" in has:
            routines[f"when {WATCHED[1]}"] = _say("see", "-1", "1")
        return routines

    def meddlings(self):
        blocks = [
            f"wanted = roll(3)\n{_say('want', 'wanted')}",
            f"i = roll(3)\ngates[i] = not gates[i]\n{_say('flip', 'i')}",
            f"made += 1\n{_say('add', '2', 'made')}\nyard.put(item(made))",
            f"size = roll(5) / 2\n{_say('add', '4', 'size')}\nlake.put(size)",
        ]
        if "interrupt" in self.has:
            hit = f"can_be_hit[other] = False\n{_say('stop', 'other')}\ninterrupt(jobs[other])"
            blocks += [f"if other != me and can_be_hit[other]:\n{indent(hit, '    ')}"] * 3
        if "cancel" in self.has:
            again = "cancel(jobs[other])\njobs[other] = schedule one(other, roll(2))"
            again = f"can_be_hit[other] = False\n{_say('end', 'other')}\n{again}"
            blocks += [f"if other != me:\n{indent(again, '    ')}"] * 2
        return blocks + ["pass"] * ("other" not in "".join(blocks))

    def calls(self):
        limit = ", timeout=patience" * ("timeout" in self.has)

        def ask(holder, is_putting, size, where=0, key=0, patience="patience"):
            values = holder, is_putting, size, patience, "kind", where, key
            return _say("ask", "me", *map(str, values)) + "\n"

        def getting(subject, holder, where, key, size):
            options = [
                f"{name}=lambda x: {code.replace('N', 'number(x)')}"
                for name, code in (("where", WHERES[where]), ("key", KEYS[key]))
                if code
            ]
            if size:
                call = f"got = {subject}.take({', '.join(['n', *options])}{limit})\n"
                before = "n = 1 + roll(3)\n" + ask(holder, False, "n", where, key)
            else:
                call = f"got = [{subject}.get({', '.join(options)})]\n"
                before = ask(holder, False, 1, where, key, "inf")
            return before + call + _say("take", "me", "[number(x) for x in got]")

        put = f"made += 1\nn = made\n{ask('i', True, 1)}ok = shelf[i].put(item(n){limit})\n"
        calls = [put + _say("put", "me", "n", "ok")] * 2
        sized = "size = roll(7) / 2\n"
        fill = f"{sized}{ask(3, True, 'size')}ok = tank.put(size{limit})\n"
        calls.append(fill + _say("put", "me", "size", "ok"))
        for name in ("tank", "lake"):
            draw = f"{sized}{ask(HOLDERS.index(name), False, 'size')}ok = {name}.get(size{limit})\n"
            calls.append(draw + _say("draw", "me", "ok"))
        wheres = range(len(WHERES) if "conditions" in self.has else 2)
        ways = [(0, 0, False), (0, 0, True), (0, 1, False)]
        ways += [(where, where % 3, where % 2) for where in wheres[1:]]
        gets = [getting("shelf[i]", "i", *way) for way in ways]
        gets += [getting("yard", 2, *way) for way in (ways[0], (wheres[-1], 2, True))]
        calls += [_one_of(gets)] * 2
        if "conditions" in self.has:
            watches = (
                f"{_say('watch', 'me', str(i))}\nwait_until({x})\n{_say('see', 'me', str(i))}"
                for i, x in enumerate(WATCHED)
            )
            calls.append(_one_of(list(watches)))
        return calls


class Replay:
    """Follows a script's printed lines. Each verb in them is a method."""

    def __init__(self, script, room):
        shelves = [Holder(f"shelf[{i}]", room[i], [(i + 1, 0.0)]) for i in range(2)]
        self.holders = [*shelves, Holder("yard", math.inf, []), Holder("tank", 4, level=1.5)]
        self.holders.append(Holder("lake", math.inf))
        self.referee = Referee(self.holders, 4.5 * ("warmup" in script.has))
        self.script, self.gates, self.plugged, self.at_once = script, [True] * 3, set(), None
        self.names = {"shelf": [shelf.items for shelf in shelves], "wanted": 0}
        self.names |= {"yard": self.holders[2].items, "tank": self.holders[3]}
        self.names["is_open"] = self.gates.__getitem__

    def metrics(self, lines):
        referee = self.referee
        for line in lines:
            view, verb, values = (part.strip() for part in line.split(";"))
            [time], amounts, counts = eval(view)
            values = eval(values, {"inf": math.inf})
            referee.advance(time)
            referee.note_timeouts(counts)
            if self.at_once is not None:
                assert (verb, values[0]) in [(x, self.at_once) for x in ("put", "draw", "take")]
                self.at_once = None
            before = [holder.amount for holder in self.holders]
            getattr(self if hasattr(self, verb) else referee, verb)(*values)
            assert amounts == (before if verb == "add" else [x.amount for x in self.holders]), line
        referee.advance(END)
        return referee.metrics(KINDS if "classes" in self.script.has else ())

    def function(self, code, me):
        return lambda item: eval(code, self.names, {"N": item, "me": me})

    def ask(self, me, holder, is_putting, size, patience, kind, where, key):
        referee, deadline = self.referee, self.referee.now + patience
        if "time_step" in self.script.has and patience < math.inf:
            deadline = math.ceil(deadline)
        call = Call(me, self.holders[holder], is_putting, size, referee.now, deadline, KINDS[kind])
        call.where = self.function(WHERES[where] or "True", me)
        call.key = self.function(KEYS[key] or "0", me)
        referee.waiting.append(call)
        if referee.line_of(call) == [call] and referee.can_be_met(call):
            self.at_once = me

    def add(self, holder, what):
        self.referee.add(self.holders[holder], what)

    def want(self, wanted):
        self.names["wanted"] = wanted

    def flip(self, gate):
        self.gates[gate] = not self.gates[gate]

    def stop(self, me):
        self.referee.withdraw(me)

    def end(self, me):
        self.referee.withdraw(me)
        self.plugged.discard(me)
        self.referee.displaced.discard(me)

    def plug(self, me):
        self.plugged.add(me)

    def power(self, is_on):
        self.referee.displaced = set() if is_on else set(self.plugged)

    def watch(self, me, condition):
        self.referee.watchers[me] = lambda: eval(WATCHED[condition], self.names)

    def see(self, me, condition):
        self.referee.require_settled()
        self.referee.watchers.pop(me, None)
        assert eval(WATCHED[condition], self.names)
