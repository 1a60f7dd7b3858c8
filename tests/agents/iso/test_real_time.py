"""Real time on a two-bus network, with the demand and the outages set interval by interval."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.ledger import Ledger
from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso.commitment.auction import Auction, Rules
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.real_time import RealTime
from gridflock.agents.iso.resources import Resources
from gridflock.agents.iso.settlement import MAKE_WHOLE, Settlement
from gridflock.agents.iso.topology import Topology
from gridflock.experiments.cases.sems import two_bus_network
from gridflock.grids.units import TRIPPED, Unit, UnitState

START = pd.Timestamp("2016-01-01", tz="UTC")
BASE = Unit(name="base", max_mw=100, cost_per_mwh=10, must_run=True)
PEAK = Unit(name="peak", min_mw=10, max_mw=50, cost_per_mwh=50, min_up_h=1, min_down_h=1, quick_start=True)
RESTED = UnitState(False, 99.0, 0.0)


def run_day(forecast_mw, actual_mw, others=(PEAK,), states=None, out=()):
    """`out` lists (unit, interval). Returns each unit's output and the unserved load by interval, and the states."""
    units, states = (BASE, *others), list(states or [UnitState(), *[RESTED] * len(others)])
    day, topology = Day(0, START, 0, len(forecast_mw), 0, 4), Topology(two_bus_network(), np.zeros(1, dtype=bool))
    load_mw = np.outer([0, 1], forecast_mw).astype(float)
    auction = Auction(units=units, states=tuple(states), load_mw=load_mw, rules=Rules(losses=False))
    market = RealTime(DayAhead(day, auction, topology.clearing.commit(auction), {}, Resources.of({})), notice_h=0.5)
    expansion, rows = topology.grid.expand(np.zeros((2, 1)), [None], auction.unit_bus, losses=False), []
    for position, mw in enumerate(actual_mw):
        available = np.array([(row, position) not in out for row in range(len(units))])
        states = [state if sound or not state.on else TRIPPED for state, sound in zip(states, available, strict=True)]
        demand = Demand(np.array([0.0, mw]), *np.zeros((3, 2)))
        s = market.dispatch(Interval(day, position, START), states, available, [], demand, topology, expansion)
        states = [state.after(bool(s.on[row, 0]), 0.25, s.p_mw[row, 0]) for row, state in enumerate(states)]
        rows.append([*s.p_mw[:, 0], s.unserved_mw.sum()])
    return np.array(rows).T.round(3).tolist(), states


def test_a_called_unit_runs_its_minimum_time_and_rests_before_the_next_call():
    (_, peak, unserved), _ = run_day([80] * 3, [80, 120, 80, 80, 80, 80, 120, 80, 80, 120, 80, 80])
    assert peak == [0, 20, 10, 10, 10, 0, 0, 0, 0, 20, 10, 10]
    assert unserved == [0] * 6 + [20] + [0] * 5


def test_the_cheapest_units_are_called_and_no_more_than_needed():
    others = [dataclasses.replace(PEAK, name=str(cost), cost_per_mwh=cost) for cost in (70, 50, 60)]
    (_, dear, cheap, middle, unserved), _ = run_day([80], [170], others)
    assert (dear, cheap, middle, unserved) == ([0], [50], [20], [0])


def test_a_called_unit_stays_on_through_a_gap_too_short_to_rest_in():
    (_, peak, unserved), _ = run_day([80, 80, 130], [80, 120] + [80] * 6 + [130] * 4)
    assert peak == [0, 20] + [10] * 6 + [30] * 4 and not any(unserved)


@pytest.mark.parametrize(("start_cost", "outputs"), [(1000, [0, 30]), (20_000, [30, 0])])
def test_a_unit_is_called_for_a_high_price_only_if_that_repays_its_start(start_cost, outputs):
    dear = Unit(name="dear", max_mw=50, cost_per_mwh=400, must_run=True)
    peak = dataclasses.replace(PEAK, start_costs=((0, start_cost),))
    (_, *others, _), _ = run_day([80], [130], [dear, peak], [UnitState(), UnitState(), RESTED])
    assert np.ravel(others).tolist() == outputs


def test_a_slow_unit_starts_after_its_notice():
    (_, peak, unserved), _ = run_day([80] * 2, [120] * 8, [dataclasses.replace(PEAK, quick_start=False)])
    assert peak == [0, 0] + [20] * 6 and unserved == [20, 20] + [0] * 6


def test_a_late_call_is_carried_into_the_next_day():
    slow = dataclasses.replace(PEAK, min_up_h=2)
    _, states = run_day([80], [80, 80, 80, 120], [slow])
    (_, peak, _), _ = run_day([80] * 3, [80] * 12, [slow], states)
    assert peak == [10] * 8 + [0] * 4  # 1.75 h are owed, and the commitment is hourly


def test_a_tripped_unit_rests_before_it_rejoins_its_plan():
    (_, peak, unserved), _ = run_day([130] * 2, [130] * 8, out=[(1, 1)])
    assert peak == [30, 0, 0, 0, 0, 30, 30, 30] and unserved == [0, 30, 30, 30, 30, 0, 0, 0]


def test_a_unit_far_above_its_stop_limit_ramps_down_first():
    ramping = dataclasses.replace(PEAK, ramp_down_mw_per_h=60)
    (_, peak, _), _ = run_day([80], [80] * 4, [ramping], [UnitState(), UnitState(True, 9.0, 50.0)])
    assert peak == [35, 20, 0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_minimum_times_hold_whatever_the_load_does(seed):
    rng = np.random.default_rng(seed)
    others = [
        dataclasses.replace(PEAK, name=str(up), min_up_h=up, min_down_h=down, quick_start=quick, ramp_down_mw_per_h=80)
        for up, down, quick in ((0.6, 1.3, True), (1.5, 0.4, False))
    ]
    states, history = None, []
    for _ in range(2):
        (_, *outputs, _), states = run_day(
            rng.choice([60, 120, 170], 6), rng.choice([60, 60, 120, 170], 24), others, states
        )
        history.append(outputs)
    for unit, on in zip(others, np.hstack(history) > 0, strict=True):
        changes = np.flatnonzero(np.diff(on)) + 1
        assert len(changes) >= 1
        assert np.all(np.diff(changes) / 4 >= np.where(on[changes[:-1]], unit.min_up_h, unit.min_down_h))


def test_a_unit_is_made_whole_unless_it_tripped():
    settlement = Settlement(Ledger(Journal(START)))
    for party, cost in (("short", 900.0), ("gaining", 100.0), ("tripped", 900.0)):
        settlement.energy(party, *np.array([[10.0], [12.0], [30.0], [50.0]]))  # 10 MWh at 30, and 2 more at 50
        settlement.incurred(party, cost)
    settlement.forfeit("tripped")
    paid = {party: statement.amounts.get(MAKE_WHOLE, 0) for party, statement in settlement.close_day().items()}
    assert (paid["short"], paid["gaining"], paid["tripped"]) == (500, 0, 0)
