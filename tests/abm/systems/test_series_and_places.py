"""What real systems need, on any case: terms by the hour, DC flow, interfaces and reserve within zones."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.agents import Generator, GridBattery

HOURS = pd.date_range("2016-04-19", periods=72, freq="h", tz="Europe/Berlin")
DAY = {
    "time": {"start": "2016-04-20", "step_minutes": 60, "with_ticks": False},
    "grid.case": "ieee14",
    "grid.flow": "dc",
    "households.count": 40,
    "market.lookahead_h": 2,
    "market.gap": 0.005,
}
ZONES = {"grid.zones": {"west": [0, 1, 4], "east": [2, 3, *range(5, 14)]}}


def simulation(**changes):
    return Simulation(Scenario().with_values(DAY).with_values(changes))


def run(**changes):
    results = simulation(**changes).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def of(results, name):
    return results.generators[results.generators.generator == name].reset_index()


@pytest.fixture
def daily(tmp_path):
    def write(header, values):
        file = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        pd.Series(np.tile(values, 3), HOURS, name=header).rename_axis("time").to_csv(file)
        return str(file)

    return write


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
def test_dc_flows_are_pandapowers():
    results, net = run(), pandapower.networks.case14()
    noon = results.system.time[12]
    buses, branches = (table[table.time == noon] for table in (results.buses, results.branches))
    for table in (net.load, net.gen, net.shunt):
        table["in_service"] = False
    pp.create_loads(net, buses.bus, buses.p_mw.to_numpy())
    pp.rundcpp(net)
    assert branches.p_from_mw.to_numpy() == pytest.approx([*net.res_line.p_from_mw, *net.res_trafo.p_hv_mw], abs=1e-6)
    assert buses.va_degree.to_numpy() == pytest.approx(net.res_bus.va_degree.to_numpy(), abs=1e-6)
    assert results.summary["loss_mwh"] == 0 == results.buses.loss_price_real_time.abs().max()


@pytest.mark.parametrize("ticks", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_unit_keeps_to_limits_that_move_faster_than_its_ramps(daily, ticks):
    most_mw, least_mw = np.repeat([200.0, 60, 0, 200], 6), np.repeat([0.0, 0, 45, 0], 6)
    series = [{"unit": "G1", "max_mw": daily("MW", most_mw)}, {"unit": "G2", "min_mw": daily("MW", least_mw)}]
    results = run(unit_series=series, **({"time.with_ticks": True, "time.step_minutes": 15} if ticks else {}))
    first, second = of(results, "G1"), of(results, "G2")
    assert (first.p_mw <= most_mw[first.time.dt.hour] + 1e-6).all()
    assert first.p_mw[first.time.dt.hour == 11].min() > 50
    assert (second.p_mw >= least_mw[second.time.dt.hour] * second.on - 1e-6).all()
    assert results.summary["unserved_mwh"] == 0


def test_a_fixed_trade_goes_either_way_and_is_not_made_whole(daily):
    trade_mw = np.repeat([25.0, -30], 12)
    series = [{"unit": "tie", "fixed_mw": daily("kW", 1000 * trade_mw)}]
    results = run(external_grids=[{"name": "tie", "bus": 3, "import_mw": 40, "price_per_mwh": 0}], unit_series=series)
    assert of(results, "tie").p_mw.to_numpy() == pytest.approx(trade_mw)
    assert results.ledger.query("payee == 'tie' and item.str.contains('whole')").amount.sum() == 0
    assert results.positions.query("party == 'tie'").reserve_day_ahead_mw.max() == 0


def test_a_subsidised_plant_sets_a_price_below_zero():
    plant = {"kind": "wind", "bus": 3, "capacity_mw": 3000, "price_per_mwh": -25}
    results = run(
        plants=[plant],
        **{"market.network": "single", "households.solar_share": 0.0, "households.solar_battery.share": 0.0},
    )
    wind = of(results, "wind 1")
    curtailed = (wind.day_ahead_mw < wind.max_mw - 1) & (wind.day_ahead_mw > 1)
    assert curtailed.any()
    assert results.system.price_day_ahead[curtailed].to_numpy() == pytest.approx(-25, abs=0.01)


def test_a_reservoir_gives_the_days_inflow_in_the_dearest_hours(daily):
    dam = {"name": "dam", "capacity_mwh": 400, "discharge_mw": 12, "charge_mw": 0, "efficiency": 1}
    results = run(batteries=[dam], unit_series=[{"unit": "dam", "inflow_mw": daily("MW", np.repeat([8.0, 0], 12))}])
    sold_mw, price = -results.storage.query("owner == 'dam'").day_ahead_mw.to_numpy(), results.system.price_day_ahead
    assert sold_mw.sum() == pytest.approx(96, abs=0.01)
    assert sold_mw.min() >= 0
    assert price[sold_mw > 1].mean() > price[sold_mw < 1].mean()


def test_a_generators_offer_may_differ_by_the_hour():
    class Evening(Generator):
        def offer(self, day):
            return {"cost_per_mwh": [500] * 18 + [1] * 6, "max_mw": [20] * 21 + [5] * 3}

    model = simulation()
    Evening(model, "mine", bus=3, max_mw=20, cost_per_mwh=2, passive=True)
    results = model.run()
    mine = of(results, "mine")
    assert results.summary["audit"]["passed"]
    assert mine.p_mw.to_numpy() == pytest.approx([0] * 18 + [20] * 3 + [5] * 3, abs=1e-3)
    assert (mine.running_cost.sum(), mine.offered_cost.sum()) == pytest.approx((150, 75), abs=0.5)


def test_a_batterys_offer_may_differ_by_the_hour():
    class Choosy(GridBattery):
        def offer(self, day):
            return {"discharge_mw": [0] * 12 + [4] * 12, "wear_per_mwh": [0] * 16 + [900] * 4 + [0] * 4, "end_mwh": 0}

    model = simulation()
    Choosy(model, "mine", bus=3, capacity_mwh=40, discharge_mw=10, efficiency=1)
    results = model.run()
    assert results.summary["audit"]["passed"]
    for column in ("day_ahead_mw", "power_mw"):
        given_mw = -results.storage.query("owner == 'mine'")[column].to_numpy()
        assert given_mw[:12].max() < 1e-3 and np.abs(given_mw[16:20]).max() < 1e-3
        assert given_mw.max() == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize("ticks", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_plant_and_an_external_grid_trip(daily, ticks):
    plant = {"name": "farm", "kind": "wind", "bus": 3, "capacity_mw": 20, "output": daily("MW", np.full(24, 12.0))}
    trips = [
        {"kind": "unit_trip", "unit": name, "at_h": at_h, "duration_h": 2}
        for name, at_h in (("farm", 3.25), ("tie", 9.5))
    ]
    tie = {"name": "tie", "bus": 4, "import_mw": 8, "price_per_mwh": 500}  # so it takes an export
    results = run(plants=[plant], external_grids=[tie], events=trips, **{"time.with_ticks": ticks})
    assert -results.resources.power_mw.to_numpy()[2:7] == pytest.approx([12, 3, 0, 0, 12], abs=0.05)
    assert of(results, "tie").p_mw.to_numpy()[9:12] == pytest.approx(
        [of(results, "tie").setpoint_mw[9] / 2, 0, 0], abs=1.5
    )
    assert of(results, "tie").p_mw[9] < -1
    if ticks:
        swing = results.frequency
        assert swing.lowest_error_hz[3] < 2 * swing.lowest_error_hz[2]
        assert swing.highest_error_hz[9] > 2 * swing.highest_error_hz[8]


def test_an_interface_limits_its_sum_of_flows_and_prices_it(daily):
    most_mw = np.repeat([500.0, 70], 12)
    results = run(interfaces=[{"name": "out", "branches": ["1-2", "-5-1"], "max_mw": daily("MW", most_mw)}])
    rows, flows = results.interfaces, results.branches.pivot(index="time", columns="branch", values="p_from_mw")
    assert rows.flow_mw.to_numpy() == pytest.approx((flows["1-2"] + flows["1-5"]).to_numpy())
    assert rows.flow_mw[:12].max() > 80
    assert of(results, "G1").day_ahead_mw[12:].max() == pytest.approx(70, abs=1e-3)  # those two are all that leave it
    prices = results.buses.pivot(index="time", columns="bus", values="price_day_ahead")
    assert rows.price_day_ahead.to_numpy() == pytest.approx((prices[1] - prices[0]).to_numpy(), abs=1e-3)
    assert rows.price_day_ahead.max() > 1


def test_an_interface_that_cannot_be_kept_is_flagged():
    summary = run(interfaces=[{"name": "tight", "branches": ["9-14", "13-14"], "max_mw": 1}]).summary
    assert summary["interface_breach_intervals"] == 24
    assert any("interface" in flag for flag in summary["flags"])


def test_reserve_is_held_within_its_zone_and_paid_more_there():
    results = run(**ZONES, zone_reserves=[{"zones": ["east"], "reserve_mw": 40}])
    east = results.positions.bus.isin(ZONES["grid.zones"]["east"])
    for market in ("day_ahead", "real_time"):
        assert results.positions[east].groupby("time")[f"reserve_{market}_mw"].sum().min() >= 40 - 1e-3
    assert run(**ZONES).positions[east].groupby("time").reserve_day_ahead_mw.sum().min() < 30
    short = run(**ZONES, zone_reserves=[{"zones": ["east"], "reserve_mw": 4000}]).positions
    assert short[east].reserve_price_day_ahead.min() >= 200 > short[~east].reserve_price_day_ahead.max()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"interfaces": [{"name": "a", "branches": ["1-22"]}]}, r"interfaces\[0\].branches: .* no branch '1-22'"),
        ({"interfaces": [{"name": "a", "branches": ["1-2"], "min_mw": 9, "max_mw": 5}]}, "below the min_mw of 9"),
        ({"zone_reserves": [{"zones": ["a"], "reserve_mw": 1}]}, "there are no zones"),
        ({**ZONES, "zone_reserves": [{"zones": ["eats"], "reserve_mw": 1}]}, "no zone 'eats'.*east"),
        ({"grid.zones": {"a": ["1", "2"]}}, "every bus must be in a zone. Add these to one: '?3"),
        ({"grid.zones": {"a": ["Kiel"]}}, "no bus named 'Kiel'"),
        ({"unit_series": [{"unit": "G9", "max_mw": 1}]}, "there is no unit 'G9'"),
        ({"unit_series": [{"unit": "G1", "max_mw": 9000}]}, r"max_mw: it is 9000 MW, and it must be from 0 to"),
        ({"unit_series": [{"unit": "G1", "inflow_mw": 1}]}, "no battery on the grid 'G1'"),
    ],
)
def test_bad_input_is_named(changes, said):
    with pytest.raises(InputError, match=said):
        simulation(**changes)
