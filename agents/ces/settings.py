"""The `ces` section of a scenario. The default sizes and prices are our assumptions."""

from typing import Literal

from numpy.typing import ArrayLike
from pydantic import Field

from gridflock.agents.policies.choice import PolicyChoice
from gridflock.agents.storage.equipment import Equipment
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.settings import ListOf


class CesSettings(Equipment, PolicyChoice):
    """The policy runs the space that each member books."""

    policy: str = Field("threshold", description=PolicyChoice.model_fields["policy"].description)
    discharge_above_per_kwh: float | None = Field(None, ge=0)
    """Members who book by `need` do so for the hours above this price, and `threshold` discharges in them. By default,
    halfway from the day's mean to its highest."""
    booking: Literal["need", "saving"] = "need"
    """`need`: members book for their deficit in the dear hours, whatever it costs, and share the whole rent. `saving`:
    space has a fixed rent, and each member books only as much as its expected saving repays."""
    sizing: Literal["fixed", "bookings"] = "fixed"
    """`fixed`: it builds `kwh_per_member`. `bookings`: it builds what its members
    [would have booked](homes.md#renters-who-count-the-rent) in the week before, with the same power for each kWh."""
    bus: ListOf[int] = ()
    """pandapower's index of each operator's bus; homes rent from the nearest. By default, the best-linked load bus."""
    kwh_per_member: float = Field(1.8, gt=0, le=1000)
    """Capacity built for each home that rents at the start."""
    kw_per_member: float = Field(0.4, gt=0, le=1000)
    """Power built for each home that rents at the start."""
    cost_per_kwh: float = Field(150.0, ge=0)
    """Capital cost of capacity."""
    soc_min: float = Field(0.2, ge=0, lt=0.5)
    """Lowest state of charge. The battery starts here."""
    soc_max: float = Field(0.8, gt=0.5, le=1)
    """Highest state of charge."""
    rent_margin: float = Field(0.0, ge=0, le=10)
    """Rent above the capital's annuity, as a share of it."""
    offer_unbooked: bool = False
    """Whether the space that nobody books, with the same share of the power, is offered to the energy market."""
    offer_regulation: bool = False
    """Whether that space also sells regulation, and follows the fast signal."""

    @property
    def lets_by_the_kwh(self) -> bool:
        """Whether members get the power, and pay the rent, of only the share of the space that they book."""
        return self.offer_unbooked or self.booking == "saving"

    def daily_cost(self, capacity_kwh: float, power_kw: float) -> float:
        return self.annuity(self.cost_per_kwh * capacity_kwh, power_kw)

    def battery(self, capacity_kwh: ArrayLike, power_kw: ArrayLike) -> Fleet:
        """Empty batteries of this kind."""
        return Fleet(
            capacity_kwh=capacity_kwh,
            soc=self.soc_min,
            soc_min=self.soc_min,
            soc_max=self.soc_max,
            max_charge_kw=power_kw,
            max_discharge_kw=power_kw,
            eta_charge=self.one_way,
            eta_discharge=self.one_way,
            self_discharge_per_h=self.self_discharge_per_h,
        )
