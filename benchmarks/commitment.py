"""The 30-bus day with losses, built and solved to the same gap, against PyPSA with HiGHS."""

import time

from pypsa_peer import commit_with_pypsa
from recording import record

from gridflock.agents.iso.design import commit
from gridflock.experiments.cases import sems

TARGET = 3.0


def main() -> None:
    network = sems.thirty_bus_network()
    lossless = sems.thirty_bus_day()  # also warms both up
    costs = commit(lossless, network, "dc").cost, commit_with_pypsa(network, lossless, losses=False)
    print(f"Without losses, the same problem: ours costs {costs[0]:,.0f} and PyPSA's {costs[1]:,.0f}.")
    gains = {}
    for mode in ("none", "battery-to-battery"):
        auction = sems.thirty_bus_day([] if mode == "none" else None)
        start = time.process_time()
        ours = commit(auction, network)
        middle = time.process_time()
        theirs = commit_with_pypsa(network, auction)
        ours_s, theirs_s = middle - start, time.process_time() - middle
        gains["without_storage" if mode == "none" else "with_storage"] = theirs_s / ours_s
        print(
            f"Storage {mode}: ours {ours_s:.2f} CPU-s (cost {ours.cost:,.0f}), PyPSA {theirs_s:.2f} CPU-s"
            f" (cost {theirs:,.0f}): {theirs_s / ours_s:.1f} times as fast; the target is {TARGET:g}."
        )
    record(**gains)


if __name__ == "__main__":
    main()
