"""The ways in which a stage is solved: dispatch a given commitment, choose one, or do both."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction, Guess, Schedule
from gridflock.agents.iso.clearing.formulation import SLACKS, Setup
from gridflock.agents.iso.clearing.merging import Merged
from gridflock.agents.iso.clearing.problem import Problem
from gridflock.agents.iso.clearing.stage import Stage
from gridflock.agents.iso.clearing.units import bounds_on
from gridflock.agents.iso.security.calibration import Calibrated, Calibration, Loading
from gridflock.agents.iso.security.expansion import Expansion
from gridflock.common.arrays import Bools, Floats
from gridflock.common.errors import SolverError
from gridflock.common.optimisation.linear import Effort, LimitError
from gridflock.grids.powerflow import Controlled

_LEAST_LOSS_PRICE = 1.0  # keeps the rounds damped when energy is free
_MOST_ROUNDS, _MOST_ROLLING_ROUNDS = 6, 3
_SETTLED_COST = 1e-4  # a third or later round that changes the cost by less than this share is the last
_TOLERANCE, _ROLLING_TOLERANCE = 1e-9, 1e-7


def dispatch(stage: Stage, auction: Auction, network: Calibration | None, charging: Bools | None = None) -> Schedule:
    """SCED: dispatch and price the commitment of `auction.guess`, linearising until the AC solution agrees."""
    guess, solved, costs, rolling = auction.guess, tuple[Controlled | None, ...](), [], stage.ahead_h is not None
    assert guess is not None
    setup, families = Setup(on=guess.on, charging=charging), stage.template.families(auction)

    def solve(setup: Setup) -> Problem:
        return Problem(families, auction, setup).dispatched(_ROLLING_TOLERANCE if rolling else _TOLERANCE)

    for _ in range(_MOST_ROLLING_ROUNDS if rolling else _MOST_ROUNDS):
        calibrated = linearised(stage, auction, network, guess, solved) if network else None
        setup = dataclasses.replace(setup, expansion=calibrated.expansion if calibrated else None)
        problem = _secure(solve, setup, network)
        if problem.goes_both_ways():
            setup = dataclasses.replace(setup, charging=problem.charging())
            problem = _secure(solve, setup, network)
        if network is None or calibrated is None:
            break
        guess = Guess(guess.on, problem.injection_mw, problem.prices.energy, problem.prices.branch)
        solved, agrees = network.check(_loading(stage, auction, guess), calibrated)
        costs.append(problem.cost)
        if agrees or (len(costs) > 2 and math.isclose(*costs[-2:], rel_tol=_SETTLED_COST)):
            break
    if network is not None:
        network.local = problem.slacks_used
    return dataclasses.replace(stage.pricing(problem, stage.paid), network=solved)


def commit(stage: Stage, auction: Auction, network: Calibration | None) -> Schedule:
    """SCUC: choose which units run, on the network as linearised at the relaxation. Then dispatch and price them.

    If the AC network then leaves a service short that the search had met, it searches once more from that dispatch.
    """
    least, most = bounds_on(auction)
    if (least == most).all() and not (auction.stores and auction.rules.one_way):  # nobody has a choice
        schedule = dispatched(stage, auction, network, dataclasses.replace(_pro_rata(auction), on=least > 0))
        return dataclasses.replace(schedule, bound=schedule.cost, proven=True)
    search = _Search(stage, auction, network)
    found, charging = search.run(auction.guess or search.relaxed())
    schedule = dispatched(stage, auction, network, found.guess, charging)
    if not found.proven and ((schedule.short_mw > 0) & (found.short_mw == 0)).any():
        with contextlib.suppress(LimitError):
            found, charging = search.run(schedule.guess)
            schedule = dispatched(stage, auction, network, found.guess, charging)
    # What the search left open counts in full, also where the dispatch is cheaper than it reckoned.
    bound = found.bound - max(found.cost - schedule.cost, 0.0)
    return dataclasses.replace(schedule, bound=bound, proven=found.proven)


def choose(stage: Stage, auction: Auction, network: Calibration | None) -> Schedule:
    """Only the commitment is wanted, of an auction that comes with a guess. That stands unless it is bettered."""
    assert auction.guess is not None
    return _Search(stage, auction, network).run(auction.guess)[0]


def relax(stage: Stage, auction: Auction, network: Calibration | None) -> Schedule:
    """The relaxation and its prices. A unit counts as on wherever any real part of it runs.

    That moves smoothly with the day's data, where a search finds one of many commitments that cost nearly the same.
    """
    least, most = bounds_on(auction)
    if (least == most).all():
        return commit(stage, auction, network)
    return _Search(stage, auction, network).run(_pro_rata(auction), integer=False)[0]


class _Search:
    """The MILPs of one auction. Each begins at the basis of the last, and they share one limit of work."""

    def __init__(self, stage: Stage, auction: Auction, network: Calibration | None) -> None:
        rules, self._stage, self._network = stage.search_rules(auction.rules), stage, network
        self._lossy = network is not None and _is_lossy(stage, auction, network)
        margin = stage.loss_margin * self._lossy * np.greater(auction.reserve_mw, 0)
        margin_mw = margin * np.abs(auction.load_mw.sum(axis=0))
        self._auction = dataclasses.replace(auction, rules=rules, reserve_mw=auction.reserve_mw + margin_mw)
        self._effort = Effort(rules.gap, rules.max_nodes, time.monotonic() + (rules.time_limit_s or math.inf))
        self._whole_day = stage.ahead_h is None
        self._basis = network.basis if network and self._whole_day else None
        self._merged: Merged | None = None
        self._last_counts: Floats | None = None  # a further search must better the commitment of the last

    def relaxed(self) -> Guess:
        """Where the relaxation lies, on DC flows."""
        in_dc = self._stage.on("dc with losses") if self._stage.template.network == "ac" else self._stage
        guess = _pro_rata(self._auction)
        return self.run(guess, False, in_dc)[0].guess if self._lossy else guess

    def run(self, guess: Guess, integer: bool = True, stage: Stage | None = None) -> tuple[Schedule, Bools | None]:
        """The schedule and, if they had to choose, the stores' directions."""
        stage, network, gap = stage or self._stage, self._network, self._auction.rules.gap
        expansion = linearised(stage, self._auction, network, guess).expansion if network else None
        merged = self._merged = self._merged or Merged(self._auction, _places(self._auction, network, expansion))
        a, exact = merged.auction, merged.exact and not self._lossy
        planned, found = self._last_counts, list[Problem]()
        if guess is self._auction.guess:
            planned = merged.counts(guess.on)
        # To prove a gap, half of it is left for the tangents. Otherwise they need be no finer than the other errors.
        self._effort.gap = gap / 2 if exact and a.units.cost_per_mw2h.any() else gap
        setup = Setup(integer=integer, expansion=expansion, tolerance=gap / 4 if exact else 2 * gap)

        def solve(setup: Setup) -> Problem:
            """Once the time is up, the last commitment stands."""
            on = found[-1].value(found[-1].f.on).round() if found else planned
            try:
                problem = Problem(stage.template.families(a), a, setup).searched(self._effort, self._basis, on)
            except LimitError:
                if not found:
                    raise
                return found[-1]
            found[:] = [problem] * setup.integer
            self._basis = problem.solution.basis and problem.f.by_block(problem.solution.basis)
            return problem

        if network and self._whole_day and integer:  # it finds most of the limits, for less work
            _secure(solve, dataclasses.replace(setup, integer=False), network, exact)
        problem = _secure(solve, setup, network, exact)
        if integer and self._whole_day and problem.goes_both_ways():
            problem = _secure(solve, dataclasses.replace(setup, one_way=True), network, exact)
        if network and self._whole_day:
            network.basis = self._basis
        self._last_counts = problem.value(problem.f.on).round() if integer else None
        schedule = merged.spread(problem.schedule(problem.prices), problem.value(problem.f.on))
        schedule = dataclasses.replace(schedule, bound=problem.solution.bound, proven=exact)
        return schedule, merged.directions(problem.charging()) if problem.setup.one_way else None


