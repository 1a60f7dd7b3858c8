"""Each battery's energy and limits."""

import numpy as np

from gridflock.abm.audit.check import Check, largest, largest_excess
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, by_day, dt_h


def battery_energy(results: Results) -> float:
    """The change in each battery's charge, against its own meters and efficiencies."""
    b = arrays(results.batteries)
    return largest(
        b.end_kwh - b.start_kwh - b.eta_charge * b.charged_kwh + b.discharged_kwh / b.eta_discharge + b.lost_kwh
    )


def battery_limits(results: Results) -> float:
    """In kWh, so that power counts for one interval. Self-discharge may take a battery below its floor."""
    b, step_h = arrays(results.batteries), dt_h(results)
    return largest_excess(
        (b.soc_min - b.lowest_soc) * b.capacity_kwh - b.lost_kwh.clip(min=0),
        (b.highest_soc - b.soc_max) * b.capacity_kwh,
        (b.peak_charge_kw - b.max_charge_kw) * step_h,
        (b.peak_discharge_kw - b.max_discharge_kw) * step_h,
    )


def storage_meters(results: Results) -> float:
    """The power that the grid saw, against the sum of all batteries' meters."""
    b = arrays(results.batteries)
    seen_mwh = sum(_seen_mwh(results))
    return largest(seen_mwh - ((b.charged_kwh - b.discharged_kwh) * b.weight).sum() / 1000)


@by_day
def _seen_mwh(results: Results) -> float:
    return float(np.sum([part.power_mw.to_numpy().sum() for part in results.parts("storage")])) * dt_h(results)


CHECKS = (
    Check("battery energy", "kWh", 1e-4, battery_energy),
    Check("battery limits", "kWh", 1e-6, battery_limits),
    Check("storage meters", "MWh", 1e-5, storage_meters),
)
