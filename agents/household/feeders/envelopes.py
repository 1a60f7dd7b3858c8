"""Dynamic operating envelopes: how much of the enrolled power a feeder can take on top of what its homes do."""

import numpy as np

from gridflock.agents.household.feeders.feeder import Converted, HomeFeeder
from gridflock.common.arrays import Floats

_HALVINGS = 8
_ROUNDING = 1e-9


def usable_shares(
    feeder: HomeFeeder, load_kw: Floats, other_kw: Floats, passed: Converted, moves_kw: tuple[Floats, Floats]
) -> list[float]:
    """For each move, the largest share of it that all homes can make together, by bisection on the AC power flow.

    No limit may be broken, and one that the homes have already broken may not get worse.
    """
    before = _excess(feeder, load_kw, other_kw, passed)
    if before is None:
        return [0.0] * len(moves_kw)

    def fits(move_kw: Floats) -> bool:
        excess = _excess(feeder, load_kw, other_kw + move_kw, passed)
        return excess is not None and bool((excess <= before + _ROUNDING).all())

    def share_of(move_kw: Floats) -> float:
        if not move_kw.any() or fits(move_kw):
            return 1.0
        share = 0.0
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            share += step * fits((share + step) * move_kw)
        return float(share)

    return [share_of(move_kw) for move_kw in moves_kw]


def _excess(feeder: HomeFeeder, load_kw: Floats, other_kw: Floats, passed: Converted) -> Floats | None:
    """By how much each limit is broken. None if the voltage collapses."""
    ac = feeder.flow.solve(*feeder.by_node(load_kw, other_kw, passed))
    if ac is None:
        return None
    network, settings, vm_pu = feeder.feeder.network, feeder.settings, np.abs(ac.voltage_pu)
    source_kw = 1000 * ac.injection_mva[network.reference_bus].real
    at_source = [
        kw - limit_kw
        for kw, limit_kw in ((source_kw, settings.import_limit_kw), (-source_kw, settings.export_limit_kw))
        if limit_kw is not None
    ]
    return np.concatenate([network.min_vm_pu - vm_pu, vm_pu - network.max_vm_pu, ac.loading - 1, at_source]).clip(min=0)