def _secure(
    solve: Callable[[Setup], Problem], setup: Setup, network: Calibration | None, everywhere: bool = False
) -> Problem:
    """Solve, adding limits on active flows until none is broken, and slacks at every bus once they are wanted.

    Most limits never bind, and all the slacks would make every problem several times slower.
    """
    if network is None or (expansion := setup.expansion) is None:
        return solve(setup)
    while True:
        local = SLACKS if everywhere else network.local
        try:
            problem = solve(dataclasses.replace(setup, expansion=network.with_flow_limits(expansion), local=local))
        except SolverError as error:
            if local == SLACKS or isinstance(error, LimitError):
                raise
            network.local = SLACKS
            continue
        network.local = local | problem.slacks_wanted()
        after_outages = problem.auction.rules.contingency == "n-1"
        if not network.watch(problem.injection_mw, expansion, after_outages) and network.local == local:
            return problem


def dispatched(
    stage: Stage, auction: Auction, network: Calibration | None, guess: Guess, charging: Bools | None = None
) -> Schedule:
    schedule = dispatch(stage, dataclasses.replace(auction, guess=guess), network, charging)
    return dataclasses.replace(schedule, cost=schedule.cost + float(auction.switching_costs(guess.on).sum()))


def linearised(
    stage: Stage, auction: Auction, network: Calibration, guess: Guess, solved: tuple[Controlled | None, ...] = ()
) -> Calibrated:
    loss_price = np.maximum(np.abs(guess.energy_price), _LEAST_LOSS_PRICE)
    calibrated = network.expand(_loading(stage, auction, guess), loss_price, guess.branch_price, solved)
    if stage.template.marginal_losses:
        return calibrated
    e = calibrated.expansion
    level = dataclasses.replace(e, loss_factor=np.zeros_like(e.loss_factor), directions=e.directions[:0])
    return dataclasses.replace(calibrated, expansion=level)


