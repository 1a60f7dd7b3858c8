import gc
import weakref

import mesa
import numpy as np
import pandapower
import pandapower.networks
import pandas as pd
import pytest

from gridflock.abm import GridflockError, Scenario, Simulation
from gridflock.agents.base.journal import Journal
from gridflock.agents.household.home import Household


def stepped(scenario, steps):
    simulation = Simulation(scenario)
    for _ in range(steps):
        simulation.step()
    return simulation


def solve_with_pandapower(net, buses):
    """Each bus's recorded net consumption as a load, with the recorded voltage at the reference."""
    for table in ("load", "gen"):
        net[table] = net[table].iloc[:0]
    net.ext_grid["vm_pu"] = buses.vm_pu[0]
    pandapower.create_loads(net, buses.index, p_mw=buses.p_mw, q_mvar=buses.q_mvar)
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
    return net


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
@pytest.mark.parametrize(("case", "name"), [("ieee14", "case14"), ("ieee30", "case30")])
def test_pandapower_gets_the_recorded_voltages_and_losses(quick, quick_run, case, name):
    results = quick_run if case == "ieee14" else stepped(quick.with_values({"grid.case": case}), 8).results
    net = getattr(pandapower.networks, name)()
    for interval in results.system.iloc[:: len(results.system) // 4].itertuples():
        buses = results.buses[results.buses.time == interval.time].set_index("bus")
        solve_with_pandapower(net, buses)
        np.testing.assert_allclose(net.res_bus.vm_pu, buses.vm_pu, atol=1e-7)
        np.testing.assert_allclose(net.res_bus.va_degree, buses.va_degree, atol=1e-5)
        assert net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum() == pytest.approx(interval.loss_mw, abs=1e-5)
        assert net.res_ext_grid.p_mw.iloc[0] == pytest.approx(0, abs=1e-5)


def test_the_tables_have_their_promised_columns(quick_run):
    promised = {
        "system": "time load_mw solar_mw generation_mw storage_mw loss_mw unserved_mw",
        "buses": "time bus p_mw q_mvar vm_pu va_degree price_day_ahead price_real_time",
        "generators": "time generator on p_mw",
        "ledger": "time payer payee item amount",
        "households": "household bus role bill earnings wear_cost",
    }
    for table, columns in promised.items():
        assert set(columns.split()) <= set(quick_run[table])
    assert str(quick_run.system.time.dt.tz) == "Europe/Berlin"


def test_every_kind_of_agent_speaks_and_is_paid(quick_run):
    parties = {"iso", "retailer", "aggregator", "homes", "ces", "G1"}
    assert parties <= set(quick_run.messages.sender)
    assert parties <= set(quick_run.ledger.payee)
    assert (quick_run.ledger.amount > 0).all()


def test_a_backup_reserve_is_never_lent_out(quick_run):
    batteries = quick_run.batteries.query("owner == 'homes'").set_index("number")
    lent = batteries.loc[quick_run.households.query("battery == 'ups' and role == 'participant'").household]
    assert lent.discharged_kwh.sum() > 0
    assert lent.lowest_soc.min() >= quick_run.scenario.households.ups.reserve - 1e-9


def test_the_systems_cost_of_wear_is_what_the_homes_bear(quick_run):
    homes = quick_run.households
    assert quick_run.summary["wear_cost"] == pytest.approx((homes.wear_cost * homes.homes).sum())
    assert quick_run.summary["wear_cost"] > 0


def test_only_participants_earn(quick_run):
    earnings = quick_run.households.groupby("role").earnings.sum()
    assert earnings.pop("participant") > 0
    assert not earnings.any()


def test_the_agc_answers_the_frequency(quick_run):
    ticks = quick_run.ticks
    asked_mw = ticks.fleet_request_mw + ticks.units_request_mw
    assert np.corrcoef(asked_mw.diff()[1:], ticks.frequency_error_hz[1:])[0, 1] < -0.5


def test_a_simulation_is_a_mesa_model_whose_homes_can_be_inspected(quick):
    simulation = stepped(quick, 2)
    assert isinstance(simulation, mesa.Model)
    assert simulation.steps == len(simulation.results.system) == 2
    homes = simulation.agents.select(agent_type=Household)
    assert len(homes) == 200
    assert mesa.Agent(simulation).unique_id == len(simulation.agents)
    lender = next(home for home in homes if home.role == "participant")
    assert lender.load_kw > 0
    assert lender.battery.soc[0] in simulation.agent("aggregator").fleet.soc
    with pytest.raises(GridflockError, match="has not ended"):
        simulation.results.summary  # noqa: B018


def test_rates_share_their_homes_weather_and_noise_and_enrolment_is_nested(quick):
    low, high = (stepped(quick.with_values({"households.participation": rate}), 4) for rate in (0.2, 0.3))
    pd.testing.assert_frame_equal(*(run.results.system[["load_mw", "solar_mw"]] for run in (low, high)))
    few, more = (run._homes.population.enrolled for run in (low, high))
    assert few.sum() < more.sum()
    assert more[few].all()


def test_the_load_does_not_depend_on_the_number_of_agents(quick, quick_run):
    few = stepped(quick.with_values({"households.count": 7}), 4).results
    np.testing.assert_allclose(few.system.load_mw, quick_run.system.load_mw[:4])


def test_a_scenario_that_is_built_again_runs_the_same_with_no_wear_left_over(quick, quick_run):
    again = Simulation(quick).run()
    assert quick_run.batteries.damage.max() > 0
    assert again.summary == quick_run.summary
    pd.testing.assert_frame_equal(again.batteries, quick_run.batteries, check_exact=True)


def test_seeds_differ(quick, quick_run):
    other = stepped(quick.with_values({"seed": 1}), 2).results
    assert not np.allclose(other.system.load_mw, quick_run.system.load_mw[:2])


def test_no_decision_sees_the_future(quick):
    """Load and sun that change after the fourth interval leave the first three untouched, awards included."""
    plain, changed = Simulation(quick), Simulation(quick)
    for pool in (changed._inputs.system_load, changed._inputs.home_load, changed._inputs.home_solar):
        pool.values[pool.origin + 4 :] *= 1.2
    for _ in range(3):
        plain.step(), changed.step()
    for table in ("day_ahead", "system", "generators", "messages"):
        pd.testing.assert_frame_equal(plain.results[table], changed.results[table])


def test_a_finished_model_is_freed(quick):
    simulation = weakref.ref(stepped(quick, 1))
    gc.collect()
    assert simulation() is None


def test_recorded_arrays_keep_the_value_they_had():
    journal, array = Journal(pd.Timestamp("2016-01-01", tz="UTC")), np.zeros(1)
    for _ in range(3):
        array += 1
        journal.add("table", value=array)
    assert journal.drain("table")["value"].tolist() == [1, 2, 3]


def test_a_day_that_cannot_be_served_is_a_flagged_result(quick):
    summary = Simulation(quick.with_values({"grid.load_scale": 4, "time.step_minutes": 60})).run().summary
    assert summary["audit"]["passed"]
    assert summary["unserved_mwh"] > 10
    assert any("could not be served" in flag for flag in summary["flags"])


def test_a_diverged_power_flow_is_flagged_and_later_intervals_are_sound(quick, monkeypatch):
    from gridflock.grids.powerflow import PowerFlow

    simulation, solve = Simulation(quick.with_values({"time.step_minutes": 60})), PowerFlow.solve

    def overloaded(self, injection_mva, *rest, **options):
        return solve(self, injection_mva * (30 if simulation.steps == 5 else 1), *rest, **options)

    monkeypatch.setattr(PowerFlow, "solve", overloaded)
    results = simulation.run()
    assert results.system.converged.tolist() == [hour != 4 for hour in range(24)]
    assert results.summary["audit"]["passed"]
    assert any("diverged" in flag for flag in results.summary["flags"])


@pytest.mark.slow
@pytest.mark.parametrize("case", ["ieee14", "ieee30"])
def test_two_days_are_clean_at_every_rate_and_participation_lowers_the_cost(case):
    scenario = Scenario.load(case, {"time.days": 2})
    none, half, full = (
        Simulation(scenario.with_values({"households.participation": rate})).run().summary for rate in (0, 0.5, 1)
    )
    for summary in (none, half, full):
        assert summary["audit"]["passed"]
        assert summary["unserved_mwh"] < 1e-3
    assert full["system_cost"] < none["system_cost"] > half["system_cost"]
    assert full["regulation_price"] < none["regulation_price"]


@pytest.mark.slow
def test_a_run_does_not_begin_with_more_output_than_its_ramps_can_shed():
    """That evening's last hour has far more load than the five minutes after midnight."""
    changes = {"time.start": "2016-12-12", "time.step_minutes": 5, "households.participation": 0}
    simulation = Simulation(Scenario.load("ieee30", changes))
    for _ in range(3):
        simulation.step()
    assert simulation.results.frequency.highest_error_hz.max() < 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("before", "start"), [("2016-07-15", "2016-07-17"), ("2016-08-12", "2016-08-14")])
