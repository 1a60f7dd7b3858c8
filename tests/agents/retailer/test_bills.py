"""Bills of a user's own series, against sums done by hand and against NREL's PySAM."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError
from gridflock.agents import read_tariff
from gridflock.agents.retailer.charges import CreditOutlook

YEAR = pd.date_range("2018-01-01", periods=8760, freq="h")  # it begins on a Monday, as PySAM's year does
FLAT, EVENINGS = [[0] * 24] * 12, [[0] * 16 + [1] * 5 + [0] * 3] * 12
RATE = {"energyweekdayschedule": FLAT, "energyweekendschedule": FLAT, "energyratestructure": [[{"rate": 0.2}]]}
PUBLISHED = pd.read_csv(Path(__file__).with_name("bills_2018.csv"))


@pytest.fixture
def tariff(tmp_path):
    def make(metering="net-billing", export=0.04, **fields):
        (file := tmp_path / "rate.json").write_text(json.dumps(RATE | fields))
        return read_tariff(file, metering, export)

    return make


def solar_home(seed):
    rng, season = np.random.default_rng(seed), -np.cos(2 * np.pi * np.arange(8760) / 8760)
    sun = np.sin((YEAR.hour.to_numpy() - 6) * np.pi / 12).clip(0) * (2.4 + 1.6 * season) * rng.random(8760)
    return pd.Series(rng.gamma(2, 0.35, 8760) - 1.6 * sun, YEAR)


@pytest.mark.parametrize("row", list(PUBLISHED.itertuples()), ids=list(PUBLISHED.tariff))
def test_ten_real_tariffs_give_the_bills_of_pysam(row, reference_data):
    """`bills_2018.csv` is from PySAM 7.1.1's Utilityrate5, with an export price of 0.04."""
    if not (meter := reference_data.parent / "examples" / "home_2018.csv.gz").exists():
        pytest.skip("the home's series is not beside the reference data")
    home, file = pd.read_csv(meter, index_col=0, parse_dates=True), reference_data / "tariffs" / row.tariff
    first = "5d6eba3a5457a39b2f466f68" if "revised" in row.tariff else None
    billing, metering = (read_tariff(file, each, 0.04, first) for each in ("net-billing", "net-metering"))
    net_kw = home.load_kw - home.solar_kw
    bills = [each.total.sum() for each in (billing.bill(home.load_kw), billing.bill(net_kw), metering.bill(net_kw))]
    assert bills == approx([row.no_solar, row.net_billing, row.net_metering], abs=0.006)


@pytest.mark.parametrize("seed", range(6))
def test_seeded_tariffs_with_demand_charges_give_the_bills_of_pysam(seed, tariff):
    pysam = pytest.importorskip("PySAM.Utilityrate5")
    rng, nets = np.random.default_rng(seed), seed % 2
    energy, demand, flat = rng.uniform(0.1, 0.4, (2, 2)), rng.uniform(1, 9, (2, 2)), rng.uniform(1, 5, 2)
    if not nets:  # PySAM then fills the tiers hour by hour, which differs if the periods' steps do
        energy[:, 1] = energy[:, 0] + rng.uniform(0, 0.1)
    months, fixed, least = rng.integers(0, 2, 12).tolist(), rng.uniform(5, 20), rng.uniform(60, 110)
    ours = tariff(
        ("net-billing", "net-metering")[nets],
        energyweekdayschedule=EVENINGS,
        energyratestructure=[[{"rate": a, "max": 200}, {"rate": b}] for a, b in energy.tolist()],
        demandweekdayschedule=EVENINGS,
        demandweekendschedule=FLAT,
        demandratestructure=[[{"rate": a, "max": 2}, {"rate": b}] for a, b in demand.tolist()],
        flatdemandstructure=[[{"rate": each}] for each in flat.tolist()],
        flatdemandmonths=months,
        fixedchargefirstmeter=fixed,
        mincharge=least,
    ).bill(net_kw := solar_home(seed))

    model, from_one = pysam.new(), [(np.array(each) + 1).tolist() for each in (EVENINGS, FLAT)]
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": (-net_kw).clip(lower=0).tolist(), "degradation": [0]})
    model.Load.load = net_kw.clip(lower=0).tolist()
    model.ElectricityRates.assign(
        {
            "en_electricity_rates": 1,
            "rate_escalation": [0],
            "ur_metering_option": 0 if nets else 2,
            "ur_nm_yearend_sell_rate": 0.04,
            "ur_nm_credit_month": 11,
            "ur_monthly_fixed_charge": fixed,
            "ur_monthly_min_charge": least,
            "ur_ec_sched_weekday": from_one[0],
            "ur_ec_sched_weekend": from_one[1],
            "ur_ec_tou_mat": [
                [p + 1, t + 1, (200, 1e38)[t], 0, energy[p, t], 0 if nets else 0.04] for p in (0, 1) for t in (0, 1)
            ],
            "ur_dc_enable": 1,
            "ur_dc_sched_weekday": from_one[0],
            "ur_dc_sched_weekend": from_one[1],
            "ur_dc_tou_mat": [[p + 1, t + 1, (2, 1e38)[t], demand[p, t]] for p in (0, 1) for t in (0, 1)],
            "ur_dc_flat_mat": [[month, 1, 1e38, flat[period]] for month, period in enumerate(months)],
        }
    )
    model.execute()
    assert ours.total.tolist() == approx(model.Outputs.year1_monthly_utility_bill_w_sys, rel=1e-6)