def _loading(stage: Stage, auction: Auction, guess: Guess) -> Loading:
    return Loading(
        units=auction.units.each,
        on=guess.on,
        available=np.ones_like(guess.on) & auction.available,
        injection_mw=guess.injection_mw,
        load_mvar=auction.load_mvar if stage.template.network == "ac" else None,
        ac_periods=stage.paid.stop or auction.periods,
        losses=stage.template.network != "dc",
        margin_mva=auction.branch_margin_mva,
        after_outages=auction.rules.contingency == "n-1",
    )


def _is_lossy(stage: Stage, auction: Auction, network: Calibration) -> bool:
    in_ac = stage.template.network == "ac" and auction.load_mvar is not None
    return in_ac or (stage.template.network != "dc" and bool(network.grid.network.branches.r_pu.any()))


def _places(auction: Auction, network: Calibration | None, expansion: Expansion | None) -> np.ndarray | None:
    """Buses differ by their losses, and by what they do to each limit that is near."""
    if network is None or expansion is None:
        return None
    limits, directions = network.with_flow_limits(expansion).limits, network.directions(auction.units.bus)
    near = limits.factors[:, np.unique(limits.branch, return_index=True)[1]].T
    return np.vstack([directions / max(np.abs(directions).max(initial=0.0), 1e-12), 3 * near])


def _pro_rata(auction: Auction) -> Guess:
    """All units share the load by their sizes."""
    u, on = auction.units, np.ones((len(auction.units), auction.periods), dtype=bool)
    total_mw = np.maximum(u.max_mw.sum(axis=0), 1e-9)
    supply_mw = auction.at_buses(u.bus, u.max_mw / total_mw * auction.net_mw.sum(axis=0))
    return Guess(on, supply_mw - auction.net_mw, (u.cost_per_h(u.max_mw) * on).sum(axis=0) / total_mw)
