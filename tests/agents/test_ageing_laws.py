"""The models `lfp`, `nmc` and `lead-acid`, their price of wear, and which model a scenario gets."""

import pickle

import numpy as np
import pandas as pd
import pytest
import rainflow
from pytest import approx

from gridflock.abm import InputError, Scenario
from gridflock.abm.scenario.unused import refuse_unused
from gridflock.agents import Fleet, damage_along
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.agents.storage.ageing.settings import AgeingSettings
from gridflock.experiments.cases.households import cells

MODELS = ["lfp", "nmc", "lead-acid"]
YEAR_H = 8760


def left(*arguments, **options):
    damage = damage_along(*arguments, **options)
    return 1 - damage.cycling - damage.calendar


def batteries(count=1, **changes):
    return Fleet(**{"capacity_kwh": [10] * count, "soc": 0.25, "max_charge_kw": 10, "max_discharge_kw": 10} | changes)


def live(fleet, ageing, path, dt_h):
    for soc in path:
        fleet.step((soc - fleet.soc) * fleet.capacity_kwh / dt_h, dt_h)
        ageing.watch(dt_h)
    ageing.close_day()


@pytest.mark.parametrize(
    ("model", "soc", "temperature_c", "expected"),
    [
        ("lfp", 0.5, 25, [0.9575, 0.9049, 0.8656]),
        ("lfp", 1.0, 35, [0.9152, 0.8105, 0.7320]),
        ("nmc", 0.5, 25, [0.9761, 0.9203, 0.8659]),  # NREL's BLAST-Lite
    ],
)
def test_idle_cells_after_1_5_and_10_years(model, soc, temperature_c, expected):
    ours = [left([soc, soc], years * YEAR_H, temperature_c, model=model) for years in (1, 5, 10)]
    assert ours == approx(expected, abs=4e-4)


