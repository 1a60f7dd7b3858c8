"""The studies of what homes are offered."""

from typing import Any

import pandas as pd

from figures.measured import read

View = dict[str, Any]


def _shown(row: pd.Series, unit: float = 1.0) -> str:
    return f"{row.value / unit:+z,.0f} ± {row.error / unit:,.0f}".replace("-", "−")


def vpp_year() -> View:
    results = read("vpp")
    found = results["figures"].set_index("figure")
    value, row = found.value, found.loc
    parties = {
        "owners": "battery owners",
        "aggregator": "aggregator",
        "customers": "other customers",
        "system": "the system",
        "customers_at_market_prices": "other customers, at the market's own prices",
        "ratepayer_test": "ratepayer impact test",
        "resource_test": "total resource cost test",
        "resource_test_new": "the same, after the batteries' annuity",
    }
    return {
        "parties": [[name, _shown(row[figure], 1000)] for figure, name in parties.items()],
        "owner": value.owner_gain_before_guarantee,
        "owner_error": found.error.owner_gain_before_guarantee,
        "worst": value.least_owner_gain_before_guarantee,
        "customers_pay": -value.customers / 1e6,
        "customers_error": found.error.customers / 1e6,
        "payback": value.battery_price / value.saving_enrolled,
        "payback_alone": value.battery_price / value.saving_alone,
        "firm_mw": results["firm_mw"],
        "in_events_mw": results["in_events_mw"],
    }


def _everyone(name: str) -> pd.DataFrame:
    return read(name)["effects"].query("participation == 1").set_index(["offer", "metering", "figure"])


def offers_in_new_york() -> View:
    found = _everyone("offers_new_york").droplevel("metering")
    units = {"owner_gain": 1, "aggregator": 1e6, "customers": 1e6, "system": 1e6}
    paid = found.loc["capacity pay"]
    return {
        "gains": [
            [offer, *(_shown(found.loc[offer, name], unit) for name, unit in units.items())]
            for offer in found.index.unique("offer")
        ],
        "owner": paid.value.owner_gain,
        "owner_error": paid.error.owner_gain,
        "customers_pay": -paid.value.customers / 1e6,
        "customers_error": paid.error.customers / 1e6,
    }


def offers_compared() -> View:
    everyone = _everyone("offers")
    units = {"owner_gain": 1, "aggregator": 1000, "customers": 1000, "system": 1000}
    alone = everyone.loc["market alone"].value
    return {
        "gains": [
            [
                f"{offer}, {metering.replace('-', ' ')}",
                *(_shown(rows.loc[offer, metering, name], units[name]) for name in units),
                rows.value[offer, metering, "capacity"] / 1000,
            ]
            for (offer, metering), rows in everyone.groupby(level=[0, 1], sort=False)
        ],
        **{f"{name}_{metering[4:]}": alone[metering, name] for metering, name in alone.index},
    }
