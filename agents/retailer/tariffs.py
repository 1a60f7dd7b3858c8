"""The `tariff` section of a scenario: from wholesale prices to what a customer pays. Default prices are ours."""

import contextlib
import functools
from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from gridflock.agents.base.timeline import Day
from gridflock.agents.retailer.billing import PeriodCharges
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError, suggestion
from gridflock.common.paths import InputPath
from gridflock.common.settings import ListOf, Section
from gridflock.common.user_file import function_in

# (the settings, wholesale prices per MWh by bus and hour, the day) -> energy prices per kWh, by bus and hour
EnergyPrice = Callable[["TariffSettings", Floats, Day], Floats]


class TariffSettings(Section):
    kind: str = "day_ahead"
    """How imported energy is priced: `day_ahead` or `real_time`, which pass on the wholesale price at the home's bus,
    `flat`, `time_of_use`, `critical_peak`, `inclining_block`, or a function in `kind_file`."""
    kind_file: InputPath | None = None
    """A Python file with a function `(wholesale_per_kwh, hours)` that gives the price. It is run as a program is."""
    currency: str = Field("USD", min_length=1, max_length=12)
    """The name of the money in which every price and cost of the scenario is given. Nothing is converted."""
    network_charge_per_kwh: float = Field(0.08, ge=0, le=100)
    """Added to the price of imports under every kind, and paid on to the network's owner."""
    fixed_charge_per_day: float = Field(0.0, ge=0, le=1e5)
    """Paid by every home to the network's owner, whatever it uses."""
    export_price_per_kwh: float | None = Field(None, ge=0, le=1000)
    """Paid for exports, but never more than an import costs at that time. By default, the wholesale price."""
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

    @model_validator(mode="after")
    def _kind_is_known(self) -> Self:
        if self.kind_file is None and self.kind not in KINDS:
            hint = suggestion(self.kind, KINDS)
            raise ValueError(f"there is no kind '{self.kind}'. {hint} For a function of your own, set kind_file")
        return self

    @property
    def charges(self) -> PeriodCharges:
        return PeriodCharges(
            block_kwh=self.block_kwh,
            block_extra_per_kwh=self.block_extra_per_kwh if self.kind == "inclining_block" else 0.0,
            demand_per_kw=self.demand_charge_per_kw,
        )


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
        raise InputError(f"tariff.kind: {settings.kind} fails: {type(error).__name__}: {error}") from error
    with contextlib.suppress(TypeError, ValueError):
        price = np.broadcast_to(np.asarray(answer, dtype=float), per_mwh.shape)
        if np.isfinite(price).all():
            return price
    raise InputError(
        f"tariff.kind: {settings.kind} must return a finite price per kWh, or one for each of its {day.horizon_h}"
        f" hours, or one for each bus and hour. It returned {answer!r:.80}."
    )


def retail_rates(
    settings: TariffSettings, wholesale_per_mwh: Floats, day: Day, energy_price: EnergyPrice | None = None
) -> tuple[Floats, Floats]:
    """Import and export prices per kWh. All have a row for each bus, and a column for each hour of the horizon.

    Whoever asks for many days passes `energy_price_of(settings)`, so that a user's file is run only once.
    """
    energy_price = energy_price or energy_price_of(settings)
    buy = energy_price(settings, wholesale_per_mwh, day) + settings.network_charge_per_kwh
    sell = wholesale_per_mwh / 1000 if settings.export_price_per_kwh is None else settings.export_price_per_kwh
    return buy, np.minimum(sell, buy)


def period_numbers(settings: TariffSettings, day: Day) -> Ints:
    """For each hour of the horizon, a number that it shares with the rest of its billing period."""
    hours = _hours(day)
    if settings.billing_period == "hour":
        return np.asarray(hours.as_unit("s").asi8 // 3600)
    month = np.asarray(hours.year, np.int64) * 12 + np.asarray(hours.month)
    return month if settings.billing_period == "month" else month * 31 + np.asarray(hours.day)


def _hours(day: Day) -> pd.DatetimeIndex:
    return pd.date_range(day.start, periods=day.horizon_h, freq="h")
