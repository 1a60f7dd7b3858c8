"""Germany's day-ahead market as one bus. `docs/studies/germany.md` gives the reasons for each choice."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm import Scenario
from gridflock.experiments.cases.regions.folder import Draft, write_series
from gridflock.experiments.cases.regions.germany_inputs import CLOCK, FUELS, GermanInputs

BUS = "DE"
_COMMITTED_MW = 300  # smaller units are joined into fleets
_EFFICIENCY_BAND = 0.04  # within which they are
_RUN_H = 8  # over which a fleet's offer recovers its starts
_SUBSIDY_STEPS = 6
_STANDBY_MW, _STANDBY_PER_MWH = 10_000, 130  # the gas plants that the tables lack, priced just above oil
_CARRIERS = {"wind_onshore": "wind", "wind_offshore": "wind"}
_FOLLOW_PRICES = ("wind", "solar")
_SETTINGS = {
    "time": {"zone": "Europe/Berlin", "step_minutes": 60, "tick_seconds": 4},
    "grid.flow": "dc",
    "inputs.zone": CLOCK,
    # The balancing reserve is held by the pumped stores that do not trade, so the market buys little more.
    "market": {"pricing": "convex-hull", "regulation_share": 0.008, "reserve_share": 0, "solar_reserve_share": 0},
    "frequency": {"nominal_hz": 50, "noise_share": 0.002},
    "tariff": {"currency": "EUR", "kind": "flat", "price_per_kwh": 0.07, "network_charge_per_kwh": 0.23},
    "tariff.export_price_per_kwh": 0.11,
    "households": {"load_share": 0.25, "annual_kwh": 3100, "participation": 0, "contract": "stacked", "ces_share": 0},
    "households.solar_share": 0.005,
    "households.solar_kw": 7,
    "households.solar_battery.share": 0.005,
    "households.ups.share": 0,
}


@dataclass(frozen=True)
class Fit:
    """The parameters that were fitted to the records."""

    derating: tuple[float, ...] = (0.9, 0.8, 0.72, 0.97)  # of nuclear, lignite, coal, and gas and oil
    nuclear_least: float = 0.8  # share of what is available
    heat_share: tuple[float, float] = (0.31, 0.24)  # the same for a heating plant, in mid-January and mid-July
    no_load_share: float = 0.14  # of a large unit's fuel at full load, which it burns at any output
    gas_price_factor: float = 0.85
    unlisted_mw: float = 4000  # the steady output of plants that the tables lack
    pumped_share: float = 0.33  # of the pumped stores, which trades a day ahead
    subsidy_per_mwh: float = 60  # the highest


UNFITTED = Fit((1, 1, 1, 1), 0.4, (0, 0), 0, 1, 0, 1, 0)


def prepare(inputs: GermanInputs, fit: Fit, folder: Path, changes: Mapping[str, Any]) -> Scenario:
    """Writes the whole year's network and sun into the folder, and gives the scenario that runs on them."""
    network, sun = folder.absolute() / "germany-2019", folder.absolute() / "solar.csv.gz"
    files = {"grid.case": str(network), "inputs.household_solar": str(sun)}
    scenario = Scenario.load("ieee30", _SETTINGS | files).with_values(changes)
    homes = scenario.households
    count = (
        homes.count * (homes.homes_per_agent or 0)
        or homes.load_share * inputs.load_mw.mean() * 8.76e6 / homes.annual_kwh
    )
    build(inputs, fit, count * homes.solar_share * homes.solar_kw / 1000).write(network, "gz")
    solar_pu = inputs.fleet_pu[inputs.fleets.index[inputs.fleets.technology == "solar"]].mean(axis=1)
    write_series(solar_pu.clip(0, 1).to_frame("solar (pu)"), sun)
    return scenario


def build(inputs: GermanInputs, fit: Fit, rooftop_mw: float = 0.0) -> Draft:
    """`rooftop_mw` is the solar that the simulated homes bring, and that the fleet therefore leaves out."""
    region = Draft(inputs.load_mw.index)
    region.add("buses", BUS, v_nom=380)
    region.add("loads", "load", bus=BUS, p_set=inputs.load_mw.round())
    trade_mw = inputs.import_mw.round()
    region.add("generators", "trade", bus=BUS, carrier="trade", p_nom=trade_mw.abs().max(), p_min_pu=-1, p_set=trade_mw)
    if fit.unlisted_mw:
        region.add("generators", "unlisted plants", bus=BUS, carrier="other", p_nom=fit.unlisted_mw, p_min_pu=1)
    region.add("generators", "standby", bus=BUS, carrier="gas", p_nom=_STANDBY_MW, marginal_cost=_STANDBY_PER_MWH)
    _add_renewables(region, inputs, fit, rooftop_mw)
    _add_thermal(region, inputs, fit)
    for name, store in inputs.stores.iterrows():
        region.add(
            "storage_units",
            name,
            bus=BUS,
            carrier="PHS",
            p_nom=fit.pumped_share * store.max_power_discharge,
            p_min_pu=-store.max_power_charge / store.max_power_discharge,
            max_hours=store.capacity / store.max_power_discharge,
            efficiency_store=store.efficiency_charge,
            efficiency_dispatch=store.efficiency_discharge,
            marginal_cost=store.additional_cost_discharge,
            state_of_charge_initial=fit.pumped_share * store.capacity / 4,  # low, as it is after the evening's peak
        )
    return region


