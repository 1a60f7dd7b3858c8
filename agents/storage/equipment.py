"""The scenario keys that every bought battery has: its technology and its cost."""

from pydantic import Field

from gridflock.agents.storage.annuity import daily_annuity
from gridflock.agents.storage.technologies import TECHNOLOGIES, TechnologyName
from gridflock.common.settings import Section


class Equipment(Section):
    technology: TechnologyName | None = None
    """Takes efficiency, self-discharge and life from published data, in place of `efficiency` and `life_years`."""
    efficiency: float = Field(0.96, gt=0, le=1)
    """Efficiency of each direction."""
    cost_per_kw: float = Field(100.0, ge=0)
    """Capital cost of power."""
    life_years: float = Field(10.0, gt=0, le=100)
    """Years over which the capital is repaid."""
    discount_rate: float = Field(0.06, ge=0, le=1)
    """Yearly interest on the capital."""

    @property
    def one_way(self) -> float:
        return TECHNOLOGIES[self.technology].efficiency if self.technology else self.efficiency

    @property
    def self_discharge_per_h(self) -> float:
        return TECHNOLOGIES[self.technology].self_discharge_per_h if self.technology else 0.0

    @property
    def dislikes_cold(self) -> bool:
        return self.technology in (None, "li_ion")

    def annuity(self, capacity_cost: float, power_kw: float) -> float:
        """For one day."""
        years = TECHNOLOGIES[self.technology].life_years if self.technology else self.life_years
        return daily_annuity(capacity_cost + self.cost_per_kw * power_kw, self.discount_rate, years)
