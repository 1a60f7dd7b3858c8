"""The `households` section of a scenario. The default sizes and shares are our assumptions."""

from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gridflock.agents.forecasting.forecasts import ForecastName
from gridflock.agents.household.adoption import AdoptionSettings
from gridflock.agents.household.device_settings import HeatPumpSettings, VehicleSettings
from gridflock.agents.household.site_settings import FeederSettings, OutageSettings, ServiceSettings
from gridflock.agents.policies.choice import PolicyChoice
from gridflock.agents.storage.ageing.settings import AgeingSettings
from gridflock.agents.storage.equipment import Equipment


class BatterySettings(Equipment):
    """What the two kinds of home battery have in common."""

    share: float = Field(ge=0, le=1)
    """Share of all homes that own one."""
    capacity_kwh: float = Field(gt=0, le=1000)
    """Mean capacity. Single batteries lie within a third of it."""
    power_kw: float = Field(gt=0, le=1000)
    """Mean power, for charging and discharging."""
    reserve: float = Field(ge=0, le=1)
    """State of charge kept for backup. It is never offered to an aggregator, and is used only in an outage."""
    initial_soc: float = Field(ge=0, le=1)
    """State of charge at the start of the run. One below the reserve is raised to it."""
    ageing: AgeingSettings = AgeingSettings()
    """How it wears. Its price also enters the annuity, and its temperature the limit on charging in the cold."""

    @field_validator("ageing")
    @classmethod
    def _ageing_follows_technology(cls, ageing: AgeingSettings, info: ValidationInfo) -> AgeingSettings:
        return ageing.for_technology(info.data.get("technology"))

    def daily_cost(self, capacity_kwh: float, power_kw: float) -> float:
        return self.annuity(self.ageing.cost_per_kwh * capacity_kwh, power_kw)


class HouseholdSettings(PolicyChoice):
    """The policy runs the solar batteries, except those that are enrolled whole."""

    count: int = Field(2000, ge=1, le=10_000_000)
    """Number of household agents."""
    load_share: float = Field(0.3, gt=0, le=0.9)
    """Share of each load bus's yearly energy that the homes replace. It sets `homes_per_agent` unless that is given."""
    homes_per_agent: float | None = Field(None, gt=0, le=1e7)
    """Equal homes that one agent stands for."""
    annual_kwh: float = Field(4000.0, ge=100, le=1e6)
    """Mean yearly consumption of a home. It is refused if `inputs.household_load` gives more than a shape."""
    load_noise: float = Field(0.0, ge=0, le=1)
    """Makes homes [peak higher and further apart](homes.md#how-diverse-the-homes-are): the spread of the logarithm of a
    random factor on each hour of the shipped profiles."""
    participation: float = Field(0.5, ge=0, le=1)
    """Share of battery owners who enrol with the aggregator, and of other homes that enrol their devices."""
    contract: Literal["whole", "stacked"] = "whole"
    """`whole`: the aggregator takes over an enrolled battery. `stacked`: the battery goes on serving its home, and the
    aggregator sells what is left over and makes up any loss to the owner."""
    stacked_margin: float = Field(0.2, ge=0, le=1)
    """Share of a solar battery's power and usable energy that its home keeps beyond its forecast use."""
    ces_share: float = Field(0.1, ge=0, le=1)
    """Share of homes without a battery that rent space from a cloud-energy-storage operator."""
    solar_share: float = Field(0.2, ge=0, le=1)
    """Share of homes with rooftop solar. Owners of a solar battery are the first to have it."""
    solar_kw: float = Field(4.0, gt=0, le=1000)
    """Mean rating of a solar roof."""
    solar_cost_per_kw: float = Field(1200.0, ge=0)
    """Capital cost of a solar roof, repaid over 25 years at `solar_battery.discount_rate`."""
    forecast: ForecastName = "previous_day"
    """How homes forecast load, solar and prices. `perfect` knows load and solar, and takes yesterday's prices."""
    temperature_swing_c: float = Field(0.0, ge=0, le=40)
    """How far batteries cool below their mean by 04:00, and warm by 16:00. Lithium-ion charges slower below 5 °C."""
    solar_battery: BatterySettings = BatterySettings(
        share=0.08,
        capacity_kwh=8,
        power_kw=3,
        efficiency=0.95,
        reserve=0.1,
        initial_soc=0.3,
    )
    """Batteries that store the home's own solar, unless they are enrolled."""
    ups: BatterySettings = BatterySettings(
        share=0.2,
        capacity_kwh=2,
        power_kw=0.8,
        efficiency=0.93,
        reserve=0.5,
        initial_soc=0.8,
    )
    """Backup batteries, which stand idle unless they are enrolled."""
    vehicles: VehicleSettings = VehicleSettings()
    """[Electric vehicles](devices.md), whose charging adds to the load."""
    heat_pumps: HeatPumpSettings = HeatPumpSettings()
    """[Heat pumps](devices.md), which add to the load."""
    services: ServiceSettings = ServiceSettings()
    """What overrides the policy of the solar batteries that are not enrolled."""
    outages: OutageSettings = OutageSettings()
    """Power cuts at homes, and backup through them."""
    feeder: FeederSettings = FeederSettings()
    """A distribution feeder between a bus and its homes."""
    adoption: AdoptionSettings = AdoptionSettings()
    """Homes that join and leave by what they earn and hear."""

    @model_validator(mode="after")
    def _one_battery_each(self) -> Self:
        if self.solar_battery.share + self.ups.share > 1 + 1e-9:
            raise ValueError("solar_battery.share and ups.share add up to more than 1, and a home has one battery")
        return self
