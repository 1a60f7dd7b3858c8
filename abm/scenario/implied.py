"""Keys whose default follows other keys, as a battery's ageing model follows its technology.

`AgeingSettings.for_technology` has the rule. Here is what keeps such a key following when a scenario is changed.
"""

from operator import attrgetter
from typing import Any

_BATTERIES = ("households.solar_battery", "households.ups")
_DECIDING = ("technology", "ageing.shelf_life_years")
# Each such key, and the keys that it follows.
FOLLOWS = {
    f"{battery}.ageing.{name}": [f"{battery}.{each}" for each in deciding]
    for battery in _BATTERIES
    for name, deciding in (("model", _DECIDING), ("peukert_exponent", (*_DECIDING, "ageing.model")))
}
# What each was in version 0.1.0, whatever the other keys.
FORMER_DEFAULTS = {key: "millner" if key.endswith(".model") else 1.0 for key in FOLLOWS}
# The keys for which it matters whether they were set, and not only what they are.
WATCHED = (*FOLLOWS, *(f"{battery}.ageing.shelf_life_years" for battery in _BATTERIES))


def left_out(scenario: Any) -> list[str]:
    """Those of the watched keys that nobody has set."""
    parts = (key.rpartition(".") for key in WATCHED)
    return [f"{at}.{name}" for at, _, name in parts if name not in attrgetter(at)(scenario).model_fields_set]
