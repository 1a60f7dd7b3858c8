"""The summary's figures for the aggregator and its fleet."""

from typing import Any

import pandas as pd

from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of, weighted_mean
from gridflock.agents.aggregator.agent import REVENUE_SHARE
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.aggregator.sharing import break_even_share, net_present_value
from gridflock.agents.base.agent import HOMES
from gridflock.agents.base.ledger import GUARANTEE
from gridflock.common.arrays import ratio

_FAIRNESS = ("jain_charge", "jain_discharge", "entropy_charge", "entropy_discharge", "jain_within_bus")


def figures(results: Results) -> dict[str, Any]:
    """Of all aggregators together."""
    names = [each.name for each in results.scenario._each_aggregator()]
    profit = balance_of(results, names)
    hours, days = results.regulation[results.regulation.resource.isin(names)], results.fleet
    last = days.drop_duplicates("aggregator", keep="last")
    owners = owner_returns(results)
    return {
        "aggregator_revenue": profit - balance_of(results, names, [REVENUE_SHARE, GUARANTEE]),
        "aggregator_profit": profit,
        "fleet_regulation_mwh": float(hours.award_mw.sum()),
        "fleet_regulation_score": weighted_mean(hours.score, hours.award_mw),
        "fleet_delivered_share": weighted_mean(1 - days.missed_mwh / days.asked_mwh, days.asked_mwh),
        # Each day's indices cover the run so far, and one aggregator's fleet.
        **{f"fairness_{name}": weighted_mean(last[name], last.batteries / last.batteries.sum()) for name in _FAIRNESS},
        "fleet_cycles_per_day": owners.cycles_per_day.mean(),
        "fleet_fade_percent": 100 * owners.damage.mean(),
        "owner_npv": owners.npv.mean(),
        "owner_break_even_share": owners.break_even_share.median(),
    }


def owner_returns(results: Results) -> pd.DataFrame:
    """A row for each home that lends its battery at the end, as if every year were like the run."""
    return pd.concat(
        [_returns(results, each.name, each.settings) for each in results.scenario._each_aggregator()]
    ).sort_index()


def _returns(results: Results, aggregator: str, settings: AggregatorSettings) -> pd.DataFrame:
    homes, days = results.households.set_index("household"), results.scenario.time.days
    batteries = results.batteries[results.batteries.owner == HOMES].set_index("number")
    own = batteries.loc[homes.index[homes.aggregator == aggregator]]
    fleet = results.fleet[results.fleet.aggregator == aggregator]
    gain, share = float(fleet.revenue.clip(lower=0).sum()), settings.revenue_share
    if settings.revenue_share_step and gain:
        share = float(fleet.revenue.clip(lower=0) @ fleet.revenue_share) / gain
    yearly = 365 / days * gain * ratio(own.max_discharge_kw.to_numpy(), (own.max_discharge_kw * own.weight).sum())
    virtual = homes.cost_not_enrolled.notna().any() or results.scenario.households.feeder.envelopes
    switched = results.scenario.households.adoption.switch_share
    if (virtual or switched or len(results.demand_response)) and share:  # shares did not go by the batteries' power
        yearly = 365 / days * (homes.earnings - homes.guarantee)[own.index].to_numpy() / share
    capital = settings.owner_cost_per_kwh * (own.capacity_kwh / (1 - own.damage.fillna(0.0))).to_numpy()
    terms = settings.owner_discount_rate, settings.owner_years
    columns = {
        "yearly_income": share * yearly,
        "npv": net_present_value(share * yearly, capital, *terms),
        "break_even_share": break_even_share(yearly, capital, *terms),
        "cycles_per_day": own.cycles.to_numpy() / days,
        "damage": own.damage.to_numpy(),
    }
    return pd.DataFrame(columns, index=own.index.rename("household"))
