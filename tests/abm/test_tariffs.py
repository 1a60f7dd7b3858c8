"""Tariffs inside a run."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError, Results, Scenario, Simulation
from gridflock.abm.audit.bills import sampled_bills
from gridflock.abm.results.measures import balance_of
from gridflock.agents import read_tariff

EVENINGS = [[0] * 16 + [1] * 5 + [0] * 3] * 12
RATE = {
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": EVENINGS,
    "energyratestructure": [[{"rate": a, "max": 7, "unit": "kWh daily"}, {"rate": a + 0.1}] for a in (0.2, 0.35)],
    "demandweekdayschedule": EVENINGS,
    "demandweekendschedule": EVENINGS,
    "demandratestructure": [[{"rate": 0}], [{"rate": 3}]],
    "fixedchargefirstmeter": 10,
    "mincharge": 25,
}
SMALL = Scenario(
    time={"start": "2016-06-01", "step_minutes": 60, "with_ticks": False},
    grid={"case": "ieee14"},
    households={"count": 60, "solar_share": 0.4},
    market={"gap": 0.02, "lookahead_h": 0},
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("tariff") / "rate.json").write_text(json.dumps(RATE))
    return path


def run(**changes):
    results = Simulation(SMALL.with_values({key.replace("__", "."): value for key, value in changes.items()})).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


@pytest.mark.slow
@pytest.mark.parametrize("metering", ["net-billing", "net-metering"])
def test_a_whole_month_is_billed_as_its_metered_series_is(file, metering):
    results = run(
        time__days=30,
        households__ces_share=0,
        households__participation=0,
        tariff={"file": file, "metering": metering, "export_price_per_kwh": 0.04},
    )
    rows = results.home_samples.query("role in ('no battery', 'non-participant')")
    net_kw = rows.assign(kw=rows.load_kw - rows.solar_kw + rows.battery_kw).pivot(index="time", columns="household").kw
    bills = read_tariff(file, metering, 0.04).bill(net_kw).total
    assert bills.tolist() == approx(results.households.bill[net_kw.columns].tolist())
    assert sampled_bills(results) < 1e-9 and (net_kw.sum() < 0).any()


def test_the_audit_bills_the_sampled_homes_again(file):
    results = run(tariff__file=file, households__contract="stacked")
    parts = {name: list(results.parts(name)) for name in results.tables}
    parts["households"] = [results.households.assign(bill=results.households.bill + 0.01)]
    assert sampled_bills(Results(results.scenario, parts)) == approx(0.01)


def test_net_metering_takes_the_exports_off_the_network_owners_income():
    keys = {"tariff__kind": "flat", "households__solar_kw": 1.5, "households__ces_share": 0}
    billing, metering = run(**keys), run(**keys, tariff__metering="net-metering")
    exported_kwh = 1000 * billing.retail.query("customer == 'homes'").export_mwh.sum()
    incomes = [balance_of(each, ["network owner"], ["network charge"]) for each in (billing, metering)]
    assert exported_kwh > 1000 and incomes[0] - incomes[1] == approx(0.08 * exported_kwh)
    assert metering.summary["cost_shift"] > billing.summary["cost_shift"] > 0


def test_no_cost_is_shifted_where_no_home_has_solar_power_or_storage():
    nothing = {"solar_share": 0, "ces_share": 0, "solar_battery": {"share": 0}, "ups": {"share": 0}}
    assert run(households=nothing).summary["cost_shift"] == approx(0, abs=1e-9)


def test_export_and_network_prices_follow_the_hour():
    network, export = np.linspace(0.05, 0.28, 24), np.linspace(0, 0.046, 24)
    tariff = {"kind": "flat", "network_charge_by_hour": network.tolist(), "export_price_by_hour": export.tolist()}
    rows = run(tariff=tariff).retail.query("customer == 'homes'")
    assert rows.buy_price.to_numpy() == approx(1000 * (0.04 + network[rows.time.dt.hour]))
    assert rows.sell_price.to_numpy() == approx(1000 * export[rows.time.dt.hour])


def test_a_policy_plans_on_the_price_of_its_own_tier(file):
    homes = {"solar_share": 0, "participation": 0, "solar_battery": {"share": 1}, "ups": {"share": 0}}
    simulation = Simulation(SMALL, **{"tariff.file": file, "households": homes | {"annual_kwh": 2500}})
    simulation.step()
    outlook = simulation._homes._today._outlook
    upper = outlook.net_kw.sum(axis=1) > 7
    assert 0 < upper.mean() < 1
    assert outlook.buy[:, 3] == approx(0.2 + 0.1 * upper)
    assert outlook.buy[:, 18] == approx(0.35 + 0.1 * upper + 3 / (5 * 30))


@pytest.mark.slow
@pytest.mark.parametrize("tariff", [{"kind": "time_of_use"}, {"kind": "flat", "metering": "net-metering"}])
def test_with_recovered_costs_nobody_profits_from_a_tariff(tariff, tmp_path):
    scenario = SMALL.with_values({"time.days": 28, "tariff": tariff | {"recover_costs": True}})
    results = Simulation(scenario, tmp_path, report=False).run()
    wholesale = -balance_of(results, ["retailer"], ["day-ahead energy", "real-time energy", "uplift"])
    assert abs(results.summary["retailer_profit"]) < 0.01 * wholesale
    rows = results.retail.query("customer == 'other customers'")
    homes_kwh = 1000 * (results.system.load_mw.sum() - rows.import_mwh.sum())
    assert results.summary["network_owner_net_income"] == approx(0.08 * homes_kwh, rel=0.01)
    assert Scenario.load(tmp_path / "scenario.toml").tariff.network_adder_per_kwh > 0


def test_an_owners_present_value_discounts_its_yearly_saving():
    battery = {"share": 1, "life_years": 12, "discount_rate": 0.05, "cost_per_kw": 0, "ageing": {"cost_per_kwh": 300}}
    results = run(households={"participation": 0, "solar_battery": battery, "ups": {"share": 0}})
    homes = results.households
    saving = 365 * (homes.bill_without_storage - homes.bill + homes.stored_value).mean()
    assert results.summary["non_participant_payback_per_year"] == approx(saving / (8 * 300))
    assert results.summary["non_participant_npv"] == approx(sum(saving / 1.05**n for n in range(1, 13)) - 8 * 300)


@pytest.mark.parametrize(
    ("tariff", "words"),
    [
        ({"network_charge_by_hour": [0.1, 0.2]}, "it has 2 prices. Give 24"),
        ({"metering": "net-metering", "kind": "inclining_block"}, "Set billing_period to month"),
        ({"file": "no-such-rate.json"}, "no-such-rate.json"),
    ],
)
def test_a_faulty_tariff_is_refused(tariff, words):
    with pytest.raises(InputError, match=words):
        Simulation(SMALL, tariff=tariff)


SIZED = {"booking": "saving", "sizing": "bookings"}


@pytest.mark.parametrize("traded", [False, True])
def test_an_operator_builds_nothing_where_sharing_cannot_pay_and_the_run_says_so(traded):
    results = run(ces=SIZED | {"offer_unbooked": traded}, tariff__kind="flat", households__solar_share=0)
    assert results.batteries.query("owner == 'ces'").capacity_kwh.item() < 1e-6
    assert results.summary["renter_storage_gain"] == approx(0, abs=1e-6)
    assert any("did not pay under this tariff" in flag for flag in results.summary["flags"])


def test_an_operator_builds_what_steady_homes_need_for_the_peak(tmp_path):
    """Each takes 0.5 kW, and so 2 kWh in the four dear hours. Space is tried in steps of 59 %."""
    hours = pd.date_range("2016-03-01", "2016-06-05", freq="h", tz="Europe/Berlin")
    results = run(
        ces=SIZED | {"efficiency": 1, "kwh_per_member": 1, "kw_per_member": 1},
        tariff={"kind": "time_of_use", "peak_price_per_kwh": 0.6},
        households={"solar_share": 0, "ces_share": 0.5},
        inputs__household_load=pd.Series(0.5, hours, name="kW"),
    )
    usable_kwh = 0.6 * results.batteries.query("owner == 'ces'").capacity_kwh.item()
    assert 2 / 1.59 < usable_kwh / (results.households.role == "renter").sum() < 2 * 1.59
    assert results.summary["ces_booked_share"] == approx(1) and results.summary["renter_storage_gain"] > 0
    assert not any("did not pay" in flag for flag in results.summary["flags"])
