"""The buses, lines, transformers, links and loads of a PyPSA network."""

import re
from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridflock.common.arrays import Floats, Ints, sum_by
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.formats.pypsa.folder import Components, Folder
from gridflock.grids.network import MOST_BUSES, Branches, DcLine, Network
from gridflock.grids.places import Interface

_BASE_MVA = 100.0
_BRANCHES = ("lines", "transformers")
_TIE_PU = 0.01  # a tie's reactance
_ELECTRIC = r"(ac|dc|electric.*|power|low voltage|)"
# PyPSA's standard types that pandapower lacks, from Oeding and Oswald (2011): r and x in Ω/km, and c in nF/km.
_LINE_TYPES = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301, 12.5),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265, 13.2),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246, 13.8),
    "Al/St 490/64 4-bundle 380.0": (0.015, 0.16, 16.5),
    "Al/St 560/50 4-bundle 750.0": (0.013, 0.276, 13.13),
}


@dataclass(frozen=True, eq=False)
class Grid:
    """A series has one column, or one for each snapshot."""

    network: Network
    load_mw: Floats  # by bus
    link_series: dict[str, Floats]  # by DC line
    varying: tuple[Interface, ...]  # a branch whose limit varies is an interface
    varying_mw: Floats
    electric: np.ndarray  # by bus: False for the inside of a store
    notes: dict[str, list[str]]


