"""Publishers' own files give the figures that were worked out from them by other means."""

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Scenario, Simulation
from gridflock.abm.inputs.inspection import inspected
from gridflock.abm.inputs.series import read_series
from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.design import commit
from gridflock.grids.cases import load_case
from gridflock.grids.units import UnitState

EASTERN = "America/New_York"
LONGIL, SYDNEY = {"select": "LONGIL"}, {"zone": "Australia/Sydney", "unit": "kW"}
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("agc/pjm_2017*", {"zone": EASTERN, "column": "8/1/2017"}, {"rows": "14401", "mean": "-0.463978"}),
        ("agc/pjm_2017*", {"zone": EASTERN, "column": "8/2/2017"}, {"rows": "14401", "mean": "-0.539824"}),
        pytest.param("prices/nyiso/damlbmp_zone_2016_zips", LONGIL, {"rows": "8784", "mean": "35.1147"}, marks=slow),
        pytest.param("prices/nyiso/damlbmp_zone_2017", LONGIL, {"rows": "8760", "mean": "37.5032"}, marks=slow),
        pytest.param("prices/nyiso/palInt*/*", LONGIL, {"mean": "2457.95", "max": "5393.9", "filled": "1"}, marks=slow),
        ("prices/nyiso/20240413damasp.csv", {"column": "Regulation Capacity"}, {"mean": "6.4638"}),
        ("prices/nyiso/20240413rtasp.csv", {"column": "Movement"}, {"rows": "290"}),
        ("prices/nyiso/20240413damlbmp_zone.csv", LONGIL, {"mean": "24.7346"}),
        ("prices/nyiso/20190310*", LONGIL, {"rows": "282", "filled": "0"}),
        ("prices/nyiso/20191103*", LONGIL, {"rows": "300", "filled": "0"}),
        ("prices/pjm/da_hrl_lmps.csv", {}, {"rows": "8737", "mean": "47.8744"}),
        ("prices/pjm/reg*", {"column": "reg_ccp"}, {"rows": "744", "mean": "51.9463"}),
        ("prices/pjm/reg*", {"column": "reg_pcp"}, {"mean": "1.4506"}),
        ("prices/pjm/rt*", {}, {"mean": "86.4772"}),
        ("prices/caiso", {"select": "NP15"}, {"mean": "33.4015"}),
        ("prices/caiso", {"select": "SP15"}, {"mean": "31.8478"}),
        ("prices/entsoe", {}, {"rows": "8760", "mean": "166.7197"}),
        ("prices/smard", {"select": "DE/LU"}, {"rows": "17544", "mean": "86.8323", "min": "-500"}),
        ("prices/aemo", {}, {"rows": "8928", "mean": "22.0951"}),
        ("households/customer12*", SYDNEY | {"column": "GC"}, {"energy": "5938.4"}),
        ("households/customer12*", SYDNEY | {"column": "GG"}, {"energy": "1296.4"}),
        ("households/ausgrid*", {"select": "GC"}, {"energy": "50.714"}),
        ("households/ausgrid*", {"select": "CL"}, {"energy": "26.221"}),
        ("households/ausgrid*", {"select": "GG"}, {"energy": "29.775"}),
        ("households/ninja*", {}, {"energy": "66709.8"}),
        ("households/pvwatts*", {}, {"energy": "1657323"}),
    ],
)
def test_inspect(reference_data, name, options, expected):
    report = inspected(str(reference_data / name), options)
    for key, figure in expected.items():
        assert report[key] == pytest.approx(float(figure), abs=0.51 * 10 ** -len(figure.partition(".")[2]))


def test_regd(reference_data):
    days = read_series(reference_data / "agc/pjm_regd*", zone=EASTERN).days().values()
    assert [day.mean() for day in days] == pytest.approx([-0.050323, -0.149370, -0.015481], abs=5e-7)
    assert [np.abs(np.diff(day)).sum() / 24 for day in days] == pytest.approx([25.28, 23.59, 27.74], abs=5e-3)


@slow
def test_ercots_months_of_a_clock_change(reference_data):
    prices = read_series(reference_data / "prices/ercot", select="HB_HOUSTON").to_pandas()
    found = [(len(prices[month]), round(prices[month].mean(), 4)) for month in ("2025-03", "2025-11")]
    assert found == [(743, 34.0867), (721, 35.4666)]


def test_the_five_bus_case_has_its_published_cost_and_prices(reference_data):
    case = load_case(str(reference_data / "networks/pglib_opf_case5_pjm.m"))
    load_mw, states = case.network.load_mw[:, None], (UnitState(),) * 5
    auction = Auction(units=case.units, states=states, load_mw=load_mw)
    schedule = commit(auction, case.network, "dc")
    assert schedule.cost == pytest.approx(17_480, abs=0.5)
    assert schedule.prices.nodal[:, 0] == pytest.approx([16.977, 26.384, 30.000, 39.943, 10.000], abs=1e-3)


@slow
@pytest.mark.parametrize("name", ["case5_pjm", "case30_ieee", "case118_ieee"])
def test_a_day_on_a_pglib_case(reference_data, quick, name):
    results = Simulation(quick.with_values({"grid.case": reference_data / f"networks/pglib_opf_{name}.m"})).run()
    assert results.summary["audit"]["passed"]
    assert results.summary["unserved_mwh"] < 1e-6


def replayed_week(start, **inputs):
    time = {"start": start, "days": 7, "zone": EASTERN, "step_minutes": 60}
    scenario = Scenario(time=time, grid={"case": "ieee14"}, households={"count": 100}, inputs=inputs)
    results = Simulation(scenario.with_values({"market.mode": "replay", "market.gap": 0.01})).run()
    assert results.summary["audit"]["passed"]
    return results.buses.groupby("time").price_real_time.mean()


@slow
def test_a_week_of_pjm(reference_data):
    prices, regulation = (reference_data / f"prices/pjm/{name}_2022-07.csv" for name in ("rt_hrl_lmps", "regulation*"))
    signal = {"file": reference_data / "agc/pjm_regd*", "zone": EASTERN, "repeat": True}
    paid = replayed_week(
        "2022-07-18", energy_price=prices, regulation_price=regulation, mileage_price=regulation, agc_signal=signal
    )
    assert paid.to_numpy() == pytest.approx(pd.read_csv(prices).total_lmp_rt[17 * 24 : 24 * 24].to_numpy())


@slow
def test_a_week_of_nyiso_across_a_clock_change(reference_data):
    folder = reference_data / "prices/nyiso/damlbmp_zone_2017"
    paid = replayed_week("2017-11-01", energy_price={"file": folder / "20171[01]*", "select": "LONGIL"})
    rows = pd.concat(map(pd.read_csv, sorted(folder.glob("2017110[1-7]*")))).query("Name == 'LONGIL'")
    assert len(paid) == 169
    assert paid.to_numpy() == pytest.approx(rows["LBMP ($/MWHr)"].to_numpy())
