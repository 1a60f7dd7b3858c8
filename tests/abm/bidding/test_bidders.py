import pickle

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario, Simulation
from gridflock.abm.audit import bidders as audit
from gridflock.agents import Generator
from gridflock.agents.aggregator.sharing import competing_share
from gridflock.agents.base.asset import offered_store
from gridflock.agents.base.store import Store
from gridflock.agents.household.adoption import AdoptionSettings, Switching
from gridflock.agents.strategies import Bidder, Offer, Strategy

HOURLY = {"time.step_minutes": 60, "households.count": 60}
BATTERY = {"name": "B", "capacity_mwh": 8, "discharge_mw": 4, "wear_per_mwh": 3, "offer_regulation": True}
FILE = """
from gridflock.agents.strategies import Offer, Strategy
class Mine(Strategy):
    step = 0.0
    def offer(self, market): return {"G3": Offer(1 + self.step)}
"""


class Says(Strategy):
    def __init__(self, offers):
        self.offers = offers

    def offer(self, market):
        return self.offers() if callable(self.offers) else self.offers


@pytest.fixture(scope="module")
def portfolio(quick):
    bidder = {"name": "firm", "owns": ["G1", "B", "aggregator"], "strategy": "markup", "markup": 1.5}
    changes = {"batteries": [BATTERY], "bidders": [bidder | {"regulation_markup": 2}]}
    return Simulation(quick.with_values(HOURLY | changes)).run()


def test_the_iso_settles_on_offers_and_profit_uses_true_costs(portfolio):
    days, g1 = portfolio.bidders.set_index("asset"), portfolio.generators.query("generator == 'G1'")
    assert portfolio.summary["audit"]["passed"]
    assert days.markup.tolist() == pytest.approx([1.5] * 3)
    assert days.regulation_markup.tolist() == pytest.approx([2] * 3)
    assert g1.running_cost.tolist() == pytest.approx((g1.on * (500 + 20 * g1.p_mw + 0.0430293 * g1.p_mw**2)).tolist())
    assert g1.offered_cost.sum() == pytest.approx(
        (1.5 * g1.running_cost + 2 * g1.regulation_cost + g1.switching_cost).sum()
    )
    battery = portfolio.batteries.set_index("owner").loc["B"]
    assert days.cost["B"] == pytest.approx(3 * (battery.charged_kwh + battery.discharged_kwh) / 1000)
    assert days.cost["B"] > 0
    assert portfolio.summary["bidder_profit"] == pytest.approx(days.profit.sum())


@pytest.mark.parametrize("column", ["revenue", "cost", "profit"])
def test_the_audit_finds_a_wrong_account(portfolio, column):
    tables = {name: [portfolio[name].copy()] for name in ("bidders", "ledger", "generators")}
    tables["bidders"][0].loc[0, column] += 1
    assert audit.bidders_profit(type(portfolio)(portfolio.scenario, tables)) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [{}, {"strategy": "best-response", "settings": {"markups": [1]}}])
def test_a_bidder_that_offers_the_truth_changes_nothing(quick, strategy):
    plain = quick.with_values(HOURLY | {"batteries": [BATTERY]})
    owned = plain.with_values({"bidders": [{"owns": ["G1", "B", "aggregator"], **strategy}]})
    pd.testing.assert_frame_equal(Simulation(owned).run().ledger, Simulation(plain).run().ledger, check_exact=True)


def test_the_cap_lowers_a_markup_and_spares_a_true_cost(five_bus):
    class Greedy(Generator):
        def offer(self, day):
            return {"cost_per_mwh": 900}

    simulation = Simulation(five_bus, **{"market.offer_cap": 33})
    Greedy(simulation, "greedy", bus=1, max_mw=1, cost_per_mwh=5)
    Bidder(simulation, "firm", ["G1", "G3", "G5"], "markup", markup=2)
    markups = simulation.run().bidders.markup
    assert markups.tolist() == pytest.approx([2, 1, 33 / (10 + 2 * 0.007 * 600)])  # G3's last MW costs 35.4
    assert simulation.agent("greedy")._offered.cost_per_mwh == pytest.approx(33)


def test_a_store_withholds_power_and_room_and_keeps_to_the_cap():
    true = Store(name="", charge_mw=4, discharge_mw=8, max_mwh=10, energy_mwh=9, end_mwh=4, wear_per_mwh=20)
    offered = offered_store(true, Offer(markup=3, withhold=0.5), cap=50)
    assert (offered.charge_mw, offered.discharge_mw, offered.min_mwh, offered.max_mwh) == (2, 4, 2, 9)
    assert offered.wear_per_mwh == 50
    assert 0.26 * offered.wear_per_mwh + offered.regulation_premium == pytest.approx(0.26 * 20)


