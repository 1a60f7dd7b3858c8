"""The figures of a finished run. Each is a number, or None where it does not apply."""

import math
from typing import Any

from gridflock.abm.inputs import account
from gridflock.abm.results import (
    figures_bidders,
    figures_fleet,
    figures_homes,
    figures_offers,
    figures_system,
    incidence,
)
from gridflock.abm.results.folder import Results
from gridflock.common.errors import listed

_PARTS = (
    figures_system.figures,
    figures_fleet.figures,
    figures_homes.figures,
    figures_offers.figures,
    incidence.figures,
    figures_bidders.figures,
)


def summarise(results: Results) -> dict[str, Any]:
    return {name: _plain(value) for part in _PARTS for name, value in part(results).items()}


def _plain(value: float | None) -> float | None:
    """As JSON holds it. The mean or extreme of no rows is NaN, and so becomes None."""
    if value is None or isinstance(value, int):
        return value
    return float(value) + 0.0 if math.isfinite(value) else None


def flags(summary: dict[str, Any], results: Results) -> list[str]:
    """What a reader must know before trusting the figures."""
    failed = [
        f"AUDIT FAILED: {name} has missing values."
        if (residual := check["residual"]) is None
        else f"AUDIT FAILED: {name} is off by {residual:g} {check['unit']}, and {check['tolerance']:g} is allowed."
        for name, check in summary["audit"]["checks"].items()
        if not check["passed"]
    ]
    added = results.agents.name[results.agents.from_python].tolist()
    unsaved = [f"The scenario alone does not repeat this run, as Python added: {listed(added)}."] * bool(added)
    system = figures_system.flags(summary, results.scenario)
    return failed + account.flags(summary) + system + figures_homes.flags(summary, results.scenario) + unsaved
