"""What a scenario may add to any network: plants, external grids, loads, bids, series of units, and limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridflock.abm.scenario.inputs.settings import SeriesFile
from gridflock.common.settings import ListOf, Section

Finite = Annotated[float, Field(ge=-1e7, le=1e7)]


def _refuse_beside(section: Section, key: str, other: str) -> None:
    if getattr(section, other) is not None and getattr(section, key) != type(section).model_fields[key].default:
        raise ValueError(f"{key} has no effect beside {other}. Leave one of them out")


class PlantEntry(Section):
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default its kind and its place in the list, such as `wind 1`."""
    kind: Literal["wind", "solar", "hydro"]
    """What drives it."""
    bus: int
    """The index of its bus, as in the `buses` table."""
    capacity_mw: float = Field(gt=0, le=1e6)
    """Its rating."""
    profile: int = Field(1, ge=1, le=8)
    """Which shipped profile it follows: there are 4 for wind, 8 for solar and 3 for hydro."""
    output: SeriesFile | None = None
    """What it can give, in a unit of power or relative to its rating, in place of a shipped profile."""
    forecast: SeriesFile | None = None
    """The day-ahead forecast of that. By default one is made from the output and a random error."""
    forecast_error: float = Field(0.12, ge=0, le=1)
    """Standard deviation of that error at half output, as a share of the rating. An assumption."""
    price_per_mwh: float = Field(0.0, ge=-1e4, le=1e5)
    """The price below which it is curtailed, which a subsidy makes negative. At any but 0 it is a passive unit."""

    @model_validator(mode="after")
    def _no_key_in_vain(self) -> Self:
        _refuse_beside(self, "profile", "output")
        _refuse_beside(self, "forecast_error", "forecast")
        if self.price_per_mwh and (
            self.forecast or self.forecast_error != PlantEntry.model_fields["forecast_error"].default
        ):
            raise ValueError("with a price_per_mwh its output is known a day ahead. Leave out its forecast")
        return self


class ExternalGridEntry(Section):
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default `external grid 1`, `external grid 2` and so on."""
    bus: int | None = None
    """The index of its bus, by default the network's reference. It replaces a pandapower `ext_grid` there."""
    import_mw: float = Field(ge=0, le=1e6)
    """The most that it supplies."""
    export_mw: float | None = Field(None, ge=0, le=1e6)
    """The most that it takes. By default the same as `import_mw`."""
    price_per_mwh: float = Field(0.0, ge=-1e4, le=1e5)
    """The price of imports and exports. With `prices`, it is added to those."""
    prices: SeriesFile | None = None
    """A series of prices, of which each hour's mean applies."""
    co2_t_per_mwh: float | None = Field(None, ge=0, le=10)
    """The CO₂ that an import causes and an export spares. Without it, the run's `co2_t` is unknown."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.prices is None and "price_per_mwh" not in self.model_fields_set:
            raise ValueError("it needs price_per_mwh, or a file of prices")
        if not (self.import_mw or self.export_mw):
            raise ValueError("import_mw or export_mw must be above 0")
        return self


class LoadEntry(Section):
    buses: ListOf[int] = Field(min_length=1)
    """The indices of the buses, as in the `buses` table."""
    shape: SeriesFile
    """The shape of their load. Its peak becomes `grid.load_scale` times each bus's load in the case."""


class DemandBidEntry(Section):
    share: float = Field(gt=0, le=1)
    """The share of the load that bids. Homes are no part of it."""
    price_per_mwh: float = Field(ge=0, le=1e5)
    """The price above which that load drops out."""
    buses: ListOf[int] = ()
    """The indices of its buses. By default all that have load."""


class UnitSeriesEntry(Section):
    unit: str
    """The name of a unit or an external grid or, for `inflow_mw`, of a battery on the grid."""
    cost_per_mwh: Finite | SeriesFile | None = None
    """In place of its own `cost_per_mwh`. This and the next four are each a number, or a series taken by the hour."""
    min_mw: Finite | SeriesFile | None = None
    """Its least output while it runs."""
    max_mw: Finite | SeriesFile | None = None
    """What it has available. Below its least output, it is out."""
    fixed_mw: Finite | SeriesFile | None = None
    """Its output whatever the price, which is negative for an export. It is then a passive unit."""
    inflow_mw: Finite | SeriesFile | None = None
    """What flows into the reservoir. Whatever does not fit is spilled."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        for key in ("min_mw", "max_mw"):
            _refuse_beside(self, key, "fixed_mw")
        if all(value is None for name, value in self if name != "unit"):
            raise ValueError("it needs cost_per_mwh, min_mw, max_mw, fixed_mw or inflow_mw")
        return self


class InterfaceEntry(Section):
    name: str = Field(min_length=1, max_length=100)
    """Its name in the `interfaces` table."""
    branches: ListOf[str] = Field(min_length=1)
    """The names of the lines, transformers and DC lines whose flows are added. `-NAME` counts one backwards."""
    min_mw: Finite | SeriesFile | None = None
    """The least flow: a number, or a series taken by the hour. By default there is none."""
    max_mw: Finite | SeriesFile | None = None
    """The most, likewise."""


class ZoneReserveEntry(Section):
    zones: ListOf[str] = Field(min_length=1)
    """Names from `grid.zones`."""
    reserve_mw: Finite | SeriesFile
    """The spinning reserve that must be held within them together: a number, or a series taken by the hour."""
