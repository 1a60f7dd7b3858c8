"""`gridflock commit`."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridflock.common.errors import InputError
from gridflock.experiments.support.console import console, errors, print_table

if TYPE_CHECKING:
    from gridflock.agents.iso.clearing.auction import Auction, Schedule


def command(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A case in pglib-uc's JSON, or a PyPSA network.")],
    gap: Annotated[float, typer.Option(metavar="G", help="Relative gap at which to stop, from 0 to 1.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Take the best schedule found by then.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result and the schedule as JSON.")] = False,
) -> None:
    """Solve a pglib-uc case with the market's own constraints, or a PyPSA network under PyPSA's rules."""
    from gridflock.common.optimisation.programme import InfeasibleError
    from gridflock.grids.formats.pypsa.folder import is_pypsa

    if not 0 <= gap <= 1:
        raise InputError(f"--gap: {gap:g} is out of range. It must be from 0 to 1; 0.001 means 0.1 %.")
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit: {time_limit:g} is out of range. It must be above 0.")
    auction, solve, own_figures = (_pypsa if is_pypsa(case) else _pglib)(case)
    try:
        schedule = solve(gap=gap, time_limit_s=time_limit)
    except InfeasibleError:
        raise InputError(
            f"{case}: no schedule meets the demand and the reserve. {_near_miss(auction, solve)}"
        ) from None
    if schedule.gap > gap + 1e-6:
        errors.print(f"The search stopped at a gap of {schedule.gap:.4%}. Raise --time-limit to narrow it.")
    if as_json:
        print(json.dumps(_figures(auction, schedule) | own_figures(schedule)))
    else:
        _print_text(auction, schedule)


Solve = Callable[..., "Schedule"]  # it takes changes to the auction's rules
Read = tuple["Auction", Solve, Callable[["Schedule"], dict[str, Any]]]


def _pglib(path: Path) -> Read:
    import dataclasses

    from gridflock.agents.iso.clearing.pglib import read_pglib
    from gridflock.agents.iso.design import commit

    auction = read_pglib(path, max_nodes=10**15)

    def solve(**rules: Any) -> "Schedule":
        return commit(dataclasses.replace(auction, rules=dataclasses.replace(auction.rules, **rules)))

    return auction, solve, lambda schedule: {}


def _pypsa(path: Path) -> Read:
    from gridflock.agents.iso.clearing.pypsa_rules import read_pypsa

    case = read_pypsa(path)
    for note in case.notes:
        errors.print(note)

    def own_figures(schedule: "Schedule") -> dict[str, Any]:
        lmps = (schedule.prices.nodal / case.weights).round(4).tolist()
        return {
            "prices": (schedule.prices.energy / case.weights).round(4).tolist(),
            "bus_prices": dict(zip(case.grid.network.bus_names, lmps, strict=True)),
            "notes": list(case.notes),
        }

    return case.auction, case.solve, own_figures


def _near_miss(auction: "Auction", solve: Solve) -> str:
    """Clear again with slacks, and see where they are needed."""
    import numpy as np

    from gridflock.common.optimisation.programme import InfeasibleError

    try:
        schedule = solve(slacks=True, reserve_shortage_price=5e3, surplus_price=1e4, gap=0.01)
    except InfeasibleError:
        return "The limits of some unit or store contradict each other."
    misses = {
        "demand unserved": schedule.unserved_mw.sum(axis=0),
        "output that cannot be turned down": schedule.surplus_mw.sum(axis=0),
        "reserve missing": auction.reserve_mw - schedule.reserve_mw.sum(axis=0),
    }
    worst = [f"{mw.max():g} MW of {what} in hour {np.argmax(mw) + 1}" for what, mw in misses.items() if mw.max() > 1e-3]
    return f"A near miss leaves {' and '.join(worst)}." if worst else ""


def _figures(auction: "Auction", schedule: "Schedule") -> dict[str, Any]:
    units = zip(auction.units, schedule.on.astype(int).tolist(), schedule.p_mw.round(6).tolist(), strict=True)
    return {
        "cost": schedule.cost,
        "bound": schedule.bound,
        "gap": schedule.gap,
        "prices": schedule.prices.energy.round(4).tolist(),
        "units": {unit.name: {"on": on, "p_mw": p_mw} for unit, on, p_mw in units},
    }


def _print_text(auction: "Auction", schedule: "Schedule") -> None:
    for unit, on in zip(auction.units, schedule.on, strict=True):
        console.print("".join("#" if running else "." for running in on), unit.name)
    console.print()
    rows = [("Cost", f"{schedule.cost:,.2f}"), ("Bound", f"{schedule.bound:,.2f}"), ("Gap", f"{schedule.gap:.4%}")]
    print_table(rows)