def test_cycles_by_the_papers_formulas():
    path = [0.1, 0.9] * 1000 + [0.1]
    lfp = (0.0630 * 0.5 + 0.0971) * (4.0253 * 0.2**3 + 1.0923) * 800**0.5 / 100
    assert damage_along(path, 1.6, model="lfp").cycling == approx(lfp)
    volts = np.interp(np.linspace(0.1, 0.9, 9999), np.arange(1, 10) / 10, cells.LAWS["nmc"]._VOLTS[1:-1])
    b = 7.348e-3 * (np.sqrt(np.mean(volts**2)) - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * 0.8
    assert damage_along(path, 1.6, model="nmc").cycling == approx(b * (800 * 2 * 2.15) ** 0.5, rel=1e-4)


def test_lead_acid_meets_its_table_and_its_float_life():
    for depth, cycles in {0.3: 1353, 0.5: 854, 0.6: 714, 1.0: 267}.items():
        assert damage_along([1, 1 - depth] * cycles + [1], 0.1, model="lead-acid").cycling == approx(0.2)
    for temperature_c, years in {20: 8, 30: 4, 40: 2}.items():
        assert left([1, 1], years * YEAR_H, temperature_c, model="lead-acid") == approx(0.8)


def test_mixed_cycles_add_up_as_the_rainflow_library_counts_them():
    path = np.random.default_rng(0).random(300)
    table = ([0, 0.3, 0.5, 0.6, 1], [0, 0.2 / 1353, 0.2 / 854, 0.2 / 714, 0.2 / 267])
    expected = sum(count * np.interp(depth, *table) for depth, count in rainflow.count_cycles(path))
    assert damage_along(path, 1, model="lead-acid").cycling == approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_a_history_in_stretches_equals_the_whole(model):
    damage = 0.0
    for _ in range(40):
        damage += 1 - left([0.2, 0.9, 0.2], 12, 30, damage, model=model)
    assert 1 - damage == approx(left([0.2, 0.9] * 40 + [0.2], 12, 30, model=model), abs=1e-10)


def test_a_loss_goes_on_from_where_it_is_when_the_stress_changes():
    cool, hot = (1 - left([1, 1], YEAR_H, temperature_c, model="lfp") for temperature_c in (10, 40))
    assert cool + 1 - left([1, 1], YEAR_H, 40, cool, model="lfp") == approx(np.hypot(cool, hot))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "lead_acid"}, "no model 'lead_acid'.*lead-acid"),
        ({"model": "lfp", "shelf_life_years": 5}, "shelf_life_years has no effect"),
        ({"model": "lfp", "damage": -0.1}, "damage must be"),
        ({"model": "nmc", "temperature_c": 298}, "temperature_c within"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        damage_along([0, 1], 1, **options)


def test_lfp_against_naumanns_cells(reference_data):
    stood = cells.read_points(reference_data / "ageing" / "naumann_calendar.csv", cells.CALENDAR_COLUMNS)
    cycled = cells.read_points(reference_data / "ageing" / "naumann_cycle_points.csv", cells.CYCLE_COLUMNS)
    assert (len(stood), len(cycled)) == (595, 44)
    assert cells.rmse_points(cells.with_models(stood), "lfp") <= 2
    assert cells.rmse_points(cells.with_models(cycled), "lfp") <= 3


def test_a_streamed_day_equals_its_whole_history():
    path = np.random.default_rng(1).random((24, 3))
    fleet = batteries(3)
    ageing = Ageing(fleet, [AgeingSettings(model=model, age_years=0) for model in MODELS], np.arange(3))
    live(fleet, ageing, path, 1)
    assert fleet.capacity_kwh / 10 == approx([left([0.25, *path[:, i]], 1, model=m) for i, m in enumerate(MODELS)])


def test_an_old_battery_goes_on_as_one_that_has_lived_those_years():
    """Half as deep as its window and at half power, as the past is taken to be. It rests at half charge."""
    day, losses = [0.75, 0.5, 0.25, *[0.5] * 45], []
    for age_years, days_before in ((0, 74), (0.2, 1)):
        fleet = batteries(soc=0.5)
        ageing = Ageing(fleet, [AgeingSettings(age_years=age_years, past_cycles_per_day=0.5)])
        for _ in range(days_before):
            live(fleet, ageing, day, 0.5)
        before = fleet.capacity_kwh[0]
        live(fleet, ageing, day, 0.5)
        losses.append(1 - fleet.capacity_kwh[0] / before)
    assert losses[1] == approx(losses[0], rel=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_the_costs_of_a_life_add_up_to_the_price_and_a_cycle_costs_what_it_takes_of_the_life(model):
    """Three batteries live out their lives, in periods of 40 days. They differ only in how often they cycle."""
    turns = np.outer(np.arange(1, 121), [10, 12, 15]) / 120
    period, fleet, dt_h = 0.75 - np.abs(turns % 1 - 0.5), batteries(3), 8.0
    settings = AgeingSettings(model=model, age_years=0, past_cycles_per_day=0.15, temperature_c=35)
    ageing, history = Ageing(fleet, [settings]), []
    while ageing.damage.min() < 0.2:
        live(fleet, ageing, period, dt_h)
        price_a_cycle = fleet.wear_cost_per_kwh * 2 * fleet.capacity_kwh
        history.append([ageing.damage.copy(), ageing.wear_cost + ageing.calendar_cost, price_a_cycle])
    damage, cost, price_a_cycle = np.moveaxis(np.array(history), 1, 0)
    periods = np.array([np.interp(0.2, damage[:, i], 1 + np.arange(len(damage))) for i in range(3)])
    assert [np.interp(0.2, damage[:, i], cost[:, i]) for i in range(3)] == approx([3000] * 3, rel=0.01)
    assert cost[0] == approx(3000 / periods, rel=0.01)  # a new battery pays no more for a day than an old one
    by_brute_force = np.gradient(3000 / periods, [5, 6, 7.5])[1]  # against the full cycles in a period
    assert price_a_cycle[-1, 1] == approx(by_brute_force, rel=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_the_first_price_does_not_depend_on_age_and_idling_hardly_moves_it(model):
    fleet = batteries(3, soc=1)
    ageing = Ageing(fleet, [AgeingSettings(model=model, age_years=age) for age in (0, 3, 50)], np.arange(3))
    first = fleet.wear_cost_per_kwh.copy()
    for _ in range(5):
        live(fleet, ageing, [1], 24)
    assert first == approx(first[0])
    assert fleet.wear_cost_per_kwh == approx(first, rel=0.05)
    assert not ageing.wear_cost.any()
    assert (ageing.calendar_cost > 0).all()


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_regulation_between_samples_is_charged_about_as_its_whole_history(reference_data, minutes):
    signal = pd.read_csv(reference_data / "agc" / "pjm_regd_2020-07_3days_wide.csv").iloc[:43200, -1].to_numpy()
    power_kw = 4 * (signal - signal.mean()).reshape(-1, 15).mean(axis=1)
    fleet, path = batteries(soc=0.5), [0.5]
    ageing = Ageing(fleet, [AgeingSettings(age_years=0)])
    for step, kw in enumerate(power_kw, 1):
        fleet.step(kw, 1 / 120)
        path.append(fleet.soc[0])
        if step % (2 * minutes) == 0:
            ageing.watch(minutes / 60)
    ageing.close_day()
    whole = damage_along(path, 1 / 120, model="lfp")
    assert ageing.damage[0] - whole.calendar == approx(whole.cycling, rel=0.2)


def ups(scenario):
    return scenario.households.ups.ageing.model, scenario.households.ups.ageing.peukert_exponent


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, ("lfp", 1)),
        ({"technology": "lead_acid"}, ("lead-acid", 1.1)),
        ({"technology": "lead_acid", "ageing.peukert_exponent": 1}, ("lead-acid", 1)),
        ({"ageing.model": "millner", "technology": "lead_acid"}, ("millner", 1)),
        ({"ageing.model": "lfp", "technology": "lead_acid"}, ("lfp", 1)),
        ({"ageing.shelf_life_years": 15}, ("millner", 1)),
        ({"technology": "lead_acid", "ageing.shelf_life_years": 5}, ("millner", 1)),
    ],
)
def test_the_model_follows_the_keys_that_are_set_however_they_are_set(keys, expected, tmp_path):
    keys = {f"households.ups.{key}": value for key, value in keys.items()}
    stepwise = Scenario()
    for key, value in keys.items():
        stepwise = pickle.loads(pickle.dumps(stepwise.with_values({key: value}))).with_values({"seed": 0})
    (tmp_path / "scenario.toml").write_text(stepwise.to_toml(), encoding="utf-8")
    for scenario in (Scenario(**keys), Scenario.load("ieee30", keys), stepwise, Scenario.load(tmp_path)):
        assert ups(scenario) == expected
        assert scenario.households.solar_battery.ageing.model == "lfp"
        assert scenario == stepwise
        refuse_unused(scenario)
    assert ups(Scenario.load(tmp_path, {"households.ups.technology": "nas"})) == expected


def test_a_shelf_life_is_refused_beside_a_model_that_was_chosen():
    chosen = Scenario(households={"ups": {"ageing": {"model": "lfp"}}})
    with pytest.raises(InputError, match="shelf_life_years: it has no effect"):
        refuse_unused(chosen.with_values({"households.ups.ageing.shelf_life_years": 5}))
