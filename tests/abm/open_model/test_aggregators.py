import pytest

from gridflock.abm import InputError, Scenario, Simulation, owner_returns

TWO = [
    {"name": "north", "share": 0.75, "weighting": "hiems", "revenue_share": 0.5},
    {"name": "south", "command_delay_s": 60},
]


@pytest.fixture(scope="module")
def results(small):
    return Simulation(small.with_values({"aggregators": TWO, "households.count": 400})).run()


def test_each_has_its_own_homes_score_and_accounts(results, net_of):
    assert results.summary["audit"]["passed"]
    homes = results.households[results.households.role == "participant"]
    assert (homes.aggregator == "north").mean() == pytest.approx(0.75, abs=1 / len(homes))
    assert set(results.households.aggregator[results.households.role != "participant"]) == {""}
    scores, revenue = results.regulation.groupby("resource").score.mean(), results.fleet.set_index("aggregator").revenue
    assert scores["south"] < scores["north"] - 0.05
    for name, share in (("north", 0.5), ("south", 0.8)):
        own = homes[homes.aggregator == name]
        assert (own.earnings * own.homes).sum() == pytest.approx(share * revenue[name])
        assert net_of(results, name) == pytest.approx((1 - share) * revenue[name])
    assert results.summary["aggregator_revenue"] == pytest.approx(revenue.sum())
    assert owner_returns(results).yearly_income.to_numpy() == pytest.approx(365 * homes.earnings.to_numpy())


def test_one_entry_with_all_the_homes_is_the_plain_aggregator(small, assert_same):
    assert_same(Simulation(small).run(), Simulation(small.with_values({"aggregators": [{"name": "aggregator"}]})).run())


def test_an_entry_follows_the_defaults_that_it_does_not_set():
    scenario = Scenario(aggregators=TWO).with_values({"aggregator.revenue_share": 0.1})
    assert [each.settings.revenue_share for each in scenario._each_aggregator()] == [0.5, 0.1]


def test_homes_that_come_and_go_keep_the_books(small):
    changes = {"aggregators": [*TWO, {"share": 0}], "households.adoption.review_share": 0.8, "time.days": 3}
    results = Simulation(small.with_values(changes)).run()
    assert results.summary["audit"]["passed"]
    assert results.fleet.groupby("time").batteries.sum().nunique() > 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"aggregators": [{"share": 0.5}, {"share": 0.3}]}, "add up to 0.8"),
        ({"aggregators": [{"share": 0.9}, {"share": 0.3}, {}]}, "add up to 1.2"),
        ({"aggregators": [{"name": "a"}, {"name": "a"}]}, r"aggregators\[1\].name: .*already the name"),
        ({"aggregators": [{"weighting": "prioritie"}]}, r"aggregators\[0\]: there is no weighting"),
        ({"aggregators": [{"revenue_share": 2}]}, r"aggregators\[0\].revenue_share: 2 is"),
        ({"aggregators": [{}, {"alpha": 1}]}, r"aggregators\[1\].alpha: it has no effect"),
        ({"aggregators": [{}], "aggregator.alpha": 1}, r"aggregator.alpha: it has no effect"),
    ],
)
def test_wrong_entries_are_refused(small, changes, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(small.with_values(changes))


def test_a_default_that_one_entry_uses_is_not_refused(small):
    assert Simulation(small.with_values({"aggregators": TWO, "aggregator.alpha": 1})).agent("north").settings.alpha == 1
