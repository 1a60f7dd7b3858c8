"""The `aggregator` section of a scenario."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridflock.agents.aggregator.sharing import COST_PER_KWH, DISCOUNT_RATE, YEARS
from gridflock.agents.aggregator.split.request import WEIGHTINGS, Redistribution
from gridflock.common.errors import suggestion
from gridflock.common.paths import InputPath
from gridflock.common.settings import Section


class AggregatorSettings(Section):
    weighting: str = "priority"
    """How a request is split over the batteries at a bus: `priority`, `capacity`, `soc`, `energy`, `hiems`,
    `participation`, `master-slave`, `master-spill`, or a function in `weighting_file`."""
    weighting_file: InputPath | None = None
    """A Python file with a function `(fleet, charging)` that gives each battery's weight. It is run as a program is."""
    redistribution: Redistribution = "proportional"
    """Who takes up what a battery's limit cuts off: the first in the list, or all by the same weights."""
    alpha: float = Field(1e-4, ge=0, le=1e6)
    """For `hiems`: the cost of each squared point of charge by which a battery is off its schedule. The
    default is the knee that the `hiems` study finds for home batteries."""
    shortfall_price_per_mwh: float | None = Field(None, ge=0, le=1e9)
    """For `hiems`: what costs more than this is left undone. By default the request is always met."""
    bidding: Literal["auto", "offer", "hiems", "constant", "arbitrage", "peak-shaving"] = "auto"
    """`offer`: the ISO schedules a virtual battery at each bus. With the others the fleet schedules itself. `auto` is
    `offer` in a cleared market, and `hiems` in a replayed one."""
    scheduler: str | None = None
    """[A function of your own](aggregator.md#a-scheduler-of-your-own) that takes the place of `bidding`."""
    scheduler_file: InputPath | None = None
    """A Python file with that function, `(fleet, price_per_kwh, event_pay_per_kwh)`. It is run as a program is."""
    counts_owner_costs: bool = False
    """Whether it borrows each day only [what pays the owner too](offers.md#an-aggregator-that-keeps-its-promise), and
    bids their costs. On the day of an event that can be a whole battery."""
    regulation_margin_h: float = Field(0.25, ge=0, le=4)
    """MWh kept free in each direction for each MW of regulation, for `offer` and `constant`."""
    constant_score: float = Field(0.92, ge=0, le=1)
    """The score that `constant` expects."""
    max_cycles_per_day: float | None = Field(None, gt=0, le=1000)
    """Limit on the scheduled use at each bus, for `offer`, `hiems` and `constant`. The last two follow HiEMS, and count
    cycles of the usable energy, with what is kept for regulation. `offer` counts cycles up to the highest charge."""
    costing: Literal["whole-plants", "pro-rata"] = "whole-plants"
    """For `peak-shaving`: whether a plant that runs costs its whole capacity, or its output."""
    foresight: Literal["scenarios", "perfect"] = "scenarios"
    """A fleet that schedules itself draws price scenarios from past days, or knows the recorded prices."""
    price_history_days: int = Field(14, ge=1, le=3660)
    """The most past days of the run from which scenarios are drawn."""
    price_scenarios: int = Field(100, ge=1, le=2000)
    """Scenarios drawn each day."""
    kept_scenarios: int = Field(10, ge=1, le=2000)
    """Scenarios left after the reduction."""
    command_delay_s: float = Field(0.0, ge=0, le=600)
    """Time that the regulation signal takes to reach the batteries."""
    offline_share: float = Field(0.0, ge=0, le=0.95)
    """Share of the enrolled batteries that are out of reach at any time."""
    offline_h: float = Field(2.0, ge=0.01, le=8760)
    """Mean time for which a battery stays out of reach."""
    revenue_share: float = Field(0.8, ge=0, le=1)
    """Share of each day's revenue, from any source, that is passed to the owners."""
    revenue_share_step: float = Field(0.0, ge=0, le=1)
    """The most by which it moves that share each night, [to compete for homes](bidding.md#homes-that-choose)."""
    owner_cost_per_kwh: float = Field(COST_PER_KWH, ge=0, le=1e5)
    """Price of a battery, for its owner's net present value."""
    owner_years: int = Field(YEARS, ge=1, le=100)
    """Years of income in that value."""
    owner_discount_rate: float = Field(DISCOUNT_RATE, ge=0, le=1)
    """Its discount rate."""

    @model_validator(mode="after")
    def _weighting_is_known(self) -> Self:
        if self.weighting_file is None and self.weighting not in WEIGHTINGS:
            hint = suggestion(self.weighting, WEIGHTINGS)
            raise ValueError(f"there is no weighting '{self.weighting}'. {hint} For your own, set weighting_file")
        if self.scheduler is not None and self.scheduler_file is None:
            raise ValueError(f"set scheduler_file to the Python file that defines '{self.scheduler}'")
        return self

    def for_mode(self, replay: bool) -> Self:
        """With `auto` resolved."""
        return self.model_copy(update={"bidding": "hiems" if replay else "offer"}) if self.bidding == "auto" else self
