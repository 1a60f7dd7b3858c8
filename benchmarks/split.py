"""The speed of the split, as ratios measured side by side: python benchmarks/split.py [BATTERIES]"""

import sys
import time
from collections.abc import Callable

import cvxpy as cp
import mesa
import numpy as np
import pandas as pd
from recording import record

from gridflock.agents import Fleet, split_request
from gridflock.agents.aggregator.bidding.signal import synthetic_signal
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.request import ALPHA, WBS_WEIGHTINGS, WEIGHTINGS

TICK_S = 2.0
DT_H = TICK_S / 3600
ROUNDS = 7

Timer = Callable[[], float]


def mixed_fleet(size: int) -> Fleet:
    rng = np.random.default_rng(0)
    capacity = rng.uniform(1, 10, size)
    power, eta = capacity * rng.uniform(0.3, 0.6, size), rng.choice([0.9, 0.95], size)
    return Fleet(
        capacity_kwh=capacity,
        soc=rng.uniform(0.1, 0.9, size),
        soc_min=0.05,
        soc_max=0.95,
        max_charge_kw=power,
        max_discharge_kw=power,
        eta_charge=eta,
        eta_discharge=eta,
        wear_cost_per_kwh=rng.uniform(0.01, 0.05, size),
    )


def timer(work: Callable[[], object], calls: int = 1) -> Timer:
    """Measures the CPU time of one call, as the mean of some."""

    def seconds() -> float:
        start = time.process_time()
        for _ in range(calls):
            work()
        return (time.process_time() - start) / calls

    return seconds


def ratio(one: Timer, other: Timer) -> float:
    """The median over rounds in which the two take turns, since a shared machine's speed drifts."""
    one(), other()  # compiles, and touches the memory
    return float(np.median([one() / other() for _ in range(ROUNDS)]))


