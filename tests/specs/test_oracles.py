"""The numbers in the specs' `expect` lines, worked out without simlang.

An oracle gives a spec's values by scenario and metric.
"""

import csv
import heapq
import math
import re

import numpy as np
import pytest
from scipy import integrate, sparse
from scipy.sparse.linalg import expm_multiply, spsolve
from scipy.stats import lognorm, poisson
from support import SPECS


class Chain:
    """A Markov chain in continuous time. `moves(state)` yields each next state with its rate."""

    def __init__(self, states, moves):
        self.states = list(states)
        place = {state: i for i, state in enumerate(self.states)}
        rates = sparse.dok_array((len(place), len(place)))
        for state, i in place.items():
            for target, rate in moves(state):
                if target in place:
                    rates[place[target], i] += rate
                    rates[i, i] -= rate
        self.rates = rates.tocsc()

    def of(self, function):
        return np.array([function(state) for state in self.states], dtype=float)

    def run(self, chances, time):
        """The chances after `time`, and the expected time spent in each state until then."""
        size = len(self.states)
        nothing = sparse.csc_array((size, size))
        both = sparse.block_array([[self.rates, nothing], [sparse.eye_array(size), nothing]])
        return np.split(expm_multiply(both.tocsc() * time, np.r_[chances, np.zeros(size)]), 2)


def queue(arrival_rate, service_rate, servers):
    return Chain(
        range(120), lambda n: [(n + 1, arrival_rate), (n - 1, min(n, servers) * service_rate)]
    )


def erlang_wait(arrival_rate, mean_service, servers):
    load = arrival_rate * mean_service
    loss = poisson.pmf(servers, load) / poisson.cdf(servers, load)
    return loss / (1 - load / servers * (1 - loss)) * mean_service / (servers - load)


def broken_match():
    # The three pieces in order of size are uniform on a triangle of area 1/12.
    ratio, _ = integrate.dblquad(
        lambda middle, least: 12 * least / (1 - least - middle),
        *(0, 1 / 3, lambda least: least, lambda least: (1 - least) / 2),
    )
    values = {
        name: {"smallest": 1 / n**2, "largest": sum(1 / k for k in range(1, n + 1)) / n}
        for n, name in enumerate(["base", "two", "three", "four", "five"], 2)
    }
    values["two"]["ratio"] = ratio
    return values


def trace_driven():
    def morning(clerks):
        free, waits = [0.0] * clerks, []
        for row in csv.DictReader((SPECS / "queues/morning.csv").read_text().splitlines()):
            begin = max(free[0], float(row["arrival"]))
            waits.append(begin - float(row["arrival"]))
            heapq.heapreplace(free, begin + float(row["service"]))
        return {"clerk.wait": np.mean(waits), "clerk.wait.max": max(waits), "end_time": max(free)}

    return {"base": morning(1), "second_clerk": morning(2)}


def bank_jockeying():
    lengths = [(a, b, c) for c in range(32) for b in range(c + 1) for a in range(b + 1)]

    def day(jockeying):
        def jumps(lines, i):
            return jockeying and lines[i] > 0 and lines[2] > lines[i]

        def bank(arrival_rate):
            def moves(lines):
                yield tuple(sorted((lines[0] + 1, *lines[1:]))), arrival_rate
                for i in range(3):
                    shorter = 2 if jumps(lines, i) else i
                    yield tuple(sorted(n - (j == shorter) for j, n in enumerate(lines))), 1 / 2.5

            return Chain(lengths, moves)

        opened, closed = bank(1), bank(0)
        chances, times = opened.run(opened.of(lambda lines: lines == (0, 0, 0)), 480)
        times[1:] += spsolve(-closed.rates[1:, 1:], chances[1:])
        return {
            "delay.sum": times @ opened.of(lambda lines: sum(max(n - 1, 0) for n in lines)),
            "moves": times @ opened.of(lambda lines: sum(jumps(lines, i) for i in range(3)) / 2.5),
        }

    return {"base": day(True), "stay_in_line": day(False)}


def bank_at_noon():
    bank = queue(1, 1 / 2.5, 3)

    def hour(seen):
        _, times = bank.run(bank.of(lambda n: seen[n] / sum(seen) if n < len(seen) else 0), 60)
        return {
            "teller.queue_length": times @ bank.of(lambda n: max(n - 3, 0)) / 60,
            "teller.utilization": times @ bank.of(lambda n: min(n, 3)) / 180,
        }

    return {"base": hour([1, 2, 4, 6, 6, 4, 3, 2, 1, 1]), "empty": hour([1])}


