"""What each piece of enrolled equipment gives in events, which is also how their pay is shared."""

import numpy as np

from gridflock.agents.base.messages.programmes import Call, EventMeter, EventPay
from gridflock.agents.base.timeline import Interval
from gridflock.common.arrays import Floats, Ints, ratio, sum_by


class Delivery:
    """Arrays have an entry for each of today's rows, and are for one real home."""

    def __init__(self, households: int) -> None:
        self._households = households
        self._calls: tuple[Call, ...] = ()
        self._kwh: dict[str, Floats] = {}  # by programme, in two rows: moved by the aggregator, and by the home
        self._season_kwh: dict[str, Floats] = {}  # by programme and household

    def open_day(self, calls: tuple[Call, ...], rows: int) -> None:
        self._calls, self._kwh = calls, {call.programme: np.zeros((2, rows)) for call in calls}

    def is_on(self, now: Interval) -> bool:
        return any(call.covers(now.hour) for call in self._calls)

    def read(self, now: Interval, moved_kwh: Floats, own_kw: Floats | float, weight: float) -> EventMeter | None:
        """Both are positive when taking. Returns the meter of the events that end with this interval."""
        meter = EventMeter({}, {})
        for call in (each for each in self._calls if each.covers(now.hour)):
            kwh = self._kwh[call.programme]
            kwh[0] -= moved_kwh
            kwh[1] -= own_kw * now.dt_h
            if now.ends_hour and not call.covers(now.hour + 1):
                meter.delivered_mwh[call.programme] = float(kwh.sum()) * weight / 1000
                meter.by_homes_mwh[call.programme] = float(kwh[1].sum()) * weight / 1000
        return meter if meter.delivered_mwh else None

    def earned(self, pay: EventPay, household: Ints) -> Floats:
        """Each row's part of the day's pay. A season's goes to the homes that are still enrolled."""
        earned = np.zeros(len(household))
        for name, amount in pay.events.items():
            kwh = self._kwh[name].sum(axis=0).clip(min=0)
            self._season_kwh[name] = self._season_kwh.get(name, 0.0) + sum_by(household, kwh, self._households)
            earned += amount * ratio(kwh, float(kwh.sum()))
        for name, amount in pay.seasons.items():
            kwh = self._season_kwh.pop(name)[household] / np.bincount(household)[household]
            earned += amount * ratio(kwh, float(kwh.sum()))
        return earned
