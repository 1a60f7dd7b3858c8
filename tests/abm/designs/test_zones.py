"""Zonal and single markets, and their redispatch."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gridflock.abm import Scenario, Simulation
from gridflock.common.errors import InputError

SINGLE = {"market.network": "single"}
ZONE_OF = np.array([0, 0, 1, 1, 2, 2])
ZONAL = {"market.network": "zonal", "grid.zones": {"a": [0, 1], "b": [2, 3], "c": [4, 5]}}
ENERGY = "day-ahead energy", "real-time energy"
slow = pytest.mark.slow


def hourly(amount):
    return pytest.approx(24 * amount, abs=24 * 0.01)


@pytest.mark.parametrize(
    ("changes", "prices", "load_pays", "rent", "redispatch"),
    [
        ({}, [10, 50], 7500, 4000, 0),
        (SINGLE, [10, 10], 3500, 0, 2000),
        ({"market.network": "zonal", "grid.zones": {"west": [0], "east": [1]}}, [10, 50], 7500, 4000, 0),
    ],
)
def test_the_worked_case(two_buses, audited, received, changes, prices, load_pays, rent, redispatch):
    results = audited(two_buses(changes))
    summary, buses = results.summary, results.buses.groupby("bus")
    for price in (buses.price_day_ahead, buses.price_real_time):
        assert list(price.mean()) == pytest.approx(prices, abs=1e-3)
    assert -received(results, "retailer", *ENERGY, "uplift") == hourly(load_pays)
    assert summary["running_cost"] == hourly(3500) and summary["redispatch_cost"] == hourly(redispatch)
    assert summary["iso_surplus"] == hourly(rent) and summary["make_whole"] == hourly(0)
    assert received(results, "A") == hourly(1000) and received(results, "B") == hourly(2500)
    assert received(results, "A", "redispatch") == hourly(-500 * bool(redispatch))


def test_a_unit_that_only_redispatch_needs_is_paid_its_start_and_its_minimum(two_buses, audited, received):
    simulation = two_buses(SINGLE, min_mw=60, no_load_cost_per_h=100, start_cost=700)
    results = audited(simulation)
    assert not results.generators.query("generator == 'B'").day_ahead_mw.any()
    assert results.summary["redispatch_cost"] == hourly(100 + 60 * (50 - 10))
    assert received(results, "B") == hourly(100 + 60 * 50) and results.summary["make_whole"] == hourly(0)


def test_curtailed_wind_keeps_what_the_market_paid(two_buses, audited, received, tmp_path):
    output = {"file": str(tmp_path / "load.csv"), "unit": "pu", "repeat": True, "from_date": "2016-03-17"}
    wind = {"name": "wind", "kind": "wind", "bus": 0, "capacity_mw": 120, "output": output, "forecast": output}
    results = audited(two_buses(SINGLE | {"plants": [wind], "market.solar_reserve_share": 0}))
    assert results.system.spilled_mw.to_numpy() == pytest.approx(20, abs=1e-3)
    assert received(results, "wind") == hourly(120 * 10)
    assert results.summary["redispatch_cost"] == hourly(50 * 50 - 30 * 10)


def least_cost(units, flows, limits):
    """Of an hour. `flows` gives some flows from the units' outputs, and from further variables."""
    (equal, wanted), more = flows, len(limits)
    cost = [unit["cost_per_mwh"] for unit in units] + [0] * more
    return linprog(cost, A_eq=equal, b_eq=wanted, bounds=[(0, unit["max_mw"]) for unit in units] + limits).fun


def seeded(seed, size=6):
    """The loads, the branches and the units of a ring with two chords."""
    rng = np.random.default_rng(seed)
    load_mw = rng.uniform(20, 90, size).round()
    ends = [(bus, (bus + 1) % size) for bus in range(size)] + [(0, 3), (1, 4)]
    branches = [(*pair, round(rng.uniform(0.001, 0.004), 4), round(rng.uniform(15, 60))) for pair in ends]
    units = [
        {"name": f"G{bus}", "bus_index": bus, "max_mw": 250, "cost_per_mwh": round(rng.uniform(10, 80), 2)}
        for bus in range(size)
    ]
    return load_mw, branches, units