def test_a_surplus_is_carried_in_kwh_and_the_rest_is_paid_after_december(tariff):
    kwh = np.array([100, 0, 0, 0, -300, 0, 0, 0, 0, 120, 0, 30])
    net_kw = pd.Series(kwh[YEAR.month - 1] / 24 / YEAR.days_in_month, YEAR)
    bill = tariff("net-metering", fixedchargefirstmeter=10).bill(net_kw)
    assert bill.total.tolist() == approx([30, *[10] * 10, 10 - 0.04 * 150])
    assert bill.credit_kwh.iloc[[3, 4, 9]].tolist() == approx([0, 300, 180])


def test_standing_charges_follow_their_units_and_a_yearly_minimum_is_made_up_in_december(tariff):
    fields = {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/day", "mincharge": 500, "minchargeunits": "$/year"}
    bill = tariff(**fields).bill(pd.Series(0.0, YEAR))
    assert bill.total.tolist() == approx([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 + 135])


def test_equal_days_billed_alone_add_up_to_their_month(tariff):
    rate = tariff(
        energyratestructure=[[{"rate": 0.2, "max": 10, "unit": "kWh daily"}, {"rate": 0.3}]],
        flatdemandstructure=[[{"rate": 6}]],
        flatdemandmonths=[0] * 12,
        fixedchargefirstmeter=9,
    )
    june = pd.Series(1.0, pd.date_range("2021-06-01", periods=30 * 96, freq="15min", tz="America/New_York"))
    assert rate.bill(june).total.item() == approx(30 * (10 * 0.2 + 14 * 0.3) + 6 + 9)
    assert 30 * rate.bill(june[:96]).total.item() == approx(rate.bill(june).total.item())


def test_a_month_in_which_the_clocks_change_is_whole(tariff):
    march = pd.Series(-1.0, pd.date_range("2021-03-01", periods=743, freq="h", tz="Europe/Berlin"))
    assert tariff("net-metering", fixedchargefirstmeter=9).bill(march).total.item() == approx(9)


def test_a_table_of_homes_is_billed_as_each_alone(tariff):
    rate, homes = tariff("net-metering"), pd.DataFrame({name: solar_home(len(name)) for name in ("a", "bb")})
    pd.testing.assert_frame_equal(rate.bill(homes).loc["bb"], rate.bill(homes.bb))


def test_credit_lapses_from_the_month_after_it_last_runs_out():
    kwh = np.array([[100, 50, -300, *[10] * 9], [100, 50, -30, *[10] * 9], [-5] * 12]).T[:, None]
    assert CreditOutlook.of(kwh).lapses_from.tolist() == [[2, 12, 0]]


@pytest.mark.parametrize("wrap", [lambda rate: [rate], lambda rate: {"items": [rate]}])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_may_be_saved_in_other_ways(tmp_path, wrap, encoding):
    rate = {name.title(): value for name, value in RATE.items()} | {"lookbackpercent": 0, "mincharge": None}
    rate["Energyratestructure"] = [[{"Rate": "0.15", "adj": 0.05, "unit": "KWH", "sell": 0.03}]]
    (file := tmp_path / "rate.json").write_text(json.dumps(wrap(rate)), encoding)
    assert read_tariff(file).bill(pd.Series([2.0, -1.0], YEAR[:2])).total.item() == approx(0.4 - 0.03)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"energyweekendschedule": EVENINGS}, "energyweekendschedule: month 1 has period 1.*counted from 0"),
        ({"energyweekdayschedule": FLAT[:11]}, "energyweekdayschedule: it must hold 12 months"),
        ({"energyratestructure": [[{"rate": 1, "max": 9}, {"rate": 1, "max": 5}, {"rate": 1}]]}, r"\[1\].max.*order"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, r"\[0\]\[0\].max: the tiers are out of order"),
        ({"energyratestructure": [[{"rate": 1, "unit": "kWh/kW"}]]}, "unit: 'kWh/kW' is not known"),
        ({"energyratestructure": [[{"rate": "0,2"}]]}, "rate: '0,2' is not a number"),
        ({"energyratestructure": None}, "energyratestructure: it is missing"),
        ({"fixedchargeunits": "$/week"}, "fixedchargeunits: .* Use"),
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage: a demand ratchet is not billed"),
        ({"flatdemandstructure": [[{"rate": 1}]], "flatdemandmonths": [0] * 12, "flatdemandunit": "hp"}, "in kW"),
        ({"items": [RATE | {"label": "a"}, RATE | {"label": "b"}]}, "it holds 2 rates. Set rate to .*'a'.*'b'"),
        ({"items": []}, "it holds no rate"),
        ({"metering": "net_metering"}, "Did you mean 'net-metering'"),
        ({"export": [0.1, 0.2]}, "export_price_per_kwh: give one price"),
    ],
)
def test_a_faulty_tariff_is_refused_by_its_field(tariff, fields, words):
    with pytest.raises(InputError, match=words):
        tariff(**fields)


@pytest.mark.parametrize(
    ("net_kw", "words"),
    [
        (pd.Series([1.0, 2.0]), "index holds times"),
        (pd.Series(1.0, YEAR[:9].delete(4)), "a gap or a repeated time after 2018-01-01 03:00"),
        (pd.Series([1, np.nan], YEAR[:2]), "no value at 2018-01-01 01:00"),
        (pd.Series(1.0, YEAR[::24]), "every 24 hours"),
    ],
)
def test_a_faulty_series_is_refused(tariff, net_kw, words):
    with pytest.raises(InputError, match=words):
        tariff().bill(net_kw)
