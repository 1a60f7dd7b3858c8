import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError
from gridflock.experiments import adoption, ageing, cloud_storage, hosting_capacity, value_stacking
from gridflock.experiments.cases.households import mumbai
from gridflock.experiments.support.study import StudyOutput


def tables(module, folder, **options):
    out = StudyOutput("A study", folder / "out")
    module.study(out, **options)
    out.close()
    assert (folder / "out" / f"{module.__name__.rpartition('.')[2]}.png").stat().st_size > 10_000
    return {path.stem: pd.read_csv(path) for path in (folder / "out").glob("*.csv")}


@pytest.mark.slow
def test_cloud_storage_recomputes_the_papers_percentages_from_its_tables(tmp_path):
    found = tables(cloud_storage, tmp_path, homes=10, days=1)
    assert list(found["percentages"]["from its tables, %"]) == approx(
        [6.70, 23.78, 8.33, 16.97, 16.45, 24.34], abs=0.005
    )
    users = found["users"].set_index(["case", "season", "user"]).sort_index()
    assert (users.loc["low", "own battery"] < users.loc["high", "own battery"]).all()
    pools = found["pooling"]
    assert pools["netting and as much battery"][0] == approx(pools["own batteries"][0])
    assert (pools["netting and as much battery"] <= pools["own batteries"] + 1e-9).all()
    gains = found["booking"].merge(found["break_even"])
    assert list(gains.gain_by_need > 0) == list(gains.cost_per_kwh < gains.break_even_per_kwh)
    assert gains.gain_by_need.min() < -0.1 < -0.01 < gains.gain_by_saving.min()


def test_the_users_have_the_papers_daily_totals_and_their_sources_add_up():
    homes = mumbai.community("winter")
    assert homes.load_kw.sum(axis=1) == approx(mumbai.SEASONS["winter"].load_kwh)
    assert homes.solar_kw.sum(axis=1) == approx(3.974 * mumbai.SIZE)
    assert np.average(homes.price, weights=homes.load_kw.sum(axis=0)) == approx(3.60)
    sources = mumbai.by_set_up(homes)[["kWh from solar", "kWh from own battery", "kWh from the grid, with own battery"]]
    bought_kwh = np.minimum(mumbai.own_batteries(homes)[1], homes.outlook.net_kw + mumbai.own_batteries(homes)[1])
    assert sources.sum(axis=1).to_numpy() == approx(homes.load_kw.sum(axis=1) + bought_kwh.clip(min=0).sum(axis=1))


@pytest.mark.slow
def test_stacking_earns_more_than_any_service_and_less_than_their_sum(tmp_path):
    found = tables(value_stacking, tmp_path, days=1, homes=3, forecast_days=3)
    value = found["services"].set_index("service").value_a_day
    assert value.iloc[:4].max() < value["stacked"] < value.iloc[:4].sum()
    assert (found["policies"].set_index("policy") <= 1 + 1e-9).all(axis=None)
    assert len(found["forecasts"]) == 6


@pytest.mark.slow
def test_storage_and_volt_var_raise_the_hosting_capacity(tmp_path):
    kw = tables(hosting_capacity, tmp_path, precision_kw=0.4)["capacity"].roof_kw.to_numpy().reshape(2, 2, 3)
    assert (kw[:, 1] > kw[:, 0]).all()
    assert (kw[:, :, 2] > kw[:, :, 0]).all()


@pytest.mark.slow
def test_the_aggregator_keeps_nothing_when_it_shares_everything(tmp_path):
    days = tables(adoption, tmp_path, days=2, shares="0,1", costs_per_kwh="300", changes=["households.count=200"])
    days = days["days"].set_index(["revenue_share", "day"])
    assert days.loc[(1.0, 0), "aggregator_profit"] == approx(0, abs=1e-6)
    paid = days.loc[(1.0, 0), "owners_gain"] - days.loc[(0.0, 0), "owners_gain"]
    assert paid == approx(days.loc[(0.0, 0), "aggregator_profit"])


@pytest.mark.slow
def test_the_ageing_study_sets_the_models_beside_the_cells(tmp_path):
    found = tables(ageing, tmp_path, years=2)
    assert list(found["calendar"].lfp) == approx([0.895, 0.853, 0.934], abs=1e-3)
    assert list(found["calendar"].millner) == approx([0.817, 0.581, 0.968], abs=1e-3)
    first, second = 1 - found["field"].query("model == 'lfp'").capacity
    assert second == approx(first * 2**0.5, rel=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot be read"),
        ("temperature_c,soc,hours\n25,1,9\n", "lacks capacity"),
        ("temperature_c,soc,hours,capacity\n25,1,9,1\n25,50,9,1\n", "soc in data row 2 must be a number from 0 to 1"),
    ],
)
def test_a_bad_file_of_measured_cells_is_explained(text, message, tmp_path):
    (tmp_path / "cells.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        tables(ageing, tmp_path, calendar=tmp_path / "cells.csv")
