"""One auction, formulated and solved, and what its solution says."""

import dataclasses
import functools

import numpy as np

from gridflock.agents.iso.commitment import cuts, storage, system, units
from gridflock.agents.iso.commitment.auction import Auction, Prices
from gridflock.agents.iso.commitment.formulation import Formulation, Setup, Stage
from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.common.optimisation.continuous import solve_continuous
from gridflock.common.optimisation.integer import solve_integer
from gridflock.common.optimisation.linear import solve_linear
from gridflock.common.optimisation.programme import Solution

UNIT_FAMILIES = (
    units.commitment,
    units.output_limits,
    units.ramps,
    units.minimum_times,
    units.switching_costs,
    units.running_costs,
)
STORAGE_FAMILIES = (
    storage.power_limits,
    storage.stored_energy,
    storage.one_direction,
    storage.cycle_caps,
    storage.end_level,
)
SYSTEM_FAMILIES = (
    system.trades,
    system.slacks,
    system.balance,
    system.loss_curvature,
    system.network_limits,
    system.regulation,
    system.reserve,
    system.governors,
    cuts.residual_capacity,
)
_DUST = 1e-7  # of the auction's size: an interior-point method leaves this where a simplex would leave zeros
_DECIMALS = 4  # a service that is free has a price of 0, not the solver's dust
_RELAXED_TOLERANCE, _REAL_TIME_TOLERANCE, _TOLERANCE = 1e-5, 1e-7, 1e-9


class Problem:
    """HiGHS solves the stages with tangents. The others have exact squares, so that prices have no steps."""

    solution: Solution

    def __init__(self, auction: Auction, setup: Setup, looser: "Problem | None" = None) -> None:
        """`looser` is the same problem, solved with fewer limits."""
        self.auction, self.setup, self.f = auction, setup, Formulation(auction, setup)
        for family in UNIT_FAMILIES + STORAGE_FAMILIES * bool(auction.stores) + SYSTEM_FAMILIES:
            family(self.f)
        self.dust_mw = _DUST * auction.size_mw
        if setup.stage is Stage.INTEGER:
            assert setup.effort is not None
            earlier = None if looser is None else (looser.f.matrices, looser.solution)
            effort = dataclasses.replace(setup.effort, tight=self.f.tight)
            self.solution = solve_integer(self.f.matrices, effort, earlier)
        elif setup.stage is Stage.LINEAR:
            self.solution = solve_linear(self.f.matrices)
        else:
            tolerance = (
                _RELAXED_TOLERANCE if setup.on is None else _REAL_TIME_TOLERANCE if auction.standing else _TOLERANCE
            )
            self.solution = solve_continuous(self.f.matrices, auction.size_mw / 100, tolerance)

    def value(self, variables: Ints) -> Floats:
        return self.solution.x[variables]

    def tidy(self, variables: Ints) -> Floats:
        values = self.value(variables)
        return np.where(values > self.dust_mw, values, 0.0)

    @property
    def cost(self) -> float:
        """Without what only steers it."""
        square = self.f.matrices.square
        return self.solution.cost - sum(
            float((square[each] * self.value(each) ** 2).sum()) for each in self.f.penalties
        )

    @functools.cached_property
    def injection_mw(self) -> Floats:
        supplied_mw = sum(port.sign * self.f.at_buses(port, self.solution.x) for port in self.f.ports)
        return np.asarray(supplied_mw - self.auction.net_mw)

    def slack_mw(self, name: str) -> Floats:
        """By bus."""
        by_bus = self.f.at_buses(self.f.slacks[name], self.solution.x)
        return np.where(by_bus > self.dust_mw, by_bus, 0.0)

    @functools.cached_property
    def prices(self) -> Prices:
        """A nodal price is the cost of one more MW of load there, which moves every row that sees that bus."""
        a, e, energy = self.auction, self.setup.expansion, self._dual("energy")
        congestion, loss, branch = np.zeros_like(a.load_mw), np.zeros_like(a.load_mw), np.zeros((0, a.periods))
        if e is not None:
            loss, branch = -energy * e.loss_factor, np.zeros((e.branches, a.periods))
        if e is not None and "curvature" in self.f.priced:
            loss[:, : e.curved_periods] += e.unit_directions.T @ self._dual("curvature", slice(e.curved_periods))
        if e is not None and "limits" in self.f.priced:
            limits = e.limits
            worth = -self._dual("limits", limits.period).round(_DECIMALS + 1)
            congestion = -sum_by(limits.period, (limits.factors * worth).T, a.periods).T
            np.add.at(branch, (limits.branch, limits.period), worth * (limits.branch >= 0))
        reserve = self._service("reserve", units.wants_reserve(a))
        return Prices(
            nodal=energy + congestion + loss,
            energy=energy,
            congestion=congestion,
            loss=loss,
            branch=branch,
            regulation=self._service("regulation", a.regulation_mw),
            reserve=reserve,
            unit_reserve=(
                reserve + self._service("governors") - self._service("unit loss") * np.ones(self.f.p.shape)
            ).clip(min=0),
            stored=-self._dual("stored") * a.hours if a.stores else np.zeros((0, a.periods)),
        )

    @functools.cached_property
    def uses_slack(self) -> bool:
        slacks = np.concatenate([port.variables for port in self.f.slacks.values()])
        return bool(self.value(slacks).max(initial=0.0) > 10 * self.dust_mw)

    def wants_slack(self) -> bool:
        """Whether a slack is in use, or some bus's price has passed that of a slack there."""
        a = self.auction
        if self.uses_slack:
            return True
        if self.setup.stage is Stage.INTEGER:
            return False
        nodal, floor = self.prices.nodal, np.where(a.solar_mw, 0.0, -a.rules.surplus_price)
        return bool(np.any((nodal < floor) | (nodal > a.rules.unserved_price)))

    def has_marginal_unit(self) -> Bools:
        """By period: whether a unit is between its limits, or a store or a slack is in use."""
        f, a, margin_mw = self.f, self.auction, 100 * self.dust_mw
        p_mw = self.value(f.p)
        between = (p_mw > a.of_units("min_mw") + margin_mw) & (p_mw < a.of_units("max_mw") - margin_mw)
        others = f.charge, f.discharge, f.dropped, *(port.variables for port in f.slacks.values())
        return np.asarray(between.any(axis=0) | (sum(self.value(each).sum(axis=0) for each in others) > margin_mw))

    def dearest_running(self) -> Floats:
        """The marginal cost of the dearest unit that produces or, if none does, of the cheapest unit."""
        p_mw = self.value(self.f.p)
        cost = np.array([unit.marginal_cost(row) for unit, row in zip(self.auction.units, p_mw, strict=True)])
        return np.asarray(np.where(p_mw > 100 * self.dust_mw, cost, cost.min(axis=0)).max(axis=0))

    def goes_both_ways(self) -> bool:
        return bool(np.minimum(*self._store_flows()).max(initial=0.0) > 10 * self.dust_mw)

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

    def _dual(self, name: str, periods: Ints | slice = slice(None)) -> Floats:
        """For an hour."""
        assert self.solution.duals is not None
        return self.solution.duals[self.f.priced[name]] / self.auction.hours[periods]

    def _service(self, name: str, wanted_mw: Floats | float = 1.0) -> Floats:
        if name not in self.f.priced:
            return np.zeros(self.auction.periods)
        return np.where(np.greater(wanted_mw, 0), self._dual(name).clip(min=0).round(_DECIMALS), 0.0)
