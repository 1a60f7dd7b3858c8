import json
import math
from pathlib import Path

import numpy as np
import pytest
import rainflow

from gridflock.agents import Fleet
from gridflock.agents.storage.ageing import cycle_depth, throughput
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.agents.storage.ageing.history import damage_along
from gridflock.agents.storage.ageing.rainflow import Rainflow
from gridflock.agents.storage.ageing.settings import AgeingSettings

EXAMPLES = Path(__file__).parents[1] / "examples"
WBS = json.loads((EXAMPLES / "wbs-examples.json").read_text())
SERVICES = {case["id"]: case for case in json.loads((EXAMPLES / "services-examples.json").read_text())["cases"]}
KNEES = np.arange(0, 1, 0.01)  # the sums beyond so many knees pin down the ranges


def counted(paths, knees):
    counter = Rainflow(paths[0], knees)
    for values in paths[1:]:
        counter.add(values)
    return counter.cycles()


def beyond(ranges_and_counts):
    return [sum(count * max(size - knee, 0) for size, count in ranges_and_counts) for knee in KNEES]


def live_a_day(fleet, ageing, power_kw):
    path = [fleet.soc.copy()]
    for kw in power_kw:
        fleet.step(kw, 24 / len(power_kw))
        ageing.watch(24 / len(power_kw))
        path.append(fleet.soc.copy())
    ageing.close_day()
    return np.array(path)


def battery(**changes):
    return Fleet(**{"capacity_kwh": 10, "soc": 0.1, "max_charge_kw": 50, "max_discharge_kw": 50} | changes)


@pytest.mark.parametrize("case", WBS["ageing"])
def test_worked_histories(case):
    assert counted(case["soc"], KNEES).beyond[:, 0] == pytest.approx(beyond(case["ranges_and_counts"]))
    cycles = counted(case["soc"], cycle_depth.KNEES)
    assert cycles.number[0] == case["cycles"]
    assert 100 * cycles.beyond[0, 0] == pytest.approx(case["mean_dod_pct"] * case["cycles"])
    assert 100 * cycle_depth.remaining(cycles, by_mean_depth=True)[0] == pytest.approx(case["remaining_pct"], abs=1e-6)
    assert 100 * cycle_depth.remaining(cycles)[0] == pytest.approx(case["remaining_pct_per_cycle"], abs=1e-6)


@pytest.mark.parametrize("case", WBS["ageing_table"])
def test_the_table(case):
    left = cycle_depth.remaining_after(case["cycles"], case["dod_pct"] / 100)
    assert 100 * left == pytest.approx(case["remaining_pct"], abs=1e-6)


def test_the_streaming_count_equals_the_rainflow_library():
    rng, steps = np.random.default_rng(0), np.arange(400)
    ringing = 0.5 + 0.5 * (-0.99) ** steps  # every reversal stays open
    paths = np.column_stack([rng.random((400, 10)), rng.integers(0, 9, (400, 10)) / 8, ringing])
    ours = counted(paths, KNEES)
    for column, path in enumerate(paths.T):
        theirs = rainflow.count_cycles(path)
        assert ours.number[column] == sum(count for _, count in theirs)
        assert ours.beyond[:, column] == pytest.approx(beyond(theirs))


def test_throughput_life_and_annual_cost():
    given, expected = SERVICES["annual_cost"]["inputs"], SERVICES["annual_cost"]["expected"]
    cycles = throughput.usage_cycles(given["charged_kwh_day"] + given["discharged_kwh_day"], given["E_kwh"], 1)
    life = throughput.life_years(given["cycle_life"], cycles)
    annual = throughput.annual_cost(given["P_kw"] * given["cost_kw"] + given["E_kwh"] * given["cost_kwh"], life)
    index = throughput.cost_performance_index(given["income_day"], annual)
    price = 2000 * throughput.wear_price_per_kwh(annual, given["gamma"], given["E_kwh"])
    names = ("cycles_day", "life_years", "dac", "cpi", "c_bat_per_mwh")
    assert [cycles, life, annual, index, price] == pytest.approx([expected[name] for name in names], abs=1e-4)
    idle = throughput.annual_cost(396_000, throughput.life_years(13_000, 0.0))
    assert 2000 * throughput.wear_price_per_kwh(idle, 2.5, 1680) == pytest.approx(22.52, abs=0.005)


