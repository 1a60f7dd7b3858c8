"""Each way of splitting a request, as the shape of the vessels in one water-filling. Energies are magnitudes, in kWh.

WBS is from Mehmood and Arshad (2020); HiEMS level 2 and its two baselines from Zhang, Chen, Gooi and Maciejowski.
"""

from typing import NamedTuple

import numpy as np

from gridflock.agents.storage.physics import Cells, kwh_per_soc, room_kwh, rows_of
from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

PRIORITY, CAPACITY, SOC, ENERGY, HIEMS, PARTICIPATION, MASTER_SLAVE, MASTER_SLAVE_SPILL, OWN, LEFT_OVER = range(10)
BLOCK = 2048  # batteries whose numbers fit in the processor's nearer caches
_TIE_PER_KWH = 1e-6  # in a pure merit order, wear prices this close share the request


class Job(NamedTuple):
    """One request. `LEFT_OVER` is the second round of `OWN`, for the batteries of zero weight."""

    method: int
    ordered: bool
    stiffness: float  # of HiEMS: the second derivative of its penalty on the state of charge
    give: float  # its inverse, to spare each battery a division
    charging: bool
    kwh: float
    dt_h: float


class Batteries(NamedTuple):
    """Some rows of a fleet, with what the method needs to know beyond their physics."""

    cells: Cells
    believed_kw: Floats  # their power in this direction, as far as the aggregator knows
    given: Floats  # by the method: the user's weights, the reference state of charge, or each battery's group
    wear_cost_per_kwh: Floats


@kernel(forceinline=True)
def recast(job: Job, method: int, ordered: bool, charging: bool) -> Job:
    # The casts keep numba from making each constant a type of its own.
    number, is_ordered, is_charging = np.int64(method), np.bool_(ordered), np.bool_(charging)
    return Job(number, is_ordered, job.stiffness, job.give, is_charging, job.kwh, job.dt_h)  # type: ignore[arg-type]


@kernel(inline="always")
def part(b: Batteries, first: int, last: int) -> Batteries:
    rows = slice(first, last)
    return Batteries(rows_of(b.cells, first, last), b.believed_kw[rows], b.given[rows], b.wear_cost_per_kwh[rows])


@kernel(inline="always")
def believed_limit_kwh(job: Job, b: Batteries, i: int) -> float:
    return min(room_kwh(b.cells, i, job.charging), b.believed_kw[i] * job.dt_h)


@kernel(inline="always")
def vessel(job: Job, b: Batteries, i: int) -> tuple[float, float, float, float]:
    """The slope, floor and cap of battery `i`, and its limit."""
    cells, charging = b.cells, job.charging
    numbers = cells.capacity_kwh[i], kwh_per_soc(cells, i, charging), cells.soc[i], room_kwh(cells, i, charging)
    return _shaped(job, *numbers, b.believed_kw[i], b.given[i], b.wear_cost_per_kwh[i])


@kernel(forceinline=True)
def _shaped(
    job: Job, capacity: float, size: float, soc: float, room: float, kw: float, given: float, wear: float
) -> tuple[float, float, float, float]:
    method, used, limit = job.method, soc if job.charging else 1 - soc, min(room, kw * job.dt_h)
    slope, floor = given, 0.0
    if method == PRIORITY:
        slope, floor = size, used
    elif method == HIEMS:
        # Minimise c·x + α(e − kx)², with e and kx in points of charge. The derivative is floor + x/slope.
        size = max(size, 1e-6)
        slope = size * size * job.give if job.stiffness > 0 else limit * (1 / _TIE_PER_KWH)
        floor = 2 * wear - job.stiffness * (given - soc if job.charging else soc - given) / size
    elif method == LEFT_OVER:  # those with a weight are full from level 0 on
        slope, floor = (limit, -1.0) if given > 0 else (capacity, 0.0)
    elif method != OWN:
        slope = kw if method == PARTICIPATION else 1.0 if method == SOC else capacity
        slope *= 1 - used if (method == SOC) | (method == ENERGY) else 1.0
    # Under `ordered`, and for `participation`, the power limits enter only once the level is known.
    unlimited = room if method == PRIORITY else 2 * job.kwh
    cap = unlimited if job.ordered | (method == PARTICIPATION) else limit
    return slope, floor, cap if slope > 0 else 0.0, limit
