"""The `tariff` section of a scenario: from wholesale prices to what a customer pays. Default prices are ours."""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from gridflock.agents.base.timeline import Day
from gridflock.agents.retailer import charges
from gridflock.agents.retailer.meters import Rules
from gridflock.agents.retailer.tariff import NET_METERING, Tariff
from gridflock.agents.retailer.urdb import by_hour, tariff_in
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError, suggestion
from gridflock.common.paths import InputPath
from gridflock.common.settings import ListOf, Section
from gridflock.common.user_code import defined_at, users_line
from gridflock.common.user_file import function_in

# (the settings, wholesale prices per MWh by bus and hour, the day) -> energy prices per kWh, by bus and hour
EnergyPrice = Callable[["TariffSettings", Floats, Day], Floats]


class TariffSettings(Section):
    file: InputPath | None = None
    """A [tariff of the Utility Rate Database](tariffs.md#a-real-tariff), in JSON. It is the whole import price."""
    rate: str | None = None
    """The label or the name of the rate to take, if the file holds several."""
    metering: Literal["net-billing", "net-metering"] = "net-billing"
    """`net-billing`: each export earns the export price. `net-metering`: exports are
    [netted against imports](tariffs.md#net-metering)."""
    kind: str = "day_ahead"
    """How imported energy is priced: `day_ahead` or `real_time`, which pass on the wholesale price at the home's bus,
    `flat`, `time_of_use`, `critical_peak`, `inclining_block`, or a function in `kind_file`."""
    kind_file: InputPath | None = None
    """A Python file with a function `(wholesale_per_kwh, hours)` that gives the price. It is run as a program is."""
    currency: str = Field("USD", min_length=1, max_length=12)
    """The name of the money in which every price and cost of the scenario is given. Nothing is converted."""
    network_charge_per_kwh: float = Field(0.08, ge=0, le=100)
    """Paid on to the network's owner for each kWh that is billed. It is added to the price of every kind, and is taken
    to be part of the price in a file."""
    network_charge_by_hour: tuple[Annotated[float, Field(ge=0, le=100)], ...] | None = None
    """24 network charges per kWh, one for each hour of the local clock, in place of the one."""
    fixed_charge_per_day: float = Field(0.0, ge=0, le=1e5)
    """Paid by every home to the network's owner, whatever it uses."""
    export_price_per_kwh: float | None = Field(None, ge=0, le=1000)
    """Paid for exports, but never more than an import costs at that time. By default it is the price that a file
    gives, or else the wholesale price."""
    export_price_by_hour: tuple[Annotated[float, Field(ge=0, le=1000)], ...] | None = None
    """24 export prices per kWh, one for each hour of the local clock, in place of the one."""
    price_per_kwh: float = Field(0.04, ge=0, le=1000)
    """The flat price, the price off peak, or the price of the first block."""
    peak_price_per_kwh: float = Field(0.12, ge=0, le=1000)
    """The price in `peak_hours`."""
    peak_hours: ListOf[Annotated[int, Field(ge=0, le=23)]] = (17, 18, 19, 20)
    """The hours of the local clock that are peak hours, on every day."""
    critical_price_per_kwh: float = Field(0.6, ge=0, le=1000)
    """The price that replaces the normal one in a called hour."""
    critical_above_per_mwh: float = Field(50.0, ge=0)
    """An hour can be called when its day-ahead price, as a mean over the buses, is above this."""
    critical_hours: int = Field(2, ge=1, le=24)
    """The most hours called in a day. The dearest are taken."""
    block_kwh: float = Field(8.0, ge=0)
    """A home's imports in a billing period that are charged at the first block's price."""
    block_extra_per_kwh: float = Field(0.06, gt=0, le=1000)
    """Added to the price of imports beyond the first block."""
    demand_charge_per_kw: float = Field(0.0, ge=0, le=1e5)
    """Charged on the highest import of any interval in a billing period, under every kind."""
    billing_period: Literal["hour", "day", "month"] = "day"
    """The period of the block and of the demand charge. One that the run only begins is charged in full."""
    recover_costs: bool = False
    """Adds to each billed kWh what lets the retailer and the network's owner
    [just recover their costs](tariffs.md#recovering-costs)."""
    network_cost_per_home: float | None = Field(None, ge=0, le=1e7)
    """The network's cost for a home and a year. By default, what its charges would collect if no home had solar power
    or storage."""
    retail_adder_per_kwh: float | None = Field(None, ge=-1000, le=1000)
    """The retailer's adder. By default it is solved for, and saved with the run."""
    network_adder_per_kwh: float | None = Field(None, ge=-1000, le=1000)
    """The same for the network's owner."""

    @model_validator(mode="after")
    def _kind_is_known(self) -> Self:
        if self.kind_file is None and self.kind not in KINDS:
            hint = suggestion(self.kind, KINDS)
            raise ValueError(f"there is no kind '{self.kind}'. {hint} For a function of your own, set kind_file")
        return self

    @field_validator("network_charge_by_hour", "export_price_by_hour")
    @classmethod
    def _one_for_each_hour(cls, prices: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if prices is not None and len(prices) != 24:
            raise ValueError(f"it has {len(prices)} prices. Give 24, one for each hour from midnight")
        return prices

    @model_validator(mode="after")
    def _netting_is_by_the_month(self) -> Self:
        if self.metering == NET_METERING and self.has_period_charges and self.billing_period != "month":
            raise ValueError(
                "net metering settles by the month, and so must other charges. Set billing_period to month"
            )
        return self

    @property
    def has_period_charges(self) -> bool:
        return self.file is None and (self.kind == "inclining_block" or self.demand_charge_per_kw > 0)

    @property
    def network_by_hour(self) -> Floats:
        """Per kWh, for each hour of the local clock."""
        return np.full(24, self._adders[1]) + (self.network_charge_by_hour or self.network_charge_per_kwh)

    @property
    def _adders(self) -> tuple[float, float]:
        if not self.recover_costs:
            return 0.0, 0.0
        return self.retail_adder_per_kwh or 0.0, self.network_adder_per_kwh or 0.0


def _wholesale(settings: TariffSettings, per_mwh: Floats, day: Day) -> Floats:
    return per_mwh / 1000


def _flat(settings: TariffSettings, per_mwh: Floats, day: Day) -> Floats:
    return np.full(per_mwh.shape, settings.price_per_kwh)


def _time_of_use(settings: TariffSettings, per_mwh: Floats, day: Day) -> Floats:
    peak = np.isin(_hours(day).hour, settings.peak_hours)
    return np.where(peak, settings.peak_price_per_kwh, _flat(settings, per_mwh, day))


def _critical_peak(settings: TariffSettings, per_mwh: Floats, day: Day) -> Floats:
    price, today = _time_of_use(settings, per_mwh, day), per_mwh[:, : day.hours].mean(axis=0)
    dearest = np.argsort(-today, kind="stable")[: settings.critical_hours]
    price[:, dearest[today[dearest] > settings.critical_above_per_mwh]] = settings.critical_price_per_kwh
    return price


KINDS: dict[str, EnergyPrice] = {
    "day_ahead": _wholesale,
    "real_time": _wholesale,
    "flat": _flat,
    "time_of_use": _time_of_use,
    "critical_peak": _critical_peak,
    "inclining_block": _flat,
}


def energy_price_of(settings: TariffSettings) -> EnergyPrice:
    if settings.kind_file is None:
        return KINDS[settings.kind]
    return functools.partial(_users_price, function_in(settings.kind_file, settings.kind, "tariff.kind"))


def _users_price(function: Callable[..., object], settings: TariffSettings, per_mwh: Floats, day: Day) -> Floats:
    try:
        answer = function(per_mwh / 1000, _hours(day))
    except Exception as error:
        raise InputError(
            f"tariff.kind: {settings.kind} fails: {type(error).__name__}: {error}{users_line(error)}"
        ) from error
    with contextlib.suppress(TypeError, ValueError):
        price = np.broadcast_to(np.asarray(answer, dtype=float), per_mwh.shape)
        if np.isfinite(price).all():
            return price
    raise InputError(
        f"tariff.kind: {settings.kind} must return a finite price per kWh, or one for each of its {day.horizon_h}"
        f" hours, or one for each bus and hour. It returned {answer!r:.80}.{defined_at(function)}"
    )


def tariff_of(settings: TariffSettings) -> Tariff:
    """Net metering carries kWh from month to month where prices are fixed. Where they are not, it carries nothing."""
    export_price = settings.export_price_by_hour or settings.export_price_per_kwh
    if settings.file is not None:
        return tariff_in(
            Path(settings.file), settings.metering, export_price, settings.rate, sum(settings._adders), "tariff.rate"
        )
    is_netted = settings.metering == NET_METERING
    nets = is_netted and settings.kind_file is None and settings.kind in ("flat", "time_of_use", "inclining_block")
    prices, period = np.zeros(1), np.zeros(24, dtype=np.int64)
    if nets:
        peak = np.isin(np.arange(24), settings.peak_hours) & (settings.kind == "time_of_use")
        hourly = np.where(peak, settings.peak_price_per_kwh, settings.price_per_kwh) + settings.network_by_hour
        prices, period = np.unique(hourly + settings._adders[0], return_inverse=True)

    def tiers(price: list[float], edge: list[float], periods: int) -> charges.Tiers:
        return charges.Tiers(np.tile(price, (12, periods, 1)), np.tile(edge, (12, periods, 1)))

    found: list[charges.Charge] = [charges.Imports(), charges.Exports()]
    if settings.kind == "inclining_block":
        block = tiers([0.0, settings.block_extra_per_kwh], [settings.block_kwh, np.inf], len(prices))
        found.append(charges.TierExtras(block, shrinks=False))
    if settings.demand_charge_per_kw:
        found.append(charges.Demand(tiers([settings.demand_charge_per_kw], [np.inf], 1), flat=True, shrinks=False))
    if nets:
        found += [charges.CarriedCredit(np.tile(prices, (12, 1))), charges.TrueUp()]
    return Tariff(
        name=settings.kind,
        _rules=Rules(charges=tuple(found), energy_periods=len(prices), nets=nets),
        _energy_period=np.tile(period, (12, 2, 1)),
        _sell=None if export_price is None else by_hour(export_price, "tariff.export_price_per_kwh"),
        _billing_period="month" if nets else settings.billing_period,
        _exports_at_import_price=is_netted,
    )


class Pricing:
    """Made once, so that a user's files are read only once."""

    def __init__(self, settings: TariffSettings) -> None:
        self.settings, self.tariff = settings, tariff_of(settings)
        self._energy_price = energy_price_of(settings)

    def __call__(self, wholesale_per_mwh: Floats, day: Day) -> tuple[Floats, Floats]:
        """Import and export prices per kWh. All have a row for each bus, and a column for each hour of the horizon."""
        hours, buy = _hours(day), None
        if self.settings.file is None:
            buy = self._energy_price(self.settings, wholesale_per_mwh, day) + self.settings.network_by_hour[hours.hour]
            buy += self.settings._adders[0]
        return self.tariff._prices(hours, wholesale_per_mwh / 1000, buy)


def retail_rates(settings: TariffSettings, wholesale_per_mwh: Floats, day: Day) -> tuple[Floats, Floats]:
    return Pricing(settings)(wholesale_per_mwh, day)


def _hours(day: Day) -> pd.DatetimeIndex:
    return pd.date_range(day.start, periods=day.horizon_h, freq="h")
