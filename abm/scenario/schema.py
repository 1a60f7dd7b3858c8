"""A scenario: every setting of a run, checked before anything is computed."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field, ValidationError

from gridflock.abm.scenario.agents import AgentEntry
from gridflock.abm.scenario.events import Event
from gridflock.abm.scenario.files import leaves, merged, nested, read_scenario
from gridflock.abm.scenario.implied import WATCHED, left_out
from gridflock.abm.scenario.inputs.settings import GridSettings, InputSettings
from gridflock.abm.scenario.inputs.systems import (
    DemandBidEntry,
    ExternalGridEntry,
    InterfaceEntry,
    LoadEntry,
    PlantEntry,
    UnitSeriesEntry,
    ZoneReserveEntry,
)
from gridflock.abm.scenario.output import OutputSettings
from gridflock.abm.scenario.time import TimeSettings
from gridflock.abm.scenario.unused import set_in_vain, unused_keys
from gridflock.agents.aggregator.entries import AggregatorEntry, Resolved, resolved
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.ces.settings import CesSettings
from gridflock.agents.grid_battery.settings import GridBatterySettings
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.iso.regulation.desk import RegulationSettings
from gridflock.agents.iso.settings import FrequencySettings, MarketSettings
from gridflock.agents.retailer.programmes import ProgrammeSettings
from gridflock.agents.retailer.tariffs import TariffSettings
from gridflock.agents.strategies.settings import BidderEntry
from gridflock.common.errors import InputError
from gridflock.common.notebook import html_summary
from gridflock.common.problems import explain
from gridflock.common.settings import Section

FORMAT_VERSION = 1


class Scenario(Section):
    """Immutable. `Scenario()` is the default run; `Scenario(households={"participation": 0.2})` changes one key."""

    format_version: int = Field(1, ge=1, le=FORMAT_VERSION)
    """Version of the scenario format. A file that does not give it is of format 1."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Source of all randomness."""
    time: TimeSettings = TimeSettings()
    grid: GridSettings = GridSettings()
    inputs: InputSettings = InputSettings()
    market: MarketSettings = MarketSettings()
    regulation: RegulationSettings = RegulationSettings()
    frequency: FrequencySettings = FrequencySettings()
    households: HouseholdSettings = HouseholdSettings()
    tariff: TariffSettings = TariffSettings()
    aggregator: AggregatorSettings = AggregatorSettings()
    aggregators: tuple[AggregatorEntry, ...] = ()
    """Several aggregators in place of the one, each in an `[[aggregators]]` table."""
    ces: CesSettings = CesSettings()
    output: OutputSettings = OutputSettings()
    batteries: tuple[GridBatterySettings, ...] = ()
    """Batteries on the grid, each in a `[[batteries]]` table."""
    plants: tuple[PlantEntry, ...] = ()
    """[Wind, solar and hydro plants](systems.md#plants), each in a `[[plants]]` table."""
    external_grids: tuple[ExternalGridEntry, ...] = ()
    """[Grids that import and export](systems.md#an-external-grid), each in an `[[external_grids]]` table."""
    loads: tuple[LoadEntry, ...] = ()
    """[Buses whose load has a shape of its own](systems.md#load-by-bus), each group in a `[[loads]]` table."""
    demand_bids: tuple[DemandBidEntry, ...] = ()
    """[Load that drops out above a price](systems.md#demand-that-bids), each in a `[[demand_bids]]` table."""
    unit_series: tuple[UnitSeriesEntry, ...] = ()
    """[Costs, limits and inflows by the hour](regions.md#series-for-any-case), in `[[unit_series]]` tables."""
    interfaces: tuple[InterfaceEntry, ...] = ()
    """[Limits on sums of flows](regions.md#interfaces), each in an `[[interfaces]]` table."""
    zone_reserves: tuple[ZoneReserveEntry, ...] = ()
    """[Reserve that some zones must hold](regions.md#reserve-within-a-zone), each in a `[[zone_reserves]]` table."""
    demand_response: tuple[ProgrammeSettings, ...] = ()
    """[Programmes that pay for power in events](offers.md#demand-response), each in a `[[demand_response]]` table."""
    agents: tuple[AgentEntry, ...] = ()
    """[Agents of your own](agents.md), each in an `[[agents]]` table."""
    bidders: tuple[BidderEntry, ...] = ()
    """[Owners that bid for profit](bidding.md), each in a `[[bidders]]` table."""
    events: tuple[Event, ...] = ()
    """Trips and load steps, each in an `[[events]]` table."""

    def __init__(self, /, **values: Any) -> None:
        if isinstance(version := values.get("format_version"), int) and version > FORMAT_VERSION:
            # Before the keys, which such a file may rightly have and this release does not know.
            raise InputError(
                f"format_version: this scenario is in format {version}, and this release reads format"
                f" {FORMAT_VERSION}. Upgrade gridflock."
            )
        sections = {name: field.default for name, field in Scenario.model_fields.items()}
        defaults = {
            name: value.model_dump(exclude=_tree(WATCHED).get(name))
            for name, value in sections.items()
            if isinstance(value, Section)
        }
        try:
            super().__init__(**merged(defaults, nested(values)))
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None
        self._each_aggregator()
        if len({each.name for each in self.demand_response}) < len(self.demand_response):
            raise InputError("demand_response.name: two programmes have the same name. Give each its own.")

    def __repr__(self) -> str:
        """The keys that differ from their defaults."""
        return f"Scenario({', '.join(f'{key}={value!r}' for key, value in self._changed().items())})"

    def _repr_html_(self) -> str:
        days = f"{self.time.days} day{'s' * (self.time.days > 1)}"
        title = f"Scenario: {days} from {self.time.start} on {Path(self.grid.case).name}"
        return html_summary(title, self._changed().items(), "All other keys are at their defaults.")

    @classmethod
    def load(cls, source: str | os.PathLike[str] = "ieee30", changes: Mapping[str, Any] | None = None) -> "Scenario":
        """Read a TOML file or a named scenario, then apply `changes` as `with_values` does."""
        values = read_scenario(source, cls)
        try:
            return cls(**merged(values, nested(changes or {})))
        except InputError as error:
            try:
                cls(**values)
            except InputError as own:
                if str(own) in str(error):
                    raise InputError(f"{source}: {error}") from None
            raise

    def with_values(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, each named with dots: `{"households.participation": 0.2}`."""
        return Scenario(**merged(self.model_dump(exclude=_tree(left_out(self))), nested(changes)))

    def to_toml(self) -> str:
        """Every key that is set or applies, so that the text repeats the run even if a default changes."""
        unused = unused_keys(self).keys() - set_in_vain(self).keys()
        return tomli_w.dumps(self.model_dump(exclude=_tree(unused), exclude_none=True))

    def _each_aggregator(self) -> list[Resolved]:
        return resolved(self.aggregator, self.aggregators)

    def _changed(self) -> dict[str, Any]:
        defaults = dict(leaves(Scenario().model_dump(mode="json")))
        values = leaves(self.model_dump(mode="json", exclude_none=True))
        return {key: value for key, value in values if value != defaults.get(key)}


def _tree(keys: Iterable[str]) -> dict[str, Any]:
    return nested(dict.fromkeys(keys, True))
