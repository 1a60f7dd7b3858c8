"""The rating of each branch of a pandapower network, and the share of it that may be used."""

from typing import Any

import numpy as np

from gridflock.common.arrays import Floats

RATED = ("line", "trafo", "trafo3w")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_WINDINGS = ("hv_bus", "mv_bus", "lv_bus")  # the order of a three-winding transformer's branches


def column(table: Any, name: str, otherwise: float) -> Floats:
    values = table[name].to_numpy(float, na_value=np.nan) if name in table else np.full(len(table), np.nan)
    return np.where(np.isnan(values), otherwise, values)


def branch_limits(net: Any, shares: dict[str, Floats], rating_mva: Floats) -> tuple[Floats, Floats]:
    """For every branch of a converted net, open ones too. A switch that is rated below its branch sets the rating.

    `shares` holds each element's `max_loading_percent` as a share. As in pandapower, 0 means no limit.
    """
    share = np.ones(len(rating_mva))
    for kind, (first, after) in net._pd2ppc_lookups["branch"].items():
        if kind in shares:
            share[first:after] = np.resize(shares[kind], after - first)
    rated = (rating_mva > 0) & (share > 0)
    own_mva, switch_mva = np.where(rated, rating_mva, np.inf), _switch_ratings(net, len(rating_mva))
    usable_mva = np.minimum(own_mva * np.where(rated, share, 1.0), switch_mva)
    lowest_mva = np.minimum(own_mva, switch_mva)
    return lowest_mva, np.divide(usable_mva, lowest_mva, out=np.ones(len(share)), where=np.isfinite(lowest_mva))


def _switch_ratings(net: Any, branches: int) -> Floats:
    """Of the weakest closed switch in each branch."""
    ranges, switches = net._pd2ppc_lookups["branch"], net.switch
    vn_kv = net.bus["vn_kv"].reindex(switches["bus"]).to_numpy(float)
    each_mva = np.sqrt(3) * vn_kv * column(switches, "in_ka", np.inf)
    each_mva[~(each_mva > 0)] = np.inf
    rating_mva = np.full(branches, np.inf)
    if "switch" in ranges:  # those between buses that have an impedance
        rating_mva[slice(*ranges["switch"])] = each_mva[np.asarray(net._impedance_bb_switches)]
    for at in np.flatnonzero(np.isfinite(each_mva) & switches["closed"].to_numpy(bool)):
        switch = switches.iloc[at]
        if kind := _SWITCHED.get(switch["et"]):
            row = ranges[kind][0] + net[kind].index.get_loc(switch["element"])
            if kind == "trafo3w":
                row += len(net[kind]) * net[kind].loc[switch["element"], list(_WINDINGS)].tolist().index(switch["bus"])
            rating_mva[row] = min(rating_mva[row], each_mva[at])
    return rating_mva
