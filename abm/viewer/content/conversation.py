"""The agents, what they said, and their money."""

from typing import Any

import pandas as pd

from gridflock.abm.viewer.content.window import Window, numbers
from gridflock.agents.base.agent import AGGREGATOR, HOMES, ISO, RETAILER

# The phases of an interval in their order, each with the kinds of message that open it.
_PHASES = {
    "Day ahead": set(),
    "Dispatch": {"MemberDemand", "CustomerUse", "ResourcePower", "DemandForecast"},
    "Metering": {"UnitOutput", "StorageOutput", "ActualDemand"},
    "Close of the day": {"Statement", "Surcharge", "EventPay", "Payout"},
}


def agents(window: Window) -> list[dict[str, Any]]:
    messages, listed = window.table("messages"), window.results.agents
    roles = {
        **{owner: "battery" for owner, _ in window.groups("storage", "owner")},
        **dict.fromkeys(messages.recipient[messages.kind.isin(["BookingRequest", "MemberDemand"])], "operator"),
        **{unit: "generator" for unit, _ in window.groups("generators", "generator")},
        **{name: name for name in (HOMES, RETAILER, AGGREGATOR, ISO) if listed.empty},  # older runs list none
        **dict(zip(listed.name, listed.role, strict=True)),
    }
    money = _money(window)
    return [
        {"name": name, "role": roles.get(name, "other"), "money": money.get(name, {})}
        for name in dict.fromkeys([*messages.sender, *messages.recipient, *roles])
    ]


def messages(window: Window, names: list[str]) -> list[list[Any]]:
    """Rows of interval, sender, recipient, phase, kind and sentence. Agents are given by their place in `names`."""
    place, phases = {name: index for index, name in enumerate(names)}, list(_PHASES)
    opens = {kind: order for order, kinds in enumerate(_PHASES.values()) for kind in kinds}
    rows = window.table("messages")
    starts_day = pd.Series(window.times.date).diff().ne(pd.Timedelta(0)).to_numpy()[rows.interval]
    order = rows.kind.map(opens).fillna(0).astype(int).groupby(rows.interval).cummax().clip(lower=1 - starts_day)
    return [
        [row.interval, place[row.sender], place[row.recipient], phases[phase], row.kind, row.text]
        for row, phase in zip(rows.itertuples(), order, strict=True)
    ]


def _money(window: Window) -> dict[str, dict[str, list[float]]]:
    """By party and item: received less paid, from the start of the run to the end of each interval."""
    days = []
    for part in window.results.parts("ledger", slice(window.first_day - 1 + window.days)):
        interval = pd.Series(window.times.searchsorted(part.time), part.index, name="interval")  # 0 for earlier days
        for side, sign in (("payee", 1), ("payer", -1)):
            days.append(sign * part.amount.groupby([part[side].rename("party"), part["item"], interval]).sum())
    by_interval = pd.concat(days).groupby(level=["party", "item", "interval"]).sum().unstack(fill_value=0.0)
    money: dict[str, dict[str, list[float]]] = {}
    for (party, item), amounts in by_interval.reindex(columns=range(len(window.times)), fill_value=0.0).iterrows():
        money.setdefault(party, {})[item] = numbers(amounts.cumsum(), 2)
    return money
