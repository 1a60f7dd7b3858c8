"""An operator's unbooked space in the energy market. It has a meter of its own, and offers no regulation."""

from typing import TYPE_CHECKING

import numpy as np

from gridflock.agents.base.agent import ISO
from gridflock.agents.base.messages.market import StorageOffer, StorageOutput, StorageSetpoint
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.physics import move_all
from gridflock.agents.storage.records import record_storage

if TYPE_CHECKING:
    from gridflock.agents.ces.agent import CesOperator

_WORTH_OFFERING = 1e-3  # of the battery


class Trading:
    def __init__(self, operator: "CesOperator") -> None:
        self._operator, self._mw_per_kw = operator, operator.site.weight / 1000
        self._end_kwh, self._offered = 0.0, False  # for the day

    def offer(self) -> None:
        """Day ahead. A schedule must leave the space with the charge that it has now."""
        space = self._operator.battery.unbooked()
        self._end_kwh = float(space.stored_kwh[0])
        self._offered = self._operator.battery.booked_share < 1 - _WORTH_OFFERING
        self._send(space, float(space.max_charge_kw[0]), float(space.max_discharge_kw[0]))

    def update_offer(self, now: Interval) -> None:
        space = self._operator.battery.unbooked()
        self._send(space, *(float(space.available_kw(charging, now.dt_h)[0]) for charging in (True, False)))

    def follow(self, now: Interval) -> Fleet:
        """Move the real battery by the set point, if there is one. Returns the rest of that battery."""
        operator, real = self._operator, self._operator.battery.real
        setpoint = operator.take(StorageSetpoint).get(ISO)
        if setpoint is None:
            return real
        site, kw = operator.site, operator.battery.unbooked().step(setpoint.power_mw / self._mw_per_kw, now.dt_h)
        move_all(real.cells, kw, now.dt_h, kw)  # it has lost this interval's self-discharge already
        space, power_mw, bus = operator.battery.unbooked(), kw * self._mw_per_kw, np.array([site.bus])
        operator.send(ISO, StorageOutput(bus, power_mw, np.zeros(0)))
        at, group = site.bus_ids[bus], np.array([0])
        record_storage(operator.journal, operator.name, space, site.weight, group, at, power_mw, setpoint.day_ahead_mw)
        rest = real.copy()
        rest.capacity_kwh -= space.capacity_kwh
        np.divide(real.stored_kwh - space.stored_kwh, rest.capacity_kwh, out=rest.soc, where=rest.capacity_kwh > 0)
        return rest

    def _send(self, space: Fleet, charge_kw: float, discharge_kw: float) -> None:
        operator, scale, capacity_kwh = self._operator, self._mw_per_kw, float(space.capacity_kwh[0])
        store = Store(
            name=f"unbooked space of {operator.name}",
            bus=operator.site.bus,
            charge_mw=charge_kw * scale,
            discharge_mw=discharge_kw * scale,
            max_mwh=capacity_kwh * scale,
            energy_mwh=float(space.stored_kwh[0]) * scale,
            end_mwh=min(self._end_kwh, capacity_kwh) * scale,
            eta_charge=float(space.eta_charge[0]),
            eta_discharge=float(space.eta_discharge[0]),
        )
        operator.send(ISO, StorageOffer((store,) if self._offered else ()))
