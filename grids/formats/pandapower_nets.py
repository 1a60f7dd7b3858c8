"""pandapower's networks, by name or from JSON, and their machines."""

import copy
import functools
import inspect
import io
import json
import math
import re
import warnings
from collections.abc import Callable
from typing import Any

import pandapower
import pandapower.networks
import pandas as pd

from gridflock.common.errors import InputError
from gridflock.grids.formats.conversion import converted
from gridflock.grids.formats.machines import Machine
from gridflock.grids.formats.pandapower_fields import is_set, left_out
from gridflock.grids.network import Network

_UNUSED = re.compile("^(res_|_|controller|characteristic|protection|output_writer|group|measurement)|geodata$")


@functools.cache
def named_nets() -> dict[str, Callable[[], Any]]:
    """Those that need no argument. The Kerber networks are drawn at random, so a run on one could not be repeated."""
    return {
        name: function
        for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks")
        and not name.startswith(("_", "create_kerber", "get_"))
        and all(
            p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values()
        )
    }


def named_net(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of deprecations within pandapower's own cases
        return named_nets()[name]()


def read_json(name: str, text: str) -> Any:
    """Only the tables are read. pandapower's own reader would import the modules that the file names."""
    try:
        saved = json.loads(text)
        saved = saved.get("_object", saved)
        saved = json.loads(saved) if isinstance(saved, str) else saved
        if saved["bus"]["_class"] != "DataFrame":
            raise KeyError("bus")
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{name}: this is not a network saved by pandapower's to_json.") from None
    net = pandapower.create_empty_network()
    net["format_version"] = saved.get("format_version", saved.get("version", net["format_version"]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of old formats, which it converts
            for key, value in saved.items():
                if key in ("sn_mva", "f_hz", "version"):
                    net[key] = value["_object"] if isinstance(value, dict) else value
                elif isinstance(value, dict) and value.get("_class") == "DataFrame" and not _UNUSED.search(key):
                    net[key] = _frame(value)
            net["sn_mva"], net["f_hz"] = float(net["sn_mva"]), float(net["f_hz"])
            pandapower.convert_format(net)
            net["user_pf_options"] = dict(saved.get("user_pf_options") or {})
            if "controller" in saved:  # only to be counted
                net["controller"] = _frame(saved["controller"]).filter(["in_service"])
    except Exception as error:  # pandas and pandapower raise many kinds for a damaged table
        raise InputError(f"{name}: this pandapower network is damaged, or from a later release ({error}).") from None
    return net


def from_net(net: Any) -> tuple[Network, list[Machine], list[str]]:
    """External grids, generators and controllable static generators are machines. Other ones count as negative load."""
    solved = copy.deepcopy(net)
    dispatched = is_set(net.sgen, "controllable")
    solved.sgen.loc[dispatched, "p_mw"] = 0.0  # their reactive power stays
    network, position, notes = converted(solved)
    rows = [
        (kind, index, row)
        for kind, table in (("ext_grid", net.ext_grid), ("gen", net.gen), ("sgen", net.sgen[dispatched]))
        for index, row in table.iterrows()
        if row["in_service"] and row["bus"] in position
    ]
    fixed = net.gen.index[is_set(net.gen, "controllable", False) & ~is_set(net.gen, "slack")]
    machines = [
        _machine(net, kind, index, row, position[row["bus"]], kind == "gen" and index in fixed)
        for kind, index, row in rows
    ]
    if sized := sum(
        kind != "ext_grid" and pd.isna(row.get("max_p_mw")) and not machine.fixed
        for (kind, _, row), machine in zip(rows, machines, strict=True)
    ):
        notes.append(f"{sized} generators have no max_p_mw, and may give up to their sn_mva, or else their p_mw.")
    return network, machines, notes + left_out(net)


def _frame(saved: dict[str, Any]) -> pd.DataFrame:
    options = {"orient": saved.get("orient", "split"), "precise_float": True, "convert_axes": False}
    frame = pd.read_json(io.StringIO(saved["_object"]), dtype=saved.get("dtype"), convert_dates=False, **options)
    return frame.set_axis(frame.index.astype("int64")) if not saved.get("is_multiindex") else frame


def _machine(net: Any, kind: str, index: int, row: pd.Series, bus: int, fixed: bool) -> Machine:
    def number(column: str) -> float:
        return math.nan if pd.isna(row.get(column)) else float(row[column])

    def cost_rows(table: pd.DataFrame) -> list[pd.Series]:
        return [each for _, each in table[(table["et"] == kind) & (table["element"] == index)].iterrows()]

    set_mw = number("p_mw") * number("scaling")
    limits = (set_mw,) if fixed else (number("max_p_mw"), number("sn_mva"), set_mw)
    terms = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
    pieces = [each["points"] for each in cost_rows(net.pwl_cost) if each["power_type"] == "p"]
    return Machine(
        name=f"{kind} {index}",
        bus=bus,
        fixed=fixed,
        external=kind == "ext_grid" and not number("max_p_mw") < 0,
        min_mw=set_mw if fixed else number("min_p_mw"),
        max_mw=next((limit for limit in limits if not math.isnan(limit)), math.nan),
        vm_pu=number("vm_pu"),
        min_q_mvar=number("min_q_mvar"),
        max_q_mvar=number("max_q_mvar"),
        polynomial=next((tuple(float(each[term]) for term in terms) for each in cost_rows(net.poly_cost)), ()),
        points=_points(pieces[0]) if pieces and len(pieces[0]) else (),
    )


def _points(segments: list[list[float]]) -> tuple[tuple[float, float], ...]:
    """pandapower gives each segment as [from MW, to MW, cost per MWh], and counts the first from zero."""
    points = [(float(segments[0][0]), float(segments[0][0] * segments[0][2]))]
    for low, high, slope in segments:
        points.append((float(high), points[-1][1] + (high - low) * slope))
    return tuple(points)
