"""How a kind of battery ages: the `ageing` section of its settings."""

from typing import Literal

from pydantic import Field

from gridflock.agents.storage.ageing.millner import NOMINAL_C, SHELF_LIFE_YEARS
from gridflock.agents.storage.ageing.throughput import INTEREST_RATE
from gridflock.common.settings import Section


class AgeingSettings(Section):
    model: Literal["millner", "cycle-depth", "throughput", "flat"] = "millner"
    """`millner`: lithium-ion, by swing, mean charge, temperature and time. `cycle-depth`: rainflow cycles against the
    WBS paper's table for UPS batteries. `throughput`: a fixed number of cycles. `flat`: a fixed price, and no fade."""
    cost_per_kwh: float = Field(300.0, ge=0, le=1e5)
    """Price of a new battery, which is used up when a fifth of its capacity is gone. An assumption."""
    temperature_c: float = Field(NOMINAL_C, ge=-20, le=60)
    """Temperature of the cells, for `millner`."""
    shelf_life_years: float = Field(SHELF_LIFE_YEARS, ge=0.1, le=1000)
    """Life of an unused battery at half charge and 25 °C, for `millner`."""
    cycle_life: float = Field(4000.0, ge=10, le=1e7)
    """Full cycles in a life, for `throughput`."""
    cycles_per_day: float = Field(1.4, gt=0, le=100)
    """The use over which `throughput` spreads the annual cost to price wear."""
    interest_rate: float = Field(INTEREST_RATE, ge=0, le=1)
    """For the annual cost of `throughput`."""
    wear_cost_per_kwh: float = Field(0.02, ge=0, le=10)
    """Cost of each kWh charged or discharged, for `flat`."""
    peukert_exponent: float = Field(1.0, ge=1, le=2)
    """Above 1, a discharge faster than the 20-hour rate wastes charge. Lead-acid has about 1.1 to 1.3."""
