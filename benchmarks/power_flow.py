"""One AC power flow against pandapower's `runpp`, with the load changing by up to 5 % from call to call."""

import time
import warnings

import numpy as np
import pandapower.networks
from recording import record

from gridflock.experiments.cases.peers import power_flow_case, solved_voltages
from gridflock.grids.powerflow import PowerFlow

TARGET, TARGET_PU = 100.0, 1e-8
SCALES = np.random.default_rng(0).uniform(0.975, 1.025, 20)
ROUNDS = 50


def main() -> None:
    warnings.filterwarnings("ignore", "tap_dependency_table is missing")
    gains = {}
    for name in ("case14", "case30", "case118"):
        net = getattr(pandapower.networks, name)()
        network, injection_mva, setpoints_pu = power_flow_case(net)
        flow, load_mva = PowerFlow(network), network.load_mw + 1j * network.load_mvar
        injections = [injection_mva - (scale - 1) * load_mva for scale in SCALES]
        pandapower.runpp(net)  # compiles

        start = time.process_time()
        for _ in range(ROUNDS):
            ours = [flow.solve(injection, setpoints_pu) for injection in injections]
        ours_s = (time.process_time() - start) / ROUNDS / len(SCALES)

        theirs_s = error_pu = 0.0
        for scale, solution in zip(SCALES, ours, strict=True):
            net.load["scaling"] = scale
            start = time.process_time()
            pandapower.runpp(net)
            theirs_s += (time.process_time() - start) / len(SCALES)
            error_pu = max(error_pu, float(np.abs(solution.voltage_pu - solved_voltages(net)).max()))
        gains[name] = theirs_s / ours_s
        print(
            f"{name}: ours {1e3 * ours_s:.3f} ms, runpp {1e3 * theirs_s:.1f} ms: {theirs_s / ours_s:.0f} times as fast"
            f" (target {TARGET:g}). Voltages differ by {error_pu:.1e} p.u. (target {TARGET_PU:g})."
        )
    record(**gains)


if __name__ == "__main__":
    main()
