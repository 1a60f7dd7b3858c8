"""The retailer's side of demand response: it calls each event, pays for it, and settles the season."""

from collections import defaultdict
from collections.abc import Sequence

from gridflock.agents.base.agent import Agent
from gridflock.agents.base.ledger import EVENT_PAY
from gridflock.agents.base.messages.programmes import Call, EventCall, EventMeter, EventPay
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.retailer.programmes import Caller

EVENT_SURCHARGE = "demand response surcharge"


class EventDesk:
    def __init__(self, retailer: Agent, callers: Sequence[Caller]) -> None:
        self._retailer, self._callers = retailer, {each.settings.name: each for each in callers}
        self._calls: dict[str, Call] = {}  # today's
        self._pay: dict[str, EventPay] = {}  # today's, by aggregator
        self._season_mwh: dict[str, dict[str, float]] = defaultdict(dict)  # by programme and aggregator

    def open_day(self, day: Day) -> None:
        calls = [call for each in self._callers.values() if day.index >= 0 and (call := each.call(day))]
        self._calls = {call.programme: call for call in calls}
        if calls:
            self._retailer.publish(EventCall(tuple(calls)))

    def settle(self, now: Interval) -> None:
        """An event is paid as it ends. A fleet that took more than it gave gets nothing."""
        for call in self._calls.values():
            if now.position == call.first * now.day.per_hour:
                text = f"An event of '{call.programme}' begins, and lasts {call.hours} h."
                self._retailer.journal.add("events", kind="demand_response", target=call.programme, bus=-1, text=text)
        for aggregator, meter in self._retailer.take(EventMeter).items():
            for name, mwh in meter.delivered_mwh.items():
                call, counted_mwh, season_mwh = self._calls[name], max(mwh, 0.0), self._season_mwh[name]
                season_mwh[aggregator] = season_mwh.get(aggregator, 0.0) + counted_mwh
                self._pay_to(aggregator).events[name] = amount = 1000 * counted_mwh * call.pay_per_kwh
                began_ns = now.day.start.value + call.first * 3600 * 10**9
                self._record(began_ns, name, aggregator, amount, call, mwh, meter.by_homes_mwh[name])

    def close_day(self, day: Day) -> float:
        """Returns all that the day cost. A season with fewer events than it aimed at still pays for its mean power."""
        for name, caller in self._callers.items():
            if caller.ends_season(day):
                terms = caller.settings
                for aggregator, mwh in self._season_mwh.pop(name, {}).items():
                    short = 1 / caller.season_events - 1 / terms.events
                    self._pay_to(aggregator).seasons[name] = amount = (
                        terms.price_per_kw * 1000 * mwh / terms.event_h * short
                    )
                    self._record(self._retailer.journal.now.value, name, aggregator, amount)
        paid, self._pay = self._pay, {}
        for aggregator, pay in paid.items():
            self._retailer.send(aggregator, pay)
        return sum(sum(pay.events.values()) + sum(pay.seasons.values()) for pay in paid.values())

    def _pay_to(self, aggregator: str) -> EventPay:
        return self._pay.setdefault(aggregator, EventPay({}, {}))

    def _record(
        self,
        time_ns: int,
        programme: str,
        aggregator: str,
        amount: float,
        call: Call | None = None,
        delivered_mwh: float = 0.0,
        by_homes_mwh: float = 0.0,
    ) -> None:
        self._retailer.ledger.pay(self._retailer.name, aggregator, EVENT_PAY, amount)
        self._retailer.journal.add_at(
            "demand_response",
            time_ns,
            programme=programme,
            aggregator=aggregator,
            hours=call.hours if call else 0,
            forecast_mw=call.forecast_mw if call else float("nan"),
            delivered_mwh=delivered_mwh,
            by_homes_mwh=by_homes_mwh,
            season_events=self._callers[programme].season_events,
            payment=amount,
        )