def test_the_market_and_its_redispatch_cost_what_separate_programmes_find(small, audited):
    (load_mw, branches, units), size, zone_of = seeded(0), len(ZONE_OF), ZONE_OF
    incidence = np.array([np.eye(size)[first] - np.eye(size)[second] for first, second, *_ in branches])
    limits, in_zone = [(-mw, mw) for *_, mw in branches], np.eye(3)[zone_of].T
    zonal = least_cost(units, (np.hstack([in_zone, -in_zone @ incidence.T]), in_zone @ load_mw), limits)
    balance = np.hstack([np.eye(size), -incidence.T, np.zeros((size, size))])
    angles = np.hstack([0 * incidence, np.diag([x for _, _, x, _ in branches]), -incidence])
    equal = np.vstack([balance, angles]), np.append(load_mw, np.zeros(len(branches)))
    nodal = least_cost(units, equal, limits + [(None, None)] * size)
    summary = audited(small(load_mw, branches, units, ZONAL)).summary
    assert summary["running_cost"] == pytest.approx(24 * nodal, rel=2e-5)
    assert summary["redispatch_cost"] == pytest.approx(24 * (nodal - zonal), abs=24 * nodal * 2e-5)
    assert nodal > zonal + 1


def by_pypsa(load_mw, branches, units, zone_of):
    """The zones' prices, and the costs of the market and of its redispatch, which ramps generators up and down."""
    import pypsa

    def solved(network):
        assert network.optimize(solver_options={"output_flag": False}, include_objective_constant=False)[0] == "ok"
        return network

    names, buses = [unit["name"] for unit in units], np.arange(len(load_mw)).astype(str)
    cost, most_mw = (np.array([unit[key] for unit in units], dtype=float) for key in ("cost_per_mwh", "max_mw"))
    market, grid, zones = pypsa.Network(), pypsa.Network(), zone_of.astype(str)
    for network, places in ((market, zones), (grid, buses)):
        network.add("Bus", np.unique(places))
        network.add("Load", buses, bus=places, p_set=load_mw)
    market.add("Generator", names, bus=zones, p_nom=most_mw, marginal_cost=cost)
    for number, (first, second, x, mw) in enumerate(branches):
        grid.add("Line", str(number), bus0=buses[first], bus1=buses[second], x=x, s_nom=mw)
        if zones[first] != zones[second]:
            market.add("Link", str(number), bus0=zones[first], bus1=zones[second], p_nom=mw, p_min_pu=-1)
    sold_mw = solved(market).generators_t.p.iloc[0][names].to_numpy()
    grid.add("Load", names, suffix=" sold", bus=buses, p_set=-sold_mw)
    grid.add("Generator", names, suffix=" up", bus=buses, p_nom=most_mw - sold_mw, marginal_cost=cost)
    grid.add("Generator", names, suffix=" down", bus=buses, p_nom=sold_mw, p_min_pu=-1, p_max_pu=0, marginal_cost=cost)
    return market.buses_t.marginal_price.iloc[0][zones].to_numpy(), market.objective, solved(grid).objective


