import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridflock.abm import InputError
from gridflock.experiments.adequacy import assess
from gridflock.experiments.adequacy.sampling import Case, Sampler
from gridflock.experiments.adequacy.years import Store
from gridflock.grids.reliability import Fallible

UNITS = pd.DataFrame({"name": ["a", "b"], "max_mw": [60.5, 40], "forced_outage_rate": [0.1, 0.2], "repair_h": [3, 2]})
LOAD = np.array([30, 70, 50, 90, 45, 65.0])
STORE = {"power_mw": 20, "energy_mwh": 30, "round_trip_efficiency": 0.8}


def every_history(load_mw, power_mw, energy_mwh, round_trip_efficiency):
    """Hours short and MWh unserved, over all 4⁶ sequences of the two units' states."""
    down = np.array(list(itertools.product((0, 1), repeat=2 * len(load_mw)))).reshape(-1, len(load_mw), 2)
    rate = UNITS.forced_outage_rate.to_numpy()
    memory = np.exp(-1 / UNITS.repair_h.to_numpy() / (1 - rate))
    chance, stored, hours, unserved = 1.0, np.full(len(down), float(energy_mwh)), 0, 0
    for hour, load in enumerate(load_mw):
        fails = rate + (down[:, hour - 1] - rate) * memory * (hour > 0)
        chance = chance * np.where(down[:, hour], fails, 1 - fails).prod(axis=1)
        spare = (1 - down[:, hour]) @ UNITS.max_mw.to_numpy() - load
        given = np.minimum((-spare).clip(0, power_mw), stored)
        stored = np.minimum(stored - given + spare.clip(0, power_mw) * round_trip_efficiency, energy_mwh)
        short = (-spare - given).clip(min=0)
        hours, unserved = hours + (short > 1e-9), unserved + short
    return chance @ hours, chance @ unserved


def test_without_a_store_the_answer_is_exact():
    result = assess(UNITS, LOAD)
    assert (result.lole_h, result.eue_mwh) == approx(every_history(LOAD, 0, 0, 1), rel=1e-12)
    assert (result.lole_days, result.elcc_mw, result.eue_mwh_se) == approx((1 - 0.9 * 0.8, 0, 0))


def test_with_a_store_the_estimates_and_their_errors_fit_brute_force():
    from scipy.optimize import brentq

    bare_mwh = every_history(LOAD, 0, 0, 1)[1]
    true = [*every_history(LOAD, **STORE), brentq(lambda mw: every_history(LOAD + mw, **STORE)[1] - bare_mwh, 0, 20)]
    results = pd.DataFrame(assess(UNITS, LOAD, STORE, years=2000, seed=seed) for seed in range(40))
    for name, value in zip(("lole_h", "eue_mwh", "elcc_mw"), true, strict=True):
        assert abs(results[name].mean() - value) < 3 * results[name].sem()
        assert results[f"{name}_se"].mean() == approx(results[name].std(), rel=0.35)


def test_sampled_years_agree_with_the_exact_answer():
    units = Fallible.of(list(UNITS.itertuples(index=False)))
    sampler = Sampler(units, np.zeros(6, dtype=np.int64), 50_000, seed=1)
    years = np.vstack([figures[:, :2] for figures, _ in sampler.batches(Case(LOAD))])
    assert np.all(abs(years.mean(axis=0) - every_history(LOAD, 0, 0, 1)) < 3 * years.std(axis=0) / len(years) ** 0.5)


def test_workers_change_nothing():
    assert assess(UNITS, LOAD, STORE, years=1100) == assess(UNITS, LOAD, STORE, years=1100, workers=3)


def unserved(load_mw, *stores):
    """With 100 MW that never fail."""
    sampler = Sampler(Fallible.of([("firm", 100, 0, None)]), np.arange(len(load_mw)) // 4, 1, 0)
    return sampler.year(Case(np.array(load_mw, dtype=float), stores), 0).tolist()


def store(energy_mwh, **terms):
    return Store(**{"energy_mwh": energy_mwh, "discharge_mw": 10, "charge_mw": 10} | terms)


def test_the_store_with_the_most_hours_left_goes_first():
    assert unserved([110, 120], store(10), store(20)) == [0, 0]


def test_a_store_that_gave_early_lacks_it_for_its_usual_output():
    evening = store([10, 10, 0], usual_mw=[0, -10, 0])
    assert unserved([100, 110, 100], evening) == [0, 0, 0]
    assert unserved([106, 110, 100], evening) == [0, 6, 0]


def test_a_programme_limits_the_hours_and_the_days():
    limited = store(1000, hours_a_day=2, days_a_year=1, callable_in=[False] + [True] * 7)
    assert unserved([105] * 8, limited) == [5, 0, 0, 5, 5, 5, 5, 5]


def test_a_load_that_was_put_off_comes_back_when_its_room_ends():
    assert unserved([108, 100, 100], store([10, 10, 0], is_load=True)) == [0, 0, 8]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"units": UNITS.assign(forced_outage_rate=[0.1, 5])}, "'b': forced_outage_rate is 5"),
        ({"units": UNITS.assign(forced_outage_rate=[0.1, None])}, "'b' has no forced_outage_rate"),
        ({"units": UNITS.assign(repair_h=[0, 1])}, "'a': repair_h is 0"),
        ({"units": UNITS.assign(max_mw=[1, "big"])}, "'b': max_mw is 'big'"),
        ({"units": UNITS.drop(columns="repair_h")}, "'a' has no repair_h"),
        ({"load_mw": [1, 2, np.nan]}, "gap: it is nan at hour 2"),
        ({"load_mw": pd.Series(1.0, pd.to_datetime(["2020-01-01 00:00", "2020-01-01 02:00"]))}, "not by 2020-01-01 01"),
        ({"stores": STORE | {"round_trip_efficiency": 85}}, "round_trip_efficiency is 85"),
        ({"years": 0}, "years is 0"),
    ],
)
def test_bad_input_names_the_unit_or_the_hour(changes, said):
    with pytest.raises(InputError, match=said):
        assess(**{"units": UNITS, "load_mw": LOAD} | changes)


@pytest.fixture(scope="module")
def rts79(reference_data):
    kinds = pd.read_csv(reference_data / "adequacy" / "rts79_units.csv")
    units = kinds.loc[kinds.index.repeat(kinds["count"])].rename(columns={"mw": "max_mw", "mttr_h": "repair_h"})
    return units, pd.read_csv(reference_data / "adequacy" / "rts79_load.csv.gz").iloc[:, -1]


def test_rts79_has_its_published_risk(rts79):
    result = assess(*rts79)
    assert (result.lole_h, result.lole_days, result.eue_mwh) == approx((9.39418, 1.36886, 1176.30), rel=5e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mw", "hours", "elcc_mw"), [(200, 1, 29), (200, 2, 50), (200, 4, 85), (200, 8, 143), (600, 4, 207)]
)
def test_stores_on_rts79_match_an_independent_sampler(rts79, mw, hours, elcc_mw):
    stores = {"power_mw": mw, "energy_mwh": mw * hours, "round_trip_efficiency": 0.85}
    assert assess(*rts79, stores).elcc_mw == approx(elcc_mw, rel=0.05)