def _add_renewables(region: Draft, inputs: GermanInputs, fit: Fit, rooftop_mw: float) -> None:
    """Wind and sun run until the price is so far below zero that it eats their subsidy, which differs by plant."""
    for name, fleet in inputs.fleets.iterrows():
        carrier, share = _CARRIERS.get(fleet.technology, fleet.technology), inputs.fleet_pu[name].clip(0, 1).round(4)
        if carrier not in _FOLLOW_PRICES:
            mw = (fleet.max_power * share).round(1)
            region.add("generators", name, bus=BUS, carrier=carrier, p_nom=fleet.max_power, p_set=mw)
            continue
        mw = max(fleet.max_power - rooftop_mw * (carrier == "solar"), 0.0) / _SUBSIDY_STEPS
        for step in range(1, _SUBSIDY_STEPS + 1):
            offer = -fit.subsidy_per_mwh * step / _SUBSIDY_STEPS
            region.add(
                "generators", f"{name} {step}", bus=BUS, carrier=carrier, p_nom=mw, p_max_pu=share, marginal_cost=offer
            )


def _add_thermal(region: Draft, inputs: GermanInputs, fit: Fit) -> None:
    units, prices = inputs.units.copy(), inputs.fuel_prices.copy()
    # Oil's factor in the table is one for a MWh of electricity. The others are for a MWh of heat.
    units["emission_factor"] *= np.where(units.emission_factor > 0.5, units.efficiency, 1)
    if "natural gas" in prices:
        prices["natural gas"] *= fit.gas_price_factor
    co2, available = units.groupby("fuel").emission_factor.mean(), _available(inputs, fit)
    for fuel, factor in co2.items():
        region.add("carriers", FUELS[fuel], co2_emissions=factor)

    def add(name: str, group: pd.DataFrame, least: Any, no_load: float = 0, starts: float = 0, **more: Any) -> None:
        mw, fuel = group.max_power.sum(), group.fuel.iloc[0]
        efficiency, upkeep = (group[column] @ group.max_power / mw for column in ("efficiency", "additional_cost"))
        most, ramp = available[group.index] @ group.max_power / mw, min(group.ramp_up.sum() / mw, 1) or np.nan
        fuel_cost = (prices[fuel] + co2[fuel] * prices.co2) / efficiency
        if more.get("committable"):
            more["stand_by_cost"] = (no_load * fuel_cost * mw * most).round().astype(int)
        region.add(
            "generators",
            name,
            bus=BUS,
            carrier=FUELS[fuel],
            p_nom=mw,
            efficiency=efficiency,
            p_max_pu=most.round(3),
            p_min_pu=(least * most).round(3),
            marginal_cost=((1 - no_load) * fuel_cost + upkeep + starts).round(2),
            ramp_limit_up=ramp,
            ramp_limit_down=ramp,
            **more,
        )

    units["heats"] = units.max_heat_extraction > 0
    small = (units.max_power < _COMMITTED_MW) | (units.min_down_time == 0)
    in_fleet = (small | (units.heats & (units.fuel == "natural gas"))) & (units.fuel != "uranium")
    for name, unit in units[~in_fleet].iterrows():
        alone, least = units.loc[[name]], unit.min_power / unit.max_power
        if unit.fuel == "uranium":
            add(name, alone, fit.nuclear_least)
        elif unit.fuel == "lignite" and unit.heats and any(fit.heat_share):  # it stays on for its heat
            add(name, alone, least, fit.no_load_share)
        else:
            start = unit.warm_start_cost * unit.max_power * available[name].mean()
            times = {"min_up_time": unit.min_operating_time, "min_down_time": unit.min_down_time}
            add(name, alone, least, fit.no_load_share, committable=True, start_up_cost=start, **times)
    january, july = fit.heat_share
    winter = pd.Series((1 + np.cos(2 * np.pi * (region.hours.dayofyear - 15) / 365)) / 2, region.hours)
    bands = (units.efficiency / _EFFICIENCY_BAND).round() * _EFFICIENCY_BAND
    for (fuel, heats, band), group in units[in_fleet].groupby(["fuel", "heats", bands]):
        if heats:
            add(f"{FUELS[fuel]} with heat at {100 * band:.0f} %", group, july + (january - july) * winter)
        else:
            add(f"{FUELS[fuel]} at {100 * band:.0f} %", group, 0, starts=group.warm_start_cost.mean() / _RUN_H)


def _available(inputs: GermanInputs, fit: Fit) -> pd.DataFrame:
    """Each unit's share of its rating. One that reports no outages has the mean of its fuel's units that do."""
    derating = dict(zip(FUELS, (*fit.derating, fit.derating[-1]), strict=True))
    shares: dict[str, pd.Series | float] = {}
    for fuel, rated_mw in inputs.units.groupby("fuel").max_power:
        own = inputs.available_mw.filter(rated_mw.index)
        own = (own / rated_mw[own.columns]).clip(0, 1)
        usual = own @ rated_mw[own.columns] / rated_mw[own.columns].sum() if len(own.columns) else 1.0
        shares |= {name: derating[fuel] * own.get(name, usual) for name in rated_mw.index}
    return pd.DataFrame(shares, inputs.load_mw.index)
