"""Homes, operators and feeders inside a run. Every run here must pass its audit."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from gridflock.abm import Scenario, Simulation
from gridflock.agents.ces.messages import MemberMeter, MemberStorage
from gridflock.agents.household import home
from gridflock.agents.retailer.messages import Rates, Surcharge
from gridflock.common.errors import InputError

MANUAL = Path(__file__).parents[2] / "docs" / "how-to" / "policy.md"
SMALL = Scenario(
    time={"start": "2016-04-20", "tick_seconds": 10, "step_minutes": 60},
    grid={"case": "ieee14"},
    households={"count": 120, "solar_battery": {"share": 0.2}, "solar_share": 0.4, "ces_share": 0.2},
    market={"gap": 0.02, "lookahead_h": 2},
)


@functools.cache
def run(**changes):
    """Keys are written with `__` for a dot, and `homes` stands for `households`."""
    keys = {re.sub("^homes", "households", key).replace("__", "."): value for key, value in changes.items()}
    results = Simulation(SMALL.with_values(keys)).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def paid(results, payer, item):
    ledger = results.ledger
    return ledger.amount[(ledger.payer == payer) & (ledger.item == item)].sum()


def samples(results, battery):
    homes = results.households
    return results.home_samples[results.home_samples.household.isin(homes.household[homes.battery == battery])]


def test_each_home_is_set_beside_itself_with_less_equipment():
    homes = run().households
    plain = homes[homes.role.isin(["no battery", "participant"])]
    assert plain.bill.to_numpy() == approx(plain.bill_without_storage.to_numpy())
    assert ((homes.bill_without_storage < homes.bill_grid_only - 1e-9) == (homes.solar_kw > 0)).all()


def test_the_operators_takings_and_profit_are_told_apart():
    results = run()
    summary, costs = results.summary, sum(paid(results, "ces", item) for item in results.ledger.item.unique())
    renters = results.households[results.households.role == "renter"]
    assert summary["ces_takings"] == approx((renters.bill * renters.homes).sum())
    assert summary["ces_profit"] == approx(results.ledger.amount[results.ledger.payee == "ces"].sum() - costs)
    assert paid(results, "homes", "rent") == approx(paid(results, "ces", "capital"))


def test_sampled_homes_cover_every_role_and_end_on_their_totals():
    results = run()
    last = results.home_samples.groupby("household").last()
    assert last.role.nunique() == 4
    totals = results.households.set_index("household").loc[last.index]
    np.testing.assert_allclose(last[["bill", "earnings"]], totals[["bill", "earnings"]])


@pytest.mark.parametrize(
    "policy", ["mpc", *(pytest.param(name, marks=pytest.mark.slow) for name in ("lp", "stochastic", "robust", "dp"))]
)
def test_a_policy_runs_homes_and_rented_space_and_stays_below_hindsight(policy):
    results = run(homes__policy=policy, ces__policy=policy, tariff__kind="time_of_use", homes__forecast="learned")
    assert (results.hindsight.cost >= results.hindsight.cost_in_hindsight - 1e-9).all()
    assert 0 < results.summary["ces_policy_share_of_hindsight"] < 1


@pytest.mark.slow
def test_with_a_perfect_forecast_the_programme_is_the_hindsight_optimum():
    summary = run(homes__policy="lp", homes__forecast="perfect").summary
    assert summary["home_policy_share_of_hindsight"] == approx(1)
    assert summary["load_forecast_rmse"] == 0


@pytest.mark.slow
def test_block_and_demand_charges_fall_on_each_home_as_its_own_meter_shows():
    tariff = {"tariff__kind": "inclining_block", "tariff__demand_charge_per_kw": 0.5, "tariff__export_price_per_kwh": 0}
    results = run(**tariff, homes__services__import_cap_kw=0.8, tariff__currency="EUR", tariff__fixed_charge_per_day=2)
    surcharge = paid(results, "homes", "grid services") / results.retail.query("customer == 'homes'").import_mwh.sum()
    for _, rows in results.home_samples.query("role in ('no battery', 'non-participant')").groupby("household"):
        kwh = (rows.load_kw - rows.solar_kw + rows.battery_kw).clip(lower=0)
        due = 2 + (0.12 + surcharge / 1000) * kwh.sum() + 0.06 * max(kwh.sum() - 8, 0) + 0.5 * kwh.max()
        assert rows.bill.iloc[-1] == approx(due)
    assert results.messages.text[results.messages.kind == "Rates"].str.contains("EUR per kWh").all()


@pytest.mark.slow
def test_a_real_time_tariff_bills_the_real_time_price():
    results = run(tariff__kind="real_time")
    rows = results.retail.query("customer == 'homes'").merge(results.buses, on=["time", "bus"])
    np.testing.assert_allclose(rows.buy_price, rows.price_real_time + 80)
    assert not np.allclose(rows.price_real_time, rows.price_day_ahead)


@pytest.mark.slow
def test_the_cap_and_the_ramp_override_the_policy():
    keys = {"homes__solar_battery__capacity_kwh": 200, "homes__solar_battery__power_kw": 20, "homes__participation": 0}
    capped = samples(
        run(**keys, homes__policy="threshold", homes__services__import_cap_kw=0.3, homes__services__export_cap_kw=0.5),
        "solar",
    )
    assert (capped.load_kw - capped.solar_kw + capped.battery_kw).max() == approx(0.3)
    assert (capped.load_kw - capped.solar_kw + capped.battery_kw).min() == approx(-0.5)
    results = run(**keys, homes__services__ramp_share_per_min=0.0005)
    rows = samples(results, "solar")
    change_kw = (rows.solar_kw - rows.battery_kw).groupby(rows.household).diff().abs()
    assert (change_kw / rows.household.map(results.households.solar_kw)).max() == approx(0.03)


def test_in_a_cut_batteries_carry_their_homes_and_the_rest_go_dark():
    results = run(homes__outages__start_h=19, homes__outages__duration_h=3, homes__outages__share=0.5)
    rows, usual = results.home_samples, run().home_samples
    cut = rows.reason.str.contains("supply is cut")
    assert sorted(set(rows.time[cut].dt.hour)) == [19, 20, 21]
    owns = rows.role.str.endswith("participant")
    np.testing.assert_allclose((rows.load_kw - rows.solar_kw + rows.battery_kw)[cut & owns], 0, atol=1e-12)
    assert not rows.load_kw[cut & ~owns].any()
    assert (rows.load_kw / usual.load_kw)[cut & (rows.role == "participant")].max() == approx(0.5)
    homes, summary = results.households, results.summary
    assert summary["cut_off_mwh"] == approx((homes.cut_off_kwh * homes.homes).sum() / 1000)
    assert summary["load_mwh"] + summary["unserved_mwh"] - summary["dumped_mwh"] == approx(
        run().summary["load_mwh"] - summary["cut_off_mwh"]
    )
    backup = samples(results, "ups")
    assert backup.soc.min() < 0.49
    assert backup.groupby("household").soc.last().min() >= 0.5 - 1e-9


@pytest.mark.slow
def test_random_cuts_come_at_their_rate_and_a_longer_reserve_rides_through_more():
    short, long = (
        run(homes__outages__per_day=0.5, homes__outages__duration_h=8, homes__outages__backup_h=h) for h in (0, 24)
    )
    assert short.layers.homes_cut_off[7:].mean() / short.summary["homes"] == approx(1 - (47 / 48) ** 8, rel=0.3)
    assert short.layers.homes_cut_off.equals(long.layers.homes_cut_off)
    assert long.summary["backup_mwh"] > short.summary["backup_mwh"]


@pytest.mark.slow
def test_frozen_lithium_does_not_charge_even_when_lent_and_the_inverter_clips_solar():
    frozen = {f"homes__{kind}__ageing__temperature_c": -5 for kind in ("solar_battery", "ups")}
    frozen["homes__ups__ageing__cost_per_kwh"] = 10  # or lead-acid's wear would keep it idle
    results = run(**frozen, homes__ups__technology="lead_acid", homes__services__inverter_share=0.2)
    charged = results.batteries.query("owner == 'homes'").set_index("number").charged_kwh
    assert not charged[results.households.battery == "solar"].any()
    assert charged[results.households.battery == "ups"].any()
    rows = samples(results, "none")
    assert (rows.solar_kw / rows.household.map(results.households.solar_kw)).max() == approx(0.2)
    assert results.summary["curtailed_mwh"] > 0
    assert (results.layers.asked_mw > results.layers.delivered_mw).any()


def test_operators_at_two_buses_trade_the_space_that_nobody_books():
    results = run(ces__bus=(3, 12), ces__offer_unbooked=True, ces__kwh_per_member=30, ces__kw_per_member=2)
    days, traded = results.operators, results.storage.query("in_market and owner.str.startswith('ces')")
    assert list(days.bus) == [3, 12]
    assert days.members.sum() == approx(results.households.homes[results.households.role == "renter"].sum())
    assert (traded.groupby("owner").power_mw.min() < -0.1).all()
    for day in days.itertuples():
        assert day.rent == approx(day.booked_share * paid(results, day.operator, "capital"))


def test_a_feeders_losses_are_load_that_the_networks_owner_pays_for():
    results = run(homes__feeder__case="low_voltage", homes__feeder__control="volt_var", homes__feeder__bus=(2, 3))
    system = results.system
    assert system.feeder_loss_mw.min() > 0
    np.testing.assert_allclose(system.load_mw - system.feeder_loss_mw, run().system.load_mw)
    assert results.retail.query("customer == 'network owner'").import_mwh.sum() == approx(system.feeder_loss_mw.sum())
    assert results.feeders.settled.all()


@pytest.mark.slow
def test_a_feeder_carries_just_its_homes_power_and_its_cap_holds():
    keys = {"homes__feeder__case": "case33bw", "homes__feeder__bus": 2, "homes__ces_share": 0}
    results = run(**keys)
    feeders, meters = results.feeders.set_index("time"), results.retail.query("customer == 'homes' and bus == 2")
    lent_mw = results.storage.query("in_market and bus == 2").set_index("time").power_mw
    np.testing.assert_allclose(
        (feeders.source_kw - feeders.loss_kw) * feeders.copies / 1000,
        (meters.import_mwh - meters.export_mwh).to_numpy() + lent_mw,
        atol=1e-6,
    )
    keys |= {"homes__participation": 0, "homes__policy": "threshold", "homes__solar_battery__initial_soc": 1}
    free = run(**keys).feeders.eval("source_kw - loss_kw").max()
    assert run(**keys, homes__feeder__cap_kw=0.9 * free).feeders.eval("source_kw - loss_kw").max() == approx(0.9 * free)


@pytest.mark.slow
def test_homes_leave_what_does_not_pay_and_the_books_still_balance():
    results = run(time__days=3, homes__adoption__review_share=1, ces__cost_per_kwh=5000, aggregator__revenue_share=0)
    days = results.adoption
    assert days.ces_share.iloc[0] == approx(0.2, abs=0.01)
    assert days.ces_share.iloc[-1] < 0.05
    assert days.participation.iloc[-1] < days.participation.iloc[0]
    assert results.summary["final_participation"] == approx(days.participation.iloc[-1])


@pytest.mark.parametrize("number", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_manuals_own_policies_run(tmp_path, number):
    code = [block for block in re.findall(r"```python.*?\n(.*?)```", MANUAL.read_text(), re.S) if "def decide" in block]
    assert len(code[number].splitlines()) < 30
    (tmp_path / "mine.py").write_text(code[number])
    name = re.search(r"class (\w+)", code[number])[1]
    results = run(homes__policy=name, homes__policy_file=str(tmp_path / "mine.py"))
    assert (
        results.hindsight.query("owner == 'homes'").cost.sum() != run().hindsight.query("owner == 'homes'").cost.sum()
    )


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def broken(:", "SyntaxError"),
        ("x = 1", "defines no policy 'Mine'"),
        ("from gridflock.agents.household.policies import Policy\nclass Mine(Policy): pass", "method `decide`"),
    ],
)
def test_a_faulty_policy_file_is_named(tmp_path, code, words):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=words):
        run(homes__policy="Mine", homes__policy_file=str(tmp_path / "mine.py"))


def test_each_agent_shows_its_own_row_of_the_results():
    simulation = Simulation(SMALL)
    rows = simulation.run().households
    for name in ("bus", "role", "bill", "earnings"):
        assert [getattr(agent, name) for agent in simulation.households] == approx(rows[name].tolist())
    assert repr(simulation.households[0]) == f"Household(0, bus {rows.bus[0]}, {rows.role[0]})"


def test_in_a_large_run_an_agent_is_made_when_it_is_first_asked_for(monkeypatch):
    monkeypatch.setattr(home, "_MADE_AT_ONCE", 10)
    simulation = Simulation(SMALL)
    households = simulation.households
    assert households[-1] is households[119]
    assert list(simulation.agents.select(agent_type=home.Household)) == [households[119]]


@pytest.mark.slow
def test_at_a_dead_bus_homes_run_on_their_batteries_and_the_shared_battery_stops():
    trips = [{"kind": "line_trip", "at_h": 18, "duration_h": 3, "branch": name} for name in ("9-14", "13-14")]
    results = Simulation(SMALL.with_values({"events": trips, "ces.bus": 13})).run()
    assert results.summary["audit"]["passed"]
    homes = results.households
    assert ((homes.cut_off_kwh > 0) == (homes.bus == 13)).all()
    assert ((homes.backup_kwh > 0) == ((homes.bus == 13) & (homes.battery != "none"))).all()
    assert not results.storage.query("owner == 'ces' and 18 <= time.dt.hour < 21").power_mw.any()
    assert not len(results.retail.query("customer == 'homes' and bus == 13 and 18 <= time.dt.hour < 21"))


@pytest.mark.slow
def test_the_operators_profit_is_what_netting_saves():
    """Netting also saves losses, so the real battery may be full early. Members then pay for energy not bought."""
    simulation, spread, netted_kwh, unbought_kwh, unbought = Simulation(SMALL), 0.08, 0.0, 0.0, 0.0
    operator = simulation.agent("ces")
    for hour in range(24):
        simulation.step()
        kw = operator.latest(MemberMeter).net_kw + simulation._homes.latest(MemberStorage).power_kw
        netted_kwh += min(kw.clip(min=0).sum(), (-kw).clip(min=0).sum()) * operator.site.weight
        rates, left_kwh = operator.latest(Rates), (operator._member_kw.sum() - operator._real_kw) * operator.site.weight
        unbought += left_kwh * (rates.buy if kw.sum() > 0 else rates.sell)[operator.site.bus, hour]
        unbought_kwh += left_kwh * (kw.sum() > 0)
    results = simulation.results
    surcharge = simulation._homes.latest(Surcharge).per_kwh
    assert results.summary["ces_profit"] == approx(
        spread * netted_kwh + unbought + surcharge * (netted_kwh + unbought_kwh)
    )
