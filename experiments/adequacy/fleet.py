"""The enrolled homes as stores, from an ideal battery down to what they really offer."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.scenario.schema import Scenario
from gridflock.experiments.adequacy.habits import BATTERIES, DEVICES, round_trip
from gridflock.experiments.adequacy.sampling import Case
from gridflock.experiments.adequacy.years import Store


class Limit(IntEnum):
    """Each applies together with those before it."""

    IDEAL = 0
    RESERVE = 1
    CONTRACT = 2
    CHARGE = 3
    OFFLINE = 4
    PROGRAMME = 5
    DEVICES = 6


WORDS = {
    Limit.IDEAL: "an ideal battery",
    Limit.RESERVE: "backup reserves",
    Limit.CONTRACT: "homes' own part, and power cuts",
    Limit.CHARGE: "everyday use and charge",
    Limit.OFFLINE: "time offline",
    Limit.PROGRAMME: "limits on calling it",
    Limit.DEVICES: "vehicles, heat pumps and other devices",
}


@dataclass(frozen=True, eq=False)
class HomeFleet:
    """`lent` is as if every home had enrolled, and `kept_mw` as if none had."""

    lent: pd.DataFrame
    kept_mw: Any
    online: float
    calls: dict[str, Any]  # the terms of a `Store` that say when it can be called

    def kept(self, case: Case, participation: float) -> Case:
        """With the batteries that are not enrolled."""
        return case.plus((1 - participation) * self.kept_mw)

    def enrolled(self, case: Case, participation: float, limit: Limit = Limit.DEVICES) -> Case:
        for kind in (*BATTERIES, *[DEVICES] * (limit >= Limit.DEVICES)):
            columns = self.lent.filter(regex=f"^{kind} ").rename(columns=lambda name: name.partition(" ")[2])
            mw = {name: participation * values.to_numpy() for name, values in columns.items()}
            online = self.online if limit >= Limit.OFFLINE else 1.0
            prefix = "rated " * (limit < Limit.CONTRACT)
            usual_mw = mw["usual"] * (limit >= Limit.CHARGE)
            own_mw = (mw["power"] - mw["usual"]) * (limit >= Limit.CONTRACT)
            store = Store(
                energy_mwh=online * mw[("full", "window", "room", "energy")[min(limit, Limit.CHARGE)]],
                discharge_mw=online * mw[f"{prefix}discharge"],
                charge_mw=online * mw[f"{prefix}charge"],
                efficiency=round_trip(self.lent, kind),
                usual_mw=online * usual_mw,
                is_load=kind == DEVICES,
                **self.calls if limit >= Limit.PROGRAMME else {},
            )
            case = case.plus(
                own_mw + (1 - online) * usual_mw, [store] * bool(np.any(store.discharge_mw) or usual_mw.any())
            )
        return case


def online_share(scenario: Scenario) -> float:
    each = scenario._each_aggregator()
    return float(np.average([1 - one.settings.offline_share for one in each], weights=[one.share for one in each]))


def calls_of(scenario: Scenario, times: pd.DatetimeIndex) -> tuple[dict[str, Any], str]:
    """When a shortfall can call on the fleet, and the same in a sentence."""
    if programmes := scenario.demand_response:
        within = np.any([times.month.isin(each.months) & times.hour.isin(each.hours) for each in programmes], axis=0)
        hours, events = max(each.event_h for each in programmes), sum(each.events for each in programmes)
        return {"callable_in": within, "hours_a_day": hours, "days_a_year": events}, (
            f"The fleet is called only in the months and hours of its programme, for up to {hours} h on each of"
            f" {events} days. Events are taken to be kept for shortfalls."
        )
    settings = [each.settings.for_mode(replay=False) for each in scenario._each_aggregator()]
    if all(each.bidding == "offer" and not each.scheduler for each in settings):
        return {}, "The fleet offers into the market, so it can be called at any hour."
    return {"callable_in": False}, "With no programme, a fleet that schedules itself is never called."
