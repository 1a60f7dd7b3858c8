"""The stacked contract inside a run."""

import pickle

import numpy as np
import pytest
from pytest import approx

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.results.figures_homes import net_cost

STACKED = Scenario(
    time={"start": "2016-04-20", "tick_seconds": 10, "step_minutes": 60},
    grid={"case": "ieee14"},
    households={"count": 120, "solar_battery": {"share": 0.3}, "solar_share": 0.4, "contract": "stacked"},
    market={"gap": 0.02, "lookahead_h": 2},
)


def run(changes):
    results = Simulation(STACKED.with_values(changes)).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    return results


def test_the_reference_is_what_the_home_pays_in_a_run_where_nobody_enrols():
    flat = {"tariff.kind": "flat", "tariff.export_price_per_kwh": 0.02, "households.outages.per_day": 1}
    runs = run(flat), run(flat | {"households.participation": 0})
    stacked, alone = (each.households for each in runs)
    aged = np.subtract(*(each.batteries.query("owner == 'homes'").set_index("number").calendar_cost for each in runs))
    covered = stacked.role == "participant"
    assert covered.sum() > 20
    assert stacked.cost_not_enrolled[~covered].isna().all()
    expected = (net_cost(alone) - aged.clip(lower=0))[covered]
    assert stacked.cost_not_enrolled[covered].to_numpy() == approx(
        expected.to_numpy(), abs=0.02
    )  # grid services differ


def test_a_stacked_battery_serves_its_home_and_the_grid():
    results = run({})
    homes = results.households.query("role == 'participant' and battery == 'solar'")
    assert (homes.bill_without_storage - homes.bill).mean() > 0.05
    assert results.summary["fleet_regulation_mwh"] > 0
    assert results.summary["fleet_regulation_score"] > 0.8  # at hourly steps the signal is one-sided for hours
    paid = results.ledger.query("item == 'guarantee'").amount.sum()
    assert paid == approx(results.summary["guarantee_paid"])


def test_a_home_that_keeps_all_of_its_battery_pays_just_what_its_twin_does():
    homes = run({"households.stacked_margin": 1}).households.query("role == 'participant' and battery == 'solar'")
    assert net_cost(homes).to_numpy() == approx(homes.cost_not_enrolled.to_numpy(), abs=1e-8)
    assert homes.earnings.abs().max() < 1e-8


def test_an_aggregator_that_shares_nothing_must_still_pay_for_the_wear():
    homes = run({"aggregator.revenue_share": 0}).households.query("role == 'participant' and battery == 'ups'")
    assert homes.wear_cost.sum() > 0
    assert (homes.guarantee >= homes.wear_cost - homes.stored_value - 1e-9).all()


def random_settings(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    return {
        "seed": seed,
        "time.start": f"2016-{rng.integers(1, 13):02}-12",
        "time.days": 2,
        "households.policy": pick("self_consumption", "threshold", "lp", "mpc", "dp"),
        "households.stacked_margin": pick(0, 0.1, 0.5),
        "households.outages.per_day": pick(0, 2),
        "households.adoption.review_share": pick(0, 0.7),
        "households.ups.technology": pick(None, "lead_acid"),
        "households.solar_battery.ageing.temperature_c": pick(25, 3),
        "households.feeder.case": pick(None, "low_voltage"),
        "tariff.kind": pick("day_ahead", "time_of_use", "real_time"),
        "aggregators": [
            {"weighting": pick("priority", "hiems", "master-slave"), "revenue_share": pick(0, 0.8)},
            {"bidding": pick("offer", "hiems", "arbitrage"), "offline_share": pick(0, 0.2)},
        ],
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_no_owner_is_worse_off_at_random_settings_and_a_copy_agrees(seed):
    simulation = Simulation(STACKED.with_values(random_settings(seed)))
    for _ in range(42):
        simulation.step()
    twin, results = pickle.loads(pickle.dumps(simulation)), simulation.run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    homes = results.households.query("role == 'participant'")
    assert (net_cost(homes) <= homes.cost_not_enrolled + 1e-9).all()
    assert twin.run().households.equals(results.households)


def test_a_home_that_decides_as_an_agent_is_refused(tmp_path):
    code = "from gridflock.agents import Household\nclass Mine(Household):\n    def decide(self, buy, sell): return 0"
    (tmp_path / "mine.py").write_text(code, encoding="utf-8")
    with pytest.raises(InputError, match="subclass of Policy"):
        run({"households.policy": "Mine", "households.policy_file": tmp_path / "mine.py"})