def read_grid(folder: Folder) -> Grid:
    """A bus's index is its row, counted from 0. Its load in the case is its peak."""
    buses, links = folder["buses"], folder["links"]
    if not 0 < len(buses) <= MOST_BUSES:
        raise InputError(f"{folder.source}: it has {len(buses):,} buses, and may have 1 to {MOST_BUSES:,}.")
    electric = np.array([bool(re.fullmatch(_ELECTRIC, carrier, re.I)) for carrier in buses.texts("carrier")])
    for each in (folder["loads"], folder["generators"]):
        each.refuse(
            ~electric[each.buses("bus", buses.names)],
            "its bus carries something other than electricity, and other sectors are not followed. Remove them",
        )
    load_mw, load_mvar = (_loads(folder["loads"], buses.names, name) for name in ("p_set", "q_set"))
    peak_mw = np.abs(load_mw).max(axis=1) * np.where(load_mw.mean(axis=1) < 0, -1.0, 1.0)
    if not peak_mw.max() > 0:
        raise InputError(f"{folder.source / 'loads.csv'}: no bus has any load. Give some load a p_set above 0.")
    parts = [_lines(folder), _transformers(folder)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    share = np.vstack([folder[kind].series("s_max_pu", 1.0) + np.zeros(folder.count) for kind in _BRANCHES])
    dc_lines, link_series = _links(links, buses.names)
    ties, unjoined = _ties(columns["bus0"], columns["bus1"], dc_lines, peak_mw, buses.names)
    dc_lines += unjoined
    names = [*folder["lines"].names, *folder["transformers"].names]
    branches = _branches(names, columns, share.max(axis=1, initial=0.0), [dc_lines[row] for row in ties])
    low, high = buses.numbers("v_mag_pu_min", 0.0), buses.numbers("v_mag_pu_max", np.inf)
    network = Network(
        base_mva=_BASE_MVA,
        bus_ids=np.arange(len(buses)),
        bus_names=tuple(buses.names),
        reference_bus=int(np.argmax(peak_mw)),
        load_mw=peak_mw,
        load_mvar=load_mvar[np.arange(len(buses)), np.abs(load_mvar).argmax(axis=1)],
        shunt_pu=np.zeros(len(buses), dtype=complex),
        min_vm_pu=np.where(low > 0, low, 0.9),
        max_vm_pu=np.where(high < 2, high, 1.1),
        branches=branches,
        dc_lines=tuple(dc_lines),
        ties=ties,
    )
    varying = np.flatnonzero((np.ptp(share, axis=1) > 0) & np.isfinite(columns["s_nom"]))
    each_one = (
        Interface(names[row], 1.0 * (np.arange(len(branches)) == row), np.zeros(len(dc_lines))) for row in varying
    )
    notes = {
        "Nothing joins these buses to the rest, so each part has its own balance: {}.": [
            buses.names[line.to_bus] for line in unjoined
        ],
        "These links' efficiency varies, and its mean is taken: {}.": links.where(
            np.ptp(links.series("efficiency", 1.0), axis=1) > 0
        ),
    }
    series = {name: np.pad(values, ((0, len(unjoined)), (0, 0))) for name, values in link_series.items()}
    return Grid(
        network, load_mw, series, tuple(each_one), (columns["s_nom"][:, None] * share)[varying], electric, notes
    )


def _loads(loads: Components, buses: list[str], attribute: str) -> Floats:
    return sum_by(
        loads.buses("bus", buses), -loads.numbers("sign", -1.0)[:, None] * loads.series(attribute, 0.0), len(buses)
    )


def _ends(branches: Components, buses: list[str]) -> dict[str, Ints]:
    ends = {name: branches.buses(name, buses) for name in ("bus0", "bus1")}
    branches.refuse(ends["bus0"] == ends["bus1"], "it joins a bus to itself. Correct 'bus1'")
    return ends


def _lines(folder: Folder) -> dict[str, np.ndarray]:
    """In p.u. Within a DC grid the resistances share out the flows."""
    lines, buses = folder["lines"], folder["buses"]
    ends, (r, x, b, g) = _ends(lines, buses.names), (lines.numbers(name, 0.0) for name in "rxbg")
    length_km, parallel = lines.numbers("length", 0.0, 0), lines.numbers("num_parallel", 1.0, 0)
    for row, per_km in _of_types(folder, lines, "line", ("r_per_length", "x_per_length", "c_per_length")).items():
        r[row], x[row] = np.array(per_km[:2]) * length_km[row] / max(parallel[row], 1e-9)
        b[row] = 2 * np.pi * 50 * 1e-9 * per_km[2] * length_km[row] * parallel[row]
    x = np.where(np.array([each.upper() == "DC" for each in buses.texts("carrier")])[ends["bus0"]], r, x)
    lines.refuse(x == 0, "its reactance is 0. Give it an 'x', or a 'type' and a 'length'")
    base_ohm = buses.numbers("v_nom", 1.0, 1e-9)[ends["bus0"]] ** 2 / _BASE_MVA
    per_unit = {"z": (r + 1j * x) / base_ohm, "y": (g + 1j * b) * base_ohm, "tap": np.ones(len(lines))}
    return {**ends, **per_unit, "s_nom": lines.size("s_nom")}


def _transformers(folder: Folder) -> dict[str, np.ndarray]:
    """Their impedances are given on their own ratings."""
    each = folder["transformers"]
    ends, (r, x, b, g) = _ends(each, folder["buses"].names), (each.numbers(name, 0.0) for name in "rxbg")
    base_mva, rating_mva, parallel = (
        each.numbers("s_nom", 0.0, 0),
        each.size("s_nom"),
        each.numbers("num_parallel", 1.0),
    )
    tap, position = each.numbers("tap_ratio", 1.0, 1e-9), each.numbers("tap_position", 0.0)
    fields = "vscr", "vsc", "s_nom", "tap_neutral", "tap_step"
    for row, (real, whole, mva, neutral, step) in _of_types(folder, each, "transformer", fields).items():
        r[row], x[row] = np.array([real, np.sqrt(whole**2 - real**2)]) / 100 / parallel[row]
        base_mva[row], rating_mva[row], tap[row] = mva, mva, 1 + (position[row] - neutral) * step / 100
    each.refuse(
        (x == 0) | (base_mva == 0) | np.isinf(base_mva), "it needs a finite 's_nom' and an 'x' above 0. Give both"
    )
    scale = _BASE_MVA / base_mva
    return {**ends, "z": (r + 1j * x) * scale, "y": (g + 1j * b) / scale, "tap": tap, "s_nom": rating_mva}


def _of_types(folder: Folder, each: Components, kind: str, fields: tuple[str, ...]) -> dict[int, tuple[float, ...]]:
    """By the row of each that has a type."""
    wanted, own = each.texts("type"), folder[f"{kind}_types"]
    known: dict[str, tuple[float, ...]] = dict(_LINE_TYPES) if kind == "line" else {}
    known |= dict(zip(own.names, zip(*(own.numbers(name, 0.0) for name in fields), strict=True), strict=True))
    if set(wanted) - {"", *known}:
        known = _pandapower_types(kind) | known
    for name in sorted(set(wanted) - {"", *known})[:1]:
        remedy = suggestion(name, known, f"Add it to {kind}_types.csv.")
        raise InputError(f"{each.row(wanted.index(name))}: the type '{name}' is not known. {remedy}")
    return {row: known[name] for row, name in enumerate(wanted) if name}


def _pandapower_types(kind: str) -> dict[str, tuple[float, ...]]:
    from pandapower.std_types import basic_line_std_types, basic_trafo_std_types

    types, fields = basic_line_std_types(), ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"]
    if kind != "line":
        types, fields = (
            basic_trafo_std_types(),
            ["vkr_percent", "vk_percent", "sn_mva", "tap_neutral", "tap_step_percent"],
        )
    return {name: tuple(each[field] for field in fields) for name, each in types.items()}


def _links(links: Components, buses: list[str]) -> tuple[list[DcLine], dict[str, Floats]]:
    for port in (f"bus{number}" for number in range(2, 10)):
        cause = f"it has a '{port}', and links between more than two buses are not followed. Split it, or remove it"
        links.refuse(np.array(links.texts(port), dtype=str) != "", cause)
    ends, size_mw, fixed_mw = _ends(links, buses), links.size("p_nom")[:, None], links.series("p_set", np.nan)
    links.refuse(np.isinf(size_mw), "its 'p_nom' is infinite. Give it one that it never reaches")
    low, high = (
        np.where(np.isnan(fixed_mw), size_mw * links.series(name, usual), fixed_mw)
        for name, usual in (("p_min_pu", 0.0), ("p_max_pu", 1.0))
    )
    links.refuse(low > high, "its 'p_min_pu' is above its 'p_max_pu'. Correct them")
    cost, efficiency = links.series("marginal_cost", 0.0), links.series("efficiency", 1.0).mean(axis=1)
    columns = *ends.values(), low.min(axis=1), high.max(axis=1), efficiency, cost.mean(axis=1)
    lines = [DcLine(*row) for row in zip(links.names, *(each.tolist() for each in columns), strict=True)]
    return lines, {
        name: each for name, each in (("min_mw", low), ("max_mw", high), ("cost_per_mwh", cost)) if each.shape[1] > 1
    }


def _ties(
    first: Ints, second: Ints, links: list[DcLine], load_mw: Floats, buses: list[str]
) -> tuple[tuple[int, ...], list[DcLine]]:
    """The links that tie the islands together, the largest first. A part that has none gets one of no size."""
    parts, ties = nx.utils.UnionFind(range(len(buses))), []
    for ends in zip(first.tolist(), second.tolist(), strict=True):
        parts.union(*ends)
    main = int(np.argmax(load_mw))
    spare = [DcLine(f"no link to {name}", main, bus, 0.0, 0.0) for bus, name in enumerate(buses)]
    by_size, added = sorted(enumerate(links), key=lambda pair: pair[1].min_mw - pair[1].max_mw), list[DcLine]()
    for row, line in (*by_size, *((-1, line) for line in spare)):
        if parts[line.from_bus] != parts[line.to_bus]:
            parts.union(line.from_bus, line.to_bus)
            ties.append(row if row >= 0 else len(links) + len(added))
            added += [line] * (row < 0)
    return tuple(ties), added


def _branches(names: list[str], own: dict[str, np.ndarray], share: Floats, ties: list[DcLine]) -> Branches:
    def with_ties(values: np.ndarray, of_ties: complex | list[int]) -> np.ndarray:
        return np.append(values, np.full(len(ties), of_ties, dtype=values.dtype))

    z, y, tap = with_ties(own["z"], 1j * _TIE_PU), with_ties(own["y"], 0.0), with_ties(own["tap"], 1.0)
    widest_rad = with_ties(np.full(len(names), np.inf), 0.0)
    return Branches(
        names=(*names, *(line.name for line in ties)),
        from_bus=with_ties(own["bus0"], [line.from_bus for line in ties]),
        to_bus=with_ties(own["bus1"], [line.to_bus for line in ties]),
        y_ff=(1 / z + y / 2) / tap**2,
        y_ft=-1 / z / tap,
        y_tf=-1 / z / tap,
        y_tt=1 / z + y / 2,
        r_pu=z.real,
        susceptance_pu=1 / (z.imag * tap),
        shift_rad=np.zeros(len(z)),
        rating_mva=with_ties(own["s_nom"].clip(min=1e-6), np.inf),
        usable_share=with_ties(share.clip(min=1e-9), 1.0),
        min_angle_rad=-widest_rad,
        max_angle_rad=widest_rad,
        rated_in_mw=True,
    )
