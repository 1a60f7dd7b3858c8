"""Reads a tariff in the JSON of OpenEI's Utility Rate Database (URDB)."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridflock.agents.retailer import charges
from gridflock.agents.retailer.meters import Rules
from gridflock.agents.retailer.tariff import METERINGS, NET_BILLING, NET_METERING, Tariff
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError, listed, suggestion
from gridflock.common.text import read_text

Rate = dict[str, Any]
_MOST_BYTES = 50_000_000
_ENERGY_UNITS = {"kwh": 0.0, "kwh daily": 1.0}
_NOT_FOLLOWED = {
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "coincidentratestructure": "a charge on demand at the system's peak",
    "demandreactivepowercharge": "a charge on reactive power",
}


def read_tariff(
    path: str | os.PathLike[str],
    metering: str = NET_BILLING,
    export_price_per_kwh: float | Sequence[float] | None = None,
    rate: str | None = None,
) -> Tariff:
    """Read a tariff from a file of the Utility Rate Database. Its method `bill` bills a home's series.

    `metering` is `net-billing` or `net-metering`. The export price is one number or 24, by the hour. By default it is
    the file's `sell`, or else 0. If the file holds several rates, `rate` gives the label or the name of one.
    """
    return tariff_in(Path(path).expanduser(), metering, export_price_per_kwh, rate)


def tariff_in(
    path: Path, metering: str, export_price: Any, choice: str | None, adder_per_kwh: float = 0.0, key: str = "rate"
) -> Tariff:
    """`key` is what the user sets to choose a rate."""
    if metering not in METERINGS:
        raise InputError(f"metering: there is no '{metering}'. {suggestion(str(metering), METERINGS)}")
    sell = None if export_price is None else by_hour(export_price, "export_price_per_kwh")
    text = read_text(path, _MOST_BYTES)
    try:
        return _tariff(_chosen(json.loads(text), choice, key), metering == NET_METERING, sell, adder_per_kwh)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not JSON ({error.msg}). Download the rate from the URDB as JSON."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def by_hour(price: Any, name: str) -> Floats:
    """One price or 24, for each month, kind of day and hour."""
    try:
        prices = np.broadcast_to(np.asarray(price, dtype=float).ravel(), (12, 2, 24))
    except (TypeError, ValueError):
        prices = np.array(math.nan)
    if not (np.isfinite(prices) & (prices >= 0)).all():
        raise InputError(f"{name}: give one price of 0 or more, or 24 of them, one for each hour from midnight.")
    return prices


def _chosen(content: Any, choice: str | None, key: str) -> Rate:
    found = _lowered(content).get("items", content) if isinstance(content, dict) else content
    rates = [_lowered(each) for each in (found if isinstance(found, list) else [found]) if isinstance(each, dict)]
    if not rates:
        raise InputError('it holds no rate. A file holds one rate, a list of them, or {"items": [...]}.')
    named = [each for each in rates if choice is None or choice in (each.get("label"), each.get("name"))]
    if len(named) == 1:
        return named[0]
    known = listed([f"{each.get('label', '')}' for '{each.get('name', '')}" for each in named or rates], 12)
    cause = f"it holds {len(named)} rates" + f" called '{choice}'" * bool(choice) if named else f"no rate is '{choice}'"
    raise InputError(f"{cause}. Set {key} to the label or the name of one: {known}.")


def _lowered(fields: Rate) -> Rate:
    return {name.strip().lower(): value for name, value in fields.items() if value not in (None, "")}


def _tariff(rate: Rate, nets: bool, sell: Floats | None, adder_per_kwh: float) -> Tariff:
    for name, what in _NOT_FOLLOWED.items():
        if _is_set(rate.get(name)):
            raise InputError(f"{name}: {what} is not billed. To bill without it, remove this field.")
    if not rate.get("energyratestructure"):
        raise InputError("energyratestructure: it is missing, so energy has no price. Use a rate from the URDB's API.")
    energy_period, tiers, files_sell = _by_period(rate, "energy")
    price = tiers.price[..., 0] + _monthly(rate, "fueladjustmentsmonthly")[:, None] + adder_per_kwh
    found: list[charges.Charge] = [charges.Imports(), charges.Exports()]
    if (extras := tiers.price - tiers.price[..., :1]).any():
        found.append(charges.TierExtras(charges.Tiers(extras, tiers.edge, tiers.is_daily)))
    if nets:
        found.append(charges.CarriedCredit(price))
    demand_period = np.zeros_like(energy_period)
    if _is_set(rate.get("demandratestructure")):
        demand_period, tiers, _ = _by_period(rate, "demand")
        found.append(charges.Demand(tiers, flat=False))
    if _is_set(rate.get("flatdemandstructure")):
        periods = _periods(rate, "flatdemandmonths", "flatdemandstructure", (12,))
        found.append(charges.Demand(_tiers(rate, "flatdemandstructure", periods[:, None])[0], flat=True))
    found += [*_standing(rate), *[charges.TrueUp()] * nets]
    month = np.arange(12)[:, None, None]
    if sell is None and files_sell.any():
        sell = files_sell[month, energy_period]
    rules = Rules(
        charges=tuple(found),
        energy_periods=int(energy_period.max()) + 1,
        demand_periods=int(demand_period.max()) + 1,
        nets=nets,
    )
    return Tariff(
        name=str(rate.get("name", rate.get("label", ""))),
        _rules=rules,
        _energy_period=energy_period,
        _demand_period=demand_period,
        _buy=price[month, energy_period],
        _sell=sell,
        _exports_at_import_price=nets,
    )


def _is_set(value: Any) -> bool:
    """Whether it holds a price or a share that is not 0."""
    if isinstance(value, dict):
        return any(_is_set(_lowered(value).get(name)) for name in ("rate", "adj"))
    return any(map(_is_set, value)) if isinstance(value, list) else value not in (None, 0, "0")


def _by_period(rate: Rate, kind: str) -> tuple[Ints, charges.Tiers, Floats]:
    """Each hour's period, by its rank among those that its month uses, and the tiers and export prices of those."""
    structure = f"{kind}ratestructure"
    days = [_periods(rate, f"{kind}{day}schedule", structure, (12, 24)) for day in ("weekday", "weekend")]
    used, ranks = zip(*(np.unique(month, return_inverse=True) for month in np.stack(days, axis=1)), strict=True)
    most = max(map(len, used))
    periods = np.array([np.pad(each, (0, most - len(each)), mode="edge") for each in used])
    return np.reshape(ranks, (12, 2, 24)), *_tiers(rate, structure, periods)