@slow
@pytest.mark.filterwarnings("ignore:::pypsa", "ignore:::linopy", "ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize(("changes", "zone_of"), [(ZONAL, ZONE_OF), (SINGLE, 0 * ZONE_OF)])
@pytest.mark.parametrize("seed", range(1, 5))
def test_the_market_and_its_redispatch_cost_what_pypsa_finds(small, audited, seed, changes, zone_of):
    pytest.importorskip("pypsa")
    prices, sold, redispatch = by_pypsa(*seeded(seed), zone_of)
    results = audited(small(*seeded(seed), changes))
    summary, within = results.summary, 24 * sold * 2e-5
    assert results.buses.groupby("bus").price_day_ahead.mean().to_numpy() == pytest.approx(prices, abs=1e-3)
    assert summary["running_cost"] == pytest.approx(24 * (sold + redispatch), abs=within)
    assert summary["redispatch_cost"] == pytest.approx(24 * redispatch, abs=within) and redispatch > 1


def peaky(small, changes, line_mw=100, wear=12):
    """The battery could relieve the line in the evening. Only the nodal price would repay its wear."""
    units = [
        {"name": "A", "bus_index": 0, "max_mw": 300, "cost_per_mwh": 10, "cost_per_mw2h": 0.1},
        {"name": "B", "bus_index": 1, "max_mw": 200, "cost_per_mwh": 60},
    ]
    battery = {"name": "store", "bus": 1, "capacity_mwh": 80, "discharge_mw": 20, "wear_per_mwh": wear}
    shape = np.where(np.arange(24) >= 18, 1, 0.3)
    return small([0, 150], [(0, 1, 0.001, line_mw)], units, {"batteries": [battery]} | changes, shape)


def test_without_congestion_a_zonal_market_is_the_nodal_one(small, audited):
    nodal, single = (audited(peaky(small, changes, 500, 1)) for changes in ({}, SINGLE))
    assert nodal.storage.power_mw.abs().max() > 5 and single.redispatch.empty
    assert single.summary["system_cost"] == pytest.approx(nodal.summary["system_cost"], rel=1e-4)
    assert single.buses.price_day_ahead.to_numpy() == pytest.approx(nodal.buses.price_day_ahead.to_numpy(), abs=0.01)


def test_a_store_that_is_left_out_of_redispatch_follows_the_one_price_at_a_cost(small, audited):
    designs = {}, SINGLE, SINGLE | {"market.redispatch_stores": True}
    nodal, left_out, taking_part = (audited(peaky(small, changes)) for changes in designs)
    assert "store" not in set(left_out.redispatch.party) and "store" in set(taking_part.redispatch.party)
    assert left_out.storage.power_mw.to_numpy() == pytest.approx(left_out.storage.day_ahead_mw.to_numpy(), abs=0.5)
    assert left_out.summary["system_cost"] > nodal.summary["system_cost"] + 50
    assert taking_part.summary["system_cost"] == pytest.approx(nodal.summary["system_cost"], abs=5)


def test_a_congested_day_with_homes_keeps_the_networks_limits_at_one_price(winter, audited):
    halves = {"N.Y.C.": list(range(9)), "rest": list(range(9, 30))}
    results = audited(Simulation(winter.with_values(SINGLE | {"grid.zones": halves})))
    by_time = results.buses.groupby("time")
    assert (
        max(
            np.ptp(by_time[price].agg(["min", "max"]), axis=1).max() for price in ("price_day_ahead", "price_real_time")
        )
        < 1e-9
    )
    assert results.summary["redispatch_cost"] > 50 and results.branches.loading_percent.max() < 103
    assert {"RedispatchPlan", "RedispatchOrder"} <= set(results.messages.kind)
    assert results.zones.groupby("time").load_mw.sum().to_numpy() == pytest.approx(results.system.load_mw.to_numpy())
    assert Scenario(**results.scenario.model_dump()).grid.zones.keys() == halves.keys()


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"events": [{"kind": "line_trip", "branch": "25-26", "at_h": 9.5, "duration_h": 3}]},
        {"events": [{"kind": "unit_trip", "unit": "G2", "at_h": 17.2, "duration_h": 2}], "time.step_minutes": 15},
        {"bidders": [{"owns": "G2", "strategy": "markup", "markup": 1.5}], "market.pricing": "pay-as-bid"},
        {"market.pricing": "convex-hull", "market.contingency": "n-1", "time.days": 2, "time.with_ticks": False},
        {"aggregator.bidding": "arbitrage", "demand_bids": [{"share": 0.1, "price_per_mwh": 35}]},
        {"market.redispatch_stores": True, "market.storage_mode": "grid", "market.reserve_demand_curve": True},
        {"market.max_rocof_hz_per_s": 2.5, "frequency.support.inertia_s": 10},
    ],
)
def test_zones_work_with_the_rest_of_the_model(winter, audited, changes):
    zones = {"a": list(range(9)), "b": list(range(9, 25)) + list(range(26, 30)), "c": [25]}
    simulation = Simulation(winter.with_values({"market.network": "zonal", "grid.zones": zones} | changes))
    for _ in range(18):
        simulation.step()
    assert audited(simulation.fork()).summary["system_cost"] == audited(simulation).summary["system_cost"]


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        (None, "'zonal' needs zones"),
        ({"a": [0]}, "every bus must be in a zone. Add these to one: '1'"),
        ({"a": [0, 1], "b": [1]}, "bus 1 is in both 'a' and 'b'"),
        ({"a": [0, 1, 7]}, "grid.zones.a: the network has no bus 7"),
        ({"a": [0, 1], "b": []}, "grid.zones.b: the zone has no bus"),
    ],
)
def test_bad_zones_are_named(two_buses, zones, words):
    with pytest.raises(InputError, match=words):
        two_buses({"market.network": "zonal", "grid.zones": zones})


@pytest.mark.slow
def test_pooled_stores_keep_their_own_directions_in_a_redispatch(reference_data):
    """On this windy day some charge while others discharge. A store that was turned round would cost 5,000 a MWh."""
    keys = {"grid.case": reference_data / "systems" / "rts_gmlc", "time.start": "2020-11-15", "seed": 3}
    keys |= {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 400, "households.participation": 1}
    simulation = Simulation(Scenario.load("ieee30", keys | {"market.network": "single"}))
    simulation.step()
    assert simulation.results.commitments.gap[0] < 0.05
