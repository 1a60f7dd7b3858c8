"""An owner of units, batteries or aggregators, which offers them as its strategy says."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import mesa
import numpy as np

from gridflock.agents.aggregator.agent import Aggregator
from gridflock.agents.base.agent import ISO, Agent, context_of
from gridflock.agents.base.asset import TRUTH, Asset, Offer, Tally
from gridflock.agents.base.messages.market import DayAheadPrices, Statement, SystemForecast
from gridflock.agents.base.timeline import Day
from gridflock.agents.generator.agent import Generator
from gridflock.agents.grid_battery.agent import GridBattery
from gridflock.agents.iso.agent import Iso
from gridflock.agents.strategies.base import MarketView, Outcome, Strategy
from gridflock.agents.strategies.built_in import BUILT_IN, BestResponse
from gridflock.agents.strategies.trial import storage_profit, unit_profit
from gridflock.common.errors import AgentError, InputError, suggestion
from gridflock.common.user_code import defined_at


class Bidder(Agent):
    """`strategy` is a `Strategy`, or else its class or a built-in name, which is given the `settings`.

    Its assets keep their own accounts with the ISO. It has the last word on their offers from the next midnight on.
    """

    phase_order = MappingProxyType({"bid": 3, "close_day": -0.5})
    _runs_users_code = True
    _stays_because = "its offers stand in the market. Give it a strategy that returns Offer() instead."

    def __init__(
        self,
        simulation: mesa.Model,
        name: str,
        owns: str | Sequence[str],
        strategy: Strategy | type[Strategy] | str = "truthful",
        **settings: Any,
    ) -> None:
        try:
            self._assets = _assets(simulation, [owns] if isinstance(owns, str) else list(owns))
            self.strategy = _strategy(strategy, settings)
        except InputError as error:
            raise context_of(simulation).error(f"'{name}'", str(error)) from None
        super().__init__(simulation, name)
        for asset in self._assets.values():
            asset._owner = name
        if isinstance(self.strategy, BestResponse):
            self.strategy.profit_of = self._profit_of
        self._iso = next(agent for agent in simulation.agents if isinstance(agent, Iso))
        self._draws = self.context.stream(f"strategy of {name}")
        self._yesterday: Outcome | None = None
        self._has_bid = False

    def bid(self, day: Day) -> None:
        """The rehearsal of the day before the run is truthful."""
        if day.index < 0:
            return
        self._has_bid = True
        for asset in self._assets.values():
            asset._tally = Tally()
        try:
            offers = self.strategy.offer(self._view(day))
        except AgentError:
            raise
        except InputError as error:
            raise self._error(str(error)) from None
        try:
            self._submit(offers)
        except AgentError as error:
            raise AgentError(f"{error}{defined_at(self.strategy.offer)}") from None

    def close_day(self, day: Day) -> None:
        if not self._has_bid:
            return
        revenue = {name: _paid(asset) for name, asset in self._assets.items()}
        for name, asset in self._assets.items():
            self.journal.add_at(
                "bidders",
                day.start.value,
                bidder=self.name,
                asset=name,
                **dataclasses.asdict(asset._as_offered()),
                **vars(asset._tally),
                revenue=revenue[name],
                profit=revenue[name] - asset._tally.cost,
            )
        tallies = {name: asset._tally for name, asset in self._assets.items()}
        energy_mwh = {name: tally.energy_mwh for name, tally in tallies.items()}
        self._yesterday = Outcome(sum(revenue.values()), sum(tally.cost for tally in tallies.values()), energy_mwh)
        self.strategy.learn(self._yesterday)

    def _view(self, day: Day) -> MarketView:
        """Its arrays are copies, so a strategy can change nothing through it."""
        prices, system = self.published(DayAheadPrices), self.published(SystemForecast)
        assert prices is not None and system is not None
        return MarketView(
            day=day,
            owns={name: asset._holding() for name, asset in self._assets.items()},
            load_forecast_mw=system.load_mw[: day.hours].copy(),
            case_load_mw=float(self.context.network.load_mw.clip(min=0).sum()),
            energy_prices={
                name: np.resize(
                    prices.energy[asset._positions() or slice(None), : prices.hours].mean(axis=0), day.hours
                )
                for name, asset in self._assets.items()
            },
            regulation_prices=np.resize(prices.regulation[: prices.hours], day.hours),
            offer_cap=self.context.offer_cap,
            yesterday=self._yesterday,
            rng=self._draws,
        )

    def _submit(self, offers: Any) -> None:
        if isinstance(offers, Offer):
            offers = dict.fromkeys(self._assets, offers)
        if not isinstance(offers, Mapping):
            raise self._error(f"its strategy returned {offers!r:.60}, and must return an Offer, or one for each name.")
        for name in (name for name in offers if name not in self._assets):
            raise self._error(f"it offers '{name}', which it does not own. {suggestion(str(name), self._assets)}")
        for name, asset in self._assets.items():
            terms = offers.get(name, TRUTH)
            try:
                if not isinstance(terms, Offer | Mapping):
                    raise InputError(f"{terms!r:.60} is neither an Offer nor a dictionary of terms.")
                asset._restate(self.context.day, terms if isinstance(terms, Offer) else dict(terms))
            except InputError as error:
                raise self._error(f"its offer for '{name}' is refused: {error}") from None

    def _profit_of(self, offer: Offer) -> float:
        with self.journal.muted():
            self._submit(offer)
        book, profit = self._iso.try_day_ahead(self.context.day), 0.0
        for name, asset in self._assets.items():
            if isinstance(asset, Generator):
                profit += unit_profit(book, asset._unit)
            elif isinstance(asset, GridBattery | Aggregator):
                profit += storage_profit(book, name, asset._true_stores())
        return profit


def _paid(asset: Asset) -> float:
    statement = asset.by_sender(Statement).get(ISO)
    return 0.0 if statement is None else float(sum(statement.amounts.values()))


def _assets(simulation: mesa.Model, names: list[str]) -> dict[str, Asset]:
    known = {agent.name: agent for agent in simulation.agents if isinstance(agent, Asset)}
    if not names:
        raise InputError("owns is empty. Name a unit, a battery or an aggregator.")
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(
                f"it owns '{name}', which is no unit, battery or aggregator. {suggestion(str(name), known)}"
            )
        if isinstance(unit := known[name], Generator) and unit._is_external:
            raise InputError(f"it owns '{name}', an external grid, whose prices are given.")
        if names.count(name) > 1:
            raise InputError(f"owns names '{name}' twice.")
        if (owner := known[name]._owner) is not None:
            raise InputError(f"it owns '{name}', which already belongs to '{owner}'.")
    return {name: known[name] for name in names}


def _strategy(strategy: Any, settings: dict[str, Any]) -> Strategy:
    if isinstance(strategy, Strategy):
        if settings:
            raise InputError(f"its strategy is already made, so it cannot be given '{min(settings)}'.")
        return strategy
    make: Callable[..., Strategy]
    if isinstance(strategy, str):
        if strategy not in BUILT_IN:
            raise InputError(f"there is no strategy '{strategy}'. {suggestion(strategy, BUILT_IN)}")
        make = BUILT_IN[strategy]
    elif isinstance(strategy, type) and issubclass(strategy, Strategy):
        make = strategy
    else:
        raise InputError(f"its strategy is {strategy!r:.60}, and must be a Strategy or the name of a built-in one.")
    has_init = not isinstance(make, type) or make.__init__ is not object.__init__  # type: ignore[misc]
    parameters = inspect.signature(make).parameters
    known = list(parameters) if has_init else [name for name in dir(make) if _is_setting(make, name)]
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        for name in (name for name in settings if name not in known):
            raise InputError(
                f"its strategy has no setting '{name}'. {suggestion(name, known) if known else ''}".strip()
            )
    made = make(**settings) if has_init else make()
    vars(made).update({} if has_init else settings)
    return made


def _is_setting(kind: Any, name: str) -> bool:
    return not name.startswith("_") and not callable(getattr(kind, name))
