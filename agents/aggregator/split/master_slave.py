"""The master-slave baselines of Zhang, Chen, Gooi and Maciejowski, which go down a list and are no water-filling."""

from gridflock.agents.aggregator.split.methods import BLOCK, MASTER_SLAVE_SPILL, Batteries, Job, believed_limit_kwh
from gridflock.common.arrays import Floats
from gridflock.common.compiled import hot_loop, kernel

_FEW_GROUPS = 4


@kernel(_nrt=False)
def master_slave(job: Job, b: Batteries, left: Floats, kwh: Floats) -> int:
    """Groups share by rated power. Within one, a battery passes the rest on only if energy limits it, or it spills.

    Groups are numbered from 0, and `left` has a place for each. Returns how many rows of `kwh` it wrote: the
    batteries after those have no share.
    """
    total_kw, busy = _add_by_group(b.believed_kw, b.given, left), 0
    for g in range(len(left)):
        left[g] *= job.kwh / max(total_kw, 1e-100)
        busy += left[g] > 0
    for i in range(len(kwh)):
        if not busy:
            return i
        g, limit = int(b.given[i]), believed_limit_kwh(job, b, i)
        kwh[i] = min(left[g], limit)
        drained = limit < b.believed_kw[i] * job.dt_h or limit == 0
        rest = left[g] - kwh[i] if drained or job.method == MASTER_SLAVE_SPILL else 0.0
        busy -= (left[g] > 0) & (rest <= 0)
        left[g] = rest
    return len(kwh)


@hot_loop
def _add_by_group(kw: Floats, group: Floats, sums: Floats) -> float:
    """Returns the sum over all. With few groups, a vector pass for each is quicker than one scalar pass."""
    sums[:] = 0.0
    if len(sums) > _FEW_GROUPS:
        for i in range(len(kw)):
            sums[int(group[i])] += kw[i]
        return sums.sum()
    for first in range(0, len(kw), BLOCK):
        block_kw, block_group = kw[first : first + BLOCK], group[first : first + BLOCK]
        for g in range(len(sums)):
            in_group = 0.0
            for i in range(len(block_kw)):
                in_group += block_kw[i] * (block_group[i] == g)
            sums[g] += in_group
    return sums.sum()
