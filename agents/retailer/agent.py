"""The retailer: it forecasts all load, buys it at nodal prices, and bills its customers by the tariff."""

from collections.abc import Sequence
from types import MappingProxyType

import mesa
import numpy as np

from gridflock.agents.base.agent import HOMES, ISO, NETWORK_OWNER, OTHER_CUSTOMERS, RETAILER, Agent
from gridflock.agents.base.ledger import UPLIFT
from gridflock.agents.base.messages import market
from gridflock.agents.base.messages.systems import LoadDrop
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.retailer import charges
from gridflock.agents.retailer.demand_bids import DemandBids
from gridflock.agents.retailer.events import EVENT_SURCHARGE, EventDesk
from gridflock.agents.retailer.messages import CustomerMeter, CustomerPlan, CustomerUse, FeederMeter, Rates, Surcharge
from gridflock.agents.retailer.meters import Billed
from gridflock.agents.retailer.programmes import Caller, ProgrammeSettings
from gridflock.agents.retailer.rate_setting import RateSetter
from gridflock.agents.retailer.system_load import Draw, SystemLoad
from gridflock.common.arrays import Floats, ratio, sum_by

RETAIL_ENERGY, NETWORK_CHARGE, SURCHARGE = "retail energy", "network charge", "grid services"
PERIOD_CHARGES, STANDING_CHARGES, CREDITS = "block and demand charges", "standing charges", "net metering credits"
SURCHARGES = (SURCHARGE, EVENT_SURCHARGE)
_ITEMS = {
    charges.ENERGY: PERIOD_CHARGES,
    charges.DEMAND: PERIOD_CHARGES,
    charges.EXPORTS: CREDITS,
    charges.FIXED: STANDING_CHARGES,
    charges.MINIMUM: STANDING_CHARGES,
}
_DIM_SHARE, _MOST_GROWTH = 0.1, 4.0  # keep an error at dawn from being scaled up without bound


