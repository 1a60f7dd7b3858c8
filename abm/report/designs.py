"""What a run's report says of a market design other than the default, and of users' constraints."""

from collections.abc import Iterator

import pandas as pd

from gridflock.abm.report.html import Block
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of, dt_h
from gridflock.agents.base.agent import ISO
from gridflock.agents.base.ledger import INERTIA

_MOST_PARTIES = 15


def sentences(results: Results) -> Iterator[str]:
    market, summary, money = results.scenario.market, results.summary, results.scenario.tariff.currency
    if market.network != "nodal":
        yield f"The market had one price {'for each zone' if market.network == 'zonal' else 'for all buses'}."
        yield (
            f"Redispatch then changed {summary['redispatch_mwh']:,.1f} MWh, which added"
            f" {summary['redispatch_cost']:,.0f} {money} to the uplift."
            if len(results.redispatch)
            else "No redispatch was needed."
        )
    if market.pricing == "convex-hull":
        yield (
            f"At convex-hull prices, units were made whole by {summary['make_whole']:,.0f} {money}, and would have"
            f" earned {summary['lost_opportunity_cost']:,.0f} more on schedules of their own."
        )
    if market.pricing == "pay-as-bid":
        yield "Units and stores were paid their own offers a day ahead, and the day-ahead price is the mean of those."
    if market.reserve_demand_curve:
        day_ahead = results.day_ahead
        yield (
            f"Along its demand curve, the ISO bought {day_ahead.reserve_mw.mean():,.1f} MW of reserve on average, at"
            f" {day_ahead.reserve_price.mean():,.2f} {money}/MW·h."
        )
    if market.max_rocof_hz_per_s is not None:
        yield (
            f"The loss of a unit would have moved the frequency by at most {summary['rocof_max_hz_per_s']:.2f} Hz/s,"
            f" against a limit of {market.max_rocof_hz_per_s:g}."
        )
        if len(results.inertia):
            yield f"Batteries earned {-balance_of(results, [ISO], [INERTIA]):z,.0f} {money} for synthetic inertia."


def blocks(results: Results) -> Iterator[Block]:
    money, step_h = results.scenario.tariff.currency, dt_h(results)
    if len(rows := results.redispatch):
        moved_mwh = (rows.ordered_mw - rows.market_mw) * step_h
        columns = {"more, MWh": moved_mwh.clip(lower=0), "less, MWh": (-moved_mwh).clip(lower=0)}
        table = pd.DataFrame(columns | {f"paid, {money}": rows.payment}).groupby(rows.party).sum()
        largest = table.loc[table[list(columns)].sum(axis=1).nlargest(_MOST_PARTIES).index]
        caption = "What each party gave beyond the market's schedule, and what the ISO paid for that by its own offer."
        caption += f" These are the {_MOST_PARTIES} that were moved most." * (len(table) > _MOST_PARTIES)
        yield Block("Redispatch", caption, table=largest.round(2).reset_index())
    if len(rows := results.zones):
        table = _means(rows, "zone", {"load_mw": "load, MW"}, f"{money}/MWh")
        yield Block("Zones", "Means over the run.", table=table)
    if len(rows := results.constraints):
        caption = (
            "Means over the run. A price is what the market would save in an hour if the limit were looser by one."
        )
        yield Block("Constraints", caption, table=_means(rows, "constraint", {"value": "metered sum"}, money))


def _means(rows: pd.DataFrame, by: str, names: dict[str, str], unit: str) -> pd.DataFrame:
    names = names | {"price_day_ahead": f"day-ahead price, {unit}", "price_real_time": f"real-time price, {unit}"}
    return rows.groupby(by, sort=False)[list(names)].mean().round(2).rename(columns=names).reset_index()
