"""Runs without ticks: their speed against the default day, a reset against a step, and memory over 1,000 episodes.

Imports and compilation are paid before anything is timed. `python benchmarks/learning.py 100` runs fewer episodes.
"""

import gc
import statistics
import sys
import time
from collections.abc import Callable

import numpy as np
import psutil
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.experiments.environments import BiddingEnv

DAYS = 12


def seconds(work: Callable[[], object], times: int = 1) -> float:
    taken = []
    for _ in range(times):
        start = time.process_time()
        work()
        taken.append(time.process_time() - start)
    return statistics.median(taken)


def main(episodes: int = 1000) -> None:
    five_bus = Scenario.load("five-bus", {"time.days": DAYS + 1})
    Simulation().run()
    env = BiddingEnv(five_bus, owns=["G3"])
    default_s, reset_s = seconds(lambda: Simulation().run()), seconds(env.reset, DAYS)
    step_s, simulation = seconds(lambda: env.step([0.5, 0, 0]), DAYS), Simulation(five_bus)
    recorded_s = seconds(lambda: [simulation.step() for _ in range(24)], DAYS)
    print(f"The default day takes {default_s:.2f} CPU-s. The target for a five-bus day is at most 1/50 of that.")
    print(f"In an environment: {step_s:.3f} s, 1/{default_s / step_s:.0f}.")
    print(f"With its tables: {recorded_s:.3f} s, 1/{default_s / recorded_s:.0f}.")
    print(f"A reset takes {reset_s / step_s:.2f} steps; the target is at most 2.")

    env, held_mb = BiddingEnv(five_bus, owns=["G3"], episode_days=1), []
    gc.collect()
    for episode in range(episodes):
        env.reset(seed=episode)
        env.step(env.action_space.sample())
        held_mb.append(psutil.Process().memory_info().rss / 1e6)
    tenths = ", ".join(f"{part.max():.0f}" for part in np.array_split(held_mb, 10))
    print(f"The most memory in each tenth of {episodes:,} episodes, in MB: {tenths}.")
    record(
        in_an_environment=default_s / step_s,
        with_tables=default_s / recorded_s,
        reset_steps=reset_s / step_s,
        growth_mb=max(held_mb) - np.array_split(held_mb, 10)[0].max(),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
