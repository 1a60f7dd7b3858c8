"""The sections `households.vehicles` and `households.heat_pumps`. The default sizes are our assumptions."""

from typing import Literal

from pydantic import Field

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
    band_c: float = Field(1.0, ge=0, le=5)
    """How far an aggregator may take a room above or below the set point."""
    carnot_share: float = Field(0.4, ge=0.1, le=1)
    """The coefficient of performance, as a share of the ideal one."""
    hot_water_kwh_per_day: float = Field(6.0, ge=0, le=1000)
    """Mean heat for hot water. It is drawn evenly, and is not shifted."""
