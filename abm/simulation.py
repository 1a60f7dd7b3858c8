"""The Mesa model. One step is one interval."""

import math
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import mesa
import pandas as pd

from gridflock.abm.breakdowns import drawn_outages
from gridflock.abm.building.agents import build_agents
from gridflock.abm.building.bidders import build_bidders
from gridflock.abm.building.users import build_users_agents
from gridflock.abm.checkpoints import forget_checkpoint, save_checkpoint
from gridflock.abm.clock import Clock
from gridflock.abm.events import Disturbance, Events
from gridflock.abm.inputs.gather import Inputs, gather_inputs
from gridflock.abm.mesa_habits import BatchSignature, OncePerStep, chosen_seed, default_collector
from gridflock.abm.phases import STEP, Phases
from gridflock.abm.recorder import Recorder
from gridflock.abm.recovery import with_costs_recovered
from gridflock.abm.results.folder import Results
from gridflock.abm.results.tables import TABLES
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.scenario.unused import refuse_unused
from gridflock.abm.ticks.interval import Ticks
from gridflock.abm.ticks.without import SIGNAL, NoTicks
from gridflock.agents.base.agent import Agent
from gridflock.agents.base.context import Context
from gridflock.agents.base.journal import Journal
from gridflock.agents.base.ledger import Ledger
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.household.home import Households
from gridflock.common.copying import copied, dumps
from gridflock.common.errors import GridflockError, InputError, suggestion
from gridflock.common.streams import stream
from gridflock.grids.physical import PhysicalGrid

_ABSURD = 10  # times the network's load or generation, whichever is larger


