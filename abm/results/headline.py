"""The few figures with which a run is shown: in a terminal, a report or a notebook."""

from typing import Any, NamedTuple


class Shown(NamedTuple):
    label: str
    unit: str = ""  # ¤ stands for the currency
    pattern: str = ",.2f"

    def unit_in(self, currency: str) -> str:
        return self.unit.replace("¤", currency)

    def text(self, value: float | None, currency: str) -> str:
        return "n/a" if value is None else f"{value:{self.pattern}} {self.unit_in(currency)}".strip()


HEADLINE = {
    "system_cost": Shown("System cost", "¤", ",.0f"),
    "loss_mwh": Shown("Network losses", "MWh", ",.1f"),
    "co2_t": Shown("CO₂ emitted", "t", ",.0f"),
    "starts": Shown("Unit starts", "", ",.0f"),
    "price_day_ahead": Shown("Day-ahead price, mean", "¤/MWh"),
    "price_real_time": Shown("Real-time price, mean", "¤/MWh"),
    "regulation_price": Shown("Regulation price, mean", "¤/MW·h"),
    "unserved_mwh": Shown("Unserved energy", "MWh", ",.3f"),
    "frequency_rms_mhz": Shown("Frequency error, RMS", "mHz", ",.1f"),
    "fleet_regulation_score": Shown("Regulation score of home batteries", "", ".3f"),
    "unit_regulation_score": Shown("Regulation score of generators", "", ".3f"),
    "participant_net_cost": Shown("Net cost per home with an enrolled battery", "¤", ",.3f"),
    "non_participant_net_cost": Shown("Net cost per home with a battery not enrolled", "¤", ",.3f"),
    "renter_net_cost": Shown("Net cost per home that rents storage", "¤", ",.3f"),
    "no_battery_net_cost": Shown("Net cost per home with no storage", "¤", ",.3f"),
    "participant_storage_gain": Shown("Battery benefit per enrolled home", "¤", "+,.3f"),
    "non_participant_storage_gain": Shown("Battery benefit per home not enrolled", "¤", "+,.3f"),
    "renter_storage_gain": Shown("Storage benefit per renting home", "¤", "+,.3f"),
}
ABOUT_HOMES = (
    "A home's net cost is its bill and battery wear over the whole run, less its earnings and the worth of any rise in"
    " its stored energy. Its benefit is how much less that is than its bill would be without storage. A score of 1 is"
    " a perfect response."
)


def headline(summary: dict[str, Any], currency: str) -> list[tuple[str, str]]:
    return [(shown.label, shown.text(summary.get(name), currency)) for name, shown in HEADLINE.items()]


def audit_rows(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    return [
        (
            name,
            "missing values" if check["residual"] is None else f"{check['residual']:.1e} {check['unit']}",
            "ok" if check["passed"] else "FAILED",
        )
        for name, check in summary["audit"]["checks"].items()
    ]
