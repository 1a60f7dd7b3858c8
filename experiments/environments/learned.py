"""What a learner observes and how it acts. An environment and a trained policy share this, so both see the same."""

import functools
import numbers
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridflock.agents.base.asset import MOST_MARKUP, Offer
from gridflock.agents.policies.base import Policy, Situation
from gridflock.agents.policies.rules import SelfConsumption
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.strategies.base import MarketView, Strategy
from gridflock.common.arrays import Floats, ratio
from gridflock.common.errors import InputError

Observation = NDArray[np.float32]
MARKET_VALUES, ASSET_ACTIONS, HOME_VALUES = 3 * 24 + 1, 3, 4 + 2 * 6 + 2
FLEET_VALUES, FLEET_ACTIONS = 2 * 24 + 3, 24
_PRICE_PER_MWH, _PRICE_PER_KWH = 100.0, 0.2  # these are observed as one half
_HALF_DURATION_H = 2.0  # and so is a fleet that can give its full power for this long
_HOURS_AHEAD = np.array([0, 1, 2, 4, 8, 12])


class LearnedStrategy(Strategy):
    """Runs a policy that was trained in `BiddingEnv` or `parallel_env`. Give it the same `max_markup`."""

    max_markup = 3.0

    @abstractmethod
    def act(self, observation: Observation) -> ArrayLike:
        """The action, as the environment takes it."""

    def offer(self, market: MarketView) -> dict[str, Offer]:
        return offers_of(self.act(observe_market(market)), list(market.owns), self.max_markup)


class LearnedPolicy(Policy):
    """Runs a policy that was trained in `HomeEnv`. The retailer expects self-consumption of its homes."""

    @abstractmethod
    def act(self, observation: Observation) -> ArrayLike:
        """The action, as the environment takes it."""

    def decide(self, now: Situation) -> Floats:
        return powers_of(self.act(observe_homes(now)), now.batteries)

    def rehearse(self, outlook: Outlook, batteries: Fleet) -> Iterable[Floats]:
        return SelfConsumption().rehearse(outlook, batteries)


def learned_scheduler(act: Callable[[Observation], ArrayLike]) -> Callable[[Fleet, Floats, Floats], Floats]:
    """Makes an `aggregator.scheduler` of a function that turns an observation of `FleetEnv` into an action."""

    @functools.wraps(act)
    def scheduler(fleet: Fleet, price_per_kwh: Floats, event_pay_per_kwh: Floats) -> Floats:
        if not price_per_kwh.any():  # the rehearsal, which an episode's learner does not see either
            return np.zeros(price_per_kwh.shape)
        action = checked_schedule(act(observe_fleet(fleet, price_per_kwh, event_pay_per_kwh)))
        return schedule_of(action, fleet, len(event_pay_per_kwh))

    return scheduler


def observe_fleet(fleet: Fleet, price_per_kwh: Floats, event_pay_per_kwh: Floats) -> Observation:
    """`fleet` has a battery for each bus. Their prices are weighted by their power."""
    rated_kw, window_kwh = float(fleet.max_discharge_kw.sum()), float(fleet.window_kwh.sum())
    weights, hours = ratio(fleet.max_discharge_kw, rated_kw), np.arange(len(event_pay_per_kwh))
    hourly = (
        _squashed(weights @ price_per_kwh, _PRICE_PER_MWH / 1000),
        _squashed(event_pay_per_kwh, _PRICE_PER_KWH),
    )
    whole = (
        ratio(float((fleet.stored_kwh - fleet.soc_min * fleet.capacity_kwh).sum()), window_kwh),
        ratio(window_kwh, window_kwh + rated_kw * _HALF_DURATION_H),
        _squashed(weights @ fleet.wear_cost_per_kwh, _PRICE_PER_MWH / 1000),
    )
    parts = [np.interp(np.linspace(0, hours[-1], 24), hours, values) for values in hourly]
    return np.append(parts, whole).clip(-1, 1).astype(np.float32)


def checked_schedule(action: Any) -> Floats:
    return checked(action, FLEET_ACTIONS, "one for each hour").clip(-1, 1)