class Retailer(Agent):
    """The other customers, and the network's owner for feeder losses, pay the day-ahead price and no network charge."""

    phase_order = MappingProxyType({"plan": -2, "confirm": -1, "act": 1, "meter": 2, "settle": 1, "close_day": -1})
    _role, _stays_because = "retailer", "it buys all of the network's load."
    _hears = (market.DayAheadPrices, market.RealTimePrices, market.Served)
    _plan: market.Demand  # the day's forecast, by bus and interval
    _draw: Draw  # in this interval

    def __init__(
        self,
        simulation: mesa.Model,
        setter: RateSetter,
        load: SystemLoad,
        customers: list[str],
        bids: DemandBids | None = None,
        programmes: Sequence[ProgrammeSettings] = (),
    ) -> None:
        super().__init__(simulation, RETAILER)
        bus_ids = self.context.network.bus_ids
        self._setter, self._load, self._bus_ids, self._customers = setter, load, bus_ids, customers
        self._bids, self._dropped_mw = bids, np.zeros(len(bus_ids))
        self._events = EventDesk(self, [Caller(each, load) for each in programmes])
        self._error_mw = np.zeros((2, len(bus_ids)))  # how far load and solar were from the plan, last interval
        self._last_mw = np.zeros((2, len(bus_ids)))  # and what they were
        self._feeders = FeederMeter(np.zeros(len(bus_ids)), np.zeros(len(bus_ids)))
        self._imported_mwh = dict.fromkeys([*customers, OTHER_CUSTOMERS, NETWORK_OWNER], 0.0)

    def plan(self, day: Day) -> None:
        self._announce(self._setter.estimate(day))
        self._events.open_day(day)

    def confirm(self, day: Day) -> None:
        self._announce(self._setter.confirm(day, self.latest(market.DayAheadPrices).energy, self.journal))

    def bid(self, day: Day) -> None:
        self._plan = plan = self._load.demand(self._load.shapes.expected(day), self.by_sender(CustomerPlan).values())
        parts = plan.load_mw, plan.load_mvar, plan.solar_mw, plan.battery_mw
        hourly = market.Demand(*(day.by_hour(mw).mean(axis=-1) for mw in parts))
        # From the hours' means alone, so that the commitment does not depend on the length of an interval.
        net_mw = np.pad(hourly.net_mw.sum(axis=0), 1, mode="edge")
        self.send(ISO, market.DemandBid(hourly, ((np.maximum(net_mw[:-2], net_mw[2:]) - net_mw[1:-1]) / 2).clip(min=0)))
        if self._bids is not None:
            homes_mw = day.by_hour(self._homes_mw()).mean(axis=-1)
            self.send(ISO, self._bids.curve(hourly.load_mw, hourly.load_mw - homes_mw))

    def act(self, now: Interval) -> None:
        """The day's plan, corrected by its last error. Batteries' set points for this interval are known."""
        plan, rest = self._plan, slice(now.position, None)
        if now.starts_day:
            self._carry_error_over(now)
        load_mw, solar_mw = plan.load_mw[:, rest], plan.solar_mw[:, rest]
        load_mw = np.maximum(load_mw + self._error_mw[0][:, None], load_mw.clip(max=0))
        # Clouds take a share of the sun, so solar's error grows and shrinks with it.
        sun_mw = plan.solar_mw.sum(axis=0)
        sun_mw = sun_mw + _DIM_SHARE * sun_mw.max()
        growth = np.minimum(ratio(sun_mw[rest], float(sun_mw[max(now.position - 1, 0)]), 1.0), _MOST_GROWTH)
        solar_mw = (solar_mw + np.outer(self._error_mw[1], growth) * (solar_mw > 0)).clip(min=0)
        battery_mw = plan.battery_mw[:, rest].copy()
        battery_mw[:, 0] = np.sum([use.battery_mw for use in self.by_sender(CustomerUse).values()], axis=0)
        expected_mw, next_mw = np.resize((load_mw - solar_mw)[:, :2].sum(axis=0), 2).tolist()
        outline = float(np.subtract(*self._last_mw).sum()), expected_mw, next_mw
        load_mvar = self._load.mvar(load_mw, plan.load_mvar[:, rest])
        self.send(ISO, market.DemandForecast(market.Demand(load_mw, load_mvar, solar_mw, battery_mw), outline))
        if self._bids is not None:
            self.send(ISO, self._bids.curve(load_mw, load_mw - self._homes_mw()[:, rest]))

    def follow(self, now: Interval) -> None:
        """Connect the load as it really is. A real-time tariff now gets its price."""
        outline_mw = self._load.begin(now, self.by_sender(CustomerUse).values())
        if self._bids is not None:
            self._drop(self._bids)
        self._draw = Draw(outline_mw, self._load.solar_outline_mw, self._load.other_mw.clip(min=0))
        self.connect(self._draw)
        if self._setter.tariff.kind == "real_time":
            self._announce(self._setter.reprice(self.latest(Rates), now, self.latest(market.RealTimePrices).energy))

    def meter(self, now: Interval) -> None:
        """Tell the ISO the interval's demand."""
        self._feeders = self.by_sender(FeederMeter).get(HOMES, self._feeders)
        actual = self._load.end(self._draw.noise_mw, self._draw.step_mw, self._feeders)
        planned = self._plan.load_mw[:, now.position], self._plan.solar_mw[:, now.position]
        self._last_mw = np.array([actual.load_mw + self._dropped_mw, actual.solar_mw])
        self._error_mw = self._last_mw - planned
        self.send(ISO, market.ActualDemand(actual))

    def settle(self, now: Interval) -> None:
        rates, meters = self.latest(Rates), self.by_sender(CustomerMeter)
        buy, sell = (1000 * rate[:, now.position] for rate in (rates.buy, rates.sell))
        for customer, meter in meters.items():
            self._charge(customer, meter, buy, sell)
            self._pay_network(now, customer, meter, rates)
        price = self.latest(market.DayAheadPrices).energy[:, now.hour]
        served_h = self.latest(market.Served).load * now.dt_h
        other_mwh = self._load.other_mw * served_h + meters[HOMES].islanded_mwh
        for customer, mwh in ((OTHER_CUSTOMERS, other_mwh), (NETWORK_OWNER, self._feeders.loss_mw * served_h)):
            meter = CustomerMeter(mwh.clip(min=0), (-mwh).clip(min=0), Billed(float(mwh @ price), {}))
            self._charge(customer, meter, price, price)
        self._events.settle(now)

    def close_day(self, day: Day) -> None:
        """The prices in a tariff's file already cover the grid's services, so the retailer bears that share."""
        uplift, tariff = -self.latest(market.Statement).amounts.get(UPLIFT, 0.0), self._setter.tariff
        imported_mwh = sum(self._imported_mwh.values())
        per_mwh, events_per_mwh = (float(ratio(cost, imported_mwh)) for cost in (uplift, self._events.close_day(day)))
        on_tariff_per_mwh = per_mwh if tariff.file is None else 0.0
        for customer, mwh in self._imported_mwh.items():
            price = on_tariff_per_mwh if customer in self._customers else per_mwh
            self.ledger.pay(customer, self.name, SURCHARGE, price * mwh)
            self.ledger.pay(customer, self.name, EVENT_SURCHARGE, events_per_mwh * mwh)
            self._imported_mwh[customer] = 0.0
        for customer in self._customers:
            self.send(customer, Surcharge((on_tariff_per_mwh + events_per_mwh) / 1000, tariff.fixed_charge_per_day))

    def _homes_mw(self) -> Floats:
        return np.asarray(sum(plan.load_mw for plan in self.by_sender(CustomerPlan).values()))

    def _drop(self, bids: DemandBids) -> None:
        mw = bids.within(self.latest(LoadDrop).mw[:, None], self._load.other_mw[:, None])[:, 0]
        self._dropped_mw = sum_by(bids.bus, mw, len(self._bus_ids))
        self._load.drop(self._dropped_mw)
        if (used := mw > 0).any():
            bus = self._bus_ids[bids.bus[used]]
            self.journal.add("demand_bids", bus=bus, price_per_mwh=bids.price[used], dropped_mw=mw[used])

    def _announce(self, rates: Rates) -> None:
        self._inbox[Rates][self.name] = rates  # its own copy, by which it bills
        for customer in self._customers:
            self.send(customer, rates)

    def _carry_error_over(self, now: Interval) -> None:
        """A new plan has no interval that is past, so what it would have expected of the last is worked out.

        Load is taken to change as it has at recent midnights, and solar as in the plan's first two intervals.
        """
        planned_mw = np.array([self._plan.load_mw[:, :2], self._plan.solar_mw[:, :2]])
        if now.index == 0:  # the system's load before the run is known, and its spread over the buses is the plan's
            load_mw = self._load.total_mw(-1)
            scale = ratio(load_mw, float(planned_mw[0, :, 0].sum()), 1.0)
            self._last_mw = planned_mw[:, :, 0] * np.array([[scale], [1.0]])
        change_mw = (planned_mw[..., -1] - planned_mw[..., 0]).sum(axis=1, keepdims=True)
        change_mw[0] = self._load.usual_change_mw(now)
        shares = ratio(planned_mw[..., 0], planned_mw[..., 0].sum(axis=1, keepdims=True))
        self._error_mw = self._last_mw - (planned_mw[..., 0] - shares * change_mw)

    def _pay_network(self, now: Interval, customer: str, meter: CustomerMeter, rates: Rates) -> None:
        """For each kWh that is billed. A credit that is carried from month to month counts at the mean charge."""
        per_kwh, carried_kwh = self._setter.tariff.network_by_hour, meter.billed.carried_kwh
        kwh = 1000 * float(meter.import_mwh.sum() - meter.export_mwh.sum() * rates.tariff._exports_at_import_price)
        self.ledger.pay(
            self.name, NETWORK_OWNER, NETWORK_CHARGE, kwh * per_kwh[now.start.hour] + carried_kwh * per_kwh.mean()
        )
        if carried_kwh:
            self.journal.add_row("credits", customer=customer, carried_mwh=carried_kwh / 1000)

    def _charge(self, customer: str, meter: CustomerMeter, buy: Floats, sell: Floats) -> None:
        self.ledger.pay(customer, self.name, RETAIL_ENERGY, meter.billed.at_prices)
        for column, amount in meter.billed.beyond.items():
            self.ledger.pay(customer, self.name, _ITEMS[column], amount)
        self._imported_mwh[customer] += float(meter.import_mwh.sum())
        used = (meter.import_mwh > 0) | (meter.export_mwh > 0)
        self.journal.add(
            "retail",
            customer=customer,
            bus=self._bus_ids[used],
            import_mwh=meter.import_mwh[used],
            export_mwh=meter.export_mwh[used],
            buy_price=buy[used],
            sell_price=sell[used],
        )
