"""The specs that have no formula, against SimPy models that were written from the same facts.

`PYTHONPATH=tests python tests/specs/test_simpy_peers.py` prints the figures that they expect.
"""

import csv
import random
import re
from collections import defaultdict
from itertools import count
from statistics import fmean, stdev

import pytest
import simpy
from scipy.stats import t
from support import SPECS

import simlang

HOUR, DAY, WEEK = 60, 24 * 60, 7 * 24 * 60


def read_rows(name):
    with open(SPECS / "services" / name, encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Desk:
    """Hands out the places of several groups, whose sizes may change, to the best-ranked claims."""

    def __init__(self, env):
        self.env, self.claims, self.numbers = env, [], count()
        self.size, self.busy = defaultdict(int), defaultdict(int)

    def claim(self, rank, groups, places=1):
        """An event whose value has a group for each place."""
        event = self.env.event()
        self.claims.append((rank, next(self.numbers), groups, places, event))
        self.claims.sort()
        self.hand_out()
        return event

    def give_back(self, taken):
        for group in taken:
            self.busy[group] -= 1
        self.hand_out()

    def hand_out(self):
        for claim in list(self.claims):
            *_, groups, places, event = claim
            free = [group for group in groups for _ in range(self.size[group] - self.busy[group])]
            if len(free) >= places:
                self.claims.remove(claim)
                for group in free[:places]:
                    self.busy[group] += 1
                event.succeed(free[:places])
            elif not any(self.size[group] > self.busy[group] for group in self.size):
                return


class Lab:
    """Racks are pairs of a kind (0 is urgent) and a time of delivery."""

    def __init__(self, seed, sizes=()):
        self.env, self.random = simpy.Environment(), random.Random(seed)
        self.crews, self.stations = read_rows("lab_crews.csv"), read_rows("lab_stations.csv")
        self.sizes = {crew["Crew"]: int(crew["Size"]) for crew in self.crews} | dict(sizes)
        self.staff, self.benches = Desk(self.env), [Desk(self.env) for _ in self.stations]
        self.trays = [[] for _ in self.stations]
        self.absent, self.seen = defaultdict(int), defaultdict(list)

    def run(self):
        self.env.process(self.keep_hours())
        self.env.run(until=4 * DAY)
        tested = len(self.seen["rack.time[urgent]"]) + len(self.seen["rack.time[routine]"])
        return {name: fmean(xs) for name, xs in self.seen.items()} | {"tested_a_day": tested / 2}

    def note(self, name, since):
        if self.env.now >= 2 * DAY:
            self.seen[name].append(self.env.now - since)

    def how_many(self, trials, chance):
        return sum(self.random.random() < float(chance) for _ in range(trials))

    def keep_hours(self):
        while True:
            hour = self.env.now % DAY / HOUR
            self.change_shifts(hour)
            if hour == 0:
                self.begin_day()
            if hour in (2, 16, 18):
                self.call_breaks(25, 35)
            if hour in (6.5, 14, 22):
                self.call_breaks(45, 60)
            yield self.env.timeout(HOUR / 2)

    def change_shifts(self, hour):
        for crew in self.crews:
            name, is_on = crew["Crew"], int(crew["From hour"]) <= hour < int(crew["To hour"])
            self.staff.size[name] = is_on * (self.sizes[name] - self.absent[name])
        self.staff.hand_out()

    def begin_day(self):
        for crew in self.crews:
            self.absent[crew["Crew"]] = self.how_many(self.sizes[crew["Crew"]], crew["Absence"])
        self.change_shifts(0)
        for station, desk in zip(self.stations, self.benches, strict=True):
            benches = int(station["Benches"])
            desk.size["bench"] = benches - self.how_many(benches, station["Breakdown"])
            desk.hand_out()
        self.pass_to(0, [(int(self.random.random() >= 0.25), self.env.now) for _ in range(200)])

    def call_breaks(self, least, most):
        for crew in self.crews:
            if crew["Takes breaks"] == "yes":
                for _ in range(self.staff.size[crew["Crew"]]):
                    self.env.process(self.rest(crew["Crew"], self.random.uniform(least, most)))

    def rest(self, crew, length):
        yield self.env.timeout(self.random.uniform(0, HOUR))
        taken = yield self.staff.claim((-1, 0), [crew])
        yield self.env.timeout(length)
        self.staff.give_back(taken)

    def pass_to(self, step, racks):
        if step == len(self.stations):
            for kind, delivered in racks:
                self.note(f"rack.time[{['urgent', 'routine'][kind]}]", delivered)
            return
        tray, size = self.trays[step], int(self.stations[step]["Racks"])
        tray += racks
        tray.sort(key=lambda rack: rack[0])
        while len(tray) >= size:
            self.env.process(self.work(step, [tray.pop(0) for _ in range(size)]))

    def work(self, step, racks):
        station, kind, came = self.stations[step], min(racks)[0], self.env.now
        bench = yield self.benches[step].claim(kind, ["bench"])
        self.note(f"bench[Step.{station['Step']}].wait", came)
        yield from self.attend(station, (kind, -step), station["Load"])
        if station["Run"]:
            yield self.env.timeout(float(station["Run"]) * self.random.triangular(1, 1.1, 1))
            yield from self.attend(station, (kind, -step), station["Unload"])
        self.benches[step].give_back(bench)
        self.pass_to(step + 1, racks)

    def attend(self, station, rank, minutes):
        teams = station["Team"], station["Helpers"]
        crews = [crew["Crew"] for crew in self.crews if crew["Team"] in teams]
        taken = yield self.staff.claim(rank, crews, 2 if station["In pairs"] == "yes" else 1)
        yield self.env.timeout(float(minutes) * self.random.triangular(1, 1.76, 1))
        self.staff.give_back(taken)


FAB_TIMES = {"diffusion": [285, 315], "implantation": [60, 80], "exposure": [75, 30]}


class Fab:
    """Lots are given as pairs of a time and a product. A recipe is a layer and a product."""

    def __init__(self, steppers=1, avoids_setups=True, times=FAB_TIMES, warmup=10 * WEEK):
        self.env = simpy.Environment()
        self.avoids_setups, self.times, self.warmup = avoids_setups, times, warmup
        self.furnaces, self.implanters = simpy.Resource(self.env, 2), simpy.Resource(self.env, 2)
        self.set_for, self.idle = [(0, "a")] * steppers, set(range(steppers))
        self.batches, self.line, self.seen = defaultdict(list), [], defaultdict(list)

    def run(self, lots, until=60 * WEEK):
        for time, product in lots:
            self.env.process(self.lot(time, product))
        self.env.run(until)
        return {name: fmean(values) for name, values in self.seen.items()}

    def note(self, name, value):
        if self.env.now >= self.warmup:
            self.seen[name].append(value)

    def lot(self, start, product):
        yield self.env.timeout(start)
        yield self.join_batch(0, "any")
        yield from self.use(self.implanters, self.times["implantation"][0])
        yield from self.expose((0, product))
        yield from self.use(self.implanters, self.times["implantation"][1])
        yield self.join_batch(1, product)
        yield from self.expose((1, product))
        self.note("lot.time", self.env.now - start)
        self.note(f"lot.time[{product}]", self.env.now - start)

    def use(self, machines, minutes):
        with machines.request() as turn:
            yield turn
            yield self.env.timeout(minutes)

    def join_batch(self, layer, product):
        done = self.env.event()
        self.batches[layer, product].append(done)
        if len(self.batches[layer, product]) == 3:
            self.env.process(self.fire(layer, self.batches.pop((layer, product))))
        return done

    def fire(self, layer, batch):
        yield from self.use(self.furnaces, self.times["diffusion"][layer])
        for done in batch:
            done.succeed()

    def setup(self, stepper, recipe):
        layer, product = (
            old != new for old, new in zip(self.set_for[stepper], recipe, strict=True)
        )
        return 12 if layer and product else 10 if layer else 5 if product else 0

    def expose(self, recipe):
        came, turn = self.env.now, self.env.event()
        self.line.append((recipe, turn))
        self.dispatch()
        stepper = yield turn
        self.note("stepper.any.wait", self.env.now - came)
        self.note("setup_time", self.setup(stepper, recipe))
        yield self.env.timeout(self.setup(stepper, recipe) + self.times["exposure"][recipe[0]])
        self.set_for[stepper] = recipe
        self.idle.add(stepper)
        self.dispatch()

    def dispatch(self):
        """There is one lot in the line or one idle stepper, whenever there are both."""
        if self.idle and self.line:
            considered = self.line if self.avoids_setups else self.line[:1]
            _, place, stepper = min(
                (self.setup(stepper, recipe), place, stepper)
                for place, (recipe, _) in enumerate(considered)
                for stepper in self.idle
            )
            self.idle.remove(stepper)
            self.line.pop(place)[1].succeed(stepper)


def random_lots(seed, until=60 * WEEK):
    source, time = random.Random(seed), 0.0
    while (time := time + source.expovariate(81 / WEEK)) < until:
        yield time, "a" if source.random() < 51 / 81 else "b"


FAB_SCENARIOS = {
    "base": {},
    "first_come": {"avoids_setups": False},
    "second_stepper": {"steppers": 2},
}

PEERS = {
    ("covid_lab", "base"): lambda seed: Lab(seed).run(),
    ("covid_lab", "more_at_night"): lambda seed: Lab(seed, {"prep3": 12}).run(),
    **{
        ("small_fab", name): lambda seed, params=params: Fab(**params).run(random_lots(seed))
        for name, params in FAB_SCENARIOS.items()
    },
}


def estimates(peer, runs):
    """Each metric's mean, and its standard deviation from run to run."""
    results = [peer(seed) for seed in range(runs)]
    columns = {name: [result[name] for result in results] for name in results[0]}
    return {name: (fmean(values), stdev(values)) for name, values in columns.items()}


def expectations(spec, scenario):
    """The values that a scenario expects, by metric."""
    [path] = SPECS.rglob(f"{spec}.sim")
    base, *others = re.split(r"(?m)^scenario (\w+):", path.read_text(encoding="utf-8"))
    text = dict(zip(others[::2], others[1::2], strict=True), base=base)[scenario]
    return {name: float(value) for name, value in re.findall(r"expect (\S+) == (\S+) within", text)}


@pytest.mark.parametrize(("spec", "scenario"), PEERS)
def test_a_few_runs_of_the_peer_bear_out_what_a_spec_expects(spec, scenario):
    runs, expected = 8, expectations(spec, scenario)
    found = estimates(PEERS[spec, scenario], runs)
    assert expected
    for name, value in expected.items():
        mean, sd = found[name]
        assert value == pytest.approx(mean, abs=t.ppf(0.9995, runs - 1) * sd / runs**0.5), name


@pytest.mark.parametrize("scenario", FAB_SCENARIOS)
def test_the_fab_and_its_peer_give_the_same_times_for_the_same_lots(scenario):
    # With these times, no two machines finish at the same instant.
    source, until = random.Random(1), 6 * WEEK
    times = {name: [x + source.random() for x in pair] for name, pair in FAB_TIMES.items()}
    lots = list(random_lots(1, until))
    text = (SPECS / "production" / "small_fab.sim").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^.*gap\[.*\n", "", text).replace(
        "start:\n",
        f"param starts = {[time for time, _ in lots]}\n"
        f"param products = [{', '.join(product for _, product in lots)}]\n"
        "start:\n    for time, product in zip(starts, products): schedule lot(product) at time\n",
    )
    results = simlang.parse(text).run(
        1, scenario=scenario, params=times, warmup=WEEK, until=until, jobs=1
    )
    expected = Fab(**FAB_SCENARIOS[scenario], times=times, warmup=WEEK).run(lots, until)
    assert len(expected) == 5
    assert {name: results[name].mean for name in expected} == pytest.approx(expected, rel=1e-9)


if __name__ == "__main__":
    for system, peer in PEERS.items():
        for name, (mean, sd) in sorted(estimates(peer, 300).items()):
            print(*system, name, f"mean {mean:.5g}, sd {sd:.3g}", flush=True)
