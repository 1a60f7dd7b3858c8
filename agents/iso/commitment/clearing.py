"""From an auction to a schedule with prices: relax, commit, fix, check on the AC network, and price."""

import contextlib
import dataclasses
import math

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction, Prices, Schedule, Search
from gridflock.agents.iso.commitment.formulation import Setup, Stage
from gridflock.agents.iso.commitment.grouping import group_units, shared_out
from gridflock.agents.iso.commitment.pooling import pool_stores
from gridflock.agents.iso.commitment.problem import Problem
from gridflock.agents.iso.commitment.reading import schedule_of
from gridflock.agents.iso.commitment.units import only_commitment
from gridflock.agents.iso.security.calibration import Calibrated, Calibration, Loading
from gridflock.agents.iso.security.expansion import Expansion
from gridflock.common.arrays import Bools, Floats, sum_by
from gridflock.common.errors import SolverError
from gridflock.common.optimisation.integer import Effort
from gridflock.grids.network import Network
from gridflock.grids.powerflow import Controlled

_LEAST_LOSS_PRICE = 1.0  # keeps the rounds damped when energy is free
_MOST_ROUNDS, _MOST_REAL_TIME_ROUNDS = 6, 3
_SETTLED_COST = 1e-4  # a third or later round that changes the cost by less than this share is the last
_FEW_UNITS = 60
_ROUGH_GAP = 0.01
_CAUTION = 10.0  # a day ahead, an operator starts a unit rather than plan to be short of reserve
_LOSS_MARGIN = 0.002  # of the load


@dataclasses.dataclass(frozen=True)
class Guess:
    """A schedule near the one that is sought, and its prices. Arrays have a column for each period."""

    injection_mw: Floats
    energy_price: Floats
    branch_price: Floats | None = None


