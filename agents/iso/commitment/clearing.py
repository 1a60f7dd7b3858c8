"""From an auction to a schedule with prices: relax, commit, fix and price."""

import contextlib
import dataclasses
from collections.abc import Hashable

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Prices, Schedule, Search
from gridflock.agents.iso.commitment.calibration import Calibration
from gridflock.agents.iso.commitment.formulation import Numbers, Shape, Stage
from gridflock.agents.iso.commitment.pooling import pool_stores, spread_over_members
from gridflock.agents.iso.commitment.problem import Problem, value
from gridflock.agents.iso.commitment.reading import (
    LEAST_LOSS_PRICE,
    NEGLIGIBLE_MW,
    dearest_running,
    goes_both_ways,
    has_marginal_unit,
    price_of_losses,
    schedule_of,
    wants_slack,
    with_directions,
)
from gridflock.common.arrays import ratio
from gridflock.common.errors import SolverError
from gridflock.grids.network import Network
from gridflock.grids.sensitivities import Expansion

_WATCH_ABOVE = 0.8  # once any limit is broken, branches this full join the problem too, to save rebuilding it
_LOSS_TOLERANCE = 0.005
_MOST_LOSS_ROUNDS = 6
_MOST_RELAXED_ROUNDS, _SETTLED = 3, 0.005  # until the losses are right to this share of the demand
_KEPT_PROBLEMS = 12
_ROUGH_GAP = 0.01


