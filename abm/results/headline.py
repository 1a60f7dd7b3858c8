"""The few figures with which a run is shown: in a terminal, a report or a notebook."""

from typing import Any


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The short table that ends a run and opens its report."""

    def shown(name: str, pattern: str) -> str:
        return "n/a" if summary.get(name) is None else pattern.format(summary[name])

    return [
        ("System cost", shown("system_cost", "{:,.0f}")),
        ("Network losses", shown("loss_mwh", "{:,.1f} MWh")),
        ("CO₂ emitted", shown("co2_t", "{:,.0f} t")),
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
