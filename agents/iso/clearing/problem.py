"""One auction, formulated and solved, and what its solution says."""

import functools
from collections.abc import Sequence

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction, Prices, Schedule
from gridflock.agents.iso.clearing.formulation import Family, Formulation, Setup
from gridflock.agents.iso.clearing.places import zone_members
from gridflock.agents.iso.clearing.units import wants_reserve
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.common.optimisation.continuous import solve_continuous
from gridflock.common.optimisation.integer import solve_integer
from gridflock.common.optimisation.linear import Effort, solve_linear
from gridflock.common.optimisation.programme import Blocks, Solution

_DUST = 1e-7  # of the auction's size: an interior-point method leaves this where a simplex would leave zeros
_FREE_SHARE = 2e-4  # of the auction's size: with less room than this, a party counts as being at its limit
_DECIMALS = 4  # a service that is free has a price of 0, not the solver's dust


class Problem:
    solution: Solution

    def __init__(self, families: Sequence[Family], auction: Auction, setup: Setup) -> None:
        self.families, self.auction, self.setup, self.f = families, auction, setup, Formulation(auction, setup)
        for family in families:
            family(self.f)
        self.dust_mw = _DUST * auction.size_mw

    def dispatched(self, tolerance: float) -> "Problem":
        self.tolerance = tolerance
        self.solution = solve_continuous(self.f.matrices, self.auction.size_mw / 100, tolerance)
        return self

    def relaxed(self, tolerance: float) -> "Problem":
        """A free commitment ties the periods together, and the simplex method is then many times as fast."""
        if self.f.matrices.square.any():
            return self.dispatched(tolerance)
        self.tolerance, self.solution = tolerance, solve_linear(self.f.matrices)
        return self

    def searched(self, effort: Effort, like: Blocks | None, on: Floats | None) -> "Problem":
        """It begins at the basis of a problem `like` it, and tries the commitment `on` first."""
        start = None if on is None else np.full(len(self.f.matrices.cost), np.nan)
        if start is not None:
            start[self.f.on] = on
        self.solution = solve_integer(self.f.matrices, effort, like and self.f.like(like), start)
        return self

    def value(self, variables: Ints) -> Floats:
        return self.solution.x[variables]

    @functools.cached_property
    def injection_mw(self) -> Floats:
        supplied_mw = sum(port.sign * self.f.at_buses(port, self.solution.x) for port in self.f.ports)
        return np.asarray(supplied_mw - self.auction.net_mw)

    @functools.cached_property
    def prices(self) -> Prices:
        """An LMP is the cost of one more MW of load at a bus, which moves every row that sees that bus."""
        a, e, energy = self.auction, self.setup.expansion, self._dual("energy")
        congestion, loss, branch = np.zeros_like(a.load_mw), np.zeros_like(a.load_mw), np.zeros((0, a.periods))
        if e is not None:
            loss, branch = -energy * e.loss_factor, np.zeros((len(e.grid.network.branches), a.periods))
        if e is not None and "curvature" in self.f.priced:
            loss[:, : e.curved_periods] += e.unit_directions.T @ self._dual("curvature", slice(e.curved_periods))
        if e is not None and "limits" in self.f.priced:
            limits = e.limits
            worth = -self._dual("limits", limits.period).round(_DECIMALS + 1)
            congestion = -sum_by(limits.period, (limits.factors * worth).T, a.periods).T
            np.add.at(branch, (limits.branch, limits.period), worth * (limits.branch >= 0))
        for rows, factors, periods in self.f.bus_rows:
            worth = self.solution.duals[rows] / a.hours[periods]
            congestion = congestion + sum_by(periods, (factors * worth).T, a.periods).T
        sides = np.array([self.solution.duals[self.f.priced[each.series]] for each in a.constraints])
        reserve = self._service("reserve", wants_reserve(a))
        unit_reserve = reserve + self._service("governors") - self._service("unit loss") * np.ones(self.f.p.shape)
        within, in_zones = zone_members(a), self._each("zone reserves").clip(min=0)
        return Prices(
            nodal=energy + congestion + loss,
            energy=energy,
            congestion=congestion,
            loss=loss,
            branch=branch,
            regulation=self._service("regulation", a.regulation_mw),
            reserve=reserve,
            unit_reserve=(unit_reserve + within[a.units.bus] @ in_zones).clip(min=0),
            store_reserve=reserve + a.seen_by_stores(within) @ in_zones,
            interface=-self._each("interfaces"),
            stored=-self._dual("stored") * a.hours if a.stores else np.zeros((0, a.periods)),
            inertia=self._service("inertia"),
            constraints=-sides.reshape(-1, a.periods).round(_DECIMALS),
        )

    def schedule(self, prices: Prices) -> Schedule:
        f, a, x = self.f, self.auction, self.solution.x
        tidy, on = np.where(x > self.dust_mw, x, 0.0), x[f.on]
        slack_mw = {name: f.at_buses(port, tidy) for name, port in f.slacks.items()}
        floor_price, ceiling_price = self._indifference(prices)
        return Schedule(
            on=on > 0.5,
            p_mw=np.clip(x[f.p], a.units.min_mw * on, a.units.max_mw * on),
            unit_regulation_mw=tidy[f.regulation],
            reserve_mw=tidy[f.reserve],
            charge_mw=tidy[f.charge],
            discharge_mw=tidy[f.discharge],
            store_regulation_mw=tidy[f.store_regulation],
            store_reserve_mw=tidy[f.store_reserve],
            store_inertia_mw=tidy[f.store_inertia],
            resource_services_mw=tidy[np.array([f.resource_regulation, f.resource_reserve])],
            energy_mwh=x[f.energy],
            unserved_mw=slack_mw["unserved"],
            spilled_mw=slack_mw["spilled"],
            surplus_mw=slack_mw["surplus"],
            dropped_mw=tidy[f.dropped],
            dc_flow_mw=x[f.dc_flow],
            injection_mw=self.injection_mw,
            prices=prices,
            cost=self.cost,
            short_mw=tidy[np.array(f.shortages)].sum(axis=0),
            floor_price=floor_price,
            ceiling_price=ceiling_price,
        )

    @property
    def cost(self) -> float:
        """Without the curvature of the losses in a dispatch, which only steers it."""
        return self.solution.cost - float((self.f.matrices.square[self.f.moved] * self.value(self.f.moved) ** 2).sum())

    @functools.cached_property
    def slacks_used(self) -> frozenset[str]:
        ports = self.f.slacks.items()
        return frozenset(name for name, port in ports if (self.value(port.variables) > 10 * self.dust_mw).any())

    def slacks_wanted(self) -> frozenset[str]:
        """Those in use, and those whose price some bus's has passed."""
        a, nodal = self.auction, self.prices.nodal
        passed = {
            "unserved": nodal.max() > a.rules.unserved_price,
            "spilled": (nodal * a.solar_mw).min() < 0,
            "surplus": nodal.min() < -a.rules.surplus_price,
        }
        return self.slacks_used | {name for name, wanted in passed.items() if wanted}

    def goes_both_ways(self) -> bool:
        both_mw = np.minimum(*self._store_flows()).max(initial=0.0)
        return self.auction.rules.one_way and bool(both_mw > 10 * self.dust_mw)

    def charging(self) -> Bools:
        """Each store's direction."""
        charge, discharge = self._store_flows()
        return np.broadcast_to(charge > discharge + 1e-9, self.f.charge.shape)

    def _store_flows(self) -> tuple[Floats, Floats]:
        """Charge and discharge of each store or, in `grid` mode, of all together."""
        charge, discharge = self.value(self.f.charge), self.value(self.f.discharge)
        if self.auction.rules.storage_mode == "grid":
            return charge.sum(axis=0, keepdims=True), discharge.sum(axis=0, keepdims=True)
        return charge, discharge

    def _indifference(self, prices: Prices) -> tuple[Floats, Floats]:
        """The prices between which each unit and store is content with its schedule.

        They follow from its own costs, and from whether its limits would let it move. No LMP enters them.
        """
        f, s, step_mw = self.f, self.auction.stores, _FREE_SHARE * self.auction.size_mw
        no_less, no_more = f.blocked(self.solution.x, step_mw)
        last, following = self.auction.units.marginal_costs(self.value(f.p), step_mw)
        bid, offer = s.eta_charge * prices.stored - s.wear_per_mwh, prices.stored / s.eta_discharge + s.wear_per_mwh
        floors = np.where(no_more[f.charge], -np.inf, bid), np.where(no_less[f.discharge], -np.inf, offer)
        ceilings = np.where(no_less[f.charge], np.inf, bid), np.where(no_more[f.discharge], np.inf, offer)
        return (
            np.concatenate([np.where(no_less[f.p], -np.inf, last), np.maximum(*floors)]),
            np.concatenate([np.where(no_more[f.p], np.inf, following), np.minimum(*ceilings)]),
        )

    def _dual(self, name: str, periods: Ints | slice = slice(None)) -> Floats:
        """For an hour."""
        return self.solution.duals[self.f.priced[name]] / self.auction.hours[periods]

    def _each(self, name: str) -> Floats:
        """The prices of a family with rows of its own, which an auction may lack."""
        return self._dual(name).round(_DECIMALS) if name in self.f.priced else np.zeros((0, self.auction.periods))

    def _service(self, name: str, wanted_mw: Floats | float = 1.0) -> Floats:
        if name not in self.f.priced:
            return np.zeros(self.auction.periods)
        return np.where(np.greater(wanted_mw, 0), self._dual(name).clip(min=0).round(_DECIMALS), 0.0)
