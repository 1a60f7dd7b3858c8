"""Real time on a two-bus network, with the demand and the outages set interval by interval."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.ledger import Ledger
from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.design import nodal_market
from gridflock.agents.iso.market import Market
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Situation
from gridflock.agents.iso.resources import Resources
from gridflock.agents.iso.settings import MarketSettings
from gridflock.agents.iso.settlement import MAKE_WHOLE, Settlement
from gridflock.experiments.cases.sems import two_bus_network
from gridflock.grids.topology import Topology
from gridflock.grids.units import TRIPPED, Unit, UnitState

START = pd.Timestamp("2016-01-01", tz="UTC")
BASE = Unit(name="base", max_mw=100, cost_per_mwh=10, must_run=True)
PEAK = Unit(name="peak", min_mw=10, max_mw=50, cost_per_mwh=50, min_up_h=1, min_down_h=1, quick_start=True)
LINE = two_bus_network()
LOSSLESS = dataclasses.replace(LINE, branches=dataclasses.replace(LINE.branches, r_pu=np.zeros(1)))
RESTED = UnitState(False, 99.0, 0.0)


NO_RESERVE = MarketSettings(reserve_share=0, solar_reserve_share=0)


def run_day(forecast_mw, actual_mw, others=(PEAK,), states=None, out=(), sight=1, stores=(), settings=NO_RESERVE):
    """Real time knows the actual load for `sight` intervals, and expects the hourly forecast after them.

    `out` lists (unit, interval). Returns each unit's output and the unserved load by interval, and the states.
    """
    units, states = (BASE, *others), list(states or [UnitState(), *[RESTED] * len(others)])
    day, topology = Day(0, START, 0, len(forecast_mw), 0, 4), Topology(LOSSLESS)
    load_mw = np.outer([0, 1], forecast_mw).astype(float)
    auction = Auction(units=units, states=tuple(states), stores=stores, load_mw=load_mw)
    design = dataclasses.replace(nodal_market(0.5, with_ticks=False), shortcut=None)
    market, rows = Market(design, ForecastErrors(settings, 0.25, np.array([np.inf])), notice_h=0.5), []
    market.open(DayAhead(day, auction, market.day_ahead(day, auction, topology), {}, Resources.of({})), topology)
    for position in range(len(actual_mw)):
        back_h = np.array([0.25 * ((row, position) in out) for row in range(len(units))])
        states = [TRIPPED if away and state.on else state for state, away in zip(states, back_h, strict=True)]
        expected_mw = np.repeat(load_mw, 4, axis=1)[:, position:]
        seen_mw = actual_mw[position : position + sight]
        expected_mw[1, : len(seen_mw)] = seen_mw
        ahead = Demand(expected_mw, *np.zeros((3, *expected_mw.shape)))
        now = Interval(day, position, START)
        _, s = market.dispatch(
            Situation(now=now, grid=topology, states=states, back_h=back_h, stores=stores, ahead=ahead)
        )
        states = [state.after(bool(s.on[row, 0]), 0.25, s.p_mw[row, 0]) for row, state in enumerate(states)]
        moved = zip(stores, s.energy_mwh[:, 0], strict=True)
        stores = tuple(dataclasses.replace(store, energy_mwh=mwh) for store, mwh in moved)
        rows.append([*s.p_mw[:, 0], s.unserved_mw[:, 0].sum()])
    return np.array(rows).T.round(2).tolist(), states


def test_a_called_unit_runs_its_minimum_time_and_rests_before_the_next_call():
    (_, peak, unserved), _ = run_day([80] * 3, [80, 120, 80, 80, 80, 80, 120, 80, 80, 120, 80, 80])
    assert peak == [0, 20, 10, 10, 10, 0, 0, 0, 0, 20, 10, 10]
    assert unserved == [0] * 6 + [20] + [0] * 5


def test_a_unit_stays_on_for_a_peak_that_it_could_not_return_for():
    (_, peak, unserved), _ = run_day([80] * 3, [80, 120, 80, 80, 80, 80, 120, 80, 80, 80, 80, 80], sight=8)
    assert peak[:7] == [0, 20, 10, 10, 10, 10, 20] and not any(peak[8:]) and not any(unserved)


def test_a_slow_unit_is_called_in_time_for_a_peak_that_is_in_sight():
    slow = dataclasses.replace(PEAK, quick_start=False)
    (_, peak, unserved), _ = run_day([80] * 3, [80] * 4 + [120] * 4 + [80] * 4, [slow], sight=8)
    assert peak == [0] * 4 + [20] * 4 + [0] * 4 and not any(unserved)


def test_a_store_keeps_its_energy_for_the_shortage_that_is_coming():
    dear = Unit(name="dear", max_mw=20, cost_per_mwh=300, must_run=True)
    store = Store(name="store", bus=1, charge_mw=0, discharge_mw=10, max_mwh=10, energy_mwh=10, end_mwh=0)
    actual_mw, both_on = [120] * 4 + [130] * 4, [UnitState(), UnitState()]
    (*_, unserved), _ = run_day([120, 100], actual_mw, [dear], both_on, sight=8, stores=(store,))
    (*_, blind), _ = run_day([120, 100], actual_mw, [dear], both_on, sight=1, stores=(store,))
    assert not any(unserved) and sum(blind) / 4 == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(("share", "called"), [(0.0, False), (0.5, True)])
def test_a_unit_is_called_to_keep_reserve(share, called):
    (_, peak, _), _ = run_day([80] * 2, [99] * 8, sight=8, settings=MarketSettings(reserve_share=share))
    assert all(peak) if called else not any(peak)


def test_reserve_follows_the_errors_that_were_seen():
    errors, load_mw, dark = ForecastErrors(NO_RESERVE, 0.25, np.zeros(0)), np.full(8, 100.0), np.zeros(8)
    assert not errors.reserve_mw(load_mw, dark).any()
    for position in range(8):
        errors.expect(load_mw, dark)
        errors.observe(107.0, 0.0, position % 4 == 3)
    assert errors.reserve_mw(2 * load_mw, dark) == pytest.approx(14)


def test_the_cheapest_units_are_called_and_no_more_than_needed():
    others = [dataclasses.replace(PEAK, name=str(cost), cost_per_mwh=cost) for cost in (70, 50, 60)]
    (_, dear, cheap, middle, unserved), _ = run_day([80], [170], others)
    assert (dear, cheap, middle, unserved) == ([0], [50], [20], [0])


@pytest.mark.parametrize("running", range(3))
def test_a_unit_that_runs_is_not_swapped_for_its_twin(running):
    free = dataclasses.replace(PEAK, min_up_h=0, min_down_h=0)
    twins = [dataclasses.replace(free, name=str(number), ramp_up_mw_per_h=90) for number in range(3)]
    outputs, _ = run_day([80] * 4, [115, 115, 115, 115, 135, 135, 115, 115][running:] * 2, twins, sight=16)
    assert sum(any(output) for output in outputs[1:4]) == 1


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
    (_, peak, unserved), _ = run_day([80] * 2, [120] * 8, [dataclasses.replace(PEAK, quick_start=False)], sight=8)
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
        settlement.energy([party], [0], *np.array([[10.0], [12], [30], [50]]), 1.0)  # 10 MWh at 30, and 2 more at 50
        settlement.incurred(party, cost, forfeits=party == "tripped")
    paid = {party: statement.amounts.get(MAKE_WHOLE, 0) for party, statement in settlement.close_day().items()}
    assert (paid["short"], paid["gaining"], paid["tripped"]) == (500, 0, 0)
