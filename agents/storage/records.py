"""The rows that any owner of batteries writes about them."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.messages.market import StorageSetpoint
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, sum_by


def record_storage(
    journal: Journal,
    owner: str,
    fleet: Fleet,
    weight: float,
    group: Ints,
    bus_ids: Ints,
    power_mw: Floats,
    setpoint: StorageSetpoint | None = None,
) -> None:
    """One interval's `storage` rows: `group` gives each battery's place in `bus_ids` and the other arrays.

    `setpoint` is given for batteries that the ISO schedules and settles.
    """
    journal.add(
        "storage",
        owner=owner,
        bus=bus_ids,
        in_market=setpoint is not None,
        power_mw=power_mw,
        day_ahead_mw=0.0 if setpoint is None else setpoint.day_ahead_mw,
        regulation_mw=0.0 if setpoint is None else setpoint.regulation_mw,
        energy_mwh=sum_by(group, fleet.stored_kwh, len(bus_ids)) * weight / 1000,
        capacity_mwh=sum_by(group, fleet.capacity_kwh, len(bus_ids)) * weight / 1000,
    )


class BatteryLog:
    """What the audit needs to know of each battery: where it began, and the furthest it strayed from its limits."""

    def __init__(self, fleet: Fleet) -> None:
        self._start_kwh = fleet.stored_kwh
        self._metered_kwh = fleet.charged_kwh.copy(), fleet.discharged_kwh.copy()
        self._lowest_soc, self._highest_soc = fleet.soc.copy(), fleet.soc.copy()
        self._most_kw = np.zeros((2, len(fleet)))

    def reorder(self, order: Ints) -> None:
        for array in (self._start_kwh, *self._metered_kwh, self._lowest_soc, self._highest_soc, *self._most_kw):
            array[:] = array[order]

    def watch(self, fleet: Fleet, dt_h: float) -> None:
        """Call at the end of each interval."""
        np.minimum(self._lowest_soc, fleet.soc, out=self._lowest_soc)
        np.maximum(self._highest_soc, fleet.soc, out=self._highest_soc)
        meters = fleet.charged_kwh, fleet.discharged_kwh
        for most, before, now in zip(self._most_kw, self._metered_kwh, meters, strict=True):
            np.maximum(most, (now - before) / dt_h, out=most)
            before[:] = now

    def gained_kwh(self, fleet: Fleet) -> Floats:
        return fleet.stored_kwh - self._start_kwh

    def record(
        self,
        journal: Journal,
        fleet: Fleet,
        owner: str,
        number: Ints | int,
        weight: float,
        ageing: Ageing | None = None,
    ) -> None:
        """The `batteries` rows. `weight` is how many real batteries each stands for."""
        settings = ("capacity_kwh", "soc_min", "soc_max", "max_charge_kw", "max_discharge_kw")
        meters = ("eta_charge", "eta_discharge", "charged_kwh", "discharged_kwh", "lost_kwh", "wear_cost_per_kwh")
        journal.add_untimed(
            "batteries",
            owner=owner,
            number=number,
            weight=weight,
            **{name: getattr(fleet, name) for name in settings + meters},
            start_kwh=self._start_kwh,
            end_kwh=fleet.stored_kwh,
            lowest_soc=self._lowest_soc,
            highest_soc=self._highest_soc,
            peak_charge_kw=self._most_kw[0],
            peak_discharge_kw=self._most_kw[1],
            **{name: getattr(ageing, name, np.nan) for name in ("cycles", "damage", "wear_cost", "calendar_cost")},
        )