class Clearing:
    """Clears auctions on one network, or on a single bus. It remembers the limits that bind, and the set points."""

    def __init__(self, network: Network | None = None) -> None:
        self.calibration = None if network is None else Calibration(network)
        self.grid = None if self.calibration is None else self.calibration.grid
        self._used_slack = False  # in the last dispatch, in which case the next begins with slacks at every bus

    def commit(self, auction: Auction, rough: bool = False) -> Schedule:
        """Choose which units run, then dispatch and price that commitment.

        A `rough` schedule is for a day that is never carried out. Its gap is wider, it sees no AC solution, and only
        the choices that the relaxation leaves open are searched. If it stops a unit that is dear to start again, the
        day is cleared in full after all.
        """
        if auction.rules.storage_mode == "none":
            auction = dataclasses.replace(auction, stores=())
        in_full = auction
        if rough:
            rules = dataclasses.replace(auction.rules, gap=max(auction.rules.gap, _ROUGH_GAP))
            auction = dataclasses.replace(auction, load_mvar=None, rules=rules)
        setup, guess, relaxed_on = self._around_relaxation(auction)
        if relaxed_on is None and not auction.stores and (given := only_commitment(auction)) is not None:
            schedule = Clearing.dispatch(self, auction, given, guess)
            return dataclasses.replace(schedule, search=Search(schedule.cost, schedule.cost, exact=True))
        searched = auction if relaxed_on is None else _with_margin(_near(auction, relaxed_on) if rough else auction)
        problem, on, charging, search = self._search(searched, setup, rough)
        if rough and _stops_dearly(auction, on, search.cost):
            return Clearing.commit(self, in_full)
        guess = guess and dataclasses.replace(guess, injection_mw=problem.injection_mw)
        setup = Setup(stage=Stage.FIXED, on=on, charging=charging, local_slacks=problem.setup.local_slacks)
        return self._dispatch(auction, setup, guess, 1 if rough else _MOST_ROUNDS, search)

    def dispatch(self, auction: Auction, on: Bools, guess: Guess | None) -> Schedule:
        """Dispatch and price a given commitment. In real time only the first period is solved in AC."""
        rounds = _MOST_ROUNDS if auction.standing is None else _MOST_REAL_TIME_ROUNDS
        setup = Setup(stage=Stage.FIXED, on=on, local_slacks=self._used_slack)
        return self._dispatch(auction, setup, guess, rounds, None)

    def recommit(self, auction: Auction, on: Bools, guess: Guess, on_cost: Floats) -> Bools:
        """Which units should run, where `guess` is a dispatch of those that are `on`."""
        calibrated = self._calibrated(auction, on, guess)
        expansion = calibrated.expansion if calibrated else None
        setup = Setup(stage=Stage.INTEGER, expansion=expansion, on_cost=on_cost, local_slacks=self._used_slack)
        return self._search(auction, setup, brief=True)[1]

    def _around_relaxation(self, auction: Auction) -> tuple[Setup, Guess | None, Floats | None]:
        """The network as the search sees it, expanded around a commitment that may be fractional, and that one."""
        if self.calibration is None:
            return Setup(stage=Stage.INTEGER, local_slacks=False), None, None
        guess, on = _pro_rata(auction), np.ones((len(auction.units), auction.periods), dtype=bool)
        in_dc = dataclasses.replace(auction, load_mvar=None)
        expansion = self._expansion(in_dc, on, guess)
        if not self._linearised(auction):
            return Setup(stage=Stage.INTEGER, expansion=expansion, local_slacks=False), guess, None
        many = len(auction.units) > _FEW_UNITS
        stage = Stage.LINEAR if many else Stage.RELAXED
        setup = Setup(stage=stage, expansion=expansion, local_slacks=False, segments=many, tolerance=_ROUGH_GAP / 10)
        relaxed = self._solve_briefly(pool_stores(auction, self._places(auction, expansion))[0], setup)
        guess, on = Guess(relaxed.injection_mw, relaxed.prices.energy), relaxed.value(relaxed.f.on) > 0.05
        expansion = self._expansion(auction, on, guess)
        setup = Setup(stage=Stage.INTEGER, expansion=expansion, local_slacks=relaxed.uses_slack, segments=many)
        # Among few, each unit's own square stands for the curvature, and its worth to the network is found alone.
        # Among many, a dozen could each cure the same breach, and all would be started for it.
        if not many:
            price = float(np.median(expansion.loss_price))
            on_cost = self.calibration.support_costs(_loading(auction, on, guess), price)
            expansion = dataclasses.replace(expansion, unit_mw=relaxed.value(relaxed.f.p))
            setup = dataclasses.replace(setup, expansion=expansion, on_cost=on_cost)
        return setup, guess, relaxed.value(relaxed.f.on)

    def _search(
        self, auction: Auction, setup: Setup, brief: bool = False
    ) -> tuple[Problem, Bools, Bools | None, Search]:
        """Branch and bound, on like units grouped and like stores pooled. Also gives the stores' directions, if any."""
        pooled, pool_of = pool_stores(auction, self._places(auction, setup.expansion))
        grouped, group_of = group_units(pooled)
        exact, gap = pooled is auction and not self._linearised(auction), auction.rules.gap
        on_cost, rows = (
            setup.on_cost * np.ones((len(group_of), auction.periods)),
            np.unique(group_of, return_index=True)[1],
        )
        if (expansion := setup.expansion) is not None and expansion.unit_mw is not None:
            expansion = dataclasses.replace(expansion, unit_mw=sum_by(group_of, expansion.unit_mw, len(rows)))
        # To prove a gap, half of it is left for the tangents. An estimate needs them no finer than its other errors.
        share = 0.5 if exact and auction.of_units("cost_per_mw2h").any() else 1.0
        nodes, time_limit_s = auction.rules.max_nodes, auction.rules.time_limit_s
        effort = Effort(gap=share * gap, most_nodes=nodes, time_limit_s=time_limit_s, patient=exact, brief=brief)
        setup = dataclasses.replace(
            setup,
            expansion=expansion,
            on_cost=on_cost[rows],
            local_slacks=exact or setup.local_slacks,
            effort=effort,
            caution=_CAUTION if not exact and auction.standing is None else 1.0,
            tolerance=gap / 4 if exact else 2 * gap,
        )
        problem = self._solve_briefly(grouped, setup)
        if one_way := auction.standing is None and problem.goes_both_ways():
            setup = dataclasses.replace(setup, one_way=True, local_slacks=problem.setup.local_slacks)
            problem = self._solve_briefly(grouped, setup)
        counts, solution = problem.value(problem.f.on), problem.solution
        short = np.concatenate(problem.f.shortages)
        steering = problem.f.on_cost_offset + float((on_cost[rows] * counts * auction.hours).sum())
        steering += float(problem.f.matrices.cost[short] @ problem.value(short)) * (1 - 1 / setup.caution)
        search = Search(solution.cost - steering, solution.bound - steering, exact)
        return problem, shared_out(counts, auction, group_of), problem.charging()[pool_of] if one_way else None, search

    def _dispatch(
        self, auction: Auction, setup: Setup, guess: Guess | None, rounds: int, search: Search | None
    ) -> Schedule:
        """Dispatch, and draw the network's straight lines again until they are true to the AC solution."""
        assert setup.on is not None
        on, solved, costs = setup.on, tuple[Controlled | None, ...](), []
        for _ in range(rounds):
            calibrated = self._calibrated(auction, on, guess, solved) if guess else None
            setup = dataclasses.replace(setup, expansion=calibrated.expansion if calibrated else None)
            problem = self._solve_briefly(auction, setup)
            if problem.goes_both_ways():
                problem = self._solve_briefly(auction, dataclasses.replace(setup, charging=problem.charging()))
            if self.calibration is None or calibrated is None:
                break
            guess = Guess(problem.injection_mw, problem.prices.energy, problem.prices.branch)
            solved, agrees = self.calibration.check(_loading(auction, on, guess), calibrated)
            costs.append(problem.cost)
            if agrees or (len(costs) > 2 and math.isclose(*costs[-2:], rel_tol=_SETTLED_COST)):
                break
            setup = dataclasses.replace(setup, local_slacks=problem.setup.local_slacks, charging=problem.setup.charging)
        self._used_slack = problem.uses_slack
        return schedule_of(problem, self._prices(problem), solved, search)

    def _calibrated(
        self, auction: Auction, on: Bools, guess: Guess, solved: tuple[Controlled | None, ...] = ()
    ) -> Calibrated | None:
        if self.calibration is None:
            return None
        loss_price = np.maximum(np.abs(guess.energy_price), _LEAST_LOSS_PRICE)
        return self.calibration.expand(_loading(auction, on, guess), loss_price, guess.branch_price, solved)

    def _expansion(self, auction: Auction, on: Bools, guess: Guess) -> Expansion:
        calibrated = self._calibrated(auction, on, guess)
        assert calibrated is not None
        return calibrated.expansion

    def _places(self, auction: Auction, expansion: Expansion | None) -> Floats | None:
        """Buses differ by their losses, and by what they do to each limit that is near."""
        if self.calibration is None or expansion is None:
            return None
        limits = self.calibration.with_flow_limits(expansion).limits
        near = limits.factors[:, np.unique(limits.branch, return_index=True)[1]].T
        directions = self.calibration.directions(auction.unit_bus)
        return np.vstack([directions / max(np.abs(directions).max(initial=0.0), 1e-12), 3 * near])

    def _linearised(self, auction: Auction) -> bool:
        if self.grid is None:
            return False
        return auction.load_mvar is not None or (auction.rules.losses and bool(self.grid.network.branches.r_pu.any()))

    def _prices(self, problem: Problem) -> Prices:
        """With no unit free to move, a range of prices clears. Take the nearest to the dearest running unit's cost."""
        if problem.has_marginal_unit()[: 1 if problem.auction.standing else None].all():
            return problem.prices
        return Problem(
            problem.auction, dataclasses.replace(problem.setup, tie_break_price=problem.dearest_running())
        ).prices

    def _solve_briefly(self, auction: Auction, setup: Setup) -> Problem:
        """Slacks at every bus make the problem several times slower, so leave them out unless a slack is wanted."""
        if self.grid is not None and not setup.local_slacks:
            with contextlib.suppress(SolverError):
                problem = self._solve(auction, setup)
                if not problem.wants_slack():
                    return problem
        return self._solve(auction, dataclasses.replace(setup, local_slacks=True))

    def _solve(self, auction: Auction, setup: Setup) -> Problem:
        """Solve, adding limits on active flows until none is broken."""
        if self.calibration is None or setup.expansion is None:
            return Problem(auction, setup)
        problem = None
        while True:
            watched = self.calibration.with_flow_limits(setup.expansion)
            limited = setup if watched is setup.expansion else dataclasses.replace(setup, expansion=watched)
            problem = Problem(auction, limited, problem)
            net_mw = problem.injection_mw - setup.expansion.bus_loss_mw
            if not self.calibration.flows.broken(net_mw, auction.rules.contingency == "n-1"):
                return problem


