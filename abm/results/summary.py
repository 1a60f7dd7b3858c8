"""The figures of a finished run. Each is a number, or None where it does not apply."""

import math
from typing import Any

from gridflock.abm.inputs import account
from gridflock.abm.results import figures_fleet, figures_homes, figures_system
from gridflock.abm.results.folder import Results
from gridflock.abm.scenario.schema import Scenario

_PARTS = (figures_system.figures, figures_fleet.figures, figures_homes.figures)


def summarise(results: Results) -> dict[str, Any]:
    return {name: _plain(value) for part in _PARTS for name, value in part(results).items()}


def _plain(value: float | None) -> float | None:
    """As JSON holds it. The mean or extreme of no rows is NaN, and so becomes None."""
    if value is None or isinstance(value, int):
        return value
    return float(value) + 0.0 if math.isfinite(value) else None


def flags(summary: dict[str, Any], scenario: Scenario) -> list[str]:
    """What a reader must know before trusting the figures."""
    failed = [
        f"AUDIT FAILED: {name} is off by {check['residual']} {check['unit']}, and {check['tolerance']:g} is allowed."
        for name, check in summary["audit"]["checks"].items()
        if not check["passed"]
    ]
    return failed + account.flags(summary) + figures_system.flags(summary, scenario) + figures_homes.flags(summary)


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The short table that ends a run and opens its report."""

    def shown(name: str, pattern: str) -> str:
        return "n/a" if summary[name] is None else pattern.format(summary[name])

    return [
        ("System cost", shown("system_cost", "{:,.0f}")),
        ("Network losses", shown("loss_mwh", "{:,.1f} MWh")),
        ("Unit starts", shown("starts", "{}")),
        ("Day-ahead price, mean", shown("price_day_ahead", "{:,.2f} per MWh")),
        ("Real-time price, mean", shown("price_real_time", "{:,.2f} per MWh")),
        ("Regulation price, mean", shown("regulation_price", "{:,.2f} per MW·h")),
        ("Unserved energy", shown("unserved_mwh", "{:,.3f} MWh")),
        ("Frequency error, RMS", shown("frequency_rms_mhz", "{:,.1f} mHz")),
        ("Regulation score, fleet", shown("fleet_regulation_score", "{:.3f}")),
        ("Regulation score, units", shown("unit_regulation_score", "{:.3f}")),
        ("A participant paid, net", shown("participant_net_cost", "{:,.3f}")),
        ("A non-participant paid, net", shown("non_participant_net_cost", "{:,.3f}")),
        ("A renter paid", shown("renter_net_cost", "{:,.3f}")),
        ("A home with no battery paid", shown("no_battery_net_cost", "{:,.3f}")),
        ("Its battery gained a participant", shown("participant_storage_gain", "{:+,.3f}")),
        ("Its battery gained a non-participant", shown("non_participant_storage_gain", "{:+,.3f}")),
        ("Renting gained a renter", shown("renter_storage_gain", "{:+,.3f}")),
    ]


def audit_rows(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    return [
        (
            name,
            "missing values" if check["residual"] is None else f"{check['residual']:.1e} {check['unit']}",
            "ok" if check["passed"] else "FAILED",
        )
        for name, check in summary["audit"]["checks"].items()
    ]