def tick(size: int, weighting: str, redistribution: str = "proportional", ticks: int = 40) -> Timer:
    """The mean tick, split and state update. Each round follows another stretch of a signal at the full power."""
    fleet = mixed_fleet(size)
    controller, bid_mw = Controller(fleet, weighting, redistribution), fleet.max_charge_kw.sum() / 1000
    signal = synthetic_signal(np.random.default_rng(1), 1 + (ROUNDS + 1) * ticks // 1800)
    stretches = (stretch[:ticks] for stretch in np.array_split(signal, ROUNDS + 1))
    seconds = timer(lambda: controller.follow(next(stretches), TICK_S, bid_mw))
    return lambda: seconds() / ticks


class Battery(mesa.Agent):
    """The plain way, for charging: one object, with the paper's rules as its methods."""

    def __init__(self, model: mesa.Model, capacity_kwh: float, soc: float, power_kw: float, eta: float) -> None:
        super().__init__(model)
        self.capacity_kwh, self.soc, self.power_kw, self.eta = capacity_kwh, soc, power_kw, eta
        self.kwh = self.limit_kwh = self.charged_kwh = 0.0

    def weight(self, weighting: str, level: float) -> float:
        if weighting == "priority":
            return self.capacity_kwh / self.eta * max(level - self.soc, 0.0)
        return (1.0 if weighting == "soc" else self.capacity_kwh) * (1.0 if weighting == "capacity" else 1 - self.soc)

    def allot(self, kwh: float) -> float:
        self.limit_kwh = min(max(0.95 - self.soc, 0.0) * self.capacity_kwh / self.eta, self.power_kw * DT_H)
        self.kwh = min(kwh, self.limit_kwh)
        return self.kwh

    def take(self, left_kwh: float) -> float:
        more = min(left_kwh, self.limit_kwh - self.kwh)
        self.soc += (self.kwh + more) * self.eta / self.capacity_kwh
        self.charged_kwh += self.kwh + more
        return left_kwh - more


def mesa_tick(model: mesa.Model, weighting: str, kwh: float) -> None:
    level, size, stored = 0.0, 0.0, kwh
    for battery in model.agents.sort("soc", ascending=True) if weighting == "priority" else ():
        if size and level <= battery.soc:
            break
        size += battery.capacity_kwh / battery.eta
        stored += battery.capacity_kwh / battery.eta * battery.soc
        level = stored / size
    weights = model.agents.map("weight", weighting, level)
    each = kwh / sum(weights)
    left = kwh - sum(battery.allot(each * weight) for battery, weight in zip(model.agents, weights, strict=True))
    for battery in model.agents:
        left = battery.take(left)


def mesa_objects(size: int, weighting: str) -> Timer:
    model, fleet = mesa.Model(rng=0), mixed_fleet(size)
    for row in np.transpose([fleet.capacity_kwh, fleet.soc, fleet.max_charge_kw, fleet.eta_charge]).tolist():
        Battery(model, *row)
    mesa_tick(model, weighting, 0.7 * size * DT_H)
    ours_kwh = split_request(fleet, 0.7 * size, DT_H, weighting, "ordered") * DT_H
    np.testing.assert_allclose(model.agents.get("charged_kwh"), ours_kwh, atol=1e-8)
    return timer(lambda: mesa_tick(model, weighting, 0.7 * size * DT_H))


def cvxpy_split(fleet: Fleet, request_kw: float) -> Timer:
    """The HiEMS programme for a discharge, compiled once and solved again with new numbers."""
    k = 100 * DT_H / (fleet.capacity_kwh * fleet.eta_discharge)
    x, limit, error = cp.Variable(len(fleet), nonneg=True), cp.Parameter(len(fleet)), cp.Parameter(len(fleet))
    cost = 2 * DT_H * fleet.wear_cost_per_kwh @ x + ALPHA * cp.sum_squares(error - cp.multiply(k, x))
    problem = cp.Problem(cp.Minimize(cost), [x <= limit, cp.sum(x) == request_kw])

    def solve() -> None:
        limit.value, error.value = fleet.available_kw(False, DT_H), 100 * (fleet.soc - 0.5)
        problem.solve(cp.CLARABEL)

    return timer(solve)


def wall_seconds(size: int, threads: int) -> float:
    """Of 60 ticks of a fleet at 20 buses."""
    controller = Controller(mixed_fleet(size), edges=np.arange(21) * size // 20, threads=threads)
    signal, bid_mw = synthetic_signal(np.random.default_rng(1), 1)[:60], size / 20_000
    controller.follow(signal[:2], TICK_S, bid_mw)
    start = time.perf_counter()
    controller.follow(signal, TICK_S, bid_mw)
    return time.perf_counter() - start


def main(size: int) -> None:
    gains, adds = [], []
    for name in WBS_WEIGHTINGS:
        gain = ratio(mesa_objects(10_000, name), tick(10_000, name, ticks=400))
        gains.append(gain)
        print(f"tick, 10,000 batteries, {name}: {gain:,.0f} times as fast as Mesa objects (target 500)")
    gain = ratio(cvxpy_split(mixed_fleet(1000), 700.0), tick(1000, "hiems", ticks=2000))
    print(f"HiEMS tick, 1,000 batteries: {gain:,.0f} times as fast as cvxpy (target 1,000)")

    a, b = np.ones((2, size))
    fleet, add = mixed_fleet(size), timer(lambda: np.add(a, b, out=a), calls=100)
    methods = [(name, "proportional") for name in WEIGHTINGS] + [(name, "ordered") for name in WBS_WEIGHTINGS]
    for method in methods:
        warm = ratio(tick(size, *method), add)
        cold = ratio(timer(lambda method=method: split_request(fleet, -0.7 * size, DT_H, *method)), add)
        adds.append((*method, warm, cold))
        print(f"{', '.join(method)}: tick {warm:.1f} adds (target 15), cold {cold:.1f} adds (target 40)")
    growth = ratio(tick(size, "priority"), tick(size // 10, "priority"))
    print(f"ten times the batteries: {growth:.1f} times the time (target about 10)")
    threads = wall_seconds(size, 1) / wall_seconds(size, 2)
    print(f"two threads: {threads:.2f} times as fast as one (needs idle cores)")
    table = pd.DataFrame(adds, columns=["weighting", "redistribution", "tick", "cold"])
    record(least_gain=min(gains), most_gain=max(gains), against_cvxpy=gain, adds=table, growth=growth, threads=threads)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2_800_000)
