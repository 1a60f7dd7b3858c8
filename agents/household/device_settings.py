"""The sections `households.vehicles` and `households.heat_pumps`. The default sizes are our assumptions."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridflock.common.settings import Section


class VehicleSettings(Section):
    share: float = Field(0.0, ge=0, le=1)
    """Share of all homes that charge an electric vehicle."""
    charging: Literal["at-once", "smart", "v2g"] = "at-once"
    """`at-once`: at full power on arrival. `smart`: in the cheaper half of its stay. `v2g`: like `smart`, and an
    aggregator may also discharge it."""
    charger_kw: float = Field(7.2, gt=0, le=1000)
    """Power of a charger, in both directions."""
    v2g_kwh: float = Field(10.0, ge=0, le=1000)
    """How far an aggregator may take a vehicle below the charge with which it arrived."""
    efficiency: float = Field(0.92, gt=0, le=1)
    """Efficiency of each direction, from the plug to the cells, for what is discharged and must be put back."""
    wear_cost_per_kwh: float = Field(0.02, ge=0, le=10)
    """Cost to the owner of each kWh by which an aggregator moves a `v2g` vehicle, either way."""


class HeatPumpSettings(Section):
    share: float = Field(0.0, ge=0, le=1)
    """Share of all homes that have a heat pump."""
    heat_loss_w_per_k: float = Field(200.0, gt=0, le=1e5)
    """Mean heat that a house loses for each degree by which it is warmer than the air outside."""
    time_constant_h: float = Field(40.0, ge=1, le=1000)
    """A house's heat capacity over its heat loss."""
    setpoint_c: float = Field(20.0, ge=10, le=28)
    """The temperature that the thermostat holds."""
    cooling_setpoint_c: float | None = Field(None, ge=15, le=40)
    """The temperature to which it cools. By default it only heats."""
    control: Literal["thermostat", "price"] = "thermostat"
    """`thermostat`: it holds the set point. `price`: it [moves its work to cheap hours](devices.md#heat-pumps), within
    the band."""
    band_c: float = Field(1.0, ge=0, le=5)
    """How far an aggregator, or the price, may take a room above or below a set point."""
    carnot_share: float = Field(0.4, ge=0.1, le=1)
    """The coefficient of performance, as a share of the ideal one."""
    hot_water_kwh_per_day: float = Field(6.0, ge=0, le=1000)
    """Mean heat for hot water. It is drawn evenly, and is not shifted."""

    @model_validator(mode="after")
    def _bands_lie_apart(self) -> Self:
        if self.cooling_setpoint_c is not None and self.cooling_setpoint_c < self.setpoint_c + 2 * self.band_c:
            raise ValueError("cooling_setpoint_c must be at least twice band_c above setpoint_c. Raise it")
        return self