def call_centre():
    states = [(talking, holding) for talking in range(7) for holding in range(30)]
    talking, holding = np.transpose(states)

    def answered(agents, talking, holding):
        taken = min(holding, max(agents - talking, 0))
        return talking + taken, holding - taken

    def hour(rate, agents):
        def moves(state):
            talking, holding = state
            yield answered(agents, talking, holding + 1), rate
            yield answered(agents, talking - 1, holding), talking / 4
            yield (talking, holding - 1), holding / 3

        return Chain(states, moves)

    def day(staff):
        chances, hung_up, worked, overtime = np.eye(len(states))[0], 0, 0, 0
        rates = [0.4, 0.8, 1.4, 1.6, 1.0, 1.2, 0.6, 0.4]
        for rate, agents in zip(rates, np.repeat(staff, 2), strict=True):
            targets = [states.index(answered(agents, *state)) for state in states]
            chances, times = hour(rate, agents).run(np.bincount(targets, chances, len(states)), 60)
            hung_up += times @ holding / 3
            worked += times @ np.minimum(talking, agents)
            overtime += times @ np.maximum(talking - agents, 0)
        utilization = worked / (120 * sum(staff))
        return {"hung_up": hung_up, "agent.utilization": utilization, "agent.overtime": overtime}

    return {"base": day([4, 4, 4, 4]), "follow_demand": day([3, 6, 5, 2])}


def emergency():
    # What leaves the nurse is a Poisson stream again (Burke).
    wait, loads = erlang_wait(0.1, 24, 3), 0.8 * np.cumsum([0, 0.1, 0.3, 0.6])
    waits = wait * (1 - 0.8) / ((1 - loads[:-1]) * (1 - loads[1:]))
    names = ["wait[critical]", "wait[urgent]", "wait[minor]"]
    either = {"nurse.wait": erlang_wait(0.1, 5, 1), "doctor.wait": wait}
    return {
        "base": either | dict(zip(names, waits, strict=True)),
        "first_come": either | dict.fromkeys(names, wait),
    }


def inventory_costs(s, big_s, months=120):
    """The expected monthly costs, from the distribution of the level at each review."""
    amounts = np.arange(130)
    sums = [np.eye(1, len(amounts))[0]]
    for _ in range(60):
        sums.append(np.convolve(sums[-1], [0, 1 / 6, 1 / 3, 1 / 3, 1 / 6])[: len(amounts)])

    def demand(time):
        return poisson.pmf(np.arange(len(sums)), 10 * time) @ sums

    nodes, weights = np.polynomial.legendre.leggauss(30)
    times, weights = np.r_[nodes + 1, nodes + 3] / 4, np.r_[weights, weights] / 4
    delivered = np.maximum(2 * times - 1, 0)
    demands = np.array([demand(time) for time in times])
    before, after = (weights * (1 - delivered)) @ demands, (weights * delivered) @ demands

    levels = np.arange(-150, 101)
    targets = np.where(levels < s, big_s, levels)

    def stock_cost(sign):
        at_review, refilled = (
            np.maximum(sign * (x[:, None] - amounts), 0) for x in (levels, targets)
        )
        return at_review @ before + refilled @ after

    ordering = (levels < s) * (32 + 3 * (big_s - levels))
    costs = {"ordering": ordering, "holding": stock_cost(1), "shortage": 5 * stock_cost(-1)}
    costs["total"] = sum(costs.values())
    step, monthly = np.zeros((len(levels), len(levels))), demand(1)
    for row, target in enumerate(targets):
        step[row, target - amounts - levels[0]] = monthly
    chances, reviews = (levels == 60) * 1.0, 0.0
    for _ in range(months):
        reviews += chances
        chances = chances @ step
    return {name: round(reviews @ cost / months, 4) for name, cost in costs.items()}


def inventory():
    policies = [(s, big_s) for s in (20, 40, 60) for big_s in range(s + 20, 101, 20)]
    costs = {f"s{s}_S{big_s}": inventory_costs(s, big_s) for s, big_s in policies}
    return costs | {"base": costs["s20_S40"]}


def job_shop():
    visits = np.array([[1, 1, 0, 1], [1, 0, 1, 0], [0, 2, 1, 1]])
    rates, means = 4 * np.array([0.3, 0.5, 0.2]) @ visits, np.array([0.2, 0.6, 0.4, 0.3])

    def shop(machines):
        waits = erlang_wait(rates, means, np.array(machines))
        names = [f"lead_time[{product}]" for product in ("shaft", "bracket", "gear")]
        return dict(zip(names, visits @ (waits + means), strict=True)) | {
            "group[lathe].wait": waits[1],
            "group[lathe].utilization": rates[1] * means[1] / machines[1],
        }

    return {"base": shop([1, 2, 2, 1]), "third_lathe": shop([1, 3, 2, 1])}


