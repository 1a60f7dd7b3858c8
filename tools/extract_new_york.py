"""Make `abm/data/new-york/`, the PyPSA network and the series of the scenario `new-york`.

    python tools/extract_new_york.py FOLDER

`docs/new-york.md` says what the folder must hold, and gives the reasons for each choice. Nothing here reads a recorded
price, or the recorded output of a thermal unit in 2019.
"""

import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.experiments.cases.regions.folder import Draft, write_series

ABM = Path(__file__).resolve().parents[1] / "abm"
TARGET, SCENARIO = ABM / "data" / "new-york", ABM / "scenario" / "named" / "new-york.toml"
HOURS = pd.date_range("2019-01-01", "2020-01-01", freq="h", tz="America/New_York", inclusive="left")
GAS_AREAS = ("ABCDE", "FGHIK", "J")  # the zones that buy at one hub

# Where each tie's schedule enters the state. A tie of several lines is shared as their limits are in the 2018 tables.
TIES = {
    "HQ - NY": {48: 1},
    "HQ_CEDARS": {48: 1},
    "OH - NY": {54: 1},
    "NE - NY": {37: 800, 73: 800},
    "PJ - NY": {66: 550, 67: 900, 75: 1045},
    "NPX_1385": {80: 1},
    "NPX_CSC": {80: 1},
    "PJM_NEPTUNE": {79: 1},
    "PJM_HTP": {81: 1},
    "PJM_VFT": {81: 1},
}
INTERFACES = ["DYSINGER EAST", "MOSES SOUTH", "CENTRAL EAST - VC", "UPNY CONED", "SPR/DUN-SOUTH"]  # whose limits vary
REACTORS = {
    "James A. FitzPatrick": "FitzPatrick",
    "R. E. Ginna": "Ginna",
    "Indian Point 2": "IndianPoint2",
    "Indian Point 3": "IndianPoint3",
    "Nine Mile Point 1": "NineMilePoint1",
    "Nine Mile Point 2": "NineMilePoint2",
}
CO2_T_PER_MMBTU = {"gas": 0.0531, "oil": 0.0741, "coal": 0.0933}
MMBTU_PER_MWH = 3.412
KINDS = pd.DataFrame(  # upkeep per MWh is our assumption; the rest is that of RTS-GMLC's nearest kind of unit
    {"CC": (1.0, 0.033, 33, 5.0), "ST": (3.0, 0.04, 40, 3.0), "CT": (5.0, 0.031, 31, 2.8)},
    index=["upkeep", "forced_outage_rate", "repair_h", "inertia_s"],
)
KIND_NAMES = {"CC": "Combined Cycle", "ST": "Steam Turbine", "CT": "Combustion Turbine"}
STEAM_HOSTS = "East River|Brooklyn Navy Yard|KIAC_JFK"  # they supply heat all year
WATER_VALUE = 8.0  # per MWh: below this price hydro is held back. Our assumption
MILD_NIGHT_MW = 5700  # zones A to F's load before dawn, in the mild months. The rest heats or cools


@dataclass(frozen=True)
class Fit:
    """The parameters that were fitted to the records. A basis has a value for each of the gas areas."""

    gas_basis: tuple[float, ...] = (-0.9, 0.05, -0.4)  # per MMBtu over Henry Hub, in mild weather
    cold_basis: tuple[float, ...] = (0.3, 1.0, 1.1)  # more, times the square of the GW of heating load
    hot_basis: float = 0.4  # more in every area, for each GW of cooling load
    peaking_premium: float = 0.3  # more for steam units and turbines, which buy gas at short notice
    availability: tuple[float, float] = (0.82, 0.7)  # of fossil units: in winter and summer, and in spring and autumn


