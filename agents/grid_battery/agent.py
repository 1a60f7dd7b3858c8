"""A battery on the grid, which the ISO schedules for energy and spinning reserve."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gridflock.agents.base.agent import FINANCIER, ISO, NETWORK_OWNER, OTHER_CUSTOMERS, Agent, Context
from gridflock.agents.base.messages.market import StorageOffer, StorageOutput, StorageSetpoint
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Interval
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.records import BatteryLog, record_storage
from gridflock.common.errors import InputError
from gridflock.common.settings import Section
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position


class GridBatterySettings(Section):
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default `battery 1`, `battery 2` and so on."""
    bus: int | None = None
    """The index of its bus, as in the `buses` table. By default the bus with the most load."""
    capacity_mwh: float = Field(gt=0, le=1e6)
    """Energy capacity."""
    discharge_mw: float = Field(gt=0, le=1e6)
    """Most power given."""
    charge_mw: float | None = Field(None, gt=0, le=1e6)
    """Most power taken. By default the same as `discharge_mw`."""
    soc: float = Field(0.5, ge=0, le=1)
    """State of charge at the start, to which each day's schedule returns."""
    soc_min: float = Field(0.0, ge=0, le=1)
    """Lowest state of charge."""
    soc_max: float = Field(1.0, ge=0, le=1)
    """Highest state of charge."""
    efficiency: float = Field(0.95, ge=0.1, le=1)
    """Efficiency each way."""
    wear_per_mwh: float = Field(0.0, ge=0, le=1e4)
    """Cost of wear, on energy in and energy out alike."""
    max_cycles_per_day: float | None = Field(None, ge=0, le=100)
    """Cap on a day's throughput, divided by twice the capacity."""

    @model_validator(mode="after")
    def _starts_within_its_limits(self) -> Self:
        if not self.soc_min <= self.soc <= self.soc_max:
            raise ValueError(
                f"soc ({self.soc:g}) must be from soc_min ({self.soc_min:g}) to soc_max ({self.soc_max:g})"
            )
        return self


class GridBattery(Agent):
    def __init__(self, context: Context, name: str, settings: GridBatterySettings, bus: int, network: Network) -> None:
        super().__init__(context, name)
        self.settings, self.bus = settings, bus
        self._bus_ids = network.bus_ids[[bus]]
        self.battery = Fleet(
            capacity_kwh=1000 * settings.capacity_mwh,
            soc=settings.soc,
            soc_min=settings.soc_min,
            soc_max=settings.soc_max,
            max_charge_kw=1000 * (settings.charge_mw or settings.discharge_mw),
            max_discharge_kw=1000 * settings.discharge_mw,
            eta_charge=settings.efficiency,
            eta_discharge=settings.efficiency,
            wear_cost_per_kwh=settings.wear_per_mwh / 1000,
        )
        self._log = BatteryLog(self.battery)
        self._cycles = math.inf if settings.max_cycles_per_day is None else settings.max_cycles_per_day
        self._allowed_mwh = math.inf  # of throughput, in the rest of the day

    def offer(self) -> None:
        self._offer(math.inf)

    def update_offer(self, now: Interval) -> None:
        if now.starts_day:
            self._allowed_mwh = 2 * self._cycles * self.settings.capacity_mwh * now.day.hours / 24
        self._offer(max(self._allowed_mwh, 0.0) / now.dt_h)

    def follow(self, now: Interval) -> None:
        """Without a set point from the ISO it stands still."""
        idle = np.zeros(1)
        setpoint = self.take(StorageSetpoint).get(ISO, StorageSetpoint(idle, idle, idle))
        power_mw = self.battery.step(1000 * setpoint.power_mw, now.dt_h) / 1000
        self._allowed_mwh -= abs(float(power_mw[0])) * now.dt_h
        self._log.watch(self.battery, now.dt_h)
        self.send(ISO, StorageOutput(np.array([self.bus]), power_mw, np.zeros(0)))
        group = np.zeros(1, dtype=np.int64)
        record_storage(
            self.journal, self.name, self.battery, 1.0, group, self._bus_ids, power_mw, setpoint.day_ahead_mw
        )

    def record_totals(self) -> None:
        self._log.record(self.journal, self.battery, self.name, 0, 1.0)

    def _offer(self, most_mw: float) -> None:
        s = self.settings
        store = Store(
            name=self.name,
            bus=self.bus,
            charge_mw=min(s.charge_mw or s.discharge_mw, most_mw),
            discharge_mw=min(s.discharge_mw, most_mw),
            min_mwh=s.soc_min * s.capacity_mwh,
            max_mwh=s.soc_max * s.capacity_mwh,
            energy_mwh=float(self.battery.stored_kwh[0]) / 1000,
            end_mwh=s.soc * s.capacity_mwh,
            eta_charge=s.efficiency,
            eta_discharge=s.efficiency,
            wear_per_mwh=s.wear_per_mwh,
            max_cycles_per_day=self._cycles / max(s.soc_max, 1e-9),  # the market counts cycles of `max_mwh`
        )
        self.send(ISO, StorageOffer((store,)))


def grid_batteries(context: Context, entries: Sequence[GridBatterySettings], network: Network) -> list[GridBattery]:
    """Build these after every other party, so that a name that is taken can be refused."""
    batteries = []
    for index, entry in enumerate(entries):
        name, key = entry.name or f"battery {index + 1}", f"batteries[{index}]"
        if name in (*context.inboxes, OTHER_CUSTOMERS, NETWORK_OWNER, FINANCIER):
            raise InputError(f"{key}.name: '{name}' is already the name of a party. Choose another.")
        bus = int(np.argmax(network.load_mw)) if entry.bus is None else bus_position(network, entry.bus, f"{key}.bus")
        batteries.append(GridBattery(context, name, entry, bus, network))
    return batteries
