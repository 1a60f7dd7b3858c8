"""The `market` and `frequency` sections of a scenario."""

from typing import Literal

from pydantic import Field

from gridflock.agents.iso.clearing.auction import Contingency, Rules, StorageMode
from gridflock.common.settings import Section

RESERVE_MINUTES = 15.0  # a unit's reserve is what it can add in this time


class MarketSettings(Section):
    mode: Literal["cleared", "replay"] = "cleared"
    """`cleared`: the ISO commits units and forms prices. `replay`: prices and signal come from `[inputs]`."""
    network: Literal["nodal", "zonal", "single"] = "nodal"
    """What the market [sees of the network](designs.md#zones-and-redispatch): every branch, the trade between
    `grid.zones`, or a single bus. The last two are followed by redispatch."""
    redispatch_stores: bool = False
    """Whether redispatch may also move the stores."""
    pricing: Literal["marginal", "convex-hull", "pay-as-bid"] = "marginal"
    """[How the day-ahead prices are set](designs.md#pricing-rules)."""
    reserve_demand_curve: bool = False
    """Buy reserve along [a demand curve](designs.md#a-demand-curve-for-reserve), and not up to a fixed amount."""
    max_rocof_hz_per_s: float | None = Field(None, ge=0.01, le=100)
    """Keep [enough inertia](designs.md#inertia) that the loss of any unit moves the frequency no faster than this."""
    storage_mode: StorageMode = Rules.storage_mode
    """`none`: no storage is scheduled. `grid`: no store charges while another discharges.
    `battery-to-battery`: that rule is lifted."""
    lookahead_h: int = Field(6, ge=0, le=48)
    """Hours past midnight that each day's commitment also covers."""
    gap: float = Field(Rules.gap, ge=1e-7, le=0.1)
    """Relative optimality gap that the commitment aims for. A search that has worked for long accepts a wider one."""
    max_nodes: int = Field(Rules.max_nodes, ge=1, le=10**9)
    """The work after which the best commitment so far is taken, in nodes of a small system. Large ones count more."""
    store_pools: int = Field(Rules.store_pools, ge=1, le=10_000)
    """While the commitment is chosen, stores are merged into at most this many pools. More is slower and more exact."""
    time_limit_s: float | None = Field(None, gt=0)
    """Wall-clock limit on each commitment. With one, a run may not repeat exactly."""
    regulation_share: float = Field(0.03, ge=0, le=0.5)
    """Regulation bought in each hour, as a share of the day's forecast peak load."""
    reserve_share: float = Field(0.08, ge=0, le=1)
    """The least spinning reserve a day ahead, as a share of forecast load. More is held if the errors seen need it."""
    solar_reserve_share: float = Field(0.3, ge=0, le=1)
    """Further spinning reserve, as a share of forecast solar and wind."""
    reserve_duration_h: float = Field(Rules.reserve_duration_h, ge=0.1, le=24)
    """Hours for which a store must be able to deliver the spinning reserve that it holds."""
    contingency: Contingency = Rules.contingency
    """`largest-unit`: reserve also covers the loss of any one unit. `n-1`: and flows stay within their ratings after
    the loss of any one branch."""
    start_notice_h: float = Field(2.0, ge=0, le=48)
    """Hours that a unit which is not quick to start needs when it is called in real time."""
    carbon_price: float = Field(0.0, ge=0, le=1e4)
    """What each tonne of CO₂ costs the unit that emits it. It enters the units' offers, and the system cost."""
    offer_cap: float | None = Field(None, gt=0, le=1e5)
    """The most that an offer may ask per MWh, unless the true cost is higher. By default there is no cap."""
    unserved_price: float = Field(Rules.unserved_price, ge=100, le=1e5)
    """Value of lost load, per MWh."""
    surplus_price: float = Field(Rules.surplus_price, ge=1, le=1e5)
    """Penalty on power that must be dumped, per MWh."""
    regulation_shortage_price: float = Field(Rules.regulation_shortage_price, gt=0, le=1e5)
    """Penalty on regulation that cannot be bought, per MW and hour."""
    reserve_shortage_price: float = Field(Rules.reserve_shortage_price, gt=0, le=1e5)
    """Penalty on reserve that cannot be bought, per MW and hour."""
    overload_price: float = Field(Rules.overload_price, gt=0, le=1e5)
    """Penalty on each MVA by which a branch is overloaded, for an hour. Beyond 2 % it is five times as much."""

    def rules(self, frequency: "FrequencySettings | None" = None) -> Rules:
        frequency = frequency or FrequencySettings()
        return Rules(
            reserve_minutes=RESERVE_MINUTES,
            nominal_hz=frequency.nominal_hz,
            unit_inertia_s=frequency.inertia_s,
            store_inertia_s=frequency.support.inertia_s,
            **self.model_dump(include=set(Rules.__dataclass_fields__)),
        )


class SupportSettings(Section):
    """What the aggregator's fleet does for the frequency by itself, beside following the AGC."""

    droop: float | None = Field(None, ge=0.001, le=0.2)
    """Share of nominal frequency at which the fleet gives its full power. By default it has no droop."""
    deadband_hz: float = Field(0.036, ge=0, le=1)
    """Frequency error within which the droop does nothing."""
    response_s: float = Field(5.0, ge=0.1, le=60)
    """Time in which the droop reaches 90 % of its response."""
    inertia_s: float = Field(0.0, ge=0, le=100)
    """Synthetic inertia constant H, on the fleet's power rating."""
    damping: float = Field(0.0, ge=0, le=1000)
    """Gain on the two areas' difference in relative frequency, on the rating of the smaller area's fleet."""
    filter_s: float = Field(0.1, ge=0.02, le=5)
    """Time constant of the frequency measurement behind synthetic inertia and damping."""


class FrequencySettings(Section):
    nominal_hz: float = Field(60.0, ge=10, le=400)
    """Nominal frequency."""
    inertia_s: float = Field(5.0, ge=1, le=20)
    """Inertia constant H, on its rating, of each unit that has no `inertia_s` of its own."""
    droop: float = Field(0.04, ge=0.02, le=0.2)
    """Governor droop R."""
    load_damping: float = Field(0.5, ge=0, le=5)
    """Load damping D: per cent of load for each per cent of frequency."""
    governor_s: float = Field(0.08, ge=0.02, le=1)
    """Governor time constant."""
    turbine_s: float = Field(0.3, ge=0.02, le=1)
    """Turbine time constant."""
    agc_gain_per_s: float = Field(0.05, ge=0, le=0.5)
    """Integral gain of the AGC on the area control error."""
    agc_filter_s: float = Field(120.0, gt=0, le=3600)
    """Time constant of the low-pass filter that parts the generators' slow signal from the batteries' fast one."""
    noise_share: float = Field(0.005, ge=0, le=0.1)
    """Standard deviation of the load's fast noise, as a share of the case's load. An assumption."""
    noise_time_s: float = Field(120.0, gt=0, le=86400)
    """Time in which that noise reverts to its mean."""
    areas: Literal[1, 2] = 1
    """With 2, the system is two groups of machines that swing against each other over a tie. One AGC serves both."""
    second_area: tuple[int, ...] = ()
    """The indices of the buses in the second area. By default the network is cut where it is weakest."""
    tie_stiffness: float = Field(0.0867, ge=0.001, le=2)
    """Synchronising coefficient T12 of the tie, per radian, on half of all units' ratings."""
    support: SupportSettings = SupportSettings()