def _pro_rata(auction: Auction) -> Guess:
    """All units share the load by their sizes."""
    most = auction.of_units("max_mw")
    total_mw = max(float(most.sum()), 1e-9)
    supply_mw = auction.at_buses(auction.unit_bus, most / total_mw * auction.net_mw.sum(axis=0))
    typical = sum(float(unit.cost_per_h(unit.max_mw)) for unit in auction.units) / total_mw
    return Guess(supply_mw - auction.net_mw, np.full(auction.periods, typical))


def _near(auction: Auction, relaxed_on: Floats) -> Auction:
    """A unit must run where the relaxation has it fully on."""
    return dataclasses.replace(auction, committed=auction.committed | (relaxed_on > 0.999))


def _stops_dearly(auction: Auction, on: Bools, cost: float) -> bool:
    """Whether a unit that begins the day on ends it off, and its start costs more than the gap leaves open.

    A wrong stop would last, since a day's gain may never repay that start. Among many units, one matters too little.
    """
    stopped = np.flatnonzero(on[:, 0] & ~on[:, (auction.day_periods or auction.periods) - 1])
    dearest = max((auction.units[row].start_cost(math.inf) for row in stopped), default=0.0)
    return len(auction.units) <= _FEW_UNITS and dearest > auction.rules.gap * abs(cost)


def _with_margin(auction: Auction) -> Auction:
    """The search misjudges the losses a little, and a commitment that is just enough would then be short."""
    margin_mw = _LOSS_MARGIN * np.abs(auction.load_mw.sum(axis=0)) * np.greater(auction.reserve_mw, 0)
    return dataclasses.replace(auction, reserve_mw=auction.reserve_mw + margin_mw)


def _loading(auction: Auction, on: Bools, guess: Guess) -> Loading:
    return Loading(
        units=auction.units,
        on=on,
        available=np.ones_like(on) & auction.available,
        injection_mw=guess.injection_mw,
        load_mvar=auction.load_mvar,
        ac_periods=1 if auction.standing else auction.periods,
        losses=auction.rules.losses,
        margin_mva=auction.branch_margin_mva,
        after_outages=auction.rules.contingency == "n-1",
    )
