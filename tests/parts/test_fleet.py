"""The bundled fleet, against traces worked by hand, queueing theory and a simulation in ticks."""

import random
from dataclasses import dataclass

import pytest
from support import ENGINES, fault, metrics, run_everywhere

import simlang

NEVER = -1

LOADS = """
import fleet(speed=2)
param calls: list[list[int]] = []    # Time, origin, destination, loading, unloading and priority.
param ends: list[int] = []
state tickets[len(calls)]: ticket
state times[len(calls)] = -1.0
output delivered[j in len(calls)] = times[j]
output place[v in fleet.vehicles] = fleet.position[v]

start:
    for j in range(len(calls)):
        if ends[j] >= 0:
            schedule end(j) at ends[j]
    for j in range(len(calls)):
        tickets[j] = schedule load(j) at calls[j][0]

event end(j: int):
    if j % 2:
        interrupt(tickets[j])
    else:
        cancel(tickets[j])

process load(j: int):
    try:
        fleet.carry(calls[j][1], calls[j][2], calls[j][3], calls[j][4], priority=calls[j][5])
        times[j] = now
        hold(inf)
    except Interrupt:
        hold(inf)

warmup 20
stop at 150
"""


@dataclass
class Call:
    time: int
    origin: int
    destination: int
    loading: int
    unloading: int
    priority: int
    ends: int
    delivered: int = NEVER

    def stands(self, now):
        return not 0 <= self.ends <= now


class FleetInTicks:
    """Each vehicle is a generator that says what it does during each tick."""

    def __init__(self, distance, homes):
        self.distance, self.places = distance, list(homes)
        self.rounds = [None] * len(homes)
        self.now, self.queue, self.waits, self.responses = 0, [], [], []

    def serve(self, v, call):
        self.waits.append((self.now, self.now - call.time))
        yield from ["empty"] * self.distance[self.places[v]][call.origin]
        self.places[v] = call.origin
        if call.stands(self.now):
            self.responses.append((self.now, self.now - call.time))
            yield from ["loading"] * call.loading
            yield from ["loaded"] * self.distance[call.origin][call.destination]
            self.places[v] = call.destination
            yield from ["unloading"] * call.unloading
            if call.stands(self.now):
                call.delivered = self.now

    def tick(self, calls):
        doing = [steps and next(steps, None) for steps in self.rounds]
        self.queue += [call for call in calls if call.time == self.now]
        self.queue = sorted((c for c in self.queue if c.stands(self.now)), key=lambda c: c.priority)
        while self.queue and None in doing:
            call = self.queue.pop(0)
            free = [v for v, work in enumerate(doing) if work is None]
            v = min(free, key=lambda v: self.distance[self.places[v]][call.origin])
            self.rounds[v] = self.serve(v, call)
            doing[v] = next(self.rounds[v])
        self.now += 1
        return doing, len(self.queue)


