"""The five-bus case of Sun and Tesfatsion (2007), solved apart from gridflock, and games with closed forms."""

import numpy as np
import pytest

from gridflock.abm import Simulation
from gridflock.agents.strategies import Bidder, MarketView, Offer, Outcome
from gridflock.agents.strategies.built_in import MARKUPS, RothErev

# Each firm's profit when it alone multiplies its costs by each of MARKUPS.
PROFITS = {
    "G1": (1556, 1066, 0, 0, 0, 0),
    "G2": (27, 0, 0, 0, 0, 0),
    "G3": (56016, 82565, 124439, 194502, 305313, 505229),
    "G4": (142, 495, 1025, 1909, 3676, 7212),
    "G5": (34267, 40059, 53100, 83926, 137258, 64714),
}
BEST = {"G1": 1, "G2": 1, "G3": 3, "G4": 3, "G5": 2}


def test_the_five_bus_cost_and_prices(five_bus):
    results = Simulation(five_bus).run()
    buses, branches = results.buses, results.branches
    assert results.summary["audit"]["passed"]
    assert results.commitments.cost[0] == pytest.approx(453_500.25, rel=1e-5)
    assert results.summary["system_cost"] == pytest.approx(453_500.25, rel=1e-5)
    prices = buses.price_day_ahead[buses.time.dt.hour == 17]
    assert prices.tolist() == pytest.approx([14.02, 78.24, 66.07, 32.61, 17.32], abs=0.006)
    assert (branches.congestion_price[branches.branch == "1-2"] > 0).sum() == 24


@pytest.mark.parametrize("firm", ["G5", *(pytest.param(firm, marks=pytest.mark.slow) for firm in list(PROFITS)[:4])])
def test_best_response_sees_each_firms_profits_and_takes_the_best(five_bus, firm):
    bidder = Bidder(simulation := Simulation(five_bus), "firm", firm, "best-response")
    simulation._gather_bids()
    chosen = simulation.agent(firm)._standing
    tried = [bidder._profit_of(Offer(markup)) for markup in MARKUPS]
    assert tried == pytest.approx(PROFITS[firm], rel=2e-4, abs=1)
    assert chosen.markup == BEST[firm]


@pytest.mark.parametrize("firm", BEST)
def test_roth_erev_finds_the_best_of_those_profits_at_every_seed(firm):
    for seed in range(20):
        learner, market = RothErev(), MarketView.__new__(MarketView)
        vars(market)["rng"] = np.random.default_rng(seed)
        for _ in range(60):
            learner.learn(Outcome(PROFITS[firm][MARKUPS.index(learner.offer(market).markup)], 0.0, {}))
        assert MARKUPS[np.argmax(learner.probabilities)] == BEST[firm]
        assert learner.probabilities.max() > 0.8


def test_roth_erev_updates_as_published():
    learner = RothErev(markups=[1, 2, 3], recency=0.1, experimentation=0.2)
    learner._first_profits, learner._cooling, learner._chosen = [0.0] * 3, 10.0, 1
    learner.propensities[:] = 10, 20, 30
    learner.learn(Outcome(150.0, 50.0, {}))
    assert learner.propensities == pytest.approx([9 + 1, 18 + 80, 27 + 3])
    assert learner.probabilities[0] / learner.probabilities[2] == pytest.approx(np.exp(-2))


@pytest.mark.slow
@pytest.mark.parametrize(("firm", "seed"), [(firm, seed) for firm in BEST for seed in (0, 1)])
def test_a_lone_learner_in_the_market_finds_its_best_markup(five_bus, firm, seed):
    pytest.importorskip("gymnasium")
    from gridflock.experiments.environments.episodes import Episodes

    bidders = [{"name": "firm", "owns": [firm], "strategy": "roth-erev"}]
    episodes = Episodes(five_bus.with_values({"time.days": 24, "bidders": bidders}), None, with_ticks=False)
    episode = episodes.draw(np.random.default_rng(seed))  # it keeps no tables, and so is quick
    while episode.running:
        episode.step()
    assert MARKUPS[np.argmax(episode.agent("firm").strategy.probabilities)] == BEST[firm]