UNFITTED = Fit((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0, 0.0, (1.0, 1.0))


class Sources:
    def __init__(self, folder: Path) -> None:
        self.folder, self._read = folder, {}

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            self._read[name] = pd.read_csv(self.folder / f"{name}.csv.gz")
        return self._read[name].copy()

    def hourly(self, name: str) -> pd.DataFrame:
        """The sources have 24 hours in every day, or a row for a day, a week or a month."""
        table = self.table(name)
        return on_hours(table.set_index(pd.to_datetime(table.pop(table.columns[0]))))

    def zone_load_mw(self) -> pd.DataFrame:
        load = self.table("nygrid/loadHourly_2019").pivot(index="TimeStamp", columns="ZoneID", values="Load")
        return on_hours(load.set_axis(pd.to_datetime(load.index)))


def on_hours(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_index().ffill().reindex(HOURS.tz_localize(None), method="ffill").set_axis(HOURS)


def build(sources: Sources, fit: Fit) -> Draft:
    region, load_mw = Draft(HOURS), sources.zone_load_mw()
    buses = sources.table("nygrid/npcc_new").dropna(subset="zone").set_index("idx")
    add_network(region, sources, buses)
    add_loads(region, buses, load_mw, sun(sources))
    add_given(region, sources)
    add_fossil(region, sources, fit, load_mw)
    return region


def add_network(region: Draft, sources: Sources, buses: pd.DataFrame) -> None:
    """Impedances are per unit on 100 MVA, so all buses can have one nominal voltage."""
    for number, bus in buses.iterrows():
        region.add("buses", str(number), v_nom=345, x=bus.xcoord, y=bus.ycoord)
    branches = sources.table("network/branch_config")
    inside = branches[branches["from"].isin(buses.index) & branches.to.isin(buses.index)]
    for (start, end), circuits in inside.groupby(["from", "to"]):
        r, x = (circuits[part].mean() / len(circuits) * 345**2 / 100 for part in "rx")
        region.add("lines", f"{start}-{end}", bus0=str(start), bus1=str(end), r=r, x=x, s_nom=np.inf)


def sun(sources: Sources) -> pd.Series:
    return sources.hourly("rooftop_solar_pu").mean(axis=1).round(3).rename("solar (pu)")


def add_loads(region: Draft, buses: pd.DataFrame, zone_mw: pd.DataFrame, solar_pu: pd.Series) -> None:
    """The record is net of rooftop solar. The scenario's homes take theirs off again, so it is put back here."""
    homes = tomllib.loads(SCENARIO.read_text("utf-8"))["households"]
    roof_per_load = homes["load_share"] * homes["solar_share"] * homes["solar_kw"] * len(HOURS) / homes["annual_kwh"]
    weight = buses.sumLoadP0.where(buses.zone != "J", 1.0)
    share = weight / weight.groupby(buses.zone).transform("sum")
    for number in share.index[share > 0]:
        mw = share[number] * zone_mw[buses.zone[number]]
        gross_mw = mw + roof_per_load * mw.mean() * solar_pu
        region.add("loads", f"load {number}", bus=str(number), p_set=gross_mw.round().astype(int))


def add_given(region: Draft, sources: Sources) -> None:
    given, plants = sources.hourly("given_mw"), sources.table("units_2018/gen_prop")
    for tie, shares in TIES.items():
        for bus, share in shares.items():
            mw = (given[f"SCH - {tie}"] * share / sum(shares.values())).round().astype(int)
            name = tie if len(shares) == 1 else f"{tie} at {bus}"
            region.add("generators", name, bus=str(bus), carrier="trade", p_nom=mw.abs().max(), p_min_pu=-1, p_set=mw)
    kinds = {"HY": ("Hydro", WATER_VALUE), "WT": ("Wind", 0.0), "Other": ("Other Renewables", 0.0)}
    for kind, (column, offer) in kinds.items():
        rated_mw = plants[plants.UNIT_TYPE.eq(kind)].groupby("GEN_BUS").PMAX.sum()
        shares = dict.fromkeys(rated_mw.index, given[column] / rated_mw.sum())
        if kind == "HY":  # the St Lawrence runs steadily, and Niagara, with its pumps, follows the day
            steady = sources.hourly("nygrid/hydroGenMonthly_2019").stlCF
            rest = (given[column] - steady * rated_mw[48]) / rated_mw.drop(48).sum()
            shares = dict.fromkeys(rated_mw.index, rest) | {48: steady}
        for bus, share in shares.items():
            peak = max(share.max(), 1.0)
            region.add(
                "generators",
                f"{column} at {bus}",
                bus=str(bus),
                carrier=column.lower(),
                p_nom=rated_mw[bus] * peak,
                p_max_pu=(share / peak).round(3),
                marginal_cost=offer,
            )
    status = sources.hourly("nygrid/nuclearGenDaily_2019")
    for name, column in REACTORS.items():
        mw = status[f"{column}Gen"]
        region.add(
            "generators",
            name,
            bus=str(plants.set_index("GEN_NAME").GEN_BUS[name]),
            carrier="nuclear",
            p_nom=mw.max(),
            p_max_pu=(mw / mw.max()).round(3),
            p_min_pu=(0.99 * mw / mw.max()).round(3),
            forced_outage_rate=0.0,  # the daily status has the year's outages already
            repair_h=150,
            inertia_s=5.0,
        )


def fossil_units(sources: Sources) -> pd.DataFrame:
    """The table of 2018, mended, and the plant that it lacks."""
    fits = sources.table("units_2018/gen_params_2018")
    fits = fits.set_index(fits.NYISO_Name + fits.ID)
    units = sources.table("units_2018/gen_prop").set_index("GEN_NAME").query("UNIT_TYPE in ['CC', 'ST', 'CT']")
    units = units.join(fits[["heat_1", "heat_0", "Fuel_Type_Secondary"]])
    burns_gas = (units.FUEL_TYPE == "NG") | (units.Fuel_Type_Secondary == "NG")
    units["fuel"] = np.select([burns_gas, units.FUEL_TYPE == "BIT"], ["gas", "coal"], "oil")
    costs = sources.table("units_2018/gencost_prop").set_index("GEN_NAME")
    on_gas = units[units.FUEL_TYPE == "NG"]
    usual_start = units.UNIT_TYPE.map((costs.STARTUP / on_gas.PMAX).groupby(on_gas.UNIT_TYPE).median()) * units.PMAX
    units["start_cost"] = usual_start.where(burns_gas & (units.FUEL_TYPE != "NG"), costs.STARTUP)

    # Two stacks of one boiler each report its whole output, and half of its heat.
    twice = units.index.str.contains(r"Astoria [35]\(")
    units.loc[twice, ["heat_1", "heat_0"]] *= 2
    units = units[~(twice & units.index.str.contains("SH"))].copy()
    # Bethlehem's monitors miss its steam turbine, which gives a third of a combined cycle's output.
    bethlehem = units.index.str.startswith("Bethlehem")
    units.loc[bethlehem, ["PMAX", "PMIN"]] *= 1.5
    units.loc[bethlehem, "heat_1"] /= 1.5
    # CPV Valley opened late in 2018. It gets the terms of a plant like it.
    of_2019 = sources.table("nygrid/genParamAll_newramp").set_index("NYISOName")
    for name, new in of_2019.filter(like="CPV", axis=0).iterrows():
        units.loc[name] = units.loc["Athens 1(55405,1)"]
        units.loc[name, ["GEN_BUS", "GEN_ZONE", "PMAX", "PMIN"]] = 77, "G", new.maxPower, new.minPower
        units.loc[name, ["heat_1", "heat_0"]] = new.HeatRateLM_1 + new.HeatRateLM_0 / new.maxPower, 0.0
    # The plants in New Jersey have only costs, which were made with the same gas price as their neighbours'.
    per_mmbtu = (costs.COST_1 / units.heat_1).groupby([units.GEN_ZONE, units.FUEL_TYPE]).transform("median")
    units["heat_0"] = units.heat_0.fillna(costs.COST_0 / per_mmbtu).clip(lower=0)
    units["heat_1"] = units.heat_1.fillna(costs.COST_1 / per_mmbtu)
    plant, stack = units.index.str.extract(r"([^(]+)(?:\(\d+,(.*)\))?").T.to_numpy()
    units.index = np.where(pd.Index(plant).duplicated(keep=False), plant + " " + stack.astype(str), plant)
    return units.assign(heat_rate=units.heat_1 + units.heat_0 / units.PMAX)


def fuel_prices(sources: Sources, fit: Fit, load_mw: pd.DataFrame) -> dict[tuple[str, str], pd.Series]:
    """Per MMBtu, by fuel and zone. For lack of temperatures, the load tells the weather."""
    forecast, hub = sources.hourly("nygrid/fuelPriceWeekly_2019"), sources.hourly("fuel/henry_hub_daily").Price
    night_mw = load_mw[list("ABCDEF")].sum(axis=1).where(HOURS.hour < 5).groupby(HOURS.date).transform("mean")
    weather_gw, summer = (night_mw - MILD_NIGHT_MW).clip(lower=0) / 1000, HOURS.month.isin(range(5, 10))
    prices = {}
    for zones, basis, cold in zip(GAS_AREAS, fit.gas_basis, fit.cold_basis, strict=True):
        gas = hub + basis + np.where(summer, fit.hot_basis, cold * weather_gw) * weather_gw
        by_fuel = {"gas": gas, "oil": forecast.FO2_DSNY.round(), "coal": forecast.coal_NY}
        prices |= {(fuel, zone): price.round(2) for fuel, price in by_fuel.items() for zone in zones}
    return prices


def add_fossil(region: Draft, sources: Sources, fit: Fit, load_mw: pd.DataFrame) -> None:
    units, prices = fossil_units(sources), fuel_prices(sources, fit, load_mw)
    for fuel, tonnes in CO2_T_PER_MMBTU.items():
        region.add("carriers", fuel, co2_emissions=tonnes * MMBTU_PER_MWH)
    book = sources.table("nygrid/thermalGenMatched_2019").drop_duplicates("NYISO Name").groupby("Unit Type")
    in_summer = book["2019 Capability Summer (MW)"].sum() / book["2019 Capability Winter (MW)"].sum()
    day = pd.Series(HOURS.dayofyear, HOURS)
    warmth, upkeep = (1 - np.cos(2 * np.pi * (day - 20) / 365)) / 2, (1 - np.cos(4 * np.pi * (day - 20) / 365)) / 2
    in_service = fit.availability[0] + (fit.availability[1] - fit.availability[0]) * upkeep

    def add(name: str, unit: pd.Series, heat_rate: float, **attributes: object) -> None:
        kind, fuel = KINDS[unit.UNIT_TYPE], prices[unit.fuel, unit.GEN_ZONE]
        fuel = fuel + fit.peaking_premium * (unit.fuel == "gas" and unit.UNIT_TYPE != "CC")
        most = in_service * (1 - (1 - in_summer[KIND_NAMES[unit.UNIT_TYPE]]) * warmth)
        if unit.UNIT_TYPE != "CT":
            attributes["p_min_pu"] = min(unit.PMIN / unit.PMAX, 0.7) * round(most.mean(), 2)
        if attributes.get("committable"):
            attributes["stand_by_cost"] = (unit.heat_0 * most.mean() * fuel).round().astype(int)
        region.add(
            "generators",
            name,
            bus=str(int(unit.GEN_BUS)),
            carrier=unit.fuel,
            p_nom=unit.PMAX,
            p_max_pu=most.round(2),
            efficiency=MMBTU_PER_MWH / unit.heat_rate,
            marginal_cost=(heat_rate * fuel + kind.upkeep).round(1),
            **kind.drop("upkeep"),
            **attributes,
        )

    for name, unit in units[units.UNIT_TYPE != "CT"].iterrows():
        ramps = dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), min(60 * unit.RAMP_AGC / unit.PMAX, 1.0))
        times = {"min_up_time": unit.MIN_UP_TIME, "min_down_time": unit.MIN_DOWN_TIME}
        starts = {"committable": True, "start_up_cost": round(unit.start_cost), **times}
        add(name, unit, unit.heat_1, **ramps, **({} if pd.Series(name).str.match(STEAM_HOSTS).item() else starts))
    turbines = units[units.UNIT_TYPE == "CT"]
    bands = (turbines.heat_rate / 2).round().astype(int) * 2
    for (bus, fuel, band), group in turbines.groupby(["GEN_BUS", "fuel", bands]):
        fleet = group.iloc[0].copy()
        fleet["PMAX"], fleet["heat_rate"] = group.PMAX.sum(), np.average(group.heat_rate, weights=group.PMAX)
        add(f"{fuel} turbines at {bus:.0f}, {band} MMBtu per MWh", fleet, fleet.heat_rate)


def write(sources: Sources, fit: Fit, folder: Path) -> None:
    build(sources, fit).write(folder / "new-york-2019", "xz")
    limits = sources.hourly("network/interface_max_mw")[INTERFACES].round().astype(int)
    write_series(limits, folder / "interfaces.csv.gz")
    write_series(sun(sources).to_frame(), folder / "solar.csv.gz")


if __name__ == "__main__":
    write(Sources(Path(sys.argv[1])), Fit(), TARGET)
