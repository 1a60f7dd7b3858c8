"""The whole default day, against PyPSA's commitment of that day and 96 calls of pandapower's `runpp`.

The peers simulate no homes and no AGC. Imports and compilation are paid before either side is timed.
"""

import time
import warnings

import pandapower.networks
from pypsa_peer import commit_with_pypsa
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.experiments.cases import sems

TARGET = 0.5


def main() -> None:
    warnings.filterwarnings("ignore", "tap_dependency_table is missing")
    net = pandapower.networks.case30()
    pandapower.runpp(net)
    commit_with_pypsa(sems.thirty_bus_network(), sems.thirty_bus_day(gap=0.1), losses=False)
    Simulation(Scenario()).step()

    start = time.process_time()
    simulation = Simulation(Scenario())
    system = simulation.run().system
    ours_s, iso = time.process_time() - start, simulation._iso

    start = time.process_time()
    commit_with_pypsa(iso.network, iso.book.auction)
    pypsa_s = time.process_time() - start
    for load_mw in system.load_mw:
        net.load["scaling"] = net.gen["scaling"] = load_mw / net.load.p_mw.sum()
        pandapower.runpp(net)
    peers_s = time.process_time() - start
    print(
        f"Ours {ours_s:.2f} CPU-s; PyPSA {pypsa_s:.2f} and {len(system)} runpp {peers_s - pypsa_s:.2f}:"
        f" {ours_s / peers_s:.2f} of their time; the target is at most {TARGET:g}."
    )
    record(share=ours_s / peers_s)


if __name__ == "__main__":
    main()
