import numpy as np
import pytest

from gridflock.agents import Fleet
from gridflock.agents.forecasting.forecasts import Band
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.household import policies
from gridflock.agents.policies.choice import BUILT_IN, PolicyChoice
from gridflock.agents.policies.dynamic import DynamicProgramming
from gridflock.agents.policies.judging import cost_margin, cost_of, hindsight_cost
from gridflock.agents.policies.optimising import ModelPredictive, Robust, Stochastic, best_schedule
from gridflock.agents.retailer.billing import PeriodCharges
from gridflock.agents.retailer.outlook import Outlook
from gridflock.common.errors import InputError

HOMES = 4


def batteries(homes=HOMES):
    return Fleet(
        capacity_kwh=np.linspace(3, 6, homes),
        soc=0.1,
        soc_min=0.1,
        max_charge_kw=1.7,
        max_discharge_kw=1.3,
        eta_charge=0.93,
        eta_discharge=0.95,
        wear_cost_per_kwh=0.005,
    )


def uncertain_day(seed):
    rng, rows, ones = np.random.default_rng(seed), np.arange(HOMES), np.ones(HOMES)
    sun = np.sin(np.linspace(-np.pi / 2, 3 * np.pi / 2, 24)).clip(min=0) * np.full((HOMES, 1), 0.7)
    error = np.zeros((HOMES, 1)), np.full((HOMES, 1), 0.1)
    net = NetForecast(
        load=Band(rng.uniform(0.2, 1.5, (HOMES, 24)), *error, lowest=0),
        solar=Band(sun, *error, lowest=0, highest=1.0 * (sun > 0)),
        load_series=rows,
        solar_series=rows,
        load_kw=ones,
        solar_kw=3 * ones,
    )
    return Outlook.plain(net, rng.uniform(0.1, 0.4, 24), 0.03), net.central + rng.normal(0, 0.3, (HOMES, 24))


def cost(policy, outlook, net_kw):
    fleet = batteries()
    return cost_of(outlook, fleet, net_kw, policies.operate(policy, outlook, fleet, net_kw)), fleet.stored_kwh


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_policy_beats_hindsight(name):
    for seed in range(5):
        outlook, net_kw = uncertain_day(seed)
        paid, end_kwh = cost(BUILT_IN[name](PolicyChoice()), outlook, net_kw)
        best = hindsight_cost(outlook, batteries(), net_kw, end_kwh)
        assert (paid >= best - 1e-9).all()
        assert best.sum() < paid.sum()


@pytest.mark.parametrize("policy", [policies.DayAheadLp, ModelPredictive, Stochastic, Robust])
def test_with_a_sure_forecast_an_optimiser_matches_hindsight(policy):
    outlook, net_kw = uncertain_day(0)
    best = hindsight_cost(outlook, batteries(), net_kw, batteries().stored_kwh)
    assert cost(policy(), outlook._assuming(net_kw), net_kw)[0] == pytest.approx(best)


def test_control_remembers_the_peak_that_it_has_already_paid_for():
    outlook, net_kw = uncertain_day(1)
    outlook = outlook._assuming(net_kw)._with_terms(charges=PeriodCharges(demand_per_kw=1.0))
    best = hindsight_cost(outlook, batteries(), net_kw, batteries().stored_kwh)
    assert cost(ModelPredictive(), outlook, net_kw)[0] == pytest.approx(best, abs=1e-4)


def test_dynamic_programming_approaches_the_programme_from_above_in_cost():
    outlook, net_kw = uncertain_day(2)
    best = hindsight_cost(outlook, batteries(), net_kw, batteries().stored_kwh).sum()
    sure = outlook._assuming(net_kw)
    gaps = [cost(DynamicProgramming(levels), sure, net_kw)[0].sum() - best for levels in (3, 12, 300)]
    assert gaps[0] > gaps[1] > gaps[2] > -1e-9
    assert gaps[2] < 2e-3 * abs(best)


def test_each_attitude_to_risk_buys_its_own_quantile_of_tomorrows_demand():
    """Stored energy costs 1 and saves 5 if it is needed, so a newsvendor stocks up to the 80 % quantile."""
    band, none, one = Band(np.array([[0.0, 2]]), np.zeros((1, 1)), np.full((1, 1), 0.5), 0), np.array([0]), np.ones(1)
    net = NetForecast(load=band, solar=band, load_series=none, solar_series=none, load_kw=one, solar_kw=0 * one)
    fleet = Fleet(capacity_kwh=4, soc=0, max_charge_kw=4, max_discharge_kw=4)

    def bought(policy):
        return policies.operate(policy, Outlook.plain(net, [1, 5]), fleet.copy())[0, 0]

    assert bought(ModelPredictive()) == pytest.approx(2)
    assert bought(Stochastic(scenarios=401)) == pytest.approx(2 + 0.5 * 0.8416, abs=0.01)
    assert bought(DynamicProgramming(201, 101)) == pytest.approx(2 + 0.5 * 0.8416, abs=0.03)
    assert bought(Robust()) == pytest.approx(2 + 0.5 * 1.96)


def test_a_margin_keeps_the_plan_clear_of_the_limits():
    outlook, net_kw = uncertain_day(0)
    plan = best_schedule(outlook, batteries(), net_kw, margin=0.2)
    soc = plan.stored_kwh[:, 6:] / batteries().capacity_kwh[:, None]
    assert (soc.min(), soc.max()) == pytest.approx((0.28, 0.82))


def test_the_cost_margin_holds_the_central_cost_and_moves_nothing():
    outlook, _ = uncertain_day(0)
    fleet = batteries()
    low, central, high = cost_margin(policies.Threshold(), outlook, fleet)
    assert central == pytest.approx(cost(policies.Threshold(), outlook, outlook.net_kw)[0])
    assert ((low < central) & (central < high)).all()
    assert not fleet.charged_kwh.any()


@pytest.mark.parametrize("answer", [None, np.nan, [1.0, 2.0], "charge"])
def test_a_policy_that_answers_nonsense_is_named(answer):
    class Careless(policies.Policy):
        def decide(self, now):
            return answer

    with pytest.raises(InputError, match=r"Careless\.decide"):
        policies.operate(Careless(), uncertain_day(0)[0], batteries())
