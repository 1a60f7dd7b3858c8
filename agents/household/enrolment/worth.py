"""How much of each solar battery it pays to lend today, once its owner's costs are counted."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridflock.agents.aggregator.messages import Quote
from gridflock.agents.base.store import Store
from gridflock.agents.policies.base import Policy
from gridflock.agents.policies.judging import cost_of
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, ratio


class Trial(NamedTuple):
    """The homes whose batteries the policy runs."""

    policy: Policy
    outlook: Outlook
    recent_kw: Floats  # their net demand on recent days: by day, home and interval

    def of(self, rows: Ints) -> "Trial":
        return Trial(self.policy, self.outlook._of(rows), self.recent_kw[:, rows])


def choose(trial: Trial, options: Sequence[tuple[Fleet, Fleet]], quote: Quote, wanted_kw: float) -> tuple[Ints, Floats]:
    """Each home's option, and what a kW of it must earn its owner in the day.

    An option is the part that the home keeps and the part that it lends. The first lends nothing. Each home takes the
    one that gains it most. Then, while the market wants more regulation, more is lent by those who lose least for each
    kW, if the price is expected to cover that.
    """
    costs = np.array([_costs(trial, kept, quote) for kept, _ in options])
    loss = costs - costs[0]
    # The guarantee makes up bad days, so a home that loses on the whole is not credited with its good ones.
    loss = np.where(loss.mean(axis=1, keepdims=True) > 0, loss.clip(min=0), loss).mean(axis=1)
    gain = np.array([_event_gain(lent, quote) for _, lent in options]) - loss
    kw = np.array([np.minimum(lent.max_charge_kw, lent.max_discharge_kw) for _, lent in options])
    rows, chosen = np.arange(gain.shape[1]), gain.round(9).argmax(axis=0)

    more_kw = kw - kw[chosen, rows]
    per_kw = np.where(more_kw > 1e-9, ratio(gain[chosen, rows] - gain, more_kw), np.inf)
    next_best = per_kw.argmin(axis=0)
    asked, more_kw = per_kw[next_best, rows].clip(min=0), more_kw[next_best, rows]
    wear = 2 * Store.regulation_use * options[0][0].wear_cost_per_kwh[:, None]
    offered = (quote.share * quote.regulation_price_per_kw - wear).clip(min=0).sum(axis=1)
    order = np.argsort(asked, kind="stable")
    order = order[asked[order] < offered[order]]
    taken = order[more_kw[order].cumsum() <= wanted_kw - kw[chosen, rows].sum()]
    chosen[taken] = next_best[taken]
    return chosen, np.where(np.isin(rows, taken), asked, 0.0)


def _event_gain(lent: Fleet, quote: Quote) -> Floats:
    """The owner's share of what the slice would earn in today's events, less its wear."""
    pay, round_trip = quote.event_pay_per_kwh[quote.event_pay_per_kwh > 0], lent.eta_charge * lent.eta_discharge
    kwh = np.minimum(lent.max_discharge_kw * len(pay), lent.window_kwh * lent.eta_discharge)
    income = pay.sum() / max(len(pay), 1) - quote.energy_price_per_kwh * (1 / round_trip - 1)
    return np.asarray(kwh * (quote.share * income - lent.wear_cost_per_kwh * (1 + 1 / round_trip)).clip(min=0))


def _costs(trial: Trial, batteries: Fleet, quote: Quote) -> Floats:
    """By recent day and home: the bill and wear, less what is left in store and the pay for its own part in events."""
    days, homes, _ = trial.recent_kw.shape
    rows, net_kw, today = np.tile(np.arange(homes), days), np.concatenate(trial.recent_kw), trial.outlook.today
    cases, fleet = trial.outlook._of(rows)._assuming(net_kw), batteries[rows]
    power_kw = np.zeros((len(rows), today))
    if fleet.window_kwh.any():
        power_kw = np.array(list(itertools.islice(trial.policy.rehearse(cases, fleet), today))).T
    stored_kw = np.where(power_kw > 0, power_kw * fleet.eta_charge[:, None], power_kw / fleet.eta_discharge[:, None])
    left = stored_kw.sum(axis=1) * cases.dt_h * fleet.eta_discharge * cases.buy[:, :today].mean(axis=1)
    pay = np.repeat(quote.share * quote.event_pay_per_kwh, today // len(quote.event_pay_per_kwh))
    earned = (-power_kw @ pay).clip(min=0) * cases.dt_h
    return np.asarray(cost_of(cases, fleet, net_kw[:, :today], power_kw) - left - earned).reshape(days, homes)
