"""The shape of each bus's load: the system's, its area's, or that of a `[[loads]]` table."""

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.recorded import Recorded
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.retailer.load_shapes import LoadShapes, Shape
from gridflock.common.errors import InputError
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position


def with_own_shapes(usual: LoadShapes, scenario: Scenario, network: Network, clock: Clock, notes: Notes) -> LoadShapes:
    shapes, of_bus = list(usual.shapes), usual.of_bus.copy()
    for index, entry in enumerate(scenario.loads):
        key = f"loads[{index}]"
        at = np.array([bus_position(network, bus, f"{key}.buses") for bus in entry.buses])
        for bus in at[of_bus[at] >= len(usual.shapes)][:1]:
            raise InputError(f"{key}.buses: an earlier table gives bus {network.bus_ids[bus]} a shape. List it once.")
        if not network.load_mw[at].any():
            raise InputError(f"{key}.buses: the case has no load there, so a shape has no effect. Name other buses.")
        recorded = Recorded.of(f"{key}.shape", "system_load", entry.shape, scenario, clock, notes)
        of_bus[at] = len(shapes)
        shapes.append(Shape(*recorded.system_load(scenario.grid.load_scale, may_pause=True)))
    return LoadShapes(tuple(shapes), of_bus)
