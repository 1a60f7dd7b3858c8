"""The Mesa model. One step is one interval."""

import itertools
import os
from collections.abc import Callable

import mesa
import pandas as pd

from gridflock.abm.agents import build_agents
from gridflock.abm.clock import Clock
from gridflock.abm.events import Events
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.results.folder import Results
from gridflock.abm.results.recorder import Recorder
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.scenario.unused import refuse_unused
from gridflock.abm.streams import stream
from gridflock.abm.ticks import Followed, Ticks
from gridflock.agents.base.agent import Context
from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.home import Households
from gridflock.common.errors import GridflockError


class Simulation(mesa.Model):
    """A scenario in motion: call `step` or `run`, and read `results` at any time.

    With `out`, each day's tables go to that folder as the day ends. Without, they stay in memory.
    `report=False` leaves `report.html` out of the folder.
    """

    def __init__(
        self, scenario: Scenario | None = None, out: str | os.PathLike[str] | None = None, *, report: bool = True
    ) -> None:
        settings = scenario or Scenario()
        refuse_unused(settings)
        super().__init__(rng=stream(settings.seed, "mesa"))
        self.settings = settings  # Mesa reserves the name `scenario`
        self.now: pd.Timestamp | None = None  # the start of the interval last simulated
        self._agent_numbers = itertools.count(1)
        self._clock = Clock(settings.time, settings.market.lookahead_h)
        self._inputs = gather_inputs(settings, self._clock)
        self._journal = Journal(self._clock.start)
        self._cast = build_agents(Context(self, self._journal), settings, self._inputs)
        self._events = Events(settings.events, self._clock, self._cast, self._journal)
        self._ticks = Ticks(settings, self._cast, self._journal)
        self._recorder = Recorder(settings, self._journal, out, report)
        self._coming = iter(self._clock)

    def step(self) -> None:
        """Simulate one interval."""
        now = self._advance()
        disturbance = self._events.begin(now)
        if now.starts_day:
            self._open_day(now.day)
        self._dispatch(now)
        followed = self._ticks.run(now, disturbance)
        self._report(now, followed)
        self._cast.iso.solve_network(now, followed.shed_mw)
        self._settle(now, followed)
        if now.ends_day:
            self._close_day(now.day)

    def run(self, on_step: Callable[[pd.Timestamp], object] | None = None) -> Results:
        """Step to the end. `on_step` is given the start of each interval once that is done."""
        while self.running:
            self.step()
            if on_step is not None and self.now is not None:
                on_step(self.now)
        return self.results

    @property
    def results(self) -> Results:
        """The tables so far. The summary and the audit are there once the run has ended."""
        return self._recorder.results()

    @property
    def intervals(self) -> int:
        """How many steps the whole run takes."""
        return self._clock.intervals

    @property
    def households(self) -> Households:
        """Every home's agent, by its number in the `households` table."""
        return self._cast.homes.households

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa 3.3 numbers agents from a class-level table that keeps every model alive, so number them here."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = next(self._agent_numbers)
        super().register_agent(agent)

    def _advance(self) -> Interval:
        if not self.running:
            raise GridflockError("This simulation has ended. Build a new one, or raise time.days.")
        now = next(self._coming)
        self.now = self._journal.now = now.start
        return now

    def _open_day(self, day: Day) -> None:
        if day.index == 0:
            self._open_run()
        self._clear_day_ahead(day)

    def _open_run(self) -> None:
        """A clearing of the day before, of which no record is kept, gives the first prices and unit states."""
        cast, network = self._cast, self._inputs.case.network
        self._journal.add_untimed("bus_names", bus=network.bus_ids, name=network.bus_names)
        cast.homes.enrol()
        with self._journal.muted():
            self._clear_day_ahead(self._clock.rehearsal)
        for generator, state in zip(cast.generators, cast.iso.book.closing_states(), strict=True):
            generator.begin_from(state)

    def _clear_day_ahead(self, day: Day) -> None:
        cast = self._cast
        cast.retailer.estimate_rates(day)
        for customer in (cast.homes, *cast.operators):
            customer.plan(day)
        cast.retailer.bid(day)
        for seller in (*cast.generators, *cast.batteries):
            seller.offer()
        cast.iso.publish_forecast(day)
        cast.aggregator.offer(day)
        cast.iso.clear_day_ahead(day)
        cast.retailer.publish_rates(day)

    def _dispatch(self, now: Interval) -> None:
        cast = self._cast
        for customer in (cast.homes, *cast.operators):
            customer.act(now)
        cast.retailer.forecast(now)
        for owner in (cast.aggregator, *cast.batteries):
            owner.update_offer(now)
        cast.iso.redispatch(now)
        for seller in (*cast.batteries, *cast.operators):
            seller.follow(now)

    def _report(self, now: Interval, followed: Followed) -> None:
        cast = self._cast
        for row, generator in enumerate(cast.generators):
            generator.report(now, followed.drives, row, bool(followed.tripped[row]))
        cast.aggregator.report(now, followed.fleet)
        cast.homes.meter_feeders(now)
        cast.retailer.report(now, followed.noise_mw, followed.step_mw)

    def _settle(self, now: Interval, followed: Followed) -> None:
        cast = self._cast
        for generator in cast.generators:
            generator.close(now)
        cast.iso.settle(now, followed.slow_signal, followed.fast_signal)
        cast.retailer.pass_on_service(now)
        for customer in (cast.homes, *cast.operators):
            customer.read_meters(now)
        cast.retailer.bill(now)

    def _close_day(self, day: Day) -> None:
        cast = self._cast
        for party in (cast.retailer, cast.aggregator, *cast.operators, cast.homes):
            party.close_day(day)
        if day is not self._clock.days[-1]:
            self._recorder.flush()
            return
        for owner in (cast.homes, *cast.operators, *cast.batteries):
            owner.record_totals()
        self.running = False
        self._recorder.finish(self._inputs.account)
