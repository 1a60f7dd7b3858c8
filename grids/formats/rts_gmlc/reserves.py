"""The reserve products, and what `simulation_objects.csv` says of each market."""

import math
import re
from dataclasses import dataclass

import numpy as np

from gridflock.grids.formats.rts_gmlc.series import MARKETS, Pointer, Pointers, Resolution
from gridflock.grids.formats.rts_gmlc.tables import Table

_SPINNING_S = 900  # a slower product is bought a day ahead, and released in real time


@dataclass(frozen=True, kw_only=True)
class Reserve:
    name: str
    kind: str  # regulation up, regulation down, spinning or flexible
    mw: Pointer | float


def resolutions_of(objects: Table | None) -> dict[str, Resolution]:
    """By market."""
    if (row := _row(objects, "Period_Resolution")) is None:
        return {}
    found, ahead = {}, _row(objects, "Look_Ahead_Periods_per_Step")
    for market in (market for market in MARKETS if market in row):
        per_day = round(86400 / row.numbers(market, low=1)[0])
        found[market] = Resolution(per_day, per_day if ahead is None else int(ahead.numbers(market, per_day, 0)[0]))
    return found


def reserves_of(
    table: Table | None, objects: Table | None, pointers: Pointers
) -> tuple[tuple[Reserve, ...], dict[str, list[str]]]:
    """The products that are bought, and the names that each remark is about."""
    if table is None or not len(table):
        return (), {}
    seconds, flat_mw = table.numbers("Timeframe (sec)", 0.0), table.numbers("Requirement (MW)", math.nan, 0)
    ways, listing = table.texts("Direction", ""), _row(objects, "Reserve_Products")
    bought, others, unlisted, in_both = [], [], [], []
    for row, name in enumerate(table.names("Reserve Product")):
        series = pointers.get("Reserve", name, "Requirement", paired=False)
        way = re.search(r"(?i:up|down)(?![a-z])", ways[row] or name)  # the first, as an area's name may follow
        down = way is not None and way[0].lower() == "down"
        slow = seconds[row] > _SPINNING_S or name.lower().startswith("flex")
        ahead, live = (True, not slow) if listing is None else (_lists(listing, market, name) for market in MARKETS)
        regulates = name.lower().startswith("reg")
        if not (ahead or live):
            unlisted.append(name)
        elif not series and math.isnan(flat_mw[row]):
            others.append(f"{name} (it has no requirement)")
        elif not regulates and (down or name.lower().startswith(("nonspin", "supp"))):
            others.append(name)
        else:
            kind = f"regulation {'down' if down else 'up'}" if regulates else "spinning" if live else "flexible"
            bought.append(Reserve(name=name, kind=kind, mw=series.forecast if series else float(flat_mw[row])))
            in_both += [name] * (not ahead or (regulates and not live and listing is not None))
    return tuple(bought), {
        "These reserve products are left out: {}.": others,
        "These are not bought, as Reserve_Products in simulation_objects.csv does not list them: {}.": unlisted,
        "These are held in both markets, though Reserve_Products lists them for one: {}.": in_both,
    }


def _row(objects: Table | None, parameter: str) -> Table | None:
    if objects is None or not len(objects):
        return None
    named = np.array([name.lower() == parameter.lower() for name in objects.texts(objects.rows.columns[0])])
    return objects.only(named) if named.any() else None


def _lists(listing: Table, market: str, product: str) -> bool:
    """A product of one area has `_R` and the area after its kind."""
    kinds = re.split(r"\s*[,;]\s*", listing.texts(market, "")[0].strip("() ").lower())
    return any(product.lower() == kind or product.lower().startswith(f"{kind}_r") for kind in kinds)