class Simulation(mesa.Model):
    """A scenario in motion: call `step` or `run`, and read `results` at any time.

    With `out`, each day's tables go to that folder as the day ends. Without, they stay in memory.
    `report=False` leaves `report.html` out of the folder, and `checkpoints=False` saves nothing for
    `gridflock resume`. `seed` or `rng` replaces the scenario's seed, and any other keyword changes a scenario key.
    """

    __signature__ = BatchSignature()

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] | None = None,
        out: str | os.PathLike[str] | None = None,
        *,
        report: bool = True,
        checkpoints: bool = True,
        seed: int | None = None,
        rng: Any = None,
        **changes: Any,
    ) -> None:
        settings = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario) if scenario else Scenario()
        if (seed := chosen_seed(settings.seed, seed, rng)) != settings.seed or changes:
            settings = settings.with_values({**changes, "seed": seed})
        refuse_unused(settings)
        settings = with_costs_recovered(settings, Simulation)
        super().__init__(rng=stream(settings.seed, "mesa"))
        self.settings = settings
        """The run's `Scenario`. Mesa reserves the name `scenario`."""
        self.now: pd.Timestamp | None = None
        """The start of the interval that was last simulated."""
        self._agents_made, self._stepping, self._ended, self._checkpoints = 0, False, False, checkpoints
        self._clock = Clock(settings.time, settings.market.lookahead_h)
        self._begun: tuple[Interval, Disturbance] | None = None  # a step that waits at the market, or after it
        self._inputs = self._gather_inputs()
        self._context = self._new_context()
        self._phases = Phases(self, self._context)
        self._iso, self._homes = build_agents(self, settings, self._inputs)
        build_users_agents(self, settings.agents)
        build_bidders(self, settings.bidders)
        self._phases.update()
        self._grid = PhysicalGrid(self._context.network, settings.time.with_ticks, settings.grid.flow == "ac")
        self._events = Events(self._clock, self._iso, self._grid)
        self._ticks = (Ticks if settings.time.with_ticks else NoTicks)(settings, self._context)
        for event in (*settings.events, *drawn_outages(self, settings, self.intervals / self._clock.per_hour)):
            self._events.add(event)
        self.datacollector = default_collector()
        self._recorder = Recorder(settings, self._context.journal, report)
        if out is not None:
            self._write_into(out)

    def step(self) -> None:
        """Simulate one interval."""
        (now, disturbance), iso, phases = self._open_interval(), self._iso, self._phases
        self._begun = None
        phases.do(STEP)
        phases.do("act", now)
        set_points = iso.dispatch(now)
        phases.do("follow", now)
        followed = self._ticks.run(now, disturbance, set_points, self._grid.topology.live)
        phases.do("meter", now)
        lost_mw = {name: float(mw.mean()) for name, (_, mw) in disturbance.lost_plants(set_points).items()}
        flows = self._grid.close(set_points, iso.read_meters(lost_mw), followed.shed_mw, followed.curtailed_mw)
        iso.observe(now, followed, flows)
        phases.do("settle", now)
        if now.ends_day:
            self._close_day(now.day)
        self._end_step(now)

    def run(self, on_step: Callable[[pd.Timestamp], object] | None = None) -> Results:
        """Step to the end. `on_step` is given the start of each interval once that is done."""
        while self.running:
            self.step()
            if on_step is not None and self.now is not None:
                on_step(self.now)
        return self.results

    def fork(self, out: str | os.PathLike[str] | None = None) -> Self:
        """A copy that goes on by itself. It keeps its tables in memory or, with `out`, in a folder of its own."""
        self._refuse_half_a_step("copied")
        twin: Self = copied(self)
        if out is not None:
            twin._write_into(out)
        return twin

    def add_event(self, kind: str, **keys: Any) -> None:
        """Add an event, with the keys of `[[events]]`. Without `at_h` it happens as the next interval begins."""
        event = {"kind": kind, "at_h": self._done / self._clock.per_hour, **keys}
        settings = self.settings.with_values({"events": [*self.settings.model_dump()["events"], event]})
        self._events.add(settings.events[-1], self._done)
        self.settings = settings
        self._recorder.change_scenario(settings)

    def agent(self, name: str) -> Any:
        """The agent of this name, as the tables give it."""
        named = {each.name: each for each in self.agents if isinstance(each, Agent)}
        if name not in named:
            raise InputError(f"There is no agent '{name}'. {suggestion(name, named)}")
        return named[name]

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
        return self._homes.households

    @property
    def datacollector(self) -> mesa.DataCollector:
        """It collects as each step ends. Put your own in its place to collect other things."""
        return self._collector

    @datacollector.setter
    def datacollector(self, collector: mesa.DataCollector) -> None:
        if isinstance(collector, mesa.DataCollector):
            collector.collect = OncePerStep(collector)
        self._collector = collector

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa 3.3 numbers agents from a class-level table that keeps every model alive, so number them here."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)
        self._phases.add(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        self._phases.discard(agent)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = self.fork()
        memo.update({id(ours): theirs for ours, theirs in zip(self.agents, twin.agents, strict=True)})
        return twin

    def __reduce_ex__(self, protocol: Any) -> Any:
        self._refuse_half_a_step("pickled")
        return pickle.loads, (dumps(self),)

    @property
    def _done(self) -> int:
        return 0 if self._context.now is None else self._context.now.index + 1

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        """Mesa's wrapper of `step`. From Mesa 3.5 on, it schedules each step only once the last has returned.

        It would so silently skip every step after one that failed, and every step of a copy made as one ended.
        """
        if self._begun is None:
            self._refuse_half_a_step("stepped")
        steps = self.steps
        super()._wrapped_step(*arguments, **keywords)
        if self.steps == steps:
            self._do_step()

    def _gather_inputs(self) -> Inputs:
        return gather_inputs(self.settings, self._clock)

    def _new_context(self) -> Context:
        case, journal = self._inputs.case, Journal(self._clock.start, TABLES)
        journal.add_untimed("bus_names", bus=case.network.bus_ids, name=case.network.bus_names)
        full = self.settings.time.with_ticks
        load_mw = float(abs(case.network.load_mw).sum()) * self.settings.grid.load_scale
        rated_mw = sum(abs(each.unit.max_mw) for each in self._inputs.units)
        return Context(
            network=case.network,
            journal=journal,
            ledger=Ledger(journal),
            seed=self.settings.seed,
            ticks=self.settings.time.ticks if full else len(SIGNAL),
            keeps_messages=full,
            offer_cap=self.settings.market.offer_cap or math.inf,
            most_mw=_ABSURD * max(load_mw, rated_mw),
            day=self._clock.days[0],
            carbon_price=self.settings.market.carbon_price,
        )

    def _write_into(self, out: str | os.PathLike[str]) -> None:
        self._recorder.write_into(out)
        forget_checkpoint(Path(out).expanduser())  # of an earlier run in a folder of this name

    def _refuse_half_a_step(self, done: str) -> None:
        if self._stepping:
            raise GridflockError(
                f"This simulation is in the middle of a step, or stopped in one, so it cannot be {done}."
                " Its results so far can be read."
            )

    def _begin_step(self) -> Interval:
        if self._ended or not self.running:
            raise GridflockError("This simulation has ended. Build a new one, or raise time.days.")
        self._refuse_half_a_step("stepped")
        context, self._stepping = self._context, True
        context.now = now = self._clock.after(context.now)
        self.now = context.journal.now = now.start
        if self._phases.update():
            self._recorder.flush_untimed("agents")  # `resume` must know of them, even if no day is finished
        return now

    def _gather_bids(self) -> tuple[Interval, Disturbance]:
        """Take the next step as far as the day-ahead market. A learning environment may wait there for its action."""
        if self._begun is None:
            now = self._begin_step()
            disturbance = self._events.begin(now)
            if now.starts_day:
                self._open_day(now.day)
            self._begun, self._cleared = (now, disturbance), not now.starts_day
        return self._begun

    def _open_interval(self) -> tuple[Interval, Disturbance]:
        """Take the next step up to where the agents act."""
        begun = self._gather_bids()
        if not self._cleared:
            self._begun = None  # a step that fails cannot be taken up again
            self._clear(begun[0].day)
            self._begun, self._cleared = begun, True
        return begun

    def _open_day(self, day: Day) -> None:
        """A clearing of the day before the run, of which no record is kept, gives the first prices and unit states."""
        if day.index == 0:
            with self._context.journal.muted():
                self._open_day(self._clock.rehearsal)
                self._clear(self._clock.rehearsal)
        self._context.day = day
        self._phases.do("plan", day)
        self._phases.do("bid", day)

    def _clear(self, day: Day) -> None:
        self._iso.clear_day_ahead(day)
        self._phases.do("confirm", day)

    def _close_day(self, day: Day) -> None:
        self._phases.do("close_day", day)
        if day is not self._clock.days[-1]:
            self._recorder.flush()
            return
        self._phases.do("close_run")
        self.running = False
        self._recorder.finish(self._inputs.account)
        self._ended = True

    def _end_step(self, now: Interval) -> None:
        self._stepping, folder = False, self._recorder.folder
        if isinstance(self._collector, mesa.DataCollector):
            self._collector.collect(self)
        if folder is not None and self._ended:
            forget_checkpoint(folder)
        elif folder is not None and now.ends_day and self._checkpoints:
            self._checkpoints = save_checkpoint(self, self._recorder, folder)
