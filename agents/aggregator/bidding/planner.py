"""What an aggregator expects of a day, and whether it then leaves its usual way of bidding."""

from collections import deque

import numpy as np

from gridflock.agents.aggregator.bidding.paths import OwnScheduler, Path, event_path, users_path
from gridflock.agents.base.messages.market import DayAheadPrices, StorageAward, SystemForecast
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day
from gridflock.common.arrays import Floats

_PRICE_DAYS = 7


class Planner:
    """It expects the median of the last days' prices, and the awards of the last day on which it bid as usual."""

    def __init__(self, buses: int, own: OwnScheduler | None, key: str) -> None:
        self._own, self._key = own, key
        self._prices: deque[Floats] = deque(maxlen=_PRICE_DAYS)  # regulation, then each bus, for 24 hours
        self.energy_price, self.regulation_price = np.zeros((buses, 24)), np.zeros(24)
        self._usual_regulation_mw, self._usual_margin = np.zeros((buses, 24)), 0.0
        self.path: Path | None = None  # today's, unless it bids as usual

    def open_day(self, day: Day, stores: tuple[Store, ...], system: SystemForecast, pay_per_mwh: Floats) -> None:
        """It serves an event only if that is expected to earn more than a usual day."""
        self.path, hours, bus = None, np.arange(day.hours) % 24, [store.bus for store in stores]
        price = self.energy_price[bus][:, hours]
        if stores and self._own is not None:
            self.path = users_path(self._own, self._key, day, stores, price, pay_per_mwh)
        elif stores and pay_per_mwh.any():
            path = event_path(stores, pay_per_mwh, system.load_mw, self._usual_regulation_mw[bus][:, hours])
            earned = path.margin(stores, price, self.regulation_price[hours]) - float(
                (path.power_mw @ pay_per_mwh).sum()
            )
            self.path = path if earned > max(self._usual_margin, 0.0) else None

    def learn(
        self, stores: tuple[Store, ...], prices: DayAheadPrices, system: SystemForecast, award: StorageAward | None
    ) -> None:
        hours, bus = np.arange(24) % prices.hours, [store.bus for store in stores]
        self._prices.append(np.vstack([prices.regulation[hours] + system.mileage_pay[hours], prices.energy[:, hours]]))
        expected = np.median(self._prices, axis=0)
        self.regulation_price, self.energy_price = expected[0], expected[1:]
        if self.path is None and award is not None and stores:
            usual = Path(award.power_mw[:, hours], award.regulation_mw[:, hours], award.energy_mwh[:, : prices.hours])
            self._usual_margin = usual.margin(stores, self.energy_price[bus], self.regulation_price)
            self._usual_regulation_mw[:] = 0.0
            self._usual_regulation_mw[bus] = usual.regulation_mw
