"""An aggregator that schedules itself: it forecasts prices, plans its day, and corrects the plan as the day goes."""

from collections import deque

import numpy as np

from gridflock.agents.aggregator.bidding.arbitrage import plan_arbitrage
from gridflock.agents.aggregator.bidding.paths import Path
from gridflock.agents.aggregator.bidding.peak_shaving import MeritOrder
from gridflock.agents.aggregator.bidding.plan import Plan
from gridflock.agents.aggregator.bidding.scenarios import expected_prices
from gridflock.agents.aggregator.bidding.score_curve import ScoreCurve, fit_score_curve
from gridflock.agents.aggregator.bidding.signal import SIGNAL_STEP_S, synthetic_signal
from gridflock.agents.aggregator.bidding.stacking import plan_bids
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.base.messages.market import DayAheadPrices, SystemForecast
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.arrays import Floats


class Scheduler:
    """Each method returns the stores that it was given, with their schedules attached."""

    # Set by `day_ahead`.
    _energy_price: Floats  # by store and hour
    _regulation_price: Floats
    _plan: Plan
    _planned_at: int  # the hour of the day with which the plan begins

    def __init__(self, settings: AggregatorSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._history: deque[Floats] = deque(maxlen=settings.price_history_days)  # regulation, then each bus
        self._system: SystemForecast | None = None
        self._heard: list[Floats] = []
        self._step_s = SIGNAL_STEP_S
        self.curve: ScoreCurve | None = None  # none where no regulation is sold
        if settings.bidding == "constant":
            self.curve = ScoreCurve((settings.regulation_margin_h,), (settings.constant_score,))

    def hear(self, signal: Floats, step_s: float) -> None:
        self._heard.append(signal.copy())
        self._step_s = step_s

    def day_ahead(
        self, day: Day, stores: tuple[Store, ...], system: SystemForecast, yesterday: DayAheadPrices | None
    ) -> tuple[Store, ...]:
        settings = self._settings
        if yesterday is not None and self._system is not None:
            prices = np.vstack([yesterday.regulation + self._system.mileage_pay, yesterday.energy])
            self._history.append(prices[:, np.arange(24) % prices.shape[1]])
        self._system, self._planned_at = system, 0
        if settings.bidding == "hiems":
            self._fit_curve(system)
        self._heard.clear()
        if not stores:
            return stores
        self._energy_price, self._regulation_price = self._forecast(day, system, [store.bus for store in stores])
        if settings.bidding == "arbitrage":
            self._plan = plan_arbitrage(stores, self._energy_price[:, : day.hours])
        elif settings.bidding == "peak-shaving":
            demand_mw = system.load_mw[: day.hours].clip(max=system.plant_mw.sum())
            self._plan = MeritOrder(system.plant_mw, system.plant_cost).shave(stores, demand_mw, settings.costing)
        else:
            self._plan = self._stack(stores, day, 0, None)
        plan = self._plan
        return self._attach(stores, Path(plan.power_mw, plan.regulation_mw, plan.energy_mwh), day.horizon_h)

    def roll(self, now: Interval, stores: tuple[Store, ...], awarded_mw: Floats) -> None:
        """Plan the energy of the hours that are left anew, from the charge that the stores really have.

        The prices stay those of the forecast, and the regulation that was sold stays sold.
        """
        if self.curve is not None:
            self._plan = self._stack(stores, now.day, now.hour, awarded_mw[:, now.hour :])
            self._planned_at = now.hour

    def real_time(self, now: Interval, stores: tuple[Store, ...], awarded_mw: Floats) -> tuple[Store, ...]:
        """This hour's trade, as far as it fits into the power that regulation leaves."""
        plan, hour = self._plan, [now.hour - self._planned_at]
        path = Path(plan.power_mw[:, hour], awarded_mw[:, [now.hour]], plan.energy_mwh[:, hour])
        return self._attach(stores, path.within(stores), 1)

    def _stack(self, stores: tuple[Store, ...], day: Day, hour: int, held_mw: Floats | None) -> Plan:
        assert self.curve is not None and self._system is not None
        return plan_bids(
            stores,
            self._energy_price[:, hour:],
            self._regulation_price[hour:],
            self.curve,
            day_hours=day.hours - hour,
            most_regulation_mw=self._system.regulation_mw,
            held_mw=held_mw,
        )

    def _forecast(self, day: Day, system: SystemForecast, bus: list[int]) -> tuple[Floats, Floats]:
        """Scenarios are drawn for the regulation price and the mean energy price. Each bus keeps its mean premium."""
        settings, hours = self._settings, np.arange(day.horizon_h) % 24
        if settings.foresight == "perfect" and system.prices is not None:
            energy, regulation = system.prices
            return np.tile(energy, (len(bus), 1)), regulation + system.mileage_pay
        if not self._history:
            return np.zeros((len(bus), day.horizon_h)), np.zeros(day.horizon_h)
        past = np.array(self._history)
        nodal = past[:, 1:][:, bus]
        history = np.stack([nodal.mean(axis=1), past[:, 0]], axis=1)
        energy, regulation = expected_prices(history, settings.price_scenarios, settings.kept_scenarios, self._rng)
        return (energy + nodal.mean(axis=0) - nodal.mean(axis=(0, 1)))[:, hours], regulation[hours]

    def _fit_curve(self, system: SystemForecast) -> None:
        """To yesterday's signal. Before there is one: to the recording, or else to a synthetic signal."""
        signal, step_s = np.concatenate([np.zeros(0), *self._heard]), self._step_s
        if not signal.any() and self.curve is None:
            signal, step_s = system.signal, system.signal_step_s
        terms = system.score_mode, self._settings.command_delay_s
        self.curve = (
            fit_score_curve(signal, step_s, *terms)
            or self.curve
            or fit_score_curve(synthetic_signal(self._rng, 24), SIGNAL_STEP_S, *terms)
        )

    def _attach(self, stores: tuple[Store, ...], path: Path, hours: int) -> tuple[Store, ...]:
        return path.attached(stores, hours, self._system is not None and self._system.regulation_mw is not None)
