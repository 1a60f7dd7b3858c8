"""The fleets of Mehmood and Arshad (2020)."""

import math

from numpy.typing import ArrayLike

from gridflock.agents.storage.fleet import Fleet


def ups_fleet(capacity_kwh: ArrayLike, power_kw: ArrayLike, soc: ArrayLike) -> Fleet:
    """90 % for the round trip, and a window from 5 to 95 %."""
    return Fleet(
        capacity_kwh=capacity_kwh,
        soc=soc,
        soc_min=0.05,
        soc_max=0.95,
        max_charge_kw=power_kw,
        max_discharge_kw=power_kw,
        eta_charge=math.sqrt(0.9),
        eta_discharge=math.sqrt(0.9),
    )
