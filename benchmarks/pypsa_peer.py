"""An auction as a PyPSA model, for the benchmarks that compare with it. PyPSA is in the extra `pypsa`.

PyPSA gets the units, the stores, the branch limits, and losses as three tangents for each branch. HiGHS takes no
squares in an integer problem, so it gets the tangents to the costs that our integer stage uses. It is spared
reserve, regulation, cold starts, the AC calibration and prices.
"""

import logging
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.units import tangents
from gridflock.grids.network import Network


def commit_with_pypsa(network: Network, auction: Auction, losses: bool = True) -> float:
    """Build and solve at the auction's gap, on one thread. Returns the cost."""
    logging.disable(logging.WARNING)  # PyPSA turns on every library's log
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = _model(network, auction)
        status, _ = peer.optimize(
            solver_name="highs",
            io_api="direct",
            transmission_losses=3 * losses,
            extra_functionality=lambda peer, _: _add_squares(peer.model, auction),
            solver_options={"mip_rel_gap": auction.rules.gap, "threads": 1, "output_flag": False},
        )
    if status != "ok":
        raise RuntimeError(f"PyPSA stopped with status '{status}'.")
    return float(peer.objective)


def _model(network: Network, auction: Auction) -> Any:
    peer, b, buses = pypsa.Network(), network.branches, np.array(network.bus_names)
    peer.set_snapshots(range(auction.periods))
    peer.add("Bus", buses)
    impedance = {"x": 1 / b.susceptance_pu / network.base_mva, "r": b.r_pu / network.base_mva}
    peer.add("Line", b.names, bus0=buses[b.from_bus], bus1=buses[b.to_bus], s_nom=b.rating_mva, **impedance)
    net_mw = auction.load_mw + auction.fixed_mw - auction.solar_mw
    peer.add("Load", buses, bus=buses, p_set=pd.DataFrame(net_mw.T, columns=buses))
    for unit, state in zip(auction.units, auction.states, strict=True):
        hours = int(min(state.hours, auction.periods))
        peer.add(
            "Generator",
            unit.name,
            bus=buses[unit.bus],
            committable=True,
            p_nom=unit.max_mw,
            p_min_pu=unit.min_mw / unit.max_mw,
            marginal_cost=unit.cost_per_mwh,
            stand_by_cost=unit.no_load_cost_per_h,
            start_up_cost=unit.start_cost(0),
            shut_down_cost=unit.stop_cost,
            min_up_time=math.ceil(unit.min_up_h),
            min_down_time=math.ceil(unit.min_down_h),
            up_time_before=hours * state.on,
            down_time_before=hours * (not state.on),
            ramp_limit_up=unit.ramp_up_mw_per_h / unit.max_mw,
            ramp_limit_down=unit.ramp_down_mw_per_h / unit.max_mw,
            ramp_limit_start_up=unit.start_limit_mw(1) / unit.max_mw,
            ramp_limit_shut_down=unit.stop_limit_mw(1) / unit.max_mw,
        )
    for row, store in enumerate(auction.stores):
        peer.add(
            "StorageUnit",
            f"store {row}",
            bus=buses[store.bus],
            p_nom=store.discharge_mw,
            p_min_pu=-store.charge_mw / store.discharge_mw,
            max_hours=(store.max_mwh - store.min_mwh) / store.discharge_mw,
            efficiency_store=store.eta_charge,
            efficiency_dispatch=store.eta_discharge,
            marginal_cost=2 * store.wear_per_mwh,
            state_of_charge_initial=store.energy_mwh - store.min_mwh,
            state_of_charge_set=[np.nan] * (auction.periods - 1) + [store.end_mwh - store.min_mwh],
        )
    return peer


def _add_squares(model: Any, auction: Auction) -> None:
    for unit in auction.units:
        p, on = (model[f"Generator-{name}"].sel(name=unit.name, drop=True) for name in ("p", "status"))
        lines = pd.DataFrame(tangents(unit, auction.rules.gap / 4)).rename_axis(f"tangent {unit.name}")
        square = model.add_variables(lower=0, coords=p.coords, name=f"square-{unit.name}")
        model.add_constraints(square - p * lines[0] - on * lines[1] >= 0, name=f"tangents-{unit.name}")
        model.objective = model.objective.expression + square.sum()
