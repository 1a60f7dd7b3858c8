"""A user's table of home batteries, which replaces the drawn ones."""

import numpy as np

from gridflock.abm.inputs.equipment import BUS_COLUMNS, NAME, Column, Equipment
from gridflock.agents.household.listed import ListedBatteries
from gridflock.common.arrays import Ints
from gridflock.common.errors import InputError

_MOST = 1e6  # kW or kWh
_EFFICIENCY = "(eta|eff|efficiency)"
COLUMNS = {
    "name": NAME,
    **BUS_COLUMNS,
    "count": Column("count|number|quantity|qty|n", high=1e7),
    "kind": Column("kind|use"),
    "capacity_kwh": Column(
        "((battery|energy|storage|usable|rated|nominal) )?(capacity|energy|size)|e ?max",
        "kWh",
        high=_MOST,
        hint="wh$ > capacity",
    ),
    "power_kw": Column(
        "((battery|rated|max|nominal|inverter) )?(power|rating|capacity)|p ?max", "kW", high=_MOST, hint="k?w$ > power"
    ),
    "max_charge_kw": Column("(max )?charg(e|ing)( power| rate| limit)?", "kW", high=_MOST),
    "max_discharge_kw": Column("(max )?discharg(e|ing)( power| rate| limit)?", "kW", high=_MOST),
    "soc": Column("((initial|start) )?(soc|state of charge)( initial| init| ?0)?", "share", high=1),
    "soc_min": Column("soc min|min(imum)? soc|reserve", "share", high=1),
    "soc_max": Column("soc max|max(imum)? soc", "share", high=1),
    "efficiency": Column(f"(one way )?{_EFFICIENCY}", "share", 0.01, 1),
    "eta_charge": Column(f"{_EFFICIENCY} (charg(e|ing)|ch?|in)|charg(e|ing) {_EFFICIENCY}", "share", 0.01, 1),
    "eta_discharge": Column(
        f"{_EFFICIENCY} (discharg(e|ing)|d|dis|out)|discharg(e|ing) {_EFFICIENCY}", "share", 0.01, 1
    ),
    "round_trip_efficiency": Column(f"round ?trip( {_EFFICIENCY})?|rte", "share", 0.01, 1),
    "self_discharge_per_h": Column("self discharge per h(our)?", "share", high=1),
}
NEEDED = (("capacity_kwh",), ("power_kw", "max_discharge_kw"))


def listed_batteries(table: Equipment, buses: Ints | None, agents: int) -> ListedBatteries:
    count = table.numbers("count", otherwise=1.0)
    table.refuse(count % 1 != 0, "must be a whole number", "count")
    if count.sum() > agents:
        raise InputError(
            f"{table.table.parts[0]}: its {count.sum():,.0f} batteries need a home each, and households.count is"
            f" {agents:,}. Raise that."
        )
    texts, codes = table.texts("kind")
    known = np.array([text.lower() in ("", "solar", "ups", "backup") for text in texts])
    table.refuse(~known[codes], "must be solar or ups", "kind")
    one_way = table.numbers("efficiency", otherwise=np.sqrt(table.numbers("round_trip_efficiency")))
    discharge_kw = table.required("max_discharge_kw", "power_kw")
    values = {
        "capacity_kwh": table.required("capacity_kwh"),
        "max_charge_kw": table.numbers("max_charge_kw", "power_kw", otherwise=discharge_kw),
        "max_discharge_kw": discharge_kw,
        **{key: table.numbers(key, otherwise=one_way) for key in ("eta_charge", "eta_discharge")},
        **{key: table.numbers(key) for key in ("soc", "soc_min", "soc_max", "self_discharge_per_h")},
    }
    table.refuse(values["capacity_kwh"] == 0, "a battery's capacity must be above 0", "capacity_kwh")
    table.refuse(values["soc_min"] > values["soc_max"], "soc_min must not be above soc_max")
    outside = (values["soc"] < values["soc_min"]) | (values["soc"] > values["soc_max"])
    table.refuse(outside, "must be from soc_min to soc_max", "soc")
    rows = np.repeat(np.arange(len(table)), count.astype(np.int64))
    return ListedBatteries(
        values={key: column[rows] for key, column in values.items()},
        is_ups=np.array([text.lower() in ("ups", "backup") for text in texts])[codes[rows]],
        bus=None if buses is None else buses[rows],
    )
