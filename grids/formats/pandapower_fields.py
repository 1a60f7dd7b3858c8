"""What a pandapower network holds that a run refuses or leaves out. pandapower_fields.toml lists every field."""

import functools
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridflock.common.errors import InputError
from gridflock.grids.formats.ratings import column

_LINE_DATA_AT_C = 20.0
_SPELLED = {True: ("True", "1", "1.0"), False: ("False", "0", "0.0")}


@functools.cache
def fields() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def is_set(table: Any, name: str, value: bool = True) -> Any:
    """The rows whose flag has this value. A blank has neither."""
    return table.get(name, pd.Series("", table.index)).astype(str).isin(_SPELLED[value])


def refuse_unmodelled(net: Any) -> None:
    """A table of elements at buses that pandapower has gained since the list was made is refused too."""
    listed = {*fields(), *" ".join(fields()[verdict] for verdict in ("flagged", "taken", "unused")).split()}
    tables = {kind: table for kind, table in net.items() if isinstance(table, pd.DataFrame) and kind not in listed}
    wired = [kind for kind, table in tables.items() if {"bus", "from_bus", "hv_bus"} & set(table.columns)]
    kinds = dict.fromkeys([*fields()["refused"].split(), *wired])
    if unknown := [kind for kind in kinds if kind in tables and is_set(tables[kind], "in_service").any()]:
        raise InputError(f"its {' and '.join(unknown)} elements are not modelled. Replace them, or switch them off.")


def left_out(net: Any) -> list[str]:
    """A sentence for each kind of data that the network has and a run does not follow."""
    kinds = ("load", "sgen", "gen", "ext_grid", "storage", "line", "asymmetric_load", "asymmetric_sgen", "controller")
    on = {kind: net[kind][~is_set(net[kind], "in_service", False)] for kind in kinds}
    switches, dispatched = net.switch, is_set(on["sgen"], "controllable").sum()
    joining = (switches["et"] == "b") & is_set(switches, "closed") & (column(switches, "z_ohm", 0) <= 0)
    counts = {
        "static generators and stores are part of the load, and follow its profile": (
            len(on["sgen"]) - dispatched + len(on["storage"])
        ),
        "controllable static generators hold no voltage, and their q_mvar is part of the load": dispatched,
        "controllable loads and stores are not dispatched, and stay at their p_mw": sum(
            is_set(on[kind], "controllable").sum() for kind in ("load", "storage")
        ),
        "voltage-dependent loads are taken as constant power": _filled(on["load"], "^const_[zi]"),
        "unbalanced loads and generators are taken as balanced": len(on["asymmetric_load"])
        + len(on["asymmetric_sgen"]),
        "capability curves are left out, so min_q_mvar and max_q_mvar hold at every output": sum(
            is_set(on[kind], "reactive_capability_curve").sum() for kind in ("gen", "sgen")
        ),
        "external grids are dispatched like generators, so the angles between them are not held": (
            len(on["ext_grid"]) if len(on["ext_grid"]) > 1 else 0
        ),
        "controllable external grids hold their vm_pu, which is not optimised": is_set(
            on["ext_grid"], "controllable"
        ).sum(),
        "costs of reactive power are left out": _filled(net.poly_cost, "^cq")
        + (net.pwl_cost["power_type"] == "q").sum(),
        "rated switches join buses without an impedance, so their loading is not known": (
            joining & np.isfinite(column(switches, "in_ka", np.inf))
        ).sum(),
        "lines have a temperature, which does not change their resistance": (
            column(on["line"], "temperature_degree_celsius", _LINE_DATA_AT_C) != _LINE_DATA_AT_C
        ).sum(),
        "controllers are not run, so taps and set points stay as they were saved": len(on["controller"]),
    }
    notes = [f"{count} {what}." for what, count in counts.items() if count]
    if options := net.get("user_pf_options"):
        notes.append(f"Its own power-flow options are not used: {', '.join(map(str, options))}.")
    return notes


def _filled(table: Any, columns: str) -> int:
    return int((table.filter(regex=columns).astype(float).fillna(0) != 0).any(axis=1).sum())
