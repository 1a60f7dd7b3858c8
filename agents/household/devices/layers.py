"""The energy-management layer of a home, which may override its policy, and the report of all three layers."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.household.site_settings import ServiceSettings
from gridflock.agents.services.rules import over_export_cap, under_cap, within_ramp
from gridflock.common.arrays import Floats


@dataclass(frozen=True)
class Layers:
    """Each battery's power as the policy asked for it, and as each layer below passed it on."""

    asked_kw: Floats
    managed_kw: Floats
    converted_kw: Floats
    delivered_kw: Floats

    def reason(self, row: int) -> str:
        asked, managed, converted, delivered = (float(kw[row]) for kw in vars(self).values())
        wish = "rest" if abs(asked) < 5e-4 else f"{'charge' if asked > 0 else 'discharge'} at {abs(asked):.2f} kW"
        changes = {
            "my limits on imports, exports and ramps made that": (asked, managed),
            "the inverter passed": (managed, converted),
            "the battery could only do": (converted, delivered),
        }
        return "; ".join(
            [wish, *(f"{who} {new:+.2f} kW" for who, (old, new) in changes.items() if abs(new - old) > 5e-4)]
        )


def manage(
    settings: ServiceSettings,
    asked_kw: Floats,
    load_kw: Floats,
    solar_kw: Floats,
    *,
    roof_kw: Floats,
    last_output_kw: Floats,
    dt_h: float,
) -> Floats:
    """Firm the ramp, then hold the caps. `last_output_kw` is solar less battery, and NaN at first."""
    if settings.ramp_share_per_min is not None:
        firm_kw = within_ramp(asked_kw, solar_kw, last_output_kw, settings.ramp_share_per_min * 60 * dt_h * roof_kw)
        asked_kw = np.where(np.isnan(firm_kw) | (roof_kw == 0), asked_kw, firm_kw)
    if settings.export_cap_kw is not None:
        asked_kw = over_export_cap(asked_kw, load_kw - solar_kw, settings.export_cap_kw)
    if settings.import_cap_kw is not None:
        asked_kw = under_cap(asked_kw, load_kw - solar_kw, settings.import_cap_kw)
    return asked_kw
