"""The sections of `households` that say how a home's devices are run: services, power cuts and feeders."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from gridflock.common.errors import suggestion
from gridflock.common.paths import NamesFile
from gridflock.common.settings import ListOf, Section
from gridflock.grids.cases import is_case_name
from gridflock.grids.feeders import FeederName


class ServiceSettings(Section):
    import_cap_kw: float | None = Field(None, ge=0)
    """A battery discharges whatever its home would import beyond this, and charges only up to it."""
    export_cap_kw: float | None = Field(None, ge=0)
    """Of its home's surplus, a battery stores just what passes this, and so keeps its room for the solar peak."""
    ramp_share_per_min: float | None = Field(None, gt=0, le=1)
    """A battery keeps solar less battery from changing by more than this share of the roof's rating in a minute."""
    inverter_share: float = Field(1.0, gt=0, le=2)
    """Rating of every solar home's inverter, as a share of its roof's rating plus its working battery's power."""


class OutageSettings(Section):
    start_h: float | None = Field(None, ge=0)
    """Hours from the run's start to one cut that strikes all exposed homes together."""
    per_day: float = Field(0.0, ge=0, le=24)
    """Cuts that begin in a day at each exposed home, on average."""
    schedule: Literal["random", "rotating"] = "random"
    """When those cuts come. `random`: independently at each home. `rotating`: evenly spaced, to one group of homes
    after another, as in planned load shedding."""
    duration_h: float = Field(2.0, gt=0, le=8760)
    """How long a cut lasts. It is rounded up to whole intervals."""
    share: float = Field(1.0, gt=0, le=1)
    """Share of the homes at `bus` that are exposed to cuts."""
    bus: ListOf[int] = ()
    """pandapower's index of each bus with exposed homes. By default, all."""
    critical_share: float = Field(0.5, gt=0, le=1)
    """Share of its load that a home with a battery keeps on through a cut."""
    backup_h: float = Field(0.0, ge=0, le=1000)
    """Raises each battery's reserve to carry its home's mean critical load for so long."""
    recharge: Literal["reserve", "full"] = "reserve"
    """How far a UPS that is not enrolled recharges from the grid. `full` also makes up its self-discharge."""


class FeederSettings(Section):
    case: Annotated[str, NamesFile(unless=is_case_name)] | None = None
    """`case33bw`, `low_voltage`, or a network file as for `grid.case`. With none, homes sit directly on their bus."""
    bus: ListOf[int] = ()
    """pandapower's index of each transmission bus whose homes are on such feeders. By default, the one with most."""
    homes: float | None = Field(None, gt=0, le=1e5)
    """Homes on one feeder; a bus has as many as it needs. By default 57 for `low_voltage`, else one a kW of load."""
    source_vm_pu: float = Field(1.02, ge=0.9, le=1.1)
    """The voltage that the substation's tap changer holds."""
    cap_kw: float | None = Field(None, gt=0)
    """Batteries that are not enrolled keep one feeder's net load below this as far as they can, to defer an upgrade."""
    envelopes: bool = False
    """Whether aggregators offer and use only the power that keeps a feeder within its voltage limits and ratings."""
    import_limit_kw: float | None = Field(None, ge=0)
    """A further limit for `envelopes`, on what one feeder draws at its source."""
    export_limit_kw: float | None = Field(None, ge=0)
    """The same for what it feeds back."""
    control: Literal["none", "volt_var", "power_factor", "proportional", "dynamic_current", "sensitivity"] = "none"
    """How solar homes' inverters set their reactive power."""
    volt_watt: bool = False
    """Whether inverters also cut their active power above 1.06 per unit."""
    power_factor: float = Field(0.95, ge=-1, le=1)
    """At least 0.8, which absorbs reactive power, or at most −0.8, which injects it."""
    gain: float = Field(5.0, gt=0, le=50)
    """Reactive power, as a share of the inverter's rating, for each per unit of voltage."""
    deadband_pu: float = Field(0.01, ge=0, le=0.2)
    """The error in voltage that is ignored."""

    @model_validator(mode="after")
    def _values_are_known(self) -> Self:
        if self.case is not None and is_case_name(self.case) and self.case not in get_args(FeederName):
            raise ValueError(f"there is no feeder '{self.case}'. {suggestion(self.case, get_args(FeederName))}")
        if abs(self.power_factor) < 0.8:
            raise ValueError("power_factor must be at least 0.8 or at most -0.8")
        return self