@pytest.mark.slow
@pytest.mark.parametrize(("firms", "max_mw", "price"), [(1, 75, 55), (2, 45, 40), (3, 30, 32.5), (5, 20, 25)])
def test_firms_that_choose_quantities_reach_the_cournot_price(one_price, firms, max_mw, price):
    """A fringe whose marginal cost is its output serves the rest of 100 MW, so the price is 100 less their sales."""
    names, step_mw = [f"F{n}" for n in range(firms)], 2.5 if firms > 2 else 7.5
    settings = {"withholds": (np.arange(0, max_mw, step_mw) / max_mw).tolist(), "markups": [1]}
    bidders = [{"owns": name, "strategy": "best-response", "settings": settings} for name in names]
    units = {"fringe": (200, 0, 0.5), **dict.fromkeys(names, (max_mw, 10, 0))}
    results = Simulation(one_price([100.0] * 24, units, bidders=bidders, **{"time.days": 3})).run()
    assert results.day_ahead.energy_price.tail(24).tolist() == pytest.approx([price] * 24, abs=0.01)


@pytest.mark.parametrize("owners", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_owners_of_storage_move_n_over_n_plus_one_of_what_is_best_for_all(one_price, owners):
    """Twelve pairs of hours whose loads are 2,000 MW apart, at a price of 10 + 0.02·load."""
    names, load_mw = [f"B{n}" for n in range(owners)], [1000.0] * 6 + [3000.0] * 12 + [1000.0] * 6
    battery = {"capacity_mwh": 12_000 / owners, "discharge_mw": 1000 / owners, "efficiency": 1}
    plain = one_price(load_mw, {"G": (6000, 10, 0.01)}, **{"time.days": min(owners, 2)})
    settings = {"markups": [1], "withholds": [n / 8 for n in range(8)]}
    bidders = [{"owns": name, "strategy": "best-response", "settings": settings} for name in names]
    stored = plain.with_values({"batteries": [battery | {"name": name} for name in names], "bidders": bidders})
    without, results = Simulation(plain).run(), Simulation(stored).run()
    moved_mw = 1000 * owners / (owners + 1)
    assert results.day_ahead.storage_mw.tail(24).abs().tolist() == pytest.approx([moved_mw] * 24, rel=1e-3)
    assert results.bidders.profit.tail(owners).sum() == pytest.approx(
        12 * moved_mw * 0.04 * (1000 - moved_mw), rel=1e-3
    )
    gain = without.commitments.cost.iloc[-1] - results.commitments.cost.iloc[-1]
    assert gain == pytest.approx(12 * 20_000 * (1 - 1 / (owners + 1) ** 2), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("firms", "lowest", "highest"), [(1, 99, 99), (5, 10, 11)])
def test_a_pivotal_firm_offers_just_under_the_backstop_and_five_do_not(one_price, firms, lowest, highest):
    """All begin at the highest mark-up, so five firms have to undercut each other.

    Two that tie share the sales, so undercutting pays only where the next mark-up keeps over half of the margin.
    """
    names, markups = [f"F{n}" for n in range(5)], [1, 1.1, 1.18, 1.33, 1.6, 2.1, 3, 4.5, 6.7, 9.9, 10.1]
    units = {"backstop": (400, 100, 0), **dict.fromkeys(names, (100, 10, 0))}
    simulation = Simulation(one_price([350.0] * 24, units, **{"time.days": 6}))
    for number in range(firms):
        Bidder(simulation, f"firm {number}", names[number::firms], "best-response", markups=markups)
    for name in names:
        simulation.agent(name)._standing = Offer(10.1)
    assert lowest - 0.01 <= simulation.run().day_ahead.energy_price.iloc[-1] <= highest + 0.01
