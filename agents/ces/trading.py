"""An operator's unbooked space in the market. It has a meter of its own."""

import math

import numpy as np

from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.orders import FleetOrders, orders_for
from gridflock.agents.base.agent import ISO, Agent
from gridflock.agents.base.messages.market import Disqualification, StorageOffer, StorageSetpoint
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.physics import move_all
from gridflock.agents.storage.records import record_storage

_WORTH_OFFERING = 1e-3  # of the battery


class Trading:
    def __init__(self, operator: Agent, battery: SharedBattery, bus: int, weight: float, regulates: bool) -> None:
        self._operator, self._battery, self._bus, self._weight = operator, battery, np.array([bus]), weight
        self._regulates = regulates
        self._end_kwh, self._offered = 0.0, False  # for the day
        self._following: tuple[Fleet, FleetOrders] | None = None  # in this interval

    def offer(self) -> None:
        """Day ahead. A schedule must leave the space with the charge that it has now."""
        space = self._battery.unbooked()
        self._end_kwh = float(space.stored_kwh[0])
        self._offered = self._battery.booked_share < 1 - _WORTH_OFFERING
        self._send(space, float(space.max_charge_kw[0]), float(space.max_discharge_kw[0]))

    def update_offer(self, now: Interval) -> None:
        space = self._battery.unbooked()
        self._send(space, *(float(space.available_kw(charging, now.dt_h)[0]) for charging in (True, False)))

    def follow(self, now: Interval) -> None:
        """The ticks move a model of the space, which the real battery then repeats."""
        self._following = None
        if self._operator.by_sender(StorageSetpoint):
            space = self._battery.unbooked()
            controller = Controller(space, "capacity", weight=self._weight)
            self._following = space, orders_for(self._operator, controller, self._bus, now)

    def meter(self, now: Interval) -> Fleet:
        """Returns the rest of the real battery."""
        operator, real = self._operator, self._battery.real
        if self._following is None:
            return real
        moved, orders = self._following
        _repeat(real, moved, now.dt_h)
        operator.send(ISO, output := orders.output())
        space, at = self._battery.unbooked(), operator.context.network.bus_ids[self._bus]
        group = np.array([0])
        record_storage(
            operator.journal, operator.name, space, self._weight, group, at, output.power_mw, orders.setpoint
        )
        rest = real.copy()
        rest.capacity_kwh -= space.capacity_kwh
        np.divide(real.stored_kwh - space.stored_kwh, rest.capacity_kwh, out=rest.soc, where=rest.capacity_kwh > 0)
        return rest

    def _send(self, space: Fleet, charge_kw: float, discharge_kw: float) -> None:
        operator, scale, capacity_kwh = self._operator, self._weight / 1000, float(space.capacity_kwh[0])
        regulates = self._regulates and not operator.by_sender(Disqualification)
        store = Store(
            name=f"unbooked space of {operator.name}",
            bus=int(self._bus[0]),
            charge_mw=charge_kw * scale,
            discharge_mw=discharge_kw * scale,
            regulation_mw=min(charge_kw, discharge_kw) * scale * regulates,
            max_mwh=capacity_kwh * scale,
            energy_mwh=float(space.stored_kwh[0]) * scale,
            end_mwh=min(self._end_kwh, capacity_kwh) * scale,
            eta_charge=float(space.eta_charge[0]),
            eta_discharge=float(space.eta_discharge[0]),
        )
        operator.send(ISO, StorageOffer((store,) if self._offered else ()))


def _repeat(real: Fleet, space: Fleet, dt_h: float) -> None:
    """Give the real battery the energy that went into and out of the space. It has had its self-discharge already.

    Charge and discharge alternate in pieces that fit the space, so that neither meets a limit that the ticks did not.
    """
    charged_kwh, discharged_kwh = float(space.charged_kwh[0]), float(space.discharged_kwh[0])
    if not (largest_kwh := max(charged_kwh, discharged_kwh / float(space.eta_discharge[0]))):
        return
    pieces = math.ceil(2 * largest_kwh / float(space.capacity_kwh[0]))
    for _ in range(pieces):
        fuller = real.soc[0] > (real.soc_min[0] + real.soc_max[0]) / 2
        for kwh in (-discharged_kwh, charged_kwh) if fuller else (charged_kwh, -discharged_kwh):
            kw = np.array([kwh / pieces / dt_h])
            move_all(real.cells, kw, dt_h, kw)
