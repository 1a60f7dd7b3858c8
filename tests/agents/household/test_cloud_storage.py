import numpy as np
import pytest
from pytest import approx

from gridflock.abm import Simulation
from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.ces.settings import CesSettings
from gridflock.agents.ces.setups import shared_day
from gridflock.agents.household.policies import DayAheadLp, Outlook, Threshold, operate
from gridflock.agents.policies.rules import price_thresholds
from gridflock.agents.storage.technologies import TECHNOLOGIES

SHARED = CesSettings(cost_per_kwh=12_000, cost_per_kw=6000, discount_rate=0)
LOAD = np.array([[0.2, 0.2, 0.2, 1], [0.5, 0.5, 0.5, 0.8]])
NET = LOAD - [[0, 1.2, 0.6, 0], [0, 0, 0, 0]]
OUTLOOK = Outlook.plain(NET, [2, 3, 3, 6], 1)


def own():
    return SHARED.battery([1.5, 1.5], 0.5)


def close(values):
    return approx(np.array(values), abs=6e-5)


def random_day(rng, homes=5):
    net = rng.uniform(0, 1, (homes, 24)) - rng.uniform(0, 2, (homes, 1)) * np.sin(np.arange(24) * np.pi / 24) ** 4
    return Outlook.plain(net, rng.uniform(2, 6, 24), rng.uniform(0, 2))


def own_battery_bill(policy, outlook, batteries):
    return outlook.bill(outlook.net_kw + operate(policy, outlook, batteries))


def test_the_worked_bills_without_storage():
    assert OUTLOOK.bill(LOAD) == close([7.6, 8.8])
    assert OUTLOOK.bill(NET) == close([5.0, 8.8])


def test_the_worked_bills_with_a_battery_each():
    assert np.array(price_thresholds(OUTLOOK)) == close([[2.75] * 2, [4.75] * 2])
    assert operate(Threshold(), OUTLOOK, own()) == close([[0.0375, 0.5, 0.4, -0.5], [0.5, 0, 0, -0.4608]])
    assert own_battery_bill(Threshold(), OUTLOOK, own()) == close([2.975, 7.0352])
    assert own_battery_bill(DayAheadLp(), OUTLOOK, own()) == close([2.5425, 6.9276])


def test_the_worked_booking_and_settlement():
    day = shared_day(SHARED, Threshold(), OUTLOOK, SharedBattery(SHARED.battery(3, 2)))
    assert day.requested_kwh == close([1.7361, 1.3889])
    assert day.booked_kwh == close([1.6667, 1.3333])
    assert day.member_kw == close([[0, 1, 0.0417, -0.96], [0.8333, 0, 0, -0.768]])
    assert day.rent == close([7.3059, 5.8447])
    assert day.energy == close([0.2817, 5.8587])
    assert [day.utility_bill, day.takings, day.profit] == close([5.4237, 19.2910, 0.7167])
    assert day.utility_bill + day.annuity == close(18.5744)


@pytest.mark.parametrize(
    ("per_kwh", "kwh", "kw", "daily"),
    [
        (18_000, 1.5, 0.5, [8.2192, 11.1672, 13.3763]),
        (18_000, 9, 3, [49.3151, 67.0034, 80.2580]),
        (12_000, 9, 2, [32.8767, 44.6689, 53.5053]),
    ],
)
def test_the_annuity_table(per_kwh, kwh, kw, daily):
    terms = (CesSettings(cost_per_kwh=per_kwh, cost_per_kw=6000, discount_rate=rate) for rate in (0, 0.06, 0.1))
    assert [settings.daily_cost(kwh, kw) for settings in terms] == close(daily)


def test_a_fixed_discharge_threshold_caps_the_charging_threshold():
    assert np.array(price_thresholds(OUTLOOK, 2.5)) == close([[2.5] * 2] * 2)


def test_the_rule_never_discharges_at_a_flat_price():
    assert operate(Threshold(), Outlook.plain(np.ones((2, 24)), np.full(24, 0.1 + 0.2)), own()).min() == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_rule_never_exports_and_the_programme_never_pays_more(seed):
    outlook = random_day(np.random.default_rng(seed))
    power = operate(Threshold(), outlook, SHARED.battery([1.5] * 5, 0.5))
    assert (-power <= outlook.net_kw.clip(min=0) + 1e-12).all()
    best = own_battery_bill(DayAheadLp(), outlook, SHARED.battery([1.5] * 5, 0.5))
    assert (best <= outlook.bill(outlook.net_kw + power) + 1e-9).all()


