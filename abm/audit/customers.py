"""The feeders' power, against their own meters and the transmission system's."""

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.results.folder import Results


def feeder_balance(results: Results) -> float:
    """What each source supplies, against its nodes' demand plus its branches' losses, and those against the system's.

    The system's column is cut pro rata when load is shed, so such intervals are left out of the second comparison.
    """
    residuals = []
    for feeders, nodes, system in zip(*map(results.parts, ("feeders", "feeder_nodes", "system")), strict=True):
        if feeders.empty and nodes.empty:
            residuals.append(largest(system.feeder_loss_mw))
            continue
        feeders, system = feeders.set_index(["time", "bus"]), system.set_index("time")
        demand_kw = nodes.groupby(["time", "bus"]).p_kw.sum()
        loss_mw = (feeders.loss_kw * feeders.copies / 1000).groupby("time").sum()
        at_sources = (feeders.source_kw - demand_kw - feeders.loss_kw) * feeders.copies / 1000
        unexplained_mw = loss_mw.reindex(system.index, fill_value=0.0) - system.feeder_loss_mw
        residuals.append(largest(at_sources, unexplained_mw[system.unserved_mw == 0]))
    return largest(residuals)


CHECKS = (Check("feeder balance", "MW", 1e-3, feeder_balance),)