def test_it_moves_like_a_fleet_in_ticks():
    model = simlang.parse(LOADS)
    for case in range(25):
        rng, places = random.Random(case), range(4)
        distance = [[0 if a == b else 2 * rng.randint(1, 5) for b in places] for a in places]
        homes = rng.choices(places, k=rng.randint(1, 4))
        rows = [
            [rng.randrange(120), *rng.sample(places, 2), *rng.choices(range(3), k=3)]
            for _ in range(30)
        ]
        ends = [row[0] + rng.randint(1, 15) if rng.random() < 0.3 else NEVER for row in rows]
        calls = [Call(*row, end) for row, end in zip(rows, ends, strict=True)]
        fleet = FleetInTicks([[way // 2 for way in row] for row in distance], homes)
        ticks = [fleet.tick(calls) for _ in range(150)][20:]

        given = {"vehicles": len(homes), "home": homes, "distance": distance}
        params = {"calls": rows, "ends": ends} | {f"fleet.{k}": v for k, v in given.items()}
        results = run_everywhere(model, params=params, engines=ENGINES if case < 2 else ["native"])
        got = {name: metric.mean for name, metric in results.items()}

        assert [got[f"delivered[{j}]"] for j in range(30)] == [call.delivered for call in calls]
        assert [got[f"place[{v}]"] for v in range(len(homes))] == fleet.places
        work = [activity for doing, _ in ticks for activity in doing]
        assert got["fleet.empty"] == pytest.approx(work.count("empty") / len(work))
        assert got["fleet.loaded"] == pytest.approx(work.count("loaded") / len(work))
        assert got["fleet.utilization"] == pytest.approx(1 - work.count(None) / len(work))
        assert got["fleet.queue_length.area"] == sum(length for _, length in ticks)
        for name, records in {"wait": fleet.waits, "response": fleet.responses}.items():
            values = [value for time, value in records if time >= 20]
            assert got[f"fleet.{name}.count"] == len(values)
            assert got[f"fleet.{name}.sum"] == pytest.approx(sum(values))


def test_one_vehicle_is_an_mg1_queue_with_priorities():
    results = simlang.parse("""
import fleet(distance=[[0, 3], [2, 0]], speed=uniform(1, 3))
tally lead[2]
process load:
    schedule load after exponential(rate=0.15)
    asked, level = now, choice([1, 2])
    fleet.carry(0, 1, loading=exponential(mean=1), unloading=0.5, priority=level)
    lead[level].record(now - asked)
start: schedule load
warmup 500
stop at 20500
""").run(20, jobs=1, confidence=0.999)
    # The reciprocal of the speed has the mean ln(3) / 2 and the mean square 1 / 3.
    pace = 1.0986122886681098 / 2
    service = (2 + 3) * pace + 1.5
    variance = (2**2 + 3**2) * (1 / 3 - pace**2) + 1
    load, residual = 0.15 * service, 0.15 * (variance + service**2) / 2
    for name, value in {
        "fleet.utilization": load,
        "fleet.empty": 0.15 * 2 * pace,
        "fleet.loaded": 0.15 * 3 * pace,
        "fleet.wait": residual / (1 - load),  # Pollaczek and Khinchine.
        "fleet.response": residual / (1 - load) + 2 * pace,
        "lead[0]": residual / (1 - load / 3) + service,  # Cobham.
        "lead[1]": residual / (1 - load / 3) / (1 - load) + service,
    }.items():
        assert results[name].low < value < results[name].high, name


def test_the_places_and_distances_may_come_from_a_table(tmp_path):
    (tmp_path / "ways.csv").write_text(",Dock,Far store\nDock,,30\nFar store,50,\n")
    text = """
enum Place = names("ways.csv")
param metres[Place, Place]: float = table("ways.csv", default=0)
import fleet as vans(distance=metres, speed=10, home=Place["Far store"])
process load: vans.carry(Place.Dock, Place["Far store"])
start: schedule load
"""
    got = metrics(simlang.parse(text, data=tmp_path), engines=["interpreter"])
    assert (got["vans.response"], got["load.time"], got["vans.empty"]) == (5, 8, 5 / 8)


@pytest.mark.parametrize(
    ("options", "arguments", "advice"),
    [
        ("speed=1", "0, 1", "rows of the table that the fleet is given as `distance`"),
        ("distance=[[0, 1], [1, 0]]", "0, 2", "rows of the table"),
        ("distance=[[0, 1], [1]]", "0, 1", "a row and a column for each place"),
        ("distance=[[0, inf], [1, 0]]", "0, 1", "0 or more, and finite"),
        ("distance=[[0, 1], [1, 0]], home=2", "0, 1", "`home` must be a row"),
        ("distance=[[0, 1], [1, 0]], speed=0", "0, 1", "`speed` must be above 0"),
        ("distance=[[0, 1], [1, 0]], vehicles=0", "0, 1", "`vehicles` must be 1 or more"),
        ("distance=[[0, 1], [1, 0]]", "0, 1, loading=-1", "`loading` and `unloading`"),
    ],
)
def test_a_mistake_is_named(options, arguments, advice):
    text = f"import fleet({options})\nprocess load: fleet.carry({arguments})\nstart: schedule load"
    assert advice in fault(text, engines=["interpreter"])
