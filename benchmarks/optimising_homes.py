"""A day on which all 2,000 home agents optimise, against the default day.

Run: python benchmarks/optimising_homes.py [POLICY]...

Every agent gets a roof and a battery, so each stands for a fifth as many homes, and the system keeps its solar.
With five times the solar, it is the unit commitment that takes several times as long, whatever the policy.
Nobody lends, so `self_consumption` shows what the same day costs with no optimiser.
"""

import sys
import time

from recording import record

from gridflock.abm import Scenario, Simulation

TARGET = 2.0
ALL_OPTIMISE = {
    "solar_share": 1,
    "solar_battery": {"share": 1},
    "ups": {"share": 0},
    "participation": 0,
    "load_share": 0.06,
}


def cpu_seconds(scenario: Scenario) -> float:
    start = time.process_time()
    Simulation(scenario).run()
    return time.process_time() - start


def main(policies: list[str]) -> None:
    small = {"grid.case": "ieee14", "households.count": 50, "time.step_minutes": 60, "market.gap": 0.02}
    cpu_seconds(Scenario().with_values(small | {"households.policy": "dp"}))  # load the compiled loops
    default_s = cpu_seconds(Scenario())
    print(f"default day: {default_s:.1f} CPU-seconds")
    days = {}
    for policy in policies:
        seconds = cpu_seconds(Scenario(households=ALL_OPTIMISE | {"policy": policy}))
        days[policy] = seconds / default_s
        print(f"{policy}: {seconds:.1f} CPU-seconds, {seconds / default_s:.2f} times the default (target {TARGET:g})")
    record(**days)


if __name__ == "__main__":
    main(sys.argv[1:] or ["self_consumption", "lp", "mpc", "robust", "stochastic", "dp"])