def test_a_run_begins_with_the_units_on_that_an_earlier_start_would_leave_on(before, start):
    """On these light weekends, a rough clearing stops a unit that then never repays its start."""
    changes = {"time.step_minutes": 60, "households.participation": 0, "households.count": 400}
    alone, arrived = (
        Simulation(Scenario.load("ieee14", changes | {"time.start": first, "time.days": days})).run().generators
        for first, days in ((start, 1), (before, 3))
    )
    assert alone.on.tolist() == arrived.on.tail(len(alone)).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("start", "minutes"), [("2016-12-12", 5), ("2016-11-01", 15)])
def test_a_unit_is_started_even_if_shedding_a_little_would_cost_less(start, minutes):
    """At the evening's peak, the only room left is behind a full line."""
    changes = {"time.start": start, "time.step_minutes": minutes, "households.participation": 0}
    assert Simulation(Scenario.load("ieee30", changes)).run().summary["unserved_mwh"] == 0


@pytest.mark.slow
def test_real_time_does_not_churn_stores_that_the_day_ahead_market_left_idle():
    """The second day's stores are held to one direction, which leaves their energy without a value."""
    changes = {"time.start": "2016-08-22", "time.days": 2, "households.participation": 1, "seed": 235}
    results = Simulation(Scenario.load("ieee14", changes)).run()
    assert results.summary["wear_cost"] < 600  # stores that are filled at any price wear over 1,000
