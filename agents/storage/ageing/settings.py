"""How a kind of battery ages: the `ageing` section of its settings."""

from typing import Literal

from pydantic import Field

from gridflock.agents.storage.ageing.millner import NOMINAL_C, SHELF_LIFE_YEARS
from gridflock.agents.storage.ageing.throughput import INTEREST_RATE
from gridflock.common.settings import Section

_AGM_PEUKERT = 1.1  # the low end of lead-acid's range, since its efficiency already counts the ordinary losses


class AgeingSettings(Section):
    model: Literal["lfp", "nmc", "lead-acid", "millner", "cycle-depth", "throughput", "flat"] = "lfp"
    """`lfp`, `nmc` and `lead-acid`: fitted to measured cells of that chemistry. `millner`: an older model of
    lithium-ion. `cycle-depth`: rainflow cycles against the WBS paper's table for UPS batteries. `throughput`: a fixed
    number of cycles. `flat`: a fixed price, and no fade. If it is left out, it is `millner` where `shelf_life_years`
    is set, and otherwise `lead-acid` where `technology` is `lead_acid`."""
    cost_per_kwh: float = Field(300.0, ge=0, le=1e5)
    """Price of a new battery, which is used up when a fifth of its capacity is gone. An assumption."""
    temperature_c: float = Field(NOMINAL_C, ge=-20, le=60)
    """Temperature of the cells."""
    age_years: float = Field(3.0, ge=0, le=50)
    """Age at the start of the run, or at the end of its life if that comes sooner. `capacity_kwh` is what the battery
    holds at that age. An assumption."""
    past_cycles_per_day: float = Field(0.35, ge=0.01, le=100)
    """Full cycles a day before the run. The fewer a lithium-ion battery has had, the more the next one costs. The
    default is about what the default solar battery does."""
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
    """Above 1, a discharge faster than the 20-hour rate wastes charge. Lead-acid has about 1.1 to 1.3. If it
    is left out, it is 1.1 where the model is `lead-acid`."""

    def for_technology(self, technology: str | None) -> "AgeingSettings":
        """With the keys that were left out following those that were set. They still count as left out."""
        given, values = self.model_fields_set, dict(self)
        if "model" not in given:
            by_technology = "lead-acid" if technology == "lead_acid" else "lfp"
            values["model"] = "millner" if "shelf_life_years" in given else by_technology
        if "peukert_exponent" not in given:
            values["peukert_exponent"] = _AGM_PEUKERT if values["model"] == "lead-acid" else 1.0
        return AgeingSettings.model_construct(_fields_set=set(given), **values)
