"""When renting starts to pay: the default scenario's homes and operator, under time-of-use tariffs in four seasons."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridflock.abm import Scenario
from gridflock.agents.ces.booking import buy_back_price
from gridflock.agents.ces.pooling import SharedBattery
from gridflock.agents.ces.settings import CesSettings
from gridflock.agents.ces.setups import shared_day
from gridflock.agents.policies.rules import Threshold
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.retailer.tariffs import TariffSettings, retail_rates
from gridflock.common.arrays import Floats
from gridflock.experiments.cases.households.homes import SolarHomes

PEAK_PRICES, COSTS_PER_KWH = (0.08, 0.12, 0.2, 0.3, 0.4), (50.0, 150.0, 300.0)
_STARTS = ("2016-01-15", "2016-04-15", "2016-07-15", "2016-10-15")
_MEMBERS, _EVERY = 96, 8  # one in eight has solar, as among the default scenario's homes without a battery
_SUNNY = np.arange(_MEMBERS) % _EVERY == 0
Season = list[tuple[Outlook, Floats]]  # each day's outlook, and the net demand that came


def trials(days: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The break-even cost for each tariff, and a member's mean day for each tariff, cost and way of booking."""
    time = {"days": days + 1, "step_minutes": 60}
    pools = [SolarHomes(Scenario(time=time | {"start": at}, market={"lookahead_h": 0}), _MEMBERS) for at in _STARTS]
    even, rows = [], []
    for peak in PEAK_PRICES:
        tariff = TariffSettings(kind="time_of_use", peak_price_per_kwh=peak, export_price_per_kwh=0.04)
        seasons = [list(_days(pool, tariff)) for pool in pools]
        for cost in COSTS_PER_KWH:
            row = {"peak_price": peak, "cost_per_kwh": cost}
            for booking in ("need", "saving"):
                day = _mean_day(CesSettings(cost_per_kwh=cost, booking=booking), seasons)
                row |= {f"{name}_by_{booking}": float(np.mean(day[name])) for name in ("gain", "booked_share")}
            rows.append(row)
        saved = _mean_day(CesSettings(cost_per_kwh=0, cost_per_kw=0), seasons)["gain"]
        even.append({"peak_price": peak, "saving_a_day": saved.mean(), "break_even_per_kwh": _cost_at(saved.mean())})
    return pd.DataFrame(even), pd.DataFrame(rows)


def _annuity(cost_per_kwh: float) -> float:
    """For each member."""
    terms = CesSettings(cost_per_kwh=cost_per_kwh)
    return terms.daily_cost(terms.kwh_per_member, terms.kw_per_member)


def _cost_at(annuity: float) -> float:
    return (annuity - _annuity(0)) / (_annuity(1) - _annuity(0))


def _days(homes: SolarHomes, tariff: TariffSettings) -> Iterator[tuple[Outlook, Floats]]:
    for day in homes.days:
        forecast = homes.forecast(day, "previous_day")
        forecast = dataclasses.replace(forecast, solar_kw=forecast.solar_kw * _SUNNY)
        outlook = Outlook.plain(forecast, *retail_rates(tariff, np.zeros((1, day.horizon_h)), day))
        yield (
            dataclasses.replace(outlook, today=day.intervals),
            homes.load_kw(day) - homes.solar_kw(day) * _SUNNY[:, None],
        )


def _mean_day(settings: CesSettings, seasons: list[Season]) -> dict[str, Floats]:
    """A season's first day only fills the space, and does not count."""
    counted = []
    for season in seasons:
        real = settings.battery(settings.kwh_per_member * _MEMBERS, settings.kw_per_member * _MEMBERS)
        battery, held_kwh = SharedBattery(real, shares_all_power=not settings.lets_by_the_kwh), np.zeros(_MEMBERS)
        for number, (outlook, net_kw) in enumerate(season):
            day = shared_day(settings, Threshold(), outlook, battery, net_kw)
            kept, held_kwh = (
                (battery.virtual.stored_kwh - held_kwh) * buy_back_price(outlook),
                battery.virtual.stored_kwh,
            )
            gain = outlook.bill(net_kw) - day.energy - day.rent + kept
            counted += [(gain, np.full(_MEMBERS, battery.booked_share))] * (number > 0)
    return dict(zip(("gain", "booked_share"), np.mean(counted, axis=0), strict=True))