def test_millner_at_its_reference_point_and_away_from_it():
    full = damage_along([0, 1, 0], 12)
    assert full == pytest.approx((1, 3.66e-5, 0.2 / 15 / 365))
    assert damage_along([0.25, 0.75, 0.25, 0.75, 0.25], 6).cycling == pytest.approx(3.66e-5 * math.exp(-0.5 / 0.717))
    assert damage_along([0.75, 0.75], 24).calendar == pytest.approx(full.calendar * math.exp(0.916))
    assert damage_along([0, 1, 0], 12, temperature_c=35).cycling == pytest.approx(2 * full.cycling, rel=0.03)
    assert damage_along([0, 1, 0], 12, damage=0.1).cycling == pytest.approx(0.9 * full.cycling)


@pytest.mark.parametrize("kw", [0.5, 2.0, 10.0])
def test_a_lead_acid_discharge_lasts_as_peukert_says(kw):
    fleet, hours = battery(soc=1, peukert_exponent=1.2), 20 * (10 / 20 / kw) ** 1.2
    for _ in range(300):
        fleet.step(-kw, hours / 200)
    assert fleet.discharged_kwh[0] / kw == pytest.approx(hours, rel=1e-6)
    assert fleet.discharged_kwh[0] + fleet.lost_kwh[0] == pytest.approx(10)


def test_each_model_turns_a_day_into_fade_cost_and_price():
    fleet = battery(capacity_kwh=[10] * 4)
    kinds = [AgeingSettings(model=model) for model in ("millner", "cycle-depth", "throughput", "flat")]
    ageing = Ageing(fleet, kinds, np.arange(4))
    before = fleet.wear_cost_per_kwh.copy()
    path = live_a_day(fleet, ageing, [2 / 3] * 12 + [-2 / 3] * 12)  # one cycle, 80 % deep
    lithium = damage_along(path[:, 0], 1)
    cycling = np.array([lithium.cycling, 0.08 / 500, 0.2 * 0.8 / 4000, 0])
    assert 1 - fleet.capacity_kwh / 10 == pytest.approx(cycling + np.array([lithium.calendar, 0, 0, 0]))
    assert ageing.wear_cost == pytest.approx(3000 * cycling / 0.2 + [0, 0, 0, 16 * 0.02])
    assert (fleet.wear_cost_per_kwh[:3] > before[:3]).all()
    assert fleet.stored_kwh == pytest.approx(1)


def test_cycles_between_two_samples_are_charged_through_the_meters():
    fleet = battery()
    ageing = Ageing(fleet, [AgeingSettings(model="cycle-depth")])
    for kw in [1, -1] * 50:
        fleet.step(kw, 0.2)
    ageing.watch(24)
    ageing.close_day()
    assert 1 - ageing.damage[0] == pytest.approx(cycle_depth.remaining_after(50, 0.02), abs=1e-12)


def test_ageing_follows_its_battery_through_a_reordering():
    rng = np.random.default_rng(1)
    power, kind, order = rng.uniform(-3, 3, (2, 24, 6)), np.arange(6) % 2, rng.permutation(6)
    runs = []
    for rows in (np.arange(6), order):
        fleet = battery(capacity_kwh=np.arange(5, 11))
        ageing = Ageing(fleet, [AgeingSettings(model="lfp"), AgeingSettings(model="cycle-depth")], kind)
        live_a_day(fleet, ageing, power[0])
        fleet.reorder(rows)
        ageing.reorder(rows)
        live_a_day(fleet, ageing, power[1][:, rows])
        runs.append(np.array([fleet.capacity_kwh, fleet.wear_cost_per_kwh, ageing.wear_cost]))
    assert runs[1] == pytest.approx(runs[0][:, order], rel=1e-12)