class Clearing:
    """Clears auctions on one network, or on a single bus. It keeps its compiled problems between calls."""

    def __init__(self, network: Network | None = None) -> None:
        self._calibration = None if network is None else Calibration(network)
        self.grid = None if self._calibration is None else self._calibration.grid
        self._watched: tuple[int, ...] = ()
        self._problems: dict[Hashable, Problem] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_problems": {}}

    def commit(self, auction: Auction, rough: bool = False) -> Schedule:
        """Choose which units run, then dispatch and price that commitment.

        A `rough` schedule is for a day that is never carried out: its gap is wider, and its stores stay pooled.
        """
        if auction.rules.storage_mode == "none":
            auction = dataclasses.replace(auction, stores=())
        pooled, pool_of = pool_stores(auction, self.grid)
        numbers = self._expand_around_relaxation(pooled)
        exact = pooled is auction and not self._linearised(auction)
        # Half of the gap is left for what the searched problem approximates, if it approximates anything.
        share = 1.0 if exact and not auction.of_units("cost_per_mw2h").any() else 0.5
        numbers = dataclasses.replace(numbers, gap=share * max(auction.rules.gap, _ROUGH_GAP * rough))
        problem = self._solve_briefly(Shape(Stage.INTEGER, local_slacks=exact), numbers)
        if one_way := goes_both_ways(problem):
            problem = self._solve_briefly(dataclasses.replace(problem.f.shape, one_way=True), numbers)
        search = Search(problem.cost, problem.bound, exact)
        numbers = dataclasses.replace(numbers, auction=pooled if rough else auction, on=value(problem.f.on).round())
        if one_way:
            numbers = with_directions(numbers, problem, slice(None) if rough else pool_of)
        for _ in range(1 if rough else _MOST_LOSS_ROUNDS):
            if self._calibration is not None:
                expanded = self._calibration.expand(numbers, value(problem.f.injection))
                if problem.f.stage is Stage.FIXED and self._agrees(expanded, problem):
                    break
                numbers = dataclasses.replace(expanded, loss_price=price_of_losses(problem, numbers))
            problem, numbers = self._solve_fixed(numbers, problem.f.shape)
            if self._calibration is None:
                break
        schedule = schedule_of(problem, numbers, self._prices(problem, numbers), search)
        return spread_over_members(schedule, auction, pool_of) if rough else schedule

    def dispatch(self, auction: Auction, expansion: Expansion | None, loss_price: float) -> Schedule:
        """Dispatch and price the commitment in `auction.standing`."""
        assert auction.standing is not None
        on = auction.standing.on.astype(float)
        numbers = Numbers(auction, expansion, max(abs(loss_price), LEAST_LOSS_PRICE), on)
        problem, numbers = self._solve_fixed(numbers, Shape(Stage.FIXED, local_slacks=False))
        return schedule_of(problem, numbers, self._prices(problem, numbers), None)

    def _linearised(self, auction: Auction) -> bool:
        return self.grid is not None and (auction.rules.losses or auction.load_mvar is not None)

    def _expand_around_relaxation(self, auction: Auction) -> Numbers:
        if self._calibration is None:
            return Numbers(auction)
        most = auction.of_units("max_mw")
        total_mw = max(float(most.sum()), NEGLIGIBLE_MW)
        demand = auction.load_mw + auction.fixed_mw - auction.solar_mw
        pro_rata = auction.at_buses(auction.unit_bus, most / total_mw * demand.sum(axis=0)) - demand
        typical = sum(float(unit.cost_per_h(unit.max_mw)) for unit in auction.units) / total_mw
        numbers = Numbers(auction, None, max(typical, LEAST_LOSS_PRICE), np.ones((len(most), auction.periods)))
        numbers = self._calibration.expand(numbers, pro_rata)
        if not self._linearised(auction):
            return numbers
        for _ in range(_MOST_RELAXED_ROUNDS):
            relaxed = self._solve_briefly(Shape(Stage.RELAXED, local_slacks=False), numbers)
            injection_mw, on = value(relaxed.f.injection), (value(relaxed.f.on) > 0.05).astype(float)
            numbers = dataclasses.replace(numbers, loss_price=price_of_losses(relaxed, numbers), on=on)
            numbers = self._calibration.expand(numbers, injection_mw)
            assert numbers.expansion is not None
            if np.abs(injection_mw.sum(axis=0) - numbers.expansion.loss_mw).sum() <= _SETTLED * np.abs(demand).sum():
                break
        return self._calibration.with_running_losses(numbers)

    def _agrees(self, numbers: Numbers, problem: Problem) -> bool:
        """Whether the losses that were scheduled are those of the schedule itself."""
        if numbers.expansion is None:
            return True
        true_mw = numbers.expansion.loss_mw
        error_mw = np.abs(value(problem.f.injection).sum(axis=0) - true_mw)
        return bool(np.all(error_mw <= _LOSS_TOLERANCE * true_mw + NEGLIGIBLE_MW))

    def _solve_fixed(self, numbers: Numbers, like: Shape) -> tuple[Problem, Numbers]:
        problem = self._solve_briefly(dataclasses.replace(like, stage=Stage.FIXED), numbers)
        if goes_both_ways(problem):
            numbers = with_directions(numbers, problem)
            problem = self._solve_briefly(dataclasses.replace(problem.f.shape, one_way=True), numbers)
        return problem, numbers

    def _prices(self, problem: Problem, numbers: Numbers) -> Prices:
        """With no unit free to move, a range of prices clears. Take the nearest to the dearest running unit's cost."""
        if has_marginal_unit(problem, numbers).all():
            return problem.prices(numbers.auction)
        numbers = dataclasses.replace(numbers, tie_break_price=dearest_running(problem, numbers))
        priced = self._problem(numbers.auction, dataclasses.replace(problem.f.shape, tie_break=True))
        priced.solve(numbers)
        return priced.prices(numbers.auction)

    def _solve_briefly(self, shape: Shape, numbers: Numbers) -> Problem:
        """Slacks at every bus make the problem several times slower, so leave them out unless a slack is wanted."""
        if self.grid is not None and not shape.local_slacks:
            with contextlib.suppress(SolverError):
                problem = self._solve(shape, numbers)
                if not wants_slack(problem, numbers.auction):
                    return problem
        return self._solve(dataclasses.replace(shape, local_slacks=True), numbers)

    def _solve(self, shape: Shape, numbers: Numbers) -> Problem:
        """Solve, adding branch limits until none is broken. Most branches never come near theirs."""
        while True:
            problem = self._problem(numbers.auction, dataclasses.replace(shape, watched=self._watched))
            problem.solve(numbers)
            if self.grid is None or numbers.expansion is None:
                return problem
            flows_mw = self.grid.flows_mw(value(problem.f.injection) - numbers.expansion.bus_loss_mw)
            fullness = ratio(np.abs(flows_mw), numbers.expansion.room_mw).max(axis=1)
            fullness[list(self._watched)] = 0.0
            if fullness.max(initial=0.0) <= 1 + 1e-7:
                return problem
            self._watched = tuple(sorted({*self._watched, *np.flatnonzero(fullness > _WATCH_ABOVE).tolist()}))

    def _problem(self, auction: Auction, shape: Shape) -> Problem:
        stores = auction.store_sites.tobytes(), np.isinf(auction.of_stores("max_cycles_per_day")).tobytes()
        timing = auction.load_mw.shape, auction.dt_h, auction.day_periods, auction.standing is None
        key = (shape, auction.units, auction.rules, stores, timing)
        problem = self._problems.pop(key, None) or Problem(auction, self.grid, shape)
        self._problems[key] = problem
        if len(self._problems) > _KEPT_PROBLEMS:
            del self._problems[next(iter(self._problems))]
        return problem