def machine_shop():
    def shop(mechanics):
        down = np.arange(6)
        repairing = np.minimum(down, mechanics)
        chances = np.cumprod(np.r_[1, (5 - down[:-1]) / 10 / (repairing[1:] / 2)])
        chances /= chances.sum()
        working = chances @ (5 - down)
        return {
            "per_hour": working / 0.5,
            "mechanic.utilization": chances @ repairing / mechanics,
            "mechanic.wait": chances @ (down - repairing) / (working / 10),
        }

    return {"base": shop(1), "two_mechanics": shop(2)}


def shift_cycle():
    running, stopped, backlog = queue(3, 4.5, 1), queue(3, 0, 1), np.arange(120)
    chances = running.of(lambda n: n == 0)
    for _ in range(60):
        chances, at_work = running.run(chances, 7)
        chances, at_rest = stopped.run(chances, 1)
    mean = (at_work + at_rest) @ backlog / 8
    return {"base": {"handed_over": chances @ backlog, "backlog": mean}}


def fluid_line():
    def throughput(size, fail=1 / 9, mend=1, inflow=5, outflow=4):
        gain = inflow - outflow
        e = math.exp(size * (mend / outflow - fail / gain))
        share = (fail * inflow - (fail + mend) * gain * e) / (fail * outflow - mend * gain * e)
        return outflow * mend / (fail + mend) * share

    return {f"size_{size}": {"throughput": throughput(size)} for size in (0, 2, 5, 10, 20)}


def predator_prey():
    def history(hunting):
        def slopes(_, y):
            growth = np.array([0.55 - 0.028 * y[1], 0.026 * y[0] - 0.84]) - hunting
            return [*(growth * y[:2]), *y[:2]]

        def boom(_, y):
            return y[0] - 50

        boom.direction = 1
        events = [boom, lambda t, y: slopes(t, y)[0]]
        path = integrate.solve_ivp(
            slopes, (0, 50), [30, 4, 0, 0], "DOP853", events=events, rtol=1e-12, atol=1e-12
        )
        return {
            "prey": path.y[2, -1] / 50,
            "prey.max": path.y_events[1][:, 0].max(),
            "predators": path.y[3, -1] / 50,
            "boom_year.count": len(path.t_events[0]),
            "boom_year.max": path.t_events[0][-1],
        }

    return {"base": history(0), "hunted": history(0.2)}


def hep_orthopaedic():
    """With ample beds, a patient is in at a later midnight if the stay is at least that long."""

    def still_in(nights, mean, sd):
        variance = math.log(1 + (sd / mean) ** 2)
        return lognorm.sf(nights, math.sqrt(variance), scale=mean * math.exp(-variance / 2))

    nights = np.array([t - d for t in range(35, 105) for d in range(t) if d % 7 < 5])
    beds = 16 * 0.076 * still_in(nights, 16.521739, 15.153132).sum()
    with open(SPECS / "services" / "hep_operations.csv", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            daily = {"primary": 12, "revision": 4}[row["Kind"]] * float(row["Share"])
            moments = map(float, re.findall(r"[\d.]+", row["Stay (days)"]))
            beds += daily * (1 - 0.076) * still_in(nights, *moments).sum()
    return {"ample": {"midnight": beds / 70 / 200, "bed.timed_out[primary]": 0}}


ORACLES = {
    "broken_match": broken_match,
    "trace_driven": trace_driven,
    "bank_jockeying": bank_jockeying,
    "bank_at_noon": bank_at_noon,
    "call_centre": call_centre,
    "emergency": emergency,
    "hep_orthopaedic": hep_orthopaedic,
    "inventory": inventory,
    "job_shop": job_shop,
    "machine_shop": machine_shop,
    "shift_cycle": shift_cycle,
    "fluid_line": fluid_line,
    "fluid_jumps": fluid_line,
    "predator_prey": predator_prey,
}


def written_numbers(spec):
    """The scenario, metric and value of each `expect` that compares with a plain number."""
    [path], scenario = SPECS.rglob(f"{spec}.sim"), "base"
    for line in path.read_text(encoding="utf-8").splitlines():
        if header := re.match(r"scenario (\w+)", line):
            scenario = header[1]
        elif claim := re.fullmatch(r" *expect (\S+) == ([\d.]+)( within \S+)?", line):
            yield scenario, claim[1], float(claim[2])


@pytest.mark.parametrize("spec", ORACLES)
def test_a_spec_expects_what_its_oracle_gives(spec):
    exact, written = ORACLES[spec](), list(written_numbers(spec))
    written = [claim for claim in written if claim[0] in exact]  # The others are published.
    assert written
    for scenario, metric, value in written:
        assert value == pytest.approx(exact[scenario][metric], rel=1e-6, abs=1e-6), metric
