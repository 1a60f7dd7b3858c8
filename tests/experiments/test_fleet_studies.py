import numpy as np
import pandas as pd
import pytest

from gridflock.abm.inputs.series import read_series
from gridflock.agents.aggregator.bidding.signal import synthetic_signal
from gridflock.common.errors import InputError
from gridflock.experiments import arbitrage, fairness, hiems, peak_shaving, regulation_revenue
from gridflock.experiments.support.market_data import recorded_signal
from gridflock.experiments.support.study import StudyOutput
from gridflock.experiments.support.user_files import UserFiles

HOURS = np.arange(72)
LONG_ISLAND = {
    "damlbmp_zone_2016_zips": (24_207.70, 41_888.56, 54_008.83, 60_697.82, 64_057.16),
    "damlbmp_zone_2017": (21_080.82, 36_047.26, 45_853.40, 50_353.76, 52_052.46),
}


@pytest.fixture
def run(tmp_path):
    def run(module, **options):
        out = StudyOutput("A study", tmp_path / "out")
        module.study(out, **options)
        out.close()
        return {path.stem: pd.read_csv(path) for path in out.folder.glob("*.csv")}

    return run


@pytest.fixture
def write(tmp_path):
    def write(name, step="h", start="2024-03-01", **columns):
        table = pd.DataFrame(columns)
        table.index = pd.date_range(start, periods=len(table), freq=step, tz="UTC", name="time")
        table.to_csv(path := tmp_path / f"{name}.csv")
        return path

    return write


@pytest.fixture
def signal(write):
    return write("signal", "10s", signal=synthetic_signal(np.random.default_rng(0), 6)[::5].round(4))


def test_the_published_ranking_of_fairness(run):
    table = run(fairness, batteries=60, seeds=1, requests=150)["fairness"]
    for _, case in table.groupby(["power", "redistribution"]):
        case = case.set_index("weighting")
        assert case.jain_charge.drop("soc").min() > 0.95 > 0.92 > case.jain_charge["soc"]
        assert case.mean_fade_percent.idxmax() == case.entropy_discharge.idxmin() == "soc"


def test_regulation_revenue_under_the_wbs_rule_is_the_capacity_price(run, write, signal):
    tables = run(regulation_revenue, regulation_price=write("prices", price=np.full(48, 10.0)), agc_signal=signal)
    year = tables["revenue"].set_index("period").loc["year"]
    assert year["wbs_rule"] == pytest.approx(87_600)
    assert 0.8 * 87_600 < year["hiems_rule"] < 87_600
    assert tables["npv"]["published_revenue"].round(2).tolist() == tables["npv"].published.tolist()


def test_arbitrage_trades_every_zone(run, write):
    prices = write("prices", flat=np.full(48, 30.0), wavy=np.tile(np.repeat([100.0, 10.0], 12), 2))
    zones = run(arbitrage, energy_price=prices, keep_charge=True)["zones"].set_index("zone")
    eta = 0.9**0.5
    assert zones.loc["flat", "2 MWh"] == pytest.approx(0, abs=1e-6)
    assert zones.loc["wavy", "2 MWh"] == pytest.approx(2 * 1.7 * (100 * eta - 10 / eta))


@pytest.mark.slow
@pytest.mark.parametrize("name", LONG_ISLAND)
def test_long_island_profits(reference_data, name):
    days = read_series(reference_data / "prices" / "nyiso" / name, select="LONGIL", role="energy_price").days(3600)
    profits = [arbitrage.profit(days, mwh) for mwh in arbitrage.PUBLISHED]
    assert profits == pytest.approx(LONG_ISLAND[name], abs=0.01)


def test_peak_shaving_on_a_users_load_and_plants(run, write, tmp_path):
    (plants := tmp_path / "plants.csv").write_text("name,capacity_mw,cost_per_mwh\na,99,10\nb,50,40\n")
    load = write("load", **{"load (MW)": np.where(HOURS % 24 == 18, 100.0, 60.0)})
    table = run(peak_shaving, system_load=load, generators=plants, days=1)["savings"].set_index("costing")
    assert table.best_saving_a_day["whole-plants"].tolist() == pytest.approx([2000] * 4)
    assert table.best_saving_a_day["pro-rata"].tolist() == pytest.approx([40 - 10 / 0.9] * 4)


@pytest.mark.slow
def test_the_orderings_of_hiems(run, write, signal):
    energy = write("energy", price=(50 + 30 * np.sin(HOURS / 4)).round(2))
    regulation = write("regulation", price=(30 + 20 * np.cos(HOURS / 3)).round(2))
    tables = run(hiems, energy_price=energy, regulation_price=regulation, agc_signal=signal)
    dynamic, constant = (rows.profit_a_day.to_numpy() for _, rows in tables["bids"].groupby("bids", sort=False))
    assert (dynamic >= constant).all()
    assert (tables["regret"].profit_regret[1:] < 0).all()
    splits = tables["dispatchers"].set_index("split")
    life = splits.first_replacement_years
    assert life["hiems"] > life["participation"] > life["master-slave"]
    assert splits.score.idxmin() == "master-slave"
    assert tables["solar"].score.iloc[0] > tables["solar"].score.iloc[-1]


@pytest.mark.slow
def test_a_study_makes_its_own_market(run):
    assert run(regulation_revenue, days=1)["revenue"]["wbs_rule"][0] > 0


@pytest.mark.parametrize(
    ("columns", "read", "message"),
    [
        ({"a": np.full(400, 1.5)}, [], "between -1 and 1"),
        ({"a": np.zeros(100)}, [], "no whole clock hour"),
        ({"a": np.zeros(400), "b": np.ones(400)}, [], "--read agc_signal.column="),
        ({"a": np.zeros(400)}, ["column"], "write KEY=VALUE"),
    ],
)
def test_a_signal_that_cannot_be_used_is_refused(write, tmp_path, columns, read, message):
    out, path = StudyOutput("", tmp_path / "out"), write("signal", "10s", **columns)
    with pytest.raises(InputError, match=message):
        recorded_signal(UserFiles(out, None, None, read, agc_signal=path))


def test_plants_are_read_in_the_units_of_their_header(run, write, tmp_path):
    (plants := tmp_path / "plants.csv").write_text("Plant;Capacity (kW);Cost (ct/kWh)\na;99000;1,0\nb;50000;4,0\n")
    load = write("load", **{"load (MW)": np.where(HOURS % 24 == 18, 100.0, 60.0)})
    table = run(peak_shaving, system_load=load, generators=plants, days=1, read=["generators.decimal=,"])["savings"]
    assert table.best_saving_a_day[0] == pytest.approx(2000)


@pytest.mark.parametrize(
    ("module", "given", "missing"),
    [(hiems, "energy_price", "--regulation-price"), (regulation_revenue, "mileage_price", "--regulation-price")],
)
def test_a_files_prices_are_not_mixed_with_the_simulations(run, write, module, given, missing):
    with pytest.raises(InputError, match=f"needs {missing} too"):
        run(module, **{given: write("prices", price=np.full(48, 10.0))})


def test_prices_of_different_dates_are_refused(run, write):
    march, april = (write(start, start=start, price=np.full(48, 10.0)) for start in ("2024-03-01", "2024-04-01"))
    with pytest.raises(InputError, match="no day in common"):
        run(hiems, energy_price=march, regulation_price=april)