def test_a_strategy_in_a_file_takes_settings_and_survives_a_pickle(five_bus, tmp_path):
    (file := tmp_path / "mine.py").write_text(FILE, encoding="utf-8")
    mine = {"owns": ["G3", "G4"], "strategy": "Mine", "strategy_file": str(file), "settings": {"step": 0.5}}
    (saved := tmp_path / "s.toml").write_text(five_bus.with_values({"bidders": [mine]}).to_toml(), encoding="utf-8")
    results = pickle.loads(pickle.dumps(Simulation(Scenario.load(saved)))).run()
    assert results.bidders.markup.tolist() == pytest.approx([1.5, 1])
    assert results.bidders.profit[0] == pytest.approx(194_502, rel=2e-3)


@pytest.mark.parametrize(
    ("offers", "cause"),
    [
        (lambda: Offer(markup=np.nan), "markup is nan"),
        (lambda: Offer(withhold=2), "withhold is 2"),
        ({"G1": {"cost_per_mwh": np.nan}}, "'G1' is refused: cost_per_mwh is nan"),
        ({"G1": {"cost_points": [(0, 0), (50, 900), (110, 950)]}}, "'G1' is refused: .* must be convex"),
        ({"G1": {"cost_per_mw2h": -1}}, "'G1' is refused: .* must not be negative"),
        ({"G2": Offer()}, "'G2', which it does not own"),
        ({"G1": 2}, "neither an Offer"),
        (np.nan, "returned nan"),
        (lambda: 1 / 0, r"ZeroDivisionError.*test_bidders.py"),
    ],
)
def test_a_bad_offer_names_the_bidder_and_the_cause(five_bus, offers, cause):
    Bidder(simulation := Simulation(five_bus), "firm", "G1", Says(offers))
    with pytest.raises(InputError, match=f"'firm', in the phase 'bid'.*{cause}"):
        simulation.step()


@pytest.mark.parametrize(
    ("bidders", "cause"),
    [
        ([{"owns": ["G9"]}], r"bidders\[0\].*'bidder 1'.*'G9', which is no unit"),
        ([{"owns": ["G1", "G1"]}], "'bidder 1'.*'G1' twice"),
        ([{"owns": "G1", "name": "a"}, {"owns": "G1", "name": "b"}], r"bidders\[1\].*'b'.*already belongs to 'a'"),
        ([{"owns": "G1", "name": "G2"}], "already the name"),
        ([{"owns": "G1", "strategy": "markups"}], "Did you mean 'markup'"),
        ([{"owns": "G1", "strategy": "markup"}], "needs the key markup"),
        ([{"owns": "G1", "markup": 2}], "markup has no effect unless"),
        ([{"owns": "G1", "strategy": "roth-erev", "settings": {"markup_": 2}}], "'bidder 1'.*no setting 'markup_'"),
        ([{"owns": "G1", "strategy": "roth-erev", "settings": {"markups": []}}], "must be a list of numbers"),
        ([{"owns": "G1", "strategy": "roth-erev", "settings": {"recency": 0}}], "recency is 0"),
    ],
)
def test_a_bad_bidder_is_refused(five_bus, bidders, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(five_bus.with_values({"bidders": bidders}))


def test_homes_choose_in_proportion_to_a_power_of_the_pay():
    switching = Switching(AdoptionSettings(switch_share=1, switch_sensitivity=2), 2, np.random.default_rng(0))
    now = np.arange(20_000) % 2
    assert switching.review(now, np.ones(len(now)), 1.0 + now).mean() == pytest.approx(4 / 5, abs=0.01)


def test_the_competing_share_is_the_best_reply_by_brute_force():
    shares = np.linspace(0.001, 1, 1000)
    market = shares**8 / (shares**8 + 2 * 0.7**8)
    best = np.argmax((1 - shares) * market)
    assert competing_share(market[best], 8) == pytest.approx(shares[best], abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("contract", ["whole", "stacked"])
def test_homes_leave_the_meaner_aggregator_until_it_pays_more(quick, contract):
    changes = {
        "time": {"days": 5, "step_minutes": 60, "with_ticks": False},
        "households": {"count": 2000, "contract": contract, "adoption": {"switch_share": 0.5}},
        "aggregators": [{"name": "mean", "revenue_share": 0.3, "revenue_share_step": 0.05}, {"name": "fair"}],
    }
    results = Simulation(quick.with_values(changes)).run()
    mean = results.fleet[results.fleet.aggregator == "mean"]
    assert results.summary["audit"]["passed"], results.summary["flags"]
    assert mean.batteries.iloc[-1] < mean.batteries.iloc[0] / 2
    assert mean.revenue_share.tolist()[:3] == pytest.approx([0.3, 0.35, 0.4])