def _periods(rate: Rate, name: str, structure: str, shape: tuple[int, ...]) -> Ints:
    try:
        periods = np.array(rate.get(name, ()), dtype=float)
    except (TypeError, ValueError):
        periods = np.zeros(0)
    if periods.shape != shape:
        wanted = "12 months of 24 period numbers each" if len(shape) > 1 else "a period number for each of 12 months"
        raise InputError(f"{name}: it must hold {wanted}, to say when each price of {structure} holds.")
    count = len(rate[structure]) if isinstance(rate[structure], list) else 0
    if (unknown := ~np.isin(periods, np.arange(count))).any():
        raise InputError(
            f"{name}: month {np.argwhere(unknown)[0, 0] + 1} has period {periods[unknown][0]:g}, and {structure} has"
            f" {count}, counted from 0. Correct the number, or add the period's prices."
        )
    return periods.astype(np.int64)


def _tiers(rate: Rate, structure: str, periods: Ints) -> tuple[charges.Tiers, Floats]:
    """Of the periods that each month uses. The second result is each one's export price."""
    if structure != "energyratestructure":
        for name in ("flatdemandunit",) if structure.startswith("flat") else ("demandrateunit", "demandunits"):
            if str(rate.get(name, "kW")).strip().lower() != "kw":
                raise InputError(f"{name}: the unit '{rate[name]}' is not known. Restate the charge in kW.")
    rows = [_period_tiers(each, f"{structure}[{number}]") for number, each in enumerate(rate[structure])]
    most = max(map(len, rows))
    price, edge, is_daily, sell = np.moveaxis(np.array([row + row[-1:] * (most - len(row)) for row in rows]), 2, 0)
    return charges.Tiers(price[periods], edge[periods], is_daily[periods]), sell[periods, 0]


def _period_tiers(tiers: Any, name: str) -> list[tuple[float, float, float, float]]:
    if not (isinstance(tiers, list) and tiers and all(isinstance(each, dict) for each in tiers)):
        raise InputError(f'{name}: a period must be a list of tiers, such as [{{"rate": 0.2}}].')
    rows, is_energy, unit, reached = [], name.startswith("energy"), "kWh", 0.0
    for number, tier in enumerate(map(_lowered, tiers)):
        at, unit = f"{name}[{number}]", tier.get("unit", unit)
        if "rate" not in tier and "adj" not in tier and is_energy:
            raise InputError(f"{at}: it has no rate. Give its price as rate.")
        if (daily := _ENERGY_UNITS.get(str(unit).strip().lower()) if is_energy else 0.0) is None:
            raise InputError(f"{at}.unit: '{unit}' is not known. Restate the tier in 'kWh' a month, or 'kWh daily'.")
        edge, is_last = _number(tier, "max", at, math.inf), number + 1 == len(tiers)
        if edge * (30 if daily else 1) <= reached or (edge == math.inf and not is_last):
            raise InputError(
                f"{at}.max: the tiers are out of order. Each needs a max above the one before, and the last needs none."
            )
        reached, price = edge * (30 if daily else 1), _number(tier, "rate", at) + _number(tier, "adj", at)
        rows.append((price, math.inf if is_last else edge, daily, _number(tier, "sell", at)))
    return rows


def _standing(rate: Rate) -> list[charges.Charge]:
    """The last three fields are those of the URDB's earlier versions."""

    def per(name: str) -> str:
        unit = str(rate.get(name, "$/month")).lower().rpartition("/")[2].strip()
        if unit not in ("day", "month", "year"):
            raise InputError(f"{name}: the unit '{rate[name]}' is not known. Use $/day, $/month or $/year.")
        return unit

    fixed = charges.Fixed(_number(rate, "fixedchargefirstmeter"), per("fixedchargeunits"))
    minimums = [
        charges.Minimum(_number(rate, "mincharge"), per("minchargeunits")),
        charges.Minimum(_number(rate, "minmonthlycharge"), "month"),
        charges.Minimum(_number(rate, "annualmincharge"), "year"),
    ]
    if not fixed.amount:
        fixed = charges.Fixed(_number(rate, "fixedmonthlycharge"), "month")
    return [fixed, *(each for each in minimums if each.amount > 0)]


def _monthly(rate: Rate, name: str) -> Floats:
    values = rate.get(name) or [0] * 12
    if not (isinstance(values, list) and len(values) == 12):
        raise InputError(f"{name}: it must hold a price for each of 12 months.")
    return np.array([_number({name: value or 0}, name) for value in values])


def _number(fields: Rate, name: str, at: str = "", otherwise: float = 0.0) -> float:
    if name not in fields:
        return otherwise
    try:
        number = float(fields[name])
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or isinstance(fields[name], bool):
        raise InputError(f"{at}{'.' * bool(at)}{name}: {fields[name]!r:.40} is not a number. Write it as 0.25 is.")
    return number