@pytest.mark.parametrize("seed", range(20))
def test_sharing_keeps_its_promises_from_day_to_day(seed):
    rng, settings = np.random.default_rng(seed), SHARED.model_copy(update={"rent_margin": 0.1})
    battery = SharedBattery(settings.battery(rng.uniform(2, 40), 2))
    for number in range(3):
        outlook, empty = random_day(rng), battery.real.copy()
        day = shared_day(settings, Threshold(), outlook, battery)
        real = battery.real
        assert day.booked_kwh.sum() <= real.capacity_kwh[0] + 1e-9
        assert real.stored_kwh[0] - 0.2 * real.capacity_kwh[0] >= battery.virtual.stored_kwh.sum() - 1e-9
        assert day.real_kw.clip(max=0) == approx(day.member_kw.sum(axis=0).clip(max=0))
        assert day.rent.sum() == approx(1.1 * day.annuity)
        if number == 0:
            pooled = outlook._of(np.array([0]))._assuming(outlook.net_kw.sum(axis=0))
            assert own_battery_bill(DayAheadLp(), pooled, empty)[0] <= day.utility_bill + 1e-9


def test_a_member_who_stays_keeps_its_charge_and_a_leaver_leaves_it_to_the_operator():
    battery = SharedBattery(SHARED.battery(3, 2))
    battery.book(OUTLOOK, np.array([4, 7]))
    battery.follow(battery.virtual.step([0.25, 0.5], 1)[:, None], 1)
    battery.book(OUTLOOK, np.array([7, 9]))
    assert battery.virtual.stored_kwh == approx([0.48, 0])
    assert battery.unbooked().stored_kwh == approx([0.24])


def test_a_technology_gives_its_round_trip_and_self_discharge():
    fleet = CesSettings(technology="lead_acid", soc_min=0).battery(10, 10)
    fleet.step(1, 1)
    fleet.step(0, 730)
    assert fleet.available_kw(False, 1)[0] == approx(0.75 * (1 - 0.035), rel=1e-4)
    assert TECHNOLOGIES["redox_flow"].life_years == 10


def counting(cost_per_kwh):
    """Lossless, with a window of 60 % and a rent of `cost_per_kwh` / 3,650 for each kWh."""
    return CesSettings(booking="saving", cost_per_kwh=cost_per_kwh, cost_per_kw=0, discount_rate=0, efficiency=1)


def let_by_the_kwh(settings, capacity_kwh=100):
    return SharedBattery(settings.battery(capacity_kwh, 10 * capacity_kwh), shares_all_power=False)


EVENING = Outlook.plain([[0, 0, 0, 3.0], [0, 3.0, 0, 0]], [2, 2, 2, 6])  # only the first home has a dear deficit


@pytest.mark.parametrize(("rent_per_kwh", "booked_kwh"), [(2.39, 5), (2.41, 0)])
def test_a_member_books_exactly_while_the_price_spread_repays_the_rent(rent_per_kwh, booked_kwh):
    """A kWh of space shifts 0.6 kWh from a price of 6 to one of 2."""
    settings = counting(rent_per_kwh * 3650)
    day = shared_day(settings, Threshold(), EVENING, let_by_the_kwh(settings))
    assert day.booked_kwh == approx([booked_kwh, 0])
    assert day.rent == approx([rent_per_kwh * booked_kwh, 0])
    assert day.rent + day.energy == approx([18 - booked_kwh * (2.4 - rent_per_kwh), 6])


def test_a_member_who_gives_up_its_space_is_paid_for_the_charge_in_it():
    settings = counting(3650)
    battery = let_by_the_kwh(settings)
    away = shared_day(settings, Threshold(), EVENING, battery, np.zeros((2, 4)))
    assert away.energy == approx([3 * 2, 0])
    after = shared_day(settings, Threshold(), Outlook.plain(np.zeros((2, 4)), [2, 2, 2, 6]), battery)
    assert after.energy == approx([-3 * 2, 0])
    assert not after.rent.any()
    assert not battery.virtual.stored_kwh.any()


@pytest.mark.parametrize("policy", [Threshold, DayAheadLp])
@pytest.mark.parametrize("seed", range(3))
def test_on_a_day_that_repeats_no_member_who_counts_the_rent_loses(seed, policy):
    rng = np.random.default_rng(seed)
    settings, outlook = counting(rng.uniform(2000, 6000)), random_day(rng)
    battery = let_by_the_kwh(settings, 1000)
    shared_day(settings, policy(), outlook, battery)
    held_kwh, day = battery.virtual.stored_kwh, shared_day(settings, policy(), outlook, battery)
    kept = (battery.virtual.stored_kwh - held_kwh) * outlook.buy.min()
    assert day.booked_kwh.any()
    assert (day.rent + day.energy - kept <= outlook.bill(outlook.net_kw) + 1e-9).all()


@pytest.mark.slow
def test_renters_who_count_the_rent_in_a_run(quick):
    keys = {"time.days": 2, "time.step_minutes": 60, "ces.booking": "saving", "ces.offer_unbooked": True}
    dear = {"tariff.kind": "time_of_use", "tariff.peak_price_per_kwh": 0.4}
    idle, busy = (
        Simulation(quick.with_values(keys | tariff)).run().summary for tariff in ({"tariff.kind": "flat"}, dear)
    )
    assert idle["audit"]["passed"]
    assert busy["audit"]["passed"]
    assert idle["ces_booked_share"] == 0
    assert idle["renter_storage_gain"] == approx(0, abs=1e-3)  # exports are paid at the operator's bus
    assert busy["renter_storage_gain"] > 0