def schedule_of(action: Floats, fleet: Fleet, hours: int) -> Floats:
    """In kW, by bus and hour."""
    share = np.interp(np.linspace(0, FLEET_ACTIONS - 1, hours), np.arange(FLEET_ACTIONS), action)
    return share * np.where(share > 0, fleet.max_charge_kw[:, None], fleet.max_discharge_kw[:, None])


def observe_market(market: MarketView) -> Observation:
    """A day of 23 or 25 hours is stretched to 24 values."""
    day, yesterday = market.day, market.yesterday
    hourly = (
        _squashed(market.load_forecast_mw, market.case_load_mw),
        _squashed(np.mean(list(market.energy_prices.values()), axis=0), _PRICE_PER_MWH),
        _squashed(market.regulation_prices, _PRICE_PER_MWH),
    )
    places = np.linspace(0, day.hours - 1, 24)
    used = [
        ratio(yesterday.energy_mwh[name], 24 * each.max_mw) if yesterday else 0.0 for name, each in market.owns.items()
    ]
    parts = [np.interp(places, np.arange(day.hours), values) for values in hourly]
    return np.append(parts, [day.start.weekday() / 6, *used]).clip(-1, 1).astype(np.float32)


def offers_of(action: Any, owns: list[str], max_markup: float) -> dict[str, Offer]:
    rows = checked(action, ASSET_ACTIONS * len(owns), f"{ASSET_ACTIONS} for each of {', '.join(owns)}").clip(0, 1)
    span = checked_markup(max_markup) - 1
    return {
        name: Offer(1 + span * energy, withhold, 1 + span * regulation)
        for name, (energy, withhold, regulation) in zip(owns, rows.reshape(-1, ASSET_ACTIONS).tolist(), strict=True)
    }


def observe_homes(now: Situation) -> Observation:
    """Beyond the outlook's end, its prices and forecasts are those of 24 hours earlier."""
    outlook, fleet, per_day = now.outlook, now.batteries, round(24 / now.outlook.dt_h)
    ahead = now.step + np.rint(_HOURS_AHEAD / outlook.dt_h).astype(int)
    ahead = np.where(ahead < outlook.intervals, ahead, ahead - per_day)
    angle, rated_kw = 2 * np.pi * now.step / outlook.today, fleet.max_discharge_kw
    columns = (
        fleet.soc,
        _squashed(now.net_kw, rated_kw),
        _squashed(now.sell, _PRICE_PER_KWH),
        _squashed(fleet.wear_cost_per_kwh, _PRICE_PER_KWH),
        _squashed(outlook.buy[:, ahead], _PRICE_PER_KWH),
        _squashed(outlook.net_kw[:, ahead], rated_kw[:, None]),
        np.tile([np.sin(angle), np.cos(angle)], (len(fleet), 1)),
    )
    return np.column_stack(columns).ravel().clip(-1, 1).astype(np.float32)


def powers_of(action: Any, batteries: Fleet) -> Floats:
    share = checked(action, len(batteries), "one for each battery").clip(-1, 1)
    return share * np.where(share > 0, batteries.max_charge_kw, batteries.max_discharge_kw)


def checked(action: Any, size: int, meaning: str) -> Floats:
    try:
        values = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"its action is {action!r:.60}, and must be {size} numbers: {meaning}.") from None
    if values.shape != (size,):
        raise InputError(f"its action has the shape {values.shape}, and must have ({size},): {meaning}.")
    if np.isnan(values).any():
        raise InputError(f"its action holds NaN, at place {int(np.argmax(np.isnan(values)))}.")
    return values


def checked_markup(max_markup: Any) -> float:
    if not (isinstance(max_markup, numbers.Real) and 1 <= float(max_markup) <= MOST_MARKUP):
        raise InputError(f"max_markup is {max_markup!r:.40}, and must be a number from 1 to {MOST_MARKUP:g}.")
    return float(max_markup)


def _squashed(values: Floats, half: Floats | float) -> Floats:
    """Between −1 and 1, with nothing clipped away."""
    return ratio(values, np.abs(values) + half)
